"""Times that look like others: 2020.10 is no decimal, and 12:30 may be no hour."""

import re
from datetime import date

import pandas as pd

from ..._utils._validation import warn
from ..formats._cells import CLOCK, DOTTED
from ..schema._names import unit_of
from ..schema._table import Table

_MINUTES = re.compile(r"(\d{1,9}):([0-5]\d(?:[.,]\d+)?)", re.ASCII)
_SAYS_MINUTES = re.compile(
    r"(?i)(?<![a-z])(mm?|min[a-z]*)[:_ .]?(ss?|sec[a-z]*)(?![a-z])"
)
_SAYS_HOURS = re.compile(r"(?i)(?<![a-z])(hh?|hrs?|hours?)(mm|(?![a-z]))")
# A timetable's night runs on to about 30:00.
_LATEST_HOUR = 30


def clock_seconds(text: str) -> float:
    """Return the seconds since midnight of a text such as 08:30 or 3:15 pm."""
    hours, minutes, seconds, half = CLOCK.fullmatch(text).groups("")  # type: ignore[union-attr]
    hour = int(hours) % 12 + 12 * (half[0] in "pP") if half else int(hours)
    return 3600 * hour + 60 * int(minutes) + float(seconds.replace(",", ".") or 0)


def read_minutes(table: Table, role: str, texts: list[str]) -> list[float] | None:
    """Return the seconds of texts such as 45:10, if they are minutes and seconds."""
    name = str(table.names.get(role, ""))
    # An end or a duration is written as the time is, unless it says otherwise.
    said = [n for n in (name, str(table.names.get("time", ""))) if _says(n) is not None]
    is_minutes = _says(said[0]) if said else None
    found = [match for text in texts if (match := _MINUTES.fullmatch(text))]
    if is_minutes and not found and all(re.fullmatch(r"\d+:\d\d:00", t) for t in texts):
        warn(
            f"The column {name!r} holds {texts[-1]!r}, read with hours first. If a "
            "spreadsheet took minutes for hours, remove each last :00; if not, name "
            'the column "time (hh:mm:ss)".'
        )
    if not found or is_minutes is False:
        return None
    if not is_minutes and all(map(CLOCK.fullmatch, texts)):
        latest = max(found, key=lambda match: int(match[1]))
        if _LATEST_HOUR < int(latest[1]) < 60 and len(found) == len(texts):
            warn(
                f"The column {name!r} holds {latest[0]!r}, read as hours and minutes. "
                'Name it "time (mm:ss)" if they are minutes and seconds, or else '
                '"time (hh:mm)".'
            )
        return None
    seconds = {m[0]: 60 * int(m[1]) + float(m[2].replace(",", ".")) for m in found}
    # From the first hour on, players write 1:02:03.
    if not all(text in seconds or CLOCK.fullmatch(text) for text in texts):
        return None
    return [seconds[t] if t in seconds else clock_seconds(t) for t in texts]


def _says(name: str) -> bool | None:
    """Tell whether a name says minutes and seconds; None if it says neither."""
    if _SAYS_HOURS.search(name):
        return False
    return True if _SAYS_MINUTES.search(name) or unit_of(name) == "min" else None


def dotted_labels(table: Table, role: str) -> pd.Series | None:
    """Return times such as 2020.9 and 2020.10 as months, or else as labels."""
    column, name = table.columns[role], table.names.get(role, role)
    if not all(DOTTED.fullmatch(str(value).strip()) for value in column.iloc[:1000]):
        return None
    codes, values = table.distinct(role)
    found = [match for value in values if (match := DOTTED.fullmatch(str(value)))]
    parts = {int(match[2]) for match in found}
    if len(found) < len(values) or min(parts) >= 10:
        return None
    is_yearly = all(1800 <= int(match[1]) <= 2200 for match in found)
    is_monthly = is_yearly and max(parts) <= 12 and unit_of(name) != "W"
    # No program writes both .9 and .10 for decimals.
    if any(part % 10 == 0 for part in parts) and (is_yearly or {9, 10} <= parts):
        pairs = [(int(match[1]), int(match[2])) for match in found]
        if is_monthly:
            return pd.Series(
                pd.DatetimeIndex([date(*pair, 1) for pair in pairs])[codes]
            )
        order = [f"{a}.{b}" for a, b in sorted(set(pairs))]
        return pd.Series(
            pd.Categorical([f"{a}.{b}" for a, b in pairs], order, ordered=True)[codes]
        )
    if is_monthly and (
        unit_of(name) == "month" or (max(parts) > 10 and len(parts) > 2)
    ):
        warn(
            f"The times in {name!r}, such as {found[-1][0]}, were read as decimals. If "
            'they are years and months, pass time_format="%Y.%m", and check that '
            "October is written .10, which a spreadsheet shortens to January's .1."
        )
    return None
