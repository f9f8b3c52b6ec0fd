"""How the snapshots given to ``predict`` or ``score`` line up with those of ``fit``."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._estimator._inputs import same_edges
from ..._network import DynamicNetwork, reindex
from ._clock import Clock


class Placement(NamedTuple):
    """New times on the training clock, and the training snapshots they begin with."""

    steps: np.ndarray
    shared: slice


def place(net: DynamicNetwork, train: DynamicNetwork, first: int | None) -> Placement:
    """Place a network that starts with training snapshot ``first``, or with none.

    One without comparable times, such as a bare array, is taken to follow the
    training data at the usual step.
    """
    clock = Clock.of(train.times)
    is_bare = isinstance(net.times, pd.RangeIndex) and net.times[0] == 0
    if not clock.reads(net.times) or (is_bare and first is None):
        end = clock.to_steps(train.times[-1:])
        return Placement(end + 1 + Clock.of(net.times).to_steps(net.times), slice(0))
    steps = clock.to_steps(net.times)
    if first is None:
        return Placement(steps, slice(0))
    train = reindex(train[first:], net.nodes).with_active(None)
    net, n_shared = net.with_active(None), 1
    while n_shared < min(len(net), len(train)):
        one = slice(n_shared, n_shared + 1)
        same_time = net.times[n_shared] == train.times[n_shared]
        if not (same_time and same_edges(net[one], train[one])):
            break
        n_shared += 1
    return Placement(steps, slice(first, first + n_shared))
