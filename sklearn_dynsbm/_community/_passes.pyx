"""Passes over the contacts of a range of nodes. Ranges can run side by side."""

import numpy as np

from libc.math cimport ceil, exp, floor, lgamma, log
from libc.stdint cimport int32_t, int64_t
from scipy.special.cython_special cimport psi

from .._numerics._simd cimport AHEAD, prefetch

cdef enum:
    # Up to this many contacts, a loop is quicker than a gamma function.
    FEW = 12
    # A frame after all others.
    EVER = 2147483647


cdef inline double count_fresh(double r, double n) noexcept nogil:
    """Return how many of n draws from a Pólya urn of weight r copy no earlier one."""
    cdef double fresh = 1.0
    cdef int m
    if n > FEW:
        return 1.0 + r * (psi(r + n) - psi(r + 1.0))
    for m in range(1, <int> n):
        fresh += r / (r + m)
    return fresh


def sum_fresh(const double[::1] totals, const double[::1] shares, double shape):
    """Return the fresh contacts of pairs that each have a share of an urn's weight."""
    cdef Py_ssize_t k
    cdef double found = 0.0
    with nogil:
        for k in range(totals.shape[0]):
            found += count_fresh(shape * shares[k], totals[k])
    return found


def sort_rows(
    const int64_t[::1] indptr,
    const int32_t[::1] indices,
    const double[::1] data,
    const int64_t[::1] offsets,
    int32_t[::1] partner,
    int32_t[::1] frame,
    float[::1] count,
    Py_ssize_t start,
    Py_ssize_t stop,
):
    """Copy each node's entries of all frames to one row, by partner and then frame."""
    cdef Py_ssize_t n_nodes = offsets.shape[0] - 1, base = offsets[start]
    cdef Py_ssize_t n_frames = (indptr.shape[0] - 1) // n_nodes, i, t, k, at = 0
    cdef int node_bits = (n_nodes - 1).bit_length()
    cdef int place_bits = int(np.diff(offsets[start : stop + 1]).max()).bit_length()
    array = np.empty(offsets[stop] - base, dtype=np.int64)
    cdef int64_t[::1] keys = array
    cdef int32_t[::1] frames = np.empty(len(array), dtype=np.int32)
    cdef float[::1] counts = np.empty(len(array), dtype=np.float32)
    cdef int64_t key
    with nogil:
        for i in range(start, stop):
            for t in range(n_frames):
                for k in range(indptr[t * n_nodes + i], indptr[t * n_nodes + i + 1]):
                    key = <int64_t> (i - start) << node_bits | indices[k]
                    keys[at] = key << place_bits | (base + at - offsets[i])
                    frames[at], counts[at] = t, data[k]
                    at += 1
    array.sort()
    with nogil:
        for i in range(start, stop):
            for k in range(offsets[i], offsets[i + 1]):
                key = keys[k - base]
                at = offsets[i] - base + (key & ((<int64_t> 1 << place_bits) - 1))
                partner[k] = (key >> place_bits) & ((<int64_t> 1 << node_bits) - 1)
                frame[k], count[k] = frames[at], counts[at]


cdef class Pairs:
    """Reads rows pair by pair. `elapsed` sums the profile that repeats follow."""

    cdef const int64_t[::1] indptr
    cdef const int32_t[::1] partner, frame, first, last
    cdef float[::1] count
    cdef const double[::1] elapsed

    def __init__(self, contacts):
        self.indptr, self.partner = contacts.indptr, contacts.partner
        self.frame, self.count = contacts.frame, contacts.count
        self.first, self.last = contacts.first, contacts.last
        self.elapsed = np.append(0.0, contacts.profile.cumsum())

    cdef inline double shared(
        self, Py_ssize_t i, Py_ssize_t j, Py_ssize_t since, Py_ssize_t until
    ) noexcept nogil:
        """Return the profile's sum over the frames of a span that two nodes live in."""
        return (
            self.elapsed[min(self.last[i], self.last[j], until)]
            - self.elapsed[max(self.first[i], self.first[j], since)]
        )

    cdef inline Py_ssize_t end_of(
        self, Py_ssize_t i, Py_ssize_t k, Py_ssize_t until, double* total
    ) noexcept nogil:
        """Sum a pair's counts from entry k up to a frame, and return where they end."""
        cdef Py_ssize_t j = self.partner[k], end = self.indptr[i + 1]
        cdef double n = 0.0
        while k < end and self.partner[k] == j and self.frame[k] < until:
            n += self.count[k]
            k += 1
        total[0] = n
        return k

    def timing(self, Py_ssize_t start, Py_ssize_t stop):
        """Return the sum of n log(share of the profile) - log n! by pair and frame."""
        cdef Py_ssize_t i, k, j, t
        cdef double total = 0.0, share, n
        with nogil:
            for i in range(start, stop):
                for k in range(self.indptr[i], self.indptr[i + 1]):
                    j, t, n = self.partner[k], self.frame[k], self.count[k]
                    if i < j and n > 0:
                        share = self.shared(i, j, t, t + 1) / self.shared(i, j, 0, EVER)
                        total += n * log(share) - lgamma(n + 1.0)
        return total

    def size(self, nodes):
        """Return the number of entries of some nodes."""
        return np.diff(self.indptr)[nodes].sum()


cdef class Thinner(Pairs):
    """Reads each pair's runs: its contacts in one period."""

    cdef const int64_t[::1] opens, closes

    def __init__(self, contacts):
        super().__init__(contacts)
        periods = contacts.period_of
        self.opens = periods.searchsorted(periods).astype(np.int64)
        self.closes = periods.searchsorted(periods, "right").astype(np.int64)

    cdef inline double share(self, Py_ssize_t i, Py_ssize_t k) noexcept nogil:
        cdef Py_ssize_t j = self.partner[k], t = self.frame[k]
        return self.shared(i, j, self.opens[t], self.closes[t]) / self.shared(
            i, j, 0, EVER
        )

    def runs(self, const int64_t[::1] nodes):
        """Return each run's count and its mean, and each pair's total, if over one."""
        cdef double[:, ::1] found = np.empty((3, self.size(nodes) + 1))
        cdef Py_ssize_t n_runs = 0, n_pairs = 0, a, i, k, end
        cdef double total
        with nogil:
            for a in range(nodes.shape[0]):
                i = nodes[a]
                end = self.indptr[i]
                while end < self.indptr[i + 1]:
                    k, end = end, self.end_of(i, end, EVER, &total)
                    found[2, n_pairs] = total
                    n_pairs += total > 1
                    while k < end and total > 1:
                        found[1, n_runs] = total * self.share(i, k)
                        k = self.end_of(
                            i, k, self.closes[self.frame[k]], &found[0, n_runs]
                        )
                        n_runs += 1
        array = np.asarray(found)
        return array[0, :n_runs], array[1, :n_runs], array[2, :n_pairs]

    def thin(self, double steadiness, Py_ssize_t start, Py_ssize_t stop):
        """Replace counts by episodes, the first at a run's start; sum them by frame."""
        cdef double[::1] by_frame = np.zeros(self.opens.shape[0])
        cdef Py_ssize_t i, k, m, end, close
        cdef double total, n, kept, passed, placed
        with nogil:
            for i in range(start, stop):
                k = self.indptr[i]
                while k < self.indptr[i + 1]:
                    end = self.end_of(i, k, EVER, &total)
                    while k < end:
                        close = self.end_of(i, k, self.closes[self.frame[k]], &n)
                        kept, passed, placed = 1.0, 0.0, 0.0
                        if n > 1:
                            kept = count_fresh(steadiness * total * self.share(i, k), n)
                            kept = floor(kept + 0.5)
                        for m in range(k, close):
                            if kept < n:
                                passed += self.count[m]
                                self.count[m] = ceil(kept * passed / n) - placed
                                placed += self.count[m]
                            by_frame[self.frame[m]] += self.count[m]
                        k = close
        return np.asarray(by_frame)


cdef class Weigher(Pairs):
    """Finds how many of each pair's episodes were fresh, given labels and rates.

    The log-rate of an episode, over the profile, is the sum of `level` for its two ends
    and, if they share a cluster, of `lift` for that. A pair's first episode is fresh.
    """

    cdef const int32_t[:, ::1] labels
    cdef const float[:, ::1] level
    cdef const double[:, ::1] lift

    def __init__(self, contacts, labels, level, lift):
        super().__init__(contacts)
        self.labels, self.level, self.lift = labels, level, lift

    cdef inline double log_rate(self, Py_ssize_t i, Py_ssize_t k) noexcept nogil:
        cdef Py_ssize_t j = self.partner[k], t = self.frame[k], r = self.labels[i, t]
        if k + AHEAD < self.partner.shape[0]:
            prefetch(&self.labels[self.partner[k + AHEAD], self.frame[k + AHEAD]])
            prefetch(&self.level[self.partner[k + AHEAD], self.frame[k + AHEAD]])
        return (
            <double> self.level[i, t]
            + self.level[j, t]
            + (r == self.labels[j, t]) * self.lift[r, t]
        )

    cdef inline double later_rate(
        self, Py_ssize_t i, Py_ssize_t k, Py_ssize_t end, double n, double first
    ) noexcept nogil:
        """Return the geometric mean rate of the episodes after the first."""
        cdef double logs = (self.count[k] - 1.0) * first
        cdef Py_ssize_t m
        for m in range(k + 1, end):
            logs += self.count[m] * self.log_rate(i, m)
        return exp(logs / (n - 1.0))

    def pairs(self, const int64_t[::1] nodes):
        """Return the total of each pair of some nodes and, if over one, its mean."""
        cdef double[:, ::1] found = np.zeros((2, self.size(nodes)))
        cdef Py_ssize_t n = 0, a, i, k, end
        with nogil:
            for a in range(nodes.shape[0]):
                i = nodes[a]
                end = self.indptr[i]
                while end < self.indptr[i + 1]:
                    k, end = end, self.end_of(i, end, EVER, &found[0, n])
                    if found[0, n] > 1:
                        found[1, n] = self.shared(i, self.partner[k], 0, EVER) * (
                            self.later_rate(i, k, end, found[0, n], self.log_rate(i, k))
                        )
                    n += 1
        return np.asarray(found)[:, :n]

    def weigh(
        self,
        double scale,
        float[::1] weight,
        float[:, ::1] degree,
        Py_ssize_t start,
        Py_ssize_t stop,
    ):
        """Write the fresh part of each entry, and add it to its node's `degree`.

        A pair's shape r is `scale` times its fresh mean. Returns the sum over pairs,
        from both ends, of the log of r (r + 1) ... (r + n - 1).
        """
        cdef Py_ssize_t i, k, end, m
        cdef double n, first, r, share, product, logs = 0.0, carried = 1.0
        with nogil:
            for i in range(start, stop):
                end = self.indptr[i]
                while end < self.indptr[i + 1]:
                    k, end = end, self.end_of(i, end, EVER, &n)
                    first = self.log_rate(i, k)
                    logs += first
                    share = 0.0
                    product = scale * self.shared(i, self.partner[k], 0, EVER)
                    if n > 1:
                        r = product * self.later_rate(i, k, end, n, first)
                        share = (count_fresh(r, n) - 1.0) / (n - 1.0)
                        if n > FEW:
                            logs += lgamma(r + n) - lgamma(r + 1.0)
                        else:
                            for m in range(1, <Py_ssize_t> n):
                                product *= r + m
                    # One logarithm serves many pairs.
                    carried *= product
                    if not 1e-100 < carried < 1e100:
                        logs += log(carried)
                        carried = 1.0
                    for m in range(k, end):
                        weight[m] = share * self.count[m] + (m == k) * (1.0 - share)
                        degree[i, self.frame[m]] += weight[m]
        return logs + log(carried)


def sum_inner(
    contacts,
    const float[::1] weight,
    const int32_t[:, ::1] labels,
    double[:, ::1] inner,
    Py_ssize_t start,
    Py_ssize_t stop,
):
    """Add to each node's `inner`, by frame, its contacts within its own cluster."""
    cdef const int64_t[::1] indptr = contacts.indptr
    cdef const int32_t[::1] partner = contacts.partner, frame = contacts.frame
    cdef Py_ssize_t i, k, t
    with nogil:
        for i in range(start, stop):
            for k in range(indptr[i], indptr[i + 1]):
                if k + AHEAD < partner.shape[0]:
                    prefetch(&labels[partner[k + AHEAD], frame[k + AHEAD]])
                t = frame[k]
                inner[i, t] += (labels[i, t] == labels[partner[k], t]) * weight[k]


def sum_between(
    contacts,
    const float[::1] weight,
    const int32_t[:, ::1] labels,
    const int32_t[::1] rank,
    Py_ssize_t start,
    Py_ssize_t stop,
):
    """Return the contacts between each two clusters, by the clusters' `rank`."""
    cdef const int64_t[::1] indptr = contacts.indptr
    cdef const int32_t[::1] partner = contacts.partner, frame = contacts.frame
    cdef double[:, ::1] sums = np.zeros((np.max(rank) + 1,) * 2)
    cdef Py_ssize_t i, k, t
    with nogil:
        for i in range(start, stop):
            for k in range(indptr[i], indptr[i + 1]):
                if k + AHEAD < partner.shape[0]:
                    prefetch(&labels[partner[k + AHEAD], frame[k + AHEAD]])
                t = frame[k]
                sums[rank[labels[i, t]], rank[labels[partner[k], t]]] += weight[k]
    return np.asarray(sums)
