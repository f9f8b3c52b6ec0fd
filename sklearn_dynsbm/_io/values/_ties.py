"""Read who is tied to whom in each row, and how strongly."""

from collections.abc import Iterable
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._network import DynamicNetwork
from ..schema._table import Table
from ._doubts import (
    check_lists,
    check_missing_ids,
    check_rounded,
    check_twins,
    check_two_modes,
)
from ._ids import read_ids, respell, separate_sides, unite_ids, without_decimals
from ._numbers import read_weights


class TieOptions(NamedTuple):
    """The caller's word on the nodes and the edges."""

    nodes: Iterable[Any] | None = None
    directed: bool = False
    signed: bool = False
    bipartite: bool | None = None
    mirrored: bool | None = None
    na_values: Any = None
    id_sep: str | bool | None = None
    # For pipelines: the nodes that were seen in fit, where all doubts were told.
    known: DynamicNetwork | None = None


class Ids(NamedTuple):
    """A role's ids, as each row's code into a list of them; a missing one is -1."""

    table: Table
    role: str
    codes: np.ndarray
    values: list[Any]


class Ties(NamedTuple):
    """Each row's source, target and weight, or else its individual and its site."""

    ids: list[Ids]
    values: np.ndarray
    # Whether the row has all that an edge needs.
    is_edge: np.ndarray

    @property
    def is_pairs(self) -> bool:
        """Whether the rows are edges, and not sightings."""
        return len(self.ids) == 2


def read_ties(table: Table, options: TieOptions) -> Ties:
    """Return the ids and the values of a table's rows."""
    if "source" in table.columns:
        ids = _read_ends(table, ["source", "target"], options)
        values, is_edge = read_weights(table, options.signed)
    else:
        ids, values = _read_ends(table, ["individual"], options), _read_sites(table)
        is_edge = values >= 0
    for each in ids if table.na_values or table.listed else ():
        is_edge &= each.codes >= 0
    return Ties(ids, values, is_edge)


def _read_ends(table: Table, roles: list[str], options: TieOptions) -> list[Ids]:
    codes, values = zip(*(read_ids(table, role) for role in roles), strict=True)
    known = options.nodes if options.known is None else options.known.nodes
    lists = without_decimals(list(values)) if table.from_text else list(values)
    lists = respell(lists, () if known is None else known)
    if options.known is None:
        written = dict(zip(roles, values, strict=True))
        _check_ids(table, written, dict(zip(roles, lists, strict=True)), options)
    if options.bipartite:
        lists = separate_sides(lists[0], lists[1], options.known)
    return [Ids(table, *each) for each in zip(roles, codes, lists, strict=True)]


def _check_ids(
    table: Table,
    written: dict[str, list[Any]],
    ids: dict[str, list[Any]],
    options: TieOptions,
) -> None:
    """Tell of the doubts about ids that the caller has not settled."""
    if options.nodes is None:
        if options.id_sep is None and check_lists(table, ids):
            return  # Lists would raise the other doubts too, and wrongly.
        check_rounded(table, written)
        for side in ids.values() if options.bipartite else [chain(*ids.values())]:
            check_twins(side)
        if options.na_values is None:
            sites = [role for role in ("group", "place") if role in table.columns]
            check_missing_ids(table, ids | {r: read_ids(table, r)[1] for r in sites})
    if options.bipartite is None and len(ids) == 2:
        check_two_modes(table, *ids.values())


def _read_sites(table: Table) -> np.ndarray:
    """Return a number for each row's place or group, or -1."""
    codes, ids = read_ids(table, "group" if "group" in table.columns else "place")
    if table.from_text:
        ids = without_decimals([ids])[0]
    ids = respell([ids])[0]
    return np.append(pd.factorize(pd.Index(ids, tupleize_cols=False))[0], -1)[codes]


def number_pairs(ties: Ties, options: TieOptions) -> np.ndarray:
    """Return a number for each row that is the same for rows of the same pair."""
    lists = [each.values for each in ties.ids]
    _, found = unite_ids(lists, ties.ids[0].table.from_text, None)
    a, b = (
        np.append(position, -1)[each.codes].astype(np.int64) + 1
        for position, each in zip(found, ties.ids, strict=True)
    )
    if not (options.directed or options.mirrored):
        a, b = np.minimum(a, b), np.maximum(a, b)
    return a << 32 | b
