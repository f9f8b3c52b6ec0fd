"""Passes over the contacts of a range of nodes. Ranges can run side by side."""

import numpy as np

from libc.math cimport sqrtf
from libc.stdint cimport int32_t, int64_t

from ..._numerics._simd cimport AHEAD, prefetch

# Smaller shares of the largest value would vanish from sums in single precision.
cdef double LEAST = 1e-15


def copy_rows(
    contacts,
    const int64_t[::1] begins,
    const int32_t[::1] columns,
    const double[::1] data,
    const int32_t[::1] origin,
    Py_ssize_t start,
    Py_ssize_t stop,
):
    """Fill in each cell's entries, from the row of a matrix that `begins` there.

    Node j has the cell `origin[j] + t` in frame t.
    """
    cdef const int64_t[::1] offsets = contacts.offsets, indptr = contacts.indptr
    cdef const int32_t[::1] frame = contacts.frame
    cdef int32_t[::1] other = contacts.other
    cdef float[::1] value = contacts.value
    cdef double unit = contacts.unit
    cdef Py_ssize_t cell, k, at
    with nogil:
        for cell in range(offsets[start], offsets[stop]):
            for k in range(indptr[cell], indptr[cell + 1]):
                at = begins[cell] + k - indptr[cell]
                other[k] = origin[columns[at]] + frame[cell]
                value[k] = max(data[at] / unit, LEAST)
    return ()


cdef inline float raised(float x, double power) noexcept nogil:
    return 1.0 if power == 0.0 else x if power == 1.0 else sqrtf(x)


def weigh_rows(
    contacts,
    double power,
    double damping,
    const float[::1] discount,
    float[::1] weight,
    double[::1] degree,
    Py_ssize_t start,
    Py_ssize_t stop,
):
    """Write the entries' weights, and the cells' degrees; exponents are 0, ½ or 1.

    Returns the sums of the squared weights of the entries; of those over their
    discounts; and of the squared weights of the pairs.
    """
    cdef const int64_t[::1] offsets = contacts.offsets, indptr = contacts.indptr
    cdef const int32_t[::1] node = contacts.node, other = contacts.other
    cdef const float[::1] value = contacts.value
    # By partner: the sum that damps, the weight so far, and the cell after its last.
    cdef double[:, ::1] pair = np.zeros((offsets.shape[0], 3))
    cdef int32_t[::1] partner = np.empty(
        np.diff(contacts.indptr[offsets[start : stop + 1]]).max(), dtype=np.int32
    )
    cdef double running = contacts.persistence
    # The further frames that a tie is expected to last, as far as there are any.
    cdef double ahead = running / max(1.0 - running, 1.0 / len(contacts.gap))
    cdef bint discounted = discount is not None
    cdef Py_ssize_t i, cell, k, j, first, last
    cdef double entries = 0.0, gatherings = 0.0, pairs = 0.0, total, w, whole
    with nogil:
        for i in range(start, stop):
            first, last = indptr[offsets[i]], indptr[offsets[i + 1]]
            for k in range(first, last):
                if k + AHEAD < other.shape[0]:
                    prefetch(&node[other[k + AHEAD]])
                j = partner[k - first] = node[other[k]]
                weight[k] = raised(value[k], power)
                pair[j, 0] += (1.0 - running) * weight[k]
            for cell in range(offsets[i], offsets[i + 1]):
                total = 0.0
                for k in range(indptr[cell], indptr[cell + 1]):
                    j = partner[k - first]
                    pair[j, 0] += running * weight[k]
                    whole = pair[j, 0] + (pair[j, 2] == cell > 0) * ahead * weight[k]
                    whole, pair[j, 2] = weight[k] / raised(whole, damping), cell + 1
                    weight[k] = whole * discount[k] if discounted else whole
                    w = weight[k]
                    gatherings += w * whole
                    pair[j, 1] += w
                    total += w
                    entries += w * w
                degree[cell] = total
            for k in range(last - first):
                j = partner[k]
                pairs += pair[j, 1] * pair[j, 1]
                pair[j, 0] = pair[j, 1] = pair[j, 2] = 0.0
    return entries, gatherings, pairs


cdef class Triangles:
    """Counts the partners that two cells share, in one frame or across two."""

    cdef const int64_t[::1] indptr
    cdef const int32_t[::1] node, other
    # The cell that each cell was last marked as a partner of.
    cdef int32_t[::1] mark

    def __init__(self, contacts):
        self.indptr, self.other = contacts.indptr, contacts.other
        self.node = contacts.node
        self.mark = np.full(len(contacts.node), -1, dtype=np.int32)

    cdef inline bint follows(self, Py_ssize_t cell) noexcept nogil:
        return 0 < cell < self.node.shape[0] and self.node[cell] == self.node[cell - 1]

    cdef inline Py_ssize_t shared(self, int32_t cell, Py_ssize_t mate) noexcept nogil:
        cdef Py_ssize_t k, n = 0
        for k in range(self.indptr[mate], self.indptr[mate + 1]):
            n += self.mark[self.other[k]] == cell
        return n

    def closure(self, const int64_t[::1] cells):
        """Return the (2, 2, n) closed and possible triangles at some cells' entries.

        In the second half, the side opposite to the cell is from the next frame.
        """
        n_entries = np.diff(self.indptr)[cells].sum()
        cdef double[:, :, ::1] sums = np.zeros((2, 2, n_entries))
        cdef Py_ssize_t a, cell, k, mate, n = 0
        with nogil:
            for a in range(cells.shape[0]):
                cell = cells[a]
                for k in range(self.indptr[cell], self.indptr[cell + 1]):
                    mate = self.other[k]
                    self.mark[mate] = cell
                    if self.follows(mate + 1):
                        self.mark[mate + 1] = cell
                for k in range(self.indptr[cell], self.indptr[cell + 1]):
                    mate = self.other[k]
                    sums[0, 0, n] = self.shared(cell, mate)
                    sums[0, 1, n] = self.indptr[mate + 1] - self.indptr[mate] - 1
                    if self.follows(mate + 1):
                        sums[1, 0, n] = self.shared(cell, mate + 1)
                        sums[1, 1, n] = self.others(mate + 1, self.node[cell])
                    n += 1
        return np.asarray(sums)

    cdef inline Py_ssize_t others(self, Py_ssize_t cell, int32_t node) noexcept nogil:
        cdef Py_ssize_t k, n = 0
        for k in range(self.indptr[cell], self.indptr[cell + 1]):
            n += self.node[self.other[k]] != node
        return n

    def count(self, float[::1] common, Py_ssize_t start, Py_ssize_t stop):
        """Write the common partners of each entry of a range of cells."""
        cdef Py_ssize_t cell, k
        with nogil:
            for cell in range(start, stop):
                for k in range(self.indptr[cell], self.indptr[cell + 1]):
                    self.mark[self.other[k]] = cell
                for k in range(self.indptr[cell], self.indptr[cell + 1]):
                    common[k] = self.shared(cell, self.other[k])
        return ()
