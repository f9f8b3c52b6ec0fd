/* The loops that a sweep spends its time in, vectorised across clusters.
 *
 * They only rank moves, so single precision is enough: the ICL itself is kept in
 * exact counts. Every row has `width` floats, a multiple of 8. */
#include <math.h>
#include <stddef.h>
#include "_simd.h"

typedef struct {
    const int64_t *offsets;
    const uint32_t *entries; /* neighbour << shift | kind */
    const double *values;    /* NULL if all are one */
    const double *activity;  /* [cell][way] */
    const int32_t *slots;    /* 2 * time + returning */
    const int16_t *labels;
    float *frame;      /* [slot][way]: the cell's dyads, were they all empty */
    const float *pair; /* [label][known][way]: one empty dyad */
    const float *edge; /* [label << shift | kind]: what an entry adds to that */
    ptrdiff_t width, n_ways;
    int64_t n_entries;
    int shift;
} Tables;

/* Fill `frame` from the sizes of the first `n` clusters, `stride` to a slot and way.
 * A dyad is known only if both its cells are returning. */
DYNSBM_CLONES static inline void fill_frames(
    const Tables *t, const double *sizes, ptrdiff_t stride, ptrdiff_t n_snapshots,
    ptrdiff_t n)
{
    const ptrdiff_t width = t->width, n_ways = t->n_ways, both = n_ways * width;
    for (ptrdiff_t time = 0; time < n_snapshots; time++)
        for (ptrdiff_t way = 0; way < n_ways; way++) {
            const double *met = sizes + ((2 * time + 1) * n_ways - 1 - way) * stride;
            const double *returning = met + n_ways * stride;
            float *frame = t->frame + 2 * time * both + way * width;
            for (ptrdiff_t at = 0; at < width; at += LANES) {
                lanes arriving = {0}, fresh = {0}, known = {0};
                for (ptrdiff_t g = 0; g < n; g++) {
                    const float *row = t->pair + 2 * g * both + way * width + at;
                    arriving += AT(row) * (float)met[g];
                    fresh += AT(row) * (float)returning[g];
                    known += AT(row + both) * (float)returning[g];
                }
                AT(frame + at) = arriving + fresh;
                AT(frame + both + at) = arriving + known;
            }
        }
}

/* `n` is a constant, 1, 2 or 8, so the sums stay in registers. */
INLINE void score_lanes(const Tables *t, int64_t cell, ptrdiff_t at, int n, float *out)
{
    const ptrdiff_t width = t->width, n_ways = t->n_ways;
    const int32_t slot = t->slots[cell];
    const int shift = t->shift;
    const uint32_t mask = (1u << shift) - 1;
    const double *activity = t->activity + cell * n_ways;
    const float *frame = t->frame + slot * n_ways * width + at;
    const float *self = t->pair + (2 * t->labels[cell] + (slot & 1)) * n_ways * width + at;
    const float *edge = t->edge + at;
    const ptrdiff_t stride = width << shift;
    const int64_t end = t->offsets[cell + 1];
    lanes sum[8];
    for (int k = 0; k < n; k++)
        sum[k] = (AT(frame + k * LANES) - AT(self + k * LANES) * (float)activity[n_ways - 1])
                 * (float)activity[0];
    if (n_ways == 2)
        for (int k = 0; k < n; k++)
            sum[k] += (AT(frame + width + k * LANES)
                       - AT(self + width + k * LANES) * (float)activity[0])
                      * (float)activity[1];
    for (int64_t e = t->offsets[cell]; e < end; e++) {
        const uint32_t entry = t->entries[e];
        const float *row = edge + t->labels[entry >> shift] * stride + (entry & mask) * width;
        if (e < t->n_entries - DYNSBM_AHEAD)
            DYNSBM_PREFETCH(t->labels + (t->entries[e + DYNSBM_AHEAD] >> shift));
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
DYNSBM_CLONES static inline void score_cells(
    const Tables *t, int64_t first, int64_t last, float *out)
{
    for (int64_t cell = first; cell < last; cell++, out += t->width) {
        ptrdiff_t at = 0;
        for (; at + 8 * LANES <= t->width; at += 8 * LANES)
            score_lanes(t, cell, at, 8, out);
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
    float *work;        /* a spare row */
    ptrdiff_t period, cursor, n, width;
    float temperature;
    float rarest; /* the lowest log-probability of a step between clusters in use */
} Chain;

/* Add to the row after `before` the best way to reach each cluster. It is measured
 * from the current label, `own`, which keeps the sums small. */
INLINE void step_forward(const Chain *chain, float *before, int own)
{
    const ptrdiff_t width = chain->width;
    const float origin = before[own];
    float bar = origin + chain->rarest, *best = chain->work;
    float *after = before + width;
    for (ptrdiff_t at = 0; at < width; at += LANES)
        AT(best + at) = AT(chain->from + own * width + at);
    /* A label that trails by more than the rarest step costs is on no best path, and
     * in most cells all the others do. */
    for (int start = 0; start < width; start += LANES) {
        const flags near = (AT(before + start) > bar) & (INDICES + start != own);
        if (!ANY(near))
            continue;
        for (int g = start; g < start + LANES; g++) {
            const float lead = before[g] - origin;
            if (before[g] <= bar)
                continue;
            if (before[g] + chain->rarest > bar)
                bar = before[g] + chain->rarest;
            for (ptrdiff_t at = 0; at < width; at += LANES)
                RAISE(AT(best + at), AT(chain->from + g * width + at) + lead);
        }
    }
    for (ptrdiff_t at = 0; at < width; at += LANES)
        AT(after + at) += AT(best + at);
}

/* Choose a label for each of `length` cells in a row, overwriting their scores.
 *
 * The forward pass is Viterbi's. The backward pass takes the best label after adding
 * Gumbel noise, which draws from the tempered max-marginals: at temperature 0 it
 * gives the best path, and for one cell it is a Gibbs update. */
DYNSBM_CLONES static inline void choose_path(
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

/* Turn a row of log-probabilities into probabilities, up to a factor. Only labels
 * of positive `prior` count, and none is left at zero, so that no product of them is. */
INLINE void exponentiate(float *row, const float *prior, ptrdiff_t n)
{
    float top = -1e30f;
    for (ptrdiff_t g = 0; g < n; g++)
        top = prior[g] > 0 && row[g] > top ? row[g] : top;
    for (ptrdiff_t g = 0; g < n; g++)
        row[g] = prior[g] > 0 && row[g] > top - 25 ? expf(row[g] - top) : 1e-11f;
}

/* Multiply a row by another, and scale it to add up to one. */
INLINE void condition(float *row, const float *factor, ptrdiff_t n)
{
    float total = 0;
    for (ptrdiff_t g = 0; g < n; g++)
        total += row[g] *= factor[g];
    for (ptrdiff_t g = 0; g < n; g++)
        row[g] /= total;
}

/* Draw the labels of `length` cells in a row from their joint distribution, by forward
 * filtering and backward sampling. Here the chain holds probabilities, not their logs.
 *
 * Each cell's scores become the probabilities that its label was drawn with. */
DYNSBM_CLONES static inline void draw_path(
    const Chain *chain, float *scores, ptrdiff_t length, const float *entry,
    const float *leave, const float *uniform, int16_t *path)
{
    float *work = chain->work;
    const ptrdiff_t width = chain->width, n = chain->n;
    for (ptrdiff_t k = 0; k < length; k++) {
        float *row = scores + k * width;
        exponentiate(row, entry, n);
        condition(row, k ? work : entry, n);
        for (ptrdiff_t at = 0; at < width; at += LANES)
            AT(work + at) = (lanes){0};
        for (ptrdiff_t g = 0; g < n; g++)
            if (row[g] > 1e-10f)
                for (ptrdiff_t at = 0; at < width; at += LANES)
                    AT(work + at) += AT(chain->from + g * width + at) * row[g];
    }
    for (ptrdiff_t k = length - 1; k >= 0; k--) {
        float *row = scores + k * width, left = uniform[k];
        int chosen = 0;
        condition(row, leave, n);
        /* Should rounding leave a remainder, it goes to a label that is plausible. */
        for (int g = 0; g < n && left >= 0; g++)
            if (row[g] > 1e-7f) {
                chosen = g;
                left -= row[g];
            }
        path[k] = (int16_t)chosen;
        leave = chain->into + chosen * width;
    }
}
