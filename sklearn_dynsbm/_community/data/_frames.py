"""Who lives when, and which snapshots are pooled.

A frame is a run of snapshots that together hold enough contacts to say something. So
idle time costs nothing, and narrower bins than the data can fill change nothing.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._network import DynamicNetwork, stack_of
from ..._network._axes import usual_step

# A frame ends once the average node has met about half a partner afresh.
_PARTNERS_PER_FRAME = 0.5
# How often pairs meet again is judged from about this many entries.
_SAMPLE = 150_000


def lifetimes(net: DynamicNetwork, earlier: np.ndarray | bool = False) -> np.ndarray:
    """Return (T, N) who has a cluster: the present, or those seen before and after.

    ``earlier`` marks the nodes that were seen before the first snapshot.
    """
    if net.active is not None:
        return net.active
    seen = stack_of(net).connected()
    since = np.logical_or.accumulate(seen) | earlier
    return since & np.logical_or.accumulate(seen[::-1])[::-1]


def clock(net: DynamicNetwork) -> np.ndarray:
    """Return the time of each snapshot, in usual steps since the first."""
    return np.asarray((net.times - net.times[0]) / usual_step(net.times), dtype=float)


class Frames(NamedTuple):
    """How the snapshots are pooled, and what a frame then holds."""

    # The frame of each snapshot.
    frame_of: np.ndarray
    # About how many partners the average node meets afresh in a frame.
    partners: float
    # The share of the edges whose pair had one in the frame before, beyond chance.
    persistence: float


def pool_snapshots(matrix: sparse.csr_array, present: np.ndarray) -> Frames:
    """Pool the snapshots of a symmetric (T·N, N) matrix, given (T, N) who is there."""
    n_snapshots, n_nodes = present.shape
    sizes = np.diff(matrix.indptr[::n_nodes])
    busy = np.flatnonzero(sizes)
    nodes = np.arange(0, n_nodes, max(matrix.nnz // _SAMPLE, 1))
    part = matrix[(busy[:, None] * n_nodes + nodes).ravel()].tocoo()
    t, i = np.divmod(part.row.astype(np.int64), len(nodes))
    keys = i * n_nodes + part.col
    _, pair, n = np.unique(keys, return_inverse=True, return_counts=True)
    # Of a pair's n edges about 1 + log n are fresh.
    fresh = np.bincount(t, ((1 + np.log(n)) / n)[pair], len(busy))
    seen = np.bincount(t, minlength=len(busy))
    share = np.where(seen > 0, fresh / np.maximum(seen, 1), 1.0)
    partners = share * sizes[busy] / present.sum(axis=1)[busy]

    opens, filled = np.zeros(n_snapshots, dtype=np.int32), 0.0
    for snapshot, fill in zip(busy, partners / _PARTNERS_PER_FRAME, strict=True):
        if filled >= 1:
            opens[snapshot], filled = 1, 0.0
        filled += fill
    frame_of = opens.cumsum()
    # A last frame that is less than half full joins the one before.
    frame_of = np.minimum(frame_of, max(frame_of[-1] - (filled < 0.5), 0))
    n_frames = frame_of[-1] + 1
    steps = np.diff(np.sort(pair * (n_frames + 1) + frame_of[busy[t]]))
    persistence = np.count_nonzero(steps == 1) / (np.count_nonzero(steps) + 1)
    # Where nearly all pairs have an edge, those need not last to be there again.
    sizes = np.logical_or.reduceat(present, frame_of.searchsorted(range(n_frames))).sum(
        axis=1
    )
    density = (np.count_nonzero(steps) + 1) * n_nodes / len(nodes) / (sizes @ sizes)
    return Frames(frame_of, partners.sum() / n_frames, max(persistence - density, 0.0))
