"""Markov memberships as a partition of cells, which is all that the search sees."""

import numpy as np

from .. import _search
from ._merges import merge_gains
from ._starts import Starts
from ._swaps import SwapFinder
from ._sweeps import Sweeper

# Up to this many cells times clusters squared, the last sweeps value every single move
# exactly. Past it, only those that the tables put within `MARGIN` of gaining.
_EXHAUSTIVE = 5_000
MARGIN = 0.5
# Among many clusters, each is only tried with this many others.
_PARTNERS = 3


class CellPartition:
    """The kernels behind the interface of ``_search.Partition``."""

    def __init__(self, state: Sweeper, starts: Starts) -> None:
        self.state, self.starts = state, starts
        self._times, self._n_snapshots = starts.cells.times, starts.cells.n_snapshots
        self.icl, self.labels, self.sizes = state.icl, state.labels, state.sizes
        self.assign, self.anneal = state.assign, state.anneal
        self.propose_split = starts.propose_split

    def sweep(self) -> float:
        work = len(self._times) * len(self.sizes()) ** 2
        return self.state.sweep(1e20 if work <= _EXHAUSTIVE else MARGIN)

    def merge_gains(self) -> np.ndarray:
        pairs = self._pairs(by_edges=True)
        gains = np.full((len(self.sizes()),) * 2, -np.inf)
        gains[*pairs.T] = merge_gains(self.state, pairs)
        return gains

    def regroup(self) -> None:
        """Swap pairs of labels over the spans of time where that gains."""
        self._swap(_search.TOLERANCE)

    def steady(self) -> None:
        """Undo the swaps of labels that the data does not call for.

        Two clusters with alike blocks that trade labels at every step have the ICL of
        two that keep them, but for noise of about one unit in each of their blocks.
        Such ties go to the labels under which fewer nodes move.
        """
        steps = self.steps()
        if np.all(2 * np.diag(steps) >= steps.sum(axis=1)):
            return
        n_regimes = 3 if self.starts.cells.lagged else 1
        for _ in self.sizes():
            if not self._swap(-4 * np.sqrt(n_regimes * len(steps)), steady=True):
                break

    def steps(self) -> np.ndarray:
        """Return the numbers of steps from each cluster to each."""
        n = len(self.sizes())
        return self.state.transition_counts()[:n, :n]

    def _pairs(self, by_edges: bool) -> np.ndarray:
        """Return the pairs g < h that are worth trying to merge, or to swap.

        Among many clusters those are the ones that trade most members, and with
        ``by_edges`` those whose parameters would suit each other's dyads best.
        """
        sides, used = self.state.cluster_sides(), self.sizes() > 0
        allowed = (sides[:, None] == sides) & used[:, None] & used
        np.fill_diagonal(allowed, False)
        if len(used) > _search.MANY_CLUSTERS:
            steps = self.steps()
            hints = [(steps + steps.T, 1 if by_edges else _PARTNERS)]
            if by_edges:
                counts, weights = self.state.block_counts(), self.state.parameters()[0]
                fits = np.tensordot(counts, weights, ((0, 2), (0, 2)))
                if self.starts.cells.directed:
                    fits += np.tensordot(counts, weights, ((0, 1), (0, 1)))
                hints.append((fits, _PARTNERS))
            chosen = np.zeros_like(allowed)
            for hint, n in hints:
                best = np.argpartition(np.where(allowed, -hint, np.inf), n)[:, :n]
                np.put_along_axis(chosen, best, True, axis=1)
            allowed &= chosen | chosen.T
        return np.ascontiguousarray(np.argwhere(np.triu(allowed)), dtype=np.int64)

    def _swap(self, least_gain: float, steady: bool = False) -> bool:
        """Make the swaps that gain so much exactly; tell whether there were any."""
        pairs = self._pairs(by_edges=False)
        finder = SwapFinder(self.state, pairs, steady)
        gains = finder.gains()
        best, labels = self.icl(), self.labels()
        stays = np.trace(self.steps()) if steady else 0
        n_clusters = _search.count_clusters(self)
        # Swaps found together stay valid if they share no label or no snapshot.
        touched = np.zeros((len(self.sizes()), self._n_snapshots), dtype=bool)
        for pair in np.argsort(-gains)[: np.count_nonzero(gains > 0.1)]:
            (g, h), span = pairs[pair], finder.swapped(pair)
            if (touched[[g, h]] & span).any():
                continue
            chosen = np.flatnonzero((labels == g) | (labels == h))
            chosen = chosen[span[self._times[chosen]]]
            trial = labels.copy()
            trial[chosen] = g + h - labels[chosen]
            self.assign(trial)
            if (
                self.icl() > best + least_gain
                and _search.count_clusters(self) == n_clusters
                and not (steady and np.trace(self.steps()) <= stays)
            ):
                best, labels = self.icl(), trial
                stays = np.trace(self.steps()) if steady else 0
                touched[[g, h]] |= span
        self.assign(labels)
        return bool(touched.any())
