"""The likelihood of one node's path, all other paths held fixed.

Every figure is a *gain*: a log-likelihood less what it would be if the node shared a
cluster with nobody. So only the nodes that it meets enter.
"""

import numpy as np

cimport cython
from libc.stdint cimport int32_t, uint32_t
from libc.string cimport memcpy, memset

from ._state cimport Flips, State, log_proba, relax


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
        """Fill `counts`, and start `weight` with the movers. The innermost loop."""
        cdef Py_ssize_t s, k, e, n, row = self.node * self.state.n_snapshots
        cdef Py_ssize_t start, stop = self.state.indptr[row], slot
        cdef int32_t entry, other
        # Local views stay in registers, where attributes would be loaded each time.
        cdef const int32_t[::1] entries = self.state.entries
        cdef const int32_t[:, ::1] member = self.state.member
        cdef int32_t[:, :, ::1] counts = self.counts
        cdef int32_t[::1] moving = self.moving
        memset(&counts[0, 0, 0], 0, counts.shape[0] * counts.strides[0])
        memcpy(
            &self.weight[0, 0],
            &self.mover_total[0, 0],
            self.weight.shape[0] * self.weight.strides[0],
        )
        for s in range(self.state.n_snapshots):
            start, stop, n = stop, self.state.indptr[row + s + 1], 0
            # No branch: movers fall into a spare row, and are listed on the side.
            for e in range(start, stop):
                entry = entries[e]
                other = member[s, entry >> 2]
                k = max(other + 1, 0)
                counts[s, k, entry & 3] += 1
                moving[n] = entry
                n += other < 0
            for e in range(n):
                slot = -1 - member[s, moving[e] >> 2]
                self.mover_kind[s, slot] = 4 * self.stamp + (moving[e] & 3)
                self.add_mover(s, slot, 1.0, moving[e] & 3)
        return self.state.spend(2 * (stop - self.state.indptr[row]))

    cdef int weigh_steady(self) except -1 nogil:
        cdef Py_ssize_t s, k, g
        cdef int32_t n00, n01, n10, n11
        for s in range(self.state.n_snapshots):
            g = self.state.gap_index[s]
            for k in range(self.state.n_clusters):
                n01, n10 = self.counts[s, k + 1, 1], self.counts[s, k + 1, 2]
                n11 = self.counts[s, k + 1, 3]
                n00 = self.state.size[s, k] - n01 - n10 - n11
                self.counts[s, k + 1, 0] = n00
                self.weight[s, k] += (
                    n00 * self.steady_gain[g, k, 0] + n01 * self.steady_gain[g, k, 1]
                ) + (n10 * self.steady_gain[g, k, 2] + n11 * self.steady_gain[g, k, 3])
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
            with gil:
                extra = 3 * self.state.n_changes[i] - self.mover_gain.shape[1]
                self.mover_gain = np.ascontiguousarray(
                    np.pad(self.mover_gain, ((0, 0), (0, extra), (0, 0)))
                )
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
