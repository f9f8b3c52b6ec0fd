"""Find the mode that the chains start from, and the number of clusters.

The chains move one node at a time, so they cannot undo two clusters that share a
label. The search tries such large changes, and lets a short pilot run judge each.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._estimator._labels import longest_cluster
from ..._utils._parallel import Monitor
from . import _starts
from ._chain import Chain, Problem, Start, match, run_chain
from ._criteria import icl
from ._draws import Paths
from ._starts import Matrix

N_SEARCHES = 4
_MAX_PILOT_SWEEPS = 40
# A pilot goes on while this many sweeps, at its present gain, would make it the best.
_FORESIGHT = 4
_MAX_ROUNDS = 10
# Numbers of clusters to try past the best so far.
_PATIENCE = 3
_FEW_DRAWS, _MORE_DRAWS = 20, 150


class Search:
    """Keeps the best state that any labels offered to it led to."""

    def __init__(
        self, problem: Problem, rng: np.random.Generator, monitor: Monitor
    ) -> None:
        self.problem, self.rng, self.monitor = problem, rng, monitor
        self.data = problem.data
        self.chain = Chain(problem, rng, monitor.update)
        self.best = self.chain.save()

    def offer(self, labels: np.ndarray) -> bool:
        """Run a pilot from (N,) or (T, N) labels; tell whether it is clearly best."""
        state, edges = self.chain.state, self.chain.edges
        labels = np.broadcast_to(labels, state.labels.shape)
        state.set_paths(*Paths.through(labels, self.data.times, self.rng))
        # Paths with no change yet would otherwise draw a rate too low to find any.
        least = 0.3 / max(self.data.times[-1], 1)
        scores: list[float] = []
        while len(scores) < _MAX_PILOT_SWEEPS and not self._is_decided(scores):
            edges.optimise()
            edges.sample_switch_rate()
            if len(scores) < 3 and state.n_clusters > 1:
                state.switch_rate = max(state.switch_rate, least)
            cost = self.chain.paths.pilot_sweep()
            scores.append(edges.log_likelihood() - cost)
            self.monitor.update()
        last = scores[-min(len(scores) // 2, 3) :]
        found, before = self.chain.save(sum(last) / len(last)), self.best
        if found.score > before.score:
            self.best = found
        return found.score > before.score + noise(found)

    def _is_decided(self, scores: list[float]) -> bool:
        """Tell whether a pilot has levelled off, or gains too slowly to be the best."""
        if len(scores) < 2:
            return False
        if len(scores) >= 6 and sum(scores[-2:]) <= sum(scores[-4:-2]) + 2:
            return True
        gain = (scores[-1] - scores[-3:][0]) / len(scores[-3:-1])
        return scores[-1] + _FORESIGHT * max(gain, 0) < self.best.score + noise(
            self.best
        )

    def offer_spectral(self, matrix: Matrix) -> bool:
        n_clusters = self.problem.n_free
        return self.offer(
            _starts.spectral_start(matrix, n_clusters, self.rng, self.monitor)
        )

    def improve(self) -> None:
        """Offer changes of the best state until none of them helps."""
        for _ in range(_MAX_ROUNDS if self.problem.n_free > 1 else 0):
            if not any(map(self.offer, self._alternatives())):
                break

    def _alternatives(self) -> Iterator[np.ndarray]:
        n_snapshots, n_free = len(self.data.times), self.problem.n_free
        labels = self.best.paths.labels_at(self.data.times)
        n_clusters = self.problem.n_clusters
        sizes = np.array([np.bincount(row, minlength=n_clusters) for row in labels])
        sizes[:, n_free:] = 0
        spans = [slice(None)]
        if n_snapshots >= 6:
            if not np.array_equal(joined := stitch(labels, n_free, n_clusters), labels):
                yield joined
            # Where nodes move often, only a stretch of time shows the clusters. One
            # that has lost a cluster is likely to be where some cluster is smallest.
            length = max(n_snapshots // 4, 2)
            need = 1 / (sizes[:, :n_free].min(axis=1) + 1.0) ** 2
            centre = self.rng.choice(n_snapshots, p=need / need.sum())
            first = np.clip(centre - length // 2, 0, n_snapshots - length)
            spans.append(slice(first, first + length))
        for span in spans:
            size = sizes[span].sum(axis=0)
            matrix = _starts.evidence(
                self.data, self.best.parameters, size, span, self.monitor
            )
            spare = int(size[:n_free].argmin())
            yield from self._splits(labels, matrix, span, spare)
            yield _starts.spectral_start(matrix, n_free, self.rng, self.monitor)

    def _splits(
        self, labels: np.ndarray, matrix: Matrix, span: slice, spare: int
    ) -> Iterator[np.ndarray]:
        """Yield labels with half of one cluster moved to ``spare``: the best two."""
        main = longest_cluster(labels[span])
        found = []
        for k in range(self.problem.n_free):
            members = np.flatnonzero(main == k)
            if k != spare and len(members) >= 3:
                block = matrix[members][:, members]
                side, contrast = _starts.halve(block, self.rng, self.monitor)
                found.append((contrast, k, members[side]))
        for _, k, leaving in sorted(found, key=lambda split: -split[0])[:2]:
            split = labels.copy()
            part = split[span, leaving]
            split[span, leaving] = np.where(part == k, spare, part)
            yield split


def noise(start: Start) -> float:
    """Return how far the scores of two states from one mode may lie apart."""
    return 3 + np.sqrt(len(start.paths.node))


def stitch(labels: np.ndarray, n_free: int, n_clusters: int) -> np.ndarray:
    """Undo swaps of names over time: match each snapshot to the few before it."""
    result, one_hot = labels.copy(), np.eye(n_clusters)
    memory = one_hot[labels[0]]
    for t in range(1, len(labels)):
        result[t] = match(one_hot[labels[t]].T @ memory, n_free)[labels[t]]
        memory = 0.75 * memory + one_hot[result[t]]
    return result


def find_start(
    problem: Problem,
    known: Start | None,
    index: int,
    rng: np.random.Generator,
    monitor: Monitor,
) -> Start:
    """Run one of the ``N_SEARCHES`` searches, each from another kind of first guess.

    ``known`` is the result of an earlier search, which stands in for the last.
    """
    if known is not None and index == N_SEARCHES - 1:
        return known
    search, data = Search(problem, rng, monitor), problem.data
    if problem.n_free == 1:
        search.offer(np.zeros(data.n_nodes))
    elif index == 0:
        search.offer(_starts.distance_start(data, problem.n_free, rng, monitor))
    elif index == 1:
        search.offer_spectral(_starts.share_on(data, monitor))
    elif index == 2:
        search.offer_spectral(_starts.share_flipped(data, monitor))
    else:
        search.offer(rng.integers(problem.n_free, size=data.n_nodes))
    if known is None or search.best.score > known.score + noise(known):
        search.improve()
    return search.best


def share_out(starts: list[Start], n_chains: int) -> list[Start]:
    """Give each chain a start, from among those about as good as the best."""
    starts = sorted(starts, key=lambda start: -start.score)
    good = [s for s in starts if s.score >= starts[0].score - noise(starts[0])]
    return [good[chain % len(good)] for chain in range(n_chains)]


def choose_n_clusters(
    problem: Problem,
    _index: int,
    rng: np.random.Generator,
    monitor: Monitor,
) -> tuple[dict[int, float], Start]:
    """Raise the number of free clusters, up to the problem's, while ICL gains.

    Returns the ICL of a short run for each number, and the best run's start.
    """
    data, max_clusters = problem.data, problem.n_free
    matrices = _starts.share_on(data, monitor), _starts.share_flipped(data, monitor)
    values: dict[int, float] = {}
    starts: dict[int, Start] = {}
    judged_again: set[int] = set()

    def judge(n_free: int, n_draws: int) -> np.ndarray:
        part = replace(problem, n_free=n_free)
        run = run_chain(part, starts[n_free], 5, n_draws, 1, rng, _Ticks(monitor))
        labels = run.tally.argmax(axis=2)
        values[n_free] = icl(data, labels, part.n_clusters)
        monitor.show(ICL=values[best()], K=best())
        return labels

    def judge_close_calls() -> None:
        # The labels of a few draws are rough, which costs ICL.
        top = values[best()]
        close = {k for k, start in starts.items() if values[k] + 4 * noise(start) > top}
        for n_free in sorted(close - judged_again) if len(close) > 1 else ():
            judge(n_free, _MORE_DRAWS)
            judged_again.add(n_free)

    def best() -> int:
        return max(values, key=values.__getitem__)

    labels = np.zeros((len(data.times), data.n_nodes), dtype=np.intp)
    for n_free in range(1, max_clusters + 1):
        search = Search(replace(problem, n_free=n_free), rng, monitor)
        # The absent cluster is the last, so it makes room for the new one.
        labels = (
            np.where(labels == n_free - 1, n_free, labels) if n_free > 1 else labels
        )
        search.offer(labels)
        for matrix in matrices if n_free > 1 else ():
            search.offer_spectral(matrix)
        search.improve()
        starts[n_free] = search.best
        labels = judge(n_free, _FEW_DRAWS)
        if n_free >= min(best() + _PATIENCE, max_clusters):
            judge_close_calls()
        if n_free >= best() + _PATIENCE:
            break
        monitor.update(n_free / max_clusters)
    return values, starts[best()]


class _Ticks(Monitor):
    """Passes on the chance to stop, but not the progress of a part of the work."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor

    def update(self, fraction: float = 0.0) -> None:
        self._monitor.update()
