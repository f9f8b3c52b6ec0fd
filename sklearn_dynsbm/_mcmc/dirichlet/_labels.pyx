"""Updates of one node's labels, by algorithm 8 of Neal (2000).

Community and popularity compete to explain a node's edges. A node that is alone and
popular may fit far better in a community at a lower level, yet fit worse after either
change by itself. So the two are also drawn together.
"""

import numpy as np

from libc.math cimport INFINITY, log
from libc.stdint cimport int32_t, int64_t

from .._random cimport metropolis, uniform
from ._blocks cimport ALL, PAIRS, Blocks, Move, add_record, weigh
from ._chain cimport (
    N_LANES,
    NEIGHBOUR,
    WIDTH,
    draw_index,
    exponentiate,
    log_weight,
)
from ._probit cimport draw_normal

# A product of sums over layers is turned into a logarithm before it can overflow.
cdef double LARGEST_FACTOR = 1e50

# Valuing a new level is the dearest part of a unit's update, so only one update in
# this many may open or close one. Each kind of update keeps the posterior.
cdef enum:
    OPENING_INTERVAL = 3


cdef class LabelMoves(Move):
    """Draws a community, a level, or a community with the levels summed out.

    ``joint[layer]`` has a row for each community, then one for being alone, with a
    node's weight at each level. Both go by position among the open slots. ``others``
    are the levels' sizes without the node. ``tallies`` sums a unit's records by the
    slots of community and level, and ``touched`` lists the cells in use.
    """

    def __init__(self, Blocks state):
        super().__init__(state)
        self.tallies = np.zeros((0, 0, WIDTH), dtype=np.uint32)
        self.others = np.zeros(len(self.levels.sizes))
        self.drawn = np.zeros(self.n_layers, dtype=np.int32)

    cdef int make_room(self) except -1 nogil:
        """Let the workspace follow the state's tables as they grow."""
        cdef Py_ssize_t n_blocks = self.state.logs.shape[0]
        cdef Py_ssize_t n_levels = self.state.logs.shape[1]
        if self.tallies.shape[0] != n_blocks or self.tallies.shape[1] != n_levels:
            with gil:
                self.tallies = np.zeros((n_blocks, n_levels, WIDTH), dtype=np.uint32)
                self.is_touched = np.zeros((n_blocks, n_levels), dtype=np.int32)
                self.touched = np.zeros((n_blocks * n_levels + 1, 2), dtype=np.int32)
                self.joint = np.zeros((self.n_layers, n_blocks * n_levels + N_LANES))
        return 0

    cdef void score_communities(self, Py_ssize_t node) noexcept nogil:
        """Set each community's score to the node's gain in it over being alone."""
        cdef const int32_t *communities = &self.communities.labels[0]
        cdef const int32_t *levels
        cdef const int32_t *record
        cdef const int32_t *end
        cdef const double *logs
        cdef const double *field
        cdef double *scores = &self.communities.scores[0]
        cdef Py_ssize_t stride = self.state.logs.shape[1] * self.state.logs.shape[2]
        cdef Py_ssize_t own = communities[node], layer, unit, a, j, k, r
        cdef double times
        cdef Py_ssize_t n_slots = min(
            self.state.field.shape[2], self.communities.scores.shape[0]
        )
        for k in range(n_slots):
            scores[k] = 0
        for layer in range(self.n_layers):
            unit = layer * self.n_nodes + node
            levels = &self.levels.labels[unit - node]
            a = levels[node]
            for r in range(layer, self.state.rosters_until(layer)):
                times = self.state.attendance(node, r)
                field = &self.state.field[r, a, 0]
                for k in range(n_slots):
                    scores[k] += times * field[k]
                scores[own] -= times * self.state.logs[own, a, a, PAIRS]
            logs = &self.state.logs[0, a, 0, 0]
            record, end = self.state.records(unit), self.state.records(unit + 1)
            while record != end:
                j = record[NEIGHBOUR]
                k = communities[j]
                scores[k] += weigh(record, logs + WIDTH * (k * stride + levels[j]))
                record += WIDTH

    cdef double score_level(self, int32_t k, int32_t a) noexcept nogil:
        """Return what block k adds to the log-likelihood of the profile at level a."""
        cdef const double *counts = &self.state.profile[k != ALL, 0, 0]
        cdef const double *logs = &self.state.logs[k, a, 0, 0]
        cdef Py_ssize_t j, b, column
        cdef double sums[WIDTH]
        sums[0] = sums[1] = sums[2] = sums[3] = 0
        for j in range(self.levels.n):
            b = WIDTH * self.levels.slots[j]
            for column in range(WIDTH):
                sums[column] += counts[b + column] * logs[b + column]
        return (sums[0] + sums[2]) + (sums[1] + sums[3])

    cdef int draw_community(self, Py_ssize_t node) except -1 nogil:
        self.state.spend(
            self.n_layers * self.state.count_dyads(node)
            + (self.state.n_rosters + 4) * self.communities.n
        )
        self.score_communities(node)
        return self.state.transfer(node, self.communities.choose(node, self.rng))

    cdef int draw_levels(self, double share) except -1 nogil:
        """Update the units that may open or close a level, and a share of the rest."""
        cdef Py_ssize_t n_units = self.levels.labels.shape[0], unit, i, j
        cdef int32_t old, a, k
        cdef double candidate = 0
        cdef bint may_open
        cdef int64_t degree = self.state.dyads.shape[0] // n_units
        for unit in range(n_units):
            if not self.levels.is_due(unit, self.rng):
                continue
            k, old = self.state.community_of(unit), self.levels.labels[unit]
            may_open = uniform(self.rng) * OPENING_INTERVAL < 1
            if not may_open and (
                self.levels.sizes[old] == 1 or uniform(self.rng) >= share
            ):
                continue
            self.state.spend(
                degree + self.levels.n * (self.levels.n + self.state.n_rosters + 10)
            )
            self.state.read_profile(unit)
            for i in range(self.levels.n):
                a = self.levels.slots[i]
                self.levels.scores[a] = self.score_level(ALL, a)
                self.levels.scores[a] += self.score_level(k, a)
            # The one auxiliary level is the unit's own if it is alone there.
            if not may_open:
                self.levels.scores[0] = -INFINITY
            elif self.levels.sizes[old] == 1:
                self.levels.scores[0] = self.levels.scores[old]
            else:
                candidate = draw_normal(self.rng, self.levels.prior)
                self.state.trace_profile(k)
                self.levels.scores[0] = self.line.log_likelihood(candidate)
            a = self.levels.choose(unit, self.rng)
            if a == old or (a == 0 and self.levels.sizes[old] == 1):
                continue
            if a == 0:
                a = self.state.open_level(candidate)
                for j in range(self.levels.n):
                    self.state.tabulate(ALL, a, self.levels.slots[j])
                    for i in range(self.communities.n):
                        k = self.communities.slots[i]
                        self.state.tabulate(k, a, self.levels.slots[j])
            self.state.move_unit(unit, a)
        return 0

    cdef void add_edges(self, Py_ssize_t layer, Py_ssize_t node) noexcept nogil:
        """Add to ``joint`` what a unit's edges gain from each community."""
        cdef Py_ssize_t first = layer * self.n_nodes, n = self.levels.n, n_touched = 0
        cdef const int32_t *record = self.state.records(first + node)
        cdef const int32_t *end = self.state.records(first + node + 1)
        cdef const int32_t *slots = &self.levels.slots[0]
        cdef const double *logs
        cdef double *row
        cdef int32_t counts[WIDTH]
        cdef Py_ssize_t cell, i
        cdef int32_t k, b
        while record != end:
            k = self.communities.labels[record[NEIGHBOUR]]
            b = self.levels.labels[first + record[NEIGHBOUR]]
            self.touched[n_touched, 0], self.touched[n_touched, 1] = k, b
            n_touched += 1 - self.is_touched[k, b]
            self.is_touched[k, b] = 1
            add_record(&self.tallies[k, b, 0], record)
            record += WIDTH
        for cell in range(n_touched):
            k, b = self.touched[cell, 0], self.touched[cell, 1]
            self.is_touched[k, b] = 0
            for i in range(WIDTH):
                counts[i], self.tallies[k, b, i] = <int32_t>self.tallies[k, b, i], 0
            row = &self.joint[layer, n * self.communities.positions[k]]
            logs = &self.state.logs[k, b, 0, 0]
            for i in range(n):
                row[i] += weigh(counts, logs + WIDTH * slots[i])

    cdef void score_layer(self, Py_ssize_t layer, Py_ssize_t node) noexcept nogil:
        """Set ``joint[layer]`` to log-likelihoods."""
        cdef Py_ssize_t unit = layer * self.n_nodes + node, i, j, r
        cdef Py_ssize_t n = self.levels.n, n_communities = self.communities.n
        cdef int32_t own = self.communities.labels[node]
        cdef int32_t a, b = self.levels.labels[unit]
        cdef const int32_t *slots = &self.communities.slots[0]
        cdef const double *field
        cdef double *column
        cdef double alone, times
        self.state.read_profile(unit)
        for i in range(n):
            a, column = self.levels.slots[i], &self.joint[layer, i]
            alone = self.score_level(ALL, a)
            for j in range(n_communities + 1):
                column[n * j] = alone
            for r in range(layer, self.state.rosters_until(layer)):
                times = self.state.attendance(node, r)
                field = &self.state.field[r, a, 0]
                for j in range(n_communities):
                    column[n * j] += times * field[slots[j]]
                column[n * self.communities.positions[own]] -= (
                    times * self.state.logs[own, a, b, PAIRS]
                )
        self.add_edges(layer, node)

    cdef void sum_levels(self, Py_ssize_t layer) noexcept nogil:
        """Turn ``joint[layer]`` into weights, and multiply each community's by them."""
        cdef Py_ssize_t n = self.levels.n, n_communities = self.communities.n, i, j
        cdef double *row
        cdef double top, total
        cdef int32_t k
        for j in range(n_communities + 1):
            row, top = &self.joint[layer, n * j], -INFINITY
            for i in range(n):
                top = max(top, row[i])
            for i in range(n):
                row[i] = log_weight(row[i] - top)
            k = self.communities.slots[j] if j < n_communities else 0
            self.communities.scores[k] += top
        exponentiate(&self.joint[layer, 0], n * (n_communities + 1))
        for j in range(n_communities + 1):
            row, total = &self.joint[layer, n * j], 0
            for i in range(n):
                row[i] *= self.others[i]
                total += row[i]
            k = self.communities.slots[j] if j < n_communities else 0
            self.communities.factors[k] *= total
            if self.communities.factors[k] > LARGEST_FACTOR:
                self.communities.scores[k] += log(self.communities.factors[k])
                self.communities.factors[k] = 1

    cdef double crowding(self) noexcept nogil:
        """Return the log prior of the drawn levels over that of independent ones.

        Under the Dirichlet process a node's units attract one another.
        """
        cdef double total = 0
        cdef Py_ssize_t layer, a
        for layer in range(self.n_layers):
            self.levels.scores[self.drawn[layer]] = 0
        for layer in range(self.n_layers):
            a = self.drawn[layer]
            if self.levels.scores[a]:
                total += log(1 + self.levels.scores[a] / self.others[a])
            self.levels.scores[a] += 1
        return total

    cdef int draw_jointly(self, Py_ssize_t node) except -1 nogil:
        """Make the step; if the node is all that some level has, keep its levels."""
        cdef int32_t old = self.communities.labels[node], k, a
        cdef Py_ssize_t n = self.levels.n, layer, unit, i, position, n_slots
        cdef const double *row
        cdef double before, total
        for i in range(n):
            self.others[i] = self.levels.sizes[self.levels.slots[i]]
        for layer in range(self.n_layers):
            i = self.levels.positions[self.levels.labels[layer * self.n_nodes + node]]
            self.drawn[layer] = <int32_t>i
            self.others[i] -= 1
            if self.others[i] == 0:
                return self.draw_community(node)
        before = self.crowding()

        self.make_room()
        n_slots = min(self.tallies.shape[0], self.communities.scores.shape[0])
        for i in range(n_slots):
            self.communities.scores[i] = 0
        for layer in range(self.n_layers):
            self.score_layer(layer, node)
            self.sum_levels(layer)
            self.state.spend(
                n * (n + 5 * self.communities.n) + self.state.count_dyads(node)
            )
        k = self.communities.choose(node, self.rng)
        for i in range(n_slots):
            self.communities.factors[i] = 1
        position = self.communities.positions[k] if k else self.communities.n
        for layer in range(self.n_layers):
            row, total = &self.joint[layer, n * position], 0
            for i in range(n):
                total += row[i]
            self.drawn[layer] = <int32_t>draw_index(self.rng, row, n, total)
        if not metropolis(self.rng, self.crowding() - before):
            return 0

        for layer in range(self.n_layers):
            unit, a = layer * self.n_nodes + node, self.levels.slots[self.drawn[layer]]
            if a == self.levels.labels[unit]:
                continue
            if self.n_layers > 1:
                self.state.read_profile(unit)
            self.state.shift_field(unit, old, -1)
            self.state.move_unit(unit, a)
            self.state.shift_field(unit, old, 1)
        return self.state.transfer(node, k)
