"""Split a popularity level or merge two."""

cimport cython
from libc.math cimport INFINITY, M_LN2, log, log1p
from libc.stdint cimport int32_t
from numpy.random.c_distributions cimport random_standard_exponential

from .._random cimport below
from ._blocks cimport Blocks
from ._probit cimport (
    MAX_NEWTON_STEPS,
    Expansion,
    Normal,
    draw_normal,
    limit_step,
    log_density,
)
from ._split_merge cimport MERGE, SPLIT, SplitMerge, log_split_prior

# A merge is mostly refused from the counts alone, so it is the cheaper move.
cdef enum:
    MERGES_PER_SPLIT = 2

# The stretches of the line: the pairs of each level with the rest, and among the two.
cdef enum:
    A_REST
    B_REST
    A_A
    B_B
    A_B
    N_STRETCHES


cdef struct Surface:
    # The log-likelihood about popularities a and b; curvatures are minus the Hessian.
    double a, b, value
    double gradient_a, gradient_b
    double curvature_a, curvature_b, coupling


cdef inline bint is_short(double step, double precision) noexcept nogil:
    """Whether a Newton step, which errs by about step**2 / 2, ends within one sd."""
    return step * step * step * step * precision < 4


@cython.final
cdef class LevelMoves(SplitMerge):
    """Both states are valued on the counts of the split one, which are traced once."""

    cdef Py_ssize_t ends[N_STRETCHES]

    def __init__(self, Blocks state):
        super().__init__(state, state.levels)

    cdef int allocate_units(
        self, double centre, bint forced, double least
    ) except -1 nogil:
        """Mark the items 0 or 1 in random order, by a conjugate surrogate.

        A unit's log-likelihood is taken as quadratic about the merged popularity,
        which the levels in question must hold. It gives up once ``log_proposal`` is
        under ``least``.
        """
        cdef int32_t second = self.levels.labels[self.items[1]]
        cdef double totals[2]
        cdef double precisions[2]
        cdef double gains[2]
        cdef Expansion unit_fit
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
            unit_fit = self.line.expand(0, self.line.n_terms, centre)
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
            if self.log_proposal < least:
                break
            self.sides[side] += 1
            totals[side] += unit_fit.gradient
            precisions[side] += unit_fit.curvature
            self.marks[unit] = <int32_t>side
            self.state.spend(20 * self.levels.n + self.state.count_dyads(unit))
        return 0

    cdef int trace(self, int32_t a, int32_t b) except -1 nogil:
        """Set the line to the pairs that touch level a or b, less their effects."""
        cdef Py_ssize_t stretch
        cdef int32_t first
        self.levels.effects[a] = self.levels.effects[b] = 0
        self.line.n_terms = 0
        for stretch in range(N_STRETCHES):
            first = b if stretch == B_REST or stretch == B_B else a
            if stretch == A_REST or stretch == B_REST:
                self.state.add_partners(first, a + b - first)
            else:
                self.state.add_levels(first, a if stretch == A_A else b, 1, True)
            self.ends[stretch] = self.line.n_terms
        return 0

    cdef Surface survey(self, double a, double b) noexcept nogil:
        cdef Expansion a_rest = self.line.expand(0, self.ends[A_REST], a)
        cdef Expansion b_rest = self.line.expand(
            self.ends[A_REST], self.ends[B_REST], b
        )
        cdef Expansion a_a = self.line.expand(self.ends[B_REST], self.ends[A_A], 2 * a)
        cdef Expansion b_b = self.line.expand(self.ends[A_A], self.ends[B_B], 2 * b)
        cdef Expansion a_b = self.line.expand(self.ends[B_B], self.ends[A_B], a + b)
        return Surface(
            a=a,
            b=b,
            value=a_rest.value + b_rest.value + a_a.value + b_b.value + a_b.value,
            gradient_a=a_rest.gradient + 2 * a_a.gradient + a_b.gradient,
            gradient_b=b_rest.gradient + 2 * b_b.gradient + a_b.gradient,
            curvature_a=a_rest.curvature + 4 * a_a.curvature + a_b.curvature,
            curvature_b=b_rest.curvature + 4 * b_b.curvature + a_b.curvature,
            coupling=a_b.curvature,
        )

    cdef double weigh_union(
        self, Surface start, Surface *merged, bint draw
    ) noexcept nogil:
        """Return the importance weight of the merged popularity, drawn if asked."""
        cdef Normal fit
        cdef double weight_a, weight_b, x
        for _ in range(MAX_NEWTON_STEPS):
            weight_a = start.curvature_a + start.coupling
            weight_b = start.curvature_b + start.coupling
            fit.precision = weight_a + weight_b + self.levels.prior.precision
            x = start.gradient_a + start.gradient_b
            x = (x + weight_a * start.a + weight_b * start.b) / fit.precision
            fit.mean = start.a + limit_step(x - start.a)
            if is_short(x - start.a, weight_a) and is_short(x - start.b, weight_b):
                break
            start = self.survey(fit.mean, fit.mean)
        if draw:
            x = draw_normal(self.rng, fit)
            merged[0] = self.survey(x, x)
        return (
            merged.value
            + log_density(self.levels.prior, merged.a) - log_density(fit, merged.a)
        )

    cdef double weigh_parts(
        self, Surface start, Surface *parts, bint draw
    ) noexcept nogil:
        """Return the importance weight of the two popularities, drawn if asked."""
        cdef double prior = self.levels.prior.precision, slope, pull_b, step_a, step_b
        cdef double a = parts.a
        cdef Normal fit_a, fit_b
        for _ in range(MAX_NEWTON_STEPS):
            # The fit of a is marginal, and that of b is given a.
            fit_b.precision = start.curvature_b + prior
            slope = start.coupling / fit_b.precision
            fit_a.precision = start.curvature_a + prior - slope * start.coupling
            pull_b = start.gradient_b - prior * start.b
            step_a = start.gradient_a - prior * start.a - slope * pull_b
            step_a = limit_step(step_a / fit_a.precision)
            step_b = limit_step(pull_b / fit_b.precision - slope * step_a)
            fit_a.mean, fit_b.mean = start.a + step_a, start.b + step_b
            if is_short(step_a, fit_a.precision) and is_short(step_b, fit_b.precision):
                break
            start = self.survey(fit_a.mean, fit_b.mean)
        if draw:
            a = draw_normal(self.rng, fit_a)
        fit_b.mean -= slope * (a - fit_a.mean)
        if draw:
            parts[0] = self.survey(a, draw_normal(self.rng, fit_b))
        return (
            parts.value
            + log_density(self.levels.prior, parts.a) - log_density(fit_a, parts.a)
            + log_density(self.levels.prior, parts.b) - log_density(fit_b, parts.b)
        )

    cdef double log_odds(self, int32_t a, int32_t b, Surface parts) noexcept nogil:
        """Return the prior odds of a split, times those of choosing its merge."""
        cdef double size_a = self.levels.sizes[a], size_b = self.levels.sizes[b], x
        cdef Py_ssize_t n = self.levels.n, n_between = 0, i
        for i in range(n):
            if self.levels.slots[i] != a and self.levels.slots[i] != b:
                x = self.levels.effects[self.levels.slots[i]]
                n_between += min(parts.a, parts.b) < x < max(parts.a, parts.b)
        return (
            log_split_prior(self.levels, size_a, size_b)
            + log(
                MERGES_PER_SPLIT * (n - 1) * (size_a + size_b) * (size_a + size_b - 1)
                / (n * size_a * size_b)
            )
            - (n_between + 2) * M_LN2
        )

    cdef int32_t draw_partner(self, int32_t a) noexcept nogil:
        """Walk up or down the popularities, and stop at each with a chance of a half.

        Past the last one the answer is 0.
        """
        cdef double sign = 1 if below(self.rng, 2) else -1, here, nearest, x
        cdef Py_ssize_t i
        while True:
            here, nearest, a = sign * self.levels.effects[a], INFINITY, 0
            for i in range(self.levels.n):
                x = sign * self.levels.effects[self.levels.slots[i]]
                if here < x < nearest:
                    nearest, a = x, self.levels.slots[i]
            if a == 0 or below(self.rng, 2):
                return a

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
        cdef int32_t a = self.levels.slots[below(self.rng, self.levels.n)], b = a
        cdef double margin = random_standard_exponential(self.rng), first, second
        cdef Surface union_, parts
        cdef bint merged
        cdef Py_ssize_t i
        if below(self.rng, 1 + MERGES_PER_SPLIT):
            b = self.draw_partner(a)
        if b == 0 or (b == a and self.levels.sizes[a] == 1):
            return 0
        first, second = self.levels.effects[a], self.levels.effects[b]
        self.n_items, parts.a = 0, first
        if a == b:
            self.collect_levels(a, b)
            self.allocate_units(first, False, -INFINITY)
            b = self.state.open_level(first)
            self.move_marked_units(b)
            self.trace(a, b)
            union_ = self.survey(first, first)
            margin += self.weigh_parts(union_, &parts, True) - self.log_proposal
            margin -= self.weigh_union(parts, &union_, False)
            merged = not self.record(SPLIT, margin + self.log_odds(a, b, parts) > 0)
        else:
            self.trace(a, b)
            parts = self.survey(first, second)
            margin += self.weigh_union(parts, &union_, True)
            margin -= self.weigh_parts(union_, &parts, False)
            margin -= self.log_odds(a, b, parts)
            if margin > 0:
                self.levels.effects[a] = self.levels.effects[b] = union_.a
                self.collect_levels(a, b)
                self.allocate_units(union_.a, True, -margin)
                margin += self.log_proposal
            merged = self.record(MERGE, margin > 0)
        self.levels.effects[a] = union_.a if merged else parts.a
        self.levels.effects[b] = parts.b
        if merged:
            self.move_marked_units(a)
        for i in range(self.n_items):
            self.marks[self.items[i]] = 0
        return 0
