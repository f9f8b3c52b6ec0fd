"""Get at a file's bytes, through compression and archives, within the memory."""

import bz2
import gzip
import io
import lzma
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, NamedTuple

from ..._utils._limits import check_memory

_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_DAMAGED = (
    *(OSError, EOFError, RuntimeError, ValueError, OverflowError, zlib.error),
    *(lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError),
)
# Hidden files, documents, Spark's marks, and Netzschleuder's facts about a graph.
_NO_DATA = re.compile(
    r"(^|/)(\.[^./]|__MACOSX|readme|licen[cs]e|citation|gprops\.|_SUCCESS|_\w*metadata$"
    r"|_started_|_committed_)",
    re.I,
)
NODE_TABLE = re.compile(r"(^|[/\\_. -])(nodes|vertices|node_?list)(\.\w+)*$", re.I)
# How Spark, Dask, Arrow, polars and DuckDB name the parts of one table.
PART_FILE = re.compile(
    r"=[^/]*/|(^|/)(part[-_.]|data_\d+\.parquet|0{5}\d+\.parquet|[0-9a-f]{32}-)"
)
# No table packs so well. Small files are let through whatever their ratio.
_MOST_RATIO, _ALWAYS_UNPACKED = 200, 2**28
# Reading takes at least so many times a file's size.
_GROWTH = 4


class Member(NamedTuple):
    """A file, or one in an archive."""

    name: str
    data: bytes


def read_members(path: Any) -> list[Member]:
    """Return a file unpacked: itself, or the data files of an archive."""
    if hasattr(path, "read"):
        name, data = str(getattr(path, "name", "")), _read_stream(path)
    elif isinstance(path, str | os.PathLike):
        file = Path(path).expanduser()
        with file.open("rb") as stream:
            _check_size(size := os.fstat(stream.fileno()).st_size)
            name, data = str(file), stream.read() if size else _read_stream(stream)
    else:
        raise ValueError(
            f"path must be a path or an open file; got a {type(path).__name__}. For a "
            "table, use DynamicNetwork.from_events."
        )
    try:
        return _unpack(
            Member(name, data), [max(_MOST_RATIO * len(data), _ALWAYS_UNPACKED)]
        )
    except _DAMAGED as error:
        raise ValueError(f"Cannot unpack the file: {error}") from error


def is_workbook(data: bytes) -> bool:
    """Tell whether bytes are a zip file that holds an Excel workbook."""
    return data.startswith(b"PK\x03\x04") and b"[Content_Types].xml" in data


def _check_size(n_bytes: int) -> None:
    remedy = "Extract the rows that you need into a smaller file."
    check_memory(_GROWTH * n_bytes, f"A file of {n_bytes:,} bytes or more", remedy)


def _spend(budget: list[int], n_bytes: int) -> None:
    budget[0] -= n_bytes
    if budget[0] < 0:
        raise ValueError(
            f"The file unpacks to over {_MOST_RATIO} times its size, past the limit. "
            "Extract it yourself if it really is a table."
        )


def _read_stream(stream: Any, budget: list[int] | None = None) -> bytes:
    """Read to the end, if that comes before the memory or the budget is used up."""
    whole = io.BytesIO()
    while piece := stream.read(2**24):
        if isinstance(piece, str):
            # The mark tells the decoder that the encoding is settled.
            piece = piece.encode("utf-8" if whole.tell() else "utf-8-sig")
        if budget is not None:
            _spend(budget, len(piece))
        _check_size(whole.tell() + len(piece))
        whole.write(piece)
    return whole.getvalue()


def _unpack(member: Member, budget: list[int], depth: int = 0) -> list[Member]:
    name, data = member
    for magic, opener in _DECOMPRESSORS.items():
        if re.match(magic, data):
            data = _read_stream(opener(io.BytesIO(data)), budget)
    if depth < 2 and data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if is_workbook(data) and "[Content_Types].xml" in archive.namelist():
                _spend(budget, size := sum(i.file_size for i in archive.infolist()))
                _check_size(size)
                return [Member(name, data)]
            names = [item.filename for item in archive.infolist() if not item.is_dir()]
            if "mimetype" in names or all(n.endswith(".npy") for n in names or [""]):
                return [Member(name, data)]  # A format of its own, such as NumPy's.
            members = _extract(names, archive.open, budget)
    elif depth < 2 and data[257:262] == b"ustar":
        with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as tar:
            names = [item.name for item in tar if item.isfile()]
            members = _extract(names, tar.extractfile, budget)
    else:
        return [Member(name, data)]
    return [inner for each in members for inner in _unpack(each, budget, depth + 1)]


def _extract(names: list[str], opener: Any, budget: list[int]) -> list[Member]:
    chosen = choose_files(names, "archive")
    return [Member(name, _read_stream(opener(name), budget)) for name in chosen]


def choose_files(names: list[str], place: str) -> list[str]:
    """Return KONECT's out.* file, or else one series and any table of its nodes."""
    names = [name for name in names if not _NO_DATA.search(name)]
    names = [name for name in names if re.search(r"(^|/)out\.[^/]*$", name)] or names
    tables = [name for name in names if NODE_TABLE.search(name)]
    edges = [name for name in names if [name] != tables] or names
    if not names:
        raise ValueError(f"The {place} holds no data. Check that it is the right one.")
    # Only numbers tell the files of a series apart, but parts may have any names.
    kinds = {
        name.endswith(".parquet")
        or bool(PART_FILE.search(name))
        or re.sub(r"\d+", "", name)
        for name in edges
    }
    if len(kinds) > 1:
        remedy = "Extract it, and name" if place == "archive" else "Name"
        raise ValueError(f"The {place} holds {names[:20]}. {remedy} the files to read.")
    return names
