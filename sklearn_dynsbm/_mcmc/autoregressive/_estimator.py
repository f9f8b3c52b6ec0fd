"""The estimator: parameters in, results out in the user's nodes and times."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from ..._estimator._forecast import BlockForecast
from ..._estimator._placement import place
from ..._estimator._restarts import timed
from ..._estimator._simulate import draw_categories, network_from_keys
from ..._network import DynamicNetwork, reindex, stack_of
from ..._utils._limits import check_cluster_limit, check_dense_size
from ..._utils._parallel import Monitor
from ..._utils._validation import (
    RandomStateLike,
    as_generator,
    check_integer,
    check_option,
    check_pair,
    cluster_range,
)
from .._base import BaseSampler, stack_chains
from .._stages import Stages
from . import _criteria, _predict, _search
from ._chain import Problem, Run, align_runs, run_chains
from ._clock import Clock
from ._draws import PathPosterior, most_probable
from ._dynamics import Parameters, block_matrix, propagate
from ._simulate import draw_paths, draw_snapshots
from ._transitions import Transitions

# The lower end of a 95% credible interval, the median, and the upper end.
_QUANTILES = [0.025, 0.5, 0.975]
_MAX_CLUSTERS = 500
_N_PATH_DRAWS = 250


class AutoregressiveSBM(BaseSampler):
    """Find who changed cluster, and when, in continuous time.

    Each edge turns on and off as a Markov process, with a long-run probability and a
    rate of turnover for each cluster, and one pair more between clusters. A node may
    move to another cluster at any instant. Snapshots need not be evenly spaced. The
    posterior is sampled by reversible-jump Markov chain Monte Carlo.

    The network must be undirected, and any positive value is an edge. A node that the
    network marks absent is unobserved, and may change cluster meanwhile.

    Parameters
    ----------
    n_clusters : int or "auto", default="auto"
        The number of clusters, K, the absent one not counted. "auto" chooses by ICL.
    max_clusters : int, default=20
        The most that "auto" tries.
    absent_cluster : bool, default=False
        Add a cluster whose edge probability is fixed at zero, for nodes that are
        away. Their ties to other clusters are those between clusters.
    edge_proba_prior : pair of float, default=(1.0, 1.0)
        The Beta prior of each edge probability.
    edge_rate_prior : pair of float, default=(2.0, 1.0)
        Shape and rate of the Gamma prior of each edge rate. Priors measure time in
        median steps between snapshots, so the unit of the times changes nothing.
    switch_rate_prior : pair of float or "auto", default="auto"
        Shape and rate of the Gamma prior of the switch rate, in steps likewise.
        "auto" has shape 1 and expects one change per node from the first snapshot to
        the last, or in five steps if that is longer. The paper's is ``(1, 1)``.
    n_chains : int, default=4
        The number of chains.
    n_draws : int, default=500
        The draws kept from each chain.
    n_warmup : int, default=100
        The sweeps before the first draw, in which the proposals adapt.
    thin : int, default=1
        The sweeps per draw.
    n_jobs : int, optional
        The workers for searches and chains. The result does not depend on it.
    random_state : int, RandomState or Generator, optional
        The seed.
    verbose : int, default=0
        Show a progress bar if positive.

    Attributes
    ----------
    labels_ : ndarray of shape (T, N)
        The most probable cluster of each node at each snapshot, or -1 if it is absent.
        If that would leave fewer than an integer ``n_clusters``, an empty one gets its
        likeliest node.
    node_labels_ : ndarray of shape (N,)
        The cluster that each node is in longest.
    n_clusters_ : int
        The number of clusters in ``labels_``, the absent one included.
    absent_cluster_ : int or None
        The number of the absent cluster, if it is in ``labels_``.
    edge_proba_ : ndarray of shape (K + 1,)
        The posterior mean of pi, the long-run probability of an edge: within each
        cluster, and last between clusters.
    block_means_ : ndarray of shape (K, K)
        The same, as a matrix of clusters by clusters.
    edge_rate_ : ndarray of shape (K + 1,)
        The posterior mean of rho likewise, per ``time_unit_``. Edges appear at rate
        pi·rho and vanish at rate (1 - pi)·rho.
    switch_rate_ : float
        The posterior mean of lambda, a node's changes of cluster per ``time_unit_``.
    time_unit_ : str
        For dates, the longest of "day", "hour", "minute" and "second" that fits in
        the median step. For numbers, "time unit": whatever they count.
    change_points_ : DataFrame
        A row for each change in ``labels_``, in order of time: ``node``; ``time``,
        the posterior median; ``lower`` and ``upper``, its 95% credible interval, also
        as ``interval``; the clusters ``from`` and ``to``; and ``probability``, the
        share of draws that have the change.
    posterior_ : dict of ndarray of shape (n_chains, n_draws, ...)
        ``edge_proba``, ``edge_rate``, ``switch_rate``, ``n_changes`` and
        ``log_likelihood``, with clusters numbered as in ``labels_``.
    criteria_ : DataFrame
        Only with ``n_clusters="auto"``: the ``icl`` of each ``n_clusters`` tried.
    nodes_, times_ : pandas.Index
        The node ids and the snapshot times.
    converged_ : bool
        Whether the chains agree, by R-hat.
    n_iter_ : int
        The sweeps of each chain.
    restarts_ : DataFrame
        A row for each chain: its mean log-likelihood as ``criterion``, its ``seconds``,
        the ``n_clusters`` of the labels that it alone would give, and ``ari``, their
        adjusted Rand index with those of all chains together.

    References
    ----------
    Ludkin, Eckley and Neal (2018). Dynamic stochastic block models: parameter
    estimation and detection of changes in community structure. Statistics and
    Computing 28.

    Examples
    --------
    >>> from sklearn_dynsbm import AutoregressiveSBM
    >>> from sklearn_dynsbm.datasets import make_autoregressive_sbm
    >>> net, labels = make_autoregressive_sbm(40, 12, 2, random_state=0)
    >>> model = AutoregressiveSBM(n_clusters=2, random_state=0).fit(net)
    >>> model.edge_proba_.round(1)
    array([0.5, 0.5, 0.1])
    >>> model.change_points_.columns.tolist()
    ['node', 'time', 'lower', 'upper', 'interval', 'from', 'to', 'probability']
    >>> model.membership_proba([2.5, 7.25]).shape
    (2, 40, 2)
    """

    _supports_directed = False
    _has_lag = False

    def __init__(
        self,
        *,
        n_clusters: int | Literal["auto"] = "auto",
        max_clusters: int = 20,
        absent_cluster: bool = False,
        edge_proba_prior: tuple[float, float] = (1.0, 1.0),
        edge_rate_prior: tuple[float, float] = (2.0, 1.0),
        switch_rate_prior: tuple[float, float] | Literal["auto"] = "auto",
        n_chains: int = 4,
        n_draws: int = 500,
        n_warmup: int = 100,
        thin: int = 1,
        n_jobs: int | None = None,
        random_state: RandomStateLike = None,
        verbose: int = 0,
    ) -> None:
        self.n_clusters = n_clusters
        self.max_clusters = max_clusters
        self.absent_cluster = absent_cluster
        self.edge_proba_prior = edge_proba_prior
        self.edge_rate_prior = edge_rate_prior
        self.switch_rate_prior = switch_rate_prior
        self.n_chains = n_chains
        self.n_draws = n_draws
        self.n_warmup = n_warmup
        self.thin = thin
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def membership_proba(self, times: Any) -> np.ndarray:
        """Return the posterior probability of each cluster at any instants.

        Parameters
        ----------
        times : number, date, or array-like of them
            Of the same kind as ``times_``. Before the first snapshot and after the
            last, the probabilities fade to uniform at the switch rate.

        Returns
        -------
        ndarray of shape (len(times), N, K), or (N, K) for a single time
        """
        check_is_fitted(self)
        if np.ndim(times) == 0:
            return self.membership_proba([times])[0]
        steps = self._clock.read(times)
        shape = len(steps), *self._paths.initial.shape
        check_dense_size(shape, "membership_proba", "Ask for fewer times at once.")
        inside = np.clip(steps, 0, self._steps[-1])
        proba = _normalised(self._paths.tally(inside)[..., self._order])
        return propagate(proba, self._parameters, np.abs(steps - inside)[:, None, None])

    @property
    def block_means_(self) -> np.ndarray:
        """The long-run probability of an edge between two clusters, (K, K)."""
        return block_matrix(self.edge_proba_)

    def diagnostics(self) -> pd.DataFrame:
        table = super().diagnostics()
        table.attrs["time_unit"] = self.time_unit_
        return table

    def to_xarray(self) -> Any:
        dataset = super().to_xarray()
        for name in ("edge_rate", "switch_rate"):
            dataset[name].attrs["units"] = f"per {self.time_unit_}"
        dataset = dataset.assign_coords(block=self._block_names())
        return dataset.assign_attrs(time_unit=self.time_unit_)

    def _check_parameters(self) -> None:
        check_integer("n_clusters", self.n_clusters, auto=True)
        check_integer("max_clusters", self.max_clusters)
        check_option("absent_cluster", self.absent_cluster, (False, True))
        check_pair("edge_proba_prior", self.edge_proba_prior)
        check_pair("edge_rate_prior", self.edge_rate_prior)
        if isinstance(self.switch_rate_prior, str):
            check_option("switch_rate_prior", self.switch_rate_prior, ("auto",))
        else:
            check_pair("switch_rate_prior", self.switch_rate_prior)
        self._check_run_length()

    def _fit_with(self, net: DynamicNetwork, bar: Monitor) -> None:
        n_nodes = int(stack_of(net).present().any(axis=0).sum())
        auto = isinstance(self.n_clusters, str)
        _, most = cluster_range(
            "n_clusters", self.n_clusters, self.max_clusters, n_nodes
        )
        name = "max_clusters" if auto else "n_clusters"
        check_cluster_limit(name, most, _MAX_CLUSTERS, type(self).__name__)
        self._check_posterior_size(16 * (most + 4))
        rng = as_generator(self.random_state)
        stages = Stages(bar, rng, self.n_jobs)
        self._clock = Clock.of(net.times)
        self._steps = self._clock.to_steps(net.times)
        data = Transitions.of(net, self._steps)
        problem = Problem(data, self._priors(), most, bool(self.absent_cluster))

        known = None
        if auto:
            choose = partial(_search.choose_n_clusters, problem)
            ((values, known),) = stages.run(choose, 1, 0.2)
            problem = replace(problem, n_free=max(values, key=values.__getitem__))
            if most == self.max_clusters:
                self._warn_if_capped(problem.n_free, self.max_clusters)
        find = partial(_search.find_start, problem, known)
        starts = stages.run(find, _search.N_SEARCHES, 0.1)
        lengths = self.n_warmup, self.n_draws, self.thin
        starts = _search.share_out(starts, self.n_chains)
        sample = partial(timed, run_chains, problem, starts, lengths)
        chains = stages.run(sample, self.n_chains, 0.65 if auto else 0.85)
        self._seed = int(rng.integers(2**63))
        runs = align_runs([run for run, _ in chains], problem.n_free)
        self._summarise(runs, problem)
        own = (self._most_probable(run.tally, problem) for run in runs)
        self._set_chains(own, [seconds for _, seconds in chains], self.labels_)
        if auto:
            values[problem.n_free] = _criteria.icl(
                data, self.labels_, problem.n_clusters
            )
            self.criteria_ = pd.DataFrame({"icl": values}).rename_axis("n_clusters")

    def _priors(self) -> np.ndarray:
        switching: Any = self.switch_rate_prior
        if isinstance(switching, str):
            switching = 1.0, max(self._steps[-1], 5.0)
        priors = [self.edge_proba_prior, self.edge_rate_prior, switching]
        return np.array(priors, dtype=float)

    def _most_probable(self, tally: np.ndarray, problem: Problem) -> np.ndarray:
        required = 0 if isinstance(self.n_clusters, str) else problem.n_free
        return most_probable(tally, stack_of(self._network).present(), required)

    def _summarise(self, runs: list[Run], problem: Problem) -> None:
        tally = np.sum([run.tally for run in runs], axis=0)
        labels = self._most_probable(tally, problem)
        self._order = order = self._set_labels(labels)
        self._proba = _normalised(tally[..., order])
        names = {old: new for new, old in enumerate(order.tolist())}
        self.absent_cluster_ = names.get(problem.n_free)
        self.time_unit_ = self._clock.unit

        posterior = stack_chains([run.traces for run in runs])
        for name in ("edge_proba", "edge_rate"):
            posterior[name] = posterior[name][..., np.append(order, -1)]
        self._parameters = Parameters(
            *(posterior[name].mean(axis=(0, 1)) for name in Parameters._fields)
        )
        for name in ("edge_rate", "switch_rate"):
            posterior[name] /= self._clock.step_length
        self.edge_proba_ = self._parameters.edge_proba.copy()
        self.edge_rate_ = posterior["edge_rate"].mean(axis=(0, 1))
        self.switch_rate_ = float(posterior["switch_rate"].mean())

        draws = [draw for run in runs for draw in run.paths]
        self._paths = PathPosterior(draws, problem.n_clusters)
        node, source, target, proba, quantiles = self._paths.change_points(
            labels, self._steps, _QUANTILES
        )
        lower, time, upper = map(self._clock.to_times, quantiles.T)
        rank = np.array([names.get(old, -1) for old in range(problem.n_clusters)])
        columns = {
            "node": self.nodes_[node],
            "time": time,
            "lower": lower,
            "upper": upper,
            "interval": pd.IntervalIndex.from_arrays(lower, upper, closed="both"),
            "from": rank[source],
            "to": rank[target],
            "probability": proba,
        }
        table = pd.DataFrame(columns)
        self.change_points_ = table.sort_values(
            "time", kind="stable", ignore_index=True
        )
        self.change_points_.attrs["time_unit"] = self.time_unit_

        dims = {"edge_proba": ("block",), "edge_rate": ("block",)}
        self._set_posterior(posterior, dims, [run.moves for run in runs])

    def _block_names(self) -> list[str]:
        return [*map(str, range(self.n_clusters_)), "between"]

    def _scalar_traces(self) -> dict[str, np.ndarray]:
        by_block = {
            f"{name}[{block}]": self.posterior_[name][..., k]
            for name in ("edge_proba", "edge_rate")
            for k, block in enumerate(self._block_names())
        }
        return by_block | super()._scalar_traces()

    def _describe_clusters(self) -> dict[str, np.ndarray]:
        proba, rate = self.posterior_["edge_proba"], self.posterior_["edge_rate"]
        draws = {
            "edge_proba": proba[..., :-1],
            "edge_rate": rate[..., :-1],
            "between_edge_proba": proba[..., -1],
            "between_edge_rate": rate[..., -1],
            "switch_rate": self.posterior_["switch_rate"],
        }
        # Where no dyad bears on a parameter, its posterior is only the prior.
        sizes = np.array(
            [np.bincount(row[row >= 0], None, self.n_clusters_) for row in self.labels_]
        )
        within, lasts = sizes.max(axis=0) > 1, len(sizes) > 1
        between = np.count_nonzero(sizes, axis=1).max() > 1
        informed = within, within & lasts, between, between & lasts, lasts
        columns: dict[str, Any] = {}
        for (name, values), known in zip(draws.items(), informed, strict=True):
            values = np.where(known, values, np.nan)
            lower, _, upper = np.quantile(values, _QUANTILES, axis=(0, 1))
            columns[name] = values.mean(axis=(0, 1))
            columns |= {f"{name}_lower": lower, f"{name}_upper": upper}
        columns["time_unit"] = self.time_unit_
        return {name: np.full(self.n_clusters_, x) for name, x in columns.items()}

    def _block_parameters(self) -> dict[str, np.ndarray]:
        return {
            "Edge probability": self.block_means_,
            f"Edge rate per {self.time_unit_}": block_matrix(self.edge_rate_),
        }

    def _draw_paths(self, nodes: np.ndarray) -> np.ndarray:
        kept = slice(None, None, max(self._paths.n_draws // _N_PATH_DRAWS, 1))
        n_draws = len(range(self._paths.n_draws)[kept])
        rank = np.full(self._paths.initial.shape[1], -1, dtype=np.int16)
        rank[self._order] = np.arange(self.n_clusters_)
        draws = np.empty((n_draws, len(self._steps), len(nodes)), dtype=np.int16)
        for column, node in enumerate(nodes):
            draws[..., column] = rank[self._paths.labels_of(node, self._steps)[kept]]
        # A cluster that labels_ leaves out has no number, so labels_ stands in for it.
        labels = self.labels_[:, nodes].astype(np.int16)
        return np.where((draws < 0) | (labels < 0), labels, draws)

    def _check_partition(
        self, X: Any, labels: ArrayLike | None
    ) -> tuple[DynamicNetwork, np.ndarray]:
        net, checked = super()._check_partition(X, labels)
        if (checked[stack_of(net).present()] < 0).any():
            raise ValueError(
                "AutoregressiveSBM has no inactive state: use the label -1 only for a "
                "node that is marked absent."
            )
        return net, checked

    def _reads_ends_of_ties(self, net: DynamicNetwork) -> bool:
        return True

    def _icl(self, net: DynamicNetwork, labels: np.ndarray) -> float:
        return _criteria.icl(_index(net), labels, labels.max() + 1)

    def _cl_bic(self, net: DynamicNetwork, labels: np.ndarray) -> float:
        return _criteria.cl_bic(_index(net), labels)

    def _sample(
        self, n_snapshots: int, rng: np.random.Generator
    ) -> tuple[DynamicNetwork, np.ndarray]:
        times = self._clock.extended(self.times_, n_snapshots)
        steps = self._clock.to_steps(times)
        initial = draw_categories(rng, self._proba[0])
        paths = draw_paths(rng, initial, self._parameters, steps[-1])
        keys = draw_snapshots(rng, paths, self._parameters, steps)
        net = network_from_keys(
            keys, self.nodes_, directed=False, times=times, like=self._network
        )
        return net, paths.labels_at(steps)

    def _predict_proba(self, net: DynamicNetwork) -> np.ndarray:
        position, present = self._match_nodes(net), stack_of(net).present()[..., None]
        if self._is_training_data(net):
            return self._proba[:, position] * present
        # In the order of nodes_, the order of X's nodes does not touch the draws.
        order = np.argsort(position, kind="stable")
        net = reindex(net, net.nodes[order])
        data, prior, beliefs = self._follow(net)
        rng = np.random.default_rng(self._seed)
        if (position < 0).all():
            labels = _predict.place_strangers(data, self._parameters, rng)
        else:
            labels = np.array([belief.argmax(axis=1) for belief in beliefs])
        proba = _predict.smooth_memberships(data, self._parameters, prior, labels, rng)
        return proba[:, np.argsort(order)] * present

    def _forecasts(self, net: DynamicNetwork) -> Iterator[BlockForecast]:
        data, _, beliefs = self._follow(net)
        return _predict.forecasts(beliefs, self._parameters, data)

    def _follow(
        self, net: DynamicNetwork
    ) -> tuple[Transitions, np.ndarray, Iterator[np.ndarray]]:
        """Return new data, the prior of its first labels, and filtered memberships."""
        placement = place(net, self._network)
        shared = placement.shared
        if placement.timed:
            steps = self._clock.to_steps(net.times)
        else:
            # What is not shared goes on from what is, or else from the end.
            own, steps = Clock.of(net.times).to_steps(net.times), self._steps[shared]
            n = len(steps)
            shift = steps[-1] - own[n - 1] if n else self._steps[-1] + 1
            steps = np.append(steps, own[n:] + shift)
        position = self._match_nodes(net)
        known, learnt = position >= 0, self._proba[shared, position]
        nearest = np.abs(self._steps - steps[0]).argmin()
        gap = abs(steps[0] - self._steps[nearest])
        prior = propagate(self._proba[nearest, position], self._parameters, gap)
        prior[~known] = 1 / self.n_clusters_
        data = Transitions.of(net, np.round(steps - steps[0], 9))
        beliefs = _predict.filter_memberships(
            data, self._parameters, prior, learnt, known
        )
        return data, prior, beliefs


AutoregressiveSBM.diagnostics.__doc__ = BaseSampler.diagnostics.__doc__
AutoregressiveSBM.to_xarray.__doc__ = BaseSampler.to_xarray.__doc__


def _index(net: DynamicNetwork) -> Transitions:
    return Transitions.of(net, Clock.of(net.times).to_steps(net.times))


def _normalised(tally: np.ndarray) -> np.ndarray:
    """Turn counts into probabilities; uniform if all went to clusters left out."""
    tally = tally + (tally.sum(axis=-1, keepdims=True) == 0)
    return tally / tally.sum(axis=-1, keepdims=True)
