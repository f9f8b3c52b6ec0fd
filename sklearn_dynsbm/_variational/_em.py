"""Variational EM for one number of clusters, from one start."""

from typing import NamedTuple

import numpy as np

from .._utils._parallel import Monitor
from ._estep import MeanField
from ._evidence import Evidence
from ._mstep import BlockLikelihood

# Keeps the logarithm of a vanished cluster's weight finite.
_SMALLEST_WEIGHT = 1e-300
# Minorise-maximise steps move all nodes at once, so the first moves of a run do not
# depend on the order of the nodes. They are short, and sweeps take over from them.
_OPENING_STEPS = 2


class Run(NamedTuple):
    """The end of a run of EM. ``bounds`` has the bound after each iteration."""

    resp: np.ndarray
    params: np.ndarray
    bounds: list[float]
    converged: bool

    @property
    def labels(self) -> np.ndarray:
        """Each node's most probable cluster."""
        return self.resp.argmax(axis=1)

    @property
    def sizes(self) -> np.ndarray:
        """The number of nodes whose most probable cluster each one is."""
        return np.bincount(self.labels, minlength=self.resp.shape[1])


class Mixture:
    """Responsibilities and parameters, with the steps that raise their bound.

    ``params`` holds the clusters' ``coef`` and then the covariates' ``beta``.
    The kernels share the arrays, which are therefore only ever changed in place.
    """

    def __init__(
        self,
        evidence: Evidence,
        resp: np.ndarray,
        temperature: float,
        params: np.ndarray | None = None,
    ) -> None:
        n_nodes, n_clusters = resp.shape
        n_coef = n_clusters * len(evidence.terms.names)
        self.evidence, self.temperature = evidence, temperature
        self.resp = np.array(resp, dtype=np.float64, order="C")
        self.totals = np.append(np.zeros(n_coef), evidence.covariate_totals)
        self.params = np.zeros(len(self.totals))
        if params is not None:
            self.params[:] = params
        self.coef = self.params[:n_coef].reshape(n_clusters, -1)
        self.beta = self.params[n_coef:]
        self.pinned = np.zeros(n_nodes, dtype=np.uint8)
        self.mass, self.log_weights = np.zeros((2, n_clusters))
        features = evidence.kinds.features
        self.trials, self.log_norm = np.zeros(
            (2, len(features), 2, n_clusters, n_clusters)
        )
        self.blocks = BlockLikelihood(
            evidence.terms.design,
            features,
            self.totals,
            self.trials,
            self.params,
            self.log_norm,
        )
        self.field = MeanField(
            evidence.statistics,
            evidence.pairs,
            evidence.exposure,
            evidence.kinds.bases,
            temperature,
            self.coef,
            self.log_norm,
            self.log_weights,
            self.pinned,
            self.resp,
            self.mass,
            self.totals[:n_coef].reshape(n_clusters, -1),
            self.trials,
        )
        self.field.measure()

    def reordered(self, params: np.ndarray, order: np.ndarray) -> np.ndarray:
        """Return parameters with their clusters in another order."""
        coef = params[: self.coef.size].reshape(self.coef.shape)
        return np.concatenate([coef[order].ravel(), params[self.coef.size :]])

    def set_weights(self, weights: np.ndarray) -> None:
        """Set the mixing proportions."""
        np.log(np.maximum(weights, _SMALLEST_WEIGHT), out=self.log_weights)

    def bound(self) -> float:
        """Return the lower bound as things stand."""
        return self.blocks.value() + self._membership_terms()

    def m_step(self) -> float:
        """Maximise the bound in the parameters, and return it."""
        self.set_weights(self.mass / len(self.resp))
        return self.blocks.maximize() + self._membership_terms()

    def iterate(self) -> float:
        """Sweep over the nodes, make an M-step, and return the bound."""
        self.field.sweep()
        return self.m_step()

    def pin(self, node: int, cluster: int) -> None:
        """Put a node in a cluster for good."""
        self.resp[node] = 0
        self.resp[node, cluster] = 1
        self.pinned[node] = True
        self.field.measure()

    def _membership_terms(self) -> float:
        prior = float(self.mass.dot(self.log_weights))
        return self.temperature * (prior + self.field.entropy)


def ascend(mixture: Mixture, tol: float, max_iter: int, monitor: Monitor) -> Run:
    """Run EM until a round gains less than ``tol`` per node.

    A round is two iterations, a jump along the path that they took, and a third
    iteration. A jump that ends lower than it began is undone, so that the bound
    never falls.
    """
    first, second, third = np.empty((3, *mixture.resp.shape))
    mixture.m_step()
    bounds = []
    for _ in range(min(_OPENING_STEPS, max_iter)):
        mixture.field.minorize_maximize()
        bounds.append(mixture.m_step())

    longest, converged = 4.0, False
    while not converged and len(bounds) < max_iter:
        before = bounds[-1]
        for earlier in (first, second)[: max_iter - len(bounds)]:
            monitor.update(len(bounds) / max_iter)
            earlier[:] = mixture.resp
            bounds.append(mixture.iterate())
        if len(bounds) == max_iter:
            break
        third[:], params = mixture.resp, mixture.params.copy()
        length = mixture.field.extrapolate(first, second, longest)
        monitor.update()
        mixture.m_step()
        bound = mixture.iterate()
        if length > 1 and not bound >= bounds[-1]:
            mixture.resp[:], mixture.params[:] = third, params
            mixture.field.measure()
            bounds.append(mixture.m_step())
            longest = max(2.0, length / 4)
        else:
            bounds.append(bound)
            longest = max(longest, 4 * length)
        converged = bounds[-1] - before < tol * len(first)
    return Run(mixture.resp.copy(), mixture.params.copy(), bounds, converged)


def infer_memberships(
    mixture: Mixture, weights: np.ndarray, tol: float, max_iter: int
) -> np.ndarray:
    """Return the responsibilities that sweeps reach with the parameters held fixed."""
    mixture.set_weights(weights)
    bound = mixture.bound()
    for _ in range(max_iter):
        mixture.field.sweep()
        before, bound = bound, mixture.bound()
        if bound - before < tol * len(mixture.resp):
            break
    return mixture.resp
