"""The mixture of temporal exponential-family random graph models."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit
from sklearn.utils.validation import check_is_fitted

from .._estimator._fixed import FixedMemberships
from .._estimator._forecast import Forecast
from .._estimator._simulate import network_from_keys
from .._network import DynamicNetwork, reindex, stack_of
from .._utils._parallel import progress
from .._utils._validation import (
    RandomStateLike,
    as_generator,
    check_integer,
    check_option,
    check_positive,
    cluster_range,
)
from ._census import Census
from ._covariates import (
    COARSE,
    FINE,
    Covariate,
    DyadKinds,
    check_covariates,
    define_covariates,
    read_attributes,
    sort_dyads,
)
from ._describe import degrees_and_triangles
from ._em import Mixture, Run, infer_memberships
from ._evidence import Evidence, gather_evidence
from ._forecast import Step, edge_table, with_arrivals
from ._pairs import Pools
from ._partition import CRITERIA, Partition, has_steps, judged_evidence
from ._search import Search
from ._selection import select
from ._terms import Terms
from ._uncertainty import Posterior, Smoothed, conditional_variances, sample_posterior

_DENSITY = Terms.named("density")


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
    terms : str, default="stability"
        What the parameters are the log-odds of. With "stability", that a dyad keeps
        its state (TERGM). With "density", that there is a tie, whatever came before;
        only this can fit a single snapshot. "density_stability" adds up the two. With
        "formation_persistence", that a tie forms, and that a tie lasts (STERGM).
    covariates : list of str, optional
        Columns of the network's ``node_attributes``. Each adds a term to the log-odds
        of an edge: for a category, whether the two nodes share it; for a number, the
        absolute difference. Integers are numbers, unless their dtype is "category".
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
        The covariates' coefficients (β), per unit for a number, and their errors.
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

    _supports_absent = True
    _fitted_covariates: tuple[Covariate, ...] = ()
    # The covariates' coefficients, each per its own unit, as fitted and as smoothed.
    _beta = _forecast_beta = np.empty(0)

    def __init__(
        self,
        *,
        n_clusters: int | str = "auto",
        max_clusters: int = 20,
        terms: str = "stability",
        covariates: Sequence[Any] | None = None,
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
        """The coefficient of each covariate, in the order of ``covariates``."""
        check_is_fitted(self)
        return self._beta / [each.unit or 1 for each in self._fitted_covariates]

    @property
    def covariate_coef_se_(self) -> np.ndarray:
        """The standard errors of ``covariate_coef_``."""
        units = [each.unit or 1 for each in self._fitted_covariates]
        return self._errors()[self.coef_.size :] / units

    @property
    def block_means_(self) -> np.ndarray:
        """The probability of an edge between two clusters, where it is only one."""
        check_is_fitted(self)
        if self._terms.has_lag or self._fitted_covariates:
            raise AttributeError(
                'block_means_ needs terms="density" and no covariates. Here an edge '
                "depends on more than the two clusters: use forecast() or coef_."
            )
        return self._terms.edge_proba(self.coef_)[0]

    @property
    def _params(self) -> np.ndarray:
        return np.append(self.coef_, self._beta)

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
        check_covariates(self.covariates)
        check_option("criterion", self.criterion, CRITERIA)
        check_option("tempered", self.tempered, (False, True))
        check_positive("tol", self.tol)

    def _check_transitions(self, net: DynamicNetwork) -> None:
        if self._terms.has_lag and not has_steps(net):
            raise ValueError(
                f"terms={self.terms!r} models change, which takes at least two "
                "snapshots in a row with the same two nodes present, and X has none. "
                'Use terms="density".'
            )
        if stack_of(net).present().sum(axis=1).max() < 2:
            raise ValueError("No snapshot has two nodes present. Check X.active.")

    def _fit(self, net: DynamicNetwork) -> None:
        self._check_transitions(net)
        seen, net = _without_unseen(net)
        fewest, most = cluster_range(
            "n_clusters", self.n_clusters, self.max_clusters, net.shape[1]
        )
        self._fitted_covariates = self._covariates(net)
        self._fitted_terms, self._fitted_tempered = self._terms, bool(self.tempered)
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
        self._forecast_proba, self._forecast_beta = _smooth(fitted)
        self._set_convergence(run.converged, len(run.bounds), "Raise max_iter or tol.")

    def _search(
        self, net: DynamicNetwork, evidence: Evidence, candidates: range
    ) -> Run:
        """Fit each candidate number of clusters, set criteria_, return the best."""
        rng, auto = as_generator(self.random_state), isinstance(self.n_clusters, str)
        rough = judged = evidence
        if len(evidence.kinds.features) > COARSE:
            rough = self._evidence(net, COARSE)
        if not self._terms.has_lag:
            judged = judged_evidence(net, self._terms, evidence.kinds)
        temperature = self._temperature(net)
        search = Search(evidence, rough, temperature, self.tol, self.max_iter)

        def fit(n_clusters: int, report: Callable[[float], None]) -> Run:
            search.check_size(n_clusters)
            run = search.best_run(n_clusters, self.n_init, rng, self.n_jobs, report)
            return run if auto else search.fill_empty_clusters(run)

        with progress(self.verbose, type(self).__name__) as monitor:
            best, self.criteria_ = select(
                fit, candidates, net, judged, self.criterion, monitor
            )
        if auto and self.max_clusters < net.shape[1]:
            self._warn_if_capped(len(best.sizes), self.max_clusters)
        return best

    def _temperature(self, net: DynamicNetwork) -> int:
        return max(1, len(net) - self._terms.has_lag) if self._fitted_tempered else 1

    def _covariates(self, net: DynamicNetwork) -> tuple[Covariate, ...]:
        if hasattr(self, "_fitted_terms"):
            return self._fitted_covariates
        return define_covariates(
            read_attributes(net, check_covariates(self.covariates))
        )

    def _kinds(self, net: DynamicNetwork, levels: int = FINE) -> DyadKinds:
        covariates, train = self._covariates(net), vars(self).get("_network")
        attributes = read_attributes(net, [each.name for each in covariates], train)
        return sort_dyads(attributes, covariates, levels)

    def _evidence(self, net: DynamicNetwork, levels: int = FINE) -> Evidence:
        return gather_evidence(net, self._terms, self._kinds(net, levels))

    def _once(self, compute: Callable[[], Any]) -> Any:
        """Return a result that follows from the fit, computed when first asked for."""
        check_is_fitted(self)
        cache = self.__dict__.setdefault("_cache", {})
        if compute.__name__ not in cache:
            cache[compute.__name__] = compute()
        return cache[compute.__name__]

    def _fitted_mixture(self, levels: int = FINE) -> Mixture:
        seen, net = _without_unseen(self._network)
        return Mixture(self._evidence(net, levels), self._resp[seen], 1.0, self._params)

    def _with_unseen(self, resp: np.ndarray) -> np.ndarray:
        """Add a row with the prior for each training node that is never present."""
        full = np.tile(self.weights_, (len(self.nodes_), 1))
        full[self.node_labels_ >= 0] = resp
        return full

    def _posterior(self) -> Posterior:
        def posterior() -> Posterior:
            if self._fitted_tempered:
                unknown = np.full(len(self._params), np.nan)
                return Posterior(
                    self._resp, unknown, self._params[None], self.weights_[None]
                )
            found = sample_posterior(self._fitted_mixture(COARSE))
            return found._replace(proba=self._with_unseen(found.proba))

        return self._once(posterior)

    def _errors(self) -> np.ndarray:
        def errors() -> np.ndarray:
            variances = conditional_variances(self._fitted_mixture())
            return np.sqrt(variances + self._posterior().drift)

        return self._once(errors).copy()

    def _by_id(self, net: DynamicNetwork, learnt: np.ndarray) -> np.ndarray:
        """Return the (N, K) rows of the training nodes; the prior for new ones."""
        return np.vstack([learnt, self.weights_])[self._match_nodes(net)]

    def _node_proba(self, net: DynamicNetwork) -> np.ndarray:
        posterior = self._posterior()
        learnt = self._by_id(net, posterior.proba)
        if self._is_training_data(net):
            return learnt
        evidence = self._evidence(net, COARSE)
        if not evidence.n_dyads:
            return learnt
        mixture = Mixture(evidence, learnt, self._temperature(net))
        total = np.zeros(learnt.shape)
        for mixture.params[:], weights in zip(
            posterior.params, posterior.weights, strict=True
        ):
            total += infer_memberships(mixture, weights, self.tol, self.max_iter)
        informed = evidence.transitions.sum(axis=(1, 2))[:, None] > 0
        return np.where(informed, total / len(posterior.params), learnt)

    def _partition(
        self, net: DynamicNetwork, labels: np.ndarray, n_clusters: int
    ) -> Partition:
        self._check_transitions(net)
        evidence = judged_evidence(net, self._terms, self._kinds(net))
        return Partition(net, evidence, labels.max(axis=0), n_clusters)

    def _icl(self, net: DynamicNetwork, labels: np.ndarray) -> float:
        return self._partition(net, labels, labels.max() + 1).icl()

    def _cl_bic(self, net: DynamicNetwork, labels: np.ndarray) -> float:
        return self._partition(net, labels, self.n_clusters_).cl_bic(self._params)

    def _steps(
        self, net: DynamicNetwork, proba: np.ndarray, beta: np.ndarray
    ) -> Callable[[np.ndarray, np.ndarray], Step]:
        """Return a function of the nodes' clusters and of who was present before.

        A dyad that was not observed before gets the density between its clusters.
        """

        def densities() -> tuple[np.ndarray, np.ndarray]:
            seen, train = _without_unseen(self._network)
            evidence = gather_evidence(train, _DENSITY, self._kinds(train))
            return _smooth(Mixture(evidence, self._resp[seen], 1.0))

        kinds, shift = self._kinds(net), 0
        table = edge_table(proba, beta, self.weights_, kinds)
        if self._terms.has_lag and not stack_of(net).present().all():
            density, slopes = self._once(densities)
            fresh = edge_table(density, slopes, self.weights_, kinds)
            shift, table = table.shape[-1], with_arrivals(table, fresh)
        census = Census(kinds, Pools.of(kinds), table.shape[-1], net.directed)
        return lambda labels, present: Step(
            census, np.where(labels < 0, -1, labels + shift * ~present), table
        )

    def _place(self, net: DynamicNetwork, labels: np.ndarray) -> np.ndarray:
        """Give a cluster to each node of cluster K, unknown, that ``net`` tells of."""
        evidence, known = self._evidence(net, COARSE), labels < self.n_clusters_
        if not evidence.n_dyads:
            return labels
        resp = self._by_id(net, self._resp)
        mixture = Mixture(evidence, resp, self._temperature(net), self._params)
        mixture.pinned[:] = known
        resp = infer_memberships(mixture, self.weights_, self.tol, self.max_iter)
        informed = evidence.transitions.any(axis=(1, 2))
        return np.where(informed & ~known, resp.argmax(axis=1), labels)

    def _forecasts(self, net: DynamicNetwork) -> Iterator[Forecast]:
        step = self._steps(net, self._forecast_proba, self._forecast_beta)
        learnt = np.append(self.node_labels_, -1)[self._match_nodes(net)]
        # One more cluster holds the new nodes until there are edges to place them by.
        labels = learnt = np.where(learnt < 0, self.n_clusters_, learnt)
        due = 1 + self._terms.has_lag
        for n_seen, present in enumerate(stack_of(net).present(), 1):
            if n_seen == due and learnt.max() == self.n_clusters_:
                labels = self._place(net[:n_seen], learnt)
                # Placing them ever more rarely keeps the cost linear in snapshots.
                due += 1 + due // 8
            yield step(labels, present)

    def _sample(
        self, n_snapshots: int, rng: np.random.Generator
    ) -> tuple[DynamicNetwork, np.ndarray]:
        train, labels = self._network, np.tile(self.node_labels_, (n_snapshots, 1))
        step = self._steps(train, self._terms.edge_proba(self.coef_), self._beta)
        keys = [np.empty(0, dtype=np.int64)]
        if self._terms.has_lag:
            # The model conditions on a first snapshot, so it has none of its own to
            # draw. Only the dyads that were not observed in it are drawn.
            first, present = stack_of(train).keys(0), stack_of(train).present()[0]
            if not present.all():
                drawn = step(labels[0], present).draw(rng, keys[0])
                observed = present[np.array(np.divmod(drawn, len(present)))].all(axis=0)
                first = np.union1d(first, drawn[~observed])
            keys.append(first)
        while len(keys) <= n_snapshots:
            keys.append(step(labels[0], labels[0] >= 0).draw(rng, keys[-1]))
        active = labels >= 0 if labels.min() < 0 else None
        net = network_from_keys(
            keys[1:], self.nodes_, directed=train.directed, active=active, like=train
        )
        return net, labels

    def _describe_clusters(self) -> dict[str, np.ndarray]:
        def statistics() -> np.ndarray:
            return degrees_and_triangles(self._network)

        def transitions() -> np.ndarray:
            return self._evidence(self._network).transitions

        members = self.node_labels_ == np.arange(self.n_clusters_)[:, None]
        change = self._terms.change
        # Whether a cluster has dyads that were empty before, and dyads that were tied.
        has_state = members @ self._once(transitions).sum(axis=2) > 0
        informed = has_state @ (change != 0)
        coef, errors = np.where(informed, [self.coef_, self.coef_se_], np.nan)
        columns = {"weight": self.weights_}
        for p, name in enumerate(self._terms.names):
            columns[name], columns[f"{name}_se"] = coef[:, p], errors[:, p]
        if self._terms.needs_exposure:
            durations = 1 + np.exp(2 * self.coef_ @ change[1])
            columns["mean_duration"] = np.where(has_state[:, 1], durations, np.nan)
        for covariate, value, error in zip(
            self._fitted_covariates,
            self.covariate_coef_,
            self.covariate_coef_se_,
            strict=True,
        ):
            columns[covariate.title] = np.full(len(coef), value)
            columns[f"{covariate.title}_se"] = np.full(len(coef), error)
        columns["n_nodes"] = members.sum(axis=1)
        n_present = members @ (self.labels_ >= 0).sum(axis=0)
        means = self._once(statistics) @ members.T / n_present
        columns["mean_degree"], columns["mean_triangles"] = means
        shares = self._posterior().proba.T @ members.T / columns["n_nodes"]
        return columns | {f"membership_{k}": row for k, row in enumerate(shares)}

    def _block_parameters(self) -> dict[str, np.ndarray]:
        terms, coef = self._terms, self.coef_
        if terms.needs_exposure:
            terms, coef = Terms.named("formation_persistence"), coef @ terms.change.T
        return {
            f"{name.capitalize()} probability": expit(np.add.outer(column, column))
            for name, column in zip(terms.names, coef.T, strict=True)
        }


def _without_unseen(net: DynamicNetwork) -> tuple[np.ndarray, DynamicNetwork]:
    """Return the mask of the nodes that are ever present, and their network."""
    seen = stack_of(net).present().sum(axis=0) > 0
    return seen, reindex(net, net.nodes[seen])


def _smooth(fitted: Mixture) -> tuple[np.ndarray, np.ndarray]:
    """Return a ``proba`` and ``beta`` for ``edge_table`` that rule nothing out."""
    Smoothed(fitted).mode()
    return fitted.evidence.terms.edge_proba(fitted.coef), fitted.beta.copy()
