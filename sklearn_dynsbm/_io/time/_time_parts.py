"""Make one time of several columns, such as a date and an hour."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..formats._cells import CLOCK, NUMBER, as_text
from ..schema._names import UNIT_SECONDS, unit_of
from ..schema._table import Table
from ..values._numbers import read_numbers
from ._lookalikes import clock_seconds
from ._times import TimeOptions, as_durations, read_times
from ._width import MONTHS

_MONTH_NUMBERS = {
    name.lower(): str(k)
    for k, month in enumerate(MONTHS, 1)
    for name in (month, month[:3])
}
_CALENDAR = ("year", "month", "D", "h", "min", "s")
_MOST = {"quarter": 4, "month": 12, "W": 53, "D": 366, "h": 24, "min": 1440, "s": 86400}


def join_time(table: Table, role: str, options: TimeOptions) -> Table:
    """Return the table with one column of times for a role that has several."""
    keys = table.parts(role)
    if len(keys) < 2:
        return table
    names = [table.names[key] for key in keys]
    first = [as_text(table.columns[key].iloc[0]) for key in keys]
    kinds = [_kind(*pair) for pair in zip(names, first, strict=True)]
    if kinds == [None] * len(keys) and len(keys) > 2 and len(first[0]) == 4:
        kinds = list(_CALENDAR[: len(keys)])
    parts = dict(zip(kinds, keys, strict=True))
    if options.time_format is not None or kinds == ["text", "text"]:
        values = _texts(table, keys[0])
        for key in keys[1:]:
            values = values + " " + _texts(table, key)
    elif len(parts) == len(keys) and None not in parts:
        values = _add_up(table, parts, options)
    elif "text" not in parts and "clock" not in parts:
        values = _ranks(table, keys)
    else:
        raise ValueError(
            f"Cannot tell how the columns {names} make a time. Name a column of "
            'numbers by its unit, such as "hour", or pass a time_format for the '
            "columns joined by spaces."
        )
    joined = table.with_column(role, values)
    return replace(joined, names=table.names | {role: " + ".join(map(str, names))})


def _kind(name: object, value: str) -> str | None:
    """Return the unit of a column of numbers, or "clock", or "text"."""
    unit = unit_of(name)
    if CLOCK.fullmatch(value):
        return "clock"
    is_named = value.lower() in (*_MONTH_NUMBERS, "q1", "q2", "q3", "q4")
    return unit if NUMBER.fullmatch(value) or is_named else "text"


def _texts(table: Table, key: str) -> np.ndarray:
    codes, values = table.distinct(key)
    if values.dtype.kind == "M":
        values = values.astype(str)
    return np.array(list(map(as_text, values)), dtype=object)[codes]


def _numbers(table: Table, key: str, unit: str, most: float = np.inf) -> np.ndarray:
    if unit in ("month", "quarter"):
        texts = pd.Series(_texts(table, key)).str.lower().str.removeprefix("q")
        table = replace(table, columns={key: texts.replace(_MONTH_NUMBERS)})
    numbers = np.asarray(read_numbers(table, key))
    if most < np.inf and (bad := (numbers < 0) | (numbers > most)).any():
        problem = f"is out of range for {table.names[key]!r}. Correct the row."
        table.fail(key, bad, problem)
    return numbers


def _add_up(table: Table, parts: dict, options: TimeOptions) -> pd.Index:
    """Add lengths of time to a date, or to the first length if there is no date."""
    total = None
    if "text" in parts:
        plain = TimeOptions(dayfirst=options.dayfirst)
        total = read_times(table, parts.pop("text"), plain).values
    elif "year" in parts:
        total = _calendar_dates(table, parts)
    is_date = isinstance(total, pd.DatetimeIndex)
    too_long = {"year", "quarter", "month"} | ({"W", "D"} if is_date else set())
    if too_long & set(parts) or not (is_date or total is None):
        raise ValueError(
            "The columns of the time do not make a date: list a date or a year, and "
            "then shorter units. Or pass a time_format for them joined by spaces."
        )
    for unit in (unit for unit in (*UNIT_SECONDS, "clock") if unit in parts):
        if unit == "clock":
            codes, values = table.distinct(parts[unit])
            if any(bad := [not CLOCK.fullmatch(str(value)) for value in values]):
                problem = "is not a time of day. Correct the row."
                table.fail(parts[unit], np.array(bad)[codes], problem)
            numbers = np.array([clock_seconds(str(value)) for value in values])[codes]
        else:
            most = np.inf if total is None else _MOST.get(unit, np.inf)
            numbers = _numbers(table, parts[unit], unit, most)
        length = as_durations(numbers, UNIT_SECONDS.get(unit, 1))
        total = length if total is None else total + length
    return total


def _calendar_dates(table: Table, parts: dict) -> pd.DatetimeIndex | None:
    """Take the year, and its quarter, month, week or day, out of ``parts``."""
    units = [unit for unit in ("year", "quarter", "month", "W", "D") if unit in parts]
    forms = {
        ("year", "quarter"): "%Y %m",
        ("year", "month"): "%Y %m",
        ("year", "month", "D"): "%Y %m %d",
        ("year", "W"): "%G %V %u",
        ("year", "D"): "%Y %j",
    }
    if tuple(units) not in forms:
        return None
    keys = [parts.pop(unit) for unit in units]
    numbers = pd.MultiIndex.from_arrays(
        [
            _numbers(table, k, u, _MOST.get(u, 9999))
            for k, u in zip(keys, units, strict=True)
        ]
    )
    codes, rows = numbers.factorize()
    if "quarter" in units:
        rows = [(year, 3 * quarter - 2) for year, quarter in rows]
    texts = [" ".join(map(as_text, row)) + " 1" * ("W" in units) for row in rows]
    dates = pd.to_datetime(texts, format=forms[tuple(units)], errors="coerce")
    if dates.hasnans:
        problem = "and the columns beside it make no date. Correct the row."
        table.fail(keys[0], dates.isna()[codes], problem)
    return dates[codes]


def _ranks(table: Table, keys: list[str]) -> pd.Categorical:
    """Make ordered labels of numbers without a unit, such as a season and a round."""
    numbers = pd.MultiIndex.from_arrays([read_numbers(table, key) for key in keys])
    codes, rows = numbers.factorize(sort=True)
    names = [table.names[key] for key in keys]
    labels = [
        ", ".join(
            f"{n if isinstance(n, str) else 'column'} {v}"
            for n, v in zip(names, row, strict=True)
        )
        for row in rows
    ]
    return pd.Categorical.from_codes(codes, labels, ordered=True)
