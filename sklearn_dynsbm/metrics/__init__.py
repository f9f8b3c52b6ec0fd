"""Measures on labelings of nodes over time."""

from ._agreement import (
    adjusted_rand_score,
    align_labels,
    normalized_mutual_info_score,
    rand_score,
    v_measure_score,
)
from ._binder import binder_partition
from ._instability import edge_instability

__all__ = [
    "adjusted_rand_score",
    "align_labels",
    "binder_partition",
    "edge_instability",
    "normalized_mutual_info_score",
    "rand_score",
    "v_measure_score",
]
