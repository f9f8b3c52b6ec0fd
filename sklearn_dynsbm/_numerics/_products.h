/* Products of a CSR matrix with a dense one, whose rows have `width` floats, a
 * multiple of 8. */
#include <stddef.h>
#include "_simd.h"

typedef struct {
    const int64_t *indptr;
    const int32_t *indices;
    const float *data;
    int64_t n_entries;
} Csr;

/* `n` is a constant, so one row of `own` stays in registers. The rows of `other` are
 * reached at random: read into `own`, or if `transposed` added to from it. */
INLINE void multiply_lanes(
    const Csr *a, ptrdiff_t n_rows, ptrdiff_t width, int n,
    int transposed, float *own, float *other)
{
    const int32_t *indices = a->indices;
    const float *data = a->data;
    const int64_t last_to_prefetch = a->n_entries - DYNSBM_AHEAD / 2;
    for (ptrdiff_t i = 0; i < n_rows; i++, own += width) {
        const int64_t end = a->indptr[i + 1];
        lanes held[4];
        for (int k = 0; k < n; k++)
            held[k] = AT(own + k * LANES);
        for (int64_t e = a->indptr[i]; e < end; e++) {
            float *row = other + indices[e] * width;
            const float value = data[e];
            if (e < last_to_prefetch) {
                const float *soon = other + indices[e + DYNSBM_AHEAD / 2] * width;
                DYNSBM_PREFETCH(soon);
                DYNSBM_PREFETCH(soon + n * LANES - 1);
            }
            for (int k = 0; k < n; k++)
                if (transposed)
                    AT(row + k * LANES) += held[k] * value;
                else
                    held[k] += AT(row + k * LANES) * value;
        }
        for (int k = 0; k < n && !transposed; k++)
            AT(own + k * LANES) = held[k];
    }
}

#define MULTIPLY(n)                                                            \
    if (transposed)                                                            \
        multiply_lanes(a, n_rows, width, n, 1, own + at, other + at);          \
    else                                                                       \
        multiply_lanes(a, n_rows, width, n, 0, own + at, other + at)

/* own += A other, or if `transposed`, other += A' own. */
DYNSBM_CLONES static void multiply_rows(
    const Csr *a, ptrdiff_t n_rows, ptrdiff_t width, int transposed,
    float *own, float *other)
{
    for (ptrdiff_t at = 0; at < width; at += 4 * LANES)
        switch ((width - at) / LANES) {
        case 1: MULTIPLY(1); break;
        case 2: MULTIPLY(2); break;
        case 3: MULTIPLY(3); break;
        default: MULTIPLY(4);
        }
}
