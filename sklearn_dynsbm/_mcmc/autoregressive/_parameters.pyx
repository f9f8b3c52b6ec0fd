"""Updates of the edge parameters and the switch rate, given the paths."""

import numpy as np

cimport cython
from libc.math cimport INFINITY, exp, fabs, log, log1p, sqrt
from libc.stdint cimport int32_t, int64_t
from numpy.random cimport bitgen_t
from numpy.random.c_distributions cimport (
    random_standard_gamma,
    random_standard_normal,
)

from .._random cimport bit_generator, metropolis
from ._state cimport CROWD, Flips, State, log_proba, relax

MOVES = ("proba_step", "rate_step", "creation_step", "deletion_step")

# Directions of the random walk. The last two move one of the rates at which edges
# appear and vanish and keep the other: the natural axes when edges are slow.
cdef enum:
    PROBA, RATE, CREATION, DELETION

cdef double TARGET_ACCEPTANCE = 0.44
# Logits and log-rates stay where double precision can tell them apart.
cdef double LIMIT = 35.0


@cython.final
cdef class ParameterSampler:
    """Metropolis steps on one block at a time.

    Dyads that stay in one block through an interval enter through `steady`: counts by
    block, length of interval and kind of transition. The others form *terms*, each a
    sequence of pieces and the counts of the dyads that follow it: one term for a
    mover and a cluster that it visits, and one for two movers that meet.
    """

    cdef State state
    cdef object generator
    cdef bitgen_t* rng
    cdef const double[:, ::1] priors
    cdef Py_ssize_t clamped, n_terms, n_chosen, n_updates, n_adapted
    cdef int64_t[:, :, ::1] steady
    cdef int64_t[::1] term_start, chosen
    cdef int32_t[:, ::1] term_counts, neighbours
    cdef int32_t[::1] piece_block, mover_kind
    cdef double[::1] piece_length, term_value, draft_value
    cdef double[:, ::1] log_step
    cdef int64_t[:, ::1] tally

    def __init__(self, State state, rng, priors, Py_ssize_t clamped):
        self.state, self.priors, self.clamped = state, priors, clamped
        self.generator, self.rng = rng, bit_generator(rng)
        self.steady = np.zeros((state.n_clusters + 1, state.n_gaps, 4), np.int64)
        self.neighbours = np.zeros((state.n_clusters, 4), np.int32)
        self.mover_kind = np.zeros(state.n_nodes, np.int32)
        self.log_step = np.ones((state.n_clusters + 1, 4))
        self.tally = np.zeros((4, 2), np.int64)
        self.term_start = np.zeros(1, np.int64)
        self.term_counts = np.zeros((0, 4), np.int32)
        self.piece_block, self.piece_length = np.zeros(0, np.int32), np.zeros(0)
        self.grow(16, 16)
        if clamped >= 0:
            state.proba[clamped] = 0.0

    @property
    def counts(self):
        """Proposals and acceptances of each move."""
        return np.asarray(self.tally)

    def log_likelihood(self):
        cdef double value
        with nogil:
            self.collect()
            value = self.total()
        return value

    def sample(self, bint adapt):
        """Update every parameter, and return the log-likelihood."""
        cdef Py_ssize_t k
        cdef double value, gain = 0.0
        cdef bint crowded
        with nogil:
            # Steps are dear in a crowd, and the paths limit the mixing anyway.
            crowded = self.state.crowding() > CROWD
            self.collect()
            self.n_updates += 1
            if adapt:
                self.n_adapted += 1
                gain = 1.0 / sqrt(self.n_adapted + 1.0)
            for k in range(self.state.n_clusters + 1):
                self.choose_terms(k)
                if k == self.clamped:
                    self.step(k, RATE, gain)
                elif crowded:
                    self.step(k, self.n_updates % 4, gain)
                else:
                    self.step(k, RATE, gain)
                    self.step(k, PROBA, gain)
                    self.step(k, CREATION + self.n_updates % 2, gain)
            value = self.total()
        self.sample_switch_rate()
        return value

    def sample_switch_rate(self):
        cdef State state = self.state
        cdef double exposure = state.n_nodes * state.times[state.n_snapshots - 1]
        if state.n_clusters > 1:
            draw = random_standard_gamma(
                self.rng, self.priors[2, 0] + state.total_changes
            )
            state.switch_rate = max(draw / (self.priors[2, 1] + exposure), 1e-300)

    def optimise(self):
        """Move the edge parameters to their mode given the steady dyads alone."""
        cdef Py_ssize_t k
        with nogil:
            self.count_steady()
            self.collect_terms(False)
            for k in range(self.state.n_clusters + 1):
                self.climb(k)

    cdef int climb(self, Py_ssize_t k) except -1 nogil:
        cdef double value, proba, rate, size = 1.0
        cdef double best = self.steady_value(k) + self.log_prior(k)
        cdef int trial
        cdef bint moved
        while size > 0.01:
            moved = False
            for trial in range(8):
                if k == self.clamped and trial // 2 != RATE:
                    continue
                proba, rate = self.state.proba[k], self.state.rate[k]
                value = -INFINITY
                if self.move(k, trial // 2, size if trial % 2 else -size):
                    value = self.steady_value(k) + self.log_prior(k)
                if value > best + 1e-3:
                    best, moved = value, True
                else:
                    self.state.proba[k], self.state.rate[k] = proba, rate
            if not moved:
                size /= 3.0
        return 0

    cdef int step(self, Py_ssize_t k, int direction, double gain) except -1 nogil:
        cdef double proba = self.state.proba[k], rate = self.state.rate[k]
        cdef double log_ratio = -self.steady_value(k) - self.log_prior(k)
        cdef double n_flips = 1.0
        cdef Py_ssize_t g, c
        cdef bint accepted = False
        # The step follows the amount of data, which changes when a cluster empties.
        for g in range(self.state.n_gaps):
            n_flips += self.steady[k, g, 1] + self.steady[k, g, 2]
        cdef double size = exp(self.log_step[k, direction]) / sqrt(n_flips)
        if self.move(k, direction, size * random_standard_normal(self.rng)):
            log_ratio += self.steady_value(k) + self.log_prior(k)
            for c in range(self.n_chosen):
                self.draft_value[c] = self.evaluate(self.chosen[c])
                log_ratio += self.draft_value[c] - self.term_value[self.chosen[c]]
            accepted = metropolis(self.rng, log_ratio)
        if accepted:
            for c in range(self.n_chosen):
                self.term_value[self.chosen[c]] = self.draft_value[c]
        else:
            self.state.proba[k], self.state.rate[k] = proba, rate
        self.log_step[k, direction] += gain * (accepted - TARGET_ACCEPTANCE)
        self.tally[direction, 0] += 1
        self.tally[direction, 1] += accepted
        return 0

    cdef bint move(self, Py_ssize_t k, int direction, double size) except -1 nogil:
        """Take a step, unless it leaves the limits.

        All four preserve area in the plane of logit(proba) and log(rate).
        """
        cdef double proba = self.state.proba[k], rate = self.state.rate[k]
        cdef double creation = proba * rate, deletion = (1.0 - proba) * rate
        if fabs(size) > LIMIT:
            return False
        if direction == RATE:
            rate *= exp(size)
        else:
            if direction == DELETION:
                deletion *= exp(size)
            else:
                creation *= exp(size)
            if fabs(log(creation / deletion)) > LIMIT:
                return False
            proba = creation / (creation + deletion)
            if direction != PROBA:
                rate = creation + deletion
        if fabs(log(rate)) > LIMIT:
            return False
        self.state.proba[k], self.state.rate[k] = proba, rate
        return True

    cdef double log_prior(self, Py_ssize_t k) except? -1 nogil:
        """The density of logit(proba) and log(rate), up to a constant."""
        cdef double proba = self.state.proba[k], rate = self.state.rate[k]
        cdef double value = self.priors[1, 0] * log(rate) - self.priors[1, 1] * rate
        if k != self.clamped:
            value += self.priors[0, 0] * log(proba) + self.priors[0, 1] * log1p(-proba)
        return value

    cdef double steady_value(self, Py_ssize_t k) except? -1 nogil:
        cdef Py_ssize_t g
        cdef int kind
        cdef double value = 0.0
        cdef Flips flips
        for g in range(self.state.n_gaps):
            flips.rise = flips.fall = 0.0
            relax(&flips, self.state.proba[k], self.state.rate[k] * self.state.gaps[g])
            for kind in range(4):
                if self.steady[k, g, kind] > 0:
                    value += self.steady[k, g, kind] * log_proba(flips, kind)
        self.state.spend(50 * self.state.n_gaps)
        return value

    cdef inline double evaluate(self, Py_ssize_t term) except? -1 nogil:
        cdef Py_ssize_t p, block
        cdef int kind
        cdef double value = 0.0
        cdef Flips flips
        flips.rise = flips.fall = 0.0
        for p in range(self.term_start[term], self.term_start[term + 1]):
            block = self.piece_block[p]
            relax(
                &flips,
                self.state.proba[block],
                self.state.rate[block] * self.piece_length[p],
            )
        for kind in range(4):
            if self.term_counts[term, kind] > 0:
                value += self.term_counts[term, kind] * log_proba(flips, kind)
        self.state.spend(25 * (self.term_start[term + 1] - self.term_start[term]))
        return value

    cdef double total(self) except? -1 nogil:
        cdef Py_ssize_t k, term
        cdef double value = 0.0
        for k in range(self.state.n_clusters + 1):
            value += self.steady_value(k)
        for term in range(self.n_terms):
            value += self.term_value[term]
        return value

    cdef int choose_terms(self, Py_ssize_t k) except -1 nogil:
        """List the terms with a piece in block k."""
        cdef Py_ssize_t term, p
        self.n_chosen = 0
        for term in range(self.n_terms):
            for p in range(self.term_start[term], self.term_start[term + 1]):
                if self.piece_block[p] == k:
                    self.chosen[self.n_chosen] = term
                    self.n_chosen += 1
                    break
        return self.state.spend(5 * self.n_terms)

    cdef int collect(self) except -1 nogil:
        cdef Py_ssize_t term
        self.count_steady()
        self.collect_terms(True)
        for term in range(self.n_terms):
            self.term_value[term] = self.evaluate(term)
        return 0

    cdef int count_steady(self) except -1 nogil:
        """Count dyads within clusters, and for now take all others to be between."""
        cdef Py_ssize_t s, g, k, kind, between = self.state.n_clusters
        cdef int64_t count, rest
        self.steady[:, :, :] = 0
        for s in range(self.state.n_snapshots):
            g = self.state.gap_index[s]
            for kind in range(4):
                self.steady[between, g, kind] += self.state.totals[s, kind]
            for k in range(between):
                rest = self.state.size[s, k]
                rest = rest * (rest - 1) // 2
                for kind in range(3, -1, -1):
                    count = self.state.within[s, k, kind] if kind > 0 else rest
                    rest -= count
                    self.steady[k, g, kind] += count
                    self.steady[between, g, kind] -= count
        return 0

    cdef int collect_terms(self, bint with_pairs) except -1 nogil:
        cdef Py_ssize_t s, slot, other, i, c, e, n, k, first, stop, row
        cdef int32_t entry, kind
        cdef int32_t counts[4]
        self.n_terms = 0
        for s in range(1, self.state.n_snapshots):
            for slot in range(self.state.n_movers[s]):
                i = self.state.movers[s, slot, 0]
                first = self.state.movers[s, slot, 1]
                stop = self.state.movers[s, slot, 2]
                for k in range(self.state.n_clusters):
                    self.neighbours[k, 0] = self.state.size[s, k]
                    for kind in range(1, 4):
                        self.neighbours[k, kind] = 0
                for other in range(slot):
                    self.mover_kind[other] = 0
                row = i * self.state.n_snapshots + s
                for e in range(self.state.indptr[row], self.state.indptr[row + 1]):
                    entry = self.state.entries[e]
                    k = self.state.member[s, entry >> 2]
                    if k >= 0:
                        self.neighbours[k, entry & 3] += 1
                        self.neighbours[k, 0] -= 1
                    else:
                        self.mover_kind[-1 - k] = entry & 3
                for c in range(first, stop + 1):
                    if self.state.is_first_visit(i, first, c):
                        k = self.state.label[i, c]
                        n = self.state.cut_with_cluster(s, i, first, stop, k)
                        self.add_term(s, n, &self.neighbours[k, 0])
                for other in range(slot if with_pairs else 0):
                    if not self.state.visited[s, slot] & self.state.visited[s, other]:
                        continue
                    n = self.state.cut_with_mover(s, i, first, stop, other)
                    if n > 0:
                        for kind in range(4):
                            counts[kind] = kind == self.mover_kind[other]
                        self.add_term(s, n, counts)
                self.state.spend(200 + 30 * slot * (stop - first))
        return 0

    cdef int add_term(
        self, Py_ssize_t s, Py_ssize_t n_pieces, const int32_t* counts
    ) except -1 nogil:
        """Store the pieces that were cut last, and take their dyads from `steady`."""
        cdef Py_ssize_t p, kind, term = self.n_terms, start = self.term_start[term]
        cdef Py_ssize_t stop = start + n_pieces, g = self.state.gap_index[s]
        if term == self.term_counts.shape[0] or stop > self.piece_block.shape[0]:
            self.grow(term + term // 2 + 1, stop + stop // 2)
        for p in range(n_pieces):
            self.piece_block[start + p] = self.state.piece_block[p]
            self.piece_length[start + p] = self.state.piece_length[p]
        for kind in range(4):
            self.term_counts[term, kind] = counts[kind]
            self.steady[self.state.n_clusters, g, kind] -= counts[kind]
        self.term_start[term + 1] = stop
        self.n_terms += 1
        return 0

    cdef int grow(self, Py_ssize_t n_terms, Py_ssize_t n_pieces) except -1 with gil:
        self.term_start = lengthened(self.term_start, n_terms + 1)
        self.term_counts = lengthened(self.term_counts, n_terms)
        self.piece_block = lengthened(self.piece_block, n_pieces)
        self.piece_length = lengthened(self.piece_length, n_pieces)
        n_terms = self.term_counts.shape[0]
        self.term_value, self.draft_value = np.empty(n_terms), np.empty(n_terms)
        self.chosen = np.empty(n_terms, np.int64)
        return 0


cdef object lengthened(object view, Py_ssize_t length):
    old = np.asarray(view)
    if len(old) >= length:
        return old
    new = np.empty((length, *old.shape[1:]), old.dtype)
    new[: len(old)] = old
    return new
