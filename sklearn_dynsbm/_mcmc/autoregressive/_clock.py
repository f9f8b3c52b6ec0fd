"""Between the user's times and the sampler's, which count usual steps from 0.

Priors and moves are set in steps, so the unit of the user's times changes nothing.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from ..._network._axes import as_times, usual_step

_UNITS = {
    "day": pd.Timedelta(days=1),
    "hour": pd.Timedelta(hours=1),
    "minute": pd.Timedelta(minutes=1),
    "second": pd.Timedelta(seconds=1),
}


@dataclass(frozen=True)
class Clock:
    """``step`` is the median time between snapshots, ``step_length`` that in units."""

    origin: Any
    step: Any
    unit: str
    step_length: float

    @classmethod
    def of(cls, times: pd.Index) -> Self:
        step = usual_step(times)
        if not isinstance(times, pd.DatetimeIndex):
            # Python's integers neither wrap around nor round in a subtraction.
            origin, step = times[:1].tolist()[0], np.asarray(step).item()
            return cls(origin, step, "time unit", float(step))
        unit = next((name for name, size in _UNITS.items() if size <= step), "second")
        return cls(times[0], step, unit, step / _UNITS[unit])

    def reads(self, times: pd.Index) -> bool:
        """Tell whether times are of the kind that this clock was made from."""
        if not isinstance(self.origin, pd.Timestamp):
            return times.dtype.kind in "iuf"
        is_date = isinstance(times, pd.DatetimeIndex)
        return is_date and (times.tz is None) == (self.origin.tz is None)

    def read(self, times: Any) -> np.ndarray:
        """Return the steps of instants that the user typed, in any order."""
        is_date = isinstance(self.origin, pd.Timestamp)
        problem = ValueError(
            f"times must be {'dates' if is_date else 'finite numbers'} like those of "
            f"the snapshots, such as {self.origin}; got {times!r}."
        )
        if isinstance(times, pd.Series):
            times = times.infer_objects()  # pandas 2 warns if it has to do that itself.
        try:
            index = pd.Index(times).infer_objects()
            if index.empty:
                return np.empty(0)
            if is_date and index.dtype.kind not in "biufM":
                index = pd.to_datetime(index, format="ISO8601")
        except (ValueError, TypeError) as error:
            raise problem from error
        if not self.reads(index) or not np.isfinite(self.to_steps(index)).all():
            raise problem
        return self.to_steps(index)

    def extended(self, times: pd.Index, length: int) -> pd.Index:
        """Return the first ``length`` times, going on by whole steps if need be."""
        known = times.tolist()
        more = [known[-1] + self.step * n for n in range(1, length - len(known) + 1)]
        return as_times(known + more) if more else times[:length]

    def to_steps(self, times: pd.Index) -> np.ndarray:
        if isinstance(times, pd.DatetimeIndex):
            steps = times - self.origin
        else:
            steps = np.array([time - self.origin for time in times.tolist()], float)
        # Rounding makes equal intervals equal, whatever the unit did to the last bits.
        return np.round(np.asarray(steps / self.step, dtype=float), 9)

    def to_times(self, steps: np.ndarray) -> pd.Index:
        if isinstance(self.origin, pd.Timestamp):
            # Fine enough for any result, and no finer, so that tables stay legible.
            unit = "us" if self.step >= pd.Timedelta(milliseconds=1) else "ns"
            unit = "s" if self.step >= _UNITS["hour"] else unit
            ticks = np.round(steps * (self.step / pd.Timedelta(1, unit)))
            return self.origin + pd.Index(ticks.astype(np.int64).view(f"m8[{unit}]"))
        return pd.Index(self.origin + steps * self.step)
