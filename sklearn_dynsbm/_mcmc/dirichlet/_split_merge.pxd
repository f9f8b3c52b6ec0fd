from libc.math cimport exp, log
from libc.stdint cimport int32_t, int64_t

from .._random cimport uniform
from ._blocks cimport Move
from ._chain cimport Clusters

cdef enum:
    SPLIT
    MERGE


cdef double log_split_prior(
    Clusters clusters, double size_a, double size_b
) noexcept nogil


cdef class SplitMerge(Move):
    cdef Py_ssize_t n_items
    cdef int64_t[::1] items
    cdef int32_t[::1] marks
    cdef int64_t[:, ::1] outcomes
    cdef double sides[2]
    cdef double log_proposal

    cdef int propose(self) except -1 nogil
    cdef bint record(self, Py_ssize_t move, bint accepted) noexcept nogil
    cdef int collect(
        self, Clusters clusters, Py_ssize_t i, Py_ssize_t j
    ) except -1 nogil

    cdef inline bint pick_second(self, double gain, int forced) noexcept nogil:
        """Draw one of two sides, unless it is forced, and charge its probability."""
        cdef double odds = self.sides[1] / self.sides[0] * exp(min(max(gain, -30), 30))
        cdef bint second = forced
        if forced < 0:
            second = uniform(self.rng) * (1 + odds) < odds
        self.log_proposal += log((odds if second else 1) / (1 + odds))
        return second
