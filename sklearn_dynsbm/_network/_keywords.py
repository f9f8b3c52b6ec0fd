"""Answer a mistyped keyword with the nearest real one."""

import difflib
import functools
import inspect
from collections.abc import Callable
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")

# What pandas, networkx and R call the same things.
_ELSEWHERE = {
    "delimiter": "sep",
    "freq": "bin_width",
    "window": "bin_width",
    "format": "time_format",
    "date_format": "time_format",
    "timezone": "tz",
    "time_zone": "tz",
    "unit": "time_unit",
    "src": "source",
    "dst": "target",
    "date": "time",
    "value": "weight",
    "missing": "na_values",
    "two_mode": "bipartite",
    "split": "id_sep",
    "explode": "id_sep",
}


def suggests_keywords(function: Callable[P, R]) -> Callable[P, R]:
    """Make a function name the nearest of its keywords when given an unknown one."""
    known = [name for name in inspect.signature(function).parameters if name != "cls"]
    meant = {other: name for other, name in _ELSEWHERE.items() if name in known}
    meant |= {name: name for name in known}

    @functools.wraps(function)
    def checked(*args: P.args, **kwargs: P.kwargs) -> R:
        for name in (name for name in kwargs if name not in known):
            near = difflib.get_close_matches(name.lower(), meant, n=1)
            hint = f"Its keywords are {', '.join(known[1:])}."
            hint = f"Did you mean {meant[near[0]]!r}?" if near else hint
            raise TypeError(f"{function.__name__}() has no keyword {name!r}. {hint}")
        return function(*args, **kwargs)

    return checked
