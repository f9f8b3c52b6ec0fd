cimport cython
from libc.stdint cimport int32_t, int64_t

from ._state cimport Flips, State


@cython.final
cdef class Conditional:
    cdef State state
    cdef Py_ssize_t node
    cdef double[:, ::1] between
    cdef double[:, :, ::1] steady_gain
    cdef double[:, :, ::1] mover_gain
    cdef double[:, ::1] mover_total
    cdef int32_t[:, :, ::1] counts
    cdef int32_t[::1] moving
    cdef int64_t[:, ::1] mover_kind
    cdef int64_t stamp
    cdef double[:, ::1] weight

    cdef int refresh(self) except -1 nogil
    cdef int open(self, Py_ssize_t i) except -1 nogil
    cdef int count_neighbours(self) except -1 nogil
    cdef int weigh_steady(self) except -1 nogil
    cdef int close(self) except -1 nogil
    cdef double evaluate(self, Py_ssize_t row, Py_ssize_t s) except? -1 nogil
    cdef int add_mover(
        self, Py_ssize_t s, Py_ssize_t slot, double sign, int kind
    ) except -1 nogil
    cdef int weigh_mover(self, Py_ssize_t i) except -1 nogil
    cdef int grow(self, Py_ssize_t length) except -1 with gil
    cdef Flips flips(self, Py_ssize_t n_pieces) noexcept nogil


cdef inline Py_ssize_t changes_until(
    State state, Py_ssize_t row, double time
) except -1 nogil:
    """The number of changes up to `time`: also the segment that holds it."""
    cdef Py_ssize_t middle, low = 0, high = state.n_changes[row]
    while low < high:
        middle = (low + high) >> 1
        if state.when[row, middle] <= time:
            low = middle + 1
        else:
            high = middle
    return low
