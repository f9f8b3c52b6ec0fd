"""Split-merge moves by sequential allocation (Dahl, 2003), for both partitions.

A split deals a cluster's items between two anchors, one at a time, and a merge undoes
it. Effects are proposed from Laplace approximations. A merge must also find the
probability of the allocation that it undoes; as that is at most one, most merges are
refused before it is computed. ``margin`` is the log acceptance ratio so far, less the
log of the uniform draw that it must beat.
"""

import numpy as np

cimport cython
from libc.math cimport exp, log, log1p
from libc.stdint cimport int32_t, int64_t
from numpy.random.c_distributions cimport random_standard_exponential
from scipy.special.cython_special cimport gammaln

from ._blocks cimport PAIRS, weigh
from ._chain cimport NEIGHBOUR, WIDTH, Clusters, below, draw_normal, uniform
from ._joint cimport JointChain
from ._probit cimport Derivatives, Normal, log_density

cdef enum:
    # What `marks` holds for a node that has no side yet; sides are positive slots.
    OUTSIDE = 0
    UNSEEN = -1
    QUEUED = -2
    # A merge of levels is mostly refused from the counts, so it is the cheaper move.
    MERGES_PER_SPLIT = 3

cdef enum:
    COMMUNITY_SPLIT
    COMMUNITY_MERGE
    LEVEL_SPLIT
    LEVEL_MERGE

cdef struct Popularities:
    double a, b, merged

_MOVES = ("community_split", "community_merge", "popularity_split", "popularity_merge")


cdef inline double log_split_prior(
    Clusters clusters, double size_a, double size_b
) noexcept nogil:
    """The prior odds of two clusters against their union."""
    return (
        log(clusters.concentration)
        + gammaln(size_a) + gammaln(size_b) - gammaln(size_a + size_b)
    )


@cython.final
cdef class CollapsedChain(JointChain):
    """A chain whose sweep makes the moves of a ``Schedule``."""

    cdef Py_ssize_t n_community_moves, n_level_moves
    cdef double joint_share
    cdef bint single_site
    # The items of the clusters in question, anchors first, and the side of each.
    cdef int64_t[::1] items, queue
    cdef Py_ssize_t n_items, n_queued
    cdef int32_t[::1] marks
    cdef int64_t[:, ::1] outcomes
    # The sizes of the two sides, and the log-probability of the allocation so far.
    cdef double sides[2]
    cdef double log_proposal

    def __init__(self, data, priors, start, rng, progress, schedule):
        super().__init__(data, priors, start, rng, progress)
        self.n_community_moves = schedule.n_community_moves
        self.n_level_moves = schedule.n_level_moves
        self.joint_share, self.single_site = schedule.joint_share, schedule.single_site
        self.items = np.empty(self.n_layers * self.n_nodes + 1, dtype=np.int64)
        self.queue = np.empty(self.n_nodes, dtype=np.int64)
        self.marks = np.zeros(self.n_layers * self.n_nodes, dtype=np.int32)
        self.outcomes = np.zeros((len(_MOVES), 2), dtype=np.int64)

    def moves(self):
        return dict(zip(_MOVES, map(tuple, np.asarray(self.outcomes).tolist())))

    cdef int sweep(self) except -1 nogil:
        cdef Py_ssize_t node
        self.tabulate_all()
        for node in range(self.n_nodes):
            if uniform(self.rng) < self.joint_share:
                self.draw_jointly(node)
        if self.single_site:
            self.draw_communities()
            self.draw_levels()
        for _ in range(self.n_community_moves):
            self.propose_communities()
        for _ in range(self.n_level_moves):
            self.propose_levels()
        return self.draw_effects()

    cdef bint record(self, Py_ssize_t move, bint accepted) noexcept nogil:
        self.outcomes[move, 0] += accepted
        self.outcomes[move, 1] += 1
        return accepted

    cdef int collect(
        self, Clusters clusters, Py_ssize_t i, Py_ssize_t j
    ) except -1 nogil:
        cdef int32_t a = clusters.labels[i], b = clusters.labels[j], label
        cdef const int32_t *labels = &clusters.labels[0]
        cdef int64_t *items = &self.items[0]
        cdef Py_ssize_t item, n = 2
        items[0], items[1] = i, j
        # Without a branch: each item is written, and kept if it belongs.
        for item in range(clusters.labels.shape[0]):
            label, items[n] = labels[item], item
            n += ((label == a) | (label == b)) & (item != i) & (item != j)
        self.n_items = n
        return self.spend(clusters.labels.shape[0])

    cdef inline bint pick_second(self, double gain, int forced) noexcept nogil:
        """Draw one of two sides, unless it is forced, and charge its probability."""
        cdef double odds = self.sides[1] / self.sides[0] * exp(min(max(gain, -30), 30))
        cdef bint second = forced
        if forced < 0:
            second = uniform(self.rng) * (1 + odds) < odds
        self.log_proposal += log((odds if second else 1) / (1 + odds))
        return second

    # Communities

    cdef Py_ssize_t draw_partner(self, Py_ssize_t node) noexcept nogil:
        """Draw any node, or one a short walk away, whose community is of interest."""
        cdef Py_ssize_t first = below(self.rng, self.n_layers) * self.n_nodes
        cdef Py_ssize_t other = node
        cdef int64_t start, degree
        for _ in range(below(self.rng, 4)):
            start = self.indptr[first + other]
            degree = self.count_dyads(first + other)
            if degree:
                other = self.dyads[start + below(self.rng, degree), NEIGHBOUR]
        if other == node:
            other = (node + 1 + below(self.rng, self.n_nodes - 1)) % self.n_nodes
        return other

    cdef double weigh_community(
        self, int32_t k, bint draw, Normal *proposal
    ) except? -1 nogil:
        """Return the importance weight of block k's effect, drawn first if asked."""
        self.trace_community(k)
        proposal[0] = self.line.laplace(self.communities.prior, 1)
        if draw:
            self.communities.effects[k] = draw_normal(self.rng, proposal[0])
        cdef double effect = self.communities.effects[k]
        return (
            self.line.log_likelihood(effect) - self.line.log_likelihood(0)
            + log_density(self.communities.prior, effect)
            - log_density(proposal[0], effect)
        )

    cdef void discard(self, int32_t k) noexcept nogil:
        """Erase the counts of a trial community."""
        cdef Py_ssize_t i, j, column
        cdef int32_t a
        for i in range(self.levels.n):
            a = self.levels.slots[i]
            for j in range(self.n_layers):
                self.members[k, j, a] = 0
            for j in range(i + 1):
                for column in range(4):
                    self.cell(k, a, self.levels.slots[j])[column] = 0

    cdef int allocate_nodes(
        self, int32_t a, int32_t b, double centre, bint forced
    ) except -1 nogil:
        """Deal the items to trial communities a and b, growing out from the anchors.

        The order and the trial effects depend on the union alone, never on the sides.
        """
        cdef int32_t second = self.communities.labels[self.items[1]], k
        cdef Py_ssize_t done, unseen = 0, node, i
        cdef double gain
        cdef bint side
        for i in range(2):
            k = b if i else a
            self.communities.effects[k] = draw_normal(self.rng, Normal(centre + 0.5, 4))
            self.tabulate_block(k)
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
                self.spend(20 + self.count_dyads(i * self.n_nodes + node))
            if done < 2:
                side = done
            else:
                side = self.pick_second(
                    gain, self.communities.labels[node] == second if forced else -1
                )
            self.sides[side] += 1
            self.marks[node] = k = b if side else a
            self.tally(node, k, &self.marks[0], 1)
        return 0

    cdef double visit(
        self, Py_ssize_t layer, Py_ssize_t node, int32_t a, int32_t b
    ) noexcept nogil:
        """Queue a node's unseen neighbours; return its gain in b less that in a."""
        cdef Py_ssize_t unit = layer * self.n_nodes + node, i, j
        cdef const int32_t *levels = &self.levels.labels[unit - node]
        cdef const int32_t *record = self.records(unit)
        cdef const int32_t *end = self.records(unit + 1)
        cdef const double *logs_a = &self.logs[a, levels[node], 0, 0]
        cdef const double *logs_b = &self.logs[b, levels[node], 0, 0]
        cdef int32_t *marks = &self.marks[0]
        cdef double total = 0
        for i in range(self.levels.n):
            j = self.levels.slots[i]
            total += self.members[b, layer, j] * logs_b[WIDTH * j + PAIRS]
            total -= self.members[a, layer, j] * logs_a[WIDTH * j + PAIRS]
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

    cdef int propose_communities(self) except -1 nogil:
        cdef Py_ssize_t i = below(self.rng, self.n_nodes), j = self.draw_partner(i)
        cdef int32_t first = self.communities.labels[i]
        cdef int32_t second = self.communities.labels[j]
        cdef int32_t a = self.open_community(0), b = self.open_community(0)
        cdef double margin = random_standard_exponential(self.rng), merged
        cdef Normal union_, part
        cdef bint accepted
        self.collect(self.communities, i, j)
        if first == second:
            margin -= self.weigh_community(first, False, &union_)
            self.allocate_nodes(a, b, union_.mean, False)
            margin += self.weigh_community(a, True, &part)
            margin += self.weigh_community(b, True, &part)
            margin += log_split_prior(self.communities, self.sides[0], self.sides[1])
            accepted = self.record(COMMUNITY_SPLIT, margin - self.log_proposal > 0)
        else:
            for i in range(self.n_items):
                self.marks[self.items[i]] = a
                self.tally(self.items[i], a, &self.marks[0], 1)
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
                self.allocate_nodes(a, b, union_.mean, True)
                margin += self.log_proposal
            accepted = self.record(COMMUNITY_MERGE, margin > 0)
        self.discard(a)
        self.discard(b)
        if accepted:
            self.communities.effects[first] = (
                self.communities.effects[a] if first == second else merged
            )
        for i in range(self.n_items):
            j = self.items[i]
            if accepted and self.marks[j] == b:
                self.move_node(j, b if first == second else first)
            self.marks[j] = OUTSIDE
        if self.communities.sizes[b] == 0:
            self.communities.close(b)
        self.communities.close(a)
        return 0

    # Popularity levels

    cdef int allocate_units(self, double centre, bint forced) except -1 nogil:
        """Mark the items 0 or 1 in random order, by a conjugate surrogate.

        A unit's log-likelihood is taken as quadratic about the merged popularity,
        which the levels in question must hold.
        """
        cdef int32_t second = self.levels.labels[self.items[1]]
        cdef double totals[2]
        cdef double precisions[2]
        cdef double gains[2]
        cdef Derivatives unit_fit
        cdef Py_ssize_t done, i, unit, side
        self.log_proposal = 0
        for side in range(2):
            self.sides[side], precisions[side] = 0, self.levels.prior.precision
            totals[side] = -centre * self.levels.prior.precision
        for done in range(self.n_items):
            i = done if done < 2 else done + below(self.rng, self.n_items - done)
            unit = self.items[i]
            self.items[i], self.items[done] = self.items[done], unit
            self.read_profile(unit)
            self.trace_profile(self.community_of(unit))
            unit_fit = self.line.derivatives(centre)
            for side in range(2):
                gains[side] = (
                    (totals[side] + unit_fit.gradient) ** 2
                    / (precisions[side] + unit_fit.curvature)
                    - totals[side] ** 2 / precisions[side]
                    - log1p(unit_fit.curvature / precisions[side])
                ) / 2
            if done < 2:
                side = done
            else:
                side = self.pick_second(
                    gains[1] - gains[0],
                    self.levels.labels[unit] == second if forced else -1,
                )
            self.sides[side] += 1
            totals[side] += unit_fit.gradient
            precisions[side] += unit_fit.curvature
            self.marks[unit] = <int32_t>side
            self.spend(20 * self.levels.n + self.count_dyads(unit))
        return 0

    cdef int fit_levels(
        self, int32_t a, int32_t b, double start, Normal *fit
    ) except -1 nogil:
        """Approximate the posterior of one popularity for levels a and b."""
        self.levels.effects[a] = self.levels.effects[b] = 0
        self.trace_levels(a, b)
        fit[0] = self.line.laplace(self.levels.prior, start)
        return 0

    cdef double weigh_union(
        self, int32_t a, int32_t b, Popularities *values, bint draw
    ) except? -1 nogil:
        """Return the importance weight of the merged popularity, drawn if asked."""
        cdef double share = self.levels.sizes[a]
        cdef Normal fit
        share /= share + self.levels.sizes[b]
        self.fit_levels(a, b, share * values.a + (1 - share) * values.b, &fit)
        if draw:
            values.merged = draw_normal(self.rng, fit)
        return (
            self.line.log_likelihood(values.merged)
            + log_density(self.levels.prior, values.merged)
            - log_density(fit, values.merged)
        )

    cdef double weigh_parts(
        self, int32_t a, int32_t b, Popularities *values, bint draw
    ) except? -1 nogil:
        """Return the importance weight of the two popularities, drawn if asked."""
        cdef double size_a = self.levels.sizes[a], size_b = self.levels.sizes[b]
        # The odds of choosing this merge and its anchors, against the split's.
        cdef double choice = (
            MERGES_PER_SPLIT * (size_a + size_b) * (size_a + size_b - 1)
            / (self.levels.n * size_a * size_b)
        )
        cdef Normal fit_a, fit_b
        self.levels.effects[a] = values.merged
        self.fit_levels(b, b, values.merged, &fit_b)
        self.levels.effects[b] = fit_b.mean
        self.fit_levels(a, a, values.merged, &fit_a)
        if draw:
            values.a = draw_normal(self.rng, fit_a)
        self.levels.effects[a] = values.a
        self.fit_levels(b, b, fit_b.mean, &fit_b)
        if draw:
            values.b = draw_normal(self.rng, fit_b)
        self.levels.effects[b] = values.b
        self.trace_levels(a, b)
        return (
            self.line.log_likelihood(0)
            + log_split_prior(self.levels, size_a, size_b) + log(choice)
            + log_density(self.levels.prior, values.a) - log_density(fit_a, values.a)
            + log_density(self.levels.prior, values.b) - log_density(fit_b, values.b)
        )

    cdef int move_marked_units(self, int32_t level) except -1 nogil:
        cdef Py_ssize_t i, unit
        for i in range(self.n_items):
            unit = self.items[i]
            if self.marks[unit]:
                self.read_profile(unit)
                self.move_unit(unit, level)
                self.spend(10 * self.levels.n + self.count_dyads(unit))
        return 0

    cdef int collect_levels(self, int32_t a, int32_t b) except -1 nogil:
        """Collect the units of two levels or one, with a random anchor from each."""
        cdef Py_ssize_t n_units = self.levels.labels.shape[0]
        cdef Py_ssize_t i = below(self.rng, n_units), j = below(self.rng, n_units)
        while self.levels.labels[i] != a:
            i = below(self.rng, n_units)
        while self.levels.labels[j] != b or j == i:
            j = below(self.rng, n_units)
        return self.collect(self.levels, i, j)

    cdef int propose_levels(self) except -1 nogil:
        """Choose levels whatever their size: a small twin of a large one is common."""
        cdef Py_ssize_t n = self.levels.n, i = below(self.rng, n)
        cdef int32_t a = self.levels.slots[i], b = a
        cdef double margin = random_standard_exponential(self.rng)
        cdef Popularities values
        cdef bint merged
        if below(self.rng, 1 + MERGES_PER_SPLIT):
            if n == 1:
                return 0
            b = self.levels.slots[(i + 1 + below(self.rng, n - 1)) % n]
        elif self.levels.sizes[a] == 1:
            return 0
        values.merged = values.a = self.levels.effects[a]
        values.b = self.levels.effects[b]
        self.n_items = 0
        if a == b:
            self.collect_levels(a, b)
            self.allocate_units(values.merged, False)
            b = self.open_level(values.merged)
            self.move_marked_units(b)
            margin += self.weigh_parts(a, b, &values, True) - self.log_proposal
            margin -= self.weigh_union(a, b, &values, False)
            merged = not self.record(LEVEL_SPLIT, margin > 0)
        else:
            margin += self.weigh_union(a, b, &values, True)
            margin -= self.weigh_parts(a, b, &values, False)
            if margin > 0:
                self.levels.effects[a] = self.levels.effects[b] = values.merged
                self.collect_levels(a, b)
                self.allocate_units(values.merged, True)
                margin += self.log_proposal
            merged = self.record(LEVEL_MERGE, margin > 0)
        self.levels.effects[a] = values.merged if merged else values.a
        self.levels.effects[b] = values.b
        if merged:
            self.move_marked_units(a)
        for i in range(self.n_items):
            self.marks[self.items[i]] = OUTSIDE
        return 0
