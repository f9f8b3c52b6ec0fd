"""Updates of one label or one effect at a time, from the block counts."""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t

from .._random cimport uniform
from ._blocks cimport ALL, PAIRS, BlockChain, padded, weigh
from ._chain cimport DISSOLVED, KEPT, NEIGHBOUR, WIDTH, draw_normal
from ._probit cimport Normal

# Valuing a new level is the dearest part of a unit's update, so only one update in
# this many may open or close one. Each kind of update keeps the posterior.
cdef enum:
    OPENING_INTERVAL = 3


cdef class GibbsChain(BlockChain):
    """Algorithm 8 of Neal (2000) for the labels, and slice steps for the effects.

    ``field[roster, a, k]`` is the log-likelihood that a unit of level ``a`` with no
    edges gains in one snapshot by joining community ``k``. It is current while
    communities are drawn.
    """

    def __cinit__(self):
        self.field = np.zeros((1, 1, 1))

    cdef int resize(self, Py_ssize_t n_blocks, Py_ssize_t n_levels) except -1:
        self.field = padded(self.field, (self.n_rosters, n_levels, n_blocks))
        return BlockChain.resize(self, n_blocks, n_levels)

    cdef int tabulate_all(self) except -1 nogil:
        cdef Py_ssize_t i
        self.tabulate_block(ALL)
        for i in range(self.communities.n):
            self.tabulate_block(self.communities.slots[i])
            self.reset_field(self.communities.slots[i])
        return 0

    cdef int reset_field(self, int32_t k) except -1 nogil:
        cdef Py_ssize_t r, i, j
        cdef int32_t a, b
        cdef double total
        for r in range(self.n_rosters):
            for i in range(self.levels.n):
                a, total = self.levels.slots[i], 0
                for j in range(self.levels.n):
                    b = self.levels.slots[j]
                    total += self.members[k, r, b] * self.logs[k, a, b, PAIRS]
                self.field[r, a, k] = total
        return self.spend(self.n_rosters * self.levels.n * self.levels.n)

    cdef void shift_field(self, Py_ssize_t node, int32_t k, double sign) noexcept nogil:
        cdef Py_ssize_t r, i
        cdef int32_t a, b
        for r in range(self.n_rosters):
            if not self.attends[node, r]:
                continue
            b = self.levels.labels[self.roster_layer(r) * self.n_nodes + node]
            for i in range(self.levels.n):
                a = self.levels.slots[i]
                self.field[r, a, k] += sign * self.logs[k, b, a, PAIRS]

    cdef int transfer(self, Py_ssize_t node, int32_t k) except -1 nogil:
        """Put a node in community k, or alone if k is 0, keeping the field current."""
        cdef int32_t old = self.communities.labels[node]
        if k == old or (k == 0 and self.communities.sizes[old] == 1):
            return 0
        if k == 0:
            k = self.open_community(draw_normal(self.rng, self.communities.prior))
            self.tabulate_block(k)
            self.reset_field(k)
        self.shift_field(node, old, -1)
        self.shift_field(node, k, 1)
        self.move_node(node, k)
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
        cdef Py_ssize_t stride = self.logs.shape[1] * self.logs.shape[2], layer, unit
        cdef Py_ssize_t own = communities[node], a, j, k, r
        cdef double times
        cdef Py_ssize_t n_slots = min(
            self.field.shape[2], self.communities.scores.shape[0]
        )
        for k in range(n_slots):
            scores[k] = 0
        for layer in range(self.n_layers):
            unit = layer * self.n_nodes + node
            levels = &self.levels.labels[unit - node]
            a = levels[node]
            for r in range(layer, self.rosters_until(layer)):
                times, field = self.attendance(node, r), &self.field[r, a, 0]
                for k in range(n_slots):
                    scores[k] += times * field[k]
                scores[own] -= times * self.logs[own, a, a, PAIRS]
            logs = &self.logs[0, a, 0, 0]
            record, end = self.records(unit), self.records(unit + 1)
            while record != end:
                j = record[NEIGHBOUR]
                k = communities[j]
                scores[k] += weigh(record, logs + WIDTH * (k * stride + levels[j]))
                record += WIDTH

    cdef void score_levels(self, int32_t k) noexcept nogil:
        """Set each level's score to the log-likelihood of the profile in it."""
        cdef const int32_t *slots = &self.levels.slots[0]
        cdef const double *everyone = &self.profile[0, 0, 0]
        cdef const double *inside = &self.profile[1, 0, 0]
        cdef const double *logs
        cdef const double *gains
        cdef Py_ssize_t i, j, b, column
        cdef double sums[WIDTH]
        for i in range(self.levels.n):
            logs = &self.logs[ALL, slots[i], 0, 0]
            gains = &self.logs[k, slots[i], 0, 0]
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
            self.dyads.shape[0] // self.n_nodes
            + (self.n_rosters + 4) * self.communities.n
        )
        for node in range(self.n_nodes):
            if not self.communities.is_due(node, self.rng):
                continue
            self.spend(cost)
            self.score_communities(node)
            self.transfer(node, self.communities.choose(node, self.rng))
        return 0

    cdef int draw_levels(self) except -1 nogil:
        cdef Py_ssize_t n_units = self.levels.labels.shape[0], unit, i, j
        cdef int32_t old, a, k
        cdef double candidate = 0
        cdef bint may_open
        cdef int64_t degree = self.dyads.shape[0] // n_units
        for unit in range(n_units):
            if not self.levels.is_due(unit, self.rng):
                continue
            self.spend(degree + self.levels.n * (self.levels.n + self.n_rosters + 10))
            k, old = self.community_of(unit), self.levels.labels[unit]
            may_open = uniform(self.rng) * OPENING_INTERVAL < 1
            if self.levels.sizes[old] == 1 and not may_open:
                continue
            self.read_profile(unit)
            self.score_levels(k)
            # The one auxiliary level is the unit's own if it is alone there.
            if not may_open:
                self.levels.scores[0] = -INFINITY
            elif self.levels.sizes[old] == 1:
                self.levels.scores[0] = self.levels.scores[old]
            else:
                candidate = draw_normal(self.rng, self.levels.prior)
                self.trace_profile(k)
                self.levels.scores[0] = self.line.log_likelihood(candidate)
            a = self.levels.choose(unit, self.rng)
            if a == old or (a == 0 and self.levels.sizes[old] == 1):
                continue
            if a == 0:
                a = self.open_level(candidate)
                for j in range(self.levels.n):
                    self.tabulate(ALL, a, self.levels.slots[j])
                    for i in range(self.communities.n):
                        k = self.communities.slots[i]
                        self.tabulate(k, a, self.levels.slots[j])
            self.move_unit(unit, a)
        return 0

    cdef int draw_effects(self) except -1 nogil:
        cdef Py_ssize_t i
        cdef int32_t k, a
        cdef double effect
        for i in range(self.communities.n):
            k = self.communities.slots[i]
            if self.communities.sizes[k] == 1:
                effect = draw_normal(self.rng, self.communities.prior)
            else:
                self.trace_community(k)
                effect = self.line.slice(
                    self.communities.prior, self.communities.effects[k], self.rng
                )
            self.communities.effects[k] = effect
        if self.has_popularity:
            for i in range(self.levels.n):
                a = self.levels.slots[i]
                effect, self.levels.effects[a] = self.levels.effects[a], 0
                self.trace_levels(a, a)
                self.levels.effects[a] = self.line.slice(
                    self.levels.prior, effect, self.rng
                )
            self.draw_offset()
        return self.draw_persistence() if self.has_lag else 0

    cdef int draw_offset(self) except -1 nogil:
        """Add x to every popularity and take 2x from every community effect.

        Only pairs across communities feel this, so where those are few it is a ridge
        that steps in one effect would take long to travel.
        """
        cdef double level_precision = self.levels.prior.precision
        cdef double community_precision = self.communities.prior.precision
        cdef Normal prior = Normal(
            0,
            self.levels.n * level_precision
            + 4 * self.communities.n * community_precision,
        )
        cdef Py_ssize_t i, j
        cdef double x
        self.line.n_terms = 0
        for i in range(self.levels.n):
            prior.mean -= level_precision * self.levels.effects[self.levels.slots[i]]
            for j in range(i + 1):
                self.add_levels(self.levels.slots[i], self.levels.slots[j], 2, False)
        for i in range(self.communities.n):
            x = self.communities.effects[self.communities.slots[i]]
            prior.mean += 2 * community_precision * x
        prior.mean /= prior.precision
        x = self.line.slice(prior, 0, self.rng)
        for i in range(self.levels.n):
            self.levels.effects[self.levels.slots[i]] += x
        for i in range(self.communities.n):
            self.communities.effects[self.communities.slots[i]] -= 2 * x
        return 0

    cdef int draw_persistence(self) except -1 nogil:
        cdef Py_ssize_t i, j, c
        cdef int32_t a, b, k
        cdef double mean, kept, dissolved, effect
        cdef const double *counts
        self.line.n_terms = 0
        for i in range(self.levels.n):
            for j in range(i + 1):
                a, b = self.levels.slots[i], self.levels.slots[j]
                mean = self.levels.effects[a] + self.levels.effects[b]
                counts = self.cell(ALL, a, b)
                kept, dissolved = counts[KEPT], counts[DISSOLVED]
                for c in range(self.communities.n):
                    k = self.communities.slots[c]
                    counts, effect = self.cell(k, a, b), self.communities.effects[k]
                    kept -= counts[KEPT]
                    dissolved -= counts[DISSOLVED]
                    self.line.add(counts[KEPT], mean + effect, 1)
                    self.line.add(counts[DISSOLVED], -mean - effect, -1)
                self.line.add(kept, mean, 1)
                self.line.add(dissolved, -mean, -1)
        self.persistence = self.line.slice(
            self.persistence_prior, self.persistence, self.rng
        )
        return 0

    def run_effects(self, Py_ssize_t n_draws):
        """Draw community effects, popularities and persistence, with labels fixed."""
        cdef Py_ssize_t n_communities = self.communities.n, n_levels = self.levels.n
        cdef double[:, ::1] draws = np.empty((n_draws, n_communities + n_levels + 1))
        cdef Py_ssize_t draw, i
        with nogil:
            for draw in range(n_draws):
                self.draw_effects()
                for i in range(n_communities):
                    draws[draw, i] = self.communities.effects[self.communities.slots[i]]
                for i in range(n_levels):
                    draws[draw, n_communities + i] = (
                        self.levels.effects[self.levels.slots[i]]
                    )
                draws[draw, n_communities + n_levels] = self.persistence
        return np.split(draws, [n_communities, n_communities + n_levels], axis=1)
