"""Figures of fitted models. Each function takes ``ax=`` and returns its axes.

A model may also be given as a fitted pipeline or search. Matplotlib is imported on
first use.
"""

from ._blocks import plot_block_parameters, plot_transitions
from ._changes import plot_change_points
from ._flows import plot_alluvial
from ._goodness import plot_goodness_of_fit
from ._graph import plot_network
from ._memberships import plot_memberships, plot_paths
from ._pairs import plot_adjacency, plot_coclustering
from ._posteriors import plot_popularity, plot_posterior, plot_trace
from ._selection import plot_comparison, plot_criterion
from ._style import cluster_colors
from ._timelines import (
    plot_activity,
    plot_cluster_sizes,
    plot_clusters_in_use,
    plot_node_proba,
)

__all__ = [
    "cluster_colors",
    "plot_activity",
    "plot_adjacency",
    "plot_alluvial",
    "plot_block_parameters",
    "plot_change_points",
    "plot_cluster_sizes",
    "plot_clusters_in_use",
    "plot_coclustering",
    "plot_comparison",
    "plot_criterion",
    "plot_goodness_of_fit",
    "plot_memberships",
    "plot_network",
    "plot_node_proba",
    "plot_paths",
    "plot_popularity",
    "plot_posterior",
    "plot_trace",
    "plot_transitions",
]
