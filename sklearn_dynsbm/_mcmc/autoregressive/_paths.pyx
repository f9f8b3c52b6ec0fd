"""Reversible-jump moves on the nodes' paths."""

import numpy as np

cimport cython
from libc.math cimport INFINITY, NAN, exp, expm1, floor, log, log1p, sqrt
from libc.stdint cimport int32_t, int64_t
from numpy.random cimport bitgen_t
from numpy.random.c_distributions cimport (
    random_standard_exponential,
    random_standard_normal,
)

from ._conditional cimport Conditional
from ._draft cimport Draft
from .._random cimport below, bit_generator, metropolis, uniform
from ._state cimport STAYED, State, changes_until
from ._tuning cimport Effort, Scan, Timing

MOVES = (
    "birth",
    "death",
    "shift_within",
    "shift_across",
    "relabel",
    "span",
    "bridge",
    "insert",
    "remove",
)

cdef enum:
    BIRTH, DEATH, SHIFT_WITHIN, SHIFT_ACROSS, RELABEL, SPAN, BRIDGE, INSERT, REMOVE

# The sorts of jump: by one change, as a birth does, or by two, as an insertion does.
cdef enum:
    SINGLE, DOUBLE, N_SORTS

# The part of a log-ratio beyond this margin is tested before the costly rest is known.
cdef double MARGIN = 20.0

# The span proposal rounds log-weights to eighths, and looks their exponentials up.
cdef enum:
    LEVELS_PER_NAT = 8
    N_LEVELS = 320


@cython.final
cdef class PathSampler:
    """Offers each node every move in turn.

    `log_initial` is the log-prior of each node's first label. Moves that `enabled`
    leaves out are skipped, so that each can be tested without the help of the others;
    a death goes with "birth", a removal with "insert", and both shifts with
    "shift_within". `n_sweeps` is how many will follow the warm-up.
    """

    cdef State state
    cdef Conditional given
    cdef Draft draft
    cdef Scan scan
    cdef Timing timing
    cdef Effort effort
    cdef object generator
    cdef bitgen_t* rng
    cdef const double[:, ::1] log_initial
    cdef int64_t[:, ::1] tally
    cdef bint enabled[9]
    cdef Py_ssize_t node
    cdef double cost
    cdef double doubt  # in the warm-up, how likely this visit was to alter the path
    cdef double log_chance  # of the latest `paint`
    cdef double[::1] stay, hazard, level_weight, total
    cdef double[:, ::1] filtered
    cdef int32_t[:, ::1] level
    cdef int32_t[::1] present, proposed

    def __init__(self, State state, rng, log_initial, enabled=MOVES, n_sweeps=INFINITY):
        n_snapshots = state.n_snapshots
        self.state, self.given = state, Conditional(state)
        self.generator, self.rng = rng, bit_generator(rng)
        self.log_initial = log_initial
        self.tally = np.zeros((len(MOVES), 2), np.int64)
        self.enabled = [move in enabled for move in MOVES]
        self.draft = Draft(self.given)
        self.stay, self.hazard = np.zeros((2, state.n_gaps))
        self.scan, self.timing = Scan(state.n_nodes, n_sweeps), Timing()
        self.effort = Effort(state.n_nodes, n_snapshots, <int> N_SORTS)
        self.total = np.zeros(n_snapshots)
        self.filtered = np.zeros((n_snapshots, state.n_clusters))
        self.level = np.zeros((n_snapshots, state.n_clusters), np.int32)
        self.level_weight = np.exp(np.arange(N_LEVELS + 1) / -<double> LEVELS_PER_NAT)
        self.present = np.zeros(n_snapshots, np.int32)
        self.proposed = np.zeros(n_snapshots, np.int32)

    @property
    def counts(self):
        """Proposals and acceptances of each move."""
        return np.asarray(self.tally)

    def sweep(self, bint adapt=False):
        """Update the paths: all of them, or after any adapting those that are due."""
        cdef Py_ssize_t i
        if self.state.n_clusters == 1:
            return
        with nogil:
            self.refresh(adapt)
            for i in range(self.state.n_nodes):
                if self.scan.is_due(i, self.rng):
                    self.visit(i, adapt)

    def pilot_sweep(self):
        """Update every path, and return an estimate of what the paths cost.

        That is the sum over nodes of log(conditional posterior / prior), each from the
        span proposal. The log-likelihood less the cost estimates the log-evidence.
        """
        cdef Py_ssize_t i, s
        self.cost = 0.0
        if self.state.n_clusters == 1:
            return self.cost
        with nogil:
            self.refresh(True)
            for i in range(self.state.n_nodes):
                self.open(i)
                self.redraw(1)
                # Brief stays, which insertions add, do not help to find the clusters.
                if uniform(self.rng) < self.scan.small_share:
                    self.jumps(SINGLE, False)
                    self.adjust()
                for s in range(self.state.n_snapshots):
                    self.cost += self.draft.present(s)
                self.given.close()
        return self.cost

    cdef int refresh(self, bint adapt) except -1 nogil:
        cdef Py_ssize_t g
        cdef double stay
        self.given.refresh()
        for g in range(1, self.state.n_gaps):
            stay = self.stay[g] = exp(-self.redraw_rate() * self.state.gaps[g])
            self.hazard[g] = log1p((1.0 - stay) / (stay * self.state.n_clusters))
        if adapt:
            self.scan.learn_crowding(self.state.movers)
            self.timing.learn(self.state.movers)
        return 0

    cdef int visit(self, Py_ssize_t i, bint adapt) except -1 nogil:
        """Offer a node the moves. In a crowd, a second redraw replaces small ones."""
        cdef bint small = uniform(self.rng) < self.scan.small_share
        self.open(i)
        self.redraw(1 if small else 2)
        self.doubt = self.unrest() if adapt and self.enabled[<int> SPAN] else 0.0
        if small:
            self.jumps(SINGLE, adapt)
            self.jumps(DOUBLE, adapt)
            self.adjust()
        if adapt:
            self.scan.learn(i, min(self.doubt, 1.0))
        return self.given.close()

    cdef int open(self, Py_ssize_t i) except -1 nogil:
        cdef Py_ssize_t s, k
        self.node = i
        self.given.open(i)
        for k in range(self.state.n_clusters):
            self.given.weight[0, k] += self.log_initial[i, k]
        for s in range(self.state.n_snapshots):
            self.present[s], self.draft.present_gain[s] = self.state.label_at[s, i], NAN
        return 0

    cdef int redraw(self, int n_rounds) except -1 nogil:
        """Offer spans and bridges, before other moves: only they update `present`."""
        cdef int n
        if self.enabled[<int> SPAN]:
            self.filter_forwards()
        # The number of changes mixes slowest, and proposals that alter it are rare. So
        # a second round tries those alone, which costs little.
        for n in range(n_rounds):
            if self.enabled[<int> SPAN]:
                self.redraw_spans(n == 0)
            if self.enabled[<int> BRIDGE]:
                self.redraw_bridges(n == 0 and uniform(self.rng) < 0.5)
        return 0

    cdef double unrest(self) except -1 nogil:
        """The chance that the span proposal is not the node's path without change."""
        cdef Py_ssize_t s, k = self.present[0], last = self.state.n_snapshots - 1
        cdef double stay, odds, rest = self.filtered[last, k] / self.total[last]
        if self.state.n_changes[self.node] > 0:
            return 1.0
        for s in range(last):
            stay = self.stay[self.state.gap_index[s + 1]]
            odds = stay * self.state.n_clusters
            rest *= self.filtered[s, k] * (odds + 1.0 - stay) / (
                self.filtered[s, k] * odds + self.total[s] * (1.0 - stay)
            )
        return max(1.0 - rest, 0.0)

    cdef int adjust(self) except -1 nogil:
        """Offer the moves that keep the number of changes, so it may set theirs."""
        cdef Py_ssize_t _attempt, n = self.state.n_changes[self.node]
        cdef double scale
        if self.enabled[<int> RELABEL]:
            self.relabel(below(self.rng, n + 1))
        if self.enabled[<int> SHIFT_WITHIN]:
            for _attempt in range(min(n, 4 + self.state.n_snapshots // 32)):
                # C does not fix the order in which arguments are drawn.
                scale = exp(1.5 - 5.0 * uniform(self.rng))
                self.shift(below(self.rng, n), scale)
        return 0

    cdef int jumps(self, int sort, bint adapt) except -1 nogil:
        """Offer jumps of one sort in each interval, as often as `effort` asks.

        A jump and its reverse belong to one interval, so no ratio holds the effort.
        """
        cdef Py_ssize_t s
        cdef double chance, due = uniform(self.rng)
        if not self.enabled[<int> (BIRTH if sort == SINGLE else INSERT)]:
            return 0
        for s in range(1, self.state.n_snapshots):
            due += self.effort.attempts[self.node, sort, s]
            while due >= 1.0:
                due, self.log_chance = due - 1.0, -INFINITY
                self.jump(sort, s)
                if adapt:
                    chance = exp(min(self.log_chance, 0.0))
                    self.effort.learn(self.node, sort, s, chance)
                    self.doubt += chance
        return 0

    cdef inline int jump(self, int sort, Py_ssize_t s) except -1 nogil:
        if uniform(self.rng) < 0.5:
            return self.birth(s) if sort == SINGLE else self.insert(s)
        return self.death(s) if sort == SINGLE else self.remove(s)

    # Moves that give one stretch of one segment another label.

    cdef int birth(self, Py_ssize_t s) except -1 nogil:
        """Split a segment in interval s, and relabel its later or its earlier part."""
        cdef bint forwards = uniform(self.rng) < 0.5
        cdef double time = self.draw_time(s)
        cdef Py_ssize_t c = changes_until(self.state, self.node, time)
        cdef int k = self.other_label(c)
        self.tally[<int> BIRTH, 0] += 1
        if not self.clipped(c) < time < self.clipped(c + 1):
            return 0
        if k == self.label(c + 1 if forwards else c - 1):
            return 0
        cdef double start = time if forwards else self.boundary(c)
        cdef double end = self.boundary(c + 1) if forwards else time
        cdef double odds = self.birth_odds(s, self.n_within(s) + 1)
        return self.paint(BIRTH, c, start, end, k, log(odds))

    cdef int death(self, Py_ssize_t s) except -1 nogil:
        """Remove a change in interval s: one of its segments takes the other label."""
        cdef Py_ssize_t c, step, n = self.n_within(s)
        if n == 0:
            return 0
        step = 1 if uniform(self.rng) < 0.5 else -1
        c = self.segment_at(s) - below(self.rng, n) - (step < 0)
        self.tally[<int> DEATH, 0] += 1
        if self.label(c - step) == self.label(c + step):
            return 0
        cdef double start = self.boundary(c), end = self.boundary(c + 1)
        cdef double odds = self.birth_odds(s, n)
        return self.paint(DEATH, c, start, end, self.label(c - step), -log(odds))

    cdef inline double birth_odds(self, Py_ssize_t s, Py_ssize_t n) except -1 nogil:
        """The prior and proposal ratios of a birth that leaves n changes in s."""
        return self.state.switch_rate * self.length(s) / n

    cdef int insert(self, Py_ssize_t s) except -1 nogil:
        """Add a stay in another cluster, which starts in interval s, and a return.

        Its length x, in lengths of the interval, has the density 2 / (1 + x)³: most
        doubtful stays are shorter than an interval, but some last several.
        """
        cdef double start = self.draw_time(s)
        cdef double x = 1.0 / sqrt(1.0 - uniform(self.rng)) - 1.0
        cdef double end = start + x * self.length(s)
        cdef Py_ssize_t c = changes_until(self.state, self.node, start)
        self.tally[<int> INSERT, 0] += 1
        if not self.clipped(c) < start < end < self.clipped(c + 1):
            return 0
        cdef Py_ssize_t n = self.n_within(s) + 1 + (end <= self.state.times[s])
        cdef double odds = self.insert_odds(s, n, end - start)
        return self.paint(INSERT, c, start, end, self.other_label(c), log(odds))

    cdef int remove(self, Py_ssize_t s) except -1 nogil:
        """Remove a stay that starts in interval s, between two in one cluster."""
        cdef Py_ssize_t c, n = self.n_within(s)
        if n == 0:
            return 0
        c = self.segment_at(s) - below(self.rng, n)
        self.tally[<int> REMOVE, 0] += 1
        if self.label(c - 1) != self.label(c + 1):
            return 0
        cdef double start = self.boundary(c), end = self.boundary(c + 1)
        cdef double odds = self.insert_odds(s, n, end - start)
        return self.paint(REMOVE, c, start, end, self.label(c - 1), -log(odds))

    cdef inline double insert_odds(
        self, Py_ssize_t s, Py_ssize_t n, double duration
    ) except -1 nogil:
        """Those of a birth, times the prior of the return over its proposal."""
        cdef double tail = 1.0 + duration / self.length(s)
        cdef double density = 2.0 / (self.length(s) * tail * tail * tail)
        cdef double prior = self.state.switch_rate / (self.state.n_clusters - 1.0)
        return self.birth_odds(s, n) * prior / density

    cdef int relabel(self, Py_ssize_t c) except -1 nogil:
        cdef int k = self.other_label(c)
        self.tally[<int> RELABEL, 0] += 1
        if k == self.label(c - 1) or k == self.label(c + 1):
            return 0
        return self.paint(RELABEL, c, self.boundary(c), self.boundary(c + 1), k, 0.0)

    cdef int shift(self, Py_ssize_t c, double scale) except -1 nogil:
        """Move a change by a random walk on the axis that counts snapshots."""
        cdef double old = self.boundary(c + 1), new, log_ratio
        cdef Py_ssize_t s = self.interval(old), t
        cdef double place = s + (old - self.state.times[s - 1]) / self.length(s)
        place += scale * random_standard_normal(self.rng)
        t = <Py_ssize_t> floor(place)
        cdef int move = SHIFT_WITHIN if t == s else SHIFT_ACROSS
        self.tally[move, 0] += 1
        if t < 1 or t >= self.state.n_snapshots:
            return 0
        new = self.state.times[t - 1] + (place - t) * self.length(t)
        if new == old or not self.clipped(c) < new < self.clipped(c + 2):
            return 0
        log_ratio = log(self.length(t) / self.length(s))  # the Jacobian
        if new < old:
            return self.paint(move, c, new, old, self.label(c + 1), log_ratio)
        return self.paint(move, c + 1, old, new, self.label(c), log_ratio)

    cdef int paint(
        self, int move, Py_ssize_t c, double start, double end, int k, double log_ratio
    ) except -1 nogil:
        """Propose label k from `start` to `end`, both within segment c."""
        cdef int old = self.label(c)
        cdef Py_ssize_t s, first = self.interval(start), last = self.interval(end)
        cdef double whole = 0.0, early
        for s in range(first + 1, last):
            whole += self.given.weight[s, k] - self.given.weight[s, old]
        # Delayed acceptance. The reverse move has the opposite `early`, so the two
        # stages together keep detailed balance.
        early = whole - max(-MARGIN, min(MARGIN, whole))
        if not metropolis(self.rng, early):
            return 0

        self.draft.start(c, k if start == -INFINITY else self.label(0))
        if start == self.boundary(c) and c > 0:
            self.state.n_changes[self.draft.row] -= 1
        if start > -INFINITY:
            self.draft.extend(start, k)
        if end < self.boundary(c + 1):
            self.draft.extend(end, old)
        self.draft.finish(c)

        log_ratio += whole - early
        if first >= 0:
            log_ratio += self.draft.weigh(first)
        if first < last < self.state.n_snapshots:
            log_ratio += self.draft.weigh(last)
        self.log_chance = log_ratio
        if metropolis(self.rng, log_ratio):
            for s in range(first + 1, last):
                self.draft.gain[s] = self.given.weight[s, k]
            self.draft.accept(max(first, 0), min(last + 1, self.state.n_snapshots))
            self.tally[move, 1] += 1
        return 0

    # Moves that redraw whole intervals.

    cdef int redraw_spans(self, bint retime) except -1 nogil:
        """Draw labels for all snapshots, and try each run of new ones by itself.

        The proposal is the hidden Markov model in which a node spends each interval
        in the cluster where it ends. Given the snapshots at which the two sequences
        agree, the runs between them are independent under target and proposal alike.
        """
        cdef Py_ssize_t s, k, first, drop, last = self.state.n_snapshots - 1
        cdef Py_ssize_t n_clusters = self.state.n_clusters
        cdef double stay, value
        k = self.proposed[last] = self.draw_filtered(last)
        for s in range(last, 0, -1):
            stay = self.stay[self.state.gap_index[s]]
            value = stay * self.filtered[s - 1, k] * n_clusters
            if uniform(self.rng) * (value + (1.0 - stay) * self.total[s - 1]) >= value:
                k = self.draw_filtered(s - 1)
            self.proposed[s - 1] = k

        s = 0
        while s <= last:
            first, drop = s, 0
            while s <= last and self.proposed[s] != self.present[s]:
                drop += self.level[s, self.proposed[s]] - self.level[s, self.present[s]]
                s += 1
            value = drop / <double> LEVELS_PER_NAT
            if s > first and (retime or self.alters_count(first, min(s, last))):
                if self.try_span(first, min(s, last), value):
                    for k in range(first, s):
                        self.present[k] = self.proposed[k]
            s += 1
        return 0

    cdef bint alters_count(self, Py_ssize_t first, Py_ssize_t last) except -1 nogil:
        """Whether the proposed labels change more or less often in these intervals."""
        cdef Py_ssize_t s, excess = 0
        for s in range(max(first, 1), last + 1):
            excess += self.proposed[s] != self.proposed[s - 1]
            excess -= self.present[s] != self.present[s - 1]
        return excess != 0

    cdef int filter_forwards(self) except -1 nogil:
        """Fill `level` and `filtered`, and take the proposal's evidence off `cost`.

        A row of `filtered` adds up to `total`, and is scaled only before it underflows.
        """
        cdef Py_ssize_t s, k, n_clusters = self.state.n_clusters
        cdef double best, stay, jump, drop, share = 1.0 / n_clusters
        cdef double total = 1.0, log_scale = 0.0
        cdef const double* table = &self.level_weight[0]
        cdef const double* weight = &self.given.weight[0, 0]
        cdef double* after = &self.filtered[0, 0]
        cdef const double* before = after
        cdef int32_t* level = &self.level[0, 0]
        for s in range(self.state.n_snapshots):
            best, stay = weight[0], self.stay[self.state.gap_index[s]]
            jump = (1.0 - stay) * share * total
            if total < 1e-100:
                log_scale += log(total)
                stay, jump = stay / total, jump / total
            for k in range(1, n_clusters):
                best = max(best, weight[k])
            total = 0.0
            for k in range(n_clusters):
                drop = (best - weight[k]) * LEVELS_PER_NAT + 0.5
                level[k] = <int32_t> (drop if drop < <double> N_LEVELS else N_LEVELS)
                after[k] = table[level[k]] * (stay * before[k] + jump)
                total += after[k]
            self.total[s] = total
            log_scale += best
            before, after = after, after + n_clusters
            weight, level = weight + n_clusters, level + n_clusters
        self.cost -= log_scale + log(total)
        return 0

    cdef bint try_span(
        self, Py_ssize_t first, Py_ssize_t last, double log_ratio
    ) except -1 nogil:
        """Join the proposed labels by paths from the prior, in these intervals."""
        cdef Py_ssize_t s
        if first == 0:
            self.draft.start(0, self.proposed[0])
        else:
            self.draft.start(self.segment_at(first - 1), self.label(0))
        for s in range(max(first, 1), last + 1):
            if not self.is_quiet(s, self.proposed[s - 1] == self.proposed[s]):
                self.draw_bridge(s, self.proposed[s])
        return self.try_draft(SPAN, first, last, log_ratio)

    cdef int redraw_bridges(self, bint retime) except -1 nogil:
        """Redraw from the prior what happens between each two snapshots."""
        cdef Py_ssize_t s, first, stop = 0
        cdef double calm = random_standard_exponential(self.rng)
        cdef double upcoming = self.boundary(1)
        cdef bint quiet
        for s in range(1, self.state.n_snapshots):
            first, quiet = stop, False
            if self.present[s - 1] == self.present[s]:
                # One draw serves all the intervals until the next that is not quiet.
                calm -= self.hazard[self.state.gap_index[s]]
                quiet = calm > 0.0
                if not quiet:
                    calm = random_standard_exponential(self.rng)
            if quiet and upcoming > self.state.times[s]:
                continue
            self.draft.start(first, self.label(0))
            if not quiet:
                self.draw_bridge(s, self.present[s])
            stop = self.segment_at(s)
            if retime or stop != self.state.n_changes[self.draft.row]:
                self.try_draft(BRIDGE, s, s, 0.0)
                stop = self.segment_at(s)
            upcoming = self.boundary(stop + 1)
        return 0

    cdef bint try_draft(
        self, int move, Py_ssize_t first, Py_ssize_t last, double log_ratio
    ) except -1 nogil:
        cdef Py_ssize_t s
        self.draft.finish(self.segment_at(last))
        self.tally[move, 0] += 1
        for s in range(first, last + 1):
            log_ratio += self.draft.weigh(s)
            log_ratio += self.favour(self.node, s) - self.favour(self.draft.row, s)
        if not metropolis(self.rng, log_ratio):
            return False
        self.draft.accept(first, last + 1)
        self.tally[move, 1] += 1
        return True

    # The prior is that of redrawing the label uniformly at Poisson times. Redraws that
    # repeat the label are not stored.

    cdef inline double redraw_rate(self) noexcept nogil:
        cdef double n_clusters = self.state.n_clusters
        return self.state.switch_rate * n_clusters / (n_clusters - 1.0)

    cdef inline bint is_quiet(self, Py_ssize_t s, bint same_ends) except -1 nogil:
        """Draw whether an interval has no redraw, given the labels at its ends."""
        cdef double stay = self.stay[self.state.gap_index[s]]
        cdef double odds = stay * self.state.n_clusters
        return same_ends and uniform(self.rng) * (odds + 1.0 - stay) < odds

    cdef int draw_bridge(self, Py_ssize_t s, int k) except -1 nogil:
        """Extend the draft by an interval with some redraws, the last of them to k.

        It is a draw from the prior, but `timing` places a lone change.
        """
        cdef Py_ssize_t n = self.state.n_changes[self.draft.row]
        cdef double rate = self.redraw_rate(), time = self.state.times[s - 1]
        cdef double final = self.state.times[s] + log1p(
            uniform(self.rng) * expm1(-rate * self.length(s))
        ) / rate
        while True:
            time += random_standard_exponential(self.rng) / rate
            if not time < final:
                break
            if time > self.state.times[s - 1]:
                self.draft.extend(time, below(self.rng, self.state.n_clusters))
        self.draft.extend(self.inside(s, final), k)
        if self.state.n_changes[self.draft.row] == n + 1 and self.is_seen(s):
            time = self.state.times[s - 1] + self.timing.draw(self.rng) * self.length(s)
            self.state.when[self.draft.row, n] = self.inside(s, time)
        return 0

    cdef double favour(self, Py_ssize_t row, Py_ssize_t s) except? -1 nogil:
        """The log of the density of a bridge over its prior one."""
        if s == 0 or not self.is_seen(s):
            return 0.0
        cdef double start = self.state.times[s - 1], end = self.state.times[s]
        cdef Py_ssize_t c = changes_until(self.state, row, start)
        cdef Py_ssize_t n = self.state.n_changes[row]
        if c == n or self.state.when[row, c] > end:
            return 0.0
        if c + 1 < n and self.state.when[row, c + 1] <= end:
            return 0.0
        cdef double place = (self.state.when[row, c] - start) / (end - start)
        return self.timing.log_density(place)

    cdef inline bint is_seen(self, Py_ssize_t s) except -1 nogil:
        return self.state.status[s, self.node] == STAYED

    cdef inline double inside(self, Py_ssize_t s, double time) except? -1 nogil:
        """Keep rounding from putting a change into another interval."""
        cdef double end = self.state.times[s]
        return time if self.state.times[s - 1] < time <= end else end

    cdef inline double draw_time(self, Py_ssize_t s) except? -1 nogil:
        return self.inside(s, self.state.times[s] - uniform(self.rng) * self.length(s))

    cdef int draw_filtered(self, Py_ssize_t s) except -1 nogil:
        cdef double rest = uniform(self.rng) * self.total[s]
        cdef int k
        for k in range(self.state.n_clusters - 1):
            rest -= self.filtered[s, k]
            if rest < 0.0:
                return k
        return self.state.n_clusters - 1

    # Reading the node's path and the clock.

    cdef inline int label(self, Py_ssize_t c) except -2 nogil:
        """The label of segment c, or -1 if there is no such segment."""
        if 0 <= c <= self.state.n_changes[self.node]:
            return self.state.label[self.node, c]
        return -1

    cdef inline int other_label(self, Py_ssize_t c) except -1 nogil:
        cdef int k = below(self.rng, self.state.n_clusters - 1)
        return k + (k >= self.label(c))

    cdef inline double boundary(self, Py_ssize_t c) except? -1 nogil:
        """The time at which segment c starts."""
        if c == 0:
            return -INFINITY
        if c > self.state.n_changes[self.node]:
            return INFINITY
        return self.state.when[self.node, c - 1]

    cdef inline double clipped(self, Py_ssize_t c) except? -1 nogil:
        return max(0.0, min(self.boundary(c), self.window()))

    cdef inline Py_ssize_t segment_at(self, Py_ssize_t s) except -1 nogil:
        return changes_until(self.state, self.node, self.state.times[s])

    cdef inline Py_ssize_t n_within(self, Py_ssize_t s) except -1 nogil:
        return self.segment_at(s) - self.segment_at(s - 1)

    cdef inline Py_ssize_t interval(self, double time) except -2 nogil:
        """The interval that holds `time`; -1 and T for the two infinities."""
        cdef Py_ssize_t middle, low = 0, high = self.state.n_snapshots
        if time == -INFINITY:
            return -1
        while low < high:
            middle = (low + high) >> 1
            if self.state.times[middle] < time:
                low = middle + 1
            else:
                high = middle
        return low

    cdef inline double length(self, Py_ssize_t s) except? -1 nogil:
        return self.state.times[s] - self.state.times[s - 1]

    cdef inline double window(self) except? -1 nogil:
        return self.state.times[self.state.n_snapshots - 1]
