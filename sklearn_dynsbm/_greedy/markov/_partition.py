"""Markov memberships as a partition of cells, and one run of the search on them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._parallel import Monitor
from .. import _search
from .._base import START_CLUSTERS, Run
from .._emissions import Emission
from ._regroup import SwapFinder, merge_gains
from ._starts import Clues, Starts
from ._sweeps import Sweeper

# Up to this many cells times clusters squared, the last sweeps value every single move
# exactly. Past it, only those that the tables put within `_MARGIN` of gaining.
_EXHAUSTIVE = 5_000
_MARGIN = 0.5


class Problem(NamedTuple):
    """All that a run needs. Runs share it, and none changes it."""

    clues: Clues
    emissions: Sequence[Emission]
    transition_prior: float
    fewest: int
    most: int
    init: str | np.ndarray
    max_iter: int


class CellPartition:
    """The kernels behind the interface of ``_search.Partition``."""

    def __init__(self, state: Sweeper, starts: Starts) -> None:
        self._state = state
        self._times = starts.cells.times
        self.icl, self.labels, self.sizes = state.icl, state.labels, state.sizes
        self.assign, self.anneal = state.assign, state.anneal
        self.propose_split = starts.propose_split

    def sweep(self) -> float:
        work = len(self._times) * len(self.sizes()) ** 2
        return self._state.sweep(1e20 if work <= _EXHAUSTIVE else _MARGIN)

    def merge_gains(self) -> np.ndarray:
        return merge_gains(self._state)

    def regroup(self) -> None:
        """Swap pairs of labels over the spans of time where that gains."""
        finder = SwapFinder(self._state)
        gains = finder.gains()
        best, labels = self.icl(), self.labels()
        n_clusters = np.count_nonzero(self.sizes())
        # Swaps found together stay valid if they share no label or no snapshot.
        touched = np.zeros((len(gains), self._times.max() + 1), dtype=bool)
        for g, h in np.argwhere(gains > 0.1)[np.argsort(-gains[gains > 0.1])]:
            span = finder.swapped(g, h)
            if (touched[[g, h]] & span).any():
                continue
            chosen = np.flatnonzero((labels == g) | (labels == h))
            chosen = chosen[span[self._times[chosen]]]
            trial = labels.copy()
            trial[chosen] = g + h - labels[chosen]
            self.assign(trial)
            kept_all = np.count_nonzero(self.sizes()) == n_clusters
            if kept_all and self.icl() > best + _search.TOLERANCE:
                best, labels = self.icl(), trial
                touched[[g, h]] |= span
        self.assign(labels)


def search(
    problem: Problem, index: int, rng: np.random.Generator, monitor: Monitor
) -> Run:
    """Take the best of a few starts, refine it, and climb to a local optimum."""
    cells = problem.clues.cells
    n_start = min(START_CLUSTERS, max(2, cells.n_nodes // 5), len(cells.nodes))
    n_start = max(min(n_start, 2 * problem.most + 2), problem.fewest)
    if isinstance(problem.init, np.ndarray):
        n_start = int(problem.init.max()) + 1
    state = Sweeper(
        cells,
        problem.emissions,
        problem.transition_prior,
        max(n_start, problem.most) + 2,
        monitor.update,
        problem.fewest,
        rng,
    )
    starts = Starts(problem.clues, n_start, rng, monitor)
    partition = CellPartition(state, starts)
    axis = _search.Axis(partition, problem.fewest, problem.most)

    candidates = []
    for labels in starts.draw(problem.init, index):
        partition.assign(labels)
        _search.split_up(axis)
        if isinstance(problem.init, str):
            _search.cool([partition], 4)
            partition.regroup()
        _search.merge_while_gaining(axis)
        candidates.append((partition.icl(), partition.labels()))
        monitor.update(0.1 * len(candidates))
    partition.assign(max(candidates, key=lambda candidate: candidate[0])[1])
    _search.merge_down(axis)
    _search.refine([axis], lambda done: monitor.update(0.3 + 0.65 * done))
    n_iter, converged = _search.finish([axis], problem.max_iter)
    return Run(partition.icl(), (partition.labels(),), n_iter, converged)
