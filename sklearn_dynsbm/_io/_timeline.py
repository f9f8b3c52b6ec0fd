"""Put the rows of a table into snapshots."""

from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._utils._limits import check_dense_size
from .._utils._validation import warn
from . import _bins
from ._auto import Judge, choose_width
from ._table import Table
from ._times import TimeOptions, from_unix, read_times
from ._width import parse_width

# Numbers in this range, cut by a duration, are Unix seconds: the years 1973 to 5138.
_UNIX_SECONDS = (1e8, 1e11)


class Timeline:
    """The times of a table's rows, and the window and the width that cut them."""

    def __init__(
        self, table: Table, options: TimeOptions, bin_width: Any, start: Any, end: Any
    ) -> None:
        self.is_auto = isinstance(bin_width, str) and bin_width == "auto"
        self.width = (
            None if bin_width is None or self.is_auto else parse_width(bin_width)
        )
        self._options = options
        self._unit = options.time_unit
        if "time" not in table.columns:
            if any(value is not None for value in (self.width, start, end)):
                raise ValueError("There is no time column to cut. Name it with time=.")
            self.times = pd.Index(
                np.zeros(len(next(iter(table.columns.values()))), int)
            )
        else:
            self.times, mixed_offsets = read_times(table, "time", options)
            self._settle_kind(mixed_offsets, start, end)
        self.start, self.end = (
            self._read_bound("start", start),
            self._read_bound("end", end),
        )
        self.ends = None
        if "time_end" in table.columns:
            if bin_width is None:
                raise ValueError(
                    "Rows with a start and an end need a bin_width. To use their start "
                    "alone, pass time_end=False."
                )
            self.ends = self.read_alike(table, "time_end")
            if (early := np.asarray(self.ends < self.times)).any():
                table.fail("time_end", early, "is before the row's start. Correct it.")

    @property
    def _is_dates(self) -> bool:
        return isinstance(self.times, pd.DatetimeIndex)

    def _settle_kind(self, mixed_offsets: bool, start: Any, end: Any) -> None:
        """Turn numbers into dates where the other arguments ask for dates."""
        unit = self.width and self.width.unit
        if self._is_dates:
            if self.width is not None and unit is None:
                raise ValueError(
                    'The times are dates, so bin_width needs a unit, as in "15min".'
                )
            if mixed_offsets and unit in ("days", "months"):
                warn(
                    "The times have several offsets, so days are cut at midnight UTC. "
                    "Pass tz= for local days."
                )
            return
        low, high = self.times.min(), self.times.max()
        dated = any(not isinstance(x, Real | None) for x in (start, end))
        is_unix = low >= _UNIX_SECONDS[0] or max(-low, high) >= 5 * _UNIX_SECONDS[0]
        if not (unit or dated or self.is_auto or self._options.tz is not None):
            return
        if high >= _UNIX_SECONDS[1]:
            raise ValueError(
                f'The time {high} is too large for Unix seconds. Pass time_unit="ms", '
                '"us" or "ns".'
            )
        if low >= 1900_01_01 and high <= 2100_12_31:
            raise ValueError(
                f"The time {high} may be a date or a number of seconds. Pass "
                'time_format="%Y%m%d" or time_unit="s".'
            )
        if is_unix or dated or self._options.tz is not None:
            self._unit = "s"
            self.times = from_unix(self.times, "s", self._options.tz)
        elif unit == "months":
            raise ValueError(
                f"Calendar months need dates, but the times are numbers like {high}. "
                "Give bin_width as a number, or time_unit= if they count from 1970."
            )

    def read_alike(self, table: Table, role: str, formatted: bool = True) -> pd.Index:
        """Read another column of times, which must be of the same kind."""
        zone = self.times.tz if self._is_dates else None
        options = self._options._replace(time_unit=self._unit, tz=zone)
        if not formatted:
            options = options._replace(time_format=None)
        values = read_times(table, role, options).values
        if isinstance(values, pd.DatetimeIndex) != self._is_dates or (
            self._is_dates and values.tz is not None and zone is None
        ):
            problem = (
                f"is not written like the time {self.times[0]}. Use numbers for both, "
                "or dates, both with a time zone or both without."
            )
            table.fail(role, np.arange(len(values)) == 0, problem)
        return values

    def _read_bound(self, name: str, value: Any) -> Any:
        if value is None:
            return None
        table = Table({name: pd.Series([value])}, lambda _: "In the arguments")
        return self.read_alike(table, name, formatted=False)[0]

    def rows_inside(self) -> np.ndarray | None:
        """Return the mask of the rows in the window; None if all are."""
        inside = np.ones(len(self.times), dtype=bool)
        if self.start is not None:
            inside &= self.times >= self.start
            if self.ends is not None:
                inside |= self.ends > self.start
        if self.end is not None:
            inside &= self.times < self.end
        if self.start is not None and self.end is not None and self.end <= self.start:
            raise ValueError(
                f"end, {self.end}, must be later than start, {self.start}."
            )
        if not inside.any():
            raise ValueError(
                f"No row lies between start and end: the times run from "
                f"{self.times.min()} to {self.times.max()}. Widen the window."
            )
        return None if inside.all() else inside

    def settle_width(self, inside: np.ndarray | None, is_connected: Judge) -> None:
        """Choose the width, if that was left to the data."""
        if self.is_auto:
            rows = slice(None) if inside is None else inside
            ends = None if self.ends is None else self.ends[rows]
            self.width = choose_width(self.times[rows], ends, is_connected)

    def cut(self, inside: np.ndarray | None, n_nodes: int, origin: Any) -> "Snapshots":
        """Place the rows in snapshots; bins lie on a grid through ``origin``."""
        times, ends = self.times, self.ends
        if inside is not None:
            times, ends = times[inside], None if ends is None else ends[inside]
        if self.width is None:
            codes, distinct = pd.factorize(times, sort=True)
            return Snapshots(distinct, None, codes, None)
        first = times.min() if self.start is None else self.start
        last = times.max() if ends is None else max(times.max(), ends.max())
        last = last if self.end is None else self.end
        origin = self._read_bound("origin", origin) if self.start is None else first
        if origin is None:
            origin = _bins.round_origin(first, self.width)
        edges = _bins.bin_edges(origin, first, last, self.width, n_nodes)
        # An end is exclusive: a bin that starts on it is not needed.
        if edges[-2] == last and last > times.max() and len(edges) > 2:
            edges = edges[:-1]
        snapshot = _bins.locate_bins(edges, times)
        if ends is None:
            return Snapshots(edges[:-1], edges, snapshot, None)
        snapshot = np.maximum(snapshot, 0)
        final = np.clip(
            _bins.locate_bins(edges, ends, "left"), snapshot, len(edges) - 2
        )
        lengths = final - snapshot + 1
        remedy = "Use a wider bin_width."
        check_dense_size(
            (int(lengths.sum()), 12), "The rows, once in each bin,", remedy
        )
        rows = np.repeat(np.arange(len(lengths)), lengths)
        offset = np.arange(len(rows)) - (lengths.cumsum() - lengths)[rows]
        return Snapshots(edges[:-1], edges, snapshot[rows] + offset, rows)


class Snapshots(NamedTuple):
    """The snapshots' times, their bins' edges if binned, and where each row goes."""

    times: pd.Index
    edges: pd.Index | None
    snapshot: np.ndarray
    # The row behind each item of ``snapshot``, if rows are repeated over bins.
    rows: np.ndarray | None
