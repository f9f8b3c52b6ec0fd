"""The tasks of a comparison: each fits or scores one row, and none can fail it."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.utils import _safe_indexing

from .._estimator._forecast import Tally
from .._estimator._inputs import unwrap
from .._network import DynamicNetwork
from .._utils._recording import recorded_warnings
from ._baselines import tally_baselines
from ._gain import gain_of_model, measure_gain
from ._labellings import labels_on, read_labelling

Split = tuple[np.ndarray, np.ndarray]


class Trial(NamedTuple):
    """A task's result, None if it failed, with its error and its warnings."""

    result: Any
    messages: list[str]


class Fold(NamedTuple):
    """A row's figures on one split. A plain labelling makes no forecasts of its own."""

    score: float = np.nan
    auc: float = np.nan
    # Edges and non-edges that were forecast: equal for all that saw the same data.
    outcomes: tuple[int, int] | None = None
    cluster_gain: float = 0.0

    @classmethod
    def of(cls, tally: Tally) -> "Fold":
        outcomes = round(tally.edges.sum()), round(tally.non_edges.sum())
        return cls(tally.mean_log_proba(), tally.auc(), outcomes)


def attempt(task: Callable[..., Any], *args: Any) -> Trial:
    """Run a task, and keep what it had to say."""
    with recorded_warnings() as warnings:
        try:
            return Trial(task(*args), warnings)
        except Exception as error:
            return Trial(None, [f"{type(error).__name__}: {error}", *warnings])


def fit_whole(estimator: Any, X: Any) -> tuple[Any, dict[str, Any]]:
    """Return a model fitted on all of the data, and its columns of the table."""
    start = time.perf_counter()
    fitted = clone(estimator).fit(X)
    seconds = time.perf_counter() - start
    model, net = unwrap(fitted, X)
    return fitted, {
        "n_clusters": model.n_clusters_,
        "icl": model.icl(net),
        "cl_bic": model.cl_bic(net),
        "fit_time": seconds,
    }


def score_model(estimator: Any, X: Any, split: Split) -> Fold:
    """Fit on the first part of a split, and score on the second."""
    past, future = (_safe_indexing(X, part) for part in split)
    model, net = unwrap(clone(estimator).fit(past), future)
    fold = Fold.of(model._tally(net))
    return fold._replace(cluster_gain=gain_of_model(model, net).per_dyad())


class Reference(NamedTuple):
    """The data as baselines and labellings see them: ``X`` after any ``steps``."""

    X: Any
    steps: Pipeline | None

    def whole(self) -> DynamicNetwork:
        """Return the network of all the data."""
        return self.X if self.steps is None else clone(self.steps).fit_transform(self.X)

    def score_baselines(self, split: Split) -> dict[str, Fold]:
        """Return each baseline's figures."""
        tallies = tally_baselines(*self._networks(split))
        return {name: Fold.of(tally) for name, tally in tallies.items()}

    def score_labelling(self, labelling: Any, split: Split) -> Fold:
        """Return the gain of a table of labels, or of a function that finds them."""
        past, future = self._networks(split)
        gain = measure_gain(past, _labels(labelling, past), future)
        return Fold(cluster_gain=gain.per_dyad())

    def count_clusters(self, labelling: Any) -> tuple[None, dict[str, int]]:
        """Return for a labelling what ``fit_whole`` does for a model."""
        labels = _labels(labelling, self.whole())
        return None, {"n_clusters": len(np.unique(labels[labels >= 0]))}

    def _networks(self, split: Split) -> tuple[DynamicNetwork, DynamicNetwork]:
        past, future = (_safe_indexing(self.X, part) for part in split)
        if self.steps is None:
            return past, future
        steps = clone(self.steps)
        return steps.fit_transform(past), steps.transform(future)


def _labels(labelling: pd.DataFrame | Callable[..., Any], net: DynamicNetwork) -> Any:
    if callable(labelling):
        labelling = read_labelling(labelling(net), net)
    return labels_on(labelling, net)
