"""The Markov chain of the memberships; in a bipartite network, one for each side."""

from typing import NamedTuple

import numpy as np

from ..._estimator._simulate import draw_categories, draw_chains

# The odds of drawing a state afresh, where no step was seen: enough to rule none out.
_SELDOM = 0.05


class Chain(NamedTuple):
    """Over the K clusters, and then an inactive state for each side."""

    steps: np.ndarray
    # Each state's share of its side, over all snapshots.
    shares: np.ndarray
    sides: np.ndarray

    @classmethod
    def of(cls, labels: np.ndarray, node_sides: np.ndarray) -> "Chain":
        """Return the states of (T, N) labels, with steps that are yet to be fitted."""
        n_clusters, n_sides = labels.max() + 1, node_sides.max() + 1
        states = np.where(labels < 0, n_clusters + node_sides.astype(np.intp), labels)
        sizes = np.bincount(states.ravel(), minlength=n_clusters + n_sides)
        sides = np.append(np.zeros(n_clusters, dtype=np.intp), range(n_sides))
        sides[states[:, node_sides == 1]] = 1
        return cls(np.empty(0), sizes / np.bincount(sides, sizes)[sides], sides)

    @property
    def n_clusters(self) -> int:
        """The number of clusters."""
        return int(len(self.sides) - self.sides[-1] - 1)

    def with_steps(self, weights: np.ndarray) -> "Chain":
        """Return the chain whose possible steps are in proportion to ``weights``."""
        occurs = self.shares > 0
        weights = np.where(occurs[:, None], weights, self.shares)
        weights = weights * occurs * (self.sides[:, None] == self.sides)
        return self._replace(steps=_normalized(weights))

    def steady(self) -> "Chain":
        """Return the chain in which nodes mostly stay, for a fit that saw no step.

        An even prior alone would scatter them, and idle half of them.
        """
        return self.with_steps(np.eye(len(self.shares)) + _SELDOM * self.shares)

    def meetings(self) -> np.ndarray:
        """Return the (K, K) mask of the blocks that can have dyads."""
        sides = self.sides[: self.n_clusters]
        return (sides[:, None] != sides) | (self.sides[-1] == 0)

    def starts(self) -> np.ndarray:
        """Return the chance of each state in the first snapshot, by side."""
        return self.shares * (self.sides[self.n_clusters :, None] == self.sides)

    def if_active(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the steps from each state, and the starts, given a cluster follows."""
        n = self.n_clusters
        return _normalized(self.steps[:, :n]), _normalized(self.starts()[:, :n])

    def pooled(self, node_sides: np.ndarray) -> np.ndarray:
        """Return the steps with one inactive state for both sides, if it occurs."""
        n = self.n_clusters
        idle = self.shares[n:] * np.bincount(node_sides)
        if not idle.any():
            return self.steps[:n, :n].copy()
        steps = np.vstack([self.steps[:n], idle / idle.sum() @ self.steps[n:]])
        return np.column_stack([steps[:, :n], steps[:, n:].sum(axis=1)])

    def sample(
        self, rng: np.random.Generator, node_sides: np.ndarray, n_snapshots: int
    ) -> np.ndarray:
        """Draw (T, N) labels."""
        first = draw_categories(rng, self.starts()[node_sides])
        states = draw_chains(rng, first, self.steps, n_snapshots)
        return np.where(states >= self.n_clusters, -1, states)


def _normalized(weights: np.ndarray) -> np.ndarray:
    return weights / weights.sum(axis=1, keepdims=True)
