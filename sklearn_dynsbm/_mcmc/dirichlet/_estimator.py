"""DirichletProcessSBM: communities and popularity, with their uncertainty."""

from collections.abc import Iterator
from functools import partial
from itertools import repeat
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from ..._estimator._fixed import FixedMemberships
from ..._estimator._forecast import BlockForecast
from ..._estimator._labels import carry_forward
from ..._estimator._restarts import timed
from ..._estimator._simulate import draw_steps, network_from_keys
from ..._network import DynamicNetwork, stack_of
from ..._utils._limits import check_dense_size
from ..._utils._parallel import Monitor, single_threaded
from ..._utils._validation import (
    RandomStateLike,
    as_generator,
    check_option,
)
from ...metrics._binder import co_clustering
from .._base import BaseSampler, stack_chains
from .._stages import Stages
from ._criteria import Regression
from ._data import DYNAMICS, Dyads, Priors, State, as_dyads, as_priors, cluster_sizes
from ._degree import compare_with_degrees
from ._placement import place
from ._probabilities import (
    block_forecast,
    marginal_forecast,
    mean_probabilities,
)
from ._run import conditional_effects, degree_bands, make_sketch, run_chain
from ._summaries import (
    chain_partitions,
    count_clusters,
    membership_shares,
    summarise_partitions,
)

# Without a fit, icl tries up to this many bands of degree as popularity clusters.
_MAX_BANDS = 6
# A forecast places new nodes from at most this many of the snapshots before it.
_WINDOW = 50


class DirichletProcessSBM(FixedMemberships, BaseSampler):
    """Communities and popularity in undirected networks, by Tan and De Iorio.

    The probit of an edge is the sum of its two nodes' popularities, plus the effect
    of their community if they share one. One Dirichlet process groups the nodes into
    communities, and another groups their popularities into a few values, so both
    numbers are inferred. Communities do not change over time. Nodes may be absent.

    Where degrees vary smoothly, the model can use communities to fit them. The column
    ``explained_by_degree`` of ``summary()`` marks such communities.

    Parameters
    ----------
    dynamics : {"persistence", "popularity", None}, default="persistence"
        "persistence" adds an effect η where the edge was in the snapshot before (the
        paper's model II). "popularity" gives each node a popularity in each snapshot
        (model I). None takes the snapshots as replicates. On one snapshot all three
        are the static model.
    degree_corrected : bool, default=True
        False leaves the popularities out, as in the paper's section 5.1. A pair that
        shares no community then has an edge with probability one half.
    sampler : {"collapsed", "latent"}, default="collapsed"
        "collapsed" works on block counts, with split-merge moves, and costs edges.
        "latent" is the paper's: it has the same posterior, but costs pairs and mixes
        slowly.
    concentration_prior : (shape, rate), or two such pairs, default=(5.0, 5.0)
        The Gamma prior of both concentrations, or that of the communities' (ν) and
        then that of the popularities' (α). A larger mean favours more clusters.
    community_variance : float, default=1.0
        The prior variance of a community's effect, σ²_β.
    popularity_variance : float, default=1.0
        The prior variance of a popularity, σ²_θ.
    persistence_variance : float, default=1.0
        The prior variance of the persistence, σ²_η.
    n_chains : int, default=4
        Independent chains, each from a start of its own.
    n_draws : int, default=1000
        Draws kept from each chain.
    n_warmup : int, default=500
        Sweeps discarded at the start of each chain.
    thin : int or "auto", default="auto"
        Sweeps for each draw kept. "auto" is 3 for up to 150 popularities (N, or T·N
        where they vary), 2 for up to 300, and 1 beyond.
    n_jobs : int, optional
        Chains run at once; -1 for all cores. The result does not depend on it.
    random_state : int, RandomState or Generator, optional
        The seed.
    verbose : int, default=0
        Show a progress bar if positive.

    Attributes
    ----------
    labels_ : ndarray of shape (T, N)
        The communities that minimise Binder's loss, numbered by falling size. A node
        that belongs nowhere in particular is a community of one. -1 is absent.
    node_labels_ : ndarray of shape (N,)
        Each node's community; -1 if it is never present.
    popularity_labels_ : ndarray of shape (T, N)
        The popularity clusters, likewise. Rows differ if ``dynamics="popularity"``.
    n_clusters_, n_popularity_clusters_ : int
        The numbers of clusters in those two partitions.
    community_effects_, community_effects_std_ : ndarray of shape (K,)
        The posterior mean and standard deviation of each β, given both partitions.
    popularity_, popularity_std_ : ndarray of shape (L,)
        The same of each popularity cluster's θ.
    node_popularity_ : ndarray of shape (T, N)
        The posterior mean of each node's popularity, over all partitions. It is NaN
        for a popularity that no snapshot informs, because the node is absent.
    block_means_ : ndarray of shape (K, K)
        The long-run probability of an edge between two communities.
    persistence_, persistence_std_ : float
        The posterior mean and standard deviation of η; zero in a model without it.
    posterior_ : dict of ndarray
        Of shape (chain, draw): "n_clusters", "n_popularity_clusters",
        "community_concentration", "popularity_concentration", "persistence" and
        "log_likelihood". Of shape (chain, draw, N): "labels" and "popularity_labels",
        the latter (chain, draw, T, N) if ``dynamics="popularity"``. Each draw is
        aligned with the fitted partition; clusters without a match get higher numbers.
    nodes_, times_ : pandas.Index
        The ids and times of the training network.
    converged_ : bool
        Whether the chains agree: no R-hat is above 1.1.
    n_iter_ : int
        The sweeps of each chain.
    restarts_ : DataFrame
        A row for each chain: its mean log-likelihood as ``criterion``, its ``seconds``,
        the ``n_clusters`` of the labels that it alone would give, and ``ari``, their
        adjusted Rand index with those of all chains together.

    References
    ----------
    L. S. L. Tan and M. De Iorio, "Dynamic degree-corrected blockmodels for social
    networks: a nonparametric approach".

    Examples
    --------
    >>> from sklearn_dynsbm import DirichletProcessSBM
    >>> from sklearn_dynsbm.datasets import make_dirichlet_process_sbm
    >>> net, labels = make_dirichlet_process_sbm(
    ...     60, community_effects=1.5, persistence=0.6, random_state=0
    ... )
    >>> model = DirichletProcessSBM(n_draws=100, n_warmup=100, random_state=0).fit(net)
    >>> model.summary()["size"].tolist()
    [20.0, 20.0, 20.0]
    >>> abs(model.persistence_ - 0.6) < 3 * model.persistence_std_
    True
    >>> model.posterior_similarity().shape
    (60, 60)
    """  # noqa: RUF002

    _supports_directed = False
    _degree_corrected = True

    def __init__(
        self,
        *,
        dynamics: str | None = "persistence",
        degree_corrected: bool = True,
        sampler: str = "collapsed",
        concentration_prior: Any = (5.0, 5.0),
        community_variance: float = 1.0,
        popularity_variance: float = 1.0,
        persistence_variance: float = 1.0,
        n_chains: int = 4,
        n_draws: int = 1000,
        n_warmup: int = 500,
        thin: int | str = "auto",
        n_jobs: int | None = None,
        random_state: RandomStateLike = None,
        verbose: int = 0,
    ) -> None:
        self.dynamics = dynamics
        self.degree_corrected = degree_corrected
        self.sampler = sampler
        self.concentration_prior = concentration_prior
        self.community_variance = community_variance
        self.popularity_variance = popularity_variance
        self.persistence_variance = persistence_variance
        self.n_chains = n_chains
        self.n_draws = n_draws
        self.n_warmup = n_warmup
        self.thin = thin
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def posterior_similarity(self, kind: str = "community") -> np.ndarray:
        """Return the posterior probability that two nodes share a cluster.

        Parameters
        ----------
        kind : {"community", "popularity"}, default="community"
            Which partition.

        Returns
        -------
        ndarray of shape (N, N)
            In the order of ``nodes_``. For popularity with ``dynamics="popularity"``
            it is (T·N, T·N), with node i of snapshot t in row t·N + i. It is
            NaN for what is never present.
        """
        check_is_fitted(self)
        check_option("kind", kind, ("community", "popularity"))
        name = "labels" if kind == "community" else "popularity_labels"
        draws = _pool(self.posterior_[name])
        check_dense_size(
            (draws.shape[1],) * 2,
            "posterior_similarity",
            f'Use predict_proba, or compare chosen nodes in posterior_["{name}"].',
        )
        similarity, unseen = co_clustering(draws), draws[0] < 0
        similarity[unseen] = similarity[:, unseen] = np.nan
        return similarity

    @property
    def block_means_(self) -> np.ndarray:
        """The long-run probability of an edge between two communities, (K, K)."""
        state = self._state()
        return mean_probabilities(state, self._level_shares(), None)

    @property
    def _has_lag(self) -> bool:  # type: ignore[override]
        return self.dynamics == "persistence"

    def _priors(self, degree_corrected: bool = True) -> Priors:
        priors = as_priors(
            self.concentration_prior,
            community_variance=self.community_variance,
            popularity_variance=self.popularity_variance,
            persistence_variance=self.persistence_variance,
        )
        return priors if degree_corrected else priors._replace(popularity_variance=0)

    def _check_parameters(self) -> None:
        check_option("dynamics", self.dynamics, DYNAMICS)
        check_option("degree_corrected", self.degree_corrected, (False, True))
        if self.dynamics == "popularity" and not self.degree_corrected:
            raise ValueError(
                'dynamics="popularity" lets the popularities vary, and '
                'degree_corrected=False leaves them out. Use dynamics="persistence" or '
                "None."
            )
        check_option("sampler", self.sampler, ("collapsed", "latent"))
        self._priors()
        self._check_run_length(auto_thin=True)

    def _thinning(self) -> int:
        if self.thin != "auto":
            return self.thin
        n_layers = len(self.times_) if self.dynamics == "popularity" else 1
        return min(1 + 300 // (n_layers * len(self.nodes_)), 3)

    def _fit_with(self, net: DynamicNetwork, bar: Monitor) -> None:
        # Later calls follow the model that was fitted, whatever set_params does.
        self._dynamics, self._degree_corrected = self.dynamics, self.degree_corrected
        rng = as_generator(self.random_state)
        priors = self._priors(self.degree_corrected)
        data = as_dyads(net, self.dynamics)
        n_units = data.n_layers * data.n_nodes
        # Labels take two bytes, and are held twice while the chains are joined.
        self._check_posterior_size(4 * (data.n_nodes + n_units) + 48)
        if self.sampler == "latent":
            check_dense_size(
                (n_units, data.n_nodes), "The latent values", 'Use sampler="collapsed".'
            )
        run = partial(
            run_chain,
            data=data,
            sketch=make_sketch(net, data),
            priors=priors,
            sampler=self.sampler,
            length=(self.n_warmup, self.n_draws, self._thinning()),
        )
        stages = Stages(bar, rng, self.n_jobs)
        runs = stages.run(partial(timed, run), self.n_chains, 0.95)
        chains, seconds = zip(*runs, strict=True)
        posterior = stack_chains([chain.draws for chain in chains])
        with single_threaded():
            self._set_estimates(posterior, data, priors, rng)
        mean_popularity = np.mean([chain.popularity for chain in chains], axis=0)
        mean_popularity[data.attendance() == 0] = np.nan
        self.node_popularity_ = _by_snapshot(mean_popularity, net)

        dims: dict[str, tuple[str, ...]] = {"labels": ("node",)}
        dims["popularity_labels"] = ("node",)
        if self.dynamics == "popularity":
            dims["popularity_labels"] = ("time", "node")
            shape = (self.n_chains, self.n_draws, *net.shape[:2])
            posterior["popularity_labels"] = posterior["popularity_labels"].reshape(
                shape
            )
        if not self.degree_corrected:
            del posterior["popularity_concentration"]
        self._set_posterior(posterior, dims, [chain.moves for chain in chains])
        own = chain_partitions(posterior["labels"], self.node_labels_)
        self._set_chains(own, seconds, self.node_labels_)

    def _set_estimates(
        self,
        posterior: dict[str, np.ndarray],
        data: Dyads,
        priors: Priors,
        rng: np.random.Generator,
    ) -> None:
        """Summarise the partitions, then draw the effects again with those fixed."""
        net = self._network
        draws = _pool(posterior["labels"])
        communities = summarise_partitions(draws, data.attends @ data.repeats)
        # Only ties in size can be numbered otherwise in labels_.
        order = self._set_labels(_where_present(communities, net))
        if (order != np.arange(len(order))).any():
            names = np.r_[np.argsort(order), len(order) : draws.max() + 1, -1]
            draws[:] = names.astype(draws.dtype)[draws]
        level_draws = _pool(posterior["popularity_labels"])
        levels = summarise_partitions(level_draws, data.attendance())
        if levels.min() < 0:
            posterior["n_clusters"].flat[:] = count_clusters(draws)
            posterior["n_popularity_clusters"].flat[:] = count_clusters(level_draws)
        self.popularity_labels_ = _where_present(levels, net)
        self.n_popularity_clusters_ = int(levels.max()) + 1
        effects, popularity = conditional_effects(
            data, priors, self.node_labels_, levels, rng, Monitor()
        )
        self.community_effects_, self.community_effects_std_ = effects
        self.popularity_, self.popularity_std_ = popularity
        self.persistence_ = float(posterior["persistence"].mean())
        self.persistence_std_ = float(posterior["persistence"].std())

    def _state(self) -> State:
        """Return the fitted partitions and effects."""
        levels = self.popularity_labels_
        return State(
            self.node_labels_,
            levels.ravel() if self._dynamics == "popularity" else levels.max(axis=0),
            self.community_effects_,
            self.popularity_,
            self.persistence_,
        )

    def _place(self, net: DynamicNetwork, keep: bool) -> tuple[State, np.ndarray]:
        """Return the state of a network's nodes, and their probabilities.

        Nodes start as they were fitted. With ``keep`` they stay so, and only new ones
        are placed.
        """
        data, match = as_dyads(net, self._dynamics), self._match_nodes(net)
        fitted, last = self._state(), carry_forward(self.popularity_labels_)[-1]
        communities = np.where(match < 0, -1, self.node_labels_[match])
        levels = np.where(match < 0, -1, last[match])
        communities, levels, proba = place(
            data, fitted, communities, np.tile(levels, data.n_layers), keep
        )
        return fitted._replace(communities=communities, levels=levels), proba

    def _node_proba(self, net: DynamicNetwork) -> np.ndarray:
        if not self._is_training_data(net):
            return self._place(net, keep=False)[1]
        draws = _pool(self.posterior_["labels"])
        return membership_shares(draws, self.node_labels_)[self._match_nodes(net)]

    def _predict(self, net: DynamicNetwork) -> np.ndarray:
        return _where_present(self._place(net, keep=False)[0].communities, net)

    def _regression(self, net: DynamicNetwork, labels: np.ndarray) -> Regression:
        """Return the effects of some communities, with the best levels at hand."""
        dynamics = getattr(self, "_dynamics", self.dynamics)
        priors = self._priors(self._degree_corrected)
        if not hasattr(self, "labels_"):
            priors = self._priors(self.degree_corrected)
            degrees = as_dyads(net, dynamics).degrees()
            most = _MAX_BANDS if self.degree_corrected else 1
            choices = [degree_bands(degrees, n) for n in range(1, most + 1)]
        elif self._is_training_data(net):
            choices = [self.popularity_labels_[:, self._match_nodes(net)]]
        else:
            choices = [self._place(net, keep=False)[0].levels]
        communities = labels.max(axis=0)
        fits = (
            Regression(net, communities, _by_snapshot(levels, net), dynamics, priors)
            for levels in choices
        )
        return max(fits, key=Regression.icl)

    def _icl(self, net: DynamicNetwork, labels: np.ndarray) -> float:
        return self._regression(net, labels).icl()

    def _cl_bic(self, net: DynamicNetwork, labels: np.ndarray) -> float:
        return self._regression(net, labels).cl_bic()

    def _forecasts(self, net: DynamicNetwork) -> Iterator[BlockForecast]:
        match = self._match_nodes(net)
        if (match >= 0).all() and (self.node_labels_[match] >= 0).all():
            levels = self.popularity_labels_.max(axis=0)[match]
            state = self._state()._replace(
                communities=self.node_labels_[match], levels=levels
            )
            return repeat(self._forecast_from(state), len(net))
        pasts = (net[max(t - _WINDOW, 0) : t] for t in range(1, len(net) + 1))
        return (self._forecast_from(self._place(past, keep=True)[0]) for past in pasts)

    def _forecast_from(self, state: State) -> BlockForecast:
        if self._dynamics == "popularity":
            return marginal_forecast(state._replace(levels=self._state().levels))
        return block_forecast(state)

    def _sample(
        self, n_snapshots: int, rng: np.random.Generator
    ) -> tuple[DynamicNetwork, np.ndarray]:
        state = self._state()
        seen = state.communities >= 0
        state = state._replace(communities=state.communities[seen])
        known = state.levels[state.levels >= 0]
        if self._dynamics == "popularity":
            levels = rng.choice(known, (n_snapshots, seen.sum()))
            forecasts = (block_forecast(state._replace(levels=row)) for row in levels)
        else:
            forecast = block_forecast(state._replace(levels=known))
            forecasts = (forecast for _ in range(n_snapshots))
        keys = draw_steps(rng, forecasts, directed=False)
        node, n_nodes = np.flatnonzero(seen), len(seen)
        keys = [
            node[key // len(node)] * n_nodes + node[key % len(node)] for key in keys
        ]
        active = None if seen.all() else np.tile(seen, (n_snapshots, 1))
        net = network_from_keys(
            keys, self.nodes_, directed=False, active=active, like=self._network
        )
        return net, _by_snapshot(self.node_labels_, net)

    def _describe_clusters(self) -> dict[str, np.ndarray]:
        present = self.labels_ >= 0
        labels, popularity = self.labels_[present], self.node_popularity_[present]
        assortativity, explained = compare_with_degrees(
            self._network, self.node_labels_
        )
        # The data say nothing of a community without pairs, and cannot tell the effect
        # of the only community from the popularities.
        known = cluster_sizes(self.node_labels_) > 1
        known &= self.n_clusters_ > 1 or not self._degree_corrected
        return {
            "community_effect": np.where(known, self.community_effects_, np.nan),
            "community_effect_std": np.where(
                known, self.community_effects_std_, np.nan
            ),
            "mean_popularity": np.bincount(labels, popularity) / np.bincount(labels),
            "assortativity": assortativity,
            "explained_by_degree": explained,
        }

    def _level_shares(self) -> np.ndarray:
        """Return the share of each community that is in each popularity cluster."""
        members = np.zeros((self.n_clusters_, self.n_popularity_clusters_))
        present = self.labels_ >= 0
        np.add.at(members, (self.labels_[present], self.popularity_labels_[present]), 1)
        return members / members.sum(axis=1, keepdims=True)

    def _block_parameters(self) -> dict[str, np.ndarray]:
        state, shares = self._state(), self._level_shares()
        if not state.persistence:
            return {"Edge probability": mean_probabilities(state, shares, 0)}
        return {
            "Creation probability": mean_probabilities(state, shares, 0),
            "Survival probability": mean_probabilities(state, shares, 1),
        }


def _pool(draws: np.ndarray) -> np.ndarray:
    """View (chain, draw, ...) labels as (draws, items)."""
    return draws.reshape(draws.shape[0] * draws.shape[1], -1)


def _by_snapshot(values: np.ndarray, net: DynamicNetwork) -> np.ndarray:
    """Spread values of nodes, or of nodes in each snapshot, to shape (T, N)."""
    return np.broadcast_to(values.reshape(-1, net.shape[1]), net.shape[:2]).copy()


def _where_present(labels: np.ndarray, net: DynamicNetwork) -> np.ndarray:
    """Spread labels likewise, with -1 for absent nodes."""
    return np.where(stack_of(net).present(), _by_snapshot(labels, net), -1)
