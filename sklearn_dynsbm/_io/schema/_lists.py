"""Tell the cells that list several ids, and the roles of their columns."""

import re
from collections.abc import Sequence
from itertools import chain, islice
from typing import Any

import numpy as np

from ..formats._cells import looks_like_time, simplify, words_of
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
_HANDLE = re.compile(r"[^\s,;|]*@[^\s,;|]+|#\w+")
_SEPARATORS = (";", "|", ",", " and ", " & ", "\n", "/", " ")
_MOST_CELLS = 2000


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
    lengths, pieces = set(map(len, lists)), list(chain(*lists))
    is_plural = bool(set(words_of(name)) & (GATHERED | ADDRESSED))
    n_known = sum(len(each) > 1 and known.issuperset(each) for each in lists)
    if sep in ";|":
        # Ids of several parts have as many each, and the parts are no ids.
        is_spelt = sep == "|" and ((len(lengths) == 1 and share == 1) or share < 0.1)
        is_entity = all(re.search(r"&#?\w+$", each[0]) for each in lists if each)
        return is_plural or n_known > 0 or not (is_entity or is_spelt)
    if sep in " /":
        are_handles = is_plural and not any(p.istitle() or p[-1] == "," for p in pieces)
        return (are_handles and is_one_sided) or 2 * n_known > len(lists) > 2
    firsts, later = (
        {each[0] for each in lists if each},
        {p for each in lists for p in each[1:]},
    )
    # The members of lists come in any number and in any place.
    is_shuffled = len(lengths) > 1 and 4 * len(firsts & later) >= len(firsts)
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
        or (is_plural and not may_be_names)
    )


def list_roles(
    names: Sequence[Any] | None,
    sample: list[list[Any]],
    roles: dict[str, int],
    given: Given,
    id_sep: str | None,
    bipartite: bool,
) -> dict[str, int]:
    """Add the roles of columns of lists: recipients, or those who were together."""
    labels = [simplify(name) for name in names or [""] * len(sample[0])]
    free = [k for k in range(len(labels)) if k not in roles.values()]

    def rank(k: int) -> tuple[bool, bool]:
        cells = [row[k] for row in sample if len(row) > k]
        is_split = any(
            is_list(c) or (id_sep and isinstance(c, str) and id_sep in c) for c in cells
        )
        is_named = bool(names and set(words_of(names[k])) & (GATHERED | ADDRESSED))
        return is_named and (is_split or not mostly(looks_like_time, cells)), is_split

    ranks = {k: rank(k) for k in free}
    best = [k for k in free if any(ranks[k]) and ranks[k] == max(ranks.values())]
    if len(best) == 1 and "target" not in roles and given["individual"] is None:
        k, others = best[0], [j for j in free if j != best[0]]
        if (
            not names
            and given["time"] is None
            and others[:1] == [0]
            and mostly(looks_like_time, [row[0] for row in sample])
        ):
            roles, others = roles | {"time": 0}, others[1:]
        words = set(words_of(names[k])) if names else set()
        senders = [j for j in others if labels[j] in SENDERS]
        if len(others) == 1 and not (
            names
            and set(words_of(names[others[0]]))
            & (THING_WORDS | GROUP_WORDS | {"title", "doi"})
        ):
            senders = others
        sender = roles.get(
            "source", senders[0] if len(senders) == 1 and not words & GATHERED else None
        )
        if sender is not None:
            roles = {r: j for r, j in roles.items() if r not in ID_ROLES} | {
                "source": sender,
                "target": k,
            }
        elif not words & ADDRESSED:
            # A room beside the list does not join the gatherings that were held in it.
            kept = {
                r: j
                for r, j in roles.items()
                if r not in ID_ROLES or given[r] is not None
            }
            sites = [roles[r] for r in ("group", "place") if r in roles] or others
            if bipartite and len(sites) == 1 and not {"group", "place"} & set(kept):
                kept["group"] = sites[0]
            roles = kept | {"individual": k}
    if (
        "target" in roles
        and given["target"] is None
        and labels[roles["target"]] in RECIPIENTS
    ):
        copies = [k for k in free if COPIES.fullmatch(labels[k])]
        roles = roles | {f"target+{n}": k for n, k in enumerate(copies, 1)}
    return roles
