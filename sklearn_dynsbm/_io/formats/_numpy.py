"""NumPy's file of one array."""

import io
import re

import numpy as np

from ._memory import as_frame
from ._raw import Format, Grid, RawTable, Style, parsing


def _array(data: bytes) -> np.ndarray:
    with parsing("NumPy"):
        try:
            array = np.load(io.BytesIO(data), allow_pickle=False)
            if array.dtype.kind in "UV":
                array.tolist()  # NumPy looks at text only when it is taken out.
        except MemoryError:
            raise ValueError("its shape is too large for the memory") from None
    if (
        array.ndim != 1 if array.dtype.names else array.ndim not in (2, 3)
    ) or not array.size:
        raise ValueError(
            f"The NumPy file holds an array of shape {array.shape}. Save a table of "
            "rows, a matrix, or an array of snapshots by nodes by nodes."
        )
    return array.astype(array.dtype.newbyteorder("="), copy=False)


def _table(data: bytes, _: Style) -> RawTable:
    if (array := _array(data)).ndim == 3:
        raise ValueError("This NumPy file holds matrices. Use read_matrices.")
    return RawTable.of(as_frame(array))


def _grids(data: bytes, _: Style) -> list[Grid]:
    if (array := _array(data)).dtype.names:
        raise ValueError("This NumPy file holds a list of edges. Use read_edgelist.")
    return [Grid(each) for each in array.reshape(-1, *array.shape[-2:])]


FORMAT = Format("NumPy", re.compile(rb"\x93NUMPY").match, _table, _grids)
