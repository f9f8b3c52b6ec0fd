"""The two axes of a network: node ids and snapshot times."""

import re
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

_DIGITS = re.compile(r"([0-9]+)")


def as_nodes(nodes: Iterable[Any]) -> pd.Index:
    """Return ids as an index, checking that each is there once."""
    if isinstance(nodes, str | set | frozenset) or not isinstance(nodes, Iterable):
        raise ValueError(f"nodes must be a list of ids, in order; got {nodes!r}.")
    if not isinstance(nodes, pd.Index | pd.Series | np.ndarray | range):
        nodes = list(nodes)
    index = pd.Index(nodes, tupleize_cols=False, copy=True).rename("node")
    if not index.is_unique:
        repeated = index[index.duplicated()].tolist()[0]
        raise ValueError(f"Node {repeated!r} is listed twice. Give each id once.")
    return index


def natural_order(nodes: pd.Index) -> np.ndarray:
    """Return the permutation that sorts ids as people do: "n2" before "n10"."""
    if pd.api.types.is_numeric_dtype(nodes):
        return np.argsort(nodes.to_numpy())
    keys = [_natural_key(node) for node in nodes.tolist()]
    return np.array(sorted(range(len(keys)), key=keys.__getitem__), dtype=np.intp)


def _natural_key(node: Any) -> tuple[Any, ...]:
    if isinstance(node, Real):
        return (0, node)
    parts: list[Any] = _DIGITS.split(str(node).casefold())
    # Length, then text, orders digit runs of any size as numbers.
    parts[1::2] = [(len(run.lstrip("0")), run.lstrip("0")) for run in parts[1::2]]
    return (1, parts, repr(node))


def as_times(times: Any) -> pd.Index:
    """Return snapshot times as an increasing index of numbers or dates."""
    if np.ndim(times) != 1:
        raise ValueError(f"times must list one time per snapshot; got {times!r}.")
    index = pd.Index(times, copy=True).infer_objects()
    if type(index) in (pd.Index, pd.CategoricalIndex) and not isinstance(
        index.dtype, np.dtype
    ):
        # The models compute with NumPy's types, and not with Arrow's or categories.
        index = pd.Index(index.tolist())
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if index.dtype.kind not in "iufM":
        try:
            index = pd.DatetimeIndex(pd.to_datetime(index, format="ISO8601"))
        except (ValueError, TypeError) as error:
            raise ValueError(
                f"times must be numbers or dates (as text, ISO dates); got {index[0]!r}"
                ". Number the snapshots, or convert with pandas.to_datetime."
            ) from error
    if index.hasnans or (index.dtype.kind == "f" and np.isinf(index).any()):
        raise ValueError("times holds a missing or infinite value. Give every time.")
    check_increasing(index)
    return within_reach(index).rename("time")


def within_reach(times: pd.Index) -> pd.Index:
    """Return dates in microseconds if sums of their nanoseconds could overflow."""
    if isinstance(times, pd.DatetimeIndex) and times.unit == "ns" and len(times):
        # Half the range of an integer, or 146 years, on either side of 1970.
        ticks = times.asi8
        if max(-int(ticks.min()), int(ticks.max())) >= 2**62:
            return times.as_unit("us")
    return times


def check_increasing(times: pd.Index) -> None:
    """Require each time to be later than the one before."""
    if not (times.is_monotonic_increasing and times.is_unique):
        first = int(np.argmax(times[1:] <= times[:-1]))
        raise ValueError(
            f"Snapshot times must increase, but {times[first + 1]} follows "
            f"{times[first]}. Put the snapshots in time order, each once."
        )


def find_gap(times: pd.Index) -> int | None:
    """Return the snapshot before the first gap in time, if there is one.

    A gap is a step at least 1.75 times the shortest, which lets calendar months and
    the days of a clock change pass as regular.
    """
    if len(times) < 3:
        return None
    steps = times[1:] - times[:-1]
    gaps = np.flatnonzero(np.asarray(steps / steps.min()) >= 1.75)
    return int(gaps[0]) if len(gaps) else None


def usual_step(times: pd.Index) -> Any:
    """Return the median time between snapshots; one unit or day if there is one."""
    if len(times) > 1:
        return (times[1:] - times[:-1]).sort_values()[(len(times) - 2) // 2]
    return pd.Timedelta(days=1) if isinstance(times, pd.DatetimeIndex) else 1
