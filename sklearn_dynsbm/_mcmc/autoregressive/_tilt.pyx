"""A cheap stand-in for what the movers' dyads say of each block's parameters."""

cimport cython
from libc.math cimport sqrt
from libc.stdlib cimport calloc, free

# The paths move the terms' peak about, so the tilt must be wider than they are: it
# keeps this share of their curvature.
cdef double FLATTEN = 0.4
# The terms level off as a probability nears 1 or a rate grows. A tilt that fell on
# would trap a chain there, so it is flat beyond this distance from its centre.
cdef double REACH = 1.5
# The step of the finite differences: far above rounding, and below any change of shape.
cdef double STEP = 0.01
cdef double[5] LOGIT_STEPS = [1, -1, 0, 0, 1]
cdef double[5] RATE_STEPS = [0, 0, 1, -1, 1]


@cython.final
cdef class Tilt:
    """A quadratic for each block, learnt in the warm-up and zero before it."""

    def __cinit__(self, Py_ssize_t n_blocks):
        self.blocks = <Quadratic*> calloc(n_blocks, sizeof(Quadratic))
        if self.blocks == NULL:
            raise MemoryError()

    def __dealloc__(self):
        free(self.blocks)

    cdef Point probe(self, int n) noexcept nogil:
        """The n-th of the steps whose effects `learn` needs."""
        return Point(STEP * LOGIT_STEPS[n], STEP * RATE_STEPS[n])

    cdef void learn(self, Py_ssize_t k, Point at, const double* rise) noexcept nogil:
        """Take in how much each probe from `at` raised the log-likelihood."""
        cdef Quadratic* fit = self.blocks + k
        fit.n_seen += 1.0
        # The n-th look has weight n, so the start of the chain is soon forgotten.
        cdef double gain = 2.0 / (fit.n_seen + 1.0), area = STEP * STEP
        blend(&fit.centre.logit, at.logit, gain)
        blend(&fit.centre.log_rate, at.log_rate, gain)
        blend(&fit.slope.logit, (rise[0] - rise[1]) / (2.0 * STEP), gain)
        blend(&fit.slope.log_rate, (rise[2] - rise[3]) / (2.0 * STEP), gain)
        blend(&fit.bend.logit, -(rise[0] + rise[1]) / area, gain)
        blend(&fit.bend.log_rate, -(rise[2] + rise[3]) / area, gain)
        blend(&fit.twist, (rise[0] + rise[2] - rise[4]) / area, gain)

    cdef double value(self, Py_ssize_t k, Point at) noexcept nogil:
        cdef const Quadratic* fit = self.blocks + k
        cdef double x = clip(at.logit - fit.centre.logit, REACH)
        cdef double y = clip(at.log_rate - fit.centre.log_rate, REACH)
        cdef double xx = max(fit.bend.logit, 0.0), yy = max(fit.bend.log_rate, 0.0)
        cdef double xy = clip(fit.twist, sqrt(xx * yy))
        cdef double fall = 0.5 * (xx * x * x + yy * y * y) + xy * x * y
        return fit.slope.logit * x + fit.slope.log_rate * y - FLATTEN * fall


cdef inline double clip(double value, double most) noexcept nogil:
    return max(-most, min(value, most))


cdef inline void blend(double* mean, double value, double gain) noexcept nogil:
    mean[0] += gain * (value - mean[0])
