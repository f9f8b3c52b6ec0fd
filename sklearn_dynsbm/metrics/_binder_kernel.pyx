"""Counting loops over many partitions of the same items.

``rows[item, draw]`` names the item's cluster in that draw, and no two draws share a
name. ``table[name, k]`` counts the items of that cluster that a candidate puts in k.
"""

import numpy as np

from libc.stdint cimport int16_t, int32_t, int64_t

cdef extern from *:
    """
    #include "_simd.h"

    DYNSBM_CLONES
    static int32_t count_equal(const int16_t *a, const int16_t *b, Py_ssize_t n) {
        int32_t total = 0;
        for (Py_ssize_t start = 0; start < n; start += 32000) {
            /* A narrow sum keeps twice as many lanes busy. */
            int16_t part = 0;
            Py_ssize_t stop = n < start + 32000 ? n : start + 32000;
            for (Py_ssize_t i = start; i < stop; i++) part += a[i] == b[i];
            total += part;
        }
        return total;
    }
    """
    int32_t count_equal(const int16_t *a, const int16_t *b, Py_ssize_t n) nogil


def cross_tabulate(
    const int32_t[:, ::1] rows, const int64_t[::1] labels, int32_t[:, ::1] table
):
    """Add every item to the table."""
    cdef Py_ssize_t item, draw
    with nogil:
        for item in range(rows.shape[0]):
            for draw in range(rows.shape[1]):
                table[rows[item, draw], labels[item]] += 1


def reassign(
    const int32_t[:, ::1] rows,
    int64_t[::1] labels,
    int32_t[:, ::1] table,
    int64_t[::1] sizes,
):
    """Move each item to the column that lowers the loss most; count the moves."""
    cdef Py_ssize_t n_draws = rows.shape[1], width = table.shape[1]
    cdef Py_ssize_t item, draw, k, old, best, n_moves = 0
    cdef int64_t[::1] gains = np.empty(width, dtype=np.int64)
    cdef int64_t *gain = &gains[0]
    cdef const int32_t *counts
    with nogil:
        for item in range(rows.shape[0]):
            best = old = labels[item]
            gains[:] = 0
            for draw in range(n_draws):
                counts = &table[rows[item, draw], 0]
                for k in range(width):
                    gain[k] += counts[k]
            for k in range(width):
                gain[k] = 2 * gain[k] - n_draws * sizes[k]
            # The item's pair with itself was counted.
            gain[old] -= n_draws
            for k in range(width):
                if gain[k] > gain[best]:
                    best = k
            if best == old:
                continue
            for draw in range(n_draws):
                table[rows[item, draw], old] -= 1
                table[rows[item, draw], best] += 1
            sizes[old] -= 1
            sizes[best] += 1
            labels[item] = best
            n_moves += 1
    return n_moves


def fill_similarity(
    const int16_t[:, ::1] labels, Py_ssize_t start, Py_ssize_t stop, double[:, ::1] out
):
    """Give items start to stop, and each earlier one, their share of equal labels.

    ``labels`` is items by draws. Both triangles of ``out`` are written.
    """
    cdef Py_ssize_t n_draws = labels.shape[1], i, j
    with nogil:
        for j in range(stop):
            for i in range(max(start, j), stop):
                out[i, j] = out[j, i] = (
                    <double>count_equal(&labels[i, 0], &labels[j, 0], n_draws) / n_draws
                )
