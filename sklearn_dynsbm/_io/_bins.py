"""Cut time into snapshots."""

import math
import re
from datetime import timedelta
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._utils._limits import check_network_size

_CALENDAR = {
    "D|d|days?": ("days", 1),
    "W|w|weeks?": ("days", 7),
    "M|MS|ME|mo|months?": ("months", 1),
    "Q|QS|QE|quarters?": ("months", 3),
    "Y|YS|YE|y|years?": ("months", 12),
}
_ROUND_WIDTHS = ("1min", "5min", "15min", "1h", "4h", "1D", "7D", "28D", "364D")
_ROUND_SECONDS = (60, 300, 900, 3600, 14400, 86400, 604800, 2419200, 31449600)


class Width(NamedTuple):
    """A bin's width: a plain number, or so many seconds, days or months."""

    amount: Any
    unit: str | None

    @property
    def seconds(self) -> Any:
        """The width on a clock that never changes; months count 28 days."""
        amount = self.amount * {"days": 86400, "months": 28 * 86400}.get(
            self.unit or "", 1
        )
        return int(amount) if amount == int(amount) else amount


def parse_width(width: Any) -> Width:
    """Read ``bin_width``. Days and longer follow the calendar."""
    result = None
    if isinstance(width, pd.DateOffset):
        plain = type(width) is pd.DateOffset and len(width.kwds) == 1
        unit, amount = next(iter(width.kwds.items())) if plain else (width.name, 1)
        width = f"{amount * width.n}{unit.partition('-')[0]}"
    if isinstance(width, Real) and not isinstance(width, bool | np.timedelta64):
        result = Width(width, None)
    elif isinstance(width, timedelta | np.timedelta64):
        result = Width(pd.Timedelta(width) / pd.Timedelta(seconds=1), "seconds")
    elif isinstance(width, str):
        result = _parse_text(width.strip())
    if result is None or not 0 < result.amount < np.inf:
        raise ValueError(
            'bin_width must be a positive number, or a duration such as "15min", "4h", '
            f'"1D" or "1 month"; got {width!r}.'
        )
    return result


def _parse_text(text: str) -> Width | None:
    for pattern, (unit, size) in _CALENDAR.items():
        if match := re.fullmatch(f"([0-9]*) *(?:{pattern})", text):
            return Width(int(match[1] or 1) * size, unit)
    try:
        if not re.search("[a-zA-Z:]", text):
            return Width(float(text), None)
        text = re.sub("H$", "h", text if text[0] in "0123456789.-" else f"1{text}")
        return Width(pd.Timedelta(text) / pd.Timedelta(seconds=1), "seconds")
    except (ValueError, OverflowError):
        return None


def round_origin(first: Any, width: Width) -> Any:
    """Return where bins start by default: a round time, if the width has a unit."""
    if not isinstance(first, pd.Timestamp):
        return first if width.unit is None else 0
    midnight = first.tz_localize(None).normalize()
    if width.unit == "months":
        month = first.month - (first.month - 1) % math.gcd(width.amount, 12)
        midnight = midnight.replace(month=month, day=1)
    return midnight.tz_localize(first.tz, ambiguous=True, nonexistent="shift_forward")


def bin_edges(
    origin: Any, first: Any, last: Any, width: Width, n_nodes: int
) -> pd.Index:
    """Return the edges of the bins, on a grid through ``origin``, that cover a span."""
    is_date = isinstance(origin, pd.Timestamp)
    if not is_date:
        origin, first, last = (np.asarray(x).item() for x in (origin, first, last))
    bounds = [
        (x - origin).total_seconds() if is_date else x - origin for x in (first, last)
    ]
    length = 2629746 * width.amount if width.unit == "months" else width.seconds
    low, high = (x / length for x in bounds)
    check_network_size(int(min(high - low, 1e18)) + 1, max(n_nodes, 2))
    steps = np.arange(math.floor(low) - 1, math.floor(high) + 3)
    if not is_date:
        edges = pd.Index(_number_edges(origin, steps, width.seconds))
    elif width.unit == "seconds":
        edges = origin + pd.TimedeltaIndex(steps * pd.Timedelta(seconds=width.amount))
    else:
        edges = _calendar_edges(origin, steps * width.amount, width.unit == "months")
    inside = slice(
        edges.searchsorted(first, "right") - 1, edges.searchsorted(last, "right") + 1
    )
    edges = edges[inside]
    if len(edges) < 2 or not edges.is_unique:
        raise ValueError("bin_width is too small for the precision of these times.")
    return edges


def _number_edges(origin: Any, steps: np.ndarray, width: Any) -> np.ndarray:
    if (
        isinstance(origin, int)
        and isinstance(width, int)
        and abs(origin) + 3 * width < 2**62
    ):
        return origin + steps * width
    edges = origin + steps * float(width)
    # Three steps of 0.1 must reach the time 0.3, not pass it.
    digits = 14 - math.ceil(math.log10(np.abs(edges).max()))
    return edges.round(digits) if 0 < digits < 23 else edges


def _calendar_edges(origin: pd.Timestamp, steps: np.ndarray, months: bool) -> pd.Index:
    wall = origin.tz_localize(None)
    if months:
        edges = pd.DatetimeIndex([wall + pd.DateOffset(months=int(k)) for k in steps])
    else:
        edges = wall + pd.TimedeltaIndex(steps.astype("timedelta64[D]"))
    early = np.ones(len(edges), dtype=bool)
    return edges.tz_localize(origin.tz, ambiguous=early, nonexistent="shift_forward")


def locate_bins(edges: pd.Index, times: pd.Index, side: str = "right") -> np.ndarray:
    """Return the bin of each time; with side "left", of the instant just before it."""
    if isinstance(edges, pd.DatetimeIndex):
        if (edges.as_unit(times.unit) != edges).any():
            times = times.as_unit(edges.unit)
        bounds, values = edges.as_unit(times.unit).asi8, times.asi8
    else:
        bounds, values = edges.to_numpy(), times.to_numpy()
    steps = np.diff(bounds)
    if bounds.dtype.kind == values.dtype.kind == "i" and steps.min() == steps.max():
        bins = values - (bounds[0] + (side == "left"))
        return np.floor_divide(bins, steps[0], out=bins)
    return np.searchsorted(bounds, values, side=side) - 1  # type: ignore[call-overload]


def suggest_width(times: pd.Index, n_snapshots: int = 200) -> str:
    """Return, as code, a round width that gives at most so many snapshots."""
    span = times[-1] - times[0]
    is_date = isinstance(span, pd.Timedelta)
    least = (span.total_seconds() if is_date else span) / n_snapshots
    position = min(int(np.searchsorted(_ROUND_SECONDS, least)), len(_ROUND_SECONDS) - 1)
    if is_date:
        return f'"{_ROUND_WIDTHS[position]}"'
    if 30 < least < _ROUND_SECONDS[-1]:
        return str(_ROUND_SECONDS[position])
    return f"{10 ** math.ceil(math.log10(least)):g}"
