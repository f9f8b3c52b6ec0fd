"""The M-step: Newton's method on the likelihood of the blocks."""

from libc.math cimport exp, fabs, log1p
from scipy.linalg.cython_lapack cimport dposv

import numpy as np

# A cluster without events has no finite estimate, so parameters are kept in a box.
cdef double LIMIT = 15.0
COEF_LIMIT = LIMIT

cdef double LONGEST_STEP = 4.0
cdef int MAX_STEPS = 100
cdef int MAX_HALVINGS = 40


cdef class BlockLikelihood:
    """The expected log-likelihood of the edges as a function of the parameters.

    It is ``sum(totals * coef) - sum(trials * log_norm) / 2``, with

    - ``totals[k, p]``: statistic p summed over the dyads of the nodes of cluster k;
    - ``trials[r, k, l]``: draws of a dyad between clusters k and l whose edge
      before was r, counted once from each end;
    - ``log_norm[r, k, l]``: the log normalising constant of such a draw.

    The arrays are shared with the caller: ``totals`` and ``trials`` are read,
    ``coef`` and ``log_norm`` are written.
    """

    cdef const double[:, :, ::1] design, trials
    cdef const double[:, ::1] totals
    cdef double[:, ::1] coef, origin, information
    cdef double[:, :, ::1] log_norm, proba, effect
    cdef double[::1] gradient, step
    cdef Py_ssize_t n_clusters, n_terms

    def __init__(
        self,
        const double[:, :, ::1] design,
        const double[:, ::1] totals,
        const double[:, :, ::1] trials,
        double[:, ::1] coef,
        double[:, :, ::1] log_norm,
    ):
        self.design = design
        self.totals = totals
        self.trials = trials
        self.coef = coef
        self.log_norm = log_norm
        self.n_clusters = coef.shape[0]
        self.n_terms = coef.shape[1]
        size = self.n_clusters * self.n_terms
        self.origin = np.empty((self.n_clusters, self.n_terms))
        self.proba = np.empty((2, self.n_clusters, self.n_clusters))
        self.effect = np.empty((2, 2, self.n_clusters))
        self.information = np.empty((size, size))
        self.gradient = np.empty(size)
        self.step = np.empty(size)

    def value(self):
        """Return the likelihood at ``coef``, and bring ``log_norm`` up to date."""
        return self.evaluate()

    def derivatives(self):
        """Return the gradient and minus the Hessian, in the order of coef.ravel()."""
        self.evaluate()
        self.differentiate()
        return np.array(self.gradient), np.array(self.information)

    def maximize(self):
        """Move ``coef`` to the maximum, never downhill, and return the likelihood."""
        cdef double value, before
        cdef int _n_steps
        with nogil:
            value = self.evaluate()
            for _n_steps in range(MAX_STEPS):
                self.differentiate()
                # Below this the line search would compare rounding errors.
                if self.newton_direction() < 1e-10 + 1e-14 * fabs(value):
                    break
                before = value
                value = self.line_search(before)
                if value <= before:
                    break
        return value

    cdef double evaluate(self) except? -1 nogil:
        cdef Py_ssize_t r, y, k, m, p
        cdef double value = 0, total, gap, edge, odds, log_norm, proba
        for k in range(self.n_clusters):
            for p in range(self.n_terms):
                value += self.totals[k, p] * self.coef[k, p]
            for r in range(2):
                for y in range(2):
                    total = 0
                    for p in range(self.n_terms):
                        total += self.design[r, y, p] * self.coef[k, p]
                    self.effect[r, y, k] = total
        for r in range(2):
            for k in range(self.n_clusters):
                for m in range(k + 1):
                    gap = self.effect[r, 0, k] + self.effect[r, 0, m]
                    edge = self.effect[r, 1, k] + self.effect[r, 1, m]
                    odds = exp(-fabs(edge - gap))
                    log_norm = max(gap, edge) + log1p(odds)
                    proba = (1 if edge > gap else odds) / (1 + odds)
                    self.log_norm[r, k, m] = self.log_norm[r, m, k] = log_norm
                    self.proba[r, k, m] = self.proba[r, m, k] = proba
                    value -= (0.5 if k == m else 1) * self.trials[r, k, m] * log_norm
        return value

    cdef int differentiate(self) except -1 nogil:
        """Fill gradient and information at the point last evaluated."""
        cdef Py_ssize_t r, k, m, p, q, row, n_terms = self.n_terms
        cdef double trials, proba, change, curvature
        self.information[:, :] = 0
        for k in range(self.n_clusters):
            for p in range(n_terms):
                row = k * n_terms + p
                self.gradient[row] = self.totals[k, p]
                for r in range(2):
                    change = self.design[r, 1, p] - self.design[r, 0, p]
                    for m in range(self.n_clusters):
                        trials = self.trials[r, k, m]
                        proba = self.proba[r, k, m]
                        self.gradient[row] -= trials * (
                            self.design[r, 0, p] + proba * change
                        )
                        for q in range(n_terms):
                            curvature = trials * proba * (1 - proba) * change * (
                                self.design[r, 1, q] - self.design[r, 0, q]
                            )
                            self.information[row, k * n_terms + q] += curvature
                            self.information[row, m * n_terms + q] += curvature
        return 0

    cdef double newton_direction(self) except? -1 nogil:
        """Fill step, spoiling information; return the slope along the step."""
        cdef int size = self.gradient.shape[0], one = 1, failed = 0
        cdef Py_ssize_t a, b
        cdef double coef, slope = 0
        for a in range(size):
            self.step[a] = self.gradient[a]
            # The damping holds still what the data do not determine.
            self.information[a, a] = self.information[a, a] * (1 + 1e-10) + 1e-6
            coef = self.coef[a // self.n_terms, a % self.n_terms]
            if fabs(coef) >= LIMIT and coef * self.gradient[a] > 0:
                for b in range(size):
                    self.information[a, b] = self.information[b, a] = 0
                self.information[a, a] = 1
                self.step[a] = 0
        dposv(
            "L", &size, &one, &self.information[0, 0], &size, &self.step[0], &size,
            &failed,
        )
        # A failed factorisation leaves the gradient in step, which also points uphill.
        for a in range(size):
            slope += self.step[a] * self.gradient[a]
        return slope

    cdef double line_search(self, double before) except? -1 nogil:
        """Halve the step until the likelihood rises, or else stay in place."""
        cdef Py_ssize_t k, p
        cdef int _n_halvings
        cdef double value, moved, longest = LONGEST_STEP, length
        for k in range(self.n_clusters):
            for p in range(self.n_terms):
                self.origin[k, p] = self.coef[k, p]
                longest = max(longest, fabs(self.step[k * self.n_terms + p]))
        length = LONGEST_STEP / longest
        for _n_halvings in range(MAX_HALVINGS):
            for k in range(self.n_clusters):
                for p in range(self.n_terms):
                    moved = self.origin[k, p] + length * self.step[k * self.n_terms + p]
                    self.coef[k, p] = min(LIMIT, max(-LIMIT, moved))
            value = self.evaluate()
            if value > before:
                return value
            length /= 2
        for k in range(self.n_clusters):
            for p in range(self.n_terms):
                self.coef[k, p] = self.origin[k, p]
        return self.evaluate()
