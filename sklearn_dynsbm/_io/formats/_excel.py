"""Excel workbooks, whose sheets are read as delimited text."""

import io

import pandas as pd

from ..._utils._validation import import_optional, warn
from ..source._archives import is_workbook
from ._raw import Format, Grid, Style, parsing
from .delimited._grid import read_cells
from .delimited._table import read_delimited

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"


def _sheets(data: bytes, sheet: str | int | None) -> dict[str, bytes]:
    """Return the filled sheets as text."""
    if is_workbook(data):
        import_optional("openpyxl", "excel")
    options = {"header": None, "dtype": object, "na_filter": False, "sheet_name": sheet}
    with parsing("Excel"):
        frames = pd.read_excel(io.BytesIO(data), **options)
    frames = frames if sheet is None else {sheet: frames}
    style = {"sep": "\t", "header": False, "index": False, "lineterminator": "\n"}
    texts = {str(k): f.to_csv(**style).encode() for k, f in frames.items() if f.size}
    return texts or {"": b""}


def _first_sheet(data: bytes, style: Style) -> bytes:
    sheets = _sheets(data, style.sheet)
    if len(sheets) > 1:
        warn(f"Read the first of the sheets {list(sheets)}. Choose one with sheet=.")
    return next(iter(sheets.values()))


def _grids(data: bytes, style: Style) -> list[Grid]:
    sheets = _sheets(data, style.sheet)
    return [
        Grid(
            read_cells(text, style),
            has_margins=True,
            title=title if len(sheets) > 1 else None,
        )
        for title, text in sheets.items()
    ]


FORMAT = Format(
    "Excel",
    lambda data: is_workbook(data) or data.startswith(_OLD_WORKBOOK),
    table=lambda data, style: read_delimited(_first_sheet(data, style), style),
    grids=_grids,
    sheet=lambda data, style: read_cells(_first_sheet(data, style), style),
)
