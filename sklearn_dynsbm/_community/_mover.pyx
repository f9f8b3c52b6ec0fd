"""The search's one move: lift a piece out, and give it its best path through time.

A piece is a list of stays (node, first frame, end) that is in one cluster at a time. A
node's whole life is a piece, and so is a cluster or a part of one. Moving them makes
relabellings, merges, splits and group moves, each over the span of time that pays.
"""

import numpy as np

from libc.math cimport INFINITY, lgamma, log
from libc.stdint cimport int32_t, int64_t, uint8_t

from .._numerics._simd cimport AHEAD, prefetch
from ._state cimport Block, State

cdef enum:
    # The most clusters that a piece is tried in.
    WIDTH = 8


cdef class Mover:
    """One thread's scratch for moving pieces.

    Piece p is `stays[bounds[p]:bounds[p + 1]]`, in the order of nodes. `owner` (N, F)
    gives the piece of each node in each frame, or is None if the pieces are nodes. The
    number of clusters stays between `fewest` and `most`, and new ones are numbered from
    `vacant` on. With `force`, a piece must leave its cluster.
    """

    cdef State state
    cdef const int32_t[:, ::1] stays, owner
    cdef const int64_t[::1] bounds
    cdef bint grouped, force
    cdef Py_ssize_t fewest, most, vacant, n_near, n_tried, since, until
    # By cluster.
    cdef float[::1] pull
    cdef int32_t[::1] near, change
    cdef uint8_t[::1] slot
    # By frame: the piece, its cluster, and the members that were in it a frame before.
    cdef double[:, ::1] piece, cross, gain
    cdef double[::1] own, loss
    cdef int32_t[::1] now, path, kept
    cdef uint8_t[:, ::1] came
    cdef int32_t tried[WIDTH]
    cdef double seat[WIDTH]
    cdef double move

    def __init__(
        self, State state, stays, bounds, owner, fewest, most, vacant=0, force=False
    ):
        n_clusters, n_frames = state.block.shape[0], state.block.shape[1]
        self.state, self.stays, self.bounds = state, stays, bounds
        self.grouped, self.owner = owner is not None, owner
        self.fewest, self.most, self.force = fewest, most, force
        self.vacant = vacant
        self.pull = np.zeros(n_clusters, dtype=np.float32)
        self.near, self.change = np.zeros((2, n_clusters + 1), dtype=np.int32)
        self.slot = np.full(n_clusters, WIDTH, dtype=np.uint8)
        self.piece = np.zeros((n_frames, 4))
        self.cross, self.gain = np.zeros((2, n_frames, WIDTH + 1))
        self.own, self.loss = np.zeros((2, n_frames))
        self.now, self.path, self.kept = np.zeros((3, n_frames), dtype=np.int32)
        self.came = np.zeros((n_frames, WIDTH), dtype=np.uint8)

    def propose(self, const int64_t[::1] pieces):
        """Return what each piece would gain by its best path, changing nothing."""
        cdef double[::1] gains = np.empty(pieces.shape[0])
        cdef Py_ssize_t a
        with nogil:
            for a in range(pieces.shape[0]):
                gains[a] = self.route(pieces[a])
        return np.asarray(gains)

    def improve(self, const int64_t[::1] pieces):
        """Move each piece that gains; return how many did, and their gain."""
        cdef Py_ssize_t a, n_moved = 0
        cdef double gain, total = 0.0
        with nogil:
            for a in range(pieces.shape[0]):
                gain = self.route(pieces[a])
                if gain > (-INFINITY if self.force else 1e-6):
                    self.apply(pieces[a])
                    n_moved += 1
                    total += gain
        return n_moved, total

    def evidence(self, const int64_t[::1] nodes, double share):
        """Return the clusters that nodes may be in, and how likely each is.

        These are (n, C) clusters, -1 if unused; the (n, C) log-probabilities of picking
        them; and the (n, F, C) log-likelihoods of being in them, the others held fixed.
        The first frame's include how the node gets there. `share` is as in `survey`.
        """
        cdef Py_ssize_t n = nodes.shape[0], a, t, c
        cdef int32_t[:, ::1] clusters = np.full((n, WIDTH), -1, dtype=np.int32)
        cdef double[:, ::1] seats = np.full((n, WIDTH), -np.inf)
        cdef double[:, :, ::1] gains = np.zeros((n, self.now.shape[0], WIDTH))
        with nogil:
            for a in range(n):
                self.survey(nodes[a], share)
                if self.n_tried == 1:
                    clusters[a, 0], seats[a, 0] = self.tried[0], 0.0
                    continue
                self.measure(nodes[a])
                self.add_ends(nodes[a])
                for c in range(self.n_tried):
                    clusters[a, c], seats[a, c] = self.tried[c], self.seat[c]
                    for t in range(self.since, self.until):
                        gains[a, t, c] = self.gain[t, c]
        return np.asarray(clusters), np.asarray(seats), np.asarray(gains)

    cdef double route(self, Py_ssize_t p) noexcept nogil:
        """Find the best path of a piece, and return its exact gain."""
        cdef double gain, steadier
        self.survey(p, 0.0 if self.force else 0.15)
        if self.n_tried < (1 if self.force else 2):
            return -INFINITY
        self.measure(p)
        self.add_ends(p)
        cdef Py_ssize_t n_switches = self.viterbi(0.0)
        gain = self.value_path(p)
        # Viterbi does not see what short stays cost, so a steadier path is tried too.
        if n_switches > 1:
            self.viterbi(2.0 * self.state.lasting)
            steadier = self.value_path(p)
            if steadier >= gain:
                return steadier
            self.viterbi(0.0)
            self.value_path(p)
        return gain

    cdef double value_path(self, Py_ssize_t p) noexcept nogil:
        """Turn `path` from candidates into clusters, and return its gain."""
        cdef Py_ssize_t t
        cdef double gain = 0.0
        cdef bint changed = False
        for t in range(self.since, self.until):
            if self.now[t] < 0:
                self.path[t] = -1
                continue
            if self.tried[self.path[t]] != self.now[t]:
                changed = True
                gain += self.joining(t, self.path[t]) - self.loss[t]
            self.path[t] = self.tried[self.path[t]]
        return gain + self.reseat(p, False) if changed else -INFINITY

    cdef inline void attract(self, Py_ssize_t cluster, float weight) noexcept nogil:
        self.near[self.n_near] = cluster
        self.n_near += self.pull[cluster] == 0.0
        self.pull[cluster] += weight + <float> 1e-20

    cdef double count_partners(
        self, Py_ssize_t i, int32_t start, int32_t stop
    ) noexcept nogil:
        """Add a stay's contacts to the `pull` of their clusters; return their sum."""
        # Plain pointers spare reloading the views after each write.
        cdef const int32_t* partner = &self.state.partner[0]
        cdef const int32_t* frame = &self.state.frame[0]
        cdef const int32_t* label = &self.state.label[0, 0]
        cdef const float* weight = &self.state.weight[0]
        cdef float* pull = &self.pull[0]
        cdef int32_t* near = &self.near[0]
        cdef Py_ssize_t k, r, n_near = self.n_near, n_frames = self.now.shape[0]
        cdef Py_ssize_t end = self.state.partner.shape[0] - AHEAD
        cdef double total = 0.0
        for k in range(self.state.indptr[i], self.state.indptr[i + 1]):
            if k < end:
                prefetch(label + partner[k + AHEAD] * n_frames + frame[k + AHEAD])
            if start <= frame[k] < stop:
                r = near[n_near] = label[partner[k] * n_frames + frame[k]]
                n_near += pull[r] == 0.0
                pull[r] += weight[k] + <float> 1e-20
                total += weight[k]
        self.n_near = n_near
        return total

    cdef void split_contacts(
        self, Py_ssize_t p, Py_ssize_t i, int32_t start, int32_t stop
    ) noexcept nogil:
        """Add a stay's contacts to the piece's own, or to those with each cluster."""
        cdef const int32_t* partner = &self.state.partner[0]
        cdef const int32_t* frame = &self.state.frame[0]
        cdef const int32_t* label = &self.state.label[0, 0]
        cdef const int32_t* owner = &self.owner[0, 0] if self.grouped else NULL
        cdef const float* weight = &self.state.weight[0]
        cdef const uint8_t* slot = &self.slot[0]
        cdef double* cross = &self.cross[0, 0]
        cdef Py_ssize_t k, t, cell, n_frames = self.now.shape[0]
        cdef Py_ssize_t end = self.state.partner.shape[0] - AHEAD
        for k in range(self.state.indptr[i], self.state.indptr[i + 1]):
            if owner != NULL and k < end:
                prefetch(owner + partner[k + AHEAD] * n_frames + frame[k + AHEAD])
            t = frame[k]
            if start <= t < stop:
                cell = partner[k] * n_frames + t
                if owner != NULL and owner[cell] == p:
                    self.piece[t, 2] += 0.5 * weight[k]
                else:
                    cross[t * (WIDTH + 1) + slot[label[cell]]] += weight[k]
                    self.own[t] += (label[cell] == self.now[t]) * weight[k]

    cdef void survey(self, Py_ssize_t p, double share) noexcept nogil:
        """Choose the clusters to try: the piece's own, and those it meets most.

        A cluster is passed over if its contacts with the piece are worth little more
        than one a member, and are also under a `share` of the piece's.
        """
        cdef Py_ssize_t s, i, k, t, a, start, stop, r, n = 0, width = WIDTH
        cdef Py_ssize_t home = -1, size = self.bounds[p + 1] - self.bounds[p]
        cdef double total = 0.0, least
        self.n_near, self.since, self.until = 0, self.now.shape[0], 0
        for s in range(self.bounds[p], self.bounds[p + 1]):
            i, start, stop = self.stays[s, 0], self.stays[s, 1], self.stays[s, 2]
            self.since, self.until = min(self.since, start), max(self.until, stop)
            total += self.count_partners(i, start, stop)
            for t in range(start, stop):
                if self.state.label[i, t] != home:
                    home = self.state.label[i, t]
                    self.attract(home, 1e30)
            # To spare a move is worth about as much as three contacts.
            if start > self.state.first[i]:
                self.attract(self.state.label[i, start - 1], 3.0)
            if stop < self.state.last[i]:
                self.attract(self.state.label[i, stop], 3.0)
        if self.force:
            self.pull[home] = 1e-30
            width = 0 if self.state.n_clusters < self.fewest else width
            # A piece without contacts needs somewhere to go too.
            for r in range(self.pull.shape[0]):
                if self.state.seat[r] and r != home:
                    self.attract(r, 0.0)
                    break
        elif share == 0.0:
            # A node with few contacts may well be in a cluster that it never met.
            for r in range(self.pull.shape[0]):
                if self.state.seat[r]:
                    self.attract(r, 0.0)
        self.n_tried = 0
        if (
            self.grouped
            and self.state.n_clusters < self.most
            and size < self.state.seat[home]
        ):
            while self.vacant < self.pull.shape[0] and self.state.seat[self.vacant]:
                self.vacant += 1
            if self.vacant < self.pull.shape[0]:
                self.tried[0], self.n_tried = self.vacant, 1
        least = min(1.5 * size, share * total)
        n = self.n_tried
        for a in range(self.n_near if width else 0):
            r = self.near[a]
            if self.pull[r] < least or (self.force and r == home):
                continue
            k = self.n_tried
            self.n_tried = min(k + 1, width)
            while k > n and self.pull[self.tried[k - 1]] < self.pull[r]:
                if k < width:
                    self.tried[k] = self.tried[k - 1]
                k -= 1
            if k < width:
                self.tried[k] = r
        for a in range(self.n_near):
            self.pull[self.near[a]] = 0.0
        if self.grouped:
            self.move = log(self.state.n_moves + self.state.prior_moves + 0.5 * size)
        else:
            self.move = log(self.state.n_moves + self.state.prior_moves)
        self.move -= self.state.log_exposure

    cdef void measure(self, Py_ssize_t p) noexcept nogil:
        """Sum the piece by frame, and value it in its own and in each tried cluster."""
        cdef Py_ssize_t s, i, t, c, r, start, stop
        cdef Py_ssize_t size = self.bounds[p + 1] - self.bounds[p]
        cdef double mass, seats
        cdef Block* piece = <Block*> &self.piece[0, 0]
        for t in range(self.since, self.until):
            piece[t] = Block(0.0, 0.0, 0.0, 0.0)
            self.now[t], self.kept[t], self.own[t] = -1, 0, 0.0
            for c in range(WIDTH + 1):
                self.cross[t, c] = 0.0
        for c in range(self.n_tried):
            self.slot[self.tried[c]] = c
        for s in range(self.bounds[p], self.bounds[p + 1]):
            i, start, stop = self.stays[s, 0], self.stays[s, 1], self.stays[s, 2]
            for t in range(start, stop):
                mass = self.state.activity[i, t]
                piece[t].mass += mass
                piece[t].spread += self.state.spread_of(i, mass)
                self.now[t] = self.state.label[i, t]
                self.kept[t] += t > start
            self.split_contacts(p, i, start, stop)
        for t in range(self.since, self.until):
            r = self.now[t]
            if r >= 0:
                self.loss[t] = self.state.at(r, t).value - self.state.value_of(
                    self.shifted(r, t, -1.0, self.own[t]), t
                )
            for c in range(self.n_tried):
                if r < 0:
                    self.gain[t, c] = 0.0
                elif self.tried[c] == r:
                    self.gain[t, c] = self.loss[t]
                else:
                    self.gain[t, c] = self.joining(t, c)
        # The mean log-probability of a seat, if the whole piece takes seats there.
        for c in range(self.n_tried):
            r = self.tried[c]
            self.slot[r] = WIDTH
            seats = self.state.seat[r] - size * (r == self.now[self.since])
            if seats <= 0:
                self.seat[c] = (log(self.state.concentration) + lgamma(size)) / size
            elif size == 1:
                self.seat[c] = log(seats)
            else:
                self.seat[c] = (lgamma(seats + size) - lgamma(seats)) / size
            self.seat[c] -= log(self.state.n_seats)

    cdef inline Block shifted(
        self, Py_ssize_t r, Py_ssize_t t, double sign, double cross
    ) noexcept nogil:
        """Return a cluster's block with the piece added, or taken out."""
        cdef Block block = self.state.at(r, t)[0]
        cdef Block* piece = <Block*> &self.piece[t, 0]
        block.mass += sign * piece.mass
        block.spread += sign * piece.spread
        block.inner += sign * (piece.inner + cross)
        return block

    cdef inline double joining(self, Py_ssize_t t, Py_ssize_t c) noexcept nogil:
        cdef Block joined = self.shifted(self.tried[c], t, 1.0, self.cross[t, c])
        return self.state.value_of(joined, t) - self.state.at(self.tried[c], t).value

    cdef void add_ends(self, Py_ssize_t p) noexcept nogil:
        """Add to the gains what it costs each member to enter and leave the piece."""
        cdef Py_ssize_t s, i, c, r, start, stop
        cdef double cost
        for s in range(self.bounds[p], self.bounds[p + 1]):
            i, start, stop = self.stays[s, 0], self.stays[s, 1], self.stays[s, 2]
            r, cost = -1, 0.0
            if start > self.state.first[i]:
                r = self.state.label[i, start - 1]
                cost = self.move + self.state.log_gap[start]
            for c in range(self.n_tried):
                if self.tried[c] != r:
                    self.gain[start, c] += cost + self.seat[c]
            if stop < self.state.last[i]:
                r = self.state.label[i, stop]
                cost = log(self.state.seat[r] / <double> self.state.n_seats)
                for c in range(self.n_tried):
                    if self.tried[c] != r:
                        self.gain[stop - 1, c] += (
                            self.move + self.state.log_gap[stop] + cost
                        )

    cdef Py_ssize_t viterbi(self, double extra) noexcept nogil:
        """Write to `path` the best candidate for each frame; count its switches."""
        cdef double score[WIDTH]
        cdef double top = 0.0, other
        cdef Py_ssize_t t, c, best = 0, n_switches = 0
        for c in range(self.n_tried):
            score[c] = 0.0
        for t in range(self.since, self.until):
            for c in range(self.n_tried):
                other = self.move + self.state.log_gap[t] + self.seat[c] - extra
                other = top + self.kept[t] * other
                self.came[t, c] = best if other > score[c] else c
                score[c] = max(score[c], other) + self.gain[t, c]
            best = 0
            for c in range(1, self.n_tried):
                if score[c] > score[best]:
                    best = c
            top = score[best]
        for t in range(self.until - 1, self.since - 1, -1):
            self.path[t] = best
            n_switches += self.came[t, best] != best
            best = self.came[t, best]
        return n_switches

    cdef double count_seats(
        self, Py_ssize_t p, const int32_t* path, int sign
    ) noexcept nogil:
        """Add a path's seats to `change`, and return what its moves' times cost."""
        cdef Py_ssize_t s = self.bounds[p], i, t, before, r, moved
        cdef double cost = 0.0
        # Each member's whole life is read, as a stay may reach beyond the piece.
        while s < self.bounds[p + 1]:
            i, before, moved = self.stays[s, 0], -1, -1
            for t in range(self.state.first[i], self.state.last[i]):
                r = self.state.label[i, t]
                if (self.owner[i, t] == p) if self.grouped else (t >= self.since):
                    r = path[t]
                if r == before:
                    continue
                self.attract(r, 1.0)
                self.change[r] += sign
                if moved >= 0:
                    cost += self.state.lasting * log(
                        self.state.opens[t] - self.state.opens[moved]
                    )
                if before >= 0:
                    cost += self.state.log_gap[t]
                    moved = t
                before = r
            while s < self.bounds[p + 1] and self.stays[s, 0] == i:
                s += 1
        return cost

    cdef double reseat(self, Py_ssize_t p, bint commit) noexcept nogil:
        """Return the change of the labels' log-prior if the piece takes `path`."""
        cdef Py_ssize_t a, r, old, new, added = 0, n_clusters = self.state.n_clusters
        cdef double moves = self.state.n_moves + self.state.prior_moves
        cdef double seats = self.state.n_seats + self.state.concentration
        self.n_near = 0
        cdef double gain = self.count_seats(p, &self.path[0], 1)
        gain -= self.count_seats(p, &self.now[0], -1)
        for a in range(self.n_near):
            r = self.near[a]
            old = self.state.seat[r]
            new = old + self.change[r]
            self.change[r], self.pull[r] = 0, 0.0
            gain += lgamma(max(new, 1)) - lgamma(max(old, 1))
            added += new - old
            n_clusters += (new > 0) - (old > 0)
            if commit:
                self.state.seat[r] = new
        gain += lgamma(moves + added) - lgamma(moves) - added * self.state.log_exposure
        gain += lgamma(seats) - lgamma(seats + added)
        gain += (n_clusters - self.state.n_clusters) * log(self.state.concentration)
        if n_clusters < min(self.fewest, self.state.n_clusters):
            return -INFINITY
        if commit:
            self.state.n_seats += added
            self.state.n_moves += added
            self.state.n_clusters = n_clusters
        return gain

    cdef void apply(self, Py_ssize_t p) noexcept nogil:
        cdef Py_ssize_t s, i, k, t, c, start, stop
        cdef Block block
        self.reseat(p, True)
        for t in range(self.since, self.until):
            if self.path[t] == self.now[t]:
                continue
            c = 0
            while self.tried[c] != self.path[t]:
                c += 1
            block = self.shifted(self.now[t], t, -1.0, self.own[t])
            block.value = self.state.value_of(block, t)
            self.state.at(self.now[t], t)[0] = block
            block = self.shifted(self.path[t], t, 1.0, self.cross[t, c])
            block.value = self.state.value_of(block, t)
            self.state.at(self.path[t], t)[0] = block
        for s in range(self.bounds[p], self.bounds[p + 1]):
            i, start, stop = self.stays[s, 0], self.stays[s, 1], self.stays[s, 2]
            self.state.stale[i] = self.grouped
            for t in range(start, stop):
                self.state.label[i, t] = self.path[t]
            for k in range(self.state.indptr[i], self.state.indptr[i + 1]):
                t = self.state.frame[k]
                if start <= t < stop and self.path[t] != self.now[t]:
                    self.state.stale[self.state.partner[k]] = True
