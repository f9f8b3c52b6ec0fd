"""Matrices with a row and a column for each cluster."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._utils._validation import check_option
from . import _style
from ._nodes import group_starts
from ._ticks import length_of, name_ticks, spaced

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ANNOTATED = 16


def plot_block_parameters(
    model: Any,
    name: str | None = None,
    *,
    level: int | None = None,
    cluster_names: _style.ClusterNames = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot a matrix of block parameters as an annotated heat map.

    A block without data is hatched. In a bipartite network, the rows are the clusters
    of the first side, and the columns those of the second.

    Parameters
    ----------
    model : fitted estimator
    name : str, optional
        The matrix, by a part of its title, such as "deletion"; by default the model's
        first. An unknown name raises an error that lists them.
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
    names = _style.state_names(model.cluster_names_, cluster_names)
    net, matrices = model._network, model._block_parameters()
    titles = [t for t in matrices if str(name or "").casefold() in t.casefold()]
    check_option("name", titles[0] if titles else name, matrices)
    matrix = np.asarray(matrices[titles[0]], dtype=float)
    rows = columns = np.arange(len(matrix))
    ends = ("Source cluster", "Target cluster") if net.directed else ("Cluster",) * 2
    if net.bipartite and not net.directed:
        rows, columns = (
            np.intersect1d(rows, model.labels_[:, net.sides == side]) for side in (0, 1)
        )
        ends = ("Cluster on the first side", "Cluster on the second side")
    ax = _heat_map(ax, matrix[np.ix_(rows, columns)], rows, columns, names)
    ax.set(title=titles[0], ylabel=ends[0], xlabel=ends[1])
    return ax


def plot_transitions(
    model: Any,
    *,
    level: int | None = None,
    cluster_names: _style.ClusterNames = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot the probability of going from each cluster to each, in one step.

    The matrix is ``transition_proba_`` if the model has it, and else the share of the
    steps in ``labels_``. Staying is usually far more likely than any move, so the
    shades follow a root of the probability. Of more than 100 clusters, the largest
    are drawn.

    Parameters
    ----------
    model : fitted estimator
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
    names = _style.state_names(model.cluster_names_, cluster_names)
    matrix, title = getattr(model, "transition_proba_", None), "Transition probability"
    if matrix is None:
        labels, title = model.labels_, "Share of steps"
        counts = np.zeros((model.n_clusters_ + (labels.min() < 0),) * 2)
        np.add.at(counts, (labels[:-1], labels[1:]), 1)
        totals = counts.sum(axis=1, keepdims=True)
        matrix = counts / np.where(totals > 0, totals, np.nan)
    kept = _style.largest_clusters(model.labels_, model.n_clusters_)
    if len(kept) < model.n_clusters_:
        title += f"\nThe {len(kept)} largest of {model.n_clusters_:,} clusters"
    states = np.append(kept, np.full(len(matrix) - model.n_clusters_, -1))
    ax = _heat_map(ax, matrix[np.ix_(states, states)], states, states, names, power=0.3)
    ax.set(title=title, ylabel="From", xlabel="To")
    return ax


def _heat_map(
    ax: "Axes | None",
    matrix: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    names: np.ndarray,
    power: float = 1.0,
) -> "Axes":
    size = max(matrix.shape)
    side = float(np.clip(2.5 + 0.35 * size, 3.5, 7.5))
    ax = _style.get_axes(ax, side + 1, side)
    finite = matrix[np.isfinite(matrix)]
    low, high = finite.min(initial=0), np.abs(finite).max(initial=1e-12)
    norm = _style.module("colors").PowerNorm(power, -high if low < 0 else 0, high)
    extent = (0, len(columns), len(rows), 0)
    image = ax.imshow(
        matrix,
        "RdBu_r" if low < 0 else "Greys",
        norm,
        extent=extent,
        interpolation="none",
    )
    ticks = None if power == 1 else [0, 0.001, 0.01, 0.1, 0.5, 1]
    ax.figure.colorbar(image, ax=ax, shrink=0.7, ticks=ticks, format="%g")
    if len(finite) < matrix.size:
        # The image is transparent where it is NaN.
        hatch = {"hatch": "////", "color": "0.75", "fill": False, "lw": 0, "zorder": -1}
        ax.add_patch(
            _style.module("patches").Rectangle((0, 0), *matrix.shape[::-1], **hatch)
        )
    cell = _style.inches(ax).min() / size
    if size <= _MOST_ANNOTATED:
        for g, h in np.argwhere(np.isfinite(matrix)):
            ax.text(
                h + 0.5,
                g + 0.5,
                _short(matrix[g, h]),
                color=_style.ink_on(np.array(image.to_rgba(matrix[g, h]))),
                fontsize=np.clip(19 * cell, 4, 10),
                ha="center",
                va="center",
            )
    for axis, states in ((ax.xaxis, columns), (ax.yaxis, rows)):
        at = spaced(np.arange(len(states)), 0.12 * len(states) / length_of(axis))
        crowded = 0.1 * max(map(len, names[states[states >= 0]])) > cell
        style: Any = {"labelrotation": 90 * (crowded and axis is ax.xaxis), "length": 0}
        name_ticks(axis, at + 0.5, names[states[at]], labelsize=8, **style)
    add_strips(ax, rows, columns)
    return ax


def _short(value: float) -> str:
    if abs(value) >= 100 or value == 0:
        return f"{value:.0f}"
    if abs(value) < 0.001:
        return f"{value:.0e}".replace("e-0", "e-")
    return f"{value:.3f}" if abs(value) < 0.01 else f"{value:.2f}"


def add_strips(ax: "Axes", rows: np.ndarray, columns: np.ndarray) -> None:
    """Edge a matrix with the colours of its rows' and columns' clusters."""
    colors = _style.state_colors(max(rows.max(), columns.max()) + 1)
    square = ax.get_aspect() != "auto"
    left, below = 0.025 * np.array([len(columns), len(rows)])
    left, below = (max(left, below),) * 2 if square else (left, below)
    starts = group_starts(columns)
    lengths = np.diff(starts, append=len(columns))
    ax.bar(
        starts, below, lengths, len(rows), align="edge", color=colors[columns[starts]]
    )
    starts = group_starts(rows)
    lengths = np.diff(starts, append=len(rows))
    ax.barh(starts, left, lengths, -left, align="edge", color=colors[rows[starts]])
    ax.set(xlim=(-left, len(columns)), ylim=(len(rows) + below, 0))
    ax.spines[:].set_visible(False)
