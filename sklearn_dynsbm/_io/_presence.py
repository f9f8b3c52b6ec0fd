"""Who was present when, from a table of entries and exits."""

import os
from typing import Any

import numpy as np
import pandas as pd

from ._columns import named_roles, preview
from ._files import load
from ._table import Table, table_from_memory
from ._text import table_from_text
from ._timeline import Snapshots, Timeline

_ROLES = dict.fromkeys(("individual", "entry", "exit"))


def read_presence(presence: Any) -> Table:
    """Return the node, entry and exit columns of a table or a file."""
    if isinstance(presence, str | os.PathLike):
        presence = load(presence, None, None)
    if isinstance(presence, bytes):
        return table_from_text(presence, _ROLES, _find_roles)
    return table_from_memory(presence, _find_roles)


def _find_roles(names: Any, sample: list[list[Any]], konect: bool) -> dict[str, int]:
    roles = named_roles(names, sample, _ROLES)
    if len(roles) == 3:
        return roles
    in_order = dict(zip(_ROLES, range(3), strict=True))
    if len(names or sample[0]) != 3 or not roles.items() <= in_order.items():
        raise ValueError(
            f"presence needs the columns node, entry and exit.{preview(names, sample)}"
        )
    return in_order


def presence_mask(
    table: Table, nodes: np.ndarray, n_nodes: int, timeline: Timeline, cut: Snapshots
) -> np.ndarray:
    """Return the (T, N) mask in which each row's node is present from entry to exit."""
    n_snapshots = len(cut.times)
    starts = cut.times
    entry, exit_ = (_read_optional(table, role, timeline) for role in ("entry", "exit"))
    both = entry.index.intersection(exit_.index)
    if (early := both[(exit_[both] < entry[both]).to_numpy()]).size:
        bad = np.isin(np.arange(len(nodes)), early)
        table.fail("exit", bad, "is before the row's entry. Correct it.")
    first, last = np.zeros(len(nodes), dtype=int), np.full(len(nodes), n_snapshots)
    # A node is present in every bin that its stay overlaps.
    stops = starts if cut.edges is None else cut.edges[1:]
    side = "left" if cut.edges is None else "right"
    first[entry.index] = [stops.searchsorted(time, side) for time in entry]
    last[exit_.index] = [starts.searchsorted(time, "left") for time in exit_]
    active = np.ones((n_snapshots, n_nodes), dtype=bool)
    active[:, nodes] = False
    for node, begin, end in zip(nodes, first, last, strict=True):
        active[begin:end, node] = True
    return active


def _read_optional(table: Table, role: str, timeline: Timeline) -> pd.Series:
    """Return a column's times by row, without the rows that leave it empty."""
    column = table.columns[role]
    rows = np.flatnonzero(column.notna() & (column.astype(str).str.strip() != ""))
    if not len(rows):
        return pd.Series(timeline.times[:0], index=rows)
    part = table._replace(
        columns={role: column.iloc[rows]}, locate=lambda row: table.locate(rows[row])
    )
    return pd.Series(timeline.read_alike(part, role), index=rows)
