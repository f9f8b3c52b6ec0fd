"""Read ``bin_width``, in the many ways in which people write a duration."""

import re
from datetime import timedelta
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July", "August"),
    *("September", "October", "November", "December"),
)
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
# Case tells M, a month, from m, a minute, and MS from ms.
_CALENDAR = {
    "(?i:d|days?|daily)": ("days", 1),
    "(?i:w|wks?|weeks?|weekly)": ("days", 7),
    "M[SE]?|(?i:mos?|months?|monthly)": ("months", 1),
    "(?i:q[se]?|quarters?|quarterly)": ("months", 3),
    "(?i:y[se]?|yrs?|years?|yearly)": ("months", 12),
}
_ELAPSED = (
    r"((\d++\.?\d*+|\.\d++) *[a-zµ]++,? *)*+(\d+:\d\d:\d\d(\.\d+)?)?|P[\dT][\w.]+"
)


class Width(NamedTuple):
    """A bin's width: a plain number, or so many seconds, days or months."""

    amount: Any
    unit: str | None
    # The width as ``bin_width`` takes it again: a number or text.
    spelling: Any = None
    # The weekday or the month, from 0, on which bins start.
    anchor: int | None = None

    @property
    def seconds(self) -> Any:
        """The width on a clock that never changes, with months of mean length."""
        amount = self.amount * {"days": 86400, "months": 2629746}.get(
            self.unit or "", 1
        )
        return int(amount) if amount == int(amount) else amount


def parse_width(width: Any) -> Width:
    """Read ``bin_width``. Days and longer follow the calendar."""
    result, given = None, width
    if type(width) is pd.DateOffset and len(width.kwds) == 1:
        unit, amount = next(iter(width.kwds.items()))
        width = f"{amount * width.n} {unit}" if unit.endswith("s") else None
    elif isinstance(width, pd.offsets.BaseOffset):
        width = width.freqstr
    elif isinstance(width, timedelta | np.timedelta64):
        seconds = pd.Timedelta(width) / pd.Timedelta(seconds=1)
        width = f"{seconds:.9f}".rstrip("0").rstrip(".") + "s"
    if isinstance(width, Real) and not isinstance(width, bool):
        number = int(width) if isinstance(width, int | np.integer) else float(width)
        result = Width(number, None, number)
    elif isinstance(width, str):
        result = _parse_text(width.strip())
    if result is None or not 0 < result.amount < np.inf:
        raise ValueError(
            'bin_width must be "auto", a positive number, or a duration such as '
            f'"15min", "1.5h", "1D" or "1 month"; got {given!r}.'
        )
    return result


def _parse_text(text: str) -> Width | None:
    for pattern, (unit, size) in _CALENDAR.items():
        whole = rf"([0-9]{{0,9}}) *({pattern})(?:(-| from )([a-zA-Z]{{3,9}}))?"
        if match := re.fullmatch(whole, text):
            width = Width(int(match[1] or 1) * size, unit, text)
            return _anchored(width, match) if match[4] else width
    try:
        if not re.search("[a-df-zA-DF-Z:]", text):
            return Width(float(text), None, float(text))
        plain = text if text.startswith("P") else text.lower().replace("hourly", "h")
        plain = plain if plain[0] in "0123456789.P" else f"1{plain}"
        # pandas would skip a comma or a space in a number, and read M as minutes.
        if not re.fullmatch(_ELAPSED, plain) or re.search(r"^[^T]*[\d ]M\b", text):
            return None
        plain = re.sub(r"(?<=[\d ])d\b", "D", re.sub(r"(?<=[\d ])w\b", "W", plain))
        plain = re.sub(r"(?<=[\d ])(hrs|mins|secs)\b", lambda m: m[1][:-1], plain)
        return Width(pd.Timedelta(plain) / pd.Timedelta(seconds=1), "seconds", text)
    except (ValueError, OverflowError):
        return None


def _anchored(width: Width, match: re.Match[str]) -> Width | None:
    """Add the start that "1 year from July" or pandas' "YS-JUL" names."""
    names = [month[:3].lower() for month in MONTHS]
    if width.unit == "days":
        names = list(_WEEKDAYS) if width.amount % 7 == 0 else []
    if (name := match[4][:3].lower()) not in names:
        return None
    # In pandas, "YE-JUN" is a year that ends with June, and "W-SUN" such a week.
    ends = match[3] == "-" and match[2].upper() in ("Y", "YE", "Q", "QE", "W")
    return width._replace(anchor=(names.index(name) + ends) % len(names))
