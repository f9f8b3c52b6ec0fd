"""The one pass over the edges that the mixture needs."""

from libc.stdint cimport int32_t, int64_t

import numpy as np


cdef class DyadTally:
    """Follows each node's dyads through stacked CSR snapshots, row t * N + i.

    ``kept[i]`` counts the edges of node i that were also in the snapshot before.
    With ``exposure``, the CSR arrays ``starts``, ``partners`` and ``counts`` hold
    the number of snapshots, the last left out, in which each dyad had an edge.
    """

    cdef const int64_t[::1] indptr
    cdef const int32_t[::1] indices
    cdef Py_ssize_t n_nodes, n_snapshots
    cdef bint directed, exposure
    cdef int64_t[::1] last_seen, slot
    cdef readonly int64_t[::1] kept, starts
    cdef readonly int32_t[::1] partners, counts

    def __init__(
        self,
        const int64_t[::1] indptr,
        const int32_t[::1] indices,
        Py_ssize_t n_nodes,
        bint directed,
        bint exposure,
    ):
        self.indptr = indptr
        self.indices = indices
        self.n_nodes = n_nodes
        self.n_snapshots = (indptr.shape[0] - 1) // n_nodes
        self.directed = directed
        self.exposure = exposure
        self.last_seen = np.full(n_nodes, -2, dtype=np.int64)
        self.slot = np.full(n_nodes, -1, dtype=np.int64)
        self.kept = np.zeros(n_nodes, dtype=np.int64)
        self.starts = np.zeros(n_nodes + 1, dtype=np.int64)
        capacity = indptr[(self.n_snapshots - 1) * n_nodes] if exposure else 0
        self.partners = np.empty(capacity, dtype=np.int32)
        self.counts = np.empty(capacity, dtype=np.int32)

    def add_nodes(self, Py_ssize_t start, Py_ssize_t stop):
        """Tally nodes start to stop - 1. Calls must cover the nodes in order."""
        cdef Py_ssize_t i
        with nogil:
            for i in range(start, stop):
                self.count_kept(i)
                if self.exposure:
                    self.count_exposure(i)

    cdef int count_kept(self, Py_ssize_t i) except -1 nogil:
        cdef Py_ssize_t t, row
        cdef int64_t edge, stamp, again, kept = 0
        cdef int32_t j
        for t in range(self.n_snapshots):
            row = t * self.n_nodes + i
            # Stamps of different nodes are never adjacent, so none needs clearing.
            stamp = <int64_t>i * (self.n_snapshots + 1) + t
            for edge in range(self.indptr[row], self.indptr[row + 1]):
                j = self.indices[edge]
                again = self.last_seen[j] == stamp - 1
                self.last_seen[j] = stamp
                kept += again
                if self.directed:
                    self.kept[j] += again
        self.kept[i] += kept
        return 0

    cdef int count_exposure(self, Py_ssize_t i) except -1 nogil:
        cdef Py_ssize_t t, row
        cdef int64_t edge, first = self.starts[i], end = first
        cdef int32_t j
        for t in range(self.n_snapshots - 1):
            row = t * self.n_nodes + i
            for edge in range(self.indptr[row], self.indptr[row + 1]):
                j = self.indices[edge]
                if self.slot[j] >= first:
                    self.counts[self.slot[j]] += 1
                else:
                    self.slot[j] = end
                    self.partners[end] = j
                    self.counts[end] = 1
                    end += 1
        self.starts[i + 1] = end
        return 0
