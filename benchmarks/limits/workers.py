"""What a second thread gains on restarts and chains."""

import time
from typing import Any

import numpy as np

import sklearn_dynsbm as ours

from .. import _networks
from .._harness import report, timed


def workers() -> None:
    """Fit with one worker and with two, in turn; take the median of three ratios."""
    large, small = _networks.planted(5000)[0], _networks.planted(300, n_clusters=4)[0]
    turnover = _networks.turnover(20_000, 10)[0]
    cases = [
        (ours.CommunitySBM(n_init=8), large),
        (ours.TransitionSBM(n_init=8), large),
        (ours.MarkovSBM(n_clusters=10, n_init=8), large),
        (ours.TemporalSBM(n_clusters=10, n_init=8), large),
        (ours.TemporalERGMMixture(n_clusters=3, n_init=48), turnover),
        (ours.AutoregressiveSBM(n_clusters=4), small),
        (ours.DirichletProcessSBM(), small[:5]),
    ]
    rows = []
    for model, net in cases:
        pairs = [[_fit(model, net, n_jobs) for n_jobs in (1, 2)] for _ in range(3)]
        (one, _), (two, cpu) = np.moveaxis([[f[:2] for f in p] for p in pairs], 0, 2)
        rows.append(
            {
                "model": type(model).__name__,
                "one worker, s": np.median(one),
                "speed-up": np.median(one / two),
                "lowest, highest": np.sort(one / two)[[0, -1]].round(2),
                "cores busy": np.median(cpu / two),
                "identical": len({fit[2] for pair in pairs for fit in pair}) == 1,
            }
        )
    report("Two workers (target: 1.7)", rows)


def _fit(model: Any, net: ours.DynamicNetwork, n_jobs: int) -> tuple[float, float, Any]:
    """Return the seconds by the clock and of CPU, and what the fit found."""
    start = time.perf_counter()
    cpu = timed(model.set_params(n_jobs=n_jobs, random_state=0).fit, net)[1]
    wall = time.perf_counter() - start
    return wall, cpu, (model.labels_.tobytes(), model.score(net[-2:]))
