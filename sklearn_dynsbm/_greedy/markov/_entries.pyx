"""List each cell's edges, and what became of those it had a snapshot earlier."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t


cdef class EntryWriter:
    """Writes the entries of cells, in order, from stacked snapshots in CSR form."""

    cdef const int32_t[::1] cell_at
    cdef Py_ssize_t n_nodes
    cdef uint32_t n_stats, shift
    cdef uint32_t[::1] entries
    cdef double[::1] values
    cdef readonly int64_t size

    def __init__(self, cell_at, n_nodes, n_stats, shift, entries, values):
        self.cell_at = cell_at
        self.n_nodes, self.n_stats, self.shift = n_nodes, n_stats, shift
        self.entries = entries
        self.values = values
        self.size = 0

    def write(
        self,
        Adjacency outgoing not None,
        Adjacency incoming,
        const int32_t[::1] nodes,
        const int32_t[::1] slots,
        int64_t[::1] ends,
    ):
        """Append the entries of some cells, noting in `ends` where each one's end."""
        cdef Py_ssize_t c
        cdef bint directed = incoming is not None
        with nogil:
            for c in range(nodes.shape[0]):
                self._write_row(outgoing, nodes[c], slots[c], 0)
                if directed:
                    self._write_row(incoming, nodes[c], slots[c], self.n_stats)
                ends[c] = self.size

    cdef void _write_row(
        self, Adjacency edges, int32_t node, int32_t slot, uint32_t way
    ) noexcept nogil:
        cdef int64_t frame = <int64_t>(slot >> 1) * self.n_nodes, row = frame + node
        cdef int64_t now = edges.indptr[row], now_end = edges.indptr[row + 1]
        cdef int64_t old = 0, old_end = 0
        cdef bint returning = slot & 1
        cdef int32_t j, j_now, j_old, cell
        cdef uint32_t kind
        if returning:
            old = edges.indptr[row - self.n_nodes]
            old_end = edges.indptr[row - self.n_nodes + 1]
        while now < now_end or old < old_end:
            j_now = edges.indices[now] if now < now_end else self.n_nodes
            j_old = edges.indices[old] if old < old_end else self.n_nodes
            j = min(j_now, j_old)
            cell = self.cell_at[frame + j]
            if j_old == j:
                kind = KEPT if j_now == j else DELETED
            elif returning and self.cell_at[frame - self.n_nodes + j] >= 0:
                kind = CREATED
            else:
                kind = edges.kinds[now] if edges.kinds.shape[0] else FRESH
            if cell >= 0:
                self.entries[self.size] = (<uint32_t>cell << self.shift) | (way + kind)
                if self.values.shape[0]:
                    self.values[self.size] = edges.amounts[now]
                self.size += 1
            now += j_now == j
            old += j_old == j


cdef class Adjacency:
    """Stacked snapshots, as `Emission.entries` lists them."""

    cdef const int64_t[::1] indptr
    cdef const int32_t[::1] indices
    cdef const uint8_t[::1] kinds
    cdef const double[::1] amounts

    def __init__(self, indptr, indices, kinds, amounts):
        self.indptr, self.indices = indptr, indices
        self.kinds, self.amounts = kinds, amounts


def count_kinds(
    const int64_t[::1] offsets, const uint32_t[::1] entries, const double[::1] values,
    float[:, ::1] out,
):
    """Add up each cell's entries by kind. `out` has 2**shift columns."""
    cdef Py_ssize_t c
    cdef int64_t e
    with nogil:
        for c in range(out.shape[0]):
            for e in range(offsets[c], offsets[c + 1]):
                out[c, entries[e] & (out.shape[1] - 1)] += (
                    values[e] if values.shape[0] else 1
                )
