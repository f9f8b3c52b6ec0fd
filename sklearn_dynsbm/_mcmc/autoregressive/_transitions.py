"""The network as the sampler reads it: each node's transitions, in order of time."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from ..._network import DynamicNetwork, stack_of


@dataclass(frozen=True)
class Transitions:
    """Row ``i·T + s`` lists the dyads of node i with an edge in snapshot s - 1 or s.

    An entry is ``4·j + kind``, where ``kind = 2·before + after``. Interval s ends at
    ``times[s]`` and is ``gaps[gap_index[s]]`` long; the first is infinitely long.
    ``totals[s, kind]`` counts all dyads.
    """

    net: DynamicNetwork
    times: np.ndarray
    gaps: np.ndarray
    gap_index: np.ndarray
    indptr: np.ndarray
    entries: np.ndarray
    totals: np.ndarray

    @property
    def n_nodes(self) -> int:
        return self.net.shape[1]

    @classmethod
    def of(cls, net: DynamicNetwork, times: np.ndarray) -> Self:
        """Index a network whose snapshots are at ``times``, in steps from 0."""
        n_snapshots, n_nodes, _ = net.shape
        stacked = stack_of(net).matrix()
        ones = np.ones(stacked.nnz, dtype=np.int8)
        after = sparse.csr_array((ones, stacked.indices, stacked.indptr), stacked.shape)
        indptr = np.pad(stacked.indptr[:-n_nodes], (n_nodes, 0))
        kept = slice(indptr[-1])
        before = sparse.csr_array(
            (2 * ones[kept], stacked.indices[kept], indptr), stacked.shape
        )
        kinds = after + before
        bounds = kinds.indptr[::n_nodes]
        totals = np.array(
            [
                np.bincount(kinds.data[bounds[s] : bounds[s + 1]], minlength=4) // 2
                for s in range(n_snapshots)
            ],
            dtype=np.int64,
        )
        totals[:, 0] = n_nodes * (n_nodes - 1) // 2 - totals.sum(axis=1)
        kinds = kinds[np.arange(n_snapshots * n_nodes).reshape(-1, n_nodes).T.ravel()]
        entries = 4 * kinds.indices.astype(np.int32, copy=False) + kinds.data
        indptr = kinds.indptr.astype(np.int64)
        return cls(net, times, *index_gaps(times), indptr, entries, totals)

    def snapshot(self, s: int) -> sparse.csr_array:
        """Return the (N, 4·N) indicator of the entries of one interval."""
        starts = self.indptr[s : -1 : len(self.times)]
        lengths = self.indptr[s + 1 :: len(self.times)] - starts
        indptr = np.concatenate([[0], lengths.cumsum()])
        where = np.arange(indptr[-1]) + np.repeat(starts - indptr[:-1], lengths)
        arrays = np.ones(len(where)), self.entries[where], indptr
        return sparse.csr_array(arrays, shape=(self.n_nodes, 4 * self.n_nodes))


def index_gaps(times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct lengths of interval, infinity first, and each one's index."""
    gaps, index = np.unique(np.round(np.diff(times), 9), return_inverse=True)
    if not (np.isfinite(gaps).all() and (gaps > 0).all()):
        raise ValueError(
            "Some snapshots are less than a billionth of the usual step apart. Merge "
            "them, for example by binning the events with bin_width."
        )
    return np.append(np.inf, gaps), np.append(0, index + 1).astype(np.int32)
