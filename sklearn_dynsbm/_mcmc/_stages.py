"""One progress bar over the stages of a fit, each of which runs in parallel."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from .._utils._parallel import Monitor, run_parallel

Result = TypeVar("Result")
Task = Callable[[int, np.random.Generator, Monitor], Result]


class Stages:
    """Runs stages in turn, and gives each a share of the bar."""

    def __init__(
        self, bar: Monitor, rng: np.random.Generator, n_jobs: int | None
    ) -> None:
        self._bar, self._rng, self._n_jobs, self._end = bar, rng, n_jobs, 0.0

    def run(self, task: Task[Result], n_runs: int, share: float) -> list[Result]:
        """Return what ``run_parallel`` would."""
        stage = _Stage(self._bar, self._end, share, n_runs)
        results = run_parallel(
            partial(stage.run, task), n_runs, rng=self._rng, n_jobs=self._n_jobs
        )
        self._end += share
        self._bar.update(self._end)
        return results


class _Stage:
    def __init__(self, bar: Monitor, start: float, share: float, n_runs: int) -> None:
        self.bar, self.start, self.share, self.done = bar, start, share, [0.0] * n_runs

    def run(
        self, task: Task[Result], index: int, rng: np.random.Generator, own: Monitor
    ) -> Result:
        result = task(index, rng, _Relay(self, index, own))
        self.report(index, 1.0)
        return result

    def report(self, index: int, fraction: float) -> None:
        if fraction > self.done[index]:
            self.done[index] = fraction
            self.bar.update(self.start + self.share * sum(self.done) / len(self.done))


class _Relay(Monitor):
    """Stops when the run's own monitor does, and reports to the stage."""

    def __init__(self, stage: _Stage, index: int, own: Monitor) -> None:
        self._stage, self._index, self._own = stage, index, own

    def update(self, fraction: float = 0.0) -> None:
        self._own.update()
        self._stage.report(self._index, fraction)

    def show(self, **figures: float) -> None:
        self._stage.bar.show(**figures)
