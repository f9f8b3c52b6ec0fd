"""ICL and CL-BIC of labels at the snapshots.

Labels do not say when in an interval a node moved. Here it moves at the start, so
that each dyad spends each interval in one block and the blocks can be fitted apart.
"""

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from scipy.special import expit, logit, xlogy

from ..._estimator._blocks import count_transitions
from ..._estimator._criteria import cl_bic_value, sandwich_complexity
from ..._network import DynamicNetwork, stack_of
from ._transitions import index_gaps


def icl(
    net: DynamicNetwork, times: np.ndarray, labels: np.ndarray, n_clusters: int
) -> float:
    """Return the highest log-likelihood of edges and labels, less a BIC penalty."""
    counts = count_by_block(net, labels, n_clusters)
    value = sum(_fit_block(block, times)[1] for block in counts)
    n_blocks = n_clusters + (n_clusters > 1)
    per_block = 2 if len(times) > 1 else 1
    value -= 0.5 * per_block * n_blocks * np.log(max(counts.sum(), 1))
    if n_clusters > 1:
        value -= labels.shape[1] * np.log(n_clusters)
        if len(times) > 1:
            value += _fit_switching(labels, np.diff(times), n_clusters)
            value -= 0.5 * np.log(labels[1:].size)
    return float(value)


def cl_bic(net: DynamicNetwork, times: np.ndarray, labels: np.ndarray) -> float:
    """Return CL-BIC, with the expected information in the sandwich."""
    counts = count_by_block(net, labels, labels.max() + 1)
    gaps = np.diff(times, prepend=-np.inf)
    log_likelihood = complexity = 0.0
    for block in counts:
        point, value = _fit_block(block, times)
        flip, gradient = _flips(point, gaps)
        sizes = block.reshape(-1, 2, 2).sum(axis=2)
        weights = sizes / (flip * (1 - flip))
        information = np.einsum("te,tep,teq->pq", weights, gradient, gradient)
        informed = np.outer(block.any(axis=1), [True, True])
        informed[0, 1] = False
        scores = _evaluate(point, block, gaps)[1]
        complexity += sandwich_complexity(scores, information, informed)
        log_likelihood += value
    return cl_bic_value(log_likelihood, complexity, counts.sum())


def count_by_block(
    net: DynamicNetwork, labels: np.ndarray, n_clusters: int
) -> np.ndarray:
    """Count dyads by block, snapshot and kind of transition: (K + 1, T, 4)."""
    counts = np.empty((n_clusters + 1, len(net), 4), dtype=np.int64)
    for t, (before, after) in enumerate(stack_of(net).steps()):
        pairs = count_transitions(labels[t], n_clusters, before, after, directed=False)
        counts[:-1, t] = np.diagonal(pairs, axis1=2, axis2=3).reshape(4, -1).T
        counts[-1, t] = pairs.sum(axis=(2, 3)).ravel() - counts[:-1, t].sum(axis=0)
    return counts


def _flips(point: np.ndarray, gaps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return P(flip) by gap and earlier state, and its gradient at the point."""
    pull = expit([point[0], -point[0]])
    exposure = np.minimum(np.exp(point[1]) * gaps, 1e3)[:, None]
    renewal = -np.expm1(-exposure)
    by_proba = renewal * pull.prod() * [1, -1]
    by_rate = exposure * np.exp(-exposure) * pull
    return renewal * pull, np.stack([by_proba, by_rate], axis=-1)


def _evaluate(
    point: np.ndarray, counts: np.ndarray, gaps: np.ndarray
) -> tuple[float, np.ndarray]:
    """Return the log-likelihood of (T, 4) counts, and each row's gradient."""
    flip, gradient = _flips(point, gaps)
    flipped, kept = counts[:, [1, 2]], counts[:, [0, 3]]
    value = np.sum(flipped * np.log(flip) + kept * np.log1p(-flip))
    return value, np.einsum("te,tep->tp", flipped / flip - kept / (1 - flip), gradient)


def _fit_block(counts: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the (logit pi, log rho) of highest log-likelihood, and that value."""
    gaps, index = index_gaps(times)
    pooled = np.zeros((len(gaps), 4))
    np.add.at(pooled, index, counts)
    proba = (pooled[:, [1, 3]].sum() + 0.5) / (pooled.sum() + 1)
    n_flips = pooled[1:, [1, 2]].sum() + 0.5
    renewal = n_flips / (2 * proba * (1 - proba) * pooled[1:].sum() + 1)
    start = [logit(proba), np.log(-np.log1p(-min(renewal, 0.9)))]

    def objective(point: np.ndarray) -> tuple[float, np.ndarray]:
        value, scores = _evaluate(point, pooled, gaps)
        return -value / n_flips, -scores.sum(axis=0) / n_flips

    options = {"ftol": 1e-13, "gtol": 1e-8}
    bounds = [(-30, 30)] * 2
    result = minimize(objective, start, jac=True, bounds=bounds, options=options)
    return result.x, -result.fun * n_flips


def _fit_switching(labels: np.ndarray, gaps: np.ndarray, n_clusters: int) -> float:
    """Return the highest log-probability of the labels after the first snapshot."""
    moved = np.count_nonzero(labels[1:] != labels[:-1], axis=1)
    if not moved.any():
        return 0.0

    def objective(log_rate: float) -> float:
        move = -np.expm1(-np.exp(log_rate) * gaps) / n_clusters
        stay = 1 - (n_clusters - 1) * move
        return -np.sum(xlogy(moved, move) + xlogy(labels.shape[1] - moved, stay))

    # The likelihood is flat at high rates, so a grid finds the bracket.
    grid = np.arange(-30.0, 20.0)
    centre = grid[np.argmin([objective(point) for point in grid])]
    return -minimize_scalar(objective, bounds=(centre - 1, centre + 1)).fun
