"""Warn of ids that may not be what they seem."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from ..._utils._validation import warn
from ..formats._cells import simplify, words_of
from ..schema._doubts import NA_WORDS, stem_of
from ..schema._lists import find_separator
from ..schema._names import GROUP_WORDS, PAIRS, PART, SPELLINGS, THING_WORDS
from ..schema._table import Table

_NA_MARKS = {"?", "-", ".", "--", r"\N"}


# Spreadsheets show numbers of 12 digits or more as powers of ten, with 6 digits, and
# keep 15 digits at most.
_ROUNDED = re.compile(r"-?\d([.,]\d+)?[eE]\+(1[1-9]|[2-9]\d)|-?\d{17,}\.0")
_DIGITS_KEPT = ((15, 10**15), (6, 10**11))
_APOSTROPHES, _HYPHENS = "[\u2018\u2019\u02bc]", "[\u2010\u2013\u2212]"


def check_lists(table: Table, ids: dict[str, list[Any]]) -> bool:
    """Warn if cells seem to list several ids, and tell whether they do."""
    for role, each in reversed(ids.items()):
        name = table.names.get(role, role)
        across = [node for other in ids if other != role for node in ids[other]]
        if role not in table.listed and (found := find_separator(name, each, across)):
            warn(
                f"The {role} column {name!r} holds {found[1][:80]!r}, which was read "
                f"as one id. Pass id_sep={found[0]!r} if it lists several, or "
                "id_sep=False."
            )
            return True
    return False


def check_rounded(table: Table, ids: dict[str, list[Any]]) -> None:
    """Warn of ids that have lost their last digits, which makes one node of many."""
    for role, each in ids.items():
        texts = [node for node in each if isinstance(node, str) and len(node) > 4]
        suspects = list(filter(_ROUNDED.fullmatch, texts))
        numbers = [node for node in each if type(node) is int and node >= 10**11]
        numbers += [int(t) for t in texts if 11 < len(t) < 40 and t.isdecimal()]
        for n_kept, least in _DIGITS_KEPT:
            digits = [str(number) for number in numbers if number >= least]
            n_lost = sum(len(text) - n_kept for text in digits)
            # So many zeros, and no other digit, hardly come by chance.
            if n_lost > 2 and not any(text[n_kept:].strip("0") for text in digits):
                suspects += digits
        if suspects:
            warn(
                f"The {role} column {table.names.get(role, role)!r} holds ids like "
                f"{suspects[0]}, which a spreadsheet seems to have rounded, so that "
                "several nodes may share one. Export the original again with the ids "
                "as text, or list all ids in nodes= if they are right."
            )
            return


def check_twins(ids: Iterable[Any]) -> None:
    """Warn of ids that differ only in case, or in the form of a mark or a letter."""
    texts = list(dict.fromkeys(node for node in ids if isinstance(node, str)))
    joined = unicodedata.normalize("NFKC", "\0".join(texts)).casefold()
    keys = re.sub(_HYPHENS, "-", re.sub(_APOSTROPHES, "'", joined)).split("\0")
    if len(set(keys)) < len(keys) == len(texts):
        first: dict[str, str] = {}
        twins = [
            (first[k], t)
            for k, t in zip(keys, texts, strict=True)
            if first.setdefault(k, t) != t
        ]
        others = f", as were {len(twins) - 1:,} more such pairs" * (len(twins) > 1)
        warn(
            f"The ids {twins[0][0]!r} and {twins[0][1]!r} were read as two "
            f"nodes{others}. If they are one, write them alike, as with pandas' "
            "str.lower() before from_events; if not, list all ids in nodes=."
        )


def check_missing_ids(table: Table, ids: dict[str, list[Any]]) -> None:
    """Warn of an id that may stand for nobody: NA, or -1 or 999 among small numbers."""
    everyone = [node for each in ids.values() for node in each]
    texts = [node for node in everyone if isinstance(node, str)]
    suspects: list[Any] = [t for t in texts if t.lower() in NA_WORDS or t in _NA_MARKS]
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
    if simple[0] in SPELLINGS["source"] or simple in PAIRS:
        return
    a, b = (
        {word.removesuffix("s") for word in stem_of(name)} - {"id"} for name in names
    )
    is_named = isinstance(names[0], str)
    if is_named and a == b:
        return
    found = f"The columns {names[0]!r} and {names[1]!r} were read as one set of nodes."
    groups = [bool(words & GROUP_WORDS) for words in (a, b)]
    if groups[0] != groups[1]:
        individual, group = names[::-1] if groups[0] else names
        warn(
            f"{found} If rows are sightings, pass individual={individual!r} and "
            f"group={group!r}; otherwise bipartite=True or bipartite=False."
        )
        return
    is_two = bool((a ^ b) & THING_WORDS)
    # Two kinds of id are two sets, unless both name the parts that people play.
    if a and b and all(words_of(name)[-1:] == ["id"] for name in names):
        is_two |= not all(any(map(PART.fullmatch, words)) for words in (a, b))
    if not is_two and set(map(str, first)).isdisjoint(map(str, second)):
        digits = [all(str(node).isdigit() for node in ids) for ids in (first, second)]
        is_two = digits[0] != digits[1] or min(len(first), len(second)) >= 5
    if is_two:
        warn(
            f"{found} Pass bipartite=True if they are two sets, individual= and group= "
            "if rows are sightings, or bipartite=False."
        )
