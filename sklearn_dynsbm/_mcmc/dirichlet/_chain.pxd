from libc.stdint cimport int32_t, int64_t, uint8_t
from numpy.random cimport bitgen_t

from ..._utils._pace cimport Paced
from .._random cimport uniform
from ._probit cimport Normal

# Columns of a dyad's record. The last three count snapshots, and index tables too.
cdef enum:
    NEIGHBOUR = 0
    FORMED = 1
    KEPT = 2
    DISSOLVED = 3
    WIDTH = 4

cdef enum:
    # Doubles in a vector. An array for ``exponentiate`` has this many to spare.
    N_LANES = 4
    # No draw has a weight this far under the best; the floor spares exp an underflow.
    NEGLIGIBLE = -300


cdef void exponentiate(double *x, Py_ssize_t n) noexcept nogil


cdef inline double log_weight(double gap) noexcept nogil:
    return max(gap, <double>NEGLIGIBLE)


cdef inline Py_ssize_t draw_index(
    bitgen_t *rng, const double *weights, Py_ssize_t n, double total
) noexcept nogil:
    """Draw by n weights; ``total`` must be their sum, taken in order."""
    cdef double target = total * uniform(rng), running = 0
    cdef Py_ssize_t i, index = 0
    for i in range(n - 1):
        running += weights[i]
        index += running <= target
    return index


cdef class Clusters:
    cdef int32_t[::1] labels, slots, positions
    cdef double[::1] sizes, effects, scores, factors, weights, unrest
    cdef bint is_adapting, prefers_moving
    cdef Py_ssize_t n
    cdef Normal prior
    cdef double shape, rate, concentration

    cdef int32_t open(self, double effect) noexcept nogil
    cdef void close(self, int32_t slot) noexcept nogil
    cdef void assign(self, Py_ssize_t item, int32_t slot) noexcept nogil
    cdef int32_t choose(self, Py_ssize_t item, bitgen_t *rng) noexcept nogil
    cdef void draw_concentration(self, bitgen_t *rng) noexcept nogil

    cdef inline bint is_due(self, Py_ssize_t item, bitgen_t *rng) noexcept nogil:
        """Draw whether to update an item: always, unless it hardly ever moves."""
        cdef double chance = 0.1 + 200 * self.unrest[item]
        return chance >= 1 or uniform(rng) < chance


cdef class ChainState(Paced):
    cdef const int64_t[::1] indptr
    cdef const int32_t[:, ::1] dyads
    cdef const int32_t *first_record
    cdef const uint8_t[:, ::1] attends
    cdef const double[::1] repeats
    cdef Py_ssize_t n_nodes, n_layers, n_rosters
    cdef Clusters communities, levels
    cdef bint has_lag, has_popularity
    cdef double persistence
    cdef Normal persistence_prior
    cdef object generator
    cdef bitgen_t *rng
    cdef double fraction_done

    cdef int call_back(self) except -1 with gil

    cdef inline const int32_t *records(self, Py_ssize_t unit) noexcept nogil:
        """Where a unit's records start, and so where those of the unit before end."""
        return self.first_record + WIDTH * self.indptr[unit]

    cdef inline Py_ssize_t layer_of(self, Py_ssize_t unit) noexcept nogil:
        return 0 if unit < self.n_nodes else unit // self.n_nodes

    cdef inline Py_ssize_t rosters_until(self, Py_ssize_t layer) noexcept nogil:
        """Where a layer's rosters end. They start at the layer's own number."""
        return layer + 1 + self.n_rosters - self.n_layers

    cdef inline double attendance(
        self, Py_ssize_t node, Py_ssize_t roster
    ) noexcept nogil:
        """In how many of a roster's snapshots a node is present: all or none."""
        return self.attends[node, roster] * self.repeats[roster]

    cdef inline int32_t community_of(self, Py_ssize_t unit) noexcept nogil:
        return self.communities.labels[unit - self.layer_of(unit) * self.n_nodes]

    cdef inline int64_t count_dyads(self, Py_ssize_t unit) noexcept nogil:
        return self.indptr[unit + 1] - self.indptr[unit]


cdef class Chain:
    cdef readonly ChainState state
    cdef Clusters communities, levels
    cdef bitgen_t *rng
    cdef double warmup_done

    cdef int sweep(self) except -1 nogil
    cdef double log_likelihood(self) except? 1 nogil
