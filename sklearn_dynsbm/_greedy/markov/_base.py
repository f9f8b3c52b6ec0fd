"""All that TransitionSBM and MarkovSBM share: everything but the law of the edges."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ..._estimator._forecast import BlockForecast
from ..._estimator._labels import carry_forward
from ..._estimator._simulate import draw_chains
from ..._network import DynamicNetwork, stack_of
from ..._utils._validation import check_option, check_positive
from .._base import (
    LASTING_TIES,
    BaseGreedy,
    check_init,
    check_label_count,
    compact_labels,
    given_start,
    search_range,
)
from .._emissions import Emission
from ._beliefs import Beliefs
from ._cells import Cells, make_cells
from ._counts import Counts
from ._partition import Problem, search
from ._starts import INITS, Clues

_MOST_PASSES = 30


class BaseMarkovMemberships(BaseGreedy):
    """Base of the models in which each node's cluster follows one Markov chain."""

    _supports_absent = True
    # Whether an edge depends on the snapshot before, and not only the labels do.
    _lagged_edges: bool

    inactive: str
    transition_prior: float
    init: Any

    @abstractmethod
    def _make_emissions(self, net: DynamicNetwork) -> list[Emission]:
        """Return the edge distribution of each regime."""

    @abstractmethod
    def _set_block_parameters(self, counts: np.ndarray) -> None:
        """Store the estimates, given the (6, K, K) counts on each channel."""

    @abstractmethod
    def _channel_weights(self) -> np.ndarray:
        """Return the (6, K, K) log-likelihood of a count on each channel."""

    @abstractmethod
    def _forecast_table(self, steps: np.ndarray) -> np.ndarray:
        """Return (2, K + 1, K + 1) edge probabilities by the nodes' last states.

        ``steps`` (K + 1, K) gives the chance of each cluster after each state.
        """

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_option("inactive", self.inactive, ("auto", "isolated", "absent"))
        check_positive("transition_prior", self.transition_prior)
        check_init(self.init, INITS)

    def _isolated_are_inactive(self, net: DynamicNetwork) -> bool:
        """Tell what inactive means; once fitted, what it meant in ``fit``."""
        if self.inactive == "auto":
            return getattr(self, "_network", net).active is None
        return self.inactive == "isolated"

    def _modelled(self, net: DynamicNetwork) -> np.ndarray:
        return (
            stack_of(net).connected()
            if self._isolated_are_inactive(net)
            else stack_of(net).present()
        )

    def _make_cells(self, net: DynamicNetwork, active: np.ndarray) -> Cells:
        return make_cells(
            net, active, lagged=self._lagged_edges, weighted=self._models_counts
        )

    def _count(
        self, cells: Cells, labels: np.ndarray, emissions: list[Emission]
    ) -> Counts:
        n_clusters = max(int(labels.max()) + 1, 1)
        check_label_count(n_clusters)
        counts = Counts(
            cells, emissions, self.transition_prior, n_clusters, lambda: None
        )
        counts.assign(cells.gather(labels))
        return counts

    def _fit(self, net: DynamicNetwork) -> None:
        active = self._modelled(net)
        if not active.any():
            raise ValueError(
                "No node is active in any snapshot, so there is nothing to cluster. "
                'Check that the network has edges; inactive="absent" keeps isolated '
                "nodes."
            )
        fewest, most = search_range(
            "n_clusters",
            self.n_clusters,
            self.max_clusters,
            int(active.any(axis=0).sum()),
            "active nodes",
        )
        cells = self._make_cells(net, active)
        self._emissions = self._make_emissions(net)
        problem = Problem(
            Clues(net, cells),
            self._emissions,
            self.transition_prior,
            fewest,
            most,
            self.init if np.ndim(self.init) == 0 else self._given_start(cells),
            self.max_iter,
        )
        # Restarts differ on small networks; on large ones, a long run pays better.
        auto = 4 if len(cells.nodes) <= 500 else 2 if len(cells.nodes) <= 10_000 else 1
        run = self._best_run(partial(search, problem), auto)
        self._set_labels(cells.scatter(run.labels[0]))
        if self.n_clusters == "auto":
            advice = "" if self._lagged_edges else LASTING_TIES
            self._warn_if_capped(self.n_clusters_, self.max_clusters, advice=advice)
        counts = self._count(cells, self.labels_, self._emissions)
        self._set_block_parameters(counts.block_counts())
        n_states = self.n_clusters_ + (not active.all())
        steps = counts.transition_counts()[:n_states, :n_states] + self.transition_prior
        self.transition_proba_ = steps / steps.sum(axis=1, keepdims=True)
        self._shares = np.append(counts.sizes(), (~active).sum()) / active.size

    def _given_start(self, cells: Cells) -> np.ndarray:
        labels = given_start(self.init, self._network.shape[:2])
        return compact_labels("init", cells.gather(labels), "active node")

    def _icl(self, net: DynamicNetwork, labels: np.ndarray) -> float:
        emissions = self._make_emissions(net)
        counts = self._count(self._make_cells(net, labels >= 0), labels, emissions)
        return counts.icl() + emissions[0].log_constant(net)

    def _chain(self) -> np.ndarray:
        """Return transition probabilities that always include the inactive state."""
        n_states = len(self.transition_proba_)
        chain = np.zeros((self.n_clusters_ + 1,) * 2)
        chain[-1] = self._shares
        chain[:n_states, :n_states] = self.transition_proba_
        return chain

    def _steps_if_active(self) -> np.ndarray:
        """Return the (K + 1, K) chances of each cluster next, for a node that stays."""
        steps = self._chain()[:, :-1]
        return steps / steps.sum(axis=1, keepdims=True)

    def _filter(self, net: DynamicNetwork) -> tuple[Cells, Beliefs, np.ndarray]:
        """Return cells and their probabilities, each from snapshots up to its own."""
        cells, beliefs, proba = self._prepare_beliefs(net, pin_first=True)
        for t in range(len(net)):
            beliefs.start(t)
            beliefs.filter(t)
        return cells, beliefs, proba

    def _prepare_beliefs(
        self, net: DynamicNetwork, pin_first: bool
    ) -> tuple[Cells, Beliefs, np.ndarray]:
        cells = self._make_cells(net, self._modelled(net))
        n_clusters, chain = self.n_clusters_, self._chain()
        anchor, position = self._locate(net), self._match_nodes(net)
        known = carry_forward(self.labels_)[-1 if anchor is None else anchor]
        known = np.where(known >= 0, known, self.node_labels_)
        known = np.where(position >= 0, known[position], -1)
        # A node is expected where training left it; a new one, in any cluster.
        shares = self._shares[:-1] / self._shares[:-1].sum()
        expected = np.vstack([self._steps_if_active()[:-1], shares])
        if anchor is not None:
            expected[:-1] = 1e-9 + np.eye(n_clusters) if pin_first else shares
        first = cells.runs[:-1]
        entry = np.where(
            (cells.times[first] == 0)[:, None],
            expected[known[cells.nodes[first]]],
            chain[-1, :-1],
        )
        # Slightly uneven guesses for new nodes let alike clusters draw apart.
        guess = np.vstack([0.9 * np.eye(n_clusters) + 0.1 * shares, shares])[known]
        guess *= np.random.default_rng(0).uniform(0.99, 1, guess.shape)
        proba = (guess / guess.sum(axis=1, keepdims=True))[cells.nodes]
        leave = chain[:-1, -1] if self._shares[-1] else np.ones(n_clusters)
        steps, leave = np.ascontiguousarray(chain[:-1, :-1]), leave.copy()
        beliefs = Beliefs(cells, self._channel_weights(), steps, leave, entry, proba)
        return cells, beliefs, proba

    def _predict_proba(self, net: DynamicNetwork) -> np.ndarray:
        if self._is_training_data(net):
            cells, beliefs, proba = self._prepare_beliefs(net, pin_first=False)
            proba[:] = np.eye(self.n_clusters_)[cells.gather(self._labels_for(net))]
            beliefs.adopt()
        else:
            cells, beliefs, proba = self._filter(net)
        n_runs = len(cells.runs) - 1
        step = max(1, 100_000 // len(net))
        for _ in range(_MOST_PASSES):
            change = sum(
                beliefs.smooth(first, min(first + step, n_runs))
                for first in range(0, n_runs, step)
            )
            if change <= len(proba):
                break
        return cells.scatter(proba, fill=0)

    def _forecasts(self, net: DynamicNetwork) -> Iterator[BlockForecast]:
        cells, _, proba = self._filter(net)
        # A mask tells who is present. Who will be isolated has to be forecast too.
        isolated = self._isolated_are_inactive(net)
        table = self._forecast_table(
            self._chain()[:, :-1] if isolated else self._steps_if_active()
        )
        for classes in cells.scatter(proba.argmax(axis=1), fill=self.n_clusters_):
            yield BlockForecast(classes, table)

    def _last_forecast(self, net: DynamicNetwork) -> BlockForecast:
        if not self._is_training_data(net):
            return super()._last_forecast(net)
        return next(self._forecasts(net[-1:]))

    def _sample_labels(self, n_snapshots: int, rng: np.random.Generator) -> np.ndarray:
        first = rng.choice(len(self._shares), len(self.nodes_), p=self._shares)
        states = draw_chains(rng, first, self._chain(), n_snapshots)
        return np.where(states == self.n_clusters_, -1, states)

    def _sample_mask(self, labels: np.ndarray) -> np.ndarray | None:
        """Return the mask of a drawn network; none where isolation stands for it."""
        return None if self._isolated_are_inactive(self._network) else labels >= 0

    def _stay_proba(self) -> np.ndarray:
        return np.diag(self.transition_proba_)[: self.n_clusters_]
