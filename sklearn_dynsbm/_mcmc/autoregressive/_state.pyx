"""The state of one chain: every node's path, and who is where in each interval.

Interval ``s`` is ``(times[s - 1], times[s]]``. Interval 0 is infinitely long, which
puts the first snapshot at the stationary probabilities. A node is a *mover* in an
interval if it changes cluster in it, and *steady* otherwise. A dyad's *block* is the
cluster that its nodes share, or ``n_clusters`` if they share none.

An interval holds the transitions of the nodes that are present at both of its ends. A
dyad that is seen at its end alone is an *arrival*, at the stationary probabilities too.
"""

import numpy as np

cimport cython
from libc.stdint cimport int16_t, int32_t, int64_t

from ._movers cimport Movers

# Units of roughly a nanosecond between two calls of `tick`.
cdef int64_t WORK_PER_TICK = 20_000_000


@cython.final
cdef class State(Paced):
    """Paths and parameters, with the counts that follow from the paths.

    Node i starts in ``label[i, 0]`` and moves to ``label[i, c + 1]`` at
    ``when[i, c]``. Row ``n_nodes`` of both is room for a proposal.

    ``member[s, i]`` is the cluster of a steady node, -1 for a mover, whose stays start
    at ``head[s, i]``, and ``n_clusters`` for a node that the interval leaves out.
    ``size`` counts steady nodes and ``within`` their dyads, by kind of transition
    (kind 0 is left to be found by subtraction). ``by_status[s, status, k]`` counts all
    nodes at a snapshot, and ``arrival_edges[s, k]`` the edges among its arrivals.
    """

    def __init__(self, data, Py_ssize_t n_clusters, tick):
        cdef Py_ssize_t n = data.n_nodes, n_snapshots = len(data.times)
        self.n_nodes, self.n_snapshots, self.n_clusters = n, n_snapshots, n_clusters
        self.times, self.gaps, self.gap_index = data.times, data.gaps, data.gap_index
        self.n_gaps = len(data.gaps)
        self.indptr, self.entries = data.transitions
        self.arrival_indptr, self.arrivals = data.arrivals
        self.status, self.totals = data.status, data.totals
        self.has_absences = data.has_absences
        Paced.__init__(self, tick, WORK_PER_TICK)
        self.proba = np.full(n_clusters + 1, 0.5)
        self.rate = np.ones(n_clusters + 1)
        self.n_changes = np.zeros(n + 1, np.int32)
        self.when = np.zeros((n + 1, 4))
        self.label = np.zeros((n + 1, 5), np.int32)
        self.label_at = np.zeros((n_snapshots, n), np.int32)
        self.movers = Movers(data, self.proba, self.rate)
        self.member = np.zeros((n_snapshots, n), np.int16)
        self.head = np.zeros((n_snapshots, n), np.int32)
        self.size = np.zeros((n_snapshots, n_clusters), np.int32)
        self.within = np.zeros((n_snapshots, n_clusters, 4), np.int64)
        self.by_status = np.zeros((n_snapshots, 3, n_clusters), np.int32)
        self.arrival_edges = np.zeros((n_snapshots, n_clusters), np.int64)
        self.overlap = np.zeros((n_clusters, n_clusters), np.int64)

    @property
    def edge_proba(self):
        return np.asarray(self.proba)

    @property
    def edge_rate(self):
        return np.asarray(self.rate)

    @property
    def labels(self):
        return np.asarray(self.label_at)

    @property
    def total_changes(self):
        cdef Py_ssize_t i, total = 0
        for i in range(self.n_nodes):
            total += self.n_changes[i]
        return total

    def get_paths(self, const int32_t[::1] names):
        """Return the first labels, and the node, time and target of each change."""
        cdef Py_ssize_t i, c, at = 0, n = self.n_nodes, total = self.total_changes
        whole, when = np.empty(n + 2 * total, np.int32), np.empty(total)
        cdef int32_t[::1] integers = whole
        cdef double[::1] times = when
        for i in range(n):
            integers[i] = names[self.label[i, 0]]
            for c in range(self.n_changes[i]):
                integers[n + at], times[at] = i, self.when[i, c]
                integers[n + total + at] = names[self.label[i, c + 1]]
                at += 1
        return whole[:n], whole[n : n + total], when, whole[n + total :]

    def set_paths(
        self,
        const int32_t[::1] initial,
        const int32_t[::1] node,
        const double[::1] when,
        const int32_t[::1] target,
    ):
        """Replace all paths. Each node's changes must come in order of time."""
        cdef Py_ssize_t i, c, s, first
        with nogil:
            self.size[:, :] = 0
            self.within[:, :, :] = 0
            self.by_status[:, :, :] = 0
            self.arrival_edges[:, :] = 0
            self.member[:, :] = self.n_clusters
            self.label_at[:, :] = self.n_clusters
            self.movers.clear()
            self.n_changes[:] = 0
            for c in range(node.shape[0]):
                i = node[c]
                self.reserve(self.n_changes[i] + 1)
                self.when[i, self.n_changes[i]] = when[c]
                self.n_changes[i] += 1
                self.label[i, self.n_changes[i]] = target[c]
            for i in range(self.n_nodes):
                self.label[i, 0], c = initial[i], 0
                for s in range(self.n_snapshots):
                    first = c
                    while c < self.n_changes[i] and self.when[i, c] <= self.times[s]:
                        c += 1
                    self.place(i, s, first, c)

    def align(self, int32_t[:, :, ::1] tally, int32_t[::1] names, match):
        """Count the present labels in the tally, under the `names` that agree most.

        ``match(overlap)`` gives new names, where the old ones may not be the best.
        """
        cdef Py_ssize_t cell, k, own, n = self.n_clusters
        cdef Py_ssize_t n_cells = self.n_snapshots * self.n_nodes
        cdef int64_t[:, ::1] overlap = self.overlap
        cdef const int32_t* labels = &self.label_at[0, 0]
        cdef int32_t* counts = &tally[0, 0, 0]
        cdef int64_t* row
        cdef bint is_best = True
        with nogil:
            overlap[:, :] = 0
            for cell in range(n_cells):
                row = &overlap[labels[cell], 0]
                for k in range(n):
                    row[k] += counts[cell * n + k]
            for own in range(n):
                for k in range(n):
                    is_best &= overlap[own, k] <= overlap[own, names[own]]
        if not is_best:
            np.asarray(names)[:] = match(np.asarray(overlap))
        with nogil:
            for cell in range(n_cells):
                counts[cell * n + names[labels[cell]]] += 1

    def add_to(self, int32_t[:, :, ::1] tally, const int32_t[::1] names):
        """Count the present labels in the tally, under these names."""
        cdef Py_ssize_t s, i
        with nogil:
            for s in range(self.n_snapshots):
                for i in range(self.n_nodes):
                    tally[s, i, names[self.label_at[s, i]]] += 1

    cdef int grow(self, Py_ssize_t n_changes) except -1 with gil:
        padding = (0, 0), (0, n_changes - self.when.shape[1])
        self.when = np.ascontiguousarray(np.pad(self.when, padding))
        self.label = np.ascontiguousarray(np.pad(self.label, padding))
        return 0

    cdef int reserve(self, Py_ssize_t n_changes) except -1 nogil:
        """Make room for paths with this many changes."""
        return self.grow(2 * n_changes) if n_changes > self.when.shape[1] else 0

    cdef int place(
        self, Py_ssize_t i, Py_ssize_t s, Py_ssize_t first, Py_ssize_t stop
    ) except -1 nogil:
        """Bring an interval up to date with a node's changes in it, ``first:stop``."""
        cdef int32_t k = self.label[i, stop], old = self.label_at[s, i], head
        self.label_at[s, i] = k
        if self.has_absences and k != old:
            if old < self.n_clusters:
                self.count_arrivals(i, s, old, -1)
            self.count_arrivals(i, s, k, 1)
        old = self.member[s, i]
        if self.status[s, i] != STAYED or (first == stop and old == k):
            return 0
        if old < 0:
            self.movers.leave(s, self.head[s, i])
        elif old < self.n_clusters:
            self.count_steady(i, s, old, -1)
        if first == stop:
            self.member[s, i] = k
            return self.count_steady(i, s, k, 1)
        head = self.movers.cut(
            s, i, &self.when[i, first], &self.label[i, first], stop - first
        )
        self.member[s, i], self.head[s, i] = -1, head
        self.movers.enter(s, head)
        return self.spend(200 * (stop - first))

    cdef int count_steady(
        self, Py_ssize_t i, Py_ssize_t s, int32_t k, int sign
    ) except -1 nogil:
        cdef Py_ssize_t e, row = i * self.n_snapshots + s
        cdef const int16_t* member = &self.member[s, 0]
        cdef int64_t n_before = 0, n_after = 0, n_all = 0
        cdef int32_t entry, inside
        for e in range(self.indptr[row], self.indptr[row + 1]):
            entry = self.entries[e]
            inside = member[entry >> 2] == k
            n_all += inside
            n_before += inside & (entry >> 1)
            n_after += inside & entry
        self.size[s, k] += sign
        self.within[s, k, 1] += sign * (n_all - n_before)
        self.within[s, k, 2] += sign * (n_all - n_after)
        self.within[s, k, 3] += sign * (n_before + n_after - n_all)
        return self.spend(20 + 2 * (self.indptr[row + 1] - self.indptr[row]))

    cdef int count_arrivals(
        self, Py_ssize_t i, Py_ssize_t s, int32_t k, int sign
    ) except -1 nogil:
        cdef Py_ssize_t e, row = i * self.n_snapshots + s
        self.by_status[s, self.status[s, i], k] += sign
        for e in range(self.arrival_indptr[row], self.arrival_indptr[row + 1]):
            if self.label_at[s, self.arrivals[e] >> 2] == k:
                self.arrival_edges[s, k] += sign
        return 0


def count_within(rows, const int32_t[:, ::1] labels, Py_ssize_t n_clusters):
    """Count the entries that join two nodes of a cluster: (K, T, 4)."""
    cdef const int64_t[::1] indptr = rows.indptr
    cdef const int32_t[::1] entries = rows.entries
    cdef Py_ssize_t i, s, e, row, n_snapshots = labels.shape[0]
    cdef int32_t k
    result = np.zeros((n_clusters, n_snapshots, 4), np.int64)
    cdef int64_t[:, :, ::1] counts = result
    with nogil:
        for i in range(labels.shape[1]):
            for s in range(n_snapshots):
                k, row = labels[s, i], i * n_snapshots + s
                for e in range(indptr[row], indptr[row + 1]):
                    counts[k, s, entries[e] & 3] += labels[s, entries[e] >> 2] == k
    return result // 2
