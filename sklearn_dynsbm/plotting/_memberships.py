"""Who is in which cluster, over time: a row for each node."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._estimator._labels import carry_forward, longest_cluster
from .._utils._validation import check_integer
from . import _nodes, _style
from ._time import Timeline, as_coordinates

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# More rows or columns than a figure has pixels are sampled evenly.
_MOST_ROWS, _MOST_COLUMNS = 1200, 1500
# The inches that a letter written on a path takes.
_LETTER = 0.065


def plot_memberships(
    model: Any,
    *,
    by: Any = None,
    level: int | None = None,
    cluster_names: _style.ClusterNames = None,
    fold: bool = True,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot each node's cluster over time, with inactive nodes in grey.

    Nodes are sorted by their usual cluster, then by where and when they move. The two
    sides of a bipartite network are kept apart. Time that no snapshot covers is white.

    Parameters
    ----------
    model : fitted estimator
    by : str, Series, dict or array, optional
        An attribute by which to sort and label the nodes first: the name of a column
        of the network's ``node_attributes``, values by node id, or values in the
        order of ``nodes_``.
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
    net, usual = model._network, model.node_labels_
    names = _style.state_names(model.cluster_names_, cluster_names)
    groups = _nodes.Groups(usual, names, "usual cluster")
    if by is not None:
        groups = _nodes.read_groups(by, net)
    timeline = Timeline(net, fold)
    labels = model.labels_[timeline.shown]
    sample = labels[_style.even_sample(len(labels), _MOST_COLUMNS)]
    order = groups.sort(_order_by_moves(sample, usual))
    if net.bipartite:
        order = order[np.argsort(net.sides[order], kind="stable")]
    ax = _style.get_axes(ax, 8, _style.height_for(len(order)))
    _draw_rows(ax, model, timeline, order)
    _nodes.name_nodes(ax.yaxis, model.nodes_, order, groups)
    if groups.is_attribute:
        _nodes.divide(ax.yaxis, groups.codes[order], color="black", linewidth=0.6)
    if net.bipartite:
        _nodes.divide(ax.yaxis, net.sides[order], color="black", linewidth=2)
        ax.set_ylabel(f"{ax.get_ylabel() or 'Nodes'}; the first side is above the bar")
    _style.add_legend(ax, labels, names)
    return ax


def plot_paths(
    model: Any,
    nodes: Iterable[Any] | None = None,
    *,
    min_proba: float = 0.0,
    max_nodes: int = 40,
    by: Any = None,
    level: int | None = None,
    cluster_names: _style.ClusterNames = None,
    fold: bool = True,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot the nodes that move, each as a named row of the clusters that it was in.

    A black line spans the 90% window of a move whose time is uncertain.

    Parameters
    ----------
    model : fitted estimator
    nodes : list of node ids, optional
        The nodes to show, in order. By default they are the movers, in the order of
        their first moves.
    min_proba : float, default=0
        A move less probable than this does not make its node a mover.
    max_nodes : int, default=40
        If there are more movers, those with the most probable moves are shown.
    by : str, Series, dict or array, optional
        An attribute by which to sort and label the nodes, as in
        :func:`plot_memberships`.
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
    check_integer("max_nodes", max_nodes)
    model = _style.fitted_model(model, level=level)
    names = _style.state_names(model.cluster_names_, cluster_names)
    groups = None if by is None else _nodes.read_groups(by, model._network)
    moves = model.moves(min_proba)
    movers = model.nodes_.get_indexer(moves["node"])
    if nodes is None:
        surest = moves["proba"].groupby(movers, sort=False).max()
        # Ties are shuffled, or only the earliest of many sure moves would be shown.
        chosen = surest.sample(frac=1, random_state=0).nlargest(max_nodes).index
        rows = surest.index[surest.index.isin(chosen)].to_numpy()
    else:
        rows = _nodes.locate_nodes(nodes, model.nodes_)
    rows = rows if groups is None else groups.sort(rows)
    timeline = Timeline(model._network, fold)
    ax = _style.get_axes(ax, 8, max(2.5, 1 + 0.18 * min(len(rows), 100)))
    if not len(rows):
        _style.say(ax, "No node changes cluster")
        ax.set_yticks([])
        timeline.draw(ax)
        return ax
    pixels = _draw_rows(ax, model, timeline, rows)
    _nodes.name_nodes(ax.yaxis, model.nodes_, rows, groups)
    if groups is not None:
        _nodes.divide(ax.yaxis, groups.codes[rows], color="black", linewidth=0.6)
    if _style.inches(ax)[1] / len(rows) > 0.1:
        _name_stays(ax, timeline, pixels, names)
    row = pd.Index(rows).get_indexer(movers)
    unsure = (row >= 0) & (moves["earliest"] < moves["latest"]).to_numpy()
    first, last = (as_coordinates(moves[end][unsure]) for end in ("earliest", "latest"))
    ax.hlines(row[unsure] + 0.85, first, last, color="black", linewidth=1, zorder=3)
    if nodes is None and len(rows) < len(surest):
        ax.set_title(f"The {len(rows)} surest of {len(surest):,} movers")
    _style.add_legend(ax, model.labels_[np.ix_(timeline.shown, rows)], names)
    return ax


def _order_by_moves(labels: np.ndarray, usual: np.ndarray) -> np.ndarray:
    known = carry_forward(labels)
    away = (known >= 0) & (known != usual)
    second = longest_cluster(np.where(away, known, -1))
    when = np.arange(len(labels)) @ away / np.maximum(away.sum(axis=0), 1)
    arrival, stay = (labels >= 0).argmax(axis=0), (labels >= 0).sum(axis=0)
    return np.lexsort((-stay, arrival, when, second, usual, usual < 0))


def _draw_rows(
    ax: "Axes", model: Any, timeline: Timeline, rows: np.ndarray
) -> np.ndarray:
    """Draw some nodes' labels as an image, and return its labels; -2 is a gap."""
    snapshots = timeline.pixels(_MOST_COLUMNS)
    shown = rows[_style.even_sample(len(rows), _MOST_ROWS)]
    pixels = np.where(snapshots >= 0, model.labels_[np.ix_(snapshots, shown)].T, -2)
    colors = np.insert(_style.state_colors(model.n_clusters_), -1, 1.0, axis=0)
    left, right = timeline.place(timeline.limits)
    # The columns are equal after folding, so the image skips the axis's scale.
    ax.imshow(
        colors.astype(np.float32)[pixels],
        aspect="auto",
        interpolation="nearest",
        extent=(left, right, len(rows), 0),
        transform=ax.transLimits + ax.transAxes,
    )
    if len(rows) <= _style.MOST_NAMES:
        start, end = timeline.limits
        ax.hlines(range(1, len(rows)), start, end, "white", linewidth=0.8)
    ax.set_ylim(len(rows), 0)
    timeline.draw(ax)
    return pixels


def _name_stays(
    ax: "Axes", timeline: Timeline, pixels: np.ndarray, names: np.ndarray
) -> None:
    """Write its cluster's name on each stay that has room for it."""
    colors = _style.state_colors(len(names) - 1)
    # The legend and the nodes' names will take some of the width.
    letters = 0.75 * _style.inches(ax)[0] / _LETTER
    for row, labels in enumerate(pixels):
        starts = np.flatnonzero(np.diff(labels, prepend=-3))
        shares = np.diff(starts, append=len(labels)) / len(labels)
        middles = timeline.at_share(starts / len(labels) + shares / 2)
        for cluster, share, x in zip(labels[starts], shares, middles, strict=True):
            if cluster >= 0 and len(names[cluster]) + 1 <= share * letters:
                ax.text(
                    x,
                    row + 0.5,
                    names[cluster],
                    color=_style.ink_on(colors[cluster]),
                    fontsize=7,
                    ha="center",
                    va="center_baseline",
                    parse_math=False,
                    clip_on=True,
                )
