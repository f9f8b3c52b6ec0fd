"""Sections that several public functions share."""

from collections.abc import Callable
from typing import TypeVar

Function = TypeVar("Function", bound=Callable)


def ending_with(sections: str) -> Callable[[Function], Function]:
    """Return a decorator that adds ``sections`` to a docstring."""

    def decorate(function: Function) -> Function:
        function.__doc__ = f"{function.__doc__}\n{sections}"
        return function

    return decorate
