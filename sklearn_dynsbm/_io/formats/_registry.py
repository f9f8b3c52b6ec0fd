"""Every format, known by what a file holds and not by its name."""

import numpy as np
import pandas as pd

from ..source._archives import PART_FILE
from ..source._encoding import decode
from ..source._paths import Files
from . import (
    _arrow,
    _excel,
    _gexf,
    _json,
    _matrix_market,
    _networkx,
    _numpy,
    _pajek,
    _stata,
    _ucinet,
)
from ._foreign import refuse_foreign
from ._raw import Format, Graph, Grid, RawTable, Style
from .delimited import _table as _delimited

_BINARY = (_arrow.PARQUET, _arrow.FEATHER, _excel.FORMAT, _numpy.FORMAT, _stata.FORMAT)
# The first that matches is taken, and the last matches any text.
_TEXT = (
    _networkx.GRAPHML,
    _gexf.FORMAT,
    _networkx.GML,
    _pajek.FORMAT,
    _ucinet.FORMAT,
    _matrix_market.FORMAT,
    _json.FORMAT,
    _networkx.EDGES,
    _delimited.FORMAT,
)


def read_table(data: bytes, style: Style) -> RawTable | Graph:
    """Return the rows of a file."""
    kind, data = _identify(data, style)
    if kind.table is None:
        raise ValueError(f"This {kind.name} file holds matrices. Use read_matrices.")
    return kind.table(data, style)


def read_as_parts(files: Files) -> RawTable | None:
    """Return the one table of a folder of Parquet parts; None for other files."""
    is_parts = files.is_bundle and all(
        PART_FILE.search(name) and _arrow.PARQUET.matches(data)
        for name, data in files.members
    )
    return _arrow.read_parts(files.members) if is_parts else None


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
        refuse_foreign(data)
        data = decode(data, style.encoding)
        kind = next(kind for kind in _TEXT if kind.matches(data))
    return kind, data
