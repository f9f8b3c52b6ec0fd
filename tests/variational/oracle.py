"""The paper's formulas, dyad by dyad on dense arrays, sharing no model code."""

import numpy as np
import pandas as pd
from scipy.special import expit, log_expit, xlogy

from sklearn_dynsbm import DynamicNetwork

ALL_TERMS = ["stability", "formation_persistence", "density", "density_stability"]


def random_network(seed, directed=False, n_nodes=9, n_snapshots=4):
    rng = np.random.default_rng(seed)
    activity = rng.random(n_nodes)
    shape = (n_snapshots, n_nodes, n_nodes)
    array = rng.random(shape) < np.add.outer(activity, activity) / 2
    array &= ~np.eye(n_nodes, dtype=bool)
    if not directed:
        array = np.triu(array) | np.triu(array).swapaxes(1, 2)
    return DynamicNetwork.from_snapshots(array, directed=directed)


def varied_network(seed, directed=False, n_nodes=12, n_snapshots=5):
    """Return a network with absent nodes, two categories and two numbers."""
    rng = np.random.default_rng(seed)
    array = random_network(seed, directed, n_nodes, n_snapshots).toarray()
    active = rng.random((n_snapshots, n_nodes)) < 0.8
    active[-2:] = active[-1]
    active[0] |= ~active.any(axis=0)
    attributes = pd.DataFrame(
        {
            "sex": rng.choice(["f", "m"], n_nodes),
            "age": rng.integers(20, 30, n_nodes),
            "team": pd.Categorical(rng.integers(4, size=n_nodes)),
            "income": rng.lognormal(8, size=n_nodes),
        }
    )
    return DynamicNetwork.from_snapshots(
        array * active[:, :, None] * active[:, None, :],
        directed=directed,
        active=active,
        node_attributes=attributes,
    )


def dyads(net, terms, judged=False):
    """Return t, i, j, the edge, and the terms' shares in its log-odds, by draw."""
    array = net.toarray() > 0
    active = np.ones(array.shape[:2], bool) if net.active is None else net.active
    lag = int(terms != "density" or (judged and len(array) > 1))
    rows = []
    for t in range(lag, len(array)):
        observed = active[t] & active[t - lag]
        for i, j in np.argwhere(np.outer(observed, observed)):
            if i < j or (net.directed and i != j):
                before = int(array[t - 1, i, j])
                shares = {
                    "stability": [2 * before - 1],
                    "formation_persistence": [1 - before, before],
                    "density": [1],
                    "density_stability": [1, 2 * before - 1],
                }
                rows.append((t, i, j, int(array[t, i, j]), shares[terms]))
    return [np.array(column) for column in zip(*rows, strict=True)]


def features(net, covariates, i, j):
    """Return the covariates of the dyads, a column for each."""
    table = np.empty((len(i), len(covariates)))
    for q, name in enumerate(covariates):
        x = net.node_attributes[name].to_numpy()
        table[:, q] = x[i] == x[j] if name in ("sex", "team") else abs(x[i] - x[j])
    return table


def log_probabilities(net, terms, coef, beta=None):
    """Return i, j and each draw's log-probability under each pair of clusters."""
    _, i, j, edge, x = dyads(net, terms)
    effect, beta = x @ coef.T, beta or {}
    offset = features(net, list(beta), i, j) @ list(beta.values())
    logit = effect[:, :, None] + effect[:, None, :] + offset[:, None, None]
    return i, j, log_expit((2 * edge - 1)[:, None, None] * logit)


def bound(net, terms, resp, coef, weights, temperature=1, beta=None):
    """Eq. 16; ``beta`` maps the names of covariates to their coefficients."""
    i, j, log_proba = log_probabilities(net, terms, coef, beta)
    edges = np.einsum("dk,dl,dkl->", resp[i], resp[j], log_proba)
    return edges + temperature * np.sum(xlogy(resp, weights) - xlogy(resp, resp))


def regression(net, terms, labels, n_clusters, covariates=(), judged=True):
    """Return the time, outcome and design matrix of the equivalent logit model."""
    t, i, j, edge, x = dyads(net, terms, judged)
    members = np.eye(n_clusters)[labels]
    design = (members[i] + members[j])[:, :, None] * x[:, None, :]
    extra = features(net, covariates, i, j)
    return t, edge, np.hstack([design.reshape(len(t), -1), extra])


def conditional(t, edge, design, params=None):
    """Return eq. 10, each snapshot's score, the information and the number of draws.

    Without ``params`` they are at the maximum, found by Newton's method.
    """
    for _ in range(30 if params is None else 0):
        params = np.zeros(design.shape[1]) if params is None else params
        _, scores, information, _ = conditional(t, edge, design, params)
        params = params + np.linalg.solve(information, scores.sum(axis=0))
    logit = design @ params
    proba = expit(logit)
    scores = np.array([(edge - proba)[t == s] @ design[t == s] for s in np.unique(t)])
    information = design.T * (proba * (1 - proba)) @ design
    return log_expit((2 * edge - 1) * logit).sum(), scores, information, len(t)
