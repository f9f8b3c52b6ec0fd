"""Forecasts that use no clusters: what a model has to beat."""

from collections.abc import Iterable, Iterator
from itertools import repeat

import numpy as np

from .._estimator._blocks import count_transitions
from .._estimator._forecast import BlockForecast, Forecast, Tally, tally_forecasts
from .._estimator._history import (
    Cells,
    PairForecast,
    histories,
    history_before,
    learn,
)
from .._estimator._inputs import prepend_last
from .._estimator._placement import place
from .._network import DynamicNetwork, stack_of

BASELINES = ("Constant density", "Creation and deletion rates", "Pair history")


def tally_baselines(train: DynamicNetwork, test: DynamicNetwork) -> dict[str, Tally]:
    """Learn each baseline on ``train``, with Jeffreys' prior; try it on ``test``."""
    counts = np.zeros((len(train), 2, 2))
    present = np.where(stack_of(train).present(), 0, -1)
    for t, step in enumerate(stack_of(train).steps()):
        counts[t] = count_transitions(
            present[t], 1, *step, train.directed, train.sides
        )[..., 0, 0]
    overall, steps = counts.sum(axis=(0, 1)) + 0.5, counts[1:].sum(axis=0) + 0.5
    tables = np.full(2, overall[1] / overall.sum()), steps[:, 1] / steps.sum(axis=1)
    if len(test) == 1:
        test = prepend_last(train, test)
    classes = np.zeros(test.shape[1], dtype=np.intp)
    forecasts: list[Iterable[Forecast]] = [
        repeat(BlockForecast(classes, table[:, None, None])) for table in tables
    ]
    forecasts.append(_pair_history(train, test))
    return {
        name: tally_forecasts(each, test)
        for name, each in zip(BASELINES, forecasts, strict=True)
    }


def _pair_history(train: DynamicNetwork, test: DynamicNetwork) -> Iterator[Forecast]:
    """Regress an edge on the pair's last edge, its frequency and its decayed count."""
    cells = Cells.one(train.shape[1])
    weights = learn(train, lambda t, history: cells)
    start = history_before(train, place(test, train).n_earlier, test)
    for history in histories(start, test):
        yield PairForecast(history, Cells.one(test.shape[1]), weights)
