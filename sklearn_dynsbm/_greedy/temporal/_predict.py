"""Place the nodes and the intervals of a network, with the parameters held fixed."""

from collections.abc import Iterator
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.special import gammaln, softmax

from ..._estimator._forecast import BlockForecast, Forecast
from ..._estimator._labels import renumber
from ..._network import DynamicNetwork, stack_of
from ..._utils._parallel import Monitor, single_threaded
from .._emissions import Activity, ActivityForecast, Emission
from ._counts import Data
from ._dyads import Dyads
from ._partition import Problem, search

_MOST_ROUNDS, _MOST_PASSES, _N_MATCHINGS = 10, 50, 5
# In a forecast, new nodes are placed again once they have this many times the edges.
_GROWTH = 1.5
# How many steps from each time cluster the overall shares may be worth.
_CHAIN_WEIGHTS = (1, 4, 16, 64, 256)


class Parameters:
    """The fitted model: the blocks' estimates, and what the labels say of shares."""

    # The side of each cluster, and the activity of each training node.
    sides: np.ndarray | None = None
    activity: Activity | None = None
    # Old pickles have these in place of the estimates.
    means: np.ndarray

    def __init__(
        self,
        emission: Emission,
        estimates: np.ndarray,
        labels: np.ndarray,
        time_labels: np.ndarray,
        priors: tuple[float, float],
    ) -> None:
        self.emission, self.estimates, self.priors = emission, estimates, priors
        self.shares = _normalize(np.bincount(labels) + priors[0])
        self.time_shares = _normalize(np.bincount(time_labels) + priors[1])
        self.time_steps = _chain_of(time_labels, self.time_shares)

    @cached_property
    def estimates(self) -> np.ndarray:
        """The (parameters, K, K, D) posterior means."""
        return self.means[None]

    @cached_property
    def weights(self) -> np.ndarray:
        """The (S + 1, K, K, D) log-likelihood of each statistic and of exposure."""
        return self.emission.weights(self.estimates)

    def across_sides(self) -> np.ndarray:
        """Return the estimates, with no edges between clusters of one side."""
        estimates = self.estimates.copy()
        if self.sides is not None:
            estimates[0, self.sides[:, None] == self.sides] = 0
        return estimates

    def node_prior(self, sides: np.ndarray) -> np.ndarray:
        """Return the (N, K) chances of each cluster for nodes on these sides."""
        own = np.zeros_like(self.shares) if self.sides is None else self.sides
        return _normalize(self.shares * (sides[:, None] == own))


class Evidence:
    """What the edges of a network say about its labels. A label of -1 is unknown."""

    def __init__(
        self, fit: Parameters, net: DynamicNetwork, activity: Activity | None
    ) -> None:
        self._fit, self._net, self._activity = fit, net, activity
        self._n_intervals, self._n_nodes, _ = net.shape
        self._dyads, self._n_clusters = Dyads.of(net, activity), len(fit.shares)
        self._prior = fit.node_prior(self._dyads.sides)
        t, i, j, values = stack_of(net).edges()
        # Each edge is listed once for each statistic that it adds to.
        offsets, self._j, kinds, amounts = fit.emission.entries(
            np.arange(len(j) + 1), j, values
        )
        self._t, self._i = t.repeat(np.diff(offsets)), i.repeat(np.diff(offsets))
        self._kinds = kinds.astype(np.intp) if len(kinds) else np.zeros_like(self._j)
        self._amounts = amounts if len(amounts) else np.ones(len(self._j))

    def block_stats(self, labels: np.ndarray, stop: int) -> sparse.csr_array:
        """Return (stop, S·K²) sums by block; if undirected, in the upper triangle."""
        n_clusters, edges = self._n_clusters, self._edges_before(stop)
        g, h = labels[self._i[edges]], labels[self._j[edges]]
        if not self._net.directed:
            g, h = np.minimum(g, h), np.maximum(g, h)
        keep = (g >= 0) & (h >= 0)
        columns = (self._kinds[edges] * n_clusters + g) * n_clusters + h
        return sparse.csr_array(
            (self._amounts[edges][keep], (self._t[edges][keep], columns[keep])),
            shape=(stop, self._fit.emission.n_stats * n_clusters**2),
        )

    def time_log_likelihood(self, labels: np.ndarray, stop: int) -> np.ndarray:
        """Return the (stop, D) log-likelihood of each snapshot in each time cluster."""
        weights = self._fit.weights
        empty = np.tensordot(
            self._dyads.exposures(labels, self._n_clusters), weights[-1]
        )
        per_unit = weights[:-1].reshape(-1, weights.shape[-1])
        patterns = self._dyads.patterns[:stop]
        return self.block_stats(labels, stop) @ per_unit + empty[patterns]

    def time_labels(self, labels: np.ndarray, stop: int) -> np.ndarray:
        """Return the most probable cluster of each snapshot before ``stop``."""
        prior = np.log(self._fit.time_shares)
        return (self.time_log_likelihood(labels, stop) + prior).argmax(axis=1)

    def place(self, known: np.ndarray, free: np.ndarray, stop: int) -> np.ndarray:
        """Return (N, K) probabilities, inferring those of the ``free`` nodes.

        The search starts from the labels ``known``, and reads snapshots up to ``stop``.
        """
        if free.any() and np.count_nonzero(known >= 0) < 2 <= self._n_nodes:
            known = np.where(free, self._recognize(stop), known)
        proba = np.where(
            known[:, None] < 0, self._prior, np.eye(self._n_clusters)[known]
        )
        if not free.any():
            return proba
        times = self.time_labels(known, stop)
        for _ in range(_MOST_ROUNDS):
            self._settle(proba, free, times)
            times, before = self.time_labels(proba.argmax(axis=1), stop), times
            if np.array_equal(times, before):
                break
        return proba

    def forecasts(self, known: np.ndarray) -> Iterator[Forecast]:
        """Yield the forecast after each snapshot, from it and those before it."""
        fit, new, n_intervals = self._fit, known < 0, self._n_intervals
        seen = np.bincount(self._t[new[self._i] | new[self._j]], minlength=n_intervals)
        seen = seen.cumsum()
        ahead, first = fit.time_shares, 0
        while first < n_intervals:
            labels = self.place(known, new, first + 1).argmax(axis=1)
            stop = int(np.searchsorted(seen, _GROWTH * seen[first], side="right"))
            for row in self.time_log_likelihood(labels, stop)[first:]:
                ahead = softmax(row + np.log(ahead)) @ fit.time_steps
                yield self._forecast(labels, ahead)
            first = stop

    def _forecast(self, labels: np.ndarray, shares: np.ndarray) -> Forecast:
        """Return the forecast of a snapshot, given the chance of each time cluster."""
        if self._activity is not None:
            rates = np.moveaxis(self._fit.estimates[0], 2, 0)
            return ActivityForecast(
                labels, self._activity, rates, shares[:, None, None]
            )
        table = self._fit.emission.presence_proba(self._fit.estimates) @ shares
        return BlockForecast(labels, np.array([table, table]))

    def _edges_before(self, stop: int) -> slice:
        return slice(0, np.searchsorted(self._t, stop))

    def _settle(self, proba: np.ndarray, free: np.ndarray, times: np.ndarray) -> None:
        """Bring the free nodes' probabilities to a mean-field fixed point."""
        weights, edges = self._fit.weights, self._edges_before(len(times))
        layers = self._kinds[edges] * weights.shape[-1] + times[self._t[edges]]
        i, j, amounts = self._i[edges], self._j[edges], self._amounts[edges]
        graphs = {}
        for layer in np.unique(layers):
            own = (layers == layer) & (free[i] | free[j])
            graphs[divmod(layer, weights.shape[-1])] = sparse.csr_array(
                (amounts[own], (i[own], j[own])), (self._n_nodes,) * 2
            )
        prior = np.log(np.where(self._prior > 0, self._prior, 1))
        prior[self._prior == 0] = -np.inf
        # Nodes that all answer each other at once can swing back and forth for ever.
        for _ in range(_MOST_PASSES):
            scores = prior + self._silence(proba, times)
            for (kind, d), graph in graphs.items():
                per_unit = weights[kind, :, :, d]
                scores += graph @ proba @ per_unit.T + graph.T @ proba @ per_unit
            step = softmax(scores[free], axis=1) - proba[free]
            if np.abs(step).max() < 1e-3:
                proba[free] += step
                break
            proba[free] += step / 2

    def _silence(self, proba: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Return the (N, K) log-likelihood that the exposure of a node's dyads has."""
        dyads, weights = self._dyads, self._fit.weights[-1]
        counts = np.zeros((dyads.present.shape[1], weights.shape[-1]))
        np.add.at(counts, (dyads.patterns[: len(times)], times), 1)
        by_pattern, masses = np.tensordot(counts, weights, (1, 2)), dyads.masses(proba)
        sends, receives = dyads.weights.T[:, :, None]
        scores = sends * (
            dyads.present @ np.einsum("pkh,ph->pk", by_pattern, masses[:, 1])
        )
        scores += receives * (
            dyads.present @ np.einsum("phk,ph->pk", by_pattern, masses[:, 0])
        )
        # A node makes no dyad with itself.
        for d, lengths in enumerate((dyads.present @ counts).T[:, :, None]):
            both_ways = weights[:, :, d] + weights[:, :, d].T
            scores -= sends * receives * lengths * (proba @ both_ways)
        return scores

    def _recognize(self, stop: int) -> np.ndarray:
        """Label strangers: find their groups, then the cluster that each is like."""
        fit, n_clusters, rng = self._fit, self._n_clusters, np.random.default_rng(0)
        data = Data(self._net[:stop], fit.emission, fit.priors, self._activity)
        ranges = (
            (len(np.unique(data.dyads.sides)), min(n_clusters, data.n_nodes)),
            (1, min(len(fit.time_shares), data.n_intervals)),
        )
        with single_threaded():
            run = search(Problem(data, *ranges, "best", "auto", 10), 0, rng, Monitor())
        groups, times = (renumber(labels)[0] for labels in run.labels)
        stats, exposures = data.count(groups, times).blocks.counts()
        counts, n_groups = np.array([*stats, exposures]), groups.max() + 1
        if not self._net.directed:
            counts *= np.tri(n_groups)[:, :, None]
        allowed = self._prior[np.unique(groups, return_index=True)[1]] > 0

        def merit(order: np.ndarray) -> tuple[int, float]:
            """Return the groups that are on their own side, and the log-likelihood."""
            order = order[:n_groups]
            chosen = fit.weights[:, order[:, None], order]
            value = np.tensordot(counts, chosen, ((0, 1, 2), (0, 1, 2))).max(axis=1)
            return allowed[np.arange(n_groups), order].sum(), value.sum()

        orders = [rng.permutation(n_clusters) for _ in range(_N_MATCHINGS)]
        for order in orders:
            value, before = merit(order), (-1, 0.0)
            while value > before:
                before = value
                for g, h in combinations(range(n_clusters), 2):
                    trial = order.copy()
                    trial[[g, h]] = order[[h, g]]
                    if (tried := merit(trial)) > value:
                        order[:], value = trial, tried
        labels = max(orders, key=merit)[groups]
        return np.where(allowed[groups, labels], labels, -1)


def _chain_of(time_labels: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Return the chance of each time cluster after each.

    The model does not order its intervals, but a forecast needs the next one's cluster.
    The steps that were counted are drawn towards the overall shares, as strongly as
    makes them most probable: so an order that is only chance is not followed.
    """
    steps = np.zeros((len(shares),) * 2)
    np.add.at(steps, (time_labels[:-1], time_labels[1:]), 1)

    def log_evidence(weight: float) -> float:
        cells = gammaln(weight * shares + steps) - gammaln(weight * shares)
        return cells.sum() - np.sum(gammaln(weight + steps.sum(1)) - gammaln(weight))

    return _normalize(steps + max(_CHAIN_WEIGHTS, key=log_evidence) * shares)


def _normalize(weights: np.ndarray) -> np.ndarray:
    return weights / weights.sum(axis=-1, keepdims=True)
