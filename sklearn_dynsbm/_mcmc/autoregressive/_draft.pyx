"""A proposed path for the open node, built in the spare row of the state."""

import numpy as np

cimport cython
from libc.math cimport isnan

from ._conditional cimport Conditional


@cython.final
cdef class Draft:
    """`gain` and `present_gain` are the draft's and the node's gains, by interval.

    The latter is NaN until it is needed.
    """

    def __init__(self, Conditional given):
        self.given, self.state, self.row = given, given.state, given.state.n_nodes
        self.gain = np.zeros(self.state.n_snapshots)
        self.present_gain = np.zeros(self.state.n_snapshots)

    cdef int start(self, Py_ssize_t n_changes, int initial) except -1 nogil:
        """Begin with the node's first changes."""
        self.copy(self.given.node, self.row, n_changes)
        self.state.label[self.row, 0] = initial
        return 0

    cdef int extend(self, double time, int k) except -1 nogil:
        """Add a change to k, unless the draft is in k already."""
        cdef Py_ssize_t n = self.state.n_changes[self.row]
        if k != self.state.label[self.row, n]:
            self.state.reserve(n + 1)
            self.state.when[self.row, n] = time
            self.state.label[self.row, n + 1] = k
            self.state.n_changes[self.row] = n + 1
        return 0

    cdef int finish(self, Py_ssize_t first) except -1 nogil:
        """End with the node's changes from `first` on."""
        cdef Py_ssize_t c, i = self.given.node
        for c in range(first, self.state.n_changes[i]):
            self.extend(self.state.when[i, c], self.state.label[i, c + 1])
        return self.state.spend(100 + 5 * self.state.n_changes[i])

    cdef double weigh(self, Py_ssize_t s) except? -1 nogil:
        """The log-likelihood ratio of the draft in one interval."""
        self.gain[s] = self.given.evaluate(self.row, s)
        return self.gain[s] - self.present(s)

    cdef double present(self, Py_ssize_t s) except? -1 nogil:
        if isnan(self.present_gain[s]):
            self.present_gain[s] = self.given.present_gain(s)
        return self.present_gain[s]

    cdef int accept(self, Py_ssize_t first, Py_ssize_t stop) except -1 nogil:
        """Make the draft the node's path; it differs in these intervals only."""
        cdef Py_ssize_t s
        for s in range(first, stop):
            self.present_gain[s], self.given.changed[s] = self.gain[s], True
        self.given.has_changed = True
        return self.copy(self.row, self.given.node, self.state.n_changes[self.row])

    cdef int copy(
        self, Py_ssize_t source, Py_ssize_t target, Py_ssize_t n_changes
    ) except -1 nogil:
        cdef Py_ssize_t c
        self.state.n_changes[target] = n_changes
        self.state.label[target, 0] = self.state.label[source, 0]
        for c in range(n_changes):
            self.state.when[target, c] = self.state.when[source, c]
            self.state.label[target, c + 1] = self.state.label[source, c + 1]
        return 0
