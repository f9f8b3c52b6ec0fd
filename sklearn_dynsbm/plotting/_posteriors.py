"""What the samplers drew, and how popular each node is."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._network import stack_of
from .._utils._validation import check_option
from . import _style
from ._priors import prior_cdf

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Paul Tol's bright colours, which are not those of the clusters.
_COLORS = ("#4477AA", "#EE6677", "#228833", "#CCBB44", "#66CCEE", "#AA3377", "#000000")
_TITLES = {
    "n_clusters": "Number of communities (K)",
    "n_popularity_clusters": "Number of popularity clusters (L)",
    "n_changes": "Number of moves",
    "log_likelihood": "Log-likelihood",
}
_MOST_BARS, _MOST_NAMED = 40, 5


def plot_trace(
    model: Any, name: str = "log_likelihood", *, ax: "Axes | None" = None
) -> "Axes":
    """Plot a sampler's draws of one quantity, a line for each chain.

    Each chain has a colour, and a mark at the right for its mean. A quantity with a
    value for each cluster is coloured by cluster instead.

    Parameters
    ----------
    model : fitted sampler
    name : str, default="log_likelihood"
        A key of ``posterior_`` that has a number, or one per cluster, for each draw.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    model = _style.fitted_model(model, "posterior_", "the two samplers")
    check_option("name", name, [key for key in model.posterior_ if "labels" not in key])
    draws, ax = model.posterior_[name], _style.get_axes(ax, 8, 3.2)
    if draws.ndim == 2:
        colors: list[Any] = [_COLORS[k % len(_COLORS)] for k in range(len(draws))]
        labels, series = list(map(str, range(len(draws)))), draws
        right, edge = [1.008] * len(draws), ax.get_yaxis_transform()
        ax.scatter(
            right,
            draws.mean(axis=1),
            30,
            colors,
            marker="<",
            transform=edge,
            clip_on=False,
        )
    else:
        colors = [*_style.cluster_colors(model.n_clusters_), _style.INK]
        labels, series = [*map(str, range(model.n_clusters_)), "between"], draws.T
    lines = [
        ax.plot(values, color=color, linewidth=0.7, alpha=0.8)[0]
        for values, color in zip(series, colors, strict=False)
    ]
    title = "Chain" if draws.ndim == 2 else "Cluster"
    for line in _style.legend_beside(
        ax, lines, labels[: len(lines)], title
    ).get_lines():
        line.set(linewidth=2, alpha=1)
    ax.set(xlabel="Draw", ylabel=_title(name), xlim=(0, max(draws.shape[1] - 1, 1)))
    return ax


def plot_posterior(
    model: Any, name: str | None = None, *, prior: bool = True, ax: "Axes | None" = None
) -> "Axes":
    """Plot the posterior distribution of a number, over all chains.

    Parameters
    ----------
    model : fitted sampler
    name : str, optional
        A key of ``posterior_`` that has one number for each draw. The default for
        :class:`~sklearn_dynsbm.DirichletProcessSBM` is both the number of communities
        and that of popularity clusters, and for
        :class:`~sklearn_dynsbm.AutoregressiveSBM` the number of moves.
    prior : bool, default=True
        Whether to draw the prior too, as a dotted line over the same bins. The
        log-likelihood and the number of moves have none.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    model = _style.fitted_model(model, "posterior_", "the two samplers")
    numbers = {key: x.ravel() for key, x in model.posterior_.items() if x.ndim == 2}
    if name is not None:
        check_option("name", name, numbers)
    names = [name] if name else [key for key in numbers if key.startswith("n_")]
    draws, ax = np.array([numbers[key] for key in names]), _style.get_axes(ax, 6, 3.5)
    bins: Any = _MOST_BARS
    if is_count := np.all(draws == draws.round()):
        step = np.ptp(draws) // _MOST_BARS + 1
        bins = np.arange(draws.min() - 0.5, draws.max() + step, step)
        locator = _style.module("ticker").MaxNLocator(integer=True, min_n_ticks=1)
        ax.xaxis.set_major_locator(locator)
    _, bins, _ = ax.hist(
        draws.T,
        bins,
        weights=np.full(draws.T.shape, 1 / draws.shape[1]),
        rwidth=0.85,
        color=_COLORS[: len(names)],
        label=list(map(_title, names)) if len(names) > 1 else "Posterior",
    )
    ax.set(xlabel=_title(names[0]), ylabel="Posterior probability")
    for key, color, bars in zip(
        names, _COLORS, ax.containers[-len(names) :], strict=False
    ):
        if prior and (cdf := prior_cdf(model, key)) is not None:
            color = color if len(names) > 1 else _style.INK
            label = "Prior" + f" of {_TITLES.get(key, key)[-2]}" * (len(names) > 1)
            middles = [bar.get_center()[0] for bar in bars]
            style: Any = {"marker": "o" if is_count else "", "mec": "white"}
            ax.plot(middles, np.diff(cdf(bins)), ":", c=color, label=label, **style)
            ax.set_ylabel("Probability")
    if len(names) > 1:
        ax.set_xlabel("Number")
    if len(ax.get_legend_handles_labels()[0]) > 1:
        ax.margins(y=0.25)
        ax.legend(frameon=False, fontsize="small")
    return ax


def plot_popularity(
    model: Any, *, level: int | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Plot each node's popularity against its degree, coloured by cluster.

    Popularity is how readily a node makes edges, apart from its cluster. It is the mean
    ``node_popularity_`` of :class:`~sklearn_dynsbm.DirichletProcessSBM`, and the
    ``activity_`` of :class:`~sklearn_dynsbm.CommunitySBM`. Both it and the degree are
    averaged over the snapshots in which the node has a cluster. The most popular nodes
    are named.

    Parameters
    ----------
    model : fitted DirichletProcessSBM or CommunitySBM
    level : int, optional
        The scale, of which 0 is the finest. By default that of ``labels_``.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    model = _style.fitted_model(model, level=level)
    active, title = model.labels_ >= 0, "Activity"
    nodes = np.flatnonzero(active.any(axis=0))
    n_active = active.sum(axis=0)[nodes]
    if hasattr(model, "activity_"):
        popularity = model.activity_[nodes]
    else:
        kind, title = "DirichletProcessSBM and CommunitySBM", "Popularity"
        values = _style.fitted_model(model, "node_popularity_", kind).node_popularity_
        popularity = np.where(active, values, 0).sum(axis=0)[nodes] / n_active
    _, i, j, _ = stack_of(model._network).edges()
    degree = np.bincount(np.append(i, j), minlength=len(model.nodes_))[nodes] / n_active
    labels, ax = model.node_labels_[nodes], _style.get_axes(ax, 6.5, 4.2)
    colors = _style.cluster_colors(model.n_clusters_)[labels]
    ax.scatter(
        degree, popularity, np.clip(6000 / len(nodes), 4, 30), colors, linewidth=0
    )
    points = np.column_stack([degree, popularity])
    named = np.empty((0, 2))
    for k in np.argsort(-popularity)[:_MOST_NAMED]:
        if np.all(
            (abs(named - points[k]) > np.ptp(points, 0) * [0.15, 0.04]).any(axis=1)
        ):
            named = np.vstack([named, points[k]])
            style: Any = {"fontsize": 7, "ha": "right", "textcoords": "offset points"}
            name = str(model.nodes_[nodes[k]])
            ax.annotate(
                _style.shorten(name), points[k], (-4, 2), parse_math=False, **style
            )
    ax.set(xlabel="Mean degree in a snapshot", ylabel=title)
    _style.add_legend(ax, labels, _style.state_names(model.cluster_names_))
    return ax


def _title(name: str) -> str:
    return _TITLES.get(name, name.replace("_", " ").capitalize())
