"""Equations 10 to 12 of Corneli, Latouche and Rossi, dyad by dyad."""

from collections import defaultdict
from math import lgamma, log

import numpy as np

from sklearn_dynsbm import DynamicNetwork


def random_network(seed, directed, n_snapshots=6, n_nodes=8, scale=1):
    """Return overdispersed counts, with an empty snapshot and an isolated node."""
    rng = np.random.default_rng(seed)
    shape = (n_snapshots, n_nodes, n_nodes)
    X = scale * rng.geometric(0.3, shape) * (rng.random(shape) < 0.4)
    X[1] = X[:, 2] = X[:, :, 2] = 0
    X = X * ~np.eye(n_nodes, dtype=bool)
    if not directed:
        X = np.triu(X) + np.triu(X).transpose(0, 2, 1)
    return DynamicNetwork.from_snapshots(X, directed=directed)


def values_by_block(net, labels, times, poisson):
    """Return each block's list of (snapshot, value)."""
    blocks = defaultdict(list)
    for (t, i, j), x in np.ndenumerate(net.toarray()):
        if i < j or (net.directed and i != j):
            ends = (labels[i], labels[j])
            ends = ends if net.directed else sorted(ends)
            blocks[*ends, times[t]].append((t, x if poisson else float(x > 0)))
    return blocks


def log_block(total, size, poisson, a, b):
    if poisson:
        return a * log(b) - lgamma(a) + lgamma(total + a) - (total + a) * log(size + b)
    prior = lgamma(a) + lgamma(b) - lgamma(a + b)
    return lgamma(a + total) + lgamma(b + size - total) - lgamma(a + b + size) - prior


def log_labels(labels, alpha):
    sizes = np.unique(labels, return_counts=True)[1]
    value = lgamma(alpha * len(sizes)) - lgamma(len(labels) + alpha * len(sizes))
    return value + sum(lgamma(size + alpha) - lgamma(alpha) for size in sizes)


def naive_icl(net, labels, times, poisson, prior, alpha=1.0, gamma=1.0):
    value = log_labels(labels, alpha) + log_labels(times, gamma)
    for block in values_by_block(net, labels, times, poisson).values():
        values = [x for _, x in block]
        value += log_block(sum(values), len(values), poisson, *prior)
        value -= sum(lgamma(x + 1) for x in values)
    return value
