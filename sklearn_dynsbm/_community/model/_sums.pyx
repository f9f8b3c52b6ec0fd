"""Sums over soft labels, for a range of nodes. Ranges can run side by side."""

import numpy as np

from libc.stdint cimport int32_t, int64_t

from ..._numerics._simd cimport AHEAD, prefetch
from ._cells cimport N_SLOTS, Slot


def sum_cells(
    graph,
    const Slot[:, ::1] labels,
    Py_ssize_t n_frames,
    Py_ssize_t n_clusters,
    Py_ssize_t n_near,
    Py_ssize_t start,
    Py_ssize_t stop,
):
    """Return the sums by frame and cluster, those between clusters, and the modes.

    The first are mass, spread, inner weight, size and seats. Only the first `n_near`
    clusters are told apart in the second, which has each edge from one end.
    """
    cdef const int64_t[::1] offsets = graph.offsets, indptr = graph.indptr
    cdef const int32_t[::1] frame = graph.frame, other = graph.other
    cdef const float[::1] weight = graph.weight
    cdef const double[::1] mass = graph.mass, spread = graph.spread, seats = graph.seats
    cdef double[:, :, ::1] sums = np.zeros((n_frames, n_clusters, 5))
    cdef double[:, ::1] between = np.zeros((n_near + 1, n_near + 1))
    cdef int64_t[::1] n_modes = np.zeros(n_clusters, dtype=np.int64)
    # A cell's weight with each cluster, and the clusters for which it has any.
    cdef double[::1] pull = np.zeros(n_clusters)
    cdef int32_t[::1] met = np.empty(n_clusters + 1, dtype=np.int32)
    cdef Py_ssize_t cell, k, s, a, r, n
    cdef const Slot* theirs
    cdef double* block
    cdef double* row
    cdef double q
    cdef bint signed_mass = graph.bipartite
    with nogil:
        for cell in range(offsets[start], offsets[stop]):
            n = 0
            for k in range(indptr[cell], indptr[cell + 1]):
                if k + AHEAD < other.shape[0]:
                    prefetch(&labels[min(other[k + AHEAD], cell), 0])
                if other[k] > cell:
                    continue
                theirs = &labels[other[k], 0]
                for a in range(N_SLOTS):
                    if theirs[a].proba == 0.0:
                        break
                    r = met[n] = theirs[a].cluster
                    n += pull[r] == 0.0
                    pull[r] += <double> weight[k] * theirs[a].proba
            n_modes[labels[cell, 0].cluster] += 1
            for s in range(N_SLOTS):
                r, q = labels[cell, s].cluster, labels[cell, s].proba
                if q == 0.0:
                    break
                row = &between[min(r, n_near), 0]
                for a in range(n):
                    row[min(met[a], n_near)] += q * pull[met[a]]
                block = &sums[frame[cell], r, 0]
                block[0] += q * mass[cell]
                block[1] += (q if signed_mass else q * q) * spread[cell]
                block[2] += q * pull[r]
                block[3] += q
                block[4] += q * seats[cell]
            for a in range(n):
                pull[met[a]] = 0.0
    return np.asarray(sums), np.asarray(between), np.asarray(n_modes)
