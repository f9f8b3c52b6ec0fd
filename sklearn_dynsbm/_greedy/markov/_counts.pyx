"""The sufficient statistics of Markov memberships, and their exact ICL.

The ledger lets a move touch two rows and no column: a cell books its edges and dyads
in its own cluster's row, and a block's count is the sum of the two clusters' bookings.
Its sections are the kinds of entry, then the exposure of fresh and of known pairs, each
with a section for each way.

Each side of a bipartite network has a chain of its own. The ledger holds the pairs
within a side too, and they are left out when a block is read.
"""

import numpy as np

from libc.math cimport log

from .._emissions._law cimport Law
from .._gamma cimport log_rising
from ._entries cimport CREATED, DELETED, FRESH, FRESH_PAIRS, KEPT, KNOWN_PAIRS

cdef enum:
    # Entries read between two calls of `check`.
    CHUNK = 2_000_000


cdef class Counts:
    """Labels of cells, with block and transition counts that follow each move.

    Labels are below `capacity`. `check` is called now and then, and may raise.
    """

    def __init__(self, cells, priors, Py_ssize_t capacity, check):
        cdef Law law
        self.slots, self.runs, self.linked = cells.slots, cells.runs, cells.linked
        self.by_time, self.frames = cells.by_time, cells.frames
        self.offsets, self.entries = cells.offsets, cells.entries
        self.values, self.activity = cells.values, cells.activity
        self.directed, self.lagged = cells.directed, cells.lagged
        self.sides, self.n_sides = cells.sides, cells.n_sides
        self.shift, self.kind_mask = cells.shift, (1 << cells.shift) - 1
        self.n_snapshots, self.n_cells = cells.n_snapshots, len(cells.slots)
        self.n_stats, self.n_kinds = cells.n_stats, cells.n_kinds
        self.n_counts = self.n_stats + 1 + self.lagged
        self.n_ways = self.activity.shape[1]
        self.n_nodes = np.bincount(cells.node_sides, minlength=2).tolist()
        self.laws, self.law_of = priors.laws(capacity)
        addresses = [[<uintptr_t><void*>law for law in row] for row in self.laws]
        self.addresses = np.array(addresses, dtype=np.uintp)
        self.delta, self.spill = priors.pseudo_steps(capacity, cells)
        self.capacity, self.check = capacity, check
        self.z = np.full(self.n_cells, -1, dtype=np.int16)
        self.block_terms, self.step_terms = np.zeros((2, capacity + 2, capacity + 2))

    def icl(self):
        """Return the exact ICL, less the constant of the edge distribution."""
        return self.value()

    def labels(self):
        return np.array(self.z)

    def sizes(self):
        return np.array(self.members[:self.n_labels])

    def cluster_sides(self):
        return np.minimum(self.seconds[:self.n_labels], 1)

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

    def block_counts(self, Py_ssize_t n=0):
        """Return the (C, K, K) counts of the blocks, with K at least `n`."""
        cdef Py_ssize_t g, h
        n = max(n, self.n_labels)
        cdef double[:, :, ::1] out = np.zeros((n, n, self.n_counts))
        with nogil:
            for g in range(self.n_labels):
                for h in range(self.n_labels):
                    if self.members[g] and self.members[h]:
                        self.read_block(g, h, &out[g, h, 0])
        return np.transpose(out, (2, 0, 1))

    def transition_counts(self, Py_ssize_t n=0):
        """Return the numbers of steps among as many labels and the inactive states."""
        idle = range(self.capacity, self.capacity + self.n_sides)
        states = [*range(max(n, self.n_labels)), *idle]
        return np.asarray(self.transitions)[states][:, states]

    def parameters(self):
        """Return the (C, K, K) weights of the counts, and the steps' log-probabilities.

        Both are at the posterior means. Steps are among the labels and the inactive
        states, with a further row for the start of each side.
        """
        cdef Py_ssize_t a, b, g, h, n = self.n_labels, n_states = n + self.n_sides
        cdef double[:, :, ::1] weights = np.zeros((n, n, self.n_counts))
        cdef Py_ssize_t n_rows = n_states + self.n_sides
        cdef double[:, ::1] steps = np.full((n_rows, n_states), -np.inf)
        with nogil:
            self.count_states()
            for a in range(n_states):
                g = nth_state(self, a)
                if a < n and self.members[g]:
                    steps[n_states + side_of(self, g), a] = self.start_weight(g)
                for b in range(n_states):
                    h = nth_state(self, b)
                    if side_of(self, g) == side_of(self, h):
                        steps[a, b] = self.step_weight(g, h)
                    if a < n and b < n:
                        self.block_weights(g, h, &weights[a, b, 0])
        return np.transpose(weights, (2, 0, 1)), np.asarray(steps)

    cdef void _recount(self) except *:
        cdef Py_ssize_t cell = 0, stop, slot, g, side, idle, n = self.capacity
        self.ledger = np.zeros((n, self.n_kinds + (1 + self.lagged) * self.n_ways, n))
        self.frame_sizes = np.zeros((2 * self.n_snapshots, self.n_ways, n))
        self.transitions = np.zeros((n + 2, n + 2), dtype=np.int64)
        self.members, self.seconds, self.starters, self.leavers = np.zeros(
            (4, n + 2), np.int64
        )
        self.stale = np.full(n + 2, STALE, dtype=np.uint8)
        # An inactive state has what the cells of its side do not take from it.
        self.seconds[n + 1] = 1
        for side in range(self.n_sides):
            self.members[n + side] = self.n_snapshots * self.n_nodes[side]
            self.starters[n + side] = self.n_nodes[side]
            self.leavers[n + side] = (self.n_snapshots - 1) * self.n_nodes[side]
        while cell < self.n_cells:
            self.check()
            stop = self.offsets[cell] + cell + CHUNK
            with nogil:
                while cell < self.n_cells and self.offsets[cell] + cell < stop:
                    self._count_cell(cell)
                    cell += 1
        self.n_clusters = np.count_nonzero(self.members[:n])
        self.n_labels = np.max(self.z, initial=-1) + 1
        with nogil:
            for slot in range(2 * self.n_snapshots):
                for g in range(self.n_labels):
                    self._count_pairs(slot, g)
        # So far every edge and dyad is booked at both its ends.
        np.multiply(self.ledger, 0.5, out=np.asarray(self.ledger))
        for idle in range(n, n + self.n_sides):
            self.transitions[idle, idle] = (
                self.leavers[idle] - np.sum(self.transitions[idle])
            )

    cdef void _count_cell(self, Py_ssize_t cell) noexcept nogil:
        cdef Py_ssize_t g = self.z[cell], before = state_before(self, cell)
        cdef Py_ssize_t after = state_after(self, cell), slot = self.slots[cell]
        cdef Py_ssize_t idle = self.capacity + self.sides[cell], way
        cdef int64_t e
        for e in range(self.offsets[cell], self.offsets[cell + 1]):
            self.ledger[g, self.entries[e] & self.kind_mask, label_met(self, e)] += (
                amount_of(self, e)
            )
        for way in range(self.n_ways):
            self.frame_sizes[slot, way, g] += self.activity[cell, way]
            # A cell makes no dyad with itself.
            self.ledger[g, self.n_kinds + (slot & 1) * self.n_ways + way, g] -= (
                self.activity[cell, 0] * self.activity[cell, self.n_ways - 1]
            )
        self.members[g] += 1
        self.members[idle] -= 1
        self.seconds[g] += self.sides[cell]
        if before < 0:
            self.starters[g] += 1
            self.starters[idle] -= 1
        else:
            self.transitions[before, g] += 1
        self.leavers[g] += after >= 0
        self.leavers[idle] -= after >= 0
        self.transitions[g, idle] += after == idle

    cdef void _count_pairs(self, Py_ssize_t slot, Py_ssize_t g) noexcept nogil:
        cdef Py_ssize_t way, known, h
        cdef const double* sizes
        cdef double* row
        cdef double size
        for way in range(self.n_ways):
            size = self.frame_sizes[slot, way, g]
            for known in range(1 + self.lagged if size else 0):
                sizes = &self.frame_sizes[(slot & ~1) | known, self.n_ways - 1 - way, 0]
                row = &self.ledger[
                    g, self.n_kinds + (slot & known) * self.n_ways + way, 0
                ]
                for h in range(self.n_labels):
                    row[h] += size * sizes[h]

    cdef void move(self, Py_ssize_t cell, Py_ssize_t target) noexcept nogil:
        cdef Py_ssize_t source = self.z[cell], slot = self.slots[cell], h
        cdef Py_ssize_t before = state_before(self, cell)
        cdef Py_ssize_t after = state_after(self, cell)
        cdef Py_ssize_t capacity = self.capacity, at, way, known
        cdef double* old = &self.ledger[source, 0, 0]
        cdef double* new = &self.ledger[target, 0, 0]
        cdef const double* sizes
        cdef int64_t e
        cdef double amount
        for e in range(self.offsets[cell], self.offsets[cell + 1]):
            at = (self.entries[e] & self.kind_mask) * capacity + label_met(self, e)
            amount = amount_of(self, e)
            old[at] -= amount
            new[at] += amount
        for way in range(self.n_ways):
            self.frame_sizes[slot, way, source] -= self.activity[cell, way]
        for way in range(self.n_ways):
            amount = self.activity[cell, way]
            for known in range(1 + self.lagged):
                sizes = &self.frame_sizes[(slot & ~1) | known, self.n_ways - 1 - way, 0]
                at = (self.n_kinds + (slot & known) * self.n_ways + way) * capacity
                for h in range(self.n_labels):
                    old[at + h] -= amount * sizes[h]
                for h in range(self.n_labels):
                    new[at + h] += amount * sizes[h]
        for way in range(self.n_ways):
            self.frame_sizes[slot, way, target] += self.activity[cell, way]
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
        self.seconds[source] -= self.sides[cell]
        self.seconds[target] += self.sides[cell]
        self.n_clusters += (self.members[target] == 1) - (self.members[source] == 0)
        self.n_labels = max(self.n_labels, target + 1)
        while self.members[self.n_labels - 1] == 0:
            self.n_labels -= 1
        self.stale[source] = self.stale[target] = STALE

    cdef void read_block(self, Py_ssize_t g, Py_ssize_t h, double* out) noexcept nogil:
        # The counts of the dyads from g to h.
        cdef Py_ssize_t k, at, incoming = self.n_kinds - self.n_stats
        cdef double mirror = self.directed or g != h, exposure
        for k in range(self.n_stats):
            out[k] = self.ledger[g, k, h] + mirror * self.ledger[h, k + incoming, g]
        for k in range(1 + self.lagged):
            at = self.n_kinds + k * self.n_ways
            exposure = (
                self.ledger[g, at, h] + mirror * self.ledger[h, at + self.n_ways - 1, g]
            )
            out[self.n_stats + k] = exposure if may_meet(self, g, h) else 0

    cdef double block_value(
        self, Py_ssize_t g, Py_ssize_t h, const double* counts
    ) noexcept nogil:
        # The log marginal likelihood of any counts, under the prior of this block.
        cdef void** laws = <void**>&self.addresses[self.law_of[g, h], 0]
        cdef double value = (<Law>laws[0]).log_marginal(counts, counts[self.n_stats])
        if not self.lagged:
            return value
        cdef double had = counts[KEPT] + counts[DELETED]
        return (
            value
            + (<Law>laws[1]).log_marginal(counts + CREATED, counts[KNOWN_PAIRS] - had)
            + (<Law>laws[2]).log_marginal(counts + DELETED, had)
        )

    cdef void block_weights(
        self, Py_ssize_t g, Py_ssize_t h, double* out
    ) noexcept nogil:
        # The log-likelihood of a unit of each count, at the posterior means.
        cdef void** laws = <void**>&self.addresses[self.law_of[g, h], 0]
        cdef double[MOST_COUNTS] counts
        cdef double[2] creation, deletion
        cdef double had
        cdef Py_ssize_t k
        if not may_meet(self, g, h):
            for k in range(self.n_counts):
                out[k] = 0
            return
        self.read_block(g, h, counts)
        (<Law>laws[0]).log_weights(counts, counts[self.n_stats], out)
        if not self.lagged:
            return
        had = counts[KEPT] + counts[DELETED]
        (<Law>laws[1]).log_weights(
            &counts[CREATED], counts[KNOWN_PAIRS] - had, creation
        )
        (<Law>laws[2]).log_weights(&counts[DELETED], had, deletion)
        out[FRESH_PAIRS] = out[FRESH + 1]
        out[CREATED], out[KNOWN_PAIRS] = creation[0], creation[1]
        out[KEPT] = deletion[1] - creation[1]
        out[DELETED] = deletion[0] + out[KEPT]

    cdef void count_states(self) noexcept nogil:
        cdef Py_ssize_t k, g
        self.n_states[0] = self.n_states[1] = 0
        for k in range(self.n_labels + self.n_sides):
            g = nth_state(self, k)
            self.n_states[side_of(self, g)] += self.members[g] > 0

    cdef double step_weight(self, Py_ssize_t g, Py_ssize_t h) noexcept nogil:
        cdef double room = (
            self.delta[g, g] + (self.n_states[side_of(self, g)] - 1) * self.spill[g]
        )
        return log(
            (self.delta[g, h] + self.transitions[g, h]) / (room + self.leavers[g])
        )

    cdef double start_weight(self, Py_ssize_t g) noexcept nogil:
        cdef double n_cells = self.n_snapshots * self.n_nodes[side_of(self, g)]
        return log(self.members[g] / n_cells)

    cdef double state_value(
        self, Py_ssize_t g, Py_ssize_t joined, Py_ssize_t n_states
    ) noexcept nogil:
        # A state's share of the first snapshot, and its row's Dirichlet normaliser.
        # Unless it is -1, the state `joined` counts as a part of it.
        cdef int64_t members = self.members[g], starters = self.starters[g]
        cdef int64_t leavers = self.leavers[g]
        if members == 0:
            return 0
        if joined >= 0:
            members += self.members[joined]
            starters += self.starters[joined]
            leavers += self.leavers[joined]
        return starters * log(
            <double>members / (self.n_snapshots * self.n_nodes[side_of(self, g)])
        ) - log_rising(self.delta[g, g] + (n_states - 1) * self.spill[g], leavers)

    cdef double value(self) noexcept nogil:
        # Only the terms of a cluster that has changed are computed again. An undirected
        # block has its term above the diagonal.
        cdef Py_ssize_t a, b, g, h, n = self.n_labels
        cdef double[MOST_COUNTS] counts
        cdef double total = 0
        self.count_states()
        for a in range(n + self.n_sides):
            g = nth_state(self, a)
            if self.members[g] == 0:
                continue
            total += self.state_value(g, -1, self.n_states[side_of(self, g)])
            for b in range(n + self.n_sides):
                h = nth_state(self, b)
                if self.members[h] == 0:
                    continue
                if (self.stale[g] | self.stale[h]) & STALE_TERMS:
                    self.step_terms[g, h] = log_rising(
                        self.delta[g, h], self.transitions[g, h]
                    )
                    if a < n and b < n and (self.directed or g <= h):
                        self.read_block(g, h, counts)
                        self.block_terms[g, h] = self.block_value(g, h, counts)
                total += self.step_terms[g, h] + self.block_terms[g, h]
        for g in range(self.capacity + 2):
            self.stale[g] &= ~STALE_TERMS
        return total
