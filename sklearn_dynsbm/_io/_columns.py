"""Which column is what: from the caller, from the header, or from the values."""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from .._utils._validation import is_integer, warn

# A name, a position, None to look for it, or False to do without.
Column: TypeAlias = str | int | None

_ENDS = (
    "node",
    "id",
    "person",
    "individual",
    "ind",
    "actor",
    "animal",
    "name",
    "user",
    "team",
)
_SPELLINGS = {
    role: words.split()
    for role, words in {
        "time": "time timestamp datetime date t ts unixtime unixts epoch when start "
        "starttime timestart startdate begin onset day week month year frame snapshot "
        "wave period step timestep",
        "time_end": "end endtime timeend enddate stop stoptime finish terminus until",
        "source": "home source src from i u sender ego tail sourceid fromid fromnode "
        "fromnodeid sourcenode senderid " + " ".join(f"{e}1 {e}a" for e in _ENDS),
        "target": "away target dst tgt dest destination to j v recipient receiver "
        "alter head targetid toid tonode tonodeid targetnode recipientid receiverid "
        + " ".join(f"{e}2 {e}b" for e in _ENDS),
        "weight": "weight weights count counts w",
        "individual": "individual individualid animal animalid id node person name tag",
        "group": "group groupid party flock herd pod event",
        "place": "place location site room feeder roost station",
        "entry": "entry entrytime enter arrival start from first begin in",
        "exit": "exit exittime leave departure end to until last stop out",
    }.items()
}
# Spellings of time that are not taken in the presence of a plainer one.
_WEAK_TIMES = _SPELLINGS["time"][_SPELLINGS["time"].index("day") :]
_NUMBER = re.compile(r"[+-]?(\d++[.,]?\d*+|[.,]\d++)([eE][+-]?\d+)?", re.ASCII)
_DATE = re.compile(
    r"\d[-/.:]\d+[-/.:]\d|\d:\d\d|\d[- ][A-Za-z]{3,}[- ,]+\d|[a-z]{2} \d+, \d"
)
_UNIX = 1e8


def simplify(name: Any) -> str:
    """Reduce a column's name to its letters and digits, without a unit in brackets."""
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", str(name)).casefold()


def looks_like_time(value: Any) -> bool:
    """Tell whether a value is a number or a date."""
    return _is_date(value) or bool(_NUMBER.fullmatch(str(value).strip()))


def _is_date(value: Any) -> bool:
    return isinstance(value, date | np.datetime64) or bool(_DATE.search(str(value)))


def is_header(fields: Sequence[str], given: Mapping[str, Column]) -> bool:
    """Tell whether a row names the columns, in the caller's words or the usual ones."""
    names = set(map(simplify, fields))
    asked = {simplify(name) for name in given.values() if isinstance(name, str)}
    found = {role for role in given if names.intersection(_SPELLINGS[role])}
    if len(fields) < 2 or not asked <= names:
        return False
    if any(map(looks_like_time, fields)):
        return len(found) + len(asked) >= 3 and "time" in found
    return len(found) >= 2 or bool(asked)


def named_roles(
    names: Sequence[Any] | None, sample: list[list[Any]], given: Mapping[str, Column]
) -> dict[str, int]:
    """Return the position of each role that the caller or the header names."""
    roles = {
        role: _position(role, column, names, sample)
        for role, column in given.items()
        if column is not None and column is not False
    }
    if len(set(roles.values())) < len(roles):
        raise ValueError(f"One column is given two roles: {roles}. Give each its own.")
    simple = [simplify(name) for name in names or ()]
    for role in (role for role, column in given.items() if column is None):
        if role in ("individual", "group", "place") and {"source", "target"} & set(
            roles
        ):
            continue
        if role in ("source", "target", "group", "place") and {"group", "place"} & set(
            roles
        ):
            continue
        free = [k for k in range(len(simple)) if k not in roles.values()]
        matches = [k for k in free if simple[k] in _SPELLINGS[role]]
        matches = [k for k in matches if simple[k] not in _WEAK_TIMES] or matches
        if role == "individual" and len(matches) > 1:
            matches = [k for k in matches if simple[k] != "id"] or matches
        if len(matches) > 1:
            both = [names[k] for k in matches]  # type: ignore[index]
            raise ValueError(
                f"The columns {both} could each be the {role}. Name one, as in "
                f"{role}={both[0]!r}; a date and a time of day must be joined in one "
                f"column first.{preview(names, sample)}"
            )
        if matches:
            roles[role] = matches[0]
    return roles


def find_roles(
    names: Sequence[Any] | None,
    sample: list[list[Any]],
    given: Mapping[str, Column],
    konect: bool = False,
) -> dict[str, int]:
    """Return the position of each role, or raise showing the rows and what to pass."""
    roles = named_roles(names, sample, given)
    width = len(names) if names else len(sample[0])
    free = [k for k in range(width) if k not in roles.values()]
    timed = "time" in roles or given["time"] is False
    if not {"source", "target", "individual"} & set(roles):
        if len(free) == 2 and (timed or (width == 2 and not names)):
            roles |= {"source": free[0], "target": free[1]}
        elif not names and not timed and set(roles) <= {"weight"}:
            guess = _roles_from_values(sample, konect, given["weight"] is None)
            if not set(guess.values()) & set(roles.values()):
                roles |= guess
    elif not names and not timed and len(free) == 1:
        roles["time"] = free[0]
    is_pairs = {"source", "target"} <= set(roles)
    is_sightings = "individual" in roles and len({"group", "place"} & set(roles)) == 1
    is_dated = "time" in roles or timed or len(roles) == width
    if is_pairs == is_sightings or not is_dated:
        example = list(names or range(width)) * 3
        raise ValueError(
            "Cannot tell which column is what. Name them or give their positions, as "
            f"in time={example[0]!r}, source={example[1]!r}, target={example[2]!r} "
            "(time=False for one snapshot; individual= with group= or place= for "
            f"sightings).{preview(names, sample)}"
        )
    return roles


def preview(names: Sequence[Any] | None, sample: list[list[Any]]) -> str:
    """Return the first rows, for an error message."""
    rows = ([names] if names else []) + sample[:4]
    lines = ("  " + " | ".join(str(field)[:30] for field in row[:12]) for row in rows)
    return " The first rows are:\n" + "\n".join(lines)


def _position(
    role: str, column: Any, names: Sequence[Any] | None, sample: list[list[Any]]
) -> int:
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
    return [float(text.replace(",", ".")) for text in texts if _NUMBER.fullmatch(text)]


def _is_clock(values: Sequence[Any]) -> bool:
    unix = [_UNIX <= number < 1e19 for number in _numbers(values)]
    return _mostly(_is_date, values) or sum(unix) > 0.6 * len(values)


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
