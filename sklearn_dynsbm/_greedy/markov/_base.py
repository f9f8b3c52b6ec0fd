"""All that TransitionSBM and MarkovSBM share: everything but the law of the edges."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ..._estimator._forecast import Forecast
from ..._estimator._given import read_labels
from ..._estimator._labels import longest_cluster, renumber
from ..._estimator._simulate import network_from_keys
from ..._network import DynamicNetwork, replace, stack_of
from ..._utils._validation import check_option, warn
from .._base import (
    BaseGreedy,
    check_init,
    check_label_count,
    compact_labels,
    given_start,
    search_range,
)
from .._emissions import Activity, Emission
from .._sides import check_sides, with_both_sides
from ._cells import Cells, make_cells, node_sides
from ._chain import Chain
from ._counts import Counts
from ._isolation import reach_isolated, warn_of_chance_isolation
from ._misfit import degrees_differ, pairs_repeat
from ._posterior import Posterior, run_gibbs
from ._priors import Priors, check_network_suits, check_step_prior
from ._run import Problem, search
from ._starts import INITS, Clues
from ._tracking import Tracker

# Exposures are sums of real numbers, so an empty block's may not be exactly zero.
_NO_DATA = 1e-9


class BaseMarkovMemberships(BaseGreedy):
    """Base of the models in which each node's cluster follows one Markov chain.

    A *regime* is a kind of dyad with an edge distribution of its own, and *counts* are
    the (C, K, K) sums on which the log-likelihood of the blocks is linear.
    """

    _supports_bipartite = True
    # Whether an edge depends on the snapshot before, and not only the labels do.
    _lagged_edges: bool

    inactive: str
    transition_prior: Any
    init: Any

    @abstractmethod
    def _make_emissions(self, net: DynamicNetwork) -> list[Emission]:
        """Return the edge distribution of each regime."""

    @abstractmethod
    def _regimes(self, counts: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """Return the statistics and the exposure of each regime."""

    @abstractmethod
    def _count_weights(self, weights: list[np.ndarray]) -> np.ndarray:
        """Return the log-likelihood of a unit of each count, given each regime's."""

    @abstractmethod
    def _set_parameters(
        self, parameters: list[np.ndarray], activity: Activity | None
    ) -> None:
        """Store the estimates of each regime."""

    @abstractmethod
    def _get_parameters(self) -> list[np.ndarray]:
        """Return what ``_set_parameters`` stored."""

    @abstractmethod
    def _forecast(
        self,
        net: DynamicNetwork,
        classes: np.ndarray,
        steps: np.ndarray,
        idle: np.ndarray,
    ) -> Forecast:
        """Forecast from each class's chance of each cluster, and if it is ``idle``."""

    @abstractmethod
    def _draw_snapshot(
        self,
        rng: np.random.Generator,
        labels: np.ndarray,
        is_fresh: np.ndarray,
        before: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Draw keys and values, given who has just become active and the last keys."""

    @abstractmethod
    def _describe_blocks(self) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """Return (K, K) estimates by name, each with the amount of data behind it."""

    def _make_activity(
        self, net: DynamicNetwork, active: np.ndarray
    ) -> Activity | None:
        """Return the nodes' activities, if the model corrects for degree."""
        return None

    def _known_activity(self, net: DynamicNetwork, peek: bool) -> Activity | None:
        """Return the fitted activities; with ``peek``, new nodes have their edges'."""
        return None

    def _marginal_weights(self) -> np.ndarray:
        """Return the weights for a snapshot in mid-process, the one before unseen."""
        return self._weights(self._get_parameters(), self._chain.meetings())

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_option("inactive", self.inactive, ("auto", "isolated", "absent"))
        check_step_prior(self.transition_prior, self.n_clusters)
        check_init(self.init, INITS)

    def _isolated_are_inactive(self, net: DynamicNetwork) -> bool:
        """Tell what inactive means; once fitted, what it meant in ``fit``."""
        if self.inactive == "auto":
            return getattr(self, "_network", net).active is None
        return self.inactive == "isolated"

    def _reads_ends_of_ties(self, net: DynamicNetwork) -> bool:
        return self._lagged_edges and not self._isolated_are_inactive(net)

    def _modelled(self, net: DynamicNetwork) -> np.ndarray:
        stack = stack_of(net)
        return (
            stack.connected() if self._isolated_are_inactive(net) else stack.present()
        )

    def _make_priors(self, net: DynamicNetwork) -> Priors:
        priors = Priors(self._make_emissions(net), self.transition_prior)
        check_network_suits(priors, net.directed, net.bipartite)
        return priors

    def _make_cells(
        self,
        emission: Emission,
        activity: Activity | None,
        net: DynamicNetwork,
        active: np.ndarray,
    ) -> Cells:
        return make_cells(net, active, emission, activity, lagged=self._lagged_edges)

    def _fit(self, net: DynamicNetwork) -> None:
        active, priors = self._modelled(net), self._make_priors(net)
        limits = self._limits(net, active)
        self._emissions, activity = priors.emissions, self._make_activity(net, active)
        cells = self._make_cells(priors.emissions[0], activity, net, active)
        problem = Problem(
            Clues(net, cells, priors.emissions[0]),
            priors,
            _log_constant(net, priors, activity),
            *limits,
            self.init if isinstance(self.init, str) else self._given_start(cells),
            self.max_iter,
        )
        # Restarts differ on small networks; on large ones, a long run pays better.
        auto = 4 if len(cells.nodes) <= 500 else 2 if len(cells.nodes) <= 10_000 else 1
        labels = cells.scatter(self._best_run(partial(search, problem), auto).labels[0])
        self._set_labels(labels)
        if not priors.exchangeable:
            self.labels_ = labels.astype(np.intp)
            self.node_labels_ = longest_cluster(self.labels_)
        counts = _count(cells, self.labels_, priors)
        self._block_counts = counts.block_counts()
        self._chain, parameters = self._estimate(
            cells, priors, self._block_counts, counts.transition_counts()
        )
        self.transition_proba_ = self._chain.pooled(cells.node_sides)
        if len(net) == 1 and np.ndim(self.transition_prior) == 0:
            self._chain = self._chain.steady()
        self._set_parameters(parameters, activity)
        if self.n_clusters == "auto" and self.n_clusters_ >= self.max_clusters:
            cap, advice = self.max_clusters, self._advice_at_cap(activity is not None)
            warn(f"The number of clusters reached max_clusters={cap}. {advice}")
        if self.inactive == "auto" and self._isolated_are_inactive(net):
            warn_of_chance_isolation(net, self.node_labels_)

    def _limits(self, net: DynamicNetwork, active: np.ndarray) -> tuple[int, int]:
        """Return the fewest and the most clusters."""
        seen = active.any(axis=0)
        if not seen.any() or (net.bipartite and np.ptp(node_sides(net)[seen]) == 0):
            raise ValueError(
                f"No node{' of one side' * int(seen.any())} is active in any snapshot, "
                "so there is nothing to cluster. Check that the network has edges; "
                'inactive="absent" keeps isolated nodes.'
            )
        asked = self.n_clusters, self.max_clusters, int(seen.sum())
        return with_both_sides(search_range("n_clusters", *asked, "active nodes"), net)

    def _advice_at_cap(self, degree_corrected: bool) -> str:
        net, labels = self._network, self.labels_

        def fitted(t: int) -> Forecast:
            return self._given_clusters(
                labels[t], (labels[t] >= 0) & (labels[t - 1] < 0)
            )

        if pairs_repeat(net, labels, 1 + self._lagged_edges, fitted):
            other = "" if self._lagged_edges else ", or TransitionSBM if ties last"
            return (
                "The same pairs meet again more often than this model allows, so it "
                "would only cut groups into more pieces if you raised that. Give "
                f"n_clusters, or use CommunitySBM{other}."
            )
        if not (degree_corrected or net.bipartite) and degrees_differ(net, labels):
            return (
                "The clusters differ widely in degree. Raise it to find such roles; "
                "for groups that mix busy and quiet nodes, use CommunitySBM, or "
                'MarkovSBM(emission="poisson", degree_corrected=True).'
            )
        return "Raise it to allow more: there is no sign that the model is at fault."

    def _given_start(self, cells: Cells) -> np.ndarray:
        labels = cells.gather(given_start(self.init, self._network))
        check_sides("init", cells.scatter(labels), self._network)
        return compact_labels("init", labels, "active node")

    def _estimate(
        self, cells: Cells, priors: Priors, blocks: np.ndarray, steps: np.ndarray
    ) -> tuple[Chain, list[np.ndarray]]:
        """Return the posterior means of the parameters, given the counts."""
        n, chain = self.n_clusters_, Chain.of(self.labels_, cells.node_sides)
        regimes = zip(priors.by_block(n), self._regimes(blocks), strict=True)
        parameters = [emission.estimate(*regime) for emission, regime in regimes]
        for each in parameters:
            each[0] *= chain.meetings()
        return chain.with_steps(steps + priors.pseudo_steps(n, cells)[0]), parameters

    # `fit` stores these two. Models pickled without them derive them here.
    @cached_property
    def _chain(self) -> Chain:
        chain = Chain.of(self.labels_, node_sides(self._network))
        room = len(chain.shares) - len(self.transition_proba_)
        return chain.with_steps(np.pad(self.transition_proba_, (0, room)))

    @cached_property
    def _block_counts(self) -> np.ndarray:
        return _count(self._training_cells(), self.labels_, self._priors).block_counts()

    @property
    def _priors(self) -> Priors:
        return Priors(self._emissions, self.transition_prior)

    def _training_cells(self) -> Cells:
        net, active = self._network, self.labels_ >= 0
        activity = self._known_activity(net, peek=False)
        return self._make_cells(self._emissions[0], activity, net, active)

    def _check_partition(
        self, X: Any, labels: ArrayLike | None
    ) -> tuple[DynamicNetwork, np.ndarray]:
        net, checked = super()._check_partition(X, labels)
        check_sides("labels", checked, net)
        if self._make_priors(net).exchangeable:
            return net, checked
        # The priors tell the clusters apart, so the numbering matters.
        given = self._labels_for(net) if labels is None else read_labels(labels, net)
        if given.max() >= cast(int, self.n_clusters):
            raise ValueError(
                f"labels has the cluster {given.max()}, but the priors are for "
                f"{self.n_clusters} clusters, numbered from 0."
            )
        return net, np.where(checked < 0, -1, given)

    def _icl(self, net: DynamicNetwork, labels: np.ndarray) -> float:
        labels, order = renumber(labels)
        priors, active = self._make_priors(net), labels >= 0
        if not priors.exchangeable:
            kept = order if len(order) else np.zeros(1, dtype=np.intp)
            priors = priors.take(kept, cast(int, self.n_clusters))
        activity = self._make_activity(net, active)
        cells = self._make_cells(priors.emissions[0], activity, net, active)
        return _count(cells, labels, priors).icl() + _log_constant(
            net, priors, activity
        )

    def _weights(
        self, parameters: list[np.ndarray], meetings: np.ndarray
    ) -> np.ndarray:
        """Return the log-likelihood of a unit of each count; zero within a side."""
        weights = [
            emission.weights(np.where(meetings, each, 0.5))
            for emission, each in zip(self._emissions, parameters, strict=True)
        ]
        return self._count_weights(weights) * meetings

    def _posterior(
        self, nodes: ArrayLike = (), n_draws: int = 100
    ) -> tuple[Cells, Posterior]:
        """Run the Gibbs sampler on the training data; keep the draws of ``nodes``."""
        cells, priors = self._training_cells(), self._priors
        emissions, meetings = priors.by_block(self.n_clusters_), self._chain.meetings()
        upper = np.triu(np.ones_like(meetings)) | cells.directed

        def draw_weights(counts: np.ndarray, rng: np.random.Generator) -> np.ndarray:
            regimes = zip(emissions, self._regimes(counts), strict=True)
            drawn = [law.draw_parameters(rng, *regime) for law, regime in regimes]
            weights = self._weights(drawn, meetings)
            return np.where(upper, weights, weights.swapaxes(1, 2))

        labels = cells.gather(self.labels_).astype(np.int16)
        chosen = np.flatnonzero(np.isin(cells.nodes, nodes))
        return cells, run_gibbs(
            cells, labels, priors, self._chain, draw_weights, chosen, n_draws
        )

    def _draw_paths(self, nodes: np.ndarray) -> np.ndarray:
        unique, position = np.unique(nodes, return_inverse=True)
        draws = self._posterior(unique)[1].draws
        paths = np.full((len(draws), len(unique), len(self.times_)), -1, dtype=np.int16)
        paths[:, self.labels_[:, unique].T >= 0] = draws
        return paths[:, position].swapaxes(1, 2)

    def _tracker(self, net: DynamicNetwork, peek: bool) -> Tracker:
        activity = self._known_activity(net, peek)
        return Tracker(
            self._network,
            self.labels_,
            self._chain,
            self._weights(self._get_parameters(), self._chain.meetings()),
            self._marginal_weights(),
            net,
            self._modelled(net),
            partial(self._make_cells, self._emissions[0], activity),
        )

    def _predict_proba(self, net: DynamicNetwork) -> np.ndarray:
        if self._is_training_data(net):
            cells, posterior = self._posterior()
            return cells.scatter(posterior.proba, fill=0)[:, self._match_nodes(net)]
        # The best labels make clusters look more distinct and more lasting than they
        # are, so the parameters are averaged over a few likely ones.
        cells, (_, _, *counts) = self._posterior(n_draws=10)
        chain, parameters = self._estimate(cells, self._priors, *counts)
        weights = self._weights(parameters, chain.meetings())
        return (
            self._tracker(net, peek=True)
            ._replace(chain=chain, weights=weights)
            .smooth()
        )

    def _next_clusters(self) -> np.ndarray:
        """Return the chance of each cluster after each state, as forecasts take it."""
        # A mask tells who is present. Who will be isolated has to be forecast too.
        if self._isolated_are_inactive(self._network):
            return self._chain.steps[:, : self.n_clusters_]
        return self._chain.if_active()[0]

    def _given_clusters(self, labels: np.ndarray, is_fresh: np.ndarray) -> Forecast:
        """Return the probabilities of a snapshot's edges, given its own labels."""
        n = self.n_clusters_
        steps, idle = np.vstack([np.eye(n)] * 2), np.arange(2 * n) >= n
        return self._forecast(self._network, labels + n * is_fresh, steps, idle)

    def _forecasts(self, net: DynamicNetwork) -> Iterator[Forecast]:
        steps = self._next_clusters()
        for classes, states in self._tracker(net, peek=False).filter():
            idle = states[:, self.n_clusters_ :].sum(axis=1) > 0
            yield self._forecast(net, classes, states @ steps, idle)

    def _last_forecast(self, net: DynamicNetwork) -> Forecast:
        if not self._is_training_data(net):
            return super()._last_forecast(net)
        steps, n = self._next_clusters(), self.n_clusters_
        last = self.labels_[-1, self._match_nodes(net)]
        classes = np.where(last < 0, n + node_sides(net).astype(np.intp), last)
        return self._forecast(net, classes, steps, np.arange(len(steps)) >= n)

    def _sample(
        self, n_snapshots: int, rng: np.random.Generator
    ) -> tuple[DynamicNetwork, np.ndarray]:
        train, isolated = self._network, self._isolated_are_inactive(self._network)
        labels = self._chain.sample(rng, node_sides(train), n_snapshots)
        keys, values = [np.empty(0, dtype=np.int64)], []
        for t, row in enumerate(labels):
            is_fresh = (row >= 0) & ((labels[t - 1] < 0) | (t == 0))
            drawn, amounts = self._draw_snapshot(rng, row, is_fresh, keys[-1])
            if isolated:
                # To be active is to have an edge, as it was in the fit.
                classes = row + self.n_clusters_ * (is_fresh & self._lagged_edges)
                lasting = keys[-1] if self._lagged_edges else keys[0]
                drawn, reached = reach_isolated(
                    rng, drawn, classes, train.directed, lasting
                )
                row[~reached] = -1
            order = np.argsort(drawn, kind="stable")
            keys.append(drawn[order])
            values.append(amounts[order])
        lowest = min(each.min(initial=0) for each in values)
        net = network_from_keys(
            keys[1:],
            self.nodes_,
            directed=train.directed,
            values=values,
            active=None if isolated else labels >= 0,
            like=replace(train, signed=train.signed or lowest < 0),
        )
        return net, labels

    def _block_parameters(self) -> dict[str, np.ndarray]:
        return {
            name.replace("proba", "probability").replace("_", " ").capitalize(): (
                np.where(data > _NO_DATA, values, np.nan)
            )
            for name, (values, data) in self._describe_blocks().items()
        }

    def _describe_clusters(self) -> dict[str, np.ndarray]:
        n, labels, bipartite = self.n_clusters_, self.labels_, self._network.bipartite
        columns = {"side": self._chain.sides[:n]} if bipartite else {}
        going_on = np.bincount(
            labels[:-1][(labels[:-1] >= 0) & (labels[1:] >= 0)], None, n
        )
        stay = np.diag(self._chain.if_active()[0])
        columns["stay_proba"] = np.where(going_on > 0, stay, np.nan)
        # The block within the cluster or, if there is none, those with the other side.
        for name, (values, data) in self._describe_blocks().items():
            data = data if bipartite else data * np.eye(n)
            total = data.sum(axis=1, keepdims=True)
            shares = data / np.where(total > _NO_DATA, total, np.nan)
            columns[name] = (values * shares).sum(axis=1)
        return columns


def _count(cells: Cells, labels: np.ndarray, priors: Priors) -> Counts:
    n_clusters = max(int(labels.max()) + 1, 1)
    check_label_count(n_clusters)
    counts = Counts(cells, priors, n_clusters, lambda: None)
    counts.assign(cells.gather(labels))
    return counts


def _log_constant(
    net: DynamicNetwork, priors: Priors, activity: Activity | None
) -> float:
    """Return the part of the ICL that the labels do not change."""
    evidence = 0.0 if activity is None else activity.log_evidence
    return priors.emissions[0].log_constant(net) + evidence
