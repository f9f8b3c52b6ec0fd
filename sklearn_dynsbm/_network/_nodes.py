"""What a network knows of its nodes besides their ids: attributes and sides."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._utils._validation import warn

SIDE_PREFIXES = ("source:", "target:")
# Soft hyphens, spaces without width, and marks of the direction of writing.
_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")
_ODD_SPACE = re.compile(r"[^\S\n\t](?:[^\S\n\t]+|(?<! ))")
ID_NAMES = ("id", "node", "node_id", "name", "individual", "vertex.id")


def tag_sides(
    first: list[Any], second: list[Any], always: bool = False
) -> list[list[Any]]:
    """Return the ids of two sides, prefixed with the side if any id is on both."""
    if not always and set(map(str, first)).isdisjoint(map(str, second)):
        return [first, second]
    pairs = zip(SIDE_PREFIXES, (first, second), strict=True)
    return [[f"{prefix}{node}" for node in ids] for prefix, ids in pairs]


def as_seen(node: Any) -> Any:
    """Return an id in the one spelling of all those that look the same."""
    if not isinstance(node, str) or (node.isascii() and "  " not in node):
        return node
    text = unicodedata.normalize("NFC", _INVISIBLE.sub("", node))
    return _ODD_SPACE.sub(" ", text).strip() or node


def as_sides(sides: Any, n_nodes: int) -> np.ndarray:
    """Return each node's side as 0 or 1."""
    array = np.asarray(sides)
    if array.shape != (n_nodes,) or not np.isin(array, (0, 1)).all():
        raise ValueError(
            f"sides must hold 0 or 1 for each of the {n_nodes} nodes; got "
            f"{array.dtype} of shape {array.shape}."
        )
    return array.astype(np.int8)


def align_attributes(attributes: Any, nodes: pd.Index) -> pd.DataFrame:
    """Return a table by node id with a row for each node, in the network's order."""
    if isinstance(attributes, pd.Series | Mapping):
        attributes = pd.DataFrame(attributes)
    if not isinstance(attributes, pd.DataFrame):
        raise ValueError(
            "node_attributes must be a DataFrame indexed by node id; got a "
            f"{type(attributes).__name__}."
        )
    if attributes.index.name is None and pd.api.types.is_integer_dtype(
        attributes.index
    ):
        # Row numbers would match integer ids by chance, so a column of ids goes first.
        named = [c for c in attributes if str(c).casefold() in ID_NAMES]
        found = [count_matches(attributes[name], nodes) for name in named]
        by_index = count_matches(attributes.index, nodes)
        if found and (max(found) >= max(by_index, 1) or 2 * max(found) > len(nodes)):
            attributes = attributes.set_index(named[int(np.argmax(found))])
    ids = attributes.index.to_flat_index()
    if not ids.is_unique:
        node = ids[ids.duplicated()].tolist()[0]
        raise ValueError(
            f"node_attributes has several rows for {node!r}. Give each node one row."
        )
    row = ids.get_indexer(nodes)
    if (row < 0).all() and (texts := ids.map(str)).is_unique:
        row = texts.get_indexer(nodes.map(str))
    if (row < 0).any() and ids.dtype.kind == "O":
        seen = {as_seen(node): k for k, node in enumerate(ids)}
        row[row < 0] = [seen.get(as_seen(node), -1) for node in nodes[row < 0]]
    if (row < 0).all():
        raise ValueError(
            f"node_attributes is indexed by ids like {ids[:1].tolist()}, but the nodes "
            f"are like {nodes[:1].tolist()}. Index it by node id, with set_index."
        )
    if (row < 0).any():
        warn(
            f"node_attributes has no row for {np.count_nonzero(row < 0):,} of the "
            f"nodes, such as {nodes[row < 0].tolist()[0]!r}: their values are missing."
        )
    return take_rows(attributes, row, nodes)


def count_matches(ids: Any, nodes: pd.Index) -> int:
    """Return how many of the nodes are among some ids, taken as text."""
    return len(
        {as_seen(str(n)) for n in ids}.intersection(as_seen(str(n)) for n in nodes)
    )


def take_rows(table: pd.DataFrame, row: np.ndarray, nodes: pd.Index) -> pd.DataFrame:
    """Return rows by position under the ids ``nodes``; -1 gives missing values."""
    return table.reset_index(drop=True).reindex(row).set_axis(nodes)
