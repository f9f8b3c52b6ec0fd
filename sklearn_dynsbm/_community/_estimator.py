"""The public class."""

from collections.abc import Iterator
from typing import Any, Literal, Self

import numpy as np
from joblib import effective_n_jobs
from sklearn.utils.validation import check_is_fitted

from .._estimator import _inputs
from .._estimator._base import BaseDynamicSBM
from .._estimator._criteria import count_dyads
from .._estimator._forecast import Forecast, Tally
from .._estimator._labels import carry_forward, longest_cluster, renumber
from .._estimator._moves import PathSampler
from .._network import DynamicNetwork
from .._utils._parallel import progress, single_threaded
from .._utils._validation import (
    RandomStateLike,
    as_generator,
    check_integer,
    cluster_range,
)
from .data._contacts import read_contacts
from .data._frames import lifetimes
from .data._team import Team, assemble
from .model._gauge import Gauge
from .model._labels import modes
from .model._objective import Evidence, State
from .results import _update
from .results._criteria import cl_bic, value_labels
from .results._forecasts import Forecaster
from .results._posterior import Posterior
from .results._rates import Measures, fresh_rates, node_activity
from .results._sample import draw_sample
from .results._summaries import describe, move_rate, observed_means
from .search._inference import Inference
from .search._optimiser import NO_LIMIT
from .search._pilot import run_pilot
from .search._restarts import Restarts, best_restart
from .search._settings import settings_for


class CommunitySBM(BaseDynamicSBM):
    """Communities whose members sometimes move: the model to start with.

    A community is a group whose members meet each other more than they meet others.
    Contacts are seldom independent, so the model first measures how much evidence they
    hold. Then unequal activity, favourite partners, long conversations, gatherings and
    idle time are not taken for groups or for moves. It takes edges of any positive
    weight, in any unit, in a network that may be directed or bipartite. Its columns in
    ``summary`` are the members' mean ``activity``, and ``inner_share``, the share of
    their contacts that stay within the cluster.

    Read more in the :ref:`manual <community>`.

    Parameters
    ----------
    n_clusters : int or "auto", default="auto"
        The number of clusters over all time; "auto" chooses it by ICL.
    max_clusters : int, optional
        The most that "auto" may choose. By default there is no limit.
    n_init : int or "auto", default="auto"
        The number of restarts. "auto" makes two, and up to six if those
        disagree; from about half a million edges it makes one.
    max_iter : int, default=100
        The most turns of proposals in a restart.
    n_jobs : int, optional
        Workers, for the restarts or within a single one. The result does not depend
        on it.
    random_state : int, RandomState or Generator, optional
        The seed.
    verbose : int, default=0
        Whether to show a progress bar.

    Attributes
    ----------
    labels_ : ndarray of shape (T, N)
        Each node's cluster, which it keeps through idle snapshots. It is -1 before the
        node's first contact and after its last or, if the network says who was present,
        where the node is absent.
    node_labels_ : ndarray of shape (N,)
        The cluster that each node is in longest.
    n_clusters_ : int
        The number of clusters.
    activity_ : ndarray of shape (N,)
        How often each node makes a fresh contact, where the average node has 1.
    mixing_ : ndarray of shape (T,)
        The share of fresh contacts that ignore the clusters. Near 1, a snapshot says
        little about groups.
    repeat_share_ : float
        The share of all contacts that are put down to a pair's earlier ones.
    move_rate_ : float
        A node's expected number of moves from one snapshot to the next.
    weighting_ : dict
        How much each edge counts. A value x counts as x to the ``power``, over its
        pair's sum of those to the ``damping``, and over 1 + ``gathering`` × the
        partners that its ends have in common.
    which_dispersion_, when_dispersion_ : float
        How much of that weight is worth one independent contact: as evidence of which
        clusters there are and who is in them, and of when a node moved. Both are about
        1 for counts of independent contacts.
    block_means_ : ndarray of shape (K, K)
        The mean value of a dyad between two clusters; NaN if they never coexist.
    nodes_, times_ : pandas.Index
        The ids of the nodes, and the times of the snapshots.
    converged_ : bool
        Whether the best restart ended before ``max_iter``.
    n_iter_ : int
        The turns that it took.

    Examples
    --------
    >>> from sklearn_dynsbm import CommunitySBM
    >>> from sklearn_dynsbm.datasets import make_community_sbm
    >>> net, truth = make_community_sbm(200, 12, 4, random_state=0)
    >>> model = CommunitySBM(random_state=0).fit(net)
    >>> model.n_clusters_
    4
    """

    _supports_bipartite = True
    _has_lag = False

    def __init__(
        self,
        *,
        n_clusters: int | Literal["auto"] = "auto",
        max_clusters: int | None = None,
        n_init: int | Literal["auto"] = "auto",
        max_iter: int = 100,
        n_jobs: int | None = None,
        random_state: RandomStateLike = None,
        verbose: int = 0,
    ) -> None:
        self.n_clusters = n_clusters
        self.max_clusters = max_clusters
        self.n_init = n_init
        self.max_iter = max_iter
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def partial_fit(self, X: Any, y: None = None) -> Self:
        """Take in later snapshots, which may bring new nodes and new clusters.

        The clusters keep their numbers, and new ones get the next. The attributes then
        cover all snapshots so far. The last few before ``X`` are looked at again, as a
        move may only now be clear. If that leaves a young cluster without members, the
        last cluster takes its number. If this fails, the model stays as it was.

        Parameters
        ----------
        X : DynamicNetwork or snapshots
            They must come after those seen so far, and are taken to if their times are
            just 0, 1, 2, ... Before any fit, this is ``fit``.
        y : None
            Ignored.

        Returns
        -------
        self
        """
        if not hasattr(self, "labels_"):
            return self.fit(X)
        self._check_parameters()
        net = _inputs.append(self._network, self._check_fitted_input(X))
        n_old, n_known = len(self.times_), self.n_clusters_
        labels = np.full(net.shape[:2], -1)
        labels[:n_old, : len(self.nodes_)] = self.labels_
        labels, present = carry_forward(labels), lifetimes(net)
        measures, cap = self._measures(), self.max_clusters or NO_LIMIT // 2
        n_spare = max(cap - n_known, 0) if self.n_clusters == "auto" else 0
        with progress(self.verbose, "CommunitySBM") as monitor, single_threaded():
            team = Team(monitor)
            contacts = read_contacts(net, present, team)
            since = _update.first_recent(contacts, n_old)
            inference, cells = _update.follow_recent(
                contacts, measures, since, n_known, team
            )
            clusters, rng = contacts.by_cell(labels), as_generator(self.random_state)
            fit = _update.follow(
                inference, clusters[cells], n_spare, self.max_iter, rng
            )
            clusters[cells] = modes(fit.state.labels)
            renewed = (contacts.frame_of >= since)[:, None] | (labels < 0)
            labels = np.where(renewed, contacts.by_snapshot(clusters), labels)
            sizes = self._network.n_edges, net.n_edges
            inference, fit = _update.remeasure(
                contacts, measures, clusters.clip(0), sizes, team
            )
        fresh = self._renewed(net)
        fresh.labels_ = _update.close_gaps(np.where(present, labels, -1))
        fresh.node_labels_ = longest_cluster(fresh.labels_)
        fresh.n_clusters_ = int(fresh.labels_.max()) + 1
        fresh.converged_, fresh.n_iter_ = self.converged_, self.n_iter_
        fresh._set_rates(inference.evidence, fit.state, piloted=False)
        return self._adopt(fresh)

    @property
    def block_means_(self) -> np.ndarray:
        """The (K, K) mean value of a dyad; NaN if two clusters never coexist."""
        check_is_fitted(self)
        return observed_means(self._network, self.labels_, self.n_clusters_)

    @property
    def weighting_(self) -> dict[str, float]:
        """The ``power``, ``damping`` and ``gathering`` by which edges count."""
        return self._measures().weighting._asdict()

    @property
    def which_dispersion_(self) -> float:
        """The weight that is worth one independent contact, as to the clusters."""
        measures = self._measures()
        return measures.which * measures.edge

    @property
    def when_dispersion_(self) -> float:
        """The weight that is worth one independent contact, as to the moves."""
        measures = self._measures()
        return measures.when * measures.edge

    def _check_parameters(self) -> None:
        check_integer("n_clusters", self.n_clusters, auto=True)
        if self.max_clusters is not None:
            check_integer("max_clusters", self.max_clusters)
        check_integer("n_init", self.n_init, auto=True)
        check_integer("max_iter", self.max_iter)

    def _fit(self, net: DynamicNetwork) -> None:
        present, n_threads = lifetimes(net), effective_n_jobs(self.n_jobs)
        cap, n_seen = self.max_clusters or NO_LIMIT, int(present.any(axis=0).sum())
        with (
            progress(self.verbose, "CommunitySBM, measuring") as monitor,
            single_threaded(),
            assemble(monitor, n_threads) as team,
        ):
            contacts = read_contacts(net, present, team)
            limits = cluster_range("n_clusters", self.n_clusters, cap, n_seen)
            settings = settings_for(contacts)
            pilot = run_pilot(contacts, settings, team)
        (state, _), n_iter, converged = best_restart(
            Restarts(pilot, settings, limits, self.max_iter),
            self.n_init,
            as_generator(self.random_state),
            self.n_jobs,
            self.verbose,
        )
        self._set_labels(
            np.where(present, contacts.by_snapshot(modes(state.labels)), -1)
        )
        self._set_rates(pilot.evidence, state, piloted=True)
        self._set_convergence(converged, n_iter, "Raise max_iter.")
        if self.n_clusters == "auto":
            self._warn_if_capped(self.n_clusters_, cap)

    def _set_rates(self, evidence: Evidence, state: State, piloted: bool) -> None:
        data, (self.repeat_share_, mixing) = evidence.data, fresh_rates(evidence, state)
        self._measured = Measures.of(evidence, state, piloted)._asdict()
        self.activity_ = node_activity(data)
        self.mixing_ = mixing[data.contacts.frame_of]
        self.move_rate_ = move_rate(self._network, self.labels_)
        overall = float(np.average(mixing, weights=data.total))
        self._forecaster = Forecaster(
            self._network, self.labels_, overall, self.move_rate_
        )

    def _measures(self) -> Measures:
        check_is_fitted(self)
        if hasattr(self, "_measured"):
            return Measures(**self._measured)
        # A model that release 0.2 stored is measured under the labels that it has.
        contacts = read_contacts(self._network, lifetimes(self._network), Team())
        clusters = contacts.by_cell(self.labels_).clip(0)
        evidence = Gauge(contacts, Team()).choose(clusters)
        fit = Inference(evidence, settings_for(contacts), Team()).fitted(clusters)
        return Measures.of(evidence, fit.state, piloted=False)

    def _continued(self, net: DynamicNetwork) -> tuple[np.ndarray, Posterior | None]:
        """Follow the clusters into a network other than the training one."""
        position = self._match_nodes(net)
        t = _inputs.count_earlier(net, self._network)
        known = carry_forward(carry_forward(self.labels_)[::-1])[::-1]
        known = np.where(position >= 0, known[:, position], -1)
        start = known[np.minimum(t + np.arange(len(net)), len(known) - 1)]
        # A node that was seen before X has its cluster from the first snapshot on.
        seen = (position >= 0) & (self.labels_[:t, position] >= 0).any(axis=0)
        present, before = lifetimes(net, seen), known[max(t - 1, 0)]
        if not net.n_edges:
            return np.where(present, start.clip(0), -1), None
        measures, team = self._measures(), Team()
        contacts = read_contacts(net, present, team, before >= 0)
        fixed = contacts.frame == 0
        clusters = np.where(fixed, before[contacts.node], contacts.by_cell(start))
        prior = _update.known_rate(measures, float(np.sum(self.labels_[1:] >= 0)))
        inference = measures.inference(
            contacts, team, prior=prior, fixed=fixed, n_known=self.n_clusters_
        )
        with single_threaded():
            fit = _update.follow(
                inference, clusters, 0, self.max_iter, np.random.default_rng(0)
            )
        labels = contacts.by_snapshot(modes(fit.state.labels))
        return np.where(present, labels, -1).astype(np.intp), Posterior(inference, fit)

    def _at_rest(self, net: DynamicNetwork) -> Posterior:
        """Return the posterior at the fitted labels, for the training network."""
        contacts = read_contacts(net, lifetimes(net), Team())
        inference = self._measures().inference(
            contacts, Team(), n_known=self.n_clusters_
        )
        state = inference.state_at(contacts.by_cell(self._labels_for(net)).clip(0))
        return Posterior(inference, inference.valued(state))

    def _modelled(self, net: DynamicNetwork) -> np.ndarray:
        return lifetimes(net)

    def _predict(self, net: DynamicNetwork) -> np.ndarray:
        return self._continued(net)[0]

    def _predict_proba(self, net: DynamicNetwork) -> np.ndarray:
        posterior: Posterior | None
        if self._is_training_data(net):
            labels, posterior = self._labels_for(net), self._at_rest(net)
        else:
            labels, posterior = self._continued(net)
        if posterior is None:
            return (labels[..., None] == np.arange(self.n_clusters_)).astype(float)
        proba = posterior.contacts.by_snapshot(posterior.marginals())
        proba[labels < 0] = 0
        return proba

    def _path_sampler(self) -> PathSampler:
        posterior = self._at_rest(self._network)
        starts = np.unique(posterior.contacts.frame_of, return_index=True)[1]
        return PathSampler(starts, posterior.paths)

    def _label_proba(self) -> np.ndarray:
        posterior = self._at_rest(self._network)
        clusters = posterior.contacts.by_cell(self.labels_).clip(0)
        return posterior.contacts.by_snapshot(posterior.compare(clusters)[0])

    def _judge(
        self, net: DynamicNetwork, labels: np.ndarray
    ) -> tuple[Inference, np.ndarray]:
        """Return inference under the pilot's evidence, and (T, N) labels by cell.

        Labels outside a node's life are not read. Within it, -1 is the cluster before.
        """
        trained = hasattr(self, "labels_") and self._is_training_data(net)
        if trained:
            net, labels = self._network, labels[:, net.nodes.get_indexer(self.nodes_)]
        contacts = read_contacts(net, lifetimes(net), team := Team())
        settings = settings_for(contacts)
        if trained and getattr(self, "_measured", {}).get("piloted"):
            evidence = self._measures().inference(contacts, team).evidence
        else:
            evidence = run_pilot(contacts, settings, team).evidence
        clusters = renumber(contacts.by_cell(carry_forward(labels)).clip(0))[0]
        return Inference(evidence, settings, team), clusters.astype(np.int32)

    def _icl(self, net: DynamicNetwork, labels: np.ndarray) -> float:
        with single_threaded():
            return value_labels(*self._judge(net, labels))

    def _cl_bic(self, net: DynamicNetwork, labels: np.ndarray) -> float:
        with single_threaded():
            return cl_bic(*self._judge(net, labels), count_dyads(net).sum())

    def _forecasts(self, net: DynamicNetwork) -> Iterator[Forecast]:
        return self._forecaster.steps(net)

    def _last_forecast(self, net: DynamicNetwork) -> Forecast:
        return self._forecaster.last(net)

    def _tally_forecasts(self, net: DynamicNetwork) -> Tally:
        return self._forecaster.tally(net)

    def _sample(
        self, n_snapshots: int, rng: np.random.Generator
    ) -> tuple[DynamicNetwork, np.ndarray]:
        fit = self.labels_, self.activity_, self.mixing_, self.move_rate_
        return draw_sample(self._network, *fit, n_snapshots, rng)

    def _describe_clusters(self) -> dict[str, np.ndarray]:
        return describe(self._network, self.labels_, self.activity_, self.n_clusters_)

    def _block_parameters(self) -> dict[str, np.ndarray]:
        return {"Mean contacts per pair": self.block_means_}
