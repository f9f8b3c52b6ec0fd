"""Warn of times that make snapshots which were hardly meant."""

from typing import Any

import numpy as np
import pandas as pd

from ..._network import DynamicNetwork
from ..._network._axes import usual_step
from ..._utils._limits import check_network_size
from ..._utils._validation import warn
from ..formats._cells import is_date
from ..schema._names import UNIT_SECONDS
from ._auto import Contacts, choose_width, suggest_width
from ._bins import bin_edges, round_origin
from ._timeline import Timeline
from ._width import parse_width

# At most this share of the rows, or one, is taken for slips on either side.
_MOST_STRAYS = 0.05
# The gap before a slip is so many times the span of the other rows, and more among few.
_FAR, _FAR_FOR_ONE_ROW = 3, 100
# It is also so many times their widest gap, as those of a long tail grow gradually.
_SUDDEN = 20
# Calendar months and days differ from their mean by less than this factor.
_SAME_WIDTH = 1.15


def check_strays(
    timeline: Timeline, inside: np.ndarray | None, contacts: Contacts
) -> None:
    """Warn of a few times far from all others, and name the window without them."""
    times = timeline.times if inside is None else timeline.times[inside]
    if timeline.spells is not None and not timeline.is_auto:
        return  # A tie may well have begun long before the others.
    low, high = _usual_range(times)
    early, late = (
        times.min() < low and timeline.start is None,
        times.max() > high and timeline.end is None,
    )
    if not (early or late):
        return
    usual = np.asarray((times >= low) & (times <= high))
    width, edges = timeline.width, [low, times[times > high].min()]
    if timeline.is_auto:
        kept = contacts.take(usual)
        width = choose_width(times[usual], None, None if timeline.spells else kept)
    if width is not None:
        origin = round_origin(low, width) if timeline.grid is None else timeline.grid
        edges = bin_edges(
            origin if timeline.start is None else timeline.start, low, high, width, 1
        )
        if edges[0] <= times.min() and times.max() < edges[-1]:
            return
    bounds = {"start": edges[0]} if early else {}
    bounds |= {"end": edges[-1]} if late else {}
    window = " and ".join(
        f'{k}="{v}"' if timeline.is_dates else f"{k}={v}" for k, v in bounds.items()
    )
    n_others = np.count_nonzero(~usual) - 1
    warn(
        f"The time {times.min() if early else times.max()}"
        + f", like {n_others:,} more," * bool(n_others)
        + f" lies far from all others, which run from {low} to {high}, and so "
        f"distorts the bins. Correct it, or pass {window} to leave it out."
    )


def _usual_range(times: pd.Index) -> tuple[Any, Any]:
    """Return the first and the last time on this side of any very wide gap."""
    first, last = times.min(), times.max()
    some = times[:: max(1, len(times) // 100_000)].sort_values()
    n_most = max(1, int(_MOST_STRAYS * len(some)))
    if len(some) < 2 * n_most + 3:
        return first, last
    core = some[n_most:-n_most]
    span = _lengths(core[[0, -1]])[0]
    far = max(_FAR, _FAR_FOR_ONE_ROW / len(times))
    if not span or _lengths(pd.Index([first, last]))[0] <= far * span:
        return first, last
    bounds, usual = [], _lengths(core).max()
    for tail, is_late in (
        (times[times <= core[0]], False),
        (times[times >= core[-1]], True),
    ):
        outwards = tail.unique().sort_values(ascending=is_late)
        gaps = _lengths(outwards)
        widest = np.maximum.accumulate(np.append(usual, gaps))[:-1]
        is_slip = (gaps > far * (span + gaps.cumsum() - gaps)) & (
            gaps > _SUDDEN * widest
        )
        bounds.append(outwards[is_slip.argmax() if is_slip.any() else -1])
    return bounds[0], bounds[1]


def _lengths(times: pd.Index) -> np.ndarray:
    """Return the distances between neighbours, in seconds for dates."""
    steps = times[1:] - times[:-1]
    return np.abs(
        np.asarray(steps.total_seconds() if steps.dtype.kind == "m" else steps, float)
    )


def check_grid(origin: Any, times: pd.Index) -> None:
    """Warn if times counted from 1970 lie nearer to that year than to a bin's start."""
    if isinstance(times, pd.DatetimeIndex) and is_date(origin):
        start, last = (
            pd.to_datetime(origin, utc=True, errors="coerce", format="mixed"),
            times[-1].timestamp(),
        )
        if (
            start is not pd.NaT
            and abs(last) < abs(start.timestamp() - last) > UNIT_SECONDS["year"]
        ):
            warn(
                f"The times were counted from 1970, and end at {times[-1]}, since "
                f"origin={origin!r} only says where a bin starts. If they count from "
                "that date, pass it as time_origin= instead."
            )


def check_like_bins(net: DynamicNetwork, train: DynamicNetwork) -> None:
    """Warn if a network's bins are not as wide as those that a model was fitted on."""
    if net.bin_width is None or train.bin_width is None:
        return
    ours, theirs = (parse_width(each.bin_width) for each in (net, train))
    if (ours.unit is None) != (theirs.unit is None) and net.times.dtype.kind != "M":
        # A duration and a plain number compare only in the unit of the times.
        if min(len(net), len(train)) < 2 or train.times.dtype.kind == "M":
            return
        ratio = abs(usual_step(net.times) / usual_step(train.times))
    else:
        ratio = ours.seconds / theirs.seconds
    if not 1 / _SAME_WIDTH < ratio < _SAME_WIDTH:
        warn(
            f"X has bins of {net.bin_width!r}, but the model was fitted on bins of "
            f"{train.bin_width!r}, and its rates hold for those. Build X with "
            f"bin_width={train.bin_width!r}."
        )


def check_raw_times(times: pd.Index, n_nodes: int, n_rows: int) -> None:
    """Refuse, or warn of, timestamps that were meant to be binned."""
    if len(times) < 1000:
        return
    advice = f'Pass a width, such as bin_width={suggest_width(times)}, or "auto".'
    try:
        check_network_size(len(times), n_nodes)
    except ValueError as error:
        raise ValueError(
            f"Each distinct time is a snapshot: {error} {advice}"
        ) from None
    numbered = times.dtype.kind in "iu" and times[-1] - times[0] == len(times) - 1
    if n_rows / len(times) < (2 if numbered else max(n_nodes / 4, 2)):
        warn(
            f"Each distinct time is a snapshot, which gives {len(times):,} nearly "
            f"empty ones, of {n_rows / len(times):.1f} rows on average. {advice}"
        )
