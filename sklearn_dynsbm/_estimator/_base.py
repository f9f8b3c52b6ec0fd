"""The public API that every estimator shares, over a few hooks that each one fills."""

from abc import abstractmethod
from collections import deque
from collections.abc import Iterator
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import ClusterMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._compat import Compatible
from .._network import DynamicNetwork, check_no_edges, reindex, stack_of
from .._network._axes import check_increasing, find_gap
from .._utils._limits import check_dense_size, check_sample_size
from .._utils._recording import kept_warnings
from .._utils._validation import (
    RandomStateLike,
    as_generator,
    check_integer,
    is_integer,
    warn,
)
from . import _forecast, _inputs
from ._forecast import Forecast
from ._given import read_labels
from ._labels import longest_cluster, renumber
from ._placement import is_same_network
from ._simulate import among_present
from ._tables import ResultTables


class BaseDynamicSBM(ResultTables, ClusterMixin, Compatible):
    """Base of the estimators. Hooks are given checked networks, in their own order."""

    _supports_directed = True
    _supports_bipartite = False
    _supports_signed = False
    # Whether a snapshot depends on the one before, in discrete time.
    _has_lag = True

    n_jobs: int | None
    random_state: RandomStateLike
    verbose: int
    _restarts: pd.DataFrame
    # What the fit warned of; None in a pickle that does not say.
    _warnings: tuple[str, ...] | None = None

    @property
    def _models_counts(self) -> bool:
        return False

    @abstractmethod
    def _check_parameters(self) -> None:
        """Raise ValueError for a bad parameter."""

    @abstractmethod
    def _fit(self, net: DynamicNetwork) -> None:
        """Fit: call ``_set_labels`` and ``_set_convergence``, and set ``_restarts``."""

    @abstractmethod
    def _predict_proba(self, net: DynamicNetwork) -> np.ndarray:
        """Return (T, N, K) probabilities; a row of zeros marks an inactive node."""

    @abstractmethod
    def _icl(self, net: DynamicNetwork, labels: np.ndarray) -> float:
        """Return the ICL of (T, N) labels, numbered from 0 without gaps."""

    @abstractmethod
    def _cl_bic(self, net: DynamicNetwork, labels: np.ndarray) -> float:
        """Return CL-BIC of (T, N) labels, numbered as in ``labels_``."""

    @abstractmethod
    def _forecasts(self, net: DynamicNetwork) -> Iterator[Forecast]:
        """Yield T forecasts: item t, of snapshot t + 1 from snapshots up to t."""

    @abstractmethod
    def _sample(
        self, n_snapshots: int, rng: np.random.Generator
    ) -> tuple[DynamicNetwork, np.ndarray]:
        """Draw a network over ``nodes_``, and its labels."""

    def fit(self, X: Any, y: None = None) -> Self:
        """Find the clusters of a network.

        If this fails or is interrupted, an earlier fit stays as it was.

        Parameters
        ----------
        X : DynamicNetwork, or anything ``DynamicNetwork.from_snapshots`` takes
            The snapshots.
        y : None
            Ignored.

        Returns
        -------
        self
        """
        return self._fit_anew(X)

    def _fit_anew(self, X: Any, **given: Any) -> Self:
        """Fit a copy, with what a model's own ``fit`` was ``given``, and adopt it."""
        if self.n_jobs is not None and (not is_integer(self.n_jobs) or not self.n_jobs):
            raise ValueError(
                f"n_jobs must be None or an integer other than 0; got {self.n_jobs!r}."
            )
        if not isinstance(self.verbose, bool):
            check_integer("verbose", self.verbose, minimum=0)
        self._check_parameters()
        with kept_warnings() as messages:
            net = self._check_network(_inputs.as_network(X))
            if net.shape[1] < 2:
                raise ValueError(
                    "The network has one node; clustering needs at least two."
                )
            fresh = self._renewed(net)
            fresh._fit(net, **given)
        fresh._warnings = tuple(messages)
        return self._adopt(fresh)

    def _renewed(self, net: DynamicNetwork) -> Self:
        """Return a copy that knows only the parameters and a network."""
        fresh = type(self)(**self.get_params(deep=False))
        fresh._network = net
        fresh.nodes_, fresh.times_ = net.nodes, net.times
        return fresh

    def _adopt(self, fresh: Self) -> Self:
        """Replace what was learnt by what a copy has."""
        learnt = getattr(self, "_learnt", ())
        kept = {name: value for name, value in vars(self).items() if name not in learnt}
        fresh._learnt = frozenset(vars(fresh)) - frozenset(self.get_params(deep=False))
        # One assignment, so that no interruption leaves half of each fit.
        self.__dict__ = kept | vars(fresh)
        return self

    def fit_predict(self, X: Any, y: None = None) -> np.ndarray:
        """Fit, and return ``labels_``, of shape (T, N)."""
        return self.fit(X).labels_

    def predict(self, X: Any) -> np.ndarray:
        """Return the cluster of each node in each snapshot, parameters held fixed.

        Parameters
        ----------
        X : DynamicNetwork or snapshots
            Nodes are matched by id; new ones are placed from their edges. A bare
            array of N rows is taken to follow ``nodes_``.

        Returns
        -------
        ndarray of shape (T, N)
            In the node order of ``X``; -1 is inactive. On the training data, this
            is ``labels_``.
        """
        return self._labels_for(self._check_fitted_input(X))

    def predict_proba(self, X: Any) -> np.ndarray:
        """Return the probability of each cluster. The model is not changed.

        Parameters
        ----------
        X : DynamicNetwork or snapshots
            As for :meth:`predict`.

        Returns
        -------
        ndarray of shape (T, N, K)
            Each row sums to one, but for an inactive node's, which is all zero.
        """
        net = self._check_fitted_input(X)
        shape = (*net.shape[:2], self.n_clusters_)
        check_dense_size(shape, "predict_proba", "Use predict, or fewer snapshots.")
        return self._predict_proba(net)

    def score(self, X: Any, y: None = None) -> float:
        """Return the mean log-probability per dyad of one-step-ahead forecasts.

        Higher is better, and the figure compares different models: each forecasts
        whether there is an edge, for all pairs of present nodes.

        Parameters
        ----------
        X : DynamicNetwork or snapshots
            The first snapshot is only conditioned on, and each later one is forecast
            from those before it. A single snapshot is forecast as the step after the
            training data, with a warning if its time says otherwise.
        y : None
            Ignored.

        Returns
        -------
        float
        """
        return self._tally(X).mean_log_proba()

    def score_samples(self, X: Any) -> pd.Series:
        """Return the score of each snapshot; a low one marks an unusual period.

        A snapshot with more edges is also harder to forecast, so compare like with
        like, or divide by the edges.

        Parameters
        ----------
        X : DynamicNetwork or snapshots
            As for :meth:`score`.

        Returns
        -------
        Series
            By time. It is NaN for the first of several snapshots, which is only
            conditioned on, and where no two nodes are present. The mean of the others,
            weighted by their numbers of dyads, is ``score(X)``.
        """
        given = self._check_fitted_input(X)
        net = _inputs.with_step_before(given, self._network)
        scores = np.full(len(net), np.nan)
        for tally, snapshots in self._tally_steps(net):
            scores[snapshots] = tally.mean_log_proba()
        return pd.Series(scores[-len(given) :], given.times, name="score")

    def icl(self, X: Any, labels: ArrayLike | None = None) -> float:
        """Return the integrated completed likelihood, on the log scale.

        Higher is better. It compares settings within one model, on the same data;
        :doc:`/choosing` lists those that it cannot compare.

        Parameters
        ----------
        X : DynamicNetwork or snapshots
            The network.
        labels : array-like of shape (T, N) or (N,), optional
            The partition to value, as numbers or names, with -1 or a missing value for
            inactive. A dict, Series or DataFrame is matched by node id. By default
            ``predict(X)``.

        Returns
        -------
        float
        """
        return self._icl(*self._check_partition(X, labels))

    def cl_bic(self, X: Any) -> float:
        """Return the conditional-likelihood BIC of Lee, Xue and Hunter.

        Lower is better. It compares settings within one model, on the same data;
        :doc:`/choosing` lists those that it cannot compare.

        Parameters
        ----------
        X : DynamicNetwork or snapshots
            The network, valued at ``predict(X)``.

        Returns
        -------
        float
        """
        net = self._check_fitted_input(X)
        return self._cl_bic(net, self._labels_for(net))

    @property
    def icl_(self) -> float:
        """The ICL of the training data, computed when it is asked for."""
        check_is_fitted(self)
        return self.icl(self._network)

    @property
    def cl_bic_(self) -> float:
        """The CL-BIC of the training data, computed when it is asked for."""
        check_is_fitted(self)
        return self.cl_bic(self._network)

    @property
    def restarts_(self) -> pd.DataFrame:
        """A row for each restart or chain, to show whether they found the same.

        The columns are its ``criterion``, of which higher is better; its
        ``n_clusters``; its ``seconds`` on the clock; and ``ari``, the adjusted Rand
        index of its clusters and those that the fit kept.
        """
        check_is_fitted(self)
        if not hasattr(self, "_restarts"):
            raise AttributeError(
                "This model was fitted by a release that kept no record of its "
                "restarts. Fit it again to get restarts_."
            )
        return self._restarts.copy()

    def forecast(self, X: Any = None, pairs: Any = None) -> np.ndarray:
        """Return the probability of an edge in the step after ``X``.

        Parameters
        ----------
        X : DynamicNetwork or snapshots, optional
            By default the training data.
        pairs : list of (source, target), optional
            Node ids. By default every pair.

        Returns
        -------
        ndarray of shape (N, N) or (n_pairs,)
        """
        check_is_fitted(self)
        net = self._network if X is None else self._check_fitted_input(X)
        if pairs is None:
            check_dense_size(net.shape[1:], "forecast", "Name the pairs, with pairs=.")
            return _forecast.dense_probabilities(self._last_forecast(net), net)
        i, j = _inputs.locate_pairs(pairs, net.nodes)
        return _forecast.pair_probabilities(self._last_forecast(net), net, i, j)

    def sample(
        self, n_snapshots: int | None = None, random_state: RandomStateLike = None
    ) -> tuple[DynamicNetwork, np.ndarray]:
        """Draw a network from the fitted model.

        Parameters
        ----------
        n_snapshots : int, optional
            By default as many as in the training data.
        random_state : int, RandomState or Generator, optional
            The seed of the draw.

        Returns
        -------
        network : DynamicNetwork
            Over ``nodes_``.
        labels : ndarray of shape (n_snapshots, N)
            The clusters it was drawn from.
        """
        check_is_fitted(self)
        n_snapshots = len(self.times_) if n_snapshots is None else n_snapshots
        check_integer("n_snapshots", n_snapshots)
        per_snapshot = self._network.n_edges / len(self._network)
        check_sample_size(n_snapshots, len(self.nodes_), per_snapshot)
        return self._sample(n_snapshots, as_generator(random_state))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        tags.input_tags.sparse = True
        tags.input_tags.positive_only = True
        return tags

    def _draws_like(
        self, net: DynamicNetwork, rng: np.random.Generator
    ) -> Iterator[DynamicNetwork]:
        """Yield, without end, draws to set beside ``net``, whose nodes are known."""
        while True:
            drawn, labels = self.sample(len(net), rng)
            drawn = reindex(drawn, net.nodes)
            # A model that lets nodes come and go has taken out their share already.
            if net.active is not None and not np.diff(labels < 0, axis=0).any():
                drawn = among_present(drawn, net.active)
            yield drawn

    def _set_labels(self, labels: np.ndarray) -> np.ndarray:
        """Store (T, N) or (N,) labels by falling size; return each one's old number."""
        self.labels_, order = renumber(np.broadcast_to(labels, self._network.shape[:2]))
        self.node_labels_ = longest_cluster(self.labels_)
        self.n_clusters_ = len(order)
        return order

    def _set_convergence(self, converged: bool, n_iter: int, remedy: str) -> None:
        self.converged_, self.n_iter_ = bool(converged), int(n_iter)
        if not converged:
            warn(
                f"{type(self).__name__} did not converge. {remedy}", ConvergenceWarning
            )

    def _warn_if_capped(
        self, found: int, cap: int, name: str = "max_clusters", advice: str = ""
    ) -> None:
        """Warn if an automatic choice of the number of clusters reached its cap."""
        if found >= cap:
            reached = f"The number of clusters reached {name}={cap}."
            warn(f"{reached} Raise it to allow more. {advice}".strip())

    def _check_network(self, net: DynamicNetwork) -> DynamicNetwork:
        """Refuse what the model cannot use."""
        name = type(self).__name__
        check_increasing(net.times)
        if net.directed and not self._supports_directed:
            raise ValueError(
                f"{name} is for undirected networks, but X is directed. Use "
                "DynamicNetwork.from_snapshots(X).to_undirected()."
            )
        if net.bipartite and not self._supports_bipartite:
            raise ValueError(
                f"{name} cannot use a bipartite network. Use CommunitySBM, MarkovSBM, "
                "TemporalSBM or TransitionSBM."
            )
        if not self._supports_signed and stack_of(net).data.min(initial=0) < 0:
            raise ValueError(
                f"{name} cannot use the negative values of this signed network. Use "
                'MarkovSBM or TemporalSBM with emission="gaussian" or "categorical", '
                "or keep the positive edges with EdgeThreshold."
            )
        if self._models_counts:
            _inputs.check_counts(net)
        if self._reads_ends_of_ties(net):
            _inputs.check_empty_snapshots(net, name)
        if self._has_lag and (t := find_gap(net.times)) is not None:
            warn(
                f"The snapshot times have gaps, as from {net.times[t]} to "
                f"{net.times[t + 1]}, and {name} takes each as one step. Keep empty "
                "snapshots with bin_width, split with TimeSeriesSplit and not KFold, "
                "or use CommunitySBM or AutoregressiveSBM."
            )
        return net

    def _reads_ends_of_ties(self, net: DynamicNetwork) -> bool:
        """Tell whether a tie is taken to have ended if the next snapshot lacks it."""
        return self._has_lag

    def _check_fitted_input(self, X: Any) -> DynamicNetwork:
        check_is_fitted(self)
        return self._check_network(_inputs.as_network_like(X, self._network))

    def _check_partition(
        self, X: Any, labels: ArrayLike | None
    ) -> tuple[DynamicNetwork, np.ndarray]:
        """Return a network and (T, N) labels for it; given labels need no fit."""
        if labels is None or hasattr(self, "labels_"):
            net = self._check_fitted_input(X)
        else:
            self._check_parameters()
            net = self._check_network(_inputs.as_network(X))
        array = self._labels_for(net) if labels is None else read_labels(labels, net)
        if array.shape == net.shape[1:2]:
            array = np.where(self._modelled(net), array, -1)
        if array.shape != net.shape[:2]:
            raise ValueError(
                f"labels must have shape {net.shape[:2]}, snapshots by nodes, or "
                f"{net.shape[1:2]}; got {array.shape}."
            )
        if (array < 0).any():
            check_no_edges(net, array < 0, "has the label -1, inactive, in")
        if (array[~stack_of(net).present()] >= 0).any():
            raise ValueError("labels gives a cluster to an absent node. Label it -1.")
        return net, renumber(array)[0]

    def _modelled(self, net: DynamicNetwork) -> np.ndarray:
        """Return the (T, N) mask of the nodes that get a cluster."""
        return stack_of(net).present()

    def _match_nodes(self, net: DynamicNetwork) -> np.ndarray:
        """Return each node's position in ``nodes_``, or -1 if it is new."""
        return self.nodes_.get_indexer(net.nodes)

    def _is_training_data(self, net: DynamicNetwork) -> bool:
        """Tell whether ``net`` is the training network, its nodes in any order."""
        return is_same_network(net, self._network)

    def _labels_for(self, net: DynamicNetwork) -> np.ndarray:
        if self._is_training_data(net):
            return self.labels_[:, self._match_nodes(net)]
        return self._predict(net)

    def _predict(self, net: DynamicNetwork) -> np.ndarray:
        """Return (T, N) labels of a network other than the training one."""
        proba = self._predict_proba(net)
        return np.where(proba.any(axis=2), proba.argmax(axis=2), -1)

    def _last_forecast(self, net: DynamicNetwork) -> Forecast:
        return deque(self._forecasts(net), maxlen=1)[0]

    def _tally(self, X: Any) -> _forecast.Tally:
        """Return the forecasts that ``score`` averages, with their outcomes."""
        net = _inputs.with_step_before(self._check_fitted_input(X), self._network)
        return _forecast.add_tallies(step.tally for step in self._tally_steps(net))

    def _tally_steps(self, net: DynamicNetwork) -> Iterator[_forecast.Scored]:
        """Compare each snapshot after the first with its forecast."""
        return _forecast.tally_steps(self._forecasts(net), net)


def fitted_model(estimator: Any, level: int | None = None) -> BaseDynamicSBM:
    """Return the fitted model, at a level, out of any searches and pipelines."""
    model = _inputs.unwrap(estimator)[0]
    if not isinstance(model, BaseDynamicSBM):
        raise ValueError(f"Pass a fitted model; got a {type(model).__name__}.")
    return model._at_level(level)
