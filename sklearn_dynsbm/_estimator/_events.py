"""The births, deaths, merges and splits of clusters."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ._labels import count_members

# With this share of its largest size, or less, a cluster is only stragglers.
_STRAGGLERS = 0.15
# Members that come or go unseen need this share of all edges before, or after, them.
_EDGE = 0.02


class Event(NamedTuple):
    """What happened at a snapshot, and the clusters before and after it."""

    snapshot: int
    event: str
    before: tuple[int, ...]
    after: tuple[int, ...]


class _End(NamedTuple):
    """A cluster's end, with the cluster that most of its members go to, or -1."""

    snapshot: int
    cluster: int
    heir: int


def find_events(labels: np.ndarray, n_edges: np.ndarray) -> list[Event]:
    """Return the events of (T, N) labels without gaps, given each snapshot's edges."""
    busy = np.flatnonzero(n_edges)
    labels, n_steps = labels[busy], len(busy)
    deaths = _ends(labels, n_edges[busy])
    # A birth is a death with time run backwards, and a split is a merge.
    births = [
        end._replace(snapshot=n_steps - end.snapshot)
        for end in _ends(labels[::-1], n_edges[busy][::-1])
    ]
    reach = _reach(n_steps)
    events = _describe(deaths, births, reach, "death", "merge")
    events += [
        event._replace(before=event.after, after=event.before)
        for event in _describe(births, deaths, reach, "birth", "split")
    ]
    return sorted(e._replace(snapshot=int(busy[e.snapshot])) for e in events)


def confirmed(
    events: list[Event], labels: np.ndarray, others: list[Event], theirs: np.ndarray
) -> np.ndarray:
    """Tell which events other labels have too: about then, and of half the same nodes.

    Both labels are (T, N), over snapshots that all have edges.
    """

    def members(event: Event, labels: np.ndarray) -> np.ndarray:
        if event.event in ("death", "merge"):
            return np.isin(labels[event.snapshot - 1], event.before)
        return np.isin(labels[event.snapshot], event.after)

    def alike(event: Event, other: Event) -> bool:
        if event.event != other.event or abs(event.snapshot - other.snapshot) > reach:
            return False
        a, b = members(event, labels), members(other, theirs)
        return bool(2 * np.sum(a & b) >= np.sum(a | b))

    reach = _reach(len(labels))
    return np.array([any(alike(event, other) for other in others) for event in events])


def _reach(n_steps: int) -> float:
    """Return how many snapshots apart two things may be, and still about then."""
    return max(2, 0.05 * n_steps)


def _ends(labels: np.ndarray, n_edges: np.ndarray) -> list[_End]:
    sizes = count_members(labels)
    later = n_edges[::-1].cumsum()[::-1]
    ends = []
    for cluster, size in enumerate(sizes.T):
        runs = ndimage.label(size > max(_STRAGGLERS * size.max(initial=0), 1))[0]
        for (span,) in ndimage.find_objects(runs):
            if span.stop == len(labels):
                continue
            # Members may leave over several snapshots, so look from before they do.
            full = span.start + np.flatnonzero(size[span] >= np.median(size[span]) / 2)
            paths = labels[full[-1] :, labels[full[-1]] == cluster]
            paths = paths[:, (paths != cluster).any(axis=0)]
            if not paths.size:
                continue
            left = (paths != cluster).argmax(axis=0)
            goals = np.bincount(paths[left, np.arange(len(left))] + 1) / len(left)
            heir = int(goals.argmax()) - 1 if goals.max() > 0.5 else -1
            snapshot = int(full[-1] + np.sort(left)[(len(left) - 1) // 2])
            vanished = goals[0] >= 0.5
            share = size[span].mean() / sizes[span].sum(axis=1).mean()
            missed = later[span.stop]
            if not vanished or (missed > _EDGE * later[0] and share * missed > 5):
                ends.append(_End(snapshot, cluster, heir))
    return ends


def _describe(
    ends: list[_End], starts: list[_End], reach: float, alone: str, joined: str
) -> list[Event]:
    """Name each end ``joined`` if its members go on together, and else ``alone``."""
    events: list[Event] = []
    for end in sorted(ends):
        near = [each for each in starts if abs(each.snapshot - end.snapshot) <= reach]
        if end.heir < 0:
            # One that breaks up into new clusters has split, which their starts report.
            if not any(start.heir == end.cluster for start in near):
                events.append(Event(end.snapshot, alone, (end.cluster,), ()))
            continue
        before = {end.cluster}
        if not any(start.cluster == end.heir for start in near):
            before.add(end.heir)
        snapshot = end.snapshot
        for event in events:
            if event.after == (end.heir,) and snapshot - event.snapshot <= reach:
                events.remove(event)
                before, snapshot = before | set(event.before), event.snapshot
                break
        events.append(Event(snapshot, joined, tuple(sorted(before)), (end.heir,)))
    # One cluster that goes on as a new one has only changed its number.
    return [event for event in events if event.event == alone or len(event.before) > 1]
