"""Excel workbooks, whose sheets are read as delimited text."""

import io
import re
import zipfile
from typing import Any
from xml.etree.ElementTree import fromstring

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
        if is_workbook(data) and b"xl/workbook.xml" in data:
            _fill_merged(data, frames)
    style = {"sep": "\t", "header": False, "index": False, "lineterminator": "\n"}
    texts = {str(k): f.to_csv(**style).encode() for k, f in frames.items() if f.size}
    return texts or {"": b""}


def _fill_merged(data: bytes, frames: dict[Any, pd.DataFrame]) -> None:
    """Give each row the value of a cell that was merged over several rows."""
    from openpyxl.utils import range_boundaries

    with zipfile.ZipFile(io.BytesIO(data)) as book:
        # openpyxl shows merges only in the mode that makes an object of every cell.
        links = fromstring(book.read("xl/_rels/workbook.xml.rels"))
        paths = {link.get("Id"): link.get("Target", "") for link in links}
        sheets = fromstring(book.read("xl/workbook.xml")).iterfind("{*}sheets/*")
        for k, sheet in enumerate(sheets):
            frame = frames.get(sheet.get("name"), frames.get(k))
            if frame is None or not frame.size:
                continue
            path = next(paths[v] for key, v in sheet.items() if key.endswith("}id"))
            text = book.read(path[1:] if path.startswith("/") else f"xl/{path}")
            for cells in re.findall(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', text):
                left, top, right, bottom = range_boundaries(cells.decode())
                # What is merged across columns is a title.
                if left == right <= frame.shape[1] and top < len(frame):
                    frame.iloc[top:bottom, left - 1] = frame.iloc[top - 1, left - 1]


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
