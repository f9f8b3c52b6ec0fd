"""Draw a node's community and its popularity levels together.

The two compete to explain its edges. A node that is alone and popular may fit far
better in a community at a lower level, yet fit worse after either change by itself.
"""

import numpy as np

from libc.math cimport INFINITY, exp, log
from libc.stdint cimport int32_t
from numpy.random.c_distributions cimport random_standard_exponential

from .._random cimport uniform
from ._blocks cimport ALL, PAIRS, weigh
from ._chain cimport NEGLIGIBLE, NEIGHBOUR, WIDTH
from ._gibbs cimport GibbsChain


cdef class JointChain(GibbsChain):
    """The community is drawn with the levels summed out, then the levels given it.

    ``joint[layer, a, k]`` is the node's log-likelihood at level ``a`` in community
    ``k``, or alone if that is 0. ``others`` are the levels' sizes without the node.
    """

    cdef int resize(self, Py_ssize_t n_blocks, Py_ssize_t n_levels) except -1:
        self.joint = np.zeros((self.n_layers, n_levels, n_blocks))
        self.others = np.zeros(n_levels)
        self.drawn = np.zeros(self.n_layers, dtype=np.int32)
        return GibbsChain.resize(self, n_blocks, n_levels)

    cdef void score_layer(self, Py_ssize_t layer, Py_ssize_t node) noexcept nogil:
        cdef Py_ssize_t unit = layer * self.n_nodes + node, i, j, a, b, k, r, column
        cdef Py_ssize_t own = self.communities.labels[node]
        cdef const int32_t *record = self.records(unit)
        cdef const int32_t *end = self.records(unit + 1)
        cdef const int32_t *slots = &self.levels.slots[0]
        cdef const double *logs
        cdef double *scores
        cdef double alone, times
        self.read_profile(unit)
        for i in range(self.levels.n):
            a, alone = slots[i], 0
            for j in range(self.levels.n):
                b = slots[j]
                for column in range(WIDTH):
                    alone += self.profile[0, b, column] * self.logs[ALL, a, b, column]
            for k in range(self.joint.shape[2]):
                self.joint[layer, a, k] = alone
            b = self.levels.labels[unit]
            for r in range(layer, self.rosters_until(layer)):
                times = self.attendance(node, r)
                for k in range(self.joint.shape[2]):
                    self.joint[layer, a, k] += times * self.field[r, a, k]
                self.joint[layer, a, own] -= times * self.logs[own, a, b, PAIRS]
        while record != end:
            j = record[NEIGHBOUR]
            k, b = self.communities.labels[j], self.levels.labels[unit - node + j]
            logs, scores = &self.logs[k, b, 0, 0], &self.joint[layer, 0, k]
            for i in range(self.levels.n):
                a = slots[i]
                scores[a * self.joint.shape[2]] += weigh(record, logs + WIDTH * a)
            record += WIDTH

    cdef double sum_levels(self, Py_ssize_t layer, int32_t k) noexcept nogil:
        """Return the log of the sum over levels, leaving its running totals."""
        cdef double top = -INFINITY, total = 0, gap
        cdef Py_ssize_t i, a
        for i in range(self.levels.n):
            top = max(top, self.joint[layer, self.levels.slots[i], k])
        for i in range(self.levels.n):
            a = self.levels.slots[i]
            gap = self.joint[layer, a, k] - top
            if gap > NEGLIGIBLE:
                total += self.others[a] * exp(gap) if gap < 0 else self.others[a]
            self.levels.weights[i] = total
        return top + log(total)

    cdef double crowding(self) noexcept nogil:
        """Return the log prior of the drawn levels over that of independent ones.

        Under the Dirichlet process a node's units attract one another.
        """
        cdef double total = 0
        cdef Py_ssize_t layer, a
        for layer in range(self.n_layers):
            self.levels.scores[self.drawn[layer]] = 0
        for layer in range(self.n_layers):
            a = self.drawn[layer]
            if self.levels.scores[a]:
                total += log(1 + self.levels.scores[a] / self.others[a])
            self.levels.scores[a] += 1
        return total

    cdef int draw_jointly(self, Py_ssize_t node) except -1 nogil:
        """Make the step, unless the node is all that some level has."""
        cdef int32_t old = self.communities.labels[node], k
        cdef Py_ssize_t n = self.n_nodes, layer, i
        cdef double margin, total
        for i in range(self.levels.n):
            self.others[self.levels.slots[i]] = self.levels.sizes[self.levels.slots[i]]
        for layer in range(self.n_layers):
            self.drawn[layer] = self.levels.labels[layer * n + node]
            self.others[self.drawn[layer]] -= 1
            if self.others[self.drawn[layer]] == 0:
                return 0
        margin = random_standard_exponential(self.rng) - self.crowding()

        for layer in range(self.n_layers):
            self.score_layer(layer, node)
            self.spend(
                self.levels.n
                * (self.count_dyads(layer * n + node) + 5 * self.communities.n + 10)
            )
        for i in range(self.communities.n + 1):
            k, total = self.communities.slots[i - 1] if i else 0, 0
            for layer in range(self.n_layers):
                total += self.sum_levels(layer, k)
            self.communities.scores[k] = total
        k = self.communities.choose(node, self.rng)
        for layer in range(self.n_layers):
            self.sum_levels(layer, k)
            total, i = self.levels.weights[self.levels.n - 1] * uniform(self.rng), 0
            while self.levels.weights[i] <= total and i < self.levels.n - 1:
                i += 1
            self.drawn[layer] = self.levels.slots[i]
        if margin + self.crowding() <= 0:
            return 0

        self.shift_field(node, old, -1)
        for layer in range(self.n_layers):
            if self.drawn[layer] != self.levels.labels[layer * n + node]:
                self.read_profile(layer * n + node)
                self.move_unit(layer * n + node, self.drawn[layer])
        self.shift_field(node, old, 1)
        return self.transfer(node, k)
