"""The roles that the caller or the header gives to columns."""

import re
from collections.abc import Sequence
from typing import Any

from ..._utils._validation import is_integer
from ..formats._cells import CLOCK, simplify
from ..formats._raw import HeaderWords
from ._names import PAIRS, SPELLINGS, TWO_MODE_PAIRS, WEAK_TIMES, unit_of
from ._samples import mostly, preview
from ._table import ID_ROLES, Given, base_role


def header_words(given: Given) -> HeaderWords:
    """Return the names that a header of these roles may be known by."""
    asked = (simplify(name) for name in _parts(given).values() if isinstance(name, str))
    return HeaderWords(
        frozenset(asked),
        {role: SPELLINGS[role] for role in given},
        PAIRS + TWO_MODE_PAIRS,
    )


def named_roles(
    names: Sequence[Any] | None, sample: list[list[Any]], given: Given
) -> dict[str, int]:
    """Return the position of each role that the caller or the header names."""
    roles = {
        role: _position(base_role(role), column, names, sample)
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
        # Gephi writes its column of times even where it has none.
        matches = [
            k
            for k in matches
            if simple[k] not in ("timeset", "timeinterval")
            or any(re.search(r"\d", str(row[k : k + 1])) for row in sample)
        ]
        for weak in (
            WEAK_TIMES,
            ("timeinterval",),
            ("season", "quarter"),
            ("id", "vertex", "nodeid"),
        ):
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


def _parts(given: Given) -> dict[str, Any]:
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


def _position(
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


def _paired_ends(simple: list[str], free: list[int]) -> dict[str, int]:
    left = [simple[k] for k in free]
    if not set(left).intersection(SPELLINGS["source"]):
        for a, b in PAIRS + TWO_MODE_PAIRS:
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
        is_clock = mostly(lambda value: bool(CLOCK.fullmatch(str(value))), values)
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
