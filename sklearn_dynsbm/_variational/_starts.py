"""Responsibilities for EM to start from, found from each node's own rates."""

import numpy as np
from scipy.special import softmax

from ._evidence import Evidence


def node_profiles(evidence: Evidence) -> np.ndarray:
    """Return each node's rate for each term, on a scale where noise is about 1."""
    counted = evidence.terms.design != 0
    events = np.tensordot(evidence.transitions, counted, 2)
    trials = evidence.transitions.sum(axis=2) @ counted.any(axis=1)
    # Anscombe's transformation makes a binomial's variance independent of its rate.
    angles = np.arcsin(np.sqrt((events + 3 / 8) / (trials + 3 / 4)))
    return (angles - angles.mean(axis=0)) * 2 * np.sqrt(trials.mean(axis=0) + 1 / 2)


def fresh_start(
    profiles: np.ndarray, n_clusters: int, index: int, rng: np.random.Generator
) -> np.ndarray:
    """Return the posteriors of a Gaussian mixture: even for index 0, else random."""
    if index == 0:
        centers = _quantile_centers(profiles, n_clusters)
    else:
        centers = _spread_centers(profiles, n_clusters, rng)
    return softmax(profiles @ centers.T - (centers**2).sum(axis=1) / 2, axis=1)


def rearranged_start(
    profiles: np.ndarray, resp: np.ndarray, index: int, rng: np.random.Generator
) -> np.ndarray:
    """Split the index-th most scattered cluster, and merge the two most alike.

    EM cannot carry a cluster from where there are too many to where there are too
    few. ``rng`` is unused: the signature is that of ``fresh_start``.
    """
    mass, centers = _centers(profiles, resp)
    scatter = (profiles**2).sum(axis=1) @ resp - mass * (centers**2).sum(axis=1)
    split = np.argsort(-scatter, kind="stable")[index]
    offsets = profiles - centers[split]
    upper = offsets @ _main_axis(offsets, resp[:, split]) > 0
    resp = np.column_stack([resp, resp[:, split] * upper])
    resp[upper, split] = 0

    mass, centers = _centers(profiles, resp)
    distance = ((centers[:, None] - centers) ** 2).sum(axis=2)
    ward = distance / np.add.outer(1 / mass, 1 / mass)
    ward[np.tril_indices(len(ward))] = ward[split, -1] = np.inf
    kept, merged = np.unravel_index(ward.argmin(), ward.shape)
    resp[:, kept] += resp[:, merged]
    return np.delete(resp, merged, axis=1)


def _centers(profiles: np.ndarray, resp: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    mass = resp.sum(axis=0) + 1e-12
    return mass, resp.T @ profiles / mass[:, None]


def _main_axis(offsets: np.ndarray, weights: np.ndarray | float) -> np.ndarray:
    return np.linalg.eigh(offsets.T * weights @ offsets)[1][:, -1]


def _quantile_centers(profiles: np.ndarray, n_clusters: int) -> np.ndarray:
    """Return the means of equal slices along the direction of greatest spread."""
    order = np.argsort(profiles @ _main_axis(profiles, 1.0), kind="stable")
    slices = np.array_split(order, n_clusters)
    return np.array([profiles[nodes].mean(axis=0) for nodes in slices])


def _spread_centers(
    profiles: np.ndarray, n_clusters: int, rng: np.random.Generator
) -> np.ndarray:
    """Draw centres by k-means++ seeding, which also reaches small outlying groups."""
    centers = np.empty((n_clusters, profiles.shape[1]))
    distance = np.ones(len(profiles))
    for k in range(n_clusters):
        cumulative = distance.cumsum()
        centers[k] = profiles[cumulative.searchsorted(rng.random() * cumulative[-1])]
        to_new = ((profiles - centers[k]) ** 2).sum(axis=1)
        distance = np.minimum(distance, to_new) if k else to_new
    return centers
