"""What a node, or a set of nodes, gains in each frame by being in each cluster."""

import numpy as np

from libc.math cimport log
from libc.stdint cimport int32_t

from ..._numerics._simd cimport AHEAD, prefetch
from ..model._cells cimport N_SLOTS, Block, Slot


cdef inline double pairs_of(double mass, double spread, bint bipartite) noexcept nogil:
    """Return the mass of a set's ordered pairs."""
    cdef double square = mass * mass, pairs = square - spread
    if bipartite:
        pairs = 0.5 * (square - spread * spread)
    # What is left of sums that should have cancelled is no pair.
    return pairs if mass > 0.0 and pairs > 1e-4 * square + 1e-18 else 0.0


cdef inline double log_ratio(double a, double b) noexcept nogil:
    """Return log(a / b), by its series where the two are close, as they mostly are."""
    cdef double z = (a - b) / (a + b), square = z * z
    if square > 0.01:
        return log(a / b)
    return z * (2.0 + square * (2.0 / 3.0 + square * (0.4 + square * (2.0 / 7.0))))


cdef inline double joining(
    Block block, Block node, double odds, bint bipartite
) noexcept nogil:
    """Return what a node adds to a block's inner weight times its log-lift."""
    cdef double mass = block.mass + node.mass, gain = 0.0
    cdef double before = pairs_of(block.mass, block.spread, bipartite)
    cdef double after = pairs_of(mass, block.spread + node.spread, bipartite)
    cdef double lifted_before = before + odds * block.mass, lifted = after + odds * mass
    if before == 0.0:
        before = lifted_before = 1.0
    if after == 0.0:
        after = lifted = 1.0
    if node.inner > 0.0:
        gain = node.inner * log(lifted / after)
    if block.inner > 0.0:
        gain += block.inner * log_ratio(lifted * before, lifted_before * after)
    return gain


cdef class Placer:
    """One thread's scratch for placing the nodes of a graph, among a few clusters.

    Each is tried in up to `width` beside its own.

    It keeps `blocks`, its own copy of those of `tables`, in step with its moves.
    """

    def __init__(self, graph, labels, tables, width):
        self.offsets, self.frame = graph.offsets, graph.frame
        self.indptr, self.other, self.weight = graph.indptr, graph.other, graph.weight
        self.mass, self.spread = graph.mass, graph.spread
        self.bipartite, self.labels = graph.bipartite, labels
        self.scale, self.odds = tables.scale, tables.odds
        self.log_near, self.crowding = tables.log_near, tables.crowding
        self.base, self.excess = tables.base, tables.excess
        self.blocks = tables.blocks.copy()
        n_frames, self.n_clusters = self.blocks.shape[0], self.blocks.shape[1]
        self.width, self.neighbourly = width, tables.log_near.any()
        # In each frame a node has a cluster, a second one, and one that it is asked of.
        self.room = min(2 * width + 3 * n_frames, self.n_clusters)
        self.ends = np.zeros(n_frames + 1, dtype=np.int64)
        self.met = np.empty(n_frames * self.n_clusters + 1, dtype=np.int32)
        self.met_weight = np.empty(len(self.met))
        self.pull = np.zeros(self.n_clusters)
        self.tried, self.near = np.zeros((2, self.room), dtype=np.int32)
        self.place = np.full(self.n_clusters, -1, dtype=np.int32)
        self.cross, self.own, self.gain = np.zeros((3, n_frames, self.room))

    def current_blocks(self):
        """Return the (F, K, 3) mass, spread and inner weight after the moves so far."""
        return np.asarray(self.blocks)

    cdef void gather(self, Py_ssize_t i) noexcept nogil:
        """Take up a node that has cells, and sum its weight with each cluster."""
        # Plain pointers spare reloading the views after each write.
        cdef const int32_t* other = &self.other[0] if self.other.shape[0] else NULL
        cdef const float* weight = &self.weight[0] if other != NULL else NULL
        cdef const Slot* labels = &self.labels[0, 0]
        cdef const Slot* slots
        cdef int32_t* met = &self.met[0]
        cdef double* pull = &self.pull[0]
        cdef Py_ssize_t u, k, s, h, n = 0, end = self.other.shape[0] - AHEAD
        for k in range(self.n_tried):
            self.place[self.tried[k]] = -1
        self.cell, self.life = self.offsets[i], self.offsets[i + 1] - self.offsets[i]
        self.since, self.n_tried = self.frame[self.cell], 0
        for u in range(self.life):
            for k in range(self.indptr[self.cell + u], self.indptr[self.cell + u + 1]):
                if k < end:
                    prefetch(labels + N_SLOTS * <Py_ssize_t> other[k + AHEAD])
                slots = labels + N_SLOTS * <Py_ssize_t> other[k]
                for s in range(N_SLOTS):
                    if slots[s].proba == 0.0:
                        break
                    h = met[n] = slots[s].cluster
                    n += pull[h] == 0.0
                    pull[h] += <double> weight[k] * slots[s].proba
            for k in range(self.ends[u], n):
                self.met_weight[k], pull[met[k]] = self.scale * pull[met[k]], 0.0
            self.ends[u + 1] = n

    cdef void admit(self, int32_t* clusters, Py_ssize_t n, double* rank) noexcept nogil:
        """Consider those of n clusters that have the highest `rank`, by cluster."""
        cdef Py_ssize_t a, best, most = min(self.n_tried + self.width, self.room)
        while n and self.n_tried < most:
            best = n - 1
            if self.n_tried + n > most:
                for a in range(n - 1):
                    if rank[clusters[a]] > rank[clusters[best]]:
                        best = a
            self.consider(clusters[best])
            n -= 1
            clusters[best], clusters[n] = clusters[n], clusters[best]

    cdef void evaluate(self, const double* loops) noexcept nogil:
        """Fill `cross`, `own` and `gain`; `loops` are the weights within the cells."""
        cdef Py_ssize_t u, t, a, c, s, n = self.n_tried
        cdef Py_ssize_t last = self.log_near.shape[0] - 1
        cdef const int32_t* tried = &self.tried[0]
        cdef const int32_t* place = &self.place[0]
        cdef int32_t* near = &self.near[0]
        cdef const double* row
        cdef const Block* blocks
        cdef double* cross
        cdef double* own
        cdef double* gain
        cdef double weight, odds, alone
        cdef Block block, node
        cdef Slot slot
        for c in range(n):
            near[c] = min(tried[c], last)
        for u in range(self.life):
            cross, own, gain = &self.cross[u, 0], &self.own[u, 0], &self.gain[u, 0]
            t = self.since + u
            node.mass = self.mass[self.cell + u]
            node.spread = self.spread[self.cell + u]
            row = &self.crowding[t, 0, 0]
            for c in range(n):
                cross[c] = own[c] = 0.0
                gain[c] = -node.mass * row[2 * near[c]]
                gain[c] -= node.spread * row[2 * near[c] + 1]
            for a in range(self.ends[u], self.ends[u + 1]):
                weight = self.met_weight[a]
                if place[self.met[a]] >= 0:
                    cross[place[self.met[a]]] = weight
                row = &self.log_near[min(self.met[a], last), 0]
                for c in range(n if self.neighbourly else 0):
                    gain[c] += weight * row[near[c]]
            # The crowding counted the node itself.
            alone = node.mass * node.mass
            if self.bipartite:
                alone = 0.5 * (alone - node.spread * node.spread)
            alone *= self.base[t]
            for s in range(N_SLOTS):
                slot = self.labels[self.cell + u, s]
                if slot.proba == 0.0:
                    break
                row = &self.excess[min(slot.cluster, last), 0]
                for c in range(n if self.neighbourly else 0):
                    gain[c] += alone * slot.proba * row[near[c]]
                if place[slot.cluster] >= 0:
                    own[place[slot.cluster]] += slot.proba
            blocks, odds = <Block*> &self.blocks[t, 0, 0], self.odds[t]
            weight = loops[u] if loops != NULL else 0.0
            for c in range(n):
                node.inner, block = cross[c] + weight, blocks[tried[c]]
                block.mass -= own[c] * node.mass
                block.spread -= self.spread_share(own[c]) * node.spread
                block.inner -= own[c] * node.inner
                gain[c] += joining(block, node, odds, self.bipartite)
