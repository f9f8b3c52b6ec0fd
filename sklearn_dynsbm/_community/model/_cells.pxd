from libc.stdint cimport int32_t

cdef enum:
    # As in _labels.py.
    N_SLOTS = 4

cdef packed struct Slot:
    int32_t cluster
    float proba

# What is kept for each cluster in each frame.
cdef packed struct Block:
    double mass
    double spread
    double inner
