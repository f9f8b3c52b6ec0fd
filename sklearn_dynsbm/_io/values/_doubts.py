"""Warn of ids that may not be what they seem."""

import re
from typing import Any

from ..._utils._validation import warn
from ..formats._cells import simplify, words_of
from ..schema._doubts import NA_WORDS, stem_of
from ..schema._names import GROUP_WORDS, PAIRS, PART, SPELLINGS, THING_WORDS
from ..schema._table import Table

_NA_MARKS = {"?", "-", ".", "--", r"\N"}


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
