"""Tell the cells that list several ids, and the roles of their columns."""

import re
from collections.abc import Iterable, Sequence
from itertools import islice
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
    name: Any, cells: Sequence[Any], ids: Iterable[Any]
) -> tuple[str, str] | None:
    """Return what seems to set ids apart within cells, and a cell that shows it."""
    texts = [cell for cell in cells if isinstance(cell, str)]
    joined = "\0".join(texts)
    present = [sep for sep in _SEPARATORS if sep in joined]
    if "[" in joined or "{" in joined:
        present = list(dict.fromkeys([*present, ","]))
    known = set(map(str, ids)) if present else set()
    is_plural = bool(set(words_of(name)) & (GATHERED | ADDRESSED))
    for sep in present:
        if sep == "," and 2 * sum(
            bool(BRACKETED.fullmatch(t)) for t in texts[:50]
        ) > len(texts[:50]):
            return sep, max(texts[:50], key=len)
        listing = list(islice((text for text in texts if sep in text), _MOST_CELLS))
        lists = [[p.strip() for p in text.split(sep) if p.strip()] for text in listing]
        for text, pieces in zip(listing, lists, strict=True):
            if sum(bool(_HANDLE.search(piece)) for piece in pieces) > 1 and sep != "/":
                return sep, text
        if lists and _are_lists(sep, lists, known, is_plural, len(texts)):
            return sep, max(listing[:50], key=lambda text: text.count(sep))
    return None


def _are_lists(
    sep: str, lists: list[list[str]], known: set[str], is_plural: bool, n_cells: int
) -> bool:
    """Tell lists from ids such as "Lee, Ann" and "Trinidad and Tobago"."""
    lengths = set(map(len, lists))
    n_known = sum(len(pieces) > 1 and known.issuperset(pieces) for pieces in lists)
    if sep in ";|":
        # Ids of several parts have as many each, and the parts are no ids.
        is_even = len(lengths) == 1 and len(lists) >= min(n_cells, _MOST_CELLS)
        is_entity = all(re.search(r"&#?\w+$", pieces[0]) for pieces in lists if pieces)
        is_spelt = sep == "|" and (
            is_even or 10 * len(lists) < min(n_cells, _MOST_CELLS)
        )
        return is_plural or n_known > 0 or not (is_entity or is_spelt)
    if sep in " /":
        return 2 * n_known > len(lists) > 2
    firsts, later = {p[0] for p in lists if p}, {x for p in lists for x in p[1:]}
    # The members of lists come in any number and in any place.
    is_shuffled = len(lengths) > 1 and 4 * len(firsts & later) >= len(firsts)
    are_names = all(" " in piece for pieces in lists for piece in pieces)
    is_pairs_of_words = sep == "," and max(lengths) <= 2 and not are_names
    return (
        2 * n_known >= len(lists)
        or is_shuffled
        or (is_plural and not is_pairs_of_words)
    )


def list_roles(
    names: Sequence[Any] | None,
    sample: list[list[Any]],
    roles: dict[str, int],
    given: Given,
    id_sep: str | None,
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
            roles = kept | {"individual": k}
    if (
        "target" in roles
        and given["target"] is None
        and labels[roles["target"]] in RECIPIENTS
    ):
        copies = [k for k in free if COPIES.fullmatch(labels[k])]
        roles = roles | {f"target+{n}": k for n, k in enumerate(copies, 1)}
    return roles
