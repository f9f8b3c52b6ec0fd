"""A rough and quick k-means, for starts."""

import numpy as np
from scipy.spatial.distance import cdist

# Centres are fitted on a sample of at least this many points, then all are assigned.
_SAMPLE = 1000
# Past this many coordinates in all, distances come from products in single precision.
_MANY_COORDINATES = 100_000


def kmeans_labels(
    points: np.ndarray, n_clusters: int, rng: np.random.Generator, n_iter: int = 15
) -> np.ndarray:
    """Return rough k-means labels; there may be fewer clusters than were asked for.

    A start needs no more than a few Lloyd steps from k-means++ seeds. scikit-learn's
    ``KMeans`` takes two to five times as long for those, and a search makes hundreds.
    """
    points = np.asarray(points, dtype=np.float64)
    sample = points
    size = max(_SAMPLE, min(100 * n_clusters, 3000 + 10 * n_clusters))
    if len(points) > size:
        sample = points[rng.choice(len(points), size, replace=False)]
    if sample.size > _MANY_COORDINATES:
        mean = sample.mean(axis=0)
        points, sample = ((x - mean).astype(np.float32) for x in (points, sample))
    centres = seed_centres(sample, int(rng.integers(len(sample))), n_clusters, rng, 3)
    labels = _nearest(sample, centres)
    for _ in range(n_iter):
        members = labels == np.arange(len(centres))[:, None]
        sizes = members.sum(axis=1)
        centres[sizes > 0] = (members @ sample)[sizes > 0] / sizes[sizes > 0, None]
        labels, before = _nearest(sample, centres), labels
        if np.array_equal(labels, before):
            break
    chunks = np.array_split(points, 1 + len(points) * len(centres) // 1_000_000)
    return np.concatenate([_nearest(chunk, centres) for chunk in chunks])


def seed_centres(
    points: np.ndarray,
    first: int,
    n_clusters: int,
    rng: np.random.Generator,
    n_trials: int = 1,
) -> np.ndarray:
    """Choose centres by k-means++, each the best of ``n_trials``; ties give fewer."""
    squares = np.einsum("ij,ij->i", points, points)

    def distances(rows: np.ndarray) -> np.ndarray:
        if points.size <= _MANY_COORDINATES:
            return cdist(points[rows], points, "sqeuclidean")
        both = squares[rows, None] + squares
        apart = both - 2 * (points @ points[rows].T).T
        return np.where(apart > 1e-5 * both, apart, 0).astype(float)

    chosen = [first]
    distance = distances(np.array(chosen))[0]
    while len(chosen) < n_clusters and distance.max() > 1e-20:
        cumulative = distance.cumsum()
        candidates = np.searchsorted(cumulative, rng.random(n_trials) * cumulative[-1])
        trials = np.minimum(distance, distances(candidates))
        best = trials.sum(axis=1).argmin()
        chosen.append(candidates[best])
        distance = trials[best]
    return points[chosen]


def _nearest(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    return np.argmax(points @ centres.T - 0.5 * (centres**2).sum(axis=1), axis=1)
