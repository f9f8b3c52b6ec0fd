"""Figures that describe fitted labels."""

import numpy as np

from ..._estimator._labels import carry_forward, count_members
from ..._network import DynamicNetwork, stack_of
from ..._utils._limits import check_dense_size
from ..data._frames import clock


def move_rate(net: DynamicNetwork, labels: np.ndarray) -> float:
    """Return the posterior mean of a node's moves in a usual step."""
    known, gaps = carry_forward(labels), np.diff(clock(net))
    could = (known[:-1] >= 0) & (labels[1:] >= 0)
    n_moves = np.count_nonzero(could & (known[1:] != known[:-1]))
    return float((n_moves + 1) / (could.sum(axis=1) @ gaps + gaps.sum() + 1))


def observed_means(net: DynamicNetwork, labels: np.ndarray, n: int) -> np.ndarray:
    """Return the (K, K) mean value of a dyad; NaN where there is none."""
    check_dense_size((n, n), "block_means_", "Use summary().")
    t, i, j, value = stack_of(net).edges()
    totals = np.bincount(labels[t, i] * n + labels[t, j], value, n * n).reshape(n, n)
    if not net.directed:
        totals = totals + totals.T
    if net.sides is None:
        sizes = count_members(labels, n)
        pairs = sizes.T @ sizes - np.diag(sizes.sum(axis=0))
    else:
        a, b = (count_members(labels[:, net.sides == side], n) for side in (0, 1))
        pairs = a.T @ b + b.T @ a
    return np.divide(totals, pairs, out=np.full((n, n), np.nan), where=pairs > 0)


def describe(
    net: DynamicNetwork, labels: np.ndarray, activity: np.ndarray, n: int
) -> dict[str, np.ndarray]:
    """Return each cluster's nodes, mean activity, and share of contacts kept inside."""
    t, i, j, value = stack_of(net).edges()
    g, h = labels[t, i], labels[t, j]
    ends = np.bincount(g, value, n) + np.bincount(h, value, n)
    t, i = np.nonzero(labels >= 0)
    clusters = labels[t, i]
    with np.errstate(invalid="ignore"):
        return {
            "activity": np.bincount(clusters, activity[i], n)
            / np.bincount(clusters, minlength=n),
            "inner_share": 2 * np.bincount(g, value * (g == h), n) / ends,
        }
