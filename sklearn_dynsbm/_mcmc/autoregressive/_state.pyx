"""The state of one chain: every node's path, and who is where in each interval.

Interval ``s`` is ``(times[s - 1], times[s]]``. Interval 0 is infinitely long, which
puts the first snapshot at the stationary probabilities. A node is a *mover* in an
interval if it changes cluster in it, and *steady* otherwise. A dyad's *block* is the
cluster that its nodes share, or ``n_clusters`` if they share none.
"""

import numpy as np

cimport cython
from libc.stdint cimport int32_t, int64_t, uint32_t

# Units of roughly a nanosecond between two calls of `tick`.
cdef int64_t WORK_PER_TICK = 20_000_000


@cython.final
cdef class State(Paced):
    """Paths and parameters, with the counts that follow from the paths.

    Node i starts in ``label[i, 0]`` and moves to ``label[i, c + 1]`` at
    ``when[i, c]``. Row ``n_nodes`` of both is room for a proposal.

    ``member[s, i]`` is the cluster of a steady node, and ``-1 - slot`` for a mover;
    ``movers[s, slot]`` holds the mover and the range of its changes in the interval,
    and ``visited[s, slot]`` its `label_bits`.
    ``size`` counts steady nodes and ``within`` their dyads, by kind of transition
    (kind 0 is left to be found by subtraction).
    """

    def __init__(self, data, Py_ssize_t n_clusters, tick):
        cdef Py_ssize_t n = data.n_nodes, n_snapshots = len(data.times)
        self.n_nodes, self.n_snapshots, self.n_clusters = n, n_snapshots, n_clusters
        self.times, self.gaps, self.gap_index = data.times, data.gaps, data.gap_index
        self.n_gaps = len(data.gaps)
        self.indptr, self.entries, self.totals = data.indptr, data.entries, data.totals
        Paced.__init__(self, tick, WORK_PER_TICK)
        self.proba = np.full(n_clusters + 1, 0.5)
        self.rate = np.ones(n_clusters + 1)
        self.n_changes = np.zeros(n + 1, np.int32)
        self.when = np.zeros((n + 1, 0))
        self.label = np.zeros((n + 1, 1), np.int32)
        self.label_at = np.zeros((n_snapshots, n), np.int32)
        self.member = np.zeros((n_snapshots, n), np.int32)
        self.size = np.zeros((n_snapshots, n_clusters), np.int32)
        self.within = np.zeros((n_snapshots, n_clusters, 4), np.int64)
        self.n_movers = np.zeros(n_snapshots, np.int32)
        self.movers = np.zeros((n_snapshots, n, 3), np.int32)
        self.visited = np.zeros((n_snapshots, n), np.uint32)
        self.reserve(2)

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

    def get_paths(self):
        """Return the first labels, and the node, time and target of each change."""
        cdef Py_ssize_t i, c, at = 0, total = self.total_changes
        initial, when = np.empty(self.n_nodes, np.int32), np.empty(total)
        node, target = np.empty(total, np.int32), np.empty(total, np.int32)
        cdef int32_t[::1] initial_ = initial, node_ = node, target_ = target
        cdef double[::1] when_ = when
        for i in range(self.n_nodes):
            initial_[i] = self.label[i, 0]
            for c in range(self.n_changes[i]):
                node_[at], when_[at] = i, self.when[i, c]
                target_[at] = self.label[i, c + 1]
                at += 1
        return initial, node, when, target

    def set_paths(
        self,
        const int32_t[::1] initial,
        const int32_t[::1] node,
        const double[::1] when,
        const int32_t[::1] target,
    ):
        """Replace all paths. Each node's changes must come in order of time."""
        cdef Py_ssize_t i, c, s, e
        cdef int32_t k, entry
        with nogil:
            self.size[:, :] = 0
            self.within[:, :, :] = 0
            self.n_movers[:] = 0
            self.n_changes[:] = 0
            for c in range(node.shape[0]):
                i = node[c]
                self.reserve(self.n_changes[i] + 1)
                self.when[i, self.n_changes[i]] = when[c]
                self.n_changes[i] += 1
                self.label[i, self.n_changes[i]] = target[c]
            for i in range(self.n_nodes):
                self.label[i, 0] = initial[i]
                self.insert(i)
                for s in range(self.n_snapshots):
                    k = self.member[s, i]
                    c = i * self.n_snapshots + s
                    self.spend(20 + 2 * (self.indptr[c + 1] - self.indptr[c]))
                    if k < 0:
                        continue
                    for e in range(self.indptr[c], self.indptr[c + 1]):
                        entry = self.entries[e]
                        if entry >> 2 >= i:
                            break
                        self.within[s, k, entry & 3] += self.member[s, entry >> 2] == k

    def overlap(self, const int32_t[:, :, ::1] tally):
        """Return how often each present label meets each label of the tally."""
        cdef Py_ssize_t s, i, k, own, n_clusters = self.n_clusters
        result = np.zeros((self.n_clusters, self.n_clusters), np.int64)
        cdef int64_t[:, ::1] overlap = result
        with nogil:
            for s in range(self.n_snapshots):
                for i in range(self.n_nodes):
                    own = self.label_at[s, i]
                    for k in range(n_clusters):
                        overlap[own, k] += tally[s, i, k]
        return result

    def add_to(self, int32_t[:, :, ::1] tally, const int32_t[::1] renamed):
        """Count the present labels in the tally, under new names."""
        cdef Py_ssize_t s, i
        with nogil:
            for s in range(self.n_snapshots):
                for i in range(self.n_nodes):
                    tally[s, i, renamed[self.label_at[s, i]]] += 1

    cdef int grow(self, Py_ssize_t n_changes) except -1 with gil:
        padding = (0, 0), (0, n_changes - self.when.shape[1])
        self.when = np.ascontiguousarray(np.pad(self.when, padding))
        self.label = np.ascontiguousarray(np.pad(self.label, padding))
        self.piece_block = np.zeros(2 * n_changes + 1, np.int32)
        self.piece_length = np.zeros(2 * n_changes + 1)
        return 0

    cdef int reserve(self, Py_ssize_t n_changes) except -1 nogil:
        """Make room for paths with this many changes."""
        return self.grow(2 * n_changes) if n_changes > self.when.shape[1] else 0

    cdef int insert(self, Py_ssize_t i) except -1 nogil:
        """Enter a node's path in the intervals. `within` is left to the caller."""
        cdef Py_ssize_t s, slot, first, stop = 0, n = self.n_changes[i]
        cdef int32_t k
        for s in range(self.n_snapshots):
            first = stop
            while stop < n and self.when[i, stop] <= self.times[s]:
                stop += 1
            k = self.label[i, stop]
            self.label_at[s, i] = k
            if stop == first:
                self.member[s, i] = k
                self.size[s, k] += 1
            else:
                slot = self.n_movers[s]
                self.n_movers[s] += 1
                self.member[s, i] = -1 - slot
                self.movers[s, slot, 0] = i
                self.movers[s, slot, 1] = first
                self.movers[s, slot, 2] = stop
                self.visited[s, slot] = self.label_bits(i, first, stop)
        return 0

    cdef int withdraw(self, Py_ssize_t i) except -1 nogil:
        """Undo `insert`, except that the node's own `member` entries stay."""
        cdef Py_ssize_t s, column, last
        cdef int32_t k
        for s in range(self.n_snapshots):
            k = self.member[s, i]
            if k >= 0:
                self.size[s, k] -= 1
            else:
                self.n_movers[s] -= 1
                last = self.n_movers[s]
                for column in range(3):
                    self.movers[s, -1 - k, column] = self.movers[s, last, column]
                self.visited[s, -1 - k] = self.visited[s, last]
                self.member[s, self.movers[s, last, 0]] = k
        return 0

    cdef uint32_t label_bits(
        self, Py_ssize_t row, Py_ssize_t first, Py_ssize_t stop
    ) except 0 nogil:
        """A bit for each label, modulo 32: movers with no bit in common never meet."""
        cdef Py_ssize_t c
        cdef uint32_t bits = 0
        for c in range(first, stop + 1):
            bits |= (<uint32_t> 1) << (self.label[row, c] & 31)
        return bits

    cdef double crowding(self) except -1 nogil:
        """How many movers share an interval with the average mover."""
        cdef Py_ssize_t s
        cdef double total = 1.0, squares = 0.0
        for s in range(self.n_snapshots):
            total += self.n_movers[s]
            squares += <double> self.n_movers[s] * self.n_movers[s]
        return squares / total

    cdef bint is_first_visit(
        self, Py_ssize_t row, Py_ssize_t first, Py_ssize_t segment
    ) except -1 nogil:
        """Whether no segment from `first` on had this segment's label before it."""
        cdef Py_ssize_t c
        for c in range(first, segment - 1):
            if self.label[row, c] == self.label[row, segment]:
                return False
        return True

    cdef Py_ssize_t cut_with_cluster(
        self, Py_ssize_t s, Py_ssize_t row, Py_ssize_t first, Py_ssize_t stop, int k
    ) except -1 nogil:
        """Cut an interval into pieces of one block, for a mover and a steady node.

        The mover has changes ``first:stop`` of `row`, and the other is in cluster k.
        Fills `piece_block` and `piece_length`, and returns the number of pieces.
        """
        cdef Py_ssize_t c, n = 0
        cdef int32_t block
        cdef double end, start = self.times[s - 1]
        for c in range(first, stop + 1):
            end = self.when[row, c] if c < stop else self.times[s]
            block = k if self.label[row, c] == k else self.n_clusters
            n = add_piece(self, n, block, end - start)
            start = end
        return n

    cdef Py_ssize_t cut_with_mover(
        self,
        Py_ssize_t s,
        Py_ssize_t row,
        Py_ssize_t first,
        Py_ssize_t stop,
        Py_ssize_t slot,
    ) except -1 nogil:
        """As `cut_with_cluster`, for two movers. Returns 0 if they never meet."""
        cdef Py_ssize_t j = self.movers[s, slot, 0], n = 0
        cdef Py_ssize_t c = first, d = self.movers[s, slot, 1]
        cdef Py_ssize_t other_stop = self.movers[s, slot, 2]
        cdef int32_t block
        cdef double end, start = self.times[s - 1]
        cdef bint done = False
        while not done:
            block = self.label[row, c]
            if block != self.label[j, d]:
                block = self.n_clusters
            if c < stop and (d == other_stop or self.when[row, c] < self.when[j, d]):
                end = self.when[row, c]
                c += 1
            elif d < other_stop:
                end = self.when[j, d]
                d += 1
            else:
                end, done = self.times[s], True
            n = add_piece(self, n, block, end - start)
            start = end
        return 0 if n == 1 and self.piece_block[0] == self.n_clusters else n


cdef inline Py_ssize_t add_piece(
    State state, Py_ssize_t n, int32_t block, double length
) except -1 nogil:
    if n > 0 and state.piece_block[n - 1] == block:
        state.piece_length[n - 1] += length
        return n
    state.piece_block[n], state.piece_length[n] = block, length
    return n + 1
