"""Fit how far a family of rates varies, as the shape of their common law."""

from collections.abc import Callable

# Beyond this, rates are as good as equal.
MOST_SHAPE = 2.0**14


def best_shape(value: Callable[[float], float], start: float, least: float) -> float:
    """Return the power of two at which ``value`` peaks, climbing from ``start``."""
    shape, top = start, value(start)
    for step in (0.5, 2.0):
        while (
            least <= shape * step <= MOST_SHAPE and (new := value(shape * step)) > top
        ):
            shape, top = shape * step, new
        if shape != start:
            break
    return shape
