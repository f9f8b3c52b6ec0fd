"""The kernel functions of each edge distribution. `_law.pxd` says what they mean.

Terms of whole numbers below `length` are looked up. `log_silence` and `log_excess` take
counts to be whole; the other functions take any real numbers.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, log, log1p
from libc.stdint cimport int64_t

from .._gamma cimport log_gamma, log_rising

MOST_CATEGORIES = MOST_STATS - 1


cdef class Law:
    """An edge distribution with its prior. It never changes, so threads share it."""

    def __cinit__(self, *arguments):
        self.arguments = arguments

    def __reduce__(self):
        return type(self), self.arguments

    def evaluate(self, const double[::1] block, const double[::1] added):
        """Return the marginal and weights of a record, and the predictive of more."""
        if block.shape[0] != self.n_stats + 1 or added.shape[0] != self.n_stats + 1:
            raise ValueError("A record is an exposure and then the statistics.")
        cdef double[::1] weights = np.empty(self.n_stats + 1)
        cdef int64_t where = 0
        self.log_weights(&block[1], block[0], &weights[0])
        return (
            self.log_marginal(&block[1], block[0]),
            np.asarray(weights),
            self.log_silence(&block[0], &where, &added[0], 1, False)
            + self.log_excess(&block[0], &where, &added[0], 1),
        )

    cdef double log_marginal(self, const double* stats, double exposure) noexcept nogil:
        with gil:
            raise NotImplementedError

    cdef void log_weights(
        self, const double* stats, double exposure, double* weights
    ) noexcept nogil:
        with gil:
            raise NotImplementedError

    cdef void moments(
        self, const double* stats, double exposure, double* mean, double* precision
    ) noexcept nogil:
        with gil:
            raise NotImplementedError

    cdef double log_silence(
        self, const double* records, const int64_t* where, const double* added,
        Py_ssize_t n, bint paired,
    ) noexcept nogil:
        with gil:
            raise NotImplementedError

    cdef double log_excess(
        self, const double* records, const int64_t* where, const double* added,
        Py_ssize_t n,
    ) noexcept nogil:
        with gil:
            raise NotImplementedError


@cython.final
cdef class Rising:
    """log Γ(x + n) - log Γ(x), as a function of n."""

    cdef double x, length, constant
    cdef const double[::1] table

    def __init__(self, double x, Py_ssize_t length):
        self.x, self.length, self.constant = x, length, log_gamma(x)
        logs = np.log(x + np.arange(length))
        self.table = np.append(0, logs.cumsum(dtype=np.longdouble)).astype(float)

    cdef inline bint holds(self, double n) noexcept nogil:
        return 0 <= n < self.length and <int64_t>n == n

    cdef inline double at(self, double n) noexcept nogil:
        if self.holds(n):
            return self.table[<int64_t>n]
        if self.x < 12:
            return log_gamma(self.x + max(n, 0)) - self.constant
        return log_rising(self.x, n)

    cdef inline double rise(self, double start, double n) noexcept nogil:
        # From one whole number to a higher one.
        if start + n < self.length:
            return self.table[<int64_t>(start + n)] - self.table[<int64_t>start]
        return log_rising(self.x + start, n)


@cython.final
cdef class PoissonLaw(Law):
    """Counts, with a Gamma(a, b) prior on their mean per unit of exposure."""

    cdef double a, b, log_prior_rate
    cdef Rising shape
    # log(b + n), for exposures below `length`: for none, unless all are whole.
    cdef double length
    cdef const double[::1] log_rate

    def __init__(self, double a, double b, Py_ssize_t length, bint whole):
        self.n_stats, self.a, self.b, self.log_prior_rate = 1, a, b, log(b)
        self.shape = Rising(a, length)
        self.length = length if whole else -INFINITY
        self.log_rate = np.log(b + np.arange(length if whole else 0))

    cdef double log_marginal(self, const double* stats, double exposure) noexcept nogil:
        cdef double log_rate
        if exposure <= 0:
            return 0
        if exposure < self.length and <int64_t>exposure == exposure:
            log_rate = self.log_rate[<int64_t>exposure]
        else:
            log_rate = log(self.b + exposure)
        return (
            self.a * self.log_prior_rate + self.shape.at(stats[0])
            - (self.a + stats[0]) * log_rate
        )

    cdef void log_weights(
        self, const double* stats, double exposure, double* weights
    ) noexcept nogil:
        weights[1] = -(self.a + stats[0]) / (self.b + max(exposure, 0))
        weights[0] = log(-weights[1])

    cdef void moments(
        self, const double* stats, double exposure, double* mean, double* precision
    ) noexcept nogil:
        mean[0] = (self.a + stats[0]) / (self.b + max(exposure, 0))
        precision[0] = 1 / (self.a + stats[0])

    cdef double log_silence(
        self, const double* records, const int64_t* where, const double* added,
        Py_ssize_t n, bint paired,
    ) noexcept nogil:
        cdef double value = 0, size, shape
        cdef Py_ssize_t m, k
        for m in range(n >> paired):
            k = m << paired
            size, shape = records[where[k]], self.a + records[where[k] + 1]
            if paired:
                shape += self.a + records[where[k + 1] + 1]
            if size + added[k] < self.length:
                value -= shape * (
                    self.log_rate[<int64_t>(size + added[k])]
                    - self.log_rate[<int64_t>size]
                )
            else:
                value -= shape * log1p(max(added[k], 0) / (self.b + max(size, 0)))
        return value

    cdef double log_excess(
        self, const double* records, const int64_t* where, const double* added,
        Py_ssize_t n,
    ) noexcept nogil:
        cdef double length = self.length, value = 0, size, count
        cdef Py_ssize_t k
        for k in range(n):
            size, count = records[where[k]] + added[2 * k], added[2 * k + 1]
            value += self.shape.rise(records[where[k] + 1], count) - count * (
                self.log_rate[<int64_t>size] if size < length
                else log(self.b + max(size, 0))
            )
        return value


cdef class BernoulliLaw(Law):
    """The presence of edges, the first statistic, with a Beta(a, b) prior."""

    cdef double a, b, constant
    cdef Rising edges, gaps, dyads

    def __init__(self, double a, double b, Py_ssize_t length):
        self.n_stats, self.a, self.b, self.constant = 1, a, b, log_rising(b, a)
        self.edges, self.gaps = Rising(a, length), Rising(b, length)
        self.dyads = Rising(a + b, length)

    cdef double log_marginal(self, const double* stats, double exposure) noexcept nogil:
        cdef double gaps = exposure - stats[0]
        if exposure <= 0:
            return 0
        if self.dyads.holds(exposure) and self.gaps.holds(gaps):
            return self.edges.at(stats[0]) + (
                self.gaps.table[<int64_t>gaps] - self.dyads.table[<int64_t>exposure]
            )
        return self.edges.at(stats[0]) + self.constant - log_rising(
            self.b + gaps, self.a + stats[0]
        )

    cdef void log_weights(
        self, const double* stats, double exposure, double* weights
    ) noexcept nogil:
        cdef double a = self.a + stats[0], b = self.b + (exposure - stats[0])
        weights[0], weights[self.n_stats] = log(a / b), log(b / (a + b))

    cdef void moments(
        self, const double* stats, double exposure, double* mean, double* precision
    ) noexcept nogil:
        cdef double a = self.a + stats[0], b = self.b + (exposure - stats[0])
        mean[0], precision[0] = a / (a + b), 1 / a + 1 / b

    cdef double log_silence(
        self, const double* records, const int64_t* where, const double* added,
        Py_ssize_t n, bint paired,
    ) noexcept nogil:
        cdef double value = 0, size, edges, a, b
        cdef Py_ssize_t k
        for k in range(n):
            size, edges = records[where[k]], records[where[k] + 1]
            a = self.a + edges
            if size + added[k] >= self.dyads.length and a < added[k]:
                # The same ratio of gamma functions, from terms that cancel less.
                b = self.b + (size - edges)
                value += log_rising(b, a) - log_rising(b + added[k], a)
            else:
                value += (
                    self.gaps.rise(size - edges, added[k])
                    - self.dyads.rise(size, added[k])
                )
        return value

    cdef double log_excess(
        self, const double* records, const int64_t* where, const double* added,
        Py_ssize_t n,
    ) noexcept nogil:
        cdef double value = 0, size, edges
        cdef Py_ssize_t k
        for k in range(n):
            size, edges = records[where[k]] + added[0], records[where[k] + 1]
            value += (
                self.edges.rise(edges, added[1])
                - self.gaps.rise(size - edges - added[1], added[1])
            )
            added += self.n_stats + 1
        return value


cdef class HurdleLaw(BernoulliLaw):
    """The presence of edges, and then a law for the values of those that there are."""

    cdef double log_values(self, const double* stats) noexcept nogil:
        # The log marginal likelihood of a block's values, given its edges.
        with gil:
            raise NotImplementedError

    cdef double log_marginal(self, const double* stats, double exposure) noexcept nogil:
        return BernoulliLaw.log_marginal(self, stats, exposure) + self.log_values(stats)

    cdef double log_excess(
        self, const double* records, const int64_t* where, const double* added,
        Py_ssize_t n,
    ) noexcept nogil:
        cdef double value = BernoulliLaw.log_excess(self, records, where, added, n)
        cdef double[MOST_STATS] joined
        cdef const double* stats
        cdef Py_ssize_t k, s
        for k in range(n):
            stats = records + where[k] + 1
            for s in range(self.n_stats):
                joined[s] = stats[s] + added[s + 1]
            value += self.log_values(joined) - self.log_values(stats)
            added += self.n_stats + 1
        return value


@cython.final
cdef class GaussianLaw(HurdleLaw):
    """Normal values, summed as 1, x and x², in units where the prior has mean 0.

    The precision is Gamma(shape, shape), and the mean has the weight of `weight` edges.
    """

    cdef double weight, shape
    # `_of_count` at whole numbers.
    cdef double[::1] counted

    def __init__(self, a, b, double weight, double shape, Py_ssize_t length):
        cdef Py_ssize_t n
        BernoulliLaw.__init__(self, a, b, length)
        self.n_stats, self.weight, self.shape = 3, weight, shape
        self.counted = np.empty(length)
        for n in range(length):
            self.counted[n] = self._of_count(n)

    cdef inline double _of_count(self, double n) noexcept nogil:
        return (
            log_rising(self.shape, n / 2) + self.shape * log(self.shape)
            - log1p(n / self.weight) / 2
        )

    cdef inline double _rate(self, const double* stats) noexcept nogil:
        # Of the precision's posterior.
        cdef double squares = stats[2] - stats[1] * stats[1] / (self.weight + stats[0])
        return self.shape + max(squares, 0) / 2

    cdef double log_values(self, const double* stats) noexcept nogil:
        cdef double n = stats[0]
        if n <= 0:
            return 0
        return (
            self.counted[<int64_t>n] if self.edges.holds(n) else self._of_count(n)
        ) - (self.shape + n / 2) * log(self._rate(stats))

    cdef void log_weights(
        self, const double* stats, double exposure, double* weights
    ) noexcept nogil:
        cdef double mean = stats[1] / (self.weight + stats[0])
        cdef double precision = (self.shape + stats[0] / 2) / self._rate(stats)
        BernoulliLaw.log_weights(self, stats, exposure, weights)
        weights[0] += (log(precision) - precision * mean * mean) / 2
        weights[1], weights[2] = precision * mean, -precision / 2

    cdef void moments(
        self, const double* stats, double exposure, double* mean, double* precision
    ) noexcept nogil:
        # The three sums are correlated. Three times the diagonal of the inverse of
        # their covariance bounds the whole of it.
        cdef double n = self.weight + stats[0], centre = stats[1] / n
        cdef double variance = self._rate(stats) / (self.shape + stats[0] / 2)
        cdef double ratio = centre * centre / variance
        BernoulliLaw.moments(self, stats, exposure, mean, precision)
        mean[1], mean[2] = mean[0] * centre, mean[0] * (centre * centre + variance)
        precision[0] += 1.5 * (1 + ratio * ratio) / n
        precision[1] = 3 * (1 + 2 * ratio) / (n * variance)
        precision[2] = 1.5 / (n * variance * variance)


@cython.final
cdef class CategoricalLaw(HurdleLaw):
    """The edges and then those of each category, with a symmetric Dirichlet prior."""

    cdef Rising each, together

    def __init__(
        self, a, b, Py_ssize_t n_categories, double concentration, Py_ssize_t length
    ):
        if not 0 < n_categories < MOST_STATS:
            raise ValueError(f"There must be 1 to {MOST_CATEGORIES} categories.")
        BernoulliLaw.__init__(self, a, b, length)
        self.n_stats = 1 + n_categories
        self.each = Rising(concentration, length)
        self.together = Rising(n_categories * concentration, length)

    cdef double log_values(self, const double* stats) noexcept nogil:
        cdef double value = 0, total = 0
        cdef Py_ssize_t s
        for s in range(1, self.n_stats):
            value += self.each.at(stats[s])
            total += stats[s]
        return value - self.together.at(total)

    cdef void log_weights(
        self, const double* stats, double exposure, double* weights
    ) noexcept nogil:
        cdef double total = self.together.x
        cdef Py_ssize_t s
        BernoulliLaw.log_weights(self, stats, exposure, weights)
        for s in range(1, self.n_stats):
            total += stats[s]
        for s in range(1, self.n_stats):
            weights[s] = log((self.each.x + stats[s]) / total)

    cdef void moments(
        self, const double* stats, double exposure, double* mean, double* precision
    ) noexcept nogil:
        cdef Py_ssize_t s
        BernoulliLaw.moments(self, stats, exposure, mean, precision)
        for s in range(1, self.n_stats):
            mean[s] = mean[0] * (self.each.x + stats[s]) / (self.together.x + stats[0])
            precision[s] = 1 / (self.each.x + stats[s])
