"""What a report takes from a model, worked out once."""

from functools import cached_property

import numpy as np
import pandas as pd

from ..._estimator._base import BaseDynamicSBM
from ..._estimator._names import ClusterNames, renamed
from ..._network import stack_of


class Findings:
    """The tables of a fitted model at one level, under the user's names."""

    def __init__(
        self, fitted: BaseDynamicSBM, level: int | None, cluster_names: ClusterNames
    ) -> None:
        model = fitted._at_level(level)
        self.model, self.net, self.labels = model, model._network, model.labels_
        names = renamed(model.cluster_names_, cluster_names)
        self.names = [str(name) for name in names]
        self.ids = [str(node) for node in self.net.nodes.tolist()]
        self.proba = model._label_proba()
        self.groups = model.summary(cluster_names=self.names)
        self.moves = model.moves(cluster_names=self.names)
        self.events = model.cluster_events(cluster_names=self.names)
        self.level = fitted.best_level_ if level is None else level
        self.n_levels = fitted.n_levels_
        self.levels = _name_levels(fitted.hierarchy(), self.level, names=self.names)
        stack = stack_of(self.net)
        _, i, j, _ = stack.edges()
        self.degrees = np.bincount(np.append(i, j), minlength=len(self.ids))
        self.busiest = np.argsort(-self.degrees, kind="stable")
        self.busy = stack.sizes() > 0

    @cached_property
    def times(self) -> list[str]:
        """What each snapshot is called."""
        if self.net.snapshot_names:
            return self.net.snapshot_names
        times = self.net.times
        if not isinstance(times, pd.DatetimeIndex):
            return [f"{time:.15g}" for time in times]
        times = times.tz_localize(None)
        if (times == times.floor("min")).all() and (times != times.normalize()).any():
            return times.strftime("%Y-%m-%d %H:%M").tolist()
        return times.astype(str).tolist()

    def periods(self, most: int) -> list[np.ndarray]:
        """Cut the snapshots that have edges into at most so many runs."""
        snapshots = np.flatnonzero(self.busy | ~self.busy.any())
        return np.array_split(snapshots, min(most, len(snapshots)))

    def name_period(self, period: np.ndarray) -> str:
        """Return the name of a snapshot, or of a run of them."""
        return " to ".join(self.times[t] for t in np.unique(period[[0, -1]]))


def _name_levels(table: pd.DataFrame, level: int, names: list[str]) -> pd.DataFrame:
    """Return a hierarchy as text, in which one level has the given names."""
    own = dict(zip(table["cluster"][table["level"] == level], names, strict=True))
    for column, at in ("cluster", level), ("parent", level - 1):
        values = table[column]
        table[column] = values.map(own).where(table["level"] == at, values.map(str))
    return table.assign(
        parent=table["parent"].where(table["level"] < table["level"].max())
    )
