"""Swapping the labels of two clusters over some of the snapshots."""

import numpy as np

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t
from libc.string cimport memcpy

from ._counts cimport Counts, look_ahead
from ._entries cimport FRESH_PAIRS, INCOMING, N_CHANNELS

cdef double STEADY_COST = 3

cdef enum:
    # Snapshots are counted together, as many as have this many counts: they stay in
    # the cache, and each node's entries are read in one stream.
    WINDOW_COUNTS = 60_000
    # Work between two calls of `check`.
    CHUNK = 2_000_000


@cython.final
cdef class SwapFinder:
    """Finds, for each two clusters, the snapshots in which they should trade labels.

    Single moves cannot repair snapshots that are each well clustered but disagree on
    the names. For a pair, each snapshot is swapped or not: a two-state chain, whose
    best path Viterbi's algorithm finds with the parameters held fixed. With `steady`,
    every change of cluster has one cost, in place of the fitted ones.
    """

    cdef Counts state
    cdef Py_ssize_t n
    # Over the states 0..n-1, then inactive, then "before the first snapshot".
    cdef double[:, ::1] step_weights, steps
    # [g, h, channel], over ordered pairs; an undirected dyad is half in each order.
    cdef double[:, :, ::1] weights, counts
    # `counts` and `steps` are those of one snapshot in these, a window of them.
    cdef double[:, :, :, ::1] window_counts
    cdef double[:, :, ::1] window_steps
    # The weights again, with the cluster that varies last: [h, channel, g] for a
    # sender g, [g, channel, h] for a receiver h, and [h, g] for a step from g.
    cdef double[:, :, ::1] as_sender, as_receiver
    cdef double[:, ::1] as_origin
    # [g, h]: the change were g's cells in h, by blocks, by steps out and by steps in.
    cdef double[:, ::1] by_blocks, by_leaving, by_entering
    cdef uint8_t[::1] occupied
    # [g, h, swapped?]: the best gain so far. [t, g, h]: a bit for each one's origin.
    cdef double[:, :, ::1] best
    cdef uint8_t[:, :, ::1] origin

    def __init__(self, Counts state not None, bint steady=False):
        cdef Py_ssize_t first, n = state.n_labels, n_snapshots = state.n_snapshots
        cdef Py_ssize_t length = 1 + WINDOW_COUNTS // (n * n * N_CHANNELS)
        self.state, self.n = state, n
        self.by_blocks, self.by_leaving, self.by_entering = np.zeros((3, n, n))
        self.occupied = np.zeros(n, dtype=np.uint8)
        self.best = np.zeros((n, n, 2))
        self.origin = np.zeros((n_snapshots, n, n), dtype=np.uint8)
        self._tabulate(steady)
        for first in range(0, n_snapshots, length):
            self._count_window(first, min(first + length, n_snapshots))
            self._follow_window(first)

    def gains(self):
        """Return the predicted gain of each pair's best swap, at [g, h] for g < h."""
        used = np.asarray(self.state.members[:self.n]) > 0
        return np.max(self.best, axis=2) * np.outer(used, used)

    def swapped(self, Py_ssize_t g, Py_ssize_t h):
        """Return the mask of the snapshots in that swap."""
        cdef Py_ssize_t t
        cdef uint8_t[::1] out = np.empty(self.state.n_snapshots, dtype=np.uint8)
        cdef uint8_t flag = self.best[g, h, 1] > self.best[g, h, 0]
        for t in range(out.shape[0] - 1, -1, -1):
            out[t] = flag
            flag = (self.origin[t, g, h] >> flag) & 1
        return np.asarray(out).view(bool)

    cdef int _tabulate(self, bint steady) except -1:
        cdef Counts state = self.state
        cdef Py_ssize_t g, h, n = self.n
        self.step_weights = np.zeros((n + 2, n + 1))
        self.weights = np.zeros((n, n, N_CHANNELS))
        for g in range(n):
            self.step_weights[g, n] = state.step_weight(g, state.capacity)
            self.step_weights[n, g] = state.step_weight(state.capacity, g)
            if state.members[g]:
                self.step_weights[n + 1, g] = state.start_weight(g)
            for h in range(n):
                self.step_weights[g, h] = (
                    -STEADY_COST * (g != h) if steady else state.step_weight(g, h)
                )
                state.block_weights(g, h, &self.weights[g, h, 0])
        self.as_sender = np.transpose(self.weights, (1, 2, 0)).copy()
        self.as_receiver = np.transpose(self.weights, (0, 2, 1)).copy()
        self.as_origin = np.transpose(self.step_weights).copy()
        return 0

    cdef int _count_window(self, Py_ssize_t first, Py_ssize_t last) except -1:
        # Count the edges of these snapshots, and the steps of cells into them.
        cdef Counts state = self.state
        cdef Py_ssize_t k = 0, work, n = self.n
        cdef const int32_t[::1] cells = np.sort(
            state.by_time[state.frames[first]:state.frames[last]]
        )
        self.window_counts = np.zeros((last - first, n, n, N_CHANNELS))
        self.window_steps = np.zeros((last - first, n + 2, n + 1))
        while k < cells.shape[0]:
            state.check()
            work = 0
            with nogil:
                while k < cells.shape[0] and work < CHUNK:
                    work += self._count_cell(cells[k], first)
                    k += 1
        return 0

    cdef inline Py_ssize_t _count_cell(
        self, Py_ssize_t cell, Py_ssize_t first
    ) noexcept nogil:
        cdef Py_ssize_t t = self.state.slots[cell] >> 1, g = self.state.z[cell]
        cdef Py_ssize_t before = self.n if t else self.n + 1
        cdef double* counts = &self.window_counts[t - first, g, 0, 0]
        cdef double share = 1 if self.state.directed else 0.5
        cdef int64_t e
        cdef uint32_t entry
        if self.state.linked[cell]:
            before = self.state.z[cell - 1]
            self.window_steps[t - first, before, self.n] -= 1
        self.window_steps[t - first, before, g] += 1
        for e in range(self.state.offsets[cell], self.state.offsets[cell + 1]):
            look_ahead(self.state, e)
            entry = self.state.entries[e]
            if not entry & INCOMING:
                counts[self.state.z[entry >> 3] * N_CHANNELS + (entry & 3)] += share * (
                    self.state.values[e] if self.state.values.shape[0] else 1
                )
        return 1 + self.state.offsets[cell + 1] - self.state.offsets[cell]

    cdef int _follow_window(self, Py_ssize_t first) except -1:
        cdef Py_ssize_t k, n = self.n, length = self.window_counts.shape[0]
        self.counts, self.steps = np.empty((n, n, N_CHANNELS)), np.empty((n + 2, n + 1))
        with nogil:
            for k in range(length):
                memcpy(
                    &self.counts[0, 0, 0], &self.window_counts[k, 0, 0, 0],
                    self.window_counts.strides[0],
                )
                memcpy(
                    &self.steps[0, 0], &self.window_steps[k, 0, 0],
                    self.window_steps.strides[0],
                )
                self._add_sizes(first + k)
                self._advance(first + k)
        self.state.check()
        return 0

    cdef void _add_sizes(self, Py_ssize_t t) noexcept nogil:
        # Complete the counts by what follows from the sizes of the clusters.
        cdef Py_ssize_t g, h, n = self.n
        cdef double share = 1 if self.state.directed else 0.5, size, known
        for g in range(n):
            size = self._size(t, g)
            known = self.state.frame_sizes[2 * t + 1, g]
            self.occupied[g] = size > 0
            if t:
                self.steps[g, n] += self._size(t - 1, g)
            for h in range(n if size else 0):
                self.counts[g, h, FRESH_PAIRS + 1] = share * known * (
                    self.state.frame_sizes[2 * t + 1, h] - (g == h)
                )
                self.counts[g, h, FRESH_PAIRS] = (
                    share * size * (self._size(t, h) - (g == h))
                    - self.counts[g, h, FRESH_PAIRS + 1]
                )

    cdef inline double _size(self, Py_ssize_t t, Py_ssize_t g) noexcept nogil:
        return self.state.frame_sizes[2 * t, g] + self.state.frame_sizes[2 * t + 1, g]

    cdef void _project(self) noexcept nogil:
        cdef Py_ssize_t g, other, k, n = self.n
        cdef double count
        self.by_blocks[:, :] = 0
        self.by_leaving[:, :] = 0
        self.by_entering[:, :] = 0
        for g in range(n):
            for other in range(n if self.occupied[g] else 0):
                for k in range(N_CHANNELS if self.occupied[other] else 0):
                    count = self.counts[g, other, k]
                    if count == 0:
                        continue
                    _add(&self.by_blocks[g, 0], &self.as_sender[other, k, 0], count, n)
                    _add(
                        &self.by_blocks[other, 0], &self.as_receiver[g, k, 0], count, n
                    )
        for g in range(n + 2):
            for other in range(n + 1):
                count = self.steps[g, other]
                if count and g < n:
                    _add(&self.by_leaving[g, 0], &self.as_origin[other, 0], count, n)
                if count and other < n:
                    _add(
                        &self.by_entering[other, 0], &self.step_weights[g, 0], count, n
                    )

    cdef void _advance(self, Py_ssize_t t) noexcept nogil:
        cdef Py_ssize_t g, h, k
        cdef double blocks, leaving, entering, both, same, swapped
        cdef double[2] to_same, to_swapped
        self._project()
        for g in range(self.n):
            for h in range(g + 1, self.n):
                # Swapping rows and columns apart misses the four cells where they
                # cross; that remainder is a product of two contrasts.
                blocks = _contrast(self.by_blocks, g, h)
                if self.occupied[g] or self.occupied[h]:
                    for k in range(N_CHANNELS):
                        blocks += (
                            _channel_contrast(self.counts, g, h, k)
                            * _channel_contrast(self.weights, g, h, k)
                        )
                leaving = _contrast(self.by_leaving, g, h)
                entering = _contrast(self.by_entering, g, h)
                both = leaving + entering + (
                    _contrast(self.steps, g, h) * _contrast(self.step_weights, g, h)
                )
                same, swapped = self.best[g, h, 0], self.best[g, h, 1]
                to_same[0], to_same[1] = same, swapped + leaving
                to_swapped[0], to_swapped[1] = same + entering, swapped + both
                self.origin[t, g, h] = (
                    (to_same[1] > to_same[0]) + 2 * (to_swapped[1] > to_swapped[0])
                )
                self.best[g, h, 0] = max(to_same[0], to_same[1])
                self.best[g, h, 1] = max(to_swapped[0], to_swapped[1]) + blocks


cdef inline void _add(
    double* total, const double* row, double factor, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(n):
        total[k] += factor * row[k]


cdef inline double _contrast(
    double[:, ::1] table, Py_ssize_t g, Py_ssize_t h
) noexcept nogil:
    return table[g, h] + table[h, g] - table[g, g] - table[h, h]


cdef inline double _channel_contrast(
    double[:, :, ::1] table, Py_ssize_t g, Py_ssize_t h, Py_ssize_t k
) noexcept nogil:
    return table[g, h, k] + table[h, g, k] - table[g, g, k] - table[h, h, k]
