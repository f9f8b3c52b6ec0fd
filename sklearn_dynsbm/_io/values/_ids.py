"""Read the ids of a table, and make the network's nodes of them."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from ..._network import DynamicNetwork
from ..._network._axes import as_nodes, natural_order
from ..._network._nodes import SIDE_PREFIXES, as_seen, tag_sides
from ..formats._cells import INTEGER
from ..schema._table import Table

# How pandas, NumPy and R write a number that they hold as a float.
_FLOAT = re.compile(
    r"-?(0|[1-9][0-9]{0,17})([.,][0-9]{1,20}|(\.[0-9]{1,20})?e\+[01][0-9])"
)


def read_ids(table: Table, role: str) -> tuple[np.ndarray, list[Any]]:
    """Return a role's ids as codes into a list of them; a missing one is -1."""
    parts = [_read_column(table, key) for key in table.parts(role)]
    codes, ids = parts[0]
    for more, others in parts[1:]:
        missing = (codes < 0) | (more < 0)
        keys = codes.astype(np.int64) * len(others) + more
        codes = np.full(len(keys), -1, dtype=np.int32)
        codes[~missing], keys = pd.factorize(keys[~missing])
        pairs = [
            (str(ids[k // len(others)]), str(others[k % len(others)])) for k in keys
        ]
        ids = list(map("_".join, pairs))
        if len(set(ids)) < len(set(pairs)):
            raise ValueError(
                f'Joined by "_", the columns of {role}= give different nodes one id. '
                "Join them yourself, with a mark that they do not hold."
            )
    return codes, ids


def _read_column(table: Table, key: str) -> tuple[np.ndarray, list[Any]]:
    codes, values = table.distinct(key, bool(table.na_values) or key in table.listed)
    ids = values.tolist()
    if values.dtype.kind in "iu":
        return codes, ids
    if values.dtype.kind == "f":
        inexact = np.append(np.abs(values.to_numpy()) >= 2**53, False)
        if inexact.any():
            problem = "is too large to be exact as a float. Read ids as text."
            table.fail(key, inexact[codes], problem)
    ids = [int(v) if isinstance(v, float) and v.is_integer() else v for v in ids]
    return codes, ids


def without_decimals(lists: list[list[Any]]) -> list[list[Any]]:
    """Rewrite "1.0" and "1e+05" as integers, unless there are ids such as "1.5"."""
    floats = {
        node: Decimal(node.replace(",", "."))
        for ids in lists
        for node in ids
        if isinstance(node, str) and _FLOAT.fullmatch(node)
    }
    # 1,000 is no more the id 1 than 1.000 is.
    if not floats or any(
        number != int(number) or abs(number) >= 2**53 or re.search(r"[.,]000$", text)
        for text, number in floats.items()
    ):
        return lists
    whole = {text: str(int(number)) for text, number in floats.items()}
    return [[whole.get(node, node) for node in ids] for ids in lists]


def respell(lists: list[list[Any]], known: Iterable[Any] = ()) -> list[list[Any]]:
    """Give ids that look the same one spelling: a known one, or else the plainest."""
    known = [node for node in known if isinstance(node, str)]
    texts = [node for ids in lists for node in ids if isinstance(node, str)]
    joined = "\0".join(known + texts)
    if as_seen(joined) == joined:
        return lists
    spellings: dict[str, set[str]] = {}
    for text in texts:
        spellings.setdefault(as_seen(text), set()).add(text)
    usual = {seen: seen for seen, each in spellings.items() if len(each) > 1}
    usual |= {as_seen(node): node for node in known}
    kept = set(known)
    return [
        [n if n in kept else usual.get(as_seen(n), n) for n in ids] for ids in lists
    ]


def separate_sides(
    first: list[Any], second: list[Any], known: DynamicNetwork | None
) -> list[list[Any]]:
    """Return the ids of two sides, told apart as they were in the network ``known``."""
    if known is None or known.sides is None:
        return tag_sides(first, second)
    owned = [set(map(str, known.nodes[known.sides == side])) for side in (0, 1)]
    if all(node.startswith(SIDE_PREFIXES) for node in owned[0]):
        return tag_sides(first, second, always=True)
    lists = []
    for side, (ids, across) in enumerate(((first, second), (second, first))):
        taken = (owned[1 - side] | set(map(str, across))) - owned[side]
        prefix = SIDE_PREFIXES[side]
        lists.append([f"{prefix}{n}" if str(n) in taken else n for n in ids])
    return lists


def typed_ids(ids: list[Any]) -> list[Any]:
    """Return a file's ids as integers if each reads back as it was typed, else text."""
    texts = [str(node) if isinstance(node, int) else node for node in ids]
    is_plain = all(map(INTEGER.fullmatch, map(str, texts)))
    return list(map(int, texts)) if is_plain else texts


def unite_ids(
    lists: Sequence[list[Any]], from_text: bool, nodes: Iterable[Any] | None
) -> tuple[pd.Index, list[np.ndarray]]:
    """Return all nodes, and the position among them of each listed id, or -1."""
    flat = [node for ids in lists for node in ids]
    kinds = set(map(type, flat))
    if nodes is not None:
        index = as_nodes(nodes)
        by_text = {str(node): k for k, node in enumerate(index.tolist())}
        exact = {node: k for k, node in enumerate(index.tolist())}
        found = np.array(
            [exact.get(v, by_text.get(str(v), -1)) for v in flat], dtype=np.intp
        )
    else:
        if str in kinds and from_text:
            flat = typed_ids(flat)
        elif str in kinds and int in kinds:
            flat = [str(node) if isinstance(node, int) else node for node in flat]
        listed = pd.Index(flat, tupleize_cols=False)
        index = as_nodes(listed.unique())
        index = index[natural_order(index)]
        found = index.get_indexer(listed)
    bounds = np.cumsum([len(ids) for ids in lists])[:-1]
    return index, np.split(found.astype(np.int32), bounds)
