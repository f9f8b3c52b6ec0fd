"""Columns with their roles, from a table in memory, and errors that name a row."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, NoReturn

import numpy as np
import pandas as pd

from ._columns import Column

_SAMPLE_ROWS = 2000

# Given the header, the first rows, and whether the file is KONECT's.
RoleFinder = Callable[[Sequence[Any] | None, list[list[Any]], bool], dict[str, int]]
Given = Mapping[str, Column]


class Table(NamedTuple):
    """The columns that have a role."""

    columns: dict[str, pd.Series]
    # Says where a row is, as "Line 7".
    locate: Callable[[int], str]
    # Whether ids were text in a file, where "7" stands for the number.
    from_text: bool = False
    # The decimal mark; None if it has to be told from the numbers.
    decimal: str | None = None
    # Whether the file is of a kind in which a point may group thousands.
    continental: bool = False

    def fail(self, role: str, bad: np.ndarray, problem: str) -> NoReturn:
        """Raise for the first of the rows that ``bad`` marks."""
        rows = np.flatnonzero(bad)
        value = self.columns[role].iloc[rows[:1]].tolist()[0]
        others = f" ({len(rows):,} rows are like this.)" if len(rows) > 1 else ""
        shown = repr(value) if isinstance(value, str) else str(value)
        raise ValueError(
            f"{self.locate(int(rows[0]))}: the {role} {shown[:80]} {problem}{others}"
        )

    def distinct(self, role: str) -> tuple[np.ndarray, pd.Index]:
        """Return a column as codes into its distinct values, none of them missing.

        Text loses its surrounding spaces, after which two values may be equal.
        """
        column = self.columns[role]
        if column.dtype == np.int64 and 0 <= column.min() <= column.max() < len(column):
            used = np.bincount(column) > 0
            codes = (used.cumsum(dtype=np.int32) - 1)[column.to_numpy()]
            return codes, pd.Index(np.flatnonzero(used))
        try:
            codes, values = pd.factorize(column)
        except TypeError as error:
            raise ValueError(f"The {role} column holds lists or the like.") from error
        values = pd.Index(values.to_numpy() if values.dtype == "category" else values)
        if values.dtype.kind not in "biufMm":
            items = [v.strip() if isinstance(v, str) else v for v in values.tolist()]
            values = pd.Index(items, dtype=object, tupleize_cols=False)
        missing = np.append(values == "", True)
        if missing[:-1].any() or codes.min(initial=0) < 0:
            self.fail(role, missing[codes], "is missing. Fill it in or remove the row.")
        return codes, values


def table_from_memory(table: Any, find: RoleFinder) -> Table:
    """Return the columns of a pandas or polars table, a dict, or a list of rows."""
    frame = _as_frame(table)
    if not frame.size:
        raise ValueError("The table has no rows. Check that it is the right one.")
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    is_unnamed = frame.columns.equals(pd.RangeIndex(frame.shape[1]))
    sample = frame.head(_SAMPLE_ROWS).astype(object).to_numpy().tolist()
    roles = find(None if is_unnamed else frame.columns.tolist(), sample, False)
    columns = {role: frame.iloc[:, position] for role, position in roles.items()}
    return Table(columns, lambda row: f"Row {frame.index[row]}")


def _as_frame(table: Any) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame):
        return table
    if hasattr(table, "collect"):
        table = table.collect()
    if hasattr(table, "get_columns"):  # polars, which needs pyarrow for to_pandas
        return pd.DataFrame({c.name: _from_polars(c) for c in table.get_columns()})
    if hasattr(table, "to_pandas"):
        return table.to_pandas()
    try:
        return pd.DataFrame(table)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"Cannot read rows from a {type(table).__name__}. Pass a pandas or polars "
            "table, a dict of columns or a list of rows; for a file, use read_edgelist."
        ) from error


def _from_polars(column: Any) -> pd.Series:
    series = pd.Series(column.to_numpy())
    if zone := getattr(column.dtype, "time_zone", None):
        return series.dt.tz_localize("UTC").dt.tz_convert(zone)
    return series
