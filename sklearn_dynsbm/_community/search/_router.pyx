"""Lift a piece out of its cluster, and give it its best path through time.

That proposes merges, splits and moves of groups, each for the span of time that pays.
The prices of moves and seats are rough, as the objective has the last word.
"""

import numpy as np

from libc.math cimport INFINITY, log
from libc.stdint cimport int32_t, int64_t

from ..model._cells cimport Slot
from ._placer cimport Placer


cdef inline double crowd(double seats) noexcept nogil:
    return seats * log(seats) if seats > 1e-9 else 0.0


cdef class Router(Placer):
    """Moves the nodes of a collapsed graph, whose labels are sure.

    Clusters from `vacant` on are empty, and each costs `founding` while it is not.
    """

    cdef Slot[:, ::1] placed
    cdef const double[::1] loops, seats, switching, bond
    cdef const int64_t[::1] link_indptr
    cdef const int32_t[::1] linked
    cdef double[:, ::1] taken
    cdef int64_t[::1] n_cells
    cdef int32_t[::1] seen, path
    cdef int32_t[:, ::1] came
    cdef double[::1] score
    cdef double founding, neighbours
    cdef Py_ssize_t vacant, fresh

    def __init__(self, pieces, labels, tables, width, vacant, founding, neighbours):
        super().__init__(pieces.graph, labels, tables, width)
        self.placed, self.loops, self.seats = labels, pieces.loops, pieces.graph.seats
        self.switching, self.bond = pieces.switching, pieces.links.data
        self.link_indptr = pieces.links.indptr.astype(np.int64)
        self.linked = pieces.links.indices.astype(np.int32)
        self.vacant, self.founding, self.neighbours = vacant, founding, neighbours
        n_frames, cluster = len(self.odds), labels["cluster"][:, 0]
        keys = pieces.graph.frame.astype(np.int64) * self.n_clusters + cluster
        taken = np.bincount(keys, pieces.graph.seats, n_frames * self.n_clusters)
        self.taken = taken.reshape(n_frames, -1)
        seated = cluster[pieces.graph.seats > 0]
        self.n_cells = np.bincount(seated, minlength=self.n_clusters)
        self.seen = np.zeros(self.n_clusters + 1, dtype=np.int32)
        self.path = np.zeros(n_frames, dtype=np.int32)
        self.came = np.zeros((n_frames, self.room), dtype=np.int32)
        self.score = np.zeros(self.room)

    def route(self, const int64_t[::1] pieces, int32_t[::1] wanted, bint move):
        """Return what each piece gains by its best other path, written to `wanted`.

        With `move`, those that gain take that path at once.
        """
        cdef double[::1] gains = np.full(pieces.shape[0], -np.inf)
        cdef Py_ssize_t a, u
        with nogil:
            for a in range(pieces.shape[0]):
                self.gather(pieces[a])
                self.choose()
                if self.n_tried < 2:
                    continue
                self.evaluate(&self.loops[self.cell])
                self.add_prices()
                gains[a] = self.best_path()
                for u in range(self.life):
                    wanted[self.cell + u] = self.tried[self.path[u]]
                if move and gains[a] > 0.0:
                    self.move()
        return np.asarray(gains)

    cdef inline Py_ssize_t home(self, Py_ssize_t u) noexcept nogil:
        return self.placed[self.cell + u, 0].cluster

    cdef void choose(self) noexcept nogil:
        """Try a piece's own cluster, a new one, and those it is most tied to."""
        cdef Py_ssize_t u, a, k, n = 0, size = 0
        for u in range(self.life):
            self.consider(self.home(u))
            size += self.seats[self.cell + u] > 0.0
        self.fresh = -1
        if self.vacant < self.n_clusters and size < self.n_cells[self.home(0)]:
            self.consider(self.vacant)
            self.fresh = self.place[self.vacant]
        for a in range(self.ends[self.life]):
            k = self.seen[n] = self.met[a]
            n += self.pull[k] == 0.0
            self.pull[k] += self.met_weight[a]
        for a in range(
            self.link_indptr[self.cell], self.link_indptr[self.cell + self.life]
        ):
            k = self.seen[n] = self.placed[self.linked[a], 0].cluster
            n += self.pull[k] == 0.0
            self.pull[k] += self.bond[a]
        self.admit(&self.seen[0], n, &self.pull[0])
        for a in range(n):
            self.pull[self.seen[a]] = 0.0
        # A piece without ties has the largest clusters to go to.
        for k in range(min(self.vacant, 2)):
            if self.n_cells[k]:
                self.consider(k)

    cdef inline double meeting(
        self, Py_ssize_t u, double mass, double spread
    ) noexcept nogil:
        """Return the weight expected by chance between a cell and some mass."""
        cdef double pairs = self.mass[self.cell + u] * mass
        if self.bipartite:
            pairs = 0.5 * (pairs - self.spread[self.cell + u] * spread)
        return self.base[self.since + u] * pairs

    cdef void add_prices(self) noexcept nogil:
        """Add to the gains the seats, the members' moves, and a new cluster."""
        cdef Py_ssize_t u, c, a, cell
        cdef double taken
        if self.fresh >= 0:
            self.found()
        for u in range(self.life):
            cell = self.cell + u
            for c in range(self.n_tried):
                taken = self.taken[self.since + u, self.tried[c]]
                taken -= self.own[u, c] * self.seats[cell]
                self.gain[u, c] += crowd(taken + self.seats[cell]) - crowd(taken)
            for a in range(self.link_indptr[cell], self.link_indptr[cell + 1]):
                c = self.place[self.placed[self.linked[a], 0].cluster]
                if c >= 0:
                    self.gain[u, c] += self.bond[a]

    cdef void found(self) noexcept nogil:
        """Give a new cluster its parent's neighbours, and the parent as one more."""
        cdef Py_ssize_t u, a, c, k, last = self.log_near.shape[0] - 1
        cdef double seen = 1.0, expected = 1.0, gain
        for u in range(self.life):
            seen += self.cross[u, self.place[self.home(u)]]
            expected += self.rest(u)
        for u in range(self.life):
            c, k = self.place[self.home(u)], min(self.home(u), last)
            gain = self.cross[u, c] * log(seen / expected)
            gain = self.neighbours * (gain - self.rest(u) * (seen / expected - 1.0))
            gain -= self.mass[self.cell + u] * self.crowding[self.since + u, k, 0]
            gain -= self.spread[self.cell + u] * self.crowding[self.since + u, k, 1]
            for a in range(self.ends[u], self.ends[u + 1]):
                gain += self.met_weight[a] * self.log_near[k, min(self.met[a], last)]
            self.gain[u, self.fresh] += gain

    cdef inline double rest(self, Py_ssize_t u) noexcept nogil:
        """Return the weight that a cell has by chance with the rest of its cluster."""
        cdef Py_ssize_t c = self.place[self.home(u)], cell = self.cell + u
        cdef double mass = self.block(u, c).mass - self.mass[cell]
        cdef double spread = self.block(u, c).spread - self.spread[cell]
        return max(self.meeting(u, mass, spread), 0.0)

    cdef double best_path(self) noexcept nogil:
        """Write to `path` the best path other than the piece's; return its gain."""
        cdef Py_ssize_t u, c, best = -1
        cdef double gain, top = -INFINITY
        # Viterbi does not see the price of a cluster, so steady paths are tried too.
        for c in range(self.n_tried):
            for u in range(self.life):
                self.path[u] = c
            gain = self.path_gain()
            if gain > top:
                best, top = c, gain
        self.viterbi()
        gain = self.path_gain()
        if gain > top or best < 0:
            return gain
        for u in range(self.life):
            self.path[u] = best
        return top

    cdef void viterbi(self) noexcept nogil:
        cdef Py_ssize_t u, c, best = 0, before
        cdef double switched
        for c in range(self.n_tried):
            self.score[c] = 0.0
        for u in range(self.life):
            switched, before = self.score[best] - self.switching[self.cell + u], best
            best = 0
            for c in range(self.n_tried):
                self.came[u, c] = before if switched > self.score[c] else c
                self.score[c] = max(self.score[c], switched) + self.gain[u, c]
                if self.score[c] > self.score[best]:
                    best = c
        for u in range(self.life - 1, -1, -1):
            self.path[u] = best
            best = self.came[u, best]

    cdef double path_gain(self) noexcept nogil:
        cdef Py_ssize_t u, c, n_changed = 0
        cdef double gain = 0.0
        for c in range(self.n_tried):
            self.score[c] = self.n_cells[self.tried[c]]
        for u in range(self.life):
            c = self.place[self.home(u)]
            gain += self.gain[u, self.path[u]] - self.gain[u, c]
            if u:
                gain += self.switching[self.cell + u] * (
                    (self.home(u) != self.home(u - 1))
                    - <int> (self.path[u] != self.path[u - 1])
                )
            if self.seats[self.cell + u] > 0.0 and c != self.path[u]:
                self.score[c] -= 1
                self.score[self.path[u]] += 1
                n_changed += 1
        for c in range(self.n_tried):
            gain += self.founding * (
                (self.n_cells[self.tried[c]] > 0) - <int> (self.score[c] > 0)
            )
        return gain if n_changed else -INFINITY

    cdef void move(self) noexcept nogil:
        cdef Py_ssize_t u
        for u in range(self.life):
            self.seat(u, self.place[self.home(u)], -1)
            self.seat(u, self.path[u], 1)
            self.placed[self.cell + u, 0].cluster = self.tried[self.path[u]]
        if self.fresh >= 0 and self.n_cells[self.vacant]:
            self.vacant += 1

    cdef inline void seat(self, Py_ssize_t u, Py_ssize_t c, int sign) noexcept nogil:
        self.shift(u, c, sign, self.loops[self.cell + u])
        self.taken[self.since + u, self.tried[c]] += sign * self.seats[self.cell + u]
        self.n_cells[self.tried[c]] += sign * (self.seats[self.cell + u] > 0.0)
