from libc.stdint cimport int32_t, int64_t

from ..._utils._pace cimport Paced
from ._predictive cimport Law


cdef class Clusters:
    cdef int32_t[::1] labels
    cdef int64_t[::1] sizes
    # The first `n_live` are the labels in use, in rising order.
    cdef int32_t[::1] live
    cdef Py_ssize_t n_live, fewest, most
    # Rises whenever a label changes.
    cdef int64_t version
    cdef double concentration

    cdef void resize(self, Py_ssize_t cluster, int64_t change) noexcept nogil
    cdef double log_weight(self, int64_t size) noexcept nogil
    cdef double log_norm(self, Py_ssize_t n_clusters) noexcept nogil
    cdef double log_proba(self) noexcept nogil


cdef class Blocks(Paced):
    cdef Clusters nodes, intervals
    # [source cluster, target cluster, time cluster]; symmetric if undirected.
    cdef int64_t[:, :, ::1] totals
    cdef bint directed
    cdef Law law
    cdef const double[:, ::1] tables

    cdef int64_t pairs(self, Py_ssize_t g, Py_ssize_t h) noexcept nogil


cdef class Mover:
    cdef Blocks blocks
    cdef Clusters own, other
    cdef object rng
    cdef int64_t seen_version
    cdef Py_ssize_t n_targets, n_moved
    cdef int32_t[::1] targets
    cdef double[::1] scores

    cdef int condense(self) except -1 nogil
    cdef int load(self, Py_ssize_t item) except -1 nogil
    cdef void shift(self, Py_ssize_t cluster, int64_t sign) noexcept nogil
    cdef double affinity(self, Py_ssize_t cluster, Py_ssize_t home) noexcept nogil
    cdef double pooled(self, Py_ssize_t g, Py_ssize_t h) noexcept nogil
    cdef void moved(self, Py_ssize_t home, Py_ssize_t cluster) noexcept nogil
    cdef void shortlist(self, Py_ssize_t home, double temperature) noexcept nogil

    cdef int update(self) except -1 nogil
    cdef void lift(self, Py_ssize_t item) noexcept nogil
    cdef void place(self, Py_ssize_t item, Py_ssize_t cluster) noexcept nogil
    cdef void offer_empty(self, Py_ssize_t home) noexcept nogil
    cdef int score_targets(self, Py_ssize_t home) except -1 nogil
    cdef Py_ssize_t choose(self, double temperature, double uniform) noexcept nogil
    cdef double visit(self, double temperature, among) except? -1
