"""What the first rows of a table without a header say about its columns."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from ..._utils._validation import warn
from ..formats._cells import NUMBER, is_date, looks_like_time

_UNIX = 1e8


def roles_from_values(
    sample: list[list[Any]], konect: bool, find_weight: bool
) -> dict[str, int]:
    """Recognise t i j ..., u v t and u v weight t; return nothing if in doubt."""
    width = len(sample[0])
    columns = list(zip(*(row for row in sample if len(row) == width), strict=True))
    time_last = {"source": 0, "target": 1, "time": width - 1}
    if width == 4 and find_weight:
        time_last["weight"] = 2
    if konect and width == 4:
        return time_last
    if konect and width == 3 and not is_clock_column(columns[2]):
        return {"source": 0, "target": 1, "weight": 2}
    first = width >= 3 and _is_time_beside(columns[0], columns[1], columns[2])
    # A last column that neither rises nor reads as a clock is as likely a weight.
    last = (
        width in (3, 4)
        and _is_time_beside(columns[-1], columns[0], columns[1])
        and (is_clock_column(columns[-1]) or (width == 3 and _rises(columns[-1])))
    )
    if first and last and is_clock_column(columns[0]) != is_clock_column(columns[-1]):
        first, last = is_clock_column(columns[0]), is_clock_column(columns[-1])
    if first == last:
        return {}
    if first and width == 4 and find_weight and mostly(looks_like_time, columns[3]):
        warn(
            "The fourth column was left out. Pass weight=3 to use it, or weight=False."
        )
    return {"time": 0, "source": 1, "target": 2} if first else time_last


def roles_without_time(
    sample: list[list[Any]], guess: dict[str, int], find_weight: bool
) -> dict[str, int]:
    """Read three columns that need hold no time as u v weight, unless one is a time."""
    last = [row[2] for row in sample]
    if (
        guess.get("time") == 0
        or is_clock_column(last)
        or not mostly(looks_like_time, last)
    ):
        return guess
    return {"source": 0, "target": 1} | ({"weight": 2} if find_weight else {})


def preview(names: Sequence[Any] | None, sample: list[list[Any]]) -> str:
    """Return the first rows, for an error message."""
    rows = ([names] if names else []) + sample[:4]
    lines = ("  " + " | ".join(str(field)[:30] for field in row[:12]) for row in rows)
    return " The first rows are:\n" + "\n".join(lines)


def mostly(test: Any, values: Sequence[Any]) -> bool:
    """Tell whether most values pass a test."""
    # A few bad rows must not hide a column's role: they are reported by line later.
    return sum(map(test, values)) > 0.6 * len(values)


def numbers_among(values: Sequence[Any]) -> list[float]:
    """Return those values that are numbers."""
    texts = (str(value).strip() for value in values)
    return [float(text.replace(",", ".")) for text in texts if NUMBER.fullmatch(text)]


def is_clock_column(values: Sequence[Any]) -> bool:
    """Tell whether most values are dates or Unix times."""
    unix = [_UNIX <= number < 1e19 for number in numbers_among(values)]
    return mostly(is_date, values) or sum(unix) > 0.6 * len(values)


def _rises(values: Sequence[Any]) -> bool:
    return all(a <= b for a, b in pairwise(numbers_among(values)))


def _is_time_beside(time: Sequence[Any], a: Sequence[Any], b: Sequence[Any]) -> bool:
    """Tell whether one column is time and two are nodes: those share their values."""

    def overlap(x: Sequence[Any], y: Sequence[Any]) -> float:
        return len(set(x) & set(y)) / len(set(x) | set(y))

    if not mostly(looks_like_time, time):
        return False
    if not (mostly(looks_like_time, a) or mostly(looks_like_time, b)):
        return True
    if is_clock_column(time) and not (is_clock_column(a) or is_clock_column(b)):
        return True
    return overlap(a, b) > 2 * max(overlap(time, a), overlap(time, b))
