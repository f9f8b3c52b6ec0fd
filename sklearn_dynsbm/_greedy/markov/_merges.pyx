"""The exact gain of merging two clusters."""

import numpy as np

from libc.stdint cimport int64_t

from .._gamma cimport log_rising
from ._counts cimport MOST_COUNTS, Counts, nth_state, side_of


def merge_gains(Counts state not None, const int64_t[:, ::1] pairs):
    """Return the gain of merging each pair g < h, of non-empty clusters of one side.

    A merge pools the two clusters' blocks and steps with every other state, so each
    costs K. The priors must be the same for all clusters.
    """
    cdef const double[:, :, ::1] blocks = state.block_counts().transpose(1, 2, 0)
    cdef double[::1] gains = np.empty(pairs.shape[0])
    cdef double[2] fewer = [0, 0]
    cdef Py_ssize_t k, g, h, n_states
    state.check()
    with nogil:
        state.value()
        # With one state fewer, the normaliser of every row of that side changes.
        for k in range(state.n_labels + state.n_sides):
            g = nth_state(state, k)
            n_states = state.n_states[side_of(state, g)]
            if n_states > 1:
                fewer[side_of(state, g)] += (
                    state.state_value(g, -1, n_states - 1)
                    - state.state_value(g, -1, n_states)
                )
        for k in range(pairs.shape[0]):
            g, h = pairs[k, 0], pairs[k, 1]
            gains[k] = (
                fewer[side_of(state, g)]
                + _inner_gain(state, blocks, g, h)
                + _outer_gain(state, blocks, g, h)
            )
    return np.asarray(gains)


cdef double _inner_gain(
    Counts state, const double[:, :, ::1] blocks, Py_ssize_t g, Py_ssize_t h
) noexcept nogil:
    # The gain on the two states themselves, and on the blocks and steps among them.
    cdef Py_ssize_t corner, a, b, k, n_states = state.n_states[side_of(state, g)] - 1
    cdef double[MOST_COUNTS] counts
    cdef double steps = 0, gain = (
        state.state_value(g, h, n_states)
        - state.state_value(g, -1, n_states) - state.state_value(h, -1, n_states)
    )
    for k in range(state.n_counts):
        counts[k] = 0
    for corner in range(4):
        a, b = h if corner & 1 else g, h if corner & 2 else g
        steps += state.transitions[a, b]
        gain -= state.step_terms[a, b] + state.block_terms[a, b]
        for k in range(state.n_counts if state.directed or a <= b else 0):
            counts[k] += blocks[a, b, k]
    return gain + log_rising(state.delta[g, g], steps) + state.block_value(g, g, counts)


cdef double _outer_gain(
    Counts state, const double[:, :, ::1] blocks, Py_ssize_t g, Py_ssize_t h
) noexcept nogil:
    cdef Py_ssize_t k, other
    cdef double gain = 0
    for k in range(state.n_labels + state.n_sides):
        other = nth_state(state, k)
        if other == g or other == h or state.members[other] == 0:
            continue
        gain += _pool_steps(state, g, other, h, other)
        gain += _pool_steps(state, other, g, other, h)
        if k < state.n_labels:
            gain += _pool_blocks(state, blocks, g, other, h, other)
            if state.directed:
                gain += _pool_blocks(state, blocks, other, g, other, h)
    return gain


cdef inline double _pool_steps(
    Counts state, Py_ssize_t a, Py_ssize_t b, Py_ssize_t c, Py_ssize_t d
) noexcept nogil:
    # The gain of counting the steps from a to b and those from c to d as one.
    if state.transitions[a, b] == 0 or state.transitions[c, d] == 0:
        return 0
    return (
        log_rising(state.delta[a, b], state.transitions[a, b] + state.transitions[c, d])
        - state.step_terms[a, b] - state.step_terms[c, d]
    )


cdef inline double _pool_blocks(
    Counts state, const double[:, :, ::1] blocks,
    Py_ssize_t a, Py_ssize_t b, Py_ssize_t c, Py_ssize_t d,
) noexcept nogil:
    cdef double[MOST_COUNTS] counts
    cdef Py_ssize_t k
    for k in range(state.n_counts):
        counts[k] = blocks[a, b, k] + blocks[c, d, k]
    return state.block_value(a, b, counts) - _term(state, a, b) - _term(state, c, d)


cdef inline double _term(Counts state, Py_ssize_t g, Py_ssize_t h) noexcept nogil:
    if state.directed or g <= h:
        return state.block_terms[g, h]
    return state.block_terms[h, g]
