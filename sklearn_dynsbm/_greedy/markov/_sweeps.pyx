"""Sweeps that re-route each node's path through the clusters.

Moves are ranked with tables of log-probabilities at the posterior means, which costs
one vector addition per edge. `sweep` then spends the exact ICL on the best only.
"""

import numpy as np

cimport cython
from libc.stdint cimport int16_t, int32_t

from ._counts cimport (
    MOST_COUNTS, STALE_TABLES, Counts, side_of, state_after, state_before,
)
from ._lanes cimport Chain, Tables, choose_path, draw_path, fill_frames, score_cells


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
    cdef public Py_ssize_t fewest
    cdef Py_ssize_t width, n_moved, batch
    cdef Tables tables
    cdef Chain chain
    # After `width` rows, `steps_from` has those of each side's inactive state and then
    # of its start. `steps_into` has the end in place of the start.
    cdef float[:, :, ::1] frame, pair
    cdef float[:, ::1] edge, steps_from, steps_into, scores
    cdef float[::1] noise
    cdef int16_t[::1] path, old_path
    cdef int32_t[::1] order
    cdef double best

    def __init__(self, cells, priors, capacity, check, fewest, rng):
        Counts.__init__(self, cells, priors, capacity, check)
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

    def snapshot_fits(self, weights):
        """Return the log-likelihood of each snapshot's dyads, given `weights`."""
        cdef Py_ssize_t cell
        cdef double[::1] fits = np.zeros(self.n_snapshots)
        self._adopt(weights.transpose(1, 2, 0).copy())
        with nogil:
            self._fill_frames()
            for cell in range(self.n_cells):
                score_cells(&self.tables, cell, cell + 1, &self.scores[0, 0])
                fits[self.slots[cell] >> 1] += self.scores[0, self.z[cell]] / 2
        return np.asarray(fits)

    def draw(
        self, weights, steps, const int32_t[::1] runs, float[:, ::1] total=None,
        float share=1,
    ):
        """Redraw the paths of `runs` from their posterior, given the parameters.

        They are laid out as `parameters` returns them, but `steps` are probabilities.
        `share` of each cell's probabilities is added to `total`.
        """
        cdef Py_ssize_t k = 0, work, n = weights.shape[1]
        cdef const float[::1] uniform = self.rng.random(self.n_cells, np.float32)
        if total is None:
            total = np.empty((0, 0), dtype=np.float32)
        self._adopt(weights.transpose(1, 2, 0).copy())
        steps = np.where(steps > 0, np.maximum(steps, 1e-10), 0)
        rows_from, rows_into = np.asarray(self.steps_from), np.asarray(self.steps_into)
        rows_from[:], rows_into[:] = 0, 1
        rows_from[:n, :n], rows_from[self.width:, :n] = steps[:n, :n], steps[n:, :n]
        rows_into[:n, :n] = steps[:n, :n].T
        rows_into[self.width:][:self.n_sides, :n] = steps[:n, n:].T
        while k < runs.shape[0]:
            self.check()
            with nogil:
                self._fill_frames()
                work = -self.n_snapshots * self.width * self.width
                while k < runs.shape[0] and work < CHUNK:
                    work += self._draw_run(runs[k], uniform, total, share)
                    k += 1

    cdef int _adopt(self, const double[:, :, ::1] weights) except -1:
        cdef Py_ssize_t g, h, n = weights.shape[0]
        if not self.n_labels <= n <= self.capacity:
            raise ValueError("There must be weights for each cluster.")
        self._allocate(n)
        self.chain.n = n
        for g in range(n):
            self.stale[g] |= STALE_TABLES
            for h in range(g, n):
                self._set_blocks(g, h, &weights[g, h, 0], &weights[h, g, 0])
        return 0

    cdef Py_ssize_t _draw_run(
        self, Py_ssize_t run, const float[::1] uniform, float[:, ::1] total, float share
    ) noexcept nogil:
        cdef Py_ssize_t cell, g, first = self.runs[run], last = self.runs[run + 1]
        score_cells(&self.tables, first, last, &self.scores[0, 0])
        draw_path(
            &self.chain, &self.scores[0, 0], last - first,
            self._entry(first), self._leave(last - 1), &uniform[first], &self.path[0],
        )
        for cell in range(first, last):
            for g in range(total.shape[1]):
                total[cell, g] += share * self.scores[cell - first, g]
            if self.path[cell - first] != self.z[cell]:
                self._shift(cell, self.path[cell - first])
        return self._work(first, last)

    cdef int _visit(
        self, double temperature, Py_ssize_t g, Py_ssize_t h, double margin
    ) except -1:
        cdef Py_ssize_t run, first, last, work, n_runs = self.runs.shape[0] - 1
        cdef Py_ssize_t k = 0, n_turns = self.order.shape[0] * self.batch
        self._allocate(self.n_labels)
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

    cdef int _allocate(self, Py_ssize_t n) except -1:
        cdef Py_ssize_t g, width = (n + 7) // 8 * 8
        # Many clusters keep a little room, or each trial of a split would resize.
        if width <= self.width <= width + width // 8:
            return 0
        for g in range(self.capacity):
            self.stale[g] |= STALE_TABLES
        self.width = self.tables.width = self.chain.width = width
        self.frame = np.zeros((2 * self.n_snapshots, self.n_ways, width), np.float32)
        self.pair = np.zeros((2 * width, self.n_ways, width), dtype=np.float32)
        self.edge = np.zeros((width << self.shift, width), dtype=np.float32)
        self.steps_from, self.steps_into = np.full(
            (2, width + 2 * self.n_sides, width), NEVER, dtype=np.float32
        )
        self.scores = np.zeros((self.n_snapshots + 1, width), dtype=np.float32)
        self.tables.offsets = &self.offsets[0]
        self.tables.entries = &self.entries[0] if self.entries.shape[0] else NULL
        self.tables.values = &self.values[0] if self.values.shape[0] else NULL
        self.tables.activity = &self.activity[0, 0]
        self.tables.n_entries = self.entries.shape[0]
        self.tables.n_ways, self.tables.shift = self.n_ways, self.shift
        self.tables.slots = &self.slots[0]
        self.tables.labels = &self.z[0]
        self.tables.frame = &self.frame[0, 0, 0]
        self.tables.pair = &self.pair[0, 0, 0]
        self.tables.edge = &self.edge[0, 0]
        self.chain.steps_from = &self.steps_from[0, 0]
        self.chain.steps_into = &self.steps_into[0, 0]
        self.chain.noise = &self.noise[0]
        self.chain.work = &self.scores[self.n_snapshots, 0]
        self.chain.period = PERIOD
        return 0

    cdef void _tabulate(self) noexcept nogil:
        # Only the entries of a cluster that has changed are computed again.
        cdef Py_ssize_t g, n = self.n_labels
        self.count_states()
        self.chain.n, self.chain.rarest = n, 0
        for g in range(self.width):
            if g < n and self.members[g]:
                self._tabulate_cluster(g)
            elif self.steps_from[g, g] > NEVER:
                self.steps_from[g, :] = NEVER
                self.steps_from[:, g] = NEVER
                self.steps_into[g, :] = NEVER
                self.steps_into[:, g] = NEVER
        for g in range(n):
            self.stale[g] &= ~STALE_TABLES
        self._fill_frames()

    cdef void _tabulate_cluster(self, Py_ssize_t g) noexcept nogil:
        cdef Py_ssize_t h, side, idle = self.capacity + side_of(self, g)
        cdef double[MOST_COUNTS] there, back
        cdef float least = 0, step
        cdef bint own
        for side in range(self.n_sides):
            h, own = self.width + side, side == side_of(self, g)
            self.steps_from[h, g] = self.step_weight(idle, g) if own else NEVER
            self.steps_into[h, g] = self.step_weight(g, idle) if own else NEVER
            h += self.n_sides
            self.steps_from[h, g] = self.start_weight(g) if own else NEVER
            self.steps_into[h, g] = 0
        for h in range(self.n_labels):
            if self.members[h] and (self.stale[g] | self.stale[h]) & STALE_TABLES:
                own = side_of(self, g) == side_of(self, h)
                step = self.step_weight(g, h) if own else NEVER
                self.steps_from[g, h] = self.steps_into[h, g] = step
                if g <= h:
                    self.block_weights(g, h, there)
                    if self.directed:
                        self.block_weights(h, g, back)
                    self._set_blocks(g, h, there, back)
            step = self.steps_from[g, h]
            least = step if NEVER < step < least else least
        self.chain.rarest = min(self.chain.rarest, least)

    cdef inline void _set_blocks(
        self, Py_ssize_t g, Py_ssize_t h, const double* there, const double* back
    ) noexcept nogil:
        # Enter the weights from g to h, and if the network is directed, from h to g.
        self._set_block(g, h, there, back)
        self._set_block(h, g, back if self.directed else there, there)

    cdef inline void _set_block(
        self, Py_ssize_t own, Py_ssize_t met, const double* sent, const double* received
    ) noexcept nogil:
        cdef Py_ssize_t k, n_stats = self.n_stats
        for k in range(n_stats):
            self.edge[(met << self.shift) + k, own] = sent[k]
            if self.directed:
                self.edge[(met << self.shift) + n_stats + k, own] = received[k]
        for k in range(1 + self.lagged):
            self.pair[2 * met + k, self.n_ways - 1, own] = 0
            self.pair[2 * met + k, 0, own] = sent[n_stats + k]
            if self.directed:
                self.pair[2 * met + k, self.n_ways - 1, own] += received[n_stats + k]

    cdef inline void _fill_frames(self) noexcept nogil:
        fill_frames(
            &self.tables, &self.frame_sizes[0, 0, 0], self.capacity, self.n_snapshots,
            self.chain.n,
        )

    cdef inline void _add_to_frame(
        self, Py_ssize_t cell, Py_ssize_t g, float sign
    ) noexcept nogil:
        cdef Py_ssize_t slot = self.slots[cell], known, way, h
        cdef float* frame
        cdef const float* pair
        cdef float amount
        for way in range(self.n_ways):
            amount = sign * self.activity[cell, self.n_ways - 1 - way]
            for known in range(1 + self.lagged):
                frame = &self.frame[(slot & ~1) | known, way, 0]
                pair = &self.pair[2 * g + (slot & known), way, 0]
                for h in range(self.width):
                    frame[h] += amount * pair[h]

    cdef inline const float* _entry(self, Py_ssize_t cell) noexcept nogil:
        return &self.steps_from[self._row(cell, state_before(self, cell)), 0]

    cdef inline const float* _leave(self, Py_ssize_t cell) noexcept nogil:
        return &self.steps_into[self._row(cell, state_after(self, cell)), 0]

    cdef inline Py_ssize_t _row(self, Py_ssize_t cell, Py_ssize_t state) noexcept nogil:
        if 0 <= state < self.capacity:
            return state
        return self.width + self.sides[cell] + (self.n_sides if state < 0 else 0)

    cdef inline void _shift(self, Py_ssize_t cell, Py_ssize_t target) noexcept nogil:
        self._add_to_frame(cell, self.z[cell], -1)
        self._add_to_frame(cell, target, 1)
        self.move(cell, target)

    cdef inline bint _may_leave(self, Py_ssize_t cell) noexcept nogil:
        return self.members[self.z[cell]] > 1 or self.n_clusters > self.fewest

    cdef Py_ssize_t _redraw(self, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        # Re-route a stretch of a run, and return the work done.
        cdef Py_ssize_t cell
        score_cells(&self.tables, first, last, &self.scores[0, 0])
        choose_path(
            &self.chain, &self.scores[0, 0], last - first, &self.z[first],
            self._entry(first), self._leave(last - 1), &self.path[0],
        )
        for cell in range(first, last):
            if self.path[cell - first] != self.z[cell] and self._may_leave(cell):
                self._shift(cell, self.path[cell - first])
                self.n_moved += 1
        return self._work(first, last)

    cdef inline Py_ssize_t _work(
        self, Py_ssize_t first, Py_ssize_t last
    ) noexcept nogil:
        return self.width // 8 * (
            self.offsets[last] - self.offsets[first] + 16 * (last - first)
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
        cdef const float* entry = self._entry(cell)
        cdef const float* leave = self._leave(cell)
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
