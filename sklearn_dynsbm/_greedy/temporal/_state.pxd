from libc.stdint cimport int32_t, int64_t, uint8_t

from ..._utils._pace cimport Paced
from .._emissions._law cimport Law


# A cluster's mass: the sums of its members' two weights, and of their products.
cdef enum:
    SENDS, RECEIVES, BOTH


cdef class Clusters:
    cdef int32_t[::1] labels
    cdef int64_t[::1] sizes
    # The side of each item, the items of each side, and each cluster's on side 1.
    cdef const uint8_t[::1] sides
    cdef int64_t[2] side_sizes
    cdef int64_t[::1] on_second_side
    # The first `n_live` are the labels in use, in rising order.
    cdef int32_t[::1] live
    cdef Py_ssize_t n_live, fewest, most
    # Rises whenever a label changes.
    cdef int64_t version
    cdef double concentration

    cdef void resize(self, Py_ssize_t cluster, int64_t change, bint side) noexcept nogil
    cdef Py_ssize_t count(self, bint side) noexcept nogil
    cdef double log_weight(self, int64_t size) noexcept nogil
    cdef double log_norm(self, bint side, Py_ssize_t change) noexcept nogil
    cdef double log_proba(self) noexcept nogil

    cdef inline bint side_of(self, Py_ssize_t cluster) noexcept nogil:
        return self.on_second_side[cluster] > 0


cdef class Blocks(Paced):
    cdef Clusters nodes, intervals
    cdef Law law
    # [cluster, other cluster, time cluster, way]: the exposure and the statistics of
    # the dyads from the one to the other, or back if `way` is 1. So every block is held
    # twice, and a cluster's blocks are all in its own row.
    cdef double[:, :, :, :, ::1] records
    cdef Py_ssize_t n_ways, width
    # As in `Dyads`, and [pattern, kind of mass, cluster].
    cdef const int32_t[::1] patterns
    cdef const uint8_t[:, ::1] present
    cdef const double[:, ::1] weights
    cdef double[:, :, ::1] masses

    cdef double pooling(self, const double* one, const double* other) noexcept nogil


cdef class Mover:
    cdef Blocks blocks
    cdef Clusters own, other
    cdef object rng
    cdef int64_t seen_version
    cdef Py_ssize_t n_targets, n_moved
    cdef int32_t[::1] targets
    cdef double[::1] scores
    # Where `visit` writes each item's probabilities, if it has any rows.
    cdef double[:, ::1] proba

    cdef int condense(self) except -1 nogil
    cdef int load(self, Py_ssize_t item) except -1 nogil
    cdef void shift(self, Py_ssize_t cluster, double sign) noexcept nogil
    cdef double affinity(self, Py_ssize_t cluster, Py_ssize_t home) noexcept nogil
    cdef double pooled(self, Py_ssize_t g, Py_ssize_t h) noexcept nogil
    cdef void moved(self, Py_ssize_t home, Py_ssize_t cluster) noexcept nogil
    cdef void shortlist(self, Py_ssize_t home, double temperature) noexcept nogil

    cdef int update(self) except -1 nogil
    cdef void lift(self, Py_ssize_t item) noexcept nogil
    cdef void place(self, Py_ssize_t item, Py_ssize_t cluster) noexcept nogil
    cdef void offer_empty(self, Py_ssize_t home) noexcept nogil
    cdef int score_targets(self, Py_ssize_t item) except -1 nogil
    cdef Py_ssize_t choose(self, double temperature, double uniform) noexcept nogil
    cdef void report(self, Py_ssize_t item, double temperature) noexcept nogil
    cdef double visit(self, double temperature, among) except? -1
