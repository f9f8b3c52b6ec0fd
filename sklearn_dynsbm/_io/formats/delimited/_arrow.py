"""Parse a large, plain text table with pyarrow, which is several times as quick."""

import re

import pandas as pd

from .._cells import INTEGER, ISO
from .._memory import from_arrow

_DECIMAL = re.compile(r"-?[0-9]{1,15}(\.[0-9]*)?")


def parse_plain(
    text: bytes, offset: int, sep: str, sample: list[list[str]], kinds: list[str]
) -> pd.DataFrame | None:
    """Return the rows from ``offset`` on, or None if pandas has to do it.

    A column's kind says what it may become besides text: "integer" (an id), "number" or
    "time"; "id" and "text" stay text.
    Any row that is not like the sample leaves the work, and the error, to pandas.
    """
    try:
        import pyarrow as pa
        from pyarrow import csv
    except ImportError:
        return None
    # pyarrow reads 0x10 as an integer, and places quotes in its own way.
    if (
        text.find(b'"', offset) >= 0
        or (b"x" in text and b"0x" in text)
        or (b"X" in text and b"0X" in text)
    ):
        return None
    if sep == " " and b"\t" in text:
        if text.find(b" ", offset) >= 0:
            return None
        sep = "\t"
    if any(len(row) != len(kinds) for row in sample):
        return None
    types = {}
    for k, (kind, values) in enumerate(
        zip(kinds, zip(*sample, strict=True), strict=True)
    ):
        # Ids repeat, and are quickest to number while they are parsed.
        coded = pa.dictionary(pa.int32(), pa.string())
        types[str(k)] = coded if kind in ("id", "integer") else pa.large_string()
        if kind not in ("text", "id") and all(map(INTEGER.fullmatch, values)):
            is_small = kind == "integer" and max(map(len, values)) < 9
            types[str(k)] = pa.int32() if is_small else pa.int64()
        elif kind in ("number", "time") and all(map(_DECIMAL.fullmatch, values)):
            types[str(k)] = pa.float64()
        elif kind == "time" and all(
            (m := ISO.fullmatch(v)) and not m[4] for v in values
        ):
            types[str(k)] = pa.timestamp("us")
    try:
        table = csv.read_csv(
            pa.BufferReader(pa.py_buffer(text).slice(offset)),
            csv.ReadOptions(
                column_names=list(types), use_threads=False, block_size=2**24
            ),
            csv.ParseOptions(delimiter=sep, quote_char=False),
            csv.ConvertOptions(column_types=types, null_values=[], check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    return from_arrow(table).set_axis(range(len(kinds)), axis=1)
