"""What the moves on paths learn in the warm-up. Fixed after it, it biases nothing."""

import numpy as np

cimport cython
from libc.math cimport log, sqrt

from ._movers cimport Stay, Stays

# The least share of sweeps that visit a node. In a small network one node's rare path
# shows in the totals, so a sweep there visits at least MIN_VISITS nodes.
cdef double MIN_CHANCE = 0.2, MIN_VISITS = 30
# A node's unrest is a mean over about this many visits, so that rare paths count.
cdef double MEMORY = 64
# A run of fewer sweeps makes up for it with higher shares.
cdef double ENOUGH_SWEEPS = 500
# With more movers than this in an interval, pairs of them are most of the work.
cdef double CROWD = 32

# A visit tries each sort of jump at least this often in an interval, and this often
# more over the whole path, since the warm-up cannot have met every plausible path.
cdef double PER_INTERVAL = 0.2, PER_PATH = 0.5
# It adds this many times the root of the acceptance rate: three tries at one in twenty.
cdef double ZEAL = 14
# Refusals assumed in advance, so that one early success does not decide.
cdef double PRIOR_TRIES = 4

cdef double[9] EDGES = [0, 0.015, 0.06, 0.25, 0.5, 0.75, 0.94, 0.985, 1]


@cython.final
cdef class Scan:
    """How often each node is visited: less if its cluster is constant and certain.

    In a crowd the small moves cost much and add little, so only `small_share` of the
    visits offer them.
    """

    def __init__(self, Py_ssize_t n_nodes, double n_sweeps):
        self.boost = max(ENOUGH_SWEEPS / n_sweeps, 1.0)
        self.least = max(MIN_CHANCE, MIN_VISITS / n_nodes)
        self.unrest, self.n_visits = np.zeros((2, n_nodes))
        self.chance, self.small_share = np.ones(n_nodes), 1.0

    cdef int learn(self, Py_ssize_t node, double unrest) except -1 nogil:
        self.n_visits[node] = min(self.n_visits[node] + 1.0, MEMORY)
        self.unrest[node] += (unrest - self.unrest[node]) / self.n_visits[node]
        self.chance[node] = self.boost * max(sqrt(self.unrest[node]), self.least)
        return 0

    cdef int learn_crowding(self, Movers movers) except -1 nogil:
        cdef Py_ssize_t s
        cdef double length, total = 1.0, squares = 1.0
        for s in range(movers.n_snapshots):
            length = movers.listed(s, movers.n_clusters).length
            total, squares = total + length, squares + length * length
        self.small_share = CROWD * total / squares
        return 0


@cython.final
cdef class Effort:
    """How often a visit tries each sort of jump in each of the node's intervals.

    Few intervals of few nodes are in doubt, and there one try in ten or a hundred is
    accepted. Tries follow the root of that rate, which lies between sharing them
    evenly and giving them all to the jumps that are easiest.
    """

    def __init__(self, Py_ssize_t n_nodes, Py_ssize_t n_snapshots, int n_sorts):
        shape = n_nodes, n_sorts, n_snapshots
        self.least = PER_INTERVAL + PER_PATH / max(n_snapshots - 1, 1)
        self.n_tried, self.n_taken = np.zeros((2, *shape), np.float32)
        self.attempts = np.full(shape, self.least, np.float32)

    cdef int learn(
        self, Py_ssize_t node, int sort, Py_ssize_t s, double chance
    ) except -1 nogil:
        """Count a try, which had this chance to be accepted."""
        self.n_tried[node, sort, s] += 1.0
        self.n_taken[node, sort, s] += chance
        self.attempts[node, sort, s] = self.least + ZEAL * sqrt(
            self.n_taken[node, sort, s] / (self.n_tried[node, sort, s] + PRIOR_TRIES)
        )
        return 0


cdef inline int bin_of(double place) noexcept nogil:
    cdef int edge, below = 0
    for edge in range(1, <int> N_BINS):
        below += place >= EDGES[edge]
    return below


@cython.final
cdef class Timing:
    """Where in its interval, from 0 to 1, to propose a change that is the only one.

    Under the model all places are alike. But where the data were made in steps, as by a
    timetable, changes crowd at the snapshots, and uniform proposals would nearly all be
    refused. So most proposals follow a histogram of the recent changes.
    """

    def __init__(self):
        cdef int n
        for n in range(<int> N_BINS):
            self.shares[n] = EDGES[n + 1] - EDGES[n]

    cdef int learn(self, Movers movers) except -1 nogil:
        cdef Py_ssize_t s, n
        cdef double width, total = 0.0
        cdef const Stay* first
        cdef const Stay* second
        cdef const Stays* listed
        for s in range(1, movers.n_snapshots):
            listed = movers.listed(s, movers.n_clusters)
            for n in range(listed.length):
                first = movers.stays + listed.items[n].stay
                second = movers.stays + first.next
                if second.next < 0:
                    self.counts[bin_of(first.end / second.end)] += 1.0
        for n in range(<int> N_BINS):
            self.counts[n] *= 0.9
            total += self.counts[n]
        for n in range(<int> N_BINS):
            width = EDGES[n + 1] - EDGES[n]
            self.shares[n] = (self.counts[n] + (20.0 + 0.5 * total) * width) / (
                20.0 + 1.5 * total
            )
            self.log_densities[n] = log(self.shares[n] / width)
        return 0

    cdef double draw(self, bitgen_t* rng) noexcept nogil:
        cdef double rest = uniform(rng)
        cdef int n = 0
        while rest >= self.shares[n] and n < N_BINS - 1:
            rest, n = rest - self.shares[n], n + 1
        return EDGES[n] + (EDGES[n + 1] - EDGES[n]) * rest / self.shares[n]

    cdef double log_density(self, double place) noexcept nogil:
        return self.log_densities[bin_of(place)]
