"""What the text of a single cell looks like."""

import re
from datetime import date
from typing import Any

import numpy as np

INTEGER = re.compile("0|-?[1-9][0-9]{0,17}")
NUMBER = re.compile(r"[+-]?(\d++[.,]?\d*+|[.,]\d++)([eE][+-]?\d+)?", re.ASCII)
CLOCK = re.compile(
    r"(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?([ap]\.?m\.?)?", re.ASCII | re.I
)
ISO = re.compile(
    r"\d{4}-\d\d-\d\d(?:([ T])\d\d:\d\d(:\d\d(\.\d{1,6})?)?(Z|[+-]\d\d:?\d\d)?)?",
    re.ASCII,
)
MONTH = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
# A year and a month, or the like, which is not the decimal that it seems.
DOTTED = re.compile(r"(\d{1,4})[.,]([1-9]\d?)", re.ASCII)
_DATE = re.compile(
    r"\d[-/.:]\d+[-/.:]\d|\d:\d\d|\d[- ][A-Za-z]{3,}[- ,]+\d|[a-z]{2} \d+, \d"
    r"|\d{8}[T ]\d"
)


def looks_like_time(value: Any) -> bool:
    """Tell whether a value is a number or a date."""
    return is_date(value) or bool(NUMBER.fullmatch(str(value).strip()))


def is_date(value: Any) -> bool:
    """Tell whether a value is a date or a time of day."""
    is_typed = isinstance(value, date | np.datetime64)
    return is_typed or bool(_DATE.search(str(value)[:100]))


def as_text(value: Any) -> str:
    """Return a value as text, in which a whole number has no decimals."""
    text = str(value).strip()
    if re.fullmatch(r"-?[0-9](\.[0-9]+)?[eE]\+0?[0-9]", text):
        text = str(float(text))
    return re.sub(r"^(-?\d+)\.0+$", r"\1", text)


def simplify(name: Any) -> str:
    """Reduce a column's name to its letters and digits, without a unit in brackets."""
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", str(name)[:200]).casefold()


def words_of(name: Any) -> list[str]:
    """Return the words of a name such as contactTime or contact_time."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", str(name)[:200])
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())


def is_period(value: Any) -> bool:
    """Tell whether a value is a year, a quarter, a month or a date."""
    text = str(value)[:100]
    return is_date(value) or bool(
        re.fullmatch(r"\D*(Q\d\D)?(1[89]|20)\d\d(\.0|\D{1,2}\d\d?)?\D*", text)
    )
