"""Parquet and Feather, through pyarrow."""

import re
from typing import Any
from urllib.parse import unquote

import pandas as pd

from ..._utils._validation import import_optional
from ..source._archives import Member
from ..source._paths import naming
from ._cells import INTEGER
from ._memory import frame_format, from_arrow
from ._raw import RawTable, check_rows, parsing


def _read_parquet(data: bytes) -> pd.DataFrame:
    parquet = import_optional("pyarrow.parquet", "parquet")
    from pyarrow import BufferReader

    with parsing("Parquet"):
        file = parquet.ParquetFile(BufferReader(data))
    check_rows(file.metadata.num_rows, file.metadata.num_columns)
    with parsing("Parquet"):
        return from_arrow(file.read(use_threads=False))


def read_parts(members: list[Member]) -> RawTable:
    """Return the one table that Parquet files hold, with the keys in their paths."""
    frames = []
    for name, data in members:
        with naming(name):
            frame = _read_parquet(data)
        keys = dict(re.findall(r"([^/=]+)=([^/]*)/", name))
        if "__null_dask_index__" in frame.index.names:
            frame = frame.reset_index(drop=True)
        frames.append(
            frame.assign(**{k: _key(v) for k, v in keys.items() if k not in frame})
        )
    frames = [frame for frame in frames if len(frame)] or frames
    is_indexed = any(name is not None for name in frames[0].index.names)
    return RawTable.of(pd.concat(frames, ignore_index=not is_indexed))


def _key(text: str) -> Any:
    if text == "__HIVE_DEFAULT_PARTITION__":
        return ""
    return int(text) if INTEGER.fullmatch(text) else unquote(text)


@parsing("Feather")
def _read_feather(data: bytes) -> pd.DataFrame:
    ipc = import_optional("pyarrow.ipc", "parquet")
    table = (ipc.open_file if data.startswith(b"ARROW1") else ipc.open_stream)(
        data
    ).read_all()
    table.validate(full=True)  # Arrow trusts the offsets in a file.
    return from_arrow(table)


PARQUET = frame_format(
    "Parquet",
    lambda data: data.startswith(b"PAR1") and data.endswith(b"PAR1"),
    _read_parquet,
)
FEATHER = frame_format(
    "Feather", re.compile(rb"ARROW1\0\0|\xff{4}..\0\0", re.S).match, _read_feather
)
