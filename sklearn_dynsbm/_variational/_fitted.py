"""What follows from a fitted mixture: memberships, criteria, forecasts and tables."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn.utils.validation import check_is_fitted

from .._estimator._fixed import FixedMemberships
from .._estimator._forecast import Forecast
from .._estimator._simulate import among_present, network_from_keys
from .._network import DynamicNetwork, reindex, stack_of
from .._utils._limits import check_dense_size, check_sample_size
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
from ._describe import degrees_and_triangles, tie_durations
from ._edge_covariates import (
    EdgeCovariate,
    Matched,
    Values,
    count_draws,
    define_edge_covariates,
    joined,
    with_edge_covariates,
)
from ._edge_input import check_edge_covariates
from ._edge_times import check_timed, later_times
from ._em import Mixture, infer_memberships
from ._evidence import Evidence, gather_evidence, modelled_nodes
from ._forecast import ShiftedStep, Step, edge_table, with_arrivals
from ._pairs import Pools
from ._partition import Partition, has_steps, judged_evidence
from ._terms import Terms
from ._uncertainty import Posterior, Smoothed, conditional_variances, sample_posterior

_DENSITY = Terms.named("density")


class FittedMixture(FixedMemberships):
    """The part of TemporalERGMMixture that reads networks and uses the estimates."""

    terms: str
    covariates: Sequence[Any] | None
    edge_covariates: Mapping[str, Any] | None
    tol: float
    max_iter: int
    coef_: np.ndarray
    weights_: np.ndarray
    _resp: np.ndarray
    _forecast_proba: np.ndarray
    _fitted_tempered: bool
    _fitted_covariates: tuple[Covariate, ...] = ()
    _fitted_edge_covariates: tuple[EdgeCovariate, ...] = ()
    # The covariates' coefficients, each per its own unit, as fitted and as smoothed.
    _beta = _forecast_beta = np.empty(0)

    @property
    def _params(self) -> np.ndarray:
        return np.append(self.coef_, self._beta)

    @property
    def _terms(self) -> Terms:
        # After set_params, the fitted parameters still belong to the fitted terms.
        return vars(self).get("_fitted_terms") or Terms.named(self.terms)

    @property
    def _all_covariates(self) -> tuple[Covariate | EdgeCovariate, ...]:
        return self._fitted_covariates + self._fitted_edge_covariates

    @property
    def _clocks(self) -> list[pd.Index]:
        """The times of each edge covariate that changes."""
        covariates = self._fitted_edge_covariates
        return [each.values.times for each in covariates if each.changes]

    def _check_fitted_input(self, X: Any) -> DynamicNetwork:
        net = super()._check_fitted_input(X)
        if self._clocks:
            bare = not isinstance(X, DynamicNetwork)
            check_timed(self._clocks, net, self._network, bare)
        return net

    def _check_transitions(self, net: DynamicNetwork) -> None:
        if self._terms.has_lag and not has_steps(net):
            raise ValueError(
                f"terms={self.terms!r} models change, which takes at least two "
                "snapshots in a row with the same two nodes present, and X has none. "
                'Use terms="density".'
            )
        if stack_of(net).present().sum(axis=1).max() < 2:
            raise ValueError("No snapshot has two nodes present. Check X.active.")

    def _temperature(self, net: DynamicNetwork) -> int:
        return max(1, len(net) - self._terms.has_lag) if self._fitted_tempered else 1

    def _covariates(self, net: DynamicNetwork) -> tuple[Covariate, ...]:
        if hasattr(self, "_fitted_terms"):
            return self._fitted_covariates
        return define_covariates(
            read_attributes(net, check_covariates(self.covariates))
        )

    def _edge_covariates(self, net: DynamicNetwork) -> tuple[EdgeCovariate, ...]:
        if hasattr(self, "_fitted_terms"):
            return self._fitted_edge_covariates
        return self._read_edge_covariates(net)

    def _read_edge_covariates(self, net: DynamicNetwork) -> tuple[EdgeCovariate, ...]:
        if not (given := check_edge_covariates(self.edge_covariates)):
            return ()
        modelled = modelled_nodes(net, self._terms)
        return define_edge_covariates(given, self._covariates(net), net, modelled)

    def _node_kinds(self, net: DynamicNetwork, levels: int = FINE) -> DyadKinds:
        covariates, train = self._covariates(net), vars(self).get("_network")
        attributes = read_attributes(net, [each.name for each in covariates], train)
        return sort_dyads(attributes, covariates, levels)

    def _kinds(
        self, net: DynamicNetwork, levels: int = FINE, hold: bool = False
    ) -> DyadKinds:
        kinds = self._node_kinds(net, levels)
        if not (covariates := self._edge_covariates(net)):
            return kinds
        needed = modelled_nodes(net, self._terms)
        matched = [Matched(each, net, net.times, needed, hold) for each in covariates]
        return with_edge_covariates(kinds, matched, levels)

    def _evidence(
        self, net: DynamicNetwork, levels: int = FINE, hold: bool = False
    ) -> Evidence:
        return gather_evidence(net, self._terms, self._kinds(net, levels, hold))

    def _match(
        self, net: DynamicNetwork, times: pd.Index, needed: np.ndarray, hold: bool
    ) -> list[Matched]:
        covariates = self._fitted_edge_covariates
        return [Matched(each, net, times, needed, hold) for each in covariates]

    def _times_after(self, times: pd.Index, n_steps: int) -> pd.Index:
        """Return the times of later steps, which matter only if a covariate changes."""
        if not self._clocks:
            return pd.RangeIndex(n_steps)
        return later_times(self._clocks, times, self.times_, n_steps)

    def _once(self, compute: Callable[[], Any]) -> Any:
        """Return a result that follows from the fit, computed when first asked for."""
        check_is_fitted(self)
        cache = self.__dict__.setdefault("_cache", {})
        if compute.__name__ not in cache:
            cache[compute.__name__] = compute()
        return cache[compute.__name__]

    def _fitted_mixture(self, levels: int = FINE) -> Mixture:
        seen, net = without_unseen(self._network)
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
        self,
        net: DynamicNetwork,
        proba: np.ndarray,
        beta: np.ndarray,
        matched: Sequence[Matched],
    ) -> Callable[[np.ndarray, np.ndarray, int], Step | ShiftedStep]:
        """Return a function of the clusters, of who was present before, and of a time.

        The time is a position among those that the edge covariates are matched to.
        A dyad that was not observed before gets the density between its clusters.
        """

        def densities() -> tuple[np.ndarray, np.ndarray]:
            seen, train = without_unseen(self._network)
            evidence = gather_evidence(train, _DENSITY, self._kinds(train))
            return smooth(Mixture(evidence, self._resp[seen], 1.0))

        kinds, shift, slopes = self._node_kinds(net), 0, beta
        n_own = len(self._fitted_covariates)
        check_dense_size(
            (40, len(kinds.features), self.n_clusters_ + 1, self.n_clusters_ + 1),
            "The table of forecasts",
            "Round the numeric covariates, or use fewer clusters.",
        )
        table = edge_table(proba, beta[:n_own], self.weights_, kinds)
        if self._terms.has_lag and not stack_of(net).present().all():
            density, slopes = self._once(densities)
            fresh = edge_table(density, slopes[:n_own], self.weights_, kinds)
            shift, table = table.shape[-1], with_arrivals(table, fresh)
        census = Census(kinds, Pools.of(kinds), table.shape[-1], net.directed)

        def step(labels: np.ndarray, present: np.ndarray, t: int) -> Step | ShiftedStep:
            classes = np.where(labels < 0, -1, labels + shift * ~present)
            base = Step(census, classes, table)
            if not matched:
                return base
            keys, values = joined([each.at(t) for each in matched])
            observed = count_draws(keys, present[None]) > 0
            shifts = np.where(observed, values @ beta[n_own:], values @ slopes[n_own:])
            return ShiftedStep(base, Values(keys, shifts))

        return step

    def _place(self, net: DynamicNetwork, labels: np.ndarray) -> np.ndarray:
        """Give a cluster to each node of cluster K, unknown, that ``net`` tells of."""
        evidence = self._evidence(net, COARSE, hold=True)
        known = labels < self.n_clusters_
        if not evidence.n_dyads:
            return labels
        resp = self._by_id(net, self._resp)
        mixture = Mixture(evidence, resp, self._temperature(net), self._params)
        mixture.pinned[:] = known
        resp = infer_memberships(mixture, self.weights_, self.tol, self.max_iter)
        informed = evidence.transitions.any(axis=(1, 2))
        return np.where(informed & ~known, resp.argmax(axis=1), labels)

    def _forecasts(self, net: DynamicNetwork) -> Iterator[Forecast]:
        present = stack_of(net).present()
        matched = self._match(net, net.times[1:], present[1:], hold=False)
        step = self._steps(net, self._forecast_proba, self._forecast_beta, matched)
        for t, labels in zip(range(len(net) - 1), self._placed(net), strict=False):
            yield step(labels, present[t], t)
        yield self._last_forecast(net)

    def _last_forecast(self, net: DynamicNetwork) -> Forecast:
        present = stack_of(net).present()[-1]
        # Times of the wrong kind are named before a step is added to them.
        self._match(net, net.times[-1:], np.zeros_like(present)[None], hold=True)
        time = self._times_after(net.times, 1)
        matched = self._match(net, time, present[None], hold=True)
        step = self._steps(net, self._forecast_proba, self._forecast_beta, matched)
        return step(deque(self._placed(net), maxlen=1)[0], present, 0)

    def _placed(self, net: DynamicNetwork) -> Iterator[np.ndarray]:
        """Yield the nodes' clusters as they are known after each snapshot."""
        learnt = np.append(self.node_labels_, -1)[self._match_nodes(net)]
        # One more cluster holds the new nodes until there are edges to place them by.
        labels = learnt = np.where(learnt < 0, self.n_clusters_, learnt)
        due = 1 + self._terms.has_lag
        for n_seen in range(1, len(net) + 1):
            if n_seen == due and learnt.max() == self.n_clusters_:
                labels = self._place(net[:n_seen], learnt)
                # Placing them ever more rarely keeps the cost linear in snapshots.
                due += 1 + due // 8
            yield labels

    def _expected_density(self, n_snapshots: int) -> np.ndarray:
        """Return the density of each snapshot of a sample, without covariates."""
        labels, size = self.node_labels_, self.n_clusters_
        members = np.bincount(labels[labels >= 0], minlength=size)
        pairs = np.outer(members, members) - np.diag(members)
        i, j = labels[np.array(stack_of(self._network[:1]).edges()[1:3])]
        edges = np.bincount(i * size + j, minlength=size**2).reshape(size, size)
        edges = edges if self._network.directed else edges + edges.T
        created, kept = self._terms.edge_proba(self.coef_)
        totals = [edges.sum()] if self._terms.has_lag else []
        while len(totals) < n_snapshots:
            edges = (pairs - edges) * created + edges * kept
            totals.append(edges.sum())
        return np.array(totals) / pairs.sum()

    def _sample(
        self, n_snapshots: int, rng: np.random.Generator
    ) -> tuple[DynamicNetwork, np.ndarray]:
        train, n_nodes = self._network, np.count_nonzero(self.node_labels_ >= 0)
        if not self._all_covariates:
            dyads = n_nodes * (n_nodes - 1) / (2 - train.directed)
            edges = dyads * self._expected_density(n_snapshots).mean()
            check_sample_size(n_snapshots, train.shape[1], edges)
        times = pd.RangeIndex(n_snapshots)
        if self._clocks:
            # With the times of its covariates, the sample can be fitted in turn.
            later = self._times_after(train.times, max(0, n_snapshots - len(train)))
            times = pd.Index([*train.times[:n_snapshots], *later])
        # The fit has checked the training times, as far as they tell anything.
        beyond = np.arange(n_snapshots)[:, None] >= len(train)
        return self._draw(times, beyond & stack_of(train).present()[-1], rng)

    def _draws_like(
        self, net: DynamicNetwork, rng: np.random.Generator
    ) -> Iterator[DynamicNetwork]:
        if not self._clocks:
            yield from super()._draws_like(net, rng)
        needed = modelled_nodes(reindex(net, self.nodes_), self._terms)
        while True:
            drawn = reindex(self._draw(net.times, needed, rng)[0], net.nodes)
            yield drawn if net.active is None else among_present(drawn, net.active)

    def _draw(
        self, times: pd.Index, needed: np.ndarray, rng: np.random.Generator
    ) -> tuple[DynamicNetwork, np.ndarray]:
        """Draw a snapshot for each time; for ``needed``, see Matched."""
        train, n_snapshots = self._network, len(times)
        labels = np.tile(self.node_labels_, (n_snapshots, 1))
        matched = self._match(train, times, needed, hold=True)
        proba = self._terms.edge_proba(self.coef_)
        step = self._steps(train, proba, self._beta, matched)
        keys = [np.empty(0, dtype=np.int64)]
        if self._terms.has_lag:
            # The model conditions on a first snapshot, so it has none of its own to
            # draw. Only the dyads that were not observed in it are drawn.
            first, present = stack_of(train).keys(0), stack_of(train).present()[0]
            if not present.all():
                drawn = step(labels[0], present, 0).draw(rng, keys[0])
                observed = present[np.array(np.divmod(drawn, len(present)))].all(axis=0)
                first = np.union1d(first, drawn[~observed])
            keys.append(first)
        while len(keys) <= n_snapshots:
            following = step(labels[0], labels[0] >= 0, len(keys) - 1)
            keys.append(following.draw(rng, keys[-1]))
            # With covariates, only the draws tell how far the density drifts.
            if self._all_covariates:
                check_sample_size(n_snapshots, train.shape[1], len(keys[-1]))
        active = labels >= 0 if labels.min() < 0 else None
        net = network_from_keys(
            keys[1:],
            self.nodes_,
            directed=train.directed,
            times=times,
            active=active,
            like=train,
        )
        return net, labels

    def _describe_clusters(self) -> dict[str, np.ndarray]:
        def statistics() -> np.ndarray:
            return degrees_and_triangles(self._network)

        def transitions() -> np.ndarray:
            return self._evidence(self._network).transitions

        def durations() -> np.ndarray:
            return tie_durations(self._fitted_mixture())

        members = self.node_labels_ == np.arange(self.n_clusters_)[:, None]
        # Whether a cluster has dyads that were empty before, and dyads that were tied.
        has_state = members @ self._once(transitions).sum(axis=2) > 0
        informed = has_state @ (self._terms.change != 0)
        coef, errors = np.where(informed, [self.coef_, self.coef_se_], np.nan)
        columns = {"weight": self.weights_}
        for p, name in enumerate(self._terms.names):
            columns[name], columns[f"{name}_se"] = coef[:, p], errors[:, p]
        if self._terms.needs_exposure:
            lasting = self._once(durations)
            columns["mean_duration"] = np.where(has_state[:, 1], lasting, np.nan)
        for covariate, value, error in zip(
            self._all_covariates,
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


def without_unseen(net: DynamicNetwork) -> tuple[np.ndarray, DynamicNetwork]:
    """Return the mask of the nodes that are ever present, and their network."""
    seen = stack_of(net).present().sum(axis=0) > 0
    return seen, reindex(net, net.nodes[seen])


def smooth(fitted: Mixture) -> tuple[np.ndarray, np.ndarray]:
    """Return a ``proba`` and ``beta`` for ``edge_table`` that rule nothing out."""
    Smoothed(fitted).mode()
    return fitted.evidence.terms.edge_proba(fitted.coef), fitted.beta.copy()
