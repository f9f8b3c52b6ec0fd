"""Read a column of times, as numbers or as dates."""

import re
import warnings
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ._table import Table
from ._values import read_numbers

_NUMERIC_DATE = re.compile(
    r"(\d{1,2})[-/.] ?(\d{1,2})[-/.] ?(\d{4}|\d{2})(?!\d),?(.*)", re.ASCII
)
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?", re.ASCII)
# A date is whole if it starts with its year, or has a month's name, a day and a year.
_WHOLE = re.compile(
    r"\d{4}[-/.]\d{1,2}([-/.]\d|$)|\d{8}T"
    r"|(?=.*(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec))"
    r"(.*\d{4}|\d{1,2}[- ][a-z]+[- ]\d\d(?![\d:]))",
    re.IGNORECASE | re.ASCII,
)
_OFFSET = re.compile(r":\d\d(?:[.,]\d+)? ?(?:[AP]M ?)?(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)$")


class TimeOptions(NamedTuple):
    """The caller's word on how times are written."""

    time_format: str | None = None
    time_unit: str | None = None
    dayfirst: bool | None = None
    tz: Any = None


class Times(NamedTuple):
    """Numbers or dates, and whether the dates came in several offsets from UTC."""

    values: pd.Index
    mixed_offsets: bool = False


def read_times(table: Table, role: str, options: TimeOptions) -> Times:
    """Return a column of times; numbers stay numbers unless ``time_unit`` is given."""
    column = table.columns[role]
    if column.dtype.kind not in "Mm" and options.time_format is None:
        first = column.iloc[0]
        if not isinstance(first, date | timedelta | pd.Period):
            numbers = read_numbers(table, role, or_none=True)
            if numbers is not None and options.time_unit is None:
                return Times(pd.Index(numbers, copy=False))
            if numbers is not None:
                return Times(from_unix(numbers, options.time_unit, options.tz))
    codes, values = table.distinct(role)
    values = values.infer_objects()
    if isinstance(values, pd.PeriodIndex):
        values = values.to_timestamp()
    if values.dtype.kind == "m":
        return Times(pd.Index(pd.TimedeltaIndex(values).total_seconds()[codes]))
    texts, mixed = [], False
    if values.dtype.kind != "M":
        texts = [str(value) for value in values.tolist()]
        if options.time_format is None and all(map(_CLOCK.fullmatch, texts)):
            return Times(pd.Index(np.array(list(map(_seconds, texts)))[codes]))
        values, mixed = _parse_dates(table, role, codes, texts, options)
    dates = pd.DatetimeIndex(values)
    if options.tz is not None:
        dates = _in_zone(dates, options.tz)
        if dates.hasnans:
            problem = (
                f"does not exist, or exists twice, in {options.tz}, as the clocks "
                "change. Write times with their offset from UTC."
            )
            table.fail(role, dates.isna()[codes], problem)
    return Times(dates[codes], mixed and options.tz is None)


def from_unix(numbers: Any, unit: Any, tz: Any) -> pd.DatetimeIndex:
    """Return dates for times since 1970; in UTC, without a zone, if none is given."""
    numbers = np.asarray(numbers)
    if (
        unit == "s"
        and numbers.dtype == np.int64
        and 0 <= numbers.min() <= numbers.max() < 2**33
    ):
        dates = pd.DatetimeIndex(numbers.view("datetime64[s]"), copy=False)
        return dates if tz is None else _in_zone(dates.tz_localize("UTC"), tz)
    try:
        dates = pd.DatetimeIndex(pd.to_datetime(numbers, unit=unit, utc=tz is not None))
    except (ValueError, OverflowError, FloatingPointError) as error:
        raise ValueError(
            f"The times are not dates when counted in {unit!r} since 1970 ({error}). "
            'Pass the right time_unit: "s", "ms", "us", "ns" or "D".'
        ) from error
    return dates if tz is None else _in_zone(dates, tz)


def _in_zone(dates: pd.DatetimeIndex, tz: Any) -> pd.DatetimeIndex:
    try:
        if dates.tz is not None:
            return dates.tz_convert(tz)
        return dates.tz_localize(tz, ambiguous="NaT", nonexistent="NaT")
    except (KeyError, TypeError) as error:
        raise ValueError(
            f'tz={tz!r} is not a time zone such as "Europe/Rome".'
        ) from error


def _seconds(text: str) -> float:
    hours, minutes, seconds = (*text.replace(",", ".").split(":"), "0")[:3]
    return 3600 * float(hours) + 60 * float(minutes) + float(seconds)


def _parse_dates(
    table: Table, role: str, codes: np.ndarray, texts: list[str], options: TimeOptions
) -> tuple[pd.DatetimeIndex, bool]:
    formats = (
        ["ISO8601", "mixed"] if options.time_format is None else [options.time_format]
    )
    if options.time_format is None:
        texts = _year_first(table, role, codes, texts, options.dayfirst)
        # Anything less would be completed from today's date.
        texts = [text if _WHOLE.match(text) else "" for text in texts]
    offsets = [match and match[1] for match in map(_OFFSET.search, texts)]
    zoned = np.array([offset is not None for offset in offsets])
    written = np.array(list(map(bool, texts)))
    if zoned.any() and (written & ~zoned).any():
        problem = "has no offset from UTC, though other rows do. Write all alike."
        table.fail(role, (written & ~zoned)[codes], problem)
    mixed = len(set(offsets)) > 1
    for each in formats:
        try:
            with warnings.catch_warnings():
                # pandas drops a zone that it does not know, with a warning.
                warnings.simplefilter("error")
                dates = pd.to_datetime(texts, format=each, errors="coerce", utc=mixed)
        except (ValueError, OverflowError, Warning, re.error) as error:
            table.fail(role, codes == 0, f"or a later one cannot be read: {error}")
        if not dates.hasnans:
            return dates, mixed
    problem = (
        "is neither a number nor a whole date. Correct the row, or pass time_format, "
        'such as "%d/%m/%Y %H:%M".'
    )
    table.fail(role, dates.isna()[codes], problem)


def _year_first(
    table: Table, role: str, codes: np.ndarray, texts: list[str], dayfirst: bool | None
) -> list[str]:
    """Rewrite dates like 31/01/2024 in ISO order, which the whole column decides."""
    matches = list(map(_NUMERIC_DATE.fullmatch, texts))
    if not any(matches):
        return texts
    first, second, year = np.array(
        [[int(m[1]), int(m[2]), len(m[3])] if m else [0, 0, 4] for m in matches]
    ).T
    if dayfirst is None:
        # With a year of two digits, 24/01/05 may also start with its year.
        dayfirst = bool(((first > 12) & (year == 4)).any())
        doubtful = (first != second) | (year == 2)
        if not (dayfirst or (second > 12).any()) and doubtful.any():
            problem = (
                "is ambiguous: it may start with the day or the month. Pass "
                "dayfirst=True, dayfirst=False or a time_format."
            )
            table.fail(role, doubtful[codes], problem)
    impossible = (second if dayfirst else first) > 12
    if impossible.any():
        order = "day" if dayfirst else "month"
        problem = f"cannot start with the {order}, as the others do. Check dayfirst."
        table.fail(role, impossible[codes], problem)

    def rewrite(match: re.Match[str]) -> str:
        day, month = match.group(1, 2) if dayfirst else match.group(2, 1)
        century = "" if len(match[3]) == 4 else "19" if match[3] >= "69" else "20"
        return f"{century}{match[3]}-{month:0>2}-{day:0>2}{match[4]}"

    return [rewrite(m) if m else text for m, text in zip(matches, texts, strict=True)]
