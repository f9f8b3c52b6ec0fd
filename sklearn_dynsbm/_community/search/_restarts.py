"""Restarts under the pilot's evidence, and how many of them to make."""

from dataclasses import replace
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

from ..._estimator._restarts import Restart, tabulate_restarts, timed
from ..._utils._parallel import Monitor, local_threads, run_parallel
from ..data._team import Team, assemble
from ..model._labels import modes
from ..model._shapes import MOST_SHAPE
from ._inference import Fit, Inference
from ._known import adopt
from ._optimiser import Optimiser, Outcome
from ._pilot import Pilot
from ._proposals import N_CUTS
from ._settings import Settings
from ._starts import cut_windows, grow_from_noise

# A fit that trails the pilot's by this share of its value is past saving.
_HOPELESS = 0.1
# Fits whose labels have this adjusted Rand index differ only in a few doubtful cells.
_SAME = 0.98


class Restarts(NamedTuple):
    """What all restarts share."""

    pilot: Pilot
    settings: Settings
    limits: tuple[int, int]
    max_iter: int
    # By cell: the group that it is known to be in, or -1.
    known: np.ndarray | None = None

    def inference(self, team: Team) -> Inference:
        """Return inference under the pilot's evidence, which holds the known cells."""
        inference = Inference(self.pilot.evidence, self.settings, team)
        if self.known is None:
            return inference
        return replace(inference, fixed=self.known >= 0, n_known=self.known.max() + 1)

    def begin(self, clusters: np.ndarray, team: Team) -> Fit:
        """Return a rough fit from a start, which need not heed what is known."""
        if self.known is not None:
            clusters = adopt(self.pilot.evidence.data, clusters, self.known)
        return self.inference(team).begin(clusters)

    def start(self, index: int, rng: np.random.Generator, team: Team) -> Fit:
        """Return a rough fit from a new start, of the pilot's kind."""
        evidence, fit, start = self.pilot
        if start.cuts:
            cut = start.cuts[index % len(start.cuts)]
            return self.begin(cut_windows(evidence.data, *cut, rng, team), team)
        free = Inference(evidence, self.settings, team)
        fit = grow_from_noise(free, max(fit.state.n_clusters, 2), rng)
        return fit if self.known is None else self.begin(modes(fit.state.labels), team)

    def guided(self, init: np.ndarray | None, team: Team) -> "Restarts":
        """Bring the pilot's fit in line with what is known, or to a better ``init``."""
        data, clusters = self.pilot.evidence.data, self.pilot.clusters
        starts = [] if init is None else [adopt(data, clusters, init)]
        starts += [] if self.known is None else [clusters]
        optimiser = Optimiser(self.inference(team), np.random.default_rng(0))
        fits = [optimiser.simplify(self.begin(start, team)) for start in starts]
        fits += [self.pilot.fit] if self.known is None else []
        best = max(fits, key=lambda fit: fit.value)
        return self._replace(pilot=self.pilot._replace(fit=best))

    def run(
        self,
        first: int,
        n_threads: int,
        index: int,
        rng: np.random.Generator,
        monitor: Monitor,
    ) -> Outcome:
        """Go on from the pilot's fit in restart 0, or from a start of its kind."""
        index += first
        with assemble(monitor, n_threads) as team:
            optimiser = Optimiser(self.inference(team), rng, self.limits)
            fit = self.start(index, rng, team) if index else self.pilot.fit
            if index or not self.is_free:
                fit = optimiser.simplify(fit)
            if index and self.is_free and not self.is_rival(fit, self.pilot.fit):
                return Outcome(fit, 1, True)
            # Each restart tries other windows first.
            return optimiser.run(fit, self.max_iter, first_turn=2 * index)

    @property
    def is_free(self) -> bool:
        """Whether the limits allow the pilot's number of clusters."""
        return self.limits[0] <= self.pilot.fit.state.n_clusters <= self.limits[1]

    def is_rival(self, fit: Fit, other: Fit) -> bool:
        """Tell whether a fit is neither as good as another, nor far behind it.

        Where whole groups mingle by turns, values differ by that much for nothing.
        """
        lead, least = fit.value - other.value, -_HOPELESS * abs(other.value)
        noise = max(2 * self.settings.tolerance, self.pilot.evidence.herding)
        return abs(lead) > noise and lead > least


def best_restart(
    restarts: Restarts,
    n_init: int | Literal["auto"],
    rng: np.random.Generator,
    n_jobs: int | None,
    verbose: int,
) -> tuple[Outcome, pd.DataFrame]:
    """Return the best outcome, and the table of all restarts.

    "auto" makes two restarts. If those differ, and the second is the better or moves
    come in waves, it makes two more for as long as the best is among the last two, and
    then tries every kind of cut on the best.
    """

    def run(restarts: Restarts, first: int, stop: int) -> list[tuple[Outcome, float]]:
        alone = stop - first == 1
        return run_parallel(
            partial(timed, restarts.run, first, local_threads(n_jobs) if alone else 1),
            stop - first,
            rng=rng,
            n_jobs=1 if alone else n_jobs,
            verbose=verbose,
            description="CommunitySBM",
        )

    pilot, settings, *_ = restarts
    most = min(settings.n_restarts, len(pilot.start.cuts) or 1)
    runs = run(restarts, 0, min(most, 2) if n_init == "auto" else n_init)
    first, second = runs[0][0].fit, runs[-1][0].fit
    # Where whole groups move, there are many ways to tell the story, and two of them
    # can have the same value by chance.
    waves = first.state.prior.shape < MOST_SHAPE
    better = second.value > first.value and restarts.is_rival(second, first)
    goes_on = n_init == "auto" and most > 2
    goes_on = goes_on and (better or (waves and _agreement(first, second) < _SAME))
    top = _top(runs)
    while goes_on and len(runs) < most and top >= len(runs) - 2:
        runs += run(restarts, len(runs), len(runs) + 2)
        top = _top(runs)
    best, seconds = runs[top]
    if goes_on:
        pilot = pilot._replace(fit=best.fit)
        settings = settings._replace(patience=2 * N_CUTS)
        ((best, more),) = run(restarts._replace(pilot=pilot, settings=settings), 0, 1)
        runs[top] = best, seconds + more
    rows = [
        Restart(fit.value, modes(fit.state.labels), took) for (fit, *_), took in runs
    ]
    return best, tabulate_restarts(rows, rows[top].labels)


def _top(runs: list[tuple[Outcome, float]]) -> int:
    return int(np.argmax([outcome.fit.value for outcome, _ in runs]))


def _agreement(first: Fit, second: Fit) -> float:
    return adjusted_rand_score(modes(first.state.labels), modes(second.state.labels))
