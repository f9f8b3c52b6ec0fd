"""What happens when: the network's activity, and the moments at which nodes move."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._network import stack_of
from . import _style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_activity(model: Any, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the activity in each snapshot, coloured by time cluster if there are any.

    Activity is the sum of the counts for a count model, and else the number of edges.

    Parameters
    ----------
    model : fitted estimator
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    model, ax = _style.fitted_model(model), _style.get_axes(ax, 8, 3.2)
    net, counts = model._network, model._models_counts
    t, _, _, value = stack_of(net).edges()
    activity = np.bincount(t, value if counts else None, len(net))
    edges = _style.time_edges(model.times_)
    if hasattr(model, "time_labels_"):
        for cluster, color in enumerate(_style.cluster_colors(model.n_time_clusters_)):
            own = model.time_labels_ == cluster
            # The bars reach below zero, so that an empty snapshot shows its colour.
            foot = -0.03 * max(activity.max(), 1)
            ax.stairs(
                np.where(own, activity, foot),
                edges,
                baseline=foot,
                fill=True,
                color=color,
                linewidth=0,
            )
        ax.axhline(0, color="white", linewidth=1)
        _style.add_legend(ax, model.time_labels_, "Time cluster")
    else:
        ax.stairs(activity, edges, fill=True, color=_style.INK, linewidth=0)
    ax.set(xlim=edges[[0, -1]], ylabel="Interactions" if counts else "Edges")
    _style.format_time_axis(ax, model.times_)
    return ax


def plot_change_points(
    model: Any, *, min_probability: float = 0.0, ax: "Axes | None" = None
) -> "Axes":
    """Plot when nodes change cluster: from the ring's colour to the dot's.

    For :class:`~sklearn_dynsbm.AutoregressiveSBM` the line is the credible interval,
    and a fainter mark is a less probable change. For the others, the line spans the
    step in which the label changed.

    Parameters
    ----------
    model : fitted estimator
    min_probability : float, default=0
        Leave out the changes less probable than this.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    model = _style.fitted_model(model)
    changes = getattr(model, "change_points_", None)
    if changes is None:
        changes = model.moves()
        before = model.times_[model.times_.get_indexer(changes["time"]) - 1]
        changes = changes.assign(lower=before, upper=changes["time"], probability=1.0)
    changes = changes[changes["probability"] >= min_probability]
    row, nodes = pd.factorize(changes["node"])
    ax = _style.get_axes(ax, 8, _style.height_for(len(nodes)))
    if len(changes):
        time, lower, upper = (
            _style.as_coordinates(changes[name]) for name in ("time", "lower", "upper")
        )
        colors = _style.cluster_colors(model.n_clusters_)
        alpha = 0.2 + 0.8 * changes["probability"].to_numpy()
        size = np.clip(2500 / max(len(nodes), len(changes) / 10), 2, 55)
        lines = colors[changes["to"]]
        ax.hlines(
            row + 0.5, lower, upper, lines, linewidth=0.4 + size / 50, alpha=alpha
        )
        ax.scatter(
            time,
            row + 0.5,
            size,
            colors[changes["from"]],
            alpha=alpha,
            linewidth=0,
            zorder=3,
        )
        ax.scatter(
            time, row + 0.5, size / 3, colors[changes["to"]], linewidth=0, zorder=4
        )
    else:
        ax.text(
            0.5, 0.5, "No node changes cluster", ha="center", transform=ax.transAxes
        )
    ax.set(xlim=_style.time_edges(model.times_)[[0, -1]], ylim=(max(len(nodes), 1), 0))
    _style.format_time_axis(ax, model.times_)
    _style.name_nodes(ax.yaxis, nodes)
    _style.add_legend(ax, np.arange(model.n_clusters_), "Ring: from\nDot: to")
    return ax
