"""Nodes and intervals as two partitions of one state, and one run of the search."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._utils._parallel import Monitor
from .. import _search
from .._base import Run, start_count
from .._search import Axis
from ._counts import Data, Limits
from ._intervals import IntervalMover
from ._nodes import NodeMover
from ._starts import Starts
from ._state import Blocks

# For each strategy, its phases: the axes that are searched together, nodes being 0.
STRATEGIES = {
    "times_first": ((1,), (0,)),
    "nodes_first": ((0,), (1,)),
    "alternating": ((0, 1),),
}
_START_REGIMES = 8
# An exchange phase ends after this many sweeps: merges and refinement follow.
_EXCHANGE_SWEEPS = 4


class Problem(NamedTuple):
    """All that a run needs. Each range is the fewest and the most clusters."""

    data: Data
    node_range: tuple[int, int]
    time_range: tuple[int, int]
    strategy: str
    init: str | np.ndarray
    max_iter: int


class Side:
    """One axis of the kernels, behind the interface of ``_search.Partition``."""

    def __init__(
        self, blocks: Blocks, mover: NodeMover | IntervalMover, starts: Starts
    ) -> None:
        self._mover, self._starts = mover, starts
        self.icl, self.labels, self.sizes = blocks.icl, mover.labels, mover.sizes
        self.assign, self.sweep = mover.assign, mover.sweep
        self.merge_gains = mover.merge_gains
        # The unit of temperature.
        self.heat = 1.0

    def anneal(self, temperature: float, among: tuple[int, int] | None = None) -> int:
        return self._mover.anneal(self.heat * temperature, among)

    def propose_split(self, members: np.ndarray) -> np.ndarray:
        return self._starts.propose_split(self._mover, members)

    def regroup(self) -> None:
        """Labels that do not change in time have no spans to swap."""


def follow_strategy(axes: Sequence[Axis], strategy: str) -> None:
    """Exchange, then merge, on the axes in the strategy's order."""
    for phase in STRATEGIES[strategy]:
        chosen = [axes[index] for index in phase]
        _search.descend([axis.partition for axis in chosen], _EXCHANGE_SWEEPS)
        while sum(_search.merge_once(axis) for axis in chosen):
            pass


def search(
    problem: Problem, index: int, rng: np.random.Generator, monitor: Monitor
) -> Run:
    """Take the best strategy from the best start, refine, and climb to an optimum."""
    data = problem.data
    n_clusters = start_count(data.n_nodes, *problem.node_range)
    n_regimes = start_count(data.n_intervals, *problem.time_range, _START_REGIMES)
    if isinstance(problem.init, np.ndarray):
        n_clusters = int(problem.init.max()) + 1
    nodes, intervals = (
        Limits(fewest, most, max(n_start, most) + 2)
        for n_start, (fewest, most) in (
            (n_clusters, problem.node_range),
            (n_regimes, problem.time_range),
        )
    )
    state = data.state(nodes, intervals, rng, monitor.update)
    starts = Starts(data, n_clusters, n_regimes, rng, monitor)
    sides = [
        Side(state.blocks, each, starts) for each in (state.nodes, state.intervals)
    ]
    axes = [Axis(sides[0], *problem.node_range), Axis(sides[1], *problem.time_range)]

    def report(done: float) -> None:
        n_found, n_times = map(_search.count_clusters, sides)
        monitor.show(ICL=state.blocks.icl() + data.log_constant, K=n_found, D=n_times)
        monitor.update(done)

    first, *others = STRATEGIES if problem.strategy == "best" else (problem.strategy,)
    # One strategy tells which start is best, and the others begin from that start.
    ends = []
    for _ in starts.draw(state, problem.init):
        for axis in axes:
            _search.split_up(axis)
        start = _search.mark(axes)
        follow_strategy(axes, first)
        ends.append((_search.mark(axes), start))
        report(0.2 * len(ends))
    best, start = max(ends, key=lambda pair: pair[0].icl)
    for name in others:
        _search.return_to(start, axes)
        follow_strategy(axes, name)
        best = max(best, _search.mark(axes), key=lambda mark: mark.icl)
    _search.return_to(best, axes)
    # Overdispersed counts make every gain that many times larger, and annealing at
    # temperature 1 would move nothing.
    sides[0].heat = sides[1].heat = data.dispersion(state)[0]
    _search.refine(axes, lambda done: report(0.4 + 0.55 * done))
    n_iter, converged = _search.finish(axes, problem.max_iter)
    report(1.0)
    return Run(*_search.mark(axes), n_iter, converged)
