"""Read the numbers of a table."""

import re

import numpy as np
import pandas as pd

from ..schema._names import TRUTHS
from ..schema._table import Table

# The digits before a mark and after it could be thousands as well as decimals.
_GROUPED = r"[+-]?[1-9][0-9]{0,2}(?:%s[0-9]{3})+"
_NOT_A_NUMBER = r"[0-9][-/:]|[a-df-zA-DF-Z]|\. ?[0-9]{1,2}\."
_THOUSANDS = "[ '\u00a0\u202f\u2019%s](?=[0-9]{3}(?![0-9]))"


def read_weights(table: Table, signed: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's weight, and the mask of the rows that have one."""
    is_given = np.ones(len(table), dtype=bool)
    if "weight" not in table.columns:
        return np.broadcast_to(1.0, len(table)), is_given
    if table.na_values:
        is_given = ~table.missing("weight")
    if is_given.all():
        weights = np.asarray(read_numbers(table, "weight"), dtype=float)
    else:
        weights = np.zeros(len(table))
        if is_given.any():
            part = table.take(np.flatnonzero(is_given))
            weights[is_given] = read_numbers(part, "weight")
    if weights.min() < 0 and not signed:
        problem = (
            "is negative. Pass signed=True to keep it, action= if it removes a tie, or "
            "weight=False to count rows."
        )
        table.fail("weight", weights < 0, problem)
    return weights, is_given


def read_numbers(table: Table, role: str, or_none: bool = False) -> np.ndarray | None:
    """Return a column as finite numbers; with ``or_none``, None if most are not."""
    column = table.columns[role]
    if role == "weight" and column.dtype == bool:
        numbers = column.to_numpy(dtype=np.int64)
    elif isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf":
        numbers = column.to_numpy()
    else:
        first = pd.Series(
            [str(value)[:100] for value in column.iloc[:1000]], dtype=object
        )
        if or_none and first.str.contains(_NOT_A_NUMBER).mean() > 0.5:
            return None
        codes, values = table.distinct(role)
        texts = pd.Series([str(value) for value in values.tolist()], dtype=object)
        texts = texts.where(texts.str.len() < 400, "?").str.replace("\u2212", "-")
        if role == "weight" and texts.str.lower().isin(TRUTHS).all():
            texts = texts.str.lower().map(TRUTHS).astype(object)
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
