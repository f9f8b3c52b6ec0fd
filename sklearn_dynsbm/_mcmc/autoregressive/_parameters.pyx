"""Updates of the edge parameters and the switch rate, given the paths."""

import numpy as np

cimport cython
from libc.math cimport INFINITY, exp, fabs, log, log1p, sqrt
from libc.stdint cimport int16_t, int32_t, int64_t, uint32_t
from libc.string cimport memset
from numpy.random cimport bitgen_t
from numpy.random.c_distributions cimport (
    random_standard_gamma,
    random_standard_normal,
)

from .._random cimport below, bit_generator, metropolis, uniform
from ._movers cimport Flips, Movers, Stay, Stays, flips_after, log_proba
from ._state cimport ARRIVED, STAYED, State
from ._tilt cimport N_PROBES, Point, Tilt

MOVES = ("proba_step", "rate_step", "creation_step", "deletion_step")

# Directions of the random walk. The last two move one of the rates at which edges
# appear and vanish and keep the other: the natural axes when edges are slow.
cdef enum:
    PROBA, RATE, CREATION, DELETION


cdef enum:
    # The steps of a walk.
    N_STEPS = 12
    # One in this many sweeps of the warm-up measures the tilt, which is dear.
    SURVEY_PERIOD = 4

# With this many movers a block takes one walk in a sweep. Walks are cheaper with fewer
# and dearer with more, so their number follows the root of the ratio, within bounds.
cdef double EVEN_MOVERS = 256.0, MIN_WALKS = 0.5, MAX_WALKS = 2.0
cdef double TARGET_ACCEPTANCE = 0.44
# Logits and log-rates stay where double precision can tell them apart.
cdef double LIMIT = 35.0


@cython.final
cdef class ParameterSampler:
    """Metropolis steps on one block at a time.

    Dyads that stay in one block through an interval enter through `steady`: counts by
    block, length of interval and kind of transition. `paired` counts the pairs of
    movers likewise, as if between clusters. Each mover adds a *term*: the likelihood
    of its dyads with the steady nodes of the clusters that it visits, and its gain with
    the movers listed before it. `term` and `draft` hold them, by its first stay.

    Terms are dear, so a `walk` takes many steps with `tilt` in their place. `trust` is
    the share of a block's walks that they accepted in the warm-up; the lower it is, the
    more often a `step` heeds them directly.
    """

    cdef State state
    cdef Movers movers
    cdef Tilt tilt
    cdef object generator
    cdef bitgen_t* rng
    cdef const double[:, ::1] priors
    cdef Py_ssize_t clamped, n_adapted, n_movers
    cdef int64_t[:, :, ::1] steady
    cdef int64_t[:, ::1] paired
    cdef uint32_t[:, ::1] neighbours
    cdef double[::1] term, draft
    cdef double[:, :, ::1] log_step
    cdef double[::1] trust
    cdef int64_t[:, ::1] tally

    def __init__(self, State state, rng, priors, Py_ssize_t clamped):
        self.state, self.movers = state, state.movers
        self.tilt = Tilt(state.n_clusters + 1)
        self.priors, self.clamped = priors, clamped
        self.generator, self.rng = rng, bit_generator(rng)
        self.steady = np.zeros((state.n_clusters + 1, state.n_gaps, 4), np.int64)
        self.paired = np.zeros((state.n_gaps, 4), np.int64)
        self.neighbours = np.zeros((state.n_clusters + 1, 4), np.uint32)
        self.term = self.draft = np.zeros(0)
        self.log_step = np.ones((2, state.n_clusters + 1, 4))
        self.trust = np.full(state.n_clusters + 1, 0.5)
        self.tally = np.zeros((4, 2), np.int64)
        if clamped >= 0:
            state.proba[clamped] = 0.0

    @property
    def counts(self):
        """Proposals and acceptances of each move."""
        return np.asarray(self.tally)

    def log_likelihood(self):
        cdef double value
        self.make_room()
        with nogil:
            self.collect()
            value = self.total()
        return value

    def sample(self, bint adapt):
        """Update the parameters, and return the log-likelihood."""
        cdef Py_ssize_t k, _walk
        cdef double value, n_walks, gain = 0.0
        self.make_room()
        with nogil:
            self.collect()
            n_walks = sqrt(EVEN_MOVERS / (self.n_movers + 1.0))
            n_walks = max(MIN_WALKS, min(n_walks, MAX_WALKS))
            if adapt:
                self.n_adapted += 1
                gain = 1.0 / sqrt(self.n_adapted + 1.0)
            for k in range(self.state.n_clusters + 1):
                if adapt and self.n_adapted % <int> SURVEY_PERIOD == 0:
                    self.survey(k)
                for _walk in range(<int> (n_walks + uniform(self.rng))):
                    self.walk(k, gain)
                if uniform(self.rng) < 1.0 - self.trust[k] + 0.2 * adapt:
                    self.step(k, gain)
            self.movers.note_parameters()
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
            self.count_terms()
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

    cdef int walk(self, Py_ssize_t k, double gain) except -1 nogil:
        """Walk by the steady dyads and the tilt; then the terms accept or refuse.

        Directions are drawn independently, so the walk is reversible.
        """
        cdef double first_proba = self.state.proba[k], first_rate = self.state.rate[k]
        cdef double proba, rate, size, value = 0.0, unit = self.unit(k)
        cdef double first_tilt = self.tilt.value(k, self.point(k))
        cdef double present = self.steady_value(k) + self.log_prior(k) + first_tilt
        cdef int direction, _step
        cdef bint taken
        for _step in range(<int> N_STEPS):
            proba, rate = self.state.proba[k], self.state.rate[k]
            direction = RATE if k == self.clamped else below(self.rng, 4)
            size = unit * exp(self.log_step[0, k, direction])
            taken = self.try_move(k, direction, size)
            if taken:
                value = self.steady_value(k) + self.log_prior(k)
                value += self.tilt.value(k, self.point(k))
                taken = metropolis(self.rng, value - present)
            if taken:
                present = value
            else:
                self.state.proba[k], self.state.rate[k] = proba, rate
            self.record(0, k, direction, taken, 0.5 * gain)
        value = first_tilt - self.tilt.value(k, self.point(k))
        taken = self.judge(k, value, first_proba, first_rate)
        self.trust[k] += 0.25 * gain * (taken - self.trust[k])
        return 0

    cdef int survey(self, Py_ssize_t k) except -1 nogil:
        """Show the tilt how the terms change around a block's parameters."""
        cdef double proba = self.state.proba[k], rate = self.state.rate[k], odds
        cdef double rise[N_PROBES]
        cdef Point probe
        cdef int n
        for n in range(<int> N_PROBES):
            probe = self.tilt.probe(n)
            odds = proba * exp(probe.logit)
            self.state.proba[k] = odds / (odds + (1.0 - proba))
            self.state.rate[k] = rate * exp(probe.log_rate)
            rise[n] = self.try_terms(k)
            self.state.proba[k], self.state.rate[k] = proba, rate
            self.settle_terms(k, False)
        self.tilt.learn(k, self.point(k), rise)
        return 0

    cdef Point point(self, Py_ssize_t k) noexcept nogil:
        cdef double proba = self.state.proba[k]
        cdef double logit = 0.0 if k == self.clamped else log(proba / (1.0 - proba))
        return Point(logit, log(self.state.rate[k]))

    cdef int step(self, Py_ssize_t k, double gain) except -1 nogil:
        cdef double proba = self.state.proba[k], rate = self.state.rate[k]
        cdef double log_ratio = -self.steady_value(k) - self.log_prior(k)
        cdef int direction = RATE if k == self.clamped else below(self.rng, 4)
        cdef double size = self.unit(k) * exp(self.log_step[1, k, direction])
        cdef bint taken = self.try_move(k, direction, size)
        if taken:
            log_ratio += self.steady_value(k) + self.log_prior(k)
            taken = self.judge(k, log_ratio, proba, rate)
        return self.record(1, k, direction, taken, 2.0 * gain)

    cdef bint judge(
        self, Py_ssize_t k, double log_ratio, double proba, double rate
    ) except -1 nogil:
        """Add the terms to the ratio of a block's move, and keep it or go back."""
        cdef bint accepted = metropolis(self.rng, log_ratio + self.try_terms(k))
        if not accepted:
            self.state.proba[k], self.state.rate[k] = proba, rate
        self.settle_terms(k, accepted)
        return accepted

    cdef int record(
        self, int sort, Py_ssize_t k, int direction, bint taken, double gain
    ) except -1 nogil:
        self.log_step[sort, k, direction] += gain * (taken - TARGET_ACCEPTANCE)
        self.tally[direction, 0] += 1
        self.tally[direction, 1] += taken
        return 0

    cdef double unit(self, Py_ssize_t k) except -1 nogil:
        """Steps follow the amount of data, which changes when a cluster empties."""
        cdef double n_flips = 1.0
        cdef Py_ssize_t g
        for g in range(self.state.n_gaps):
            n_flips += self.steady[k, g, 1] + self.steady[k, g, 2]
        return 1.0 / sqrt(n_flips)

    cdef bint try_move(self, Py_ssize_t k, int direction, double size) except -1 nogil:
        return self.move(k, direction, size * random_standard_normal(self.rng))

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
            flips = flips_after(
                self.state.proba[k], self.state.rate[k] * self.state.gaps[g]
            )
            for kind in range(4):
                if self.steady[k, g, kind] > 0:
                    value += self.steady[k, g, kind] * log_proba(flips, kind)
        self.state.spend(50 * self.state.n_gaps)
        return value

    cdef double paired_value(self) except? -1 nogil:
        cdef Py_ssize_t g, kind
        cdef double value = 0.0
        for g in range(1, self.state.n_gaps):
            for kind in range(4):
                value += self.paired[g, kind] * self.movers.apart[g].log_proba[kind]
        return value

    cdef double total(self) except? -1 nogil:
        cdef Py_ssize_t s, k, n
        cdef double value = self.paired_value()
        cdef Stays* movers
        for k in range(self.state.n_clusters + 1):
            value += self.steady_value(k)
        for s in range(1, self.state.n_snapshots):
            movers = self.movers.listed(s, self.state.n_clusters)
            for n in range(movers.length):
                value += self.term[movers.items[n].stay]
        return value

    cdef int make_room(self) except -1:
        if self.term.shape[0] < self.movers.capacity:
            self.term, self.draft = np.empty((2, self.movers.capacity))
        return 0

    cdef double evaluate(self, Py_ssize_t s, int32_t head) except? -1 nogil:
        cdef const Stay* stay = self.movers.stays + head
        cdef Py_ssize_t row = stay.node * self.state.n_snapshots + s, work = 0
        cdef Py_ssize_t start = self.state.indptr[row]
        cdef Py_ssize_t stop = self.state.indptr[row + 1]
        cdef Py_ssize_t g = self.state.gap_index[s]
        cdef const double* between = self.movers.apart[g].log_proba
        cdef double gain = 0.0
        cdef int kind
        if head != self.movers.listed(s, self.state.n_clusters).items[0].stay:
            gain = self.movers.gain_with_movers(
                s,
                head,
                &self.state.entries[start] if start < stop else NULL,
                stop - start,
                True,
            )
        while head >= 0:
            stay = self.movers.stays + head
            for kind in range(4 if stay.is_first else 0):
                gain += stay.counts[kind] * (stay.gain[kind] + between[kind])
            work += 100 + 5 * self.movers.listed(s, stay.cluster).length
            head = stay.next
        self.state.spend(work)
        return gain

    cdef inline int32_t head_of(self, Py_ssize_t s, int32_t stay) except -2 nogil:
        """The first stay of a stay's mover; -1 unless this is its first visit."""
        if not self.movers.stays[stay].is_first:
            return -1
        return self.state.head[s, self.movers.stays[stay].node]

    cdef double try_terms(self, Py_ssize_t k) except? -1 nogil:
        """Return the change of the terms that depend on block k, which has moved."""
        cdef Py_ssize_t s, n
        cdef int32_t head, stay
        cdef double change = 0.0
        cdef Stays* listed
        if k == self.state.n_clusters:
            change -= self.paired_value()
            self.movers.tabulate()
            change += self.paired_value()
        for s in range(1, self.state.n_snapshots):
            listed = self.movers.listed(s, k)
            for n in range(listed.length):
                head = stay = self.head_of(s, listed.items[n].stay)
                if head < 0:
                    continue
                while stay >= 0:
                    self.movers.saved[stay] = self.movers.stays[stay]
                    stay = self.movers.stays[stay].next
                self.movers.weigh(s, head)
            self.movers.copy_factors(s, k)
            for n in range(listed.length):
                head = self.head_of(s, listed.items[n].stay)
                if head >= 0:
                    self.draft[head] = self.evaluate(s, head)
                    change += self.draft[head] - self.term[head]
        return change

    cdef int settle_terms(self, Py_ssize_t k, bint accepted) except -1 nogil:
        cdef Py_ssize_t s, n
        cdef int32_t stay
        cdef Stays* listed
        if k == self.state.n_clusters and not accepted:
            self.movers.tabulate()
        for s in range(1, self.state.n_snapshots):
            listed = self.movers.listed(s, k)
            for n in range(listed.length):
                stay = self.head_of(s, listed.items[n].stay)
                if accepted and stay >= 0:
                    self.term[stay] = self.draft[stay]
                while not accepted and stay >= 0:
                    self.movers.stays[stay] = self.movers.saved[stay]
                    stay = self.movers.stays[stay].next
            if not accepted:
                self.movers.copy_factors(s, k)
        return 0

    cdef int collect(self) except -1 nogil:
        cdef Py_ssize_t s, n
        cdef int32_t head
        cdef Stays* movers
        self.movers.refresh()
        self.count_steady()
        self.count_terms()
        for s in range(1, self.state.n_snapshots):
            movers = self.movers.listed(s, self.state.n_clusters)
            for n in range(movers.length):
                head = movers.items[n].stay
                self.term[head] = self.evaluate(s, head)
        return 0

    cdef int count_steady(self) except -1 nogil:
        """Count dyads within clusters, and take all others to be between."""
        cdef Py_ssize_t s, g, k, kind, between = self.state.n_clusters
        cdef int64_t count, rest, arrived
        self.steady[:, :, :] = 0
        for s in range(self.state.n_snapshots):
            g = self.state.gap_index[s]
            for kind in range(4):
                self.steady[between, g, kind] += self.state.totals[0, s, kind]
                self.steady[between, 0, kind] += self.state.totals[1, s, kind]
            for k in range(between):
                rest = self.state.size[s, k]
                rest = rest * (rest - 1) // 2
                for kind in range(3, -1, -1):
                    count = self.state.within[s, k, kind] if kind > 0 else rest
                    rest -= count
                    self.steady[k, g, kind] += count
            for k in range(between if self.state.has_absences else 0):
                arrived = self.state.by_status[s, <int> ARRIVED, k]
                rest = arrived * (arrived - 1) // 2
                rest += arrived * self.state.by_status[s, <int> STAYED, k]
                self.steady[k, 0, 0] += rest - self.state.arrival_edges[s, k]
                self.steady[k, 0, 1] += self.state.arrival_edges[s, k]
        for k in range(between):
            for g in range(self.state.n_gaps):
                for kind in range(4):
                    self.steady[between, g, kind] -= self.steady[k, g, kind]
        return 0

    cdef int count_terms(self) except -1 nogil:
        """Fill each stay's `counts` and `paired`, with dyads taken from `steady`."""
        cdef int64_t count, rest
        cdef Py_ssize_t s, g, n, e, row, kind, between = self.state.n_clusters
        cdef int32_t at, entry
        cdef const int16_t* member
        cdef uint32_t* neighbours = &self.neighbours[1, 0]
        cdef Stay* stay
        cdef Stays* movers
        self.paired[:, :], self.n_movers = 0, 0
        for s in range(1, self.state.n_snapshots):
            movers, member = self.movers.listed(s, between), &self.state.member[s, 0]
            g = self.state.gap_index[s]
            self.n_movers += movers.length
            memset(neighbours - 4, 0, 16)
            for n in range(movers.length):
                at = movers.items[n].stay
                row = self.movers.stays[at].node * self.state.n_snapshots + s
                memset(neighbours, 0, 16 * between)
                for e in range(self.state.indptr[row], self.state.indptr[row + 1]):
                    entry = self.state.entries[e]
                    neighbours[4 * member[entry >> 2] + (entry & 3)] += 1
                while at >= 0:
                    stay = self.movers.stays + at
                    at, stay.counts[0] = stay.next, self.state.size[s, stay.cluster]
                    for kind in range(1, 4):
                        stay.counts[kind] = neighbours[4 * stay.cluster + kind]
                        stay.counts[0] -= stay.counts[kind]
                    for kind in range(4 if stay.is_first else 0):
                        self.steady[between, g, kind] -= stay.counts[kind]
            rest = <int64_t> movers.length * (movers.length - 1) // 2
            for kind in range(3, -1, -1):
                count = neighbours[kind - 4] // 2 if kind > 0 else rest
                rest -= count
                self.paired[g, kind] += count
                self.steady[between, g, kind] -= count
            self.state.spend(100 * movers.length)
        return 0
