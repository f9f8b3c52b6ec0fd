"""The likelihood of one node's path, all other paths held fixed.

Every figure is a *gain*: a log-likelihood less what it would be if the node shared a
cluster with nobody. So only the nodes that it meets enter.
"""

import numpy as np

cimport cython
from libc.stdint cimport int16_t, int32_t, int64_t
from libc.string cimport memcpy, memset

from ..._numerics._simd cimport prefetch
from ._movers cimport Flips, Stay, Stays, flips_after, log_proba
from ._state cimport ARRIVED, AWAY, STAYED, State, changes_until


cdef inline Py_ssize_t count_entry(
    int32_t entry, Py_ssize_t other, int32_t* counts, int32_t* moving
) noexcept nogil:
    """Count an entry with no branch: a mover falls into row -1, and stays listed."""
    counts[4 * other + (entry & 3)] += 1
    moving[0] = entry
    return other < 0


cdef inline Py_ssize_t count_entries(
    const int32_t* entries,
    Py_ssize_t length,
    const int16_t* member,
    int32_t* counts,
    int32_t* moving,
) noexcept nogil:
    """The innermost loop. It reads four ahead, as a load may wait for a store."""
    cdef Py_ssize_t e, n = 0
    cdef int32_t a, b, c, d, in_a, in_b, in_c, in_d
    for e in range(0, length - 3, 4):
        a, b, c, d = entries[e], entries[e + 1], entries[e + 2], entries[e + 3]
        in_a, in_b = member[a >> 2], member[b >> 2]
        in_c, in_d = member[c >> 2], member[d >> 2]
        n += count_entry(a, in_a, counts, moving + n)
        n += count_entry(b, in_b, counts, moving + n)
        n += count_entry(c, in_c, counts, moving + n)
        n += count_entry(d, in_d, counts, moving + n)
    for e in range(length - length % 4, length):
        n += count_entry(entries[e], member[entries[e] >> 2], counts, moving + n)
    return n


cdef inline void add_mover(
    const Stay* stays, int32_t at, double sign, double* weight
) noexcept nogil:
    """Add a mover's gain in each cluster that it visits, as if it had no edge."""
    while at >= 0:
        weight[stays[at].cluster] += sign * stays[at].gain[0]
        at = stays[at].next


cdef inline void add_edge(
    const Stay* stays, int32_t at, int kind, double* weight
) noexcept nogil:
    while at >= 0:
        weight[stays[at].cluster] += stays[at].gain[kind] - stays[at].gain[0]
        at = stays[at].next


@cython.final
cdef class Conditional:
    """After ``open(i)``, ``weight[s, k]`` is the gain of spending interval s in k.

    `steady_gain` is the gain of one dyad with a steady node, by length of interval,
    cluster and kind of transition, and `mover_total` that of the dyads with all movers,
    as if none had an edge. ``counts[s, k + 1]`` are the open node's transitions with
    the steady nodes of k, and `moving` lists those with movers. `on_arrival` is the
    part of `weight` that depends on the label at the snapshot alone.

    The state keeps the node's old intervals until `close`, which renews the `changed`.
    """

    def __init__(self, State state):
        shape = state.n_snapshots, state.n_clusters
        self.state, self.movers = state, state.movers
        self.steady_gain = np.zeros((state.n_gaps, state.n_clusters, 4))
        self.mover_total = np.zeros(shape)
        self.counts = np.zeros((state.n_snapshots, state.n_clusters + 1, 4), np.int32)
        most = np.diff(state.indptr[:: state.n_snapshots]).max()
        self.moving, self.heads = np.zeros((2, most + 1), np.int32)
        self.moving_start = np.zeros(state.n_snapshots + 1, np.int64)
        self.weight, self.on_arrival = np.zeros(shape), np.zeros(shape)
        self.changed = np.zeros(state.n_snapshots, np.uint8)

    cdef int refresh(self) except -1 nogil:
        """Recompute what depends on the parameters."""
        cdef Py_ssize_t g, k, s, n
        cdef int kind
        cdef int32_t head
        cdef Flips flips
        cdef Stays* movers
        self.movers.refresh()
        for g in range(self.state.n_gaps):
            for k in range(self.state.n_clusters):
                flips = flips_after(
                    self.state.proba[k], self.state.rate[k] * self.state.gaps[g]
                )
                for kind in range(4):
                    self.steady_gain[g, k, kind] = (
                        log_proba(flips, kind) - self.movers.apart[g].log_proba[kind]
                    )
        self.mover_total[:, :] = 0.0
        for s in range(self.state.n_snapshots):
            movers = self.movers.listed(s, self.state.n_clusters)
            for n in range(movers.length):
                head = movers.items[n].stay
                add_mover(self.movers.stays, head, 1.0, &self.mover_total[s, 0])
        return 0

    cdef int open(self, Py_ssize_t i) except -1 nogil:
        """Read a node's edges, once."""
        cdef Py_ssize_t n_snapshots = self.state.n_snapshots, n_moving = 0
        cdef Py_ssize_t s, k, e, own, n_clusters = self.state.n_clusters
        cdef const int64_t* indptr = &self.state.indptr[i * n_snapshots]
        cdef const Stay* stays = self.movers.stays
        cdef const int32_t* size
        cdef const double* gain
        cdef int32_t* moving = &self.moving[0]
        cdef int32_t* heads = &self.heads[0]
        cdef int32_t* n
        cdef double* weight = &self.weight[0, 0]
        self.node = i
        memset(&self.counts[0, 0, 0], 0, n_snapshots * self.counts.strides[0])
        memcpy(weight, &self.mover_total[0, 0], n_snapshots * self.weight.strides[0])
        # The counts are read back in a second loop, when their stores are long done.
        for s in range(n_snapshots):
            if indptr[s] < indptr[s + 1]:
                n_moving += count_entries(
                    &self.state.entries[indptr[s]],
                    indptr[s + 1] - indptr[s],
                    &self.state.member[s, 0],
                    &self.counts[s, 1, 0],
                    moving + n_moving,
                )
            self.moving_start[s + 1] = n_moving
        for s in range(n_snapshots):
            for e in range(self.moving_start[s], self.moving_start[s + 1]):
                heads[e] = self.state.head[s, moving[e] >> 2]
        for e in range(n_moving):
            prefetch(stays[heads[e]].gain)
            prefetch(&stays[stays[heads[e]].next].next)
            prefetch(stays[stays[heads[e]].next].gain)
        for s in range(n_snapshots):
            own, weight = self.state.member[s, i], &self.weight[s, 0]
            if own == n_clusters:
                memset(weight, 0, self.weight.strides[0])
                continue
            n, size = &self.counts[s, 1, 0], &self.state.size[s, 0]
            gain = &self.steady_gain[self.state.gap_index[s], 0, 0]
            for k in range(n_clusters):
                n[0] = size[k] - (k == own) - n[1] - n[2] - n[3]
                weight[k] += (
                    n[0] * gain[0] + n[1] * gain[1] + (n[2] * gain[2] + n[3] * gain[3])
                )
                n, gain = n + 4, gain + 4
            if own < 0:
                add_mover(stays, self.state.head[s, i], -1.0, weight)
            for e in range(self.moving_start[s], self.moving_start[s + 1]):
                add_edge(stays, heads[e], moving[e] & 3, weight)
        if self.state.has_absences:
            for s in range(1, n_snapshots):
                self.weigh_arrivals(s)
        return self.state.spend(
            20 * n_snapshots * n_clusters + 2 * (indptr[n_snapshots] - indptr[0])
        )

    cdef int weigh_arrivals(self, Py_ssize_t s) except -1 nogil:
        cdef Py_ssize_t k, e, row = self.node * self.state.n_snapshots + s
        cdef int32_t partners, status = self.state.status[s, self.node]
        cdef const int64_t* indptr = &self.state.arrival_indptr[0]
        cdef const double* gain = &self.steady_gain[0, 0, 0]
        if status == AWAY:
            return 0
        for k in range(self.state.n_clusters):
            partners = self.state.by_status[s, <int> ARRIVED, k]
            if status == ARRIVED:
                partners += self.state.by_status[s, <int> STAYED, k]
                partners -= k == self.state.label_at[s, self.node]
            self.on_arrival[s, k] = partners * gain[4 * k]
        for e in range(indptr[row], indptr[row + 1]):
            k = self.state.label_at[s, self.state.arrivals[e] >> 2]
            self.on_arrival[s, k] += gain[4 * k + 1] - gain[4 * k]
        for k in range(self.state.n_clusters):
            self.weight[s, k] += self.on_arrival[s, k]
        return 0

    cdef int close(self) except -1 nogil:
        """Enter the open node's path in the state, where it has changed."""
        cdef Py_ssize_t s, first, stop = 0, i = self.node, n = self.state.n_changes[i]
        cdef double* total
        if not self.has_changed:
            return 0
        self.has_changed = False
        for s in range(self.state.n_snapshots):
            first = stop
            while stop < n and self.state.when[i, stop] <= self.state.times[s]:
                stop += 1
            if not self.changed[s]:
                continue
            self.changed[s], total = False, &self.mover_total[s, 0]
            if self.state.member[s, i] < 0:
                add_mover(self.movers.stays, self.state.head[s, i], -1.0, total)
            self.state.place(i, s, first, stop)
            if self.state.member[s, i] < 0:
                add_mover(self.movers.stays, self.state.head[s, i], 1.0, total)
        return 0

    cdef double present_gain(self, Py_ssize_t s) except? -1 nogil:
        """The gain in interval s of the path that the node had when it was opened."""
        if self.state.member[s, self.node] < 0:
            return self.mover_gain(s, self.state.head[s, self.node])
        return self.weight[s, self.state.label_at[s, self.node]]

    cdef double evaluate(self, Py_ssize_t row, Py_ssize_t s) except? -1 nogil:
        """The gain in interval s if the open node follows the path in `row`."""
        cdef Py_ssize_t stop = changes_until(self.state, row, self.state.times[s])
        cdef Py_ssize_t first = stop
        while first > 0 and self.state.when[row, first - 1] > self.state.times[s - 1]:
            first -= 1
        if first == stop or self.state.status[s, self.node] != STAYED:
            return self.weight[s, self.state.label[row, stop]]
        cdef int32_t head = self.movers.cut(
            s,
            self.node,
            &self.state.when[row, first],
            &self.state.label[row, first],
            stop - first,
        )
        cdef double gain = self.mover_gain(s, head)
        self.movers.release(head)
        return gain

    cdef double mover_gain(self, Py_ssize_t s, int32_t head) except? -1 nogil:
        cdef const Stay* stay = NULL
        cdef const int32_t* n
        cdef Py_ssize_t work = 0, start = self.moving_start[s]
        cdef double gain = self.movers.gain_with_movers(
            s, head, &self.moving[start], self.moving_start[s + 1] - start, False
        )
        while head >= 0:
            stay = self.movers.stays + head
            n, head = &self.counts[s, stay.cluster + 1, 0], stay.next
            gain += n[0] * stay.gain[0] + n[1] * stay.gain[1]
            gain += n[2] * stay.gain[2] + n[3] * stay.gain[3]
            work += 100 + 10 * self.movers.listed(s, stay.cluster).length
        self.state.spend(work)
        return gain + self.on_arrival[s, stay.cluster]
