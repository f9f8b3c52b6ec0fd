"""The network itself, as dots and lines."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import KDTree
from sklearn.manifold import TSNE
from sklearn.preprocessing import normalize

from .._estimator._labels import longest_cluster
from .._network import DynamicNetwork
from .._utils._parallel import single_threaded
from . import _style
from ._pairs import summed
from ._partitions import choose_partition
from ._time import Timeline

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NODES, _MOST_EDGES = 2000, 5000
# A panel is a unit square, and these are the steps from one to the next.
_ACROSS, _DOWN = 1.12, 1.22


def plot_network(
    model: Any,
    times: Any = None,
    *,
    positions: Any = None,
    kind: str = "community",
    level: int | None = None,
    cluster_names: _style.ClusterNames = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw the network at some times, side by side, with nodes coloured by cluster.

    A node has the same place in every panel and at every call. Nodes that are close in
    the whole network are put together; the layout does not look at the clusters.
    Inactive nodes are left out, the second side of a bipartite network is drawn as
    squares, and negative edges are red. Directions are not drawn. At most the 2,000
    best connected nodes are shown, with an even sample of 5,000 edges in each panel.
    Up to 60 nodes are named, and more if the panels are large.

    Parameters
    ----------
    model : fitted estimator
    times : list, optional
        A panel for each item. A time, or the name of a snapshot, shows that snapshot.
        A tuple ``(start, end)`` sums the snapshots from ``start`` to just before
        ``end``. By default the snapshots with edges are cut into three periods.
    positions : dict or DataFrame, optional
        A layout of your own, such as one from networkx, or places on a map. A dict
        gives each node id its ``(x, y)``. A DataFrame is indexed by node id, and has
        two columns, or more of which two are called "x" and "y".
    kind : {"community", "popularity"}, default="community"
        Which clusters to show. Those of popularity are for
        :class:`~sklearn_dynsbm.DirichletProcessSBM`.
    level : int, optional
        The scale, of which 0 is the finest. By default that of ``labels_``.
    cluster_names : list, dict or Series, optional
        What to call each cluster, in place of its number.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    model = _style.fitted_model(model, level=level)
    shown = choose_partition(model, kind, cluster_names)
    net, timeline = model._network, Timeline(model._network, False)
    periods = _choose_periods(timeline, times)
    nodes, points = layout(net) if positions is None else _read_layout(net, positions)
    points = points - (points.min(axis=0) + points.max(axis=0)) / 2
    points = 0.5 + points / (np.ptp(points, axis=0).max() or 1)
    n_columns = 2 if len(periods) == 4 else min(len(periods), 3)
    n_rows, side = -(-len(periods) // n_columns), 5.5 if len(periods) == 1 else 3.3
    ax = _style.get_axes(ax, side * n_columns + 1.2, 1.1 * side * n_rows)
    side = min(_style.inches(ax) / [n_columns, n_rows])
    size = float(np.clip(1900 * side / len(nodes), 2, 60))
    colors, named = shown.colors, len(nodes) <= max(_style.MOST_NAMES, 2.5 * side**2)
    sides = np.zeros(len(nodes)) if net.sides is None else net.sides[nodes]
    seen = []
    for panel, period in enumerate(periods):
        corner = np.array([panel % n_columns * _ACROSS, -(panel // n_columns) * _DOWN])
        at, labels = points + corner, longest_cluster(shown.labels[period])[nodes]
        _draw_edges(ax, summed(net[period])[nodes][:, nodes], at, net.directed)
        for value in np.unique(sides):
            own = (labels >= 0) & (sides == value)
            style: Any = {
                "marker": "os"[int(value)],
                "edgecolor": "white",
                "lw": size / 80,
            }
            ax.scatter(
                at[own, 0], at[own, 1], size, colors[labels[own]], zorder=3, **style
            )
        for k in np.flatnonzero((labels >= 0) & named):
            name, (x, y) = _style.shorten(net.nodes[nodes[k]]), at[k] + [0.02, 0.015]
            ax.text(x, y, name, fontsize=6, parse_math=False, zorder=4)
        title = timeline.describe(period.start, period.stop - 1)
        ax.text(corner[0] + 0.5, corner[1] + 1.05, title, ha="center", parse_math=False)
        seen.append(labels[labels >= 0])
    ax.set(xlim=(-0.04, n_columns * _ACROSS - 0.08), aspect="equal")
    ax.set_ylim(-(n_rows - 1) * _DOWN - 0.04, 1.13)
    ax.set_axis_off()
    _style.add_legend(ax, np.concatenate(seen), shown.names, shown.title)
    return ax


def _choose_periods(timeline: Timeline, times: Any) -> list[slice]:
    if times is None:
        busy = np.flatnonzero(timeline.busy | ~timeline.busy.any())
        parts = np.array_split(busy, min(len(busy), 3))
        return [slice(part[0], part[-1] + 1) for part in parts]
    single = isinstance(times, str) or not np.iterable(times)
    periods = [timeline.locate(time) for time in ([times] if single else times)]
    if not periods:
        raise ValueError("times is empty. Give at least one time.")
    return periods


def layout(
    net: DynamicNetwork, nodes: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes to draw, and places that keep each near its neighbours."""
    ties = summed(net).maximum(0)
    ties = (ties + ties.T).log1p()
    if nodes is None:
        nodes = np.sort(np.argsort(-ties.sum(axis=1), kind="stable")[:_MOST_NODES])
    # Noise that spreads along the edges becomes alike at nodes that are close.
    noise = np.random.default_rng(0).normal(size=(net.shape[1], 40))
    walk = normalize(ties, "l1")
    for _ in range(4):
        noise = 0.35 * noise + 0.65 * (walk @ noise)
    features = normalize(noise[nodes] - noise[nodes].mean(axis=0))
    perplexity = min(30, len(nodes) / 3)
    # On a busy machine, threads that wait for each other make this many times slower.
    with single_threaded():
        points = TSNE(
            perplexity=perplexity, max_iter=350, random_state=0
        ).fit_transform(features)
    return nodes, _spread(points.astype(float))


def _spread(points: np.ndarray) -> np.ndarray:
    """Fill a unit square, and push apart the points that would hide each other."""
    points = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[0]
    points /= np.maximum(np.ptp(points, axis=0), 1e-12)
    # Points at one place have no direction in which to part.
    points += np.random.default_rng(0).normal(0, 1e-4, points.shape)
    least = 0.65 / np.sqrt(len(points))
    for _ in range(80):
        i, j = KDTree(points).query_pairs(least, output_type="ndarray").T
        apart = points[i] - points[j]
        push = 0.2 * (least * normalize(apart) - apart) if len(i) else apart
        np.add.at(points, i, push)
        np.add.at(points, j, -push)
    return points


def _read_layout(net: DynamicNetwork, positions: Any) -> tuple[np.ndarray, np.ndarray]:
    remedy = (
        "positions must be a dict that gives every node id a finite (x, y), or a "
        "DataFrame with one row for each id and the columns x and y"
    )
    try:
        if isinstance(positions, pd.DataFrame):
            table = positions[["x", "y"]] if {"x", "y"} <= {*positions} else positions
            rows = table.set_axis(range(table.shape[1]), axis=1).to_dict("index")
            positions = {node: list(row.values()) for node, row in rows.items()}
        points = np.array([positions[node] for node in net.nodes], dtype=float)
    except (LookupError, TypeError, ValueError) as error:
        raise ValueError(f"{remedy}; reading it raised {error!r}.") from error
    if points.shape != (net.shape[1], 2) or not np.isfinite(points).all():
        raise ValueError(f"{remedy}.")
    return np.arange(len(points)), points


def _draw_edges(
    ax: "Axes", matrix: sparse.csr_array, points: np.ndarray, directed: bool
) -> None:
    edges = sparse.triu(matrix + matrix.T if directed else matrix, format="coo")
    shown = _style.even_sample(edges.nnz, _MOST_EDGES)
    values = edges.data[shown]
    weight = np.sqrt(np.abs(values) / np.abs(values).max(initial=1e-300))
    colors = np.where(values[:, None] < 0, [0.8, 0.1, 0.1], 0.2)
    alpha = np.clip(9 / np.sqrt(max(len(shown), 1)), 0.05, 0.6) * (0.2 + 0.8 * weight)
    lines = _style.module("collections").LineCollection(
        points[np.column_stack([edges.row[shown], edges.col[shown]])],
        colors=np.column_stack([colors, alpha]),
        linewidths=0.6,
    )
    ax.add_collection(lines)
