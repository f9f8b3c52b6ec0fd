"""The public class."""

from collections.abc import Iterator
from functools import partial
from typing import Any, Literal, Self

import numpy as np
from joblib import effective_n_jobs
from sklearn.utils.validation import check_is_fitted

from .._estimator import _inputs
from .._estimator._base import BaseDynamicSBM
from .._estimator._criteria import block_complexity, cl_bic_value, count_dyads
from .._estimator._forecast import Forecast, Tally
from .._estimator._labels import carry_forward, longest_cluster
from .._estimator._moves import PathSampler
from .._network import DynamicNetwork, stack_of
from .._utils._parallel import progress, run_parallel, single_threaded
from .._utils._validation import (
    RandomStateLike,
    as_generator,
    check_integer,
    cluster_range,
)
from ._bursts import count_episodes
from ._contacts import Contacts, lifetimes, read_contacts
from ._draw import draw_sample
from ._follow import follow
from ._forecasts import Forecaster
from ._partition import Partition, Prior
from ._posterior import draw_paths, label_proba, membership_proba
from ._rates import Rates
from ._restarts import default_restarts, run
from ._search import NO_LIMIT, Search
from ._stays import Stays
from ._summaries import describe, move_rate, observed_means
from ._team import Team, thread_pool


class CommunitySBM(BaseDynamicSBM):
    """Communities whose members sometimes move: the model to start with.

    A community is a group whose members meet each other more than they meet others.
    The model first explains unequal activity, favourite partners, long conversations
    and idle time, so that none of them is taken for a group or for a move. It takes
    binary or count edges, in a network that may be directed or bipartite, and has
    nothing to tune. Its columns in ``summary`` are the members' mean ``activity``, and
    ``inner_share``, the share of their contacts that stay within the cluster.

    Read more in the :ref:`manual <community>`.

    Parameters
    ----------
    n_clusters : int or "auto", default="auto"
        The number of clusters over all time; "auto" chooses it by ICL.
    max_clusters : int, optional
        The most that "auto" may choose. By default there is no limit.
    n_init : int or "auto", default="auto"
        The number of restarts. "auto" is six on small networks, and one from about
        half a million edges.
    max_iter : int, default=100
        The most turns of moves and EM in a restart.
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
        move may only now be clear; that can leave a young cluster's number unused. If
        this fails, the model stays as it was.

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
        since = self._rates.recent()
        cap = self.max_clusters or NO_LIMIT // 2
        n_spare = max(cap - n_known, 0) if self.n_clusters == "auto" else 0
        with progress(self.verbose, "CommunitySBM") as monitor, single_threaded():
            labels[since:], search = self._follow(
                net[since:],
                labels[since:],
                present[since:],
                labels[max(since - 1, 0)],
                n_spare,
                Team(monitor),
                as_generator(self.random_state),
            )
        fresh = self._renewed(net)
        fresh.labels_ = np.where(present, labels, -1)
        fresh.node_labels_ = longest_cluster(fresh.labels_)
        fresh.n_clusters_ = max(n_known, int(labels.max()) + 1)
        fresh.converged_, fresh.n_iter_ = self.converged_, self.n_iter_
        later = Rates.of(search.partition, net[since:]) if search else None
        fresh._set_rates(self._rates.extended(later, since, *labels.shape))
        return self._adopt(fresh)

    @property
    def block_means_(self) -> np.ndarray:
        """The (K, K) mean value of a dyad; NaN if two clusters never coexist."""
        check_is_fitted(self)
        return observed_means(self._network, self.labels_, self.n_clusters_)

    def _check_parameters(self) -> None:
        check_integer("n_clusters", self.n_clusters, auto=True)
        if self.max_clusters is not None:
            check_integer("max_clusters", self.max_clusters)
        check_integer("n_init", self.n_init, auto=True)
        check_integer("max_iter", self.max_iter)

    def _check_network(self, net: DynamicNetwork) -> DynamicNetwork:
        net = super()._check_network(net)
        remedy = 'use EdgeThreshold, or MarkovSBM(emission="gaussian")'
        _inputs.check_counts(net, remedy)
        return net

    def _fit(self, net: DynamicNetwork) -> None:
        present, n_threads = lifetimes(net), effective_n_jobs(self.n_jobs)
        with thread_pool(n_threads) as pool:
            contacts = _read(net, present, Team(pool=pool))
        n_seen = int(np.sum(contacts.first < contacts.last))
        cap = self.max_clusters or NO_LIMIT
        limits = cluster_range("n_clusters", self.n_clusters, cap, n_seen)
        n_runs = default_restarts(contacts) if self.n_init == "auto" else self.n_init
        runs = run_parallel(
            partial(
                run,
                contacts,
                net,
                limits,
                self.max_iter,
                n_threads if n_runs == 1 else 1,
            ),
            n_runs,
            rng=as_generator(self.random_state),
            n_jobs=self.n_jobs if n_runs > 1 else 1,
            verbose=self.verbose,
            description="CommunitySBM",
        )
        best, rates = max(runs, key=lambda each: each[0].value)
        self._set_labels(contacts.by_snapshot(best.labels, present))
        self._set_rates(rates)
        self._set_convergence(best.converged, best.n_iter, "Raise max_iter.")
        if self.n_clusters == "auto":
            self._warn_if_capped(self.n_clusters_, cap)

    def _set_rates(self, rates: Rates) -> None:
        self._rates = rates
        self.activity_ = rates.activity / rates.activity[self.node_labels_ >= 0].mean()
        self.mixing_ = rates.mixing
        total = stack_of(self._network).data.sum() / (2 - self._network.directed)
        self.repeat_share_ = float(max(1 - rates.fresh.sum() / total, 0.0))
        self.move_rate_ = move_rate(self._network, self.labels_)
        mixing = float(np.average(rates.mixing, weights=rates.fresh))
        self._forecaster = Forecaster(
            self._network, self.labels_, mixing, self.move_rate_
        )

    def _follow(
        self,
        net: DynamicNetwork,
        start: np.ndarray,
        present: np.ndarray,
        anchor: np.ndarray,
        n_spare: int,
        team: Team,
        rng: np.random.Generator,
    ) -> tuple[np.ndarray, Search | None]:
        if not net.n_edges:
            return np.where(present, start.clip(0), -1), None
        exposure = max(int(np.count_nonzero(self.labels_[1:] >= 0)), 1)
        prior = Prior(self.move_rate_ * exposure, exposure, 1 / len(self.nodes_))
        known = self.n_clusters_, n_spare
        return follow(
            net, start, present, anchor, *known, prior, self.max_iter, team, rng
        )

    def _continued(self, net: DynamicNetwork) -> tuple[np.ndarray, Search | None]:
        """Follow the clusters into a network other than the training one."""
        position = self._match_nodes(net)
        t = _inputs.count_earlier(net, self._network)
        known = carry_forward(carry_forward(self.labels_)[::-1])[::-1]
        known = np.where(position >= 0, known[:, position], -1)
        start = known[np.minimum(t + np.arange(len(net)), len(known) - 1)]
        # A node that was seen before X has its cluster from the first snapshot on.
        seen = (position >= 0) & (self.labels_[:t, position] >= 0).any(axis=0)
        present, rng = lifetimes(net, seen), np.random.default_rng(0)
        return self._follow(net, start, present, known[max(t - 1, 0)], 0, Team(), rng)

    def _modelled(self, net: DynamicNetwork) -> np.ndarray:
        return lifetimes(net)

    def _predict(self, net: DynamicNetwork) -> np.ndarray:
        return self._continued(net)[0]

    def _predict_proba(self, net: DynamicNetwork) -> np.ndarray:
        search: Search | None
        if self._is_training_data(net):
            labels = self._labels_for(net)
            search = _at_rest(net, labels)
        else:
            labels, search = self._continued(net)
        if search is None:
            return (labels[..., None] == np.arange(self.n_clusters_)).astype(float)
        proba = membership_proba(search, self.n_clusters_)[search.contacts.frame_of]
        proba[labels < 0] = 0
        return proba

    def _path_sampler(self) -> PathSampler:
        search = _at_rest(self._network, self.labels_)

        def draw(nodes: np.ndarray) -> np.ndarray:
            rng = np.random.default_rng(0)
            return draw_paths(search, nodes, 200, rng).swapaxes(1, 2)

        starts = np.unique(search.contacts.frame_of, return_index=True)[1]
        return PathSampler(starts, draw)

    def _label_proba(self) -> np.ndarray:
        search = _at_rest(self._network, self.labels_)
        return label_proba(search).T[search.contacts.frame_of]

    def _icl(self, net: DynamicNetwork, labels: np.ndarray) -> float:
        partition, value = _converged(net, labels, 1e-7)
        return value + partition.constant()

    def _cl_bic(self, net: DynamicNetwork, labels: np.ndarray) -> float:
        partition, value = _converged(net, labels, 1e-7)
        stays = Stays.of(partition.labels)
        value -= partition.log_prior(stays) + partition.waves(stays).gain
        value += partition.constant()
        degree, expected = partition.degree.T, partition.activity.T.astype(float)
        rates = degree.sum(axis=0) / np.maximum(expected.sum(axis=0), 1e-30)
        # Each node's activity; each frame's pace and mixing; and the repeats.
        complexity = block_complexity(degree, expected, rates) + 2 * len(degree)
        return cl_bic_value(value, complexity, count_dyads(net).sum())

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


def _read(net: DynamicNetwork, present: np.ndarray, team: Team) -> Contacts:
    if not net.n_edges:
        raise ValueError(
            "The network has no edges, so there are no groups to find. Check the "
            "window and the filters that made it."
        )
    return count_episodes(read_contacts(net, present, team), team)


def _at_rest(net: DynamicNetwork, labels: np.ndarray) -> Search:
    """Return a search that stands at (T, N) labels."""
    return Search(_converged(net, labels, 1e-3)[0], np.random.default_rng(0))


def _converged(
    net: DynamicNetwork, labels: np.ndarray, tolerance: float
) -> tuple[Partition, float]:
    """Fit the rates to (T, N) labels; return them, and the criterion less a constant.

    Labels outside a node's life are not read, and within it -1 is the cluster before.
    """
    team = Team()
    with single_threaded():
        contacts = _read(net, lifetimes(net), team)
        partition = Partition(contacts, team)
        by_frame = contacts.by_frame(carry_forward(labels))
        by_frame[contacts.alive() & (by_frame < 0)] = 0
        return partition, partition.converge(by_frame, tolerance)
