from ._blocks cimport Move


cdef class EffectMoves(Move):
    cdef int draw_effects(self) except -1 nogil
    cdef int draw_offset(self) except -1 nogil
    cdef int draw_persistence(self) except -1 nogil
