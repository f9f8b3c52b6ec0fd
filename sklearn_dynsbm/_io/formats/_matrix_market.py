"""Matrix Market, through SciPy."""

import io
import re

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.io import mminfo, mmread

from ._raw import Format, Grid, RawTable, Style, check_rows, parsing


@parsing("Matrix Market")
def _matrix(data: bytes) -> tuple[sparse.coo_array, bool]:
    """Return the matrix, and whether the file holds only one half of it."""
    data = b"%%MatrixMarket" + _START.sub(b"", data, count=1).rstrip() + b"\n"
    data = data.replace("\u00a0".encode(), b" ")
    *_, n_entries, _, kind, symmetry = mminfo(io.BytesIO(data))
    if n_entries > len(data) or kind == "complex":
        raise ValueError("it does not hold as many real numbers as its size line says")
    return sparse.coo_array(mmread(io.BytesIO(data))), symmetry == "symmetric"


def _table(data: bytes, _: Style) -> RawTable:
    matrix, is_half = _matrix(data)
    if is_half:
        matrix = sparse.tril(matrix)
    rows, columns = (index.astype(np.int64) + 1 for index in matrix.coords)
    frame = pd.DataFrame({"source": rows, "target": columns, "weight": matrix.data})
    is_two = max(rows.max(initial=0), columns.max(initial=0)) > min(matrix.shape)
    shape = "a matrix of {} by {}".format(*matrix.shape)
    return RawTable.of(
        frame, lambda row: f"Entry {row + 1}", two_mode=shape if is_two else None
    )


def _grids(data: bytes, _: Style) -> list[Grid]:
    matrix = _matrix(data)[0]
    check_rows(*matrix.shape)
    return [Grid(matrix.toarray())]


_START = re.compile(rb"(?i)\A\s*%%?MatrixMarket\b")
FORMAT = Format("Matrix Market", _START.match, _table, _grids)
