"""A network's edges as plain arrays, which is all that a model reads of it."""

from collections.abc import Iterator
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ._storage import csr_from_parts


class Stack(NamedTuple):
    """All snapshots in one read-only CSR matrix, with node i at time t in row t·N + i.

    An undirected edge is stored in both directions.
    """

    indptr: np.ndarray
    indices: np.ndarray
    data: np.ndarray
    n_snapshots: int
    n_nodes: int
    directed: bool
    active: np.ndarray | None
    # The side of each node of a bipartite network.
    sides: np.ndarray | None = None

    def matrix(self) -> sparse.csr_array:
        """Return the (T·N, N) matrix, sharing the network's memory."""
        stacked = csr_from_parts(self.data, self.indices, self.indptr, self.n_nodes)
        stacked.has_canonical_format = True
        return stacked

    def edges(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Return snapshot, source, target and value of each edge, in that order."""
        rows = np.arange(len(self.indptr) - 1, dtype=np.int32)
        t, i = np.divmod(np.repeat(rows, np.diff(self.indptr)), self.n_nodes)
        once = slice(None) if self.directed else i < self.indices
        return t[once], i[once], self.indices[once], self.data[once]

    def sizes(self, start: int = 0, stop: int | None = None) -> np.ndarray:
        """Return each snapshot's entries, of which an undirected edge has two."""
        ends = self.indptr[:: self.n_nodes]
        return ends[1:][start:stop] - ends[:-1][start:stop]

    def keys(self, t: int) -> np.ndarray:
        """Return i·N + j for each edge of a snapshot, sorted; i < j if undirected."""
        i, span = self._sources(t)
        j = self.indices[span]
        keys = i * self.n_nodes + j
        return keys if self.directed else keys[i < j]

    def values(self, t: int) -> np.ndarray:
        """Return the values of a snapshot's edges, in the order of their keys."""
        i, span = self._sources(t)
        return self.data[span][self.directed | (i < self.indices[span])]

    def steps(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield the keys before each snapshot, none at first, and those in it."""
        keys = map(self.keys, range(self.n_snapshots))
        return pairwise(chain([np.empty(0, dtype=np.int64)], keys))

    def present(self) -> np.ndarray:
        """Return the (T, N) mask of who was present: everyone, if none is stored."""
        if self.active is None:
            return np.ones((self.n_snapshots, self.n_nodes), dtype=bool)
        return self.active

    def connected(self) -> np.ndarray:
        """Return the (T, N) mask of who has an edge."""
        connected = (np.diff(self.indptr) > 0).reshape(self.n_snapshots, self.n_nodes)
        if self.directed:
            t, _, j, _ = self.edges()
            connected[t, j] = True
        return connected

    def _sources(self, t: int) -> tuple[np.ndarray, slice]:
        """Return the row of each entry of a snapshot, and where the entries lie."""
        indptr = self.indptr[t * self.n_nodes : (t + 1) * self.n_nodes + 1]
        rows = np.repeat(np.arange(self.n_nodes, dtype=np.int64), np.diff(indptr))
        return rows, slice(indptr[0], indptr[-1])
