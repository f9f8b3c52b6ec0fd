# All that a kernel sees of an edge distribution.
#
# A block is `n_stats` sums over its edges, and an exposure: the number of its dyads, or
# the sum of their weights. Log-probabilities leave out `Emission.log_constant`.

from libc.stdint cimport int64_t


cdef enum:
    # No law has more statistics than this.
    MOST_STATS = 65


cdef class Law:
    cdef readonly Py_ssize_t n_stats
    cdef tuple arguments

    # The log marginal likelihood of a block; 0 if it is empty.
    cdef double log_marginal(self, const double* stats, double exposure) noexcept nogil

    # The log-likelihood at the block's estimates is linear. Write the weight of each
    # statistic, and then that of the exposure.
    cdef void log_weights(
        self, const double* stats, double exposure, double* weights
    ) noexcept nogil

    # For each statistic, write its mean per unit of exposure, and a precision. With x
    # added where m is expected, the log-likelihood at the estimates misses the
    # predictive by at most about the sum of precision * ((x - m)² + |x|) / 2.
    cdef void moments(
        self, const double* stats, double exposure, double* mean, double* precision
    ) noexcept nogil

    # The log predictive probability of more dyads in `n` blocks, in two parts, so that
    # the second can skip the blocks that get no edge. Block k is the record at
    # `records + where[k]`: its exposure, then its statistics.
    #
    # That the dyads, of exposure `added[k]`, are all empty. `paired` promises that
    # the blocks come two by two, alike in their exposures, as two directions often do.
    cdef double log_silence(
        self, const double* records, const int64_t* where, const double* added,
        Py_ssize_t n, bint paired,
    ) noexcept nogil

    # What their edges add to that. `added` is `n` records in a row.
    cdef double log_excess(
        self, const double* records, const int64_t* where, const double* added,
        Py_ssize_t n,
    ) noexcept nogil
