"""Choose a bin width from the rows: the rule of ``bin_width="auto"``."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ._bins import bin_edges, round_origin
from ._width import MONTHS, Width, parse_width

_MOST_SNAPSHOTS, _FEWEST_SNAPSHOTS = 120, 3
# Where no width connects the snapshots, so many are kept for changes to show in.
_FEWEST_THIN = 10
_DURATIONS = (
    *("1ms", "100ms", "1s", "10s", "1min", "5min", "15min", "1h"),
    *("1 day", "1 week", "1 month", "1 year", "10 years", "100 years"),
)
_SECONDS = (60, 300, 900, 3600, 86400, 7 * 86400, 28 * 86400, 364 * 86400)


class Contacts(NamedTuple):
    """Each row's two nodes, or its node and its site, and whether it counts."""

    first: np.ndarray
    second: np.ndarray
    is_edge: np.ndarray
    is_pairs: bool

    def take(self, rows: np.ndarray) -> "Contacts":
        """Return some of the rows."""
        return Contacts(
            self.first[rows], self.second[rows], self.is_edge[rows], self.is_pairs
        )

    def are_connected(self, rows: Any) -> bool:
        """Tell whether the n nodes of some rows have ln(n) partners each on average.

        That is the density from which a random graph hangs together.
        """
        a, b, *_ = self.take(np.asarray(rows) & self.is_edge)
        if self.is_pairs:
            pairs = np.minimum(a, b).astype(np.int64) << 32 | np.maximum(a, b)
            n_nodes, n_ends = len(pd.unique(np.append(a, b))), 2 * len(pd.unique(pairs))
        else:
            sizes = np.unique(pd.unique(b << 32 | a) >> 32, return_counts=True)[1]
            n_nodes, n_ends = len(pd.unique(a)), int(sizes @ (sizes - 1))
        return n_nodes > 0 and n_ends >= n_nodes * math.log(n_nodes)


def choose_width(
    times: pd.Index, ends: pd.Index | None, contacts: Contacts | None, step: Any = None
) -> Width | None:
    """Return the narrowest round width whose snapshots are few and well connected.

    None says that the times already are snapshots, at uneven steps. Without
    ``contacts``, only the number of snapshots counts. No width is finer than
    ``step``, by default the least between two times.
    """
    every = times if ends is None else times.append(ends)
    first, last = every.min(), every.max()
    if first == last:
        return None if ends is None else parse_width("1 day" if _dated(times) else 1)
    # Rows spread evenly through the table stand for all of them.
    some = every[:: max(1, len(every) // 100_000)].sort_values()
    distinct = some.unique()
    few = len(distinct) <= _MOST_SNAPSHOTS and every.isin(distinct).all()
    typical = some[(np.linspace(0.1, 0.9, 5) * len(some)).astype(int)]
    if few and contacts is not None:
        even = _even_step(distinct)
        if (even is not None and not _dated(times)) or _mostly(
            [contacts.are_connected(times == time) for time in typical]
        ):
            return even
    if step is None:
        step = (
            (distinct[1:] - distinct[:-1]).min() if len(distinct) > 1 else last - first
        )
    chosen = None
    for width in _round_widths(some, last - first, step):
        span = (last - first).total_seconds() if _dated(times) else last - first
        if span / width.seconds >= _MOST_SNAPSHOTS:
            continue
        edges = bin_edges(round_origin(first, width), first, last, width, 1)
        filled = np.count_nonzero(np.diff(some.searchsorted(edges)))
        if chosen is not None and filled < _FEWEST_SNAPSHOTS:
            break
        if chosen is None or filled >= _FEWEST_THIN:
            chosen = width
        if contacts is None or _mostly(
            [
                contacts.are_connected((times >= edges[k - 1]) & (times < edges[k]))
                for k in edges.searchsorted(typical, "right")
            ]
        ):
            return width
    return chosen


def whole_step(times: pd.Index) -> Any:
    """Return 1 for whole numbers, a day for dates without an hour, and else None."""
    if _dated(times):
        return pd.Timedelta(days=1) if (times == times.normalize()).all() else None
    return 1 if times.dtype.kind in "iu" else None


def suggest_width(times: pd.Index) -> str:
    """Return, as code, the narrowest round width that gives few enough snapshots."""
    width = choose_width(times, times, None)
    return "1" if width is None else repr(width.spelling)


def _dated(times: pd.Index) -> bool:
    return isinstance(times, pd.DatetimeIndex)


def _mostly(verdicts: list[bool]) -> bool:
    return 2 * sum(verdicts) > len(verdicts)


def _even_step(distinct: pd.Index) -> Width | None:
    """Return the width that makes each time a snapshot, with none empty."""
    if _dated(distinct):
        widths = list(map(parse_width, _DURATIONS))
    else:
        widths = [parse_width(np.diff(distinct).min())]
    first, last = distinct[0], distinct[-1]
    span = (last - first).total_seconds() if _dated(distinct) else last - first
    for width in widths:
        if round(span / width.seconds) == len(distinct) - 1:
            edges = bin_edges(round_origin(first, width), first, last, width, 1)
            if np.array_equal(distinct.searchsorted(edges), range(len(distinct) + 1)):
                return width
    return None


def _round_widths(some: pd.Index, span: Any, step: Any) -> Iterator[Width]:
    """Yield round widths in rising order, none finer than the times are."""
    if _dated(some):
        for text in _DURATIONS:
            width = parse_width(text + _season(some) * (text == "1 year"))
            # A day may last 23 hours, and a month 28 days.
            if width.seconds * 1.1 >= step.total_seconds() or "years" in text:
                yield width
        return
    if 7200 <= span < _MOST_SNAPSHOTS * _SECONDS[-1]:
        sizes: list[Any] = list(_SECONDS)
    else:
        lowest = math.floor(math.log10(span / _MOST_SNAPSHOTS))
        sizes = [
            k * 10**power for power in range(lowest, lowest + 4) for k in (1, 2, 5)
        ]
    yield from (parse_width(size) for size in sizes if size >= min(step, sizes[-1]))


def _season(dates: pd.DatetimeIndex) -> str:
    """Return where years start if January would cut a season and a quiet month not."""
    rows = np.bincount(dates.month - 1, minlength=12)
    quiet = rows < rows.mean() / 10
    # A season that ends by December or starts after it is whole in a calendar year.
    if not quiet.any() or min(rows[0], rows[11]) == rows.min():
        return ""
    return f" from {MONTHS[11 - int(rows[::-1].argmin())]}"
