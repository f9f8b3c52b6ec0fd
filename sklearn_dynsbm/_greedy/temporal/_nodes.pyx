"""Moves of nodes, on the network summed over each time cluster.

Valuing every move of a node exactly costs K²·D. Where clusters are large, tables at the
posterior means first rule out the moves that cannot come near a gain.
"""

import numpy as np

cimport cython
from libc.math cimport fabs, log
from libc.stdint cimport int32_t, int64_t, uint8_t

from .._emissions._law cimport MOST_STATS
from ._state cimport BOTH, RECEIVES, SENDS, Blocks, Mover


cdef enum:
    # The tables are trusted with a node only if its cluster is this large.
    LARGE = 20
    # A move is valued if it may come this near a gain, or, when labels are drawn,
    # within this many times the temperature more.
    MARGIN = 2
    REACH = 7

# The tables are made anew once the clusters have changed by this share of one.
cdef double MOST_DRIFT = 0.2


cdef struct Stack:
    # The arrays of an `Entries`; NULL where they are empty.
    const int64_t* indptr
    const int32_t* indices
    const uint8_t* kinds
    const double* amounts


cdef Stack point_to(
    const int64_t[::1] indptr, const int32_t[::1] indices, const uint8_t[::1] kinds,
    const double[::1] amounts,
):
    cdef Stack stack = Stack(&indptr[0], NULL, NULL, NULL)
    if indices.shape[0]:
        stack.indices = &indices[0]
    if kinds.shape[0]:
        stack.kinds = &kinds[0]
    if amounts.shape[0]:
        stack.amounts = &amounts[0]
    return stack


@cython.final
cdef class NodeMover(Mover):
    """The node axis. `stacks` has the snapshots' `Entries`, and the reverse if any."""

    cdef tuple arrays
    cdef Stack[2] stacks
    cdef Py_ssize_t n_ways, width
    # Whether exposures are the same both ways, and for all members of a cluster.
    cdef bint screened, paired, alike
    # The condensed network. A slot is a place among a pair of clusters' records.
    cdef int64_t[::1] offsets
    cdef double[::1] values, scratch
    cdef int32_t[::1] neighbours, slots
    # Rows of a pattern, a time cluster, and the number of snapshots with both.
    cdef const int64_t[:, ::1] spells
    # The loaded node's dyads, as a row of the blocks' records, and the (time cluster,
    # kind of mass, cluster) that it meets.
    cdef Py_ssize_t node
    cdef double[:, :, :, ::1] row
    cdef double[:, :, ::1] met
    # Where its records are in the row, and their exposures, cluster by cluster. Then
    # the same for those that have edges, with copies of them. Cluster g's are from
    # spans[g, 0] to [g, 1] in the first list, and from [g, 2] to [g, 3] in the second.
    cdef Py_ssize_t n_records, n_profile
    cdef int64_t[::1] where, profile_where
    cdef double[::1] exposures
    cdef double[:, ::1] profile
    cdef int64_t[:, ::1] spans
    # Where the other copy of each record is, for a node in cluster 0.
    cdef int64_t[::1] mirrors
    # The screen, for each target along the last axis: [place in the row, term],
    # [own cluster, term] for a node without edges, and [term] for the loaded node.
    cdef double[:, :, ::1] per_unit, per_node
    cdef uint8_t[::1] has_per_node
    cdef double[:, ::1] estimate
    cdef double[::1] log_shares
    cdef double drift

    def __init__(self, Blocks blocks, stacks, rng, screened=True):
        Mover.__init__(self, blocks, blocks.nodes, blocks.intervals, rng)
        n_nodes, capacity = len(self.own.labels), len(self.own.sizes)
        self.arrays, self.n_ways, self.width = tuple(stacks), len(stacks), blocks.width
        for way, stack in enumerate(stacks):
            self.stacks[way] = point_to(stack[0], stack[1], stack[2], stack[3])
        # One spare place lets entries be written before it is known if they count.
        n_entries = sum([len(stack[1]) for stack in stacks]) + 1
        self.offsets = np.zeros(n_nodes + 1, dtype=np.int64)
        self.values = np.empty(n_entries)
        self.neighbours, self.slots = np.empty((2, n_entries), dtype=np.int32)
        self.scratch = np.zeros(n_nodes * (self.width - 1))
        self.row = np.zeros_like(blocks.records[0])
        self.met = np.empty((len(self.other.sizes), 2, capacity))
        n_records = capacity * len(self.other.sizes) * self.n_ways + 1
        self.where, self.profile_where = np.empty((2, n_records), dtype=np.int64)
        self.mirrors = np.empty(n_records, dtype=np.int64)
        self.exposures = np.empty(n_records)
        self.profile = np.empty((n_records, self.width))
        self.spans = np.zeros((capacity, 4), dtype=np.int64)
        self.screened = screened and n_nodes >= LARGE
        self.paired = self.n_ways == 2 and not np.ptp(blocks.weights)
        self.alike = np.all(blocks.present) and (
            self.paired if self.n_ways == 2 else not np.ptp(np.sum(blocks.weights, 1))
        )
        self.per_unit = np.empty((n_records * self.width * self.screened, 3, capacity))
        self.per_node = np.empty((capacity, 2, capacity))
        self.has_per_node = np.empty(capacity, dtype=np.uint8)
        self.estimate, self.log_shares = np.empty((2, capacity)), np.empty(capacity)

    def rows(self):
        """Return CSR values, columns and offsets of the nodes' condensed edges.

        Columns go by time cluster, way, statistic and neighbour.
        """
        with nogil:
            self.update()
        end = self.offsets[len(self.offsets) - 1]
        slots = np.asarray(self.slots)[:end]
        columns = (slots - slots // self.width - 1) * np.int64(len(self.own.labels))
        columns += np.asarray(self.neighbours)[:end]
        return np.array(self.values[:end]), columns, np.array(self.offsets)

    cdef int condense(self) except -1 nogil:
        with gil:
            self._condense()
        self.drift = 1
        return 0

    cdef _condense(self):
        cdef Py_ssize_t i, p, d, way, first, n_nodes = self.own.labels.shape[0]
        times = np.asarray(self.other.labels)
        cdef const int64_t[::1] starts = (
            np.argsort(times, kind="stable").astype(np.int64) * n_nodes
        )
        capacity = len(self.other.sizes)
        counts = np.bincount(np.asarray(self.blocks.patterns) * capacity + times)
        keys = np.flatnonzero(counts)
        self.spells = np.column_stack([*divmod(keys, capacity), counts[keys]])
        with nogil:
            for i in range(n_nodes):
                self.offsets[i + 1], first = self.offsets[i], 0
                for p in range(self.other.n_live):
                    d = self.other.live[p]
                    for way in range(self.n_ways):
                        self.append(i, d, way, &starts[first])
                    first += self.other.sizes[d]

    cdef int append(
        self, Py_ssize_t i, Py_ssize_t d, Py_ssize_t way, const int64_t* starts
    ) except -1 nogil:
        # Add up node i's rows of the snapshots in time cluster d, which `starts` lists.
        cdef Stack stack = self.stacks[way]
        cdef int64_t u, e, j, first = self.offsets[i + 1], end = first, work = 0
        cdef int32_t* neighbours = &self.neighbours[0]
        cdef const int64_t* span
        cdef double* scratch = &self.scratch[0]
        cdef int32_t n_stats = self.width - 1
        cdef int32_t slot = (self.n_ways * d + way) * self.width + 1
        for u in range(self.other.sizes[d]):
            span = stack.indptr + starts[u] + i
            for e in range(span[0], span[1]):
                j = stack.indices[e]
                j = j * n_stats + stack.kinds[e] if stack.kinds else j
                # Where amounts cancel, a neighbour is listed again, with a sum of zero.
                neighbours[end] = j
                end += scratch[j] == 0
                scratch[j] += stack.amounts[e] if stack.amounts else 1
            work += 1 + span[1] - span[0]
        for e in range(first, end):
            j = neighbours[e]
            self.values[e], self.slots[e], scratch[j] = scratch[j], slot, 0
            if stack.kinds:
                self.slots[e] += neighbours[e] % n_stats
                neighbours[e] //= n_stats
        self.offsets[i + 1] = end
        return self.blocks.spend(work)

    cdef int load(self, Py_ssize_t item) except -1 nogil:
        cdef Py_ssize_t n, s, stride = self.row.strides[0] // sizeof(double)
        cdef double* row = &self.row[0, 0, 0, 0]
        cdef const int32_t* labels = &self.own.labels[0]
        cdef int64_t e
        self.node = item
        for n in range(self.n_profile):
            for s in range(1, self.width):
                row[self.profile_where[n] + s] = 0
        for e in range(self.offsets[item], self.offsets[item + 1]):
            row[labels[self.neighbours[e]] * stride + self.slots[e]] += self.values[e]
        self.meet()
        self.list_records()
        return self.blocks.spend(
            self.offsets[item + 1] - self.offsets[item]
            + (self.n_profile + self.spells.shape[0]) * self.own.n_live
        )

    cdef void meet(self) noexcept nogil:
        # Add up the masses of the other nodes, over the snapshots that this one is in.
        cdef Py_ssize_t q, n, g, kind, pattern, home = self.own.labels[self.node]
        cdef Py_ssize_t top = self.own.live[self.own.n_live - 1] + 1
        cdef double count
        cdef double* met
        cdef const double* masses
        for q in range(self.other.n_live):
            for kind in range(2):
                met = &self.met[self.other.live[q], kind, 0]
                for g in range(top):
                    met[g] = 0
        for n in range(self.spells.shape[0]):
            pattern, count = self.spells[n, 0], self.spells[n, 2]
            for kind in range(2 * self.blocks.present[self.node, pattern]):
                met = &self.met[self.spells[n, 1], kind, 0]
                masses = &self.blocks.masses[pattern, kind, 0]
                for g in range(top):
                    met[g] += count * masses[g]
                met[home] -= count * self.blocks.weights[self.node, kind]

    cdef void list_records(self) noexcept nogil:
        cdef Py_ssize_t p, q, g, d, s, way, n = 0, m = 0
        cdef Py_ssize_t n_ways = self.n_ways, width = self.width
        cdef Py_ssize_t stride = self.row.strides[0] // sizeof(double)
        cdef Py_ssize_t capacity = self.row.shape[0]
        cdef double sends = self.blocks.weights[self.node, SENDS]
        cdef double receives = self.blocks.weights[self.node, RECEIVES]
        cdef double* row = &self.row[0, 0, 0, 0]
        cdef double outgoing, incoming
        cdef int64_t at
        for p in range(self.own.n_live):
            g = self.own.live[p]
            self.spans[g, 0], self.spans[g, 2] = n, m
            for q in range(self.other.n_live):
                d = self.other.live[q]
                outgoing = sends * self.met[d, RECEIVES, g]
                incoming = receives * self.met[d, SENDS, g]
                if n_ways == 1:
                    outgoing += incoming
                for way in range(n_ways):
                    at = g * stride + (d * n_ways + way) * width
                    row[at] = incoming if way else outgoing
                    self.where[n], self.exposures[n] = at, row[at]
                    self.mirrors[n] = (
                        g * stride * capacity + (d * n_ways + n_ways - 1 - way) * width
                    )
                    self.profile_where[m] = at
                    n += 1
                    m += row[at + 1] > 0
            self.spans[g, 1], self.spans[g, 3] = n, m
        self.n_records, self.n_profile = n, m
        for n in range(m):
            at = self.profile_where[n]
            self.profile[n, 0], self.profile[n, 1] = row[at], row[at + 1]
            for s in range(2, width):
                self.profile[n, s] = row[at + s]

    cdef void shift(self, Py_ssize_t cluster, double sign) noexcept nogil:
        cdef double* own = &self.blocks.records[cluster, 0, 0, 0, 0]
        cdef double* others = &self.blocks.records[0, cluster, 0, 0, 0]
        cdef const double* row = &self.row[0, 0, 0, 0]
        cdef double sends = self.blocks.weights[self.node, SENDS]
        cdef double receives = self.blocks.weights[self.node, RECEIVES]
        cdef Py_ssize_t n, s, pattern
        cdef double* block
        cdef double* mirror
        cdef const double* added
        for n in range(self.n_records):
            block, mirror = own + self.where[n], others + self.mirrors[n]
            added = row + self.where[n]
            block[0] += sign * added[0]
            block[1] += sign * added[1]
            mirror[0], mirror[1] = block[0], block[1]
            for s in range(2, self.width if added[1] else 2):
                block[s] += sign * added[s]
                mirror[s] = block[s]
        for pattern in range(self.blocks.masses.shape[0]):
            if self.blocks.present[self.node, pattern]:
                self.blocks.masses[pattern, SENDS, cluster] += sign * sends
                self.blocks.masses[pattern, RECEIVES, cluster] += sign * receives
                self.blocks.masses[pattern, BOTH, cluster] += sign * sends * receives

    cdef double affinity(self, Py_ssize_t cluster, Py_ssize_t home) noexcept nogil:
        cdef const double* records = &self.blocks.records[cluster, 0, 0, 0, 0]
        if self.n_ways == 1 or self.own.sizes[cluster] == 0:
            return self.part(records, 0, self.n_records, 0, self.n_profile)
        # Both ways of the dyads with the cluster's own members go to one block.
        cdef const int64_t* span = &self.spans[cluster, 0]
        cdef double value = (
            self.part(records, 0, span[0], 0, span[2])
            + self.part(records, span[1], self.n_records, span[3], self.n_profile)
        )
        cdef double[MOST_STATS + 1] both
        cdef const double* outgoing
        cdef Py_ssize_t n, s
        for n in range(span[0], span[1], 2):
            outgoing = &self.row[0, 0, 0, 0] + self.where[n]
            for s in range(self.width):
                both[s] = outgoing[s] + outgoing[self.width + s]
            value += self.blocks.law.log_silence(
                records, &self.where[n], both, 1, False
            )
            if both[1]:
                value += self.blocks.law.log_excess(records, &self.where[n], both, 1)
        return value

    cdef inline double part(
        self, const double* records, Py_ssize_t first, Py_ssize_t last,
        Py_ssize_t first_edges, Py_ssize_t last_edges,
    ) noexcept nogil:
        return self.blocks.law.log_silence(
            records, &self.where[first], &self.exposures[first], last - first,
            self.paired,
        ) + self.blocks.law.log_excess(
            records, &self.profile_where[first_edges], &self.profile[first_edges, 0],
            last_edges - first_edges,
        )

    cdef double pooled(self, Py_ssize_t g, Py_ssize_t h) noexcept nogil:
        cdef Py_ssize_t p, q, k, d, s, way, source
        cdef double[MOST_STATS + 1] inner
        cdef const double* block
        cdef double value = 0
        for q in range(self.other.n_live):
            d = self.other.live[q]
            for p in range(self.own.n_live):
                k = self.own.live[p]
                for way in range(0 if k == g or k == h else self.n_ways):
                    value += self.blocks.pooling(
                        &self.blocks.records[g, k, d, way, 0],
                        &self.blocks.records[h, k, d, way, 0],
                    )
            # The blocks gg, hh, gh and, if directed, hg become one.
            for s in range(self.width):
                inner[s] = 0
            for way in range(2 + self.n_ways):
                source = h if way % 2 else g
                k = source if way < 2 else g + h - source
                block = &self.blocks.records[source, k, d, 0, 0]
                value -= self.blocks.law.log_marginal(block + 1, block[0])
                for s in range(self.width):
                    inner[s] += block[s]
            value += self.blocks.law.log_marginal(&inner[1], inner[0])
        return value

    cdef void moved(self, Py_ssize_t home, Py_ssize_t cluster) noexcept nogil:
        self.drift += 1. / (self.own.sizes[home] + 1) + 1. / self.own.sizes[cluster]

    cdef void shortlist(self, Py_ssize_t home, double temperature) noexcept nogil:
        cdef Py_ssize_t n, k, s, top = self.own.live[self.own.n_live - 1] + 1
        cdef Py_ssize_t stride = self.estimate.shape[1], n_kept = 1
        cdef double* score = &self.estimate[0, 0]
        cdef double* error = &self.estimate[1, 0]
        cdef const double* terms
        cdef double x, square, cross, bar
        Mover.shortlist(self, home, temperature)
        if (
            not self.screened or self.own.sizes[home] < LARGE
            or self.own.labels.shape[0] < LARGE * self.own.n_live
        ):
            return
        if self.drift > MOST_DRIFT:
            self.tabulate(top)
        if not self.has_per_node[home]:
            self.value_silence(home, top)
        for k in range(top):
            score[k], error[k] = self.per_node[home, 0, k], self.per_node[home, 1, k]
        for n in range(self.n_profile):
            for s in range(1, self.width):
                x = self.profile[n, s]
                if x == 0:
                    continue
                square, cross = x * x + fabs(x), 2 * x * self.profile[n, 0]
                terms = &self.per_unit[self.profile_where[n] + s, 0, 0]
                for k in range(top):
                    score[k] += x * terms[k]
                    error[k] += (
                        square * terms[stride + k] - cross * terms[2 * stride + k]
                    )
        bar = score[home] - error[home] - MARGIN - REACH * temperature
        for n in range(1, self.n_targets):
            k = self.targets[n]
            self.targets[n_kept] = k
            n_kept += score[k] + error[k] > bar
        self.n_targets = n_kept

    cdef void value_silence(self, Py_ssize_t home, Py_ssize_t top) noexcept nogil:
        # The screen's score and error for the loaded node, had it no edges.
        cdef Py_ssize_t n, k, stride = self.estimate.shape[1]
        cdef double* score = &self.per_node[home, 0, 0]
        cdef double* error = &self.per_node[home, 1, 0]
        cdef const double* terms
        cdef double exposure
        for k in range(top):
            score[k], error[k] = self.log_shares[k], 0
        for n in range(self.n_records):
            exposure, terms = self.exposures[n], &self.per_unit[self.where[n], 0, 0]
            for k in range(top):
                score[k] += exposure * terms[k]
                error[k] += exposure * exposure * terms[stride + k]
        self.has_per_node[home] = self.alike

    cdef void tabulate(self, Py_ssize_t top) noexcept nogil:
        # The error allowed is twice the bound of `Law.moments`. Its square is expanded:
        # a statistic's terms are its weight, its precision, and that times its mean,
        # and the exposure's are its weight and the sum of precision times mean squared.
        cdef Py_ssize_t k, n, s, at, n_stats = self.width - 1
        cdef double[MOST_STATS + 1] weights, mean, precision
        cdef const double* block
        for k in range(top):
            self.log_shares[k] = log(self.own.concentration + self.own.sizes[k])
            for n in range(self.n_records):
                at = self.where[n]
                block = &self.blocks.records[k, 0, 0, 0, 0] + at
                self.blocks.law.log_weights(block + 1, block[0], weights)
                self.blocks.law.moments(block + 1, block[0], mean, precision)
                self.per_unit[at, 0, k], self.per_unit[at, 1, k] = weights[n_stats], 0
                for s in range(n_stats):
                    self.per_unit[at + 1 + s, 0, k] = weights[s]
                    self.per_unit[at + 1 + s, 1, k] = precision[s]
                    self.per_unit[at + 1 + s, 2, k] = precision[s] * mean[s]
                    self.per_unit[at, 1, k] += precision[s] * mean[s] * mean[s]
        self.has_per_node[:] = False
        self.drift = 0
