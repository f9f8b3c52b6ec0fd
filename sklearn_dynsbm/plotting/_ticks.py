"""Ticks that carry the user's own words."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from . import _style


class _Verbatim:
    """A tick formatter under which a $ starts no formula.

    Matplotlib makes new ticks when an axis is restyled, and does not copy
    ``parse_math`` to them, so it is set whenever a label is asked for.
    """

    def __init__(self, axis: Any, names: dict[float, str], minor: bool) -> None:
        self.axis, self.names, self.minor = axis, names, minor

    def __call__(self, position: float, index: int | None = None) -> str:
        name = self.names.get(position, "")
        if "$" in name and index is not None:
            ax, letter = self.axis.axes, self.axis.axis_name
            for sibling in getattr(ax, f"get_shared_{letter}_axes")().get_siblings(ax):
                axis = getattr(sibling, f"{letter}axis")
                ticks = axis.get_minor_ticks if self.minor else axis.get_major_ticks
                tick = ticks(index + 1)[index]
                tick.label1.set_parse_math(False)
                tick.label2.set_parse_math(False)
        return name


def name_ticks(
    axis: Any, positions: Any, names: Iterable[Any], minor: bool = False, **style: Any
) -> None:
    """Put names on an axis as they were typed; ``style`` is for ``tick_params``."""
    axis.set_ticks(positions, minor=minor)
    formatter = _Verbatim(
        axis, dict(zip(positions, map(_style.shorten, names), strict=True)), minor
    )
    (axis.set_minor_formatter if minor else axis.set_major_formatter)(formatter)
    axis.set_tick_params(which="minor" if minor else "major", **style)


def length_of(axis: Any) -> float:
    """Return the length of an axis in inches."""
    return _style.inches(axis.axes)[int(axis.axis_name == "y")]


def spaced(positions: np.ndarray, least: float, priority: Any = None) -> np.ndarray:
    """Choose positions at least ``least`` apart, the first or the highest first."""
    order = range(len(positions))
    if priority is not None:
        order = np.argsort(-priority, kind="stable").tolist()
    free, chosen = np.ones(len(positions), dtype=bool), []
    for k in order:
        if free[k]:
            chosen.append(k)
            free &= np.abs(positions - positions[k]) >= least
    return np.sort(np.array(chosen, dtype=int))
