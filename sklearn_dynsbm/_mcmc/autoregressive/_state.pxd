cimport cython
from libc.math cimport exp, log
from libc.stdint cimport int32_t, int64_t, uint32_t

from ..._utils._pace cimport Paced


# With more movers than this in an interval, pairs of them are most of the work.
cdef enum:
    CROWD = 32


cdef struct Flips:
    double rise  # P(edge at the end of an interval | none at its start)
    double fall  # P(no edge at the end | an edge at the start)


cdef inline double renewal(double exposure) noexcept nogil:
    """Probability that an edge forgets its state, given rate times duration."""
    if exposure < 1e-5:
        return exposure * (1.0 - 0.5 * exposure)
    return 1.0 - exp(-exposure)


cdef inline void relax(Flips* flips, double proba, double exposure) noexcept nogil:
    """Multiply by one more 2 x 2 transition matrix."""
    cdef double weight = renewal(exposure)
    flips.rise += (proba - flips.rise) * weight
    flips.fall += (1.0 - proba - flips.fall) * weight


cdef inline double log_proba(Flips flips, int kind) noexcept nogil:
    """Log-probability of the transition ``kind = 2 * before + after``."""
    cdef double flip = flips.fall if kind & 2 else flips.rise
    cdef double proba = flip if kind == 1 or kind == 2 else 1.0 - flip
    # The floor keeps sums finite where the absent cluster forbids an edge.
    return log(proba if proba > 1e-300 else 1e-300)


@cython.final
cdef class State(Paced):
    cdef readonly Py_ssize_t n_nodes, n_snapshots, n_clusters, n_gaps
    cdef public double switch_rate
    cdef const double[::1] times
    cdef const double[::1] gaps
    cdef const int32_t[::1] gap_index
    cdef const int64_t[::1] indptr
    cdef const int32_t[::1] entries
    cdef const int64_t[:, ::1] totals
    cdef double[::1] proba
    cdef double[::1] rate

    cdef int32_t[::1] n_changes
    cdef double[:, ::1] when
    cdef int32_t[:, ::1] label
    cdef int32_t[:, ::1] label_at

    cdef int32_t[:, ::1] member
    cdef int32_t[:, ::1] size
    cdef int64_t[:, :, ::1] within
    cdef int32_t[::1] n_movers
    cdef int32_t[:, :, ::1] movers
    cdef uint32_t[:, ::1] visited

    cdef int32_t[::1] piece_block
    cdef double[::1] piece_length

    cdef int grow(self, Py_ssize_t n_changes) except -1 with gil
    cdef int reserve(self, Py_ssize_t n_changes) except -1 nogil
    cdef int insert(self, Py_ssize_t i) except -1 nogil
    cdef int withdraw(self, Py_ssize_t i) except -1 nogil
    cdef uint32_t label_bits(
        self, Py_ssize_t row, Py_ssize_t first, Py_ssize_t stop
    ) except 0 nogil
    cdef double crowding(self) except -1 nogil
    cdef bint is_first_visit(
        self, Py_ssize_t row, Py_ssize_t first, Py_ssize_t segment
    ) except -1 nogil
    cdef Py_ssize_t cut_with_cluster(
        self, Py_ssize_t s, Py_ssize_t row, Py_ssize_t first, Py_ssize_t stop, int k
    ) except -1 nogil
    cdef Py_ssize_t cut_with_mover(
        self,
        Py_ssize_t s,
        Py_ssize_t row,
        Py_ssize_t first,
        Py_ssize_t stop,
        Py_ssize_t slot,
    ) except -1 nogil
