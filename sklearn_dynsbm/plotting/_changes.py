"""The moments at which nodes move."""

from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from .._utils._validation import check_option
from . import _nodes, _style
from ._ticks import length_of, name_ticks, spaced
from ._time import Timeline, as_coordinates

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_MARKS, _MOST_ROUTES, _MOST_COLUMNS = 150, 25, 50


def plot_change_points(
    model: Any,
    *,
    min_probability: float = 0.0,
    rows: Literal["auto", "nodes", "routes"] = "auto",
    level: int | None = None,
    cluster_names: _style.ClusterNames = None,
    fold: bool = True,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot when nodes change cluster, as discs: from the left colour to the right.

    Parameters
    ----------
    model : fitted estimator
    min_probability : float, default=0
        Leave out the changes less probable than this.
    rows : {"auto", "nodes", "routes"}, default="auto"
        With "nodes", each mover has a row. A fainter disc is a less probable change,
        and its line is the window in which it happened: that of ``change_points_``
        if the model has them, and else that of ``moves()``. With "routes", a row
        holds the moves from one cluster to another, and the area of a disc is the
        expected number of them at about that time. Past 25 routes, a row holds
        all moves into one cluster, and a grey half stands for several origins. "auto"
        is "nodes" for up to 60 movers and 150 moves.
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
    check_option("rows", rows, ("auto", "nodes", "routes"))
    model = _style.fitted_model(model, level=level)
    names = _style.state_names(model.cluster_names_, cluster_names)
    timeline, moves = Timeline(model._network, fold), _changes(model, min_probability)
    n_movers = moves["node"].nunique()
    few = n_movers <= _style.MOST_NAMES and len(moves) <= _MOST_MARKS
    if moves.empty:
        ax = _style.get_axes(ax, 8, 3)
        _style.say(ax, "No node changes cluster")
        ax.set_yticks([])
    elif rows == "nodes" or (rows == "auto" and few):
        ax = _style.get_axes(ax, 8, _style.height_for(n_movers))
        _draw_by_node(ax, moves, names)
    else:
        moves["row"], labels = _routes(moves, names)
        ax = _style.get_axes(ax, 8, float(np.clip(1.2 + 0.24 * len(labels), 3, 8)))
        _draw_by_route(ax, moves, labels, len(names) - 1, timeline)
    ax.grid(axis="y", color="0.93")
    ax.set_axisbelow(True)
    timeline.draw(ax)
    return ax


def _changes(model: Any, least: float) -> pd.DataFrame:
    """Return the moves, with their times as coordinates."""
    if hasattr(model, "change_points_"):
        names = {"probability": "proba", "lower": "earliest", "upper": "latest"}
        moves = model.change_points_.rename(columns=names)
    else:
        moves = model.moves()
        for end in ("from", "to"):
            moves[end] = model.cluster_names_.get_indexer(moves[end])
    moves = moves[moves["proba"] >= least]
    return moves.assign(
        **{name: as_coordinates(moves[name]) for name in ("time", "earliest", "latest")}
    )


def _draw_by_node(ax: "Axes", moves: pd.DataFrame, names: np.ndarray) -> None:
    row, nodes = pd.factorize(moves["node"])
    moves = moves.assign(row=row + 0.5)
    alpha = 0.25 + 0.75 * moves["proba"].to_numpy()
    ax.hlines(row + 0.5, moves["earliest"], moves["latest"], "0.4", alpha=alpha, lw=1)
    size = np.clip(65 * _style.inches(ax)[1] / len(nodes), 2, 9) ** 2
    _draw_discs(ax, moves, size, alpha, len(names) - 1)
    ax.set_ylim(len(nodes), 0)
    _nodes.name_nodes(ax.yaxis, nodes, np.arange(len(nodes)))
    _style.add_legend(ax, moves[["from", "to"]].to_numpy(), names, "From | to")


def _routes(moves: pd.DataFrame, names: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each move's row, and the names of the rows."""
    routes, row = np.unique(moves[["from", "to"]], axis=0, return_inverse=True)
    if len(routes) <= _MOST_ROUTES:
        return row.ravel() + 0.5, np.array([" → ".join(names[ends]) for ends in routes])
    clusters, row = np.unique(moves["to"], return_inverse=True)
    return row + 0.5, np.array([f"→ {name}" for name in names[clusters]])


def _draw_by_route(
    ax: "Axes",
    moves: pd.DataFrame,
    labels: np.ndarray,
    n_clusters: int,
    timeline: Timeline,
) -> None:
    column = (timeline.share(moves["time"].to_numpy()) * _MOST_COLUMNS).astype(int)
    groups = moves.assign(column=column).groupby(["row", "column", "to"])
    origin = groups["from"].first().where(groups["from"].nunique() == 1, -1)
    discs = groups.agg(time=("time", "median"), count=("proba", "sum"))
    discs = discs.join(origin).reset_index().sort_values("count", ascending=False)
    most = max(discs["count"].max(), 4)
    unit = np.clip(95 * _style.inches(ax)[1] / len(labels), 6, 20) ** 2 / most
    _draw_discs(ax, discs, unit * discs["count"].to_numpy(), 1.0, n_clusters)
    # A square of each row's destination stands in for a legend.
    ends = discs.groupby("row")["to"].first()
    colors = _style.cluster_colors(n_clusters)[ends]
    edge: Any = {"transform": ax.get_yaxis_transform(), "clip_on": False, "zorder": 3}
    ax.scatter(np.zeros(len(ends)), ends.index, 30, colors, marker="s", **edge)
    at = spaced(np.arange(len(labels)), 0.11 * len(labels) / length_of(ax.yaxis))
    name_ticks(ax.yaxis, at + 0.5, labels[at], labelsize=8, length=0, pad=6)
    ax.set(ylim=(len(labels) + 0.2, -0.2), ylabel="Moves between clusters")
    counts = sorted({1, round(most**0.5), round(most)})
    line = _style.module("lines").Line2D
    keys = [
        line([], [], ls="", marker="o", c="0.6", ms=(unit * n) ** 0.5) for n in counts
    ]
    ax.legend(
        keys,
        map(str, counts),
        title="Moves",
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        frameon=False,
        labelspacing=1.1,
    )


def _draw_discs(
    ax: "Axes", discs: pd.DataFrame, size: Any, alpha: Any, n_clusters: int
) -> None:
    colors = np.vstack([_style.cluster_colors(n_clusters), [0.75] * 3])
    for end, half in (("from", "left"), ("to", "right")):
        ax.scatter(
            discs["time"],
            discs["row"],
            size,
            colors[discs[end]],
            marker=_style.module("markers").MarkerStyle("o", fillstyle=half),
            alpha=alpha,
            linewidth=0,
            zorder=3,
        )
