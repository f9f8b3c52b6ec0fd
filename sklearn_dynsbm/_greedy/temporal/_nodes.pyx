"""Moves of nodes, on the network summed over each time cluster.

Valuing every move of a node exactly costs K²·D. Where clusters are large, tables at the
posterior means first rule out the moves that cannot come near a gain.
"""

import numpy as np

cimport cython
from libc.math cimport log
from libc.stdint cimport int16_t, int32_t, int64_t

from .._conjugate cimport log_weights
from ._predictive cimport Law, dilution, excess, marginal, pooling, silence
from ._state cimport Blocks, Mover


cdef enum:
    # The tables are trusted with a node only if its cluster is this large.
    LARGE = 20
    # A move is valued if it may come this near a gain, or, when labels are drawn,
    # within this many times the temperature more.
    MARGIN = 2
    REACH = 7

# The tables are made anew once the clusters have changed by this share of one.
cdef double MOST_DRIFT = 0.2


@cython.final
cdef class NodeMover(Mover):
    """The node axis. `stacks` has the snapshots' CSR and, if directed, the reverse."""

    cdef tuple stacks
    cdef Py_ssize_t n_ways
    cdef bint screened
    # The condensed network. A slot is `n_ways` * time cluster + 1 if incoming.
    cdef int64_t[::1] offsets, values
    cdef int32_t[::1] neighbours
    cdef int16_t[::1] slots
    # The loaded node: its sums by [slot, cluster], which are zero between two loads,
    # and a row of cluster, time cluster, outgoing and incoming for those that were not.
    cdef int64_t[:, ::1] sums, profile
    cdef Py_ssize_t n_profile
    # The screen, for each target along the last axis: [slot, cluster, term] per value,
    # [own cluster, term] for a node without edges, and [term] for the loaded node.
    cdef double[:, :, :, ::1] per_value
    cdef double[:, :, ::1] per_node
    cdef double[:, ::1] estimate
    cdef double drift

    def __init__(self, Blocks blocks, stacks, rng, screened=True):
        Mover.__init__(self, blocks, blocks.nodes, blocks.intervals, rng)
        n_nodes, capacity = len(self.own.labels), len(self.own.sizes)
        self.stacks, self.n_ways = tuple(stacks), len(stacks)
        n_slots = self.n_ways * len(self.other.sizes)
        # One spare place lets entries be written before it is known if they count.
        n_entries = sum([len(stack[1]) for stack in stacks]) + 1
        self.offsets = np.zeros(n_nodes + 1, dtype=np.int64)
        self.values = np.empty(n_entries, dtype=np.int64)
        self.neighbours = np.empty(n_entries, dtype=np.int32)
        self.slots = np.empty(n_entries, dtype=np.int16)
        self.sums = np.zeros((n_slots, capacity), dtype=np.int64)
        self.profile = np.empty((n_slots * capacity + 1, 4), dtype=np.int64)
        self.screened = screened
        self.per_value = np.empty((n_slots, capacity, 3, capacity))
        self.per_node = np.empty((capacity, 2, capacity))
        self.estimate = np.empty((2, capacity))

    def rows(self):
        """Return CSR values, columns and offsets: nodes by (slot, neighbour)."""
        with nogil:
            self.update()
        end = self.offsets[len(self.offsets) - 1]
        columns = np.asarray(self.slots)[:end] * np.int64(len(self.own.labels))
        columns += np.asarray(self.neighbours)[:end]
        return np.array(self.values[:end]), columns, np.array(self.offsets)

    cdef int condense(self) except -1 nogil:
        with gil:
            self._condense()
        self.drift = 1
        return 0

    cdef _condense(self):
        cdef const int64_t[::1] out_indptr = self.stacks[0][0]
        cdef const int32_t[::1] out_indices = self.stacks[0][1]
        cdef const double[::1] out_data = self.stacks[0][2]
        cdef const int64_t[::1] in_indptr = self.stacks[self.n_ways - 1][0]
        cdef const int32_t[::1] in_indices = self.stacks[self.n_ways - 1][1]
        cdef const double[::1] in_data = self.stacks[self.n_ways - 1][2]
        cdef Py_ssize_t i, p, d, first, n_nodes = self.own.labels.shape[0]
        order = np.argsort(self.other.labels, kind="stable").astype(np.int64)
        cdef const int64_t[::1] starts = order * n_nodes
        cdef int64_t[::1] scratch = np.zeros(n_nodes, dtype=np.int64)
        with nogil:
            for i in range(n_nodes):
                self.offsets[i + 1], first = self.offsets[i], 0
                for p in range(self.other.n_live):
                    d = self.other.live[p]
                    self.append(
                        i, d, 0, &starts[first], out_indptr, out_indices, out_data,
                        scratch,
                    )
                    if self.n_ways == 2:
                        self.append(
                            i, d, 1, &starts[first], in_indptr, in_indices, in_data,
                            scratch,
                        )
                    first += self.other.sizes[d]

    cdef int append(
        self, Py_ssize_t i, Py_ssize_t d, Py_ssize_t way, const int64_t* starts,
        const int64_t[::1] indptr, const int32_t[::1] indices, const double[::1] data,
        int64_t[::1] scratch,
    ) except -1 nogil:
        # Add up node i's rows of the snapshots in time cluster d, which `starts` lists.
        cdef int64_t u, e, j, first = self.offsets[i + 1], end = first, work = 0
        cdef int32_t* neighbours = &self.neighbours[0]
        cdef bint weighted = self.blocks.law.prior.poisson
        for u in range(self.other.sizes[d]):
            for e in range(indptr[starts[u] + i], indptr[starts[u] + i + 1]):
                j = indices[e]
                neighbours[end] = j
                end += scratch[j] == 0
                scratch[j] += <int64_t>data[e] if weighted else 1
            work += 1 + indptr[starts[u] + i + 1] - indptr[starts[u] + i]
        for e in range(first, end):
            j = self.neighbours[e]
            self.values[e], self.slots[e] = scratch[j], self.n_ways * d + way
            scratch[j] = 0
        self.offsets[i + 1] = end
        return self.blocks.spend(work)

    cdef int load(self, Py_ssize_t item) except -1 nogil:
        cdef Py_ssize_t p, q, g, d, n = 0, n_ways = self.n_ways
        cdef Py_ssize_t width = self.sums.shape[1]
        cdef int64_t e, outgoing, incoming = 0
        cdef int64_t* sums = &self.sums[0, 0]
        cdef const int32_t* labels = &self.own.labels[0]
        for e in range(self.offsets[item], self.offsets[item + 1]):
            sums[self.slots[e] * width + labels[self.neighbours[e]]] += self.values[e]
        for q in range(self.other.n_live):
            d = self.other.live[q]
            sums = &self.sums[n_ways * d, 0]
            for p in range(self.own.n_live):
                g = self.own.live[p]
                outgoing, sums[g] = sums[g], 0
                if n_ways == 2:
                    incoming, sums[width + g] = sums[width + g], 0
                self.profile[n, 0], self.profile[n, 1] = g, d
                self.profile[n, 2], self.profile[n, 3] = outgoing, incoming
                n += outgoing + incoming > 0
        self.n_profile = n
        return self.blocks.spend(
            self.offsets[item + 1] - self.offsets[item]
            + (n + self.other.n_live) * self.own.n_live
        )

    cdef void shift(self, Py_ssize_t cluster, int64_t sign) noexcept nogil:
        cdef Py_ssize_t n, g, d
        for n in range(self.n_profile):
            g, d = self.profile[n, 0], self.profile[n, 1]
            self.blocks.totals[cluster, g, d] += sign * self.profile[n, 2]
            if self.n_ways == 2:
                self.blocks.totals[g, cluster, d] += sign * self.profile[n, 3]
            elif g != cluster:
                self.blocks.totals[g, cluster, d] += sign * self.profile[n, 2]

    cdef double affinity(self, Py_ssize_t cluster, Py_ssize_t home) noexcept nogil:
        cdef Law law = self.blocks.law
        cdef Py_ssize_t p, q, n, g, d, n_regimes = self.other.n_live
        cdef int64_t pairs, added, outgoing, incoming, size = self.own.sizes[cluster]
        cdef const int32_t* regimes = &self.other.live[0]
        cdef const int64_t* lengths = &self.other.sizes[0]
        cdef const int64_t* sent
        cdef const int64_t* received
        cdef double value = 0
        for p in range(self.own.n_live):
            g = self.own.live[p]
            sent = &self.blocks.totals[cluster, g, 0]
            received = &self.blocks.totals[g, cluster, 0]
            added = self.own.sizes[g]
            pairs = added * size
            if g == cluster:
                pairs, added = self.blocks.pairs(g, g), added * self.n_ways
            if g == cluster or self.n_ways == 1:
                for q in range(n_regimes):
                    d = regimes[q]
                    value += silence(
                        &law, sent[d], pairs * lengths[d], added * lengths[d]
                    )
            elif law.prior.poisson:
                for q in range(n_regimes):
                    d = regimes[q]
                    value -= (2 * law.prior.a + (sent[d] + received[d])) * dilution(
                        &law, pairs * lengths[d], added * lengths[d]
                    )
            else:
                for q in range(n_regimes):
                    d = regimes[q]
                    value += silence(
                        &law, sent[d], pairs * lengths[d], added * lengths[d]
                    ) + silence(
                        &law, received[d], pairs * lengths[d], added * lengths[d]
                    )
        for n in range(self.n_profile):
            g, d = self.profile[n, 0], self.profile[n, 1]
            outgoing, incoming = self.profile[n, 2], self.profile[n, 3]
            added = self.own.sizes[g] * lengths[d]
            pairs = added * size
            if g == cluster:
                pairs, added = self.blocks.pairs(g, g) * lengths[d], added * self.n_ways
                outgoing, incoming = outgoing + incoming, 0
            if outgoing:
                value += excess(
                    &law, self.blocks.totals[cluster, g, d], pairs, outgoing, added
                )
            if incoming:
                value += excess(
                    &law, self.blocks.totals[g, cluster, d], pairs, incoming, added
                )
        return value

    cdef double pooled(self, Py_ssize_t g, Py_ssize_t h) noexcept nogil:
        cdef const Law* law = &self.blocks.law
        cdef Py_ssize_t p, q, k, d, way, source, target
        cdef int64_t with_g, with_h, total, size, inner, inner_size, length
        cdef double value = 0
        for q in range(self.other.n_live):
            d = self.other.live[q]
            length = self.other.sizes[d]
            for p in range(self.own.n_live):
                k = self.own.live[p]
                if k == g or k == h:
                    continue
                with_g = self.own.sizes[g] * self.own.sizes[k] * length
                with_h = self.own.sizes[h] * self.own.sizes[k] * length
                value += pooling(
                    law, self.blocks.totals[g, k, d], with_g,
                    self.blocks.totals[h, k, d], with_h,
                )
                if self.n_ways == 2:
                    value += pooling(
                        law, self.blocks.totals[k, g, d], with_g,
                        self.blocks.totals[k, h, d], with_h,
                    )
            # The blocks gg, hh, gh and, if directed, hg become one.
            inner = inner_size = 0
            for way in range(2 + self.n_ways):
                source = h if way % 2 else g
                target = source if way < 2 else g + h - source
                total = self.blocks.totals[source, target, d]
                size = self.blocks.pairs(source, target) * length
                value -= marginal(law, total, size)
                inner += total
                inner_size += size
            value += marginal(law, inner, inner_size)
        return value

    cdef void moved(self, Py_ssize_t home, Py_ssize_t cluster) noexcept nogil:
        self.drift += 1. / (self.own.sizes[home] + 1) + 1. / self.own.sizes[cluster]

    cdef void shortlist(self, Py_ssize_t home, double temperature) noexcept nogil:
        cdef Py_ssize_t p, n, k, way, top = self.own.live[self.own.n_live - 1] + 1
        cdef Py_ssize_t width = self.estimate.shape[1]
        cdef double* score = &self.estimate[0, 0]
        cdef double* error = &self.estimate[1, 0]
        cdef const double* row
        cdef double x, bar
        if (
            not self.screened or self.own.sizes[home] < LARGE
            or self.own.labels.shape[0] < LARGE * self.own.n_live
        ):
            Mover.shortlist(self, home, temperature)
            return
        if self.drift > MOST_DRIFT:
            self.tabulate(top)
        for k in range(top):
            score[k], error[k] = self.per_node[home, 0, k], self.per_node[home, 1, k]
        for n in range(self.n_profile):
            for way in range(self.n_ways):
                x = self.profile[n, 2 + way]
                row = &self.per_value[
                    self.n_ways * self.profile[n, 1] + way, self.profile[n, 0], 0, 0
                ]
                for k in range(top):
                    score[k] += x * row[k]
                    error[k] += x * (x * row[width + k] + row[2 * width + k])
        bar = score[home] - error[home] - MARGIN - REACH * temperature
        self.targets[0], self.n_targets = home, 1
        for p in range(self.own.n_live):
            k = self.own.live[p]
            if k != home and score[k] + error[k] > bar:
                self.targets[self.n_targets] = k
                self.n_targets += 1

    cdef void tabulate(self, Py_ssize_t top) noexcept nogil:
        # A value x, where m is expected, has a log-likelihood at the posterior mean
        # that misses the exact one by about ((x - m)² ± x) / 2v, with v the variance
        # of the block's total. The error allowed is twice that.
        cdef const Law* law = &self.blocks.law
        cdef Py_ssize_t k, g, q, d, way, slot
        cdef double total, size, length, mean, expected, precision, per_unit, per_dyad
        cdef double score, error
        for k in range(top):
            score, error = log(self.own.concentration + self.own.sizes[k]), 0
            for g in range(top):
                self.per_node[g, 0, k] = 0
                for q in range(self.other.n_live):
                    d = self.other.live[q]
                    length = self.other.sizes[d]
                    size = self.blocks.pairs(k, g) * length
                    for way in range(self.n_ways):
                        total = self.blocks.totals[g if way else k, k if way else g, d]
                        log_weights(&law.prior, total, size, &per_unit, &per_dyad)
                        precision = 1 / (law.prior.a + total)
                        if law.prior.poisson:
                            mean = -per_dyad
                        else:
                            precision += 1 / (law.prior.b + (size - total))
                            mean = law.prior.a + total
                            mean /= law.prior.a + law.prior.b + size
                        expected = mean * length * self.own.sizes[g]
                        slot = self.n_ways * d + way
                        self.per_value[slot, g, 0, k] = per_unit
                        self.per_value[slot, g, 1, k] = precision
                        self.per_value[slot, g, 2, k] = precision * (1 - 2 * expected)
                        # A node makes no dyad with itself.
                        self.per_node[g, 0, k] -= per_dyad * length
                        score += per_dyad * length * self.own.sizes[g]
                        error += precision * expected * expected
            for g in range(top):
                self.per_node[g, 0, k] += score
                self.per_node[g, 1, k] = error
        self.drift = 0
