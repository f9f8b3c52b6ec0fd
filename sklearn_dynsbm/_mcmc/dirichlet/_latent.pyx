"""The Gibbs sampler of Tan and De Iorio, with a latent normal for every dyad."""

import numpy as np

from libc.math cimport log, sqrt
from libc.stdint cimport int32_t, int64_t
from numpy.random cimport bitgen_t
from numpy.random.c_distributions cimport (
    random_standard_exponential,
    random_standard_normal,
)

from ._chain cimport DISSOLVED, FORMED, KEPT, NEIGHBOUR, Chain
from ._probit cimport Line, Normal, draw_normal, log_cdf


cdef struct Residual:
    double total
    double trials
    double inside  # the trials with units of the same level


cdef inline double draw_positive(bitgen_t *rng, double mean) noexcept nogil:
    """Draw from a unit normal truncated to positive values (Robert, 1995)."""
    cdef double x, rate
    if mean > 0:
        while True:
            x = mean + random_standard_normal(rng)
            if x > 0:
                return x
    rate = (sqrt(mean * mean + 4) - mean) / 2
    while True:
        x = random_standard_exponential(rng) / rate
        if (x - mean - rate) * (x - mean - rate) < 2 * random_standard_exponential(rng):
            return x


cdef inline double sum_positive(
    bitgen_t *rng, double mean, Py_ssize_t count
) noexcept nogil:
    cdef double total = 0
    for _ in range(count):
        total += draw_positive(rng, mean)
    return total


cdef inline Normal conjugate(
    Normal prior, double total, double precision
) noexcept nogil:
    precision += prior.precision
    return Normal(total / precision, precision)


cdef class LatentChain(Chain):
    """Algorithms 1 to 3 of the paper, with its steps in its order."""

    cdef Py_ssize_t n_nodes, n_layers
    cdef const int64_t[::1] indptr
    cdef const int32_t[:, ::1] dyads
    # Row unit, column node: the dyad's latent values, less the persistence term,
    # summed over the layer's snapshots; and in how many of those both are present.
    cdef double[:, ::1] latent
    cdef const int32_t[:, ::1] trials
    # The sum of the latent values that follow an edge.
    cdef double lagged_total
    cdef double[::1] totals, counts
    cdef Line line

    def __init__(self, state, data):
        super().__init__(state)
        self.n_nodes, self.n_layers = data.n_nodes, data.n_layers
        self.indptr, self.dyads = data.indptr, data.dyads
        self.latent = np.zeros((self.n_layers * self.n_nodes, self.n_nodes))
        attends = data.attends.T.reshape(self.n_layers, -1, self.n_nodes)
        times = attends * data.repeats.reshape(self.n_layers, -1, 1)
        self.trials = np.concatenate(
            [(a.T @ b).astype(np.int32) for a, b in zip(attends, times)]
        )
        self.totals = np.zeros(self.levels.sizes.shape[0])
        self.counts = np.zeros(self.levels.sizes.shape[0])
        self.line = Line()

    cdef int sweep(self) except -1 nogil:
        self.draw_latent()
        self.draw_communities()
        self.draw_community_effects()
        if self.state.has_popularity:
            self.draw_levels()
            self.draw_popularity()
        if self.state.has_lag:
            self.draw_persistence()
        return 0

    cdef inline double popularity(self, Py_ssize_t unit) noexcept nogil:
        return self.levels.effects[self.levels.labels[unit]]

    cdef inline double shared_effect(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        cdef int32_t k = self.communities.labels[i]
        return self.communities.effects[k if k == self.communities.labels[j] else 0]

    cdef inline double mean(
        self, Py_ssize_t first, Py_ssize_t i, Py_ssize_t j
    ) noexcept nogil:
        """The probit mean of a dyad, in the layer whose first unit is given."""
        return (
            self.popularity(first + i)
            + self.popularity(first + j)
            + self.shared_effect(i, j)
        )

    cdef int draw_latent(self) except -1 nogil:
        cdef Py_ssize_t n = self.n_nodes, unit, first, i, j, empty, n_lagged, work
        cdef int64_t e
        cdef double mean, total, lagged, eta = self.state.persistence
        self.lagged_total = 0
        for unit in range(self.latent.shape[0]):
            i = unit % n
            first, e, work = unit - i, self.indptr[unit], i
            for j in range(i):
                mean, total, empty = self.mean(first, i, j), 0, self.trials[unit, j]
                work += empty
                if e < self.indptr[unit + 1] and self.dyads[e, NEIGHBOUR] == j:
                    n_lagged = self.dyads[e, KEPT] + self.dyads[e, DISSOLVED]
                    lagged = sum_positive(self.rng, mean + eta, self.dyads[e, KEPT])
                    lagged -= sum_positive(
                        self.rng, -mean - eta, self.dyads[e, DISSOLVED]
                    )
                    self.lagged_total += lagged
                    total = lagged - eta * n_lagged
                    total += sum_positive(self.rng, mean, self.dyads[e, FORMED])
                    empty -= n_lagged + self.dyads[e, FORMED]
                    e += 1
                total -= sum_positive(self.rng, -mean, empty)
                self.latent[unit, j] = self.latent[first + j, i] = total
            self.state.spend(4 * work)
        return 0

    cdef inline double excess(
        self, Py_ssize_t first, Py_ssize_t i, Py_ssize_t j
    ) noexcept nogil:
        """A dyad's latent values, less the popularities of its ends."""
        return self.latent[first + i, j] - self.trials[first + i, j] * (
            self.popularity(first + i) + self.popularity(first + j)
        )

    cdef void clear_totals(self) noexcept nogil:
        cdef Py_ssize_t a
        cdef int32_t k
        for a in range(self.communities.n):
            k = self.communities.slots[a]
            self.totals[k] = self.counts[k] = 0

    cdef int draw_communities(self) except -1 nogil:
        cdef Py_ssize_t n = self.n_nodes, i, j, layer, a
        cdef double effect
        cdef int32_t k
        for i in range(n):
            self.clear_totals()
            for layer in range(self.n_layers):
                for j in range(n):
                    if j != i:
                        k = self.communities.labels[j]
                        self.totals[k] += self.excess(layer * n, i, j)
                        self.counts[k] += self.trials[layer * n + i, j]
            for a in range(self.communities.n):
                k = self.communities.slots[a]
                effect = self.communities.effects[k]
                self.communities.scores[k] = effect * (
                    self.totals[k] - effect * self.counts[k] / 2
                )
            k = self.communities.choose(i, self.rng)
            if k == 0:
                k = self.communities.open(draw_normal(self.rng, self.communities.prior))
            self.communities.assign(i, k)
            self.state.spend(n * self.n_layers)
        return 0

    cdef int draw_community_effects(self) except -1 nogil:
        cdef Py_ssize_t unit, i, j, a
        cdef Normal fit
        cdef int32_t k
        self.clear_totals()
        for unit in range(self.latent.shape[0]):
            i = unit % self.n_nodes
            k = self.communities.labels[i]
            for j in range(i):
                if self.communities.labels[j] == k:
                    self.totals[k] += self.excess(unit - i, i, j)
                    self.counts[k] += self.trials[unit, j]
            self.state.spend(i)
        for a in range(self.communities.n):
            k = self.communities.slots[a]
            fit = conjugate(self.communities.prior, self.totals[k], self.counts[k])
            self.communities.effects[k] = draw_normal(self.rng, fit)
        return 0

    cdef Residual residual(self, Py_ssize_t unit) noexcept nogil:
        """Sum a unit's latent values, less all effects but its own popularity."""
        cdef Py_ssize_t i = unit % self.n_nodes, first = unit - i, j
        cdef int32_t level = self.levels.labels[unit]
        cdef Residual sums = Residual(0, 0, 0)
        cdef double trials
        for j in range(self.n_nodes):
            if j != i:
                trials = self.trials[unit, j]
                sums.total += self.latent[unit, j] - trials * (
                    self.popularity(first + j) + self.shared_effect(i, j)
                )
                sums.trials += trials
                sums.inside += trials * (self.levels.labels[first + j] == level)
        return sums

    cdef int draw_levels(self) except -1 nogil:
        cdef double effect
        cdef Py_ssize_t unit, a
        cdef int32_t level
        cdef Normal alone
        cdef Residual sums
        for unit in range(self.latent.shape[0]):
            sums = self.residual(unit)
            for a in range(self.levels.n):
                level = self.levels.slots[a]
                effect = self.levels.effects[level]
                self.levels.scores[level] = effect * (
                    sums.total - effect * sums.trials / 2
                )
            alone = conjugate(self.levels.prior, sums.total, sums.trials)
            self.levels.scores[0] = (
                log(self.levels.prior.precision / alone.precision)
                + alone.mean * sums.total
            ) / 2
            level = self.levels.choose(unit, self.rng)
            if level == 0:
                level = self.levels.open(draw_normal(self.rng, alone))
            self.levels.assign(unit, level)
            self.state.spend(self.n_nodes)
        return 0

    cdef int draw_popularity(self) except -1 nogil:
        cdef Py_ssize_t a, unit
        cdef double total, precision
        cdef int32_t level
        cdef Residual sums
        for a in range(self.levels.n):
            level = self.levels.slots[a]
            total = precision = 0
            for unit in range(self.latent.shape[0]):
                if self.levels.labels[unit] == level:
                    # A pair inside the level is met twice, each time less the
                    # popularity of the other end, which is the unknown: add that back.
                    sums = self.residual(unit)
                    total += sums.total + sums.inside * self.levels.effects[level]
                    precision += sums.trials + sums.inside
                    self.state.spend(self.n_nodes)
            self.levels.effects[level] = draw_normal(
                self.rng, conjugate(self.levels.prior, total, precision)
            )
        return 0

    cdef int draw_persistence(self) except -1 nogil:
        cdef double total = self.lagged_total, precision = 0, count
        cdef Py_ssize_t i, j
        cdef int64_t e
        for i in range(self.n_nodes):
            for e in range(self.indptr[i], self.indptr[i + 1]):
                j = self.dyads[e, NEIGHBOUR]
                if j < i:
                    count = self.dyads[e, KEPT] + self.dyads[e, DISSOLVED]
                    total -= count * self.mean(0, i, j)
                    precision += count
        self.state.persistence = draw_normal(
            self.rng, conjugate(self.state.persistence_prior, total, precision)
        )
        return 0

    cdef double log_likelihood(self) except? 1 nogil:
        cdef Py_ssize_t unit, first, i, j, empty
        cdef const double *table = self.line.table
        cdef double total = 0, mean, eta = self.state.persistence
        cdef int64_t e
        for unit in range(self.latent.shape[0]):
            i = unit % self.n_nodes
            first, e = unit - i, self.indptr[unit]
            for j in range(i):
                mean, empty = self.mean(first, i, j), self.trials[unit, j]
                if e < self.indptr[unit + 1] and self.dyads[e, NEIGHBOUR] == j:
                    total += self.dyads[e, FORMED] * log_cdf(table, mean)
                    total += self.dyads[e, KEPT] * log_cdf(table, mean + eta)
                    total += self.dyads[e, DISSOLVED] * log_cdf(table, -mean - eta)
                    empty -= self.dyads[e, FORMED] + self.dyads[e, KEPT]
                    empty -= self.dyads[e, DISSOLVED]
                    e += 1
                total += empty * log_cdf(table, -mean)
            self.state.spend(2 * i)
        return total
