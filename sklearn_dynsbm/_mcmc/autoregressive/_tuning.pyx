"""What the moves on paths learn in the warm-up. Fixed after it, it biases nothing."""

import numpy as np

cimport cython
from libc.math cimport log, sqrt

from ._movers cimport Stay, Stays

# The bounds of the share of sweeps that visit a node.
cdef double MIN_CHANCE = 0.2, MAX_CHANCE = 0.7
# A run of fewer sweeps makes up for it with higher shares.
cdef double ENOUGH_SWEEPS = 500
# With more movers than this in an interval, pairs of them are most of the work.
cdef double CROWD = 32

cdef double[9] EDGES = [0, 0.015, 0.06, 0.25, 0.5, 0.75, 0.94, 0.985, 1]


@cython.final
cdef class Scan:
    """How often each node is visited: less if its cluster is constant and certain.

    In a crowd the small moves cost much and add little, so only `small_share` of the
    visits offer them.
    """

    def __init__(self, Py_ssize_t n_nodes, double n_sweeps):
        self.boost = max(ENOUGH_SWEEPS / n_sweeps, 1.0)
        self.unrest, self.n_visits = np.zeros((2, n_nodes))
        self.chance, self.small_share = np.ones(n_nodes), 1.0

    cdef int learn(self, Py_ssize_t node, double unrest) except -1 nogil:
        self.n_visits[node] = min(self.n_visits[node] + 1.0, 16.0)
        self.unrest[node] += (unrest - self.unrest[node]) / self.n_visits[node]
        cdef double chance = min(max(sqrt(self.unrest[node]), MIN_CHANCE), MAX_CHANCE)
        self.chance[node] = self.boost * chance
        return 0

    cdef int learn_crowding(self, Movers movers) except -1 nogil:
        cdef Py_ssize_t s
        cdef double length, total = 1.0, squares = 1.0
        for s in range(movers.n_snapshots):
            length = movers.listed(s, movers.n_clusters).length
            total, squares = total + length, squares + length * length
        self.small_share = CROWD * total / squares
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
