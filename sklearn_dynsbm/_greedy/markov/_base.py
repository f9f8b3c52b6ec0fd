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
from ..._network import DynamicNetwork, stack_of
from ..._utils._validation import check_option, warn
from .._base import (
    BaseGreedy,
    check_init,
)
from .._emissions import Activity, Emission
from .._sides import check_sides
from ._cells import Cells, make_cells, node_sides
from ._chain import Chain
from ._isolation import warn_of_chance_isolation
from ._misfit import advice_at_cap
from ._posterior import Labelled
from ._priors import Priors, check_network_suits, check_step_prior
from ._problem import Problem, cluster_limits, count_cells, first_labels, log_constant
from ._regimes import Regimes
from ._run import search
from ._simulate import draw_network
from ._starts import INITS, Clues
from ._tables import Blocks, describe_clusters, titled_blocks
from ._tracking import Tracker


class BaseMarkovMemberships(BaseGreedy):
    """Base of the models in which each node's cluster follows one Markov chain."""

    _supports_bipartite = True
    _regimes: Regimes

    inactive: str
    transition_prior: Any
    init: Any

    @abstractmethod
    def _make_emissions(self, net: DynamicNetwork) -> list[Emission]:
        """Return the edge distribution of each regime."""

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
    def _describe_blocks(self) -> Blocks:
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
        return self._weights(self._get_parameters())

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
        return self._regimes.lagged and not self._isolated_are_inactive(net)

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
        return make_cells(net, active, emission, activity, lagged=self._regimes.lagged)

    def _fit(self, net: DynamicNetwork) -> None:
        active, priors = self._modelled(net), self._make_priors(net)
        fewest, most = cluster_limits(net, active, self.n_clusters, self.max_clusters)
        self._emissions, activity = priors.emissions, self._make_activity(net, active)
        cells = self._make_cells(priors.emissions[0], activity, net, active)
        problem = Problem(
            clues=Clues(net, cells, priors.emissions[0]),
            priors=priors,
            constant=log_constant(net, priors, activity),
            fewest=fewest,
            most=most,
            init=first_labels(self.init, net, cells),
            max_iter=self.max_iter,
        )
        # Restarts differ on small networks; on large ones, a long run pays better.
        auto = 4 if len(cells.nodes) <= 500 else 2 if len(cells.nodes) <= 10_000 else 1
        labels = cells.scatter(self._best_run(partial(search, problem), auto).labels[0])
        self._set_labels(labels)
        if not priors.exchangeable:
            self.labels_ = labels.astype(np.intp)
            self.node_labels_ = longest_cluster(self.labels_)
        counts = count_cells(cells, self.labels_, priors)
        self._block_counts = counts.block_counts()
        self._chain, parameters = Labelled(
            cells, self.labels_, priors, self._regimes
        ).estimate(self._block_counts, counts.transition_counts())
        self.transition_proba_ = self._chain.pooled(cells.node_sides)
        if len(net) == 1 and np.ndim(self.transition_prior) == 0:
            self._chain = self._chain.steady()
        self._set_parameters(parameters, activity)
        if self.n_clusters == "auto" and self.n_clusters_ >= self.max_clusters:
            cap, lagged = self.max_clusters, self._regimes.lagged
            advice = advice_at_cap(
                net, self.labels_, self._given_clusters, lagged, activity is not None
            )
            warn(f"The number of clusters reached max_clusters={cap}. {advice}")
        if self.inactive == "auto" and self._isolated_are_inactive(net):
            warn_of_chance_isolation(net, self.node_labels_)

    # `fit` stores these two. Models pickled without them derive them here.
    @cached_property
    def _chain(self) -> Chain:
        chain = Chain.of(self.labels_, node_sides(self._network))
        room = len(chain.shares) - len(self.transition_proba_)
        return chain.with_steps(np.pad(self.transition_proba_, (0, room)))

    @cached_property
    def _block_counts(self) -> np.ndarray:
        return count_cells(
            self._training_cells(), self.labels_, self._priors
        ).block_counts()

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
        return count_cells(cells, labels, priors).icl() + log_constant(
            net, priors, activity
        )

    def _weights(self, parameters: list[np.ndarray]) -> np.ndarray:
        return self._regimes.weights(
            self._emissions, parameters, self._chain.meetings()
        )

    def _labelled(self) -> Labelled:
        return Labelled(
            cells=self._training_cells(),
            labels=self.labels_,
            priors=self._priors,
            regimes=self._regimes,
        )

    def _draw_paths(self, nodes: np.ndarray) -> np.ndarray:
        return self._labelled().paths(self._chain, nodes)

    def _tracker(self, net: DynamicNetwork, peek: bool) -> Tracker:
        activity = self._known_activity(net, peek)
        return Tracker(
            train=self._network,
            labels=self.labels_,
            chain=self._chain,
            weights=self._weights(self._get_parameters()),
            marginal_weights=self._marginal_weights(),
            net=net,
            active=self._modelled(net),
            make_cells=partial(self._make_cells, self._emissions[0], activity),
        )

    def _predict_proba(self, net: DynamicNetwork) -> np.ndarray:
        labelled = self._labelled()
        if self._is_training_data(net):
            proba = labelled.posterior(self._chain).proba
            return labelled.cells.scatter(proba, fill=0)[:, self._match_nodes(net)]
        # The best labels make clusters look more distinct and more lasting than they
        # are, so the parameters are averaged over a few likely ones.
        mean = labelled.posterior(self._chain, n_draws=10)
        chain, parameters = labelled.estimate(mean.block_counts, mean.step_counts)
        tracker = self._tracker(net, peek=True)
        return tracker._replace(chain=chain, weights=self._weights(parameters)).smooth()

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
        return draw_network(
            self._network,
            self._chain,
            self._draw_snapshot,
            n_snapshots,
            rng,
            isolated=self._isolated_are_inactive(self._network),
            lagged=self._regimes.lagged,
        )

    def _block_parameters(self) -> dict[str, np.ndarray]:
        return titled_blocks(self._describe_blocks())

    def _describe_clusters(self) -> dict[str, np.ndarray]:
        return describe_clusters(self.labels_, self._chain, self._describe_blocks())
