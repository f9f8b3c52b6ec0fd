"""Fit how far a family of rates varies, as the shape of their common law."""

from collections.abc import Callable

# Below the first most rates are as good as zero, and beyond the second all are equal.
_LEAST_SHAPE, MOST_SHAPE = 1 / 8, 2.0**14


def best_shape(value: Callable[[float], float], start: float) -> float:
    """Return the power of two at which ``value`` peaks, climbing from ``start``."""
    shape, top = start, value(start)
    for step in (0.5, 2.0):
        while _LEAST_SHAPE <= shape * step <= MOST_SHAPE:
            if (new := value(shape * step)) <= top:
                break
            shape, top = shape * step, new
        if shape != start:
            break
    return shape
