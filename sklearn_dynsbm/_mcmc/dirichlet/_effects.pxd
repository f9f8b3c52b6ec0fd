from ._blocks cimport Move
from ._probit cimport Normal


cdef class EffectMoves(Move):
    cdef double slice_share

    cdef double step(self, Normal prior, double x) noexcept nogil
    cdef int draw_effects(self, double slice_share) except -1 nogil
    cdef int draw_offset(self) except -1 nogil
    cdef int draw_persistence(self) except -1 nogil
