# Draws from NumPy's bit generators, for the kernels of both samplers.

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport log
from numpy.random cimport bitgen_t


cdef inline bitgen_t* bit_generator(object rng) except NULL:
    """The C interface of a Generator, which the caller must keep alive."""
    return <bitgen_t*> PyCapsule_GetPointer(rng.bit_generator.capsule, "BitGenerator")


cdef inline double uniform(bitgen_t* rng) noexcept nogil:
    return rng.next_double(rng.state)


cdef inline Py_ssize_t below(bitgen_t* rng, Py_ssize_t n) noexcept nogil:
    return <Py_ssize_t> (uniform(rng) * n)


cdef inline bint metropolis(bitgen_t* rng, double log_ratio) noexcept nogil:
    # No uniform draw but zero is below exp(-37).
    return log_ratio >= 0.0 or (log_ratio > -37.0 and log(uniform(rng)) < log_ratio)
