from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t
from numpy.random cimport bitgen_t
from numpy.random.c_distributions cimport random_standard_normal

from ._probit cimport Normal

# Columns of a dyad's record. The last three count snapshots, and index tables too.
cdef enum:
    NEIGHBOUR = 0
    FORMED = 1
    KEPT = 2
    DISSOLVED = 3


cdef inline double uniform(bitgen_t *rng) noexcept nogil:
    return rng.next_double(rng.state)


cdef inline Py_ssize_t below(bitgen_t *rng, Py_ssize_t n) noexcept nogil:
    return <Py_ssize_t>(n * rng.next_double(rng.state))


cdef inline double draw_normal(bitgen_t *rng, Normal normal) noexcept nogil:
    return normal.mean + random_standard_normal(rng) / sqrt(normal.precision)


cdef class Clusters:
    cdef int32_t[::1] labels, slots, positions
    cdef double[::1] sizes, effects, scores, weights
    cdef Py_ssize_t n
    cdef Normal prior
    cdef double shape, rate, concentration

    cdef int32_t open(self, double effect) noexcept nogil
    cdef void close(self, int32_t slot) noexcept nogil
    cdef void assign(self, Py_ssize_t item, int32_t slot) noexcept nogil
    cdef int32_t choose(self, Py_ssize_t item, bitgen_t *rng) noexcept nogil
    cdef void draw_concentration(self, bitgen_t *rng) noexcept nogil


cdef class Chain:
    cdef const int64_t[::1] indptr
    cdef const int32_t[:, ::1] dyads
    cdef Py_ssize_t n_nodes, n_layers, n_replicates
    cdef Clusters communities, levels
    cdef bint has_lag
    cdef double persistence
    cdef Normal persistence_prior
    cdef object generator, progress
    cdef bitgen_t *rng
    cdef double fraction_done
    cdef int64_t work

    cdef int sweep(self) except -1 nogil
    cdef double log_likelihood(self) except? 1 nogil
    cdef int report(self) except -1

    cdef inline int64_t count_dyads(self, Py_ssize_t unit) noexcept nogil:
        return self.indptr[unit + 1] - self.indptr[unit]

    cdef inline int spend(self, int64_t work) except -1 nogil:
        """Count work done, and call back into Python every few milliseconds."""
        self.work += work
        if self.work > 5_000_000:
            with gil:
                self.report()
        return 0
