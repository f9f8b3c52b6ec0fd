"""Open a file by what it holds, not by its name: its format and its encoding."""

import codecs
import io
import re
from typing import Any

import pandas as pd

from .._utils._limits import EDGE_BYTES, check_memory
from .._utils._validation import import_optional, warn
from ._archives import is_workbook, read_members
from ._arrow import to_frame

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Western text seldom has three accented letters in a row, or UTF-8 read as 1252.
_NOT_WESTERN = re.compile(b"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]|[\xa3\xb3\xb9][a-z]")


def load(path: Any, encoding: str | None = None, sheet: str | int | None = None) -> Any:
    """Return what ``decode`` makes of a single file."""
    members = read_members(path)
    if len(members) > 1:
        names = [member.name for member in members[:20]]
        raise ValueError(f"The archive holds {names}. Extract the one file to read.")
    return decode(members[0].data, encoding, sheet)


def decode(data: bytes, encoding: str | None, sheet: str | int | None) -> Any:
    """Return a Parquet file's table, or else text: UTF-8 with line feeds."""
    if data.startswith(b"PAR1") and data.endswith(b"PAR1"):
        return _read_parquet(data)
    if sheets := read_sheets(data, sheet):
        if len(sheets) > 1:
            warn(
                f"Read the first of the sheets {list(sheets)}. Choose one with sheet=."
            )
        return next(iter(sheets.values()))
    if sheet is not None:
        raise ValueError("sheet= was given, but the file is no Excel workbook.")
    data = _as_utf8(data, encoding)
    data = (
        data.removeprefix(codecs.BOM_UTF8)
        .removeprefix(codecs.BOM_UTF8)
        .removesuffix(b"\x1a")
    )
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def check_rows(n_rows: int, n_columns: int) -> None:
    """Raise if a table is too large to make a network of."""
    what = f"{n_rows:,} rows of {n_columns:,} columns"
    remedy = "Keep fewer rows or columns in the file."
    check_memory(n_rows * max(EDGE_BYTES, 16 * n_columns), what, remedy)


def read_sheets(data: bytes, sheet: str | int | None) -> dict[str, bytes]:
    """Return a workbook's filled sheets as text, and for any other file none."""
    if is_workbook(data):
        import_optional("openpyxl", "excel")
    elif not data.startswith(b"\xd0\xcf\x11\xe0"):
        return {}
    options = {"header": None, "dtype": object, "na_filter": False, "sheet_name": sheet}
    frames = _through(pd.read_excel, "Excel", io.BytesIO(data), **options)
    frames = frames if sheet is None else {sheet: frames}
    style = {"sep": "\t", "header": False, "index": False, "lineterminator": "\n"}
    texts = {str(k): f.to_csv(**style).encode() for k, f in frames.items() if f.size}
    return texts or {"": b""}


def _read_parquet(data: bytes) -> pd.DataFrame:
    parquet = import_optional("pyarrow.parquet", "parquet")
    from pyarrow import BufferReader

    file = _through(parquet.ParquetFile, "Parquet", BufferReader(data))
    check_rows(file.metadata.num_rows, file.metadata.num_columns)
    return _through(lambda: to_frame(file.read(use_threads=False)), "Parquet")


def _through(read: Any, kind: str, *args: Any, **options: Any) -> Any:
    try:
        return read(*args, **options)
    except (ImportError, MemoryError):
        raise
    except Exception as error:  # Each engine has exceptions of its own.
        raise ValueError(
            f"Cannot read the {kind} file: {error}. Save it again, or as CSV."
        ) from error


def _as_utf8(data: bytes, encoding: str | None) -> bytes:
    if encoding is None or data.startswith(codecs.BOM_UTF8):
        encoding = next(
            (name for mark, name in _MARKS.items() if data.startswith(mark)), None
        )
    head = data[:4096]
    declared = re.match(rb"<\?xml[^>]*encoding=[\"']((?!(?i:utf))[\w-]+)", head)
    if encoding is None and declared:
        encoding = declared[1].decode()
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = (
            "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        )
    if encoding is None and not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError:
            encoding = "cp1252"
            if _NOT_WESTERN.search(data):
                warn(
                    "The file is not UTF-8 and was read as Windows-1252, but does not "
                    "look like it. Check the ids, and pass encoding= if they are wrong."
                )
    try:
        data = data if encoding is None else data.decode(encoding).encode()
    except LookupError as error:
        raise ValueError(
            f"{encoding!r} is not a known encoding. Pass the file's encoding=."
        ) from error
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(
            f"Line {line} is not valid {encoding}. Pass the file's encoding=."
        ) from error
    if b"\0" in data:
        line = data.count(b"\n", 0, data.index(b"\0")) + 1
        raise ValueError(
            f"Line {line} holds a NUL byte, so this is not a text table. Pass the "
            "file's encoding=, or save it as CSV."
        )
    return data
