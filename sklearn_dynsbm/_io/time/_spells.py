"""Rows that last: from a start to an end, for a duration, or until a removal."""

from datetime import timedelta

import numpy as np
import pandas as pd

from ..formats._cells import CLOCK, as_text
from ..schema._names import ADDS, REMOVALS, UNIT_SECONDS, unit_of
from ..schema._table import Table
from ..values._numbers import read_numbers
from ._lookalikes import clock_seconds, read_minutes
from ._time_parts import join_time
from ._timeline import Spells, Timeline, Window
from ._times import TimeOptions, as_durations, read_origin, unit_seconds
from ._width import parse_width

# Databases write "for ever" as a day in the year 9999.
_OPEN = (
    "(?i)[-+]?inf(inity)?|n/?a[nt]?|null|none|present|ongoing|open|[-.]"
    r"|9999-12-31.*|\d\d[-/.]\d\d[-/.]9999.*"
)


def read_timeline(
    table: Table, options: TimeOptions, window: Window
) -> tuple[Table, Timeline]:
    """Return the table with its time in one column, and when each row holds."""
    options = read_origin(options)
    table = join_time(join_time(table, "time", options), "time_end", options)
    lasting = next((r for r in ("time_end", "duration") if r in table.columns), None)
    if table.closed_ends and window.bin_width is None:
        window = window._replace(bin_width="auto")
    if lasting and window.bin_width is None:
        raise ValueError(
            "Rows that last need a bin_width. To use their start alone, pass "
            f"{lasting}=False."
        )
    if lasting == "time_end":
        table, early = _with_first_start(table)
    timeline = Timeline(table, options, window)
    if lasting == "time_end":
        timeline.spells = _spells_from_ends(table, timeline, early)
    elif lasting:
        timeline.spells = _spells_from_durations(table, timeline)
    return table, timeline


def _is_open(table: Table, role: str) -> np.ndarray:
    """Return the mask of the rows whose time is left empty, or says "for ever"."""
    codes, values = table.distinct(role, or_missing=True)
    if values.dtype.kind in "iuf":
        found = np.isinf(values.to_numpy(dtype=float))
    elif values.dtype.kind == "M":
        found = pd.DatetimeIndex(values).year == 9999
    else:
        found = pd.Series(values.map(str), dtype=object).str[:50].str.fullmatch(_OPEN)
    return np.append(np.asarray(found, dtype=bool), True)[codes]


def read_optional(table: Table, role: str, timeline: Timeline) -> pd.Series:
    """Return a column's times by row, without the rows that leave it open."""
    rows = np.flatnonzero(~_is_open(table, role))
    if not len(rows):
        return pd.Series(timeline.times[:0], index=rows)
    return pd.Series(timeline.read_alike(table.take(rows), role), index=rows)


def _with_first_start(table: Table) -> tuple[Table, np.ndarray]:
    """Put another row's time in place of each start of -Inf, and mark those rows."""
    column = table.columns["time"]
    codes, values = table.distinct("time")
    early = np.array(
        [str(value).lower() in ("-inf", "-infinity") for value in values.tolist()]
    )[codes]
    if early.any() and not early.all():
        column = column.mask(early, column.iloc[int(early.argmin())])
    return table.with_column("time", column), early


def _spells_from_ends(table: Table, timeline: Timeline, early: np.ndarray) -> Spells:
    """Return the rows' spells; those marked ``early`` were there from the first."""
    known, starts = read_optional(table, "time_end", timeline), timeline.times
    rows = np.arange(len(starts))
    rows[known.index] = len(starts) + np.arange(len(known))
    both = starts.append(pd.Index(known)) if len(known) else starts
    if early.any():
        starts = both[np.where(early, both.argmin(), np.arange(len(starts)))]
    ends, never = both[rows], rows < len(starts)
    if (wrong := np.asarray(ends < starts) & ~never).any():
        table.fail("time_end", wrong, "is before the row's start. Correct it.")
    return Spells(starts, ends, never)


def _spells_from_durations(table: Table, timeline: Timeline) -> Spells:
    """Return the rows' spells. A bare number has the unit of the times, or seconds."""
    never = _is_open(table, "duration")
    amounts, unit = np.zeros(len(table), dtype=np.int64), None
    if not never.all():
        read, unit = _read_durations(table.take(np.flatnonzero(~never)))
        amounts = amounts.astype(read.dtype)
        amounts[~never] = read
    if (amounts < 0).any():
        table.fail("duration", amounts < 0, "is negative. Correct it.")
    starts = timeline.times
    if timeline.is_dates:
        seconds = unit or unit_seconds(timeline.options.time_unit or "s")
        if amounts.max() * seconds > 500 * 31556952:
            table.fail("duration", amounts == amounts.max(), "is too long. Correct it.")
        return Spells(starts, starts + as_durations(amounts, seconds), never)
    if unit is not None:
        amounts = amounts * unit / UNIT_SECONDS[unit_of(timeline.name) or "s"]
    return Spells(starts, starts + amounts, never)


def _read_durations(table: Table) -> tuple[np.ndarray, float | None]:
    """Return the durations, and the seconds in their unit if they or their name say."""
    column = table.columns["duration"]
    if column.dtype.kind != "m" and not isinstance(column.iloc[0], timedelta):
        numbers = read_numbers(table, "duration", or_none=True)
        if numbers is not None:
            return numbers, UNIT_SECONDS.get(unit_of(table.names["duration"]) or "")
    codes, values = table.distinct("duration")
    lengths = read_minutes(table, "duration", list(map(str, values)))
    seconds = np.array(lengths or [_seconds(value) for value in values.tolist()])[codes]
    if np.isnan(seconds).any():
        problem = 'is not a duration. Write it as a number, as "90s" or as "00:01:30".'
        table.fail("duration", np.isnan(seconds), problem)
    return seconds, 1


def _seconds(value: object) -> float:
    if isinstance(value, timedelta):
        return value.total_seconds()
    text = str(value)[:100]
    if (clock := CLOCK.fullmatch(text)) and clock[3]:
        return clock_seconds(text)
    try:
        width = parse_width(text)
    except ValueError:
        return 0 if text.rstrip("smhinec ") == "0" else np.nan
    return width.seconds if width.unit else np.nan


def spells_from_actions(
    table: Table, timeline: Timeline, pair: np.ndarray
) -> tuple[Spells, np.ndarray]:
    """Return a spell for each row, and the mask of the rows whose spell is a tie.

    A tie lasts from an addition to the next removal, and one whose first row removes
    it was there from the first.
    """
    codes, values = table.distinct("action")
    words = [as_text(value).lower().replace("−", "-") for value in values]
    unknown = np.array([word not in ADDS | REMOVALS for word in words])[codes]
    if unknown.any():
        table.fail("action", unknown, 'neither adds nor removes. Write "+" or "-".')
    times = timeline.times
    rank = pd.factorize(times, sort=True)[0]
    order = np.lexsort((rank, pair))
    adds = np.array([word in ADDS for word in words])[codes][order]
    is_first = np.append(True, pair[order][1:] != pair[order][:-1])
    changes = is_first | (adds != np.roll(adds, 1))
    order, adds, is_first = order[changes], adds[changes], is_first[changes]
    is_last = np.append(is_first[1:], True)
    starts, ends = np.arange(len(times)), np.arange(len(times))
    ends[order[adds & ~is_last]] = np.roll(order, -1)[adds & ~is_last]
    older = order[is_first & ~adds & (rank[order] > 0)]
    starts[older] = rank.argmin()
    never, is_tie = np.zeros((2, len(times)), dtype=bool)
    never[order[adds & is_last]] = is_tie[order[adds]] = is_tie[older] = True
    return Spells(times[starts], times[ends], never), is_tie
