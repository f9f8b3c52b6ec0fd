"""Who was present when, from a table of entries and exits."""

import numpy as np
import pandas as pd

from ..schema._table import Table
from ._spells import read_optional
from ._timeline import Snapshots, Timeline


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
    first[entry.index] = _place(stops, entry, side)
    last[exit_.index] = _place(starts, exit_, closed)
    active = np.ones((n_snapshots, n_nodes), dtype=bool)
    active[:, nodes] = False
    for node, begin, end in zip(nodes, first, last, strict=True):
        active[begin:end, node] = True
    return active


def _place(bounds: pd.Index, times: pd.Series, side: str) -> np.ndarray:
    codes, distinct = pd.factorize(times)
    # One at a time, as pandas refuses arrays of dates whose units differ.
    return np.array([bounds.searchsorted(time, side) for time in distinct], dtype=int)[
        codes
    ]
