"""One sweep of each model, against reading every edge once."""

from functools import partial
from typing import Any

import numpy as np

import sklearn_dynsbm as ours
from sklearn_dynsbm._greedy.markov._partition import MARGIN
from sklearn_dynsbm._greedy.markov._sweeps import Sweeper
from sklearn_dynsbm._network import stack_of

from .. import autoregressive, dirichlet, ergm, temporal
from .._harness import report, timed
from .._networks import planted


def markov_sweep_seconds(
    cls: Any, exact: bool, net: ours.DynamicNetwork, n_clusters: int
) -> float:
    """Return the CPU time of an annealing sweep, or of a final exact one."""
    model = cls(n_clusters=n_clusters, random_state=0).fit(net)
    cells, rng = model._training_cells(), np.random.default_rng(0)
    state = Sweeper(cells, model._priors, n_clusters, lambda: None, 1, rng)
    state.assign(cells.gather(model.labels_))
    sweep = partial(state.sweep, MARGIN) if exact else partial(state.anneal, 1.0)
    return float(np.median([timed(sweep)[1] for _ in range(7)]))


def sweeps() -> None:
    """Time the sweep and the unit side by side, on a million edges."""
    net = planted(10_000)[0]
    stacked, dense = stack_of(net).matrix(), np.ones((10_000, 10))
    timers = {
        f"{cls.__name__}, {kind}": partial(markov_sweep_seconds, cls, kind == "exact")
        for cls in (ours.TransitionSBM, ours.MarkovSBM)
        for kind in ("annealing", "exact")
    } | {
        "TemporalSBM": temporal.sweep_seconds,
        "TemporalERGMMixture": ergm.sweep_seconds,
        "AutoregressiveSBM": autoregressive.sweep_seconds,
        "DirichletProcessSBM": dirichlet.sweep_seconds,
    }
    rows = []
    for name, timer in timers.items():
        seconds = timer(net, 10)
        unit = np.median([timed(stacked.__matmul__, dense)[1] for _ in range(9)])
        rows.append(
            {
                "model": name,
                "ms": 1e3 * seconds,
                "unit, ms": 1e3 * unit,
                "units": seconds / unit,
            }
        )
    report(f"One sweep at K = 10 on {net}", rows)
