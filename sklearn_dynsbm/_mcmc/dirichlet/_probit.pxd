from libc.math cimport log
from numpy.random cimport bitgen_t

# log Phi is a quintic on each of STEPS intervals per unit, from LOWEST to HIGHEST.
cdef enum:
    LOWEST = -32
    HIGHEST = 9
    STEPS = 32

cdef enum:
    MAX_NEWTON_STEPS = 12


cdef struct Normal:
    double mean
    double precision


cdef struct Expansion:
    double value
    double gradient
    double curvature  # minus the second derivative


cdef inline double log_cdf(const double *table, double x) noexcept nogil:
    cdef double u
    cdef Py_ssize_t step
    if x >= HIGHEST:
        return 0
    if not x > LOWEST:
        u = 1 / (x * x)
        return -x * x / 2 - log(-x * 2.5066282746310002) - u * (1 - u * (2.5 - 12 * u))
    u = (x - LOWEST) * STEPS
    step = <Py_ssize_t>u
    u -= step
    table += 6 * step
    return (table[0] + u * table[1]) + u * u * (
        (table[2] + u * table[3]) + u * u * (table[4] + u * table[5])
    )


cdef inline double log_density(Normal normal, double x) noexcept nogil:
    """Normal log-density, less log(2 pi) / 2, which cancels in every ratio."""
    x -= normal.mean
    return (log(normal.precision) - normal.precision * x * x) / 2


cdef inline double limit_step(double step) noexcept nogil:
    """Cut a Newton step, which overshoots where log Phi is flat."""
    return max(-1.5, min(step, 1.5))


cdef class Line:
    cdef const double[:, ::1] polynomials
    cdef const double *table
    cdef double[:, ::1] terms
    cdef Py_ssize_t n_terms

    cdef int grow(self) except -1
    cdef double log_likelihood(self, double x) noexcept nogil
    cdef Expansion expand(
        self, Py_ssize_t start, Py_ssize_t stop, double x
    ) noexcept nogil
    cdef Normal laplace(self, Normal prior, double start) noexcept nogil
    cdef double log_posterior(self, Normal prior, double x) noexcept nogil
    cdef double slice(self, Normal prior, double x, bitgen_t *rng) noexcept nogil

    cdef inline int add(
        self, double count, double offset, double slope
    ) except -1 nogil:
        cdef double *term
        if count == 0:
            return 0
        if self.n_terms == self.terms.shape[0]:
            with gil:
                self.grow()
        term = &self.terms[self.n_terms, 0]
        term[0], term[1], term[2] = count, offset, slope
        self.n_terms += 1
        return 0
