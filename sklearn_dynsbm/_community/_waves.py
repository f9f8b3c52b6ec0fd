"""Waves: many members of a cluster that leave for the same one together, and for long.

The prior prices each move by itself, which makes a merge or a split of large groups far
too dear. So in a wave only the first few pay in full.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from ._contacts import Contacts
from ._stays import Stays

LEADERS = 10


class Waves(NamedTuple):
    """What the log-prior gains by the waves, and how many moves follow in them."""

    gain: float
    n_followers: int


def find_waves(stays: Stays, contacts: Contacts, rate: float, lasting: float) -> Waves:
    """Price the waves, given the ``rate`` of moves.

    Followers pay only for being the ones who left, and for stays on either side that
    are shorter than half of the time: a lunch break is no merge.
    """
    moved = np.flatnonzero(stays.moved())
    (_, start, stop), cluster = stays.spans.T, stays.cluster
    kinds, wave, sizes = np.unique(
        np.column_stack([start[moved], cluster[moved - 1], cluster[moved]]),
        axis=0,
        return_inverse=True,
        return_counts=True,
    )
    opens = np.append(contacts.openings(), 1.0)
    short = lasting * np.log(np.minimum(2 * (opens[stop] - opens[start]), 1))
    prices = np.bincount(wave.ravel(), short[moved - 1] + short[moved], len(sizes))
    shares = np.bincount(cluster) / len(cluster)
    total, n_followers = 0.0, 0
    for k in np.flatnonzero(sizes > LEADERS):
        (t, source, target), size = kinds[k], sizes[k]
        n = np.count_nonzero((cluster == source) & (start < t) & (t <= stop))
        alone = np.log(rate * shares[target]) + contacts.log_gap[t] - 1
        choice = gammaln(n + 1) - gammaln(size + 1) - gammaln(n - size + 1)
        if (gain := prices[k] - choice - (size - LEADERS) * alone) > 0:
            total, n_followers = total + gain, n_followers + size - LEADERS
    return Waves(float(total), int(n_followers))


def gather(stays: Stays) -> np.ndarray | None:
    """Return labels in which the moves between two clusters share their median time.

    That is done where they are a quarter of the smaller one's stays; None if nowhere.
    """
    moved = np.flatnonzero(stays.moved())
    spans, cluster = stays.spans.copy(), stays.cluster.astype(np.int64)
    seats = np.bincount(cluster)
    routes, route, sizes = np.unique(
        cluster[moved - 1] * len(seats) + cluster[moved],
        return_inverse=True,
        return_counts=True,
    )
    smaller = np.minimum(*seats[np.array(np.divmod(routes, len(seats)))])
    for k in np.flatnonzero((sizes > LEADERS) & (4 * sizes >= smaller)):
        own = moved[route == k]
        t = np.sort(spans[own, 1])[len(own) // 2]
        own = own[(spans[own - 1, 1] < t) & (t < spans[own, 2])]
        spans[own - 1, 2] = spans[own, 1] = t
    if np.array_equal(spans, stays.spans):
        return None
    return stays._replace(spans=spans).paint(stays.cluster)
