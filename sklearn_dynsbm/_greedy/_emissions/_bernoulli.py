"""Whether there is an edge."""

from dataclasses import dataclass

import numpy as np
from scipy.special import xlog1py, xlogy

from ..._estimator._criteria import block_complexity
from ..._estimator._simulate import draw_edges
from ._activity import Activity
from ._base import Emission
from ._law import BernoulliLaw, Law


@dataclass(frozen=True)
class Bernoulli(Emission):
    """The number of edges, and their probability, with a Beta(a, b) prior.

    A subclass that gives the edges values adds its statistics and parameters to these.
    """

    a: float
    b: float
    title = "Edge probability"

    def statistics(
        self, values: np.ndarray
    ) -> tuple[np.ndarray | None, np.ndarray | None]:
        return None, None

    def estimate(self, stats: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        return (self.a + stats[:1]) / (self.a + self.b + exposure)

    def draw_parameters(
        self, rng: np.random.Generator, stats: np.ndarray, exposure: np.ndarray
    ) -> np.ndarray:
        drawn = rng.beta(self.a + stats[:1], self.b + (exposure - stats[:1]))
        return np.maximum(drawn, np.finfo(float).tiny)

    def weights(self, parameters: np.ndarray) -> np.ndarray:
        # A tiny prior can round a full block's probability to one.
        absent = np.log1p(-np.minimum(parameters[0], 1 - np.finfo(float).eps))
        return np.array([np.log(parameters[0]) - absent, absent])

    def presence_proba(
        self, parameters: np.ndarray, exposure: np.ndarray | float = 1.0
    ) -> np.ndarray:
        return parameters[0] * exposure

    def sample(
        self,
        rng: np.random.Generator,
        classes: np.ndarray,
        parameters: np.ndarray,
        directed: bool,
        activity: Activity | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        keys = draw_edges(rng, classes, parameters[0], directed)
        i, j = np.divmod(keys, len(classes))
        return keys, self._draw_values(rng, parameters[1:, classes[i], classes[j]])

    def _draw_values(
        self, rng: np.random.Generator, parameters: np.ndarray
    ) -> np.ndarray:
        """Draw a value for each column of the parameters after the first."""
        return np.ones(parameters.shape[1])

    def _law(self, length: int, whole: bool) -> Law:
        return BernoulliLaw(self.a, self.b, length)

    def _fit_blocks(
        self, stats: np.ndarray, exposure: np.ndarray
    ) -> tuple[float, float]:
        edges, dyads = stats[0].sum(axis=0), exposure.sum(axis=0)
        proba = edges / np.maximum(dyads, 1)
        value = xlogy(edges, proba) + xlog1py(dyads - edges, -proba)
        return value.sum(), block_complexity(stats[0], exposure, proba * (1 - proba))
