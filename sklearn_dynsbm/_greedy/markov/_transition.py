"""The stochastic block transition model."""

from typing import Any, Literal, cast

import numpy as np
from numpy.typing import ArrayLike

from ..._estimator._blocks import count_transitions
from ..._estimator._forecast import BlockForecast, Forecast
from ..._estimator._simulate import draw_steps, regime_classes
from ..._network import DynamicNetwork, stack_of
from ..._utils._validation import RandomStateLike
from .._emissions import Activity, Bernoulli, Emission
from ._base import BaseMarkovMemberships
from ._priors import check_beta_prior
from ._regimes import Lagged
from ._tables import Blocks


class TransitionSBM(BaseMarkovMemberships):
    """Clusters that differ in how they create and delete edges (Rastelli).

    Each node moves between clusters, and an inactive state, by a Markov chain. An
    absent edge is created, and a present one deleted, with probabilities that depend
    on the clusters of its ends. Labels and their number maximise the exact ICL. The
    network may be directed or bipartite.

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
    initial_prior, creation_prior, deletion_prior : pair, default=(0.5, 0.5)
        The Beta priors (a, b) on the three edge probabilities. Each of a and b is a
        number; a pair, for within and between clusters; or a (K, K) matrix. A matrix
        needs ``n_clusters=K``, and clusters are then numbered as its rows.
    transition_prior : float, pair or matrix, default=0.5
        The Dirichlet prior (δ) on the transition matrix: a number; a pair, for staying
        and for each move; or a matrix, with the inactive state last if it occurs.
    init : str or array-like of shape (T, N) or (N,), default="auto"
        The start. "spectral" clusters the sum of the snapshots, "windows" short sums
        one by one, and "activity" the nodes' counts of events; "auto" goes on from the
        best of these three. "kmeans" is the paper's start, and "random" is at random.
        An array, or a table by node id, gives numbers or names to start from.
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
    restarts_ : DataFrame
        A row for each restart: its ICL as ``criterion``, its ``n_clusters`` and
        ``seconds``, and ``ari``, its adjusted Rand index with the best one.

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

    _regimes = Lagged()

    def __init__(
        self,
        *,
        n_clusters: int | Literal["auto"] = "auto",
        max_clusters: int = 30,
        inactive: str = "auto",
        initial_prior: tuple[Any, Any] = (0.5, 0.5),
        creation_prior: tuple[Any, Any] = (0.5, 0.5),
        deletion_prior: tuple[Any, Any] = (0.5, 0.5),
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
            check_beta_prior(name, getattr(self, name), self.n_clusters)

    def _make_emissions(self, net: DynamicNetwork) -> list[Emission]:
        priors = self.initial_prior, self.creation_prior, self.deletion_prior
        return [Bernoulli(*prior) for prior in priors]

    def _marginal_weights(self) -> np.ndarray:
        fresh, created, kept, _, fresh_pairs, known_pairs = self._block_counts
        density = (fresh + created + kept + 0.5) / (fresh_pairs + known_pairs + 1)
        return self._weights([density[None]] * 3)

    def _set_parameters(
        self, parameters: list[np.ndarray], activity: Activity | None
    ) -> None:
        proba = np.concatenate(parameters)
        self.initial_proba_, self.creation_proba_, self.deletion_proba_ = proba

    def _get_parameters(self) -> list[np.ndarray]:
        proba = self.initial_proba_, self.creation_proba_, self.deletion_proba_
        return [each[None] for each in proba]

    def _edge_proba(self) -> np.ndarray:
        """Return the (3, K, K) chances of a first edge, a new one, and one that stays.

        The default prior says ½ of what a block never had occasion to show, as with a
        single snapshot. The block's density stands in, or else the whole network's.
        """
        fresh, created, kept, _, fresh_pairs, known_pairs = self._block_counts
        edges, pairs = fresh + created + kept, fresh_pairs + known_pairs
        overall = (edges.sum() + 0.5) / (pairs.sum() + 1)
        density = (edges + overall) / (pairs + 1)
        priors = self.initial_prior, self.creation_prior, self.deletion_prior
        unseen = [
            (size == 0) & all(np.all(np.equal(part, 0.5)) for part in prior)
            for prior, (_, size) in zip(
                priors, self._regimes.split(self._block_counts), strict=True
            )
        ]
        proba = self.initial_proba_, self.creation_proba_, 1 - self.deletion_proba_
        return np.where(unseen, density, proba)

    def _forecast(
        self,
        net: DynamicNetwork,
        classes: np.ndarray,
        steps: np.ndarray,
        idle: np.ndarray,
    ) -> Forecast:
        initial, created, kept = self._edge_proba()
        known, fresh = steps @ [created, kept] @ steps.T, steps @ initial @ steps.T
        return BlockForecast(classes, np.where(idle[:, None] | idle, fresh, known))

    def _cl_bic(self, net: DynamicNetwork, labels: np.ndarray) -> float:
        n = max(labels.max() + 1, 1)
        totals, sizes = np.zeros((2, len(net), 3, n, n))
        classes = regime_classes(labels, n)
        for t, step in enumerate(stack_of(net).steps()):
            counts = count_transitions(
                classes[t], 2 * n, *step, net.directed, net.sides
            )
            # Axes: edge before, edge after, then fresh? and cluster for each end.
            counts = counts.reshape(2, 2, 2, n, 2, n)
            known = counts[:, :, 0, :, 0]
            fresh = counts.sum(axis=(0, 2, 4)) - known.sum(axis=0)
            if not net.directed:
                fresh = np.triu(fresh) + np.tril(fresh, -1).swapaxes(1, 2)
            totals[t] = fresh[1], known[0, 1], known[1, 0]
            sizes[t] = fresh.sum(axis=0), *known.sum(axis=1)
        return self._emissions[0].block_cl_bic(net, (totals[None], sizes))

    def _draw_snapshot(
        self,
        rng: np.random.Generator,
        labels: np.ndarray,
        is_fresh: np.ndarray,
        before: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        forecast = cast(BlockForecast, self._given_clusters(labels, is_fresh))
        (keys,) = draw_steps(rng, [forecast], self._network.directed, before)
        return keys, np.ones(len(keys))

    def _describe_blocks(self) -> Blocks:
        names = "initial_proba", "creation_proba", "deletion_proba"
        regimes = zip(names, self._regimes.split(self._block_counts), strict=True)
        return {name: (getattr(self, f"{name}_"), size) for name, (_, size) in regimes}

    def _block_parameters(self) -> dict[str, np.ndarray]:
        return dict(sorted(super()._block_parameters().items()))
