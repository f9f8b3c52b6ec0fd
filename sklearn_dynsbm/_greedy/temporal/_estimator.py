"""The estimator that clusters nodes and time intervals together."""

from collections.abc import Iterator
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..._estimator._fixed import FixedMemberships
from ..._estimator._forecast import Forecast
from ..._estimator._labels import as_labels, renumber
from ..._estimator._simulate import draw_categories, draw_chains, network_from_keys
from ..._network import DynamicNetwork, reindex, replace, stack_of
from ..._utils._validation import (
    RandomStateLike,
    check_integer,
    check_option,
    check_positive,
)
from .._base import (
    LASTING_TIES,
    BaseGreedy,
    check_init,
    compact_labels,
    given_start,
    search_range,
)
from .._emissions import Activity, EmissionChoice, estimate_activity
from .._sides import check_sides, with_both_sides
from ._counts import Data
from ._dyads import Dyads
from ._partition import STRATEGIES, Problem, search
from ._posterior import Labelled, node_probabilities
from ._predict import Evidence, Parameters
from ._starts import INITS
from ._tables import describe_blocks, describe_clusters


class TemporalSBM(EmissionChoice, FixedMemberships, BaseGreedy):
    """A stochastic block model that clusters both the nodes and the snapshots.

    Each node keeps one cluster. Each snapshot belongs to a time cluster, such as
    "session" or "break", and the number of contacts between two nodes has a rate that
    depends on their clusters and on the time cluster. Both labelings, and both numbers
    of clusters, maximise the exact ICL. The network may be directed or bipartite, and
    may mark nodes as absent from some snapshots.

    Parameters
    ----------
    n_clusters, n_time_clusters : int or "auto", default="auto"
        Exactly this many clusters of nodes (K) and of snapshots (D), or the numbers
        with the best ICL.
    max_clusters, max_time_clusters : int, default=30
        The most clusters that "auto" may choose.
    emission : {"poisson", "bernoulli", "gaussian", "categorical"}, default="poisson"
        Model the count of an edge; whether there is one; or whether there is one and
        then its value, as a real number or as one of a few. See :ref:`emissions`.
    degree_corrected : bool, default=False
        Give each node its own activity, so that a cluster can hold busy and quiet
        nodes. This needs ``emission="poisson"``.
    rate_prior : pair of float or "auto", default="auto"
        Shape and rate (a, b) of the Gamma prior on a block's mean count. "auto" has
        shape 1 and the mean of the data; the paper takes (1, 1).
    edge_prior : pair of float, default=(0.5, 0.5)
        The Beta prior on a block's edge probability.
    value_prior : four floats or "auto", default="auto"
        The mean, weight, shape and rate of the Normal-Gamma prior on a block's Gaussian
        values. "auto" follows the mean and the variance of the data.
    category_prior : float, default=0.5
        The Dirichlet prior on a block's shares of the categories.
    cluster_prior, time_cluster_prior : float, default=1.0
        The Dirichlet priors on the shares of node clusters (alpha) and of time
        clusters (gamma).
    strategy : {"best", "times_first", "nodes_first", "alternating"}, default="best"
        The order in which the two axes are searched from a start: the paper's
        strategies A, B and C, or all three and the best of them.
    init : {"auto", "hierarchical", "spectral", "random"} or array-like of shape (N,)
        The start. "hierarchical" cuts Ward's tree of the nodes' rows in all snapshots,
        "spectral" clusters the sum of the snapshots, and "auto", the default, tries
        both. An array, or a Series by node id, gives the nodes' numbers or names.
    n_init : int or "auto", default="auto"
        Restarts. "auto" makes up to four on small networks, and one on large ones.
    max_iter : int, default=100
        The most greedy sweeps at the end of a run.
    n_jobs : int, optional
        Workers for the restarts. The result does not depend on it.
    random_state : int, RandomState or Generator, optional
        The seed.
    verbose : int, default=0
        Show a progress bar if positive.

    Attributes
    ----------
    labels_ : ndarray of shape (T, N)
        Node clusters, numbered from 0 by falling size; -1 where a node is absent.
    node_labels_ : ndarray of shape (N,)
        The cluster of each node; -1 if it is never present.
    time_labels_ : ndarray of shape (T,)
        Time clusters, numbered from 0 by falling size.
    n_clusters_, n_time_clusters_ : int
        K and D.
    block_means_ : ndarray of shape (K, K, D)
        The expected value of a dyad in one snapshot (lambda, for counts), by source
        cluster, target cluster and time cluster. ``rates_`` is another name for it.
    edge_proba_ : ndarray of shape (K, K, D)
        For Gaussian and categorical edges, the probability of an edge.
    value_means_, value_std_ : ndarray of shape (K, K, D)
        For Gaussian edges, the mean and the standard deviation of their values.
    categories_ : ndarray of shape (M,)
        For categorical edges, the values that occur.
    category_proba_ : ndarray of shape (K, K, D, M)
        The probability that an edge has each of them.
    activity_ : ndarray of shape (N,), or (N, 2) if directed
        With ``degree_corrected``, the factor by which each node multiplies the rates
        of its dyads; if directed, of those from it and of those to it.
    nodes_, times_ : Index
        The ids and times of the training network.
    converged_ : bool
        Whether the best run ended where no move gains.
    n_iter_ : int
        The greedy sweeps at the end of that run.
    restarts_ : DataFrame
        A row for each restart: its ICL as ``criterion``, its ``n_clusters`` and
        ``seconds``, and ``ari``, its adjusted Rand index with the best one.

    References
    ----------
    M. Corneli, P. Latouche and F. Rossi (2016). Exact ICL maximization in a
    non-stationary temporal extension of the stochastic block model for dynamic
    networks. Neurocomputing 192, 81-91.

    Examples
    --------
    >>> from sklearn_dynsbm import TemporalSBM
    >>> from sklearn_dynsbm.datasets import make_temporal_sbm
    >>> net, truth = make_temporal_sbm(random_state=0)
    >>> model = TemporalSBM(random_state=0).fit(net)
    >>> model.n_clusters_, model.n_time_clusters_
    (3, 3)
    >>> model.block_means_.shape
    (3, 3, 3)
    """

    _has_lag = False
    _supports_bipartite = True

    def __init__(
        self,
        *,
        n_clusters: int | Literal["auto"] = "auto",
        n_time_clusters: int | Literal["auto"] = "auto",
        max_clusters: int = 30,
        max_time_clusters: int = 30,
        emission: str = "poisson",
        degree_corrected: bool = False,
        rate_prior: tuple[float, float] | Literal["auto"] = "auto",
        edge_prior: tuple[float, float] = (0.5, 0.5),
        value_prior: tuple[float, float, float, float] | Literal["auto"] = "auto",
        category_prior: float = 0.5,
        cluster_prior: float = 1.0,
        time_cluster_prior: float = 1.0,
        strategy: str = "best",
        init: str | ArrayLike = "auto",
        n_init: int | Literal["auto"] = "auto",
        max_iter: int = 100,
        n_jobs: int | None = None,
        random_state: RandomStateLike = None,
        verbose: int = 0,
    ) -> None:
        self.n_clusters = n_clusters
        self.n_time_clusters = n_time_clusters
        self.max_clusters = max_clusters
        self.max_time_clusters = max_time_clusters
        self.emission = emission
        self.degree_corrected = degree_corrected
        self.rate_prior = rate_prior
        self.edge_prior = edge_prior
        self.value_prior = value_prior
        self.category_prior = category_prior
        self.cluster_prior = cluster_prior
        self.time_cluster_prior = time_cluster_prior
        self.strategy = strategy
        self.init = init
        self.n_init = n_init
        self.max_iter = max_iter
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def predict_time(self, X: Any) -> np.ndarray:
        """Return the time cluster of each snapshot, parameters held fixed.

        Parameters
        ----------
        X : DynamicNetwork or snapshots
            Nodes seen in ``fit`` keep their cluster; new ones are placed from their
            edges.

        Returns
        -------
        ndarray of shape (T,)
            On the training data, this is ``time_labels_``.
        """
        return self._time_labels_for(self._check_fitted_input(X))

    def icl(
        self,
        X: Any,
        labels: ArrayLike | None = None,
        time_labels: ArrayLike | None = None,
    ) -> float:
        """Return the exact ICL: the log-probability of the network and both labelings.

        Higher is better. It compares settings within this model, on the same data.

        Parameters
        ----------
        X : DynamicNetwork or snapshots
            The network.
        labels : array-like of shape (N,) or (T, N), optional
            The nodes' clusters. By default ``predict(X)``.
        time_labels : array-like of shape (T,), optional
            The snapshots' clusters. By default ``predict_time(X)``. With both
            labelings given, the model need not be fitted.

        Returns
        -------
        float
        """
        net, labels = self._check_partition(X, labels)
        if time_labels is not None:
            time_labels = _check_time_labels(time_labels, len(net))
        elif not hasattr(self, "time_labels_"):
            raise ValueError("Give time_labels as well as labels, or fit the model.")
        return self._icl(net, labels, time_labels)

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_integer("n_time_clusters", self.n_time_clusters, auto=True)
        check_integer("max_time_clusters", self.max_time_clusters)
        self._check_emission()
        check_positive("cluster_prior", self.cluster_prior)
        check_positive("time_cluster_prior", self.time_cluster_prior)
        check_option("strategy", self.strategy, ("best", *STRATEGIES))
        check_init(self.init, INITS)

    def _check_fitted_input(self, X: Any) -> DynamicNetwork:
        net = super()._check_fitted_input(X)
        self._warn_of_new_categories(net)
        return net

    def _data(self, net: DynamicNetwork) -> Data:
        """Return what the kernels read of a network without missing nodes."""
        activity = self._make_activity(net, stack_of(net).present())
        priors = self.cluster_prior, self.time_cluster_prior
        return Data(net, self._make_emission(net), priors, activity)

    def _fit(self, net: DynamicNetwork) -> None:
        net, seen = _without_missing_nodes(net)
        n_intervals, n_nodes, _ = net.shape
        node_range = search_range(
            "n_clusters", self.n_clusters, self.max_clusters, n_nodes, "nodes"
        )
        node_range = with_both_sides(node_range, net)
        time_range = search_range(
            "n_time_clusters",
            self.n_time_clusters,
            self.max_time_clusters,
            n_intervals,
            "snapshots",
        )
        init: Any = (
            self.init if isinstance(self.init, str) else self._given_start(net, seen)
        )
        data = self._data(net)
        problem = Problem(
            data, node_range, time_range, self.strategy, init, self.max_iter
        )
        # Restarts differ on small networks; on large ones, a long run pays better, and
        # tiny ones have few optima.
        work = net.n_edges + n_intervals * n_nodes // 4 + 1
        auto = int(np.clip(min(40_000 // work, n_nodes // 15), 1, 4))
        labels, time_labels = self._best_run(partial(search, problem), auto).labels
        self._set_labels(
            np.where(self._modelled(self._network), _spread(labels, seen, -1), -1)
        )
        self.time_labels_, order = renumber(time_labels)
        self.n_time_clusters_ = len(order)
        if self.n_clusters == "auto":
            self._warn_if_capped(
                self.n_clusters_, self.max_clusters, advice=LASTING_TIES
            )
        if self.n_time_clusters == "auto":
            cap = self.max_time_clusters
            self._warn_if_capped(self.n_time_clusters_, cap, "max_time_clusters")
        self._set_parameters(data, seen)

    def _set_parameters(self, data: Data, seen: np.ndarray) -> None:
        both = self.node_labels_[seen], self.time_labels_
        estimates = data.emission.estimate(*data.count(*both).blocks.counts())
        fit = self._parameters = Parameters(
            data.emission, estimates, *both, data.priors
        )
        if self._network.bipartite:
            fit.sides = data.dyads.sides[np.unique(both[0], return_index=True)[1]]
        if data.activity is not None:
            fit.activity = Activity(*_spread(np.array(data.activity[:2]).T, seen, 1).T)
        self._show_estimates(fit.emission, fit.across_sides(), fit.activity)

    def _given_start(self, net: DynamicNetwork, seen: np.ndarray) -> np.ndarray:
        labels = given_start(self.init, self._network)
        self._check_lasting("init", labels)
        labels = compact_labels("init", labels.max(axis=0)[seen], "node")
        check_sides("init", labels, net)
        return labels

    def _known_labels(self, net: DynamicNetwork) -> np.ndarray:
        """Return the cluster that each node had in ``fit``, or -1 if it is new."""
        return np.append(self.node_labels_, -1)[self._match_nodes(net)]

    def _known_activity(self, net: DynamicNetwork, peek: bool) -> Activity | None:
        """Return the nodes' fitted activities, if the model has any.

        A new node has that of its edges if ``peek``, and otherwise a typical one.
        """
        if (fitted := self._parameters.activity) is None:
            return None
        activity = np.array(fitted[:2])[:, self._match_nodes(net)]
        new = self._known_labels(net) < 0
        activity[:, new] = 1
        if peek and new.any():
            found = np.array(estimate_activity(net, stack_of(net).present())[:2])
            unit = 1 if new.all() else activity[:, ~new].sum() / found[:, ~new].sum()
            activity[:, new] = unit * found[:, new]
        return Activity(*activity)

    def _evidence(self, net: DynamicNetwork, peek: bool = True) -> Evidence:
        return Evidence(self._parameters, net, self._known_activity(net, peek))

    def _time_labels_for(self, net: DynamicNetwork) -> np.ndarray:
        if self._is_training_data(net):
            return self.time_labels_.copy()
        evidence, known = self._evidence(net), self._known_labels(net)
        labels = evidence.place(known, known < 0, len(net)).argmax(axis=1)
        return evidence.time_labels(labels, len(net))

    def _placed(self, net: DynamicNetwork) -> np.ndarray:
        """Return (N, K) probabilities from the edges, were the estimates exact."""
        everyone = np.ones(net.shape[1], dtype=bool)
        return self._evidence(net).place(self._known_labels(net), everyone, len(net))

    def _predict(self, net: DynamicNetwork) -> np.ndarray:
        return np.where(self._modelled(net), self._placed(net).argmax(axis=1), -1)

    def _node_proba(self, net: DynamicNetwork) -> np.ndarray:
        train, seen = _without_missing_nodes(self._network)
        both = self.node_labels_[seen], self.time_labels_
        fitted = Labelled(train, *both, self._known_activity(train, peek=False))
        if self._is_training_data(net):
            proba = node_probabilities(self._parameters, fitted)
            return _spread(proba, seen, 0)[self._match_nodes(net)]
        # In the order of training, so that the order of X does not change the run.
        order = np.argsort(self._match_nodes(net), kind="stable")
        net = reindex(net, net.nodes[order])
        labels = self._placed(net).argmax(axis=1)
        times = self._evidence(net).time_labels(labels, len(net))
        other = Labelled(net, labels, times, self._known_activity(net, peek=True))
        return node_probabilities(self._parameters, fitted, other)[np.argsort(order)]

    def _icl(
        self, net: DynamicNetwork, labels: np.ndarray, time_labels: Any = None
    ) -> float:
        if time_labels is None:
            time_labels = self._time_labels_for(net)
        net, seen = _without_missing_nodes(net)
        data, labels = self._data(net), labels.max(axis=0)[seen]
        check_sides("labels", labels, net)
        return data.count(labels, time_labels).blocks.icl() + data.log_constant

    def _cl_bic(self, net: DynamicNetwork, labels: np.ndarray) -> float:
        fit, times = self._parameters, self._time_labels_for(net)
        labels, activity = labels.max(axis=0), None
        if fit.activity is not None:
            activity = estimate_activity(net, stack_of(net).present())
        stats = Evidence(fit, net, activity).block_stats(labels, len(net))
        dyads = Dyads.of(net, activity)
        exposures = dyads.exposures(labels, self.n_clusters_)
        # Each time cluster has blocks of its own, which its snapshots alone inform.
        groups = []
        for t in (np.flatnonzero(times == d) for d in np.unique(times)):
            own = stats[t].toarray().reshape(len(t), fit.emission.n_stats, -1)
            groups.append((own.swapaxes(0, 1), exposures[dyads.patterns[t]]))
        return fit.emission.block_cl_bic(net, *groups, activity=activity)

    def _forecasts(self, net: DynamicNetwork) -> Iterator[Forecast]:
        return self._evidence(net, peek=False).forecasts(self._known_labels(net))

    def _sample(
        self, n_snapshots: int, rng: np.random.Generator
    ) -> tuple[DynamicNetwork, np.ndarray]:
        fit, labels, train = self._parameters, self.node_labels_, self._network
        first, estimates = (
            draw_categories(rng, fit.time_shares[None]),
            fit.across_sides(),
        )
        drawn = [
            fit.emission.sample(
                rng, labels, estimates[..., d], train.directed, fit.activity
            )
            for d in draw_chains(rng, first, fit.time_steps, n_snapshots)[:, 0]
        ]
        keys, values = zip(*drawn, strict=True)
        labels = np.tile(labels, (n_snapshots, 1))
        # Gaussian values can be negative though none was in training.
        signed = train.signed or bool(np.hstack(values).min(initial=0) < 0)
        net = network_from_keys(
            keys,
            self.nodes_,
            directed=train.directed,
            values=values,
            active=None if labels.min() >= 0 else labels >= 0,
            like=replace(train, signed=signed),
        )
        return net, labels

    def _describe_clusters(self) -> dict[str, np.ndarray]:
        both = self.node_labels_, self.time_labels_
        return describe_clusters(self._parameters, self._network, *both)

    def _block_parameters(self) -> dict[str, np.ndarray]:
        return describe_blocks(self._parameters)


def _without_missing_nodes(net: DynamicNetwork) -> tuple[DynamicNetwork, np.ndarray]:
    """Return the network over the nodes that are ever present, and their mask."""
    seen = stack_of(net).present().max(axis=0)
    if not seen.all() and seen.sum() < 2:
        raise ValueError(
            "Fewer than two nodes are ever present, so there is nothing to cluster. "
            "Check the network's active mask."
        )
    return reindex(net, net.nodes[seen]), seen


def _spread(values: np.ndarray, seen: np.ndarray, fill: int) -> np.ndarray:
    """Return the values of the nodes that are ever present, among all nodes."""
    result = np.full((len(seen), *values.shape[1:]), fill, dtype=values.dtype)
    result[seen] = values
    return result


def _check_time_labels(labels: ArrayLike, n_snapshots: int) -> np.ndarray:
    array = as_labels(labels, "time_labels")
    if array.shape != (n_snapshots,):
        raise ValueError(
            f"time_labels must have shape ({n_snapshots},), a label for each snapshot; "
            f"got {array.shape}."
        )
    return compact_labels("time_labels", array, "snapshot")
