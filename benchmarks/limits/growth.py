"""The cost of ten times the edges at the same degree, by nodes and by snapshots."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import sklearn_dynsbm as ours

from .. import _networks
from .._harness import allocated_megabytes, report, timed

Draw = Callable[[int, int], tuple[ours.DynamicNetwork, np.ndarray]]


def _cases() -> dict[str, tuple[Any, Draw, tuple[int, int]]]:
    """Return each model, with networks that suit it and their smallest size."""
    fresh = partial(_networks.planted, deletion=1.0)
    cases: dict[str, tuple[Any, Draw, tuple[int, int]]] = {
        "CommunitySBM": (ours.CommunitySBM(), _networks.planted, (5000, 20)),
        "TransitionSBM": (ours.TransitionSBM(), _networks.planted, (5000, 20)),
        "MarkovSBM": (ours.MarkovSBM(), fresh, (5000, 20)),
        "TemporalSBM": (ours.TemporalSBM(), _networks.independent, (2000, 20)),
    }
    for terms in ("stability", "formation_persistence"):
        cases[f"TemporalERGMMixture, {terms}"] = (
            ours.TemporalERGMMixture(terms=terms, n_clusters=3),
            partial(_networks.turnover, terms=terms),
            (10_000, 10),
        )
    short = {"n_chains": 1, "n_warmup": 150, "n_draws": 100}
    cases["AutoregressiveSBM"] = (
        ours.AutoregressiveSBM(n_clusters=10, **short),
        _networks.continuous,
        (200, 30),
    )
    for dynamics in ("persistence", "popularity"):
        cases[f"DirichletProcessSBM, {dynamics}"] = (
            ours.DirichletProcessSBM(dynamics=dynamics, **short),
            partial(_networks.popular, dynamics=dynamics),
            (1000, 4),
        )
    return cases


def growth() -> None:
    """Fit three sizes in turn with each of three seeds, and compare the medians."""
    rows = []
    for name, (model, draw, (n, t)) in _cases().items():
        nets = [draw(*size)[0] for size in [(n, t), (10 * n, t), (n, 10 * t)]]
        fits = [
            [timed(model.set_params(random_state=seed).fit, net)[1] for net in nets]
            for seed in range(3)
        ]
        seconds = np.median(fits, axis=0)
        megabytes = [allocated_megabytes(model.fit, net)[1] for net in nets]
        row = {"model": name, "N, T": (n, t), "s": seconds[0], "MB": megabytes[0]}
        for k, axis in enumerate(("nodes", "snapshots"), 1):
            row[f"time, {axis}"] = round(seconds[k] / seconds[0], 1)
            row[f"memory, {axis}"] = round(megabytes[k] / megabytes[0], 1)
        rows.append(row)
    report("Ten times the nodes, or the snapshots (targets: 13 and 11)", rows)
