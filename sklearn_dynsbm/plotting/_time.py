"""The axis of time, on which snapshots have their true width and lulls are folded."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._io import parse_width
from .._network import DynamicNetwork, stack_of
from .._network._axes import usual_step
from . import _style
from ._ticks import name_ticks, spaced

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A stretch without edges is folded if it lasts this many snapshots, and this share of
# the time that stays in view.
_LEAST_SNAPSHOTS, _LEAST_SHARE = 2.9, 0.02
# The share of the axis that a break takes, and that all of them may take.
_BREAK, _ALL_BREAKS = 0.015, 0.12
# Months and the days of a clock change differ from their mean length by less.
_CALENDAR_SLACK = 1.1
BREAK_NOTE = "// marks a stretch without edges"


class Timeline:
    """Where a network's snapshots lie on an axis.

    Folding is a scale of the axis, so its data coordinates remain times.

    Attributes
    ----------
    starts, ends : ndarray of shape (T,)
        The limits of each snapshot.
    folds : ndarray of shape (n_folds, 2)
        The limits of each folded stretch.
    shown : ndarray
        The snapshots outside those stretches.
    """

    def __init__(self, net: DynamicNetwork, fold: bool = True) -> None:
        self.times, self._names = net.times, net.snapshot_names
        self.starts, width = as_coordinates(net.times), _width(net)
        following = np.append(self.starts[1:], np.inf)
        touching = following - self.starts <= _CALENDAR_SLACK * width
        self.ends = np.where(touching, following, self.starts + width)
        self.limits = np.array([self.starts[0], self.ends[-1]])
        self.busy = stack_of(net).sizes() > 0
        self.folds = self._find_folds(width) if fold else np.empty((0, 2))
        inside = self.folds.ravel().searchsorted(self.starts, "right") % 2
        self.shown = np.flatnonzero(inside == 0)

        self._knots = np.concatenate(
            [self.limits[:1], self.folds.flat, self.limits[1:]]
        )
        lengths = np.diff(self._knots)
        share = min(_BREAK, _ALL_BREAKS / max(len(self.folds), 1))
        lengths[1::2] = share * lengths[::2].sum()
        self._shifts = np.append(0, lengths.cumsum()) - (self._knots - self._knots[0])

    def place(self, x: np.ndarray) -> np.ndarray:
        """Return where times lie once the axis is folded."""
        return x + np.interp(x, self._knots, self._shifts)

    def unplace(self, x: np.ndarray) -> np.ndarray:
        """Return the times at places on the folded axis."""
        return x - np.interp(x, self._knots + self._shifts, self._shifts)

    def _find_folds(self, width: float) -> np.ndarray:
        starts = np.append(self.limits[0], self.ends[self.busy])
        ends = np.append(self.starts[self.busy], self.limits[1])
        order = np.argsort(starts - ends)
        lengths = (ends - starts)[order]
        rest = np.ptp(self.limits) - lengths.cumsum()
        long = lengths >= np.maximum(_LEAST_SNAPSHOTS * width, _LEAST_SHARE * rest)
        n_folds = np.flatnonzero(long & self.busy.any()).max(initial=-1) + 1
        return np.column_stack([starts, ends])[np.sort(order[:n_folds])]

    def share(self, x: np.ndarray) -> np.ndarray:
        """Return how far along the axis some coordinates are, from 0 to 1."""
        left, right = self.place(self.limits)
        return (self.place(x) - left) / (right - left)

    def at_share(self, share: np.ndarray) -> np.ndarray:
        """Return the coordinates that lie so far along the axis."""
        left, right = self.place(self.limits)
        return self.unplace(left + share * (right - left))

    def columns(self, most: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Cut the axis into columns: the snapshots themselves, if they are few.

        Returns the edges, and each column's first snapshot and the one after its last.
        """
        edges = np.union1d(self.starts, self.ends)
        if len(self.shown) > most:
            edges = self.at_share(np.linspace(0, 1, most + 1))
            edges = np.union1d(edges, self.folds)
        return edges, *self._overlapping(edges)

    def pixels(self, most: int) -> np.ndarray:
        """Return the snapshot in each of some columns of equal width; -1 for none."""
        places = self.share(np.append(self.starts, self.limits[1]))
        regular = np.allclose(places, np.linspace(0, 1, len(places)), 0, 0.1 / most)
        touching = np.array_equal(self.starts[1:], self.ends[:-1])
        if regular and touching and len(self.starts) <= most:
            return np.arange(len(self.starts))
        edges = self.at_share(np.linspace(0, 1, most + 1))
        first, after = self._overlapping(edges)
        return np.where(first < after, (first + after) // 2, -1)

    def _overlapping(self, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        first = self.ends.searchsorted(edges[:-1], "right")
        return first, self.starts.searchsorted(edges[1:])

    def names(self, snapshots: Any) -> list[str]:
        """Return short names of some snapshots, to be read in a row."""
        if self._names is not None:
            return [self._names[t] for t in snapshots]
        return time_names(self.times[snapshots])

    def describe(self, first: int, last: int) -> str:
        """Return the name of a snapshot, or of a run of them, on one line."""
        names = self.names(sorted({first, last}))
        if self._names is not None:
            return " to ".join(names)
        if first < last and "\n" in names[0]:
            # Hours are read up to the end of a period, but days and years inclusively.
            names = time_names(self._as_times([self.starts[first], self.ends[last]]))
        return " to ".join(" ".join(name.split("\n")[::-1]) for name in names)

    def locate(self, time: Any) -> slice:
        """Return the snapshot at a time or of a name, or those from start to end."""
        if isinstance(time, str) and time in (self._names or ()):
            time = self.times[(self._names or []).index(time)]
        if isinstance(time, tuple) and len(time) == 2:
            first, after = self.starts.searchsorted([self._read(x) for x in time])
        else:
            first = self.ends.searchsorted(self._read(time), "right")
            after = self.starts.searchsorted(self._read(time), "right")
        if first >= after:
            raise ValueError(
                f"No snapshot is at {time!r}. Choose among model.times_, which run "
                f"from {self.times[0]} to {self.times[-1]}."
            )
        return slice(int(first), int(after))

    def _read(self, time: Any) -> float:
        try:
            if not isinstance(self.times, pd.DatetimeIndex):
                return float(time)
            stamp = pd.Timestamp(time)
            stamp = stamp if stamp.tz else stamp.tz_localize(self.times.tz)
            return as_coordinates([stamp])[0]
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"{time!r} is not a time like those of the network, such as "
                f"{self.times[0]}."
            ) from error

    def _as_times(self, x: Any) -> pd.Index:
        if isinstance(self.times, pd.DatetimeIndex):
            x = _style.module("dates").num2date(x, self.times.tz)
        return pd.Index(x)

    def draw(self, ax: "Axes") -> None:
        """Make this the x axis."""
        ax.set_xlabel(f"Time ({BREAK_NOTE})" if len(self.folds) else "Time")
        if len(self.folds):
            ax.set_xscale("function", functions=(self.place, self.unplace))
            for start, end in self.folds:
                ax.axvspan(start, end, color="white", linewidth=0, zorder=2.2)
            mark_breaks(ax, self.unplace(self.place(self.folds).mean(axis=1)))
        ax.set_xlim(*self.limits)
        room = max(int(_style.inches(ax)[0] / 0.7), 3)
        if self._names is not None:
            at = (self.starts + self.ends)[self.shown] / 2
            least = max(map(len, self._names)) / 8 / room
            kept = spaced(self.share(at), least)
            name_ticks(ax.xaxis, at[kept], self.names(self.shown[kept]))
        elif len(self.folds):
            self._tick_between_folds(ax, room)
        elif isinstance(self.times, pd.DatetimeIndex):
            locator, dates = self._locator(room), _style.module("dates")
            ax.xaxis.set_major_locator(locator)
            ax.xaxis.set_major_formatter(
                dates.ConciseDateFormatter(locator, self.times.tz)
            )
        else:
            ax.xaxis.set_major_locator(self._locator(room))
            ax.ticklabel_format(axis="x", useOffset=False, scilimits=(-4, 7))

    def _locator(self, room: int) -> Any:
        if isinstance(self.times, pd.DatetimeIndex):
            dates = _style.module("dates")
            return dates.AutoDateLocator(
                self.times.tz, minticks=3, maxticks=max(room, 9)
            )
        whole = self.times.dtype.kind in "iu"
        return _style.module("ticker").MaxNLocator(
            room, integer=whole, steps=[1, 2, 5, 10]
        )

    def _tick_between_folds(self, ax: "Axes", room: int) -> None:
        """Tick round times or, if more stretches get a date so, each one's middle."""
        length = np.ptp(self.place(self.limits))
        rounds: list[float] = []
        middles: list[float] = []
        for start, end in self._knots.reshape(-1, 2):
            own = self.starts[(self.starts >= start) & (self.starts < end)]
            view = self._as_times([start, start + length])
            at = np.asarray(self._locator(room).tick_values(*view))
            rounds += at[(at >= start) & (at < end)].tolist() or own[:1].tolist()
            middles += own[len(own) // 2 :][:1].tolist()
        choices = [
            ticks[spaced(self.share(ticks), 0.9 / room)]
            for ticks in (np.array(rounds), np.array(middles))
        ]
        at = max(choices, key=lambda x: np.unique(np.digitize(x, self._knots)).size)
        name_ticks(ax.xaxis, at, time_names(self._as_times(at)), labelsize="small")


def _width(net: DynamicNetwork) -> float:
    """Return the width of the bins or, if there were none, the usual step."""
    times = net.times
    usual = (
        as_coordinates(times[:1] + usual_step(times))[0] - as_coordinates(times[:1])[0]
    )
    if net.bin_width is None:
        return usual
    seconds = parse_width(net.bin_width).seconds
    return seconds / 86400 if isinstance(times, pd.DatetimeIndex) else seconds


def mark_breaks(ax: "Axes", positions: np.ndarray) -> None:
    """Put // on the x axis."""
    for x in positions:
        style: Any = {"ha": "center", "va": "center", "zorder": 5, "in_layout": False}
        where = ax.get_xaxis_transform()
        ax.annotate("//", (x, 0), xycoords=where, annotation_clip=True, **style)


def as_coordinates(times: Any) -> np.ndarray:
    """Return times as positions on an axis."""
    index = pd.Index(times)
    if not isinstance(index, pd.DatetimeIndex):
        return index.to_numpy(dtype=float)
    return _style.module("dates").date2num(index.to_numpy(dtype="datetime64[us]"))


def time_names(times: pd.Index) -> list[str]:
    """Return times as short text, with a date under the hour only where it changes."""
    if not isinstance(times, pd.DatetimeIndex):
        return [f"{time:.10g}" for time in times]
    times = times.tz_localize(None).round("ms")
    days = times.strftime("%Y-%m-%d")
    if (times == times.normalize()).all():
        monthly = len(times) > 1 and (times.day == 1).all()
        return list(times.strftime("%Y-%m") if monthly else days)
    close = len(times) == 1 or np.diff(times).min() < pd.Timedelta(minutes=10)
    clock = times.strftime("%H:%M:%S" if close and np.any(times.second) else "%H:%M")
    return [
        hour if k and days[k] == days[k - 1] else f"{hour}\n{days[k]}"
        for k, hour in enumerate(clock)
    ]
