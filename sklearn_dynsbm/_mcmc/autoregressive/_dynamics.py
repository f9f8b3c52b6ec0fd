"""The model's parameters, and its transition probabilities in closed form."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import expm


class Parameters(NamedTuple):
    """Each cluster's values come first, then that between; rates are per step."""

    edge_proba: np.ndarray
    edge_rate: np.ndarray
    switch_rate: float

    @property
    def n_clusters(self) -> int:
        return len(self.edge_proba) - 1

    @property
    def redraw_rate(self) -> float:
        """The rate of a uniform redraw of the label, which may repeat it."""
        n_clusters = self.n_clusters
        return self.switch_rate * n_clusters / (n_clusters - 1) if n_clusters > 1 else 0


def block_matrix(values: np.ndarray) -> np.ndarray:
    """Spread the values within each cluster, and that between, to shape (K, K)."""
    return np.where(np.eye(len(values) - 1, dtype=bool), values[:-1], values[-1])


def log_transitions(
    edge_proba: np.ndarray, edge_rate: np.ndarray, gaps: np.ndarray
) -> np.ndarray:
    """Return log P(after | before) by gap, block and ``2·before + after``."""
    renewal = -np.expm1(-np.multiply.outer(gaps, edge_rate))
    rise, fall = edge_proba * renewal, (1 - edge_proba) * renewal
    return np.log(np.maximum(np.stack([1 - rise, rise, fall, 1 - fall], -1), 1e-300))


def log_gains(parameters: Parameters, gaps: np.ndarray) -> np.ndarray:
    """Return ``log_transitions`` within each cluster, less that between clusters."""
    table = log_transitions(parameters.edge_proba, parameters.edge_rate, gaps)
    return table[..., :-1, :] - table[..., -1:, :]


def propagate(
    proba: np.ndarray, parameters: Parameters, gap: float | np.ndarray
) -> np.ndarray:
    """Return membership probabilities, clusters on the last axis, ``gap`` later."""
    stay = np.exp(-parameters.redraw_rate * gap)
    return stay * proba + (1 - stay) / parameters.n_clusters


def edge_forecast(parameters: Parameters, gap: float) -> np.ndarray:
    """Return P(edge after ``gap``) by edge now and the two nodes' clusters now.

    The nodes may switch on the way. With a, b their clusters and e the edge, the
    answer is r(a, b) + e·m(a, b), where m' = (L - rate)·m, r' = L·r + proba·rate·m,
    and L generates the pair of memberships. Both stay in the span of the functions
    [a = b = k] and [a = k] + [b = k], so a matrix of side 4K does for one of 2K².
    """
    n_clusters, rate = parameters.n_clusters, parameters.edge_rate
    one, zero = np.eye(n_clusters), np.zeros((n_clusters, n_clusters))

    def times(values: np.ndarray) -> np.ndarray:
        excess = 2 * np.diag(values[:-1] - values[-1])
        return np.block([[np.diag(values[:-1]), excess], [zero, values[-1] * one]])

    switching = parameters.redraw_rate * np.block(
        [[-2 * one, zero], [one / n_clusters, 1 / n_clusters - one]]
    )
    generator = np.block(
        [
            [switching, times(parameters.edge_proba * rate)],
            [np.zeros_like(switching), switching - times(rate)],
        ]
    )
    start = np.repeat([0, 0, 0, 0.5], n_clusters)
    rise, memory = (
        np.diag(both) + np.add.outer(either, either)
        for both, either in (expm(generator * gap) @ start).reshape(2, 2, n_clusters)
    )
    return np.clip([rise, rise + memory], 0, 1)
