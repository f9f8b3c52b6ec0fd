"""Fits to resampled contacts: other answers that such a network could have given."""

from dataclasses import replace

import numpy as np
from scipy.special import gammaincinv

from ..._utils._parallel import Monitor
from ..data._team import Team
from ..data._weights import reweigh
from ..model._objective import Evidence
from ._inference import Fit, Inference
from ._optimiser import Optimiser
from ._restarts import Restarts

# Resampling adds this share of the noise that the pairs have. All of it, as in a plain
# bootstrap, would halve the evidence, and count each node's own doubt a second time.
_NOISE = 0.25
# The factors take one value for each byte.
_N_FACTORS = 256


def resample(evidence: Evidence, rng: np.random.Generator, team: Team) -> Evidence:
    """Multiply each pair's weights by a random factor, and so each cell's.

    Cells vary so far as their contacts come in bursts, as mail to several people does.
    """
    data = evidence.data
    contacts, sizes = data.contacts, np.diff(data.graph.indptr)
    bursts = max(1 - data.gathering_size / evidence.when, 0.0)
    # The sum of its ends' bytes is a pair's own draw, whichever end comes first.
    draws = rng.integers(_N_FACTORS, size=len(contacts.life), dtype=np.uint8)
    draws = draws[contacts.node]
    factor = _factors(_NOISE * min(evidence.which / data.pair_size, 1))[
        np.repeat(draws, sizes) + draws[contacts.other]
    ]
    by_cell = rng.choice(_factors(bursts), len(draws))
    factor *= np.repeat(by_cell, sizes) * by_cell[contacts.other]
    drawn = replace(contacts, value=data.graph.weight * factor)
    return evidence._replace(data=reweigh(data, drawn, team))


def _factors(variance: float) -> np.ndarray:
    """Return equally likely values of a Gamma law with a mean of one."""
    shape = 1 / max(variance, 1e-6)
    quantiles = gammaincinv(shape, (np.arange(_N_FACTORS) + 0.5) / _N_FACTORS)
    return (quantiles / quantiles.mean()).astype(np.float32)


def replicate(
    restarts: Restarts, index: int, rng: np.random.Generator, monitor: Monitor
) -> tuple[Inference, Fit]:
    """Resample, and return the better of the fit carried over and a new restart."""
    team, pilot = Team(monitor), restarts.pilot
    evidence = resample(pilot.evidence, rng, team)
    inference = replace(restarts.inference(team), evidence=evidence)
    fit = inference.relax(inference.recounted(pilot.fit.state))
    restarts = restarts._replace(pilot=pilot._replace(evidence=evidence))
    optimiser = Optimiser(inference, rng, restarts.limits)
    fits = [fit]
    # Groups that must grow from noise take long to, and a fit does not start afresh.
    if pilot.start.cuts:
        fits.append(restarts.start(index + 1, rng, team))
    fit = max(
        map(optimiser.simplify, fits),
        key=lambda fit: (optimiser.allows(fit), fit.value),
    )
    fit = optimiser.run(fit, restarts.max_iter, first_turn=2 * index).fit
    return replace(inference, team=Team()), fit
