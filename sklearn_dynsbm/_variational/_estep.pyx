"""The E-step: updates of the responsibilities that never lower the bound."""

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


cdef class MeanField:
    """The responsibilities ``resp`` (N, K) and the sums over them in the bound.

    Each pair of nodes is drawn ``n_draws`` times. The CSR arrays ``starts``,
    ``partners`` and ``counts`` give the draws that followed an edge; they may be
    empty if ``log_norm`` does not depend on the edge before. The memberships' prior
    and entropy count ``temperature`` times. Rows marked ``pinned`` never change.

    The arrays are shared with the caller. Every method leaves ``mass`` (the column
    sums), ``totals``, ``trials`` and ``entropy`` in step with ``resp``; see
    BlockLikelihood for their meaning.
    """

    cdef const double[:, ::1] statistics, coef
    cdef const double[:, :, ::1] log_norm
    cdef const double[::1] log_weights
    cdef const int64_t[::1] starts
    cdef const int32_t[::1] partners, counts
    cdef const uint8_t[::1] pinned
    cdef double[:, ::1] resp, totals, own_pairs, exposure
    cdef double[:, :, ::1] trials
    cdef double[::1] mass, near, gain, cost, width
    cdef double n_draws, temperature
    cdef Py_ssize_t n_nodes, n_clusters, n_terms
    cdef bint coupled
    cdef readonly double entropy

    def __init__(
        self,
        const double[:, ::1] statistics,
        const int64_t[::1] starts,
        const int32_t[::1] partners,
        const int32_t[::1] counts,
        double n_draws,
        double temperature,
        const double[:, ::1] coef,
        const double[:, :, ::1] log_norm,
        const double[::1] log_weights,
        const uint8_t[::1] pinned,
        double[:, ::1] resp,
        double[::1] mass,
        double[:, ::1] totals,
        double[:, :, ::1] trials,
    ):
        self.statistics = statistics
        self.starts = starts
        self.partners = partners
        self.counts = counts
        self.coupled = partners.shape[0] > 0
        self.n_draws = n_draws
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
        self.n_clusters = resp.shape[1]
        self.n_terms = statistics.shape[1]
        self.own_pairs, self.exposure = np.zeros((2, self.n_clusters, self.n_clusters))
        self.near, self.gain, self.cost, self.width = np.zeros((4, self.n_clusters))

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
                    self.node_terms(i, 0, 0)
                    self.entropy += self.maximize_node(i)
            self.sum_over_nodes()

    def minorize_maximize(self):
        """Maximise the separable quadratic minoriser of the bound, all nodes at once.

        It is eq. 17 of Lee, Xue and Hunter, applied only to the part of a dyad's
        log-probability that couples its nodes, which makes it tighter.
        """
        cdef double[:, ::1] updated = np.array(self.resp)
        cdef double gap_floor = np.min(self.log_norm[0])
        cdef double edge_floor = np.min(self.log_norm[1])
        cdef Py_ssize_t i, k
        with nogil:
            for i in range(self.n_nodes):
                if not self.pinned[i]:
                    self.node_terms(i, gap_floor, edge_floor)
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

    cdef inline int gather(self, Py_ssize_t i) except -1 nogil:
        """Set near[k] to the draws of node i with cluster k that followed an edge."""
        cdef int64_t start = self.starts[i], length = self.starts[i + 1] - start
        if length == 0:
            self.near[:] = 0
        else:
            gather_rows(
                &self.resp[0, 0],
                self.n_clusters,
                &self.partners[start],
                &self.counts[start],
                length,
                self.partners.shape[0] - start,
                &self.near[0],
            )
        return 0

    cdef inline int node_terms(
        self, Py_ssize_t i, double gap_floor, double edge_floor
    ) except -1 nogil:
        """Write the bound in resp[i], entropy aside, as resp[i] @ (gain - cost).

        The floors are taken off log_norm, which shifts every cost alike.
        """
        cdef Py_ssize_t k, m, p
        cdef double total
        if self.coupled:
            self.gather(i)
        for m in range(self.n_clusters):
            self.width[m] = (
                self.n_draws * (self.mass[m] - self.resp[i, m]) - self.near[m]
            )
        for k in range(self.n_clusters):
            total = self.temperature * self.log_weights[k]
            for p in range(self.n_terms):
                total += self.statistics[i, p] * self.coef[k, p]
            self.gain[k] = total
            total = 0
            for m in range(self.n_clusters):
                total += self.width[m] * (self.log_norm[0, k, m] - gap_floor)
            if self.coupled:
                for m in range(self.n_clusters):
                    total += self.near[m] * (self.log_norm[1, k, m] - edge_floor)
            self.cost[k] = total
        return 0

    cdef inline double maximize_node(self, Py_ssize_t i) except? -1 nogil:
        """Set resp[i] to the softmax of its terms; return its entropy."""
        cdef Py_ssize_t k, m
        cdef double top = -INFINITY, total = 0, mean = 0, logit, scale, change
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
            change = self.gain[k] * scale - self.resp[i, k]
            self.resp[i, k] = self.gain[k] * scale
            self.mass[k] += change
            if self.coupled and change != 0:
                for m in range(self.n_clusters):
                    self.exposure[k, m] += 2 * change * self.near[m]
        return log(total) - mean * scale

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
        cdef Py_ssize_t i, k, m
        cdef double resp, entropy = 0
        self.exposure[:, :] = 0
        for i in range(self.n_nodes):
            if self.coupled:
                self.gather(i)
            for k in range(self.n_clusters):
                resp = self.resp[i, k]
                if resp > 0:
                    entropy -= resp * log(resp)
                    if self.coupled:
                        for m in range(self.n_clusters):
                            self.exposure[k, m] += resp * self.near[m]
        self.entropy = entropy
        return self.sum_over_nodes()

    cdef int sum_over_nodes(self) except -1 nogil:
        """Fill mass, totals and trials. The symmetric part of exposure is current."""
        cdef Py_ssize_t i, k, m, p
        cdef double resp, draws, after_edge
        self.mass[:] = 0
        self.totals[:, :] = 0
        self.own_pairs[:, :] = 0
        for i in range(self.n_nodes):
            for k in range(self.n_clusters):
                resp = self.resp[i, k]
                if resp > 0:
                    self.mass[k] += resp
                    for p in range(self.n_terms):
                        self.totals[k, p] += resp * self.statistics[i, p]
                    for m in range(k + 1):
                        self.own_pairs[k, m] += resp * self.resp[i, m]
        for k in range(self.n_clusters):
            for m in range(k + 1):
                draws = self.n_draws * max(
                    0.0, self.mass[k] * self.mass[m] - self.own_pairs[k, m]
                )
                after_edge = (self.exposure[k, m] + self.exposure[m, k]) / 2
                after_edge = min(draws, max(0.0, after_edge))
                self.trials[0, k, m] = self.trials[0, m, k] = draws - after_edge
                self.trials[1, k, m] = self.trials[1, m, k] = after_edge
        return 0
