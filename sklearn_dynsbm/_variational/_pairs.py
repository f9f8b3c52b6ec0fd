"""Sums over a node's pairs, by kind of dyad, without listing the pairs.

Nodes are added up in pools, and each node reads a few pools. Without covariates there
is one. With a category there is also one for each of its values: the nodes of another
value are all nodes, less those of one's own.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from .._utils._limits import check_dense_size
from ._covariates import DyadKinds, distinct_rows


class Runs(NamedTuple):
    """A sparse matrix of counts whose rows are cut into runs of one kind of dyad.

    Row i has the runs from ``starts[i]`` to ``starts[i + 1]``, and run r has the
    entries from ``offsets[r]`` to ``offsets[r + 1]``.
    """

    starts: np.ndarray
    kinds: np.ndarray
    offsets: np.ndarray
    partners: np.ndarray
    counts: np.ndarray

    @classmethod
    def of_one_kind(cls, matrix: sparse.csr_array, kind: int) -> "Runs":
        """Return a run for each row that has entries."""
        filled = np.diff(matrix.indptr) > 0
        return cls(
            np.append(0, filled.cumsum(dtype=np.int64)),
            np.full(np.count_nonzero(filled), kind, dtype=np.int32),
            np.append(0, matrix.indptr[1:][filled]).astype(np.int64),
            matrix.indices.astype(np.int32, copy=False),
            matrix.data,
        )

    @classmethod
    def of_entries(
        cls,
        n_rows: int,
        rows: np.ndarray,
        kinds: np.ndarray,
        partners: np.ndarray,
        counts: np.ndarray,
    ) -> "Runs":
        """Sort entries into runs."""
        keys = rows.astype(np.int64) * (int(kinds.max(initial=0)) + 1) + kinds
        order = np.argsort(keys, kind="stable")
        offsets = np.flatnonzero(np.diff(keys[order], prepend=-1))
        first = order[offsets]
        return cls(
            rows[first].searchsorted(np.arange(n_rows + 1)).astype(np.int64),
            kinds[first].astype(np.int32),
            np.append(offsets, len(order)).astype(np.int64),
            partners[order].astype(np.int32),
            counts[order].astype(np.int32),
        )


class Pools(NamedTuple):
    """How the pairs of the nodes of each cell are summed.

    Attributes
    ----------
    joins : ndarray of shape (n_cells, 2 ** n_categories)
        The pools that hold a cell's nodes.
    reads : Runs
        Cells by pools, with counts of 1 and -1. The runs of a kind add up to the
        nodes with which a cell has dyads of that kind, its own nodes included.
    """

    joins: np.ndarray
    reads: Runs

    @classmethod
    def of(cls, kinds: DyadKinds) -> "Pools":
        """Pool the nodes that share each subset of the categories, and all numbers."""
        n_cells, n_categories = kinds.categories.shape
        joins, entries, n_pools = [], [], 0
        for shared in map(np.array, product([False, True], repeat=n_categories)):
            groups = distinct_rows(kinds.categories[:, np.flatnonzero(shared)])[1]
            keys, pools = distinct_rows(np.column_stack([groups, kinds.points]))
            # A cell reads the pools of its group, one for each distinct number.
            sizes = np.bincount(keys[:, 0])
            ends = sizes[groups].cumsum()
            check_dense_size(
                (ends[-1], 3**n_categories, 4),
                "The table of covariates",
                "Use fewer covariates, or round the numbers among them.",
            )
            cell = np.arange(n_cells).repeat(sizes[groups])
            place = np.arange(ends[-1]) + (sizes.cumsum()[groups] - ends)[cell]
            pool = np.argsort(keys[:, 0], kind="stable")[place]
            distance = kinds.distances[kinds.points[cell], keys[pool, 1]]
            # Inclusion and exclusion turns "shares at least" into "shares exactly".
            free = int((1 - shared) @ 2 ** np.arange(n_categories))
            for bits in range(2**n_categories):
                if bits & free == free:
                    kind = distance << n_categories | bits
                    sign = np.full(len(cell), (-1) ** (bits ^ free).bit_count())
                    entries.append((cell, kind, n_pools + pool, sign))
            joins.append(n_pools + pools)
            n_pools += len(keys)
        columns = map(np.concatenate, zip(*entries, strict=True))
        return cls(np.column_stack(joins), Runs.of_entries(n_cells, *columns))

    def count_pairs(self, mass: np.ndarray, n_kinds: int) -> np.ndarray:
        """Return (n_kinds, K, K) numbers of ordered pairs, given (n_cells, K) sizes."""
        reads = self.reads
        pooled = np.zeros((self.joins.max() + 1, mass.shape[1]))
        np.add.at(pooled, self.joins, mass[:, None])
        by_run = np.add.reduceat(
            reads.counts[:, None] * pooled[reads.partners], reads.offsets[:-1]
        )
        pairs = np.empty((n_kinds, mass.shape[1], mass.shape[1]))
        for k, sizes in enumerate(mass.T):
            by_cell = sizes.repeat(np.diff(reads.starts))
            for m, others in enumerate(by_run.T[: k + 1]):
                counts = np.bincount(reads.kinds, by_cell * others, n_kinds)
                pairs[:, k, m] = pairs[:, m, k] = counts
        pairs[0] -= np.diag(mass.sum(axis=0))
        return pairs


class Pairs(NamedTuple):
    """How often each pair of nodes is drawn, and as what kind of dyad.

    Snapshots in which the same nodes are modelled form a stage, and nodes with the same
    cell and the same stages have one type.

    Attributes
    ----------
    pools : Pools
    types : ndarray of shape (N,)
    cells : ndarray of shape (n_types,)
    draws : ndarray of shape (n_types, n_stages)
        The draws of a pair in each stage, or zero if the type is not modelled in it.
    """

    pools: Pools
    types: np.ndarray
    cells: np.ndarray
    draws: np.ndarray

    @classmethod
    def of(
        cls, pools: Pools, cells: np.ndarray, modelled: np.ndarray, directed: bool
    ) -> "Pairs":
        """Group the snapshots and the nodes of a (T, N) mask of who is modelled."""
        stage = pd.factorize(np.array([row.tobytes() for row in modelled], object))[0]
        _, first, repeats = np.unique(stage, return_index=True, return_counts=True)
        stages = modelled[first].T
        types = distinct_rows(np.column_stack([cells, np.packbits(stages, axis=1)]))[1]
        example = np.unique(types, return_index=True)[1]
        draws = stages[example] * repeats * (2.0 if directed else 1.0)
        return cls(pools, types, cells[example], np.ascontiguousarray(draws))
