"""Follow each node's dyads through the snapshots, and add up what happens to them."""

import numpy as np

from libc.stdint cimport int32_t, int64_t


cdef class Summer:
    """An edge of snapshot t adds ``table[t, was it there at t - 1?]`` to its dyad.

    The snapshots are stacked in CSR form. That amount is multiplied by the edge's
    entry in `values`, unless there are none.
    """

    cdef const int64_t[::1] indptr
    cdef const int32_t[::1] indices
    cdef const double[::1] values
    cdef const double[:, :, ::1] table
    # For each partner: when it was last seen, then its sums with the present node.
    cdef double[:, ::1] running

    def __init__(self, indptr, indices, values, table):
        self.indptr, self.indices, self.values = indptr, indices, values
        self.table = table
        self.running = np.zeros(((len(indptr) - 1) // len(table), 1 + table.shape[2]))

    def add_nodes(self, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t n_entries):
        """Return CSR offsets, partners and sums for nodes that have so many edges.

        Calls must take the nodes in order. Dyads whose sums are zero are left out.
        """
        cdef int64_t[::1] offsets = np.zeros(stop - start + 1, dtype=np.int64)
        # One spare place lets entries be written before it is known if they count.
        cdef int32_t[::1] partners = np.empty(n_entries + 1, dtype=np.int32)
        cdef double[:, ::1] sums = np.empty((n_entries + 1, self.table.shape[2]))
        cdef Py_ssize_t i, n, end = 0
        with nogil:
            for i in range(start, stop):
                n = self.follow(i, &partners[end])
                end += self.flush(n, &partners[end], &sums[end, 0])
                offsets[i - start + 1] = end
        return np.asarray(offsets), np.asarray(partners[:end]), np.asarray(sums[:end])

    cdef Py_ssize_t follow(self, Py_ssize_t i, int32_t* partners) except -1 nogil:
        # List node i's partners, and return how many there are.
        cdef Py_ssize_t t, c, row, n = 0, n_sums = self.table.shape[2]
        # The stamps of different nodes are never adjacent, so none needs clearing.
        cdef double first = 2 + <double>i * (self.table.shape[0] + 1), value
        cdef double* running
        cdef const double* amounts
        cdef int64_t e
        for t in range(self.table.shape[0]):
            row = t * self.running.shape[0] + i
            for e in range(self.indptr[row], self.indptr[row + 1]):
                partners[n] = self.indices[e]
                running = &self.running[partners[n], 0]
                n += running[0] < first
                amounts = &self.table[t, running[0] == first + t - 1, 0]
                running[0] = first + t
                value = self.values[e] if self.values.shape[0] else 1
                for c in range(n_sums):
                    running[1 + c] += value * amounts[c]
        return n

    cdef Py_ssize_t flush(
        self, Py_ssize_t n, int32_t* partners, double* sums
    ) except -1 nogil:
        # Move the running sums out, and return how many partners have any.
        cdef Py_ssize_t k, c, n_kept = 0, n_sums = self.table.shape[2]
        cdef double* running
        cdef bint counts
        for k in range(n):
            running, counts = &self.running[partners[k], 1], False
            partners[n_kept] = partners[k]
            for c in range(n_sums):
                sums[n_kept * n_sums + c], running[c] = running[c], 0
                counts |= sums[n_kept * n_sums + c] != 0
            n_kept += counts
        return n_kept
