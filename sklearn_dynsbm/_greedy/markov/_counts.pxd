from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint32_t

from ..._numerics._simd cimport AHEAD, prefetch
from .._conjugate cimport Marginals


cdef class Counts:
    cdef const int32_t[::1] slots, runs, by_time, frames
    cdef const uint8_t[::1] linked
    cdef const int64_t[::1] offsets
    cdef const uint32_t[::1] entries
    cdef const double[::1] values
    cdef bint directed, lagged, has_inactive
    cdef Py_ssize_t n_snapshots, n_nodes, n_cells
    cdef Marginals[3] laws
    cdef double delta
    cdef object check

    # Labels are below `capacity`, which is itself the number of the inactive state.
    # Those in use are below `n_labels`.
    cdef Py_ssize_t capacity, n_labels, n_clusters
    cdef int16_t[::1] z
    cdef double[:, :, ::1] ledger
    cdef int32_t[:, ::1] frame_sizes
    cdef int64_t[:, ::1] transitions
    cdef int64_t[::1] members, starters, leavers
    cdef double[:, ::1] terms
    cdef uint8_t[::1] stale

    cdef void move(self, Py_ssize_t cell, Py_ssize_t target) noexcept nogil
    cdef void read_block(self, Py_ssize_t g, Py_ssize_t h, double* out) noexcept nogil
    cdef double block_value(self, const double* counts) noexcept nogil
    cdef void block_weights(
        self, Py_ssize_t g, Py_ssize_t h, double* out
    ) noexcept nogil
    cdef double step_weight(self, Py_ssize_t g, Py_ssize_t h) noexcept nogil
    cdef double start_weight(self, Py_ssize_t g) noexcept nogil
    cdef double state_value(
        self, int64_t members, int64_t starters, int64_t leavers, Py_ssize_t n_states
    ) noexcept nogil
    cdef double value(self) noexcept nogil
    cdef void _recount(self) except *
    cdef void _count_cell(self, Py_ssize_t cell) noexcept nogil


cdef inline Py_ssize_t state_before(Counts state, Py_ssize_t cell) noexcept nogil:
    # The node's state a snapshot earlier; -1 in the first snapshot.
    if state.linked[cell]:
        return state.z[cell - 1]
    return state.capacity if state.slots[cell] >> 1 else -1


cdef inline Py_ssize_t state_after(Counts state, Py_ssize_t cell) noexcept nogil:
    if state.linked[cell + 1]:
        return state.z[cell + 1]
    return state.capacity if (state.slots[cell] >> 1) + 1 < state.n_snapshots else -1


cdef inline void look_ahead(Counts state, int64_t e) noexcept nogil:
    # Labels are read at random, and on a large network they outgrow the cache.
    if e + AHEAD < state.entries.shape[0]:
        prefetch(&state.z[state.entries[e + AHEAD] >> 3])
