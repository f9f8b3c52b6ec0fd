"""Independent snapshots, given memberships that follow a Markov chain."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..._estimator._blocks import count_edges, count_pairs
from ..._estimator._simulate import network_from_keys
from ..._network import DynamicNetwork, stack_of
from ..._utils._validation import RandomStateLike
from .._emissions import Emission, check_emission, make_emission
from ._base import BaseMarkovMemberships


class MarkovSBM(BaseMarkovMemberships):
    """A stochastic block model in each snapshot, with nodes that change cluster.

    This is the model of R's dynsbm, with block parameters constant in time. Each node
    moves between clusters, and an inactive state, by a Markov chain. Given the labels,
    snapshots are independent. Labels and their number maximise the exact ICL.

    Parameters
    ----------
    n_clusters : int or "auto", default="auto"
        Exactly this many clusters, or the number with the best ICL.
    max_clusters : int, default=30
        The most clusters that "auto" may choose.
    emission : {"bernoulli", "poisson"}, default="bernoulli"
        Model whether there is an edge, or its count.
    inactive : {"auto", "isolated", "absent"}, default="auto"
        Who is inactive in a snapshot, as in :class:`TransitionSBM`.
    edge_prior : pair of float, default=(0.5, 0.5)
        The Beta prior on a block's edge probability.
    rate_prior : pair of float or "auto", default="auto"
        Shape and rate of the Gamma prior on a block's mean count. "auto" has shape 1
        and the mean of the data.
    transition_prior : float, default=0.5
        The Dirichlet prior on each row of the transition matrix.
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
        The posterior mean of each block's edge probability or count. Rows are sources.
    transition_proba_ : ndarray of shape (K, K) or (K + 1, K + 1)
        The probability of moving from each state to each. The inactive state is last,
        if it occurs.
    nodes_, times_ : Index
        The ids and times of the training network.
    converged_ : bool
        Whether the best run ended where no move gains.
    n_iter_ : int
        The greedy sweeps at the end of that run.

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

    _lagged_edges = False

    def __init__(
        self,
        *,
        n_clusters: int | Literal["auto"] = "auto",
        max_clusters: int = 30,
        emission: str = "bernoulli",
        inactive: str = "auto",
        edge_prior: tuple[float, float] = (0.5, 0.5),
        rate_prior: tuple[float, float] | Literal["auto"] = "auto",
        transition_prior: float = 0.5,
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
        self.inactive = inactive
        self.edge_prior = edge_prior
        self.rate_prior = rate_prior
        self.transition_prior = transition_prior
        self.init = init
        self.n_init = n_init
        self.max_iter = max_iter
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    @property
    def _models_counts(self) -> bool:
        return self.emission == "poisson"

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_emission(self.emission, self.edge_prior, self.rate_prior)

    def _make_emissions(self, net: DynamicNetwork) -> list[Emission]:
        return [make_emission(self.emission, self.edge_prior, self.rate_prior, net)]

    def _set_block_parameters(self, counts: np.ndarray) -> None:
        self.block_means_ = self._emissions[0].mean(counts[0], counts[4])

    def _channel_weights(self) -> np.ndarray:
        weights = np.zeros((6, *self.block_means_.shape))
        weights[[0, 4]] = self._emissions[0].log_weights(self.block_means_)
        return weights

    def _forecast_table(self, steps: np.ndarray) -> np.ndarray:
        table = steps @ self._emissions[0].edge_proba(self.block_means_) @ steps.T
        return np.array([table, table])

    def _cl_bic(self, net: DynamicNetwork, labels: np.ndarray) -> float:
        n = max(labels.max() + 1, 1)
        totals, sizes = np.zeros((2, len(net), n, n))
        for t, classes in enumerate(labels):
            values = stack_of(net).values(t) if self._models_counts else None
            totals[t] = count_edges(
                classes, n, stack_of(net).keys(t), net.directed, values
            )
            sizes[t] = count_pairs(classes, n, net.directed)
        return self._emissions[0].cl_bic(net, (totals, sizes))

    def _sample(
        self, n_snapshots: int, rng: np.random.Generator
    ) -> tuple[DynamicNetwork, np.ndarray]:
        labels, directed = self._sample_labels(n_snapshots, rng), self._network.directed
        draw = self._emissions[0].draw
        drawn = [draw(rng, classes, self.block_means_, directed) for classes in labels]
        keys, values = zip(*drawn, strict=True)
        active = self._sample_mask(labels)
        net = network_from_keys(
            keys, self.nodes_, directed=directed, values=values, active=active
        )
        return net, labels

    def _describe_clusters(self) -> dict[str, np.ndarray]:
        return {
            "stay_proba": self._stay_proba(),
            "block_mean": np.diag(self.block_means_),
        }

    def _block_parameters(self) -> dict[str, np.ndarray]:
        title = "Mean count" if self._models_counts else "Edge probability"
        return {title: self.block_means_}
