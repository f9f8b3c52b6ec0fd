"""Products of a sparse matrix with a tall dense one, a span of rows at a time."""

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int32_t, int64_t


cdef extern from "_products.h" nogil:
    ctypedef struct Csr:
        const int64_t* indptr
        const int32_t* indices
        const float* data
        int64_t n_entries

    void multiply_rows(
        const Csr*, ptrdiff_t n_rows, ptrdiff_t width, bint transposed, float* own,
        float* other,
    )


def add_product(
    const int64_t[::1] indptr,
    const int32_t[::1] indices,
    const float[::1] data,
    bint transposed,
    float[:, ::1] own,
    float[:, ::1] other,
):
    """Add A @ other to `own`, or if `transposed`, A.T @ own to `other`.

    `indptr` may be a span of a matrix's offsets, and `own` has a row for each row in
    it. Both dense arrays have the same width, a multiple of 8.
    """
    if indices.shape[0] == 0 or own.shape[0] == 0:
        return
    cdef Csr matrix = Csr(&indptr[0], &indices[0], &data[0], indices.shape[0])
    with nogil:
        multiply_rows(
            &matrix, own.shape[0], own.shape[1], transposed, &own[0, 0], &other[0, 0]
        )
