"""Split a community or merge two, with anchors drawn without regard to the state."""

import numpy as np

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t
from numpy.random.c_distributions cimport random_standard_exponential

from .._random cimport below
from ._blocks cimport PAIRS, Blocks, weigh
from ._chain cimport NEIGHBOUR, WIDTH
from ._probit cimport Normal, draw_normal, log_density
from ._split_merge cimport MERGE, SPLIT, SplitMerge, log_split_prior

# The marks of nodes that have no side yet. A side is a trial community's slot.
cdef enum:
    OUTSIDE = 0
    UNSEEN = -1
    QUEUED = -2


@cython.final
cdef class CommunityMoves(SplitMerge):
    """Proposals are counted in trial communities, so a refusal has nothing to undo."""

    cdef int64_t[::1] queue
    cdef Py_ssize_t n_queued

    def __init__(self, Blocks state):
        super().__init__(state, state.communities)
        self.queue = np.empty(state.n_nodes, dtype=np.int64)

    cdef Py_ssize_t draw_partner(self, Py_ssize_t node) noexcept nogil:
        """Draw any node, or one a short walk away, whose community is of interest."""
        cdef Py_ssize_t first = below(self.rng, self.n_layers) * self.n_nodes
        cdef Py_ssize_t other = node
        cdef int64_t start, degree
        for _ in range(below(self.rng, 4)):
            start = self.state.indptr[first + other]
            degree = self.state.count_dyads(first + other)
            if degree:
                other = self.state.dyads[start + below(self.rng, degree), NEIGHBOUR]
        if other == node:
            other = (node + 1 + below(self.rng, self.n_nodes - 1)) % self.n_nodes
        return other

    cdef double weigh_community(
        self, int32_t k, bint draw, Normal *proposal
    ) except? -1 nogil:
        """Return the importance weight of block k's effect, drawn first if asked."""
        self.state.trace_community(k)
        proposal[0] = self.line.laplace(self.communities.prior, 1)
        if draw:
            self.communities.effects[k] = draw_normal(self.rng, proposal[0])
        cdef double effect = self.communities.effects[k]
        return (
            self.line.log_likelihood(effect) - self.line.log_likelihood(0)
            + log_density(self.communities.prior, effect)
            - log_density(proposal[0], effect)
        )

    cdef void copy_counts(self, int32_t k, int32_t source, double times) noexcept nogil:
        """Set the counts of trial community k to a multiple of those of another."""
        cdef Py_ssize_t i, j, column
        cdef const double *counts
        cdef int32_t a, b
        for i in range(self.levels.n):
            a = self.levels.slots[i]
            for j in range(self.state.n_rosters):
                self.state.members[k, j, a] = times * self.state.members[source, j, a]
            for j in range(i + 1):
                b = self.levels.slots[j]
                counts = self.state.cell(source, a, b)
                for column in range(WIDTH):
                    self.state.cell(k, a, b)[column] = times * counts[column]

    cdef void discard(self, int32_t k) noexcept nogil:
        self.copy_counts(k, k, 0)

    cdef int unite(self, int32_t k, int32_t larger) except -1 nogil:
        """Count all items in trial community k; the larger part needs no reading."""
        cdef Py_ssize_t i, node
        self.copy_counts(k, larger, 1)
        for i in range(self.n_items):
            node = self.items[i]
            self.marks[node] = k if self.communities.labels[node] == larger else OUTSIDE
        for i in range(self.n_items):
            node = self.items[i]
            if self.marks[node] == OUTSIDE:
                self.marks[node] = k
                self.state.tally(node, k, &self.marks[0], 1)
        return 0

    cdef int allocate_nodes(
        self, int32_t a, int32_t b, double centre, bint forced, double least
    ) except -1 nogil:
        """Deal the items to trial communities a and b, growing out from the anchors.

        The order and the trial effects depend on the union alone, never on the sides.
        It gives up once ``log_proposal`` is under ``least``.
        """
        cdef int32_t second = self.communities.labels[self.items[1]], k
        cdef Py_ssize_t done, unseen = 0, node, i
        cdef double gain
        cdef bint side
        # Half of the proposals peel a few nodes off, so one side keeps the effect.
        cdef Py_ssize_t kept = below(self.rng, 4)
        for i in range(2):
            k = b if i else a
            self.communities.effects[k] = draw_normal(self.rng, Normal(centre + 0.5, 4))
            if i == kept:
                self.communities.effects[k] = centre
            self.state.tabulate_block(k)
            self.queue[i], self.sides[i] = self.items[i], 0
        for i in range(self.n_items):
            self.marks[self.items[i]] = QUEUED if i < 2 else UNSEEN
        self.n_queued, self.log_proposal = 2, 0

        for done in range(self.n_items):
            if done == self.n_queued:
                while self.marks[self.items[unseen]] != UNSEEN:
                    unseen += 1
                self.queue[done] = self.items[unseen]
                self.n_queued += 1
            i = done if done < 2 else done + below(self.rng, self.n_queued - done)
            node, self.queue[i] = self.queue[i], self.queue[done]
            gain = 0
            for i in range(self.n_layers):
                gain += self.visit(i, node, a, b)
                self.state.spend(20 + self.state.count_dyads(i * self.n_nodes + node))
            if done < 2:
                side = done
            else:
                side = self.pick_second(
                    gain, self.communities.labels[node] == second if forced else -1
                )
            if self.log_proposal < least:
                break
            self.sides[side] += 1
            self.marks[node] = k = b if side else a
            self.state.tally(node, k, &self.marks[0], 1)
        return 0

    cdef double visit(
        self, Py_ssize_t layer, Py_ssize_t node, int32_t a, int32_t b
    ) noexcept nogil:
        """Queue a node's unseen neighbours; return its gain in b less that in a."""
        cdef Py_ssize_t unit = layer * self.n_nodes + node, i, j, r
        cdef const int32_t *levels = &self.levels.labels[unit - node]
        cdef const int32_t *record = self.state.records(unit)
        cdef const int32_t *end = self.state.records(unit + 1)
        cdef const double *logs_a = &self.state.logs[a, levels[node], 0, 0]
        cdef const double *logs_b = &self.state.logs[b, levels[node], 0, 0]
        cdef int32_t *marks = &self.marks[0]
        cdef double total = 0, times
        for r in range(layer, self.state.rosters_until(layer)):
            times = self.state.attendance(node, r)
            for i in range(self.levels.n):
                j = self.levels.slots[i]
                total += times * (
                    self.state.members[b, r, j] * logs_b[WIDTH * j + PAIRS]
                    - self.state.members[a, r, j] * logs_a[WIDTH * j + PAIRS]
                )
        while record != end:
            j = record[NEIGHBOUR]
            if marks[j] == UNSEEN:
                marks[j], self.queue[self.n_queued] = QUEUED, j
                self.n_queued += 1
            elif marks[j] == a:
                total -= weigh(record, logs_a + WIDTH * levels[j])
            elif marks[j] == b:
                total += weigh(record, logs_b + WIDTH * levels[j])
            record += WIDTH
        return total

    cdef int propose(self) except -1 nogil:
        cdef Py_ssize_t i = below(self.rng, self.n_nodes), j = self.draw_partner(i)
        cdef int32_t first = self.communities.labels[i]
        cdef int32_t second = self.communities.labels[j]
        cdef int32_t a = self.state.open_community(0), b = self.state.open_community(0)
        cdef double margin = random_standard_exponential(self.rng), merged
        cdef Normal union_, part
        cdef bint accepted
        self.collect(self.communities, i, j)
        if first == second:
            margin -= self.weigh_community(first, False, &union_)
            self.allocate_nodes(a, b, union_.mean, False, -INFINITY)
            margin += self.weigh_community(a, True, &part)
            margin += self.weigh_community(b, True, &part)
            margin += log_split_prior(self.communities, self.sides[0], self.sides[1])
            accepted = self.record(SPLIT, margin - self.log_proposal > 0)
        else:
            if self.communities.sizes[first] > self.communities.sizes[second]:
                self.unite(a, first)
            else:
                self.unite(a, second)
            margin += self.weigh_community(a, True, &union_)
            margin -= self.weigh_community(first, False, &part)
            margin -= self.weigh_community(second, False, &part)
            margin -= log_split_prior(
                self.communities,
                self.communities.sizes[first],
                self.communities.sizes[second],
            )
            merged = self.communities.effects[a]
            if margin > 0:
                self.discard(a)
                self.allocate_nodes(a, b, union_.mean, True, -margin)
                margin += self.log_proposal
            accepted = self.record(MERGE, margin > 0)
        self.discard(a)
        self.discard(b)
        if accepted:
            self.communities.effects[first] = (
                self.communities.effects[a] if first == second else merged
            )
        for i in range(self.n_items):
            j = self.items[i]
            if accepted and self.marks[j] == b:
                self.state.move_node(j, b if first == second else first)
            self.marks[j] = OUTSIDE
        if self.communities.sizes[b] == 0:
            self.communities.close(b)
        self.communities.close(a)
        return 0
