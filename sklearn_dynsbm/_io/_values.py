"""Read the ids and the numbers of a table."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._network._axes import as_nodes, natural_order
from ._table import Table

_INTEGER = re.compile("0|-?[1-9][0-9]{0,17}")
# The digits before a mark and after it could be thousands as well as decimals.
_GROUPED = r"[+-]?[1-9][0-9]{0,2}(?:%s[0-9]{3})+"
_NOT_A_NUMBER = r"[0-9][-/:]|[a-df-zA-DF-Z]|\. ?[0-9]{1,2}\."
_THOUSANDS = "[ '\u00a0\u202f\u2019%s](?=[0-9]{3}(?![0-9]))"


def read_ids(table: Table, role: str) -> tuple[np.ndarray, list[Any]]:
    """Return a column of ids as codes into a list of them."""
    codes, values = table.distinct(role)
    if values.dtype.kind == "f":
        inexact = np.abs(values.to_numpy()) >= 2**53
        if inexact.any():
            problem = "is too large to be exact as a float. Read ids as text."
            table.fail(role, inexact[codes], problem)
    ids = [
        int(v) if isinstance(v, float) and v.is_integer() else v
        for v in values.tolist()
    ]
    if table.from_text and values.dtype.kind == "O":
        broken = np.array(["\n" in str(node) for node in ids], dtype=bool)
        if broken.any():
            table.fail(role, broken[codes], "spans lines. Look for a stray quote.")
    return codes, ids


def unite_ids(
    lists: Sequence[list[Any]], from_text: bool, nodes: Iterable[Any] | None
) -> tuple[pd.Index, list[np.ndarray]]:
    """Return all nodes, and the position among them of each listed id, or -1.

    Ids of a file become integers only if each one reads back exactly as it was typed.
    """
    flat = [node for ids in lists for node in ids]
    kinds = set(map(type, flat))
    if nodes is not None:
        index = as_nodes(nodes)
        by_text = {str(node): k for k, node in enumerate(index.tolist())}
        exact = {node: k for k, node in enumerate(index.tolist())}
        found = np.array(
            [exact.get(v, by_text.get(str(v), -1)) for v in flat], dtype=np.intp
        )
    else:
        if str in kinds and (from_text or int in kinds):
            flat = [str(node) if isinstance(node, int) else node for node in flat]
            if from_text and all(map(_INTEGER.fullmatch, map(str, flat))):
                flat = list(map(int, flat))
        index = as_nodes(dict.fromkeys(flat))
        index = index[natural_order(index)]
        found = index.get_indexer(pd.Index(flat, tupleize_cols=False))
    bounds = np.cumsum([len(ids) for ids in lists])[:-1]
    return index, np.split(found.astype(np.int32), bounds)


def read_numbers(table: Table, role: str, or_none: bool = False) -> np.ndarray | None:
    """Return a column as finite numbers; with ``or_none``, None if most are not."""
    column = table.columns[role]
    if role == "weight" and column.dtype == bool:
        numbers = column.to_numpy(dtype=np.int64)
    elif isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf":
        numbers = column.to_numpy()
    else:
        first = pd.Series([str(value) for value in column.iloc[:1000]], dtype=object)
        if or_none and first.str.contains(_NOT_A_NUMBER).mean() > 0.5:
            return None
        codes, values = table.distinct(role)
        texts = pd.Series([str(value) for value in values.tolist()], dtype=object)
        texts = _with_decimal_point(table, role, codes, texts)
        numbers = pd.to_numeric(texts, errors="coerce").to_numpy()
        numbers = (numbers.astype(float) if numbers.dtype == object else numbers)[codes]
    if numbers.dtype.kind == "f" and not np.isfinite(numbers).all():
        table.fail(
            role, ~np.isfinite(numbers), "is not a finite number. Correct the row."
        )
    if numbers.dtype.kind == "f":
        whole = np.abs(numbers).max() < 2**53 and np.array_equal(
            numbers, numbers.round()
        )
    else:
        whole = numbers.max() < 2**63
    return numbers.astype(np.int64 if whole else np.float64, copy=False)


def _with_decimal_point(
    table: Table, role: str, codes: np.ndarray, texts: pd.Series
) -> pd.Series:
    """Rewrite numbers in Python's notation, refusing to guess what 1,234 means."""
    decimal = table.decimal
    if decimal is None:
        has = {mark: texts.str.contains(mark, regex=False) for mark in ",."}
        grouped = {m: texts.str.fullmatch(_GROUPED % re.escape(m)) for m in ",."}
        # A mark is decimal where it comes last and cannot be grouping digits.
        last = texts.str.extract("([.,])[^.,]*$")[0]
        proven = [m for m in ",." if ((last == m) & ~grouped[m]).any()]
        doubtful = has[","] | (has["."] & table.continental)
        if len(proven) == 2 or (not proven and doubtful.any()):
            problem = 'can be read two ways. Pass decimal="," or decimal=".".'
            table.fail(role, doubtful.to_numpy()[codes], problem)
        decimal = proven[0] if proven else "."
    other = "," if decimal == "." else "."
    texts = texts.str.replace(_THOUSANDS % other, "", regex=True)
    return texts.str.replace(other, "?").str.replace(decimal, ".")
