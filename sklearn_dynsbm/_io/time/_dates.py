"""Read dates that are written as text."""

import re
import warnings
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ..formats._cells import ISO, MONTH
from ..schema._table import Table

_NUMERIC_DATE = re.compile(
    r"(\d{1,2})[-/.] ?(\d{1,2})[-/.] ?(\d{4}|\d{2})(?!\d),?(.*)", re.ASCII
)
_SHORT_YEAR = re.compile(
    rf"^((?:[a-z]+,? )?(?:\d\d?[-/. ]*(?:{MONTH})[a-z]*[-/., ]*"
    rf"|(?:{MONTH})[a-z]*[-/. ]+\d\d?[-/, ]+))(\d\d)"
    rf"(?=$|[ T,]+\d\d?:\d\d(?!.* \d{{4}}))",
    re.IGNORECASE | re.ASCII,
)
# A date is whole if it starts with its year, or has a month's name and a year.
_WHOLE = re.compile(
    rf"\d{{4}}[-/.]\d{{1,2}}([-/.]\d|$)|\d{{8}}T|(?=.*({MONTH})).*\d{{4}}",
    re.IGNORECASE | re.ASCII,
)
# dateutil would read UTC+2 as POSIX does, two hours behind UTC.
_NAMED_OFFSET = re.compile(r" ?\(?(?:UTC?|GMT) ?([+-])(\d\d?):?(\d\d)?(?!\d)\)?", re.I)
_ZONE_NAME = re.compile(r"(?<=[+-]\d\d)(:?\d\d) ?(\([^()]*\)|\[[^][]*\]|[A-Z]{3,5})$")
_OFFSET = re.compile(
    r"(?::\d\d|T\d{4,6})(?:[.,]\d+)? ?(?:[AP]M ?)?(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)"
    r"(?: \d{4})?$"
)
_LONGEST = 100


def read_iso(column: pd.Series) -> tuple[pd.DatetimeIndex, bool] | None:
    """Read a column of plain ISO dates at once; return None if any is otherwise.

    The flag tells whether the dates came in several offsets from UTC.
    """
    first = column.iloc[0]
    if not (isinstance(first, str) and (match := ISO.fullmatch(first))):
        return None
    with suppress(ValueError, TypeError, Warning), warnings.catch_warnings():
        warnings.simplefilter("error")
        if getattr(column.dtype, "storage", None) == "pyarrow":
            dates, mixed = _read_with_arrow(column, match[4])
        else:
            pieces = ("%H:%M", ":%S", ".%f", "%z")
            clock = "".join(p for p, g in zip(pieces, match.groups(), strict=True) if g)
            form = f"%Y-%m-%d{match[1] or ''}{clock}"
            dates, mixed = pd.DatetimeIndex(pd.to_datetime(column, format=form)), False
            if column.isin(["now", "today"]).any():
                return None
        return None if dates.hasnans else (dates.rename(None), mixed)
    return None


def _read_with_arrow(column: pd.Series, offset: str | None) -> tuple[Any, bool]:
    import pyarrow

    kind = pyarrow.timestamp("us", "UTC" if offset else None)
    dates = pd.DatetimeIndex(pyarrow.array(column).cast(kind).to_pandas())
    if offset is None or not column.str.endswith(offset).all():
        return dates, offset is not None
    return dates.tz_convert(pd.Timestamp(column.iloc[0]).tz), False


def parse_dates(
    table: Table,
    role: str,
    codes: np.ndarray,
    texts: list[str],
    time_format: str | None,
    dayfirst: bool | None,
) -> tuple[pd.DatetimeIndex, bool]:
    """Read a column's distinct texts, and tell if they came in several offsets."""
    texts = [text if len(text) < _LONGEST else "" for text in texts]
    if time_format is None:
        texts = _year_first(table, role, codes, list(map(_tidy, texts)), dayfirst)
        # Anything less would be completed from today's date.
        texts = [text if _WHOLE.match(text) else "" for text in texts]
    offsets = [match and match[1] for match in map(_OFFSET.search, texts)]
    zoned = np.array([offset is not None for offset in offsets])
    written = np.array(list(map(bool, texts)))
    if zoned.any() and (written & ~zoned).any():
        problem = "has no offset from UTC, though other rows do. Write all alike."
        table.fail(role, (written & ~zoned)[codes], problem)
    tries = [(form, len(set(offsets)) > 1) for form in ("ISO8601", "mixed")]
    if time_format is not None:
        # Only a failure shows that the offsets in a format of the caller's differ.
        tries = [(time_format, False)] + [(time_format, True)] * (
            "%z" in time_format.lower()
        )
    for k, (form, mixed) in enumerate(tries, 1):
        try:
            with warnings.catch_warnings():
                # pandas drops a zone that it does not know, with a warning.
                warnings.simplefilter("error")
                dates = pd.to_datetime(texts, format=form, errors="coerce", utc=mixed)
        except (ValueError, OverflowError, Warning, re.error) as error:
            if k < len(tries):
                continue
            table.fail(role, codes == 0, f"or a later one cannot be read: {error}")
        if not dates.hasnans:
            return dates, mixed
    problem = (
        "is neither a number nor a whole date. Correct the row, or pass time_format, "
        'such as "%d/%m/%Y %H:%M".'
    )
    table.fail(role, dates.isna()[codes], problem)


def names_a_month(text: str) -> bool:
    """Tell whether a text holds a month's name beside a number, as dates do."""
    month = (
        rf"(?<![a-z])({MONTH})(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?(?![a-z])"
    )
    return bool(re.search(month, text, re.I) and re.search(r"\d", text))


def _full_year(digits: str) -> str:
    """Read two digits as a year from 1969 to 2068, as POSIX does."""
    return digits if len(digits) == 4 else ("19" if digits >= "69" else "20") + digits


def _tidy(text: str) -> str:
    """Write an offset as +hh:mm without the zone's name, and a year in full."""
    if "," in text:
        text = re.sub(r"(?<=:\d\d),(?=\d+$)", ".", text)
    text = _NAMED_OFFSET.sub(lambda m: f" {m[1]}{m[2]:0>2}:{m[3] or '00'}", text)
    text = _ZONE_NAME.sub(r"\1", text)
    return _SHORT_YEAR.sub(lambda m: m[1] + _full_year(m[2]), text)


def _year_first(
    table: Table, role: str, codes: np.ndarray, texts: list[str], dayfirst: bool | None
) -> list[str]:
    """Rewrite dates like 31/01/2024 in ISO order, which the whole column decides."""
    matches = list(map(_NUMERIC_DATE.fullmatch, texts))
    if not any(matches):
        return texts
    first, second, year = np.array(
        [[int(m[1]), int(m[2]), len(m[3])] if m else [0, 0, 4] for m in matches]
    ).T
    if dayfirst is None:
        # With a year of two digits, 24/01/05 may also start with its year.
        dayfirst = bool(((first > 12) & (year == 4)).any())
        doubtful = (first != second) | (year == 2)
        if not (dayfirst or (second > 12).any()) and doubtful.any():
            problem = (
                "is ambiguous: it may start with the day or the month. Pass "
                "dayfirst=True, dayfirst=False or a time_format."
            )
            table.fail(role, doubtful[codes], problem)
    impossible = (second if dayfirst else first) > 12
    if impossible.any():
        order = "day" if dayfirst else "month"
        problem = f"cannot start with the {order}, as the others do. Check dayfirst."
        table.fail(role, impossible[codes], problem)

    def rewrite(match: re.Match[str]) -> str:
        day, month = match.group(1, 2) if dayfirst else match.group(2, 1)
        return f"{_full_year(match[3])}-{month:0>2}-{day:0>2}{match[4]}"

    return [rewrite(m) if m else text for m, text in zip(matches, texts, strict=True)]
