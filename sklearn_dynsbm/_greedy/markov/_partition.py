"""Markov memberships as a partition of cells, and one run of the search on them."""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from ..._utils._parallel import Monitor
from .. import _search
from .._base import Run, start_count
from .._emissions import Emission
from ._merges import MergeFinder
from ._starts import Clues, Starts
from ._swaps import SwapFinder
from ._sweeps import Sweeper

# Up to this many cells times clusters squared, the last sweeps value every single move
# exactly. Past it, only those that the tables put within `MARGIN` of gaining.
_EXHAUSTIVE = 5_000
MARGIN = 0.5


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
        self._times, self._n_snapshots = starts.cells.times, starts.cells.n_snapshots
        self.icl, self.labels, self.sizes = state.icl, state.labels, state.sizes
        self.assign, self.anneal = state.assign, state.anneal
        self.merge_gains = MergeFinder(state).gains
        self.propose_split = starts.propose_split

    def sweep(self) -> float:
        work = len(self._times) * len(self.sizes()) ** 2
        return self._state.sweep(1e20 if work <= _EXHAUSTIVE else MARGIN)

    def regroup(self) -> None:
        """Swap pairs of labels over the spans of time where that gains."""
        self._swap(SwapFinder(self._state), _search.TOLERANCE)

    def steady(self) -> None:
        """Undo the swaps of labels that the data does not call for.

        Two clusters with alike blocks that trade labels at every step have the ICL of
        two that keep them, but for noise of about one unit in each of their blocks.
        Such ties go to the labels under which fewer nodes move.
        """
        steps = self._state.transition_counts()[:-1, :-1]
        if np.all(2 * np.diag(steps) >= steps.sum(axis=1)):
            return
        noise = 3 * np.sqrt(len(self.sizes()))
        for _ in self.sizes():
            if not self._swap(SwapFinder(self._state, steady=True), -noise, True):
                break

    def _swap(
        self, finder: SwapFinder, least_gain: float, fewer_moves: bool = False
    ) -> bool:
        """Make the swaps that gain so much exactly; tell whether there were any."""
        gains = finder.gains()
        best, labels = self.icl(), self.labels()
        stays = self._count_stays() if fewer_moves else 0
        n_clusters = _search.count_clusters(self)
        # Swaps found together stay valid if they share no label or no snapshot.
        touched = np.zeros((len(gains), self._n_snapshots), dtype=bool)
        for g, h in np.argwhere(gains > 0.1)[np.argsort(-gains[gains > 0.1])]:
            span = finder.swapped(g, h)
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
                and not (fewer_moves and self._count_stays() <= stays)
            ):
                best, labels = self.icl(), trial
                stays = self._count_stays() if fewer_moves else 0
                touched[[g, h]] |= span
        self.assign(labels)
        return bool(touched.any())

    def _count_stays(self) -> int:
        return int(np.trace(self._state.transition_counts()))


def search(
    problem: Problem, index: int, rng: np.random.Generator, monitor: Monitor
) -> Run:
    """Take the best of a few starts, refine it, and climb to a local optimum."""
    n_nodes, limits = problem.clues.cells.n_nodes, (problem.fewest, problem.most)
    if isinstance(problem.init, np.ndarray):
        axis = _start(problem, int(problem.init.max()) + 1, index, rng, monitor)
    else:
        n_start = start_count(n_nodes, *limits)
        axis = _start(problem, n_start, index, rng, monitor)
        # A start that keeps all its clusters had too few. Splits would add more, but
        # they cannot take apart lumps whose members have since been mixed.
        while _search.count_clusters(axis.partition) >= n_start and n_start < (
            more := start_count(n_nodes, *limits, 2 * n_start)
        ):
            other, n_start = _start(problem, more, index, rng, monitor), more
            if other.partition.icl() <= axis.partition.icl():
                break
            axis = other
    monitor.update(0.3)
    _search.merge_down(axis)
    _search.refine([axis], lambda done: monitor.update(0.3 + 0.65 * done))
    cast(CellPartition, axis.partition).steady()
    n_iter, converged = _search.finish([axis], problem.max_iter)
    return Run(*_search.mark([axis]), n_iter, converged)


def _start(
    problem: Problem,
    n_start: int,
    index: int,
    rng: np.random.Generator,
    monitor: Monitor,
) -> _search.Axis:
    """Return a new state, in the best of the starts with ``n_start`` clusters."""
    state = Sweeper(
        problem.clues.cells,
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
        candidates.append(_search.mark([axis]))
        monitor.update(0.1 * len(candidates))
    _search.return_to(max(candidates, key=lambda point: point.icl), [axis])
    return axis
