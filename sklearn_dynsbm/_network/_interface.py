"""The internal interface of a network: no other folder uses its private members."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ._dynamic import DynamicNetwork
from ._nodes import take_rows
from ._storage import stack_entries

stack_of = DynamicNetwork._stack
from_stacked = DynamicNetwork._from_stacked
check_no_edges = DynamicNetwork._check_no_edges


def replace(net: DynamicNetwork, **fields: Any) -> DynamicNetwork:
    """Return the network with other ``nodes``, ``times``, ``sides``, ..., unchecked."""
    return net._replace(**{f"_{name}": value for name, value in fields.items()})


def nodes_of(net: DynamicNetwork) -> DynamicNetwork:
    """Return one snapshot without edges, which keeps what is known of the nodes."""
    empty = sparse.csr_array(net.shape[1:])
    return from_stacked(empty, net.times[:1], net.nodes, net.directed, like=net)


def reindex(
    net: DynamicNetwork, nodes: pd.Index, like: DynamicNetwork | None = None
) -> DynamicNetwork:
    """Return the network over other nodes; new ones have no edges.

    New nodes take their side and attributes from ``like``. Without it they are on
    side 0, and their attributes are missing.
    """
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
        net.signed,
    )
    active, sides, attributes = None, net.sides, net.node_attributes
    origin = net.nodes.get_indexer(nodes)
    if net.active is not None:
        active = np.ascontiguousarray(net.active[:, origin] & (origin >= 0))
    if like is not None:
        other = like.nodes.get_indexer(nodes)
        origin = np.where((origin < 0) & (other >= 0), net.shape[1] + other, origin)
        if sides is not None and like.sides is not None:
            sides = np.append(sides, like.sides)
        if attributes is not None and like.node_attributes is not None:
            attributes = pd.concat([attributes, like.node_attributes])
    if sides is not None:
        sides = np.append(sides, np.int8(0))[np.minimum(origin, len(sides))]
    if attributes is not None:
        attributes = take_rows(attributes, origin, nodes)
    extras = {"like": net, "sides": sides, "node_attributes": attributes}
    return from_stacked(stacked, net.times, nodes, net.directed, active, **extras)
