"""Sums of residuals over a sample of nodes, given one cluster for each cell."""

import numpy as np

from libc.stdint cimport int32_t, int64_t


def window_squares(
    data,
    const int32_t[::1] cluster,
    const int64_t[::1] nodes,
    const double[:, :, ::1] reach,
    const double[:, ::1] counted,
    const double[:, ::1] home,
    Py_ssize_t n_levels,
):
    """Sum the residuals of nodes' weights to other clusters over 1, 2, 4... frames.

    Cluster k is in bin k modulo their number. A cell's degree is shared out in
    proportion to `reach` (frame, cluster, bin), less its own cluster's part that was
    `counted` there, and to `home`. Returns, by level, the squared residuals and their
    Poisson variance; and then both with each node's mean taken out.
    """
    graph = data.graph
    cdef const int64_t[::1] offsets = graph.offsets, indptr = graph.indptr
    cdef const int32_t[::1] frame = graph.frame, other = graph.other
    cdef const float[::1] weight = graph.weight
    cdef const double[::1] mass = graph.mass, degree = data.degree
    cdef Py_ssize_t n_bins = reach.shape[2], last = reach.shape[1] - 1
    # By window: the residual in each bin, then their variance, and then the mass.
    cdef double[:, ::1] rows = np.zeros((reach.shape[0], n_bins + 2))
    cdef double[::1] whole = np.zeros(n_bins + 2)
    cdef double[:, ::1] sums = np.zeros((4, n_levels))
    cdef Py_ssize_t a, cell, t, b, k, own, level, since, until
    cdef double total, share
    with nogil:
        for a in range(nodes.shape[0]):
            whole[:] = 0.0
            for cell in range(offsets[nodes[a]], offsets[nodes[a] + 1]):
                t, own = frame[cell], cluster[cell]
                total = home[t, own] - counted[t, own]
                for b in range(n_bins):
                    rows[t, b] = reach[t, min(own, last), b]
                    total += rows[t, b]
                rows[t, own % n_bins] -= counted[t, own]
                rows[t, n_bins], rows[t, n_bins + 1] = 0.0, mass[cell]
                for b in range(n_bins):
                    share = max(rows[t, b], 0.0) / total if total > 0.0 else 0.0
                    rows[t, b] = -degree[cell] * share
                    rows[t, n_bins] += degree[cell] * share * (1.0 - share)
                for k in range(indptr[cell], indptr[cell + 1]):
                    if cluster[other[k]] != own:
                        rows[t, cluster[other[k]] % n_bins] += weight[k]
                for b in range(n_bins + 2):
                    whole[b] += rows[t, b]
            since = frame[offsets[nodes[a]]]
            until = frame[offsets[nodes[a] + 1] - 1] + 1
            for level in range(n_levels):
                for t in range(since, until):
                    share = rows[t, n_bins + 1] / whole[n_bins + 1]
                    sums[1, level] += rows[t, n_bins]
                    sums[3, level] += rows[t, n_bins] * (1.0 - share)
                    for b in range(n_bins):
                        total = rows[t, b] - share * whole[b]
                        sums[0, level] += rows[t, b] * rows[t, b]
                        sums[2, level] += total * total
                    for b in range(n_bins + 2):
                        total = rows[t // 2, b] if t % 2 and t > since else 0.0
                        rows[t // 2, b] = total + rows[t, b]
                since, until = since // 2, (until + 1) // 2
    return np.asarray(sums)


def pair_means(
    graph,
    const int32_t[::1] cluster,
    const double[::1] base,
    const double[:, ::1] near,
    const double[:, ::1] lift,
    const int64_t[:, ::1] pairs,
):
    """Return the (2, 2, n) expected weights of (2, n) pairs of nodes, over all frames.

    They are the sum and that of the squares of its terms, first while the two are in
    different clusters and then while they are together. The rate by unit of mass is
    `base` times `near`, or times `lift`.
    """
    cdef const int64_t[::1] offsets = graph.offsets
    cdef const int32_t[::1] frame = graph.frame
    cdef const double[::1] mass = graph.mass
    cdef double[:, :, ::1] sums = np.zeros((2, 2, pairs.shape[1]))
    cdef Py_ssize_t p, i, j, u, v, t, same, last = near.shape[0] - 1
    cdef double x
    with nogil:
        for p in range(pairs.shape[1]):
            i, j = pairs[0, p], pairs[1, p]
            u, v = offsets[i], offsets[j]
            t = max(frame[u], frame[v])
            u, v = u + t - frame[u], v + t - frame[v]
            while u < offsets[i + 1] and v < offsets[j + 1]:
                x, same = base[t] * mass[u] * mass[v], cluster[u] == cluster[v]
                if same:
                    x *= lift[t, cluster[u]]
                else:
                    x *= near[min(cluster[u], last), min(cluster[v], last)]
                sums[same, 0, p] += x
                sums[same, 1, p] += x * x
                u, v, t = u + 1, v + 1, t + 1
    return np.asarray(sums)
