"""The posterior of the Dirichlet-process blockmodels, by enumeration and integration.

Every pair of partitions is listed. Concentrations are integrated out by quadrature,
and effects by a Sobol rule over their prior. Nothing here comes from the package.
"""

from functools import cache
from itertools import combinations
from math import factorial, prod

import numpy as np
from scipy import integrate, stats
from scipy.special import ndtr, poch


def partitions(n_items):
    """List labelings in which clusters are numbered by first appearance."""
    found = [(0,)]
    for _ in range(n_items - 1):
        found = [(*p, k) for p in found for k in range(max(p) + 2)]
    return found


@cache
def _concentration_moment(n_clusters, n_items, prior, power):
    shape, rate = prior

    def integrand(a):
        density = a ** (shape - 1) * np.exp(-rate * a)
        return a ** (n_clusters + power) / poch(a, n_items) * density

    return integrate.quad(integrand, 0, np.inf)[0]


def _partition_priors(listed, prior, power=0):
    return np.array(
        [
            prod(factorial(size - 1) for size in np.bincount(p))
            * _concentration_moment(max(p) + 1, len(p), prior, power)
            for p in listed
        ]
    )


def exact_posterior(X, dynamics, priors, log2_points, present, seed=0):
    """Return the two lists of partitions, their joint posterior, and some means."""
    n_snapshots, n_nodes, _ = X.shape
    varies = dynamics == "popularity"
    n_units = n_nodes * n_snapshots if varies else n_nodes
    n_effects = n_nodes // 2
    rule = stats.qmc.Sobol(1 + n_effects + n_units, rng=seed).random_base2(log2_points)
    points = stats.norm.ppf(rule).T
    eta = points[0] * priors.persistence_variance**0.5 * (dynamics == "persistence")
    beta = points[1 : 1 + n_effects] * priors.community_variance**0.5
    beta = np.vstack([np.zeros_like(eta), beta])
    theta = points[1 + n_effects :] * priors.popularity_variance**0.5
    pairs = list(combinations(range(n_nodes), 2))

    @cache
    def dyad(t, i, j, a, b):
        if not (present[t, i] and present[t, j]):
            return np.ones_like(beta)
        mean = theta[a] + theta[b] + beta + (eta * X[t - 1, i, j] if t else 0)
        return ndtr(mean if X[t, i, j] else -mean)

    @cache
    def history(i, j, levels):
        return prod(dyad(t, i, j, *ends) for t, ends in enumerate(levels))

    communities, levels = partitions(n_nodes), partitions(n_units)
    # Which row of beta each pair gets: 0 if apart; singletons need none.
    shared = []
    for z in communities:
        rank = np.cumsum(np.bincount(z) > 1)
        shared.append([rank[z[i]] if z[i] == z[j] else 0 for i, j in pairs])
    shared = np.array(shared)

    evidence = np.empty((3, len(communities), len(levels)))
    for column, c in enumerate(levels):
        rows = np.broadcast_to(np.reshape(c, (-1, n_nodes)), (n_snapshots, n_nodes))
        by_node = rows.T.tolist()
        likelihood = 1
        for (i, j), effect in zip(pairs, shared.T, strict=True):
            ends = tuple(zip(by_node[i], by_node[j], strict=True))
            likelihood = likelihood * history(i, j, ends)[effect]
        evidence[:, :, column] = [np.ones_like(eta), eta, theta[0]] @ likelihood.T

    def weights(community_power=0, level_power=0):
        return np.outer(
            _partition_priors(
                communities, priors.community_concentration, community_power
            ),
            _partition_priors(levels, priors.popularity_concentration, level_power),
        )

    joint = weights() * evidence
    total = joint[0].sum()
    means = {
        "persistence": joint[1].sum() / total,
        "first_popularity": joint[2].sum() / total,
        "community_concentration": np.sum(weights(1, 0) * evidence[0]) / total,
        "popularity_concentration": np.sum(weights(0, 1) * evidence[0]) / total,
    }
    return np.array(communities), np.array(levels), joint[0] / total, means


def dense_means(X, state):
    """Return the (T, N, N) probit means, from the definition of the model."""
    n_snapshots, n_nodes, _ = X.shape
    theta = state.popularity[state.levels].reshape(-1, n_nodes)
    z = state.communities
    means = np.zeros(X.shape) + theta[:, :, None] + theta[:, None, :]
    means += np.equal.outer(z, z) * state.community_effects[z]
    means[1:n_snapshots] += state.persistence * X[:-1]
    return means


def dense_log_likelihood(X, state, present=None):
    means = dense_means(X, state)
    terms = stats.norm.logcdf(np.where(X > 0, means, -means))
    return np.triu(terms * seen_dyads(X, present), 1).sum()


def seen_dyads(X, present):
    if present is None:
        return np.ones(X.shape, dtype=bool)
    return present[:, :, None] & present[:, None]
