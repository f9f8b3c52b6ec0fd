"""Warn where a table can be read in another way, naming the keyword that settles it."""

import re
from typing import Any

import numpy as np
import pandas as pd

from .._utils._limits import check_network_size
from .._utils._validation import warn
from . import _names
from ._auto import suggest_width
from ._columns import is_date
from ._names import simplify, words_of
from ._spells import ADDS, REMOVALS
from ._table import Given, Table, as_text

_MOST_ROWS = 20_000
_NA_WORDS = {"na", "n/a", "nan", "<na>", "#n/a", "null", "none", "unknown", "unk"}
_NA_MARKS = {"?", "-", ".", "--", r"\N"}
_DURATION_WORDS = {"duration", "dur", "length", "lasted"}


def check_unused(table: Table, times: pd.Index, given: Given, rows: Any) -> None:
    """Warn of each column without a role that could change the network.

    ``rows`` marks those that make edges, or is None if all do.
    """
    if not table.others:
        return
    some = np.arange(0, len(table), max(1, len(table) // _MOST_ROWS))
    some = some if rows is None else some[rows[some]]
    stems = [_stem(name) for name in table.others]
    is_lasting = bool({"time_end", "duration", "action"} & set(table.columns))
    is_pairs = "source" in table.columns
    lacks_weight = (
        is_pairs and "weight" not in table.columns and given["weight"] is None
    )
    for name, column in table.others.items():
        # Columns such as age1 and age2 describe the nodes.
        if not isinstance(name, str) or stems.count(_stem(name)) > 1 or not len(some):
            continue
        values, words = column.iloc[some], set(words_of(name))
        texts = {as_text(value).lower() for value in values.map(str).unique()[:200]}
        texts -= _NA_WORDS | {""}
        problem = None
        if words & _DURATION_WORDS:
            if "time" in table.columns and not is_lasting and given["duration"] is None:
                problem = (
                    f"so each row counts only at its start. Pass duration={name!r} to "
                    f"make rows last, weight={name!r} to add it up, or duration=False."
                )
        elif words & _names.TIME_WORDS or (texts and all(map(is_date, texts))):
            if "time" in table.columns and given["time"] is None and not is_lasting:
                problem = _other_time(table, name, values, times[some], given)
        elif is_pairs and _are_actions(texts):
            if given["action"] is None and not is_lasting:
                problem = (
                    f"so a removal counts as a meeting. Pass action={name!r} if it "
                    "adds and removes ties, or action=False."
                )
        elif lacks_weight and _are_values(name, texts, len(table.others)):
            problem = (
                f"so every row is an edge of weight 1. Pass weight={name!r} to use "
                "it, with which a row of 0 is no edge, or weight=False."
            )
        if problem:
            warn(f"The column {name!r} was left out, {problem}")


def _stem(name: Any) -> tuple[str, ...]:
    ends = {"1", "2", "i", "j", "a", "b", "source", "target", "from", "to"}
    ends |= {word for pair in _names.PAIRS for word in pair} | {"ego", "alter"}
    return tuple(word for word in words_of(name) if word not in ends) or (str(name),)


def _other_time(
    table: Table, name: str, values: pd.Series, times: pd.Index, given: Given
) -> str | None:
    """Return the problem with a second time, unless it follows from the first."""
    other, codes = values.map(str).to_numpy(), pd.factorize(times, sort=True)[0]
    order = np.argsort(codes, kind="stable")
    other, codes = other[order], codes[order]
    changes = other[1:] != other[:-1]
    is_implied = not (changes & (codes[1:] == codes[:-1])).any()
    if times.dtype.kind != "M" and times.max() <= 86400 and "day" in words_of(name):
        # Seconds that start anew each day bring a day back after another.
        is_implied &= changes.sum() < len(set(other))
    used = table.names["time"]
    # Beside full dates, a length of time such as "travel time" is no rival.
    is_rival = (
        times.dtype.kind != "M"
        or is_date(other[0])
        or simplify(name) in ("time", "hour")
    )
    if is_implied or not is_rival:
        return None
    ends = f"time_end={name!r} if rows last, " * bool(
        {"end", "stop"} & set(words_of(name))
    )
    return (
        f"and the time was read from {used!r}. Pass {ends}time={name!r}, "
        f"time={[used, name]} to use both, or time={used!r}."
    )


def _are_actions(texts: set[str]) -> bool:
    is_words = not texts & {"0", "1", "-1", "+1", "true", "false"}
    return (
        is_words
        and bool(texts & REMOVALS and texts & ADDS)
        and texts <= ADDS | REMOVALS
    )


def _are_values(name: str, texts: set[str], n_unused: int) -> bool:
    """Tell whether a column may be the weights, by its name or by its zeros."""
    if texts in ({"true", "false"}, {"yes", "no"}):
        return n_unused == 1 or bool(_names.VALUE_WORDS & set(words_of(name)))
    numbers = pd.to_numeric([text.replace(",", ".") for text in texts], errors="coerce")
    if not texts or np.isnan(numbers).any() or (numbers == 1).all():
        return False
    words = words_of(name)
    if _names.is_row_number(name) or words[-1:] == ["id"]:
        return False
    has_zeros = numbers.min() == 0 or set(numbers) == {-1, 1}
    return bool(_names.VALUE_WORDS & set(words)) or (has_zeros and n_unused == 1)


def check_missing_ids(table: Table, ids: dict[str, list[Any]]) -> None:
    """Warn of an id that may stand for nobody: NA, or -1 or 999 among small numbers."""
    everyone = [node for each in ids.values() for node in each]
    texts = [node for node in everyone if isinstance(node, str)]
    suspects: list[Any] = [t for t in texts if t.lower() in _NA_WORDS or t in _NA_MARKS]
    # Among the codes of countries, NA is Namibia.
    if suspects == ["NA", "NA"] and all(re.fullmatch("[A-Z]{2}", t) for t in texts):
        suspects = []
    numbers = [node for node in everyone if type(node) is int]
    numbers += [int(t) for t in texts if re.fullmatch("-[0-9]{1,9}", t)]
    if numbers:
        negative, high = {n for n in numbers if n < 0}, max(numbers)
        if len(negative) <= 3 and len(set(everyone)) > len(negative):
            suspects += sorted(negative)
        if high in (999, 9999, 99999, 999999) and not texts:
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
