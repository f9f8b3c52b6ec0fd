"""Soft labels: each cell's few likeliest clusters, with their probabilities.

A row of slots is in falling order, and ends at the first probability of zero.
"""

import numpy as np

# More would seldom hold any probability, and four fill half a cache line.
N_SLOTS = 4
SLOT = np.dtype([("cluster", np.int32), ("proba", np.float32)])


def sure(clusters: np.ndarray) -> np.ndarray:
    """Return soft labels that leave no doubt."""
    labels = np.zeros((len(clusters), N_SLOTS), dtype=SLOT)
    labels["cluster"][:, 0], labels["proba"][:, 0] = clusters, 1
    return labels


def modes(labels: np.ndarray) -> np.ndarray:
    """Return each cell's likeliest cluster."""
    return labels["cluster"][:, 0].copy()


def by_size(clusters: np.ndarray, n_kept: int = 0, size: int = 0) -> np.ndarray:
    """Return new numbers for clusters, without gaps and the largest first; -1 if empty.

    The first ``n_kept`` keep theirs.
    """
    sizes = np.bincount(clusters, minlength=max(n_kept, size))
    sizes[:n_kept] = len(clusters) + 1
    names = np.argsort(np.argsort(-sizes, kind="stable")).astype(np.int32)
    return np.where(sizes > 0, names, np.int32(-1))
