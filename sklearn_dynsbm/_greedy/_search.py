"""The greedy search on the exact ICL, written once against a small interface."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

# A gain below this is rounding.
TOLERANCE = 1e-6
# Merging goes on for this many levels past the best, as a sweep may repay a loss.
_MERGE_PATIENCE = 2
# Each round of refinement anneals for longer than the last.
_ROUND_SWEEPS = (8, 16, 32, 64)
_FINAL_TEMPERATURE = 0.25
# Past this many clusters, not all merges need be valued, and several are made at once.
MANY_CLUSTERS = 32


class Partition(Protocol):
    """Items in clusters, with the ICL that they have. Clusters may be empty."""

    def icl(self) -> float:
        """Return the exact ICL."""

    def labels(self) -> np.ndarray:
        """Return a copy of the items' labels."""

    def sizes(self) -> np.ndarray:
        """Return the number of items of each label up to the highest in use."""

    def assign(self, labels: np.ndarray) -> None:
        """Set the items' labels."""

    def sweep(self) -> float:
        """Offer each item its best move, take those that gain, and return the gain."""

    def anneal(self, temperature: float, among: tuple[int, int] | None = None) -> int:
        """Redraw each item's label, or those in two clusters; return how many moved.

        This may rank moves approximately, so even temperature 0 can lose.
        """

    def merge_gains(self) -> np.ndarray:
        """Return the gain of merging g and h at [g, h], for g < h; -inf elsewhere.

        A merge that is forbidden, or among many clusters unpromising, is -inf too.
        """

    def propose_split(self, members: np.ndarray) -> np.ndarray:
        """Return a mask over the items ``members``: a part that could stand alone."""

    def regroup(self) -> None:
        """Make any moves of many items that are the model's own, if they gain."""


class Axis(NamedTuple):
    """A partition, and the numbers of clusters it may have.

    The partition must hold ``most + 2`` labels, and itself refuse to move the last
    item out of a cluster when only ``fewest`` are left.
    """

    partition: Partition
    fewest: int
    most: int


class Mark(NamedTuple):
    """A point of the search: the labels of each axis, and their ICL."""

    icl: float
    labels: tuple[np.ndarray, ...]


def mark(axes: Sequence[Axis]) -> Mark:
    """Return where the search is."""
    return Mark(axes[0].partition.icl(), tuple(a.partition.labels() for a in axes))


def return_to(point: Mark, axes: Sequence[Axis]) -> None:
    """Go back to where the search was."""
    for axis, labels in zip(axes, point.labels, strict=True):
        axis.partition.assign(labels)


def count_clusters(partition: Partition) -> int:
    """Return the number of non-empty clusters."""
    return int(np.count_nonzero(partition.sizes()))


def descend(partitions: Sequence[Partition], max_iter: int) -> tuple[int, bool]:
    """Sweep until nothing gains; return the number of sweeps, and whether it ended."""
    for n_iter in range(1, max_iter + 1):
        if sum(partition.sweep() for partition in partitions) <= TOLERANCE:
            return n_iter, True
    return max_iter, False


def quench(
    partition: Partition, n_sweeps: int = 3, among: tuple[int, int] | None = None
) -> None:
    """Move quickly to near a local optimum."""
    few = partition.sizes().sum() // 2000
    for _ in range(n_sweeps):
        if partition.anneal(0.0, among) <= few:
            break


def cool(partitions: Sequence[Partition], n_sweeps: int) -> None:
    """Anneal from temperature 1, where labels are drawn as from their posterior."""
    for step, temperature in enumerate(np.linspace(1, _FINAL_TEMPERATURE, n_sweeps)):
        for partition in partitions:
            partition.anneal(temperature)
            if step % 8 == 7:
                partition.regroup()
    for partition in partitions:
        quench(partition)


def compact(partition: Partition) -> None:
    """Fill empty labels with the highest ones, so that labels run from 0."""
    sizes = partition.sizes()
    n_clusters = np.count_nonzero(sizes)
    if n_clusters < len(sizes):
        labels = partition.labels()
        new = np.arange(len(sizes), dtype=labels.dtype)
        new[n_clusters:][sizes[n_clusters:] > 0] = np.flatnonzero(
            sizes[:n_clusters] == 0
        )
        partition.assign(new[labels])


def merge_best(
    partition: Partition, least_gain: float = -np.inf, n_merges: int = 1
) -> bool:
    """Make the best merge if it gains more than ``least_gain``; tell whether it did.

    Up to ``n_merges`` are made in all, of other clusters, if they are about as good.
    """
    gains = partition.merge_gains()
    if (best := gains.max()) <= least_gain:
        return False
    labels = partition.labels()
    new = np.arange(len(gains), dtype=labels.dtype)
    for _ in range(n_merges):
        g, h = np.unravel_index(np.argmax(gains), gains.shape)
        if gains[g, h] < best - abs(best) / 2:
            break
        new[h] = g
        gains[[g, h]] = gains[:, [g, h]] = -np.inf
    partition.assign(new[labels])
    compact(partition)
    return True


def merge_once(axis: Axis) -> bool:
    """Make the best merges if they gain, or if there are too many clusters."""
    n_clusters = count_clusters(axis.partition)
    forced = n_clusters > axis.most
    room = n_clusters - (axis.most if forced else axis.fewest)
    n_merges = n_clusters // 8 if n_clusters > MANY_CLUSTERS else 1
    return room > 0 and merge_best(
        axis.partition, -np.inf if forced else TOLERANCE, min(n_merges, room // 2 + 1)
    )


def merge_while_gaining(axis: Axis) -> None:
    """Merge down to the most clusters allowed, and on for as long as that gains."""
    while merge_once(axis):
        pass


def merge_down(axis: Axis) -> None:
    """Merge past the first loss, sweeping after each merge; keep the best level."""
    partition = axis.partition
    merge_while_gaining(axis)
    best, labels, misses = partition.icl(), partition.labels(), 0
    while misses < _MERGE_PATIENCE and count_clusters(partition) > axis.fewest:
        merge_best(partition)
        loss = best - partition.icl()
        quench(partition, 2)
        if partition.icl() > best + TOLERANCE:
            best, labels, misses = partition.icl(), partition.labels(), 0
        elif best - partition.icl() > max(0.5 * loss, 50):
            break  # The sweeps repaid little of a large loss: two real clusters met.
        else:
            misses += 1
    partition.assign(labels)


def split(partition: Partition, cluster: int) -> tuple[int, int] | None:
    """Give part of a cluster a new label, and return the two; None if it is single."""
    labels = partition.labels()
    members = np.flatnonzero(labels == cluster)
    if len(members) < 2:
        return None
    part = partition.propose_split(members)
    if part.all() or not part.any():
        part = np.arange(len(members)) < len(members) // 2
    new = int(np.argmin(np.append(partition.sizes(), 0)))
    labels[members[part]] = new
    partition.assign(labels)
    return cluster, new


def split_up(axis: Axis) -> None:
    """Split the largest clusters until there are as many as there must be."""
    while count_clusters(axis.partition) < axis.fewest:
        split(axis.partition, int(np.argmax(axis.partition.sizes())))


def try_splits(axis: Axis) -> None:
    """Try to split each cluster. With no room for another, two others must merge."""
    partition = axis.partition
    for cluster in np.flatnonzero(partition.sizes()).tolist():
        before, labels = partition.icl(), partition.labels()
        if (pair := split(partition, cluster)) is None:
            continue
        for temperature in (1.0, 1.0, 0.6):
            partition.anneal(temperature, pair)
        quench(partition, 2, pair)
        if partition.icl() > before and count_clusters(partition) > axis.most:
            merge_best(partition)
        if partition.icl() <= before + TOLERANCE:
            partition.assign(labels)


def refine(axes: Sequence[Axis], report: Callable[[float], None]) -> None:
    """Anneal, split and merge in rounds, for as long as a round repays its cost.

    The ICL never falls. ``report`` is told the share of the rounds that is done.
    """
    partitions = [axis.partition for axis in axes]
    # A large network always has a few doubtful items left to gain on.
    worthwhile = 0.5 + 0.003 * sum(p.sizes().sum() for p in partitions)
    for index, n_sweeps in enumerate(_ROUND_SWEEPS):
        before = partitions[0].icl()
        n_before = list(map(count_clusters, partitions))
        for axis in axes:
            try_splits(axis)
        after_splits = mark(axes)
        cool(partitions, n_sweeps)
        for axis in axes:
            merge_down(axis)
        if partitions[0].icl() < after_splits.icl:
            return_to(after_splits, axes)
        report((index + 1) / len(_ROUND_SWEEPS))
        if partitions[0].icl() - before < worthwhile:
            break
    # A start may have lumped many clusters in one, so go on while splits add more.
    for axis, n_clusters in zip(axes, n_before, strict=True):
        while count_clusters(axis.partition) > n_clusters:
            n_clusters = count_clusters(axis.partition)
            try_splits(axis)


def finish(axes: Sequence[Axis], max_iter: int) -> tuple[int, bool]:
    """Climb to where no move and no merge gains; return sweeps made and success."""
    partitions = [axis.partition for axis in axes]
    n_iter = 0
    while n_iter < max_iter:
        n_sweeps, converged = descend(partitions, max_iter - n_iter)
        n_iter += n_sweeps
        before = partitions[0].icl()
        for axis in axes:
            merge_while_gaining(axis)
            axis.partition.regroup()
        if partitions[0].icl() <= before + TOLERANCE:
            return n_iter, converged
    return n_iter, False
