cimport cython

from ._conditional cimport Conditional
from ._state cimport State


@cython.final
cdef class Draft:
    cdef State state
    cdef Conditional given
    cdef Py_ssize_t row
    cdef double[::1] gain
    cdef double[::1] present_gain

    cdef int start(self, Py_ssize_t n_changes, int initial) except -1 nogil
    cdef int extend(self, double time, int k) except -1 nogil
    cdef int finish(self, Py_ssize_t first) except -1 nogil
    cdef double weigh(self, Py_ssize_t s) except? -1 nogil
    cdef double present(self, Py_ssize_t s) except? -1 nogil
    cdef int accept(self, Py_ssize_t first, Py_ssize_t stop) except -1 nogil
    cdef int copy(
        self, Py_ssize_t source, Py_ssize_t target, Py_ssize_t n_changes
    ) except -1 nogil
