"""The posterior of one node's path at a time, by forward and backward passes."""

import numpy as np

from libc.math cimport INFINITY, expf, log
from libc.stdint cimport int32_t, int64_t, uint8_t

from ..model._cells cimport N_SLOTS, Slot
from ._placer cimport Placer

# A smaller probability is given to the likeliest cluster, which keeps rows short.
cdef double LEAST_PROBA = 1e-3
# No frame weighs more than this against a cluster, so that products stay above zero.
cdef double MOST_GAIN = 80.0
# A cell's second cluster is tried again if it has more probability than this.
cdef double SECOND = 0.1
# Marginals are handed over about so many at a time.
cdef Py_ssize_t BATCH = 1_000_000


cdef class Sweeper(Placer):
    """Weighs each node's paths among the clusters that are within `slack` of its own.

    Cells that are `fixed` stay in their likeliest cluster.
    """

    cdef const double[:, ::1] lift, draw
    cdef const double[::1] leave, popularity
    cdef const uint8_t[::1] fixed
    cdef double slack
    # By cluster: the value of the best rough path that is in it, and that was in it.
    cdef double[::1] inside, best
    cdef int32_t[::1] seen
    # By cell and tried cluster: the likelihood, and the posterior given the past and
    # given all. By cell: the inverse of the sum that was divided out.
    cdef double[:, ::1] likelihood, past, proba
    cdef double[::1] norm, back
    cdef double[:, ::1] entered
    cdef double[::1] left

    def __init__(self, graph, labels, tables, width, slack, fixed=None):
        super().__init__(graph, labels, tables, width)
        self.lift, self.leave, self.draw = tables.lift, tables.leave, tables.draw
        self.popularity, self.slack = tables.popularity, slack
        self.fixed = None if fixed is None else fixed.view(np.uint8)
        self.inside, self.best = np.full((2, self.n_clusters), -np.inf)
        self.seen = np.zeros(self.n_clusters, dtype=np.int32)
        n_frames = self.lift.shape[0]
        self.likelihood, self.past, self.proba = np.zeros((3, n_frames, self.room))
        self.norm, self.back = np.zeros(n_frames), np.zeros(self.room)
        self.entered = np.zeros((n_frames, self.n_clusters))
        self.left = np.zeros(n_frames)

    def update(self, Slot[:, ::1] labels, Py_ssize_t start, Py_ssize_t stop):
        """Write a range of nodes' new labels to an array that holds just their cells.

        Returns by frame those who drew again, the (F, K) draws, and the paths' expected
        log-prior plus their entropy.
        """
        cdef Py_ssize_t i, u, first = self.offsets[start]
        cdef double total = 0.0
        with nogil:
            for i in range(start, stop):
                if self.offsets[i] < self.offsets[i + 1]:
                    total += self.smooth(i)
                    for u in range(self.life):
                        total -= self.store(u, &labels[self.cell + u - first, 0])
        return np.asarray(self.left), np.asarray(self.entered), total

    def marginals(self, Py_ssize_t start, Py_ssize_t stop):
        """Yield cells, clusters and their probabilities, for a range of nodes."""
        cdef Py_ssize_t u, c, n, most = self.proba.shape[0] * self.room
        cdef int32_t[:, ::1] where = np.empty((2, BATCH + most), dtype=np.int32)
        cdef double[::1] out = np.empty(BATCH + most)
        while start < stop:
            n = 0
            with nogil:
                while start < stop and n <= BATCH:
                    if self.offsets[start] < self.offsets[start + 1]:
                        self.smooth(start)
                        for u in range(self.life):
                            for c in range(self.n_tried):
                                where[0, n], where[1, n] = self.cell + u, self.tried[c]
                                out[n] = self.proba[u, c]
                                n += 1
                    start += 1
            yield np.array(where[0, :n]), np.array(where[1, :n]), np.array(out[:n])

    def compare(self, const int32_t[::1] given, Py_ssize_t start, Py_ssize_t stop):
        """Return (2, cells) the probabilities of `given` clusters, and the highest."""
        cdef Py_ssize_t i, u, c, first = self.offsets[start]
        cdef double[:, ::1] out = np.zeros((2, self.offsets[stop] - first))
        with nogil:
            for i in range(start, stop):
                if self.offsets[i] < self.offsets[i + 1]:
                    self.smooth(i, &given[self.offsets[i]])
                    for u in range(self.life):
                        c = self.place[given[self.cell + u]]
                        out[0, self.cell + u - first] = self.proba[u, c]
                        for c in range(self.n_tried):
                            out[1, self.cell + u - first] = max(
                                out[1, self.cell + u - first], self.proba[u, c]
                            )
        return np.asarray(out)

    def paths(self, const int64_t[::1] nodes, const double[:, :, ::1] uniform):
        """Return (n, draws, F) clusters for as many uniforms; -1 outside a life."""
        cdef int32_t[:, :, ::1] out = np.full_like(uniform, -1, dtype=np.int32)
        cdef Py_ssize_t a, d, u, t, c
        cdef double left, kept, drawn
        with nogil:
            for a in range(nodes.shape[0]):
                if self.offsets[nodes[a]] == self.offsets[nodes[a] + 1]:
                    continue
                self.smooth(nodes[a])
                for d in range(uniform.shape[1]):
                    c = self.pick(self.life - 1, uniform[a, d, self.since])
                    for u in range(self.life - 1, 0, -1):
                        t = self.since + u
                        out[a, d, t] = self.tried[c]
                        kept = self.past[u - 1, c] * (1.0 - self.leave[t])
                        drawn = self.leave[t] * self.draw[t, self.tried[c]]
                        left = uniform[a, d, t] * (kept + drawn) - kept
                        if left > 0.0:
                            c = self.pick(u - 1, left / drawn)
                    out[a, d, self.since] = self.tried[c]
        return np.asarray(out)

    cdef Py_ssize_t pick(self, Py_ssize_t u, double left) noexcept nogil:
        """Return where the sum of a cell's `past` passes `left`."""
        cdef Py_ssize_t c
        for c in range(self.n_tried - 1):
            left -= self.past[u, c]
            if left < 0.0:
                return c
        return self.n_tried - 1

    cdef void choose(self) noexcept nogil:
        """Choose the clusters to try, by rough paths that visit just one other."""
        cdef Py_ssize_t u, t, a, k, n_seen = 0, n = 0
        cdef double before = 0.0, after, leave = 0.0, price
        cdef Slot slot
        for u in range(self.life):
            slot = self.labels[self.cell + u, 0]
            self.consider(slot.cluster)
            leave = max(leave, self.leave[self.since + u])
        leave = log(leave)
        for u in range(self.life):
            t, after = self.since + u, before
            for a in range(self.ends[u], self.ends[u + 1]):
                if self.met[a] == self.labels[self.cell + u, 0].cluster:
                    after += self.met_weight[a] * self.lift[t, self.met[a]]
            for a in range(self.ends[u], self.ends[u + 1]):
                k = self.met[a]
                if self.inside[k] == -INFINITY:
                    self.seen[n_seen], self.inside[k] = k, 0.0
                    n_seen += 1
                price = leave + self.popularity[k]
                self.inside[k] = max(self.inside[k], before + price)
                self.inside[k] += self.met_weight[a] * self.lift[t, k]
                self.best[k] = max(self.best[k], self.inside[k] - after + price)
            before = after
            slot = self.labels[self.cell + u, 1]
            if slot.proba > SECOND and self.is_open(slot.cluster):
                self.consider(slot.cluster)
        for a in range(n_seen):
            k = self.seen[a]
            self.best[k] = max(self.best[k], self.inside[k] - before)
            self.inside[k] = -INFINITY
            if self.best[k] > -self.slack and self.is_open(k):
                self.seen[n] = k
                n += 1
            else:
                self.best[k] = -INFINITY
        self.admit(&self.seen[0], n, &self.best[0])
        for a in range(n):
            self.best[self.seen[a]] = -INFINITY
        # A node may be in a cluster that it never met, if it has few contacts or if a
        # move is cheap: to a cluster of the usual size, and for a frame without any.
        price = leave - log(self.n_clusters)
        if before < self.slack or -price < self.slack or self.n_clusters <= N_SLOTS:
            for k in range(min(self.n_clusters, self.width)):
                if self.is_open(k):
                    self.consider(k)

    cdef inline bint is_open(self, Py_ssize_t cluster) noexcept nogil:
        return self.place[cluster] < 0 and self.popularity[cluster] > -INFINITY

    cdef double smooth(self, Py_ssize_t i, const int32_t* also=NULL) noexcept nogil:
        """Find a node's posterior, and add up its flows; return its log-evidence."""
        cdef Py_ssize_t u
        self.gather(i)
        for u in range(self.life if also != NULL else 0):
            self.consider(also[u])
        self.choose()
        if self.n_tried > 1:
            self.evaluate(NULL)
        cdef double evidence = self.forward()
        self.backward()
        return evidence

    cdef double forward(self) noexcept nogil:
        cdef Py_ssize_t u, c, n = self.n_tried
        cdef const int32_t* tried = &self.tried[0]
        cdef const double* before = &self.back[0]
        cdef const double* draw
        cdef double* likelihood
        cdef double* past
        cdef double leave, total, evidence = 0.0, product = 1.0
        for u in range(self.life):
            likelihood, past = &self.likelihood[u, 0], &self.past[u, 0]
            draw, likelihood[0] = &self.draw[self.since + u, 0], 1.0
            if n > 1:
                evidence += self.exponentiate(u)
            leave, total = self.leave[self.since + u] if u else 1.0, 0.0
            for c in range(n):
                past[c] = likelihood[c] * (
                    leave * draw[tried[c]] + (1.0 - leave) * before[c]
                )
                total += past[c]
            # One logarithm serves many frames.
            product *= total
            if product < 1e-200:
                evidence, product = evidence + log(product), 1.0
            self.norm[u] = total = 1.0 / total
            for c in range(n):
                past[c] *= total
            before = past
        return evidence + log(product)

    cdef inline double exponentiate(self, Py_ssize_t u) noexcept nogil:
        """Write a cell's likelihoods, over the highest; return the log of that."""
        cdef const double* gain = &self.gain[u, 0]
        cdef double* likelihood = &self.likelihood[u, 0]
        cdef double top = gain[0]
        cdef Py_ssize_t c, home
        if self.fixed is not None and self.fixed[self.cell + u]:
            home = self.place[self.labels[self.cell + u, 0].cluster]
            for c in range(self.n_tried):
                likelihood[c] = c == home
            return gain[home]
        for c in range(1, self.n_tried):
            top = max(top, gain[c])
        for c in range(self.n_tried):
            likelihood[c] = expf(max(gain[c] - top, -MOST_GAIN))
        return top

    cdef void backward(self) noexcept nogil:
        cdef Py_ssize_t u, t, c, n = self.n_tried
        cdef const int32_t* tried = &self.tried[0]
        cdef const double* draw
        cdef double* entered
        cdef double* back = &self.back[0]
        cdef double leave, norm, drawn, entering
        for c in range(n):
            back[c] = 1.0
        for u in range(self.life - 1, -1, -1):
            t, norm, drawn = self.since + u, self.norm[u], 0.0
            leave = self.leave[t] if u else 1.0
            draw, entered = &self.draw[t, 0], &self.entered[t, 0]
            for c in range(n):
                self.proba[u, c] = self.past[u, c] * back[c]
                back[c] *= self.likelihood[u, c] * norm
                entering = leave * draw[tried[c]] * back[c]
                entered[tried[c]] += entering
                drawn += entering
            if u:
                self.left[t] += drawn
                for c in range(n):
                    back[c] = (1.0 - leave) * back[c] + drawn

    cdef double store(self, Py_ssize_t u, Slot* slots) noexcept nogil:
        """Keep a cell's likeliest clusters; return its expected gain in them."""
        cdef Py_ssize_t kept[N_SLOTS + 1]
        cdef Py_ssize_t c, s, n = 0
        cdef double* proba = &self.proba[u, 0]
        cdef double small = 0.0, held = 0.0, gain = 0.0
        kept[0] = 0
        for c in range(self.n_tried):
            if proba[c] < LEAST_PROBA:
                small += proba[c]
                continue
            s = n
            while s and proba[kept[s - 1]] < proba[c]:
                kept[s] = kept[s - 1]
                s -= 1
            kept[s], n = c, min(n + 1, N_SLOTS)
        # What the slots cannot hold is shared among them.
        for s in range(n):
            held += proba[kept[s]]
        for s in range(n):
            proba[kept[s]] *= (1.0 - small) / held
        proba[kept[0]] += small
        for s in range(n):
            slots[s] = Slot(self.tried[kept[s]], proba[kept[s]])
        for s in range(n, N_SLOTS):
            slots[s] = Slot(0, 0.0)
        if self.n_tried > 1:
            for c in range(self.n_tried):
                if self.own[u, c] != 0.0:
                    self.shift(u, c, -self.own[u, c], 0.0)
            for s in range(n):
                gain += proba[kept[s]] * self.gain[u, kept[s]]
                self.shift(u, kept[s], proba[kept[s]], 0.0)
        return gain
