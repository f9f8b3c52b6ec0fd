"""Settle the network's nodes, and where each row's ids lie among them."""

from collections.abc import Iterable
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from ..._network import DynamicNetwork
from ..._network._nodes import SIDE_PREFIXES
from ..._utils._validation import warn
from ..schema._stays import read_stays
from ..values._ids import read_ids, respell, unite_ids, without_decimals
from ..values._ties import Ids


def place_nodes(
    ids: list[Ids],
    inside: np.ndarray | None,
    presence: Ids | None,
    given: Iterable[Any] | None,
) -> tuple[pd.Index, list[np.ndarray]]:
    """Return the nodes in the window, and each row's position among them or -1."""
    used = [
        np.arange(len(each.values))
        if inside is None
        else np.setdiff1d(pd.unique(each.codes[inside]), [-1])
        for each in ids
    ]
    if presence is not None:
        ids, used = [*ids, presence], [*used, np.arange(len(presence.values))]
    lists = [
        [each.values[k] for k in kept.tolist()]
        for each, kept in zip(ids, used, strict=True)
    ]
    nodes, found = unite_ids(lists, ids[0].table.from_text, given)
    ends = []
    for each, kept, position in zip(ids, used, found, strict=True):
        if (position < 0).any():
            problem = "is not in nodes=. List every node, or remove the row."
            each.table.fail(each.role, np.isin(each.codes, kept[position < 0]), problem)
        lookup = np.full(len(each.values) + 1, -1, dtype=np.int32)
        lookup[kept] = position
        is_same = np.array_equal(lookup[:-1], np.arange(len(each.values)))
        ends.append(each.codes if is_same else lookup[each.codes])
    return nodes, ends


def read_present(presence: Any, ids: list[Ids], given: Iterable[Any] | None) -> Ids:
    """Return the ids in a table of stays."""
    table = read_stays(presence)
    codes, values = read_ids(table, "individual")
    values = respell(without_decimals([values]), chain(*(each.values for each in ids)))[
        0
    ]
    seen = {str(node) for each in ids for node in each.values}
    if given is None and seen.isdisjoint(map(str, values)):
        warn(
            f"No node of presence, such as {values[0]!r} in its column "
            f"{table.names['individual']!r}, has an edge. Check that its columns "
            "are named node, entry and exit, or list all ids in nodes=."
        )
    return Ids(table, "individual", codes, values)


def find_sides(
    nodes: pd.Index, targets: np.ndarray, known: DynamicNetwork | None
) -> np.ndarray:
    """Return 1 for each node that is a target, here or in ``known``, and else 0."""
    sides = np.zeros(len(nodes), dtype=np.int8)
    sides[targets[targets >= 0]] = 1
    if nodes.dtype.kind not in "iuf":
        sides[[str(node).startswith(SIDE_PREFIXES[1]) for node in nodes]] = 1
    if known is not None and known.sides is not None:
        sides[nodes.isin(known.nodes[known.sides == 1])] = 1
    return sides
