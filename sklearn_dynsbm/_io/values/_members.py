"""Turn a column of marks for each individual into a row for each sighting."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._network._axes import as_nodes
from ..._network._constructors import Column
from ..._utils._validation import warn
from ..formats._cells import is_date, simplify, words_of
from ..schema._named import named_roles
from ..schema._names import GROUP_WORDS, SPELLINGS, is_row_number
from ..schema._table import Table, distinct_cells
from ._ids import typed_ids

_SEEN = {"1", "true", "t", "yes", "y", "x"}
_UNSEEN = {"0", "false", "f", "no", "n", "", "na", "nan"}
_ABOUT_GROUP = {
    *SPELLINGS["time"],
    *SPELLINGS["place"],
    "id",
    "size",
    "hour",
    "observer",
}


def split_header(grid: np.ndarray) -> tuple[pd.DataFrame, list[Any] | None]:
    """Return the rows of a file, and its header if it has one."""
    # Times aside, a row of data is mostly marks.
    marks = [cell.lower() in _SEEN | _UNSEEN for cell in grid[0]]
    is_header = len(set(grid[0])) == len(marks) > 3 or sum(marks) < len(marks) / 2
    is_header |= bool(set(map(simplify, grid[0])) & (_ABOUT_GROUP - {"t"}))
    return pd.DataFrame(grid[int(is_header) :]), list(grid[0]) if is_header else None


def name_columns(frame: pd.DataFrame) -> tuple[pd.DataFrame, list[Any] | None]:
    """Return a frame with any index of times as a column, and its names."""
    if frame.index.name is not None or isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.rename_axis(frame.index.name or "time").reset_index()
    return frame, None if isinstance(frame.columns, pd.RangeIndex) else list(frame)


def read_members_of_groups(
    frame: pd.DataFrame,
    names: list[Any] | None,
    time: Column,
    nodes: Iterable[Any] | None,
) -> tuple[Table, pd.Index]:
    """Return the sightings, and the individuals in the order of their columns."""
    if not frame.size:
        raise ValueError("The table has no rows. Check that it is the right one.")
    cells = [distinct_cells(frame.iloc[:, k]) for k in range(frame.shape[1])]
    is_marks = [
        {text.lower() for text in texts} <= _SEEN | _UNSEEN for _, texts in cells
    ]
    roles = _find_time(frame, names, is_marks, time)
    free = [k for k in range(frame.shape[1]) if k not in roles.values()]
    members, ids = _find_individuals(frame, names, is_marks, free, nodes)
    seen = np.column_stack(
        [
            np.array([t.lower() in _SEEN for t in cells[k][1]])[cells[k][0]]
            for k in members
        ]
    )
    # A last row for each group, without an individual, keeps the times of empty ones.
    row, member = np.nonzero(np.column_stack([seen, np.ones(len(seen), dtype=bool)]))
    table = Table.of(frame, names, roles, lambda k: f"Group {k + 1}", from_text=False)
    table = replace(table, others={}).take(row) if roles else replace(table, others={})
    individuals = pd.Categorical.from_codes(
        np.where(member < len(ids), member, -1), ids
    )
    table = table.with_column("individual", individuals).with_column("group", row)
    if "time" in roles:
        table.distinct("time")
    return table, ids


def _find_time(
    frame: pd.DataFrame, names: list[Any] | None, is_marks: list[bool], time: Column
) -> dict[str, int]:
    sample = frame.head(50).astype(object).to_numpy().tolist()
    # An individual may be called T or May.
    shown = names and [
        "" if time is None and marks and len(str(name)) < 3 else name
        for name, marks in zip(names, is_marks, strict=True)
    ]
    roles = named_roles(shown, sample, {"time": time})
    if roles or time is False:
        return roles
    dated = [k for k, value in enumerate(sample[0]) if is_date(value)]
    if len(dated) == 1:
        return {"time": dated[0]}
    if not is_marks[0] and (names is None or not _is_about_group(names[0])):
        warn(
            "The first column was left out, and all groups make one snapshot. Pass "
            "time=0 if it holds the times, or time=False."
        )
    return {}


def _has_marks(column: pd.Series) -> bool:
    """Tell whether a column may be an individual's, with counts or a slip in it."""
    texts = distinct_cells(column)[1]
    return any(text.isdigit() or text.lower() in _SEEN for text in texts)


def _is_about_group(name: Any) -> bool:
    words = set(words_of(name))
    return (is_row_number(name) and name not in ("x", "X")) or bool(
        words & (GROUP_WORDS | _ABOUT_GROUP - {"t", "ts"})
    )


def _find_individuals(
    frame: pd.DataFrame,
    names: list[Any] | None,
    is_marks: list[bool],
    free: list[int],
    nodes: Iterable[Any] | None,
) -> tuple[list[int], pd.Index]:
    """Return the individuals' columns and their ids."""
    if names and nodes is not None:
        ids, by_text = as_nodes(nodes), {str(names[k]): k for k in free}
        for node in ids:
            if str(node) not in by_text or not is_marks[by_text[str(node)]]:
                raise ValueError(
                    f"nodes= lists {node!r}, but no column of that name holds only 0 "
                    "and 1. Correct the list or the cells."
                )
        return [by_text[str(node)] for node in ids], ids
    free = [k for k in free if not (names and _is_about_group(names[k]))]
    members = [k for k in free if is_marks[k]]
    if not members:
        raise ValueError(
            "No column holds only 0 and 1. For rows of a group and an individual, use "
            "read_edgelist with individual= and group=."
        )
    if odd := [
        names[k] if names else k
        for k in free
        if k and not is_marks[k] and _has_marks(frame.iloc[:, k])
    ]:
        warn(
            f"The columns {odd[:10]} hold more than 0 and 1, and were left out. "
            "Correct them if they are individuals, or list the individuals in nodes=."
        )
    if names:
        return members, as_nodes(typed_ids([names[k] for k in members]))
    ids = as_nodes(range(len(members)) if nodes is None else nodes)
    if len(ids) != len(members):
        raise ValueError(f"nodes= must list an id for each of {len(members)} columns.")
    return members, ids
