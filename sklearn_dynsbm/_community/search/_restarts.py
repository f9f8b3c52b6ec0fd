"""One restart, under the pilot's evidence."""

import numpy as np

from ..._utils._parallel import Monitor
from ..data._team import assemble
from ._inference import Inference
from ._optimiser import Optimiser, Outcome
from ._pilot import Pilot, log
from ._settings import Settings
from ._starts import Start, cut_windows, grow_from_noise


def count_restarts(pilot: Pilot, settings: Settings) -> int:
    """Return how many restarts are worth making.

    They pay where groups last. Elsewhere each is dear, and they end much alike.
    """
    lasting = pilot.start is Start.LASTING and pilot.has_groups
    return settings.n_restarts if lasting else (settings.n_restarts + 2) // 3


def restart(
    pilot: Pilot,
    settings: Settings,
    limits: tuple[int, int],
    max_iter: int,
    n_threads: int,
    index: int,
    rng: np.random.Generator,
    monitor: Monitor,
) -> Outcome:
    """Go on from the pilot's fit if ``index`` is 0, or else from a start of its kind."""
    with assemble(monitor, n_threads) as team:
        inference, fit = Inference(pilot.evidence, settings, team), pilot.fit
        if index and (cuts := pilot.start.cuts):
            cut = cuts[index % len(cuts)]
            fit = inference.begin(cut_windows(pilot.evidence.data, *cut, rng, team))
        elif index:
            fit = grow_from_noise(inference, max(fit.state.n_clusters, 2), rng)
        optimiser = Optimiser(inference, rng, limits)
        if index or not limits[0] <= fit.state.n_clusters <= limits[1]:
            fit = optimiser.simplify(fit)
        # Each restart tries other windows first.
        out = optimiser.run(fit, max_iter, first_turn=2 * index)
        log(f"run {index}", pilot._replace(fit=out.fit))
        return out
