"""What the exact-ICL estimators share: restarts, and the choice of the best."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._estimator._base import BaseDynamicSBM
from .._estimator._given import read_labels
from .._estimator._labels import renumber
from .._estimator._restarts import Restart, tabulate_restarts, timed
from .._network import DynamicNetwork
from .._utils._parallel import Monitor, run_parallel
from .._utils._validation import (
    as_generator,
    check_integer,
    check_option,
    cluster_range,
)

# The search starts from this many clusters, if allowed, and splits to reach more.
_START_CLUSTERS = 16
# Labels are 16-bit, and the counts grow as their square.
MOST_CLUSTERS = 1000
LASTING_TIES = (
    "If the same pairs meet again and again, this model asks for too many: give "
    "n_clusters, or use CommunitySBM or TransitionSBM."
)


class Run(NamedTuple):
    """The end of one restart, with the labels of each partition, the nodes' first."""

    icl: float
    labels: tuple[np.ndarray, ...]
    n_iter: int
    converged: bool


class BaseGreedy(BaseDynamicSBM):
    """Base of the estimators that maximise an exact ICL."""

    n_clusters: int | Literal["auto"]
    max_clusters: int
    n_init: int | Literal["auto"]
    max_iter: int

    def _check_parameters(self) -> None:
        check_integer("n_clusters", self.n_clusters, auto=True)
        check_integer("max_clusters", self.max_clusters)
        check_integer("n_init", self.n_init, auto=True)
        check_integer("max_iter", self.max_iter)

    def _best_run(
        self, run: Callable[[int, np.random.Generator, Monitor], Run], auto: int
    ) -> Run:
        """Make ``n_init`` runs, or ``auto`` by default, and keep the best."""
        runs = run_parallel(
            partial(timed, run),
            auto if self.n_init == "auto" else self.n_init,
            rng=as_generator(self.random_state),
            n_jobs=self.n_jobs,
            verbose=self.verbose,
            description=type(self).__name__,
        )
        best = max((run for run, _ in runs), key=lambda run: run.icl)
        restarts = (Restart(run.icl, run.labels[0], seconds) for run, seconds in runs)
        self._restarts = tabulate_restarts(restarts, best.labels[0])
        self._set_convergence(best.converged, best.n_iter, "Raise max_iter.")
        return best


def search_range(
    name: str, asked: int | Literal["auto"], cap: int, n_items: int, items: str
) -> tuple[int, int]:
    """Return the fewest and the most clusters that a search may end with."""
    fewest, most = cluster_range(name, asked, cap, n_items, items)
    check_label_count(fewest)
    return fewest, min(most, MOST_CLUSTERS)


def start_count(
    n_items: int, fewest: int, most: int, usual: int = _START_CLUSTERS
) -> int:
    """Return the number of clusters to start with: more than needed, if it can."""
    if most == 1:
        return 1
    return max(min(usual, max(2, n_items // 4), 2 * most + 2), fewest)


def check_label_count(n_clusters: int) -> None:
    """Refuse more clusters than the kernels hold."""
    if n_clusters > MOST_CLUSTERS:
        raise ValueError(
            f"At most {MOST_CLUSTERS} clusters are supported; got {n_clusters}."
        )


def check_init(init: Any, names: tuple[str, ...]) -> None:
    """Require the name of a start, unless ``init`` is an array."""
    if np.ndim(init) == 0 and not isinstance(init, Mapping):
        check_option("init, unless an array of labels,", init, names)


def given_start(init: ArrayLike, net: DynamicNetwork) -> np.ndarray:
    """Return labels in ``init`` as (T, N) integers."""
    labels, shape = read_labels(init, net, "init"), net.shape[:2]
    if labels.shape not in (shape, shape[1:]):
        raise ValueError(
            f"init must have shape {shape[1:]} or {shape}; got {labels.shape}."
        )
    return np.broadcast_to(labels, shape)


def compact_labels(name: str, labels: np.ndarray, item: str) -> np.ndarray:
    """Return labels as the kernels take them: from 0, without gaps or any -1."""
    if labels.min() < 0:
        raise ValueError(f"{name} has a label -1. Give every {item} a cluster.")
    labels, order = renumber(labels)
    check_label_count(len(order))
    return labels
