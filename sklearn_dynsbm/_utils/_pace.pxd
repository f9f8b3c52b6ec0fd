from libc.stdint cimport int64_t


cdef class Paced:
    cdef object check
    cdef int64_t work, interval

    cdef int call_back(self) except -1 with gil

    cdef inline int spend(self, int64_t work) except -1 nogil:
        """Count work done, and call back when there is enough."""
        self.work += work
        return self.call_back() if self.work > self.interval else 0
