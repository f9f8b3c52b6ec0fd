"""Gephi's cells that list the times, or the intervals, in which a row holds."""

import re
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from ..._utils._validation import warn
from ..formats._cells import simplify
from ..schema._table import Table
from ..values._lists import explode

_SET = re.compile(r"<\s*((?:[(\[][^()\[\]]*[])][;\s]*)*|empty)>")


def split_time_sets(table: Table) -> Table:
    """Return a row for each time or interval of cells such as <[2010, 2012]>."""
    if table.parts("time") != ["time"] or not _SET.fullmatch(
        str(table.columns["time"].iloc[0]).strip()
    ):
        return table
    codes, cells = table.distinct("time")
    if any(bad := [not _SET.fullmatch(str(cell)) for cell in cells]):
        table.fail("time", np.array(bad)[codes], "is no set of times. Correct the row.")
    sets = [
        [
            tuple(time.strip() for time in each.split(","))
            for each in re.findall(r"[(\[](.*?)[])]", cell)
        ]
        for cell in cells
    ]
    is_intervals = _are_intervals(sets, " ".join(cells), table.names["time"])
    if not is_intervals:
        sets = [list(chain(*each)) for each in sets]
    table = explode(
        table, "time", [pd.Series(sets).iloc[codes].reset_index(drop=True)], False
    )
    column = table.columns["time"].astype(object)
    if not is_intervals:
        return table.with_column("time", column)
    table = table.with_column("time", column.str[0]).with_column(
        "time_end", column.str[1]
    )
    return replace(table, closed_ends="]" in "".join(cells))


def _are_intervals(sets: list[list[Any]], text: str, name: Any) -> bool:
    """Tell intervals from pairs of instants, which Gephi writes alike."""
    if any(len(part) != 2 for each in sets for part in each) or "stamp" in simplify(
        name
    ):
        return False
    if re.search(r"[;()]|Infinity", text) or "interval" in simplify(name):
        return True
    warn(
        f"Each cell of {name!r} has two times, which were read as two instants. Name "
        'the column "time interval" if they are a start and an end, or else '
        '"timestamp".'
    )
    return False
