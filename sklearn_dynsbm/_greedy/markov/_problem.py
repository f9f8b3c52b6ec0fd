"""What a search is given, and the ICL of labels that it is not asked to improve."""

from typing import Any, Literal, NamedTuple

import numpy as np

from ..._network import DynamicNetwork
from .._base import check_label_count, compact_labels, given_start, search_range
from .._emissions import Activity
from .._sides import check_sides, with_both_sides
from ._cells import Cells, node_sides
from ._counts import Counts
from ._priors import Priors
from ._starts import Clues


class Problem(NamedTuple):
    """All that a run needs. Runs share it, and none changes it."""

    clues: Clues
    priors: Priors
    # What the ICL has besides the kernels' part.
    constant: float
    fewest: int
    most: int
    init: str | np.ndarray
    max_iter: int


def cluster_limits(
    net: DynamicNetwork, active: np.ndarray, asked: int | Literal["auto"], cap: int
) -> tuple[int, int]:
    """Return the fewest and the most clusters."""
    seen = active.any(axis=0)
    if not seen.any() or (net.bipartite and np.ptp(node_sides(net)[seen]) == 0):
        raise ValueError(
            f"No node{' of one side' * int(seen.any())} is active in any snapshot, "
            "so there is nothing to cluster. Check that the network has edges; "
            'inactive="absent" keeps isolated nodes.'
        )
    limits = search_range("n_clusters", asked, cap, int(seen.sum()), "active nodes")
    return with_both_sides(limits, net)


def first_labels(init: Any, net: DynamicNetwork, cells: Cells) -> str | np.ndarray:
    """Return the name of a start, or the cells' labels in one that is given."""
    if isinstance(init, str):
        return init
    labels = cells.gather(given_start(init, net))
    check_sides("init", cells.scatter(labels), net)
    return compact_labels("init", labels, "active node")


def count_cells(cells: Cells, labels: np.ndarray, priors: Priors) -> Counts:
    """Return the counts of (T, N) labels."""
    n_clusters = max(int(labels.max()) + 1, 1)
    check_label_count(n_clusters)
    counts = Counts(cells, priors, n_clusters, lambda: None)
    counts.assign(cells.gather(labels))
    return counts


def log_constant(
    net: DynamicNetwork, priors: Priors, activity: Activity | None
) -> float:
    """Return the part of the ICL that the labels do not change."""
    evidence = 0.0 if activity is None else activity.log_evidence
    return priors.emissions[0].log_constant(net) + evidence
