from libc.math cimport log
from libc.stdint cimport int32_t, int64_t, uint8_t

# What is kept for each cluster in each frame.
cdef struct Block:
    double mass  # the sum of the members' activity
    double spread  # of its square; in a bipartite network, of it signed by side
    double inner  # the fresh contacts among the members
    double value  # their log-likelihood, over that of chance meetings


cdef class State:
    cdef const int64_t[::1] indptr
    cdef const int32_t[::1] partner, frame, first, last
    cdef const float[::1] weight
    cdef const float[:, ::1] activity
    cdef const double[::1] sign, log_gap, opens
    cdef double[::1] odds
    cdef bint bipartite
    cdef int32_t[:, ::1] label
    cdef double[:, :, ::1] block
    cdef int64_t[::1] seat
    cdef uint8_t[::1] stale
    cdef readonly int64_t n_moves, n_seats, n_clusters
    cdef double prior_moves, log_exposure, lasting, concentration

    cdef inline Block* at(self, Py_ssize_t cluster, Py_ssize_t t) noexcept nogil:
        return <Block*> &self.block[cluster, t, 0]

    cdef inline double spread_of(self, Py_ssize_t i, double mass) noexcept nogil:
        return mass * (self.sign[i] if self.bipartite else mass)

    cdef inline double value_of(self, Block block, Py_ssize_t t) noexcept nogil:
        cdef double pairs = block.mass * block.mass
        if self.bipartite:
            pairs = 0.5 * (pairs - block.spread * block.spread)
        else:
            pairs -= block.spread
        # What is left of sums that should have cancelled is no contact.
        if block.inner < 1e-11 or pairs <= 0.0:
            return 0.0
        return block.inner * log(1.0 + self.odds[t] * block.mass / pairs)
