"""Independent snapshots, given memberships that follow a Markov chain."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..._estimator._forecast import BlockForecast, Forecast
from ..._network import DynamicNetwork, stack_of
from ..._utils._validation import RandomStateLike
from .._emissions import (
    Activity,
    Emission,
)
from ._cells import node_sides
from ._degrees import DegreeCorrection
from ._regimes import Independent
from ._tables import Blocks


class MarkovSBM(DegreeCorrection):
    """A stochastic block model in each snapshot, with nodes that change cluster.

    This is the model of R's dynsbm, with block parameters constant in time. Each node
    moves between clusters, and an inactive state, by a Markov chain. Given the labels,
    snapshots are independent. Labels and their number maximise the exact ICL. The
    network may be directed or bipartite.

    Parameters
    ----------
    n_clusters : int or "auto", default="auto"
        Exactly this many clusters, or the number with the best ICL.
    max_clusters : int, default=30
        The most clusters that "auto" may choose.
    emission : {"bernoulli", "poisson", "gaussian", "categorical"}, default="bernoulli"
        Model whether there is an edge; its count; or whether there is one and then its
        value, as a real number or as one of a few. See :ref:`emissions`.
    degree_corrected : bool, default=False
        Give each node its own activity, so that a cluster can hold busy and quiet
        nodes. This needs ``emission="poisson"``.
    inactive : {"auto", "isolated", "absent"}, default="auto"
        Who is inactive in a snapshot, as in :class:`TransitionSBM`. With
        ``degree_corrected``, "auto" is also "absent" if the nodes' activities explain
        how often they are isolated.
    edge_prior : pair of float, default=(0.5, 0.5)
        The Beta prior on a block's edge probability.
    rate_prior : pair of float or "auto", default="auto"
        Shape and rate of the Gamma prior on a block's mean count. "auto" has shape 1
        and the mean of the data.
    value_prior : four floats or "auto", default="auto"
        The mean, weight, shape and rate of the Normal-Gamma prior on a block's Gaussian
        values. "auto" follows the mean and the variance of the data.
    category_prior : float, default=0.5
        The Dirichlet prior on a block's shares of the categories.
    transition_prior : float, pair or matrix, default=0.5
        The Dirichlet prior on the transition matrix, as in :class:`TransitionSBM`.
    init : str or array-like of shape (T, N) or (N,), default="auto"
        The start, as in :class:`TransitionSBM`.
    n_init : int or "auto", default="auto"
        Restarts, as in :class:`TransitionSBM`.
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
        Clusters, numbered from 0 by falling size; -1 is inactive.
    node_labels_ : ndarray of shape (N,)
        The cluster each node is in longest.
    n_clusters_ : int
        The number of clusters, K.
    block_means_ : ndarray of shape (K, K)
        The expected value of a dyad in each block, such as its edge probability or its
        mean count. Rows are sources.
    edge_proba_ : ndarray of shape (K, K)
        For Gaussian and categorical edges, the probability of an edge.
    value_means_, value_std_ : ndarray of shape (K, K)
        For Gaussian edges, the mean and the standard deviation of their values.
    categories_ : ndarray of shape (M,)
        For categorical edges, the values that occur.
    category_proba_ : ndarray of shape (K, K, M)
        The probability that an edge has each of them.
    activity_ : ndarray of shape (N,), or (N, 2) if directed
        With ``degree_corrected``, the factor by which each node multiplies the rates
        of its dyads; if directed, of those from it and of those to it.
    transition_proba_ : ndarray of shape (K, K) or (K + 1, K + 1)
        The probability of moving from each state to each. The inactive state is last,
        if it occurs.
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
    The model is that of Yang et al. (2011) and Matias and Miele (2017); its exact ICL
    is due to Rastelli, Latouche and Friel (2018).

    Examples
    --------
    >>> from sklearn_dynsbm import MarkovSBM
    >>> from sklearn_dynsbm.datasets import make_markov_sbm
    >>> net, truth = make_markov_sbm(random_state=0)
    >>> model = MarkovSBM(random_state=0).fit(net)
    >>> model.block_means_.round(1)
    array([[0.3, 0.1, 0.1, 0.1],
           [0.1, 0.3, 0.1, 0.1],
           [0.1, 0.1, 0.3, 0.1],
           [0.1, 0.1, 0.1, 0.3]])
    """

    _regimes = Independent()

    def __init__(
        self,
        *,
        n_clusters: int | Literal["auto"] = "auto",
        max_clusters: int = 30,
        emission: str = "bernoulli",
        degree_corrected: bool = False,
        inactive: str = "auto",
        edge_prior: tuple[float, float] = (0.5, 0.5),
        rate_prior: tuple[float, float] | Literal["auto"] = "auto",
        value_prior: tuple[float, float, float, float] | Literal["auto"] = "auto",
        category_prior: float = 0.5,
        transition_prior: ArrayLike = 0.5,
        init: str | ArrayLike = "auto",
        n_init: int | Literal["auto"] = "auto",
        max_iter: int = 100,
        n_jobs: int | None = None,
        random_state: RandomStateLike = None,
        verbose: int = 0,
    ) -> None:
        self.n_clusters = n_clusters
        self.max_clusters = max_clusters
        self.emission = emission
        self.degree_corrected = degree_corrected
        self.inactive = inactive
        self.edge_prior = edge_prior
        self.rate_prior = rate_prior
        self.value_prior = value_prior
        self.category_prior = category_prior
        self.transition_prior = transition_prior
        self.init = init
        self.n_init = n_init
        self.max_iter = max_iter
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def _check_parameters(self) -> None:
        super()._check_parameters()
        self._check_emission()

    def _check_fitted_input(self, X: Any) -> DynamicNetwork:
        net = super()._check_fitted_input(X)
        self._warn_of_new_categories(net)
        return net

    def _make_emissions(self, net: DynamicNetwork) -> list[Emission]:
        return [self._make_emission(net)]

    def _set_parameters(
        self, parameters: list[np.ndarray], activity: Activity | None
    ) -> None:
        self._parameters = parameters
        self._show_estimates(self._emissions[0], parameters[0], activity)

    def _get_parameters(self) -> list[np.ndarray]:
        if self._emissions[0].n_stats == 1:
            return [self.block_means_[None]]
        return self._parameters

    def _forecast(
        self,
        net: DynamicNetwork,
        classes: np.ndarray,
        steps: np.ndarray,
        idle: np.ndarray,
    ) -> Forecast:
        if not hasattr(self, "activity_"):
            proba = self._emissions[0].presence_proba(self._get_parameters()[0])
            return BlockForecast(classes, np.array([steps @ proba @ steps.T] * 2))
        return self._corrected_forecast(net, classes, steps)

    def _cl_bic(self, net: DynamicNetwork, labels: np.ndarray) -> float:
        emission, active = self._emissions[0], labels >= 0
        activity, exposed = self._make_activity(net, active), self._awake(net, active)
        n, stack, sides = max(labels.max() + 1, 1), stack_of(net), node_sides(net)
        sends, receives = (
            np.ones((2, net.shape[1])) if activity is None else activity[:2]
        )
        counts = np.zeros((emission.n_stats + 1, len(net), n, n))
        for t, (row, now) in enumerate(zip(labels, exposed, strict=True)):
            ends = row[np.array(np.divmod(stack.keys(t), len(row)))]
            g, h = ends if net.directed else np.sort(ends, axis=0)
            stats = emission.sum_by(g * n + h, stack.values(t), n * n)
            out, into, own, second = (
                np.bincount(row[now], weights[now], n)
                for weights in (sends, receives, sends * receives, sides)
            )
            dyads = (np.outer(out, into) - np.diag(own)).astype(float)
            if net.bipartite:
                dyads *= np.not_equal.outer(second > 0, second > 0)
            if not net.directed:
                dyads = np.triu(dyads) - np.diag(np.diag(dyads)) / 2
            counts[:, t] = *stats.reshape(-1, n, n), dyads
        return emission.block_cl_bic(
            net, *self._regimes.split(counts), activity=activity
        )

    def _draw_snapshot(
        self,
        rng: np.random.Generator,
        labels: np.ndarray,
        is_fresh: np.ndarray,
        before: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        train, (parameters,) = self._network, self._get_parameters()
        if hasattr(self, "activity_"):
            return self._draw_corrected(rng, labels)
        return self._emissions[0].sample(rng, labels, parameters, train.directed)

    def _describe_blocks(self) -> Blocks:
        edges, dyads = self._block_counts[[0, -1]]
        others = self._emissions[0].describe(self._get_parameters()[0])
        return {"block_mean": (self.block_means_, dyads)} | {
            name: (values, dyads if name == "edge_proba" else edges)
            for name, values in others.items()
        }

    def _block_parameters(self) -> dict[str, np.ndarray]:
        mean, *_ = (matrices := super()._block_parameters())
        return {self._emissions[0].title: matrices.pop(mean)} | matrices
