"""The terms of a temporal ERGM whose dyads are independent."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

# What one dyad adds to each statistic, as table[edge before][edge now].
STATISTICS = {
    "density": [[0, 1], [0, 1]],
    "stability": [[1, 0], [0, 1]],
    "formation": [[0, 1], [0, 0]],
    "persistence": [[0, 0], [0, 1]],
}

# The values of the parameter ``terms``, and the statistics that each one models.
TERMS = {
    "stability": ("stability",),
    "formation_persistence": ("formation", "persistence"),
    "density": ("density",),
    "density_stability": ("density", "stability"),
    # Where nothing can be seen to change, a fit takes "density" instead.
    "auto": ("formation", "persistence"),
}


@dataclass(frozen=True)
class Terms:
    """A set of statistics.

    Attributes
    ----------
    names : tuple of str
    design : ndarray of shape (2, 2, n_terms)
        The statistics by edge before and edge now, less their value on a dyad that
        stays empty. The shift leaves the model alone and makes the data sparse.
    """

    names: tuple[str, ...]
    design: NDArray[np.float64]

    @classmethod
    def named(cls, terms: str) -> "Terms":
        """Look up a value of the parameter ``terms``."""
        if not isinstance(terms, str) or terms not in TERMS:
            raise ValueError(f"terms must be one of {list(TERMS)}; got {terms!r}.")
        tables = np.stack([STATISTICS[name] for name in TERMS[terms]], axis=-1)
        return cls(TERMS[terms], (tables - tables[0, 0]).astype(np.float64))

    @property
    def change(self) -> NDArray[np.float64]:
        """What an edge now adds to the statistics, by edge before: (2, n_terms)."""
        return self.design[:, 1] - self.design[:, 0]

    @property
    def has_lag(self) -> bool:
        """Whether a snapshot depends on the one before it."""
        return not np.array_equal(self.design[0], self.design[1])

    @property
    def needs_exposure(self) -> bool:
        """Whether a dyad's normalising constant depends on the edge before.

        If not, the likelihood sees the network only through totals by node.
        """
        after_gap, after_edge = self.design.tolist()
        return sorted(after_gap) != sorted(after_edge)

    def logits(self, coef: NDArray[np.float64]) -> NDArray[np.float64]:
        """Log-odds of an edge by edge before and pair of clusters: (2, K, K)."""
        effect = self.change @ coef.T
        return effect[:, :, None] + effect[:, None, :]

    def edge_proba(self, coef: NDArray[np.float64]) -> NDArray[np.float64]:
        """Probability of an edge by edge before and pair of clusters: (2, K, K)."""
        return expit(self.logits(coef))
