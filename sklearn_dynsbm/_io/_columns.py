"""Which column is what: from the caller, from the header, or from the values."""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import pairwise
from typing import Any, NoReturn

import numpy as np

from .._network._constructors import Column
from .._utils._validation import is_integer, warn
from ._names import (
    PAIRS,
    SPELLINGS,
    TIME_WORDS,
    WEAK_TIMES,
    is_row_number,
    simplify,
    unit_of,
    words_of,
)

ID_ROLES = ("source", "target", "individual", "group", "place")
NUMBER = re.compile(r"[+-]?(\d++[.,]?\d*+|[.,]\d++)([eE][+-]?\d+)?", re.ASCII)
CLOCK = re.compile(
    r"(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?([ap]\.?m\.?)?", re.ASCII | re.I
)
_DATE = re.compile(
    r"\d[-/.:]\d+[-/.:]\d|\d:\d\d|\d[- ][A-Za-z]{3,}[- ,]+\d|[a-z]{2} \d+, \d"
    r"|\d{8}[T ]\d"
)
_UNIX = 1e8


def base_role(role: str) -> str:
    """Return the role of a part: the columns of a list are "time", "time+1", ..."""
    return role.partition("+")[0]


def looks_like_time(value: Any) -> bool:
    """Tell whether a value is a number or a date."""
    return is_date(value) or bool(NUMBER.fullmatch(str(value).strip()))


def is_date(value: Any) -> bool:
    """Tell whether a value is a date or a time of day."""
    is_typed = isinstance(value, date | np.datetime64)
    return is_typed or bool(_DATE.search(str(value)[:100]))


def is_header(fields: Sequence[str], given: Mapping[str, Column]) -> bool:
    """Tell whether a row names the columns, in the caller's words or the usual ones."""
    names = set(map(simplify, fields))
    asked = {simplify(name) for name in _parts(given).values() if isinstance(name, str)}
    found = {role for role in given if names.intersection(SPELLINGS[role])}
    if len(fields) < 2 or not asked <= names:
        return False
    if any(names.issuperset(pair) for pair in PAIRS):
        found |= {"source", "target"}
    if any(map(looks_like_time, fields)):
        return len(found) + len(asked) >= 3 and "time" in found
    return len(found) >= 2 or bool(asked)


def _parts(given: Mapping[str, Column]) -> dict[str, Any]:
    """Return the columns that the caller names, a list's each under its own key."""
    parts: dict[str, Any] = {}
    for role, column in given.items():
        if isinstance(column, list):
            if not column or role not in (*ID_ROLES, "time", "time_end"):
                raise ValueError(f"{role}= takes the name of one column; got {column}.")
            parts |= {f"{role}+{k}" if k else role: c for k, c in enumerate(column)}
        elif column is not None and column is not False:
            parts[role] = column
    return parts


def named_roles(
    names: Sequence[Any] | None, sample: list[list[Any]], given: Mapping[str, Column]
) -> dict[str, int]:
    """Return the position of each role that the caller or the header names."""
    roles = {
        role: position(base_role(role), column, names, sample)
        for role, column in _parts(given).items()
    }
    # Lists may share a column, as a date or the school that is part of each id.
    single = [k for r, k in roles.items() if not isinstance(given[base_role(r)], list)]
    if len(set(single)) < len(single):
        raise ValueError(f"One column is given two roles: {roles}. Give each its own.")
    simple = [simplify(name) for name in names or ()]
    for role in (role for role, column in given.items() if column is None):
        if role in ID_ROLES[2:] and {"source", "target"} & set(roles):
            continue
        if (
            role in ID_ROLES
            and role != "individual"
            and {"group", "place"} & set(roles)
        ):
            continue
        if role == "time_end" and {"duration", "action"} & set(roles):
            continue
        free = [k for k in range(len(simple)) if k not in roles.values()]
        if role == "source" and given.get("target") is None:
            roles |= _paired_ends(simple, free)
        if role == "time" and (parts := _time_parts(names or (), sample, free)):
            roles |= {f"time+{k}" if k else "time": c for k, c in enumerate(parts)}
        if role in roles:
            continue
        matches = [k for k in free if simple[k] in SPELLINGS[role]]
        for weak in (WEAK_TIMES, ("season", "quarter"), ("id", "vertex", "nodeid")):
            matches = [k for k in matches if simple[k] not in weak] or matches
        if len(matches) > 1:
            both = [names[k] for k in matches]  # type: ignore[index]
            joined = f", or {role}={both} if they make it together" * role.startswith(
                "time"
            )
            raise ValueError(
                f"The columns {both} could each be the {role}. Name one, as in "
                f"{role}={both[0]!r}{joined}.{preview(names, sample)}"
            )
        if matches:
            roles[role] = matches[0]
    return roles


def _paired_ends(simple: list[str], free: list[int]) -> dict[str, int]:
    left = [simple[k] for k in free]
    if not set(left).intersection(SPELLINGS["source"]):
        for a, b in PAIRS:
            if left.count(a) == left.count(b) == 1:
                return {"source": free[left.index(a)], "target": free[left.index(b)]}
    return {}


def _time_parts(
    names: Sequence[Any], sample: list[list[Any]], free: list[int]
) -> list[int]:
    """Return the columns that can only be meant to make one time together."""
    kinds: dict[str, list[int]] = {}
    for k in free:
        name, values = simplify(names[k]), [r[k] for r in sample[:50] if len(r) > k]
        is_clock = _mostly(lambda value: bool(CLOCK.fullmatch(str(value))), values)
        if is_clock and name in (
            "time",
            "clock",
            "hour",
            "timeofday",
            "starttime",
            "start",
        ):
            kinds.setdefault("clock", []).append(k)
        elif name in ("date", "day", "startdate"):
            # A date that has its own time of day needs no other.
            if not any(re.search("[1-9].?:|:.?[1-9]", str(value)) for value in values):
                kinds.setdefault("date" if name != "day" else "D", []).append(k)
        elif name in ("year", "quarter", "month", "week", "hour", "minute", "second"):
            kinds.setdefault(unit_of(name) or "", []).append(k)
        elif name in SPELLINGS["time"] and name not in WEAK_TIMES:
            return []
    if any(len(columns) > 1 for columns in kinds.values()):
        return []
    days = [("date",), ("year", "month", "D"), ("year", "month"), ("year", "quarter")]
    if "date" not in kinds and any(simplify(n) in ("date", "startdate") for n in names):
        return []
    day = next((each for each in (*days, ("D",)) if set(each) <= set(kinds)), ())
    clocks = [("clock",), ("h", "min", "s"), ("h", "min"), ("h",)]
    clock = next((each for each in clocks if set(each) <= set(kinds)), ())
    parts = day + clock if day[-1:] in (("date",), ("D",)) else day
    return [kinds[kind][0] for kind in parts] if len(parts) > 1 else []


def find_roles(
    names: Sequence[Any] | None,
    sample: list[list[Any]],
    given: Mapping[str, Column],
    konect: bool = False,
    needs_time: bool = True,
) -> dict[str, int]:
    """Return the position of each role, or raise showing the rows and what to pass."""
    roles = named_roles(names, sample, given)
    width = len(names) if names else len(sample[0])
    free = [k for k in range(width) if k not in roles.values()]
    if names:
        free = [
            k for k in free if not (k == 0 and width > 2 and is_row_number(names[0]))
        ]
    untimed = given["time"] is False or not needs_time
    timed = "time" in roles or untimed
    if not {"source", "target", "individual"} & set(roles):
        _refuse_matrix(names, sample, free)
        if names and "time" in roles and len(free) > 2:
            free = [k for k in free if not TIME_WORDS & set(words_of(names[k]))]
        if len(free) == 1 and {"group", "place"} & set(roles):
            roles["individual"] = free[0]
        elif len(free) == 2 and (timed or (width == 2 and not names)):
            roles |= {"source": free[0], "target": free[1]}
        elif not names and set(roles) <= {"weight"}:
            guess = _roles_from_values(sample, konect, given["weight"] is None)
            if untimed and width == 3 and not konect:
                guess = _roles_without_time(sample, guess, given["weight"] is None)
            if given["time"] is False:
                guess.pop("time", None)
            if given["weight"] is not None:
                guess.pop("weight", None)
            if not set(guess.values()) & set(roles.values()):
                roles |= guess
    elif timed and len(free) == 1 and len({"source", "target"} & set(roles)) == 1:
        roles["target" if "source" in roles else "source"] = free[0]
    elif not names and not timed and len(free) == 1:
        roles["time"] = free[0]
    is_pairs = {"source", "target"} <= set(roles)
    is_sightings = "individual" in roles and len({"group", "place"} & set(roles)) == 1
    free = [k for k in free if k not in roles.values()]
    if is_pairs == is_sightings or not ("time" in roles or timed or not free):
        _ask_for_roles(names, sample, roles, free, untimed)
    return roles


def _ask_for_roles(
    names: Sequence[Any] | None,
    sample: list[list[Any]],
    roles: dict[str, int],
    free: list[int],
    untimed: bool,
) -> NoReturn:
    """Raise, keeping the roles that were found and asking for the others."""
    labels = list(names or range(len(sample[0])))
    wanted = ["source", "target"]
    if {"individual", "group", "place"} & set(roles) and not set(wanted) & set(roles):
        wanted = ["individual", "place" if "place" in roles else "group"]
    wanted = [role for role in ["time"] * (not untimed) + wanted if role not in roles]
    if wanted[:1] == ["time"] and names:
        rows = [row for row in sample[:50] if len(row) >= len(names)]

        def unlike_time(k: int) -> tuple[bool, bool]:
            is_named = bool(TIME_WORDS & set(words_of(names[k])))
            return not _mostly(looks_like_time, [row[k] for row in rows]), not is_named

        best = min(free, key=unlike_time, default=None)
        free = sorted(free, key=lambda k: k != best)
    examples = [labels[k] for k in free] + labels * 3
    asked = ", ".join(f"{r}={e!r:.80}" for r, e in zip(wanted, examples, strict=False))
    found = ", ".join(f"{role}={labels[k]!r}" for role, k in roles.items())
    hint = f"Give names or positions, as in {asked}"
    if not wanted:
        hint = "Give source= and target=, or individual= with one of group= and place="
    if "time" in wanted:
        hint += "; time=False makes one snapshot"
    if "source" in wanted and "target" in wanted:
        hint += ". For sightings, pass individual= with group= or place="
    found = f"Found {found}. " if found else ""
    raise ValueError(
        f"Cannot tell which column is what. {found}{hint}.{preview(names, sample)}"
    )


def _refuse_matrix(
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


def _roles_without_time(
    sample: list[list[Any]], guess: dict[str, int], find_weight: bool
) -> dict[str, int]:
    """Read three columns that need hold no time as u v weight, unless one is a time."""
    last = [row[2] for row in sample]
    if guess.get("time") == 0 or _is_clock(last) or not _mostly(looks_like_time, last):
        return guess
    return {"source": 0, "target": 1} | ({"weight": 2} if find_weight else {})


def preview(names: Sequence[Any] | None, sample: list[list[Any]]) -> str:
    """Return the first rows, for an error message."""
    rows = ([names] if names else []) + sample[:4]
    lines = ("  " + " | ".join(str(field)[:30] for field in row[:12]) for row in rows)
    return " The first rows are:\n" + "\n".join(lines)


def position(
    role: str, column: Any, names: Sequence[Any] | None, sample: list[list[Any]]
) -> int:
    """Return where the column lies that the caller names for a role."""
    width = len(names) if names else len(sample[0])
    if names and column in names and list(names).count(column) == 1:
        return list(names).index(column)
    if is_integer(column) and -width <= column < width:
        return int(column) % width
    matches = [
        k for k, name in enumerate(names or ()) if simplify(name) == simplify(column)
    ]
    if len(matches) != 1:
        raise ValueError(
            f"{role}={column!r} does not name one of the {width} columns. Give a name "
            f"from the header, or a position from 0.{preview(names, sample)}"
        )
    return matches[0]


def _roles_from_values(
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
    if konect and width == 3 and not _is_clock(columns[2]):
        return {"source": 0, "target": 1, "weight": 2}
    first = width >= 3 and _is_time_beside(columns[0], columns[1], columns[2])
    # A last column that neither rises nor reads as a clock is as likely a weight.
    last = (
        width in (3, 4)
        and _is_time_beside(columns[-1], columns[0], columns[1])
        and (_is_clock(columns[-1]) or (width == 3 and _rises(columns[-1])))
    )
    if first and last and _is_clock(columns[0]) != _is_clock(columns[-1]):
        first, last = _is_clock(columns[0]), _is_clock(columns[-1])
    if first == last:
        return {}
    if first and width == 4 and find_weight and _mostly(looks_like_time, columns[3]):
        warn(
            "The fourth column was left out. Pass weight=3 to use it, or weight=False."
        )
    return {"time": 0, "source": 1, "target": 2} if first else time_last


def _mostly(test: Any, values: Sequence[Any]) -> bool:
    # A few bad rows must not hide a column's role: they are reported by line later.
    return sum(map(test, values)) > 0.6 * len(values)


def _numbers(values: Sequence[Any]) -> list[float]:
    texts = (str(value).strip() for value in values)
    return [float(text.replace(",", ".")) for text in texts if NUMBER.fullmatch(text)]


def _is_clock(values: Sequence[Any]) -> bool:
    unix = [_UNIX <= number < 1e19 for number in _numbers(values)]
    return _mostly(is_date, values) or sum(unix) > 0.6 * len(values)


def _rises(values: Sequence[Any]) -> bool:
    return all(a <= b for a, b in pairwise(_numbers(values)))


def _is_time_beside(time: Sequence[Any], a: Sequence[Any], b: Sequence[Any]) -> bool:
    """Tell whether one column is time and two are nodes: those share their values."""

    def overlap(x: Sequence[Any], y: Sequence[Any]) -> float:
        return len(set(x) & set(y)) / len(set(x) | set(y))

    if not _mostly(looks_like_time, time):
        return False
    if not (_mostly(looks_like_time, a) or _mostly(looks_like_time, b)):
        return True
    if _is_clock(time) and not (_is_clock(a) or _is_clock(b)):
        return True
    return overlap(a, b) > 2 * max(overlap(time, a), overlap(time, b))
