"""The E-step: updates of the responsibilities that never lower the bound."""

cimport cython
from libc.math cimport INFINITY, exp, log, sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t

import numpy as np

cdef extern from "_gather.h" nogil:
    void gather_rows(
        const double *rows,
        Py_ssize_t width,
        const int32_t *partners,
        const int32_t *counts,
        int64_t length,
        int64_t available,
        double *out,
    )

# Responsibilities below exp(CUTOFF) of a node's largest are zero, never subnormal.
cdef double CUTOFF = -50.0


cdef inline void add(Py_ssize_t n, double a, const double *x, double *y) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(n):
        y[k] += a * x[k]


cdef inline double dot(Py_ssize_t n, const double *x, const double *y) noexcept nogil:
    cdef Py_ssize_t k
    cdef double total = 0
    for k in range(n):
        total += x[k] * y[k]
    return total


@cython.final
cdef class _Runs:
    """The arrays of a Runs."""

    cdef const int64_t[::1] starts, offsets
    cdef const int32_t[::1] kinds, partners, counts

    def __init__(self, runs):
        self.starts, self.kinds, self.offsets, self.partners, self.counts = runs

    cdef inline void gather(
        self, int64_t run, const double *rows, Py_ssize_t width, double *out
    ) noexcept nogil:
        """Set out to the sum of the rows that a run names, times their counts."""
        cdef int64_t start = self.offsets[run]
        gather_rows(
            rows,
            width,
            &self.partners[start],
            &self.counts[start],
            self.offsets[run + 1] - start,
            self.partners.shape[0] - start,
            out,
        )


@cython.final
cdef class MeanField:
    """The responsibilities ``resp`` (N, K) and the sums over them in the bound.

    ``pairs`` gives the draws of all pairs of nodes, as if none followed an edge or had
    an edge covariate. A run of ``exposure`` whose kind is 2·d + r moves draws from the
    kind ``bases[d]`` to the kind d and the edge before r. The memberships' prior and
    entropy count ``temperature`` times. Rows marked ``pinned`` never change.

    The arrays are shared with the caller. Every method leaves ``mass`` (the column
    sums), ``totals``, ``trials`` and ``entropy`` in step with ``resp``; see
    BlockLikelihood for their meaning.
    """

    cdef const double[:, ::1] statistics, coef, draws
    cdef const double[:, :, :, ::1] log_norm
    cdef const double[::1] log_weights, own_draws
    cdef const int32_t[::1] types, cells, bases
    cdef const int32_t[:, ::1] joins
    cdef const uint8_t[::1] pinned
    cdef _Runs reads, edges
    cdef double[:, ::1] resp, totals, own_pairs, type_mass, near, by_stage
    cdef double[:, :, ::1] pools, exposure
    cdef double[:, :, :, ::1] trials
    cdef double[::1] mass, gain, cost, width
    cdef double temperature
    cdef Py_ssize_t n_nodes, n_clusters, n_terms, n_stages
    cdef readonly double entropy

    def __init__(
        self,
        const double[:, ::1] statistics,
        pairs,
        exposure,
        const int32_t[::1] bases,
        double temperature,
        const double[:, ::1] coef,
        const double[:, :, :, ::1] log_norm,
        const double[::1] log_weights,
        const uint8_t[::1] pinned,
        double[:, ::1] resp,
        double[::1] mass,
        double[:, ::1] totals,
        double[:, :, :, ::1] trials,
    ):
        self.statistics = statistics
        self.types, self.cells, self.draws = pairs.types, pairs.cells, pairs.draws
        self.own_draws = pairs.draws.sum(axis=1)
        self.joins = pairs.pools.joins
        self.reads, self.edges = _Runs(pairs.pools.reads), _Runs(exposure)
        self.bases = bases
        self.temperature = temperature
        self.coef = coef
        self.log_norm = log_norm
        self.log_weights = log_weights
        self.pinned = pinned
        self.resp = resp
        self.mass = mass
        self.totals = totals
        self.trials = trials
        self.n_nodes = resp.shape[0]
        self.n_clusters = k = resp.shape[1]
        self.n_terms = statistics.shape[1]
        self.n_stages = self.draws.shape[1]
        self.pools = np.zeros((pairs.pools.joins.max() + 1, self.n_stages, k))
        self.by_stage = np.zeros((self.n_stages, k))
        self.type_mass = np.zeros((self.draws.shape[0], k))
        self.near = np.zeros((np.diff(exposure.starts).max(), k))
        self.exposure = np.zeros((2 * trials.shape[0], k, k))
        self.own_pairs = np.zeros((k, k))
        self.gain, self.cost, self.width = np.zeros((3, k))

    def measure(self):
        """Recompute the sums after the caller has changed ``resp``."""
        with nogil:
            self.recompute()

    def sweep(self):
        """Give each node in turn the responsibilities that maximise the bound."""
        cdef Py_ssize_t i
        with nogil:
            self.entropy = 0
            for i in range(self.n_nodes):
                if not self.pinned[i]:
                    self.node_terms(i, &self.log_norm[0, 0, 0, 0])
                    self.entropy += self.softmax()
                    self.move(i)
            self.sum_over_nodes()

    def draw(self, const double[::1] uniforms, double[:, ::1] proba):
        """Make a Gibbs sweep over labels: ``resp`` must hold only zeros and ones.

        No cluster loses its last node. ``proba`` gets what each label was drawn from.
        """
        cdef Py_ssize_t i, k, chosen
        cdef double left
        with nogil:
            for i in range(self.n_nodes):
                chosen = 0
                for k in range(self.n_clusters):
                    proba[i, k] = self.resp[i, k]
                    if self.resp[i, k] > 0:
                        chosen = k
                if self.mass[chosen] < 1.5:
                    continue
                self.node_terms(i, &self.log_norm[0, 0, 0, 0])
                self.softmax()
                left = uniforms[i]
                for k in range(self.n_clusters):
                    proba[i, k] = self.gain[k]
                    if left >= 0 and self.gain[k] > 0:
                        chosen = k
                    left -= self.gain[k]
                    self.gain[k] = 0
                self.gain[chosen] = 1
                self.move(i)
            self.sum_over_nodes()

    def minorize_maximize(self):
        """Maximise the separable quadratic minoriser of the bound, all nodes at once.

        It is eq. 17 of Lee, Xue and Hunter, applied only to the part of a dyad's
        log-probability that couples its nodes, which makes it tighter.
        """
        cdef double[:, ::1] updated = np.array(self.resp)
        # Taking off the floors shifts all the costs of a node alike.
        floors = np.min(self.log_norm, axis=(2, 3), keepdims=True)
        cdef const double[:, :, :, ::1] coupling = np.subtract(self.log_norm, floors)
        cdef Py_ssize_t i, k
        with nogil:
            for i in range(self.n_nodes):
                if not self.pinned[i]:
                    self.node_terms(i, &coupling[0, 0, 0, 0])
                    self.solve_simplex(i)
                    for k in range(self.n_clusters):
                        updated[i, k] = self.gain[k]
        self.resp[:, :] = updated
        self.measure()

    def extrapolate(
        self, const double[:, ::1] first, const double[:, ::1] second, double longest
    ):
        """Jump along the path first, second, resp; return the length of the jump.

        This is SQUAREM (Varadhan and Roland 2008), cut back to the simplex. A length
        of 1 leaves ``resp`` in place. The bound may fall: the caller checks it.
        """
        cdef Py_ssize_t i, k
        cdef double step, bend, total, steps = 0, bends = 0, length = 1
        with nogil:
            for i in range(self.n_nodes):
                for k in range(self.n_clusters):
                    step = second[i, k] - first[i, k]
                    bend = self.resp[i, k] - second[i, k] - step
                    steps += step * step
                    bends += bend * bend
            if steps > bends > 0:
                length = min(longest, sqrt(steps / bends))
                for i in range(self.n_nodes):
                    total = 0
                    for k in range(self.n_clusters):
                        step = second[i, k] - first[i, k]
                        bend = self.resp[i, k] - second[i, k] - step
                        self.resp[i, k] = max(
                            0.0, first[i, k] + length * (2 * step + length * bend)
                        )
                        total += self.resp[i, k]
                    for k in range(self.n_clusters):
                        self.resp[i, k] /= total
                self.recompute()
        return length

    cdef inline void read_pools(self, Py_ssize_t node_type, int64_t run) noexcept nogil:
        """Set width[k] to a type's draws with cluster k, for one kind of dyad."""
        cdef Py_ssize_t s, k, n = self.n_clusters
        cdef double *by_stage = &self.by_stage[0, 0]
        cdef const double *draws = &self.draws[node_type, 0]
        self.reads.gather(run, &self.pools[0, 0, 0], self.n_stages * n, by_stage)
        for k in range(n):
            self.width[k] = draws[0] * by_stage[k]
        for s in range(1, self.n_stages):
            add(n, draws[s], by_stage + s * n, &self.width[0])

    cdef inline void join_pools(
        self, Py_ssize_t node_type, const double *mass
    ) noexcept nogil:
        """Add mass to the pools that hold a type."""
        cdef Py_ssize_t j, s, pool
        for j in range(self.joins.shape[1]):
            pool = self.joins[self.cells[node_type], j]
            for s in range(self.n_stages):
                if self.draws[node_type, s] > 0:
                    add(self.n_clusters, 1, mass, &self.pools[pool, s, 0])

    cdef inline void gather_edges(self, Py_ssize_t i) noexcept nogil:
        """Set near[r, k] to the draws with k in i's r-th run of the exposure."""
        cdef int64_t run, first = self.edges.starts[i]
        for run in range(first, self.edges.starts[i + 1]):
            self.edges.gather(
                run, &self.resp[0, 0], self.n_clusters, &self.near[run - first, 0]
            )

    cdef inline void expose(
        self, Py_ssize_t i, const double *shares, double times
    ) noexcept nogil:
        """Add what gather_edges found to each cluster's exposure, by its share."""
        cdef int64_t run, first = self.edges.starts[i]
        cdef Py_ssize_t k, n = self.n_clusters
        cdef double *block
        for run in range(first, self.edges.starts[i + 1]):
            block = &self.exposure[self.edges.kinds[run], 0, 0]
            for k in range(n):
                if shares[k] != 0:
                    add(n, times * shares[k], &self.near[run - first, 0], block + k * n)

    cdef inline void node_terms(
        self, Py_ssize_t i, const double *log_norm
    ) noexcept nogil:
        """Write the bound in resp[i], entropy aside, as resp[i] @ (gain - cost)."""
        cdef Py_ssize_t k, m, n = self.n_clusters, node_type = self.types[i]
        cdef Py_ssize_t cell = self.cells[node_type]
        cdef int64_t run, first = self.edges.starts[i]
        cdef const double *block
        cdef const double *base
        cdef double *width = &self.width[0]
        cdef double *cost = &self.cost[0]
        cdef double *near
        cdef double total
        for k in range(n):
            self.gain[k] = self.temperature * self.log_weights[k] + dot(
                self.n_terms, &self.statistics[i, 0], &self.coef[k, 0]
            )
            cost[k] = 0
        for run in range(self.reads.starts[cell], self.reads.starts[cell + 1]):
            self.read_pools(node_type, run)
            if self.reads.kinds[run] == 0:
                add(n, -self.own_draws[node_type], &self.resp[i, 0], width)
            block = log_norm + 2 * n * n * self.reads.kinds[run]
            for k in range(n):
                cost[k] += dot(n, width, block + k * n)
        self.gather_edges(i)
        for run in range(first, self.edges.starts[i + 1]):
            block = log_norm + n * n * self.edges.kinds[run]
            base = log_norm + 2 * n * n * self.bases[self.edges.kinds[run] >> 1]
            near = &self.near[run - first, 0]
            for k in range(n):
                total = 0
                for m in range(n):
                    total += near[m] * (block[k * n + m] - base[k * n + m])
                cost[k] += total

    cdef inline double softmax(self) noexcept nogil:
        """Leave in gain the softmax of a node's terms; return its entropy."""
        cdef Py_ssize_t k
        cdef double top = -INFINITY, total = 0, mean = 0, logit, scale
        cdef double coldness = 1 / self.temperature
        for k in range(self.n_clusters):
            self.gain[k] -= self.cost[k]
            top = max(top, self.gain[k])
        for k in range(self.n_clusters):
            logit = (self.gain[k] - top) * coldness
            self.gain[k] = 1 if logit == 0 else exp(logit) if logit > CUTOFF else 0
            total += self.gain[k]
            mean += self.gain[k] * logit
        scale = 1 / total
        for k in range(self.n_clusters):
            self.gain[k] *= scale
        return log(total) - mean * scale

    cdef inline void move(self, Py_ssize_t i) noexcept nogil:
        """Set resp[i] to gain, after node_terms, and update what later nodes read."""
        cdef Py_ssize_t k
        for k in range(self.n_clusters):
            self.width[k] = self.gain[k] - self.resp[i, k]
            self.resp[i, k] = self.gain[k]
            self.mass[k] += self.width[k]
        self.expose(i, &self.width[0], 2)
        self.join_pools(self.types[i], &self.width[0])

    cdef int solve_simplex(self, Py_ssize_t i) except -1 nogil:
        """Leave in gain the x on the simplex that maximises node i's minoriser.

        The minoriser is sum(gain * x - x**2 / (2 * width)), so x is width * (gain -
        level) where that is positive. The level only rises as entries drop out.
        """
        cdef Py_ssize_t k
        cdef double resp, top = -INFINITY, level, total
        cdef bint dropped = True
        for k in range(self.n_clusters):
            resp = self.resp[i, k]
            self.width[k] = resp / (max(0.0, self.cost[k]) + 2 * self.temperature)
            if self.width[k] > 0:
                self.gain[k] -= self.temperature * log(resp)
                top = max(top, self.gain[k])
        for k in range(self.n_clusters):
            self.gain[k] -= top
        while dropped:
            level, total = -1, 0
            for k in range(self.n_clusters):
                level += self.width[k] * self.gain[k]
                total += self.width[k]
            level /= total
            dropped = False
            for k in range(self.n_clusters):
                if self.width[k] > 0 and self.gain[k] <= level:
                    self.width[k] = 0
                    dropped = True
        total = 0
        for k in range(self.n_clusters):
            self.gain[k] = self.width[k] * max(0.0, self.gain[k] - level)
            total += self.gain[k]
        for k in range(self.n_clusters):
            self.gain[k] /= total
        return 0

    cdef int recompute(self) except -1 nogil:
        cdef Py_ssize_t i, k
        cdef double resp, entropy = 0
        self.exposure[:, :, :] = 0
        for i in range(self.n_nodes):
            self.gather_edges(i)
            self.expose(i, &self.resp[i, 0], 1)
            for k in range(self.n_clusters):
                resp = self.resp[i, k]
                if resp > 0:
                    entropy -= resp * log(resp)
        self.entropy = entropy
        return self.sum_over_nodes()

    cdef int sum_over_nodes(self) except -1 nogil:
        """Fill mass, totals and trials. The symmetric part of exposure is current."""
        cdef Py_ssize_t i, k, node_type
        cdef double own
        cdef const double *resp
        cdef const double *statistics
        self.totals[:, :] = 0
        self.type_mass[:, :] = 0
        self.own_pairs[:, :] = 0
        for i in range(self.n_nodes):
            node_type, resp = self.types[i], &self.resp[i, 0]
            own, statistics = self.own_draws[node_type], &self.statistics[i, 0]
            for k in range(self.n_clusters):
                if resp[k] > 0:
                    self.type_mass[node_type, k] += resp[k]
                    add(self.n_terms, resp[k], statistics, &self.totals[k, 0])
                    add(k + 1, own * resp[k], resp, &self.own_pairs[k, 0])
        return self.sum_over_types()

    cdef inline double exposed(
        self, Py_ssize_t kind, Py_ssize_t k, Py_ssize_t m
    ) noexcept nogil:
        return max(0.0, (self.exposure[kind, k, m] + self.exposure[kind, m, k]) / 2)

    cdef int sum_over_types(self) except -1 nogil:
        cdef Py_ssize_t u, d, r, k, m, cell
        cdef int64_t run
        cdef double draws, after_edge
        self.mass[:] = 0
        self.pools[:, :, :] = 0
        self.trials[:, :, :, :] = 0
        for u in range(self.type_mass.shape[0]):
            self.join_pools(u, &self.type_mass[u, 0])
            for k in range(self.n_clusters):
                self.mass[k] += self.type_mass[u, k]
        for u in range(self.type_mass.shape[0]):
            cell = self.cells[u]
            for run in range(self.reads.starts[cell], self.reads.starts[cell + 1]):
                self.read_pools(u, run)
                d = self.reads.kinds[run]
                for k in range(self.n_clusters):
                    for m in range(k + 1):
                        self.trials[d, 0, k, m] += self.type_mass[u, k] * self.width[m]
        # The listed kinds come last, and must leave their bases first.
        for d in reversed(range(self.trials.shape[0])):
            for k in range(self.n_clusters):
                for m in range(k + 1):
                    if self.bases[d] != d:
                        for r in range(2):
                            draws = self.exposed(2 * d + r, k, m)
                            self.trials[d, r, k, m] = self.trials[d, r, m, k] = draws
                            self.trials[self.bases[d], 0, k, m] -= draws
                        continue
                    draws = self.trials[d, 0, k, m]
                    draws = max(0.0, draws - self.own_pairs[k, m] if d == 0 else draws)
                    after_edge = min(draws, self.exposed(2 * d + 1, k, m))
                    draws -= after_edge
                    self.trials[d, 0, k, m] = self.trials[d, 0, m, k] = draws
                    self.trials[d, 1, k, m] = self.trials[d, 1, m, k] = after_edge
        return 0
