"""What the two samplers share: the state of a chain, and the loop that records it.

A *layer* is a set of snapshots that share their popularities: all of them, or each
alone where popularity varies. A *unit* is a node in a layer, ``layer * N + node``.
Communities partition the nodes; popularity clusters, *levels*, partition the units.
A node or unit that is never present is drawn like any other, from its prior. That
leaves the posterior of the others as it would be without it.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, exp, fmax, log
from libc.stdint cimport INT16_MAX, int16_t, int32_t
from numpy.random cimport bitgen_t
from numpy.random.c_distributions cimport random_beta, random_standard_gamma

from .._random cimport bit_generator, uniform
from ._probit cimport Normal

from ._data import State

cdef enum:
    # A split-merge proposal holds this many empty clusters open.
    SPARE = 2
    # A unit of work takes a few nanoseconds, or a hundred if it misses the cache.
    INTERVAL = 1_000_000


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
        self.weights = np.zeros(capacity)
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
        """Draw an item's slot, 0 for a new one, given log-likelihoods in ``scores``."""
        cdef const int32_t *slots = &self.slots[0]
        cdef double *scores = &self.scores[0]
        cdef double *weights = &self.weights[0]
        cdef int32_t slot, own = self.labels[item]
        cdef double top = scores[0], total = 0, gap, others
        cdef Py_ssize_t i
        if self.sizes[own] == 1:
            scores[own] = -INFINITY
        for i in range(self.n):
            top = max(top, scores[slots[i]])
        for i in range(self.n):
            slot = slots[i]
            gap = scores[slot] - top
            if gap > NEGLIGIBLE:
                others = self.sizes[slot] - (slot == own)
                total += others * exp(gap) if gap < 0 else others
            weights[i] = total
        if scores[0] - top > NEGLIGIBLE:
            total += self.concentration * exp(scores[0] - top)
        if self.is_adapting:
            i = self.positions[own]
            gap = 1 - (weights[i] - (weights[i - 1] if i else 0)) / total
            self.unrest[item] += (gap - self.unrest[item]) / 16
        total *= uniform(rng)
        for i in range(self.n):
            if total < weights[i]:
                return slots[i]
        return 0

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
