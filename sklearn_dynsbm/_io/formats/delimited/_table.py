"""Read delimited text as a table, without changing an id."""

import re
from functools import partial

import numpy as np
import pandas as pd

from ...._utils._validation import warn
from .._cells import NUMBER, looks_like_time
from .._raw import Format, Grid, Locate, RawTable, Style, Wanted, check_rows
from ._arrow import parse_plain
from ._body import Body, filled_rows, has_padding, pieces
from ._grid import read_cells, read_plain_table
from ._layout import (
    CELL_ERROR,
    COMMENT_MARKS,
    LONG_FIELD,
    Layout,
    find_layout,
    split_line,
)

# Below this size pandas is as quick as pyarrow.
_ARROW_BYTES = 2**20
# A number that Python would write otherwise, or that overflows.
_ODD_NUMBER = re.compile("0[0-9]+|[0-9]{19,}")


def read_delimited(text: bytes, style: Style) -> RawTable:
    """Return the table of UTF-8 text, whose rows are parsed once they are asked for."""
    layout = find_layout(text, style)
    return RawTable(
        layout.names,
        layout.sample if any(layout.sample) else [],
        partial(_parse, text, layout, style),
        from_text=True,
        decimal=style.decimal,
        continental=layout.sep == ";",
        konect=layout.konect,
        two_mode="a bipartite KONECT network"
        if re.match(rb"\s*%\s*bip\b", text)
        else None,
    )


def _parse(
    text: bytes, layout: Layout, style: Style, wanted: Wanted
) -> tuple[pd.DataFrame, Locate]:
    width = len(layout.names or layout.sample[0])
    text = _blank_comments(text, layout, wanted, width, style.comment)
    body = Body(text, layout, _spills(layout, wanted))
    n_lines = sum(int(np.count_nonzero(part == 10)) for part in pieces(text))
    check_rows(n_lines, width)
    as_text = wanted.verbatim + [
        k
        for k in wanted.ids
        if any(_ODD_NUMBER.fullmatch("".join(row[k : k + 1])) for row in layout.sample)
    ]
    if layout.sep == ";" or style.decimal == ",":
        # The decimal mark is in doubt.
        as_text += wanted.values
    frame = None
    if len(text) > _ARROW_BYTES:
        kinds = _column_kinds(body, wanted, as_text)
        frame = parse_plain(body.text, body.offset, layout.sep, layout.sample, kinds)
    if frame is None:
        frame = _parse_with_pandas(body, width, wanted.ids, as_text)
    if (
        len(frame) < n_lines - layout.n_above + (not text.endswith(b"\n"))
        and b'"' in text
    ):
        _check_quotes(frame, wanted.ids, width, body)
    rows = filled_rows(frame, width, body)
    if rows is None:
        return frame.iloc[:, :width], body.locate
    return frame.iloc[rows, :width], lambda row: body.locate(int(rows[row]))


def _spills(layout: Layout, wanted: Wanted) -> bool:
    """Tell whether the header has one last name for several numbers that go unused."""
    width = len(layout.names or ())
    if not layout.names or width - 1 in wanted.ids + wanted.values:
        return False
    # A single field too many may be a separator that was not quoted.
    fewest = 2 if "feature" in layout.names[-1].lower() else 3
    tails = [list(filter(None, row[width - 1 :])) for row in layout.sample[:50]]
    return all(
        len(tail) >= fewest and all(map(NUMBER.fullmatch, tail)) for tail in tails
    )


def _check_quotes(frame: pd.DataFrame, ids: list[int], width: int, body: Body) -> None:
    """Refuse an id that has swallowed a row, though one may have a line break."""
    for k in ids:
        for node in frame[k].unique():
            if (
                "\n" in str(node)
                and len(split_line(node.replace('"', ""), body.layout.sep)) >= width
            ):
                where = body.locate(int((frame[k] == node).argmax()))
                raise ValueError(
                    f"{where}: the id {node[:80]!r} spans several rows. Look for a "
                    "stray quote."
                )


def _column_kinds(body: Body, wanted: Wanted, as_text: list[int]) -> list[str]:
    """Return what pyarrow may make of each column without changing an id."""
    first, ids = body.layout.sample[0], wanted.ids
    is_digits = any("".join(first[k : k + 1]).lstrip("-").isdigit() for k in ids)
    kinds = dict.fromkeys(range(len(body.layout.names or first)), "number")
    if len(wanted.time) == 1:
        kinds[wanted.time[0]] = "time"
    is_plain = is_digits and not has_padding(body.text)
    kinds |= dict.fromkeys(ids, "integer" if is_plain else "id")
    kinds |= {k: "id" if k in ids else "text" for k in as_text}
    return list(kinds.values())


def _parse_with_pandas(
    body: Body, width: int, ids: list[int], as_text: list[int]
) -> pd.DataFrame:
    # pandas is quickest when it infers types. Ids that it may thereby have changed, as
    # 007 to 7, are read again as text.
    frame = body.parse(width, as_text)
    changed = [k for k in ids if pd.api.types.infer_dtype(frame[k]) != "string"]
    if changed and (
        any(frame[k].dtype != np.int64 for k in changed) or has_padding(body.text)
    ):
        frame = body.parse(width, as_text + changed)
    return frame


def _blank_comments(
    text: bytes, layout: Layout, wanted: Wanted, width: int, comment: str | None
) -> bytes:
    """Empty the comment lines, but not rows whose first id starts like one."""
    marks = (COMMENT_MARKS if comment is None else comment).encode()
    if not any(mark in text for mark in marks):
        return text
    id_first = comment is None and 0 in wanted.ids
    kept: list[tuple[int, str]] = []

    def blank(match: re.Match[bytes]) -> bytes:
        if b"\n" in match[0]:  # A line within a field is no comment.
            return match[0]
        fields = split_line(match[0].decode(), layout.sep)
        is_row = id_first and len(fields) == width and re.match(r".\S", fields[0])
        if is_row and all(looks_like_time(fields[k]) for k in wanted.time[:1]):
            kept.append(
                (text.count(b"\n", 0, match.start()) if not kept else 0, fields[0])
            )
            return match[0]
        return match[0] if re.match(CELL_ERROR.encode(), match[0]) else b""

    pattern = b'^ *"?[%s].*' % re.escape(marks)
    if b'"' in text and re.compile(pattern, re.M).search(text, text.index(b'"') + 1):
        pattern = LONG_FIELD.encode() + b"|" + pattern
    result = re.sub(pattern, blank, text, flags=re.M)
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


FORMAT = Format(
    "text",
    lambda text: True,
    table=read_delimited,
    grids=lambda text, style: [Grid(read_cells(text, style), has_margins=True)],
    sheet=read_plain_table,
)
