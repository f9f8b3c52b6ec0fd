"""Who is in which cluster, over time."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._estimator._labels import carry_forward, longest_cluster
from .._utils._validation import check_integer
from . import _style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# More rows than a figure has pixels are sampled evenly.
_MOST_ROWS = 2000
_MOST_COLUMNS = 250


def plot_memberships(model: Any, *, ax: "Axes | None" = None) -> "Axes":
    """Plot each node's cluster over time, with inactive nodes in grey.

    Nodes are sorted by their usual cluster, then by where and when they move.

    Parameters
    ----------
    model : fitted estimator
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    model = _style.fitted_model(model)
    labels, n_nodes = model.labels_, len(model.nodes_)
    ax = _style.get_axes(ax, 8, _style.height_for(n_nodes))
    order = _order_by_moves(labels, model.node_labels_)
    shown = order[
        np.linspace(0, n_nodes - 1, min(n_nodes, _MOST_ROWS)).round().astype(int)
    ]
    colors = _style.state_colors(model.n_clusters_)[labels[:, shown].T]
    edges = _style.time_edges(model.times_)
    image = ax.pcolorfast(edges, np.linspace(0, n_nodes, len(shown) + 1), colors)
    image.set_rasterized(True)
    if n_nodes <= _style.MOST_NAMES:
        ax.hlines(range(1, n_nodes), edges[0], edges[-1], "white", linewidth=0.6)
    ax.set(xlim=edges[[0, -1]], ylim=(n_nodes, 0))
    _style.format_time_axis(ax, model.times_)
    _style.name_nodes(ax.yaxis, model.nodes_[order])
    _style.add_legend(ax, labels)
    return ax


def _order_by_moves(labels: np.ndarray, usual: np.ndarray) -> np.ndarray:
    known = carry_forward(labels)
    away = (known >= 0) & (known != usual)
    second = longest_cluster(np.where(away, known, -1))
    when = np.arange(len(labels)) @ away / np.maximum(away.sum(axis=0), 1)
    return np.lexsort((when, second, usual, usual < 0))


def plot_cluster_sizes(model: Any, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the number of nodes in each cluster over time, stacked.

    Past 250 snapshots, neighbouring ones are averaged.

    Parameters
    ----------
    model : fitted estimator
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    model, ax = _style.fitted_model(model), _style.get_axes(ax)
    sizes = _count_states(model.labels_, model.n_clusters_)
    edges = _style.time_edges(model.times_)
    step = -(-len(sizes) // _MOST_COLUMNS)
    starts = np.arange(0, len(sizes), step)
    sizes = np.add.reduceat(sizes, starts) / np.diff(starts, append=len(sizes))[:, None]
    edges = np.append(edges[starts], edges[-1])
    ax.stackplot(
        edges,
        np.vstack([sizes, sizes[-1]]).T,
        colors=_style.state_colors(model.n_clusters_),
        step="post",
        linewidth=0,
    )
    ax.set(xlim=edges[[0, -1]], ylim=(0, 1.05 * sizes[:, :-1].sum(axis=1).max()))
    ax.set_ylabel("Nodes" if step == 1 else f"Nodes, mean of {step} snapshots")
    _style.format_time_axis(ax, model.times_)
    _style.add_legend(ax, model.labels_)
    return ax


def plot_alluvial(
    model: Any, *, max_steps: int = 8, ax: "Axes | None" = None
) -> "Axes":
    """Plot the flows of nodes between clusters.

    Parameters
    ----------
    model : fitted estimator
    max_steps : int, default=8
        The most columns. If there are more snapshots, each column is a period, named
        by its start, in which a node has the cluster that it is in longest.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    check_integer("max_steps", max_steps, minimum=2)
    model, ax = _style.fitted_model(model), _style.get_axes(ax, 8, 4.5)
    n_snapshots, n_states = len(model.times_), model.n_clusters_ + 1
    periods = np.array_split(np.arange(n_snapshots), min(max_steps, n_snapshots))
    labels = np.array([longest_cluster(model.labels_[period]) for period in periods])
    sizes = _count_states(labels, model.n_clusters_)
    gap = 0.2 * len(model.nodes_) / n_states
    spans = sizes + gap * (sizes > 0)
    tops = spans.cumsum(axis=1) - spans
    colors, half = _style.state_colors(model.n_clusters_), 0.06
    along = np.linspace(0, 1, 30)
    bend = along**2 * (3 - 2 * along)
    for step in range(len(labels)):
        ax.bar(step, sizes[step], 2 * half, tops[step], color=colors, zorder=3)
    for step in range(len(labels) - 1):
        flows = np.zeros((n_states, n_states))
        np.add.at(flows, (labels[step], labels[step + 1]), 1)
        leaving = tops[step][:, None] + flows.cumsum(axis=1) - flows
        arriving = tops[step + 1] + flows.cumsum(axis=0) - flows
        for g, h in np.argwhere(flows):
            top = leaving[g, h] + (arriving[g, h] - leaving[g, h]) * bend
            ax.fill_between(
                step + half + along * (1 - 2 * half),
                top,
                top + flows[g, h],
                color=colors[g],
                alpha=0.3 if g == h else 0.7,
                linewidth=0,
            )
    names = _style.time_names(model.times_[[period[0] for period in periods]])
    _style.name_ticks(ax.xaxis, range(len(periods)), names, fontsize="small")
    ax.set(yticks=[], ylim=(spans.sum(axis=1).max(), -gap))
    ax.set_xlabel("Time" if len(periods) == n_snapshots else "Start of period")
    ax.spines[["left", "bottom"]].set_visible(False)
    _style.add_legend(ax, np.append(labels, model.n_clusters_ - 1))
    return ax


def _count_states(labels: np.ndarray, n_clusters: int) -> np.ndarray:
    """Return the (T, K + 1) sizes of the clusters, and last of the inactive."""
    n_states = n_clusters + 1
    return np.array([np.bincount(row % n_states, minlength=n_states) for row in labels])
