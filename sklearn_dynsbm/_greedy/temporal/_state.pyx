"""The counts that the exact ICL depends on, and the moves that both axes share."""

import numpy as np

cimport cython
from libc.math cimport exp, fabs, log
from libc.stdint cimport int32_t, int64_t

from .._conjugate cimport log_marginal, log_rising, make_prior


cdef enum:
    # Work between two returns to Python, in entries read or blocks valued.
    CHUNK = 2_000_000


@cython.final
cdef class Clusters:
    """Labels with a symmetric Dirichlet prior. All items start in cluster 0."""

    def __init__(self, n_items, capacity, concentration, fewest, most):
        self.labels = np.zeros(n_items, dtype=np.int32)
        self.sizes = np.zeros(capacity, dtype=np.int64)
        self.live = np.zeros(capacity, dtype=np.int32)
        self.concentration, self.fewest, self.most = concentration, fewest, most
        self.resize(0, n_items)

    cdef void resize(self, Py_ssize_t cluster, int64_t change) noexcept nogil:
        cdef Py_ssize_t g
        self.sizes[cluster] += change
        if self.sizes[cluster] == 0 or self.sizes[cluster] == change:
            self.n_live = 0
            for g in range(self.sizes.shape[0]):
                if self.sizes[g]:
                    self.live[self.n_live] = g
                    self.n_live += 1

    cdef double log_weight(self, int64_t size) noexcept nogil:
        return log_rising(self.concentration, size)

    cdef double log_norm(self, Py_ssize_t n_clusters) noexcept nogil:
        return -log_rising(self.concentration * n_clusters, self.labels.shape[0])

    cdef double log_proba(self) noexcept nogil:
        cdef double value = self.log_norm(self.n_live)
        cdef Py_ssize_t g
        for g in range(self.n_live):
            value += self.log_weight(self.sizes[self.live[g]])
        return value


@cython.final
cdef class Blocks(Paced):
    """The sum of the edge values in each block. `check` is called now and then."""

    def __init__(
        self, Clusters nodes, Clusters intervals, directed, total, emission, tables,
        check,
    ):
        Paced.__init__(self, check, CHUNK)
        self.nodes, self.intervals = nodes, intervals
        self.directed, self.tables = directed, tables
        shape = nodes.sizes.shape[0], nodes.sizes.shape[0], intervals.sizes.shape[0]
        self.totals = np.zeros(shape, dtype=np.int64)
        self.totals[0, 0, 0] = total
        self.law.prior = make_prior(emission.is_poisson, emission.a, emission.b)
        self.law.length = self.tables.shape[1]
        self.law.rising_a, self.law.rising_b = &self.tables[0, 0], &self.tables[1, 0]
        self.law.rising_ab, self.law.log_b = &self.tables[2, 0], &self.tables[3, 0]

    def icl(self):
        """Return the exact ICL, less Poisson's factorials."""
        cdef Py_ssize_t p, q, r, g, h, d
        cdef double value = self.nodes.log_proba() + self.intervals.log_proba()
        with nogil:
            for p in range(self.nodes.n_live):
                g = self.nodes.live[p]
                for q in range(0 if self.directed else p, self.nodes.n_live):
                    h = self.nodes.live[q]
                    for r in range(self.intervals.n_live):
                        d = self.intervals.live[r]
                        value += log_marginal(
                            &self.law.prior,
                            self.totals[g, h, d],
                            self.pairs(g, h) * self.intervals.sizes[d],
                        )
                self.spend(self.nodes.n_live * self.intervals.n_live)
        return value

    def counts(self):
        """Return the (K, K, D) sums of the blocks' values, and their dyads' numbers."""
        n_clusters = self.nodes.live[self.nodes.n_live - 1] + 1
        n_regimes = self.intervals.live[self.intervals.n_live - 1] + 1
        sizes = np.asarray(self.nodes.sizes)[:n_clusters]
        pairs = np.outer(sizes, sizes)
        np.fill_diagonal(pairs, sizes * (sizes - 1) // (1 if self.directed else 2))
        return (
            np.array(self.totals[:n_clusters, :n_clusters, :n_regimes]),
            pairs[:, :, None] * np.asarray(self.intervals.sizes)[:n_regimes],
        )

    cdef int64_t pairs(self, Py_ssize_t g, Py_ssize_t h) noexcept nogil:
        cdef int64_t size = self.nodes.sizes[g]
        if g != h:
            return size * self.nodes.sizes[h]
        return size * (size - 1) if self.directed else size * (size - 1) // 2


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

    def merge_gains(self):
        """Return the gain of merging g and h at [g, h], for g < h; -inf elsewhere."""
        cdef Clusters own = self.own
        cdef Py_ssize_t p, q, g, h, n = own.n_live, top = own.live[n - 1] + 1
        cdef double[:, ::1] gains = np.full((top, top), -np.inf)
        with nogil:
            for p in range(n):
                for q in range(p + 1, n):
                    g, h = own.live[p], own.live[q]
                    gains[g, h] = (
                        self.pooled(g, h) + own.log_norm(n - 1) - own.log_norm(n)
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
                self.score_targets(home)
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

    cdef void shift(self, Py_ssize_t cluster, int64_t sign) noexcept nogil:
        # Add the loaded item's values to a cluster's totals, or take them away.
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
        cdef Py_ssize_t p
        self.targets[0], self.n_targets = home, 1
        for p in range(self.own.n_live):
            if self.own.live[p] != home:
                self.targets[self.n_targets] = self.own.live[p]
                self.n_targets += 1

    cdef int update(self) except -1 nogil:
        if self.seen_version != self.other.version:
            self.condense()
            self.seen_version = self.other.version
        return 0

    cdef void lift(self, Py_ssize_t item) noexcept nogil:
        self.shift(self.own.labels[item], -1)
        self.own.resize(self.own.labels[item], -1)

    cdef void place(self, Py_ssize_t item, Py_ssize_t cluster) noexcept nogil:
        cdef Py_ssize_t home = self.own.labels[item]
        self.shift(cluster, 1)
        self.own.resize(cluster, 1)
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

    cdef int score_targets(self, Py_ssize_t home) except -1 nogil:
        # The ICL with the lifted item in each target, up to a constant.
        cdef Py_ssize_t k, n = self.own.n_live
        cdef int64_t size
        for k in range(self.n_targets):
            size = self.own.sizes[self.targets[k]]
            self.scores[k] = self.affinity(self.targets[k], home)
            self.scores[k] += log(self.own.concentration + size)
            if size == 0:
                self.scores[k] += self.own.log_norm(n + 1) - self.own.log_norm(n)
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
                    if self.n_targets > 1 or own.n_live == 1:
                        self.offer_empty(home)
                else:
                    self.targets[0], self.targets[1] = home, g + h - home
                    self.n_targets = 2
                if self.n_targets > 1:
                    self.lift(item)
                    self.score_targets(home)
                    k = self.choose(temperature, uniform[at])
                    gain += self.scores[k] - self.scores[0]
                    self.place(item, self.targets[k])
        return gain
