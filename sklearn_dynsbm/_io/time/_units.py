"""Settle what the numbers in a column of times count, or say that it is in doubt."""

import math
import re
from typing import Any

import pandas as pd

from ..._utils._validation import warn
from ..formats._cells import simplify, words_of
from ..schema._names import UNIT_SECONDS, unit_of
from ._width import Width

# Numbers in this range, cut by a duration, are Unix seconds: the years 1973 to 5138.
_UNIX_SECONDS = (1e8, 1e11)
_DIGIT_FORMATS = ("%Y%m", "%Y%m%d", "%Y%m%d%H", "%Y%m%d%H%M", "%Y%m%d%H%M%S")
_COUNTERS = ("frame", "snapshot", "wave", "period", "step", "timestep")


def unit_since_1970(numbers: pd.Index, name: Any) -> str | None:
    """Return the unit in which numbers are Unix times, if they are large enough."""
    low, high = numbers.min(), numbers.max()
    if form := digit_format(numbers):
        raise ValueError(
            f"The time {high} in {name!r} may be a date or a number of seconds. Pass "
            f'time_format="{form}" or time_unit="s".'
        )
    unit = next((each for each in ("ms", "us", "ns") if each == unit_of(name)), "s")
    low, high = (float(x) * UNIT_SECONDS[unit] for x in (low, high))
    if high >= _UNIX_SECONDS[1]:
        raise ValueError(
            f"The time {numbers.max()} is too large for Unix seconds. Pass "
            'time_unit="ms", "us" or "ns".'
        )
    # Records that reach back before 1973 still end, or begin, far from zero.
    is_unix = low >= _UNIX_SECONDS[0] or max(-low, high) >= 5 * _UNIX_SECONDS[0]
    return unit if is_unix else None


def digit_format(numbers: pd.Index) -> str | None:
    """Return the format of which numbers such as 2024010108 are all valid dates."""
    low, high = (str(int(x)) for x in (numbers.min(), numbers.max()))
    if len(low) != len(high) or not re.fullmatch(r"(19|20)\d\d(\d\d){1,5}", high):
        return None
    if low < "19" or (len(high) > 8 and numbers.dtype.kind == "f"):
        return None
    form = _DIGIT_FORMATS[len(high) // 2 - 3]
    some = numbers[:: max(1, len(numbers) // 1000)].astype(int).astype(str)
    is_date = not pd.to_datetime(some, format=form, errors="coerce").hasnans
    return form if is_date or len(high) == 8 else None


def unit_from_origin(name: Any) -> str:
    """Return the unit of numbers that count from a given instant."""
    unit = unit_of(name) or ("D" if simplify(name) == "date" else "s")
    if UNIT_SECONDS[unit] > UNIT_SECONDS["W"]:
        raise ValueError(
            f"origin= cannot place {name!r}, whose {unit}s differ in length. Leave it "
            "out, or pass time_unit=."
        )
    return unit


def in_own_unit(width: Width, numbers: pd.Index, name: Any) -> tuple[Width, Any]:
    """Return a duration in the unit of the numbers, and where bins start.

    That unit is the one in the column's name, or else the second.
    """
    unit, high = unit_of(name), numbers.max()
    if unit is None and "date" in words_of(name):
        raise ValueError(
            f"The dates in {name!r} are numbers like {high}. For a spreadsheet's dates "
            'pass time_unit="D" and origin="1899-12-30"; or give bin_width as a number.'
        )
    seconds = UNIT_SECONDS[unit or "s"]
    if (width.unit == "months") != (
        seconds > UNIT_SECONDS["W"]
    ) or width.anchor is not None:
        raise ValueError(
            f"Bins of {width.spelling!r} need dates, but the times in {name!r} are "
            f"numbers like {high}. Give bin_width as a number, or pass time_unit= and "
            "origin=."
        )
    span = high - numbers.min()
    if (
        unit is None
        and span
        and (span < width.seconds / 4 or simplify(name) in _COUNTERS)
    ):
        warn(
            f"The numbers in the time column {name!r} were read as seconds, and span "
            f"only {span:g} of them. Pass time_unit= if they count something else, or "
            "give bin_width as a number."
        )
    amount = float(f"{width.seconds / seconds:.15g}")
    # Days, weeks and years are often counted from 1, and shorter units from 0.
    origin = math.floor(numbers.min()) if seconds >= 86400 else 0
    return Width(amount, None, width.spelling), origin
