"""Parquet, through pyarrow."""

import pandas as pd

from ..._utils._validation import import_optional
from ._memory import frame_format, from_arrow
from ._raw import check_rows, parsing


def _read(data: bytes) -> pd.DataFrame:
    parquet = import_optional("pyarrow.parquet", "parquet")
    from pyarrow import BufferReader

    with parsing("Parquet"):
        file = parquet.ParquetFile(BufferReader(data))
    check_rows(file.metadata.num_rows, file.metadata.num_columns)
    with parsing("Parquet"):
        return from_arrow(file.read(use_threads=False))


FORMAT = frame_format(
    "Parquet", lambda data: data.startswith(b"PAR1") and data.endswith(b"PAR1"), _read
)
