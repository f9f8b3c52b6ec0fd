"""The nodes that change cluster within an interval, and the likelihood of their dyads.

A mover's part of an interval is a chain of *stays*, each in one cluster. Every figure
is a *gain*: a log-likelihood less what it would be if the dyad shared no cluster.
"""

import numpy as np

cimport cython
from libc.math cimport exp, log
from libc.stdint cimport INT32_MAX, int32_t, uint8_t
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memmove

cdef enum:
    # The kind of a node's transition with itself, which counts for nothing.
    ITSELF = 4
    # With more stays than this, it is quicker to take one partner at a time.
    FEW_STAYS = 6
    # The factors hold the exponential of a rate times a duration.
    MAX_EXPOSURE = 500


cdef void* resized(void* block, size_t n_bytes) except NULL nogil:
    block = realloc(block, n_bytes)
    if block == NULL:
        with gil:
            raise MemoryError()
    return block


cdef inline void relax(Flips* flips, double proba, double memory) noexcept nogil:
    """Multiply by one more 2 x 2 transition matrix."""
    flips.rise += (proba - flips.rise) * (1.0 - memory)
    flips.fall += (1.0 - proba - flips.fall) * (1.0 - memory)


cdef inline int append(Stays* listed, const Stay* stays, int32_t stay) except -1 nogil:
    cdef Py_ssize_t capacity = 2 * listed.length + 4
    if listed.length == listed.capacity:
        listed.items = <Item*> resized(listed.items, capacity * sizeof(Item))
        listed.capacity = capacity
    listed.items[listed.length] = Item(stays[stay].factors, stays[stay].node, stay)
    listed.length += 1
    return 0


cdef inline void remove(Stays* listed, int32_t stay) noexcept nogil:
    cdef Item* item = listed.items
    while item.stay != stay:
        item += 1
    listed.length -= 1
    memmove(item, item + 1, (listed.items + listed.length - item) * sizeof(Item))


@cython.final
cdef class Movers:
    """A pool of stays, listed by interval and cluster in the order of their entry.

    Pairs of movers grow with the square of their number, so they must need no `exp` and
    no `log`. Let y be a dyad's probability of an edge less the long-run one between
    clusters, times ``fade``: what the process between clusters would remember of it at
    the end of the interval. y is constant while two nodes are apart. While they meet in
    a cluster whose probability is higher by d, it becomes

        (y - d * fade_in) * lag_in * lag_out + d * fade_out,

    where ``lag_in * lag_out`` is what the cluster remembers of the meeting over what
    the process between would. Each factor is monotone in time, so those of a meeting
    are maxima and minima of those of two stays. Lags are stored negated where they
    would otherwise need minima.
    """

    def __init__(self, data, double[::1] proba, double[::1] rate):
        self.times, self.gaps, self.gap_index = data.times, data.gaps, data.gap_index
        self.proba, self.rate = proba, rate
        self.n_snapshots, self.n_clusters = len(data.times), len(proba) - 1
        self.weighed_at = np.full((2, len(proba)), np.nan)
        self.kind = np.zeros(data.n_nodes, np.uint8)
        self.shift = np.zeros(data.n_nodes)
        self.apart = <Apart*> calloc(len(data.gaps), sizeof(Apart))
        self.lists = <Stays*> calloc(self.n_snapshots * len(proba), sizeof(Stays))
        if self.apart == NULL or self.lists == NULL:
            raise MemoryError()
        self.n_lists, self.spare = self.n_snapshots * len(proba), -1

    def __dealloc__(self):
        cdef Py_ssize_t n
        for n in range(self.n_lists):
            free(self.lists[n].items)
        free(self.lists)
        free(self.apart)
        free(self.stays)
        free(self.saved)
        free(self.touched)

    cdef int grow(self) except -1 nogil:
        cdef Py_ssize_t stay, capacity = 2 * self.capacity + 64
        if capacity > INT32_MAX:
            with gil:
                raise MemoryError()
        self.stays = <Stay*> resized(self.stays, capacity * sizeof(Stay))
        self.saved = <Stay*> resized(self.saved, capacity * sizeof(Stay))
        self.touched = <int32_t*> resized(self.touched, 4 * FEW_STAYS * capacity)
        for stay in range(capacity - 1, self.capacity - 1, -1):
            self.stays[stay].next, self.spare = self.spare, stay
        self.capacity = capacity
        return 0

    cdef int clear(self) except -1 nogil:
        cdef Py_ssize_t n
        for n in range(self.n_lists):
            self.lists[n].length = 0
        self.spare = -1
        for n in range(self.capacity - 1, -1, -1):
            self.stays[n].next, self.spare = self.spare, n
        return self.refresh()

    cdef int32_t cut(
        self,
        Py_ssize_t s,
        Py_ssize_t node,
        const double* when,
        const int32_t* label,
        Py_ssize_t n_changes,
    ) except -1 nogil:
        """Return the first stay of a new chain, weighed but not listed."""
        cdef Py_ssize_t c, earlier
        cdef int32_t head = -1, following
        cdef double origin = self.times[s - 1], end = self.gaps[self.gap_index[s]]
        cdef Stay* stay
        for c in range(n_changes, -1, -1):
            if self.spare < 0:
                self.grow()
            following, head = head, self.spare
            stay = self.stays + head
            self.spare, stay.next = stay.next, following
            stay.node, stay.cluster, stay.end = node, label[c], end
            end = stay.start = min(when[c - 1] - origin, end) if c > 0 else 0.0
            stay.is_first = True
            for earlier in range(c - 1):
                if label[earlier] == label[c]:
                    stay.is_first = False
                    break
        self.weigh(s, head)
        return head

    cdef void release(self, int32_t head) noexcept nogil:
        cdef int32_t last = head
        while self.stays[last].next >= 0:
            last = self.stays[last].next
        self.stays[last].next, self.spare = self.spare, head

    cdef int enter(self, Py_ssize_t s, int32_t head) except -1 nogil:
        append(self.listed(s, self.n_clusters), self.stays, head)
        while head >= 0:
            append(self.listed(s, self.stays[head].cluster), self.stays, head)
            head = self.stays[head].next
        return 0

    cdef void leave(self, Py_ssize_t s, int32_t head) noexcept nogil:
        """Undo `enter` and `cut`."""
        cdef int32_t stay = head
        remove(self.listed(s, self.n_clusters), head)
        while stay >= 0:
            remove(self.listed(s, self.stays[stay].cluster), stay)
            stay = self.stays[stay].next
        self.release(head)

    cdef void copy_factors(self, Py_ssize_t s, Py_ssize_t block) noexcept nogil:
        """Renew the lists that depend on a block, whose movers were weighed again."""
        cdef Py_ssize_t k, n
        cdef Stays* listed
        for k in range(block % self.n_clusters, min(block + 1, self.n_clusters)):
            listed = self.listed(s, k)
            for n in range(listed.length):
                listed.items[n].factors = self.stays[listed.items[n].stay].factors

    cdef int tabulate(self) except -1 nogil:
        """Fill `apart`, for each length of interval."""
        cdef double proba = self.proba[self.n_clusters], chance
        cdef double rate = self.rate[self.n_clusters], memory
        cdef Py_ssize_t g
        cdef int kind
        cdef Flips flips
        for g in range(self.gaps.shape[0]):
            flips = flips_after(proba, rate * self.gaps[g])
            memory = exp(-rate * self.gaps[g])
            for kind in range(4):
                chance = proba_of(flips, kind)
                self.apart[g].log_proba[kind] = log(chance)
                self.apart[g].memory[kind] = ((kind >> 1) - proba) * memory
                self.apart[g].scale[kind] = (2 * (kind & 1) - 1) / chance
        return 0

    cdef int refresh(self) except -1 nogil:
        """Weigh every mover again, unless the parameters are as they were."""
        cdef Py_ssize_t s, k, n
        cdef Stays* movers
        for k in range(self.n_clusters + 1):
            if self.weighed_at[0, k] != self.proba[k]:
                break
            if self.weighed_at[1, k] != self.rate[k]:
                break
        else:
            return 0
        self.tabulate()
        for s in range(self.n_snapshots):
            movers = self.listed(s, self.n_clusters)
            for n in range(movers.length):
                self.weigh(s, movers.items[n].stay)
            self.copy_factors(s, self.n_clusters)
        return self.note_parameters()

    cdef int note_parameters(self) except -1 nogil:
        """Record that every mover is weighed at the present parameters."""
        cdef Py_ssize_t k
        for k in range(self.n_clusters + 1):
            self.weighed_at[0, k], self.weighed_at[1, k] = self.proba[k], self.rate[k]
        return 0

    cdef int weigh(self, Py_ssize_t s, int32_t head) except -1 nogil:
        """Fill in what a chain's stays hold of the parameters."""
        cdef Stay* stays = self.stays
        cdef Stay* stay
        cdef const Apart* apart = self.apart + self.gap_index[s]
        cdef double proba = self.proba[self.n_clusters]
        cdef double rate = self.rate[self.n_clusters], fade = 1.0, excess, lag
        cdef int32_t at = head, other
        cdef int kind
        cdef Flips flips
        while at >= 0:
            stay, at = stays + at, stays[at].next
            stay.together = exp(self.rate[stay.cluster] * (stay.start - stay.end))
            stay.apart = exp(rate * (stay.start - stay.end))
            fade *= stay.apart
        at = head
        while at >= 0:
            stay, at = stays + at, stays[at].next
            excess = self.rate[stay.cluster] - rate
            lag = exp(excess * stay.start) if stay.start > 0.0 else 1.0
            lag = lag if excess >= 0.0 else -lag
            stay.factors = Factors(
                fade, fade / stay.apart, lag, stay.together / (stay.apart * lag)
            )
            fade = stay.factors.fade_out
            if not stay.is_first:
                stay.gain[0] = stay.gain[1] = stay.gain[2] = stay.gain[3] = 0.0
                continue
            flips, other = Flips(0.0, 0.0), head
            while other >= 0:
                if stays[other].cluster == stay.cluster:
                    relax(&flips, self.proba[stay.cluster], stays[other].together)
                else:
                    relax(&flips, proba, stays[other].apart)
                other = stays[other].next
            for kind in range(4):
                stay.gain[kind] = log_proba(flips, kind) - apart.log_proba[kind]
        return 0

    cdef double gain_with_movers(
        self,
        Py_ssize_t s,
        int32_t head,
        const int32_t* entries,
        Py_ssize_t n_entries,
        bint earlier_only,
    ) except? -1 nogil:
        """The gain of a chain's dyads with other movers, or those listed before it.

        `entries` must hold the node's transitions with all movers, and may hold more.
        """
        cdef uint8_t* kind = &self.kind[0]
        cdef int32_t at = head, node = self.stays[head].node
        cdef double gain, fastest = self.rate[self.n_clusters]
        cdef Py_ssize_t e, n_stays = 0
        while at >= 0:
            fastest = max(fastest, self.rate[self.stays[at].cluster])
            at, n_stays = self.stays[at].next, n_stays + 1
        for e in range(n_entries):
            kind[entries[e] >> 2] = entries[e] & 3
        kind[node] = ITSELF
        if n_stays > FEW_STAYS or fastest * self.gaps[self.gap_index[s]] > MAX_EXPOSURE:
            gain = self.meet_by_pieces(s, head, node if earlier_only else -1)
        else:
            gain = self.meet_by_factors(s, head, node if earlier_only else -1)
        for e in range(n_entries):
            kind[entries[e] >> 2] = 0
        kind[node] = 0
        return gain

    cdef double meet_by_factors(
        self, Py_ssize_t s, int32_t head, int32_t stop
    ) except? -1 nogil:
        """Follow y through each stay's meetings; `shift` is what they added to it."""
        cdef const Apart* apart = self.apart + self.gap_index[s]
        cdef const Stay* stays = self.stays
        cdef const Factors* other
        cdef const Stays* listed
        cdef const uint8_t* kind = &self.kind[0]
        cdef double* shift = &self.shift[0]
        cdef int32_t* touched = self.touched
        cdef double d, sign, fade_in, fade_out, lag, memory, product = 1.0, gain = 0.0
        cdef Factors own
        cdef Py_ssize_t n, j, n_touched = 0
        while head >= 0:
            listed = self.listed(s, stays[head].cluster)
            d = self.proba[stays[head].cluster] - self.proba[self.n_clusters]
            own = stays[head].factors
            sign = 1.0 if own.lag_in > 0.0 else -1.0
            for n in range(listed.length):
                other, j = &listed.items[n].factors, listed.items[n].node
                if j == stop:
                    break
                # Stays that do not overlap meet for no time, which needs no branch.
                fade_in = max(own.fade_in, other.fade_in)
                fade_out = max(min(own.fade_out, other.fade_out), fade_in)
                lag = max(own.lag_in, other.lag_in) * max(own.lag_out, other.lag_out)
                lag = sign * min(sign * lag, sign)
                memory = apart.memory[kind[j]]
                shift[j] = (shift[j] + memory - d * fade_in) * lag + (
                    d * fade_out - memory
                )
                touched[n_touched] = j
                n_touched += 1
            head = stays[head].next
        for n in range(n_touched):
            j = touched[n]
            product *= max(1.0 + shift[j] * apart.scale[kind[j]], 1e-100)
            shift[j] = 0.0
            if not 1e-150 < product < 1e150:
                gain, product = gain + log(product), 1.0
        return gain + log(product)

    cdef double meet_by_pieces(
        self, Py_ssize_t s, int32_t head, int32_t stop
    ) except? -1 nogil:
        """Multiply the transition matrices of each dyad, block after block."""
        cdef const Apart* apart = self.apart + self.gap_index[s]
        cdef const Stays* movers = self.listed(s, self.n_clusters)
        cdef const Stay* own
        cdef const Stay* other
        cdef Py_ssize_t n, k, between = self.n_clusters
        cdef double start, end, since, gain = 0.0
        cdef int kind
        cdef Flips flips
        for n in range(movers.length):
            own, other = self.stays + head, self.stays + movers.items[n].stay
            if other.node == stop:
                break
            kind, flips, since = self.kind[other.node], Flips(0.0, 0.0), 0.0
            while kind != ITSELF:
                if own.cluster == other.cluster:
                    k = own.cluster
                    start, end = max(own.start, other.start), min(own.end, other.end)
                    relax(
                        &flips,
                        self.proba[between],
                        exp(self.rate[between] * (since - start)),
                    )
                    relax(&flips, self.proba[k], exp(self.rate[k] * (start - end)))
                    since = end
                if own.next >= 0 and (other.next < 0 or own.end < other.end):
                    own = self.stays + own.next
                elif other.next >= 0:
                    other = self.stays + other.next
                else:
                    break
            if since > 0.0:
                relax(
                    &flips,
                    self.proba[between],
                    exp(self.rate[between] * (since - own.end)),
                )
                gain += log_proba(flips, kind) - apart.log_proba[kind]
        return gain
