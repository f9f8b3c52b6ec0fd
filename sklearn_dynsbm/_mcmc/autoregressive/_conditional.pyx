"""The likelihood of one node's path, all other paths held fixed.

Every figure is a *gain*: a log-likelihood less what it would be if the node shared a
cluster with nobody. So only the nodes that it meets enter.
"""

import numpy as np

cimport cython
from libc.stdint cimport int32_t, uint32_t
from libc.string cimport memcpy, memset

from ._state cimport Flips, State, log_proba, relax


cdef inline Py_ssize_t count_entry(
    int32_t entry, Py_ssize_t other, int32_t* counts, int32_t* moving
) noexcept nogil:
    """Count an entry with no branch: a mover falls into row -1, and stays listed."""
    cdef Py_ssize_t is_mover = other < 0
    counts[4 * (other | -is_mover) + (entry & 3)] += 1
    moving[0] = entry
    return is_mover


cdef inline Py_ssize_t count_entries(
    const int32_t* entries,
    Py_ssize_t length,
    const int32_t* member,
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


@cython.final
cdef class Conditional:
    """After ``open(i)``, ``weight[s, k]`` is the gain of spending interval s in k.

    `steady_gain` is the gain of one dyad with a steady node, by length of interval,
    cluster and kind of transition. `mover_gain` is the same for each cluster that a
    mover visits, and `mover_total` is its sum over movers, as if none had an edge.
    ``counts[s, k + 1]`` are the open node's transitions with the steady nodes of k.
    """

    def __init__(self, State state):
        shape = state.n_snapshots, state.n_clusters
        self.state = state
        self.between = np.zeros((state.n_gaps, 4))
        self.steady_gain = np.zeros((state.n_gaps, state.n_clusters, 4))
        self.mover_gain = np.zeros((state.n_nodes, 0, 4))
        self.mover_total = np.zeros(shape)
        self.counts = np.zeros((state.n_snapshots, state.n_clusters + 1, 4), np.int32)
        self.moving = np.zeros(state.n_nodes, np.int32)
        self.mover_kind = np.zeros((state.n_snapshots, state.n_nodes), np.int64)
        self.weight = np.zeros(shape)

    cdef int refresh(self) except -1 nogil:
        """Recompute what depends on the parameters."""
        cdef Py_ssize_t g, k, i, between = self.state.n_clusters
        cdef int kind
        cdef double value
        cdef Flips flips
        for g in range(self.state.n_gaps):
            for k in range(between, -1, -1):
                flips.rise = flips.fall = 0.0
                relax(
                    &flips, self.state.proba[k], self.state.rate[k] * self.state.gaps[g]
                )
                for kind in range(4):
                    value = log_proba(flips, kind)
                    if k == between:
                        self.between[g, kind] = value
                    else:
                        self.steady_gain[g, k, kind] = value - self.between[g, kind]
        self.mover_total[:, :] = 0.0
        for i in range(self.state.n_nodes):
            self.weigh_mover(i)
        return 0

    cdef int open(self, Py_ssize_t i) except -1 nogil:
        """Take a node out of the state and read its edges, once."""
        cdef Py_ssize_t s, n_snapshots = self.state.n_snapshots
        cdef int32_t own
        cdef int kind
        self.node = i
        self.stamp += 1
        if self.state.n_changes[i] > 0:
            for s in range(n_snapshots):
                if self.state.member[s, i] < 0:
                    self.add_mover(s, -1 - self.state.member[s, i], -1.0, 0)
        self.state.withdraw(i)
        self.count_neighbours()
        self.weigh_steady()
        for s in range(n_snapshots):
            own = self.state.member[s, i]
            if own >= 0:
                for kind in range(1, 4):
                    self.state.within[s, own, kind] -= self.counts[s, own + 1, kind]
        return self.state.spend(20 * n_snapshots * self.state.n_clusters)

    cdef int count_neighbours(self) except -1 nogil:
        """Fill `counts`, and start `weight` with the movers."""
        cdef Py_ssize_t s, e, n, slot, row = self.node * self.state.n_snapshots
        cdef Py_ssize_t start, stop = self.state.indptr[row]
        memset(&self.counts[0, 0, 0], 0, self.counts.shape[0] * self.counts.strides[0])
        memcpy(
            &self.weight[0, 0],
            &self.mover_total[0, 0],
            self.weight.shape[0] * self.weight.strides[0],
        )
        for s in range(self.state.n_snapshots):
            start, stop = stop, self.state.indptr[row + s + 1]
            if start == stop:
                continue
            n = count_entries(
                &self.state.entries[start],
                stop - start,
                &self.state.member[s, 0],
                &self.counts[s, 1, 0],
                &self.moving[0],
            )
            for e in range(n):
                slot = -1 - self.state.member[s, self.moving[e] >> 2]
                self.mover_kind[s, slot] = 4 * self.stamp + (self.moving[e] & 3)
                self.add_mover(s, slot, 1.0, self.moving[e] & 3)
        return self.state.spend(2 * (stop - self.state.indptr[row]))

    cdef int weigh_steady(self) except -1 nogil:
        cdef Py_ssize_t s, k, n_clusters = self.state.n_clusters
        cdef int32_t* n
        cdef const int32_t* size
        cdef const double* gain
        cdef double* weight
        for s in range(self.state.n_snapshots):
            n, size = &self.counts[s, 1, 0], &self.state.size[s, 0]
            gain = &self.steady_gain[self.state.gap_index[s], 0, 0]
            weight = &self.weight[s, 0]
            for k in range(n_clusters):
                n[0] = size[k] - n[1] - n[2] - n[3]
                weight[k] += (
                    n[0] * gain[0] + n[1] * gain[1] + (n[2] * gain[2] + n[3] * gain[3])
                )
                n, gain = n + 4, gain + 4
        return 0

    cdef int close(self) except -1 nogil:
        """Put the open node back, with the path it has now."""
        cdef Py_ssize_t s, k, kind
        self.state.insert(self.node)
        for s in range(self.state.n_snapshots):
            k = self.state.member[s, self.node]
            if k >= 0:
                for kind in range(1, 4):
                    self.state.within[s, k, kind] += self.counts[s, k + 1, kind]
        return self.weigh_mover(self.node)

    cdef double evaluate(self, Py_ssize_t row, Py_ssize_t s) except? -1 nogil:
        """The gain in interval s if the open node follows the path in `row`."""
        cdef Py_ssize_t stop = changes_until(self.state, row, self.state.times[s])
        cdef Py_ssize_t c, n, slot, first = stop, g = self.state.gap_index[s]
        cdef int k, kind
        cdef double gain = 0.0
        cdef Flips flips
        while first > 0 and self.state.when[row, first - 1] > self.state.times[s - 1]:
            first -= 1
        if first == stop:
            return self.weight[s, self.state.label[row, stop]]
        for c in range(first, stop + 1):
            k = self.state.label[row, c]
            if self.state.is_first_visit(row, first, c):
                flips = self.flips(self.state.cut_with_cluster(s, row, first, stop, k))
                for kind in range(4):
                    if self.counts[s, k + 1, kind] > 0:
                        gain += self.counts[s, k + 1, kind] * (
                            log_proba(flips, kind) - self.between[g, kind]
                        )
        cdef uint32_t bits = self.state.label_bits(row, first, stop)
        for slot in range(self.state.n_movers[s]):
            if not bits & self.state.visited[s, slot]:
                continue
            n = self.state.cut_with_mover(s, row, first, stop, slot)
            if n > 0:
                kind = 0
                if self.mover_kind[s, slot] >> 2 == self.stamp:
                    kind = self.mover_kind[s, slot] & 3
                gain += log_proba(self.flips(n), kind) - self.between[g, kind]
        self.state.spend(40 * (stop - first) * (4 + self.state.n_movers[s]))
        return gain

    cdef int add_mover(
        self, Py_ssize_t s, Py_ssize_t slot, double sign, int kind
    ) except -1 nogil:
        """Add a mover to `mover_total` (kind 0), or correct `weight` for its edge."""
        cdef Py_ssize_t j = self.state.movers[s, slot, 0]
        cdef Py_ssize_t c, k, at, first = self.state.movers[s, slot, 1]
        for c in range(first, self.state.movers[s, slot, 2] + 1):
            k, at = self.state.label[j, c], 2 * c - (c > first)
            if kind == 0:
                self.mover_total[s, k] += sign * self.mover_gain[j, at, 0]
            else:
                self.weight[s, k] += (
                    self.mover_gain[j, at, kind] - self.mover_gain[j, at, 0]
                )
        return 0

    cdef int weigh_mover(self, Py_ssize_t i) except -1 nogil:
        """Fill `mover_gain` for one node: two entries a change, before and after."""
        cdef Py_ssize_t s, c, at, n, slot, first, stop
        cdef int kind
        cdef Flips flips
        if self.state.n_changes[i] == 0:
            return 0
        if self.mover_gain.shape[1] < 2 * self.state.n_changes[i]:
            self.grow(3 * self.state.n_changes[i])
        for s in range(1, self.state.n_snapshots):
            slot = -1 - self.state.member[s, i]
            if slot < 0:
                continue
            first, stop = self.state.movers[s, slot, 1], self.state.movers[s, slot, 2]
            for c in range(first, stop + 1):
                at = 2 * c - (c > first)
                if not self.state.is_first_visit(i, first, c):
                    for kind in range(4):
                        self.mover_gain[i, at, kind] = 0.0
                    continue
                n = self.state.cut_with_cluster(
                    s, i, first, stop, self.state.label[i, c]
                )
                flips = self.flips(n)
                for kind in range(4):
                    self.mover_gain[i, at, kind] = (
                        log_proba(flips, kind)
                        - self.between[self.state.gap_index[s], kind]
                    )
            self.add_mover(s, slot, 1.0, 0)
        return self.state.spend(200 * self.state.n_changes[i])

    cdef int grow(self, Py_ssize_t length) except -1 with gil:
        padding = (0, 0), (0, length - self.mover_gain.shape[1]), (0, 0)
        self.mover_gain = np.ascontiguousarray(np.pad(self.mover_gain, padding))
        return 0

    cdef Flips flips(self, Py_ssize_t n_pieces) noexcept nogil:
        """The transition matrix across the pieces that were cut last."""
        cdef Py_ssize_t p, block
        cdef Flips flips
        flips.rise = flips.fall = 0.0
        for p in range(n_pieces):
            block = self.state.piece_block[p]
            relax(
                &flips,
                self.state.proba[block],
                self.state.rate[block] * self.state.piece_length[p],
            )
        return flips
