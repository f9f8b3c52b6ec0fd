"""The forecast of a degree-corrected model, in which every dyad has its own rate."""

from typing import NamedTuple

import numpy as np

from ..._estimator._blocks import count_edges, count_pairs
from ..._estimator._forecast import Tally
from ..._network._stack import Stack
from ._activity import Activity

# Empty dyads are valued by groups of alike nodes. Up to this many nodes that is exact.
_MOST_GROUPS = 500


class ActivityForecast(NamedTuple):
    """A mixture of M Poisson counts for each dyad.

    Their means are ``rates[m, classes[i], classes[j]]`` times the activities of i and
    j. The ``shares`` of the mixture are (M, C, C) or (M, 1, 1).
    """

    classes: np.ndarray
    activity: Activity
    rates: np.ndarray
    shares: np.ndarray

    def at(self, i: np.ndarray, j: np.ndarray, before: np.ndarray) -> np.ndarray:
        """Return the probabilities of an edge on some dyads."""
        exposures = self.activity.sends[i] * self.activity.receives[j]
        return self._proba(self.classes[i], self.classes[j], exposures)

    def tally(
        self, stack: Stack, present: np.ndarray, before: np.ndarray, after: np.ndarray
    ) -> Tally:
        """Compare with the keys that came, at a cost that follows them."""
        groups = np.full(len(present), -1)
        groups[present] = alike = self._group(present)
        sizes = np.bincount(alike)
        n, classes = len(sizes), np.empty(len(sizes), dtype=np.intp)
        classes[alike] = self.classes[present]
        sends, receives = (
            np.bincount(alike, weights[present]) / sizes
            for weights in (self.activity.sends, self.activity.receives)
        )
        empty = count_pairs(groups, n, stack.directed, stack.sides)
        empty -= count_edges(groups, n, after, stack.directed)
        g, h = np.nonzero(empty)
        proba = np.append(
            self._proba(classes[g], classes[h], sends[g] * receives[h]),
            self.at(*np.divmod(after, len(present)), before),
        )
        non_edges = np.append(empty[g, h], np.zeros(len(after), dtype=np.int64))
        return Tally(proba, (non_edges == 0).astype(np.int64), non_edges)

    def _proba(self, g: np.ndarray, h: np.ndarray, exposures: np.ndarray) -> np.ndarray:
        shares, proba = np.broadcast_to(self.shares, self.rates.shape), np.zeros(len(g))
        for share, rate in zip(shares, self.rates, strict=True):
            proba -= share[g, h] * np.expm1(-rate[g, h] * exposures)
        return proba

    def _group(self, present: np.ndarray) -> np.ndarray:
        """Group the present nodes by class and by activity, as finely as is allowed."""
        if (n_present := np.count_nonzero(present)) <= _MOST_GROUPS:
            return np.arange(n_present)
        logs = np.log([self.activity.sends[present], self.activity.receives[present]])
        logs -= logs.min()
        for step in 0.02 * 1.5 ** np.arange(25):
            sends, receives = (logs / step).astype(np.int64)
            keys = (self.classes[present].astype(np.int64) << 32) + (sends << 16)
            used, groups = np.unique(keys + receives, return_inverse=True)
            if len(used) <= _MOST_GROUPS:
                break
        return groups
