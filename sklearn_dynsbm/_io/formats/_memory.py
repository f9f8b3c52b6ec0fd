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


def from_arrow(table: Any) -> pd.DataFrame:
    """Turn a pyarrow table into pandas' own, freeing each column once it is copied."""
    import pyarrow as pa

    texts = dict.fromkeys((pa.string(), pa.large_string()), pd.StringDtype("pyarrow"))
    frame = table.to_pandas(
        types_mapper=texts.get, self_destruct=True, split_blocks=True, use_threads=False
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
