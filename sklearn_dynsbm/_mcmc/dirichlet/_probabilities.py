"""Edge probabilities by class of node."""

import numpy as np
from scipy.special import expit, log_ndtr, ndtr

from ..._estimator._forecast import BlockForecast
from ._data import State, cluster_sizes


def block_forecast(state: State) -> BlockForecast:
    """Return a snapshot's edge probabilities, given each node's level in it."""
    n_communities, n_levels = len(state.community_effects), len(state.popularity)
    # Nodes that are alone in a community differ in nothing but their level.
    is_alone = np.bincount(state.communities)[state.communities] == 1
    communities = np.where(is_alone, n_communities, state.communities)
    names, classes = np.unique(
        communities * n_levels + state.levels, return_inverse=True
    )
    k, level = np.divmod(names, n_levels)
    means = np.add.outer(state.popularity[level], state.popularity[level])
    means += np.equal.outer(k, k) * np.append(state.community_effects, 0)[k]
    return BlockForecast(classes, ndtr([means, means + state.persistence]))


def mean_probabilities(
    state: State, shares: np.ndarray, before: int | None
) -> np.ndarray:
    """Return (K, K) edge probabilities, given each community's shares of the levels.

    ``before`` is the dyad's value in the snapshot before, or None for the long run.
    """
    means = np.add.outer(state.popularity, state.popularity)
    means = means + np.append(0, state.community_effects)[:, None, None]
    if before is None:
        formed, ended = log_ndtr([means, -means - state.persistence])
        table = expit(formed - ended)
    else:
        table = ndtr(means + before * state.persistence)
    proba, within = shares @ table[0] @ shares.T, table[1:]
    np.fill_diagonal(proba, np.einsum("ka,kab,kb->k", shares, within, shares))
    return proba


def marginal_forecast(state: State) -> BlockForecast:
    """Return edge probabilities for a snapshot in which levels are drawn afresh."""
    sizes = cluster_sizes(state.levels)
    shares = np.tile(sizes / sizes.sum(), (len(state.community_effects), 1))
    proba = mean_probabilities(state, shares, 0)
    return BlockForecast(state.communities, np.stack([proba, proba]))
