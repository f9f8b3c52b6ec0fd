"""Checks of parameters, and the package's way to warn."""

import importlib
import inspect
import warnings
from collections.abc import Collection
from numbers import Integral, Real
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np
from sklearn.utils import check_random_state

from ._recording import keep, record

RandomStateLike: TypeAlias = int | np.random.RandomState | np.random.Generator | None


def as_generator(random_state: RandomStateLike) -> np.random.Generator:
    """Return a generator for an int, a RandomState, a Generator or None.

    None draws its seed from NumPy's global state, so ``np.random.seed`` fixes it.
    """
    if random_state is None:
        random_state = check_random_state(None)
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31, size=4))
    if isinstance(random_state, np.random.Generator):
        return random_state
    if is_integer(random_state) and random_state >= 0:
        return np.random.default_rng(random_state)
    raise ValueError(
        "random_state must be a non-negative int, a RandomState, a Generator or "
        f"None; got {random_state!r}."
    )


def is_integer(value: object) -> bool:
    """Tell whether a value is an integer, and not a bool."""
    return isinstance(value, Integral) and not isinstance(value, bool)


def check_integer(name: str, value: Any, minimum: int = 1, auto: bool = False) -> None:
    """Require an integer of at least ``minimum``, or "auto" if that is allowed."""
    if auto and isinstance(value, str) and value == "auto":
        return
    if not is_integer(value) or value < minimum:
        either = '"auto" or ' if auto else ""
        raise ValueError(
            f"{name} must be {either}an integer of at least {minimum}; got {value!r}."
        )


def cluster_range(
    name: str, asked: int | str, cap: int, n_items: int, items: str = "nodes"
) -> tuple[int, int]:
    """Return the fewest and the most clusters that a number, or "auto", allows."""
    if isinstance(asked, str):
        return 1, int(min(cap, n_items))
    if asked > n_items:
        raise ValueError(
            f"{name}={asked} is more than the {n_items} {items} of the network. Ask "
            'for fewer, or for "auto".'
        )
    return int(asked), int(asked)


def _is_positive(value: Any) -> bool:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    return is_number and 0 < value < np.inf


def check_positive(name: str, value: Any) -> None:
    """Require a finite number above zero."""
    if not _is_positive(value):
        raise ValueError(f"{name} must be a positive number; got {value!r}.")


def check_pair(name: str, value: Any) -> None:
    """Require two finite numbers above zero, as a Beta or Gamma prior takes."""
    is_sequence = isinstance(value, tuple | list) or np.ndim(value) == 1
    if not (is_sequence and len(value) == 2 and all(map(_is_positive, value))):
        raise ValueError(f"{name} must be a pair of positive numbers; got {value!r}.")


def check_option(name: str, value: Any, options: Collection[Any]) -> None:
    """Require one of a few values."""
    if not any(np.ndim(value) == 0 and value == option for option in options):
        listed = ", ".join(map(repr, options))
        raise ValueError(f"{name} must be one of {listed}; got {value!r}.")


def check_probabilities(name: str, value: Any, shape: tuple[int, ...]) -> np.ndarray:
    """Return probabilities as an array of the given shape; a number fills it."""
    array = np.asarray(value, dtype=float)
    if array.shape not in ((), shape) or not np.all((array >= 0) & (array <= 1)):
        raise ValueError(
            f"{name} must be a number or an array of shape {shape}, between 0 and 1; "
            f"got {value!r}."
        )
    return np.broadcast_to(array, shape)


def import_optional(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, naming the extra that brings it if missing."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module.partition('.')[0]}, which is not installed. It comes "
            f'with the extra sklearn_dynsbm[{extra}]: pip install ".[{extra}]" in a '
            "clone of the project."
        ) from error


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn, pointing at the first line outside the package."""
    keep(message)
    if record(message, category):
        return
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("sklearn_dynsbm"):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)
