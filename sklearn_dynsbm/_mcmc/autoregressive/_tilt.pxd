cimport cython


# A block's parameters, on the scales on which their posterior is nearest to normal.
cdef struct Point:
    double logit
    double log_rate


cdef struct Quadratic:
    double n_seen
    Point centre
    Point slope
    Point bend  # the second derivatives, negated
    double twist  # the mixed one, likewise


cdef enum:
    N_PROBES = 5


@cython.final
cdef class Tilt:
    cdef Quadratic* blocks

    cdef Point probe(self, int n) noexcept nogil
    cdef void learn(self, Py_ssize_t k, Point at, const double* rise) noexcept nogil
    cdef double value(self, Py_ssize_t k, Point at) noexcept nogil
