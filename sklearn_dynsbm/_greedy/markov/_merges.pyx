"""The exact gain of merging two clusters."""

import numpy as np

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint8_t

from .._conjugate cimport log_rising
from ._counts cimport Counts
from ._entries cimport FRESH_PAIRS, KNOWN_PAIRS, N_CHANNELS

# A link from one state to another holds their block's counts, then these.
cdef enum:
    STEPS = 6
    # The link's share of the ICL. An undirected block is valued in both directions.
    BLOCK_VALUE = 7
    STEP_VALUE = 8
    WIDTH = 9


@cython.final
cdef class MergeFinder:
    """Values all merges of a state's clusters, again and again as the state changes.

    A merge pools the two clusters' links with every other state, so all merges cost
    K³. After one is made few links differ, and only their part is computed anew.
    """

    cdef Counts state
    # Between the labels, and then the inactive state.
    cdef double[:, :, ::1] links
    # [g, h], for g < h: the gain on the links with all other states.
    cdef double[:, ::1] outer

    def __init__(self, Counts state not None):
        self.state = state
        self._forget(0)

    def gains(self):
        """Return the gain of merging g and h at [g, h], for g < h; else -inf."""
        cdef Counts state = self.state
        cdef Py_ssize_t g, h, n = state.n_labels
        cdef double[:, ::1] gains = np.full((n, n), -INFINITY)
        cdef double fewer = 0
        self._update()
        with nogil:
            # With one state fewer, the normaliser of every row changes.
            for g in range(state.capacity + 1):
                fewer += self._state_value(g, -1) - self._state_value(g, 0)
            for g in range(n):
                for h in range(g + 1, n):
                    if state.members[g] and state.members[h]:
                        gains[g, h] = fewer + self.outer[g, h] + self._inner_gain(g, h)
        return np.asarray(gains)

    cdef int _forget(self, Py_ssize_t n) except -1:
        # With no counts at all, no merge gains or loses.
        self.links, self.outer = np.zeros((n + 1, n + 1, WIDTH)), np.zeros((n, n))
        return 0

    cdef int _update(self) except -1:
        cdef Py_ssize_t g, h, other, n = self.state.n_labels
        cdef Py_ssize_t size = max(n, self.outer.shape[0])
        cdef double[:, :, ::1] new = self._read_links(size)
        cdef const uint8_t[:, ::1] differs
        if size == self.outer.shape[0]:
            changed = np.not_equal(new, self.links).any(axis=2)
        if size > self.outer.shape[0] or 5 * changed.sum() > n * n:
            new = self._read_links(n)
            self._forget(n)
            changed = np.ones((n + 1, n + 1), dtype=bool)
        differs = (changed | changed.T).view(np.uint8)
        size = self.outer.shape[0]
        for g in range(size):
            self.state.check()
            with nogil:
                for h in range(g + 1, size):
                    for other in range(size + 1):
                        if other != g and other != h and (
                            differs[g, other] | differs[h, other]
                        ):
                            self.outer[g, h] += (
                                self._outer_gain(new, g, h, other)
                                - self._outer_gain(self.links, g, h, other)
                            )
        self.links = new
        return 0

    cdef double[:, :, ::1] _read_links(self, Py_ssize_t size):
        cdef Counts state = self.state
        cdef double[:, :, ::1] links = np.zeros((size + 1, size + 1, WIDTH))
        cdef Py_ssize_t g, h, n = state.n_labels, idle = state.capacity
        cdef double* link
        with nogil:
            for g in range(size + 1):
                for h in range(size + 1):
                    link = &links[g, h, 0]
                    if g < n and h < n:
                        state.read_block(g, h, link)
                        link[BLOCK_VALUE] = state.block_value(link)
                    link[STEPS] = state.transitions[
                        g if g < size else idle, h if h < size else idle
                    ]
                    link[STEP_VALUE] = log_rising(state.delta, link[STEPS])
        return links

    cdef inline double _outer_gain(
        self, double[:, :, ::1] links, Py_ssize_t g, Py_ssize_t h, Py_ssize_t other
    ) noexcept nogil:
        return (
            self._pooling(&links[g, other, 0], &links[h, other, 0], True)
            + self._pooling(
                &links[other, g, 0], &links[other, h, 0], self.state.directed
            )
        )

    cdef inline double _pooling(
        self, const double* a, const double* b, bint with_block
    ) noexcept nogil:
        # The gain of making two links one: zero if either is empty.
        cdef double[N_CHANNELS] counts
        cdef double gain = 0
        cdef Py_ssize_t k
        if a[STEPS] and b[STEPS]:
            gain = log_rising(self.state.delta, a[STEPS] + b[STEPS])
            gain -= a[STEP_VALUE] + b[STEP_VALUE]
        if with_block and _has_pairs(a) and _has_pairs(b):
            for k in range(N_CHANNELS):
                counts[k] = a[k] + b[k]
            gain += self.state.block_value(counts) - a[BLOCK_VALUE] - b[BLOCK_VALUE]
        return gain

    cdef double _inner_gain(self, Py_ssize_t g, Py_ssize_t h) noexcept nogil:
        # The gain on the two states themselves, and on the four links among them.
        cdef double[N_CHANNELS] counts
        cdef double steps = 0
        cdef const double* link
        cdef Py_ssize_t corner, k
        cdef double gain = self.state.state_value(
            self.state.members[g] + self.state.members[h],
            self.state.starters[g] + self.state.starters[h],
            self.state.leavers[g] + self.state.leavers[h],
            self.state.n_clusters + self.state.has_inactive - 1,
        ) - self._state_value(g, -1) - self._state_value(h, -1)
        for k in range(N_CHANNELS):
            counts[k] = 0
        for corner in range(4):
            link = &self.links[h if corner & 1 else g, h if corner & 2 else g, 0]
            steps += link[STEPS]
            gain -= link[STEP_VALUE]
            if self.state.directed or corner != 1:
                gain -= link[BLOCK_VALUE]
                for k in range(N_CHANNELS):
                    counts[k] += link[k]
        gain += log_rising(self.state.delta, steps)
        return gain + self.state.block_value(counts)

    cdef inline double _state_value(
        self, Py_ssize_t g, Py_ssize_t change
    ) noexcept nogil:
        return self.state.state_value(
            self.state.members[g], self.state.starters[g], self.state.leavers[g],
            self.state.n_clusters + self.state.has_inactive + change,
        )


cdef inline bint _has_pairs(const double* link) noexcept nogil:
    return link[FRESH_PAIRS] + link[KNOWN_PAIRS] > 0
