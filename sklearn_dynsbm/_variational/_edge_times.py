"""Which snapshot of an edge covariate goes with which snapshot of a network."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._estimator._placement import place
from .._network import DynamicNetwork
from .._network._axes import usual_step

# A time this many of the longest steps ahead is nearer the second step than the first.
_LATE = 1.5


def match_times(
    name: str, own: pd.Index, times: pd.Index, needed: np.ndarray, hold: bool
) -> np.ndarray:
    """Return the covariate's snapshot for each time; ``own`` are its times.

    A time that is not ``needed`` may be missing, and gets the next snapshot. With
    ``hold``, the last snapshot serves for all later times.
    """
    if len(own) == 1:
        return np.zeros(len(times), dtype=np.intp)
    if _clock(own) != _clock(times):
        raise ValueError(
            f"The times of the edge covariate {name!r} are {_clock(own)}, and those of "
            f"X are {_clock(times)}. Build both with times of one kind."
        )
    ours, theirs = _instants(own), _instants(times)
    position = np.minimum(ours.searchsorted(theirs), len(own) - 1)
    missing = needed & (ours[position] != theirs)
    if hold:
        missing &= theirs < ours[-1]
    if missing.any():
        raise ValueError(
            f"The edge covariate {name!r} has no snapshot at time {times[missing][0]}; "
            f"it has {len(own):,}, from {own[0]} to {own[-1]}. Give it one at each "
            "time of X, as with the same bin_width, start and end, or a single one "
            "for all times."
        )
    return position


def later_times(
    clocks: Sequence[pd.Index], times: pd.Index, train: pd.Index, n_steps: int
) -> pd.Index:
    """Return the times of the steps after ``times``, given the covariates' own.

    Steps such as months differ in length, so each takes the covariates' later time
    that is nearest to the usual step, for as long as they have one.
    """
    spaced = times if len(times) > 1 else train if len(train) > 1 else clocks[0]
    step, longest = usual_step(spaced), (spaced[1:] - spaced[:-1]).max()
    own = max(clocks, key=lambda clock: clock[-1])
    if getattr(own, "tz", None) is not None:
        own = own.tz_convert(times.tz)
    found = [times[-1]]
    while len(found) <= n_steps and found[-1] < own[-1]:
        due, ahead = found[-1] + step, own[own.searchsorted(found[-1], "right") :]
        nearest = ahead[abs(ahead - due).argmin()]
        # Only a time about one step ahead is that of the next snapshot.
        near = (_LATE - 1) * step <= nearest - found[-1] < _LATE * longest
        found.append(nearest if near else due)
    rest = found[-1] + pd.Index(np.arange(1, n_steps + 2 - len(found))) * step
    return pd.Index([*found[1:], *rest])


def check_timed(
    clocks: Sequence[pd.Index], net: DynamicNetwork, train: DynamicNetwork, bare: bool
) -> None:
    """Refuse snapshots that are numbered from 0 only because they lost their times.

    A test fold cut from a bare array would otherwise meet the covariates' first values.
    """
    if not _is_numbered(net.times) or not (bare or _is_numbered(train.times)):
        return
    if all(len(clock) == len(net) for clock in clocks):
        return
    n_earlier, n_shared, _ = place(net, train)
    if n_earlier or not n_shared or train.times[0] != 0:
        raise ValueError(
            "X has no times of its own, so it cannot be matched with an edge covariate "
            "that changes in time. Before splitting the snapshots, give them their "
            "times: DynamicNetwork.from_snapshots(X, times=[...])."
        )


def _is_numbered(times: pd.Index) -> bool:
    return isinstance(times, pd.RangeIndex) and times[0] == 0


def _clock(times: pd.Index) -> str:
    if not isinstance(times, pd.DatetimeIndex):
        return "numbers"
    return f"dates {'without' if times.tz is None else 'with'} a time zone"


def _instants(times: pd.Index) -> np.ndarray:
    """Return times that compare across zones and units."""
    zoned = getattr(times, "tz", None) is not None
    return (times.tz_convert(None) if zoned else times).to_numpy()
