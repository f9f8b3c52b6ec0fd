"""The kinds of dyad that have an edge distribution of their own, called regimes.

The kernels keep *counts*: (C, K, K) sums on which the log-likelihood is linear.
"""

from abc import ABC, abstractmethod

import numpy as np

from .._emissions import Emission


class Regimes(ABC):
    """Translates between the kernels' counts and the distributions of the edges."""

    # Whether an edge depends on the snapshot before, and not only the labels do.
    lagged: bool

    @abstractmethod
    def split(self, counts: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """Return the statistics and the exposure of each regime."""

    @abstractmethod
    def combine(self, weights: list[np.ndarray]) -> np.ndarray:
        """Return the log-likelihood of a unit of each count, given each regime's."""

    def weights(
        self,
        emissions: list[Emission],
        parameters: list[np.ndarray],
        meetings: np.ndarray,
    ) -> np.ndarray:
        """Return that under some parameters; zero for blocks that have no dyads."""
        weights = [
            emission.weights(np.where(meetings, each, 0.5))
            for emission, each in zip(emissions, parameters, strict=True)
        ]
        return self.combine(weights) * meetings


class Independent(Regimes):
    """One regime, as snapshots are independent given the labels."""

    lagged = False

    def split(self, counts: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        return [(counts[:-1], np.maximum(counts[-1], 0))]

    def combine(self, weights: list[np.ndarray]) -> np.ndarray:
        return weights[0]


class Lagged(Regimes):
    """Dyads that have just become active, that had no edge, and that had one."""

    lagged = True

    def split(self, counts: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        fresh, created, kept, deleted, fresh_pairs, known_pairs = counts
        return [
            (fresh[None], fresh_pairs),
            (created[None], known_pairs - kept - deleted),
            (deleted[None], kept + deleted),
        ]

    def combine(self, weights: list[np.ndarray]) -> np.ndarray:
        (fresh, fresh_pair), (created, known_pair), (deleted, had) = weights
        kept = had - known_pair
        return np.array([fresh, created, kept, kept + deleted, fresh_pair, known_pair])
