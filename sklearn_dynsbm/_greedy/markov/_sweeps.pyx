"""Sweeps that re-route each node's path through the clusters.

Moves are ranked with tables of log-probabilities at the posterior means, which costs
one vector addition per edge. `sweep` then spends the exact ICL on the best only.
"""

import numpy as np

cimport cython
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int16_t, int32_t, int64_t, uint32_t

from ._counts cimport Counts, state_after, state_before
from ._entries cimport FRESH_PAIRS, INCOMING, N_CHANNELS


cdef extern from "_lanes.h" nogil:
    ctypedef struct Tables:
        const int64_t* offsets
        const uint32_t* entries
        const double* values
        const int32_t* slots
        const int16_t* labels
        const float* frame
        const float* pair
        const float* edge
        ptrdiff_t width
        int64_t n_entries

    ctypedef struct Chain:
        const float* steps_from "from"
        const float* steps_into "into"
        const float* noise
        ptrdiff_t period, cursor, n, width
        float temperature, rarest

    void fill_frames(
        const int32_t* sizes, ptrdiff_t stride, ptrdiff_t n_snapshots, ptrdiff_t n,
        const float* pair, ptrdiff_t width, float* frame,
    )
    void score_cells(const Tables*, int64_t first, int64_t last, float* out)
    void choose_path(
        Chain*, float* scores, ptrdiff_t length, const int16_t* current,
        const float* entry, const float* leave, int16_t* path,
    )


cdef enum:
    # Work between two returns to Python, in vector additions.
    CHUNK = 4_000_000
    # The length of the table of noise: a prime, so that its use does not repeat soon.
    PERIOD = 4093
    # A sweep shuffles at most this many batches of runs.
    BATCHES = 1024

cdef float NEVER = -1e30
cdef double TOLERANCE = 1e-7


@cython.final
cdef class Sweeper(Counts):
    """Counts that can improve themselves, keeping at least `fewest` clusters."""

    cdef object rng
    cdef Py_ssize_t fewest, width, n_moved, batch
    cdef Tables tables
    cdef Chain chain
    # `steps_from` has two more rows, for a first snapshot and for the inactive state;
    # `steps_into` likewise, for a last snapshot and the inactive state.
    cdef float[:, ::1] frame, pair, edge, steps_from, steps_into, scores
    cdef float[::1] noise
    cdef int16_t[::1] path, old_path
    cdef int32_t[::1] order
    cdef double best

    def __init__(self, cells, emissions, delta, capacity, check, fewest, rng):
        Counts.__init__(self, cells, emissions, delta, capacity, check)
        self.fewest, self.rng = fewest, rng
        self.noise = rng.gumbel(size=PERIOD + capacity + 8).astype(np.float32)
        self.path, self.old_path = np.empty((2, self.n_snapshots), dtype=np.int16)
        # Runs are visited in batches, which read their entries in one stream.
        self.batch = 1 + len(cells.runs) // BATCHES
        self.order = np.arange(0, len(cells.runs) - 1, self.batch, dtype=np.int32)

    def anneal(self, double temperature, among=None):
        """Redraw each path, or the stretches in two clusters; return cells moved."""
        g, h = (-1, -1) if among is None else among
        self._visit(temperature, g, h, -1)
        return self.n_moved

    def sweep(self, double margin):
        """Make the moves that gain exactly, and return the gain.

        Each node is offered its best path, and each cell every cluster that the
        tables put within `margin` of its own.
        """
        cdef double before = self.value()
        self.best = before
        self._visit(0, -1, -1, margin)
        return self.value() - before

    cdef int _visit(
        self, double temperature, Py_ssize_t g, Py_ssize_t h, double margin
    ) except -1:
        cdef Py_ssize_t run, first, last, work, n_runs = self.runs.shape[0] - 1
        cdef Py_ssize_t k = 0, n_turns = self.order.shape[0] * self.batch
        self._allocate()
        if g < 0:
            self.rng.shuffle(np.asarray(self.order))
        self.chain.temperature = temperature
        self.chain.cursor = self.rng.integers(PERIOD) if temperature else 0
        self.n_moved = 0
        while k < n_turns:
            self.check()
            with nogil:
                self._tabulate()
                # Tabulating again costs this much, which must stay a small share.
                work = -self.n_snapshots * self.width * self.width
                while k < n_turns and work < CHUNK:
                    run = self.order[k // self.batch] + k % self.batch
                    k += 1
                    if run >= n_runs:
                        continue
                    first, last = self.runs[run], self.runs[run + 1]
                    if g >= 0:
                        work += self._redraw_within(first, last, g, h)
                    elif margin < 0:
                        work += self._redraw(first, last)
                    else:
                        work += self._improve(first, last, margin)
        return 0

    cdef int _allocate(self) except -1:
        cdef Py_ssize_t width = (self.n_labels + 7) // 8 * 8
        if width == self.width:
            return 0
        self.width = self.tables.width = self.chain.width = width
        self.frame = np.zeros((2 * self.n_snapshots, width), dtype=np.float32)
        self.pair = np.zeros((2 * width, width), dtype=np.float32)
        self.edge = np.zeros((8 * width, width), dtype=np.float32)
        self.steps_from, self.steps_into = np.zeros((2, width + 2, width), np.float32)
        self.scores = np.zeros((self.n_snapshots, width), dtype=np.float32)
        self.tables.offsets = &self.offsets[0]
        self.tables.entries = &self.entries[0] if self.entries.shape[0] else NULL
        self.tables.values = &self.values[0] if self.values.shape[0] else NULL
        self.tables.n_entries = self.entries.shape[0]
        self.tables.slots = &self.slots[0]
        self.tables.labels = &self.z[0]
        self.tables.frame = &self.frame[0, 0]
        self.tables.pair = &self.pair[0, 0]
        self.tables.edge = &self.edge[0, 0]
        self.chain.steps_from = &self.steps_from[0, 0]
        self.chain.steps_into = &self.steps_into[0, 0]
        self.chain.noise = &self.noise[0]
        self.chain.period = PERIOD
        return 0

    cdef void _tabulate(self) noexcept nogil:
        cdef Py_ssize_t g, h, k, n = self.n_labels, width = self.width
        cdef double[N_CHANNELS] weights
        self.chain.n, self.chain.rarest = n, 0
        self.pair[:, :] = 0
        self.steps_from[:, :] = NEVER
        self.steps_into[:, :] = NEVER
        for g in range(n):
            if self.members[g] == 0:
                continue
            self.steps_from[width, g] = self.start_weight(g)
            self.steps_into[width, g] = 0
            self.steps_from[width + 1, g] = self.step_weight(self.capacity, g)
            self.steps_into[width + 1, g] = self.step_weight(g, self.capacity)
            for h in range(n):
                if self.members[h] == 0:
                    continue
                self.steps_from[g, h] = self.steps_into[h, g] = self.step_weight(g, h)
                self.chain.rarest = min(self.chain.rarest, self.steps_from[g, h])
                if h < g and not self.directed:
                    continue
                self.block_weights(g, h, weights)
                for k in range(4):
                    self.edge[8 * h + k, g] = weights[k]
                    self.edge[8 * g + k + INCOMING * self.directed, h] = weights[k]
                for k in range(2):
                    self.pair[2 * h + k, g] += weights[FRESH_PAIRS + k]
                    if self.directed or g != h:
                        self.pair[2 * g + k, h] += weights[FRESH_PAIRS + k]
        fill_frames(
            &self.frame_sizes[0, 0], self.capacity, self.n_snapshots, n,
            &self.pair[0, 0], width, &self.frame[0, 0],
        )

    cdef inline void _add_to_frame(
        self, Py_ssize_t slot, Py_ssize_t g, float count
    ) noexcept nogil:
        cdef Py_ssize_t side, h
        cdef float* frame
        cdef const float* pair
        for side in range(1 + self.lagged):
            frame = &self.frame[(slot & ~1) | side, 0]
            pair = &self.pair[2 * g + (slot & side), 0]
            for h in range(self.width):
                frame[h] += count * pair[h]

    cdef inline Py_ssize_t _row(self, Py_ssize_t state) noexcept nogil:
        if state < 0:
            return self.width
        return self.width + 1 if state == self.capacity else state

    cdef inline void _shift(self, Py_ssize_t cell, Py_ssize_t target) noexcept nogil:
        self._add_to_frame(self.slots[cell], self.z[cell], -1)
        self._add_to_frame(self.slots[cell], target, 1)
        self.move(cell, target)

    cdef inline bint _may_leave(self, Py_ssize_t cell) noexcept nogil:
        return self.members[self.z[cell]] > 1 or self.n_clusters > self.fewest

    cdef Py_ssize_t _redraw(self, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        # Re-route a stretch of a run, and return the work done.
        cdef Py_ssize_t cell
        score_cells(&self.tables, first, last, &self.scores[0, 0])
        choose_path(
            &self.chain, &self.scores[0, 0], last - first, &self.z[first],
            &self.steps_from[self._row(state_before(self, first)), 0],
            &self.steps_into[self._row(state_after(self, last - 1)), 0],
            &self.path[0],
        )
        for cell in range(first, last):
            if self.path[cell - first] != self.z[cell] and self._may_leave(cell):
                self._shift(cell, self.path[cell - first])
                self.n_moved += 1
        return self.width // 8 * (
            self.offsets[last] - self.offsets[first] + (last - first) * self.width
        )

    cdef Py_ssize_t _redraw_within(
        self, Py_ssize_t first, Py_ssize_t last, Py_ssize_t g, Py_ssize_t h
    ) noexcept nogil:
        cdef Py_ssize_t end, work = 0
        while first < last:
            end = first
            while end < last and (self.z[end] == g or self.z[end] == h):
                end += 1
            if end > first:
                work += self._redraw(first, end)
            first = end + 1
        return work

    cdef Py_ssize_t _improve(
        self, Py_ssize_t first, Py_ssize_t last, double margin
    ) noexcept nogil:
        cdef Py_ssize_t cell, n_moved = self.n_moved
        for cell in range(first, last):
            self.old_path[cell - first] = self.z[cell]
        cdef Py_ssize_t work = 2 * self._redraw(first, last)
        if self.n_moved > n_moved and not self._gained():
            for cell in range(first, last):
                if self.z[cell] != self.old_path[cell - first]:
                    self._shift(cell, self.old_path[cell - first])
        if margin > 0:
            score_cells(&self.tables, first, last, &self.scores[0, 0])
            for cell in range(first, last):
                work += self._offer(cell, &self.scores[cell - first, 0], margin)
        return work

    cdef Py_ssize_t _offer(
        self, Py_ssize_t cell, const float* scores, double margin
    ) noexcept nogil:
        # Try each cluster that is near the cell's own in the tables, and keep the best.
        cdef Py_ssize_t before = state_before(self, cell)
        cdef Py_ssize_t after = state_after(self, cell)
        cdef const float* entry = &self.steps_from[self._row(before), 0]
        cdef const float* leave = &self.steps_into[self._row(after), 0]
        cdef Py_ssize_t g, own = self.z[cell], chosen = own, work = 0
        cdef double bar = scores[own] + entry[own] + leave[own] - margin
        if not self._may_leave(cell):
            return 0
        for g in range(self.n_labels):
            if g != own and self.members[g] and scores[g] + entry[g] + leave[g] > bar:
                self.move(cell, g)
                if self._gained():
                    chosen = g
                work += 300 * self.width
        if self.z[cell] != own:
            self.move(cell, own)
        if chosen != own:
            self._shift(cell, chosen)
        return work

    cdef inline bint _gained(self) noexcept nogil:
        cdef double value = self.value()
        if value <= self.best + TOLERANCE:
            return False
        self.best = value
        return True
