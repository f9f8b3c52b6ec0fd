"""The mixture of temporal exponential-family random graph models."""

from collections.abc import Iterator
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit

from .._estimator._fixed import FixedMemberships
from .._estimator._forecast import BlockForecast
from .._estimator._simulate import draw_steps, network_from_keys
from .._network import DynamicNetwork, stack_of
from .._utils._validation import (
    RandomStateLike,
    as_generator,
    check_integer,
    check_option,
    check_positive,
    cluster_range,
)
from ._em import Mixture, Run, infer_memberships
from ._evidence import gather_evidence
from ._partition import CRITERIA, Partition
from ._search import Search
from ._terms import Terms
from ._uncertainty import smoothed_edge_proba, standard_errors

# The automatic choice stops this many clusters past the best number so far.
_PATIENCE = 3


class TemporalERGMMixture(FixedMemberships):
    """Cluster nodes by how their ties form and persist.

    Each node belongs to one cluster for good, and each cluster has a parameter for
    each term. Given the snapshot before, dyads are independent, and their log-odds
    are the sum of the two nodes' parameters. Clusters therefore gather nodes that
    behave alike, whether or not they are tied to each other.

    Parameters
    ----------
    n_clusters : int or "auto", default="auto"
        The number of clusters, or "auto" to choose it by ``criterion``.
    max_clusters : int, default=20
        The most clusters that "auto" tries. It stops sooner, three past the best.
    terms : {"stability", "formation_persistence", "density"}, default="stability"
        What the parameters are the log-odds of: that a dyad keeps its state (TERGM);
        that a tie forms, and that a tie lasts (STERGM); or that there is a tie,
        whatever came before. Only "density" can fit a single snapshot.
    criterion : {"icl", "cl_bic", "modified_icl"}, default="icl"
        What "auto" optimises. The last two charge nothing for memberships, and are
        meant for ``tempered=True``.
    tempered : bool, default=False
        Count the memberships' prior and entropy once per transition, as the paper's
        bound does, and not once in all. It blurs clusters that differ little.
    n_init : int, default=5
        The number of starts for each number of clusters. The best one is then
        improved by splitting and merging clusters.
    max_iter : int, default=1000
        The most EM iterations in a run.
    tol : float, default=1e-8
        A run has converged when three iterations raise the bound by less than this
        per node.
    n_jobs : int, optional
        The number of joblib workers that share the starts.
    random_state : int, RandomState or Generator, optional
        The seed of the starts.
    verbose : int, default=0
        Whether to show a progress bar.

    Attributes
    ----------
    labels_ : ndarray of shape (T, N)
        Each node's most probable cluster, the same in every snapshot.
    node_labels_ : ndarray of shape (N,)
        One row of ``labels_``.
    n_clusters_ : int
        The number of clusters.
    coef_ : ndarray of shape (K, n_terms)
        The parameters (θ), between -15 and 15. With two terms, formation is first.
    weights_ : ndarray of shape (K,)
        The mixing proportions (π).
    lower_bound_ : float
        The variational lower bound on the log-likelihood.
    lower_bounds_ : ndarray of shape (n_iterations,)
        The bound after each iteration of the best run.
    criteria_ : DataFrame
        The three criteria, for each number of clusters that was tried.
    nodes_, times_ : Index
        The node ids and snapshot times of the training network.
    converged_ : bool
        Whether the best run converged.
    n_iter_ : int
        Its number of iterations.

    References
    ----------
    Lee, K. H., Xue, L. and Hunter, D. R. (2020). Model-based clustering of
    time-evolving networks through temporal exponential-family random graph models.
    Journal of Multivariate Analysis 175.

    Examples
    --------
    >>> from sklearn_dynsbm import TemporalERGMMixture
    >>> from sklearn_dynsbm.datasets import make_ergm_mixture
    >>> net, labels = make_ergm_mixture(coef=[-1, 0, 1], random_state=0)
    >>> model = TemporalERGMMixture(random_state=0).fit(net)
    >>> model.n_clusters_
    3
    >>> sorted(round(value) for value in model.coef_[:, 0])
    [-1, 0, 1]
    """

    def __init__(
        self,
        *,
        n_clusters: int | str = "auto",
        max_clusters: int = 20,
        terms: str = "stability",
        criterion: str = "icl",
        tempered: bool = False,
        n_init: int = 5,
        max_iter: int = 1000,
        tol: float = 1e-8,
        n_jobs: int | None = None,
        random_state: RandomStateLike = None,
        verbose: int = 0,
    ) -> None:
        self.n_clusters = n_clusters
        self.max_clusters = max_clusters
        self.terms = terms
        self.criterion = criterion
        self.tempered = tempered
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def modified_icl(self, X: Any, labels: ArrayLike | None = None) -> float:
        """Return the modified ICL of Lee, Xue and Hunter (eq. 13).

        It is the log-likelihood given the labels, less the logarithm of the number of
        dyads modelled for each parameter. Higher is better.

        Parameters
        ----------
        X : DynamicNetwork or snapshots
            The network.
        labels : array-like of shape (T, N) or (N,), optional
            A partition, valued at the parameters that suit it best. By default
            ``predict(X)``, valued at ``coef_``.

        Returns
        -------
        float
        """
        if labels is None:
            net = self._check_fitted_input(X)
            partition = self._partition(net, self._labels_for(net), self.n_clusters_)
            return partition.modified_icl(self.coef_)
        net, checked = self._check_partition(X, labels)
        partition = self._partition(net, checked, checked.max() + 1)
        return partition.modified_icl(partition.best_coef())

    @property
    def _terms(self) -> Terms:
        # After set_params, the fitted parameters still belong to the fitted terms.
        return vars(self).get("_fitted_terms") or Terms.named(self.terms)

    @property
    def _has_lag(self) -> bool:  # type: ignore[override]
        return Terms.named(self.terms).has_lag

    def _check_parameters(self) -> None:
        check_integer("n_clusters", self.n_clusters, auto=True)
        for name in ("max_clusters", "n_init", "max_iter"):
            check_integer(name, getattr(self, name))
        Terms.named(self.terms)
        check_option("criterion", self.criterion, CRITERIA)
        check_option("tempered", self.tempered, (False, True))
        check_positive("tol", self.tol)

    def _check_transitions(self, net: DynamicNetwork) -> None:
        if self._terms.has_lag and len(net) < 2:
            raise ValueError(
                f"terms={self.terms!r} models change, which takes at least two "
                'snapshots, but X has one. Use terms="density".'
            )

    def _fit(self, net: DynamicNetwork) -> None:
        self._check_transitions(net)
        terms = self._fitted_terms = self._terms
        self._fitted_tempered = bool(self.tempered)
        evidence = gather_evidence(net, terms)
        search = Search(evidence, self._temperature(net), self.tol, self.max_iter)
        run = self._select(net, search)

        order = self._set_labels(run.labels)
        fitted = Mixture(evidence, run.resp[:, order], 1.0, run.coef[order])
        self._resp = fitted.resp
        self.coef_ = fitted.coef
        self.weights_ = fitted.mass / fitted.mass.sum()
        self.lower_bound_, self.lower_bounds_ = run.bounds[-1], np.array(run.bounds)
        self._standard_errors = standard_errors(fitted)
        self._forecast_proba = smoothed_edge_proba(fitted, terms)
        self._set_convergence(run.converged, len(run.bounds), "Raise max_iter or tol.")

    def _select(self, net: DynamicNetwork, search: Search) -> Run:
        """Fit each candidate number of clusters, set criteria_, return the best."""
        rng, n_nodes = as_generator(self.random_state), net.shape[1]
        auto = isinstance(self.n_clusters, str)
        fewest, most = cluster_range(
            "n_clusters", self.n_clusters, self.max_clusters, n_nodes
        )
        rows, best, best_value = {}, None, -np.inf
        for k in range(fewest, most + 1):
            run = search.best_run(k, self.n_init, rng, self.n_jobs, self.verbose)
            if not auto:
                run = search.fill_empty_clusters(run)
            rows[k] = Partition(net, self._terms, run.labels, k).criteria(run.coef)
            value = CRITERIA[self.criterion] * rows[k][self.criterion]
            if best is None or (value > best_value and run.sizes.all()):
                best, best_value = run, value
            if k == len(best.coef) + _PATIENCE:
                break
        assert best is not None
        index = pd.Index(list(rows), name="n_clusters")
        self.criteria_ = pd.DataFrame(list(rows.values()), index)
        if auto and self.max_clusters < n_nodes:
            self._warn_if_capped(len(best.coef), self.max_clusters)
        return best

    def _temperature(self, net: DynamicNetwork) -> int:
        return max(1, len(net) - self._terms.has_lag) if self._fitted_tempered else 1

    def _learnt_memberships(self, net: DynamicNetwork) -> np.ndarray:
        """Return the (N, K) responsibilities from ``fit``; the prior for new nodes."""
        return np.vstack([self._resp, self.weights_])[self._match_nodes(net)]

    def _infer(self, net: DynamicNetwork, keep_known: bool) -> np.ndarray:
        """Return (N, K) responsibilities from the edges of ``net``."""
        resp = self._learnt_memberships(net)
        evidence = gather_evidence(net, self._terms)
        if not evidence.n_draws:
            return resp
        mixture = Mixture(evidence, resp, self._temperature(net), self.coef_)
        mixture.pinned[:] = keep_known & (self._match_nodes(net) >= 0)
        return infer_memberships(mixture, self.weights_, self.tol, self.max_iter)

    def _node_proba(self, net: DynamicNetwork) -> np.ndarray:
        if self._is_training_data(net):
            return self._learnt_memberships(net)
        return self._infer(net, keep_known=False)

    def _partition(
        self, net: DynamicNetwork, labels: np.ndarray, n_clusters: int
    ) -> Partition:
        self._check_transitions(net)
        return Partition(net, self._terms, labels[0], n_clusters)

    def _icl(self, net: DynamicNetwork, labels: np.ndarray) -> float:
        return self._partition(net, labels, labels.max() + 1).icl()

    def _cl_bic(self, net: DynamicNetwork, labels: np.ndarray) -> float:
        return self._partition(net, labels, self.n_clusters_).cl_bic(self.coef_)

    def _forecasts(self, net: DynamicNetwork) -> Iterator[BlockForecast]:
        # One more class holds the new nodes until there are edges to place them by.
        shares = np.vstack([np.eye(self.n_clusters_), self.weights_])
        proba = shares @ self._forecast_proba @ shares.T
        position = self._match_nodes(net)
        new = position < 0
        classes = np.where(new, self.n_clusters_, self.node_labels_[position])
        due = 1 + self._terms.has_lag
        for n_seen in range(1, len(net) + 1):
            if n_seen == due and new.any():
                placed = self._infer(net[:n_seen], keep_known=True).argmax(axis=1)
                classes = np.where(new, placed, classes)
                # Placing them ever more rarely keeps the cost linear in snapshots.
                due += 1 + due // 8
            yield BlockForecast(classes, proba)

    def _sample(
        self, n_snapshots: int, rng: np.random.Generator
    ) -> tuple[DynamicNetwork, np.ndarray]:
        labels, directed = self.node_labels_, self._network.directed
        step = BlockForecast(labels, self._terms.edge_proba(self.coef_))
        # The model conditions on a first snapshot, so it has none of its own to draw.
        keys = [stack_of(self._network).keys(0)] if self._terms.has_lag else []
        steps = repeat(step, n_snapshots - len(keys))
        keys += draw_steps(rng, steps, directed, *keys)
        net = network_from_keys(keys, self.nodes_, directed=directed)
        return net, np.tile(labels, (n_snapshots, 1))

    def _describe_clusters(self) -> dict[str, np.ndarray]:
        columns = {"weight": self.weights_}
        for p, name in enumerate(self._terms.names):
            columns[name] = self.coef_[:, p]
            columns[f"{name}_se"] = self._standard_errors[:, p]
        if "persistence" in columns:
            columns["mean_duration"] = 1 + np.exp(2 * columns["persistence"])
        return columns

    def _block_parameters(self) -> dict[str, np.ndarray]:
        return {
            f"{name.capitalize()} probability": expit(np.add.outer(coef, coef))
            for name, coef in zip(self._terms.names, self.coef_.T, strict=True)
        }
