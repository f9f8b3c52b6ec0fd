"""One-step forecasts in the form every model gives, and how they are scored."""

from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

import numpy as np

from .._network import DynamicNetwork, stack_of
from ._blocks import contains, count_transitions

# Keeps a score finite where a model is certain and wrong.
_FLOOR = 1e-12


class BlockForecast(NamedTuple):
    """P(edge i→j) is ``proba[edge in the snapshot before, classes[i], classes[j]]``."""

    classes: np.ndarray
    proba: np.ndarray


class Tally(NamedTuple):
    """For each probability that was forecast, how many edges and non-edges came."""

    proba: np.ndarray
    edges: np.ndarray
    non_edges: np.ndarray

    def mean_log_proba(self) -> float:
        """Return the mean log-probability per dyad."""
        proba = np.clip(self.proba, _FLOOR, 1 - _FLOOR)
        total = self.edges @ np.log(proba) + self.non_edges @ np.log1p(-proba)
        return float(total / (self.edges.sum() + self.non_edges.sum()))

    def auc(self) -> float:
        """Return the chance that an edge was ranked above a non-edge; ties are half."""
        rank = np.unique(self.proba, return_inverse=True)[1]
        edges, non_edges = (np.bincount(rank, c) for c in (self.edges, self.non_edges))
        n_pairs = edges.sum() * non_edges.sum()
        wins = edges @ (non_edges.cumsum() - non_edges / 2)
        return float(wins / n_pairs) if n_pairs else np.nan


def tally_forecasts(forecasts: Iterable[BlockForecast], net: DynamicNetwork) -> Tally:
    """Compare forecast t with snapshot t + 1, on the dyads present in it."""
    parts = []
    steps = zip(
        stack_of(net).present()[1:], islice(stack_of(net).steps(), 1, None), strict=True
    )
    for (present, step), (classes, proba) in zip(steps, forecasts, strict=False):
        classes = np.where(present, classes, -1)
        counts = count_transitions(classes, proba.shape[-1], *step, net.directed)
        seen = counts.any(axis=1)
        parts.append((proba[seen], counts[:, 1][seen], counts[:, 0][seen]))
    tally = Tally(*map(np.concatenate, zip(*parts, strict=True)))
    if not len(tally.proba):
        raise ValueError(
            "There is no dyad to score: no snapshot after the first has two nodes "
            "present. Score a longer stretch of time."
        )
    return tally


def pair_probabilities(
    forecast: BlockForecast, net: DynamicNetwork, i: np.ndarray, j: np.ndarray
) -> np.ndarray:
    """Return the probability of an edge i→j in the step after ``net``."""
    if not net.directed:
        i, j = np.minimum(i, j), np.maximum(i, j)
    before = contains(
        stack_of(net).keys(len(net) - 1), i.astype(np.int64) * net.shape[1] + j
    )
    proba = forecast.proba[before.astype(np.intp), *forecast.classes[[i, j]]]
    return np.where(i == j, 0.0, proba)


def dense_probabilities(forecast: BlockForecast, net: DynamicNetwork) -> np.ndarray:
    """Return the (N, N) probabilities of an edge in the step after ``net``."""
    classes, proba = forecast
    result = proba[0][:, classes][classes]
    i, j = net[-1].nonzero()
    result[i, j] = proba[1, classes[i], classes[j]]
    np.fill_diagonal(result, 0.0)
    return result
