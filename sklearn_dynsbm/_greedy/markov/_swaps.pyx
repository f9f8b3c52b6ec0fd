"""Swapping the labels of two clusters over some of the snapshots."""

import numpy as np

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t

from ._counts cimport Counts, amount_of, label_met

cdef double STEADY_COST = 3

cdef enum:
    # Snapshots are counted together, as many as have this many counts: they stay in
    # the cache, and each node's entries are read in one stream.
    WINDOW_COUNTS = 60_000
    # Work between two calls of `check`.
    CHUNK = 2_000_000


@cython.final
cdef class SwapFinder:
    """Finds, for `pairs` of clusters, the snapshots in which they should trade labels.

    Single moves cannot repair snapshots that are each well clustered but disagree on
    the names. For a pair, each snapshot is swapped or not: a two-state chain, whose
    best path Viterbi's algorithm finds with the parameters held fixed. With `steady`,
    every change of cluster has one cost, in place of the fitted ones.
    """

    cdef Counts state
    cdef Py_ssize_t n
    cdef const int64_t[:, ::1] pairs
    # As `Counts.parameters` has them, but with the count last.
    cdef const double[:, ::1] step_weights
    cdef const double[:, :, ::1] weights
    # The same axes, after the snapshot in the window. An undirected dyad is counted in
    # both orders.
    cdef double[:, :, :, ::1] counts
    cdef double[:, :, ::1] steps
    cdef int64_t[:, ::1] sizes
    # The clusters with members in this snapshot, and the sizes in the one before.
    cdef int32_t[::1] occupied
    cdef Py_ssize_t n_occupied
    cdef int64_t[::1] earlier
    # [pair, swapped?]: the best gain so far. [t, pair]: a bit for each one's origin.
    cdef double[:, ::1] best
    cdef uint8_t[:, ::1] origin

    def __init__(self, Counts state not None, pairs, bint steady=False):
        cdef Py_ssize_t first, n = state.n_labels, n_snapshots = state.n_snapshots
        cdef Py_ssize_t length = 1 + WINDOW_COUNTS // (n * n * state.n_counts)
        self.state, self.n, self.pairs = state, n, pairs
        weights, steps = state.parameters()
        if steady:
            steps[:n, :n] = STEADY_COST * (np.eye(n) - 1)
        self.weights = weights.transpose(1, 2, 0)
        self.step_weights = steps
        self.occupied = np.empty(n, dtype=np.int32)
        self.earlier = np.zeros(n, dtype=np.int64)
        self.best = np.zeros((len(pairs), 2))
        self.origin = np.zeros((n_snapshots, len(pairs)), dtype=np.uint8)
        for first in range(0, n_snapshots, length):
            self._follow_window(first, min(first + length, n_snapshots))

    def gains(self):
        """Return the predicted gain of each pair's best swap."""
        return np.max(self.best, axis=1)

    def swapped(self, Py_ssize_t pair):
        """Return the mask of the snapshots in that swap."""
        cdef Py_ssize_t t
        cdef uint8_t[::1] out = np.empty(self.state.n_snapshots, dtype=np.uint8)
        cdef uint8_t flag = self.best[pair, 1] > self.best[pair, 0]
        for t in range(out.shape[0] - 1, -1, -1):
            out[t] = flag
            flag = (self.origin[t, pair] >> flag) & 1
        return np.asarray(out).view(bool)

    cdef int _follow_window(self, Py_ssize_t first, Py_ssize_t last) except -1:
        cdef Counts state = self.state
        cdef Py_ssize_t k = 0, t, work, n = self.n
        cdef const int32_t[::1] cells = np.sort(
            state.by_time[state.frames[first]:state.frames[last]]
        )
        self.counts = np.zeros((last - first, n, n, state.n_counts))
        self.steps = np.zeros((last - first, *np.shape(self.step_weights)))
        self.sizes = np.zeros((last - first, n), dtype=np.int64)
        while k < cells.shape[0]:
            state.check()
            work = 0
            with nogil:
                while k < cells.shape[0] and work < CHUNK:
                    work += self._count_cell(cells[k], first)
                    k += 1
        with nogil:
            for t in range(first, last):
                self._add_sizes(t, t - first)
                for k in range(self.pairs.shape[0]):
                    self._advance(t, t - first, k)
                for k in range(n):
                    self.earlier[k] = self.sizes[t - first, k]
        return 0

    cdef inline Py_ssize_t _count_cell(
        self, Py_ssize_t cell, Py_ssize_t first
    ) noexcept nogil:
        # Count the cell's edges, and its step into this snapshot.
        cdef Py_ssize_t slot = self.state.slots[cell], w = (slot >> 1) - first, kind
        cdef Py_ssize_t g = self.state.z[cell], idle = self.n + self.state.sides[cell]
        cdef Py_ssize_t before = idle if slot >> 1 else idle + self.state.n_sides
        cdef int64_t e
        if self.state.linked[cell]:
            before = self.state.z[cell - 1]
            self.steps[w, before, idle] -= 1
        self.steps[w, before, g] += 1
        self.sizes[w, g] += 1
        for e in range(self.state.offsets[cell], self.state.offsets[cell + 1]):
            kind = self.state.entries[e] & self.state.kind_mask
            if kind < self.state.n_stats:
                self.counts[w, g, label_met(self.state, e), kind] += (
                    amount_of(self.state, e)
                )
        # A cell makes no dyad with itself.
        self.counts[w, g, g, self.state.n_stats + (slot & 1)] -= (
            self.state.activity[cell, 0]
            * self.state.activity[cell, self.state.n_ways - 1]
        )
        return 1 + self.state.offsets[cell + 1] - self.state.offsets[cell]

    cdef void _add_sizes(self, Py_ssize_t t, Py_ssize_t w) noexcept nogil:
        # Complete the counts by what follows from the sizes of the clusters.
        cdef Py_ssize_t a, b, g, h, way = self.state.n_ways - 1
        cdef const double* fresh = &self.state.frame_sizes[2 * t, way, 0]
        cdef const double* known = &self.state.frame_sizes[2 * t + 1, way, 0]
        cdef double arriving, returning
        cdef double* pairs
        self.n_occupied = 0
        for g in range(self.n):
            self.steps[w, g, self.n + (self.state.seconds[g] > 0)] += self.earlier[g]
            if self.sizes[w, g]:
                self.occupied[self.n_occupied] = g
                self.n_occupied += 1
        for a in range(self.n_occupied):
            g = self.occupied[a]
            arriving = self.state.frame_sizes[2 * t, 0, g]
            returning = self.state.frame_sizes[2 * t + 1, 0, g]
            for b in range(self.n_occupied):
                h = self.occupied[b]
                pairs = &self.counts[w, g, h, self.state.n_stats]
                pairs[0] += arriving * (fresh[h] + known[h]) + returning * fresh[h]
                if self.state.lagged:
                    pairs[1] += returning * known[h]

    cdef void _advance(
        self, Py_ssize_t t, Py_ssize_t w, Py_ssize_t pair
    ) noexcept nogil:
        cdef Py_ssize_t g = self.pairs[pair, 0], h = self.pairs[pair, 1]
        cdef double blocks = 0, same = self.best[pair, 0], swapped = self.best[pair, 1]
        # The change on the steps, if the swap ends here, begins here or goes on.
        cdef double[3] steps = [0, 0, 0]
        if self.sizes[w, g]:
            blocks += self._block_change(w, g, h)
        if self.sizes[w, h]:
            blocks += self._block_change(w, h, g)
        self._add_step_change(w, g, h, steps)
        self._add_step_change(w, h, g, steps)
        self.origin[t, pair] = (
            (swapped + steps[0] > same) + 2 * (swapped + steps[2] > same + steps[1])
        )
        self.best[pair, 0] = max(same, swapped + steps[0])
        self.best[pair, 1] = max(same + steps[1], swapped + steps[2]) + blocks

    cdef inline double _block_change(
        self, Py_ssize_t w, Py_ssize_t g, Py_ssize_t h
    ) noexcept nogil:
        # On the dyads of g's cells. Those among g and h count here by their source.
        cdef Py_ssize_t k, other
        cdef double total = 0, share = 1 if self.state.directed else 0.5
        for k in range(self.n_occupied):
            other = self.occupied[k]
            if other == g or other == h:
                total += share * self._change(w, g, other, h, g + h - other)
                continue
            total += self._change(w, g, other, h, other)
            if self.state.directed:
                total += self._change(w, other, g, other, h)
        return total

    cdef inline double _change(
        self, Py_ssize_t w, Py_ssize_t a, Py_ssize_t b, Py_ssize_t c, Py_ssize_t d
    ) noexcept nogil:
        # If the dyads of block (a, b) were in block (c, d).
        cdef const double* counts = &self.counts[w, a, b, 0]
        cdef const double* old = &self.weights[a, b, 0]
        cdef const double* new = &self.weights[c, d, 0]
        cdef double total = 0
        cdef Py_ssize_t k
        for k in range(self.weights.shape[2]):
            total += counts[k] * (new[k] - old[k])
        return total

    cdef inline void _add_step_change(
        self, Py_ssize_t w, Py_ssize_t g, Py_ssize_t h, double* out
    ) noexcept nogil:
        # On the steps out of g, and on those into it from outside the pair.
        cdef Py_ssize_t other, image
        cdef double count, old, change
        for other in range(self.steps.shape[2] if self.earlier[g] else 0):
            count = self.steps[w, g, other]
            if count:
                image = g + h - other if other == g or other == h else other
                old = self.step_weights[g, other]
                out[0] += count * (self.step_weights[h, other] - old)
                out[1] += count * (self.step_weights[g, image] - old)
                out[2] += count * (self.step_weights[h, image] - old)
        for other in range(self.steps.shape[1] if self.sizes[w, g] else 0):
            count = self.steps[w, other, g]
            if count and other != g and other != h:
                change = self.step_weights[other, h] - self.step_weights[other, g]
                out[1] += count * change
                out[2] += count * change
