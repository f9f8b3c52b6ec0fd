"""The network as the sampler reads it: each node's transitions, in order of time."""

from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
from scipy import sparse

from ..._network import DynamicNetwork

# Sums over time are dense up to this many nodes, where sparse arrays cost more to make
# than to use.
DENSE_NODES = 200
Matrix: TypeAlias = np.ndarray | sparse.csr_array


@dataclass(frozen=True)
class Transitions:
    """Row ``i·T + s`` lists the dyads of node i with an edge in snapshot s - 1 or s.

    An entry is ``4·j + kind``, where ``kind = 2·before + after``. Interval s ends at
    ``times[s]`` and is ``gaps[gap_index[s]]`` long; the first is infinitely long.
    ``totals[s, kind]`` counts all dyads.
    """

    n_nodes: int
    times: np.ndarray
    gaps: np.ndarray
    gap_index: np.ndarray
    indptr: np.ndarray
    entries: np.ndarray
    totals: np.ndarray

    @classmethod
    def of(cls, net: DynamicNetwork, times: np.ndarray) -> Self:
        """Index a network whose snapshots are at ``times``, in steps from 0."""
        n_snapshots, n_nodes, _ = net.shape
        stacked = net._stacked()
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
        return cls(n_nodes, times, *index_gaps(times), indptr, entries, totals)

    def snapshot(self, s: int) -> sparse.csr_array:
        """Return the (N, 4·N) indicator of the entries of one interval."""
        starts = self.indptr[s : -1 : len(self.times)]
        lengths = self.indptr[s + 1 :: len(self.times)] - starts
        indptr = np.concatenate([[0], lengths.cumsum()])
        where = np.arange(indptr[-1]) + np.repeat(starts - indptr[:-1], lengths)
        arrays = np.ones(len(where)), self.entries[where], indptr
        return sparse.csr_array(arrays, shape=(self.n_nodes, 4 * self.n_nodes))

    def summed(self, weights: np.ndarray) -> Matrix:
        """Return the (N, N) sums over time of ``weights[s, kind]``, kind 0 left out."""
        n_snapshots = len(self.times)
        offsets = np.tile(4 * np.arange(n_snapshots, dtype=np.int32), self.n_nodes)
        table = weights.astype(np.float32).ravel()
        if self.n_nodes <= DENSE_NODES:
            cells = np.repeat(offsets, np.diff(self.indptr)) + (self.entries & 3)
            starts = np.arange(self.n_nodes) * self.n_nodes
            keys = np.repeat(starts, np.diff(self.indptr[::n_snapshots]))
            sums = np.bincount(
                keys + (self.entries >> 2), table[cells], self.n_nodes**2
            )
            return sums.reshape(self.n_nodes, self.n_nodes).astype(float, copy=False)
        # A few million entries at a time: a bound on memory and on the wait for Ctrl-C.
        step = max(1, int(self.n_nodes * 2e6 / max(len(self.entries), 1)))
        parts = []
        for first in range(0, self.n_nodes, step):
            rows = slice(first * n_snapshots, (first + step) * n_snapshots)
            indptr = self.indptr[rows.start : rows.stop + 1]
            entries = self.entries[indptr[0] : indptr[-1]]
            values = table[np.repeat(offsets[rows], np.diff(indptr)) + (entries & 3)]
            indptr = (indptr[::n_snapshots] - indptr[0]).astype(np.int32)
            part = sparse.csr_array(
                (values, entries >> 2, indptr), shape=(len(indptr) - 1, self.n_nodes)
            )
            # The product adds up repeated entries in linear time, with no sorting.
            parts.append(part @ sparse.eye_array(self.n_nodes, dtype=np.float32))
        return sparse.vstack(parts, format="csr")


def index_gaps(times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct lengths of interval, infinity first, and each one's index."""
    gaps, index = np.unique(np.round(np.diff(times), 9), return_inverse=True)
    if not (np.isfinite(gaps).all() and (gaps > 0).all()):
        raise ValueError(
            "Some snapshots are less than a billionth of the usual step apart. Merge "
            "them, for example by binning the events with bin_width."
        )
    return np.append(np.inf, gaps), np.append(0, index + 1).astype(np.int32)
