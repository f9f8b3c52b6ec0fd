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
    cdef Py_ssize_t cell, k, s, a, r
    cdef const Slot* theirs
    cdef double* block
    cdef double* row
    cdef double q, inner, w
    cdef bint signed_mass = graph.bipartite
    with nogil:
        for cell in range(offsets[start], offsets[stop]):
            n_modes[labels[cell, 0].cluster] += 1
            for s in range(N_SLOTS):
                r, q, inner = labels[cell, s].cluster, labels[cell, s].proba, 0.0
                if q == 0.0:
                    break
                row = &between[min(r, n_near), 0]
                for k in range(indptr[cell], indptr[cell + 1]):
                    if k + AHEAD < other.shape[0]:
                        prefetch(&labels[min(other[k + AHEAD], cell), 0])
                    if other[k] > cell:
                        continue
                    theirs = &labels[other[k], 0]
                    for a in range(N_SLOTS):
                        w = q * weight[k] * theirs[a].proba
                        if w == 0.0:
                            break
                        inner += w * (theirs[a].cluster == r)
                        row[min(theirs[a].cluster, n_near)] += w
                block = &sums[frame[cell], r, 0]
                block[0] += q * mass[cell]
                block[1] += (q if signed_mass else q * q) * spread[cell]
                block[2] += inner
                block[3] += q
                block[4] += q * seats[cell]
    return np.asarray(sums), np.asarray(between), np.asarray(n_modes)
