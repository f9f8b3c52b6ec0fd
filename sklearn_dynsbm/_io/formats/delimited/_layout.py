"""Work out from its first lines how a text file is laid out."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from .._cells import is_period, looks_like_time, simplify
from .._raw import SAMPLE_ROWS, HeaderWords, Style

WHITESPACE = " "
COMMENT_MARKS = "#%"
SEPARATORS = ("\t", ";", ",", "|", WHITESPACE)
# What a spreadsheet writes in a broken cell: a bad value, though it starts with #.
CELL_ERROR = r"#(?:N/A|[A-Z/0]{3,6}[!?]|#{3,}[,;\t])"
# A quoted field that runs over several lines.
LONG_FIELD = r'(?:^|(?<=[,;\t|])) *"(?:[^"\n]|"")*+\n(?:[^"]|"")*+"(?= *(?:[,;\t|]|$))'
_SAMPLE_BYTES = 200_000
_PREAMBLE_LINES = 60


class Layout(NamedTuple):
    """Where the table starts, and how its rows divide."""

    sep: str
    # The number of lines above the first row of data.
    n_above: int
    names: list[str] | None
    sample: list[list[str]]
    konect: bool


def check_sep(sep: str | None) -> str | None:
    """Return the separator that the caller gives, as one character."""
    sep = WHITESPACE if sep == r"\s+" else sep
    if not (sep is None or (isinstance(sep, str) and len(sep.encode()) == 1)):
        raise ValueError(f'sep must be one character, or " " for spaces; got {sep!r}.')
    return sep


def split_line(line: str, sep: str) -> list[str]:
    """Return the fields of one line, without the spaces around them."""
    if sep == WHITESPACE:
        line = line.replace("\t", " ").strip()
    if '"' not in line:
        fields = re.split(" +", line) if sep == WHITESPACE else line.split(sep)
    else:
        try:
            fields = next(csv.reader([line], delimiter=sep, skipinitialspace=True))
        except csv.Error:
            fields = [line]
    return [field.strip() for field in fields]


def find_layout(text: bytes, style: Style) -> Layout:
    """Find the separator and the header, under any title and comments."""
    sep, header, words = style.sep, style.header, style.words
    head = _split_rows(text[:_SAMPLE_BYTES].decode(errors="ignore"))
    if len(text) > _SAMPLE_BYTES and len(head.pop()) > _SAMPLE_BYTES / 2:
        raise ValueError(
            f"Line {len(head) + 1} is over {_SAMPLE_BYTES // 2:,} characters long, "
            "past the limit for a list of edges. Check that each row has its own line."
        )
    starts = [0, *accumulate(1 + line.count("\r") for line in head)]
    lines = [(k, line) for k, line in enumerate(head) if line.strip(' \t,;|"')]
    comments = tuple(COMMENT_MARKS if style.comment is None else style.comment)
    rows = [
        (k, line)
        for k, line in lines
        if not line.lstrip(' "').startswith(comments) or re.match(CELL_ERROR, line)
    ]
    if not rows:
        rows = [(k, s) for k, s in lines if re.match(r"\s*.\w", s) and header is None]
    if not rows:
        return Layout(sep or WHITESPACE, 0, None, [], False)
    separators = SEPARATORS if sep is None else (sep,)
    found = None if header is False else _find_header(lines, rows, separators, words)
    if found is None:
        sep = max(separators, key=lambda each: _regularity(rows[:200], each, style))
        if sep == style.id_sep and style.sep is None and _are_bare_lists(rows, sep):
            sep, header = "\t", sep not in rows[0][1] if header is None else header
        n_above, names = _find_start(rows, sep, header)
    else:
        sep, n_above, names = found
    sample = [split_line(s, sep) for k, s in rows[:SAMPLE_ROWS] if k >= n_above]
    if names is None:
        width = Counter(map(_filled_width, sample)).most_common(1)[0][0]
        sample = [row[:width] for row in sample if len(row) >= width]
    konect = lines[0][1].startswith("%") and names is None
    if names is not None and _has_row_names(names, sample, rows[-len(sample) :]):
        names = ["", *names]
    return Layout(sep, starts[n_above], names, sample, konect)


def _split_rows(text: str) -> list[str]:
    """Return the rows, with a carriage return for each line feed within a field."""
    if '"' in text:
        text = re.sub(LONG_FIELD, lambda m: m[0].replace("\n", "\r"), text, flags=re.M)
    return text.split("\n")


def _has_row_names(
    names: list[str], sample: list[list[str]], lines: list[tuple[int, str]]
) -> bool:
    """Tell whether rows start with R's row names, for which the header has no field."""
    if not sample or any(_filled_width(row) != len(names) + 1 for row in sample[:1]):
        return False
    firsts = [row[0] for row in sample]
    is_quoted = all(line.startswith('"') for _, line in lines)
    is_counted = firsts == [str(k + 1) for k in range(len(firsts))]
    is_wider = all(len(row) > len(names) for row in sample)
    return is_wider and len(set(firsts)) == len(firsts) and (is_quoted or is_counted)


def _find_header(
    lines: list[tuple[int, str]],
    rows: list[tuple[int, str]],
    separators: tuple[str, ...],
    words: HeaderWords,
) -> tuple[str, int, list[str]] | None:
    """Find a line of known column names; failing that, one behind a comment mark."""
    commented = [(k, s.lstrip("#% ")) for k, s in lines if k < rows[0][0]][::-1]
    for candidates, exact in ((rows[:_PREAMBLE_LINES], False), (commented, True)):
        for k, line in candidates:
            for sep in separators:
                names = split_line(line, sep)
                if not _is_header(names, words):
                    continue
                below = [split_line(s, sep) for j, s in rows[:200] if j > k][:20]
                above = [split_line(s, sep) for j, s in rows[:_PREAMBLE_LINES] if j < k]
                width = _filled_width(names)
                fitting = [
                    row for row in below if _filled_width(row) <= width <= len(row)
                ]
                loose = not exact and sep != WHITESPACE
                is_short = not exact and {len(row) for row in below} == {width + 1}
                fits = loose or is_short or 2 * len(fitting) >= len(below)
                # A title may use the same words, and a header may be repeated.
                is_title = any(
                    _renames(s, names, words) for j, s in rows[:200] if k < j < k + 4
                )
                if fits and not is_title and not (above and _is_data(above[-1], width)):
                    return sep, k + 1, names[:width]
    return None


def _renames(line: str, names: list[str], words: HeaderWords) -> bool:
    splits = (split_line(line, sep) for sep in SEPARATORS)
    return any(
        len(fields) > 2 and fields != names and _is_header(fields, words)
        for fields in splits
    )


def _is_data(row: list[str], width: int) -> bool:
    return len(row) == width and all(row) and any(map(looks_like_time, row))


def _filled_width(fields: list[str]) -> int:
    return max((k + 1 for k, field in enumerate(fields) if field), default=0)


def _regularity(
    rows: list[tuple[int, str]], sep: str, style: Style
) -> tuple[bool, ...]:
    """Rank a separator: do most lines split alike, and into three fields or more?"""
    split = [split_line(line, sep) for _, line in rows[-100:]]
    widths = Counter(map(len, split))
    width, count = widths.most_common(1)[0]
    regular = width > 1 and count >= widths.total() / 2
    # Two names with spaces in them are two fields; a decimal comma has digits round it.
    is_names = sep != WHITESPACE and all(
        all(any(map(str.isalpha, field)) for field in row)
        for row in split
        if len(row) == 2
    )
    # What lists ids within a cell cuts quotes in two, and is in no header.
    cuts_quotes = 2 * sum(any(f.count('"') % 2 for f in row) for row in split) >= len(
        split
    )
    is_headed = (
        sep != WHITESPACE
        and set(widths) == {len(split_line(rows[0][1], sep))}
        and (f"{sep} " not in rows[0][1] or all(f"{sep} " in s for _, s in rows))
        and not any(map(str.isdigit, rows[0][1]))
    )
    return (
        regular,
        regular and not cuts_quotes,
        regular and is_headed,
        regular and (sep != style.id_sep or sep == ","),
        regular and (width > 2 or is_names),
        max(widths) > 1,
    )


def _are_bare_lists(rows: list[tuple[int, str]], sep: str) -> bool:
    """Tell whether each line is one list of ids, since no table's rows vary so."""
    lines = [line for _, line in rows[:200]]
    lengths = {line.count(sep) for line in lines[sep not in lines[0] :]}
    return len(lengths) > 1 and not any('"' in line or "\t" in line for line in lines)


def _names_periods(fields: list[str]) -> bool:
    """Tell whether two names are followed by nothing but years or dates."""
    return (
        len(fields) > 3
        and not any(map(looks_like_time, fields[:2]))
        and all(map(is_period, fields[2:]))
    )


def _find_start(
    rows: list[tuple[int, str]], sep: str, header: bool | None
) -> tuple[int, list[str] | None]:
    """Pass over a title, and tell a header from data by its having no number."""
    split = [split_line(line, sep) for _, line in rows[:200]]
    width = Counter(map(_filled_width, split[::-1])).most_common(1)[0][0]
    has_time = [any(map(looks_like_time, fields)) for fields in split]
    first = next(k for k, fields in enumerate(split) if _filled_width(fields) == width)
    is_quoted = (
        first > 0 and rows[first - 1][1].startswith('"') and not has_time[first - 1]
    )
    if header is not False and is_quoted and len(split[first - 1]) == width - 1 > 1:
        return rows[first - 1][0] + 1, split[first - 1]  # R's, above its row names.
    if header is None:
        header = not has_time[first] and any(has_time[first + 1 : first + 3])
        header |= _names_periods(split[first]) and not any(
            is_period(field)
            for row in split[first + 1 : first + 3]
            for field in row[2:3]
        )
    if header:
        return rows[first][0] + 1, split[first][:width]
    # Without a header, a short row with a number in it is a bad row and no title.
    return rows[min([first, *(k for k in range(first) if has_time[k])])][0], None


def _is_header(fields: Sequence[str], words: HeaderWords) -> bool:
    """Tell whether a row names the columns, in the caller's words or the usual ones."""
    names = set(map(simplify, fields))
    if len(fields) < 2 or not words.asked <= names:
        return False
    found = {role for role, usual in words.usual.items() if names.intersection(usual)}
    if any(names.issuperset(pair) for pair in words.pairs):
        found |= {"source", "target"}
    if any(map(looks_like_time, fields)):
        # A table may have a column for each time. Data can hold the ids u and v.
        times = set(filter(looks_like_time, fields))
        is_named = found >= {"source", "target"} and all(
            len(f) > 1 for f in set(fields) - times - {""}
        )
        is_wide = len(times) >= 2 and (is_named or len(words.asked) >= 2)
        return is_wide or (len(found) + len(words.asked) >= 3 and "time" in found)
    return len(found) >= 2 or bool(words.asked)
