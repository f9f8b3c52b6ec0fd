"""One-step forecasts in the form every model gives, and how they are scored."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import logit

from .._network import DynamicNetwork, stack_of
from .._network._stack import Stack
from ._blocks import contains, count_transitions

# Keeps a score finite where a model is certain and wrong.
_FLOOR = 1e-12
# Bounds the memory of work that is done dyad by dyad.
_MOST_ENTRIES = 2_000_000


class Tally(NamedTuple):
    """For each probability that was forecast, how many edges and non-edges came."""

    proba: np.ndarray
    edges: np.ndarray
    non_edges: np.ndarray

    def log_proba(self) -> float:
        """Return the log-probability of all the dyads."""
        proba = np.clip(self.proba, _FLOOR, 1 - _FLOOR)
        return float(self.edges @ np.log(proba) + self.non_edges @ np.log1p(-proba))

    def mean_log_proba(self) -> float:
        """Return the mean log-probability per dyad; NaN if there is no dyad."""
        n_dyads = self.edges.sum() + self.non_edges.sum()
        return float(self.log_proba() / n_dyads) if n_dyads else np.nan

    def auc(self) -> float:
        """Return the chance that an edge was ranked above a non-edge; ties are half."""
        edges, non_edges = self._by_rank()
        n_pairs = edges.sum() * non_edges.sum()
        wins = edges @ (non_edges.cumsum() - non_edges / 2)
        return float(wins / n_pairs) if n_pairs else np.nan

    def average_precision(self) -> float:
        """Return the mean, over edges, of the share of edges among dyads as likely."""
        edges, non_edges = (counts[::-1] for counts in self._by_rank())
        if not (found := edges > 0).any():
            return np.nan
        precision = edges.cumsum()[found] / (edges + non_edges).cumsum()[found]
        return float(np.average(precision, weights=edges[found]))

    def _by_rank(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the edges and the non-edges at each probability, from the lowest."""
        rank = np.unique(self.proba, return_inverse=True)[1]
        return np.bincount(rank, self.edges), np.bincount(rank, self.non_edges)

    def repeated(self, times: float) -> "Tally":
        """Return the tally of so many steps like this one."""
        return Tally(self.proba, times * self.edges, times * self.non_edges)

    def condensed(self) -> "Tally":
        """Return the tally with probabilities pooled that agree to four digits."""
        proba = np.clip(self.proba, _FLOOR, 1 - _FLOOR)
        bins = np.rint(1e4 * logit(proba)).astype(np.intp)
        bins -= bins.min()
        edges, non_edges = (np.bincount(bins, c) for c in (self.edges, self.non_edges))
        sizes = edges + non_edges
        sums = np.bincount(bins, proba * (self.edges + self.non_edges))
        used = sizes > 0
        return Tally(sums[used] / sizes[used], edges[used], non_edges[used])


class Forecast(Protocol):
    """The probability of each edge in one step, given the keys of the step before."""

    def at(self, i: np.ndarray, j: np.ndarray, before: np.ndarray) -> np.ndarray:
        """Return the probabilities of some dyads, with i < j if undirected."""

    def tally(
        self, stack: Stack, present: np.ndarray, before: np.ndarray, after: np.ndarray
    ) -> Tally:
        """Compare with the keys that came, on the dyads of the present nodes."""


class BlockForecast(NamedTuple):
    """P(edge i→j) is ``proba[edge in the snapshot before, classes[i], classes[j]]``."""

    classes: np.ndarray
    proba: np.ndarray

    def at(self, i: np.ndarray, j: np.ndarray, before: np.ndarray) -> np.ndarray:
        """Return the probabilities of some dyads."""
        had = contains(before, i.astype(np.int64) * len(self.classes) + j)
        return self.proba[had.astype(np.intp), self.classes[i], self.classes[j]]

    def tally(
        self, stack: Stack, present: np.ndarray, before: np.ndarray, after: np.ndarray
    ) -> Tally:
        """Compare with the keys that came, block by block."""
        classes, n_classes = np.where(present, self.classes, -1), self.proba.shape[-1]
        counts = count_transitions(
            classes, n_classes, before, after, stack.directed, stack.sides
        )
        seen = counts.any(axis=1)
        return Tally(self.proba[seen], counts[:, 1][seen], counts[:, 0][seen])


class Scored(NamedTuple):
    """The tally of a snapshot, and the snapshots that it stands for, itself too."""

    tally: Tally
    snapshots: np.ndarray


def tally_steps(forecasts: Iterable[Forecast], net: DynamicNetwork) -> Iterator[Scored]:
    """Compare forecast t with snapshot t + 1, on the dyads present in it."""
    stack = stack_of(net)
    present, steps = stack.present(), islice(enumerate(stack.steps()), 1, None)
    for (t, step), forecast in zip(steps, forecasts, strict=False):
        yield Scored(forecast.tally(stack, present[t], *step), np.array([t]))


def tally_forecasts(forecasts: Iterable[Forecast], net: DynamicNetwork) -> Tally:
    """Return the tally of all the steps of a network."""
    return add_tallies(step.tally for step in tally_steps(forecasts, net))


def add_tallies(tallies: Iterable[Tally]) -> Tally:
    """Return the tally of several steps, condensed if it would be large."""
    parts, size = [], 0
    for tally in tallies:
        parts.append(tally)
        size += len(tally.proba)
        if size > _MOST_ENTRIES:
            parts = [_joined(parts).condensed()]
            size = len(parts[0].proba)
    if not size:
        raise ValueError(
            "There is no dyad to score: no snapshot after the first has two nodes "
            "present. Score a longer stretch of time."
        )
    return _joined(parts)


def _joined(parts: list[Tally]) -> Tally:
    return Tally(*map(np.concatenate, zip(*parts, strict=True)))


def pair_probabilities(
    forecast: Forecast, net: DynamicNetwork, i: np.ndarray, j: np.ndarray
) -> np.ndarray:
    """Return the probability of an edge i→j in the step after ``net``."""
    if not net.directed:
        i, j = np.minimum(i, j), np.maximum(i, j)
    possible = i != j if net.sides is None else net.sides[i] != net.sides[j]
    return possible * forecast.at(i, j, stack_of(net).keys(len(net) - 1))


def dense_probabilities(forecast: Forecast, net: DynamicNetwork) -> np.ndarray:
    """Return the (N, N) probabilities of an edge in the step after ``net``."""
    n_nodes = net.shape[1]
    result = np.empty(n_nodes**2)
    for start in range(0, len(result), _MOST_ENTRIES):
        keys = np.arange(start, min(start + _MOST_ENTRIES, len(result)))
        result[keys] = pair_probabilities(forecast, net, *np.divmod(keys, n_nodes))
    return result.reshape(n_nodes, n_nodes)
