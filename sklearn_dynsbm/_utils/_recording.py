"""Collect the warnings of one task, while other threads run others."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_RECORD: ContextVar[list[str] | None] = ContextVar("record", default=None)
_KEPT: ContextVar[list[str] | None] = ContextVar("kept", default=None)


@contextmanager
def kept_warnings() -> Iterator[list[str]]:
    """Yield a list that takes a copy of each of the package's own warnings."""
    found: list[str] = []
    token = _KEPT.set(found)
    try:
        yield found
    finally:
        _KEPT.reset(token)


def keep(message: str) -> None:
    """Copy a warning to this thread's list, if there is one."""
    if (found := _KEPT.get()) is not None:
        found.append(message)


@contextmanager
def recorded_warnings() -> Iterator[list[str]]:
    """Yield a list that takes this thread's warnings, which are then not shown."""
    found: list[str] = []
    token, show = _RECORD.set(found), warnings.showwarning

    def divert(message: Any, category: type[Warning], *where: Any) -> None:
        if not record(message, category):
            show(message, category, *where)

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always")
            warnings.showwarning = divert  # type: ignore[assignment]
            yield found
    finally:
        _RECORD.reset(token)


def record(message: object, category: type[Warning]) -> bool:
    """Add a warning to this thread's list, and tell whether there is one.

    The package's own warnings come here directly: Python's filters are the whole
    process's, so another thread's ``catch_warnings`` could hide them.
    """
    if (found := _RECORD.get()) is not None:
        found.append(f"{category.__name__}: {message}")
    return found is not None
