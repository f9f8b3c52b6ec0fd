"""A rough and quick k-means, for starts."""

import numpy as np
from scipy.spatial.distance import cdist

# Centres are fitted on at most this many points, then all points are assigned.
_SAMPLE = 1000


def kmeans_labels(
    points: np.ndarray, n_clusters: int, rng: np.random.Generator, n_iter: int = 15
) -> np.ndarray:
    """Return rough k-means labels; there may be fewer clusters than were asked for.

    A start needs no more than a few Lloyd steps from k-means++ seeds. On small
    networks ``KMeans`` would spend longer on checking its input than a whole search.
    """
    points = np.asarray(points, dtype=np.float64)
    sample = points
    if len(points) > (size := max(_SAMPLE, 100 * n_clusters)):
        sample = points[rng.choice(len(points), size, replace=False)]
    centres = seed_centres(sample, int(rng.integers(len(sample))), n_clusters, rng, 3)
    labels = _nearest(sample, centres)
    for _ in range(n_iter):
        members = labels == np.arange(len(centres))[:, None]
        sizes = members.sum(axis=1)
        centres[sizes > 0] = (members @ sample)[sizes > 0] / sizes[sizes > 0, None]
        labels, before = _nearest(sample, centres), labels
        if np.array_equal(labels, before):
            break
    chunks = np.array_split(points, 1 + len(points) // 50_000)
    return np.concatenate([_nearest(chunk, centres) for chunk in chunks])


def seed_centres(
    points: np.ndarray,
    first: int,
    n_clusters: int,
    rng: np.random.Generator,
    n_trials: int = 1,
) -> np.ndarray:
    """Choose centres by k-means++, each the best of ``n_trials``; ties give fewer."""
    chosen = [first]
    distance = cdist(points[chosen], points, "sqeuclidean")[0]
    while len(chosen) < n_clusters and distance.max() > 1e-20:
        cumulative = distance.cumsum()
        candidates = np.searchsorted(cumulative, rng.random(n_trials) * cumulative[-1])
        trials = np.minimum(distance, cdist(points[candidates], points, "sqeuclidean"))
        best = trials.sum(axis=1).argmin()
        chosen.append(candidates[best])
        distance = trials[best]
    return points[chosen]


def _nearest(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    return np.argmax(points @ centres.T - 0.5 * (centres**2).sum(axis=1), axis=1)
