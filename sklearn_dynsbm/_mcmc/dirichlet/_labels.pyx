"""Updates of one node's labels, by algorithm 8 of Neal (2000).

Community and popularity compete to explain a node's edges. A node that is alone and
popular may fit far better in a community at a lower level, yet fit worse after either
change by itself. So the two are also drawn together.
"""

import numpy as np

from libc.math cimport INFINITY, exp, log
from libc.stdint cimport int32_t, int64_t
from numpy.random.c_distributions cimport random_standard_exponential

from .._random cimport uniform
from ._blocks cimport ALL, PAIRS, Blocks, Move, weigh
from ._chain cimport NEGLIGIBLE, NEIGHBOUR, WIDTH, draw_normal

# Valuing a new level is the dearest part of a unit's update, so only one update in
# this many may open or close one. Each kind of update keeps the posterior.
cdef enum:
    OPENING_INTERVAL = 3


cdef class LabelMoves(Move):
    """Draws a community, a level, or a community with the levels summed out.

    ``joint[layer, a, k]`` is the node's log-likelihood at level ``a`` in community
    ``k``, or alone if that is 0. ``others`` are the levels' sizes without the node.
    """

    def __init__(self, Blocks state):
        super().__init__(state)
        self.joint = np.zeros((self.n_layers, 1, 1))
        self.others = np.zeros(len(self.levels.sizes))
        self.drawn = np.zeros(self.n_layers, dtype=np.int32)

    cdef int make_room(self) except -1 nogil:
        """Let ``joint`` follow the state's tables as they grow."""
        cdef Py_ssize_t n_levels = self.state.field.shape[1]
        cdef Py_ssize_t n_blocks = self.state.field.shape[2]
        if self.joint.shape[1] != n_levels or self.joint.shape[2] != n_blocks:
            with gil:
                self.joint = np.zeros((self.n_layers, n_levels, n_blocks))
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
        cdef Py_ssize_t stride = self.state.logs.shape[1] * self.state.logs.shape[2], layer, unit
        cdef Py_ssize_t own = communities[node], a, j, k, r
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
                times, field = self.state.attendance(node, r), &self.state.field[r, a, 0]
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

    cdef void score_levels(self, int32_t k) noexcept nogil:
        """Set each level's score to the log-likelihood of the profile in it."""
        cdef const int32_t *slots = &self.levels.slots[0]
        cdef const double *everyone = &self.state.profile[0, 0, 0]
        cdef const double *inside = &self.state.profile[1, 0, 0]
        cdef const double *logs
        cdef const double *gains
        cdef Py_ssize_t i, j, b, column
        cdef double sums[WIDTH]
        for i in range(self.levels.n):
            logs = &self.state.logs[ALL, slots[i], 0, 0]
            gains = &self.state.logs[k, slots[i], 0, 0]
            sums[0] = sums[1] = sums[2] = sums[3] = 0
            for j in range(self.levels.n):
                b = WIDTH * slots[j]
                for column in range(WIDTH):
                    sums[column] += (
                        everyone[b + column] * logs[b + column]
                        + inside[b + column] * gains[b + column]
                    )
            self.levels.scores[slots[i]] = (sums[0] + sums[2]) + (sums[1] + sums[3])

    cdef int draw_communities(self) except -1 nogil:
        cdef Py_ssize_t node
        cdef int64_t cost = (
            self.state.dyads.shape[0] // self.n_nodes
            + (self.state.n_rosters + 4) * self.communities.n
        )
        for node in range(self.n_nodes):
            if not self.communities.is_due(node, self.rng):
                continue
            self.state.spend(cost)
            self.score_communities(node)
            self.state.transfer(node, self.communities.choose(node, self.rng))
        return 0

    cdef int draw_levels(self) except -1 nogil:
        cdef Py_ssize_t n_units = self.levels.labels.shape[0], unit, i, j
        cdef int32_t old, a, k
        cdef double candidate = 0
        cdef bint may_open
        cdef int64_t degree = self.state.dyads.shape[0] // n_units
        for unit in range(n_units):
            if not self.levels.is_due(unit, self.rng):
                continue
            self.state.spend(degree + self.levels.n * (self.levels.n + self.state.n_rosters + 10))
            k, old = self.state.community_of(unit), self.levels.labels[unit]
            may_open = uniform(self.rng) * OPENING_INTERVAL < 1
            if self.levels.sizes[old] == 1 and not may_open:
                continue
            self.state.read_profile(unit)
            self.score_levels(k)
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

    cdef void score_layer(self, Py_ssize_t layer, Py_ssize_t node) noexcept nogil:
        cdef Py_ssize_t unit = layer * self.n_nodes + node, i, j, a, b, k, r, column
        cdef Py_ssize_t own = self.communities.labels[node]
        cdef const int32_t *record = self.state.records(unit)
        cdef const int32_t *end = self.state.records(unit + 1)
        cdef const int32_t *slots = &self.levels.slots[0]
        cdef const double *logs
        cdef double *scores
        cdef double alone, times
        self.state.read_profile(unit)
        for i in range(self.levels.n):
            a, alone = slots[i], 0
            for j in range(self.levels.n):
                b = slots[j]
                for column in range(WIDTH):
                    alone += self.state.profile[0, b, column] * self.state.logs[ALL, a, b, column]
            for k in range(self.joint.shape[2]):
                self.joint[layer, a, k] = alone
            b = self.levels.labels[unit]
            for r in range(layer, self.state.rosters_until(layer)):
                times = self.state.attendance(node, r)
                for k in range(self.joint.shape[2]):
                    self.joint[layer, a, k] += times * self.state.field[r, a, k]
                self.joint[layer, a, own] -= times * self.state.logs[own, a, b, PAIRS]
        while record != end:
            j = record[NEIGHBOUR]
            k, b = self.communities.labels[j], self.levels.labels[unit - node + j]
            logs, scores = &self.state.logs[k, b, 0, 0], &self.joint[layer, 0, k]
            for i in range(self.levels.n):
                a = slots[i]
                scores[a * self.joint.shape[2]] += weigh(record, logs + WIDTH * a)
            record += WIDTH

    cdef double sum_levels(self, Py_ssize_t layer, int32_t k) noexcept nogil:
        """Return the log of the sum over levels, leaving its running totals."""
        cdef double top = -INFINITY, total = 0, gap
        cdef Py_ssize_t i, a
        for i in range(self.levels.n):
            top = max(top, self.joint[layer, self.levels.slots[i], k])
        for i in range(self.levels.n):
            a = self.levels.slots[i]
            gap = self.joint[layer, a, k] - top
            if gap > NEGLIGIBLE:
                total += self.others[a] * exp(gap) if gap < 0 else self.others[a]
            self.levels.weights[i] = total
        return top + log(total)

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
        """Make the step, unless the node is all that some level has."""
        cdef int32_t old = self.communities.labels[node], k
        cdef Py_ssize_t n = self.n_nodes, layer, i
        cdef double margin, total
        self.make_room()
        for i in range(self.levels.n):
            self.others[self.levels.slots[i]] = self.levels.sizes[self.levels.slots[i]]
        for layer in range(self.n_layers):
            self.drawn[layer] = self.levels.labels[layer * n + node]
            self.others[self.drawn[layer]] -= 1
            if self.others[self.drawn[layer]] == 0:
                return 0
        margin = random_standard_exponential(self.rng) - self.crowding()

        for layer in range(self.n_layers):
            self.score_layer(layer, node)
            self.state.spend(
                self.levels.n
                * (self.state.count_dyads(layer * n + node) + 5 * self.communities.n + 10)
            )
        for i in range(self.communities.n + 1):
            k, total = self.communities.slots[i - 1] if i else 0, 0
            for layer in range(self.n_layers):
                total += self.sum_levels(layer, k)
            self.communities.scores[k] = total
        k = self.communities.choose(node, self.rng)
        for layer in range(self.n_layers):
            self.sum_levels(layer, k)
            total, i = self.levels.weights[self.levels.n - 1] * uniform(self.rng), 0
            while self.levels.weights[i] <= total and i < self.levels.n - 1:
                i += 1
            self.drawn[layer] = self.levels.slots[i]
        if margin + self.crowding() <= 0:
            return 0

        self.state.shift_field(node, old, -1)
        for layer in range(self.n_layers):
            if self.drawn[layer] != self.levels.labels[layer * n + node]:
                self.state.read_profile(layer * n + node)
                self.state.move_unit(layer * n + node, self.drawn[layer])
        self.state.shift_field(node, old, 1)
        return self.state.transfer(node, k)
