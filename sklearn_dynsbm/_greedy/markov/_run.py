"""One run of the search for Markov memberships."""

from itertools import combinations, count
from typing import cast

import numpy as np

from ..._utils._parallel import Monitor
from .. import _search
from .._base import Run, start_count
from .._search import Axis, Mark, count_clusters
from ._partition import CellPartition
from ._problem import Problem
from ._splice import splice
from ._starts import Starts
from ._sweeps import Sweeper

# Groups may be faint if this share of the cells moves in a draw from the posterior.
_DOUBTFUL = 0.015
# Up to this many cells, another start costs next to nothing.
_SMALL = 10_000
_SPARE_CLUSTERS = 2
# If a smaller share of the nodes stay at a step, even a short sum blurs the groups.
_RESTLESS = 0.75
_LEVEL_SWEEPS = 16


def search(
    problem: Problem, index: int, rng: np.random.Generator, monitor: Monitor
) -> Run:
    """Take the best of a few starts, refine it, and climb to a local optimum."""
    axis, n_start = _best_start(problem, index, rng, monitor)

    def report(fraction: float) -> None:
        icl = axis.partition.icl() + problem.constant
        monitor.show(ICL=icl, K=count_clusters(axis.partition))
        monitor.update(fraction)

    report(0.3)
    _search.merge_down(axis)
    _search.refine([axis], lambda done: report(0.3 + 0.5 * done))
    if isinstance(problem.init, str) and problem.init == "auto":
        _seek_faint_groups(axis, n_start, index)
    report(0.9)
    _mend_snapshots(axis, rng)
    _cells_of(axis).steady()
    if not problem.priors.exchangeable:
        axis = _match_priors(axis, problem, rng, monitor)
    n_iter, converged = _search.finish([axis], problem.max_iter)
    report(0.99)
    return Run(*_search.mark([axis]), n_iter, converged)


def _cells_of(axis: Axis) -> CellPartition:
    return cast(CellPartition, axis.partition)


def _best_start(
    problem: Problem, index: int, rng: np.random.Generator, monitor: Monitor
) -> tuple[Axis, int]:
    """Return the state to go on from, and the number of clusters it began with."""
    if isinstance(problem.init, np.ndarray):
        n_start = int(problem.init.max()) + 1
        axis = _new_axis(problem, n_start, rng, monitor)
        axis.partition.assign(problem.init)
        _search.split_up(axis)
        _search.merge_while_gaining(axis)
        return axis, n_start
    cells, limits = problem.clues.cells, (problem.fewest, problem.most)
    n_start = start_count(cells.n_nodes, *limits)
    axis = _new_axis(problem, n_start, rng, monitor)
    kinds, n_windows = [problem.init], cells.n_snapshots
    if problem.init == "auto":
        # On a small network each window costs as much as many sweeps, so short ones
        # are left to the restarts.
        n_windows = max(2 + 4 * index, len(cells.nodes) // 400)
        kinds = _cells_of(axis).starts.kinds()
    kinds = _rank_starts(axis, kinds, n_windows, monitor)
    # A start that keeps all its clusters had too few. Splits would add more, but they
    # cannot take apart lumps whose members have since been mixed.
    while count_clusters(axis.partition) >= n_start and n_start < (
        more := start_count(cells.n_nodes, *limits, 2 * n_start)
    ):
        other, n_start = _new_axis(problem, more, rng, monitor), more
        kinds = kinds[:1] if more > _search.MANY_CLUSTERS else kinds
        kinds = _rank_starts(other, kinds, n_windows, monitor)
        if other.partition.icl() <= axis.partition.icl():
            break
        axis = other
    return axis, n_start


def _new_axis(
    problem: Problem, n_start: int, rng: np.random.Generator, monitor: Monitor
) -> Axis:
    """Return a state without labels, with starts of ``n_start`` clusters."""
    cells, priors = problem.clues.cells, problem.priors.neutral()
    capacity = max(n_start, problem.most) + 2
    state = Sweeper(cells, priors, capacity, monitor.update, problem.fewest, rng)
    starts = Starts(problem.clues, n_start, rng, monitor)
    return Axis(CellPartition(state, starts), problem.fewest, problem.most)


def _rank_starts(
    axis: Axis, kinds: list[str], n_windows: int, monitor: Monitor
) -> list[str]:
    """Anneal each kind of start briefly, stay in the best, and return it first."""
    partition, ends = _cells_of(axis), {}
    for kind in kinds:
        partition.assign(partition.starts.draw(kind, n_windows))
        _search.split_up(axis)
        _search.cool([partition], 4)
        partition.regroup()
        _search.merge_while_gaining(axis)
        ends[kind] = _search.mark([axis])
        monitor.update(0.1 * len(ends))
    ranked = sorted(kinds, key=lambda kind: -ends[kind].icl)
    _search.return_to(ends[ranked[0]], [axis])
    return ranked


def _seek_faint_groups(axis: Axis, n_start: int, index: int) -> None:
    """Start again with a few clusters to spare, for as long as that finds better.

    Many small clusters cannot see faint groups, and merge into too few. Nor does a
    split show them, as their gain comes only after long annealing.
    """
    partition = _cells_of(axis)
    best, n_cells = _search.mark([axis]), partition.sizes().sum()
    n_clusters, n_sides = count_clusters(partition), partition.starts.cells.n_sides
    patience, longest = int(n_cells <= _SMALL), 1 + _SMALL // max(n_cells, _SMALL // 3)
    if n_clusters == n_sides:
        patience += 1
    elif partition.anneal(1.0) > _DOUBTFUL * n_cells:
        patience = longest
    spare, noise = _SPARE_CLUSTERS * n_sides, 2 + 0.003 * n_cells
    steps = partition.steps()
    hidden = n_clusters == n_sides or np.trace(steps) < _RESTLESS * steps.sum()
    misses = first = -1 if hidden and partition.starts.cells.n_snapshots > 2 else 0
    while misses < patience and n_clusters + spare <= min(n_start, n_cells):
        more = spare * np.clip(1 + index + misses, 1, 3)
        highest = min(n_clusters + more, n_start, n_cells)
        partition.assign(partition.starts.afresh(highest, misses))
        lowest = min(max(n_clusters, 2), axis.most)
        found = _descend_levels(axis, range(highest, lowest - 1, -1))
        misses = first if found.icl > best.icl + noise else misses + 1
        # Another optimum nearby is a sign that there are many.
        if lowest == n_clusters and 1 < abs(found.icl - best.icl) / noise < 10:
            patience = longest
        best = max(best, found, key=lambda point: point.icl)
        n_clusters = len(np.unique(best.labels[0]))
    _search.return_to(best, [axis])


def _descend_levels(axis: Axis, levels: range) -> Mark:
    """Anneal at each number of clusters in turn; return the best that is allowed."""
    partition, best = _cells_of(axis), Mark(-np.inf, ())
    for level in levels:
        held = Axis(partition, level, level)
        partition.state.fewest = level
        _search.split_up(held)
        _search.merge_while_gaining(held)
        _search.cool([partition], _LEVEL_SWEEPS)
        if level <= axis.most and partition.icl() > best.icl:
            best = _search.mark([axis])
    partition.state.fewest = axis.fewest
    return best


def _mend_snapshots(axis: Axis, rng: np.random.Generator) -> None:
    """Where few nodes keep their cluster, search each snapshot again.

    Each then has local optima of its own, such as its mirror image, and the snapshots
    that are stuck in one may have drawn clusters of their own.
    """
    partition = _cells_of(axis)
    cells = partition.starts.cells
    if 2 * np.trace(partition.steps()) >= len(cells.nodes) - cells.frames[1]:
        return
    _splice_while_gaining(partition, rng)
    best = _search.mark([axis])
    while count_clusters(partition) > max(axis.fewest, 2):
        _search.merge_best(partition)
        _splice_while_gaining(partition, rng)
        if partition.icl() <= best.icl:
            break
        best = _search.mark([axis])
    _search.return_to(best, [axis])


def _splice_while_gaining(partition: CellPartition, rng: np.random.Generator) -> None:
    """Splice in the labels renumbered, and random ones, until neither helps."""
    _search.compact(partition)
    cells, sides = partition.starts.cells, partition.state.cluster_sides()
    worthwhile, misses = 3 + 0.001 * len(cells.nodes), 0
    for attempt in count():
        if misses == 2 or len(sides) == cells.n_sides:
            return
        before, labels = partition.icl(), partition.labels()
        other = labels.copy()
        for side in range(cells.n_sides):
            own, where = np.flatnonzero(sides == side), cells.sides == side
            shift = rng.integers(len(own), size=where.sum()) if attempt % 2 else 1
            other[where] = own[(np.searchsorted(own, labels[where]) + shift) % len(own)]
        splice(partition.state, cells, other)
        _search.quench(partition)
        if partition.icl() < before or count_clusters(partition) < len(sides):
            partition.assign(labels)
        misses = 0 if partition.icl() > before + worthwhile else misses + 1


def _match_priors(
    axis: Axis, problem: Problem, rng: np.random.Generator, monitor: Monitor
) -> Axis:
    """Go over to priors that tell the clusters apart, in the best numbering."""
    _search.compact(axis.partition)
    n, labels = problem.most, axis.partition.labels()
    state = Sweeper(problem.clues.cells, problem.priors, n, monitor.update, n, rng)
    axis = axis._replace(partition=CellPartition(state, _cells_of(axis).starts))
    state.assign(labels)
    best, before = _search.mark([axis]), -np.inf
    while best.icl > before + _search.TOLERANCE:
        before = best.icl
        for g, h in combinations(range(n), 2):
            (labels,) = best.labels
            state.assign(
                np.where((labels == g) | (labels == h), g + h - labels, labels)
            )
            best = max(best, _search.mark([axis]), key=lambda point: point.icl)
    _search.return_to(best, [axis])
    _search.cool([axis.partition], _LEVEL_SWEEPS)
    if state.icl() < best.icl:
        _search.return_to(best, [axis])
    return axis
