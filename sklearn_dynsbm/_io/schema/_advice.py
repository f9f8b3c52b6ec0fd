"""Refuse a table whose columns cannot be told, and say what to pass."""

import re
from collections.abc import Sequence
from itertools import combinations
from typing import Any, NoReturn

from ..formats._cells import is_date, looks_like_time, words_of
from ._lists import find_separator, is_plural
from ._names import TIME_WORDS
from ._samples import is_clock_column, mostly, numbers_among, preview
from ._table import ID_ROLES

# Every pair of so many columns is tried as the two ends of an edge.
_MOST_COLUMNS = 20


def ask_for_roles(
    names: Sequence[Any] | None,
    sample: list[list[Any]],
    roles: dict[str, int],
    free: list[int],
    untimed: bool,
    has_lists: bool,
) -> NoReturn:
    """Raise, keeping the roles that were found and proposing the likeliest others."""
    labels = list(names or range(len(sample[0])))
    rows = [row for row in sample[:200] if len(row) >= len(labels)] or [
        [""] * len(labels)
    ]
    columns = {k: [str(row[k])[:200] for row in rows] for k in range(len(labels))}
    for k in (
        []
        if has_lists
        else [k for k in columns if k in free or k == roles.get("individual")]
    ):
        is_named = is_plural(labels[k])
        if (is_named or len(free) < 2) and (
            listed := find_separator(labels[k], columns[k])
        ):
            raise ValueError(
                f"The column {labels[k]!r} lists several ids in a cell, as in "
                f"{listed[1][:80]!r}. Pass id_sep={listed[0]!r}."
                + preview(names, sample)
            )
    wanted = ["source", "target"]
    if {"individual", "group", "place"} & set(roles) and not set(wanted) & set(roles):
        wanted = ["individual", "place" if "place" in roles else "group"]
    wanted = [role for role in ["time"] * (not untimed) + wanted if role not in roles]
    likely = _likely_roles(wanted, free[:_MOST_COLUMNS], labels, roles, columns)
    asked = [
        f"{role}={labels[k] if k is not None else False!r:.80}"
        for role, k in likely.items()
    ]
    hint = f"Give names or positions, as in {', '.join(asked)}"
    if not wanted or not set(wanted) <= set(likely):
        hint = "Give source= and target=, or individual= with one of group= and place="
    elif likely.get("time") is not None:
        hint += "; time=False makes one snapshot"
        k = likely["time"]
        if not ("weight" in likely | roles or is_clock_column(columns[k])):
            hint += (
                f", and goes with weight={labels[k]!r:.80} if that column is weights"
            )
    elif "time" in wanted:
        hint += ", which makes one snapshot, or name the column of times"
    if "source" in wanted and "target" in wanted:
        hint += ". For sightings, pass individual= with group= or place="
    found = ", ".join(f"{role}={labels[k]!r}" for role, k in roles.items())
    found = f"Found {found}. " if found else ""
    raise ValueError(
        f"Cannot tell which column is what. {found}{hint}.{preview(names, sample)}"
    )


def _likely_roles(
    wanted: list[str],
    free: list[int],
    labels: list[Any],
    roles: dict[str, int],
    columns: dict[int, list[str]],
) -> dict[str, Any]:
    """Return a column for each wanted role; a time that no column resembles is None."""
    is_number = {k: mostly(looks_like_time, cells) for k, cells in columns.items()}
    is_named = {k: bool(TIME_WORDS & set(words_of(labels[k]))) for k in columns}

    def like_ends(pair: tuple[int, ...]) -> tuple[Any, ...]:
        a, b = (columns[k] for k in pair)
        return (
            not any(is_named[k] or mostly(_is_no_id, columns[k]) for k in pair),
            5 * sum(x == y for x, y in zip(a, b, strict=True)) < len(a),
            round(len(set(a) & set(b)) / len(set(a) | set(b)), 1),
            is_number[pair[0]] == is_number[pair[1]],
            -abs(pair[1] - pair[0]),
            # Of three columns that are all alike, SocioPatterns' order is taken.
            pair == (1, 2),
        )

    def like_time(k: int) -> tuple[Any, ...]:
        numbers = numbers_among(columns[k])
        is_whole = all(number.is_integer() for number in numbers)
        return (
            is_named[k],
            is_number[k],
            is_clock_column(columns[k]),
            is_whole,
            max(numbers, default=0),
        )

    ends = [role for role in wanted if role != "time"]
    known = tuple(k for role, k in roles.items() if role in ID_ROLES)[: 2 - len(ends)]
    choices = list(combinations(free, len(ends)))
    best = (
        max(choices, key=lambda ks: like_ends(known + ks), default=()) if ends else ()
    )
    likely: dict[str, Any] = dict(zip(ends, best, strict=False))
    rest = [k for k in free if k not in best]
    if "time" in wanted:
        rest = [k for k in rest if words_of(labels[k])[-1:] != ["id"]]
        times = [
            k
            for k in rest
            if mostly(_has_digit, columns[k]) or (is_named[k] and any(columns[k]))
        ]
        likely = {"time": max(times, key=like_time, default=None)} | likely
    numbers = [k for k in rest if k != likely.get("time") and is_number[k]]
    if len(numbers) == 1 and not isinstance(labels[0], str) and "weight" not in roles:
        likely["weight"] = numbers[0]
    return likely


def _is_no_id(cell: str) -> bool:
    return is_date(cell) or bool(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", cell))


def refuse_matrix(
    names: Sequence[Any] | None, sample: list[list[Any]], free: list[int]
) -> None:
    """Raise if the cells are those of a matrix, in which no column holds ids."""
    width = len(names or sample[0])
    rows = [[str(cell) for cell in row[:width]] for row in sample[:200]]
    rows = [row for row in rows if len(row) == width]
    cells = [row[k] for row in rows for k in free if k]
    zeros = sum(cell in ("0", "0.0", "") for cell in cells)
    binary = set(cells) <= {"0", "1", "0.0", "1.0", "", "NA"}
    is_matrix = len(free) > 2 and zeros > 0 and binary and (width > 3 or bool(names))
    is_matrix |= len(free) > 5 and zeros > 0.4 * len(cells)
    if len(free) == 2 and binary and names:
        is_matrix |= any(row[free[0]] == row[free[1]] for row in rows)
    for top, left in ((0, 0), (0, 1), (1, 1), (1, 0)):
        if len(sample) - top == width - left > 2:
            diagonal = {row[left + k] for k, row in enumerate(rows[top:])}
            is_matrix |= diagonal <= {"0", "0.0", "", "NA", "-"} and len(rows) > 2
    if is_matrix:
        raise ValueError(
            "This looks like a matrix, not a list of edges. Use read_matrices for "
            "adjacency matrices, or read_group_by_individual for a table with a column "
            "for each individual. If it is a list of edges, pass source= and target=."
            + preview(names, sample)
        )


def _has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))
