from libc.stdint cimport int32_t, uint32_t

from ._blocks cimport Move


cdef class LabelMoves(Move):
    cdef uint32_t[:, :, ::1] tallies
    cdef int32_t[:, ::1] touched, is_touched
    cdef double[:, ::1] joint
    cdef double[::1] others
    cdef int32_t[::1] drawn

    cdef int make_room(self) except -1 nogil
    cdef void score_communities(self, Py_ssize_t node) noexcept nogil
    cdef double score_level(self, int32_t k, int32_t a) noexcept nogil
    cdef int draw_community(self, Py_ssize_t node) except -1 nogil
    cdef int draw_levels(self, double share) except -1 nogil
    cdef double crowding(self) noexcept nogil
    cdef void add_edges(self, Py_ssize_t layer, Py_ssize_t node) noexcept nogil
    cdef void score_layer(self, Py_ssize_t layer, Py_ssize_t node) noexcept nogil
    cdef void sum_levels(self, Py_ssize_t layer) noexcept nogil
    cdef int draw_jointly(self, Py_ssize_t node) except -1 nogil
