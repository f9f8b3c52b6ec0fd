"""Cut clusters into pieces by modularity: the search's starts and its proposals."""

import numpy as np

from libc.stdint cimport int32_t, int64_t

from .._numerics._simd cimport AHEAD, prefetch


cdef class StayGraph:
    """The contacts between stays in one cluster, summed over some frames.

    A stay is a node's unbroken run of frames in one cluster. `stay_of` numbers them,
    node by node, and `parent` gives the cluster of each.
    """

    cdef const int64_t[::1] indptr
    cdef const int32_t[::1] partner, frame, first, last, parent
    cdef const float[::1] weight
    cdef const int32_t[:, ::1] stay_of
    cdef int64_t[:, ::1] rows
    cdef int32_t[::1] other
    cdef float[::1] total
    cdef readonly double[::1] degree

    def __init__(self, contacts, weight, stay_of, parent):
        self.indptr, self.partner = contacts.indptr, contacts.partner
        self.frame, self.weight = contacts.frame, weight
        self.first, self.last = contacts.first, contacts.last
        self.stay_of, self.parent = stay_of, parent
        self.rows = np.zeros((len(parent), 2), dtype=np.int64)
        self.degree = np.zeros(len(parent))
        # Each range of nodes fills the front of its share; the rest is never touched.
        self.other = np.empty(len(weight), dtype=np.int32)
        self.total = np.empty(len(weight), dtype=np.float32)

    def fill(
        self, Py_ssize_t since, Py_ssize_t until, Py_ssize_t start, Py_ssize_t stop
    ):
        """Sum a range of nodes' contacts in the frames from `since` to `until`."""
        cdef Py_ssize_t i, k, t, u, v, opening, at = self.indptr[start]
        with nogil:
            for i in range(start, stop):
                u = -1
                for opening in range(self.first[i], self.last[i]):
                    if self.stay_of[i, opening] <= u:
                        continue
                    u = self.stay_of[i, opening]
                    self.rows[u, 0] = at
                    for k in range(self.indptr[i], self.indptr[i + 1]):
                        t = self.frame[k]
                        if self.stay_of[i, t] != u or not since <= t < until:
                            continue
                        if k + AHEAD < self.partner.shape[0]:
                            prefetch(
                                &self.stay_of[
                                    self.partner[k + AHEAD], self.frame[k + AHEAD]
                                ]
                            )
                        v = self.stay_of[self.partner[k], t]
                        if self.parent[v] != self.parent[u]:
                            continue
                        self.degree[u] += self.weight[k]
                        if at > self.rows[u, 0] and self.other[at - 1] == v:
                            self.total[at - 1] += self.weight[k]
                        else:
                            self.other[at], self.total[at] = v, self.weight[k]
                            at += 1
                    self.rows[u, 1] = at

    def choose(
        self,
        const int32_t[::1] stays,
        int32_t[::1] pieces,
        double[::1] volume,
        const double[::1] price,
        float[::1] votes,
        int32_t[::1] chosen=None,
    ):
        """Find the piece in which each of `stays` adds most to modularity.

        `price` is, by parent, the resolution over the sum of degrees, and `votes` is
        scratch, all zero. The stays move at once, unless `chosen` is there to take the
        choices. Returns how many changed.
        """
        cdef Py_ssize_t a, u, k, piece, best, n_changed = 0
        cdef double cost, gain, top
        cdef bint defer = chosen is not None
        with nogil:
            for a in range(stays.shape[0]):
                u = stays[a]
                if a + 8 < stays.shape[0]:
                    prefetch(&self.rows[stays[a + 8], 0])
                    k = min(self.rows[stays[a + 4], 0], self.other.shape[0] - 1)
                    prefetch(&self.other[k])
                    prefetch(&self.total[k])
                for k in range(self.rows[u, 0], self.rows[u, 1]):
                    votes[pieces[self.other[k]]] += self.total[k]
                best, cost = pieces[u], price[self.parent[u]] * self.degree[u]
                top = votes[best] - cost * (volume[best] - self.degree[u]) + 1e-9
                votes[best] = 0.0
                for k in range(self.rows[u, 0], self.rows[u, 1]):
                    piece = pieces[self.other[k]]
                    if votes[piece] > top and votes[piece] > 0.0:
                        gain = votes[piece] - cost * volume[piece]
                        if gain > top:
                            best, top = piece, gain
                    votes[piece] = 0.0
                n_changed += best != pieces[u]
                if defer:
                    chosen[a] = best
                else:
                    volume[pieces[u]] -= self.degree[u]
                    volume[best] += self.degree[u]
                    pieces[u] = best
        return n_changed

    def commit(
        self,
        const int32_t[::1] stays,
        const int32_t[::1] chosen,
        int32_t[::1] pieces,
        double[::1] volume,
    ):
        """Move stays to the pieces that they chose."""
        cdef Py_ssize_t a
        with nogil:
            for a in range(stays.shape[0]):
                volume[pieces[stays[a]]] -= self.degree[stays[a]]
                volume[chosen[a]] += self.degree[stays[a]]
                pieces[stays[a]] = chosen[a]
