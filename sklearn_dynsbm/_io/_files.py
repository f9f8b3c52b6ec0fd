"""Open a file by what it holds, not by its name: compression, format and encoding."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from pathlib import Path
from typing import Any

import pandas as pd

from .._utils._validation import import_optional, warn

_DECOMPRESSORS = {
    re.compile(b"\x1f\x8b"): gzip.decompress,
    re.compile(b"BZh[1-9](1AY&SY|\x17rE8P)"): bz2.decompress,
    re.compile(b"\xfd7zXZ"): lzma.decompress,
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_DAMAGED = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError)
# Western text seldom has three accented letters in a row, or UTF-8 read as 1252.
_NOT_WESTERN = re.compile(b"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]|[\xa3\xb3\xb9][a-z]")


def load(path: Any, encoding: str | None, sheet: str | int | None) -> Any:
    """Return a Parquet file's table, or else text: UTF-8 with line feeds."""
    if hasattr(path, "read"):
        data = path.read()
        if isinstance(data, str):
            data, encoding = data.encode(), "utf-8"
    elif isinstance(path, str | os.PathLike):
        data = Path(path).expanduser().read_bytes()
    else:
        raise ValueError(
            f"path must be a path or an open file; got a {type(path).__name__}. For a "
            "table, use DynamicNetwork.from_events."
        )
    try:
        data, is_workbook = _unpack(data)
    except (*_DAMAGED, zipfile.BadZipFile) as error:
        raise ValueError(f"Cannot unpack the file: {error}") from error
    if data.startswith(b"PAR1") and data.endswith(b"PAR1"):
        import_optional("pyarrow", "parquet")
        return _through_pandas(pd.read_parquet, data, "Parquet")
    if is_workbook or data.startswith(b"\xd0\xcf\x11\xe0"):
        return _sheet_as_text(data, sheet, is_workbook)
    if sheet is not None:
        raise ValueError("sheet= was given, but the file is no Excel workbook.")
    data = _as_utf8(data, encoding).removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def _unpack(data: bytes) -> tuple[bytes, bool]:
    for magic, decompress in _DECOMPRESSORS.items():
        if magic.match(data):
            data = decompress(data)  # type: ignore[operator]
    for _ in range(2):  # A workbook is a zip file, and may come in another.
        if not data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            break
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if "[Content_Types].xml" in archive.namelist():
                return data, True
            names = [
                item.filename
                for item in archive.infolist()
                if not (
                    item.is_dir() or re.search(r"(^|/)(\.|__MACOSX)", item.filename)
                )
            ]
            if len(names) != 1:
                raise ValueError(f"it holds {names}. Extract the one file to read.")
            data = archive.read(names[0])
    return data, False


def _through_pandas(read: Any, data: bytes, kind: str, **options: Any) -> Any:
    try:
        return read(io.BytesIO(data), **options)
    except (ImportError, MemoryError):
        raise
    except Exception as error:  # Each engine has exceptions of its own.
        raise ValueError(
            f"Cannot read the {kind} file: {error}. Save it again, or as CSV."
        ) from error


def _sheet_as_text(data: bytes, sheet: str | int | None, is_xlsx: bool) -> bytes:
    """Write a sheet as text, so that it is read like any file, rows as lines."""
    if is_xlsx:
        import_optional("openpyxl", "excel")
    options = {"header": None, "dtype": object, "na_filter": False}
    frame = _through_pandas(pd.read_excel, data, "Excel", sheet_name=sheet, **options)
    if sheet is None:
        names = [name for name, each in frame.items() if each.size] or list(frame)
        if len(names) > 1:
            warn(f"Read the first of the sheets {names}. Choose one with sheet=.")
        frame = frame[names[0]]
    return frame.to_csv(
        sep="\t", header=False, index=False, lineterminator="\n"
    ).encode()


def _as_utf8(data: bytes, encoding: str | None) -> bytes:
    if encoding is None:
        encoding = next(
            (name for mark, name in _MARKS.items() if data.startswith(mark)), None
        )
    head = data[:4096]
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
        raise ValueError(f"encoding={encoding!r} is not a known encoding.") from error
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
