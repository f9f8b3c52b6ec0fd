"""Figures of fitted models. Each function takes ``ax=`` and returns its axes.

A model may also be given as a fitted pipeline or search. Matplotlib is imported on
first use.
"""

from ._blocks import plot_adjacency, plot_block_parameters, plot_coclustering
from ._memberships import plot_alluvial, plot_cluster_sizes, plot_memberships
from ._selection import plot_comparison, plot_criterion, plot_trace
from ._style import cluster_colors
from ._timelines import plot_activity, plot_change_points

__all__ = [
    "cluster_colors",
    "plot_activity",
    "plot_adjacency",
    "plot_alluvial",
    "plot_block_parameters",
    "plot_change_points",
    "plot_cluster_sizes",
    "plot_coclustering",
    "plot_comparison",
    "plot_criterion",
    "plot_memberships",
    "plot_trace",
]
