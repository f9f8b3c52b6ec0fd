from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int16_t, int32_t, int64_t, uint32_t


cdef extern from "_lanes.h" nogil:
    ctypedef struct Tables:
        const int64_t* offsets
        const uint32_t* entries
        const double* values
        const double* activity
        const int32_t* slots
        const int16_t* labels
        float* frame
        const float* pair
        const float* edge
        ptrdiff_t width, n_ways
        int64_t n_entries
        int shift

    ctypedef struct Chain:
        const float* steps_from "from"
        const float* steps_into "into"
        const float* noise
        float* work
        ptrdiff_t period, cursor, n, width
        float temperature, rarest

    void fill_frames(
        const Tables*, const double* sizes, ptrdiff_t stride, ptrdiff_t n_snapshots,
        ptrdiff_t n,
    )
    void score_cells(const Tables*, int64_t first, int64_t last, float* out)
    void choose_path(
        Chain*, float* scores, ptrdiff_t length, const int16_t* current,
        const float* entry, const float* leave, int16_t* path,
    )
    void draw_path(
        const Chain*, float* scores, ptrdiff_t length, const float* entry,
        const float* leave, const float* uniform, int16_t* path,
    )
