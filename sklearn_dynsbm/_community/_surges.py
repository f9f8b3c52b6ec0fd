"""Merges and splits for part of the time, which the mover finds too dear to propose."""

import numpy as np
from scipy import sparse

from ._partition import Partition
from ._pieces import cut
from ._posterior import centre_moves
from ._search import Search
from ._state import sum_blocks
from ._stays import Stays
from ._waves import LEADERS, gather

# A wave is tried if it gains about half of what its leaders pay.
_WORTH = 2.0 * LEADERS


def try_waves(search: Search) -> float:
    """Take the waves that gain more than their margin; return the criterion."""
    partition, n_frames = search.partition, search.contacts.shape[1]
    third = max(n_frames // 3, 1)
    for window in (None, (0, third), (n_frames - third, n_frames)):
        if n_frames < 2 or (labels := _propose(search, window)) is None:
            continue
        before = partition.labels
        value = partition.converge(before, 1e-3) - partition.margin(before)
        partition.converge(labels, 1e-2)
        partition.dirty[:] = 1
        search.move_nodes()
        # One by one, members drift from the wave's time.
        gathered = gather(Stays.of(labels))
        labels = labels if gathered is None else gathered
        if not (
            partition.converge(labels, 1e-3) - partition.margin(labels) > value
            and search.limits[0] <= partition.state.n_clusters <= search.limits[1]
        ):
            partition.converge(before, 1e-3)
    return partition.converge(partition.labels, 1e-3)


def time_moves(search: Search, value: float) -> tuple[np.ndarray, float]:
    """Centre each move in time, and gather waves if that raises the criterion."""
    labels = centre_moves(search)
    if (gathered := gather(Stays.of(labels))) is not None:
        other = search.partition.converge(gathered, 1e-3)
        if other > value:
            return gathered, other
    return labels, value


def _propose(search: Search, window: tuple[int, int] | None) -> np.ndarray | None:
    """Split clusters as ``window`` cuts them, or else merge, at one end of time."""
    partition, stays = search.partition, search.stays()
    pieces, labels = stays.cluster, partition.labels.copy()
    if window:
        pieces = cut(partition, stays, search.rng, window, halves=True)
    owner, sizes = stays.paint(pieces), np.bincount(pieces)
    parent = np.zeros(len(sizes), dtype=np.int32)
    parent[pieces] = stays.cluster
    mate, gains = _joining(partition, owner, parent if window else None)
    gains *= -1 if window else 1
    n_frames = gains.shape[1]
    # The spans that end before each frame, and then those that start with it.
    before = gains.cumsum(axis=1) - gains
    spans = np.hstack(
        [before * (not search.n_known), gains.sum(axis=1)[:, None] - before]
    )
    free, new = sizes > LEADERS, max(labels.max() + 1, search.n_known)
    for p in np.lexsort((sizes, -spans.max(axis=1).round(3))):
        if spans[p].max() > _WORTH and free[p] and free[mate[p]] and p != mate[p]:
            later, t = divmod(spans[p].argmax(), n_frames)
            chosen = (owner == p) & ((np.arange(n_frames) >= t) == later)
            labels[chosen] = new if window else mate[p]
            free[[p, mate[p]]], new = False, new + 1
    return labels if (labels != partition.labels).any() else None


def _joining(
    partition: Partition, owner: np.ndarray, parent: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return each piece's closest, or its sibling, and (P, F) what joining it gains."""
    contacts, n, n_frames = partition.contacts, owner.max() + 1, owner.shape[1]
    rows = np.repeat(np.arange(len(owner)), np.diff(contacts.indptr))
    own, other = (
        owner[i, contacts.frame].astype(np.int64) for i in (rows, contacts.partner)
    )
    blocks = sum_blocks(
        owner, partition.activity, np.zeros(owner.shape), contacts.sign, n
    )[0]
    across = (
        own != other
        if parent is None
        else (own != other) & (parent[own] == parent[other])
    )
    mass = blocks[..., 0].sum(axis=1)
    pull = partition.weight[across] / mass[other[across]]
    mate = sparse.csr_array((pull, (own[across], other[across])), (n, n)).argmax(axis=1)
    mate = np.where(np.bincount(own[across], minlength=n), mate, np.arange(n))
    inner, between = (
        np.bincount(
            own * n_frames + contacts.frame,
            partition.weight * (other == end),
            n * n_frames,
        ).reshape(n, -1)
        for end in (own, mate[own])
    )
    blocks[..., 2] = inner / 2
    joined = blocks + blocks[mate]
    joined[..., 2] += between
    apart, together = (
        b[..., 2] * np.log1p(partition.odds * partition.closeness(b[..., 0], b[..., 1]))
        for b in (blocks, joined)
    )
    return mate, together - apart - apart[mate]
