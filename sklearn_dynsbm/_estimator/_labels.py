"""Operations on (T, N) arrays of cluster labels, in which -1 is inactive."""

from typing import Any

import numpy as np


def renumber(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Number clusters from 0 by falling size, ties by first appearance.

    Returns the new labels and, for each new number, the old one.
    """
    active = labels >= 0
    values = labels[active]
    if values.max(initial=0) > labels.size:
        names, values = np.unique(values, return_inverse=True)
    else:
        names = np.arange(values.max(initial=-1) + 1)
    sizes = np.bincount(values, minlength=len(names))
    first = np.full(len(names), len(values))
    np.minimum.at(first, values, np.arange(len(values)))
    order = np.lexsort((first, -sizes))[: np.count_nonzero(sizes)]
    rank = np.empty(len(names), dtype=np.intp)
    rank[order] = np.arange(len(order))
    result = np.full(labels.shape, -1, dtype=np.intp)
    result[active] = rank[values]
    return result, names[order]


def longest_cluster(labels: np.ndarray) -> np.ndarray:
    """Return the cluster each node is in most often; -1 if it is never active."""
    width = int(labels.max()) + 1
    best = labels[0].astype(np.intp)
    varied = np.flatnonzero((labels != labels[0]).any(axis=0))
    t, i = np.nonzero(labels[:, varied] >= 0)
    keys, counts = np.unique(
        varied[i] * width + labels[t, varied[i]], return_counts=True
    )
    # The last write wins: the most snapshots, and then the lowest number.
    nodes, clusters = np.divmod(keys[np.lexsort((-keys, counts))], max(width, 1))
    best[nodes] = clusters
    return best


def carry_forward(labels: np.ndarray) -> np.ndarray:
    """Replace each -1 by the node's last cluster before it, if it has one."""
    times = np.where(labels >= 0, np.arange(len(labels))[:, None], 0)
    return np.take_along_axis(labels, np.maximum.accumulate(times), axis=0)


def carry_both_ways(labels: np.ndarray) -> np.ndarray:
    """Carry clusters forward, and each node's first one back to the beginning."""
    first = labels[(labels >= 0).argmax(axis=0), np.arange(labels.shape[1])]
    return carry_forward(np.vstack([first, labels[1:]]))


def as_labels(labels: Any, name: str = "labels") -> np.ndarray:
    """Return labels as an integer array, refusing what cannot be labels."""
    array = np.asarray(labels)
    whole = array.dtype.kind in "biu" or (
        array.dtype.kind == "f"
        and np.all(np.isfinite(array) & (array == array.round()))
    )
    if not whole or array.min(initial=0) < -1:
        raise ValueError(
            f"{name} must be integers from 0, with -1 for inactive. Turn names into "
            "numbers with pandas.factorize."
        )
    return array.astype(np.intp)


def fill_gaps(labels: np.ndarray) -> np.ndarray:
    """Carry each node's cluster through the gaps between its first and its last."""
    later = np.logical_or.accumulate(labels[::-1] >= 0)[::-1]
    return np.where(later, carry_forward(labels), -1)


def count_members(labels: np.ndarray, n_clusters: int | None = None) -> np.ndarray:
    """Return the (T, K) sizes of the clusters."""
    width = 1 + (int(labels.max(initial=-1)) + 1 if n_clusters is None else n_clusters)
    cells = labels + 1 + width * np.arange(len(labels))[:, None]
    return np.bincount(cells.ravel(), minlength=width * len(labels)).reshape(-1, width)[
        :, 1:
    ]
