"""Give each id in a cell that lists several a row of its own."""

import re
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ..formats._cells import simplify
from ..formats._raw import check_rows
from ..schema._lists import BRACKETED, find_separator, is_list
from ..schema._names import COPIES, SENDERS
from ..schema._samples import mostly
from ..schema._table import ID_ROLES, Table

_ADDRESS = re.compile(r".*<([^<>\s@]+@[^<>\s]+)>", re.S)
_TWO_ADDRESSES = re.compile(r"@[^\s,;@]+\s*[,;][^@]*@")
_SURNAME_FIRST = re.compile(r"[^\W\d][^,@]*, [^\W\d][^,@]*")


def split_lists(table: Table, id_sep: str | None) -> Table:
    """Return a row for each pair of a star, or for each member of a gathering."""
    roles = [role for role in ID_ROLES if role in table.columns]
    if id_sep is not None:
        _check_unshared(table)
        # Ids that are split from text are as a file has them.
        table = replace(table, from_text=True)
    if roles == ["individual"]:
        table = table.with_column("group", np.arange(len(table)))
    whole: set[Any] = set()
    for role in roles:
        keys, sep = table.parts(role), _separator(table, role, id_sep)
        is_asked = sep is not None or (role == "source" and id_sep is not None)
        is_copied = any(COPIES.fullmatch(simplify(table.names[k])) for k in keys[1:])
        if is_asked or is_copied or any(_has_lists(table.columns[k]) for k in keys):
            lists = [_read_lists(table, key, sep, is_asked, whole) for key in keys]
            table = explode(table, role, lists, may_be_empty=role != "source")
            if role == "source" and sep is None:
                whole = set(table.columns[role].unique())
    return table


def explode(
    table: Table, role: str, lists: list[pd.Series], may_be_empty: bool
) -> Table:
    """Repeat each row for the distinct items of its lists, or once if it has none."""
    check_rows(sum(int(each.map(len).sum()) for each in lists), len(table.columns))
    items = pd.concat([each.explode().dropna() for each in lists])
    codes, values = pd.factorize(items.to_numpy())
    rows = items.index.to_numpy()
    empty = np.flatnonzero(np.bincount(rows, minlength=len(table)) == 0)
    rows, codes = np.append(rows, empty), np.append(codes, np.full(len(empty), -1))
    pairs = pd.DataFrame({"row": rows, "item": codes})
    pairs = pairs.drop_duplicates().sort_values("row", kind="stable")
    column = pd.Categorical.from_codes(
        pairs["item"], pd.Index(values, object, tupleize_cols=False)
    )
    table = table.take(pairs["row"].to_numpy()).with_column(role, column)
    return replace(table, listed=table.listed | {role}) if may_be_empty else table


def _has_lists(column: pd.Series) -> bool:
    if column.dtype.kind != "O" or not isinstance(
        column.dtype, np.dtype | pd.ArrowDtype
    ):
        return False
    return pd.api.types.infer_dtype(column) != "string" and any(map(is_list, column))


def _is_in_names(sep: str | None) -> bool:
    return sep is not None and sep.strip() in (",", "")


def _check_unshared(table: Table) -> None:
    a, b = ({table.names[k] for k in table.parts(end)} for end in ("source", "target"))
    if a & b:
        raise ValueError(
            "With id_sep, each of several columns lists whole ids, but source and "
            f"target share {(a & b).pop()!r}. Join the parts of each id yourself."
        )


def _separator(table: Table, role: str, sep: str | None) -> str | None:
    """Return the separator, or None where it would cut names such as "Lee, Ann"."""
    if sep is None or not _is_in_names(sep) or role in ("target", "individual"):
        return sep
    if role != "source" or simplify(name := table.names[role]) in SENDERS:
        return None
    a, b = (
        table.columns[end].dropna().astype(str).unique() for end in (role, "target")
    )
    is_listing = find_separator(name, a, b) or not any(sep in cell for cell in b)
    return sep if is_listing else None


def _read_lists(
    table: Table, key: str, sep: str | None, is_asked: bool, whole: set[Any]
) -> pd.Series:
    """Return each row's list of ids; those in ``whole`` are not split."""
    column = table.columns[key]
    if _has_lists(column):
        cells, codes = column.tolist(), np.arange(len(column))
    else:
        codes, values = table.distinct(key, or_missing=True)
        cells = values.tolist()
    if sep == "," and mostly(lambda cell: "@" in str(cell), cells):
        names = (cell for cell in cells if isinstance(cell, str) and cell.istitle())
        whole = whole | set(filter(_SURNAME_FIRST.fullmatch, names))
    lists = []
    for cell in cells:
        if is_list(cell):
            if any(is_list(item) or isinstance(item, dict) for item in cell):
                raise ValueError(
                    f"The lists in the column {table.names[key]!r} hold more than ids. "
                    "Keep only the ids."
                )
            lists.append(list(cell))
        elif isinstance(cell, str) and is_asked:
            lists.append(_split(cell, None if cell in whole else sep))
        else:
            lists.append([cell])
    return pd.Series([*lists, []], dtype=object).iloc[codes].reset_index(drop=True)


def _split(cell: str, sep: str | None) -> list[str]:
    """Return the ids in a text; that of "Ann Lee <ann@x.org>" is the address."""
    pieces, quotes = [cell], '"'
    if sep is not None:
        if match := BRACKETED.fullmatch(cell):
            cell, quotes = match[match.lastindex or 0], "\"'"
        pieces = [m[0].strip() for m in _piece(sep, quotes).finditer(cell)]
    ids: list[str] = []
    n_sure = 0
    for piece in pieces:
        if sep and '"' not in piece and _TWO_ADDRESSES.search(piece):
            # Mail programs mix commas and semicolons.
            ids += _split(piece, ";" if ";" in piece else ",")
        elif address := _ADDRESS.fullmatch(piece):
            ids[n_sure:] = [address[1]]
        elif len(piece) > 1 and piece[0] == piece[-1] and piece[0] in quotes:
            ids.append(piece[1:-1])
        else:
            ids.append(piece)
            # In "Lee, Ann <ann@x.org>" the first piece is only a part of the name.
            if _is_in_names(sep) and piece[:1].isupper() and "@" not in piece:
                continue
        n_sure = len(ids)
    return [node for node in ids if node]


@cache
def _piece(sep: str, quotes: str) -> re.Pattern[str]:
    """Return the pattern of what lies between separators, or within quotes."""
    # "; " also matches a semicolon alone, but " and " needs its spaces.
    bare = sep.strip(" ")
    mark = re.escape(bare if len(bare) == 1 else sep) if bare else r"\s"
    quoted = "|".join(rf"\s*{quote}[^{quote}]*{quote}" for quote in quotes)
    return re.compile(rf"(?:^|(?<={mark}))(?:{quoted})?(?:(?!{mark}).)*", re.S)
