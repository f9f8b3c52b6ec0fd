"""Sum a graph over sets of its cells, and cut such a sum by modularity."""

import numpy as np

from libc.stdint cimport int32_t, int64_t

from ..._numerics._simd cimport AHEAD, prefetch


def collapse_rows(
    graph,
    const int32_t[::1] set_of,
    const int32_t[::1] parent,
    const int64_t[::1] bounds,
    const int64_t[::1] members,
    Py_ssize_t start,
    Py_ssize_t stop,
):
    """Return the lengths, columns and weights of a range of sets' rows; and the loops.

    Set p has the cells `members[bounds[p]:bounds[p + 1]]`. With `parent`, only edges
    between sets of the same one are kept.
    """
    cdef const int64_t[::1] indptr = graph.indptr
    cdef const int32_t[::1] other = graph.other
    cdef const float[::1] weight = graph.weight
    cdef Py_ssize_t p, a, k, h, cell, first, n = 0, room = 1
    cdef bint restricted = parent is not None
    for a in range(bounds[start], bounds[stop]):
        room += indptr[members[a] + 1] - indptr[members[a]]
    cdef int64_t[::1] lengths = np.zeros(stop - start, dtype=np.int64)
    cdef int32_t[::1] columns = np.empty(room, dtype=np.int32)
    cdef float[::1] weights = np.empty(room, dtype=np.float32)
    cdef double[::1] loops = np.zeros(stop - start)
    cdef double[::1] total = np.zeros(bounds.shape[0])
    with nogil:
        for p in range(start, stop):
            first = n
            for a in range(bounds[p], bounds[p + 1]):
                if a + 8 < members.shape[0]:
                    prefetch(&indptr[members[a + 8]])
                    k = min(indptr[members[a + 4]], other.shape[0] - 1)
                    prefetch(&other[k])
                    prefetch(&weight[k])
                    cell = members[a + 2]
                    for k in range(
                        indptr[cell], min(indptr[cell + 1], indptr[cell] + AHEAD)
                    ):
                        prefetch(&set_of[other[k]])
                for k in range(indptr[members[a]], indptr[members[a] + 1]):
                    h = columns[n] = set_of[other[k]]
                    n += total[h] == 0.0
                    total[h] += weight[k]
            loops[p - start], a, n = total[p] / 2, n, first
            for k in range(first, a):
                h = columns[n] = columns[k]
                weights[n], total[h] = total[h], 0.0
                n += h != p and (not restricted or parent[h] == parent[p])
            lengths[p - start] = n - first
    return (
        np.asarray(lengths),
        np.array(columns[:n]),
        np.array(weights[:n]),
        np.asarray(loops),
    )


def move_by_modularity(
    rows,
    const double[::1] degree,
    const double[::1] price,
    double least,
    const int32_t[::1] order,
    int32_t[::1] pieces,
    double[::1] volume,
):
    """Move each row of `order` to the piece where it adds most to modularity.

    `price` is what a row pays for each unit of a piece's volume, and a move must gain
    the `least` share of its degree. Returns how many rows moved.
    """
    cdef const int64_t[::1] indptr = rows.indptr
    cdef const int32_t[::1] other = rows.other
    cdef const float[::1] weight = rows.weight
    cdef float[::1] votes = np.zeros(volume.shape[0], dtype=np.float32)
    cdef Py_ssize_t a, u, k, piece, best, home, n_moved = 0
    cdef double gain, top
    with nogil:
        for a in range(order.shape[0]):
            u = order[a]
            if a + 8 < order.shape[0] and other.shape[0]:
                prefetch(&indptr[order[a + 8]])
                k = min(indptr[order[a + 4]], other.shape[0] - 1)
                prefetch(&other[k])
                prefetch(&weight[k])
            for k in range(indptr[u], indptr[u + 1]):
                votes[pieces[other[k]]] += weight[k]
            best = home = pieces[u]
            top = votes[home] - price[u] * (volume[home] - degree[u])
            top += least * degree[u]
            votes[home] = 0.0
            for k in range(indptr[u], indptr[u + 1]):
                piece = pieces[other[k]]
                if votes[piece] > top and votes[piece] > 0.0:
                    gain = votes[piece] - price[u] * volume[piece]
                    if gain > top:
                        best, top = piece, gain
                votes[piece] = 0.0
            n_moved += best != home
            volume[home] -= degree[u]
            volume[best] += degree[u]
            pieces[u] = best
    return n_moved
