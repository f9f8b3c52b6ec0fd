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

    ``params`` holds the clusters' parameters row by row, and then the covariates'.
    The likelihood is ``totals @ params - sum(trials * log_norm) / 2``, with

    - ``totals``: each statistic summed over the dyads of the nodes of each cluster,
      and then each covariate summed over the edges;
    - ``trials[d, r, k, l]``: draws of a dyad between clusters k and l, with the
      covariates ``features[d]``, whose edge before was r, counted once from each end;
    - ``log_norm[d, r, k, l]``: the log normalising constant of such a draw.

    The arrays are shared with the caller: ``totals`` and ``trials`` are read,
    ``params`` and ``log_norm`` are written.
    """

    cdef const double[:, :, ::1] design
    cdef const double[:, :, :, ::1] trials
    cdef const double[:, ::1] features
    cdef const double[::1] totals
    cdef double[:, :, :, ::1] log_norm, proba
    cdef double[:, :, ::1] effect
    cdef double[:, ::1] information
    cdef double[::1] params, origin, gradient, step, cross
    cdef Py_ssize_t n_clusters, n_terms, n_covariates, n_coef

    def __init__(
        self,
        const double[:, :, ::1] design,
        const double[:, ::1] features,
        const double[::1] totals,
        const double[:, :, :, ::1] trials,
        double[::1] params,
        double[:, :, :, ::1] log_norm,
    ):
        self.design = design
        self.features = features
        self.totals = totals
        self.trials = trials
        self.params = params
        self.log_norm = log_norm
        self.n_clusters = trials.shape[2]
        self.n_terms = design.shape[2]
        self.n_covariates = features.shape[1]
        self.n_coef = self.n_clusters * self.n_terms
        size = params.shape[0]
        self.proba = np.empty_like(log_norm)
        self.effect = np.empty((2, 2, self.n_clusters))
        self.information = np.empty((size, size))
        self.origin, self.gradient, self.step, self.cross = np.empty((4, size))

    def value(self):
        """Return the likelihood at ``params``, and bring ``log_norm`` up to date."""
        return self.evaluate()

    def derivatives(self):
        """Return the gradient and minus the Hessian."""
        self.evaluate()
        self.differentiate()
        return np.array(self.gradient), np.array(self.information)

    def maximize(self):
        """Move ``params`` to the maximum, never downhill, and return the likelihood."""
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
        cdef Py_ssize_t d, r, y, k, m, p
        cdef double value = 0, total, offset, gap, edge, odds, log_norm, proba
        for p in range(self.params.shape[0]):
            value += self.totals[p] * self.params[p]
        for k in range(self.n_clusters):
            for r in range(2):
                for y in range(2):
                    total = 0
                    for p in range(self.n_terms):
                        total += (
                            self.design[r, y, p] * self.params[k * self.n_terms + p]
                        )
                    self.effect[r, y, k] = total
        for d in range(self.features.shape[0]):
            offset = total = 0
            for p in range(self.n_covariates):
                offset += self.features[d, p] * self.params[self.n_coef + p]
            for r in range(2):
                for k in range(self.n_clusters):
                    for m in range(k + 1):
                        gap = self.effect[r, 0, k] + self.effect[r, 0, m]
                        edge = self.effect[r, 1, k] + self.effect[r, 1, m] + offset
                        odds = exp(-fabs(edge - gap))
                        log_norm = max(gap, edge) + log1p(odds)
                        proba = (1 if edge > gap else odds) / (1 + odds)
                        self.log_norm[d, r, k, m] = self.log_norm[d, r, m, k] = log_norm
                        self.proba[d, r, k, m] = self.proba[d, r, m, k] = proba
                        total += (2 - (k == m)) * self.trials[d, r, k, m] * log_norm
            value -= total / 2
        return value

    cdef int differentiate(self) except -1 nogil:
        """Fill gradient and information at the point last evaluated."""
        cdef Py_ssize_t r, k, m, p, q
        self.information[:, :] = 0
        for p in range(self.params.shape[0]):
            self.gradient[p] = self.totals[p]
        for r in range(2):
            for k in range(self.n_clusters):
                for m in range(self.n_clusters):
                    self.add_block(r, k, m)
        for q in range(self.n_coef, self.params.shape[0]):
            for p in range(self.n_coef):
                self.information[q, p] = self.information[p, q]
        return 0

    cdef inline void add_block(
        self, Py_ssize_t r, Py_ssize_t k, Py_ssize_t m
    ) noexcept nogil:
        """Add to the derivatives what cluster k's end of a block brings."""
        cdef Py_ssize_t d, p, q, row, n_terms = self.n_terms, first = self.n_coef
        cdef double trials = 0, edges = 0, variance = 0, mean, spread, change, x
        for q in range(self.n_covariates):
            self.cross[q] = 0
        for d in range(self.features.shape[0]):
            if self.trials[d, r, k, m] == 0:
                continue
            mean = self.trials[d, r, k, m] * self.proba[d, r, k, m]
            spread = mean * (1 - self.proba[d, r, k, m])
            trials += self.trials[d, r, k, m]
            edges += mean
            variance += spread
            for q in range(self.n_covariates):
                x = self.features[d, q]
                self.cross[q] += spread * x
                self.gradient[first + q] -= mean * x / 2
                for p in range(self.n_covariates):
                    self.information[first + q, first + p] += (
                        spread * x * self.features[d, p] / 2
                    )
        for p in range(n_terms):
            row = k * n_terms + p
            change = self.design[r, 1, p] - self.design[r, 0, p]
            self.gradient[row] -= trials * self.design[r, 0, p] + edges * change
            for q in range(n_terms):
                x = variance * change * (self.design[r, 1, q] - self.design[r, 0, q])
                self.information[row, k * n_terms + q] += x
                self.information[row, m * n_terms + q] += x
            for q in range(self.n_covariates):
                self.information[row, first + q] += self.cross[q] * change

    cdef double newton_direction(self) except? -1 nogil:
        """Fill step, spoiling information; return the slope along the step."""
        cdef int size = self.gradient.shape[0], one = 1, failed = 0
        cdef Py_ssize_t a, b
        cdef double slope = 0
        for a in range(size):
            self.step[a] = self.gradient[a]
            # The damping holds still what the data do not determine.
            self.information[a, a] = self.information[a, a] * (1 + 1e-10) + 1e-6
            if fabs(self.params[a]) >= LIMIT and self.params[a] * self.gradient[a] > 0:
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
        cdef Py_ssize_t p, size = self.params.shape[0]
        cdef int _n_halvings
        cdef double value, moved, longest = LONGEST_STEP, length
        for p in range(size):
            self.origin[p] = self.params[p]
            longest = max(longest, fabs(self.step[p]))
        length = LONGEST_STEP / longest
        for _n_halvings in range(MAX_HALVINGS):
            for p in range(size):
                moved = self.origin[p] + length * self.step[p]
                self.params[p] = min(LIMIT, max(-LIMIT, moved))
            value = self.evaluate()
            if value > before:
                return value
            length /= 2
        for p in range(size):
            self.params[p] = self.origin[p]
        return self.evaluate()
