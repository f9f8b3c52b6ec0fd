"""Tables that are in memory, or that a library reads with their types."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._network._snapshots import with_like_axes
from ._raw import Format, Grid, RawTable


def as_frame(table: Any) -> pd.DataFrame:
    """Return any table in memory as a pandas one."""
    if isinstance(table, pd.DataFrame):
        return table
    if hasattr(table, "collect"):
        table = table.collect()
    if hasattr(table, "get_columns"):  # polars, which needs pyarrow for to_pandas
        return pd.DataFrame({c.name: _from_polars(c) for c in table.get_columns()})
    if hasattr(table, "combine_chunks"):
        return from_arrow(table, is_ours=False)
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
    if column.dtype.is_integer() and column.has_nulls():  # Floats would round them.
        return pd.Series(pd.array(column.to_list()))
    series = pd.Series(column.to_numpy())
    if type(column.dtype).__name__ == "Enum":
        return series.astype(
            pd.CategoricalDtype(column.dtype.categories.to_list(), ordered=True)
        )
    if zone := getattr(column.dtype, "time_zone", None):
        return series.dt.tz_localize("UTC").dt.tz_convert(zone)
    return series


def from_arrow(table: Any, is_ours: bool = True) -> pd.DataFrame:
    """Turn a pyarrow table into pandas' own; if ours, free each column once copied."""
    import pyarrow as pa

    types: dict[Any, Any] = dict.fromkeys(
        (pa.string(), pa.large_string()), pd.StringDtype("pyarrow")
    )
    # With a null among them, large integers would be rounded to floats.
    exact = {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}
    types |= {
        c.type: exact[c.type] for c in table.columns if c.null_count and c.type in exact
    }
    frame = table.to_pandas(
        types_mapper=types.get,
        self_destruct=is_ours,
        split_blocks=True,
        use_threads=False,
    )
    release_memory()
    return frame


def release_memory() -> None:
    """Hand back the memory that pyarrow has freed but keeps, if it is in use."""
    if pyarrow := sys.modules.get("pyarrow"):
        pyarrow.default_memory_pool().release_unused()


def grid_of(matrix: Any) -> Grid:
    """Return the cells of an array or a frame, with any ids that it has."""
    if np.ndim(matrix) != 2 or sparse.issparse(matrix):
        raise ValueError("Pass files, or a list of dense matrices or of DataFrames.")
    frame = with_like_axes(pd.DataFrame(matrix))
    rows, columns = (
        None if isinstance(a, pd.RangeIndex) else list(a) for a in frame.axes
    )
    return Grid(frame.to_numpy(), rows, columns, from_text=False)


def frame_format(
    name: str, matches: Callable[[bytes], object], read: Callable[[bytes], pd.DataFrame]
) -> Format:
    """Return the format of files that hold one frame."""
    return Format(
        name,
        matches,
        table=lambda data, _: RawTable.of(read(data)),
        grids=lambda data, _: [grid_of(read(data))],
        sheet=lambda data, _: read(data),
    )
