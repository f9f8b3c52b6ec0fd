"""Carry known clusters into further snapshots."""

import numpy as np

from .._network import DynamicNetwork
from ._bursts import count_episodes
from ._contacts import read_contacts
from ._partition import Partition, Prior
from ._pieces import cut
from ._restarts import LARGE
from ._search import Search
from ._surges import time_moves, try_waves
from ._team import Team


def follow(
    net: DynamicNetwork,
    start: np.ndarray,
    present: np.ndarray,
    anchor: np.ndarray,
    n_known: int,
    n_spare: int,
    prior: Prior,
    max_iter: int,
    team: Team,
    rng: np.random.Generator,
) -> tuple[np.ndarray, Search]:
    """Return (T, N) labels for a network with edges, and the search behind them.

    ``anchor`` (N,) is each node's cluster before the first snapshot, and ``start``
    (T, N) a guess at its later ones; both are -1 for a new node. Up to ``n_spare`` new
    clusters may be made, which are numbered from ``n_known`` on.
    """
    contacts = count_episodes(read_contacts(net, present, team, anchor >= 0), team)
    search = Search(Partition(contacts, team, prior=prior), rng, n_known)
    labels = contacts.by_frame(start)
    labels[:, 0] = np.where(contacts.alive()[:, 0], anchor, -1)
    new = contacts.alive() & (labels < 0)
    n_seen = len(np.unique(labels[labels >= 0]))
    labels[new] = (
        n_known if n_spare else np.bincount(labels[labels >= 0], minlength=1).argmax()
    )
    search.assign(labels)
    if n_spare and new.any():
        stays = search.stays()
        pieces = cut(search.partition, stays, rng, resolution=2.0)
        labels[new] = n_known + stays.paint(pieces)[new]
        search.assign(labels)
    search.limits = 1, max(n_seen, 1) + n_spare if n_spare else 0
    value, labels, *_ = search.climb(max_iter, 2)
    search.assign(labels)
    if n_spare:
        search.coerce(*search.limits)
        if len(contacts.count) < LARGE:
            value = try_waves(search)
    labels = time_moves(search, value)[0].copy()
    fresh = labels >= n_known
    labels[fresh] = n_known + np.unique(labels[fresh], return_inverse=True)[1]
    return contacts.by_snapshot(labels, present), search
