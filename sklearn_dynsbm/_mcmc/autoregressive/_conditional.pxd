cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t

from ._movers cimport Movers
from ._state cimport State


@cython.final
cdef class Conditional:
    cdef State state
    cdef Movers movers
    cdef Py_ssize_t node
    cdef double[:, :, ::1] steady_gain
    cdef double[:, ::1] mover_total
    cdef int32_t[:, :, ::1] counts
    cdef int32_t[::1] moving, heads
    cdef int64_t[::1] moving_start
    cdef double[:, ::1] weight
    cdef double[:, ::1] on_arrival
    cdef uint8_t[::1] changed
    cdef bint has_changed

    cdef int refresh(self) except -1 nogil
    cdef int open(self, Py_ssize_t i) except -1 nogil
    cdef int weigh_arrivals(self, Py_ssize_t s) except -1 nogil
    cdef int close(self) except -1 nogil
    cdef double present_gain(self, Py_ssize_t s) except? -1 nogil
    cdef double evaluate(self, Py_ssize_t row, Py_ssize_t s) except? -1 nogil
    cdef double mover_gain(self, Py_ssize_t s, int32_t head) except? -1 nogil
