"""Count the dyads of one step by state, kind and block, at the cost of its edges."""

import numpy as np

from .._estimator._blocks import contains
from ._covariates import UNLISTED, DyadKinds, Listed
from ._pairs import Pools


class Census:
    """Counts dyads once from each end. Nodes of class -1 are left out."""

    def __init__(
        self, kinds: DyadKinds, pools: Pools, n_classes: int, directed: bool
    ) -> None:
        self.kinds, self.pools = kinds, pools
        self.n_classes, self.directed = n_classes, directed
        self._classes = self._pairs = np.empty(0)

    def transitions(
        self,
        classes: np.ndarray,
        before: np.ndarray,
        after: np.ndarray,
        passing: Listed = UNLISTED,
    ) -> np.ndarray:
        """Return (2, 2, n_kinds, C, C) counts, first by edge before and after."""
        if not np.array_equal(classes, self._classes):
            self._classes, self._pairs = classes, self._count_pairs(classes)
        lasting = self.kinds.lasting
        lasted = contains(before, after)
        formed, kept, exposed = (
            self.count(classes, keys, lasting, passing)
            for keys in (after[~lasted], after[lasted], before)
        )
        empty = self._pairs - exposed - formed
        if len(passing.keys):
            empty += self.count(classes, passing.keys, passing)
            empty -= self.count(classes, passing.keys, lasting)
        return np.array([[empty, formed], [exposed - kept, kept]])

    def _count_pairs(self, classes: np.ndarray) -> np.ndarray:
        mass = np.zeros((len(self.kinds.points), self.n_classes))
        np.add.at(mass, (self.kinds.cells[classes >= 0], classes[classes >= 0]), 1)
        pairs = self.pools.count_pairs(mass, len(self.kinds.features))
        pairs *= 1 + self.directed
        if len((lasting := self.kinds.lasting).keys):
            pairs += self.count(classes, lasting.keys, lasting)
            pairs -= self.count(classes, lasting.keys)
        return pairs

    def count(
        self, classes: np.ndarray, keys: np.ndarray, *lists: Listed
    ) -> np.ndarray:
        """Return (n_kinds, C, C) counts of some dyads, whose kinds are in ``lists``."""
        n = self.n_classes
        i, j = np.divmod(keys, len(classes))
        g, h = classes[i], classes[j]
        blocks = (self.kinds.of_nodes(i, j, *lists).astype(np.int64) * n + g) * n + h
        counts = np.bincount(
            blocks[(g >= 0) & (h >= 0)], minlength=len(self.kinds.features) * n * n
        ).reshape(-1, n, n)
        return counts + counts.swapaxes(1, 2)
