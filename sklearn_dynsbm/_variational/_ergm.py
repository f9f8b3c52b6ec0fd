"""The mixture of temporal exponential-family random graph models."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._estimator._criteria import count_dyads
from .._estimator._restarts import Restart, tabulate_restarts
from .._network import DynamicNetwork, stack_of
from .._utils._parallel import progress
from .._utils._validation import (
    RandomStateLike,
    as_generator,
    check_integer,
    check_option,
    check_positive,
    cluster_range,
    warn,
)
from ._covariates import COARSE, check_covariates
from ._edge_input import check_edge_covariates
from ._em import Mixture, Run
from ._evidence import Evidence
from ._fitted import FittedMixture, smooth, without_unseen
from ._mstep import COEF_LIMIT
from ._partition import CRITERIA, has_steps, judged_evidence
from ._search import Search
from ._selection import select
from ._terms import Terms

# A sample with this many times the data's edges, or non-edges, is of another network.
_DRIFT = 2.0
# So many dyads more or less can be chance, in a tiny network.
_FEW = 20


class TemporalERGMMixture(FittedMixture):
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
    terms : str, default="stability"
        What the parameters are the log-odds of. With "stability", that a dyad keeps
        its state (TERGM). With "density", that there is a tie, whatever came before;
        only this can fit a single snapshot. "density_stability" adds up the two. With
        "formation_persistence", that a tie forms, and that a tie lasts (STERGM).
        "auto" is that, or "density" if no two snapshots follow each other. Unlike
        "stability", it can describe a network of any density.
    covariates : list of str, optional
        Columns of the network's ``node_attributes``. Each adds a term to the log-odds
        of an edge: for a category, whether the two nodes share it; for a number, the
        absolute difference. Integers are numbers, unless their dtype is "category".
    edge_covariates : dict, optional
        Values of pairs by name, each of which adds a term to the log-odds of an edge.
        A DataFrame is matched by id, and a dense or sparse matrix follows the nodes of
        the training network. A DynamicNetwork is matched by id and by time, unless it
        has one snapshot. Past its last time, forecasts and samples keep its last
        values. The cost follows the values that are not zero.
    criterion : {"icl", "cl_bic", "modified_icl"}, default="icl"
        What "auto" optimises. The last two charge nothing for memberships, and are
        meant for ``tempered=True``.
    tempered : bool, default=False
        Count the memberships' prior and entropy once per transition, as the paper's
        bound does, and not once in all. It blurs clusters that differ little,
        and biases the estimates, so their standard errors are NaN.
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
        Each node's most probable cluster, the same in every snapshot; -1 where the
        node is absent.
    node_labels_ : ndarray of shape (N,)
        Each node's cluster, or -1 if it is never present.
    n_clusters_ : int
        The number of clusters.
    coef_ : ndarray of shape (K, n_terms)
        The parameters (θ), between -15 and 15. Columns follow the name of ``terms``.
    coef_se_ : ndarray of shape (K, n_terms)
        Their standard errors, which allow for doubt about the memberships.
    covariate_coef_, covariate_coef_se_ : ndarray of shape (n_covariates,)
        The covariates' coefficients (β), per unit for a number, and their errors:
        those of ``covariates``, and then those of ``edge_covariates``.
    block_means_ : ndarray of shape (K, K)
        The probability of an edge, with ``terms="density"`` and no covariates.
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
    restarts_ : DataFrame
        A row for each start with the chosen number of clusters: its lower bound as
        ``criterion``, its ``n_clusters`` and ``seconds``, and ``ari``, its adjusted
        Rand index with the best one. That one's row is of the final fit, whose bound
        is higher for the improvements, or lower if empty clusters had to be filled.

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
        covariates: Sequence[Any] | None = None,
        edge_covariates: Mapping[str, Any] | None = None,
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
        self.covariates = covariates
        self.edge_covariates = edge_covariates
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
            return partition.modified_icl(self._params)
        net, checked = self._check_partition(X, labels)
        return self._partition(net, checked, checked.max() + 1).modified_icl(None)

    @property
    def coef_se_(self) -> np.ndarray:
        """The standard errors of ``coef_``."""
        return self._errors()[: self.coef_.size].reshape(self.coef_.shape)

    @property
    def covariate_coef_(self) -> np.ndarray:
        """The coefficient of each of ``covariates``, then of ``edge_covariates``."""
        check_is_fitted(self)
        return self._beta / [each.unit or 1 for each in self._all_covariates]

    @property
    def covariate_coef_se_(self) -> np.ndarray:
        """The standard errors of ``covariate_coef_``."""
        units = [each.unit or 1 for each in self._all_covariates]
        return self._errors()[self.coef_.size :] / units

    @property
    def block_means_(self) -> np.ndarray:
        """The probability of an edge between two clusters, where it is only one."""
        check_is_fitted(self)
        if self._terms.has_lag or self._all_covariates:
            raise AttributeError(
                'block_means_ needs terms="density" and no covariates. Here an edge '
                "depends on more than the two clusters: use forecast() or coef_."
            )
        return self._terms.edge_proba(self.coef_)[0]

    @property
    def _has_lag(self) -> bool:  # type: ignore[override]
        return Terms.named(self.terms).has_lag

    def _check_parameters(self) -> None:
        check_integer("n_clusters", self.n_clusters, auto=True)
        for name in ("max_clusters", "n_init", "max_iter"):
            check_integer(name, getattr(self, name))
        Terms.named(self.terms)
        check_covariates(self.covariates)
        check_edge_covariates(self.edge_covariates)
        check_option("criterion", self.criterion, CRITERIA)
        check_option("tempered", self.tempered, (False, True))
        check_positive("tol", self.tol)

    def _fit(self, net: DynamicNetwork) -> None:
        self._fitted_covariates = self._covariates(net)
        still = self.terms == "auto" and not has_steps(net)
        self._fitted_terms = Terms.named("density" if still else self.terms)
        self._check_transitions(net)
        self._fitted_edge_covariates = self._read_edge_covariates(net)
        seen, net = without_unseen(net)
        fewest, most = cluster_range(
            "n_clusters", self.n_clusters, self.max_clusters, net.shape[1]
        )
        self._fitted_tempered = bool(self.tempered)
        self._cache: dict[str, Any] = {}
        evidence = self._evidence(net)
        run = self._search(net, evidence, range(fewest, most + 1))

        labels = np.full(len(seen), -1)
        labels[seen] = run.labels
        order = self._set_labels(np.where(self._modelled(self._network), labels, -1))
        fitted = Mixture(evidence, run.resp[:, order], 1.0, run.params)
        fitted.params[:] = fitted.reordered(run.params, order)
        self.coef_, self._beta = fitted.coef.copy(), fitted.beta.copy()
        self.weights_ = fitted.mass / fitted.mass.sum()
        self._resp = self._with_unseen(fitted.resp)
        self.lower_bound_, self.lower_bounds_ = run.bounds[-1], np.array(run.bounds)
        self._forecast_proba, self._forecast_beta = smooth(fitted)
        self._set_convergence(run.converged, len(run.bounds), "Raise max_iter or tol.")
        if self._terms.names == ("stability",) and not self._all_covariates:
            self._warn_of_drift()
        self._warn_of_far_origin()

    def _warn_of_far_origin(self) -> None:
        """Warn if ``coef_`` may lack the room to offset the edge covariates."""
        covariates = self._fitted_edge_covariates
        slopes = self.covariate_coef_[len(self._fitted_covariates) :]
        offsets = slopes * [each.centre for each in covariates]
        if abs(offsets.sum()) > COEF_LIMIT:
            farthest = covariates[abs(offsets).argmax()]
            warn(
                f"The edge covariate {farthest.title!r} lies far from zero for its "
                f"spread, and coef_, which is kept within ±{COEF_LIMIT:g}, may not "
                f"make up for that. Subtract its usual value, {farthest.centre:g}."
            )

    def _warn_of_drift(self) -> None:
        """Warn if the fitted process leaves the data's density within their span."""
        stack = stack_of(self._network)
        sizes, dyads = stack.sizes() / (2 - stack.directed), count_dyads(self._network)
        seen = sizes[1:].sum() / dyads[1:].sum()
        drawn = self._expected_density(len(sizes))[1:].mean()
        rarer = min(seen, 1 - seen) + _FEW / dyads[1:].sum()
        if abs(drawn - seen) > (_DRIFT - 1) * rarer:
            warn(
                f'terms="stability" cannot hold this network at its density of '
                f"{seen:.2g}. Ties form as readily as they end, so forecasts and "
                'samples drift towards 0.5. Use terms="auto".'
            )

    def _search(
        self, net: DynamicNetwork, evidence: Evidence, candidates: range
    ) -> Run:
        """Fit each candidate number of clusters, record them, and return the best."""
        rng, auto = as_generator(self.random_state), isinstance(self.n_clusters, str)
        rough = judged = evidence
        if len(evidence.kinds.features) > COARSE:
            rough = self._evidence(net, COARSE)
        if not self._terms.has_lag:
            judged = judged_evidence(net, self._terms, evidence.kinds)
        temperature = self._temperature(net)
        search = Search(evidence, rough, temperature, self.tol, self.max_iter)
        restarts: dict[int, list[Restart]] = {}

        def fit(n_clusters: int, report: Callable[[float], None]) -> Run:
            search.check_size(n_clusters)
            run, restarts[n_clusters] = search.best_run(
                n_clusters, self.n_init, rng, self.n_jobs, report, fill=not auto
            )
            return run

        with progress(self.verbose, type(self).__name__) as monitor:
            best, self.criteria_ = select(
                fit, candidates, net, judged, self.criterion, monitor
            )
        self._restarts = tabulate_restarts(restarts[len(best.sizes)], best.labels)
        if auto and self.max_clusters < net.shape[1]:
            self._warn_if_capped(len(best.sizes), self.max_clusters)
        return best
