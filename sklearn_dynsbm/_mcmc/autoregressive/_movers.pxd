cimport cython
from libc.math cimport exp, log
from libc.stdint cimport int32_t, uint8_t


cdef struct Flips:
    double rise  # P(edge at the end of an interval | none at its start)
    double fall  # P(no edge at the end | an edge at the start)


# Those that `Movers` describes, at the start of a stay and at its end.
cdef struct Factors:
    double fade_in
    double fade_out
    double lag_in
    double lag_out


cdef struct Stay:
    Factors factors
    int32_t node
    int32_t cluster
    int32_t next  # the node's next stay in the interval, or -1
    int32_t is_first  # whether no earlier one is in this cluster
    double start  # from the start of the interval
    double end
    # The chance that an edge remembers its state: in the cluster, and between.
    double together
    double apart
    # By kind of transition, with one steady member of the cluster and over the whole
    # interval: the gain, zero unless `is_first`, and how many such dyads there are.
    double gain[4]
    int32_t counts[4]


# A copy of all that a meeting needs of a stay, so that a list is read in one stream.
cdef struct Item:
    Factors factors
    int32_t node
    int32_t stay


cdef struct Stays:
    Item* items
    Py_ssize_t length
    Py_ssize_t capacity


cdef struct Apart:
    # A dyad that spends an interval between clusters, by kind of transition.
    double log_proba[4]
    double memory[5]  # P(edge at the end), less the long-run probability
    double scale[5]  # the relative change of P(transition) with P(edge at the end)


cdef inline Flips flips_after(double proba, double exposure) noexcept nogil:
    """The transition matrix of one block, given rate times duration."""
    cdef double renewal
    if exposure < 1e-5:
        renewal = exposure * (1.0 - 0.5 * exposure)
    else:
        renewal = 1.0 - exp(-exposure)
    return Flips(proba * renewal, (1.0 - proba) * renewal)


cdef inline double proba_of(Flips flips, int kind) noexcept nogil:
    """The probability of the transition ``kind = 2 * before + after``."""
    cdef double flip = flips.fall if kind & 2 else flips.rise
    # The floor keeps sums finite where the absent cluster forbids an edge.
    return max(flip if kind == 1 or kind == 2 else 1.0 - flip, 1e-300)


cdef inline double log_proba(Flips flips, int kind) noexcept nogil:
    return log(proba_of(flips, kind))


@cython.final
cdef class Movers:
    cdef Py_ssize_t n_snapshots, n_clusters, n_lists, capacity
    cdef const double[::1] times
    cdef const double[::1] gaps
    cdef const int32_t[::1] gap_index
    cdef double[::1] proba
    cdef double[::1] rate
    cdef double[:, ::1] weighed_at
    cdef Stay* stays
    cdef Stay* saved
    cdef Stays* lists
    cdef Apart* apart
    cdef int32_t* touched
    cdef int32_t spare
    cdef uint8_t[::1] kind
    cdef double[::1] shift

    cdef int grow(self) except -1 nogil
    cdef int clear(self) except -1 nogil
    cdef int32_t cut(
        self,
        Py_ssize_t s,
        Py_ssize_t node,
        const double* when,
        const int32_t* label,
        Py_ssize_t n_changes,
    ) except -1 nogil
    cdef void release(self, int32_t head) noexcept nogil
    cdef int enter(self, Py_ssize_t s, int32_t head) except -1 nogil
    cdef void leave(self, Py_ssize_t s, int32_t head) noexcept nogil
    cdef void copy_factors(self, Py_ssize_t s, Py_ssize_t block) noexcept nogil
    cdef int tabulate(self) except -1 nogil
    cdef int refresh(self) except -1 nogil
    cdef int note_parameters(self) except -1 nogil
    cdef int weigh(self, Py_ssize_t s, int32_t head) except -1 nogil
    cdef double gain_with_movers(
        self,
        Py_ssize_t s,
        int32_t head,
        const int32_t* entries,
        Py_ssize_t n_entries,
        bint earlier_only,
    ) except? -1 nogil
    cdef double meet_by_factors(
        self, Py_ssize_t s, int32_t head, int32_t stop
    ) except? -1 nogil
    cdef double meet_by_pieces(
        self, Py_ssize_t s, int32_t head, int32_t stop
    ) except? -1 nogil

    cdef inline Stays* listed(self, Py_ssize_t s, Py_ssize_t k) noexcept nogil:
        """An interval's stays in cluster k; for k = K, each mover's first stay."""
        return self.lists + s * (self.n_clusters + 1) + k
