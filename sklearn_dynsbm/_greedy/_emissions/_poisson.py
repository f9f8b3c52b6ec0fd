"""How many contacts there are."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, xlogy

from ..._estimator._criteria import block_complexity, count_dyads
from ..._estimator._simulate import draw_counts
from ..._network import DynamicNetwork, stack_of
from ._activity import Activity
from ._base import Emission
from ._law import Law, PoissonLaw


@dataclass(frozen=True)
class Poisson(Emission):
    """The sum of the counts, and their rate, with a Gamma(shape a, rate b) prior."""

    a: float
    b: float
    title = "Mean count"
    may_overdisperse = True

    @classmethod
    def scaled_to(cls, net: DynamicNetwork) -> "Poisson":
        """Return the distribution whose prior is exponential, of the data's mean."""
        total = stack_of(net).data.sum() / (1 if net.directed else 2)
        return cls(1.0, max(float(count_dyads(net).sum()), 1.0) / max(total, 1.0))

    def statistics(self, values: np.ndarray) -> tuple[None, np.ndarray]:
        return None, values[:, None]

    def estimate(self, stats: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        return (self.a + stats) / (self.b + exposure)

    def draw_parameters(
        self, rng: np.random.Generator, stats: np.ndarray, exposure: np.ndarray
    ) -> np.ndarray:
        drawn = rng.gamma(self.a + stats) / (self.b + exposure)
        return np.maximum(drawn, np.finfo(float).tiny)

    def weights(self, parameters: np.ndarray) -> np.ndarray:
        return np.array([np.log(parameters[0]), -parameters[0]])

    def presence_proba(
        self, parameters: np.ndarray, exposure: np.ndarray | float = 1.0
    ) -> np.ndarray:
        return -np.expm1(-parameters[0] * exposure)

    def log_constant(self, net: DynamicNetwork) -> float:
        counts = stack_of(net).data
        if counts.max(initial=0) < len(counts):
            # Each of a few different counts is then valued once.
            repeats = np.bincount(counts.astype(np.intp))
            total = repeats @ gammaln(np.arange(len(repeats)) + 1)
        else:
            total = gammaln(counts + 1).sum()
        return -float(total) / (1 if net.directed else 2)

    def sample(
        self,
        rng: np.random.Generator,
        classes: np.ndarray,
        parameters: np.ndarray,
        directed: bool,
        activity: Activity | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        if activity is None:
            return draw_counts(rng, classes, parameters[0], directed)
        # Draw as if each activity were the next power of two, then thin the contacts.
        powers = np.ceil(np.log2(np.maximum(activity.sends, activity.receives)))
        (own, power), groups = np.unique([classes, powers], axis=1, return_inverse=True)
        own, groups = own.astype(int), np.where(classes < 0, -1, groups.ravel())
        rates = parameters[0][np.ix_(own, own)] * 2 ** np.add.outer(power, power)
        keys, counts = draw_counts(rng, groups, rates, directed)
        i, j = np.divmod(keys, len(classes))
        kept = activity.sends[i] * activity.receives[j] / 2 ** (powers[i] + powers[j])
        counts = rng.binomial(counts, np.minimum(kept, 1))
        return keys[counts > 0], counts[counts > 0]

    def _law(self, length: int, whole: bool) -> Law:
        return PoissonLaw(self.a, self.b, length, whole)

    def _fit_blocks(
        self, stats: np.ndarray, exposure: np.ndarray
    ) -> tuple[float, float]:
        total, size = stats[0].sum(axis=0), exposure.sum(axis=0)
        rate = total / np.where(size > 0, size, 1)
        value = xlogy(total, rate) - total
        return value.sum(), block_complexity(stats[0], exposure, rate)
