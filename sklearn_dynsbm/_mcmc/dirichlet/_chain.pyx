"""What the two samplers share: the state of a chain, and the loop that records it.

A *layer* is a set of snapshots that share their popularities: all of them, or each
alone where popularity varies. A *unit* is a node in a layer, ``layer * N + node``.
Communities partition the nodes; popularity clusters, *levels*, partition the units.
A node or unit that is never present is drawn like any other, from its prior. That
leaves the posterior of the others as it would be without it.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, fmax, log
from libc.stdint cimport INT16_MAX, int16_t, int32_t
from numpy.random cimport bitgen_t
from numpy.random.c_distributions cimport random_beta, random_standard_gamma

from .._random cimport bit_generator, uniform
from ._probit cimport Normal

from ._data import State

cdef extern from *:
    """
    #include <string.h>
    #include "_simd.h"

    /* exp(x) = 2^n exp(r), by a series in r that is good to 1e-13. Adding `shift`
     * rounds to n and leaves it in the low bits. No branch, so it is vectorised. */
    DYNSBM_CLONES static void exp_in_place(double *x, Py_ssize_t size) {
        const double shift = 6755399441055744.0 + 1023;
        for (Py_ssize_t i = 0; i < size; i++) {
            double n = x[i] * 1.4426950408889634 + shift, power;
            const double r = x[i] - (n - shift) * 0.6931471805599453;
            const double s = r * r, t = s * s;
            uint64_t bits;
            memcpy(&bits, &n, sizeof bits);
            bits <<= 52;
            memcpy(&power, &bits, sizeof bits);
            x[i] = power * ((1 + r + s * (1. / 2 + r * (1. / 6))) + t * (
                (1. / 24 + r * (1. / 120) + s * (1. / 720 + r * (1. / 5040)))
                + t * (1. / 40320 + r * (1. / 362880)
                       + s * (1. / 3628800 + r * (1. / 39916800)))));
        }
    }
    """
    void exp_in_place(double *x, Py_ssize_t size) nogil

cdef enum:
    # A split-merge proposal holds this many empty clusters open.
    SPARE = 2
    # A unit of work takes a few nanoseconds, or a hundred if it misses the cache.
    INTERVAL = 1_000_000


cdef void exponentiate(double *x, Py_ssize_t n) noexcept nogil:
    """Take exp in place of n values from ``log_weight``, and spoil the next few."""
    cdef Py_ssize_t i
    for i in range(N_LANES - 1):
        x[n + i] = 0
    exp_in_place(x, (n + N_LANES - 1) // N_LANES * N_LANES)


def vector_exp(gaps):
    """Return the weights of these log-likelihood gaps, as the kernels compute them."""
    cdef double[::1] x = np.pad([log_weight(gap) for gap in gaps], (0, N_LANES))
    exponentiate(&x[0], len(gaps))
    return np.asarray(x[: len(gaps)])


@cython.final
cdef class Clusters:
    """A partition under a Dirichlet process, with a normal effect per cluster.

    A cluster keeps its slot while it lives. The first ``n`` of ``slots`` are in use.
    Slot 0 never is: its effect is zero, and it stands for "none of these".

    ``unrest`` is a running mean of each item's chance of moving when it is updated. It
    is learnt in the warm-up and then fixed, so a scan that follows it is a valid one.
    """

    def __init__(self, labels, effects, double variance, concentration_prior):
        cdef Py_ssize_t capacity = len(labels) + SPARE + 1
        self.labels = np.asarray(labels, dtype=np.int32) + 1
        self.n = len(effects)
        self.slots = np.arange(1, capacity, dtype=np.int32)
        self.positions = np.arange(-1, capacity - 1, dtype=np.int32)
        self.sizes = np.bincount(self.labels, minlength=capacity).astype(np.float64)
        self.effects = np.pad(effects, (1, capacity - self.n - 1))
        self.scores = np.zeros(capacity)
        self.factors = np.ones(capacity)
        self.weights = np.zeros(capacity + N_LANES)
        self.unrest = np.ones(len(labels))
        self.prior = Normal(0, 1 / variance if variance else INFINITY)
        self.shape, self.rate = concentration_prior
        self.concentration = self.shape / self.rate

    cdef int32_t open(self, double effect) noexcept nogil:
        cdef int32_t slot = self.slots[self.n]
        self.n += 1
        self.effects[slot] = effect
        return slot

    cdef void close(self, int32_t slot) noexcept nogil:
        cdef int32_t last = self.slots[self.n - 1], position = self.positions[slot]
        self.n -= 1
        self.slots[position], self.positions[last] = last, position
        self.slots[self.n], self.positions[slot] = slot, <int32_t>self.n

    cdef void assign(self, Py_ssize_t item, int32_t slot) noexcept nogil:
        """Move an item, and close the cluster that it leaves empty."""
        cdef int32_t old = self.labels[item]
        self.labels[item] = slot
        self.sizes[slot] += 1
        self.sizes[old] -= 1
        if self.sizes[old] == 0:
            self.close(old)

    cdef int32_t choose(self, Py_ssize_t item, bitgen_t *rng) noexcept nogil:
        """Draw an item's slot, 0 for a new one.

        A slot's likelihood is its factor times exp of its score. With
        ``prefers_moving`` the step is Liu's (1996): another slot is proposed, and
        taken by Metropolis' rule, which moves more often than a plain draw.
        """
        cdef const int32_t *slots = &self.slots[0]
        cdef double *scores = &self.scores[0]
        cdef double *weights = &self.weights[0]
        cdef int32_t own = self.labels[item]
        cdef double top = scores[0], away = 0, stay
        cdef Py_ssize_t n = self.n, here = self.positions[own], i
        if self.sizes[own] == 1:
            scores[own], here = -INFINITY, n
        for i in range(n):
            top = max(top, scores[slots[i]])
        for i in range(n):
            weights[i] = log_weight(scores[slots[i]] - top)
        weights[n] = log_weight(scores[0] - top)
        exponentiate(weights, n + 1)
        for i in range(n):
            weights[i] *= self.sizes[slots[i]] - (slots[i] == own)
            weights[i] *= self.factors[slots[i]]
        weights[n] *= self.concentration * self.factors[0] * (scores[0] > -INFINITY)
        stay, weights[here] = weights[here], 0
        for i in range(n + 1):
            away += weights[i]
        if self.is_adapting:
            self.unrest[item] += (away / (away + stay) - self.unrest[item]) / 16
        i = draw_index(rng, weights, n + 1, away)
        stay -= weights[i] if self.prefers_moving else 0
        if uniform(rng) * (away + stay) >= away:
            i = here
        return slots[i] if i < n else 0

    cdef void draw_concentration(self, bitgen_t *rng) noexcept nogil:
        """Take the auxiliary-variable step of Escobar and West (1995)."""
        cdef double n_items = self.labels.shape[0], shape = self.shape + self.n - 1
        cdef double rate = (
            self.rate - log(random_beta(rng, self.concentration + 1, n_items))
        )
        if uniform(rng) * (shape + n_items * rate) < shape:
            shape += 1
        self.concentration = fmax(random_standard_gamma(rng, shape) / rate, 1e-300)


cdef int store_labels(Clusters clusters, int16_t[::1] row) except -1 nogil:
    cdef Py_ssize_t item
    if clusters.n > INT16_MAX // 2:
        with gil:
            raise ValueError(
                f"A draw has {clusters.n} clusters, too many to keep. "
                "Lower the mean (shape / rate) of concentration_prior."
            )
    for item in range(row.shape[0]):
        row[item] = <int16_t>clusters.positions[clusters.labels[item]]
    return 0


cdef tuple export_clusters(Clusters clusters):
    labels = np.take(clusters.positions, clusters.labels)
    return labels, np.take(clusters.effects, clusters.slots[: clusters.n])


cdef class ChainState(Paced):
    """Where a chain stands: both partitions and the effects, with the data and priors.

    ``progress(fraction_done, n_communities)`` is called often, and may raise to stop
    the chain.
    """

    def __init__(self, *, data, priors, start, rng, progress):
        Paced.__init__(self, progress, INTERVAL)
        self.indptr, self.dyads = data.indptr, data.dyads
        self.first_record = &self.dyads[0, 0] if len(data.dyads) else NULL
        self.n_nodes, self.n_layers = data.n_nodes, data.n_layers
        self.attends, self.repeats = data.attends, data.repeats
        self.n_rosters, self.has_lag = len(data.repeats), data.has_lag
        self.has_popularity = priors.popularity_variance > 0
        self.communities = Clusters(
            start.communities,
            start.community_effects,
            priors.community_variance,
            priors.community_concentration,
        )
        self.levels = Clusters(
            start.levels,
            start.popularity,
            priors.popularity_variance,
            priors.popularity_concentration,
        )
        self.persistence = start.persistence
        self.persistence_prior = Normal(0, 1 / priors.persistence_variance)
        self.generator = rng.bit_generator
        self.rng = bit_generator(rng)

    cdef int call_back(self) except -1 with gil:
        self.work = 0
        self.check(self.fraction_done, self.communities.n)
        return 0

    def export(self):
        """Return a copy of the labels and effects, numbered without gaps."""
        communities, community_effects = export_clusters(self.communities)
        levels, popularity = export_clusters(self.levels)
        return State(
            communities=communities,
            levels=levels,
            community_effects=community_effects,
            popularity=popularity,
            persistence=self.persistence,
        )


cdef class Chain:
    """The loop that sweeps a state and records it; each sampler supplies the sweep."""

    def __init__(self, ChainState state):
        self.state, self.rng = state, state.rng
        self.communities, self.levels = state.communities, state.levels

    cdef int sweep(self) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef double log_likelihood(self) except? 1 nogil:
        with gil:
            raise NotImplementedError

    def run(self, Py_ssize_t n_warmup, Py_ssize_t n_draws, Py_ssize_t thin):
        """Return the draws by name, and each unit's mean popularity over them."""
        cdef Py_ssize_t n_units = len(self.levels.labels), n_nodes = self.state.n_nodes
        cdef Py_ssize_t n_sweeps = n_warmup + n_draws * thin, sweep, draw = 0, unit
        cdef int16_t[:, ::1] communities = np.empty((n_draws, n_nodes), np.int16)
        cdef int16_t[:, ::1] levels = np.empty((n_draws, n_units), np.int16)
        cdef double[:, ::1] scalars = np.empty((6, n_draws))
        cdef double[::1] popularity = np.zeros(n_units)
        with nogil:
            for sweep in range(1, n_sweeps + 1):
                self.communities.is_adapting = sweep <= n_warmup
                self.levels.is_adapting = sweep <= n_warmup
                self.warmup_done = <double>sweep / n_warmup if sweep < n_warmup else 1
                self.sweep()
                self.communities.draw_concentration(self.rng)
                self.levels.draw_concentration(self.rng)
                self.state.fraction_done = <double>sweep / n_sweeps
                self.state.spend(1000)
                if sweep <= n_warmup or (sweep - n_warmup) % thin:
                    continue
                store_labels(self.communities, communities[draw])
                store_labels(self.levels, levels[draw])
                for unit in range(n_units):
                    popularity[unit] += self.levels.effects[self.levels.labels[unit]]
                scalars[0, draw] = self.communities.n
                scalars[1, draw] = self.levels.n
                scalars[2, draw] = self.communities.concentration
                scalars[3, draw] = self.levels.concentration
                scalars[4, draw] = self.state.persistence
                scalars[5, draw] = self.log_likelihood()
                draw += 1
        traces = np.asarray(scalars)
        draws = {
            "n_clusters": traces[0].astype(np.int64),
            "n_popularity_clusters": traces[1].astype(np.int64),
            "community_concentration": traces[2],
            "popularity_concentration": traces[3],
            "persistence": traces[4],
            "log_likelihood": traces[5],
            "labels": np.asarray(communities),
            "popularity_labels": np.asarray(levels),
        }
        return draws, np.asarray(popularity) / n_draws

    def moves(self):
        """Return the accepted and proposed counts of each Metropolis-Hastings move."""
        return {}
