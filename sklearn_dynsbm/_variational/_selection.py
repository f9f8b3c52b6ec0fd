"""The choice of the number of clusters."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from .._network import DynamicNetwork
from .._utils._parallel import Monitor
from ._em import Run
from ._evidence import Evidence
from ._partition import CRITERIA, Partition

# The automatic choice stops this many clusters past the best number so far.
_PATIENCE = 3


def select(
    fit: Callable[[int, Callable[[float], None]], Run],
    candidates: range,
    net: DynamicNetwork,
    judged: Evidence,
    criterion: str,
    monitor: Monitor,
) -> tuple[Run, pd.DataFrame]:
    """Return the best run without an empty cluster, and the criteria of all.

    ``fit`` takes a number of clusters, and a function to tell the share that is done.
    """
    rows: dict[int, dict[str, float]] = {}
    best, best_value, last = None, -np.inf, candidates[0] + _PATIENCE

    def report(share: float) -> None:
        # The search may yet go further, so the bar keeps room for one more number.
        expected = min(len(candidates), last - candidates[0] + 2)
        monitor.update((len(rows) + share) / expected)

    for k in candidates:
        if k > last:
            break
        run = fit(k, report)
        rows[k] = Partition(net, judged, run.labels, k).criteria(run.params)
        value = CRITERIA[criterion] * rows[k][criterion]
        if best is None or (value > best_value and run.sizes.all()):
            best, best_value, last = run, value, k + _PATIENCE
            name = criterion.upper().replace("_", "-")
            monitor.show(**{name: rows[k][criterion]}, K=k)
        report(0)
    assert best is not None
    index = pd.Index(list(rows), name="n_clusters")
    return best, pd.DataFrame(list(rows.values()), index)
