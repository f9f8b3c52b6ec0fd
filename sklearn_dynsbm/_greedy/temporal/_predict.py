"""Place the nodes and the intervals of a network, with the parameters held fixed."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.special import softmax

from ..._estimator._blocks import count_pairs
from ..._estimator._forecast import BlockForecast
from ..._estimator._labels import renumber
from ..._network import DynamicNetwork, stack_of
from ..._utils._parallel import Monitor, single_threaded
from .._emissions import Emission
from ._counts import Data
from ._partition import Problem, search

_MOST_ROUNDS, _MOST_PASSES, _N_MATCHINGS = 10, 50, 5
# In a forecast, new nodes are placed again once they have this many times the edges.
_GROWTH = 1.5


class Parameters:
    """The fitted model: (K, K, D) means, and what the labels say of proportions."""

    def __init__(
        self,
        emission: Emission,
        means: np.ndarray,
        labels: np.ndarray,
        time_labels: np.ndarray,
        priors: tuple[float, float],
    ) -> None:
        self.emission, self.means, self.priors = emission, means, priors
        self.per_unit, self.per_dyad = emission.log_weights(means)
        self.shares = _normalize(np.bincount(labels) + priors[0])
        self.time_shares = _normalize(np.bincount(time_labels) + priors[1])
        # The model does not order its intervals, but a forecast needs the next one's
        # cluster. One step's worth of the overall shares keeps every step possible.
        steps = np.tile(self.time_shares, (len(self.time_shares), 1))
        np.add.at(steps, (time_labels[:-1], time_labels[1:]), 1)
        self.time_steps = _normalize(steps)


class Evidence:
    """What the edges of a network say about its labels. A label of -1 is unknown."""

    def __init__(self, parameters: Parameters, net: DynamicNetwork) -> None:
        self._fit, self._net, self._directed = parameters, net, net.directed
        self._n_intervals, self._n_nodes, _ = net.shape
        self._t, self._i, self._j, value = stack_of(net).edges()
        self._value = value if parameters.emission.is_poisson else np.ones(len(value))

    def block_totals(self, labels: np.ndarray, stop: int) -> sparse.csr_array:
        """Return (stop, K²) sums by block; if undirected, in the upper triangle."""
        n_clusters, edges = len(self._fit.shares), self._edges_before(stop)
        g, h = labels[self._i[edges]], labels[self._j[edges]]
        if not self._directed:
            g, h = np.minimum(g, h), np.maximum(g, h)
        keep = (g >= 0) & (h >= 0)
        where = self._t[edges][keep], (g * n_clusters + h)[keep]
        return sparse.csr_array(
            (self._value[edges][keep], where), shape=(stop, n_clusters**2)
        )

    def time_log_likelihood(self, labels: np.ndarray, stop: int) -> np.ndarray:
        """Return the (stop, D) log-likelihood of each snapshot in each time cluster."""
        fit = self._fit
        pairs = count_pairs(labels, len(fit.shares), self._directed)
        per_unit = fit.per_unit.reshape(pairs.size, -1)
        return self.block_totals(labels, stop) @ per_unit + np.tensordot(
            pairs, fit.per_dyad
        )

    def time_labels(self, labels: np.ndarray, stop: int) -> np.ndarray:
        """Return the most probable cluster of each snapshot before ``stop``."""
        prior = np.log(self._fit.time_shares)
        return (self.time_log_likelihood(labels, stop) + prior).argmax(axis=1)

    def place(self, known: np.ndarray, free: np.ndarray, stop: int) -> np.ndarray:
        """Return (N, K) probabilities, inferring those of the ``free`` nodes.

        The search starts from the labels ``known``, and reads snapshots up to ``stop``.
        """
        shares = self._fit.shares
        if free.any() and np.count_nonzero(known >= 0) < 2 <= self._n_nodes:
            known = np.where(free, _recognize(self._fit, self._net[:stop]), known)
        proba = np.vstack([np.eye(len(shares)), shares])[known]
        if not free.any():
            return proba
        times = self.time_labels(known, stop)
        for _ in range(_MOST_ROUNDS):
            self._settle(proba, free, times)
            times, before = self.time_labels(proba.argmax(axis=1), stop), times
            if np.array_equal(times, before):
                break
        return proba

    def forecasts(self, known: np.ndarray) -> Iterator[BlockForecast]:
        """Yield the forecast after each snapshot, from it and those before it."""
        fit, new, n_intervals = self._fit, known < 0, self._n_intervals
        seen = np.bincount(self._t[new[self._i] | new[self._j]], minlength=n_intervals)
        seen = seen.cumsum()
        proba = fit.emission.edge_proba(fit.means)
        ahead, first = fit.time_shares, 0
        while first < n_intervals:
            labels = self.place(known, new, first + 1).argmax(axis=1)
            stop = int(np.searchsorted(seen, _GROWTH * seen[first], side="right"))
            for row in self.time_log_likelihood(labels, stop)[first:]:
                ahead = softmax(row + np.log(ahead)) @ fit.time_steps
                table = proba @ ahead
                yield BlockForecast(labels, np.array([table, table]))
            first = stop

    def _edges_before(self, stop: int) -> slice:
        return slice(0, np.searchsorted(self._t, stop))

    def _settle(self, proba: np.ndarray, free: np.ndarray, times: np.ndarray) -> None:
        """Bring the free nodes' probabilities to a mean-field fixed point."""
        fit, n_nodes, edges = self._fit, self._n_nodes, self._edges_before(len(times))
        regimes = times[self._t[edges]]
        i, j, value = self._i[edges], self._j[edges], self._value[edges]
        graphs = {}
        for d in np.unique(times):
            own = (regimes == d) & (free[i] | free[j])
            graphs[d] = sparse.csr_array((value[own], (i[own], j[own])), (n_nodes,) * 2)
        empty = fit.per_dyad @ np.bincount(times, minlength=len(fit.time_shares))
        if self._directed:
            empty = empty + empty.T
        # Nodes that all answer each other at once can swing back and forth for ever.
        for _ in range(_MOST_PASSES):
            scores = np.log(fit.shares) + (proba.sum(axis=0) - proba) @ empty
            for d, graph in graphs.items():
                weights = fit.per_unit[:, :, d]
                scores += graph @ proba @ weights.T + graph.T @ proba @ weights
            step = softmax(scores[free], axis=1) - proba[free]
            if np.abs(step).max() < 1e-3:
                proba[free] += step
                break
            proba[free] += step / 2


def _recognize(fit: Parameters, net: DynamicNetwork) -> np.ndarray:
    """Label a network of strangers: find its groups, then the cluster each is like."""
    n_clusters, _, n_regimes = fit.means.shape
    data, rng = Data(net, fit.emission, fit.priors), np.random.default_rng(0)
    ranges = (1, min(n_clusters, data.n_nodes)), (1, min(n_regimes, data.n_intervals))
    with single_threaded():
        run = search(Problem(data, *ranges, "best", "auto", 10), 0, rng, Monitor())
    groups, times = (renumber(labels)[0] for labels in run.labels)
    counts = np.array(data.count(groups, times).blocks.counts(), dtype=float)
    n_groups = groups.max() + 1
    if not net.directed:
        counts *= np.tri(n_groups)[:, :, None]
    weights = np.array([fit.per_unit, fit.per_dyad])

    def log_likelihood(order: np.ndarray) -> float:
        chosen = weights[:, order[:n_groups, None], order[:n_groups]]
        return np.tensordot(counts, chosen, ((0, 1, 2), (0, 1, 2))).max(axis=1).sum()

    orders = [rng.permutation(n_clusters) for _ in range(_N_MATCHINGS)]
    for order in orders:
        value, before = log_likelihood(order), -np.inf
        while value > before:
            before = value
            for g, h in combinations(range(n_clusters), 2):
                trial = order.copy()
                trial[[g, h]] = order[[h, g]]
                if (tried := log_likelihood(trial)) > value:
                    order[:], value = trial, tried
    return max(orders, key=log_likelihood)[groups]


def _normalize(weights: np.ndarray) -> np.ndarray:
    return weights / weights.sum(axis=-1, keepdims=True)
