"""The edge distributions of the exact-ICL models, each with its conjugate prior.

A block enters through ``total``, the sum of its dyads' values, and ``size``, their
number. The kernels' half of this module is ``_conjugate.pxd``.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from .._estimator._criteria import block_complexity, cl_bic_value, count_dyads
from .._estimator._simulate import draw_counts, draw_edges
from .._network import DynamicNetwork, stack_of
from .._utils._validation import check_option, check_pair


@dataclass(frozen=True)
class Emission(ABC):
    """A distribution of edge values, and the prior (a, b) on its mean."""

    a: float
    b: float
    is_poisson: ClassVar[bool]

    @abstractmethod
    def mean(self, total: np.ndarray, size: np.ndarray) -> np.ndarray:
        """Return the posterior mean of a block's mean."""

    @abstractmethod
    def edge_proba(self, mean: np.ndarray) -> np.ndarray:
        """Return the probability of a non-zero value."""

    @abstractmethod
    def log_weights(self, mean: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return u and v such that a value x has log-likelihood x·u + v."""

    @abstractmethod
    def log_constant(self, net: DynamicNetwork) -> float:
        """Return the part of the log-likelihood that no parameter changes."""

    @abstractmethod
    def draw(
        self,
        rng: np.random.Generator,
        classes: np.ndarray,
        mean: np.ndarray,
        directed: bool,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Draw a snapshot; return the keys and the values of its edges."""

    @abstractmethod
    def _variance(self, mean: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _log_likelihood(
        self, total: np.ndarray, size: np.ndarray, mean: np.ndarray
    ) -> np.ndarray: ...

    def cl_bic(
        self, net: DynamicNetwork, *groups: tuple[np.ndarray, np.ndarray]
    ) -> float:
        """Return CL-BIC at the blocks' own means.

        Each group is the totals and the sizes, with a row per snapshot, of blocks that
        no other group informs.
        """
        log_likelihood, complexity = self.log_constant(net), 0.0
        for group in groups:
            totals, sizes = (counts.reshape(len(counts), -1) for counts in group)
            total, size = totals.sum(axis=0), sizes.sum(axis=0)
            mean = total / np.maximum(size, 1)
            log_likelihood += self._log_likelihood(total, size, mean).sum()
            complexity += block_complexity(totals, sizes, self._variance(mean))
        return cl_bic_value(log_likelihood, complexity, count_dyads(net).sum())


class Bernoulli(Emission):
    """Presence of an edge, with a Beta(a, b) prior."""

    is_poisson = False

    def mean(self, total: np.ndarray, size: np.ndarray) -> np.ndarray:
        return (self.a + total) / (self.a + self.b + size)

    def edge_proba(self, mean: np.ndarray) -> np.ndarray:
        return mean

    def log_weights(self, mean: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # A tiny prior can round a full block's mean to one.
        absent = np.log1p(-np.minimum(mean, 1 - np.finfo(float).eps))
        return np.log(mean) - absent, absent

    def log_constant(self, net: DynamicNetwork) -> float:
        return 0.0

    def draw(
        self,
        rng: np.random.Generator,
        classes: np.ndarray,
        mean: np.ndarray,
        directed: bool,
    ) -> tuple[np.ndarray, np.ndarray]:
        keys = draw_edges(rng, classes, mean, directed)
        return keys, np.ones(len(keys))

    def _variance(self, mean: np.ndarray) -> np.ndarray:
        return mean * (1 - mean)

    def _log_likelihood(
        self, total: np.ndarray, size: np.ndarray, mean: np.ndarray
    ) -> np.ndarray:
        return xlogy(total, mean) + xlog1py(size - total, -mean)


class Poisson(Emission):
    """Counts, with a Gamma(shape a, rate b) prior."""

    is_poisson = True

    def mean(self, total: np.ndarray, size: np.ndarray) -> np.ndarray:
        return (self.a + total) / (self.b + size)

    def edge_proba(self, mean: np.ndarray) -> np.ndarray:
        return -np.expm1(-mean)

    def log_weights(self, mean: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.log(mean), -mean

    def log_constant(self, net: DynamicNetwork) -> float:
        repeated = stack_of(net).data[stack_of(net).data > 1]
        return -float(gammaln(repeated + 1).sum()) / (1 if net.directed else 2)

    def draw(
        self,
        rng: np.random.Generator,
        classes: np.ndarray,
        mean: np.ndarray,
        directed: bool,
    ) -> tuple[np.ndarray, np.ndarray]:
        return draw_counts(rng, classes, mean, directed)

    def _variance(self, mean: np.ndarray) -> np.ndarray:
        return mean

    def _log_likelihood(
        self, total: np.ndarray, size: np.ndarray, mean: np.ndarray
    ) -> np.ndarray:
        return xlogy(total, mean) - size * mean


def check_emission(emission: Any, edge_prior: Any, rate_prior: Any) -> None:
    """Check the three parameters by which an estimator names its emission."""
    check_option("emission", emission, ("bernoulli", "poisson"))
    check_pair("edge_prior", edge_prior)
    if not (isinstance(rate_prior, str) and rate_prior == "auto"):
        check_pair('rate_prior, unless "auto",', rate_prior)


def make_emission(
    emission: str, edge_prior: Any, rate_prior: Any, net: DynamicNetwork
) -> Emission:
    """Return the emission; ``rate_prior="auto"`` is exponential, of the data's mean."""
    if emission == "bernoulli":
        return Bernoulli(*edge_prior)
    if isinstance(rate_prior, str):
        total = stack_of(net).data.sum() / (1 if net.directed else 2)
        return Poisson(1.0, max(float(count_dyads(net).sum()), 1.0) / max(total, 1.0))
    return Poisson(*rate_prior)
