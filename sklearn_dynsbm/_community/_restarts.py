"""One restart of the search, from its start to the labels that it ends with."""

from typing import NamedTuple

import numpy as np

from .._network import DynamicNetwork
from .._utils._parallel import Monitor
from ._contacts import Contacts
from ._neighbours import neighbour_gain
from ._partition import Partition
from ._rates import Rates
from ._search import NO_LIMIT, Outcome, Search
from ._stays import Stays, relink
from ._surges import time_moves, try_waves
from ._team import Team, thread_pool


class Start(NamedTuple):
    """Windows of ``width`` periods are cut at a ``resolution``, with some ``damping``.

    A summed graph hides groups that trade members, and strong damping takes the
    contacts of a small, close group for repeats. So restarts differ in both.
    """

    width: float
    resolution: float
    damping: float


_STARTS = (
    Start(np.inf, 2.0, 1.0),
    Start(0.75, 5.0, 20.0),
    Start(np.inf, 1.5, 2.0),
    Start(0.75, 4.0, 20.0),
    Start(0.75, 4.0, 20.0),
    Start(3.0, 3.0, 5.0),
)
# Past these numbers of entries, "auto" makes half of the restarts, and then one.
_MEDIUM, LARGE = 200_000, 1_000_000


def default_restarts(contacts: Contacts) -> int:
    """Return the number of restarts that a network's size affords."""
    if len(contacts.count) >= LARGE:
        return 1
    return len(_STARTS) // (1 if np.count_nonzero(contacts.count) < _MEDIUM else 2)


def run(
    contacts: Contacts,
    net: DynamicNetwork,
    limits: tuple[int, int],
    max_iter: int,
    n_threads: int,
    index: int,
    rng: np.random.Generator,
    monitor: Monitor,
) -> tuple[Outcome, Rates]:
    """Search from the start that ``index`` names."""
    start, small = _STARTS[index % len(_STARTS)], len(contacts.count) < LARGE
    with thread_pool(n_threads) as pool:
        search = Search(Partition(contacts, Team(monitor, pool), start.damping), rng)
        search.start(_windows(contacts, start.width, rng), start.resolution)
        if start.width < np.inf or not small:
            search.settle()
        for _ in range(2 if small else 1):
            search.partition.reweigh()
            if small:
                search.assign(search.partition.labels)
        best = search.climb(max_iter, 2 if small else 1)
        monitor.update(0.5)
        if small:
            best = _split_ahead(search, _merge_ahead(search, best))
        best = _or_one_cluster(search, best)
        if not limits[0] <= search.partition.state.n_clusters <= limits[1]:
            search.coerce(*limits)
            best = search.climb(max_iter, 2 if small else 1)
            search.assign(best.labels)
        search.limits = limits
        if small:
            best = best._replace(value=try_waves(search))
        return _finish(search, best), Rates.of(search.partition, net)


def _windows(contacts: Contacts, width: float, rng: np.random.Generator) -> np.ndarray:
    """Number each frame's window, of about ``width`` periods, from a random phase."""
    n_frames = contacts.shape[1]
    length = max(np.round(width * n_frames / (contacts.period_of[-1] + 1)), 1)
    if length >= n_frames:
        return np.zeros(n_frames, dtype=np.int32)
    return (np.arange(n_frames) + rng.integers(length)) // int(length)


def _merge_ahead(search: Search, best: Outcome) -> Outcome:
    """Try the cheapest merge with the rates refitted, for as long as that gains.

    Clusters that were cut too fine keep the mixing high, which hides a merge's gain.
    """
    partition = search.partition
    best = best._replace(value=partition.converge(best.labels.copy(), 1e-3))
    while (count := partition.state.n_clusters) > 2:
        search.coerce(1, count - 1)
        search.limits = 1, NO_LIMIT
        partition.converge(partition.labels, 1e-2)
        labels = search.climb(1, 1).labels
        if (value := partition.converge(labels.copy(), 1e-3)) <= best.value + 1:
            partition.converge(best.labels.copy(), 1e-2)
            break
        best = best._replace(value=value, labels=labels)
    return best


def _split_ahead(search: Search, best: Outcome) -> Outcome:
    """Try the cheapest split with the rates refitted, for as long as that gains.

    Groups that were joined make their own pairs look like favourites, which hides a
    split's gain. The neighbours' rates may not help it, or any weak division would pay.
    """
    partition = search.partition
    while (count := partition.state.n_clusters) < search.living.sum() // 2:
        plain = best.value - neighbour_gain(partition)
        search.coerce(count + 1, count + 1)
        partition.converge(partition.labels, 1e-2)
        labels = search.climb(1, 1).labels
        search.limits = 1, NO_LIMIT
        value = partition.converge(labels.copy(), 1e-3)
        if value <= best.value + 1 or value - neighbour_gain(partition) <= plain + 1:
            partition.converge(best.labels.copy(), 1e-2)
            break
        best = best._replace(value=value, labels=labels)
    return best


def _or_one_cluster(search: Search, best: Outcome) -> Outcome:
    """Return one cluster for all, if better; leave the partition at the result."""
    partition = search.partition
    search.assign(best.labels)
    if partition.state.n_clusters > 1 and partition.evidence() < 0.1:
        one = np.minimum(best.labels, 0)
        if (value := partition.converge(one, 1e-4)) > best.value:
            best = best._replace(value=value, labels=one)
        partition.converge(best.labels, 1e-3)
    return best


def _finish(search: Search, best: Outcome) -> Outcome:
    """Time the moves and name the clusters; the value is what ranks the restarts."""
    partition, (fewest, most) = search.partition, search.limits
    found = partition.labels
    if partition.state.n_clusters == 1:
        return best._replace(labels=found)
    margin = partition.margin(found)
    labels, value = time_moves(search, best.value)
    if value > best.value:
        margin = partition.margin(labels)
    for result in (relink(Stays.of(labels), share=0.5), labels, found):
        if fewest <= np.count_nonzero(np.bincount(result.ravel() + 1)[1:]) <= most:
            break
    return best._replace(value=value - margin, labels=result)
