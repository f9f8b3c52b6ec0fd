"""The paper's formulas, dyad by dyad on dense arrays, sharing no model code."""

import numpy as np
from scipy.special import expit, log_expit, xlogy

from sklearn_dynsbm import DynamicNetwork

ALL_TERMS = ["stability", "formation_persistence", "density"]


def random_network(seed, directed=False, n_nodes=9, n_snapshots=4):
    rng = np.random.default_rng(seed)
    activity = rng.random(n_nodes)
    shape = (n_snapshots, n_nodes, n_nodes)
    array = rng.random(shape) < np.add.outer(activity, activity) / 2
    array &= ~np.eye(n_nodes, dtype=bool)
    if not directed:
        array = np.triu(array) | np.triu(array).swapaxes(1, 2)
    return DynamicNetwork.from_snapshots(array, directed=directed)


def dyads(net, terms):
    """Return t, i, j, the edge, and the covariates of its log-odds, for each draw."""
    array = net.toarray() > 0
    rows = []
    for t in range(terms != "density", len(array)):
        for i, j in np.ndindex(array.shape[1:]):
            if i < j or (net.directed and i != j):
                before = int(array[t - 1, i, j])
                covariates = {
                    "stability": [2 * before - 1],
                    "formation_persistence": [1 - before, before],
                    "density": [1],
                }
                rows.append((t, i, j, int(array[t, i, j]), covariates[terms]))
    return [np.array(column) for column in zip(*rows, strict=True)]


def log_probabilities(net, terms, coef):
    """Return i, j and each draw's log-probability under each pair of clusters."""
    _, i, j, edge, x = dyads(net, terms)
    effect = x @ coef.T
    logit = effect[:, :, None] + effect[:, None, :]
    return i, j, log_expit((2 * edge - 1)[:, None, None] * logit)


def bound(net, terms, resp, coef, weights, temperature=1):
    """Eq. 16."""
    i, j, log_proba = log_probabilities(net, terms, coef)
    edges = np.einsum("dk,dl,dkl->", resp[i], resp[j], log_proba)
    return edges + temperature * np.sum(xlogy(resp, weights) - xlogy(resp, resp))


def regression(net, terms, labels, n_clusters):
    """Return the time, outcome and design matrix of the equivalent logit model."""
    t, i, j, edge, x = dyads(net, terms)
    members = np.eye(n_clusters)[labels]
    design = (members[i] + members[j])[:, :, None] * x[:, None, :]
    return t, edge, design.reshape(len(t), -1)


def conditional(net, terms, labels, coef):
    """Return eq. 10, each snapshot's score, the information and the number of draws."""
    t, edge, design = regression(net, terms, labels, len(coef))
    logit = design @ coef.ravel()
    proba = expit(logit)
    scores = np.array([(edge - proba)[t == s] @ design[t == s] for s in np.unique(t)])
    information = design.T * (proba * (1 - proba)) @ design
    return log_expit((2 * edge - 1) * logit).sum(), scores, information, len(t)
