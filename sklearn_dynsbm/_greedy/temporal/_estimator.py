"""The estimator that clusters nodes and time intervals together."""

from collections.abc import Iterator
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax

from ..._estimator._blocks import count_pairs
from ..._estimator._fixed import FixedMemberships
from ..._estimator._forecast import BlockForecast
from ..._estimator._labels import as_labels, renumber
from ..._estimator._simulate import draw_categories, draw_chains, network_from_keys
from ..._network import DynamicNetwork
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
from .._emissions import check_emission, make_emission
from ._counts import Data
from ._partition import STRATEGIES, Problem, search
from ._predict import Evidence, Parameters
from ._starts import INITS


class TemporalSBM(FixedMemberships, BaseGreedy):
    """A stochastic block model that clusters both the nodes and the snapshots.

    Each node keeps one cluster. Each snapshot belongs to a time cluster, such as
    "session" or "break", and the number of contacts between two nodes has a rate that
    depends on their clusters and on the time cluster. Both labelings, and both numbers
    of clusters, maximise the exact ICL.

    Parameters
    ----------
    n_clusters, n_time_clusters : int or "auto", default="auto"
        Exactly this many clusters of nodes (K) and of snapshots (D), or the numbers
        with the best ICL.
    max_clusters, max_time_clusters : int, default=30
        The most clusters that "auto" may choose.
    emission : {"poisson", "bernoulli"}, default="poisson"
        Model the count of an edge, or whether there is one.
    rate_prior : pair of float or "auto", default="auto"
        Shape and rate (a, b) of the Gamma prior on a block's mean count. "auto" has
        shape 1 and the mean of the data; the paper takes (1, 1).
    edge_prior : pair of float, default=(0.5, 0.5)
        The Beta prior on a block's edge probability.
    cluster_prior, time_cluster_prior : float, default=1.0
        The Dirichlet priors on the shares of node clusters (alpha) and of time
        clusters (gamma).
    strategy : {"best", "times_first", "nodes_first", "alternating"}, default="best"
        The order in which the two axes are searched from a start: the paper's
        strategies A, B and C, or all three and the best of them.
    init : {"auto", "hierarchical", "spectral", "random"} or array-like of shape (N,)
        The start. "hierarchical" cuts Ward's tree of the nodes' rows in all snapshots,
        "spectral" clusters the sum of the snapshots, and "auto", the default, tries
        both. An array gives the nodes' labels.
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
        Node clusters, numbered from 0 by falling size. All rows are equal.
    node_labels_ : ndarray of shape (N,)
        One row of ``labels_``.
    time_labels_ : ndarray of shape (T,)
        Time clusters, numbered from 0 by falling size.
    n_clusters_, n_time_clusters_ : int
        K and D.
    rates_ : ndarray of shape (K, K, D)
        The posterior mean of a dyad's count in one snapshot (lambda), or of its edge
        probability, by source cluster, target cluster and time cluster.
    nodes_, times_ : Index
        The ids and times of the training network.
    converged_ : bool
        Whether the best run ended where no move gains.
    n_iter_ : int
        The greedy sweeps at the end of that run.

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
    >>> model.rates_.shape
    (3, 3, 3)
    """

    _has_lag = False

    def __init__(
        self,
        *,
        n_clusters: int | Literal["auto"] = "auto",
        n_time_clusters: int | Literal["auto"] = "auto",
        max_clusters: int = 30,
        max_time_clusters: int = 30,
        emission: str = "poisson",
        rate_prior: tuple[float, float] | Literal["auto"] = "auto",
        edge_prior: tuple[float, float] = (0.5, 0.5),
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
        self.rate_prior = rate_prior
        self.edge_prior = edge_prior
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

    @property
    def _models_counts(self) -> bool:
        return self.emission == "poisson"

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_integer("n_time_clusters", self.n_time_clusters, auto=True)
        check_integer("max_time_clusters", self.max_time_clusters)
        check_emission(self.emission, self.edge_prior, self.rate_prior)
        check_positive("cluster_prior", self.cluster_prior)
        check_positive("time_cluster_prior", self.time_cluster_prior)
        check_option("strategy", self.strategy, ("best", *STRATEGIES))
        check_init(self.init, INITS)

    def _data(self, net: DynamicNetwork) -> Data:
        emission = make_emission(self.emission, self.edge_prior, self.rate_prior, net)
        return Data(net, emission, (self.cluster_prior, self.time_cluster_prior))

    def _fit(self, net: DynamicNetwork) -> None:
        n_intervals, n_nodes, _ = net.shape
        node_range = search_range(
            "n_clusters", self.n_clusters, self.max_clusters, n_nodes, "nodes"
        )
        time_range = search_range(
            "n_time_clusters",
            self.n_time_clusters,
            self.max_time_clusters,
            n_intervals,
            "snapshots",
        )
        init: Any = (
            self._given_start(net.shape[:2]) if np.ndim(self.init) else self.init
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
        self._set_labels(labels)
        self.time_labels_, order = renumber(time_labels)
        self.n_time_clusters_ = len(order)
        if self.n_clusters == "auto":
            self._warn_if_capped(
                self.n_clusters_, self.max_clusters, advice=LASTING_TIES
            )
        if self.n_time_clusters == "auto":
            cap = self.max_time_clusters
            self._warn_if_capped(self.n_time_clusters_, cap, "max_time_clusters")
        both = self.node_labels_, self.time_labels_
        self.rates_ = data.emission.mean(*data.count(*both).blocks.counts())
        self._parameters = Parameters(data.emission, self.rates_, *both, data.priors)

    def _given_start(self, shape: tuple[int, int]) -> np.ndarray:
        labels = given_start(self.init, shape)
        self._check_lasting("init", labels)
        return compact_labels("init", labels[0], "node")

    def _known_labels(self, net: DynamicNetwork) -> np.ndarray:
        """Return the cluster that each node had in ``fit``, or -1 if it is new."""
        return np.append(self.node_labels_, -1)[self._match_nodes(net)]

    def _time_labels_for(self, net: DynamicNetwork) -> np.ndarray:
        if self._is_training_data(net):
            return self.time_labels_.copy()
        evidence, known = Evidence(self._parameters, net), self._known_labels(net)
        labels = evidence.place(known, known < 0, len(net)).argmax(axis=1)
        return evidence.time_labels(labels, len(net))

    def _node_proba(self, net: DynamicNetwork) -> np.ndarray:
        known = self._known_labels(net)
        if not self._is_training_data(net):
            everyone = np.ones(len(known), dtype=bool)
            return Evidence(self._parameters, net).place(known, everyone, len(net))
        data = Data(net, self._parameters.emission, self._parameters.priors)
        state = data.count(known, self.time_labels_, fewest=self.n_clusters_)
        return softmax(state.nodes.move_gains(), axis=1)

    def _icl(
        self, net: DynamicNetwork, labels: np.ndarray, time_labels: Any = None
    ) -> float:
        if time_labels is None:
            time_labels = self._time_labels_for(net)
        data = self._data(net)
        state = data.count(labels[0], time_labels)
        return state.blocks.icl() + data.emission.log_constant(net)

    def _cl_bic(self, net: DynamicNetwork, labels: np.ndarray) -> float:
        emission, times = self._parameters.emission, self._time_labels_for(net)
        by_snapshot = Evidence(self._parameters, net).block_totals(labels[0], len(net))
        pairs = count_pairs(labels[0], self.n_clusters_, net.directed).ravel()
        # Each time cluster has blocks of its own, which its snapshots alone inform.
        parts = (
            by_snapshot[np.flatnonzero(times == d)].toarray() for d in np.unique(times)
        )
        return emission.cl_bic(
            net, *((x, np.broadcast_to(pairs, x.shape)) for x in parts)
        )

    def _forecasts(self, net: DynamicNetwork) -> Iterator[BlockForecast]:
        return Evidence(self._parameters, net).forecasts(self._known_labels(net))

    def _sample(
        self, n_snapshots: int, rng: np.random.Generator
    ) -> tuple[DynamicNetwork, np.ndarray]:
        fit, labels, directed = (
            self._parameters,
            self.node_labels_,
            self._network.directed,
        )
        first = draw_categories(rng, fit.time_shares[None])
        drawn = [
            fit.emission.draw(rng, labels, fit.means[:, :, d], directed)
            for d in draw_chains(rng, first, fit.time_steps, n_snapshots)[:, 0]
        ]
        keys, values = zip(*drawn, strict=True)
        net = network_from_keys(keys, self.nodes_, directed=directed, values=values)
        return net, np.tile(labels, (n_snapshots, 1))

    def _describe_clusters(self) -> dict[str, np.ndarray]:
        within = np.diagonal(self.rates_)
        return {f"rate_in_time_{d}": rates for d, rates in enumerate(within)}

    def _block_parameters(self) -> dict[str, np.ndarray]:
        title = "Mean count" if self._models_counts else "Edge probability"
        return {
            f"{title}, time cluster {d}": self.rates_[:, :, d]
            for d in range(self.n_time_clusters_)
        }


def _check_time_labels(labels: ArrayLike, n_snapshots: int) -> np.ndarray:
    array = as_labels(labels, "time_labels")
    if array.shape != (n_snapshots,):
        raise ValueError(
            f"time_labels must have shape ({n_snapshots},), a label for each snapshot; "
            f"got {array.shape}."
        )
    return compact_labels("time_labels", array, "snapshot")
