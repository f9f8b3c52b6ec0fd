/* The loops that a sweep spends its time in, vectorised across clusters.
 *
 * They only rank moves, so single precision is enough: the ICL itself is kept in
 * exact counts. Every row has `width` floats, a multiple of 8. */
#include <stddef.h>
#include "_simd.h"

typedef struct {
    const int64_t *offsets;
    const uint32_t *entries; /* neighbour << 3 | kind */
    const double *values;    /* NULL if all are one */
    const int32_t *slots;    /* 2 * time + returning */
    const int16_t *labels;
    const float *frame; /* [slot]: the cell's dyads, were they all empty */
    const float *pair;  /* [2 * label + returning]: one empty dyad */
    const float *edge;  /* [8 * label + kind]: what an entry adds to that */
    ptrdiff_t width;
    int64_t n_entries;
} Tables;

/* Fill `frame` from the sizes of the first `n` clusters, `stride` to a slot. A dyad
 * is known only if both its cells are returning. */
DYNSBM_CLONES static void fill_frames(
    const int32_t *sizes, ptrdiff_t stride, ptrdiff_t n_snapshots, ptrdiff_t n,
    const float *pair, ptrdiff_t width, float *frame)
{
    for (ptrdiff_t t = 0; t < n_snapshots; t++, sizes += 2 * stride, frame += 2 * width)
        for (ptrdiff_t at = 0; at < width; at += LANES) {
            lanes arriving = {0}, fresh = {0}, known = {0};
            for (ptrdiff_t g = 0; g < n; g++) {
                const float *row = pair + 2 * g * width + at;
                arriving += AT(row) * (float)sizes[g];
                fresh += AT(row) * (float)sizes[stride + g];
                known += AT(row + width) * (float)sizes[stride + g];
            }
            AT(frame + at) = arriving + fresh;
            AT(frame + width + at) = arriving + known;
        }
}

/* `n` is a constant, 1 or 2, so the sums stay in registers. */
INLINE void score_lanes(const Tables *t, int64_t cell, ptrdiff_t at, int n, float *out)
{
    const ptrdiff_t width = t->width;
    const int32_t slot = t->slots[cell];
    const float *frame = t->frame + slot * width + at;
    const float *self = t->pair + (2 * t->labels[cell] + (slot & 1)) * width + at;
    const float *edge = t->edge + at;
    const int64_t end = t->offsets[cell + 1];
    lanes sum[2];
    for (int k = 0; k < n; k++)
        sum[k] = AT(frame + k * LANES) - AT(self + k * LANES);
    for (int64_t e = t->offsets[cell]; e < end; e++) {
        const uint32_t entry = t->entries[e];
        const float *row = edge + (8 * t->labels[entry >> 3] + (entry & 7)) * width;
        if (e < t->n_entries - DYNSBM_AHEAD)
            DYNSBM_PREFETCH(t->labels + (t->entries[e + DYNSBM_AHEAD] >> 3));
        if (t->values)
            for (int k = 0; k < n; k++)
                sum[k] += AT(row + k * LANES) * (float)t->values[e];
        else
            for (int k = 0; k < n; k++)
                sum[k] += AT(row + k * LANES);
    }
    for (int k = 0; k < n; k++)
        AT(out + at + k * LANES) = sum[k];
}

/* Write, for each cell, the log-likelihood of its dyads in each cluster. */
DYNSBM_CLONES static void score_cells(
    const Tables *t, int64_t first, int64_t last, float *out)
{
    for (int64_t cell = first; cell < last; cell++, out += t->width) {
        ptrdiff_t at = 0;
        for (; at + 2 * LANES <= t->width; at += 2 * LANES)
            score_lanes(t, cell, at, 2, out);
        if (at < t->width)
            score_lanes(t, cell, at, 1, out);
    }
}

#define RAISE(best, other)                        \
    do {                                          \
        const lanes other_ = (other);             \
        best = PICK(other_ > best, other_, best); \
    } while (0)

typedef struct {
    const float *from;  /* [g]: log-probabilities of going from g to each cluster */
    const float *into;  /* [h]: and of coming from each cluster to h */
    const float *noise; /* standard Gumbel draws, `period + width` of them */
    ptrdiff_t period, cursor, n, width;
    float temperature;
    float rarest; /* the lowest log-probability of a step between clusters in use */
} Chain;

/* Add to the row after `before` the best way to reach each cluster. It is measured
 * from the current label, `own`, which keeps the sums small. */
INLINE void step_forward(const Chain *chain, float *before, int own)
{
    const ptrdiff_t width = chain->width;
    const float origin = before[own], bar = origin + chain->rarest;
    /* A label that trails by more than the rarest step costs is on no best path, and
     * in most cells all the others do. */
    flags near = {0};
    for (int at = 0; at < width; at += LANES)
        near |= (AT(before + at) > bar) & (INDICES + at != own);
    if (!ANY(near)) {
        for (ptrdiff_t at = 0; at < width; at += LANES)
            AT(before + width + at) += AT(chain->from + own * width + at);
        return;
    }
    for (ptrdiff_t at = 0; at < width; at += LANES) {
        const float *from = chain->from + at;
        lanes a = AT(from) + before[0], b = AT(from + width) + before[1];
        lanes c = AT(from + 2 * width) + before[2];
        lanes d = AT(from + 3 * width) + before[3];
        /* Rows past n are padding, which no path takes. */
        for (ptrdiff_t g = 4; g < chain->n; g += 4) {
            RAISE(a, AT(from + g * width) + before[g]);
            RAISE(b, AT(from + (g + 1) * width) + before[g + 1]);
            RAISE(c, AT(from + (g + 2) * width) + before[g + 2]);
            RAISE(d, AT(from + (g + 3) * width) + before[g + 3]);
        }
        RAISE(a, b);
        RAISE(c, d);
        RAISE(a, c);
        AT(before + width + at) += a - origin;
    }
}

/* Choose a label for each of `length` cells in a row, overwriting their scores.
 *
 * The forward pass is Viterbi's. The backward pass takes the best label after adding
 * Gumbel noise, which draws from the tempered max-marginals: at temperature 0 it
 * gives the best path, and for one cell it is a Gibbs update. */
DYNSBM_CLONES static void choose_path(
    Chain *chain, float *scores, ptrdiff_t length, const int16_t *current,
    const float *entry, const float *leave, int16_t *path)
{
    const ptrdiff_t width = chain->width, n = chain->n;
    const float temperature = chain->temperature;
    for (ptrdiff_t at = 0; at < width; at += LANES)
        AT(scores + at) += AT(entry + at);
    for (ptrdiff_t k = 1; k < length; k++)
        step_forward(chain, scores + (k - 1) * width, current[k - 1]);
    for (ptrdiff_t k = length - 1; k >= 0; k--) {
        float *row = scores + k * width;
        const float *noise = chain->noise + chain->cursor;
        chain->cursor += n;
        if (chain->cursor >= chain->period)
            chain->cursor -= chain->period;
        int best = current[k];
        float top = row[best] + (leave[best] + noise[best] * temperature);
        flags beaten = {0};
        for (ptrdiff_t at = 0; at < width; at += LANES) {
            AT(row + at) += AT(leave + at) + AT(noise + at) * temperature;
            beaten |= AT(row + at) > top;
        }
        if (ANY(beaten))
            for (int g = 0; g < n; g++) {
                best = row[g] > top ? g : best;
                top = row[g] > top ? row[g] : top;
            }
        path[k] = (int16_t)best;
        leave = chain->into + best * width;
    }
}
