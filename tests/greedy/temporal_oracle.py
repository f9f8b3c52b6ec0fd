"""Equations 10 to 12 of Corneli, Latouche and Rossi, dyad by dyad."""

from collections import defaultdict
from math import lgamma, log

import numpy as np

from sklearn_dynsbm import DynamicNetwork

from .emission_oracle import naive_marginal, random_values


def random_network(
    seed, directed, n_snapshots=6, n_nodes=8, scale=1, name="poisson", **options
):
    """Return overdispersed counts, with an empty snapshot and an isolated node.

    Other values are drawn for other names. The options are ``active`` and ``sides``.
    """
    shape = (n_snapshots, n_nodes, n_nodes)
    X = scale * random_values(name, np.random.default_rng(seed), shape)
    X[1] = X[:, 2] = X[:, :, 2] = 0
    X = X * ~np.eye(n_nodes, dtype=bool)
    if (active := options.get("active")) is not None:
        X = X * active[:, None] * active[:, :, None]
    if (sides := options.get("sides")) is not None:
        X = X * (sides[:, None] != sides)
    if not directed:
        X = np.triu(X) + np.triu(X).transpose(0, 2, 1)
    signed = bool(X.min() < 0)
    return DynamicNetwork.from_snapshots(X, directed=directed, signed=signed, **options)


def values_by_block(net, labels, times, activity=None):
    """Return each block's array of rows of snapshot, value and exposure."""
    blocks = defaultdict(list)
    for (t, i, j), x in np.ndenumerate(net.toarray()):
        if net.active is not None and not net.active[t, [i, j]].all():
            continue
        if net.bipartite and net.sides[i] == net.sides[j]:
            continue
        if i < j or (net.directed and i != j):
            ends = (labels[i], labels[j])
            ends = ends if net.directed else sorted(ends)
            exposure = 1 if activity is None else activity[0][i] * activity[1][j]
            blocks[*ends, times[t]].append((t, x, exposure))
    return {block: np.array(rows) for block, rows in blocks.items()}


def log_block(total, size, poisson, a, b):
    if poisson:
        return a * log(b) - lgamma(a) + lgamma(total + a) - (total + a) * log(size + b)
    prior = lgamma(a) + lgamma(b) - lgamma(a + b)
    return lgamma(a + total) + lgamma(b + size - total) - lgamma(a + b + size) - prior


def log_labels(labels, alpha):
    sizes = np.unique(labels, return_counts=True)[1]
    value = lgamma(alpha * len(sizes)) - lgamma(len(labels) + alpha * len(sizes))
    return value + sum(lgamma(size + alpha) - lgamma(alpha) for size in sizes)


def naive_icl(net, labels, times, name, alpha=1.0, gamma=1.0, activity=None):
    """Return the ICL under the oracle's PRIORS, given any activities."""
    labels, sides = (
        np.asarray(labels),
        net.sides if net.bipartite else np.zeros(len(labels)),
    )
    value = log_labels(times, gamma)
    value += sum(log_labels(labels[sides == side], alpha) for side in set(sides))
    for block in values_by_block(net, labels, times, activity).values():
        value += naive_marginal(name, block[:, 1].tolist(), block[:, 2].tolist())
    return value
