from libc.stdint cimport int32_t, int64_t

from ..model._cells cimport Block, Slot


cdef class Placer:
    cdef const int64_t[::1] offsets, indptr
    cdef const int32_t[::1] frame, other
    cdef const float[::1] weight
    cdef const double[::1] mass, spread, odds, base
    cdef const double[:, ::1] log_near, excess
    cdef const double[:, :, ::1] crowding
    cdef const Slot[:, ::1] labels
    cdef double[:, :, ::1] blocks
    cdef double scale
    cdef bint bipartite, neighbourly
    cdef Py_ssize_t n_clusters, width, room
    # The node at hand: its first cell and frame, and its number of cells.
    cdef Py_ssize_t cell, since, life
    # The clusters that it meets in each cell, from `ends[u]` to `ends[u + 1]`.
    cdef int64_t[::1] ends
    cdef int32_t[::1] met
    cdef double[::1] met_weight, pull
    # The clusters that it is tried in, no more than `room`; their rows of `log_near`;
    # and by cluster its place among those, or -1.
    cdef Py_ssize_t n_tried
    cdef int32_t[::1] tried, near, place
    # By cell and tried cluster: its weight with it, its share in it, and its gain.
    cdef double[:, ::1] cross, own, gain

    cdef void gather(self, Py_ssize_t i) noexcept nogil
    cdef void admit(self, int32_t* clusters, Py_ssize_t n, double* rank) noexcept nogil
    cdef void evaluate(self, const double* loops) noexcept nogil

    cdef inline void consider(self, Py_ssize_t cluster) noexcept nogil:
        if self.place[cluster] < 0 and self.n_tried < self.room:
            self.tried[self.n_tried], self.place[cluster] = cluster, self.n_tried
            self.n_tried += 1

    cdef inline Block* block(self, Py_ssize_t u, Py_ssize_t c) noexcept nogil:
        return <Block*> &self.blocks[self.since + u, self.tried[c], 0]

    cdef inline double spread_share(self, double share) noexcept nogil:
        # A spread that is the square of a mass takes the square of a share of it.
        return share if self.bipartite else share * abs(share)

    cdef inline void shift(
        self, Py_ssize_t u, Py_ssize_t c, double share, double loop
    ) noexcept nogil:
        cdef Block* block = self.block(u, c)
        block.mass += share * self.mass[self.cell + u]
        block.spread += self.spread_share(share) * self.spread[self.cell + u]
        block.inner += share * (self.cross[u, c] + loop)
