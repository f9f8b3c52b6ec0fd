"""The exact gain of merging two clusters."""

import numpy as np

from libc.math cimport INFINITY

from .._conjugate cimport log_rising
from ._counts cimport Counts
from ._entries cimport N_CHANNELS


def merge_gains(Counts state not None):
    """Return the exact gain of merging g and h at [g, h], for g < h; else -inf."""
    cdef Py_ssize_t g, h, n = state.n_labels
    cdef double[:, ::1] gains = np.full((n, n), -INFINITY)
    cdef const double[:, :, ::1] blocks = np.moveaxis(state.block_counts(), 0, 2)
    cdef double fewer = 0
    state.value()  # Brings the cached terms up to date.
    # With one state fewer, the normaliser of every row changes.
    for g in range(state.capacity + 1):
        fewer += _state_value(state, g, -1) - _state_value(state, g, 0)
    for g in range(n):
        state.check()
        with nogil:
            for h in range(g + 1, n):
                if state.members[g] and state.members[h]:
                    gains[g, h] = fewer + _merge_gain(state, blocks, g, h)
    return np.asarray(gains)


cdef inline double _state_value(
    Counts state, Py_ssize_t g, Py_ssize_t change
) noexcept nogil:
    return state.state_value(
        state.members[g], state.starters[g], state.leavers[g],
        state.n_clusters + state.has_inactive + change,
    )


cdef double _merge_gain(
    Counts state, const double[:, :, ::1] blocks, Py_ssize_t g, Py_ssize_t h
) noexcept nogil:
    cdef Py_ssize_t a, other, k, n = state.n_labels
    cdef double[N_CHANNELS] counts
    cdef double gain = state.state_value(
        state.members[g] + state.members[h],
        state.starters[g] + state.starters[h],
        state.leavers[g] + state.leavers[h],
        state.n_clusters + state.has_inactive - 1,
    ) - _state_value(state, g, -1) - _state_value(state, h, -1)
    for a in range(n + 1):
        other = a if a < n else state.capacity
        if state.members[other] == 0:
            continue
        gain -= state.terms[g, other] + state.terms[h, other]
        if other == g or other == h:
            continue
        gain -= state.terms[other, g] + state.terms[other, h]
        gain += log_rising(
            state.delta, state.transitions[g, other] + state.transitions[h, other]
        ) + log_rising(
            state.delta, state.transitions[other, g] + state.transitions[other, h]
        )
        if a == n:
            continue
        for k in range(N_CHANNELS):
            counts[k] = blocks[g, other, k] + blocks[h, other, k]
        gain += state.block_value(counts)
        if state.directed:
            for k in range(N_CHANNELS):
                counts[k] = blocks[other, g, k] + blocks[other, h, k]
            gain += state.block_value(counts)
    for k in range(N_CHANNELS):
        counts[k] = blocks[g, g, k] + blocks[h, h, k] + blocks[g, h, k]
        if state.directed:
            counts[k] += blocks[h, g, k]
    return gain + state.block_value(counts) + log_rising(
        state.delta,
        state.transitions[g, g] + state.transitions[g, h]
        + state.transitions[h, g] + state.transitions[h, h],
    )
