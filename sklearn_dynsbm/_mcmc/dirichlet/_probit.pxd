from libc.math cimport fabs, log, sqrt
from numpy.random cimport bitgen_t
from numpy.random.c_distributions cimport random_standard_normal

cdef extern from *:
    """
    #if defined(__GNUC__)
    typedef double sides __attribute__((vector_size(16), aligned(8), may_alias));
    #else
    typedef double sides;
    #endif

    static inline void two_quintics(const double *row, double u, double *both) {
        const int n = 2 * sizeof(double) / sizeof(sides);
        for (int i = 0; i < n; i++) {
            const sides *c = (const sides *)row + i;
            ((sides *)both)[i] = (c[0] + u * c[n]) + u * u * (
                (c[2 * n] + u * c[3 * n]) + u * u * (c[4 * n] + u * c[5 * n]));
        }
    }
    """
    void two_quintics(const double *row, double u, double *both) nogil

# log Phi is a quintic on each of STEPS intervals per unit, within REACH of zero. A row
# of the table holds the coefficients of log Phi(x) and log Phi(-x) in turn, so that one
# look-up and two vector lanes give both.
cdef enum:
    REACH = 32
    STEPS = 32
    ROW = 12

cdef enum:
    MAX_NEWTON_STEPS = 12


cdef struct Normal:
    double mean
    double precision


cdef struct Expansion:
    double value
    double gradient
    double curvature  # minus the second derivative


cdef struct Term:
    double ones, zeros, offset, slope


cdef inline void log_cdfs(const double *table, double x, double *both) noexcept nogil:
    """Write log Phi(x) and log Phi(-x)."""
    cdef double u
    cdef Py_ssize_t step
    if not fabs(x) < REACH:
        u = 1 / (x * x)
        u *= 1 - u * (2.5 - 12 * u)
        u = -x * x / 2 - log(fabs(x) * 2.5066282746310002) - u
        both[0], both[1] = (0 if x > 0 else u), (u if x > 0 else 0)
        return
    u = (x + REACH) * STEPS
    step = <Py_ssize_t>u
    u -= step
    two_quintics(table + ROW * step, u, both)


cdef inline double log_cdf(const double *table, double x) noexcept nogil:
    cdef double both[2]
    log_cdfs(table, x, both)
    return both[0]


cdef inline double draw_normal(bitgen_t *rng, Normal normal) noexcept nogil:
    return normal.mean + random_standard_normal(rng) / sqrt(normal.precision)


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
    cdef double[:, ::1] store
    cdef Term *terms
    cdef Py_ssize_t n_terms
    cdef double power

    cdef int grow(self) except -1
    cdef double log_likelihood(self, double x) noexcept nogil
    cdef Expansion expand(
        self, Py_ssize_t start, Py_ssize_t stop, double x
    ) noexcept nogil
    cdef Normal laplace(self, Normal prior, double start) noexcept nogil
    cdef double log_posterior(self, Normal prior, double x) noexcept nogil
    cdef Normal reflect(self, Normal prior, double x, double *height) noexcept nogil
    cdef double overrelax(self, Normal prior, double x, bitgen_t *rng) noexcept nogil
    cdef double slice(self, Normal prior, double x, bitgen_t *rng) noexcept nogil

    cdef inline int add(
        self, double ones, double zeros, double offset, double slope
    ) except -1 nogil:
        if self.n_terms == self.store.shape[0]:
            with gil:
                self.grow()
        # Without a branch: each term is written, and kept if it counts anything.
        self.terms[self.n_terms] = Term(ones, zeros, offset, slope)
        self.n_terms += ones + zeros > 0
        return 0
