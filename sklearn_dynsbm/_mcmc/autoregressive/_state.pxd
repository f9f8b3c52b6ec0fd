cimport cython
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t

from ..._utils._pace cimport Paced
from ._movers cimport Movers


# A node at a snapshot, as `Transitions.status` has it.
cdef enum:
    AWAY, ARRIVED, STAYED


@cython.final
cdef class State(Paced):
    cdef readonly Py_ssize_t n_nodes, n_snapshots, n_clusters, n_gaps
    cdef public double switch_rate
    cdef const double[::1] times
    cdef const double[::1] gaps
    cdef const int32_t[::1] gap_index
    cdef const int64_t[::1] indptr
    cdef const int32_t[::1] entries
    cdef const int64_t[::1] arrival_indptr
    cdef const int32_t[::1] arrivals
    cdef const uint8_t[:, ::1] status
    cdef const int64_t[:, :, ::1] totals
    cdef bint has_absences
    cdef double[::1] proba
    cdef double[::1] rate

    cdef int32_t[::1] n_changes
    cdef double[:, ::1] when
    cdef int32_t[:, ::1] label
    cdef int32_t[:, ::1] label_at

    cdef Movers movers
    cdef int16_t[:, ::1] member
    cdef int32_t[:, ::1] head
    cdef int32_t[:, ::1] size
    cdef int64_t[:, :, ::1] within
    cdef int32_t[:, :, ::1] by_status
    cdef int64_t[:, ::1] arrival_edges
    cdef int64_t[:, ::1] overlap

    cdef int grow(self, Py_ssize_t n_changes) except -1 with gil
    cdef int reserve(self, Py_ssize_t n_changes) except -1 nogil
    cdef int place(
        self, Py_ssize_t i, Py_ssize_t s, Py_ssize_t first, Py_ssize_t stop
    ) except -1 nogil
    cdef int count_steady(
        self, Py_ssize_t i, Py_ssize_t s, int32_t k, int sign
    ) except -1 nogil
    cdef int count_arrivals(
        self, Py_ssize_t i, Py_ssize_t s, int32_t k, int sign
    ) except -1 nogil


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
