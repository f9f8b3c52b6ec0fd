"""Responsibilities for EM to start from, found from each node's own rates."""

import numpy as np
from scipy.special import softmax

from .._numerics._kmeans import seed_centres
from ._evidence import Evidence
from ._terms import Terms


def node_profiles(evidence: Evidence) -> np.ndarray:
    """Return each node's rate for each term, on a scale where noise is about 1."""
    terms = evidence.terms
    if terms.needs_exposure:
        # Any two terms span the same models, and these two rates are independent.
        terms = Terms.named("formation_persistence")
    counted = terms.design != 0
    events = np.tensordot(evidence.transitions, counted, 2)
    trials = evidence.transitions.sum(axis=2) @ counted.any(axis=1)
    # Anscombe's transformation makes a binomial's variance independent of its rate.
    angles = np.arcsin(np.sqrt((events + 3 / 8) / (trials + 3 / 4)))
    # The rates of a node that was seldom present are mostly noise.
    draws = evidence.transitions.sum(axis=(1, 2))
    trust = np.minimum(1, draws / draws.mean())
    offsets = (angles - np.average(angles, 0, trust)) * np.sqrt(trust)[:, None]
    return offsets * 2 * np.sqrt(trials.mean(axis=0) + 1 / 2)


def fresh_start(
    profiles: np.ndarray, n_clusters: int, index: int, rng: np.random.Generator
) -> np.ndarray:
    """Return the posteriors of a Gaussian mixture: even for index 0, else random."""
    if index == 0:
        centres = _quantile_centres(profiles, n_clusters)
    else:
        # k-means++ also reaches small outlying groups.
        seeds = seed_centres(
            profiles, int(rng.random() * len(profiles)), n_clusters, rng
        )
        centres = np.resize(seeds, (n_clusters, profiles.shape[1]))
    return softmax(profiles @ centres.T - (centres**2).sum(axis=1) / 2, axis=1)


def rearranged_start(
    profiles: np.ndarray, resp: np.ndarray, index: int, rng: np.random.Generator
) -> np.ndarray:
    """Split the index-th most scattered cluster, and merge the two most alike.

    EM cannot carry a cluster from where there are too many to where there are too
    few. ``rng`` is unused: the signature is that of ``fresh_start``.
    """
    mass, centres = _centres(profiles, resp)
    scatter = (profiles**2).sum(axis=1) @ resp - mass * (centres**2).sum(axis=1)
    split = np.argsort(-scatter, kind="stable")[index]
    offsets = profiles - centres[split]
    upper = offsets @ _main_axis(offsets, resp[:, split]) > 0
    resp = np.column_stack([resp, resp[:, split] * upper])
    resp[upper, split] = 0

    mass, centres = _centres(profiles, resp)
    distance = ((centres[:, None] - centres) ** 2).sum(axis=2)
    ward = distance / np.add.outer(1 / mass, 1 / mass)
    ward[np.tril_indices(len(ward))] = ward[split, -1] = np.inf
    kept, merged = np.unravel_index(ward.argmin(), ward.shape)
    resp[:, kept] += resp[:, merged]
    return np.delete(resp, merged, axis=1)


def _centres(profiles: np.ndarray, resp: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    mass = resp.sum(axis=0) + 1e-12
    return mass, resp.T @ profiles / mass[:, None]


def _main_axis(offsets: np.ndarray, weights: np.ndarray | float) -> np.ndarray:
    return np.linalg.eigh(offsets.T * weights @ offsets)[1][:, -1]


def _quantile_centres(profiles: np.ndarray, n_clusters: int) -> np.ndarray:
    """Return the means of equal slices along the direction of greatest spread."""
    order = np.argsort(profiles @ _main_axis(profiles, 1.0), kind="stable")
    slices = np.array_split(order, n_clusters)
    return np.array([profiles[nodes].mean(axis=0) for nodes in slices])
