"""Draw a network from a fitted chain of memberships."""

from collections.abc import Callable

import numpy as np

from ..._estimator._simulate import network_from_keys
from ..._network import DynamicNetwork, replace
from ._cells import node_sides
from ._chain import Chain
from ._isolation import reach_isolated


def draw_network(
    train: DynamicNetwork,
    chain: Chain,
    draw_snapshot: Callable[..., tuple[np.ndarray, np.ndarray]],
    n_snapshots: int,
    rng: np.random.Generator,
    *,
    isolated: bool,
    lagged: bool,
) -> tuple[DynamicNetwork, np.ndarray]:
    """Return a network and its labels. If ``isolated``, so is each inactive node."""
    labels = chain.sample(rng, node_sides(train), n_snapshots)
    keys, values = [np.empty(0, dtype=np.int64)], []
    for t, row in enumerate(labels):
        is_fresh = (row >= 0) & ((labels[t - 1] < 0) | (t == 0))
        drawn, amounts = draw_snapshot(rng, row, is_fresh, keys[-1])
        if isolated:
            # To be active is to have an edge, as it was in the fit.
            classes = row + chain.n_clusters * (is_fresh & lagged)
            lasting = keys[-1] if lagged else keys[0]
            drawn, reached = reach_isolated(
                rng, drawn, classes, train.directed, lasting
            )
            row[~reached] = -1
        order = np.argsort(drawn, kind="stable")
        keys.append(drawn[order])
        values.append(amounts[order])
    lowest = min(each.min(initial=0) for each in values)
    net = network_from_keys(
        keys[1:],
        train.nodes,
        directed=train.directed,
        values=values,
        active=None if isolated else labels >= 0,
        like=replace(train, signed=train.signed or lowest < 0),
    )
    return net, labels
