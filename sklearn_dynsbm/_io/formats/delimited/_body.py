"""Parse the rows with pandas, keeping track of the line that each came from."""

import csv
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np
import pandas as pd

from ._layout import WHITESPACE, Layout

_SPARE_FIELDS = 8


class Body:
    """The text, and its rows from the first one of data."""

    def __init__(self, text: bytes, layout: Layout, spills: bool) -> None:
        self.text, self.layout = text, layout
        # Whether the last column runs on into further fields, which are left out.
        self._spills = spills
        self.offset = 0
        for _ in range(layout.n_above):
            self.offset = text.index(b"\n", self.offset) + 1

    def parse(self, width: int, as_text: list[int]) -> pd.DataFrame:
        """Parse every row, with room for the empty fields that may trail it."""
        try:
            if self._spills:
                return self._read(width, as_text)
            lengths = [len(row) for _, row in islice(self._records(), 50)]
            n_fields = max([width, *lengths])
            if n_fields <= width + _SPARE_FIELDS:
                with suppress(pd.errors.ParserError):
                    return self._read(n_fields, as_text)
            # Room for the longest row would be taken in every row.
            self._trim_rows(width)
            return self._read(width, as_text)
        except (pd.errors.ParserError, csv.Error) as error:
            lines = enumerate(self.text.split(b"\n"), 1)
            line = next(
                (k for k, s in lines if s.count(b'"') % 2), self.layout.n_above + 1
            )
            raise ValueError(
                f"Line {line} cannot be parsed: look there for a quote that is never "
                "closed, or a very long field."
            ) from error

    def _trim_rows(self, width: int) -> None:
        """Drop the empty fields that end a row, and refuse others past the width."""
        sep = self.layout.sep
        empty = re.compile(b'(?:[ \t]|%s|"" *%s)*+' % ((re.escape(sep.encode()),) * 2))
        lines = self.text[self.offset :].split(b"\n")
        trimmed = (s[: len(s) - empty.match(s[::-1]).end()] for s in lines)  # type: ignore[union-attr]
        self.text = self.text[: self.offset] + b"\n".join(trimmed)
        for line, row in self._records():
            if len(row) > width:
                raise ValueError(_wrong_width(f"Line {line}", width, sep))

    def locate(self, row: int) -> str:
        try:
            return f"Line {next(islice(self._records(), row, None))[0]}"
        except (csv.Error, StopIteration):
            return f"Row {row + 1} of the data"

    def _read(self, n_fields: int, as_text: list[int]) -> pd.DataFrame:
        # Reading in pieces is twice as quick, but lets a piece's first row be too long.
        # Counting the separators shows that none was.
        sep = self.layout.sep
        for in_pieces in (True, False):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", pd.errors.DtypeWarning)
                frame = pd.read_csv(
                    self._stream(),
                    sep=r"\s+" if sep == WHITESPACE else sep,
                    header=None,
                    names=range(n_fields),
                    usecols=range(n_fields) if self._spills else None,
                    dtype=dict.fromkeys(as_text, object),
                    na_filter=False,
                    # Slow, and needed only before a quote: other spaces go later.
                    skipinitialspace=b'"' in self.text,
                    low_memory=in_pieces,
                )
            marks = b" \t" if sep == WHITESPACE else sep.encode()
            n_marks = sum(
                np.count_nonzero(part == mark)
                for part in pieces(self.text, self.offset)
                for mark in marks
            )
            if self._spills or n_marks == len(frame) * (n_fields - 1):
                break
        return frame

    def _stream(self) -> io.BytesIO:
        stream = io.BytesIO(self.text)
        stream.seek(self.offset)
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


def filled_rows(frame: pd.DataFrame, width: int, body: Body) -> np.ndarray | None:
    """Refuse rows of the wrong width; return the rows that are not blank, if any is."""
    used = np.zeros(len(frame), dtype=bool)
    for _, column in sorted(frame.items(), key=lambda item: item[1].dtype.kind == "O"):
        if not used.all():
            used[~used] = _is_filled(column[~used] if used.any() else column)
    wrong = np.zeros(len(frame), dtype=bool)
    for position in range(width, frame.shape[1]):
        wrong |= _is_filled(frame[position])
    if body.layout.sep == WHITESPACE:
        # A field that is left out shifts the rest.
        wrong |= used & ~_is_filled(frame[width - 1])
    if wrong.any():
        where = body.locate(int(wrong.argmax()))
        raise ValueError(_wrong_width(where, width, body.layout.sep))
    return None if used.all() else np.flatnonzero(used)


def _is_filled(column: pd.Series) -> np.ndarray:
    if column.dtype.kind in "biufM":
        return column.notna().to_numpy()
    if isinstance(column.dtype, pd.StringDtype):
        blank = column.isna() | (column == "") | column.str.isspace()
        return ~blank.to_numpy(dtype=bool)
    codes, values = pd.factorize(column)
    return np.array([bool(str(value).strip()) for value in values.tolist()] + [False])[
        codes
    ]


def has_padding(text: bytes) -> bool:
    """Tell whether a field may be an integer written otherwise than Python would."""
    if b"+" in text and re.search(rb"\+(?<![0-9]\+)", text):
        return True
    if b"-" in text and re.search(rb"-(?<![0-9]-)0", text):
        return True
    for part in pieces(text, overlap=3):
        before, is_digit = part[:-3], part - ord("0") < 10
        is_padded = (part[1:-2] == ord("0")) & ~is_digit[:-3] & is_digit[2:-1]
        # Zeros after - . / and : belong to decimals and dates, as does an hour's.
        is_padded &= (before - ord("-") >= 3) & (before != ord(":"))
        if (is_padded & (part[3:] != ord(":"))).any():
            return True
    return bool(re.match(rb"0\d", text) or re.search(rb"[^\d./:-]0\d$", text[-3:]))


def pieces(text: bytes, offset: int = 0, overlap: int = 0) -> Iterator[np.ndarray]:
    """Yield the bytes in arrays that fit the processor's cache."""
    codes, step = np.frombuffer(text, dtype=np.uint8), 2**17
    for start in range(offset, len(codes), step):
        yield codes[start : start + step + overlap]
