"""The table of a fit's restarts or chains, which shows how far they agree."""

import time
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

Result = TypeVar("Result")


class Restart(NamedTuple):
    """Where a restart ended. ``labels`` has any shape, and -1 for no cluster."""

    criterion: float
    labels: np.ndarray
    seconds: float


def timed(run: Callable[..., Result], *args: Any) -> tuple[Result, float]:
    """Return a run's result and its seconds on the clock."""
    start = time.perf_counter()
    return run(*args), time.perf_counter() - start


def tabulate_restarts(
    restarts: Iterable[Restart], winner: np.ndarray, name: str = "restart"
) -> pd.DataFrame:
    """Return ``restarts_``, given the labels that the fit kept."""
    rows = []
    for criterion, labels, seconds in restarts:
        both = (labels >= 0) & (winner >= 0)
        ours, theirs = labels[both], winner[both]
        # A large network has a single restart, whose ARI would cost a sort for nothing.
        ari = 1.0 if np.array_equal(ours, theirs) else adjusted_rand_score(theirs, ours)
        n_clusters = np.count_nonzero(np.bincount(labels[labels >= 0]))
        rows.append((float(criterion), n_clusters, seconds, ari))
    columns = ["criterion", "n_clusters", "seconds", "ari"]
    return pd.DataFrame(rows, columns=columns).rename_axis(name)
