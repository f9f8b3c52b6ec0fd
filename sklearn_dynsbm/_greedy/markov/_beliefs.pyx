"""Membership probabilities under fixed parameters, by mean-field and Gibbs updates.

Each node's path is treated exactly, and its neighbours through their probabilities.
Those of a node that has been drawn are 0 and 1.
"""

import numpy as np

cimport cython
from libc.math cimport exp, fabs, log
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint32_t

from ._lanes cimport Chain, draw_path


cdef enum:
    MAX_PASSES = 30

# Passes end when a cell's probabilities change by less than this on average.
cdef double TOLERANCE = 1e-3
# No cluster is ruled out by its edges alone, so that products stay above zero.
cdef double FLOOR = 1e-100
cdef double NEGLIGIBLE = 1e-12


@cython.final
cdef class Beliefs:
    """Probabilities `proba[cell, cluster]`, updated in place from a first guess.

    `weights` (2, C, K, K) are the log-likelihoods of a unit of each count, in the first
    snapshot and in the others. `steps` (K, K) and `leave` (K,) are the probabilities of
    going to each cluster and of becoming inactive, and `entry[run]` those of a run's
    first cluster.
    """

    cdef const int32_t[::1] slots, runs, by_time, frames, nodes, run_of
    cdef const uint8_t[::1] linked
    cdef const int64_t[::1] offsets
    cdef const uint32_t[::1] entries
    cdef const double[::1] values, leave
    cdef const double[:, ::1] steps, entry, activity
    # [later snapshot?, kind, other's cluster, own cluster]
    cdef const double[:, :, :, ::1] edge
    # [later snapshot?, known pair?, way, other's cluster, own cluster]
    cdef const double[:, :, :, :, ::1] pair
    # [slot, way, own cluster]: a cell's dyads, were they all empty.
    cdef double[:, :, ::1] frame
    cdef double[:, ::1] proba, sums, likelihood, forward
    cdef double[::1] backward, work, scores
    cdef Py_ssize_t n, n_snapshots, n_ways
    cdef int shift
    cdef bint lagged

    def __init__(self, cells, weights, steps, leave, entry, proba):
        self.slots, self.runs, self.linked = cells.slots, cells.runs, cells.linked
        self.by_time, self.frames, self.nodes = cells.by_time, cells.frames, cells.nodes
        self.offsets, self.entries = cells.offsets, cells.entries
        self.values, self.activity = cells.values, cells.activity
        self.shift, self.lagged = cells.shift, cells.lagged
        self.run_of = np.cumsum(cells.linked == 0, dtype=np.int32) - 1
        self.steps, self.leave, self.entry, self.proba = steps, leave, entry, proba
        self.n, self.n_snapshots = len(steps), cells.n_snapshots
        self.n_ways = self.activity.shape[1]
        ways = [weights.swapaxes(2, 3), weights][:1 + cells.directed]
        edge = np.concatenate([way[:, :cells.n_stats] for way in ways], axis=1)
        pair = np.stack([way[:, cells.n_stats:] for way in ways], axis=2)
        self.edge = np.ascontiguousarray(edge)
        self.pair = np.ascontiguousarray(
            pair if self.n_ways == 2 else pair.sum(axis=2, keepdims=True)
        )
        self.frame = np.zeros((2 * self.n_snapshots, self.n_ways, self.n))
        self.sums = np.zeros((cells.n_kinds, self.n))
        self.likelihood, self.forward = np.zeros((2, self.n_snapshots, self.n))
        self.backward, self.work, self.scores = np.zeros((3, self.n))

    def filter(self, Py_ssize_t t):
        """Update snapshot t from its edges and the earlier snapshots alone.

        Each snapshot is filtered once, in order. This returns a lower bound on the
        log-probability of the snapshot.
        """
        cdef Py_ssize_t k, cell, g
        with nogil:
            for k in range(self.frames[t], self.frames[t + 1]):
                cell = self.by_time[k]
                for g in range(self.n):
                    # A node that has been active before is guessed to be as it was.
                    if cell and self.nodes[cell - 1] == self.nodes[cell]:
                        self.proba[cell, g] = self.proba[cell - 1, g]
                    self._add_to_frame(cell, g, self.proba[cell, g])
        return self._settle(t, None)

    def restart(self, Py_ssize_t t, const double[:, ::1] guess, bint loose):
        """Filter snapshot t again from a guess for each of its cells, as `filter` does.

        If `loose`, the guess at first also stands for all that the past tells.
        """
        cdef Py_ssize_t k
        with nogil:
            for k in range(guess.shape[0]):
                self._store(self.by_time[self.frames[t] + k], &guess[k, 0])
        if loose:
            self._settle(t, guess)
        return self._settle(t, None)

    cdef double _settle(self, Py_ssize_t t, const double[:, ::1] prior) except? -1:
        cdef Py_ssize_t k, cell, g, _, n_cells = self.frames[t + 1] - self.frames[t]
        cdef double change, bound = 0
        cdef bint given = prior is not None
        for _ in range(MAX_PASSES):
            change = bound = 0
            with nogil:
                for k in range(n_cells):
                    cell = self.by_time[self.frames[t] + k]
                    bound += self._weigh(cell, 0)
                    self._predict(cell, &self.proba[max(cell - 1, 0), 0])
                    bound += log(
                        self._forward(0, &prior[k, 0] if given else &self.work[0])
                    )
                    change += self._store(cell, &self.forward[0, 0])
                    for g in range(self.n):  # Each dyad is counted at both its ends.
                        bound -= self.proba[cell, g] * self.scores[g] / 2
            if change <= TOLERANCE * n_cells:
                break
        return bound

    def smooth(self, Py_ssize_t first_run, Py_ssize_t last_run):
        """Update runs from all snapshots; return how much changed, in tolerances."""
        cdef Py_ssize_t run
        cdef double change = 0
        with nogil:
            for run in range(first_run, last_run):
                change += self._smooth(self.runs[run], self.runs[run + 1])
        return change / TOLERANCE

    def draw(
        self, const int32_t[::1] runs, const float[::1] uniform, double[:, ::1] total
    ):
        """Draw the paths of `runs`, with a uniform number for each of their cells.

        The probabilities that each label was drawn with are added to `total`.
        """
        cdef Py_ssize_t n = self.n, width = (n + 7) // 8 * 8
        cdef const float[:, ::1] steps = _in_lanes(self.steps, 1e-10)
        cdef const float[:, ::1] into = _in_lanes(self.steps.T, 1e-10)
        cdef const float[:, ::1] entry = _in_lanes(self.entry, 1e-25)
        cdef const float[:, ::1] leave = _in_lanes([self.leave, np.ones(n)], 1e-10)
        cdef float[:, ::1] rows = np.zeros((self.n_snapshots + 1, width), np.float32)
        cdef int16_t[::1] path = np.empty(self.n_snapshots, dtype=np.int16)
        cdef Py_ssize_t a, k, g, first, length, ends, used = 0
        cdef double top
        cdef Chain chain
        chain.steps_from, chain.steps_into = &steps[0, 0], &into[0, 0]
        chain.work, chain.n, chain.width = &rows[self.n_snapshots, 0], n, width
        with nogil:
            for a in range(runs.shape[0]):
                first = self.runs[runs[a]]
                length = self.runs[runs[a] + 1] - first
                for k in range(length):
                    top = self._weigh(first + k, k)
                    for g in range(n):
                        rows[k, g] = self.scores[g] - top
                ends = (self.slots[first] >> 1) + length == self.n_snapshots
                draw_path(
                    &chain, &rows[0, 0], length, &entry[runs[a], 0], &leave[ends, 0],
                    &uniform[used], &path[0],
                )
                used += length
                for k in range(length):
                    for g in range(n):
                        total[first + k, g] += rows[k, g]
                        self.work[g] = g == path[k]
                    self._store(first + k, &self.work[0])

    cdef double _smooth(self, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        cdef Py_ssize_t k, g, h
        cdef double change = 0
        cdef bint ends = (self.slots[last - 1] >> 1) + 1 == self.n_snapshots
        for k in range(last - first):
            self._weigh(first + k, k)
            self._predict(first + k, &self.forward[max(k - 1, 0), 0])
            self._forward(k, &self.work[0])
        for g in range(self.n):
            self.backward[g] = 1 if ends else self.leave[g]
        for k in range(last - first - 1, -1, -1):
            for g in range(self.n):
                self.work[g] = self.backward[g] * self.likelihood[k, g]
                self.work[g] *= self.forward[k, g] > 0
                self.forward[k, g] *= self.backward[g]
                self.backward[g] = FLOOR
            self._normalize(&self.forward[k, 0])
            self._normalize(&self.work[0])
            change += self._store(first + k, &self.forward[k, 0])
            for h in range(self.n):
                for g in range(self.n if self.work[h] > NEGLIGIBLE else 0):
                    self.backward[g] += self.steps[g, h] * self.work[h]
        return change

    cdef double _weigh(self, Py_ssize_t cell, Py_ssize_t k) noexcept nogil:
        # Put in `scores` the log-likelihood of the cell's dyads in each cluster, and in
        # likelihood[k] their exponentials, less the offset that is returned.
        cdef Py_ssize_t slot = self.slots[cell], kind, way, g, h, n = self.n
        cdef double* scores = &self.scores[0]
        cdef double amount, top = -1e300, own = self._own_exposure(cell)
        cdef const double* entry = &self.entry[self.run_of[cell], 0]
        cdef int64_t e
        self.sums[:, :] = 0
        self.scores[:] = 0
        for e in range(self.offsets[cell], self.offsets[cell + 1]):
            _add(
                &self.sums[self.entries[e] & ((1 << self.shift) - 1), 0],
                &self.proba[self.entries[e] >> self.shift, 0],
                self.values[e] if self.values.shape[0] else 1, n,
            )
        for way in range(self.n_ways):
            _add(scores, &self.frame[slot, way, 0], self.activity[cell, way], n)
            for h in range(n):
                amount = -own * self.proba[cell, h]
                _add(scores, &self.pair[slot > 1, slot & 1, way, h, 0], amount, n)
        for kind in range(self.sums.shape[0]):
            for h in range(n):
                _add(scores, &self.edge[slot > 1, kind, h, 0], self.sums[kind, h], n)
        # A run cannot enter the clusters of the other side, whatever their scores.
        for g in range(n):
            if entry[g] > 0:
                top = max(top, scores[g])
        for g in range(n):
            amount = min(scores[g] - top, 0)
            self.likelihood[k, g] = exp(amount) if amount > -230 else FLOOR
        return top

    cdef inline double _own_exposure(self, Py_ssize_t cell) noexcept nogil:
        return self.activity[cell, 0] * self.activity[cell, self.n_ways - 1]

    cdef void _predict(self, Py_ssize_t cell, const double* before) noexcept nogil:
        # Put in `work` the cell's probabilities given its past.
        cdef Py_ssize_t g
        for g in range(self.n):
            self.work[g] = 0 if self.linked[cell] else self.entry[self.run_of[cell], g]
        for g in range(self.n if self.linked[cell] else 0):
            _add(&self.work[0], &self.steps[g, 0], before[g], self.n)

    cdef double _forward(self, Py_ssize_t k, const double* prior) noexcept nogil:
        # Put in forward[k] a cell's posterior, and return what it was divided by.
        cdef Py_ssize_t g
        for g in range(self.n):
            self.forward[k, g] = prior[g] * self.likelihood[k, g]
        return self._normalize(&self.forward[k, 0])

    cdef double _store(self, Py_ssize_t cell, const double* new) noexcept nogil:
        cdef Py_ssize_t g
        cdef double change = 0
        for g in range(self.n):
            change += fabs(new[g] - self.proba[cell, g])
            self._add_to_frame(cell, g, new[g] - self.proba[cell, g])
            self.proba[cell, g] = new[g]
        return change

    cdef inline void _add_to_frame(
        self, Py_ssize_t cell, Py_ssize_t g, double share
    ) noexcept nogil:
        cdef Py_ssize_t slot = self.slots[cell], known, way
        for known in range(1 + self.lagged if fabs(share) > NEGLIGIBLE else 0):
            for way in range(self.n_ways):
                _add(
                    &self.frame[(slot & ~1) | known, way, 0],
                    &self.pair[slot > 1, slot & known, way, g, 0],
                    share * self.activity[cell, self.n_ways - 1 - way], self.n,
                )

    cdef double _normalize(self, double* row) noexcept nogil:
        cdef Py_ssize_t g
        cdef double total = 0
        for g in range(self.n):
            total += row[g]
        for g in range(self.n):
            row[g] /= total
        return total


def _in_lanes(rows, double least):
    """Return probabilities as `draw_path` reads them; none that is positive is lost."""
    rows = np.asarray(rows)
    lanes = np.zeros((len(rows), (rows.shape[1] + 7) // 8 * 8), dtype=np.float32)
    lanes[:, :rows.shape[1]] = np.where(rows > 0, np.maximum(rows, least), 0)
    return lanes


cdef inline void _add(
    double* total, const double* row, double factor, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t k
    if fabs(factor) > NEGLIGIBLE:
        for k in range(n):
            total[k] += factor * row[k]
