from libc.stdint cimport int32_t, uint32_t
from libc.string cimport memcpy
from numpy.random cimport bitgen_t

from ._chain cimport DISSOLVED, FORMED, KEPT, WIDTH, ChainState, Clusters
from ._probit cimport Line

# Block 0 of a table is about all dyads; column 0 is about dyads, whatever they hold.
cdef enum:
    ALL = 0
    PAIRS = 0


cdef inline double weigh(const int32_t *record, const double *logs) noexcept nogil:
    """What a record's edges add to the log-likelihood of a pair that has none."""
    return (
        record[FORMED] * logs[FORMED]
        + record[KEPT] * logs[KEPT]
        + record[DISSOLVED] * logs[DISSOLVED]
    )


cdef inline void add_record(uint32_t *counts, const int32_t *record) noexcept nogil:
    """Add all columns in one vector step; the sum of neighbours wraps, unread."""
    cdef uint32_t sums[WIDTH]
    cdef Py_ssize_t column
    for column in range(WIDTH):
        sums[column] = counts[column] + <uint32_t>record[column]
    memcpy(counts, sums, sizeof(sums))


cdef class Blocks(ChainState):
    cdef double[:, :, ::1] members, profile, field
    cdef double[:, :, :, ::1] edges, logs
    cdef uint32_t[:, :, ::1] tallies
    cdef Line line

    cdef int resize(self, Py_ssize_t n_blocks, Py_ssize_t n_levels) except -1
    cdef int32_t open_community(self, double effect) except -1 nogil
    cdef int32_t open_level(self, double effect) except -1 nogil
    cdef void enrol(
        self, int32_t k, Py_ssize_t unit, int32_t level, double sign
    ) noexcept nogil
    cdef void sort_records(
        self, Py_ssize_t unit, int32_t k, const int32_t *labels
    ) noexcept nogil
    cdef int tally(
        self, Py_ssize_t node, int32_t k, const int32_t *labels, double sign
    ) except -1 nogil
    cdef int move_node(self, Py_ssize_t node, int32_t k) except -1 nogil
    cdef void read_profile(self, Py_ssize_t unit) noexcept nogil
    cdef void move_unit(self, Py_ssize_t unit, int32_t level) noexcept nogil
    cdef void tabulate(self, int32_t k, int32_t a, int32_t b) noexcept nogil
    cdef int tabulate_block(self, int32_t k) except -1 nogil
    cdef int reset_field(self, int32_t k) except -1 nogil
    cdef void shift_field(self, Py_ssize_t unit, int32_t k, double sign) noexcept nogil
    cdef int transfer(self, Py_ssize_t node, int32_t k) except -1 nogil
    cdef int tabulate_all(self) except -1 nogil
    cdef int add_levels(
        self, int32_t a, int32_t b, double slope, bint within
    ) except -1 nogil
    cdef int trace_community(self, int32_t k) except -1 nogil
    cdef int add_partners(self, int32_t a, int32_t b) except -1 nogil
    cdef int trace_profile(self, int32_t k) except -1 nogil
    cdef double log_likelihood(self) except? 1 nogil

    cdef inline double *cell(self, int32_t k, int32_t a, int32_t b) noexcept nogil:
        return &self.edges[k, min(a, b), max(a, b), 0]

    cdef inline double count_pairs(
        self, int32_t k, int32_t a, int32_t b
    ) noexcept nogil:
        cdef double total = 0
        cdef Py_ssize_t r
        for r in range(self.n_rosters):
            total += (
                self.repeats[r]
                * self.members[k, r, a]
                * (self.members[k, r, b] - (a == b))
            )
        return total / 2 if a == b else total

    cdef inline int add_dyads(
        self, double pairs, const double *counts, double mean, double slope
    ) except -1 nogil:
        """Add to the line some pairs whose probit mean is ``mean + slope * x``."""
        pairs -= counts[FORMED] + counts[KEPT] + counts[DISSOLVED]
        self.line.add(counts[FORMED], pairs, mean, slope)
        if self.has_lag:
            mean += self.persistence
            self.line.add(counts[KEPT], counts[DISSOLVED], mean, slope)
        return 0


cdef class Move:
    cdef Blocks state
    cdef Clusters communities, levels
    cdef Line line
    cdef bitgen_t *rng
    cdef Py_ssize_t n_nodes, n_layers
