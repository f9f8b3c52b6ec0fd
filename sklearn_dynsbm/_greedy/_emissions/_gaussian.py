"""Whether there is an edge, and then its normally distributed value."""

from dataclasses import dataclass

import numpy as np

from ..._estimator._criteria import block_complexity
from ..._network import DynamicNetwork
from ._base import edge_values
from ._bernoulli import Bernoulli
from ._law import GaussianLaw, Law

# Beyond this many of the prior's standard deviations, sums of squares lose the values.
_FARTHEST = 1e7


@dataclass(frozen=True)
class Gaussian(Bernoulli):
    """Sums of 1, z and z²; the edge probability, and the mean and variance of z.

    z is a value less ``centre``, in the ``unit`` of the prior's standard deviation. The
    precision of z is Gamma(shape, shape), and its mean, given that, is as well known as
    from ``weight`` edges of value 0.
    """

    centre: float
    weight: float
    shape: float
    unit: float
    title = "Expected value of a dyad"

    @classmethod
    def scaled_to(cls, net: DynamicNetwork, a: float, b: float) -> "Gaussian":
        """Return the distribution whose prior follows the data's mean and variance."""
        values = edge_values(net)
        if len(values) < 2:
            return cls(a, b, values.sum(), 1.0, 1.0, abs(values.sum()) or 1.0)
        if values.min() == values.max():
            raise ValueError(
                f'emission="gaussian" needs values that differ, but every edge has the '
                f'value {values[0]:g}. Use emission="bernoulli", or read the weights.'
            )
        size = np.abs(values).max()  # The square of a value may overflow.
        values = values / size
        return cls(a, b, size * values.mean(), 1.0, 1.0, size * values.std() / 2**0.5)

    @property
    def n_stats(self) -> int:
        return 3

    def statistics(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        z = (values - self.centre) / self.unit
        if np.abs(z).max(initial=0) > _FARTHEST:
            raise ValueError(
                f"The value {values[np.abs(z).argmax()]:g} is too far from the prior, "
                f"of mean {self.centre:g} and standard deviation {self.unit:g}. "
                'Check the unit of the values, or fit them with value_prior="auto".'
            )
        kinds = np.tile(np.arange(3, dtype=np.uint8), (len(z), 1))
        return kinds, np.column_stack([np.ones(len(z)), z, z * z])

    def estimate(self, stats: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        mean, shape, rate = self._posterior(stats)
        return np.array([*super().estimate(stats, exposure), mean, rate / shape])

    def draw_parameters(
        self, rng: np.random.Generator, stats: np.ndarray, exposure: np.ndarray
    ) -> np.ndarray:
        mean, shape, rate = self._posterior(stats)
        variance = rate / np.maximum(rng.gamma(shape), 1e-30)
        mean = rng.normal(mean, np.sqrt(variance / (self.weight + stats[0])))
        proba = super().draw_parameters(rng, stats, exposure)
        return np.array([*proba, mean, variance])

    def weights(self, parameters: np.ndarray) -> np.ndarray:
        (edge, dyad), (mean, variance) = super().weights(parameters), parameters[1:]
        edge = edge - (np.log(variance) + mean**2 / variance) / 2
        return np.array([edge, mean / variance, -0.5 / variance, dyad])

    def attributes(self, parameters: np.ndarray) -> dict[str, np.ndarray]:
        proba, mean, std = self.describe(parameters).values()
        return {
            "block_means_": proba * mean,
            "edge_proba_": proba,
            "value_means_": mean,
            "value_std_": std,
        }

    def describe(self, parameters: np.ndarray) -> dict[str, np.ndarray]:
        return {
            "edge_proba": parameters[0],
            "value_mean": self.centre + self.unit * parameters[1],
            "value_std": self.unit * np.sqrt(parameters[2]),
        }

    def log_constant(self, net: DynamicNetwork) -> float:
        return -net.n_edges * float(np.log(self.unit) + np.log(2 * np.pi) / 2)

    def _posterior(self, stats: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return the mean of z, and the shape and rate of its precision."""
        mean = stats[1] / (self.weight + stats[0])
        squares = np.maximum(stats[2] - stats[1] * mean, 0)
        return mean, self.shape + stats[0] / 2, self.shape + squares / 2

    def _draw_values(
        self, rng: np.random.Generator, parameters: np.ndarray
    ) -> np.ndarray:
        z = rng.normal(parameters[0], np.sqrt(parameters[1]))
        return self.centre + self.unit * z

    def _law(self, length: int, whole: bool) -> Law:
        return GaussianLaw(self.a, self.b, self.weight, self.shape, length)

    def _fit_blocks(
        self, stats: np.ndarray, exposure: np.ndarray
    ) -> tuple[float, float]:
        value, complexity = super()._fit_blocks(stats, exposure)
        edges, sums, squares = stats
        n = edges.sum(axis=0)
        mean = sums.sum(axis=0) / np.maximum(n, 1)
        squares = squares - 2 * mean * sums + mean**2 * edges
        # The likelihood of a single value has no maximum, so the prior joins in.
        variance = (2 * self.shape + squares.sum(axis=0)) / (2 * self.shape + n)
        value -= np.sum(n * np.log(variance) + squares.sum(axis=0) / variance) / 2
        complexity += block_complexity(sums, edges, variance)
        return value, complexity + block_complexity(squares, edges, 2 * variance**2)
