"""Moves of time intervals, on the snapshots summed over each pair of node clusters."""

import numpy as np

cimport cython
from libc.math cimport NAN, isnan
from libc.stdint cimport int32_t, int64_t

from ._predictive cimport Law, excess, pooling, silence
from ._state cimport Blocks, Mover


@cython.final
cdef class IntervalMover(Mover):
    """The time axis. `stack` is the CSR of the stacked snapshots."""

    cdef const int64_t[::1] indptr
    cdef const int32_t[::1] indices
    cdef const double[::1] data
    # The condensed snapshots: two clusters, in rising order if undirected, and the sum
    # of their values. The loaded interval's are those from `first` to `last`.
    cdef int64_t[::1] offsets, values
    cdef int32_t[:, ::1] ends
    cdef int64_t first, last
    cdef int64_t[:, ::1] sums
    # The affinity of an empty snapshot for each cluster, or NaN until it is needed.
    cdef double[::1] quiet

    def __init__(self, Blocks blocks, stack, rng):
        Mover.__init__(self, blocks, blocks.intervals, blocks.nodes, rng)
        self.indptr, self.indices, self.data = stack
        n_intervals, capacity = len(self.own.labels), len(self.other.sizes)
        n_entries = min(len(self.indices), n_intervals * capacity**2)
        self.offsets = np.zeros(n_intervals + 1, dtype=np.int64)
        self.values = np.empty(n_entries, dtype=np.int64)
        self.ends = np.empty((n_entries, 2), dtype=np.int32)
        self.sums = np.zeros((capacity, capacity), dtype=np.int64)
        self.quiet = np.empty(len(self.own.sizes))

    def rows(self):
        """Return CSR values, columns and offsets: intervals by pairs of clusters."""
        with nogil:
            self.update()
        end = self.offsets[len(self.offsets) - 1]
        sources, targets = np.asarray(self.ends)[:end].T
        columns = sources * (self.other.live[self.other.n_live - 1] + 1) + targets
        return np.array(self.values[:end]), columns, np.array(self.offsets)

    cdef int condense(self) except -1 nogil:
        cdef Py_ssize_t t, i, p, q, g, h, n_nodes = self.other.labels.shape[0]
        cdef int64_t e, first, last, value, end = 0
        cdef int64_t* sums
        cdef const int32_t* labels = &self.other.labels[0]
        cdef bint weighted = self.blocks.law.prior.poisson
        cdef bint directed = self.blocks.directed
        for t in range(self.own.labels.shape[0]):
            for i in range(n_nodes):
                first = self.indptr[t * n_nodes + i]
                last = self.indptr[t * n_nodes + i + 1]
                if first < last:
                    sums = &self.sums[labels[i], 0]
                    for e in range(first, last):
                        value = <int64_t>self.data[e] if weighted else 1
                        sums[labels[self.indices[e]]] += value
                    self.blocks.spend(last - first)
            for p in range(self.other.n_live):
                g = self.other.live[p]
                sums = &self.sums[g, 0]
                for q in range(self.other.n_live):
                    h = self.other.live[q]
                    value, sums[h] = sums[h], 0
                    if value and (directed or g <= h):
                        self.ends[end, 0], self.ends[end, 1] = g, h
                        # An undirected edge is stored from both of its ends.
                        self.values[end] = value if directed or g != h else value // 2
                        end += 1
            self.offsets[t + 1] = end
            self.blocks.spend(n_nodes + self.other.n_live * self.other.n_live)
        for p in range(self.quiet.shape[0]):
            self.quiet[p] = NAN
        return 0

    cdef int load(self, Py_ssize_t item) except -1 nogil:
        self.first, self.last = self.offsets[item], self.offsets[item + 1]
        return self.blocks.spend(self.last - self.first)

    cdef void shift(self, Py_ssize_t cluster, int64_t sign) noexcept nogil:
        cdef int64_t e
        cdef Py_ssize_t g, h
        for e in range(self.first, self.last):
            g, h = self.ends[e, 0], self.ends[e, 1]
            self.blocks.totals[g, h, cluster] += sign * self.values[e]
            if g != h and not self.blocks.directed:
                self.blocks.totals[h, g, cluster] += sign * self.values[e]

    cdef double affinity(self, Py_ssize_t cluster, Py_ssize_t home) noexcept nogil:
        cdef Law law = self.blocks.law
        cdef int64_t e, pairs, length = self.own.sizes[cluster]
        cdef Py_ssize_t g, h
        cdef double value = self.quiet[cluster]
        if cluster == home:
            value = self.empty_affinity(cluster)
        elif isnan(value):
            value = self.empty_affinity(cluster)
            self.quiet[cluster] = value
        for e in range(self.first, self.last):
            g, h = self.ends[e, 0], self.ends[e, 1]
            pairs = self.pairs(g, h)
            value += excess(
                &law, self.blocks.totals[g, h, cluster], pairs * length,
                self.values[e], pairs,
            )
        return value

    cdef double empty_affinity(self, Py_ssize_t cluster) noexcept nogil:
        cdef Law law = self.blocks.law
        cdef int64_t pairs, length = self.own.sizes[cluster]
        cdef Py_ssize_t p, q, g, h
        cdef double value = 0
        for p in range(self.other.n_live):
            g = self.other.live[p]
            for q in range(0 if self.blocks.directed else p, self.other.n_live):
                h = self.other.live[q]
                pairs = self.pairs(g, h)
                value += silence(
                    &law, self.blocks.totals[g, h, cluster], pairs * length, pairs
                )
        return value

    cdef inline int64_t pairs(self, Py_ssize_t g, Py_ssize_t h) noexcept nogil:
        # Only the diagonal pays for a call into another extension.
        if g == h:
            return self.blocks.pairs(g, g)
        return self.other.sizes[g] * self.other.sizes[h]

    cdef double pooled(self, Py_ssize_t d, Py_ssize_t e) noexcept nogil:
        cdef Py_ssize_t p, q, g, h
        cdef int64_t pairs
        cdef double value = 0
        for p in range(self.other.n_live):
            g = self.other.live[p]
            for q in range(0 if self.blocks.directed else p, self.other.n_live):
                h = self.other.live[q]
                pairs = self.pairs(g, h)
                value += pooling(
                    &self.blocks.law,
                    self.blocks.totals[g, h, d], pairs * self.own.sizes[d],
                    self.blocks.totals[g, h, e], pairs * self.own.sizes[e],
                )
        return value

    cdef void moved(self, Py_ssize_t home, Py_ssize_t cluster) noexcept nogil:
        self.quiet[home] = self.quiet[cluster] = NAN
