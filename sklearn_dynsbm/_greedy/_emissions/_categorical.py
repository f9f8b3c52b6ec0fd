"""Whether there is an edge, and then which of a few values it has."""

from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

from ..._estimator._criteria import block_complexity
from ..._estimator._simulate import draw_categories
from ..._network import DynamicNetwork, stack_of
from ._bernoulli import Bernoulli
from ._law import MOST_CATEGORIES, CategoricalLaw, Law


@dataclass(frozen=True)
class Categorical(Bernoulli):
    """The number of edges and of each category; their probabilities, given an edge.

    Those have a symmetric Dirichlet prior. An edge whose value is not among the sorted
    ``categories`` counts as an edge, and tells nothing more.
    """

    categories: tuple[float, ...]
    concentration: float
    title = "Expected value of a dyad"

    @classmethod
    def of(
        cls, net: DynamicNetwork, a: float, b: float, concentration: float
    ) -> "Categorical":
        """Return the distribution over the values that the edges have."""
        categories = np.unique(stack_of(net).data).tolist() or [1.0]
        if len(categories) > MOST_CATEGORIES:
            raise ValueError(
                f'emission="categorical" takes at most {MOST_CATEGORIES} different '
                f"values, but the edges have {len(categories)}. Round them to a few, "
                'or use emission="gaussian" or "poisson".'
            )
        return cls(a, b, tuple(categories), concentration)

    @property
    def n_stats(self) -> int:
        return 1 + len(self.categories)

    def statistics(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        categories = np.array(self.categories)
        position = np.searchsorted(categories[:-1], values)
        kinds = np.zeros((len(values), 2), dtype=np.uint8)
        kinds[:, 1] = position + 1
        known = categories[position] == values
        if known.all():
            return kinds, None
        return kinds, np.column_stack([np.ones(len(known)), known])

    def estimate(self, stats: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        shares = self.concentration + stats[1:]
        return np.concatenate([super().estimate(stats, exposure), shares / sum(shares)])

    def draw_parameters(
        self, rng: np.random.Generator, stats: np.ndarray, exposure: np.ndarray
    ) -> np.ndarray:
        shares = np.maximum(rng.gamma(self.concentration + stats[1:]), 1e-100)
        proba = super().draw_parameters(rng, stats, exposure)
        return np.concatenate([proba, shares / sum(shares)])

    def weights(self, parameters: np.ndarray) -> np.ndarray:
        edge, dyad = super().weights(parameters)
        return np.array([edge, *np.log(parameters[1:]), dyad])

    def attributes(self, parameters: np.ndarray) -> dict[str, np.ndarray]:
        categories, shares = (
            np.array(self.categories),
            np.moveaxis(parameters[1:], 0, -1),
        )
        return {
            "block_means_": parameters[0] * (shares @ categories),
            "edge_proba_": parameters[0],
            "categories_": categories,
            "category_proba_": shares,
        }

    def describe(self, parameters: np.ndarray) -> dict[str, np.ndarray]:
        names = (f"proba_of_{value:.15g}" for value in self.categories)
        return dict(zip(("edge_proba", *names), parameters, strict=True))

    def _draw_values(
        self, rng: np.random.Generator, parameters: np.ndarray
    ) -> np.ndarray:
        return np.array(self.categories)[draw_categories(rng, parameters.T)]

    def _law(self, length: int, whole: bool) -> Law:
        n_categories = len(self.categories)
        return CategoricalLaw(self.a, self.b, n_categories, self.concentration, length)

    def _fit_blocks(
        self, stats: np.ndarray, exposure: np.ndarray
    ) -> tuple[float, float]:
        value, complexity = super()._fit_blocks(stats, exposure)
        edges = stats[1:].sum(axis=0)
        for counts in stats[1:]:
            share = counts.sum(axis=0) / np.maximum(edges.sum(axis=0), 1)
            value += xlogy(counts.sum(axis=0), share).sum()
            complexity += block_complexity(counts, edges, share)
        # Shares add up to one, so a block that is charged by their number has one less.
        return value, complexity - np.sum(np.count_nonzero(edges, axis=0) == 1)
