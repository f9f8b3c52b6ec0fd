/* One row of the product of a sparse matrix of counts with a dense matrix. */
#ifndef DYNSBM_GATHER_H
#define DYNSBM_GATHER_H

#include <stddef.h>
#include <stdint.h>

#include "_simd.h"

/* With a constant number of columns the sums stay in registers. */
#define GATHER_COLUMNS(COLUMNS)                                                  \
    {                                                                            \
        double sums[COLUMNS] = {0};                                              \
        for (int64_t e = 0; e < length; e++) {                                   \
            const double *row = rows + partners[e] * width;                      \
            if (e + DYNSBM_AHEAD < available)                                    \
                DYNSBM_PREFETCH(rows + partners[e + DYNSBM_AHEAD] * width);      \
            for (int k = 0; k < COLUMNS; k++) sums[k] += counts[e] * row[k];     \
        }                                                                        \
        for (int k = 0; k < COLUMNS; k++) out[k] = sums[k];                      \
        rows += COLUMNS, out += COLUMNS, left -= COLUMNS;                        \
    }

/* out = sum of counts[e] * rows[partners[e]] over e < length, for rows of the given
 * width. partners may be read up to available, which is at least length. */
DYNSBM_CLONES
static void gather_rows(const double *rows, ptrdiff_t width, const int32_t *partners,
                        const int32_t *counts, int64_t length, int64_t available,
                        double *out) {
    ptrdiff_t left = width;
    while (left >= 8) GATHER_COLUMNS(8)
    if (left >= 4) GATHER_COLUMNS(4)
    if (left == 3) GATHER_COLUMNS(3)
    if (left == 2) GATHER_COLUMNS(2)
    if (left == 1) GATHER_COLUMNS(1)
}

#endif
