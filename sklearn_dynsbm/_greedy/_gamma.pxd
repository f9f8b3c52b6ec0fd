# Logarithms of the gamma function, for the kernels of the exact-ICL models.

from libc.math cimport log, log1p


cdef inline double _stirling_tail(double x) noexcept nogil:
    cdef double r = 1 / x, q = r * r
    return r * (
        1. / 12 - q * (1. / 360 - q * (1. / 1260 - q * (1. / 1680 - q / 1188)))
    )


cdef inline double log_gamma(double x) noexcept nogil:
    # C's lgamma writes a global, and is slower.
    cdef double product = 1
    while x < 12:
        product *= x
        x += 1
    cdef double value = (x - 0.5) * log(x) - x + 0.9189385332046727 + _stirling_tail(x)
    return value if product == 1 else value - log(product)


cdef inline double log_rising(double x, double n) noexcept nogil:
    # log Γ(x + n) - log Γ(x), without the cancellation of a large x.
    if n == 0:
        return 0
    if x < 12:
        return log_gamma(x + n) - log_gamma(x)
    return (
        (x - 0.5) * log1p(n / x) + n * (log(x + n) - 1)
        + _stirling_tail(x + n) - _stirling_tail(x)
    )
