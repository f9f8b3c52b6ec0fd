"""Membership probabilities under fixed parameters, by mean-field updates.

Each node's path is treated exactly, and its neighbours through their probabilities.
"""

import numpy as np

cimport cython
from libc.math cimport exp, fabs
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

from ._entries cimport FRESH_PAIRS, INCOMING

cdef enum:
    MAX_PASSES = 30

# Passes end when a cell's probabilities change by less than this on average.
cdef double TOLERANCE = 1e-3
# No cluster is ruled out by its edges alone, so that products stay above zero.
cdef double FLOOR = 1e-100


@cython.final
cdef class Beliefs:
    """Probabilities `proba[cell, cluster]`, updated in place from a first guess.

    `weights[channel, g, h]` are log-likelihoods per count. `steps` (K, K) and `leave`
    (K,) are the probabilities of going to each cluster and of becoming inactive, and
    `entry[run]` those of a run's first cluster.
    """

    cdef const int32_t[::1] slots, runs, by_time, frames, nodes
    cdef const uint8_t[::1] linked
    cdef const int64_t[::1] offsets
    cdef const uint32_t[::1] entries
    cdef const double[::1] values, leave
    cdef const double[:, ::1] steps, entry
    # [kind or pairs, other's cluster, own cluster]
    cdef const double[:, :, ::1] weights
    cdef const int32_t[::1] run_of
    cdef double[:, ::1] proba, sizes, sums, likelihood, forward
    cdef double[::1] backward, work
    cdef Py_ssize_t n, n_snapshots

    def __init__(self, cells, weights, steps, leave, entry, proba):
        self.slots, self.runs, self.linked = cells.slots, cells.runs, cells.linked
        self.by_time, self.frames, self.nodes = cells.by_time, cells.frames, cells.nodes
        self.offsets, self.entries = cells.offsets, cells.entries
        self.values = cells.values
        self.run_of = np.cumsum(cells.linked == 0, dtype=np.int32) - 1
        self.steps, self.leave, self.entry, self.proba = steps, leave, entry, proba
        self.n, self.n_snapshots = len(steps), cells.n_snapshots
        outgoing, pairs = weights.transpose(0, 2, 1), weights[FRESH_PAIRS:]
        pairs = outgoing[FRESH_PAIRS:] + (pairs if cells.directed else 0)
        self.weights = np.ascontiguousarray(
            np.concatenate([outgoing[:INCOMING], weights[:INCOMING], pairs])
        )
        self.sizes = np.zeros((2 * self.n_snapshots, self.n))
        self.sums = np.zeros((10, self.n))
        self.likelihood, self.forward = np.zeros((2, self.n_snapshots, self.n))
        self.backward, self.work = np.zeros((2, self.n))

    def start(self, Py_ssize_t t):
        """Guess snapshot t: each node as it last was, if it has been active before."""
        cdef Py_ssize_t k, cell, g
        with nogil:
            for k in range(self.frames[t], self.frames[t + 1]):
                cell = self.by_time[k]
                for g in range(self.n):
                    if cell and self.nodes[cell - 1] == self.nodes[cell]:
                        self.proba[cell, g] = self.proba[cell - 1, g]
                    self.sizes[self.slots[cell], g] += self.proba[cell, g]

    def adopt(self):
        """Take the whole of the first guess as it is, in place of `start`."""
        cdef Py_ssize_t cell, g
        with nogil:
            for cell in range(self.slots.shape[0]):
                for g in range(self.n):
                    self.sizes[self.slots[cell], g] += self.proba[cell, g]

    def filter(self, Py_ssize_t t):
        """Update snapshot t from its edges and the earlier snapshots alone."""
        cdef Py_ssize_t k, cell, _
        cdef double change
        for _ in range(MAX_PASSES):
            change = 0
            with nogil:
                for k in range(self.frames[t], self.frames[t + 1]):
                    cell = self.by_time[k]
                    self._weigh(cell, 0)
                    self._forward(cell, 0, &self.proba[max(cell - 1, 0), 0])
                    change += self._store(cell, &self.forward[0, 0])
            if change <= TOLERANCE * (self.frames[t + 1] - self.frames[t]):
                break

    def smooth(self, Py_ssize_t first_run, Py_ssize_t last_run):
        """Update runs from all snapshots; return how much changed, in tolerances."""
        cdef Py_ssize_t run
        cdef double change = 0
        with nogil:
            for run in range(first_run, last_run):
                change += self._smooth(self.runs[run], self.runs[run + 1])
        return change / TOLERANCE

    cdef double _smooth(self, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        cdef Py_ssize_t k, g, h
        cdef bint ends = (self.slots[last - 1] >> 1) + 1 == self.n_snapshots
        cdef double change = 0
        for k in range(last - first):
            self._weigh(first + k, k)
            self._forward(first + k, k, &self.forward[max(k - 1, 0), 0])
        for g in range(self.n):
            self.backward[g] = 1 if ends else self.leave[g]
        for k in range(last - first - 1, -1, -1):
            for g in range(self.n):
                self.forward[k, g] *= self.backward[g]
                self.work[g] = self.backward[g] * self.likelihood[k, g]
            self._normalize(&self.forward[k, 0])
            change += self._store(first + k, &self.forward[k, 0])
            for g in range(self.n):
                self.backward[g] = 0
                for h in range(self.n):
                    self.backward[g] += self.steps[g, h] * self.work[h]
            self._normalize(&self.backward[0])
        return change

    cdef void _weigh(self, Py_ssize_t cell, Py_ssize_t k) noexcept nogil:
        # Put in likelihood[k] that of the cell's dyads in each cluster, up to a factor.
        cdef Py_ssize_t slot = self.slots[cell], kind, g, h, n = self.n
        cdef double* out = &self.likelihood[k, 0]
        cdef double* sums
        cdef const double* row
        cdef double amount, top
        cdef int64_t e
        self.sums[:, :] = 0
        for e in range(self.offsets[cell], self.offsets[cell + 1]):
            amount = self.values[e] if self.values.shape[0] else 1
            sums = &self.sums[self.entries[e] & 7, 0]
            row = &self.proba[self.entries[e] >> 3, 0]
            for h in range(n):
                sums[h] += amount * row[h]
        for h in range(n):
            out[h] = 0
            self.sums[8 + (slot & 1), h] = self.sizes[slot, h] - self.proba[cell, h]
            self.sums[8, h] += self.sizes[slot ^ 1, h]
        for kind in range(10):
            for h in range(n):
                amount = self.sums[kind, h]
                if amount > 1e-12:
                    row = &self.weights[kind, h, 0]
                    for g in range(n):
                        out[g] += amount * row[g]
        top = out[0]
        for g in range(n):
            top = max(top, out[g])
        for g in range(n):
            out[g] = exp(out[g] - top) if out[g] - top > -230 else FLOOR

    cdef void _forward(
        self, Py_ssize_t cell, Py_ssize_t k, const double* before
    ) noexcept nogil:
        # Put in forward[k] the cell's probabilities given its past and its edges.
        cdef Py_ssize_t g, h
        for h in range(self.n):
            self.work[h] = 0 if self.linked[cell] else self.entry[self.run_of[cell], h]
        for g in range(self.n if self.linked[cell] else 0):
            for h in range(self.n):
                self.work[h] += before[g] * self.steps[g, h]
        for h in range(self.n):
            self.forward[k, h] = self.work[h] * self.likelihood[k, h]
        self._normalize(&self.forward[k, 0])

    cdef double _store(self, Py_ssize_t cell, const double* new) noexcept nogil:
        cdef Py_ssize_t g
        cdef double change = 0
        for g in range(self.n):
            change += fabs(new[g] - self.proba[cell, g])
            self.sizes[self.slots[cell], g] += new[g] - self.proba[cell, g]
            self.proba[cell, g] = new[g]
        return change

    cdef void _normalize(self, double* row) noexcept nogil:
        cdef Py_ssize_t g
        cdef double total = 0
        for g in range(self.n):
            total += row[g]
        for g in range(self.n):
            row[g] /= total
