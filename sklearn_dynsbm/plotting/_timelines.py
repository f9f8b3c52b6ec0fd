"""Counts over time: of edges, of members and of clusters; and a node's chances."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._network import stack_of
from . import _style
from ._flows import count_states
from ._nodes import locate_nodes
from ._partitions import choose_partition
from ._time import Timeline

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_COLUMNS = 250
# A band of less probability than this cannot be seen, and needs no key.
_VISIBLE = 0.01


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
    kind: str = "community",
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
    kind : {"community", "popularity"}, default="community"
        Which clusters to show. Those of popularity are for
        :class:`~sklearn_dynsbm.DirichletProcessSBM`.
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
    shown = choose_partition(model, kind, cluster_names)
    timeline, ax = Timeline(model._network, fold), _style.get_axes(ax)
    sizes = count_states(shown.labels, len(shown.names))
    sizes = _stack(ax, timeline, sizes, shown.colors)
    ax.set_ylim(0, 1.05 * max(sizes[:, :-1].sum(axis=1).max(), 1))
    ax.set_ylabel(_mean_of("Nodes", timeline))
    timeline.draw(ax)
    _style.add_legend(ax, shown.labels, shown.names, shown.title)
    return ax


def plot_node_proba(
    model: Any,
    node: Any,
    *,
    level: int | None = None,
    cluster_names: _style.ClusterNames = None,
    fold: bool = True,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot one node's probability of each cluster over time, stacked.

    These are the values of ``predict_proba`` on the training data. A sharp step is a
    move whose time is sure. Past 250 snapshots, neighbouring ones are averaged.

    Parameters
    ----------
    model : fitted estimator
    node : id
        One of ``model.nodes_``.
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
    if not isinstance(node, Hashable):
        raise ValueError("node must be one id. Use plot_paths for several nodes.")
    (row,) = locate_nodes([node], model.nodes_)
    shown = choose_partition(model, "community", cluster_names)
    proba = model.predict_proba(model._network)[:, row]
    proba = np.column_stack([proba, (1 - proba.sum(axis=1)).clip(0)])
    timeline, ax = Timeline(model._network, fold), _style.get_axes(ax, 8, 3.2)
    highest = _stack(ax, timeline, proba, shown.colors).max(axis=0)
    ax.set(ylim=(0, 1), ylabel=_mean_of("Probability", timeline))
    ax.set_title(f"Node {_style.shorten(node)}", parse_math=False)
    timeline.draw(ax)
    states = np.append(np.arange(model.n_clusters_), -1)
    _style.add_legend(ax, states[highest >= _VISIBLE], shown.names)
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


def _stack(
    ax: "Axes", timeline: Timeline, values: np.ndarray, colors: np.ndarray
) -> np.ndarray:
    """Draw the columns of (T, n) values on top of each other; return what is drawn."""
    edges, values = _averaged(timeline, values)
    values = np.nan_to_num(values)
    heights = np.vstack([values, values[-1]]).T
    ax.stackplot(edges, heights, colors=colors, step="post", linewidth=0)
    return values


def _averaged(timeline: Timeline, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the edges of columns, and the mean row of values in each; NaN in a gap."""
    edges, first, after = timeline.columns(_MOST_COLUMNS)
    sums = np.insert(values.cumsum(axis=0), 0, 0, axis=0)
    n_snapshots = np.where(first < after, after - first, np.nan)
    return edges, (sums[after] - sums[first]) / n_snapshots[:, None]


def _mean_of(title: str, timeline: Timeline) -> str:
    return title + " (local mean)" * (len(timeline.shown) > _MOST_COLUMNS)
