# What `added` more dyads, whose values add up to `value`, do to the log marginal
# likelihood of a block: `silence` if all are zero, and `excess` more if they are not.
# Small counts, the usual ones, are looked up.

from libc.math cimport log, log1p
from libc.stdint cimport int64_t

from .._conjugate cimport Prior, log_marginal, log_rising


cdef struct Law:
    Prior prior
    int64_t length
    # At [n]: log Γ(x + n) - log Γ(x) for x = a, b and a + b; and log(b + n).
    const double* rising_a
    const double* rising_b
    const double* rising_ab
    const double* log_b


cdef inline double _rise(
    const Law* law, const double* table, double x, int64_t start, int64_t n
) noexcept nogil:
    if start + n < law.length:
        return table[start + n] - table[start]
    return log_rising(x + start, n)


cdef inline double dilution(const Law* law, int64_t size, int64_t added) noexcept nogil:
    # Poisson's `silence` is this times minus the posterior shape.
    if size + added < law.length:
        return law.log_b[size + added] - law.log_b[size]
    return log1p(added / (law.prior.b + size))


cdef inline double silence(
    const Law* law, int64_t total, int64_t size, int64_t added
) noexcept nogil:
    cdef double a = law.prior.a + total, b = law.prior.b + (size - total)
    if law.prior.poisson:
        return -a * dilution(law, size, added)
    if size + added >= law.length and a < added:
        # The same ratio of gamma functions, from terms that cancel less.
        return log_rising(b, a) - log_rising(b + added, a)
    return _rise(law, law.rising_b, law.prior.b, size - total, added) - _rise(
        law, law.rising_ab, law.prior.a + law.prior.b, size, added
    )


cdef inline double excess(
    const Law* law, int64_t total, int64_t size, int64_t value, int64_t added
) noexcept nogil:
    cdef double gain = _rise(law, law.rising_a, law.prior.a, total, value)
    size += added
    if not law.prior.poisson:
        return gain - _rise(law, law.rising_b, law.prior.b, size - total - value, value)
    if size < law.length:
        return gain - value * law.log_b[size]
    return gain - value * log(law.prior.b + size)


cdef inline double marginal(const Law* law, int64_t total, int64_t size) noexcept nogil:
    if size < law.length and total < law.length:
        return silence(law, 0, 0, size) + excess(law, 0, 0, total, size)
    return log_marginal(&law.prior, total, size)


cdef inline double pooling(
    const Law* law, int64_t total, int64_t size, int64_t other, int64_t other_size
) noexcept nogil:
    # The gain of making one block of two.
    return (
        marginal(law, total + other, size + other_size)
        - marginal(law, total, size) - marginal(law, other, other_size)
    )
