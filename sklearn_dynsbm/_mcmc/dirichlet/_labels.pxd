from libc.stdint cimport int32_t

from ._blocks cimport Move


cdef class LabelMoves(Move):
    cdef double[:, :, ::1] joint
    cdef double[::1] others
    cdef int32_t[::1] drawn

    cdef int make_room(self) except -1 nogil
    cdef void score_communities(self, Py_ssize_t node) noexcept nogil
    cdef void score_levels(self, int32_t k) noexcept nogil
    cdef int draw_communities(self) except -1 nogil
    cdef int draw_levels(self) except -1 nogil
    cdef double crowding(self) noexcept nogil
    cdef void score_layer(self, Py_ssize_t layer, Py_ssize_t node) noexcept nogil
    cdef double sum_levels(self, Py_ssize_t layer, int32_t k) noexcept nogil
    cdef int draw_jointly(self, Py_ssize_t node) except -1 nogil
