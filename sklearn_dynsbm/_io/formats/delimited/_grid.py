"""Read a whole file as a grid of texts, for the tables that are not lists of rows."""

import re
from collections import Counter
from typing import Any

import numpy as np

from ...._network._nodes import ID_NAMES
from ...._utils._limits import check_memory
from .._cells import simplify
from .._raw import Style
from ._layout import SEPARATORS, WHITESPACE, split_line

_CELL_BYTES = 64


def read_cells(text: bytes, style: Style) -> np.ndarray:
    """Return the text of every cell, the header's included."""
    return _as_grid(_read_rows(text, style.sep))


def read_plain_table(text: bytes, style: Style) -> np.ndarray:
    """Return the cells, under a header that may be written as a comment."""
    grid = read_cells(text, style)
    comments = re.match(rb"(?:\s*+[#%] (.*)\n)+", text)
    if comments is None or _is_named(grid[0]):
        return grid
    for sep in SEPARATORS if style.sep is None else (style.sep,):
        names = split_line(comments[1].decode(), sep)
        if len(names) == grid.shape[1] and _is_named(names):
            return np.vstack([np.array(names, dtype=object), grid])
    return grid


def _is_named(fields: Any) -> bool:
    """Tell whether a row has a usual name for a column of ids or of times."""
    return not {*map(simplify, ID_NAMES), "index", "date", "time"}.isdisjoint(
        map(simplify, fields)
    )


def _read_rows(text: bytes, sep: str | None) -> list[list[str]]:
    """Return the fields of each line, without titles, comments and empty margins."""
    lines = [
        line
        for line in text.decode().split("\n")
        if re.search(r'[^\s,;|"]', line)
        and not line.lstrip().startswith(("# ", "%", "sep="))
    ]
    if not lines:
        raise ValueError("The file has no rows. Check that it is the right one.")
    if sep is None:
        last = lines[len(lines) // 2 :][-20:]
        splitting = [
            s for s in SEPARATORS if all(len(split_line(line, s)) > 1 for line in last)
        ]
        sep = next(iter(splitting), WHITESPACE)
    n_cells = len(lines) * len(split_line(lines[-1], sep))
    check_memory(_CELL_BYTES * n_cells, f"{n_cells:,} cells", "Use a list of edges.")
    rows = [split_line(line, sep) for line in lines]
    width = max(
        len(row) - next((k for k, f in enumerate(row[::-1]) if f), len(row))
        for row in rows
    )
    rows = [row[:width] for row in rows]
    usual = Counter(map(len, rows[::-1])).most_common(1)[0][0]
    while len(rows) > 1 and usual > 1 and _is_title(rows[0], usual):
        del rows[0]
    return rows


def _is_title(row: list[str], width: int) -> bool:
    is_short = len(row) < width - 1 or not any(row[1:])
    return is_short and any(map(str.isalpha, "".join(row)))


def _as_grid(rows: list[list[str]]) -> np.ndarray:
    """Return rows as an array; a header that lacks its corner gets an empty one."""
    if len(rows) > 1 and len(rows[0]) == len(rows[1]) - 1:
        rows = [["", *rows[0]], *rows[1:]]
    for k, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise ValueError(
                f"Row {k + 1} has {len(row)} fields and the first has {len(rows[0])}. "
                "Give each row as many, or pass sep=."
            )
    return np.array(rows, dtype=object)
