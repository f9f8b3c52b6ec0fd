"""The counts that the exact ICL depends on, and the moves that both axes share."""

import numpy as np

cimport cython
from libc.math cimport exp, fabs, log
from libc.stdint cimport int32_t, int64_t

from .._emissions._law cimport MOST_STATS
from .._gamma cimport log_rising


cdef enum:
    # Work between two returns to Python, in entries read or blocks valued.
    CHUNK = 2_000_000


@cython.final
cdef class Clusters:
    """Labels with a symmetric Dirichlet prior on each side. All start in cluster 0.

    No move or merge mixes the sides in a cluster; `assign` must not either.
    """

    def __init__(self, sides, capacity, concentration, fewest, most):
        self.sides = np.asarray(sides, dtype=np.uint8)
        self.labels = np.zeros(len(sides), dtype=np.int32)
        self.sizes, self.on_second_side = np.zeros((2, capacity), dtype=np.int64)
        self.live = np.zeros(capacity, dtype=np.int32)
        self.concentration, self.fewest, self.most = concentration, fewest, most
        for side, size in enumerate(np.bincount(self.sides, minlength=2)):
            self.side_sizes[side] = size
            self.resize(0, size, side)

    cdef void resize(
        self, Py_ssize_t cluster, int64_t change, bint side
    ) noexcept nogil:
        cdef Py_ssize_t g
        self.sizes[cluster] += change
        self.on_second_side[cluster] += change * side
        if self.sizes[cluster] == 0 or self.sizes[cluster] == change:
            self.n_live = 0
            for g in range(self.sizes.shape[0]):
                if self.sizes[g]:
                    self.live[self.n_live] = g
                    self.n_live += 1

    cdef Py_ssize_t count(self, bint side) noexcept nogil:
        cdef Py_ssize_t p, n_clusters = 0
        for p in range(self.n_live):
            n_clusters += self.side_of(self.live[p]) == side
        return n_clusters

    cdef double log_weight(self, int64_t size) noexcept nogil:
        return log_rising(self.concentration, size)

    cdef double log_norm(self, bint side, Py_ssize_t change) noexcept nogil:
        # Of a side's prior, were it to have `change` clusters more.
        return -log_rising(
            self.concentration * (self.count(side) + change), self.side_sizes[side]
        )

    cdef double log_proba(self) noexcept nogil:
        cdef double value = self.log_norm(0, 0) + self.log_norm(1, 0)
        cdef Py_ssize_t g
        for g in range(self.n_live):
            value += self.log_weight(self.sizes[self.live[g]])
        return value


@cython.final
cdef class Blocks(Paced):
    """The exposure and the statistics of each block. `check` is called now and then.

    `whole` is the record of the whole network, and `masses` those of all its nodes.
    """

    def __init__(
        self, Clusters nodes, Clusters intervals, Law law, dyads, whole, masses, check
    ):
        Paced.__init__(self, check, CHUNK)
        self.nodes, self.intervals, self.law = nodes, intervals, law
        self.n_ways, self.width = 1 + dyads.directed, 1 + law.n_stats
        self.patterns, self.present = dyads.patterns, dyads.present.view(np.uint8)
        self.weights = dyads.weights
        capacity = len(nodes.sizes)
        self.records = np.zeros(
            (capacity, capacity, len(intervals.sizes), self.n_ways, self.width)
        )
        self.masses = np.zeros((len(masses), 3, capacity))
        np.asarray(self.records)[0, 0, 0] = whole
        np.asarray(self.masses)[:, :, :1] = masses

    def icl(self):
        """Return the exact ICL, less the constant of the edge distribution."""
        cdef Py_ssize_t p, q, r, g, h
        cdef const double* block
        cdef double value = self.nodes.log_proba() + self.intervals.log_proba()
        with nogil:
            for p in range(self.nodes.n_live):
                g = self.nodes.live[p]
                for q in range(0 if self.n_ways == 2 else p, self.nodes.n_live):
                    h = self.nodes.live[q]
                    for r in range(self.intervals.n_live):
                        block = &self.records[g, h, self.intervals.live[r], 0, 0]
                        value += self.law.log_marginal(block + 1, block[0])
                self.spend(self.nodes.n_live * self.intervals.n_live)
        return value

    def counts(self):
        """Return the blocks' (S, K, K, D) statistics and (K, K, D) exposures."""
        n_clusters = self.nodes.live[self.nodes.n_live - 1] + 1
        n_regimes = self.intervals.live[self.intervals.n_live - 1] + 1
        used = np.asarray(self.records)[:n_clusters, :n_clusters, :n_regimes, 0]
        used = np.moveaxis(used, 3, 0).copy()
        return used[1:], np.maximum(used[0], 0)

    cdef double pooling(self, const double* one, const double* other) noexcept nogil:
        # The gain of making one block of two.
        cdef double[MOST_STATS] stats
        cdef Py_ssize_t s
        for s in range(1, self.width):
            stats[s - 1] = one[s] + other[s]
        return (
            self.law.log_marginal(stats, one[0] + other[0])
            - self.law.log_marginal(one + 1, one[0])
            - self.law.log_marginal(other + 1, other[0])
        )


cdef class Mover:
    """Moves the items of one axis while the other stands still.

    A subclass works on one loaded item at a time. It reads the network condensed over
    the other axis's clusters, and condenses it anew only when those have changed.
    """

    def __init__(self, Blocks blocks, Clusters own, Clusters other, rng):
        self.blocks, self.own, self.other, self.rng = blocks, own, other, rng
        self.seen_version = -1
        self.targets = np.empty(own.sizes.shape[0], dtype=np.int32)
        self.scores = np.empty(own.sizes.shape[0])
        self.proba = np.empty((0, 0))

    def labels(self):
        """Return a copy of the labels."""
        return np.array(self.own.labels)

    def sizes(self):
        """Return the size of each cluster up to the highest in use."""
        return np.array(self.own.sizes[:self.own.live[self.own.n_live - 1] + 1])

    def assign(self, labels):
        """Set the labels, at a cost that follows the items that change."""
        cdef const int32_t[::1] new = np.ascontiguousarray(labels, dtype=np.int32)
        cdef Py_ssize_t item, capacity = self.own.sizes.shape[0]
        if len(new) != len(self.own.labels) or not (
            0 <= np.min(labels) <= np.max(labels) < capacity
        ):
            raise ValueError(f"Each item needs a label from 0 to {capacity - 1}.")
        with nogil:
            for item in range(new.shape[0]):
                if new[item] != self.own.labels[item]:
                    self.update()
                    self.load(item)
                    self.lift(item)
                    self.place(item, new[item])

    def sweep(self):
        """Give each item its best move, if that gains; return the gain."""
        return self.visit(0, None)

    def anneal(self, double temperature, among=None):
        """Redraw each label, or those in two clusters; return how many changed."""
        self.visit(temperature, among)
        return self.n_moved

    def draw(self, double temperature):
        """Redraw each label; return the probabilities from which each was drawn."""
        proba = np.zeros((len(self.own.labels), len(self.own.sizes)))
        proba[np.arange(len(proba)), self.own.labels] = 1
        self.proba = proba
        self.visit(temperature, None)
        self.proba = np.empty((0, 0))
        return proba

    def merge_gains(self):
        """Return the gain of merging g and h at [g, h], for g < h; -inf elsewhere."""
        cdef Clusters own = self.own
        cdef Py_ssize_t p, q, g, h, n = own.n_live, top = own.live[n - 1] + 1
        cdef double[:, ::1] gains = np.full((top, top), -np.inf)
        cdef double fewer
        cdef bint side
        with nogil:
            for p in range(n):
                g = own.live[p]
                side = own.side_of(g)
                fewer = own.log_norm(side, -1) - own.log_norm(side, 0)
                for q in range(p + 1, n):
                    h = own.live[q]
                    if own.side_of(h) != side:
                        continue
                    gains[g, h] = (
                        self.pooled(g, h) + fewer
                        + own.log_weight(own.sizes[g] + own.sizes[h])
                        - own.log_weight(own.sizes[g]) - own.log_weight(own.sizes[h])
                    )
                    self.blocks.spend(self.blocks.nodes.n_live * self.other.n_live)
        return np.asarray(gains)

    def move_gains(self):
        """Return the gain of moving each item to each cluster; -inf if it may not."""
        cdef Clusters own = self.own
        cdef Py_ssize_t item, home, k, top = own.live[own.n_live - 1] + 1
        cdef double[:, ::1] gains = np.full((own.labels.shape[0], top), -np.inf)
        with nogil:
            self.update()
            for item in range(gains.shape[0]):
                home = own.labels[item]
                gains[item, home] = 0
                if own.sizes[home] == 1 and own.n_live <= own.fewest:
                    continue
                self.load(item)
                Mover.shortlist(self, home, 0)
                self.lift(item)
                self.score_targets(item)
                self.place(item, home)
                for k in range(1, self.n_targets):
                    gains[item, self.targets[k]] = self.scores[k] - self.scores[0]
        return np.asarray(gains)

    cdef int condense(self) except -1 nogil:
        # Sum the network over the other axis's clusters.
        with gil:
            raise NotImplementedError

    cdef int load(self, Py_ssize_t item) except -1 nogil:
        # Work out what the item adds to each block.
        with gil:
            raise NotImplementedError

    cdef void shift(self, Py_ssize_t cluster, double sign) noexcept nogil:
        # Add the loaded item's dyads to a cluster's blocks, or take them away.
        with gil:
            raise NotImplementedError

    cdef double affinity(self, Py_ssize_t cluster, Py_ssize_t home) noexcept nogil:
        # The log-probability of the lifted item's dyads in a cluster, given all others.
        with gil:
            raise NotImplementedError

    cdef double pooled(self, Py_ssize_t g, Py_ssize_t h) noexcept nogil:
        # What merging two clusters adds to the log marginal likelihood.
        with gil:
            raise NotImplementedError

    cdef void moved(self, Py_ssize_t home, Py_ssize_t cluster) noexcept nogil:
        # Note that two clusters have changed.
        with gil:
            raise NotImplementedError

    cdef void shortlist(self, Py_ssize_t home, double temperature) noexcept nogil:
        # List the clusters worth valuing for the loaded item, its own first.
        cdef Py_ssize_t p, k
        self.targets[0], self.n_targets = home, 1
        for p in range(self.own.n_live):
            k = self.own.live[p]
            if k != home and self.own.side_of(k) == self.own.side_of(home):
                self.targets[self.n_targets] = k
                self.n_targets += 1

    cdef int update(self) except -1 nogil:
        if self.seen_version != self.other.version:
            self.condense()
            self.seen_version = self.other.version
        return 0

    cdef void lift(self, Py_ssize_t item) noexcept nogil:
        self.shift(self.own.labels[item], -1)
        self.own.resize(self.own.labels[item], -1, self.own.sides[item])

    cdef void place(self, Py_ssize_t item, Py_ssize_t cluster) noexcept nogil:
        cdef Py_ssize_t home = self.own.labels[item]
        self.shift(cluster, 1)
        self.own.resize(cluster, 1, self.own.sides[item])
        if cluster != home:
            self.own.labels[item] = cluster
            self.own.version += 1
            self.n_moved += 1
            self.moved(home, cluster)

    cdef void offer_empty(self, Py_ssize_t home) noexcept nogil:
        cdef Py_ssize_t cluster = 0
        if self.own.sizes[home] > 1 and self.own.n_live < self.own.most:
            while self.own.sizes[cluster]:
                cluster += 1
            self.targets[self.n_targets] = cluster
            self.n_targets += 1

    cdef int score_targets(self, Py_ssize_t item) except -1 nogil:
        # The ICL with the lifted item in each target, up to a constant.
        cdef Py_ssize_t k, home = self.own.labels[item]
        cdef bint side = self.own.sides[item]
        cdef int64_t size
        for k in range(self.n_targets):
            size = self.own.sizes[self.targets[k]]
            self.scores[k] = self.affinity(self.targets[k], home)
            self.scores[k] += log(self.own.concentration + size)
            if size == 0:
                self.scores[k] += (
                    self.own.log_norm(side, 1) - self.own.log_norm(side, 0)
                )
            self.blocks.spend(self.blocks.nodes.n_live * self.other.n_live)
        return 0

    cdef Py_ssize_t choose(self, double temperature, double uniform) noexcept nogil:
        cdef Py_ssize_t k, best = 0
        cdef double total = 0, top = self.scores[0]
        if temperature == 0:
            # Rounding must not pass for a gain, or ties would never settle.
            top += 1e-7 + 1e-13 * fabs(top)
        for k in range(1, self.n_targets):
            if self.scores[k] > top:
                best, top = k, self.scores[k]
        if temperature == 0:
            return best
        for k in range(self.n_targets):
            total += exp((self.scores[k] - top) / temperature)
        total *= uniform
        for k in range(self.n_targets):
            total -= exp((self.scores[k] - top) / temperature)
            if total < 0:
                return k
        return best

    cdef void report(self, Py_ssize_t item, double temperature) noexcept nogil:
        cdef Py_ssize_t k
        cdef double total = 0, top = self.scores[0]
        for k in range(1, self.n_targets):
            top = max(top, self.scores[k])
        for k in range(self.n_targets):
            total += exp((self.scores[k] - top) / temperature)
        for k in range(self.n_targets):
            self.proba[item, self.targets[k]] = (
                exp((self.scores[k] - top) / temperature) / total
            )

    cdef double visit(self, double temperature, among) except? -1:
        cdef Clusters own = self.own
        cdef Py_ssize_t at, item, home, k, g = -1, h = -1
        cdef double gain = 0
        items = np.arange(own.labels.shape[0], dtype=np.int32)
        if among is not None:
            g, h = among
            labels = np.asarray(own.labels)
            items = items[(labels == g) | (labels == h)]
        self.rng.shuffle(items)
        cdef const int32_t[::1] order = items
        cdef const double[::1] uniform = self.rng.random(len(items))
        self.n_moved = 0
        with nogil:
            self.update()
            for at in range(order.shape[0]):
                item = order[at]
                home = own.labels[item]
                if own.sizes[home] == 1 and own.n_live <= own.fewest:
                    continue
                self.load(item)
                if g < 0:
                    self.shortlist(home, temperature)
                    if self.n_targets > 1 or own.count(own.sides[item]) == 1:
                        self.offer_empty(home)
                else:
                    self.targets[0], self.targets[1] = home, g + h - home
                    self.n_targets = 2
                if self.n_targets > 1:
                    self.lift(item)
                    self.score_targets(item)
                    k = self.choose(temperature, uniform[at])
                    gain += self.scores[k] - self.scores[0]
                    if self.proba.shape[0]:
                        self.report(item, temperature)
                    self.place(item, self.targets[k])
        return gain
