"""Counts by community and popularity level, which are all that the likelihood needs.

Block ``k`` of a table is about the dyads inside community ``k``, and block 0 about all
dyads. Counts are doubles, which are exact up to 2**53. A pair counts once for each
snapshot in which both of its nodes are present.

``members[k, roster, a]``
    The units of level ``a`` that are present.
``edges[k, a, b]``, for ``a <= b``
    The edges formed, kept and dissolved between levels ``a`` and ``b``.
``logs[0, a, b]``
    The log-likelihood of a pair without an edge, then what each formed, kept and
    dissolved edge adds to it. ``logs[k]`` is what community ``k`` adds to those.
``profile[within, b]``
    The partners and edges that one unit has in level ``b``: all, and in its community.
``field[roster, a, k]``
    The log-likelihood that a unit of level ``a`` with no edges gains in one snapshot by
    joining community ``k``. It is current while communities are drawn.
"""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint32_t
from libc.string cimport memset

from ._chain cimport DISSOLVED, FORMED, KEPT, NEIGHBOUR, WIDTH, ChainState
from ._probit cimport Line, draw_normal, log_cdfs

# Records are read in batches: first where each one goes, then the additions. A load
# behind a store to an unknown address may have to wait, and this spares most of them.
cdef enum:
    BATCH = 64


cdef object padded(table, shape):
    larger = np.zeros(shape)
    larger[tuple(map(slice, np.shape(table)))] = table
    return larger


cdef class Blocks(ChainState):
    """A state that keeps block counts in step with its partitions."""

    def __init__(self, *, data, priors, start, rng, progress):
        cdef Py_ssize_t unit, node, first, j, column
        cdef int32_t k, a, b
        cdef int64_t e
        super().__init__(
            data=data, priors=priors, start=start, rng=rng, progress=progress
        )
        self.line = Line()
        self.members = self.profile = self.field = np.zeros((1, 1, 1))
        self.edges = self.logs = np.zeros((1, 1, 1, 1))
        self.resize(self.communities.n + 1, self.levels.n + 1)
        with nogil:
            for unit in range(self.n_layers * self.n_nodes):
                node = unit % self.n_nodes
                first = unit - node
                k, a = self.communities.labels[node], self.levels.labels[unit]
                self.spend(self.count_dyads(unit))
                self.enrol(ALL, unit, a, 1)
                self.enrol(k, unit, a, 1)
                for e in range(self.indptr[unit], self.indptr[unit + 1]):
                    j = self.dyads[e, NEIGHBOUR]
                    if j > node:
                        break
                    b = self.levels.labels[first + j]
                    for column in range(FORMED, DISSOLVED + 1):
                        self.cell(ALL, a, b)[column] += self.dyads[e, column]
                        if self.communities.labels[j] == k:
                            self.cell(k, a, b)[column] += self.dyads[e, column]

    cdef int resize(self, Py_ssize_t n_blocks, Py_ssize_t n_levels) except -1:
        self.members = padded(self.members, (n_blocks, self.n_rosters, n_levels))
        self.edges = padded(self.edges, (n_blocks, n_levels, n_levels, 4))
        self.logs = padded(self.logs, (n_blocks, n_levels, n_levels, 4))
        self.profile = padded(self.profile, (2, n_levels, 4))
        self.field = padded(self.field, (self.n_rosters, n_levels, n_blocks))
        self.tallies = np.zeros((n_levels, 2, WIDTH), dtype=np.uint32)
        return 0

    cdef int32_t open_community(self, double effect) except -1 nogil:
        cdef int32_t k = self.communities.open(effect)
        if k >= self.edges.shape[0]:
            with gil:
                self.resize(k + k // 4 + 2, self.edges.shape[1])
        return k

    cdef int32_t open_level(self, double effect) except -1 nogil:
        cdef int32_t a = self.levels.open(effect)
        if a >= self.edges.shape[1]:
            with gil:
                self.resize(self.edges.shape[0], a + a // 4 + 2)
        return a

    cdef void enrol(
        self, int32_t k, Py_ssize_t unit, int32_t level, double sign
    ) noexcept nogil:
        """Count a unit in or out of the members of block k."""
        cdef Py_ssize_t layer = self.layer_of(unit), r
        cdef Py_ssize_t node = unit - layer * self.n_nodes
        for r in range(layer, self.rosters_until(layer)):
            self.members[k, r, level] += sign * self.attends[node, r]

    cdef void sort_records(
        self, Py_ssize_t unit, int32_t k, const int32_t *labels
    ) noexcept nogil:
        """Sum a unit's records in ``tallies``, by level and by having the label k."""
        cdef const int32_t *record = self.records(unit)
        cdef const int32_t *end = self.records(unit + 1)
        cdef const int32_t *levels = &self.levels.labels[
            self.layer_of(unit) * self.n_nodes
        ]
        cdef uint32_t *tallies = &self.tallies[0, 0, 0]
        cdef Py_ssize_t cells[BATCH]
        cdef Py_ssize_t n, i, j
        for i in range(self.levels.n):
            j = self.levels.slots[i]
            memset(&self.tallies[j, 0, 0], 0, 2 * WIDTH * sizeof(uint32_t))
        while record != end:
            n = min((end - record) // WIDTH, BATCH)
            for i in range(n):
                j = record[WIDTH * i + NEIGHBOUR]
                cells[i] = WIDTH * (2 * levels[j] + (labels[j] == k))
            for i in range(n):
                add_record(tallies + cells[i], record + WIDTH * i)
            record += WIDTH * n

    cdef int tally(
        self, Py_ssize_t node, int32_t k, const int32_t *labels, double sign
    ) except -1 nogil:
        """Count a node in or out of block k, whose nodes are those so labelled."""
        cdef double *counts
        cdef Py_ssize_t layer, unit, i, column
        cdef int32_t a, b
        for layer in range(self.n_layers):
            unit = layer * self.n_nodes + node
            a = self.levels.labels[unit]
            self.enrol(k, unit, a, sign)
            self.sort_records(unit, k, labels)
            for i in range(self.levels.n):
                b = self.levels.slots[i]
                counts = self.cell(k, a, b)
                for column in range(FORMED, WIDTH):
                    counts[column] += sign * <int32_t>self.tallies[b, 1, column]
            self.spend(20 + self.count_dyads(unit))
        return 0

    cdef int move_node(self, Py_ssize_t node, int32_t k) except -1 nogil:
        cdef const int32_t *labels = &self.communities.labels[0]
        self.tally(node, labels[node], labels, -1)
        self.tally(node, k, labels, 1)
        self.communities.assign(node, k)
        return 0

    cdef void read_profile(self, Py_ssize_t unit) noexcept nogil:
        cdef Py_ssize_t layer = self.layer_of(unit), first = layer * self.n_nodes
        cdef const uint32_t *counts
        cdef double *everyone
        cdef double *inside
        cdef double times
        cdef Py_ssize_t i, r, column
        cdef int32_t k = self.communities.labels[unit - first], b
        self.sort_records(unit, k, &self.communities.labels[0])
        for i in range(self.levels.n):
            b = self.levels.slots[i]
            counts = &self.tallies[b, 0, 0]
            everyone, inside = &self.profile[0, b, 0], &self.profile[1, b, 0]
            for column in range(FORMED, WIDTH):
                everyone[column] = <int32_t>(counts[column] + counts[WIDTH + column])
                inside[column] = <int32_t>counts[WIDTH + column]
            everyone[PAIRS] = inside[PAIRS] = 0
        for r in range(layer, self.rosters_until(layer)):
            times = self.attendance(unit - first, r)
            for i in range(self.levels.n):
                b = self.levels.slots[i]
                self.profile[0, b, PAIRS] += times * self.members[ALL, r, b]
                self.profile[1, b, PAIRS] += times * self.members[k, r, b]
            self.profile[0, self.levels.labels[unit], PAIRS] -= times
            self.profile[1, self.levels.labels[unit], PAIRS] -= times

    cdef void move_unit(self, Py_ssize_t unit, int32_t level) noexcept nogil:
        """Move the unit whose profile was read last, over the levels open then."""
        cdef Py_ssize_t i, column, within
        cdef int32_t old = self.levels.labels[unit], k, b
        cdef double *source
        cdef double *target
        for within in range(2):
            k = self.community_of(unit) if within else ALL
            for i in range(self.levels.n):
                b = self.levels.slots[i]
                if self.levels.sizes[b] == 0:
                    continue
                source, target = self.cell(k, old, b), self.cell(k, level, b)
                for column in range(FORMED, DISSOLVED + 1):
                    source[column] -= self.profile[within, b, column]
                    target[column] += self.profile[within, b, column]
            self.enrol(k, unit, old, -1)
            self.enrol(k, unit, level, 1)
        self.levels.assign(unit, level)

    cdef void tabulate(self, int32_t k, int32_t a, int32_t b) noexcept nogil:
        """Fill one cell of ``logs``. That of block 0 must be filled first."""
        cdef const double *table = self.line.table
        cdef double mean = (
            self.levels.effects[a] + self.levels.effects[b]
            + self.communities.effects[k]
        )
        cdef double both[2]
        cdef double values[4]
        cdef Py_ssize_t column
        log_cdfs(table, mean, both)
        values[PAIRS], values[FORMED] = both[1], both[0] - both[1]
        values[KEPT] = values[DISSOLVED] = 0
        if self.has_lag:
            log_cdfs(table, mean + self.persistence, both)
            values[KEPT] = both[0] - values[PAIRS]
            values[DISSOLVED] = both[1] - values[PAIRS]
        for column in range(4):
            values[column] *= self.line.power
            if k != ALL:
                values[column] -= self.logs[ALL, a, b, column]
            self.logs[k, a, b, column] = self.logs[k, b, a, column] = values[column]

    cdef int tabulate_block(self, int32_t k) except -1 nogil:
        cdef Py_ssize_t i, j
        for i in range(self.levels.n):
            for j in range(i + 1):
                self.tabulate(k, self.levels.slots[i], self.levels.slots[j])
        return self.spend(4 * self.levels.n * self.levels.n)

    cdef int tabulate_all(self) except -1 nogil:
        cdef Py_ssize_t i
        self.tabulate_block(ALL)
        for i in range(self.communities.n):
            self.tabulate_block(self.communities.slots[i])
            self.reset_field(self.communities.slots[i])
        return 0

    cdef int reset_field(self, int32_t k) except -1 nogil:
        cdef Py_ssize_t r, i, j
        cdef int32_t a, b
        cdef double total
        for r in range(self.n_rosters):
            for i in range(self.levels.n):
                a, total = self.levels.slots[i], 0
                for j in range(self.levels.n):
                    b = self.levels.slots[j]
                    total += self.members[k, r, b] * self.logs[k, a, b, PAIRS]
                self.field[r, a, k] = total
        return self.spend(self.n_rosters * self.levels.n * self.levels.n)

    cdef void shift_field(self, Py_ssize_t unit, int32_t k, double sign) noexcept nogil:
        cdef Py_ssize_t layer = self.layer_of(unit), r, i
        cdef int32_t a, b = self.levels.labels[unit]
        for r in range(layer, self.rosters_until(layer)):
            if not self.attends[unit - layer * self.n_nodes, r]:
                continue
            for i in range(self.levels.n):
                a = self.levels.slots[i]
                self.field[r, a, k] += sign * self.logs[k, b, a, PAIRS]

    cdef int transfer(self, Py_ssize_t node, int32_t k) except -1 nogil:
        """Put a node in community k, or alone if k is 0, keeping the field current."""
        cdef int32_t old = self.communities.labels[node]
        cdef Py_ssize_t layer
        if k == old or (k == 0 and self.communities.sizes[old] == 1):
            return 0
        if k == 0:
            k = self.open_community(draw_normal(self.rng, self.communities.prior))
            self.tabulate_block(k)
            self.reset_field(k)
        for layer in range(self.n_layers):
            self.shift_field(layer * self.n_nodes + node, old, -1)
            self.shift_field(layer * self.n_nodes + node, k, 1)
        self.move_node(node, k)
        return 0

    cdef int add_levels(
        self, int32_t a, int32_t b, double slope, bint within
    ) except -1 nogil:
        """Add to the line the pairs of two levels: across communities, and within."""
        cdef double mean = self.levels.effects[a] + self.levels.effects[b]
        cdef double across[4]
        cdef double pairs
        cdef const double *counts = self.cell(ALL, a, b)
        cdef Py_ssize_t i, column
        cdef int32_t k
        for column in range(FORMED, DISSOLVED + 1):
            across[column] = counts[column]
        across[PAIRS] = self.count_pairs(ALL, a, b)
        for i in range(self.communities.n):
            k = self.communities.slots[i]
            if self.communities.sizes[k] < 2:
                continue
            pairs, counts = self.count_pairs(k, a, b), self.cell(k, a, b)
            across[PAIRS] -= pairs
            for column in range(FORMED, DISSOLVED + 1):
                across[column] -= counts[column]
            if within:
                self.add_dyads(pairs, counts, mean + self.communities.effects[k], slope)
        self.add_dyads(across[PAIRS], across, mean, slope)
        return self.spend(self.communities.n * (self.n_rosters + 20))

    cdef int trace_community(self, int32_t k) except -1 nogil:
        """Set the line to the pairs inside block k, with its effect as x."""
        cdef Py_ssize_t i, j
        cdef int32_t a, b
        cdef double mean
        self.line.n_terms = 0
        for i in range(self.levels.n):
            a = self.levels.slots[i]
            if self.n_rosters == 1 and self.members[k, 0, a] == 0:
                continue
            for j in range(i + 1):
                b = self.levels.slots[j]
                mean = self.levels.effects[a] + self.levels.effects[b]
                self.add_dyads(self.count_pairs(k, a, b), self.cell(k, a, b), mean, 1)
        return self.spend(self.levels.n * self.levels.n * (self.n_rosters + 10))

    cdef int add_partners(self, int32_t a, int32_t b) except -1 nogil:
        """Add to the line the pairs of level a with all levels but a and b."""
        cdef Py_ssize_t i
        for i in range(self.levels.n):
            if self.levels.slots[i] != a and self.levels.slots[i] != b:
                self.add_levels(a, self.levels.slots[i], 1, True)
        return 0

    cdef int trace_profile(self, int32_t k) except -1 nogil:
        """Set the line to the pairs of the profile, with the unit's popularity as x."""
        cdef Py_ssize_t i, column
        cdef double across[4]
        cdef double mean
        cdef int32_t b
        self.line.n_terms = 0
        for i in range(self.levels.n):
            b = self.levels.slots[i]
            for column in range(4):
                across[column] = self.profile[0, b, column] - self.profile[1, b, column]
            mean = self.levels.effects[b]
            self.add_dyads(across[PAIRS], across, mean, 1)
            mean += self.communities.effects[k]
            self.add_dyads(self.profile[1, b, PAIRS], &self.profile[1, b, 0], mean, 1)
        return 0

    cdef double log_likelihood(self) except? 1 nogil:
        cdef Py_ssize_t i, j
        self.line.n_terms = 0
        for i in range(self.levels.n):
            for j in range(i + 1):
                self.add_levels(self.levels.slots[i], self.levels.slots[j], 0, True)
        return self.line.log_likelihood(0)


cdef class Move:
    """A kind of step. It holds the state that it changes, and that state's parts."""

    def __init__(self, Blocks state):
        self.state, self.rng, self.line = state, state.rng, state.line
        self.communities, self.levels = state.communities, state.levels
        self.n_nodes, self.n_layers = state.n_nodes, state.n_layers
