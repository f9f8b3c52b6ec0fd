"""The public class."""

from collections.abc import Iterator
from typing import Any, Literal, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._estimator import _inputs
from .._estimator._base import BaseDynamicSBM
from .._estimator._criteria import count_dyads
from .._estimator._events import Event
from .._estimator._forecast import Forecast, Scored
from .._estimator._given import read_known, read_start
from .._estimator._labels import carry_forward, longest_cluster, renumber
from .._estimator._levels import Levels
from .._estimator._moves import Doubt, PathSampler
from .._network import DynamicNetwork, stack_of
from .._utils._parallel import local_threads, progress, single_threaded
from .._utils._validation import (
    RandomStateLike,
    as_generator,
    check_integer,
    check_option,
    cluster_range,
)
from .data._contacts import read_contacts
from .data._frames import lifetimes
from .data._team import Team, assemble
from .model._gauge import Gauge
from .model._labels import modes
from .model._objective import Evidence, State
from .results import _update
from .results._answer import Answer
from .results._criteria import cl_bic, value_labels
from .results._ensemble import Ensemble
from .results._forecasts import Forecaster
from .results._guides import Guides, carry_names
from .results._rates import Measures, fresh_rates, node_activity
from .results._rewire import rewirings
from .results._sample import draw_sample
from .results._summaries import describe, move_rate, observed_means
from .search._inference import Inference
from .search._optimiser import NO_LIMIT
from .search._pilot import run_pilot
from .search._restarts import Restarts, best_restart
from .search._settings import settings_for
from .search._starts import Start


class CommunitySBM(BaseDynamicSBM):
    """Communities whose members sometimes move: the model to start with.

    A community is a group whose members meet each other more than they meet others.
    Contacts are seldom independent, so the model first measures how much evidence they
    hold. Then unequal activity, favourite partners, long conversations, gatherings and
    idle time are not taken for groups or for moves. It takes edges of any positive
    weight, in any unit, in a network that may be directed or bipartite. Its columns in
    ``summary`` are the members' mean ``activity``; ``inner_share``, the share of their
    contacts that stay within the cluster; and ``stability``, which is 1 if refits to
    resampled contacts all find the same members. Those refits are made at the first
    call that reports a probability, and take several times as long as the fit.

    Read more in the :ref:`manual <community>`.

    Parameters
    ----------
    n_clusters : int or "auto", default="auto"
        The number of clusters over all time; "auto" chooses it by ICL.
    max_clusters : int, optional
        The most that "auto" may choose. By default there is no limit.
    init : "auto", DataFrame, Series, dict or array-like, default="auto"
        Numbers or names of clusters to start from as well, such as an earlier fit's
        ``memberships()``. Nodes are matched by id. Clusters that carry on keep their
        numbers or names.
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
    cluster_names_ : pandas.Index
        What tables and plots call each cluster: its number, or what ``known`` or
        ``init`` called it.
    n_levels_, best_level_ : int
        The number of scales at which the data support clusters, and the one of
        ``labels_``; 0 is the finest. They are found at first use.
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
    restarts_ : DataFrame
        A row for each restart of ``fit``: its objective as ``criterion``, its
        ``n_clusters`` and ``seconds``, and ``ari``, its adjusted Rand index with the
        best one. A restart that is soon seen to be no rival stops there, and
        the first goes on from the pilot fit, whose time is not counted.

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
    # What a model of release 0.2 lacks: as in Answer, and the name of a Start.
    _known: np.ndarray | None = None
    _start, _seed = "LASTING", 0

    def __init__(
        self,
        *,
        n_clusters: int | Literal["auto"] = "auto",
        max_clusters: int | None = None,
        init: Any = "auto",
        n_init: int | Literal["auto"] = "auto",
        max_iter: int = 100,
        n_jobs: int | None = None,
        random_state: RandomStateLike = None,
        verbose: int = 0,
    ) -> None:
        self.n_clusters = n_clusters
        self.max_clusters = max_clusters
        self.init = init
        self.n_init = n_init
        self.max_iter = max_iter
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def fit(self, X: Any, y: None = None, *, known: Any = None) -> Self:
        """Find the clusters of a network.

        If this fails or is interrupted, an earlier fit stays as it was.

        Parameters
        ----------
        X : DynamicNetwork, or anything ``DynamicNetwork.from_snapshots`` takes
            The snapshots.
        y : None
            Ignored.
        known : dict, Series or DataFrame, optional
            The groups of some nodes, by id, which hold for all time. Or a table of
            ``time``, ``node`` and ``group``, in which a row holds for the snapshot of
            its time or, with a column ``end``, until just before that. Other nodes may
            join these groups or form new clusters. Tables and plots use the names.

        Returns
        -------
        self
        """
        return self._fit_anew(X, known=known)

    def fit_predict(self, X: Any, y: None = None, *, known: Any = None) -> np.ndarray:
        """Fit, and return ``labels_``, of shape (T, N)."""
        return self.fit(X, known=known).labels_

    def partial_fit(self, X: Any, y: None = None) -> Self:
        """Take in later snapshots, which may bring new nodes and new clusters.

        The clusters keep their numbers, and new ones get the next. The attributes then
        cover all snapshots so far. The last few before ``X`` are looked at again, as a
        move may only now be clear. If that leaves a young cluster without members, the
        last cluster takes its number. Nodes that ``fit`` was told of stay in their
        groups. If this fails, the model stays as it was.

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
        measures, cap = self._measures(), self.max_clusters or NO_LIMIT // 2
        n_spare = max(cap - self.n_clusters_, 0) if self.n_clusters == "auto" else 0
        known = None if self._known is None else _update.extend(self._known, net)
        with progress(self.verbose, "CommunitySBM") as monitor, single_threaded():
            labels, evidence, state = _update.take_in(
                net,
                self.labels_,
                known,
                measures,
                n_spare=n_spare,
                max_iter=self.max_iter,
                rng=as_generator(self.random_state),
                team=Team(monitor),
            )
        fresh, number = self._renewed(net), _update.close_gaps(labels, self.n_clusters_)
        names = self._names and carry_names(self._names, number)
        fresh._set_named(labels, number, names, known)
        fresh.converged_, fresh.n_iter_ = self.converged_, self.n_iter_
        if hasattr(self, "_restarts"):
            fresh._restarts = self._restarts
        fresh._start, fresh._seed = self._start, self._seed
        fresh._warnings = self._warnings
        fresh._set_rates(evidence, state, piloted=False)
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
        if isinstance(self.init, str) or np.isscalar(self.init) or self.init is None:
            check_option("init, unless a table of labels,", self.init, ["auto"])
        check_integer("n_init", self.n_init, auto=True)
        check_integer("max_iter", self.max_iter)

    def _fit(self, net: DynamicNetwork, known: Any = None) -> None:
        present, n_threads = lifetimes(net), local_threads(self.n_jobs)
        cap, n_seen = self.max_clusters or NO_LIMIT, int(present.any(axis=0).sum())
        guides = Guides(
            None if known is None else read_known(known, net),
            None if isinstance(self.init, str) else read_start(self.init, net),
        )
        name = "max_clusters" if self.n_clusters == "auto" else "n_clusters"
        guides.check(present, name, getattr(self, name))
        with (
            progress(self.verbose, "CommunitySBM, measuring") as monitor,
            single_threaded(),
            assemble(monitor, n_threads) as team,
        ):
            contacts = read_contacts(net, present, team)
            limits = cluster_range("n_clusters", self.n_clusters, cap, n_seen)
            settings = settings_for(contacts)
            pilot = run_pilot(contacts, settings, team)
            restarts = Restarts(pilot, settings, limits, self.max_iter)
            restarts = guides.steer(restarts, team)
        rng = as_generator(self.random_state)
        ((state, _), n_iter, converged), self._restarts = best_restart(
            restarts, self.n_init, rng, self.n_jobs, self.verbose
        )
        self._start, self._seed = pilot.start.name, int(rng.integers(2**63))
        self._set_named(*guides.settle(contacts, present, modes(state.labels)))
        self._set_rates(pilot.evidence, state, piloted=True)
        self._set_convergence(converged, n_iter, "Raise max_iter.")
        if self.n_clusters == "auto":
            self._warn_if_capped(self.n_clusters_, cap)

    def _set_named(
        self,
        labels: np.ndarray,
        number: np.ndarray,
        names: list[Any] | None,
        known: np.ndarray | None,
    ) -> None:
        """Store labels, and those that are known, under a new ``number`` for each."""
        self.labels_, self._names = number[labels], names
        self.node_labels_ = longest_cluster(self.labels_)
        self.n_clusters_ = int(self.labels_.max()) + 1
        self._known = None if known is None else number[known].astype(np.int32)
        self._cache: dict[str, Answer] = {}

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        return state | {"_cache": {}} if "_cache" in state else state

    def __dir__(self) -> list[str]:
        # Notebooks and tab completion read all that is listed, and would set off the
        # search for levels.
        answer = getattr(self, "_cache", {}).get("answer")
        found = answer is not None and "levels" in vars(answer)
        waiting = () if found else ("n_levels_", "best_level_")
        return [
            n for n in object.__dir__(self) if n not in waiting and hasattr(self, n)
        ]

    @property
    def _answer(self) -> Answer:
        """The labels, with all that has been worked out from them so far."""
        cache = self._cache = getattr(self, "_cache", {})
        if "answer" not in cache:
            auto, size = self.n_clusters == "auto", self.n_clusters_
            cache["answer"] = Answer(
                net=self._network,
                labels=self.labels_,
                measures=self._measures(),
                known=self._known,
                start=Start[self._start],
                limits=(1, self.max_clusters or NO_LIMIT) if auto else (size, size),
                seed=self._seed,
                max_iter=self.max_iter,
                n_jobs=self.n_jobs,
                verbose=self.verbose,
            )
        return cache["answer"]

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

    def _levels(self) -> Levels:
        return self._answer.levels

    def _relabelled(self, level: int) -> Self:
        other, answer = super()._relabelled(level), self._answer.at_level(level)
        other._cache, other._known = {"answer": answer}, answer.known
        return other

    def _modelled(self, net: DynamicNetwork) -> np.ndarray:
        return lifetimes(net)

    def _predict(self, net: DynamicNetwork) -> np.ndarray:
        return self._answer.continued(net)[0]

    def _predict_proba(self, net: DynamicNetwork) -> np.ndarray:
        nodes: slice | np.ndarray = slice(None)
        ensemble: Ensemble | None
        if self._is_training_data(net):
            net, nodes = self._network, self._match_nodes(net)
            labels, ensemble = self.labels_, self._answer.ensemble
        else:
            labels, ensemble = self._answer.continued(net, doubting=True)
        proba = (labels[..., None] == np.arange(self.n_clusters_)).astype(float)
        if ensemble is not None:
            unsure = (labels >= 0) & (self._answer.known_in(net) < 0)
            proba[unsure] = ensemble.contacts.by_snapshot(ensemble.marginals())[unsure]
        return proba[:, nodes]

    def _path_sampler(self) -> PathSampler:
        ensemble = self._answer.ensemble
        starts = np.unique(ensemble.contacts.frame_of, return_index=True)[1]
        return PathSampler(starts, ensemble.paths)

    def _weigh_moves(self, t: np.ndarray, i: np.ndarray) -> Doubt:
        doubt = super()._weigh_moves(t, i)
        if self._known is not None:
            # The draws are by frame, and do not see a move that was given within one.
            told = (self._known[t - 1, i] >= 0) & (self._known[t, i] >= 0)
            told &= self.labels_[t - 1, i] >= 0
            doubt.proba[told] = 1
            doubt.earliest[told] = doubt.latest[told] = t[told]
        return doubt

    def _weigh_events(self, events: list[Event]) -> dict[str, np.ndarray]:
        if not events:
            return {"proba": np.empty(0)}
        n_edges = stack_of(self._network).sizes()
        return {
            "proba": self._answer.ensemble.event_proba(events, self.labels_, n_edges)
        }

    def _label_proba(self) -> np.ndarray:
        ensemble = self._answer.ensemble
        proba = ensemble.contacts.by_snapshot(ensemble.label_proba())
        return (
            proba if self._known is None else np.where(self._known[:-1] < 0, proba, 1)
        )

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

    def _tally_steps(self, net: DynamicNetwork) -> Iterator[Scored]:
        return self._forecaster.tally(net)

    def _sample(
        self, n_snapshots: int, rng: np.random.Generator
    ) -> tuple[DynamicNetwork, np.ndarray]:
        fit = self.labels_, self.activity_, self.mixing_, self.move_rate_
        return draw_sample(self._network, *fit, n_snapshots, rng)

    def _draws_like(
        self, net: DynamicNetwork, rng: np.random.Generator
    ) -> Iterator[DynamicNetwork]:
        return rewirings(net, self._labels_for(net), rng)

    def _describe_clusters(self) -> dict[str, np.ndarray]:
        figures = describe(
            self._network, self.labels_, self.activity_, self.n_clusters_
        )
        return figures | {"stability": self._answer.ensemble.stability()}

    def _block_parameters(self) -> dict[str, np.ndarray]:
        return {"Mean contacts per pair": self.block_means_}
