"""Cut time into snapshots."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ..._utils._limits import check_network_size
from ._width import Width

# Rows are placed so many at a time, which spares the memory of a copy.
_BLOCK = 2**16


def round_origin(first: Any, width: Width) -> Any:
    """Return where bins start by default: a round time, if the width has a unit."""
    if not isinstance(first, pd.Timestamp):
        return first if width.unit is None else 0
    midnight = first.tz_localize(None).normalize()
    if width.unit == "months":
        back = (first.month - 1 - (width.anchor or 0)) % math.gcd(width.amount, 12)
        midnight = midnight.replace(day=1) - pd.DateOffset(months=back)
    elif width.anchor is not None:
        midnight -= pd.Timedelta(days=(first.weekday() - width.anchor) % 7)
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
    low, high = (x / width.seconds for x in bounds)
    check_network_size(int(min(high - low, 1e18)) + 1, max(n_nodes, 2))
    steps = np.arange(math.floor(low) - 1, math.floor(high) + 3)
    if not is_date:
        edges = pd.Index(_number_edges(origin, steps, width.seconds))
    elif width.unit == "seconds":
        step = pd.Timedelta(seconds=width.amount)
        # Before pandas 3 a step is in nanoseconds, of which 292 years are too many.
        is_long = width.amount * np.abs(steps).max() >= 2**62 / 1e9
        edges = origin + pd.TimedeltaIndex(
            steps * (step.as_unit("us") if is_long else step)
        )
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
    if (origin - pd.Timedelta(seconds=1)).day != origin.day:
        wall = wall.normalize()  # Where the clocks skip midnight, a day starts later.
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
        bins, first = (
            np.empty(len(values), dtype=np.int32),
            bounds[0] + (side == "left"),
        )
        for k in range(0, len(values), _BLOCK):
            found = (values[k : k + _BLOCK] - first) // steps[0]
            bins[k : k + _BLOCK] = found.clip(-1, len(steps))
        return bins
    return np.searchsorted(bounds, values, side=side) - 1  # type: ignore[call-overload]
