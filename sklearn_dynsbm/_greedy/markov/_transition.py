"""The stochastic block transition model."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..._estimator._blocks import count_transitions
from ..._estimator._simulate import draw_regimes, network_from_keys, regime_classes
from ..._network import DynamicNetwork, stack_of
from ..._utils._validation import RandomStateLike, check_pair
from .._emissions import Bernoulli, Emission
from ._base import BaseMarkovMemberships


class TransitionSBM(BaseMarkovMemberships):
    """Clusters that differ in how they create and delete edges (Rastelli).

    Each node moves between clusters, and an inactive state, by a Markov chain. An
    absent edge is created, and a present one deleted, with probabilities that depend
    on the clusters of its ends. Labels and their number maximise the exact ICL.

    Parameters
    ----------
    n_clusters : int or "auto", default="auto"
        Exactly this many clusters, or the number with the best ICL.
    max_clusters : int, default=30
        The most clusters that "auto" may choose.
    inactive : {"auto", "isolated", "absent"}, default="auto"
        Who is inactive in a snapshot: nodes without edges, or only those that the
        network's ``active`` mask marks absent. "auto" is "absent" if the training
        network has a mask, else "isolated".
    initial_prior, creation_prior, deletion_prior : pair of float, default=(0.5, 0.5)
        Beta priors on the three edge probabilities.
    transition_prior : float, default=0.5
        The Dirichlet prior (δ) on each row of the transition matrix.
    init : str or array-like of shape (T, N) or (N,), default="auto"
        The start. "spectral" clusters the sum of the snapshots, "windows" short sums
        one by one, and "activity" the nodes' counts of events; "auto" goes on from the
        best of these three. "kmeans" is the paper's start, and "random" is at random.
        An array gives the labels to start from.
    n_init : int or "auto", default="auto"
        Restarts. "auto" is 4 up to 500 active node-snapshots, 2 up to 10,000, and 1
        beyond.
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
    initial_proba_ : ndarray of shape (K, K)
        The probability of an edge where a node has just become active (Θ). Like the
        other estimates it is a posterior mean, and rows are sources.
    creation_proba_ : ndarray of shape (K, K)
        The probability that an absent edge appears (P).
    deletion_proba_ : ndarray of shape (K, K)
        The probability that a present edge disappears (Q).
    transition_proba_ : ndarray of shape (K + 1, K + 1) or (K, K)
        The probability of moving from each state to each (Π). The inactive state is
        last, if it occurs.
    nodes_, times_ : Index
        The ids and times of the training network.
    converged_ : bool
        Whether the best run ended where no move gains.
    n_iter_ : int
        The greedy sweeps at the end of that run.

    References
    ----------
    Rastelli, R. (2019). Exact integrated completed likelihood maximisation in a
    stochastic block transition model for dynamic networks.

    Examples
    --------
    >>> from sklearn_dynsbm import TransitionSBM
    >>> from sklearn_dynsbm.datasets import make_transition_sbm
    >>> net, truth = make_transition_sbm(n_nodes=60, n_snapshots=10, random_state=0)
    >>> model = TransitionSBM(random_state=0).fit(net)
    >>> model.n_clusters_
    3
    >>> model.memberships().shape
    (10, 60)
    """

    _lagged_edges = True

    def __init__(
        self,
        *,
        n_clusters: int | Literal["auto"] = "auto",
        max_clusters: int = 30,
        inactive: str = "auto",
        initial_prior: tuple[float, float] = (0.5, 0.5),
        creation_prior: tuple[float, float] = (0.5, 0.5),
        deletion_prior: tuple[float, float] = (0.5, 0.5),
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
        self.inactive = inactive
        self.initial_prior = initial_prior
        self.creation_prior = creation_prior
        self.deletion_prior = deletion_prior
        self.transition_prior = transition_prior
        self.init = init
        self.n_init = n_init
        self.max_iter = max_iter
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def _check_parameters(self) -> None:
        super()._check_parameters()
        for name in ("initial_prior", "creation_prior", "deletion_prior"):
            check_pair(name, getattr(self, name))

    def _make_emissions(self, net: DynamicNetwork) -> list[Emission]:
        priors = self.initial_prior, self.creation_prior, self.deletion_prior
        return [Bernoulli(*prior) for prior in priors]

    def _set_block_parameters(self, counts: np.ndarray) -> None:
        fresh, created, kept, deleted, fresh_pairs, known_pairs = counts
        initial, creation, deletion = self._emissions
        self.initial_proba_ = initial.mean(fresh, fresh_pairs)
        self.creation_proba_ = creation.mean(created, known_pairs - kept - deleted)
        self.deletion_proba_ = deletion.mean(deleted, kept + deleted)

    def _channel_weights(self) -> np.ndarray:
        log_weights = self._emissions[0].log_weights
        fresh, fresh_pair = log_weights(self.initial_proba_)
        created, known_pair = log_weights(self.creation_proba_)
        deleted, had = log_weights(self.deletion_proba_)
        kept = had - known_pair
        return np.array([fresh, created, kept, kept + deleted, fresh_pair, known_pair])

    def _forecast_table(self, steps: np.ndarray) -> np.ndarray:
        table = steps @ [self.creation_proba_, 1 - self.deletion_proba_] @ steps.T
        fresh = steps @ self.initial_proba_ @ steps.T
        table[:, -1], table[:, :, -1] = fresh[-1], fresh[:, -1]
        return table

    def _cl_bic(self, net: DynamicNetwork, labels: np.ndarray) -> float:
        n = max(labels.max() + 1, 1)
        totals, sizes = np.zeros((2, len(net), 3, n, n))
        classes = regime_classes(labels, n)
        for t, step in enumerate(stack_of(net).steps()):
            counts = count_transitions(classes[t], 2 * n, *step, net.directed)
            # Axes: edge before, edge after, then fresh? and cluster for each end.
            counts = counts.reshape(2, 2, 2, n, 2, n)
            known = counts[:, :, 0, :, 0]
            fresh = counts.sum(axis=(0, 2, 4)) - known.sum(axis=0)
            if not net.directed:
                fresh = np.triu(fresh) + np.tril(fresh, -1).swapaxes(1, 2)
            totals[t] = fresh[1], known[0, 1], known[1, 0]
            sizes[t] = fresh.sum(axis=0), *known.sum(axis=1)
        return self._emissions[0].cl_bic(net, (totals, sizes))

    def _sample(
        self, n_snapshots: int, rng: np.random.Generator
    ) -> tuple[DynamicNetwork, np.ndarray]:
        labels, directed = self._sample_labels(n_snapshots, rng), self._network.directed
        proba = self.initial_proba_, self.creation_proba_, self.deletion_proba_
        keys = draw_regimes(rng, labels, *proba, directed)
        active = self._sample_mask(labels)
        net = network_from_keys(keys, self.nodes_, directed=directed, active=active)
        return net, labels

    def _describe_clusters(self) -> dict[str, np.ndarray]:
        return {
            "stay_proba": self._stay_proba(),
            "initial_proba": np.diag(self.initial_proba_),
            "creation_proba": np.diag(self.creation_proba_),
            "deletion_proba": np.diag(self.deletion_proba_),
        }

    def _block_parameters(self) -> dict[str, np.ndarray]:
        return {
            "Creation probability": self.creation_proba_,
            "Deletion probability": self.deletion_proba_,
            "Initial probability": self.initial_proba_,
        }
