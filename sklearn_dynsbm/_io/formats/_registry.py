"""Every format, known by what a file holds and not by its name."""

import numpy as np
import pandas as pd

from ..source._encoding import decode
from . import _excel, _gexf, _networkx, _parquet, _ucinet
from ._raw import Format, Graph, Grid, RawTable, Style
from .delimited import _table as _delimited

_BINARY = (_parquet.FORMAT, _excel.FORMAT)
# The first that matches is taken, and the last matches any text.
_TEXT = (
    _networkx.GRAPHML,
    _gexf.FORMAT,
    _networkx.GML,
    _ucinet.FORMAT,
    _delimited.FORMAT,
)


def read_table(data: bytes, style: Style) -> RawTable | Graph:
    """Return the rows of a file."""
    kind, data = _identify(data, style)
    if kind.table is None:
        raise ValueError(f"This {kind.name} file holds matrices. Use read_matrices.")
    return kind.table(data, style)


def read_grids(data: bytes, style: Style) -> list[Grid]:
    """Return the cells of a file."""
    kind, data = _identify(data, style)
    if kind.grids is None:
        raise ValueError(
            f"This {kind.name} file holds a list of edges. Use read_edgelist."
        )
    return kind.grids(data, style)


def read_sheet(data: bytes, style: Style) -> np.ndarray | pd.DataFrame:
    """Return a file that is one plain table: its texts, or a frame if it has types."""
    kind, data = _identify(data, style)
    if kind.sheet is None:
        raise ValueError(f"This {kind.name} file is no plain table. Save it as CSV.")
    return kind.sheet(data, style)


def _identify(data: bytes, style: Style) -> tuple[Format, bytes]:
    """Return a file's format, and its bytes, which for text are decoded."""
    kind = next((kind for kind in _BINARY if kind.matches(data)), None)
    if style.sheet is not None and kind is not _excel.FORMAT:
        raise ValueError("sheet= was given, but the file is no Excel workbook.")
    if kind is None:
        data = decode(data, style.encoding)
        kind = next(kind for kind in _TEXT if kind.matches(data))
    return kind, data
