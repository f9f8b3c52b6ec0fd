"""What every edge distribution provides.

An edge adds amounts to a few of its block's S *statistics*, and every dyad adds to the
block's *exposure*. Arrays of statistics, of parameters and of weights have those on
their first axis, and any blocks on the others.
"""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from ..._estimator._criteria import cl_bic_value, count_dyads
from ..._network import DynamicNetwork, stack_of
from ._activity import Activity
from ._law import Law

# Kernels look up logarithms and gamma functions of counts below this.
_TABLE_LENGTH = 2**17


class Entries(NamedTuple):
    """CSR rows in which a neighbour is listed once for each statistic of its edge."""

    indptr: np.ndarray
    indices: np.ndarray
    # The statistic of each entry, as uint8; empty if all are the first.
    kinds: np.ndarray
    # What each entry adds to it; empty if all add one.
    amounts: np.ndarray

    def totals(self, n_stats: int) -> np.ndarray:
        """Return the sum of each statistic over all entries."""
        amounts = self.amounts if len(self.amounts) else None
        if len(self.kinds) or not len(self.indices):
            return np.bincount(self.kinds, amounts, n_stats)
        return np.array([len(self.indices) if amounts is None else amounts.sum()])


class Emission(ABC):
    """A distribution of edge values, with a conjugate prior on its parameters."""

    # What the expected value of a dyad is called in plots.
    title: ClassVar[str]
    # Whether the variance equals the mean, so that data can have more.
    may_overdisperse: ClassVar[bool] = False

    @property
    def n_stats(self) -> int:
        """The number of a block's statistics, S."""
        return 1

    @abstractmethod
    def statistics(
        self, values: np.ndarray
    ) -> tuple[np.ndarray | None, np.ndarray | None]:
        """Return which statistics each of E edges adds to, and how much.

        Both are (E, W). None stands for the first statistic, and for amounts of one.
        """

    @abstractmethod
    def estimate(self, stats: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        """Return the posterior means of the blocks' parameters."""

    @abstractmethod
    def draw_parameters(
        self, rng: np.random.Generator, stats: np.ndarray, exposure: np.ndarray
    ) -> np.ndarray:
        """Draw the blocks' parameters from their posterior, each block on its own."""

    @abstractmethod
    def weights(self, parameters: np.ndarray) -> np.ndarray:
        """Return the log-likelihood of a unit of each statistic, then of exposure."""

    @abstractmethod
    def presence_proba(
        self, parameters: np.ndarray, exposure: np.ndarray | float = 1.0
    ) -> np.ndarray:
        """Return the probability that a dyad has an edge."""

    @abstractmethod
    def sample(
        self,
        rng: np.random.Generator,
        classes: np.ndarray,
        parameters: np.ndarray,
        directed: bool,
        activity: Activity | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Draw a snapshot; return the keys and the values of its edges.

        A block whose first parameter is zero gets none.
        """

    @abstractmethod
    def _law(self, length: int, whole: bool) -> Law: ...

    @abstractmethod
    def _fit_blocks(
        self, stats: np.ndarray, exposure: np.ndarray
    ) -> tuple[float, float]:
        """Return the best log-likelihood and tr(H⁻¹V), given (S, T, B) and (T, B)."""

    def attributes(self, parameters: np.ndarray) -> dict[str, np.ndarray]:
        """Return the fitted attributes that show the parameters to the user."""
        return {"block_means_": parameters[0]}

    def describe(self, parameters: np.ndarray) -> dict[str, np.ndarray]:
        """Return what tables and plots show besides the mean, by column name."""
        return {}

    def log_constant(self, net: DynamicNetwork) -> float:
        """Return the part of the log-likelihood that no parameter changes."""
        return 0.0

    def law(self, largest: float = _TABLE_LENGTH, whole: bool = True) -> Law:
        """Return the kernel functions, fastest for counts up to ``largest``.

        ``whole`` promises that exposures are whole numbers.
        """
        return self._law(int(min(largest + 1, _TABLE_LENGTH)), whole)

    def entries(
        self, indptr: np.ndarray, indices: np.ndarray, values: np.ndarray
    ) -> Entries:
        """Return what the edges of a CSR matrix add to the statistics."""
        kinds, amounts = self.statistics(values)
        if kinds is not None:
            indptr, indices = indptr * kinds.shape[1], indices.repeat(kinds.shape[1])
        return Entries(
            indptr,
            indices,
            np.empty(0, dtype=np.uint8) if kinds is None else kinds.ravel(),
            np.empty(0) if amounts is None else amounts.ravel(),
        )

    def sum_by(self, where: np.ndarray, values: np.ndarray, size: int) -> np.ndarray:
        """Return the (S, size) statistics of edges, each in the block ``where``."""
        kinds, amounts = self.statistics(values)
        if kinds is not None:
            where = (where[:, None] + size * kinds.astype(np.int64)).ravel()
        amounts = None if amounts is None else amounts.ravel()
        sums = np.bincount(where, amounts, self.n_stats * size)
        return sums.reshape(self.n_stats, size).astype(float)

    def block_cl_bic(
        self,
        net: DynamicNetwork,
        *groups: tuple[np.ndarray, np.ndarray],
        activity: Activity | None = None,
    ) -> float:
        """Return CL-BIC at the blocks' own estimates.

        Each group is the (S, T, ...) statistics and (T, ...) exposures, snapshot by
        snapshot, of blocks that no other group informs.
        """
        log_likelihood, complexity = self.log_constant(net), 0.0
        if activity is not None:
            log_likelihood += activity.log_likelihood
            complexity += activity.n_parameters
        for stats, exposure in groups:
            value, size = self._fit_blocks(
                stats.reshape(*stats.shape[:2], -1), exposure.reshape(len(exposure), -1)
            )
            log_likelihood, complexity = log_likelihood + value, complexity + size
        return cl_bic_value(log_likelihood, complexity, count_dyads(net).sum())


def edge_values(net: DynamicNetwork) -> np.ndarray:
    """Return the value of each edge, an undirected one counted once."""
    return stack_of(net).data if net.directed else stack_of(net).edges()[3]
