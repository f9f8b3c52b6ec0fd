"""Matrices: of block parameters, of edges, and of who belongs with whom."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._estimator._inputs import unwrap
from .._utils._validation import check_option, is_integer
from . import _style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Larger matrices are drawn at about this many cells a side.
_MOST_CELLS = 300
_MOST_ANNOTATED = 16


def plot_block_parameters(
    model: Any, name: str | None = None, *, ax: "Axes | None" = None
) -> "Axes":
    """Plot a matrix of block parameters as an annotated heat map.

    Parameters
    ----------
    model : fitted estimator
    name : str, optional
        The matrix, by a part of its title, such as "deletion"; by default the model's
        first. An unknown name raises an error that lists them.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    model = _style.fitted_model(model)
    matrices = model._block_parameters()
    titles = [t for t in matrices if str(name or "").casefold() in t.casefold()]
    check_option("name", titles[0] if titles else name, matrices)
    matrix = np.asarray(matrices[titles[0]], dtype=float)
    n_clusters = len(matrix)
    side = float(np.clip(2.5 + 0.35 * n_clusters, 3.5, 7.5))
    ax = _style.get_axes(ax, side + 1, side)
    finite = matrix[np.isfinite(matrix)]
    low, high = finite.min(initial=0), np.abs(finite).max(initial=1e-12)
    scale = ("RdBu_r", -high) if low < 0 else ("Greys", 0)
    extent = (0, n_clusters, n_clusters, 0)
    image = ax.imshow(matrix, scale[0], vmin=scale[1], vmax=high, extent=extent)
    ax.figure.colorbar(image, ax=ax, shrink=0.7)
    if n_clusters <= _MOST_ANNOTATED:
        for g, h in np.argwhere(np.isfinite(matrix)):
            ax.text(
                h + 0.5,
                g + 0.5,
                _short(matrix[g, h]),
                color="white" if abs(matrix[g, h]) > 0.55 * high else "black",
                fontsize=10 if n_clusters <= 6 else 7,
                ha="center",
                va="center",
            )
    for axis in (ax.xaxis, ax.yaxis):
        _style.name_ticks(axis, np.arange(n_clusters) + 0.5, range(n_clusters))
    _add_strips(ax, np.arange(n_clusters))
    ends = ("Target cluster", "Source cluster")
    xlabel, ylabel = ends if model._network.directed else ("Cluster", "Cluster")
    ax.set(title=titles[0], xlabel=xlabel, ylabel=ylabel)
    return ax


def plot_adjacency(
    model: Any, snapshot: int = 0, *, X: Any = None, ax: "Axes | None" = None
) -> "Axes":
    """Plot one snapshot's adjacency matrix, its active nodes ordered by cluster.

    Past 300 nodes, a cell is shaded by the number of edges that it covers.

    Parameters
    ----------
    model : fitted estimator
    snapshot : int, default=0
        The position of the snapshot.
    X : DynamicNetwork or snapshots, optional
        By default the training data.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    model, X = unwrap(model, X)
    model = _style.fitted_model(model)
    net = model._network if X is None else model._check_fitted_input(X)
    if not (is_integer(snapshot) and -len(net) <= snapshot < len(net)):
        raise ValueError(
            f"snapshot must be from 0 to {len(net) - 1}; got {snapshot!r}."
        )
    labels = model._labels_for(net)[snapshot]
    order = np.argsort(labels, kind="stable")[np.count_nonzero(labels < 0) :]
    if not len(order):
        raise ValueError(f"No node is active in snapshot {snapshot}. Choose another.")
    i, j = net[snapshot][order][:, order].nonzero()
    bins = np.linspace(0, len(order), min(len(order), _MOST_CELLS) + 1)
    counts = np.histogram2d(i + 0.5, j + 0.5, bins)[0]
    ax = _style.get_axes(ax, 7.5, 5.8)
    darkest = np.quantile(counts[counts > 0], 0.9) if len(i) else 1
    _show_nodes_matrix(ax, counts, darkest, net.nodes[order], labels[order])
    time = _style.time_names(net.times[[snapshot]])[0].replace("\n", " ")
    ax.set_title(f"Edges at time {time}")
    _style.add_legend(ax, np.arange(model.n_clusters_))
    return ax


def plot_coclustering(model: Any, *, ax: "Axes | None" = None) -> "Axes":
    """Plot how far each two nodes belong together, ordered by cluster.

    For :class:`~sklearn_dynsbm.DirichletProcessSBM` that is the posterior probability
    of sharing a community. For the others, it is the share of the snapshots with both
    active in which they share a cluster. Past 300 nodes, an even sample is shown.

    Parameters
    ----------
    model : fitted estimator
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    model, ax = _style.fitted_model(model), _style.get_axes(ax, 7, 5.8)
    usual = model.node_labels_
    order = np.argsort(usual, kind="stable")[np.count_nonzero(usual < 0) :]
    order = order[
        np.linspace(0, len(order) - 1, min(len(order), _MOST_CELLS)).round().astype(int)
    ]
    is_posterior = hasattr(model, "posterior_similarity")
    labels = model.posterior_["labels"] if is_posterior else model.labels_
    labels = labels[..., order].reshape(-1, len(order))
    together = np.zeros((len(order),) * 2)
    for cluster in np.unique(labels[labels >= 0]):
        member = (labels == cluster).astype(np.float32)
        together += member.T @ member
    active = (labels >= 0).astype(np.float32)
    share = together / np.maximum(active.T @ active, 1)
    image = _show_nodes_matrix(ax, share, 1, model.nodes_[order], usual[order])
    meaning = "Posterior probability of" if is_posterior else "Share of time in"
    ax.figure.colorbar(image, ax=ax, shrink=0.7, label=f"{meaning} the same cluster")
    return ax


def _short(value: float) -> str:
    if abs(value) >= 100:
        return f"{value:.0f}"
    if 0 < abs(value) < 0.001:
        return f"{value:.0e}".replace("e-0", "e-")
    return f"{value:.3f}" if abs(value) < 0.01 else f"{value:.2f}"


def _show_nodes_matrix(
    ax: "Axes", matrix: np.ndarray, darkest: float, nodes: pd.Index, labels: np.ndarray
) -> Any:
    extent = (0, len(nodes), len(nodes), 0)
    image = ax.imshow(matrix, "Greys", vmin=0, vmax=darkest, extent=extent)
    for boundary in np.flatnonzero(np.diff(labels)) + 1:
        ax.plot([0, len(nodes)], [boundary] * 2, color="0.7", linewidth=0.5)
        ax.plot([boundary] * 2, [0, len(nodes)], color="0.7", linewidth=0.5)
    _add_strips(ax, labels)
    _style.name_nodes(ax.yaxis, nodes)
    _style.name_nodes(ax.xaxis, nodes, rotation=90)
    return image


def _add_strips(ax: "Axes", labels: np.ndarray) -> None:
    """Edge a square matrix with the colours of its rows' and columns' clusters."""
    size, depth = len(labels), 0.025 * len(labels)
    starts = np.flatnonzero(np.diff(labels, prepend=-1))
    lengths = np.diff(starts, append=size)
    colors = _style.cluster_colors(labels.max() + 1)[labels[starts]]
    ax.bar(starts, depth, lengths, size, align="edge", color=colors)
    ax.barh(starts, depth, lengths, -depth, align="edge", color=colors)
    ax.set(xlim=(-depth, size), ylim=(size + depth, 0))
    ax.spines[:].set_visible(False)
