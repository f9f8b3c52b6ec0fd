"""Clusters that no estimator found, in the forms in which users have them."""

from typing import Any

import numpy as np
import pandas as pd

from .._estimator._given import read_labels
from .._estimator._tables import node_values
from .._network import DynamicNetwork


def read_labelling(given: Any, net: DynamicNetwork) -> pd.DataFrame:
    """Return numbers of clusters, as times by nodes; -1 is no cluster."""
    if _is_list_of_groups(given, net):
        given = _by_member(given)
    if isinstance(given, str):
        given = node_values(net, given)
    # A table may cover more time than the network, as when it is one split of it.
    if isinstance(given, pd.DataFrame) and net.times.isin(given.index).all():
        given = given.loc[net.times]
    labels = read_labels(given, net, "A labelling")
    if labels.shape not in (net.shape[:2], net.shape[1:2]):
        raise ValueError(
            f"A labelling must have shape {net.shape[1:2]}, a label for each node, or "
            f"{net.shape[:2]}, snapshots by nodes; got a {type(given).__name__} of "
            f"shape {labels.shape}. A Series or dict by node id may leave nodes out."
        )
    if labels.max() < 0:
        raise ValueError("The labelling gives no node a cluster.")
    return pd.DataFrame(np.broadcast_to(labels, net.shape[:2]), net.times, net.nodes)


def labels_on(table: pd.DataFrame, net: DynamicNetwork) -> np.ndarray:
    """Return the (T, N) labels of a network's own times and nodes."""
    table = table.reindex(net.times, method="ffill", fill_value=-1)
    return table.reindex(columns=net.nodes, fill_value=-1).to_numpy()


def _is_list_of_groups(given: Any, net: DynamicNetwork) -> bool:
    if not isinstance(given, list | tuple) or not given:
        return False
    if all(isinstance(group, set | frozenset) for group in given):
        return True
    # Lists as long as the network has nodes are rows of labels.
    lists = all(isinstance(group, list | tuple) for group in given)
    return lists and any(len(group) != net.shape[1] for group in given)


def _by_member(groups: Any) -> dict[Any, int]:
    members = {node: k for k, group in enumerate(groups) for node in group}
    if len(members) < sum(map(len, groups)):
        raise ValueError(
            "A labelling that is a list of groups must have each node in one at most."
        )
    return members
