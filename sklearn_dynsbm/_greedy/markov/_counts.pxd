from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint32_t, uintptr_t

from ..._numerics._simd cimport AHEAD, prefetch
from .._emissions._law cimport MOST_STATS


cdef enum:
    MOST_COUNTS = MOST_STATS + 1


cdef class Counts:
    cdef const int32_t[::1] slots, runs, by_time, frames
    cdef const uint8_t[::1] linked, sides
    cdef const int64_t[::1] offsets
    cdef const uint32_t[::1] entries
    cdef const double[::1] values
    cdef const double[:, ::1] activity
    cdef bint directed, lagged
    cdef int shift
    cdef uint32_t kind_mask
    cdef Py_ssize_t n_snapshots, n_cells, n_stats, n_kinds, n_counts, n_ways, n_sides
    cdef int64_t[2] n_nodes
    cdef object check

    # Block (g, h) has the laws at `addresses[law_of[g, h]]`, which `laws` keeps alive.
    cdef object laws
    cdef const uintptr_t[:, ::1] addresses
    cdef const int32_t[:, ::1] law_of
    # The Dirichlet prior of each step, and the mean of each row off the diagonal.
    cdef const double[:, ::1] delta
    cdef const double[::1] spill

    # Labels are below `capacity`, and a side's inactive state is `capacity + side`.
    # The labels in use are below `n_labels`.
    cdef Py_ssize_t capacity, n_labels, n_clusters
    cdef int16_t[::1] z
    cdef double[:, :, ::1] ledger
    # [slot, way, g]: the sum of the cells' activities.
    cdef double[:, :, ::1] frame_sizes
    cdef int64_t[:, ::1] transitions
    # `seconds` counts a state's members on side 1.
    cdef int64_t[::1] members, seconds, starters, leavers
    # Of each side, as of the last `count_states`.
    cdef Py_ssize_t[2] n_states
    cdef double[:, ::1] block_terms, step_terms
    # For each state, the flags of what is out of date since it changed.
    cdef uint8_t[::1] stale

    cdef void move(self, Py_ssize_t cell, Py_ssize_t target) noexcept nogil
    cdef void read_block(self, Py_ssize_t g, Py_ssize_t h, double* out) noexcept nogil
    cdef double block_value(
        self, Py_ssize_t g, Py_ssize_t h, const double* counts
    ) noexcept nogil
    cdef void block_weights(
        self, Py_ssize_t g, Py_ssize_t h, double* out
    ) noexcept nogil
    cdef void count_states(self) noexcept nogil
    cdef double step_weight(self, Py_ssize_t g, Py_ssize_t h) noexcept nogil
    cdef double start_weight(self, Py_ssize_t g) noexcept nogil
    cdef double state_value(
        self, Py_ssize_t g, Py_ssize_t joined, Py_ssize_t n_states
    ) noexcept nogil
    cdef double value(self) noexcept nogil
    cdef void _recount(self) except *
    cdef void _count_cell(self, Py_ssize_t cell) noexcept nogil
    cdef void _count_pairs(self, Py_ssize_t slot, Py_ssize_t g) noexcept nogil


cdef enum:
    STALE_TERMS = 1
    STALE_TABLES = 2
    STALE = 3


cdef inline bint side_of(Counts state, Py_ssize_t g) noexcept nogil:
    return state.seconds[g] > 0


cdef inline bint may_meet(Counts state, Py_ssize_t g, Py_ssize_t h) noexcept nogil:
    return state.n_sides == 1 or side_of(state, g) != side_of(state, h)


cdef inline Py_ssize_t nth_state(Counts state, Py_ssize_t k) noexcept nogil:
    # Of the labels in use, and then the inactive states.
    return k if k < state.n_labels else state.capacity + k - state.n_labels


cdef inline Py_ssize_t state_before(Counts state, Py_ssize_t cell) noexcept nogil:
    # The node's state a snapshot earlier; -1 in the first snapshot.
    if state.linked[cell]:
        return state.z[cell - 1]
    return state.capacity + state.sides[cell] if state.slots[cell] >> 1 else -1


cdef inline Py_ssize_t state_after(Counts state, Py_ssize_t cell) noexcept nogil:
    if state.linked[cell + 1]:
        return state.z[cell + 1]
    if (state.slots[cell] >> 1) + 1 == state.n_snapshots:
        return -1
    return state.capacity + state.sides[cell]


cdef inline Py_ssize_t label_met(Counts state, int64_t e) noexcept nogil:
    # Labels are read at random, and on a large network they outgrow the cache.
    if e + AHEAD < state.entries.shape[0]:
        prefetch(&state.z[state.entries[e + AHEAD] >> state.shift])
    return state.z[state.entries[e] >> state.shift]


cdef inline double amount_of(Counts state, int64_t e) noexcept nogil:
    return state.values[e] if state.values.shape[0] else 1
