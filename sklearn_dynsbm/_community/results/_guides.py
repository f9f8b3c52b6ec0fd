"""What a user tells a fit: it steers the search, and names the clusters."""

from itertools import count
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..._estimator._given import Named
from ..._estimator._labels import renumber
from ..._utils._validation import is_integer, warn
from ..data._contacts import Contacts
from ..data._team import Team
from ..search._known import pin
from ..search._links import match
from ..search._restarts import Restarts

# A cluster goes on as one of ``init`` only if their Jaccard index is at least this. One
# that has traded half of its members has a third.
_LEAST_OVERLAP = 0.25


class Guides(NamedTuple):
    """The (T + 1, N) groups that are ``known``, and (T, N) labels to start from."""

    known: Named | None
    init: Named | None

    def check(self, present: np.ndarray, name: str, most: int | None) -> None:
        """Refuse more groups than a parameter allows; warn of any without a node."""
        if self.known is None:
            return
        labels, names = self.known
        if most is not None and len(names) > most:
            raise ValueError(
                f"known has {len(names)} groups, which is more than {name}={most}. "
                f"Raise {name}, or give fewer groups."
            )
        if len(unseen := np.setdiff1d(np.arange(len(names)), labels[:-1][present])):
            warn(
                f"The known groups {names[unseen].tolist()} get no cluster, as none of "
                "their nodes is in the network at the times given. They are left out, "
                "also of later snapshots."
            )

    def steer(self, restarts: Restarts, team: Team) -> Restarts:
        """Return restarts that hold the known cells, and that have tried ``init``."""
        contacts, init = restarts.pilot.evidence.data.contacts, None
        if self.known is not None:
            restarts = restarts._replace(known=pin(contacts, self.known.labels)[0])
        if self.init is not None:
            init = contacts.by_cell(self.init.labels)
        return restarts.guided(init if init is None or init.max() >= 0 else None, team)

    def settle(
        self, contacts: Contacts, present: np.ndarray, clusters: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, list[Any] | None, np.ndarray | None]:
        """Return (T, N) labels; their new numbers; any names; and any known labels."""
        labels, known, groups = contacts.by_snapshot(clusters), None, []
        if self.known is not None:
            known, groups = self.known.labels, self.known.names.tolist()
            others = len(groups) + np.arange(clusters.max() + 1)
            labels = np.append(pin(contacts, known)[1], others)[labels]
            labels = np.where(known[:-1] >= 0, known[:-1], labels)
        labels = np.where(present, labels, -1)
        number, names = name_clusters(labels, groups, self.init)
        return labels, number, names if groups or self.init else None, known


def name_clusters(
    labels: np.ndarray, known: list[Any], init: Named | None
) -> tuple[np.ndarray, list[Any]]:
    """Return each label's new number, with -1 last; and the names in that order.

    The first labels are the ``known`` groups. A cluster whose name is a number gets
    that number where it can, and the others follow by falling size.
    """
    order = renumber(labels)[1].tolist()
    names = {k: known[k] for k in order if k < len(known)}
    given = known if init is None else known + init.names.tolist()
    if init is not None:
        names |= _heirs(labels, init, known)
    kept = {n: k for k, n in names.items() if is_integer(n) and 0 <= n < len(order)}
    rest = (k for k in order if kept.get(names.get(k)) != k)
    order = [kept[n] if n in kept else next(rest) for n in range(len(order))]
    number = np.full(max(labels.max() + 1, len(known)) + 1, -1, dtype=np.intp)
    number[order] = np.arange(len(order))
    return number, _complete([names.get(k) for k in order], given)


def carry_names(names: list[Any], number: np.ndarray) -> list[Any]:
    """Return the names once each cluster has a new ``number``, and more have come."""
    kept = dict(zip(number.tolist(), names, strict=False))
    return _complete([kept.get(k) for k in range(number.max() + 1)], names)


def _complete(names: list[Any], given: list[Any]) -> list[Any]:
    """Replace each None by a name that was not ``given``: the next number, or text."""
    taken = set(given)
    numeric = all(map(is_integer, taken))
    names = list(names)
    for k in (k for k, name in enumerate(names) if name is None):
        fresh = (n if numeric else f"cluster {n}" for n in count(k))
        names[k] = next(name for name in fresh if name not in taken)
        taken.add(names[k])
    return names


def _heirs(labels: np.ndarray, init: Named, known: list[Any]) -> dict[int, Any]:
    """Return the clusters that carry on one of ``init``, each with the name of that."""
    both = (labels >= 0) & (init.labels >= 0)
    shape = labels.max() + 1, len(init.names)
    ends = labels[both], init.labels[both]
    overlap = sparse.csr_array((np.ones(both.sum()), ends), shape).tocoo()
    ours, theirs = overlap.coords
    either = overlap.sum(axis=1)[ours] + overlap.sum(axis=0)[theirs] - overlap.data
    free = (ours >= len(known)) & ~init.names.isin(known)[theirs]
    free &= overlap.data >= _LEAST_OVERLAP * either
    overlap = sparse.coo_array((overlap.data[free], (ours[free], theirs[free])), shape)
    ours, theirs = (each[match(overlap)] for each in overlap.coords)
    return dict(zip(ours.tolist(), init.names[theirs].tolist(), strict=True))
