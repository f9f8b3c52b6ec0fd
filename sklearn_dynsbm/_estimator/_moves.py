"""How sure each move is, and when it happened, from posterior draws of the paths."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ._labels import carry_forward

# "About then" is within this many snapshots, or this share of them if that is more.
_NEAR, _NEAR_SHARE = 2, 0.05


class Doubt(NamedTuple):
    """For each move, its probability and the snapshots that bound a 90% window."""

    proba: np.ndarray
    earliest: np.ndarray
    latest: np.ndarray


class PathSampler(NamedTuple):
    """A posterior of the nodes' paths, over frames: runs of snapshots without a move.

    ``starts`` (F,) is the first snapshot of each frame, rising strictly from 0.
    ``draw`` takes n sorted nodes and gives draws of their labels, each (F, n). A
    node's label is not read in a frame in which ``labels_`` gives it none.
    """

    starts: np.ndarray
    draw: Callable[[np.ndarray], Iterable[np.ndarray]]


def find_moves(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the snapshot and the node of each move, in the order of time."""
    known = carry_forward(labels)
    t, i = np.nonzero((known[1:] != known[:-1]) & (known[:-1] >= 0))
    return t + 1, i


def weigh_moves(
    labels: np.ndarray,
    draws: Iterable[np.ndarray],
    starts: np.ndarray,
    busy: np.ndarray,
) -> Doubt:
    """Weigh the moves of (T, n) labels, in the order of nodes and then of time.

    Each draw is (F, n), over frames that begin at ``starts``, and ``busy`` marks the
    snapshots that have edges. A move in a draw counts for the node's nearest move in
    ``labels``.
    """
    n_snapshots = len(labels)
    t, i = find_moves(labels)
    keys = np.sort(i * 3 * n_snapshots + t)
    i, t = np.divmod(keys, 3 * n_snapshots)
    # Time passes for a node only where something could be seen of it.
    clock = ((labels >= 0) & busy[:, None]).cumsum(axis=0)
    reach = max(_NEAR, _NEAR_SHARE * busy.sum())

    # A move into a frame shows at the first snapshot in which the node has a cluster.
    steps = np.arange(n_snapshots)[:, None]
    shown = np.minimum.reduceat(np.where(labels >= 0, steps, n_snapshots), starts)
    hidden = shown == n_snapshots

    rows, n_near = [], np.zeros(len(keys))
    for draw in draws:
        frame, j = find_moves(np.where(hidden, -1, draw))
        u, row = shown[frame, j], np.full(len(keys), np.nan)
        move = ((keys[1:] + keys[:-1]) / 2).searchsorted(j * 3 * n_snapshots + u)
        distance = np.abs(clock[u, j] - clock[t[move], j])
        order = np.argsort(distance, kind="stable")
        nearest = order[np.unique(move[order], return_index=True)[1]]
        row[move[nearest]] = u[nearest]
        n_near[move[nearest]] += distance[nearest] <= reach
        rows.append(row)

    times = np.sort(rows, axis=0)
    last = np.maximum(np.count_nonzero(~np.isnan(times), axis=0) - 1, 0)
    low, high = (
        times[index.astype(np.intp), np.arange(len(keys))]
        for index in (np.floor(0.05 * last), np.ceil(0.95 * last))
    )
    earliest, latest = np.fmin(low, t).astype(np.intp), np.fmax(high, t).astype(np.intp)
    # A move that shows after a spell without a cluster may be from any time in it.
    seen = np.maximum.accumulate(np.where((labels >= 0) & busy[:, None], steps, 0))
    return Doubt(n_near / len(times), seen[earliest - 1, i] + 1, latest)
