"""Count dyads and edges by block. Non-edges are pairs minus edges, never listed.

An undirected dyad is counted once, in the upper triangle of the blocks. Edges are
given as keys, i·N + j, and nodes of class -1 are left out.
"""

import numpy as np


def count_pairs(
    classes: np.ndarray, n_classes: int, directed: bool, sides: np.ndarray | None = None
) -> np.ndarray:
    """Return the (C, C) numbers of dyads between classes, and across any sides."""
    if sides is not None:
        a, b = (
            np.bincount(classes[(classes >= 0) & (sides == side)], minlength=n_classes)
            for side in (0, 1)
        )
        across = np.outer(a, b).astype(np.int64)
        return np.triu(across + across.T) - np.diag(np.diag(across))
    sizes = np.bincount(classes[classes >= 0], minlength=n_classes).astype(np.int64)
    pairs = np.outer(sizes, sizes) - np.diag(sizes)
    return pairs if directed else np.triu(pairs) - np.diag(np.diag(pairs) // 2)


def count_edges(
    classes: np.ndarray,
    n_classes: int,
    keys: np.ndarray,
    directed: bool,
    values: np.ndarray | None = None,
) -> np.ndarray:
    """Return the (C, C) numbers of edges between classes, or sums of their values."""
    i, j = np.divmod(keys, len(classes))
    g, h = classes[i].astype(np.int64), classes[j].astype(np.int64)
    if not directed:
        g, h = np.minimum(g, h), np.maximum(g, h)
    keep = (g >= 0) & (h >= 0)
    weights = None if values is None else values[keep]
    counts = np.bincount((g * n_classes + h)[keep], weights, n_classes**2)
    return counts.reshape(n_classes, n_classes)


def count_transitions(
    classes: np.ndarray,
    n_classes: int,
    before: np.ndarray,
    after: np.ndarray,
    directed: bool,
    sides: np.ndarray | None = None,
) -> np.ndarray:
    """Return (2, 2, C, C) numbers of dyads: edge before?, edge after?, block."""
    kept = contains(before, after)
    counts = np.empty((2, 2, n_classes, n_classes), dtype=np.int64)
    counts[1, 1] = count_edges(classes, n_classes, after[kept], directed)
    counts[0, 1] = count_edges(classes, n_classes, after[~kept], directed)
    counts[1, 0] = count_edges(classes, n_classes, before, directed) - counts[1, 1]
    counts[0, 0] = count_pairs(classes, n_classes, directed, sides)
    counts[0, 0] -= counts[0, 1] + counts[1].sum(axis=0)
    return counts


def contains(sorted_keys: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """Tell which of ``keys`` are among ``sorted_keys``."""
    if not len(sorted_keys):
        return np.zeros(keys.shape, dtype=bool)
    return sorted_keys.take(np.searchsorted(sorted_keys, keys), mode="clip") == keys
