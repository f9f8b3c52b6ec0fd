# Marginal likelihoods of conjugate families, for the kernels of the exact-ICL models.

from libc.math cimport log

from ._gamma cimport log_gamma, log_rising


cdef struct Prior:
    # Gamma(shape a, rate b) on a Poisson mean, or else Beta(a, b) on a probability.
    bint poisson
    double a
    double b
    double constant


cdef enum:
    FEW = 16


cdef struct Marginals:
    # Small counts are the commonest where clusters are many, and the dearest to value.
    Prior prior
    double[FEW] of_total
    double[FEW][FEW] whole


cdef inline Prior make_prior(bint poisson, double a, double b) noexcept nogil:
    cdef Prior prior
    prior.poisson = poisson
    prior.a = a
    prior.b = b
    prior.constant = (a * log(b) if poisson else log_rising(b, a)) - log_gamma(a)
    return prior


cdef inline double log_marginal(
    const Prior* prior, double total, double size
) noexcept nogil:
    # Of `size` dyads whose values add up to `total`, less Poisson's factorials.
    if size == 0:
        return 0
    return _of_total(prior, total) - _of_size(prior, total, size)


cdef inline double _of_total(const Prior* prior, double total) noexcept nogil:
    return prior.constant + log_gamma(prior.a + total)


cdef inline double _of_size(
    const Prior* prior, double total, double size
) noexcept nogil:
    if prior.poisson:
        return (prior.a + total) * log(prior.b + size)
    return log_rising(prior.b + (size - total), prior.a + total)


cdef inline void tabulate(Marginals* table, Prior prior) noexcept nogil:
    cdef int total, size
    table.prior = prior
    for total in range(FEW):
        table.of_total[total] = _of_total(&prior, total)
        for size in range(0 if prior.poisson else total, FEW):
            table.whole[total][size] = log_marginal(&prior, total, size)


cdef inline double look_up(
    const Marginals* table, double total, double size
) noexcept nogil:
    # `log_marginal`, of whole numbers. Counts near 2**53 may round to below zero.
    if not 0 <= total < <double>FEW:
        return log_marginal(&table.prior, total, size)
    if size < <double>FEW:
        return table.whole[<int>total][<int>size]
    return table.of_total[<int>total] - _of_size(&table.prior, total, size)


cdef inline void log_weights(
    const Prior* prior, double total, double size, double* per_unit, double* per_dyad
) noexcept nogil:
    # At the posterior mean, a dyad of value x has log-likelihood
    # x * per_unit + per_dyad.
    cdef double a = prior.a + total, b
    if prior.poisson:
        per_dyad[0] = -a / (prior.b + size)
        per_unit[0] = log(-per_dyad[0])
    else:
        b = prior.b + (size - total)
        per_dyad[0] = log(b / (a + b))
        per_unit[0] = log(a / b)
