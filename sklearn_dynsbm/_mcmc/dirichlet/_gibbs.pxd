from libc.stdint cimport int32_t

from ._blocks cimport BlockChain


cdef class GibbsChain(BlockChain):
    cdef double[:, :, ::1] field

    cdef int reset_field(self, int32_t k) except -1 nogil
    cdef void shift_field(self, Py_ssize_t node, int32_t k, double sign) noexcept nogil
    cdef int transfer(self, Py_ssize_t node, int32_t k) except -1 nogil
    cdef int tabulate_all(self) except -1 nogil
    cdef void score_communities(self, Py_ssize_t node) noexcept nogil
    cdef void score_levels(self, int32_t k) noexcept nogil
    cdef int draw_communities(self) except -1 nogil
    cdef int draw_levels(self) except -1 nogil
    cdef int draw_effects(self) except -1 nogil
    cdef int draw_offset(self) except -1 nogil
    cdef int draw_persistence(self) except -1 nogil
