"""The probit likelihood of grouped dyads, as a function of one parameter."""

from functools import cache

import numpy as np
from scipy.special import log_ndtr

cimport cython
from libc.math cimport fabs, sqrt
from numpy.random cimport bitgen_t
from numpy.random.c_distributions cimport random_standard_exponential

from .._random cimport metropolis

# Minus the correlation of an overrelaxed draw with the last. At 1 the distance from the
# mode would never change.
cdef double REFLECTION = 0.9


@cache
def _polynomials():
    """Interpolate log Phi and its first two derivatives; a row per interval."""
    # One interval to spare: rounding may put an argument just below REACH on it.
    sign = np.array([1, -1])
    x = np.outer(np.arange(2 * REACH * STEPS + 2) / STEPS - REACH, sign)
    value = log_ndtr(x)
    mills = np.exp(-x * x / 2 - value) / np.sqrt(2 * np.pi)
    ends = np.stack([value, sign * mills / STEPS, -mills * (x + mills) / STEPS**2], 1)
    powers = np.arange(6)
    conditions = np.vstack(
        [np.eye(3, 6) * [[1], [1], [2]], np.ones(6), powers, powers * (powers - 1)]
    )
    targets = np.hstack([ends[: len(x) - 1], ends[1:]])
    table = np.ascontiguousarray(np.linalg.solve(conditions, targets).reshape(-1, ROW))
    table.flags.writeable = False
    return table


def tabulated_log_cdf(const double[::1] x):
    """Return log Phi as the kernels compute it."""
    cdef Line line = Line()
    return np.array([log_cdf(line.table, x[i]) for i in range(x.shape[0])])


cdef inline void rough_slopes(
    const double *table, double x, double *both
) noexcept nogil:
    """Write the derivatives of log Phi(x) and log Phi(-x), well enough to propose."""
    cdef double u = (x + REACH) * STEPS
    cdef const double *c
    cdef Py_ssize_t step, side
    if not fabs(x) < REACH:
        both[0], both[1] = max(-x - 1 / x, 0), min(-x - 1 / x, 0)
        return
    step = <Py_ssize_t>u
    u -= step
    for side in range(2):
        c = table + ROW * step + side
        both[side] = STEPS * (c[2] + u * (2 * c[4] + u * 3 * c[6]))


@cython.final
cdef class Line:
    """The log-likelihood of groups of ones and zeros, which is concave in x.

    The probit of a group is ``offset + slope * x``. The likelihood is raised to
    ``power``, which is 1 except early in the warm-up.
    """

    def __cinit__(self):
        self.polynomials = _polynomials()
        self.table = &self.polynomials[0, 0]
        self.store = np.empty((8, sizeof(Term) // sizeof(double)))
        self.power = 1
        self.grow()

    cdef int grow(self) except -1:
        self.store = np.concatenate([self.store, self.store])
        self.terms = <Term *>&self.store[0, 0]
        return 0

    cdef double log_likelihood(self, double x) noexcept nogil:
        cdef double ones = 0, zeros = 0
        cdef double both[2]
        cdef const Term *term
        cdef Py_ssize_t i
        for i in range(self.n_terms):
            term = self.terms + i
            log_cdfs(self.table, term.offset + term.slope * x, both)
            ones += term.ones * both[0]
            zeros += term.zeros * both[1]
        return self.power * (ones + zeros)

    cdef double log_posterior(self, Normal prior, double x) noexcept nogil:
        cdef double gap = x - prior.mean
        return self.log_likelihood(x) - prior.precision * gap * gap / 2

    cdef Expansion expand(
        self, Py_ssize_t start, Py_ssize_t stop, double x
    ) noexcept nogil:
        """Return the sum of a range of terms at x, and its first two derivatives."""
        cdef double value = 0, gradient = 0, curvature = 0, mean, up, down
        cdef double both[2]
        cdef double slopes[2]
        cdef const Term *term
        cdef Py_ssize_t i
        for i in range(start, stop):
            term = self.terms + i
            mean = term.offset + term.slope * x
            log_cdfs(self.table, mean, both)
            rough_slopes(self.table, mean, slopes)
            up, down = term.ones * slopes[0], term.zeros * slopes[1]
            value += term.ones * both[0] + term.zeros * both[1]
            gradient += term.slope * (up + down)
            curvature += term.slope * term.slope * (
                up * (mean + slopes[0]) + down * (mean + slopes[1])
            )
        return Expansion(
            self.power * value, self.power * gradient, self.power * curvature
        )

    cdef Normal laplace(self, Normal prior, double start) noexcept nogil:
        """Approximate the posterior by Newton steps; a proposal need not be exact."""
        cdef Normal fit = Normal(start, 1)
        cdef Expansion here
        cdef double step
        for _ in range(MAX_NEWTON_STEPS):
            here = self.expand(0, self.n_terms, fit.mean)
            fit.precision = here.curvature + prior.precision
            step = here.gradient - prior.precision * (fit.mean - prior.mean)
            step = limit_step(step / fit.precision)
            fit.mean += step
            if step * step * fit.precision < 1:
                break
        return fit

    cdef Normal reflect(self, Normal prior, double x, double *height) noexcept nogil:
        """Return a proposal across the mode from x, and write x's log posterior."""
        cdef Expansion here = self.expand(0, self.n_terms, x)
        cdef double gap = x - prior.mean, precision = here.curvature + prior.precision
        height[0] = here.value - prior.precision * gap * gap / 2
        return Normal(
            x + (1 + REFLECTION) * (here.gradient - prior.precision * gap) / precision,
            precision / (1 - REFLECTION * REFLECTION),
        )

    cdef double overrelax(self, Normal prior, double x, bitgen_t *rng) noexcept nogil:
        """Take Adler's (1981) step on a local normal fit, by Metropolis-Hastings."""
        cdef double before, after
        cdef Normal there = self.reflect(prior, x, &before)
        cdef double candidate = draw_normal(rng, there)
        cdef Normal back = self.reflect(prior, candidate, &after)
        after += log_density(back, x) - log_density(there, candidate)
        return candidate if metropolis(rng, after - before) else x

    cdef double slice(self, Normal prior, double x, bitgen_t *rng) noexcept nogil:
        """Take one slice step with doubling (Neal, 2003).

        The density has one mode, so doubling needs no acceptance test.
        """
        cdef double ones = 0, zeros = 0, square, width, low, high, candidate
        cdef double level = (
            self.log_posterior(prior, x) - random_standard_exponential(rng)
        )
        cdef bint low_inside, high_inside
        cdef Py_ssize_t i

        # The width must not depend on x. The rarer outcome carries the information.
        for i in range(self.n_terms):
            square = self.terms[i].slope * self.terms[i].slope
            ones += square * self.terms[i].ones
            zeros += square * self.terms[i].zeros
        width = 8 / sqrt(prior.precision + min(ones, zeros))

        low = x - width * rng.next_double(rng.state)
        high = low + width
        low_inside = self.log_posterior(prior, low) > level
        high_inside = self.log_posterior(prior, high) > level
        while low_inside or high_inside:
            if rng.next_double(rng.state) < 0.5:
                low -= width
                low_inside = low_inside and self.log_posterior(prior, low) > level
            else:
                high += width
                high_inside = high_inside and self.log_posterior(prior, high) > level
            width *= 2

        while True:
            candidate = low + (high - low) * rng.next_double(rng.state)
            if candidate == x or self.log_posterior(prior, candidate) >= level:
                return candidate
            if candidate < x:
                low = candidate
            else:
                high = candidate
