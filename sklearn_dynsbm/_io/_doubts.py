"""Warn where a table can be read in another way, naming the keyword that settles it."""

import re
from typing import Any

import numpy as np
import pandas as pd

from .._utils._limits import check_network_size
from .._utils._validation import warn
from . import _names
from ._auto import suggest_width
from ._columns import CLOCK, is_date, looks_like_time
from ._names import simplify, unit_of, words_of
from ._numbers import TRUTHS
from ._spells import ADDS, REMOVALS
from ._table import Given, Table, as_text

_MOST_ROWS = 20_000
_NA_WORDS = {"na", "n/a", "nan", "<na>", "#n/a", "null", "none", "unknown", "unk"}
_NA_MARKS = {"?", "-", ".", "--", r"\N"}
_DURATION_WORDS = {"duration", "dur", "length", "lasted"}
_LENGTHS = {"seconds", "secs", "minutes", "mins", "hours", "days"}
_END_WORDS = {"end", "ended", "stop", "finish", "until"}


def check_unused(
    table: Table, times: pd.Index, given: Given, is_edge: np.ndarray
) -> None:
    """Warn of each column without a role that could change the network."""
    stems = [_stem(name) for name in table.others]
    # Columns such as age1 and age2 describe the nodes.
    names = [
        name
        for name in table.others
        if stems.count(_stem(name)) == 1
        and not (_names.is_row_number(name) or words_of(name)[-1:] == ["id"])
    ]
    if not names:
        return
    n_numeric = sum(
        table.others[name].dtype.kind in "biuf"
        and not _names.TIME_WORDS & set(words_of(name))
        for name in names
    )
    rows = np.arange(0, len(table), max(1, len(table) // _MOST_ROWS))
    rows = rows[is_edge[rows]]
    for name in names if len(rows) else ():
        values = table.others[name].iloc[rows].astype(object).map(str)
        if problem := _problem(table, name, values, times[rows], given, n_numeric):
            warn(f"The column {name!r} was left out, {problem}")


def _problem(
    table: Table,
    name: Any,
    values: pd.Series,
    times: pd.Index,
    given: Given,
    n_numeric: int,
) -> str | None:
    """Return what follows from leaving a column out, if that may be a mistake."""
    words = set(words_of(name))
    texts = {as_text(text[:100]).lower() for text in values.unique()[:200]}
    texts -= _NA_WORDS | {""}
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
        words & _names.TIME_WORDS
        or unit_of(name) == "h"
        or (texts and all(map(is_date, texts)))
    ):
        if is_instant and given["time"] is None:
            return _other_time(table.names["time"], name, values.to_numpy(), times)
    elif is_pairs and "weight" not in table.columns and given["weight"] is None:
        return _other_weight(name, texts, n_numeric)
    return None


def _stem(name: Any) -> tuple[str, ...]:
    ends = {"1", "2", "i", "j", "a", "b", "source", "target", "from", "to"}
    ends |= {word for pair in _names.PAIRS for word in pair} | {"ego", "alter"}
    return tuple(word for word in words_of(name) if word not in ends) or (str(name),)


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
        is_finer = simplify(used) in _names.WEAK_TIMES and (
            is_named or is_date(other[0])
        )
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


def _other_weight(name: str, texts: set[str], n_numeric: int) -> str | None:
    """Return the problem with a column that may be weights, by its name or zeros."""
    plain = [TRUTHS.get(text, text).replace(",", ".") for text in texts]
    numbers = pd.to_numeric(plain, errors="coerce")
    if not texts or np.isnan(numbers).any() or (numbers == 1).all():
        return None
    has_zeros = numbers.min() == 0 or set(numbers) == {-1, 1}
    if _names.VALUE_WORDS & set(words_of(name)) or (has_zeros and n_numeric <= 1):
        return (
            f"so every row is an edge of weight 1. Pass weight={name!r} to use it, "
            "with which a row of 0 is no edge, or weight=False."
        )
    return None


def check_missing_ids(table: Table, ids: dict[str, list[Any]]) -> None:
    """Warn of an id that may stand for nobody: NA, or -1 or 999 among small numbers."""
    everyone = [node for each in ids.values() for node in each]
    texts = [node for node in everyone if isinstance(node, str)]
    suspects: list[Any] = [t for t in texts if t.lower() in _NA_WORDS or t in _NA_MARKS]
    # Among the codes of countries, NA is Namibia.
    if suspects == ["NA", "NA"] and all(re.fullmatch("[A-Z]{2}", t) for t in texts):
        suspects = []
    numbers = [node for node in everyone if type(node) is int]
    numbers += [int(t) for t in texts if re.fullmatch("-?[0-9]{1,18}", t)]
    if numbers:
        negative, high = {n for n in numbers if n < 0}, max(numbers)
        if len(negative) <= 3 and len(set(everyone)) > len(negative):
            suspects += sorted(negative)
        if high in (999, 9999, 99999, 999999) and len(numbers) == len(everyone):
            below = max((n for n in numbers if n != high), default=high)
            suspects += [high] * (high > 5 * below)
    if suspects := list(dict.fromkeys(suspects)):
        marks = set(map(str, suspects))
        role = next(r for r, each in ids.items() if marks & set(map(str, each)))
        warn(
            f"The {role} column {table.names.get(role, role)!r} holds {suspects}, read "
            f"as real ids. Pass na_values={suspects} if they mean that nobody was "
            "there, or na_values=[] if they are real."
        )


def check_two_modes(table: Table, first: list[Any], second: list[Any]) -> None:
    """Warn if the two columns of ids seem to hold different kinds of thing."""
    names = [table.names.get(role, role) for role in ("source", "target")]
    simple = list(map(simplify, names))
    if simple[0] in _names.SPELLINGS["source"] or simple in _names.PAIRS:
        return
    a, b = ({word.removesuffix("s") for word in _stem(name)} - {"id"} for name in names)
    is_named = isinstance(names[0], str)
    if is_named and a == b:
        return
    found = f"The columns {names[0]!r} and {names[1]!r} were read as one set of nodes."
    groups = [bool(words & _names.GROUP_WORDS) for words in (a, b)]
    if groups[0] != groups[1]:
        individual, group = names[::-1] if groups[0] else names
        warn(
            f"{found} If rows are sightings, pass individual={individual!r} and "
            f"group={group!r}; otherwise bipartite=True or bipartite=False."
        )
        return
    is_two = bool((a ^ b) & _names.THING_WORDS)
    # Two kinds of id are two sets, unless both name the parts that people play.
    if a and b and all(words_of(name)[-1:] == ["id"] for name in names):
        is_two |= not all(any(map(_names.PART.fullmatch, words)) for words in (a, b))
    if not is_two and set(map(str, first)).isdisjoint(map(str, second)):
        digits = [all(str(node).isdigit() for node in ids) for ids in (first, second)]
        is_two = digits[0] != digits[1] or min(len(first), len(second)) >= 5
    if is_two:
        warn(
            f"{found} Pass bipartite=True if they are two sets, individual= and group= "
            "if rows are sightings, or bipartite=False."
        )


def is_mirrored(times: pd.Index, source: np.ndarray, target: np.ndarray) -> bool:
    """Tell whether each row a, b has a row b, a of the same time."""
    up, down = source < target, source > target
    if not 0 < np.count_nonzero(up) == np.count_nonzero(down):
        return False
    rows = {
        "time": times,
        "a": np.minimum(source, target),
        "b": np.maximum(source, target),
    }
    hashes = pd.util.hash_pandas_object(pd.DataFrame(rows), index=False).to_numpy()
    return np.array_equal(np.sort(hashes[up]), np.sort(hashes[down]))


def check_raw_times(times: pd.Index, n_nodes: int, n_rows: int) -> None:
    """Refuse, or warn of, timestamps that were meant to be binned."""
    if len(times) < 1000:
        return
    advice = f'Pass a width, such as bin_width={suggest_width(times)}, or "auto".'
    try:
        check_network_size(len(times), n_nodes)
    except ValueError as error:
        raise ValueError(
            f"Each distinct time is a snapshot: {error} {advice}"
        ) from None
    numbered = times.dtype.kind in "iu" and times[-1] - times[0] == len(times) - 1
    if n_rows / len(times) < (2 if numbered else max(n_nodes / 4, 2)):
        warn(
            f"Each distinct time is a snapshot, which gives {len(times):,} nearly "
            f"empty ones, of {n_rows / len(times):.1f} rows on average. {advice}"
        )
