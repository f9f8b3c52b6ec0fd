cdef extern from "_simd.h" nogil:
    enum:
        AHEAD "DYNSBM_AHEAD"

    void prefetch "DYNSBM_PREFETCH" (const void* address)
