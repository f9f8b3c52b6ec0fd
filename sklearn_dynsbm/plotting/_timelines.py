"""Counts over time: of edges, of each cluster's members, and of clusters."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._network import stack_of
from . import _style
from ._flows import count_states
from ._time import Timeline

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_COLUMNS = 250


def plot_activity(model: Any, *, fold: bool = True, ax: "Axes | None" = None) -> "Axes":
    """Plot the activity in each snapshot, coloured by time cluster if there are any.

    Activity is the sum of the counts for a count model, and else the number of edges.

    Parameters
    ----------
    model : fitted estimator
    fold : bool, default=True
        Whether to shrink long stretches without edges to marked breaks.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    model, ax = _style.fitted_model(model), _style.get_axes(ax, 8, 3.2)
    net, counts = model._network, model._models_counts
    t, _, _, value = stack_of(net).edges()
    timeline = Timeline(net, fold)
    edges, first, after = timeline.columns(len(net))
    activity = np.bincount(t, value if counts else None, len(net))[first]
    style: Any = {"fill": True, "linewidth": 0, "antialiased": len(net) > _MOST_COLUMNS}
    if hasattr(model, "time_labels_"):
        # The bars reach below zero, so that an empty snapshot shows its colour.
        foot = -0.03 * max(activity.max(), 1)
        for cluster, color in enumerate(_style.cluster_colors(model.n_time_clusters_)):
            own = (model.time_labels_[first] == cluster) & (first < after)
            heights = np.where(own, activity, foot)
            ax.stairs(heights, edges, baseline=foot, color=color, **style)
        ax.axhline(0, color="white", linewidth=1)
        names = _style.state_names(pd.RangeIndex(model.n_time_clusters_))
        _style.add_legend(ax, model.time_labels_, names, "Time cluster")
    else:
        # An outline keeps bars in view that are narrower than a pixel.
        style |= {"edgecolor": _style.INK, "linewidth": 0.3, "facecolor": _style.INK}
        ax.stairs(activity * (first < after), edges, **style)
    ax.set_ylabel("Interactions" if counts else "Edges")
    timeline.draw(ax)
    return ax


def plot_cluster_sizes(
    model: Any,
    *,
    level: int | None = None,
    cluster_names: _style.ClusterNames = None,
    fold: bool = True,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot the number of nodes in each cluster over time, stacked.

    Past 250 snapshots, neighbouring ones are averaged.

    Parameters
    ----------
    model : fitted estimator
    level : int, optional
        The scale, of which 0 is the finest. By default that of ``labels_``.
    cluster_names : list, dict or Series, optional
        What to call each cluster, in place of its number.
    fold : bool, default=True
        Whether to shrink long stretches without edges to marked breaks.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    model = _style.fitted_model(model, level=level)
    names = _style.state_names(model.cluster_names_, cluster_names)
    timeline, ax = Timeline(model._network, fold), _style.get_axes(ax)
    edges, sizes = _averaged(timeline, count_states(model.labels_, len(names)))
    sizes = np.nan_to_num(sizes)
    ax.stackplot(
        edges,
        np.vstack([sizes, sizes[-1]]).T,
        colors=_style.state_colors(model.n_clusters_),
        step="post",
        linewidth=0,
    )
    ax.set_ylim(0, 1.05 * max(sizes[:, :-1].sum(axis=1).max(), 1))
    ax.set_ylabel(_mean_of("Nodes", timeline))
    timeline.draw(ax)
    _style.add_legend(ax, model.labels_, names)
    return ax


def plot_clusters_in_use(
    model: Any, *, level: int | None = None, fold: bool = True, ax: "Axes | None" = None
) -> "Axes":
    """Plot the number of clusters that have members, over time.

    Past 250 snapshots, neighbouring ones are averaged.

    Parameters
    ----------
    model : fitted estimator
    level : int, optional
        The scale, of which 0 is the finest. By default that of ``labels_``.
    fold : bool, default=True
        Whether to shrink long stretches without edges to marked breaks.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    model, ax = _style.fitted_model(model, level=level), _style.get_axes(ax, 8, 3.2)
    timeline = Timeline(model._network, fold)
    sizes = count_states(model.labels_, model.n_clusters_ + 1)[:, :-1]
    edges, used = _averaged(timeline, np.count_nonzero(sizes, axis=1, keepdims=True))
    ax.stairs(used[:, 0], edges, baseline=None, color=_style.INK, linewidth=1.5)
    ax.stairs(used[:, 0], edges, fill=True, color=_style.INACTIVE, zorder=0)
    ax.yaxis.set_major_locator(_style.module("ticker").MaxNLocator(6, integer=True))
    ax.set_ylim(0, 1.08 * max(model.n_clusters_, 1))
    ax.set_ylabel(_mean_of(f"Clusters in use, of {model.n_clusters_}", timeline))
    timeline.draw(ax)
    return ax


def _averaged(timeline: Timeline, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the edges of columns, and the mean row of values in each; NaN in a gap."""
    edges, first, after = timeline.columns(_MOST_COLUMNS)
    sums = np.insert(values.cumsum(axis=0), 0, 0, axis=0)
    n_snapshots = np.where(first < after, after - first, np.nan)
    return edges, (sums[after] - sums[first]) / n_snapshots[:, None]


def _mean_of(title: str, timeline: Timeline) -> str:
    return title + " (local mean)" * (len(timeline.shown) > _MOST_COLUMNS)
