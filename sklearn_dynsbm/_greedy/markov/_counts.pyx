"""The sufficient statistics of Markov memberships, and their exact ICL.

The ledger lets a move touch two rows and no column: a cell books its edges and dyads
in its own cluster's row, and a block's count is the sum of the two clusters' bookings.
Its sections are the eight kinds of entry, then fresh and known pairs.
"""

import numpy as np

from libc.math cimport log

from .._conjugate cimport log_rising, log_weights, look_up, make_prior, tabulate
from ._entries cimport (
    CREATED, DELETED, FRESH, FRESH_PAIRS, INCOMING, KEPT, KNOWN_PAIRS, N_CHANNELS,
)

cdef enum:
    PAIRS = 8
    # Entries read between two calls of `check`.
    CHUNK = 2_000_000


cdef class Counts:
    """Labels of cells, with block and transition counts that follow each move.

    `emissions` has one item, or three if the cells are lagged: for fresh dyads,
    creation and deletion. `check` is called now and then, and may raise.
    """

    def __init__(self, cells, emissions, double delta, Py_ssize_t capacity, check):
        cdef Py_ssize_t r
        self.slots, self.runs, self.linked = cells.slots, cells.runs, cells.linked
        self.by_time, self.frames = cells.by_time, cells.frames
        self.offsets, self.entries = cells.offsets, cells.entries
        self.values = cells.values
        self.directed, self.lagged = cells.directed, cells.lagged
        self.n_snapshots, self.n_nodes = cells.n_snapshots, cells.n_nodes
        self.n_cells = len(cells.slots)
        self.has_inactive = self.n_cells < self.n_snapshots * self.n_nodes
        for r, emission in enumerate(emissions):
            tabulate(
                &self.laws[r], make_prior(emission.is_poisson, emission.a, emission.b)
            )
        self.delta, self.capacity, self.check = delta, capacity, check
        self.z = np.full(self.n_cells, -1, dtype=np.int16)
        self.terms = np.zeros((capacity + 1, capacity + 1))

    def icl(self):
        """Return the exact ICL, less the constant of the edge distribution."""
        return self.value()

    def labels(self):
        return np.array(self.z)

    def sizes(self):
        return np.array(self.members[:self.n_labels])

    def assign(self, labels):
        cdef const int16_t[::1] new = np.ascontiguousarray(labels, dtype=np.int16)
        if new.shape[0] != self.n_cells or not (
            0 <= np.min(labels, initial=0) and np.max(labels, initial=0) < self.capacity
        ):
            raise ValueError("There must be a label for each cell, below the capacity.")
        cdef const Py_ssize_t[::1] changed = np.flatnonzero(np.not_equal(new, self.z))
        cdef Py_ssize_t k = 0, cell, work
        if 2 * changed.shape[0] >= self.n_cells:
            self.z[:] = new
            self._recount()
            return
        while k < changed.shape[0]:
            self.check()
            work = 0
            with nogil:
                while k < changed.shape[0] and work < CHUNK:
                    cell = changed[k]
                    self.move(cell, new[cell])
                    work += self.n_labels + self.offsets[cell + 1] - self.offsets[cell]
                    k += 1

    def block_counts(self):
        """Return the (6, K, K) counts by channel; symmetric if undirected."""
        cdef Py_ssize_t g, h, n = self.n_labels
        cdef double[:, :, ::1] out = np.zeros((n, n, N_CHANNELS))
        for g in range(n):
            for h in range(n):
                self.read_block(g, h, &out[g, h, 0])
        return np.moveaxis(out, 2, 0)

    def transition_counts(self):
        """Return the (K + 1, K + 1) numbers of steps, the inactive state last."""
        states = [*range(self.n_labels), self.capacity]
        return np.asarray(self.transitions)[np.ix_(states, states)]

    cdef void _recount(self) except *:
        cdef Py_ssize_t cell = 0, stop, slot, g, h, idle = self.capacity
        cdef double count
        self.ledger = np.zeros((idle, PAIRS + 2, idle))
        self.frame_sizes = np.zeros((2 * self.n_snapshots, idle), dtype=np.int32)
        self.transitions = np.zeros((idle + 1, idle + 1), dtype=np.int64)
        self.members, self.starters, self.leavers = np.zeros((3, idle + 1), np.int64)
        self.stale = np.ones(idle + 1, dtype=np.uint8)
        while cell < self.n_cells:
            self.check()
            stop = self.offsets[cell] + cell + CHUNK
            with nogil:
                while cell < self.n_cells and self.offsets[cell] + cell < stop:
                    self._count_cell(cell)
                    cell += 1
        self.n_clusters = np.count_nonzero(self.members)
        self.n_labels = np.max(self.z, initial=-1) + 1
        with nogil:
            # So far every edge and dyad is booked at both its ends.
            for slot in range(2 * self.n_snapshots):
                for g in range(self.n_labels):
                    count = self.frame_sizes[slot, g]
                    if count == 0:
                        continue
                    self.ledger[g, PAIRS + (slot & 1), g] -= count
                    for h in range(self.n_labels):
                        self.ledger[g, PAIRS + (slot & 1), h] += (
                            count * self.frame_sizes[slot, h]
                        )
                        self.ledger[g, PAIRS, h] += (
                            count * self.frame_sizes[slot ^ 1, h]
                        )
        np.multiply(self.ledger, 0.5, out=np.asarray(self.ledger))
        self.members[idle] = self.n_snapshots * self.n_nodes - self.n_cells
        self.starters[idle] = self.n_nodes - np.sum(self.starters)
        self.leavers[idle] = (
            (self.n_snapshots - 1) * self.n_nodes - np.sum(self.leavers)
        )
        self.transitions[idle, idle] = (
            self.leavers[idle] - np.sum(self.transitions[idle])
        )

    cdef void _count_cell(self, Py_ssize_t cell) noexcept nogil:
        cdef Py_ssize_t g = self.z[cell], before = state_before(self, cell)
        cdef Py_ssize_t after = state_after(self, cell)
        cdef int64_t e
        cdef uint32_t entry
        for e in range(self.offsets[cell], self.offsets[cell + 1]):
            look_ahead(self, e)
            entry = self.entries[e]
            self.ledger[g, entry & 7, self.z[entry >> 3]] += (
                self.values[e] if self.values.shape[0] else 1
            )
        self.frame_sizes[self.slots[cell], g] += 1
        self.members[g] += 1
        if before < 0:
            self.starters[g] += 1
        else:
            self.transitions[before, g] += 1
        self.leavers[g] += after >= 0
        self.transitions[g, self.capacity] += after == self.capacity

    cdef void move(self, Py_ssize_t cell, Py_ssize_t target) noexcept nogil:
        cdef Py_ssize_t source = self.z[cell], slot = self.slots[cell], h
        cdef Py_ssize_t before = state_before(self, cell)
        cdef Py_ssize_t after = state_after(self, cell)
        cdef Py_ssize_t capacity = self.capacity, at
        cdef double* old = &self.ledger[source, 0, 0]
        cdef double* new = &self.ledger[target, 0, 0]
        cdef const int32_t* sizes
        cdef int64_t e
        cdef uint32_t entry
        cdef double amount
        cdef int side
        for e in range(self.offsets[cell], self.offsets[cell + 1]):
            look_ahead(self, e)
            entry = self.entries[e]
            at = (entry & 7) * capacity + self.z[entry >> 3]
            amount = self.values[e] if self.values.shape[0] else 1
            old[at] -= amount
            new[at] += amount
        self.frame_sizes[slot, source] -= 1
        for side in range(1 + self.lagged):
            sizes = &self.frame_sizes[(slot & ~1) | side, 0]
            at = (PAIRS + (slot & side)) * capacity
            for h in range(self.n_labels):
                old[at + h] -= sizes[h]
            for h in range(self.n_labels):
                new[at + h] += sizes[h]
        self.frame_sizes[slot, target] += 1
        if before < 0:
            self.starters[source] -= 1
            self.starters[target] += 1
        else:
            self.transitions[before, source] -= 1
            self.transitions[before, target] += 1
        if after >= 0:
            self.transitions[source, after] -= 1
            self.transitions[target, after] += 1
            self.leavers[source] -= 1
            self.leavers[target] += 1
        self.z[cell] = target
        self.members[source] -= 1
        self.members[target] += 1
        self.n_clusters += (self.members[target] == 1) - (self.members[source] == 0)
        self.n_labels = max(self.n_labels, target + 1)
        while self.members[self.n_labels - 1] == 0:
            self.n_labels -= 1
        self.stale[source] = self.stale[target] = True

    cdef void read_block(self, Py_ssize_t g, Py_ssize_t h, double* out) noexcept nogil:
        # The counts of the dyads from g to h, by channel.
        cdef int k, other = INCOMING if self.directed else 0
        cdef double mirror = self.directed or g != h
        for k in range(4):
            out[k] = self.ledger[g, k, h] + mirror * self.ledger[h, k + other, g]
        for k in range(2):
            out[FRESH_PAIRS + k] = (
                self.ledger[g, PAIRS + k, h] + mirror * self.ledger[h, PAIRS + k, g]
            )

    cdef double block_value(self, const double* counts) noexcept nogil:
        cdef double had = counts[KEPT] + counts[DELETED]
        return (
            look_up(&self.laws[0], counts[FRESH], counts[FRESH_PAIRS])
            + look_up(&self.laws[1], counts[CREATED], counts[KNOWN_PAIRS] - had)
            + look_up(&self.laws[2], counts[DELETED], had)
        )

    cdef void block_weights(
        self, Py_ssize_t g, Py_ssize_t h, double* out
    ) noexcept nogil:
        # The log-likelihood of one count on each channel, at the posterior means.
        cdef double[N_CHANNELS] counts
        self.read_block(g, h, counts)
        cdef double had = counts[KEPT] + counts[DELETED]
        log_weights(
            &self.laws[0].prior, counts[FRESH], counts[FRESH_PAIRS],
            &out[FRESH], &out[FRESH_PAIRS],
        )
        if not self.lagged:
            out[CREATED] = out[KEPT] = out[DELETED] = out[KNOWN_PAIRS] = 0
            return
        log_weights(
            &self.laws[1].prior, counts[CREATED], counts[KNOWN_PAIRS] - had,
            &out[CREATED], &out[KNOWN_PAIRS],
        )
        log_weights(
            &self.laws[2].prior, counts[DELETED], had, &out[DELETED], &out[KEPT]
        )
        out[KEPT] -= out[KNOWN_PAIRS]
        out[DELETED] += out[KEPT]

    cdef double step_weight(self, Py_ssize_t g, Py_ssize_t h) noexcept nogil:
        cdef double room = self.delta * (self.n_clusters + self.has_inactive)
        return log((self.delta + self.transitions[g, h]) / (room + self.leavers[g]))

    cdef double start_weight(self, Py_ssize_t g) noexcept nogil:
        return log(<double>self.members[g] / (self.n_snapshots * self.n_nodes))

    cdef double state_value(
        self, int64_t members, int64_t starters, int64_t leavers, Py_ssize_t n_states
    ) noexcept nogil:
        # A state's share of the first snapshot, and its row's Dirichlet normaliser.
        if members == 0:
            return 0
        return (
            starters * log(<double>members / (self.n_snapshots * self.n_nodes))
            - log_rising(n_states * self.delta, leavers)
        )

    cdef double value(self) noexcept nogil:
        # terms[g, h] holds the block from g to h and the steps from g to h. Only
        # those of a cluster that has changed are computed again.
        cdef Py_ssize_t a, b, g, h, n = self.n_labels
        cdef double[N_CHANNELS] counts
        cdef double total = 0
        for a in range(n + 1):
            g = a if a < n else self.capacity
            if self.members[g] == 0:
                continue
            total += self.state_value(
                self.members[g], self.starters[g], self.leavers[g],
                self.n_clusters + self.has_inactive,
            )
            for b in range(n + 1):
                h = b if b < n else self.capacity
                if self.members[h] == 0:
                    continue
                if self.stale[g] or self.stale[h]:
                    self.terms[g, h] = log_rising(self.delta, self.transitions[g, h])
                    if a < n and b < n and (self.directed or g <= h):
                        self.read_block(g, h, counts)
                        self.terms[g, h] += self.block_value(counts)
                total += self.terms[g, h]
        for g in range(self.capacity + 1):
            self.stale[g] = False
        return total
