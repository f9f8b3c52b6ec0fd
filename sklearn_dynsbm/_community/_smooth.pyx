"""Forward and backward passes over each node's few candidate clusters."""

import numpy as np

from libc.math cimport INFINITY, exp
from libc.stdint cimport int32_t


cdef class Paths:
    """The posterior of some nodes' paths, from `Mover.evidence`.

    Between frames t - 1 and t, a move to c is `rate[t] * seats[c]` times as likely as
    staying. `lives` holds each node, its first frame and its end. `gains` is
    overwritten by the probabilities given the past.
    """

    cdef double[:, :, ::1] belief
    cdef const double[:, ::1] seats
    cdef const double[::1] rate
    cdef const int32_t[:, ::1] lives
    cdef const int32_t[::1] width

    def __init__(self, gains, seats, rate, lives):
        self.belief, self.seats, self.rate, self.lives = gains, seats, rate, lives
        self.width = np.count_nonzero(seats, axis=1).astype(np.int32)
        cdef Py_ssize_t a, t, c
        cdef double top, total
        with nogil:
            for a in range(self.lives.shape[0]):
                for t in range(self.lives[a, 1], self.lives[a, 2]):
                    if self.width[a] == 1:
                        self.belief[a, t, 0] = 1.0
                        continue
                    top, total = -INFINITY, 0.0
                    for c in range(self.width[a]):
                        top = max(top, self.belief[a, t, c])
                    for c in range(self.width[a]):
                        self.belief[a, t, c] = exp(self.belief[a, t, c] - top)
                        if t > self.lives[a, 1]:
                            self.belief[a, t, c] *= self.ahead(a, t, c)
                        total += self.belief[a, t, c]
                    for c in range(self.width[a]):
                        self.belief[a, t, c] /= total

    cdef inline double ahead(
        self, Py_ssize_t a, Py_ssize_t t, Py_ssize_t c
    ) noexcept nogil:
        """Return the weight of being in c at t, given the frames before."""
        cdef double before = self.belief[a, t - 1, c]
        return before + (1.0 - before) * self.rate[t] * self.seats[a, c]

    def marginals(self):
        """Return the (n, F, C) probabilities given all frames."""
        cdef double[:, :, ::1] result = np.array(self.belief)
        cdef Py_ssize_t a, t, c
        cdef double leaving, ratio
        with nogil:
            for a in range(self.lives.shape[0]):
                for t in range(self.lives[a, 2] - 1, self.lives[a, 1], -1):
                    if self.width[a] == 1:
                        break
                    leaving = 0.0
                    for c in range(self.width[a]):
                        ratio = result[a, t, c] / self.ahead(a, t, c)
                        leaving += ratio * self.rate[t] * self.seats[a, c]
                    for c in range(self.width[a]):
                        ratio = result[a, t, c] / self.ahead(a, t, c)
                        result[a, t - 1, c] *= leaving + ratio * (
                            1.0 - self.rate[t] * self.seats[a, c]
                        )
        return np.asarray(result)

    def draw(self, const double[:, ::1] uniform):
        """Return (n, F) candidates of a path for each node, from (n, F) uniforms."""
        cdef int32_t[:, ::1] path = np.zeros_like(uniform, dtype=np.int32)
        cdef Py_ssize_t a, t, c, after
        cdef double left, switch
        with nogil:
            for a in range(self.lives.shape[0]):
                after = -1
                for t in range(self.lives[a, 2] - 1, self.lives[a, 1] - 1, -1):
                    left, switch = uniform[a, t], 1.0
                    if after >= 0:
                        left *= self.ahead(a, t + 1, after)
                        switch = self.rate[t + 1] * self.seats[a, after]
                    for c in range(self.width[a]):
                        left -= self.belief[a, t, c] * (1.0 if c == after else switch)
                        if left < 0.0 or c == self.width[a] - 1:
                            after = c
                            break
                    path[a, t] = after
        return np.asarray(path)
