"""Warn of columns that are left out, naming the keyword that would use them."""

from typing import Any

import numpy as np
import pandas as pd

from ..._utils._validation import warn
from ..formats._cells import (
    CLOCK,
    as_text,
    is_date,
    looks_like_time,
    simplify,
    words_of,
)
from ._lists import find_separator
from ._names import (
    ADDS,
    COPIES,
    PAIRS,
    RECIPIENTS,
    REMOVALS,
    TIME_WORDS,
    TRUTHS,
    VALUE_WORDS,
    WEAK_TIMES,
    is_row_number,
    unit_of,
)
from ._table import Given, Table

_MOST_ROWS = 20_000
NA_WORDS = {"na", "n/a", "nan", "<na>", "#n/a", "null", "none", "unknown", "unk"}
_DURATION_WORDS = {"duration", "dur", "length", "lasted"}
_LENGTHS = {"seconds", "secs", "minutes", "mins", "hours", "days"}
_END_WORDS = {"end", "ended", "stop", "finish", "until"}


def check_unused(
    table: Table, times: pd.Index, given: Given, is_edge: np.ndarray, directed: bool
) -> None:
    """Warn of each column without a role that could change the network."""
    stems = [stem_of(name) for name in table.others]
    # Columns such as age1 and age2 describe the nodes.
    names = [
        name
        for name in table.others
        if stems.count(stem_of(name)) == 1
        and not (is_row_number(name) or words_of(name)[-1:] == ["id"])
    ]
    if not names:
        return
    n_numeric = sum(
        table.others[name].dtype.kind in "biuf" and not TIME_WORDS & set(words_of(name))
        for name in names
    )
    rows = np.arange(0, len(table), max(1, len(table) // _MOST_ROWS))
    rows = rows[is_edge[rows]]
    for name in names if len(rows) else ():
        values = table.others[name].iloc[rows].astype(object).map(str)
        texts = (
            {as_text(text[:100]).lower() for text in values.unique()[:200]}
            - NA_WORDS
            - {""}
        )
        problem = (
            _other_direction(name, texts, directed)
            if "source" in table.columns
            else None
        )
        problem = problem or _copies(table, name, given)
        if problem := problem or _problem(
            table, name, values, texts, times[rows], given, n_numeric
        ):
            warn(f"The column {name!r} was left out, {problem}")


def _problem(
    table: Table,
    name: Any,
    values: pd.Series,
    texts: set[str],
    times: pd.Index,
    given: Given,
    n_numeric: int,
) -> str | None:
    """Return what follows from leaving a column out, if that may be a mistake."""
    words = set(words_of(name))
    is_pairs = "source" in table.columns
    is_instant = "time" in table.columns and all(
        role not in table.columns for role in ("time_end", "duration", "action")
    )
    if _are_actions(texts):
        if is_pairs and is_instant and given["action"] is None:
            return (
                f"so a removal counts as a meeting. Pass action={name!r} if it adds "
                "and removes ties, or action=False."
            )
    elif not isinstance(name, str):
        return None
    elif words & _DURATION_WORDS or simplify(name) in _LENGTHS:
        if is_instant and given["duration"] is None:
            return (
                f"so each row counts only at its start. Pass duration={name!r} to make "
                f"rows last, weight={name!r} to add it up, time={name!r} if it is the "
                "time, or duration=False."
            )
    elif words & _END_WORDS and any(map(looks_like_time, texts)):
        if is_instant and given["time_end"] is None:
            return (
                f"so each row counts only at its start. Pass time_end={name!r} to make "
                "rows last, or time_end=False."
            )
    elif (
        words & TIME_WORDS
        or unit_of(name) == "h"
        or (texts and all(map(is_date, texts)))
    ):
        if is_instant and given["time"] is None:
            return _other_time(table.names["time"], name, values.to_numpy(), times)
    elif is_pairs and "weight" not in table.columns and given["weight"] is None:
        may_act = is_instant and given["action"] is None
        return _other_weight(name, texts, n_numeric, may_act)
    return None


def stem_of(name: Any) -> tuple[str, ...]:
    """Return the words of a name, without those that say which end of an edge."""
    ends = {"1", "2", "i", "j", "a", "b", "source", "target", "from", "to"}
    ends |= {word for pair in PAIRS for word in pair} | {"ego", "alter"}
    return tuple(word for word in words_of(name) if word not in ends) or (str(name),)


def _other_direction(name: Any, texts: set[str], directed: bool) -> str | None:
    """Return the problem with a column that says otherwise of the edges' direction."""
    if simplify(name) in ("directed", "isdirected"):
        kinds = {"1": "directed", "0": "undirected"}
        texts = {kinds.get(TRUTHS.get(text, text), text) for text in texts}
    if not texts <= {"directed", "undirected", "mutual"}:
        return None
    if "directed" in texts and not directed:
        return (
            "which says that edges are directed, and a, b was added to b, a. Pass "
            "directed=True; to_undirected() adds them up afterwards if that is meant."
        )
    if directed and texts - {"directed"}:
        return (
            "which says that some edges go both ways, and each was read as going one "
            "way. Leave directed out, or add a row b, a for each and remove the column."
        )
    return None


def _copies(table: Table, name: Any, given: Given) -> str | None:
    """Return the problem with the further recipients of messages."""
    target = table.names.get("target")
    if (
        given["target"] is not None
        or simplify(target) not in RECIPIENTS
        or not COPIES.fullmatch(simplify(name))
    ):
        return None
    cells = [
        str(cell) for cell in table.others[name].dropna().unique() if str(cell).strip()
    ]
    if not cells:
        return None
    sep = (find_separator("recipients", cells) or ",")[0]
    return (
        f"so those who got a copy have no edge. Pass id_sep={sep!r} to read all "
        f"recipients, or target={target!r}."
    )


def _other_time(used: str, name: str, other: np.ndarray, times: pd.Index) -> str | None:
    """Return the problem with a second time, unless it follows from the first."""
    codes = pd.factorize(times, sort=True)[0]
    order = np.argsort(codes, kind="stable")
    other, codes = other[order], codes[order]
    changes = other[1:] != other[:-1]
    is_implied = not (changes & (codes[1:] == codes[:-1])).any()
    is_dated = times.dtype.kind == "M"
    if not is_dated and times.max() <= 86400 and "day" in words_of(name):
        # Seconds that start anew each day bring a day back after another.
        is_implied &= changes.sum() < len(set(other))
    is_hour = bool(CLOCK.fullmatch(other[0])) or unit_of(name) == "h"
    if is_dated:
        # A length of time such as "travel time" is no rival; an hour beside days is.
        is_rival = is_date(other[0]) or is_hour or simplify(name) == "time"
        is_finer = is_hour and (times == times.normalize()).all()
    else:
        is_rival, is_named = True, bool({"time", "timestamp"} & set(words_of(name)))
        is_finer = simplify(used) in WEAK_TIMES and (is_named or is_date(other[0]))
    # A few rows cannot show that a day or a wave is as fine as a time beside it.
    is_implied &= not (is_finer and len(set(other)) == len(other) > 1)
    if is_implied or not is_rival:
        return None
    return (
        f"and the time was read from {used!r}. Pass time={name!r}, "
        f"time={[used, name]} to use both, or time={used!r}."
    )


def _are_actions(texts: set[str]) -> bool:
    is_words = not texts & {"0", "1", "-1", "+1", "true", "false"}
    return (
        is_words
        and bool(texts & REMOVALS and texts & ADDS)
        and texts <= ADDS | REMOVALS
    )


def _other_weight(
    name: str, texts: set[str], n_numeric: int, may_act: bool
) -> str | None:
    """Return the problem with a column that may be weights, by its name or zeros."""
    plain = [TRUTHS.get(text, text).replace(",", ".") for text in texts]
    numbers = pd.to_numeric(plain, errors="coerce")
    if not texts or np.isnan(numbers).any() or (numbers == 1).all():
        return None
    has_zeros = numbers.min() == 0 or set(numbers) == {-1, 1}
    if VALUE_WORDS & set(words_of(name)) or (has_zeros and n_numeric <= 1):
        uses = f"weight={name!r} to use it, with which a row of 0 is no edge"
        if numbers.min() < 0:
            uses = f"weight={name!r} and signed=True to use it"
        if may_act and set(numbers) in ({0, 1}, {-1, 1}):
            uses += (
                f"; action={name!r} if 1 adds a tie and {numbers.min():g} removes it"
            )
        return f"so every row is an edge of weight 1. Pass {uses}; or weight=False."
    return None
