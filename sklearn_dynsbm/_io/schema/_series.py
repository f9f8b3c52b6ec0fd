"""Put the tables of several files together."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ._table import Table


def join_tables(tables: list[Table | None], files: list[str]) -> Table:
    """Return the rows of all tables; None stands for a file that has no rows."""
    filled = [(k, table) for k, table in enumerate(tables) if table is not None]
    if not filled:
        raise ValueError("The files have no rows. Check that they are the right ones.")
    first = filled[0][1]
    for k, table in filled:
        if set(table.columns) != set(first.columns):
            raise ValueError(
                f"{files[k]} has the columns {sorted(table.columns)}, but "
                f"{files[filled[0][0]]} has {sorted(first.columns)}. Name those to "
                "use, and pass False for the others, as in weight=False."
            )
    lengths = [len(table) for _, table in filled]
    starts = np.cumsum([0, *lengths])
    locators = [(files[k], table.locate) for k, table in filled]

    def locate(row: int) -> str:
        k = int(np.searchsorted(starts, row, "right")) - 1
        return f"{locators[k][0]}: {locators[k][1](row - starts[k])}"

    return replace(
        first,
        columns=_concatenate([table.columns for _, table in filled]),
        others=_concatenate([table.others for _, table in filled]),
        locate=locate,
    )


def _concatenate(parts: list[dict[Any, pd.Series]]) -> dict[Any, pd.Series]:
    joined = {}
    for key in (key for key in parts[0] if all(key in part for part in parts)):
        columns = [part[key] for part in parts]
        # pandas would turn large integers into floats, or True into 1.
        if len({column.dtype for column in columns}) > 1:
            columns = [column.astype(object) for column in columns]
        joined[key] = pd.concat(columns, ignore_index=True)
    return joined
