"""Restarts under the pilot's evidence, and how many of them to make."""

from functools import partial
from typing import Literal, NamedTuple

import numpy as np
from joblib import effective_n_jobs

from ..._utils._parallel import Monitor, run_parallel
from ..data._team import assemble
from ..model._shapes import MOST_SHAPE
from ._inference import Fit, Inference
from ._optimiser import Optimiser, Outcome
from ._pilot import Pilot
from ._proposals import N_CUTS
from ._settings import Settings
from ._starts import cut_windows, grow_from_noise

# A fit that trails the pilot's by this share of its value is past saving.
_HOPELESS = 0.1


class Restarts(NamedTuple):
    """What all restarts share."""

    pilot: Pilot
    settings: Settings
    limits: tuple[int, int]
    max_iter: int

    def run(
        self,
        first: int,
        n_threads: int,
        index: int,
        rng: np.random.Generator,
        monitor: Monitor,
    ) -> Outcome:
        """Go on from the pilot's fit in restart 0, or from a start of its kind."""
        index, (evidence, fit, start) = first + index, self.pilot
        with assemble(monitor, n_threads) as team:
            inference = Inference(evidence, self.settings, team)
            optimiser = Optimiser(inference, rng, self.limits)
            if index and start.cuts:
                cut = start.cuts[index % len(start.cuts)]
                fit = inference.begin(cut_windows(evidence.data, *cut, rng, team))
            elif index:
                fit = grow_from_noise(inference, max(fit.state.n_clusters, 2), rng)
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
        """Tell whether a fit is neither the same as another, nor far behind it."""
        lead, least = fit.value - other.value, -_HOPELESS * abs(other.value)
        return abs(lead) > 2 * self.settings.tolerance and lead > least


def best_restart(
    restarts: Restarts,
    n_init: int | Literal["auto"],
    rng: np.random.Generator,
    n_jobs: int | None,
    verbose: int,
) -> Outcome:
    """Return the best outcome.

    "auto" makes two restarts. If those differ, and the second is the better or moves
    come in waves, it makes more, and then tries every kind of cut on the best.
    """

    def run(restarts: Restarts, first: int, stop: int) -> list[Outcome]:
        alone = stop - first == 1
        return run_parallel(
            partial(restarts.run, first, effective_n_jobs(n_jobs) if alone else 1),
            stop - first,
            rng=rng,
            n_jobs=1 if alone else n_jobs,
            verbose=verbose,
            description="CommunitySBM",
        )

    pilot, settings, *_ = restarts
    most = min(settings.n_restarts, len(pilot.start.cuts) or 1)
    runs = run(restarts, 0, min(most, 2) if n_init == "auto" else n_init)
    first, second = runs[0].fit, runs[-1].fit
    # Where whole groups move, there are many ways to tell the story.
    hard = second.value > first.value or first.state.prior.shape < MOST_SHAPE
    if n_init != "auto" or most <= 2 or not (hard and restarts.is_rival(second, first)):
        return max(runs, key=lambda outcome: outcome.fit.value)
    best = max(runs + run(restarts, 2, most), key=lambda outcome: outcome.fit.value)
    pilot, settings = pilot._replace(fit=best.fit), settings._replace(patience=N_CUTS)
    return run(restarts._replace(pilot=pilot, settings=settings), 0, 1)[0]
