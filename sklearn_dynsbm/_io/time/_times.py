"""Read a column of times: numbers, dates, times of day or labels."""

import math
from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._network._axes import within_reach
from ..._utils._validation import warn
from ..formats._cells import CLOCK, as_text, looks_like_time
from ..schema._names import UNIT_SECONDS
from ..schema._table import Table
from ..values._numbers import read_numbers
from ._dates import names_a_month, parse_dates, read_iso
from ._labels import label_times, season_years
from ._lookalikes import clock_seconds, dotted_labels, read_minutes

_MOST_LABELS = 10_000
_UNIT_NAMES = {"m": "min", "d": "D", "day": "D", "days": "D", "hours": "h"}


class TimeOptions(NamedTuple):
    """The caller's word on how times are written."""

    time_format: str | None = None
    time_unit: str | None = None
    dayfirst: bool | None = None
    tz: Any = None
    # The instant from which numbers count, if it is not the start of 1970.
    origin: Any = None
    time_order: Sequence[Any] | None = None


class Times(NamedTuple):
    """Numbers or dates, and what their spelling says besides."""

    values: pd.Index
    # Whether the dates came in several offsets from UTC.
    mixed_offsets: bool = False
    # Whether the numbers are known to be seconds.
    in_seconds: bool = False
    # The labels that were read, by time.
    labels: pd.Series | None = None
    # Whether the dates were made of numbers.
    is_counted: bool = False


def read_times(table: Table, role: str, options: TimeOptions) -> Times:
    """Return a column of times; numbers stay numbers unless ``time_unit`` is given."""
    column = table.columns[role]
    if options.time_order is not None:
        return _read_ordered(table, role, options.time_order)
    if _is_reordered(column.dtype) and options.time_format is None:
        return _read_ordered(table, role, column.cat.categories)
    if column.dtype.kind in "fO" and options.time_format is options.time_unit is None:
        dotted = dotted_labels(table, role)
        if dotted is not None:
            table, column = table.with_column(role, dotted), dotted
            if dotted.dtype == "category":
                return _read_ordered(table, role, dotted.cat.categories)
    if column.dtype.kind not in "Mm" and options.time_format is None:
        if not isinstance(column.iloc[0], date | timedelta | pd.Period):
            numbers = read_numbers(table, role, or_none=True)
            if numbers is not None and options.time_unit is None:
                return Times(pd.Index(numbers, copy=False))
            if numbers is not None:
                return Times(count_from(numbers, options), is_counted=True)
        if iso := read_iso(column):
            return _zoned(table, role, slice(None), *iso, options.tz)
    elif (
        column.dtype.kind == "M"
        and isinstance(column.dtype, np.dtype)
        and not column.hasnans
    ):
        dates = pd.DatetimeIndex(column.to_numpy(), copy=False)
        return _zoned(table, role, slice(None), dates, False, options.tz)
    codes, values = table.distinct(role)
    values = values.infer_objects()
    if isinstance(values, pd.PeriodIndex):
        values = values.to_timestamp()
    if values.dtype.kind == "M":
        return _zoned(table, role, codes, pd.DatetimeIndex(values), False, options.tz)
    if values.dtype.kind == "m":
        seconds = pd.TimedeltaIndex(values).total_seconds().to_numpy()
        return _elapsed(seconds[codes], options)
    texts = [as_text(v) if isinstance(v, float) else str(v) for v in values.tolist()]
    if options.time_format is None:
        if minutes := read_minutes(table, role, texts):
            return _elapsed(np.array(minutes)[codes], options)
        if all(map(CLOCK.fullmatch, texts)):
            return _elapsed(np.array(list(map(clock_seconds, texts)))[codes], options)
        if _are_labels(texts) and values.dtype.kind != "b":
            return _read_labels(table, role, codes, texts, options.tz)
    read = parse_dates(table, role, codes, texts, options.time_format, options.dayfirst)
    return _zoned(table, role, codes, *read, options.tz)


def _is_reordered(kind: Any) -> bool:
    """Tell whether categories put numbers in an order of their own, as 12, 1, 2."""
    if not (isinstance(kind, pd.CategoricalDtype) and kind.ordered):
        return False
    numbers = pd.to_numeric(kind.categories.astype(str), errors="coerce")
    return not (numbers.hasnans or numbers.is_monotonic_increasing)


def unit_seconds(unit: Any) -> float:
    """Return the length of a ``time_unit``."""
    try:
        return pd.Timedelta(1, _UNIT_NAMES.get(unit, unit)).value / 1e9
    except (ValueError, TypeError) as error:
        units = ", ".join(map(repr, list(UNIT_SECONDS)[3:]))
        raise ValueError(f"time_unit must be one of {units}; got {unit!r}.") from error


def as_durations(numbers: np.ndarray, seconds: float) -> pd.TimedeltaIndex:
    """Return so many units of so many seconds, without the noise of a float."""
    largest = max(-float(numbers.min()), float(numbers.max()))
    if not largest * seconds < 9e12:
        raise ValueError(
            f"The time {numbers.max()} is too large to count units of {seconds:g} "
            'seconds. Pass the right time_unit, such as "s", "ms", "us", "ns" or "D".'
        )
    if numbers.dtype.kind != "f":
        unit = next(u for u in ("s", "ms", "us", "ns") if seconds >= UNIT_SECONDS[u])
        factor = round(seconds / UNIT_SECONDS[unit])
        ticks = numbers.astype(np.int64, copy=False)
        ticks = ticks if factor == 1 else ticks * factor
        return pd.TimedeltaIndex(ticks.view(f"timedelta64[{unit}]"), copy=False)
    # Fractions of a day are written with too few digits to give less than a second.
    noise = 2e6 * seconds * np.spacing(largest)
    step = 1e6 if seconds >= 86400 else 10 ** math.ceil(math.log10(max(noise, 1)))
    ticks = np.rint(numbers * (1e6 * seconds / step)).astype(np.int64) * int(step)
    return pd.TimedeltaIndex(ticks.view("timedelta64[us]"), copy=False)


def count_from(numbers: Any, options: TimeOptions) -> pd.DatetimeIndex:
    """Return the dates of numbers that count from the origin, or from 1970 in UTC."""
    numbers, unit, origin = np.asarray(numbers), options.time_unit, options.origin
    seconds = unit_seconds(unit)
    start = 0 if origin is None else origin.timestamp()
    years = [
        1970 + (start + float(x) * seconds) / 31556952
        for x in (numbers.min(), numbers.max())
    ]
    if not 1678 <= years[0] <= years[1] < 2262:
        year = years[1] if years[1] >= 2262 else years[0]
        raise ValueError(
            f"With time_unit={unit!r} the times reach the year {year:.6g}. Pass the "
            'right time_unit, such as "s", "ms", "us", "ns" or "D", or origin=.'
        )
    elapsed = as_durations(numbers, seconds)
    if origin is not None:
        # Days follow the calendar, also when the clocks change.
        if seconds < 86400 or origin.tz is None:
            return origin + elapsed
        return in_zone(origin.tz_localize(None) + elapsed, origin.tz, "shift_forward")
    if (years[1] < 1973 and numbers.min() > 5e8) or (
        seconds == 86400 and years[0] > 2050
    ):
        warn(
            f"With time_unit={unit!r} the times start in the year {int(years[0])}. "
            "Check time_unit, and pass origin= if they do not count from 1970 "
            '("1899-12-30" for a spreadsheet\'s dates), or origin="1970-01-01".'
        )
    dates = pd.DatetimeIndex(
        elapsed.asi8.view(f"datetime64[{elapsed.unit}]"), copy=False
    )
    dates = within_reach(dates)
    return (
        dates if options.tz is None else in_zone(dates.tz_localize("UTC"), options.tz)
    )


def in_zone(dates: pd.DatetimeIndex, tz: Any, skipped: str = "NaT") -> pd.DatetimeIndex:
    """Return dates in a zone; those that a change of the clocks blurs are missing."""
    try:
        if dates.tz is not None:
            return dates.tz_convert(tz)
        twice = "NaT" if skipped == "NaT" else np.ones(len(dates), dtype=bool)
        return dates.tz_localize(tz, ambiguous=twice, nonexistent=skipped)
    except (KeyError, TypeError) as error:
        raise ValueError(
            f'tz={tz!r} is not a time zone such as "Europe/Rome".'
        ) from error


def _zoned(
    table: Table, role: str, codes: Any, dates: pd.DatetimeIndex, mixed: bool, tz: Any
) -> Times:
    dates = within_reach(dates)
    if tz is not None:
        wall, dates = dates, in_zone(dates, tz)
        if dates.hasnans and (wall == wall.normalize()).all():
            # A date without a time of day exists even where midnight does not.
            dates = in_zone(wall, tz, "shift_forward")
        if dates.hasnans:
            problem = (
                f"does not exist, or exists twice, in {tz}, as the clocks "
                "change. Write times with their offset from UTC."
            )
            table.fail(role, dates.isna()[codes], problem)
    return Times(dates[codes], mixed and tz is None)


def _elapsed(seconds: np.ndarray, options: TimeOptions) -> Times:
    if options.origin is None:
        return Times(pd.Index(seconds), in_seconds=True)
    return Times(count_from(seconds, options._replace(time_unit="s")), is_counted=True)


def _are_labels(texts: list[str]) -> bool:
    if season_years(texts) is not None:
        return True
    return len(texts) <= _MOST_LABELS and not any(
        looks_like_time(text)
        or names_a_month(text[:200])
        or not any(map(str.isalpha, text[:200]))
        for text in texts
    )


def _read_labels(
    table: Table, role: str, codes: np.ndarray, texts: list[str], tz: Any
) -> Times:
    kind = table.columns[role].dtype
    if getattr(kind, "ordered", False):
        return _read_ordered(table, role, kind.categories)
    labels = list(dict.fromkeys(texts))
    times = label_times(labels)
    if times is None:
        shown = f"{labels[:6]}"[:-1][:200] + (", ...]" if len(labels) > 6 else "]")
        if len(labels) > 1:
            warn(
                f"The {role} column {table.names.get(role, '')!r} holds labels, which "
                f"were taken in the order of their first rows: {shown}. Give their "
                "order with time_order=, or pass time_format= if they are dates."
            )
        times = pd.RangeIndex(len(labels))
    elif tz is not None and isinstance(times, pd.DatetimeIndex):
        times = in_zone(times, tz, "shift_forward")
    rows = pd.Index(labels).get_indexer(texts)[codes]
    return Times(times[rows], labels=pd.Series(labels, index=times))


def _read_ordered(table: Table, role: str, order: Any) -> Times:
    if not pd.api.types.is_list_like(order, allow_sets=False):
        raise ValueError(f"time_order must list the labels in order; got {order!r}.")
    labels = pd.Index(list(map(as_text, order)))
    if not labels.is_unique:
        raise ValueError("time_order lists a label twice. Give each one once.")
    codes, values = table.distinct(role)
    times = labels.get_indexer(list(map(as_text, values)))[codes]
    if times.min() < 0:
        table.fail(role, times < 0, "is not in time_order. List every label.")
    return Times(pd.Index(times), labels=pd.Series(labels))


def read_origin(options: TimeOptions) -> TimeOptions:
    """Return the options with their origin as a date."""
    if options.origin is None:
        return options
    table = Table({"origin": pd.Series([options.origin])}, lambda _: "In the arguments")
    plain = TimeOptions(dayfirst=options.dayfirst, tz=options.tz)
    origin = read_times(table, "origin", plain).values[0]
    if not isinstance(origin, pd.Timestamp):
        raise ValueError(
            "origin must be the date from which the times are counted; got "
            f"{options.origin!r}. To say where bins begin, pass start=."
        )
    return options._replace(origin=origin)
