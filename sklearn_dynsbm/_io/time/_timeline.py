"""Put the rows of a table into snapshots."""

from datetime import timedelta
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._utils._limits import check_dense_size
from ..._utils._validation import warn
from ..formats._cells import CLOCK, is_date
from ..schema._table import Table
from ._auto import Contacts, choose_width, whole_step
from ._bins import bin_edges, locate_bins, round_origin
from ._times import TimeOptions, count_from, read_times
from ._units import digit_format, in_own_unit, unit_from_origin, unit_since_1970
from ._width import Width, parse_width


class Window(NamedTuple):
    """The caller's word on how time is cut."""

    bin_width: Any = None
    start: Any = None
    end: Any = None
    # For pipelines: a time at which a bin starts.
    grid: Any = None


class Spells(NamedTuple):
    """When each row starts and ends; one that never ends has its start for an end."""

    starts: pd.Index
    ends: pd.Index
    is_open: np.ndarray


class Snapshots(NamedTuple):
    """The snapshots' times, their bins' edges if binned, and where each row goes."""

    times: pd.Index
    edges: pd.Index | None
    snapshot: np.ndarray
    # The row behind each item of ``snapshot``, if rows are repeated over bins.
    rows: np.ndarray | None = None
    names: tuple[str, ...] | None = None


class Timeline:
    """The times of a table's rows, and the window and the width that cut them."""

    def __init__(self, table: Table, options: TimeOptions, window: Window) -> None:
        bin_width, start, end, self._given_grid = window
        self.is_auto = isinstance(bin_width, str) and bin_width == "auto"
        self.width = (
            None if bin_width is None or self.is_auto else parse_width(bin_width)
        )
        self.name = self._header = table.names.get("time", "time")
        self.options = options
        self.spells: Spells | None = None
        self.grid, self._closed = None, table.closed_ends
        self._labels, self._listed = table.snapshots, table.snapshots is not None
        if "time" not in table.columns:
            if any(value is not None for value in (self.width, start, end)):
                raise ValueError("There is no time column to cut. Name it with time=.")
            self.times = pd.Index(np.zeros(len(table), dtype=np.int64))
        else:
            self._read(table, any(map(_is_dated, (start, end))))
        self._span = pd.Index(
            [self._read_bound("time", time) for time in table.span or ()]
        )
        self.start = self._read_bound("start", start)
        self.end = self._read_bound("end", end)

    @property
    def is_dates(self) -> bool:
        """Whether the times are dates, and not numbers."""
        return isinstance(self.times, pd.DatetimeIndex)

    def _read(self, table: Table, has_dated_bound: bool) -> None:
        """Read the times, and make dates of numbers where the arguments ask for it."""
        options, unit = self.options, self.width and self.width.unit
        if options.origin is not None and options.time_unit is None:
            options = options._replace(time_unit=unit_from_origin(self.name))
        read = read_times(table, "time", options)
        self.times, self.options = read.values, options
        if options.origin is not None and not read.is_counted:
            raise ValueError(
                f"An origin is for times that are numbers, and those in {self.name!r} "
                "are not. To say where bins begin, pass start=."
            )
        if read.in_seconds:
            self.name = "seconds"
        if read.labels is not None:
            self._labels = read.labels
            if unit and not self.is_dates:
                raise ValueError(
                    f"The times in {self.name!r} are labels, which a duration cannot "
                    "cut. Give bin_width as a number, or leave it out."
                )
        elif self.is_dates:
            if read.mixed_offsets and unit in ("days", "months"):
                warn(
                    "The times have several offsets, so days are cut at midnight UTC. "
                    "Pass tz= for local days."
                )
        elif unit or self.is_auto or has_dated_bound or options.tz is not None:
            name = self.name
            since = None if read.in_seconds else unit_since_1970(self.times, name)
            if since or has_dated_bound or options.tz is not None:
                self.options = options._replace(time_unit=since or "s")
                self.times = count_from(self.times, self.options)
            elif self.width is not None:
                self.width, self.grid = in_own_unit(self.width, self.times, name)
        elif (
            self.width and self.width.amount > 1 and (form := digit_format(self.times))
        ):
            warn(
                f"The times in {self.name!r} look like dates but were binned as "
                f'numbers. Pass time_format="{form}" and a duration as bin_width.'
            )
        if self.is_dates and self.width is not None and not unit:
            raise ValueError(
                'The times are dates, so bin_width needs a unit, as in "15min".'
            )
        if self._listed and self._labels is not None:
            listed = Table({"time": self._labels.index.to_series()}, lambda _: "A name")
            self._labels = self._labels.set_axis(self.read_alike(listed, "time"))

    def read_alike(self, table: Table, role: str, formatted: bool = True) -> pd.Index:
        """Read another column of times, which must be of the same kind."""
        zone = self.times.tz if self.is_dates else None
        options = self.options._replace(tz=zone)
        if not formatted:
            options = options._replace(time_format=None, time_order=None)
        if self._labels is not None:
            by_label = pd.Series(self._labels.index, index=self._labels.to_numpy())
            if (column := table.columns[role]).isin(by_label.index).all():
                return pd.Index(by_label[column.tolist()])
        read = read_times(table, role, options)
        values = read.values
        if (
            isinstance(values, pd.DatetimeIndex) != self.is_dates
            or (self.is_dates and values.tz is not None and zone is None)
            or (read.labels is not None and self._labels is None and not self.is_dates)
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
        column = {name: pd.Series([value])}
        table = Table(column, lambda _: "In the arguments", {"time": self._header})
        return self.read_alike(table, name, formatted=False)[0]

    def _read_grid(self) -> Any:
        if is_date(self._given_grid) and not self.is_dates and self.name != "seconds":
            raise ValueError(
                f"origin={self._given_grid!r} says where a bin starts, but the times "
                "are numbers. If they count from that date, pass it as time_origin= "
                "instead."
            )
        return self._read_bound("origin", self._given_grid)

    def rows_inside(self) -> np.ndarray | None:
        """Return the mask of the rows in the window; None if all are."""
        times = self.times if self.spells is None else self.spells.starts
        inside = np.ones(len(times), dtype=bool)
        if self.start is not None:
            inside &= times >= self.start
            if self.spells is not None:
                inside |= (self.spells.ends > self.start) | self.spells.is_open
                inside |= self._closed & (self.spells.ends == self.start)
        if self.end is not None:
            inside &= times < self.end
        if self.start is not None and self.end is not None and self.end <= self.start:
            raise ValueError(
                f"end, {self.end}, must be later than start, {self.start}."
            )
        if not inside.any():
            raise ValueError(
                f"No row lies between start and end: the times run from "
                f"{times.min()} to {times.max()}. Widen the window."
            )
        return None if inside.all() else inside

    def cut(
        self, inside: np.ndarray | None, n_nodes: int, contacts: Contacts
    ) -> Snapshots:
        """Place the rows that are inside the window in snapshots."""
        rows = slice(None) if inside is None else inside
        spells = self.spells and Spells(*(each[rows] for each in self.spells))
        times = self.times[rows] if spells is None else spells.starts
        if self.is_auto and (
            self._labels is None or spells is not None or self._listed
        ):
            self.width = self._choose_width(times, spells, contacts)
        if self.width is None:
            cut = self._cut_at_each_time(times, spells)
        else:
            cut = self._cut_in_bins(times, spells, n_nodes)
        if spells is None:
            return cut
        side = "right" if self._closed else "left"
        if cut.edges is None:
            final = cut.times.searchsorted(spells.ends, side) - 1
        else:
            final = locate_bins(cut.edges, spells.ends, side)
        first = np.maximum(cut.snapshot, 0)
        final = np.where(spells.is_open, len(cut.times), final)
        lengths = np.clip(final, first, len(cut.times) - 1) - first + 1
        what, remedy = "The rows, once in each bin,", "Use a wider bin_width."
        check_dense_size((int(lengths.sum()), 12), what, remedy)
        each = np.repeat(np.arange(len(lengths)), lengths)
        offset = np.arange(len(each)) - (lengths.cumsum() - lengths)[each]
        return cut._replace(snapshot=first[each] + offset, rows=each)

    def _choose_width(
        self, times: pd.Index, spells: Spells | None, contacts: Contacts
    ) -> Width | None:
        if spells is None:
            return choose_width(times, None, contacts)
        ends = spells.ends.append(self._span) if len(self._span) else spells.ends
        # A spell that includes its end holds at each whole number, or day, on the way.
        if self._closed and (spells.ends > spells.starts).any():
            return choose_width(times, ends, None, whole_step(times.append(ends)))
        return choose_width(times, ends, None)

    def _in_window(self, times: pd.Index) -> pd.Index:
        times = times if self.start is None else times[times >= self.start]
        return times if self.end is None else times[times < self.end]

    def _cut_at_each_time(self, times: pd.Index, spells: Spells | None) -> Snapshots:
        distinct = times.unique()
        if spells is not None:
            distinct = self._in_window(distinct.union(spells.ends.unique()))
            distinct = distinct if len(distinct) else pd.Index([self.start])
        if self._listed and self._labels is not None:
            distinct = distinct.union(self._in_window(self._labels.index))
        distinct = distinct.sort_values()
        names = None
        if self._labels is not None and distinct.isin(self._labels.index).all():
            names = tuple(self._labels.loc[distinct])
        return Snapshots(
            distinct, None, distinct.get_indexer(times).astype(np.int32), names=names
        )

    def _cut_in_bins(
        self, times: pd.Index, spells: Spells | None, n_nodes: int
    ) -> Snapshots:
        assert self.width is not None
        first, latest = times.min(), times.max()
        if self._listed and self._labels is not None:
            listed = self._in_window(self._labels.index)
            first, latest = min(first, listed.min()), max(latest, listed.max())
        if len(self._span) and len(covered := self._in_window(self._span)):
            first, latest = min(first, covered.min()), max(latest, covered.max())
        last = latest if spells is None else max(latest, spells.ends.max())
        first = first if self.start is None else self.start
        last = max(first, last) if self.end is None else self.end
        origin = first
        if self.start is None:
            origin = self._read_grid()
        if origin is None:
            origin = self.grid
        if origin is None:
            origin = round_origin(first, self.width)
        edges = bin_edges(origin, first, last, self.width, n_nodes)
        # An end is exclusive: a bin that starts on it is not needed.
        is_exclusive = self.end is not None or not self._closed
        if is_exclusive and edges[-2] == last and last > latest and len(edges) > 2:
            edges = edges[:-1]
        snapshot = locate_bins(edges, times)
        if spells is not None:
            snapshot = np.maximum(snapshot, 0)
        return Snapshots(edges[:-1], edges, snapshot.astype(np.int32, copy=False))


def _is_dated(bound: Any) -> bool:
    return not (
        isinstance(bound, Real | timedelta | None) or CLOCK.fullmatch(str(bound))
    )
