"""Split a popularity level or merge two."""

cimport cython
from libc.math cimport log, log1p
from libc.stdint cimport int32_t
from numpy.random.c_distributions cimport random_standard_exponential

from .._random cimport below
from ._blocks cimport Blocks
from ._chain cimport draw_normal
from ._probit cimport Derivatives, Normal, log_density
from ._split_merge cimport MERGE, SPLIT, SplitMerge, log_split_prior

# A merge is mostly refused from the counts alone, so it is the cheaper move.
cdef enum:
    MERGES_PER_SPLIT = 3


cdef struct Popularities:
    double a, b, merged


@cython.final
cdef class LevelMoves(SplitMerge):
    """Both states are valued on the counts of the split one."""

    def __init__(self, Blocks state):
        super().__init__(state, state.levels)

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
            self.state.read_profile(unit)
            self.state.trace_profile(self.state.community_of(unit))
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
            self.state.spend(20 * self.levels.n + self.state.count_dyads(unit))
        return 0

    cdef int fit_levels(
        self, int32_t a, int32_t b, double start, Normal *fit
    ) except -1 nogil:
        """Approximate the posterior of one popularity for levels a and b."""
        self.levels.effects[a] = self.levels.effects[b] = 0
        self.state.trace_levels(a, b)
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
        self.state.trace_levels(a, b)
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
                self.state.read_profile(unit)
                self.state.move_unit(unit, level)
                self.state.spend(10 * self.levels.n + self.state.count_dyads(unit))
        return 0

    cdef int collect_levels(self, int32_t a, int32_t b) except -1 nogil:
        """Collect the units of two levels or one, with a random anchor from each."""
        cdef Py_ssize_t n_units = self.levels.labels.shape[0]
        cdef Py_ssize_t i = below(self.rng, n_units), j = below(self.rng, n_units)
        while self.levels.labels[i] != a:
            i = below(self.rng, n_units)
            self.state.spend(1)
        while self.levels.labels[j] != b or j == i:
            j = below(self.rng, n_units)
            self.state.spend(1)
        return self.collect(self.levels, i, j)

    cdef int propose(self) except -1 nogil:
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
            b = self.state.open_level(values.merged)
            self.move_marked_units(b)
            margin += self.weigh_parts(a, b, &values, True) - self.log_proposal
            margin -= self.weigh_union(a, b, &values, False)
            merged = not self.record(SPLIT, margin > 0)
        else:
            margin += self.weigh_union(a, b, &values, True)
            margin -= self.weigh_parts(a, b, &values, False)
            if margin > 0:
                self.levels.effects[a] = self.levels.effects[b] = values.merged
                self.collect_levels(a, b)
                self.allocate_units(values.merged, True)
                margin += self.log_proposal
            merged = self.record(MERGE, margin > 0)
        self.levels.effects[a] = values.merged if merged else values.a
        self.levels.effects[b] = values.b
        if merged:
            self.move_marked_units(a)
        for i in range(self.n_items):
            self.marks[self.items[i]] = 0
        return 0
