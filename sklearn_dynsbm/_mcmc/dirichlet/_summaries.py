"""From drawn partitions to one partition, aligned draws and membership shares."""

from collections.abc import Iterator

import numpy as np

from ..._numerics._matching import best_match, count_overlap
from ...metrics._binder import binder_partition
from ._data import cluster_sizes

# Binder's loss is averaged over evenly spaced draws that hold about this many labels,
# but over no fewer than this many draws.
_MAX_LABELS = 10_000_000
_MIN_DRAWS = 200
_CLUSTERS_ALWAYS_ALLOWED = 20
_CHUNK_CELLS = 1_000_000


def summarise_partitions(draws: np.ndarray, attendance: np.ndarray) -> np.ndarray:
    """Return Binder's partition of (draws, items) labels, and align them in place.

    Clusters are numbered by falling ``attendance``, the snapshots in which their items
    are present. An item that never is gets -1, in the draws too.
    """
    if not (seen := attendance > 0).all():
        part, reference = draws[:, seen], np.full(len(seen), -1)
        reference[seen] = summarise_partitions(part, attendance[seen])
        draws[:, seen], draws[:, ~seen] = part, -1
        return reference
    reference = _least_loss(draws, _MAX_LABELS)
    order = np.argsort(-np.bincount(reference, attendance), kind="stable")
    reference = np.argsort(order)[reference]
    _align(draws, reference)
    return reference


def chain_partitions(draws: np.ndarray, pooled: np.ndarray) -> Iterator[np.ndarray]:
    """Yield Binder's partition of each chain of (chain, draw, item) labels."""
    seen = pooled >= 0
    for chain in draws:
        labels = pooled.copy()
        if len(draws) > 1:
            labels[seen] = _least_loss(chain[:, seen], _MAX_LABELS // len(draws))
        yield labels


def _least_loss(draws: np.ndarray, max_labels: int) -> np.ndarray:
    step = max(min(draws.size // max_labels, len(draws) // _MIN_DRAWS), 1)
    # Left free, the loss would make a cluster of every item that is in doubt.
    most = max(int(draws.max()) + 1, _CLUSTERS_ALWAYS_ALLOWED)
    return binder_partition(draws[::step], max_clusters=most)


def count_clusters(draws: np.ndarray) -> np.ndarray:
    """Return the number of labels other than -1 in each of (draws, items)."""
    return np.array([np.count_nonzero(cluster_sizes(draw)) for draw in draws])


def membership_shares(draws: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Return how often each item is in each cluster, among draws where it is in one."""
    n_items, n_clusters = len(reference), reference.max() + 1
    offsets = np.arange(n_items) * (n_clusters + 1)
    counts = np.zeros((n_items, n_clusters + 1))
    for chunk in _chunks(draws, n_items):
        cells = (offsets + np.clip(chunk, 0, n_clusters)).ravel()
        counts += np.bincount(cells, minlength=counts.size).reshape(counts.shape)
    counts = counts[:, :n_clusters]
    unmatched = ~counts.any(axis=1)
    counts[unmatched, reference[unmatched]] = 1
    return counts / counts.sum(axis=1, keepdims=True)


def _align(draws: np.ndarray, reference: np.ndarray) -> None:
    """Renumber each draw to agree most with the reference; the rest get new numbers."""
    n_drawn, n_clusters = int(draws.max()) + 1, int(reference.max()) + 1
    for chunk in _chunks(draws, max(len(reference), n_drawn * n_clusters)):
        names = chunk + n_drawn * np.arange(len(chunk))[:, None]
        overlaps = count_overlap(names, reference, (len(chunk) * n_drawn, n_clusters))
        overlaps = overlaps.reshape(len(chunk), n_drawn, n_clusters)
        new = np.array([best_match(overlap) for overlap in overlaps])
        new[np.take_along_axis(overlaps, new[..., None], 2)[..., 0] == 0] = -1
        new = np.where(new < 0, n_clusters - 1 + np.cumsum(new < 0, axis=1), new)
        chunk[:] = new.ravel()[names]


def _chunks(draws: np.ndarray, cells_per_draw: int) -> Iterator[np.ndarray]:
    step = max(_CHUNK_CELLS // cells_per_draw, 1)
    return (draws[start : start + step] for start in range(0, len(draws), step))
