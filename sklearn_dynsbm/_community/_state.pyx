"""Labels and their sums by cluster and frame, for fixed rates and fresh contacts."""

import numpy as np


cdef class State:
    """What movers read and update. The arrays are shared with the caller.

    `seats` counts each cluster's stays, and `dirty` marks the nodes whose partners have
    changed cluster. Clusters without a seat are free for new groups.
    """

    def __init__(self, contacts, weight, activity, labels, blocks, seats, dirty, prior):
        self.indptr, self.partner = contacts.indptr, contacts.partner
        self.frame, self.log_gap = contacts.frame, contacts.log_gap
        self.first, self.last = contacts.first, contacts.last
        self.bipartite = contacts.sign is not None
        self.sign = contacts.sign if self.bipartite else np.empty(0)
        self.weight, self.activity = weight, activity
        self.label, self.block, self.seat, self.stale = labels, blocks, seats, dirty
        self.n_seats, self.n_clusters = seats.sum(), np.count_nonzero(seats)
        self.n_moves = self.n_seats - np.count_nonzero(contacts.first < contacts.last)
        self.prior_moves, self.log_exposure = prior.moves, np.log(prior.exposure)
        self.opens, self.lasting = contacts.openings(), prior.lasting
        self.concentration = prior.concentration

    def set_odds(self, double[::1] odds):
        """Set, by frame, the odds of an inner meeting times the total mass."""
        cdef Py_ssize_t r, t
        self.odds = odds
        with nogil:
            for r in range(self.block.shape[0]):
                for t in range(self.block.shape[1]):
                    self.at(r, t).value = self.value_of(self.at(r, t)[0], t)


def sum_blocks(
    const int32_t[:, ::1] labels,
    const float[:, ::1] activity,
    const double[:, ::1] inner,
    const double[::1] sign,
    Py_ssize_t n_clusters,
):
    """Return the (K, F, 4) blocks, without values, and the seats of each cluster."""
    cdef double[:, :, ::1] blocks = np.zeros((n_clusters, labels.shape[1], 4))
    cdef int64_t[::1] seats = np.zeros(n_clusters, dtype=np.int64)
    cdef bint bipartite = sign is not None
    cdef Py_ssize_t i, t
    cdef Block* block
    cdef double mass
    with nogil:
        for i in range(labels.shape[0]):
            for t in range(labels.shape[1]):
                if labels[i, t] >= 0:
                    block, mass = <Block*> &blocks[labels[i, t], t, 0], activity[i, t]
                    block.mass += mass
                    block.spread += mass * (sign[i] if bipartite else mass)
                    block.inner += 0.5 * inner[i, t]
                    seats[labels[i, t]] += t == 0 or labels[i, t] != labels[i, t - 1]
    return np.asarray(blocks), np.asarray(seats)
