"""Matrices with a row and a column for each node."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._estimator._inputs import unwrap
from .._estimator._labels import longest_cluster
from .._network import DynamicNetwork, stack_of
from .._utils._validation import is_integer
from . import _nodes, _style
from ._blocks import add_strips
from ._partitions import choose_partition
from ._time import Timeline

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Larger matrices are drawn at this many cells a side.
_MOST_CELLS = 300


def plot_adjacency(
    model: Any,
    snapshot: int | slice | None = 0,
    *,
    X: Any = None,
    by: Any = None,
    level: int | None = None,
    cluster_names: _style.ClusterNames = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot the adjacency matrix of a snapshot or of a sum of them, ordered by cluster.

    One snapshot shows where there is an edge, and a sum shows the total of the values.
    A signed network shows its values, red above zero and blue below. A bipartite one
    has its first side in the rows and its second in the columns. Inactive nodes are
    left out. Past 300 nodes, a cell adds up the pairs that it covers.

    Parameters
    ----------
    model : fitted estimator
    snapshot : int, slice or None, default=0
        The position of the snapshot. A slice sums those snapshots and None sums all;
        a node then has the cluster that it is in longest.
    X : DynamicNetwork or snapshots, optional
        By default the training data.
    by : str, Series, dict or array, optional
        An attribute by which to sort and label the nodes first, as in
        :func:`plot_memberships`.
    level : int, optional
        The scale, of which 0 is the finest. By default that of ``labels_``.
    cluster_names : list, dict or Series, optional
        What to call each cluster, in place of its number.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    model, X = unwrap(model, X)
    model = _style.fitted_model(model, level=level)
    names = _style.state_names(model.cluster_names_, cluster_names)
    net = model._network if X is None else model._check_fitted_input(X)
    chosen = _choose_snapshots(snapshot, len(net))
    labels = longest_cluster(model._labels_for(net)[chosen])
    groups, order = _sorted_nodes(net, labels, names, by)
    rows = columns = order
    if net.bipartite and not net.directed:
        rows, columns = (order[net.sides[order] == side] for side in (0, 1))
    if not (len(rows) and len(columns)):
        raise ValueError(f"No node is active in snapshot {snapshot}. Choose another.")
    valued = net.signed or not is_integer(snapshot)
    edges = summed(net[chosen])[rows][:, columns].tocoo()
    bins = [np.linspace(0, n, min(n, _MOST_CELLS) + 1) for n in edges.shape]
    values = edges.data if valued else None
    cells = np.histogram2d(edges.row + 0.5, edges.col + 0.5, bins, weights=values)[0]
    darkest = np.quantile(np.abs(cells[cells != 0]), 0.95) if cells.any() else 1
    colors = _style.module("colors")
    if cells.min() < 0:
        scale = {"cmap": "RdBu_r", "norm": colors.Normalize(-darkest, darkest)}
    else:
        scale = {"cmap": "Greys", "norm": colors.PowerNorm(0.5, 0, darkest)}
    ax = _style.get_axes(ax, 7.5, 5.8)
    image = _show(ax, cells, net.nodes, rows, columns, labels, groups, scale)
    when = Timeline(net, False).describe(chosen[0], chosen[-1])
    title = "Edges at time" if len(chosen) == 1 else "Edges summed from"
    ax.set_title(f"{title} {when}", parse_math=False)
    if valued:
        ax.figure.colorbar(
            image,
            ax=ax,
            label="Total value",
            ticks=_style.module("ticker").MaxNLocator(4),
            extend="both" if cells.min() < 0 else "max",
            location="bottom",
            shrink=0.5,
            pad=0.02,
            aspect=30,
        )
    _style.add_legend(ax, labels[order], names)
    return ax


def plot_coclustering(
    model: Any,
    *,
    by: Any = None,
    kind: str = "community",
    level: int | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot how far each two nodes belong together, ordered by cluster.

    For :class:`~sklearn_dynsbm.DirichletProcessSBM` that is the posterior probability
    of sharing a cluster, averaged over time if popularity varies. For the others, it is
    the share of the snapshots with both active in which they share a cluster. Past 300
    nodes, an even sample is shown.

    Parameters
    ----------
    model : fitted estimator
    by : str, Series, dict or array, optional
        An attribute by which to sort and label the nodes first, as in
        :func:`plot_memberships`.
    kind : {"community", "popularity"}, default="community"
        Which clusters to show. Those of popularity are for
        :class:`~sklearn_dynsbm.DirichletProcessSBM`.
    level : int, optional
        The scale, of which 0 is the finest. By default that of ``labels_``.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    model = _style.fitted_model(model, level=level)
    shown = choose_partition(model, kind)
    usual = longest_cluster(shown.labels)
    groups, order = _sorted_nodes(model._network, usual, shown.names, by)
    order = order[_style.even_sample(len(order), _MOST_CELLS)]
    labels = shown.labels if shown.draws is None else shown.draws
    labels = labels[..., order].reshape(-1, len(order))
    together = np.zeros((len(order),) * 2)
    for cluster in np.unique(labels[labels >= 0]):
        member = (labels == cluster).astype(np.float32)
        together += member.T @ member
    active = (labels >= 0).astype(np.float32)
    share = together / np.maximum(active.T @ active, 1)
    ax, scale = _style.get_axes(ax, 7, 5.8), {"cmap": "Greys", "vmin": 0, "vmax": 1}
    image = _show(ax, share, model.nodes_, order, order, usual, groups, scale)
    meaning = "Share of time in" if shown.draws is None else "Posterior probability of"
    meaning += f" the same {shown.title.lower()}"
    ax.figure.colorbar(image, ax=ax, shrink=0.7, label=meaning)
    if len(order) < np.count_nonzero(usual >= 0):
        ax.set_title(f"A sample of the {len(usual):,} nodes")
    return ax


def summed(net: DynamicNetwork) -> sparse.csr_array:
    """Return the sum of a network's snapshots."""
    stacked = stack_of(net).matrix().tocoo()
    where = stacked.row % net.shape[1], stacked.col
    return sparse.csr_array((stacked.data.astype(float), where), net.shape[1:])


def _choose_snapshots(snapshot: Any, n_snapshots: int) -> np.ndarray:
    positions = np.arange(n_snapshots)
    if is_integer(snapshot) and -n_snapshots <= snapshot < n_snapshots:
        return positions[[snapshot]]
    if snapshot is None:
        return positions
    if isinstance(snapshot, slice) and len(positions[snapshot]):
        return np.sort(positions[snapshot])
    raise ValueError(
        f"snapshot must be from 0 to {n_snapshots - 1}, a slice of those positions, or "
        f"None for all; got {snapshot!r}."
    )


def _sorted_nodes(
    net: DynamicNetwork, labels: np.ndarray, names: np.ndarray, by: Any
) -> tuple[_nodes.Groups, np.ndarray]:
    """Return the groups, and the active nodes by group and then by cluster."""
    groups = _nodes.Groups(labels, names, "cluster")
    order = groups.sort(np.flatnonzero(labels >= 0))
    if by is not None:
        groups = _nodes.read_groups(by, net)
    return groups, groups.sort(order)


def _show(
    ax: "Axes",
    matrix: np.ndarray,
    nodes: pd.Index,
    rows: np.ndarray,
    columns: np.ndarray,
    labels: np.ndarray,
    groups: _nodes.Groups,
    scale: dict[str, Any],
) -> Any:
    extent = (0, len(columns), len(rows), 0)
    aspect: Any = "equal" if len(rows) == len(columns) else "auto"
    image = ax.imshow(matrix, extent=extent, aspect=aspect, **scale)
    add_strips(ax, labels[rows], labels[columns])
    for axis, order in ((ax.yaxis, rows), (ax.xaxis, columns)):
        _nodes.divide(axis, groups.codes[order], color="0.7", linewidth=0.4)
        _nodes.name_nodes(axis, nodes, order, groups)
    return image
