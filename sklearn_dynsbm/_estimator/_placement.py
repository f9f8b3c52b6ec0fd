"""Where the snapshots of ``X`` lie against the training data: one rule for all models.

Times tell, if they are of the same kind, in any zone or unit. Otherwise, as with a bare
array, ``X`` follows the training data, unless it starts with some stretch of them.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._network import DynamicNetwork, reindex, stack_of


class Placement(NamedTuple):
    """The training snapshots before ``X``, and those that it starts with."""

    n_earlier: int
    n_shared: int
    # Whether the times of X are on the clock of the training data.
    timed: bool

    @property
    def shared(self) -> slice:
        """The training snapshots that are the first of ``X``."""
        return slice(self.n_earlier, self.n_earlier + self.n_shared)


def place(net: DynamicNetwork, train: DynamicNetwork) -> Placement:
    """Place a network against the training one."""
    if net is train:
        return Placement(0, len(train), True)
    if not is_timed(net, train):
        t = _find_stretch(net, train)
        return Placement(t, _count_shared(net, train, t, len(train) - t), False)
    t = int(np.count_nonzero(train.times < net.times[0]))
    ours = train.times[t : t + len(net)]
    same = np.append(ours == net.times[: len(ours)], False)
    return Placement(t, _count_shared(net, train, t, int(same.argmin())), True)


def is_timed(net: DynamicNetwork, train: DynamicNetwork) -> bool:
    """Tell whether a network's times compare with those of the training one."""
    ours, theirs = train.times, net.times
    if isinstance(theirs, pd.RangeIndex) and theirs[0] == 0:
        return False
    if isinstance(ours, pd.DatetimeIndex) and isinstance(theirs, pd.DatetimeIndex):
        return (ours.tz is None) == (theirs.tz is None)
    return "M" not in (ours.dtype.kind, theirs.dtype.kind)


def is_same_network(net: DynamicNetwork, train: DynamicNetwork) -> bool:
    """Tell whether ``net`` is ``train``, its nodes in any order."""
    if net is train:
        return True
    if net.shape != train.shape or net.n_edges != train.n_edges:
        return False
    if is_timed(net, train) and not (net.times == train.times).all():
        return False
    position = net.nodes.get_indexer(train.nodes)
    return (
        bool((position >= 0).all())
        and np.array_equal(
            stack_of(net).present()[:, position], stack_of(train).present()
        )
        and _count_shared(net, train, 0, len(train)) == len(train)
    )


def _count_shared(net: DynamicNetwork, train: DynamicNetwork, t: int, most: int) -> int:
    """Return how many first snapshots have the edges of the training ones from t on."""
    if not (most := min(most, len(net))):
        return 0
    part = train if most == len(train) else train[t : t + most]
    ours, theirs = stack_of(reindex(part, net.nodes, like=net)), stack_of(net)
    rows = ours.indptr == theirs.indptr[: len(ours.indptr)]
    n_rows = len(rows) - 1 if rows.all() else int(rows.argmin()) - 1
    size = ours.indptr[n_rows]
    same = ours.indices[:size] == theirs.indices[:size]
    same &= ours.data[:size] == theirs.data[:size]
    if not same.all():
        n_rows = int(ours.indptr.searchsorted(same.argmin(), "right")) - 1
    return n_rows // net.shape[1]


def _find_stretch(net: DynamicNetwork, train: DynamicNetwork) -> int:
    """Return where a network without times begins: at a like stretch, or at the end."""
    ours, theirs = stack_of(reindex(train, net.nodes, like=net)), stack_of(net)
    sizes, wanted = ours.sizes(), theirs.sizes()
    busy = np.flatnonzero(wanted)
    if not len(busy):
        return len(train)
    # Empty snapshots are all alike, so the first with edges must be found.
    starts = np.flatnonzero(sizes[busy[0] :] == wanted[busy[0]])

    def alike(t: int, n: int) -> bool:
        return np.array_equal(sizes[t : t + n], wanted[:n]) and all(
            np.array_equal(ours.keys(t + k), theirs.keys(k)) for k in busy[busy < n]
        )

    if 0 in starts and alike(0, busy[0] + 1):
        return 0
    found = (t for t in starts[::-1] if alike(t, min(len(train) - t, len(net))))
    return int(next(found, len(train)))
