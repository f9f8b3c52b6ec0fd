"""Which of a model's partitions a figure shows."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._utils._validation import check_option
from . import _style


class Partition(NamedTuple):
    """(T, N) labels; their names, and then "inactive"; and the title of a legend."""

    labels: np.ndarray
    names: np.ndarray
    title: str
    # The draws of a sampler whose labels have them.
    draws: np.ndarray | None

    @property
    def colors(self) -> np.ndarray:
        """The colour of each name."""
        return _style.state_colors(len(self.names) - 1)


def choose_partition(
    model: Any, kind: str, names: _style.ClusterNames = None
) -> Partition:
    """Return a fitted model's communities, or its clusters of popularity."""
    check_option("kind", kind, ("community", "popularity"))
    key, own, title = "labels", model.cluster_names_, "Cluster"
    if kind == "popularity":
        _style.fitted_model(model, "popularity_labels_", "DirichletProcessSBM")
        key, title = "popularity_labels", "Popularity"
        own = pd.Index([f"{k} ({x:+.2f})" for k, x in enumerate(model.popularity_)])
    return Partition(
        labels=getattr(model, f"{key}_"),
        names=_style.state_names(own, names),
        title=title,
        draws=getattr(model, "posterior_", {}).get(key),
    )
