"""Who was present when, from a table of entries and exits."""

import os
from typing import Any

import numpy as np

from ._columns import named_roles, preview
from ._files import load
from ._spells import read_optional
from ._table import Table, table_from_memory
from ._text import table_from_text
from ._timeline import Snapshots, Timeline

_ROLES = dict.fromkeys(("individual", "entry", "exit"))


def read_presence(presence: Any) -> Table:
    """Return the node, entry and exit columns of a table or a file."""
    if isinstance(presence, Table):
        return presence
    if isinstance(presence, str | os.PathLike) or hasattr(presence, "read"):
        presence = load(presence)
    if isinstance(presence, bytes):
        return table_from_text(presence, _ROLES, _find_roles)
    return table_from_memory(presence, _find_roles)


def _find_roles(names: Any, sample: list[list[Any]], konect: bool) -> dict[str, int]:
    roles = named_roles(names, sample, _ROLES)
    width = len(names or sample[0])
    free = [k for k in range(width) if k not in roles.values()]
    wanted = [role for role in _ROLES if role not in roles]
    # One role is what is left over; more must stand in the order node, entry, exit.
    roles |= dict(zip(wanted, free, strict=False))
    is_in_order = len(wanted) < 2 or [roles.get(role) for role in _ROLES] == [0, 1, 2]
    if wanted and (len(free) != len(wanted) or not is_in_order):
        raise ValueError(
            f"presence needs the columns node, entry and exit.{preview(names, sample)}"
        )
    return roles


def presence_mask(
    table: Table, nodes: np.ndarray, n_nodes: int, timeline: Timeline, cut: Snapshots
) -> np.ndarray:
    """Return the (T, N) mask in which each row's node is present from entry to exit."""
    n_snapshots = len(cut.times)
    starts = cut.times
    entry, exit_ = (read_optional(table, role, timeline) for role in ("entry", "exit"))
    both = entry.index.intersection(exit_.index)
    if (early := both[(exit_[both] < entry[both]).to_numpy()]).size:
        bad = np.isin(np.arange(len(nodes)), early)
        table.fail("exit", bad, "is before the row's entry. Correct it.")
    first, last = np.zeros(len(nodes), dtype=int), np.full(len(nodes), n_snapshots)
    # A node is present in every bin that its stay overlaps.
    stops = starts if cut.edges is None else cut.edges[1:]
    side = "left" if cut.edges is None else "right"
    closed = "right" if table.closed_ends else "left"
    first[entry.index] = [stops.searchsorted(time, side) for time in entry]
    last[exit_.index] = [starts.searchsorted(time, closed) for time in exit_]
    active = np.ones((n_snapshots, n_nodes), dtype=bool)
    active[:, nodes] = False
    for node, begin, end in zip(nodes, first, last, strict=True):
        active[begin:end, node] = True
    return active
