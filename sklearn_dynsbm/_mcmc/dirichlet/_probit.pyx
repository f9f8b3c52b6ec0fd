"""The probit likelihood of grouped dyads, as a function of one parameter."""

from functools import cache

import numpy as np
from scipy.special import log_ndtr

cimport cython
from libc.math cimport fabs, sqrt
from numpy.random cimport bitgen_t
from numpy.random.c_distributions cimport random_standard_exponential


@cache
def _polynomials():
    """Interpolate log Phi and its first two derivatives; a row per interval."""
    # One interval to spare: rounding may put an argument just below HIGHEST on it.
    x = LOWEST + np.arange((HIGHEST - LOWEST) * STEPS + 2) / STEPS
    value = log_ndtr(x)
    mills = np.exp(-x * x / 2 - value) / np.sqrt(2 * np.pi)
    ends = np.stack([value, mills / STEPS, -mills * (x + mills) / STEPS**2], axis=1)
    powers = np.arange(6)
    conditions = np.vstack(
        [np.eye(3, 6) * [[1], [1], [2]], np.ones(6), powers, powers * (powers - 1)]
    )
    targets = np.hstack([ends[: len(x) - 1], ends[1:]])
    table = np.ascontiguousarray(np.linalg.solve(conditions, targets.T).T)
    table.flags.writeable = False
    return table


def tabulated_log_cdf(const double[::1] x):
    """Return log Phi as the kernels compute it."""
    cdef Line line = Line()
    return np.array([log_cdf(line.table, x[i]) for i in range(x.shape[0])])


@cython.final
cdef class Line:
    """A sum of terms ``count * log Phi(offset + slope * x)``, concave in x."""

    def __cinit__(self):
        self.polynomials = _polynomials()
        self.table = &self.polynomials[0, 0]
        self.terms = np.empty((16, 3))

    cdef int grow(self) except -1:
        self.terms = np.concatenate([self.terms, self.terms])
        return 0

    cdef double log_likelihood(self, double x) noexcept nogil:
        cdef double total = 0
        cdef Py_ssize_t i
        for i in range(self.n_terms):
            total += self.terms[i, 0] * log_cdf(
                self.table, self.terms[i, 1] + self.terms[i, 2] * x
            )
        return total

    cdef double log_posterior(self, Normal prior, double x) noexcept nogil:
        cdef double gap = x - prior.mean
        return self.log_likelihood(x) - prior.precision * gap * gap / 2

    cdef Expansion expand(
        self, Py_ssize_t start, Py_ssize_t stop, double x
    ) noexcept nogil:
        """Return the sum of a range of terms at x, and its first two derivatives."""
        cdef double value = 0, gradient = 0, curvature = 0, mean, mills, u, weight
        cdef const double *term
        cdef const double *c
        cdef Py_ssize_t i, step
        for i in range(start, stop):
            term = &self.terms[i, 0]
            mean = term[1] + term[2] * x
            if mean >= HIGHEST:
                continue
            value += term[0] * log_cdf(self.table, mean)
            if mean > LOWEST:
                u = (mean - LOWEST) * STEPS
                step = <Py_ssize_t>u
                u -= step
                c = self.table + 6 * step
                # Derivatives only shape proposals, so the cubic part is enough.
                mills = STEPS * (c[1] + u * (2 * c[2] + u * 3 * c[3]))
            else:
                mills = -mean - 1 / mean
            weight = term[0] * term[2] * mills
            gradient += weight
            curvature += weight * term[2] * (mean + mills)
        return Expansion(value, gradient, curvature)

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
            square = self.terms[i, 0] * self.terms[i, 2] * fabs(self.terms[i, 2])
            ones += max(square, 0)
            zeros += max(-square, 0)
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
