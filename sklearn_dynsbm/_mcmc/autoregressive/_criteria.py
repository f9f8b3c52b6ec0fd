"""ICL and CL-BIC of labels at the snapshots.

Labels do not say when in an interval a node moved. Here it moves at the start, so
that each dyad spends each interval in one block and the blocks can be fitted apart.
"""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import expit, logit, xlogy

from ..._estimator._criteria import cl_bic_value, sandwich_complexity
from ._state import count_within
from ._transitions import Transitions, count_pairs

_MAX_STEPS = 200
_TOLERANCE = 1e-7


def icl(data: Transitions, labels: np.ndarray, n_clusters: int) -> float:
    """Return the highest log-likelihood of edges and labels, less a BIC penalty."""
    labels = np.where(data.status > 0, labels, -1)
    counts = pool_by_gap(data, count_by_block(data, labels, n_clusters))
    value = _fit_blocks(counts, data.gaps)[1].sum()
    n_blocks = n_clusters + (n_clusters > 1)
    per_block = 2 if len(labels) > 1 else 1
    value -= 0.5 * per_block * n_blocks * np.log(max(counts.sum(), 1))
    if n_clusters > 1:
        node, s = np.nonzero(labels.T >= 0)
        follows = node[1:] == node[:-1]
        value -= (len(node) - follows.sum()) * np.log(n_clusters)
        if follows.any():
            moved = np.diff(labels[s, node])[follows] != 0
            value += _fit_switching(moved, np.diff(data.times[s])[follows], n_clusters)
            value -= 0.5 * np.log(len(moved))
    return float(value)


def cl_bic(data: Transitions, labels: np.ndarray) -> float:
    """Return CL-BIC, with the expected information in the sandwich."""
    counts = count_by_block(data, labels, labels.max() + 1)
    points, values = _fit_blocks(pool_by_gap(data, counts), data.gaps)
    gaps = np.append(data.gaps[data.gap_index], np.full(len(labels), np.inf))
    rows = counts.reshape(len(counts), -1, 4)
    _, all_scores, informations = _evaluate(points, rows, gaps)
    complexity = 0.0
    for block, scores, information in zip(
        counts, all_scores, informations, strict=True
    ):
        informed = np.column_stack([block.any(axis=(0, 2)), block[0].any(axis=1)])
        informed[0, 1] = False
        # Where edges forget at once, both are tiny for the rate, but not their ratio.
        unit = np.sqrt(np.maximum(np.diag(information), 1e-150))
        scores = scores.reshape(2, -1, 2).sum(axis=0) / unit
        information = information / np.outer(unit, unit)
        complexity += sandwich_complexity(scores, information, informed)
    return cl_bic_value(values.sum(), complexity, counts.sum())


def count_by_block(
    data: Transitions, labels: np.ndarray, n_clusters: int
) -> np.ndarray:
    """Count dyads by block, and then as ``totals`` does: (K + 1, 2, T, 4)."""
    labels = np.ascontiguousarray(labels, dtype=np.int32)
    sorts = data.transitions, data.arrivals
    within = np.stack([count_within(rows, labels, n_clusters) for rows in sorts], 1)
    within[..., 0] = count_pairs(data.status, labels, n_clusters) - within.sum(axis=3)
    return np.concatenate([within, [data.totals - within.sum(axis=0)]])


def pool_by_gap(data: Transitions, counts: np.ndarray) -> np.ndarray:
    """Add up ``count_by_block`` by the length of the interval: (K + 1, gaps, 4)."""
    pooled = np.zeros((len(counts), len(data.gaps), 4))
    np.add.at(pooled.swapaxes(0, 1), data.gap_index, counts[:, 0].swapaxes(0, 1))
    pooled[:, 0] += counts[:, 1].sum(axis=1)
    return pooled


def _evaluate(
    points: np.ndarray, counts: np.ndarray, gaps: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Value (B, G, 4) counts at each block's (logit pi, log rho).

    Returns each block's log-likelihood, each row's gradient, and the information.
    """
    pull = expit(points[:, None, :1] * [1, -1])
    exposure = np.minimum(np.exp(points[:, 1:]) * gaps, 1e3)[..., None]
    flip = -np.expm1(-exposure) * pull
    by_proba = flip * pull[..., ::-1] * [1, -1]
    gradient = np.stack([by_proba, exposure * np.exp(-exposure) * pull], axis=-1)
    flipped, kept = counts[..., 1:3], counts[..., ::3]
    values = np.sum(flipped * np.log(flip) + kept * np.log1p(-flip), axis=(1, 2))
    scores = np.einsum("bge,bgep->bgp", flipped / flip - kept / (1 - flip), gradient)
    weights = (flipped + kept) / (flip * (1 - flip))
    return values, scores, np.einsum("bge,bgep,bgeq->bpq", weights, gradient, gradient)


def _fit_blocks(counts: np.ndarray, gaps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each block's best point and its log-likelihood, by Fisher scoring."""
    proba = (counts[..., 1::2].sum(axis=(1, 2)) + 0.5) / (counts.sum(axis=(1, 2)) + 1)
    n_flips = counts[:, 1:, 1:3].sum(axis=(1, 2)) + 0.5
    renewal = n_flips / (2 * proba * (1 - proba) * counts[:, 1:].sum(axis=(1, 2)) + 1)
    rate = -np.log1p(-np.minimum(renewal, 0.9))
    points = np.column_stack([logit(proba), np.log(rate)])
    values, scores, information = _evaluate(points, counts, gaps)
    reach = np.ones(len(points))
    for _ in range(_MAX_STEPS):
        gradient = scores.sum(axis=1)
        # A damping of the gradient's size keeps each coordinate's step near 1 at most,
        # which matters where one of them has no finite optimum.
        damping = np.abs(gradient) + 1e-10 * np.einsum("bpp->bp", information) + 1e-300
        curvature = information + damping[..., None] * np.eye(2)
        step = reach[:, None] * np.linalg.solve(curvature, gradient[..., None])[..., 0]
        active = (step * gradient).sum(axis=1) > _TOLERANCE
        if not active.any():
            break
        trial = np.clip(points + step, -30, 30)
        found = _evaluate(trial, counts, gaps)
        better = active & (found[0] > values)
        kept = points, values, scores, information
        for old, new in zip(kept, (trial, *found), strict=True):
            old[better] = new[better]
        reach = np.where(better, np.minimum(2 * reach, 1), reach / 4)
    return points, values


def _fit_switching(moved: np.ndarray, gaps: np.ndarray, n_clusters: int) -> float:
    """Return the highest log-probability of labels that follow others after gaps."""
    if not moved.any():
        return 0.0
    gaps, index = np.unique(np.round(gaps, 9), return_inverse=True)
    n_moved, n_stayed = np.bincount(index, moved), np.bincount(index, ~moved)

    def objective(log_rate: np.ndarray) -> np.ndarray:
        move = -np.expm1(-np.multiply.outer(np.exp(log_rate), gaps)) / n_clusters
        stay = 1 - (n_clusters - 1) * move
        return -np.sum(xlogy(n_moved, move) + xlogy(n_stayed, stay), axis=-1)

    # The likelihood is flat at high rates, so a grid finds the bracket.
    grid = np.arange(-30.0, 20.0)
    centre = grid[objective(grid).argmin()]
    return -minimize_scalar(objective, bounds=(centre - 1, centre + 1)).fun
