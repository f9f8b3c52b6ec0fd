"""Put labels such as W1, 2020Q1 or the names of files in order, and give them times."""

import re
from collections.abc import Sequence
from contextlib import suppress

import pandas as pd

from ..._network._axes import natural_order

_QUARTERS = (
    re.compile(r"(?P<year>\d{4})[-_/ .]?Q(?P<part>[1-4])", re.I | re.ASCII),
    re.compile(r"Q(?P<part>[1-4])[-_/ .]?(?P<year>\d{4})", re.I | re.ASCII),
)
_WEEK = re.compile(r"(?P<year>\d{4})[-_ ]?W(?P<part>\d\d?)", re.I | re.ASCII)
_SEASON = re.compile(r"\D*(\d{4})[-–/_](\d\d|\d{4})\D*", re.ASCII)
# The numbers in a name that spell a month or a day.
_DATE = re.compile(
    r"((19|20)\d\d)(?:[-_.](\d\d)(?:[-_.](\d\d))?|(\d\d)(\d\d))", re.ASCII
)


def label_times(labels: Sequence[str]) -> pd.Index | None:
    """Return the time of each label, or None if their numbers do not order them."""
    if max(map(len, labels)) > 200:
        return None
    times = season_years(labels)
    if times is None:
        times = _as_dates(labels)
    if times is None:
        times = _as_numbers(labels)
    return times if times is not None and times.is_unique else None


def season_years(labels: Sequence[str]) -> pd.Index | None:
    """Return the first year of each label, if all are seasons such as 2018-19."""
    years = []
    for label in labels:
        match = _SEASON.fullmatch(label)
        if not match or not str(int(match[1]) + 1).endswith(match[2]):
            return None
        years.append(int(match[1]))
    # Alone, 2011-12 is December.
    return pd.Index(years) if len(set(years)) > 1 or years[0] % 100 > 11 else None


def _as_dates(labels: Sequence[str]) -> pd.Index | None:
    with suppress(ValueError):
        for pattern in (*_QUARTERS, _WEEK):
            found = [m for label in labels if (m := pattern.fullmatch(label))]
            if len(found) == len(labels):
                pairs = [(int(m["year"]), int(m["part"])) for m in found]
                if pattern is _WEEK:
                    return pd.Index(
                        [pd.Timestamp.fromisocalendar(*p, 1) for p in pairs]
                    )
                return pd.Index([pd.Timestamp(y, 3 * q - 2, 1) for y, q in pairs])
        found = [m for label in labels if (m := _DATE.search(label))]
        if len(found) == len(labels) and len({_DATE.sub("", s) for s in labels}) == 1:
            return pd.Index(
                [
                    pd.Timestamp(int(m[1]), int(m[3] or m[5]), int(m[4] or m[6] or 1))
                    for m in found
                ]
            )
    return None


def _as_numbers(labels: Sequence[str]) -> pd.Index | None:
    """Order labels that differ only in numbers; a lone such number is the time."""
    parts = [re.split("([0-9]{1,18})", label.casefold()) for label in labels]
    if len({tuple(each[::2]) for each in parts}) > 1 or len(parts[0]) == 1:
        return None
    numbers = pd.DataFrame([list(map(int, each[1::2])) for each in parts])
    varying = [k for k in numbers if numbers[k].nunique() > 1] or [numbers.shape[1] - 1]
    if len(varying) == 1:
        return pd.Index(numbers[varying[0]].to_numpy())
    years = [k for k in varying if numbers[k].between(1800, 2200).all()]
    # Before a year, two numbers may be a day and a month in either order.
    if years and varying.index(years[0]) > 1:
        return None
    keys = numbers[years[:1] + varying].astype(str).agg(" ".join, axis=1)
    if not keys.is_unique:
        return None
    return pd.Index(natural_order(pd.Index(keys)).argsort())
