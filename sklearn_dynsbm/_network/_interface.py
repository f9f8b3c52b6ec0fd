"""The internal interface of a network: no other folder uses its private members."""

from typing import Any

import numpy as np
import pandas as pd

from ._dynamic import DynamicNetwork
from ._storage import stack_entries

stack_of = DynamicNetwork._stack
from_stacked = DynamicNetwork._from_stacked
check_no_edges = DynamicNetwork._check_no_edges


def replace(net: DynamicNetwork, **fields: Any) -> DynamicNetwork:
    """Return the network with other ``nodes``, ``times`` or ``directed``, unchecked."""
    return net._replace(**{f"_{name}": value for name, value in fields.items()})


def reindex(net: DynamicNetwork, nodes: pd.Index) -> DynamicNetwork:
    """Return the network over other nodes; new ones have no edges."""
    if net.nodes.equals(nodes):
        return net
    position = nodes.get_indexer(net.nodes)
    t, i, j, value = stack_of(net).edges()
    i, j = position[i], position[j]
    keep = (i >= 0) & (j >= 0)
    stacked = stack_entries(
        t[keep],
        i[keep],
        j[keep],
        value[keep],
        net.times,
        nodes,
        not net.directed,
    )
    active = None
    if net.active is not None:
        origin = net.nodes.get_indexer(nodes)
        active = np.ascontiguousarray(net.active[:, origin] & (origin >= 0))
    return from_stacked(stacked, net.times, nodes, net.directed, active)
