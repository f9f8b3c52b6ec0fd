"""Moves of time intervals, on the snapshots summed over each pair of node clusters."""

import numpy as np

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t

from ._state cimport BOTH, RECEIVES, SENDS, Blocks, Mover


@cython.final
cdef class IntervalMover(Mover):
    """The time axis. `stack` is the `Entries` of the stacked snapshots."""

    cdef const int64_t[::1] indptr
    cdef const int32_t[::1] indices
    cdef const uint8_t[::1] kinds
    cdef const double[::1] amounts
    # All pairs of clusters, in rising order if undirected: the two clusters, where
    # their two records are in time cluster 0, and their exposure in `pattern`.
    cdef Py_ssize_t n_pairs, pattern
    cdef int32_t[:, ::1] ends
    cdef int64_t[::1] pair_at, mirror_at
    cdef double[::1] exposures
    # The condensed snapshots: the pairs that have edges, where each is, and its record.
    # The loaded interval's are those from `first` to `last`.
    cdef int64_t[::1] offsets, where
    cdef int32_t[::1] pairs
    cdef double[:, ::1] added
    cdef int64_t first, last
    cdef double[:, :, ::1] sums
    # The affinity of an empty snapshot for each cluster, and the pattern it holds for.
    cdef double[::1] quiet
    cdef int32_t[::1] quiet_pattern

    def __init__(self, Blocks blocks, stack, rng):
        Mover.__init__(self, blocks, blocks.intervals, blocks.nodes, rng)
        self.indptr, self.indices, self.kinds, self.amounts = stack
        n_intervals, capacity = len(self.own.labels), len(self.other.sizes)
        self.ends = np.empty((capacity**2, 2), dtype=np.int32)
        self.pair_at, self.mirror_at = np.empty((2, capacity**2), dtype=np.int64)
        self.exposures = np.empty(capacity**2)
        n_entries = min(len(self.indices), n_intervals * capacity**2) + 1
        self.offsets = np.zeros(n_intervals + 1, dtype=np.int64)
        self.where = np.empty(n_entries, dtype=np.int64)
        self.pairs = np.empty(n_entries, dtype=np.int32)
        self.added = np.empty((n_entries, blocks.width))
        self.sums = np.zeros((capacity, capacity, blocks.width - 1))
        self.quiet = np.empty(len(self.own.sizes))
        self.quiet_pattern = np.empty(len(self.own.sizes), dtype=np.int32)

    def rows(self):
        """Return CSR values, columns and offsets: intervals by (pair, statistic)."""
        with nogil:
            self.update()
        end, n_stats = self.offsets[len(self.offsets) - 1], self.blocks.width - 1
        sources, targets = np.asarray(self.ends)[np.asarray(self.pairs)[:end]].T
        columns = sources * (self.other.live[self.other.n_live - 1] + 1) + targets
        return (
            np.asarray(self.added)[:end, 1:].flatten(),
            (columns[:, None] * n_stats + np.arange(n_stats)).ravel(),
            np.asarray(self.offsets) * n_stats,
        )

    cdef int condense(self) except -1 nogil:
        cdef Py_ssize_t t, i, n_nodes = self.other.labels.shape[0]
        cdef Py_ssize_t n_stats = self.blocks.width - 1, at
        cdef int64_t e, first, last
        cdef double* sums
        cdef const int32_t* labels = &self.other.labels[0]
        cdef bint has_kinds = self.kinds.shape[0], weighted = self.amounts.shape[0]
        self.list_pairs()
        for t in range(self.own.labels.shape[0]):
            for i in range(n_nodes):
                first = self.indptr[t * n_nodes + i]
                last = self.indptr[t * n_nodes + i + 1]
                if first < last:
                    sums = &self.sums[labels[i], 0, 0]
                    for e in range(first, last):
                        at = labels[self.indices[e]]
                        at = at * n_stats + self.kinds[e] if has_kinds else at
                        sums[at] += self.amounts[e] if weighted else 1
                    self.blocks.spend(last - first)
            self.collect(t)
            self.blocks.spend(n_nodes + self.n_pairs)
        self.pattern = -1
        self.quiet_pattern[:] = -1
        return 0

    cdef void list_pairs(self) noexcept nogil:
        cdef Py_ssize_t p, q, g, h, n = 0, back = self.blocks.n_ways - 1
        cdef const double* origin = &self.blocks.records[0, 0, 0, 0, 0]
        for p in range(self.other.n_live):
            for q in range(0 if back else p, self.other.n_live):
                g, h = self.other.live[p], self.other.live[q]
                self.ends[n, 0], self.ends[n, 1] = g, h
                self.pair_at[n] = &self.blocks.records[g, h, 0, 0, 0] - origin
                self.mirror_at[n] = &self.blocks.records[h, g, 0, back, 0] - origin
                n += 1
        self.n_pairs = n

    cdef void collect(self, Py_ssize_t t) noexcept nogil:
        # Make the records of snapshot t from `sums`, and set those back to zero.
        cdef Py_ssize_t n, s, g, h
        cdef int64_t end = self.offsets[t]
        cdef bint undirected = self.blocks.n_ways == 1
        cdef double share
        for n in range(self.n_pairs):
            g, h = self.ends[n, 0], self.ends[n, 1]
            if self.sums[g, h, 0] == 0:
                continue
            # An undirected edge is stored from both of its ends.
            share = 0.5 if undirected and g == h else 1
            self.pairs[end], self.where[end] = n, self.pair_at[n]
            self.added[end, 0] = self.exposure(self.blocks.patterns[t], g, h)
            for s in range(self.sums.shape[2]):
                self.added[end, 1 + s] = share * self.sums[g, h, s]
                self.sums[g, h, s] = 0
                if undirected:
                    self.sums[h, g, s] = 0
            end += 1
        self.offsets[t + 1] = end

    cdef inline double exposure(
        self, Py_ssize_t pattern, Py_ssize_t g, Py_ssize_t h
    ) noexcept nogil:
        cdef const double* sends = &self.blocks.masses[pattern, SENDS, 0]
        cdef const double* receives = &self.blocks.masses[pattern, RECEIVES, 0]
        if g == h:
            return sends[g] * receives[g] - self.blocks.masses[pattern, BOTH, g]
        if self.blocks.n_ways == 2:
            return sends[g] * receives[h]
        return sends[g] * receives[h] + sends[h] * receives[g]

    cdef int load(self, Py_ssize_t item) except -1 nogil:
        cdef Py_ssize_t n
        self.first, self.last = self.offsets[item], self.offsets[item + 1]
        if self.pattern != self.blocks.patterns[item]:
            self.pattern = self.blocks.patterns[item]
            for n in range(self.n_pairs):
                self.exposures[n] = self.exposure(
                    self.pattern, self.ends[n, 0], self.ends[n, 1]
                )
        return self.blocks.spend(self.n_pairs)

    cdef void shift(self, Py_ssize_t cluster, double sign) noexcept nogil:
        cdef double* records = &self.blocks.records[0, 0, cluster, 0, 0]
        cdef Py_ssize_t n, s
        cdef int64_t e, at
        for n in range(self.n_pairs):
            at = self.pair_at[n]
            records[at] += sign * self.exposures[n]
            records[self.mirror_at[n]] = records[at]
        for e in range(self.first, self.last):
            for s in range(1, self.added.shape[1]):
                at = self.where[e] + s
                records[at] += sign * self.added[e, s]
                records[self.mirror_at[self.pairs[e]] + s] = records[at]

    cdef double affinity(self, Py_ssize_t cluster, Py_ssize_t home) noexcept nogil:
        cdef const double* records = &self.blocks.records[0, 0, cluster, 0, 0]
        cdef double value = self.quiet[cluster]
        if cluster == home or self.quiet_pattern[cluster] != self.pattern:
            value = self.blocks.law.log_silence(
                records, &self.pair_at[0], &self.exposures[0], self.n_pairs, False
            )
        if cluster != home:
            self.quiet[cluster], self.quiet_pattern[cluster] = value, self.pattern
        return value + self.blocks.law.log_excess(
            records, &self.where[self.first], &self.added[self.first, 0],
            self.last - self.first,
        )

    cdef double pooled(self, Py_ssize_t d, Py_ssize_t e) noexcept nogil:
        cdef Py_ssize_t p, q, g, h
        cdef double value = 0
        for p in range(self.other.n_live):
            g = self.other.live[p]
            for q in range(0 if self.blocks.n_ways == 2 else p, self.other.n_live):
                h = self.other.live[q]
                value += self.blocks.pooling(
                    &self.blocks.records[g, h, d, 0, 0],
                    &self.blocks.records[g, h, e, 0, 0],
                )
        return value

    cdef void moved(self, Py_ssize_t home, Py_ssize_t cluster) noexcept nogil:
        self.quiet_pattern[home] = self.quiet_pattern[cluster] = -1
