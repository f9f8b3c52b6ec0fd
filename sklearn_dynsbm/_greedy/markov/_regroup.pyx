"""Moves of many cells at once: merging clusters, and swapping two over some time."""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t, uint32_t

from .._conjugate cimport log_rising
from ._counts cimport Counts
from ._entries cimport FRESH_PAIRS, INCOMING, N_CHANNELS

cdef double STEADY_COST = 3


def merge_gains(Counts state not None):
    """Return the exact gain of merging g and h at [g, h], for g < h; else -inf."""
    cdef Py_ssize_t g, h, n = state.n_labels
    cdef double[:, ::1] gains = np.full((n, n), -INFINITY)
    cdef const double[:, :, ::1] blocks = np.moveaxis(state.block_counts(), 0, 2)
    cdef double fewer = 0
    state.value()  # Brings the cached terms up to date.
    # With one state fewer, the normaliser of every row changes.
    for g in range(state.capacity + 1):
        fewer += _state_value(state, g, -1) - _state_value(state, g, 0)
    for g in range(n):
        state.check()
        with nogil:
            for h in range(g + 1, n):
                if state.members[g] and state.members[h]:
                    gains[g, h] = fewer + _merge_gain(state, blocks, g, h)
    return np.asarray(gains)


cdef inline double _state_value(
    Counts state, Py_ssize_t g, Py_ssize_t change
) noexcept nogil:
    return state.state_value(
        state.members[g], state.starters[g], state.leavers[g],
        state.n_clusters + state.has_inactive + change,
    )


cdef double _merge_gain(
    Counts state, const double[:, :, ::1] blocks, Py_ssize_t g, Py_ssize_t h
) noexcept nogil:
    cdef Py_ssize_t a, other, k, n = state.n_labels
    cdef double[N_CHANNELS] counts
    cdef double gain = state.state_value(
        state.members[g] + state.members[h],
        state.starters[g] + state.starters[h],
        state.leavers[g] + state.leavers[h],
        state.n_clusters + state.has_inactive - 1,
    ) - _state_value(state, g, -1) - _state_value(state, h, -1)
    for a in range(n + 1):
        other = a if a < n else state.capacity
        if state.members[other] == 0:
            continue
        gain -= state.terms[g, other] + state.terms[h, other]
        if other == g or other == h:
            continue
        gain -= state.terms[other, g] + state.terms[other, h]
        gain += log_rising(
            state.delta, state.transitions[g, other] + state.transitions[h, other]
        ) + log_rising(
            state.delta, state.transitions[other, g] + state.transitions[other, h]
        )
        if a == n:
            continue
        for k in range(N_CHANNELS):
            counts[k] = blocks[g, other, k] + blocks[h, other, k]
        gain += state.block_value(counts)
        if state.directed:
            for k in range(N_CHANNELS):
                counts[k] = blocks[other, g, k] + blocks[other, h, k]
            gain += state.block_value(counts)
    for k in range(N_CHANNELS):
        counts[k] = blocks[g, g, k] + blocks[h, h, k] + blocks[g, h, k]
        if state.directed:
            counts[k] += blocks[h, g, k]
    return gain + state.block_value(counts) + log_rising(
        state.delta,
        state.transitions[g, g] + state.transitions[g, h]
        + state.transitions[h, g] + state.transitions[h, h],
    )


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
    # [g, h]: the change were g's cells in h, by blocks, by steps out and by steps in.
    cdef double[:, ::1] by_blocks, by_leaving, by_entering
    cdef uint8_t[::1] occupied
    # [g, h, swapped?]: the best gain so far. [t, g, h]: a bit for each one's origin.
    cdef double[:, :, ::1] best
    cdef uint8_t[:, :, ::1] origin

    def __init__(self, Counts state not None, bint steady=False):
        cdef Py_ssize_t g, h, t = 0, work, n = state.n_labels
        self.state, self.n = state, n
        self.step_weights, self.steps = np.zeros((2, n + 2, n + 1))
        self.weights, self.counts = np.zeros((2, n, n, N_CHANNELS))
        self.by_blocks, self.by_leaving, self.by_entering = np.zeros((3, n, n))
        self.occupied = np.zeros(n, dtype=np.uint8)
        self.best = np.zeros((n, n, 2))
        self.origin = np.zeros((state.n_snapshots, n, n), dtype=np.uint8)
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
        while t < state.n_snapshots:
            state.check()
            work = 0
            with nogil:
                while t < state.n_snapshots and work < 2_000_000:
                    work += self._count(t) + n * n * n
                    self._advance(t)
                    t += 1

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

    cdef Py_ssize_t _count(self, Py_ssize_t t) noexcept nogil:
        # Fill `counts` for snapshot t and `steps` for the steps into it.
        cdef Py_ssize_t k, cell, g, h, before, n = self.n, work = 0
        cdef double share = 1 if self.state.directed else 0.5, size, known
        cdef int64_t e
        cdef uint32_t entry
        self.counts[:, :, :] = 0
        self.steps[:, :] = 0
        for g in range(n):
            size = self._size(t, g)
            known = self.state.frame_sizes[2 * t + 1, g]
            self.occupied[g] = size > 0
            if t:
                self.steps[g, n] = self._size(t - 1, g)
            for h in range(n if size else 0):
                self.counts[g, h, FRESH_PAIRS + 1] = share * known * (
                    self.state.frame_sizes[2 * t + 1, h] - (g == h)
                )
                self.counts[g, h, FRESH_PAIRS] = (
                    share * size * (self._size(t, h) - (g == h))
                    - self.counts[g, h, FRESH_PAIRS + 1]
                )
        for k in range(self.state.frames[t], self.state.frames[t + 1]):
            cell = self.state.by_time[k]
            g = self.state.z[cell]
            if self.state.linked[cell]:
                before = self.state.z[cell - 1]
                self.steps[before, n] -= 1
            else:
                before = n if t else n + 1
            self.steps[before, g] += 1
            for e in range(self.state.offsets[cell], self.state.offsets[cell + 1]):
                entry = self.state.entries[e]
                if not entry & INCOMING:
                    self.counts[g, self.state.z[entry >> 3], entry & 3] += share * (
                        self.state.values[e] if self.state.values.shape[0] else 1
                    )
            work += 1 + self.state.offsets[cell + 1] - self.state.offsets[cell]
        return work

    cdef inline double _size(self, Py_ssize_t t, Py_ssize_t g) noexcept nogil:
        return self.state.frame_sizes[2 * t, g] + self.state.frame_sizes[2 * t + 1, g]

    cdef void _project(self) noexcept nogil:
        cdef Py_ssize_t g, h, other, k, n = self.n
        cdef double count
        self.by_blocks[:, :] = 0
        self.by_leaving[:, :] = 0
        self.by_entering[:, :] = 0
        for g in range(n):
            for other in range(n if self.occupied[g] else 0):
                for k in range(N_CHANNELS if self.occupied[other] else 0):
                    count = self.counts[g, other, k]
                    for h in range(n if count else 0):
                        self.by_blocks[g, h] += count * self.weights[h, other, k]
                        self.by_blocks[other, h] += count * self.weights[g, h, k]
        for g in range(n + 2):
            for other in range(n + 1):
                count = self.steps[g, other]
                for h in range(n if count and g < n else 0):
                    self.by_leaving[g, h] += count * self.step_weights[h, other]
                for h in range(n if count and other < n else 0):
                    self.by_entering[other, h] += count * self.step_weights[g, h]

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


cdef inline double _contrast(
    double[:, ::1] table, Py_ssize_t g, Py_ssize_t h
) noexcept nogil:
    return table[g, h] + table[h, g] - table[g, g] - table[h, h]


cdef inline double _channel_contrast(
    double[:, :, ::1] table, Py_ssize_t g, Py_ssize_t h, Py_ssize_t k
) noexcept nogil:
    return table[g, h, k] + table[h, g, k] - table[g, g, k] - table[h, h, k]
