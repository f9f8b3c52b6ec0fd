"""The moves of the search, and the loop that alternates them with EM."""

from typing import NamedTuple

import numpy as np

from ._mover import Mover
from ._partition import Partition
from ._pieces import cut
from ._stays import Stays, relink
from ._team import TASK

NO_LIMIT = 2**31 - 1


class Pieces(NamedTuple):
    """Pieces as ``Mover`` takes them, and the number of contacts of each."""

    spans: np.ndarray
    bounds: np.ndarray
    owner: np.ndarray | None
    work: np.ndarray


class Outcome(NamedTuple):
    """(N, F) labels, their criterion less a constant, and how the search ended."""

    value: float
    labels: np.ndarray
    n_iter: int = 0
    converged: bool = True


class Search:
    """Improves a partition in place.

    The number of clusters is kept within ``limits``. If there are ``n_known`` clusters,
    the first frame stands for their past: it is fixed, and they keep their numbers.
    """

    def __init__(
        self, partition: Partition, rng: np.random.Generator, n_known: int = 0
    ) -> None:
        self.partition, self.rng, self.n_known = partition, rng, n_known
        self.contacts, self.team = partition.contacts, partition.team
        self.limits = (1, NO_LIMIT)
        n_nodes = self.contacts.shape[0]
        since = np.maximum(self.contacts.first, n_known > 0)
        lives = np.column_stack([np.arange(n_nodes), since, self.contacts.last])
        self.living = since < self.contacts.last
        work = np.diff(self.contacts.indptr) + self.contacts.shape[1]
        self.nodes = Pieces(lives.astype(np.int32), np.arange(n_nodes + 1), None, work)
        # Gains below this are not worth another pass over the contacts.
        self.tolerance = max(1.0, 5e-4 * (len(self.contacts.count) - TASK))

    def assign(self, labels: np.ndarray) -> None:
        """Take over labels, with room for each cluster to split."""
        room = 8 + min(labels.max(), 1000) + max(self.n_known - labels.max(), 0)
        self.partition.assign(labels, room)

    def stays(self) -> Stays:
        """Return the stays that may change."""
        labels = self.partition.labels
        if self.n_known:
            labels = labels.copy()
            labels[:, 0] = -1
        return Stays.of(labels)

    def group(self, stays: Stays, pieces: np.ndarray) -> Pieces:
        """Return the pieces that are made of stays, given a piece for each."""
        return Pieces(
            stays.spans[np.argsort(pieces, kind="stable")],
            np.append(0, np.bincount(pieces).cumsum()),
            stays.paint(pieces),
            np.bincount(pieces, self.nodes.work[stays.spans[:, 0]]),
        )

    def mover(self, pieces: Pieces, force: bool = False) -> Mover:
        """Return a mover of some pieces."""
        state = self.partition.state
        return Mover(state, *pieces[:3], *self.limits, self.n_known, force)

    def tasks(self, pieces: Pieces, order: np.ndarray) -> list[np.ndarray]:
        """Cut a list of pieces into tasks."""
        task = pieces.work[order].cumsum() // TASK
        return np.split(order, np.flatnonzero(np.diff(task)) + 1)

    def move(self, pieces: Pieces, order: np.ndarray) -> float:
        """Give each piece its best path, in order; return the gain."""
        if len(self.contacts.ranges) > 2:
            # Few pieces move, and looking for those can be shared among threads.
            tasks = self.tasks(pieces, np.sort(order))
            gains = self.team.map(lambda task: self.mover(pieces).propose(task), tasks)
            wanted = np.zeros(len(pieces.work), dtype=bool)
            wanted[np.sort(order)] = np.concatenate(gains) > 0
            order = order[wanted[order]]
        mover, gain = self.mover(pieces), 0.0
        for task in self.tasks(pieces, order):
            self.team.check()
            gain += mover.improve(task)[1]
        return gain

    def move_nodes(self) -> float:
        """Re-route the nodes whose partners have moved, a few times over."""
        dirty, total = self.partition.dirty, 0.0
        for _ in range(3):
            order = self.rng.permutation(np.flatnonzero(dirty & self.living))
            dirty[:] = 0
            total += (gain := self.move(self.nodes, order))
            if gain < self.tolerance:
                break
        return total

    def move_groups(self, stays: Stays, pieces: np.ndarray) -> float:
        """Re-route pieces that are made of stays, the smallest first."""
        sizes = np.bincount(pieces)
        order = np.argsort(sizes + self.rng.random(len(sizes)))
        return self.move(self.group(stays, pieces), order[sizes[order] > 0])

    def relink(self) -> float:
        """Rename the clusters from frame to frame, if that spares moves."""
        partition = self.partition
        if self.n_known or not partition.state.n_moves:
            return 0.0
        stays = Stays.of(partition.labels)
        labels = relink(stays)
        gain = partition.log_prior(Stays.of(labels)) - partition.log_prior(stays)
        if gain < 1e-6 or not self.limits[0] <= labels.max() + 1 <= self.limits[1]:
            return 0.0
        self.assign(labels)
        return gain

    def settle(self) -> float:
        """Move nodes and whole clusters until neither gains."""
        total = 0.0
        for _ in range(20):
            total += self.move_nodes()
            stays = self.stays()
            gain = self.move_groups(stays, stays.cluster) + self.relink()
            self.partition.fit_mixing()
            total += gain
            if gain < self.tolerance:
                break
        return total + self.move_nodes()

    def split(self, turn: int) -> float:
        """Move parts of clusters, cut by a window of time that the turn sets."""
        n_frames = self.contacts.shape[1]
        width = max(n_frames >> turn // 2 % 4, 1)
        since = 0
        if width < n_frames:
            since = int(self.rng.integers(-(width // 2), n_frames - width // 2))
        stays, window = self.stays(), (since, since + width)
        pieces = cut(self.partition, stays, self.rng, window, halves=turn % 2 == 0)
        return self.move_groups(stays, pieces)

    def climb(self, max_iter: int, patience: int) -> Outcome:
        """Alternate moves with EM, until ``patience`` turns in a row gain nothing."""
        partition = self.partition
        best, idle, large = Outcome(-np.inf, partition.labels), 0, self.tolerance > 1
        for turn in range(max_iter):
            self.assign(partition.labels)
            partition.dirty[:] = 1
            gain = self.split(turn - 1 + large) if turn or large else 0.0
            gain += self.settle()
            value = partition.reweigh()
            # On a large network EM goes on gaining long after the labels have settled.
            settled = large and gain < 10 * self.tolerance
            idle = idle + 1 if settled or value < best.value + self.tolerance else 0
            if value > best.value:
                best = Outcome(value, partition.labels.copy())
                self.team.show(K=partition.state.n_clusters, ICL=value)
            if idle >= patience:
                break
        return best._replace(n_iter=turn + 1, converged=idle >= patience)

    def start(self, windows: np.ndarray, resolution: float) -> None:
        """Cut each window of frames into pieces, and link them in time."""
        alive = self.contacts.alive()
        stays = Stays.of(np.where(alive, windows.astype(np.int32), np.int32(-1)))
        labels = stays.paint(cut(self.partition, stays, self.rng, None, resolution))
        self.assign(relink(Stays.of(labels)) if windows[-1] else labels)

    def coerce(self, fewest: int, most: int) -> None:
        """Bring the number of clusters within limits, by the least costly steps."""
        self.limits = fewest, most
        while not fewest <= (count := self.partition.state.n_clusters) <= most:
            self.assign(self.partition.labels)
            stays = self.stays()
            if count > most:
                done = self._force(stays, stays.cluster, (count - most + 1) // 2)
                self.move_nodes()
            else:
                halves = cut(self.partition, stays, self.rng, halves=True)
                done = self._force(stays, halves, 1)
                done = done or self._force(stays, np.arange(len(halves)), 1)
            if not done:
                raise ValueError(f"No partition of {fewest} clusters was found.")

    def _force(self, stays: Stays, pieces: np.ndarray, n_pieces: int) -> bool:
        """Move the pieces that lose least by leaving their clusters."""
        grouped, before = self.group(stays, pieces), self.partition.state.n_clusters
        sizes = np.diff(grouped.bounds)
        order = np.flatnonzero(sizes)
        if before < self.limits[0]:
            home = self.partition.labels[*grouped.spans[grouped.bounds[order], :2].T]
            order = order[sizes[order] < self.partition.seats[home]]
        mover = self.mover(grouped, force=True)
        mover.improve(order[np.argsort(-mover.propose(order))[:n_pieces]])
        return self.partition.state.n_clusters != before
