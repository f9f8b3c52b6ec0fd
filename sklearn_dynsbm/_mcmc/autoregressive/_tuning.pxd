cimport cython
from numpy.random cimport bitgen_t

from .._random cimport uniform
from ._movers cimport Movers

cdef enum:
    N_BINS = 8


@cython.final
cdef class Scan:
    cdef double[::1] unrest, n_visits, chance
    cdef double boost, least, small_share

    cdef int learn(self, Py_ssize_t node, double unrest) except -1 nogil
    cdef int learn_crowding(self, Movers movers) except -1 nogil

    cdef inline bint is_due(self, Py_ssize_t node, bitgen_t* rng) except -1 nogil:
        return self.chance[node] >= 1.0 or uniform(rng) < self.chance[node]


@cython.final
cdef class Timing:
    cdef double counts[N_BINS]
    cdef double shares[N_BINS]
    cdef double log_densities[N_BINS]

    cdef int learn(self, Movers movers) except -1 nogil
    cdef double draw(self, bitgen_t* rng) noexcept nogil
    cdef double log_density(self, double place) noexcept nogil


@cython.final
cdef class Effort:
    cdef float[:, :, ::1] n_tried, n_taken, attempts
    cdef double least

    cdef int learn(
        self, Py_ssize_t node, int sort, Py_ssize_t s, double chance
    ) except -1 nogil
