"""Split-merge moves by sequential allocation (Dahl, 2003), for both partitions.

A split deals a cluster's items between two anchors, one at a time, and a merge undoes
it. Effects are proposed from Laplace approximations. A merge must also find the
probability of the allocation that it undoes; as that is at most one, most merges are
refused before it is computed. ``margin`` is the log acceptance ratio so far, less the
log of the uniform draw that it must beat.
"""

import numpy as np

from libc.math cimport log
from libc.stdint cimport int32_t, int64_t
from scipy.special.cython_special cimport gammaln

from ._blocks cimport Blocks, Move
from ._chain cimport Clusters


cdef double log_split_prior(
    Clusters clusters, double size_a, double size_b
) noexcept nogil:
    """The prior odds of two clusters against their union."""
    return (
        log(clusters.concentration)
        + gammaln(size_a) + gammaln(size_b) - gammaln(size_a + size_b)
    )


cdef class SplitMerge(Move):
    """The workspace of a proposal on one of a chain's partitions.

    ``items`` are those of the clusters in question, anchors first, and ``marks`` holds
    the side of each; between proposals it is all zero. ``sides`` are the sizes of the
    two sides so far, and ``log_proposal`` the log-probability of that allocation.
    """

    def __init__(self, Blocks state, Clusters clusters):
        super().__init__(state)
        self.items = np.empty(len(clusters.labels) + 1, dtype=np.int64)
        self.marks = np.zeros(len(clusters.labels), dtype=np.int32)
        self.outcomes = np.zeros((2, 2), dtype=np.int64)

    def counts(self):
        """Return the numbers accepted and proposed, of splits and of merges."""
        return list(map(tuple, np.asarray(self.outcomes).tolist()))

    cdef int propose(self) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef bint record(self, Py_ssize_t move, bint accepted) noexcept nogil:
        self.outcomes[move, 0] += accepted
        self.outcomes[move, 1] += 1
        return accepted

    cdef int collect(
        self, Clusters clusters, Py_ssize_t i, Py_ssize_t j
    ) except -1 nogil:
        cdef int32_t a = clusters.labels[i], b = clusters.labels[j], label
        cdef const int32_t *labels = &clusters.labels[0]
        cdef int64_t *items = &self.items[0]
        cdef Py_ssize_t item, n = 2
        items[0], items[1] = i, j
        # Without a branch: each item is written, and kept if it belongs.
        for item in range(clusters.labels.shape[0]):
            label, items[n] = labels[item], item
            n += ((label == a) | (label == b)) & (item != i) & (item != j)
        self.n_items = n
        return self.state.spend(clusters.labels.shape[0])
