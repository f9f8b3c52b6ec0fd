"""Parse delimited text into columns, keeping track of the line each row came from."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from .._validation import warn
from ._columns import looks_like_time
from ._layout import WHITESPACE, Layout, find_layout, split_line
from ._table import Given, RoleFinder, Table

_ID_ROLES = ("source", "target", "individual", "group", "place")
_MARKS = "#%"
_PLAIN_INTEGER = re.compile("0|[1-9][0-9]{0,17}")


def table_from_text(
    text: bytes,
    given: Given,
    find: RoleFinder,
    sep: str | None = None,
    header: bool | None = None,
    comment: str | None = None,
    decimal: str | None = None,
) -> Table:
    """Return the columns of UTF-8 text that have a role."""
    layout = find_layout(
        text, given, sep, header, _MARKS if comment is None else comment
    )
    if not layout.sample:
        raise ValueError("The file has a header but no rows. Check the export.")
    roles = find(layout.names, layout.sample, layout.konect)
    width = len(layout.names or layout.sample[0])
    body = _Body(_blank_comments(text, layout, roles, width, comment), layout)

    # Text is read as categories, so that each distinct value is cleaned only once.
    ids = [roles[role] for role in _ID_ROLES if role in roles]
    first = (row[k] for row in layout.sample for k in ids if k < len(row))
    plain = all(map(_PLAIN_INTEGER.fullmatch, first)) and not _has_padding(body.text)
    numbers = [k for role, k in roles.items() if role in ("time", "time_end", "weight")]
    if layout.sep == ";" or decimal == ",":
        numbers = []
    frame = body.parse(width, numbers + (ids if plain else []))
    if plain and any(frame[k].dtype != np.int64 for k in ids):
        frame = body.parse(width, numbers)

    rows = _check_rows(frame, width, body)
    columns = {
        role: frame[k] if rows is None else frame[k].iloc[rows]
        for role, k in roles.items()
    }
    return Table(
        columns,
        lambda row: body.locate(row if rows is None else rows[row]),
        from_text=True,
        decimal=decimal,
        continental=layout.sep == ";",
    )


class _Body:
    """The text, and its rows from the first one of data."""

    def __init__(self, text: bytes, layout: Layout) -> None:
        self.text, self.layout = text, layout
        self._offset = 0
        for _ in range(layout.n_above):
            self._offset = text.index(b"\n", self._offset) + 1

    def parse(self, width: int, inferred: list[int]) -> pd.DataFrame:
        """Parse every row, with room for the empty fields that may trail it."""
        sep = self.layout.sep
        try:
            n_fields = max(width, *(len(row) for _, row in islice(self._records(), 50)))
            try:
                return self._read(n_fields, inferred)
            except pd.errors.ParserError:
                for line, row in self._records():
                    if any(field.strip() for field in row[width:]):
                        raise ValueError(
                            _wrong_width(f"Line {line}", width, sep)
                        ) from None
                    n_fields = max(n_fields, len(row))
                return self._read(n_fields, inferred)
        except (pd.errors.ParserError, csv.Error) as error:
            lines = enumerate(self.text.split(b"\n"), 1)
            line = next(
                (k for k, s in lines if s.count(b'"') % 2), self.layout.n_above + 1
            )
            raise ValueError(
                f"Line {line} cannot be parsed: look there for a quote that is never "
                "closed, or a very long field."
            ) from error

    def locate(self, row: int) -> str:
        try:
            return f"Line {next(islice(self._records(), row, None))[0]}"
        except (csv.Error, StopIteration):
            return f"Row {row + 1} of the data"

    def _read(self, n_fields: int, inferred: list[int]) -> pd.DataFrame:
        return pd.read_csv(
            self._stream(),
            sep=r"\s+" if self.layout.sep == WHITESPACE else self.layout.sep,
            header=None,
            names=range(n_fields),
            dtype={k: "category" for k in range(n_fields) if k not in inferred},
            na_filter=False,
            skipinitialspace=True,
            low_memory=False,
        )

    def _stream(self) -> io.BytesIO:
        stream = io.BytesIO(self.text)
        stream.seek(self._offset)
        return stream

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        """Yield the rows that pandas reads, each with the number of its first line."""
        sep = self.layout.sep
        lines: Iterator[str] = (line.decode() for line in self._stream())
        if sep == WHITESPACE:
            lines = (line.replace("\t", " ").strip(" \n") + "\n" for line in lines)
        blank = " \n" + ("" if sep == "\t" else "\t")
        lines = (line if line.strip(blank) else "\n" for line in lines)
        reader = csv.reader(lines, delimiter=sep, skipinitialspace=True)
        line = self.layout.n_above + 1
        for row in reader:
            if row:
                yield line, row
            line = self.layout.n_above + reader.line_num + 1


def _wrong_width(where: str, width: int, sep: str) -> str:
    name = "spaces" if sep == WHITESPACE else repr(sep)
    return (
        f"{where} does not have {width} fields, separated by {name}, as the table has. "
        "Correct the row, quote values that hold the separator, or pass sep=."
    )


def _check_rows(frame: pd.DataFrame, width: int, body: _Body) -> np.ndarray | None:
    """Refuse rows of the wrong width; return the rows that are not blank, if any is."""
    filled: list[Any] = []
    for _, column in frame.items():
        if column.dtype.kind in "biuf":
            filled.append(True)
        else:
            codes, values = pd.factorize(column)
            filled.append(
                np.array([bool(str(v).strip()) for v in values] + [False])[codes]
            )
    used = np.zeros(len(frame), dtype=bool)
    wrong = used.copy()
    for position, mask in enumerate(filled):
        used |= mask
        if position >= width:
            wrong |= mask
    if body.layout.sep == WHITESPACE:
        # A field that is left out shifts the rest.
        wrong |= used & ~np.asarray(filled[width - 1])
    if wrong.any():
        where = body.locate(int(wrong.argmax()))
        raise ValueError(_wrong_width(where, width, body.layout.sep))
    return None if used.all() else np.flatnonzero(used)


def _blank_comments(
    text: bytes, layout: Layout, roles: dict[str, int], width: int, comment: str | None
) -> bytes:
    """Empty the comment lines, but not rows whose first id starts like one."""
    marks = (_MARKS if comment is None else comment).encode()
    if not any(mark in text for mark in marks):
        return text
    id_first = comment is None and any(roles.get(role) == 0 for role in _ID_ROLES)
    kept = []

    def blank(match: re.Match[bytes]) -> bytes:
        fields = split_line(match[0].decode(), layout.sep)
        is_row = id_first and len(fields) == width and re.match(r".\S", fields[0])
        if is_row and ("time" not in roles or looks_like_time(fields[roles["time"]])):
            kept.append(
                (text.count(b"\n", 0, match.start()) if not kept else 0, fields[0])
            )
            return match[0]
        return b""

    result = re.sub(b'(?m)^ *"?[%s].*' % re.escape(marks), blank, text)
    if kept:
        line, node = kept[0]
        if line < layout.n_above:
            raise ValueError(
                f"Line {line + 1} may be a comment or a row with the id {node!r}. Pass "
                f'comment={node[0]!r} or comment="".'
            )
        warn(
            f"Line {line + 1} was read as a row with the id {node!r}. Pass comment="
            f'{node[0]!r} if such lines are comments, or comment="" if there are none.'
        )
    return result


def _has_padding(text: bytes) -> bool:
    """Tell whether a field may be an integer written otherwise than Python would."""
    if b"+" in text or b"-" in text:
        return True
    codes = np.frombuffer(text, dtype=np.uint8)
    step = 2**18
    for start in range(0, len(codes), step):
        part = codes[max(start - 2, 0) : start + step]
        is_digit = part - ord("0") < 10
        in_number = is_digit[:-2] | (part[:-2] == ord("."))
        if ((part[1:-1] == ord("0")) & is_digit[2:] & ~in_number).any():
            return True
    return text[:1] == b"0" and text[1:2].isdigit()
