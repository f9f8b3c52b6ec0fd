"""Draws of the nodes' paths, and the summaries that need more than the snapshots."""

from typing import NamedTuple, Self

import numpy as np

from ..._estimator._labels import carry_forward

# A chain keeps evenly spaced draws of the paths: all that fit, but at least _MIN_KEPT.
_BYTES_PER_CHAIN = 16 * 2**20
_MIN_KEPT = 64
# Draws are sorted about this many changes at a time, so that Ctrl-C need not wait.
_BATCH = 1_000_000


class Paths(NamedTuple):
    """Each node's first label; and the changes, by node and then by time."""

    initial: np.ndarray
    node: np.ndarray
    time: np.ndarray
    target: np.ndarray

    @classmethod
    def through(
        cls, labels: np.ndarray, times: np.ndarray, rng: np.random.Generator
    ) -> Self:
        """Return paths with these (T, N) labels, changing near mid-interval."""
        labels = labels.astype(np.int32)
        node, s = np.nonzero((labels[1:] != labels[:-1]).T)
        time = times[s] + rng.uniform(0.25, 0.75, len(s)) * np.diff(times)[s]
        initial = np.ascontiguousarray(labels[0])
        return cls(initial, node.astype(np.int32), time, labels[s + 1, node])

    def renamed(self, names: np.ndarray) -> Self:
        return self._replace(initial=names[self.initial], target=names[self.target])

    def sources(self) -> np.ndarray:
        """Return the label that each change leaves."""
        first = np.diff(self.node, prepend=-1) != 0
        return np.where(first, self.initial[self.node], np.roll(self.target, 1))

    def labels_at(self, times: np.ndarray) -> np.ndarray:
        """Return the labels at increasing times, of shape (len(times), N)."""
        steps = np.zeros((len(times) + 1, len(self.initial)), dtype=np.intp)
        steps[0] = self.initial
        where = np.searchsorted(times, self.time), self.node
        np.add.at(steps, where, self.target - self.sources())
        return steps[:-1].cumsum(axis=0)


def most_probable(
    tally: np.ndarray, present: np.ndarray, n_required: int
) -> np.ndarray:
    """Return (T, N) labels that use each of the first ``n_required`` clusters."""
    labels = np.where(present, tally.argmax(axis=2), -1)
    totals = np.einsum("tnk,tn->nk", tally, present)
    totals[~present.any(axis=0)] = -1
    while True:
        sizes = np.bincount(labels[present], minlength=n_required)[:n_required]
        if sizes.all():
            return labels
        node = totals[:, sizes.argmin()].argmax()
        labels[present[:, node], node], totals[node] = sizes.argmin(), -1


class PathRecorder:
    """Keeps every draw, then every second one, and so on, within a fixed memory."""

    def __init__(self) -> None:
        self.kept: list[Paths] = []
        self._stride = 1
        self._bytes = 0

    def wants(self, draw: int) -> bool:
        return draw % self._stride == 0

    def add(self, paths: Paths) -> None:
        self.kept.append(paths)
        self._bytes += _size(paths)
        if self._bytes > _BYTES_PER_CHAIN and len(self.kept) >= 2 * _MIN_KEPT:
            self.kept, self._stride = self.kept[::2], 2 * self._stride
            self._bytes = sum(map(_size, self.kept))


def _size(paths: Paths) -> int:
    overhead = 600  # of a tuple of four arrays
    return overhead + 4 * len(paths.initial) + 16 * len(paths.node)


class PathPosterior:
    """The changes of all kept draws, by node and then by time."""

    def __init__(self, draws: list[Paths], n_clusters: int) -> None:
        self.n_draws, n_nodes = len(draws), len(draws[0].initial)
        self.initial = np.zeros((n_nodes, n_clusters), dtype=np.int64)
        step = max(_BATCH // (n_nodes + len(draws[0].node)), 1)
        batches = [slice(first, first + step) for first in range(0, len(draws), step)]
        counts = sum(
            np.bincount(np.concatenate([d.node for d in draws[batch]]), None, n_nodes)
            for batch in batches
        )
        self.indptr = np.append(0, np.cumsum(counts))
        self.time = np.empty(self.indptr[-1])
        self.draw = np.empty(len(self.time), dtype=np.int32)
        small = np.min_scalar_type(n_clusters)
        self.source, self.target = np.empty((2, len(self.time)), dtype=small)
        free = self.indptr[:-1].copy()
        for batch in batches:
            self._add(draws[batch], batch.start, free)
        for span in map(slice, self.indptr[:-1], self.indptr[1:]):
            order = np.argsort(self.time[span])
            for array in (self.time, self.draw, self.source, self.target):
                array[span] = array[span][order]

    def _add(self, draws: list[Paths], first: int, free: np.ndarray) -> None:
        """Store some draws, with each node's changes from its place in ``free`` on."""
        n_nodes, n_clusters = self.initial.shape
        initial, node, time, target = map(np.concatenate, zip(*draws, strict=True))
        cells = np.arange(n_nodes) * n_clusters + initial.reshape(-1, n_nodes)
        self.initial.flat[:] += np.bincount(cells.ravel(), None, self.initial.size)
        draw = np.repeat(np.arange(len(draws)), [len(each.node) for each in draws])
        source = Paths(initial, draw * n_nodes + node, time, target).sources()
        order = np.argsort(node.astype(np.min_scalar_type(n_nodes)), kind="stable")
        own = np.bincount(node, minlength=n_nodes)
        where = np.repeat(free + own - own.cumsum(), own) + np.arange(len(node))
        self.time[where], self.draw[where] = time[order], first + draw[order]
        self.source[where], self.target[where] = source[order], target[order]
        free += own

    def labels_of(self, node: int, times: np.ndarray) -> np.ndarray:
        """Return one node's labels in each draw, of shape (draws, len(times)).

        Only the number of draws that keep each label throughout is stored, so which of
        those draws has which label is arbitrary.
        """
        span = slice(*self.indptr[node : node + 2])
        draw, source = self.draw[span], self.source[span].astype(np.intp)
        steps = np.zeros((self.n_draws, len(times) + 1), dtype=np.intp)
        moving, first = np.unique(draw, return_index=True)
        steps[moving, 0] = source[first]
        counts = self.initial[node] - np.bincount(
            source[first], None, self.initial.shape[1]
        )
        resting = np.bincount(moving, minlength=self.n_draws) == 0
        steps[resting, 0] = np.repeat(np.arange(len(counts)), counts)
        where = draw, np.searchsorted(times, self.time[span])
        np.add.at(steps, where, self.target[span] - source)
        return steps[:, :-1].cumsum(axis=1)

    def tally(self, times: np.ndarray) -> np.ndarray:
        """Count the draws with each label at any times: (len(times), N, K)."""
        times, inverse = np.unique(times, return_inverse=True)
        steps = np.zeros((len(times) + 1, *self.initial.shape), dtype=np.int64)
        steps[0] = self.initial
        node = np.repeat(np.arange(len(self.initial)), np.diff(self.indptr))
        s = np.searchsorted(times, self.time)
        np.add.at(steps, (s, node, self.target), 1)
        np.add.at(steps, (s, node, self.source), -1)
        return steps.cumsum(axis=0, out=steps)[inverse]

    def change_points(
        self, labels: np.ndarray, times: np.ndarray, quantiles: list[float]
    ) -> tuple[np.ndarray, ...]:
        """Date each change in (T, N) labels.

        Returns its node, source and target, its posterior probability, and the
        quantiles of its time. A draw has the change if the node leaves the source
        and then or later enters the target, while ``labels`` has it in one of the
        two. Of several such entries, the nearest to the change in ``labels`` counts.
        """
        labels = carry_forward(labels)
        node, s = np.nonzero(((labels[1:] != labels[:-1]) & (labels[:-1] >= 0)).T)
        source, target = labels[s, node], labels[s + 1, node]
        first = np.where(np.diff(node, prepend=-1) == 0, np.roll(s, 1) + 1, 0)
        last = np.where(np.diff(node, append=-1) == 0, np.roll(s, -1), len(times) - 1)
        proba, summary = np.zeros(len(s)), np.empty((len(s), len(quantiles)))
        for row, i in enumerate(node.tolist()):
            around = times[s[row] : s[row] + 2]
            found = self._entries(
                i, source[row], target[row], times[[first[row], last[row]]], around
            )
            proba[row] = len(found) / self.n_draws
            found = np.sort(found) if len(found) else around
            summary[row] = np.interp(quantiles, np.linspace(0, 1, len(found)), found)
        return node, source, target, proba, summary

    def _entries(
        self, i: int, source: int, target: int, window: np.ndarray, around: np.ndarray
    ) -> np.ndarray:
        """Return the time of a change in each draw that has it."""
        own = self.time[self.indptr[i] : self.indptr[i + 1]]
        span = slice(*self.indptr[i] + np.searchsorted(own, window, side="right"))
        time, draw = self.time[span], self.draw[span]
        leaves = self.source[span] == source
        left = np.full(self.n_draws, np.inf)
        np.minimum.at(left, draw[leaves], time[leaves])
        enters = (self.target[span] == target) & (left[draw] <= time)
        time, draw = time[enters], draw[enters]
        distance, nearest = np.abs(time - around.mean()), np.full(self.n_draws, np.inf)
        np.minimum.at(nearest, draw, distance)
        return time[distance == nearest[draw]]
