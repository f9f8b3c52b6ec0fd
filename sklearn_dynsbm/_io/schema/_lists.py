"""Tell the cells that list several ids, and the roles of their columns."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import chain, islice
from typing import Any

import numpy as np

from ..formats._cells import looks_like_time, simplify, words_of
from ..formats._raw import RawTable
from ._names import (
    ADDRESSED,
    COPIES,
    GATHERED,
    GROUP_WORDS,
    RECIPIENTS,
    SENDERS,
    THING_WORDS,
)
from ._samples import mostly
from ._table import ID_ROLES, Given

# A list as Python, JSON, R and PostgreSQL write it.
BRACKETED = re.compile(r"\[(.*)\]|\{(.*)\}|c\((.*)\)|\((['\"].*)\)", re.S)
_HANDLE = re.compile(r"@\w|^#[^\W\d]")
_SEPARATORS = (";", "|", ",", " and ", " & ", "\n", "/", " ")
_MOST_CELLS = 2000
# A mark in less than this share of the cells is an oddity of some names.
_RARE = 0.1
_TITLES = THING_WORDS | GROUP_WORDS | {"title", "doi", "id"}


def is_list(value: Any) -> bool:
    """Tell whether a cell in memory is a list; a tuple can be an id."""
    return isinstance(value, list | set | np.ndarray)


def find_separator(
    name: Any, cells: Sequence[Any], across: Sequence[Any] = ()
) -> tuple[str, str] | None:
    """Return what seems to set ids apart within cells, and a cell that shows it.

    ``across`` has the ids at the other end of the edges.
    """
    texts, others = (
        [c for c in each if isinstance(c, str)] for each in (cells, across)
    )
    head = texts[:50]
    if 2 * sum(map(bool, map(BRACKETED.fullmatch, head))) > len(head) and re.search(
        "[,'\"]", "".join(head)
    ):
        return ",", max(head, key=len)
    joined, joined_across = "\0".join(texts), "\0".join(others)
    present = [sep for sep in _SEPARATORS if sep in joined]
    known = {*map(str, cells), *map(str, across)} if present else set()
    for sep in present:
        listing = list(islice((text for text in texts if sep in text), _MOST_CELLS))
        lists = [[p.strip() for p in text.split(sep) if p.strip()] for text in listing]
        for text, pieces in zip(listing, lists, strict=True):
            if sep != "/" and sum(bool(_HANDLE.search(piece)) for piece in pieces) > 1:
                return sep, text
        is_one_sided = (
            sep not in joined_across
            and simplify(name) in RECIPIENTS | ADDRESSED | GATHERED
        )
        share = len(lists) / min(len(texts), _MOST_CELLS)
        if _are_lists(sep, lists, known, name, is_one_sided, share):
            return sep, max(listing[:50], key=lambda text: text.count(sep))
    return None


def _are_lists(
    sep: str,
    lists: list[list[str]],
    known: set[str],
    name: Any,
    is_one_sided: bool,
    share: float,
) -> bool:
    """Tell lists from ids such as "Lee, Ann" and "Trinidad and Tobago".

    ``share`` is that of the column's cells which hold the separator.
    """
    lengths, pieces = Counter(map(len, lists)), list(chain(*lists))
    is_named = is_plural(name) and share >= _RARE
    n_known = sum(len(each) > 1 and known.issuperset(each) for each in lists)
    if sep in ";|":
        # Ids of several parts have as many each, and the parts are no ids.
        is_spelt = share < _RARE or (sep == "|" and len(lengths) == 1 and share == 1)
        is_entity = all(re.search(r"&#?\w+$", each[0]) for each in lists if each)
        return is_named or n_known > 0 or not (is_entity or is_spelt)
    if sep in " /":
        are_handles = is_named and not any(p.istitle() or p[-1] == "," for p in pieces)
        return (are_handles and is_one_sided) or 2 * n_known > len(lists) > 2
    firsts, later = (
        {each[0] for each in lists if each},
        {p for each in lists for p in each[1:]},
    )
    # The members of lists come in any number and in any place.
    is_shuffled = max(lengths.values()) <= (1 - _RARE) * len(lists) and 4 * len(
        firsts & later
    ) >= len(firsts)
    # A name with a comma would be among the senders too, and its halves would not.
    n_touching = sum(not known.isdisjoint(each) for each in lists)
    may_be_names = (
        sep == ","
        and max(lengths) <= 2
        and any(piece[0].isupper() for piece in pieces)
        and not all(" " in piece for piece in pieces)
    )
    return (
        2 * (n_touching if is_one_sided else n_known) >= len(lists)
        or is_shuffled
        or (is_named and not may_be_names)
    )


def is_plural(name: Any) -> bool:
    """Tell whether a column's name, such as "authors", promises lists."""
    return bool(set(words_of(name)) & (GATHERED | ADDRESSED))


def list_roles(
    raw: RawTable,
    roles: dict[str, int],
    given: Given,
    id_sep: str | None,
    bipartite: bool,
) -> dict[str, int]:
    """Add the roles of columns of lists: recipients, or those who were together."""
    names = raw.names or [""] * len(raw.sample[0])
    if not raw.names and given["time"] is None and len(names) > 1:
        outer = (k for k in (0, len(names) - 1) if k not in roles.values())
        times = [k for k in outer if mostly(looks_like_time, _cells(raw, k))]
        roles = roles | ({"time": times[0]} if len(times) == 1 else {})
    free = [k for k in range(len(names)) if k not in roles.values()]
    if "target" not in roles and given["individual"] is None:
        listing = _find_listing(raw, names, free, id_sep)
        # Sightings that are whole without it need no list, unless its name says so.
        is_whole = "individual" in roles and bool({"group", "place"} & set(roles))
        if listing is not None and (is_plural(names[listing]) or not is_whole):
            roles = _around(listing, names, roles, given, bipartite)
    if (
        "target" in roles
        and given["target"] is None
        and simplify(names[roles["target"]]) in RECIPIENTS
    ):
        copies = [k for k in free if COPIES.fullmatch(simplify(names[k]))]
        roles = roles | {f"target+{n}": k for n, k in enumerate(copies, 1)}
    return roles


def _cells(raw: RawTable, k: int) -> list[Any]:
    return [row[k] for row in raw.sample if len(row) > k]


def _find_listing(
    raw: RawTable, names: list[Any], free: list[int], id_sep: str | None
) -> int | None:
    """Return the one column that holds lists, by its name or else by its cells."""

    def is_split(cell: Any) -> bool:
        return is_list(cell) or bool(
            id_sep and isinstance(cell, str) and id_sep in cell
        )

    split = [k for k in free if any(map(is_split, _cells(raw, k)))]
    named = [k for k in free if is_plural(names[k])]
    both = [k for k in named if k in split]
    # A column such as "members" may only count them.
    worded = [k for k in named if not mostly(looks_like_time, _cells(raw, k))]
    best = both or worded or split or free
    return best[0] if len(best) == 1 else None


def _around(
    listing: int, names: list[Any], roles: dict[str, int], given: Given, bipartite: bool
) -> dict[str, int]:
    """Return the roles of a star if a column names its sender, or else a gathering."""
    # A room or a kind of event does not join the gatherings that share it.
    kept = {
        r: k for r, k in roles.items() if r not in ID_ROLES[2:] or given[r] is not None
    }
    others = [k for k in range(len(names)) if k != listing and k not in kept.values()]
    senders = [k for k in others if simplify(names[k]) in SENDERS]
    if (
        len(others) == 1
        and not _TITLES & set(words_of(names[others[0]]))
        and others[0] != roles.get("place")
    ):
        senders = others
    words = set(words_of(names[listing]))
    if "source" in kept:
        return kept | {"target": listing}
    if (
        len(senders) == 1
        and not words & GATHERED
        and not {"group", "place"} & set(kept)
    ):
        return kept | {"source": senders[0], "target": listing}
    if words & ADDRESSED:
        return roles
    if bipartite and len(others) == 1 and not {"group", "place"} & set(kept):
        kept["group"] = others[0]
    return kept | {"individual": listing}
