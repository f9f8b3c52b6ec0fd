"""What all figures share: the model, the axes, the clusters' colours and the legend."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._estimator import _base
from .._estimator._names import ClusterNames, renamed
from .._network._axes import natural_order
from .._utils._validation import check_integer, import_optional

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, then four of Paul Tol's: all made for colour-blind readers.
_PALETTE = (
    "0072B2 E69F00 009E73 CC79A7 56B4E9 D55E00 F0E442 332288 882255 999933 114411"
)
_MOST_COLORS = 100
_MOST_KEYS = 60
INACTIVE = (0.9, 0.9, 0.9)
INK = "0.25"
MOST_NAMES = 60
# A name of more characters would take a third of a figure's width.
_LONGEST_NAME = 32


def cluster_colors(n_clusters: int) -> np.ndarray:
    """Return the colour that each cluster has in every plot.

    Parameters
    ----------
    n_clusters : int
        How many colours. The first eleven suit colour-blind readers, and the first
        hundred are all different.

    Returns
    -------
    ndarray of shape (n_clusters, 3)
        Red, green and blue, from 0 to 1.
    """
    check_integer("n_clusters", n_clusters, minimum=0)
    base = np.array([list(bytes.fromhex(code)) for code in _PALETTE.split()]) / 255
    colors = np.vstack([base, 0.5 + 0.5 * base, 0.55 * base])
    # After the shades, each colour is the farthest from all before it, and from grey.
    grid = 0.15 + 0.1 * np.indices((8, 8, 8)).reshape(3, -1).T
    grid = grid[np.ptp(grid, axis=1) > 0.15]
    while len(colors) < min(n_clusters, _MOST_COLORS):
        distance = np.linalg.norm(grid[:, None] - colors, axis=2).min(axis=1)
        colors = np.vstack([colors, grid[distance.argmax()]])
    return colors[np.arange(n_clusters) % len(colors)]


def state_colors(n_clusters: int) -> np.ndarray:
    """Return the clusters' colours and then grey, so that the label -1 indexes it."""
    return np.vstack([cluster_colors(n_clusters), INACTIVE])


def state_names(own: pd.Index, names: ClusterNames = None) -> np.ndarray:
    """Return the clusters' names and then "inactive", which the label -1 indexes."""
    return np.array([*map(str, renamed(own, names)), "inactive"])


def shorten(name: Any) -> str:
    """Return a name as text, without the middle of any line that is very long."""
    half = _LONGEST_NAME // 2
    return "\n".join(
        line if len(line) <= _LONGEST_NAME else f"{line[:half]}…{line[1 - half :]}"
        for line in str(name).split("\n")
    )


def largest_clusters(
    labels: np.ndarray, n_clusters: int, most: int = _MOST_COLORS
) -> np.ndarray:
    """Return the largest clusters in order; by default as many as have own colours."""
    sizes = np.bincount(labels[labels >= 0], minlength=n_clusters)
    return np.sort(np.argsort(-sizes, kind="stable")[:most])


def renumber(labels: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """Return each label's place among the clusters kept, and -1 for all the others."""
    return np.where(np.isin(labels, kept), kept.searchsorted(labels), -1)


def ink_on(color: np.ndarray) -> str:
    """Return the colour of text that can be read on a background."""
    return "black" if color[:3] @ [0.3, 0.59, 0.11] > 0.5 else "white"


def module(name: str) -> Any:
    """Import a module of matplotlib."""
    return import_optional(f"matplotlib.{name}", "plot")


def fitted_model(
    model: Any, needs: str = "labels_", kind: str = "", *, level: int | None = None
) -> Any:
    """Return the fitted estimator at a level; it must have the attribute ``needs``."""
    model = _base.fitted_model(model, level)
    if not hasattr(model, needs):
        raise ValueError(
            f"{type(model).__name__} has no {needs}. This plot is for {kind}."
        )
    return model


def get_axes(ax: "Axes | None", width: float = 8, height: float = 4) -> "Axes":
    """Return the axes, or those of a new figure."""
    if ax is None:
        ax = module("pyplot").subplots(figsize=(width, height), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def inches(ax: "Axes") -> np.ndarray:
    """Return the width and the height of the axes, before the figure is laid out."""
    return np.multiply(ax.get_position().size, ax.figure.bbox.size) / ax.figure.dpi


def height_for(n_rows: int) -> float:
    """Return a figure height, in inches, that leaves room for each row's name."""
    return max(3.0, 1 + 0.15 * n_rows) if n_rows <= MOST_NAMES else 5.5


def even_sample(n_items: int, most: int) -> np.ndarray:
    """Return all positions, or ``most`` of them at even steps."""
    return np.linspace(0, n_items - 1, min(n_items, most)).round().astype(int)


def say(ax: "Axes", message: str) -> None:
    """Write in the middle of the axes why they are empty."""
    ax.text(0.5, 0.5, message, ha="center", transform=ax.transAxes)


def add_legend(
    ax: "Axes", labels: np.ndarray, names: np.ndarray, title: str = "Cluster"
) -> None:
    """Put a key of the states among ``labels`` beside the axes."""
    states, colors = np.unique(labels), state_colors(len(names) - 1)
    if len(states) > _MOST_KEYS:
        title = f"{title} (the first {_MOST_KEYS})"
    clusters = states[states >= 0][:_MOST_KEYS]
    clusters = clusters[natural_order(pd.Index(names[clusters]))]
    states = np.append(clusters, states[states < 0])
    if len(states):
        patches = [module("patches").Patch(color=color) for color in colors[states]]
        legend_beside(ax, patches, names[states].tolist(), title)


def legend_beside(ax: "Axes", handles: list[Any], names: list[str], title: str) -> Any:
    """Put a legend to the right of the axes, in as many columns as it needs."""
    n_rows = max(int(inches(ax)[1] / 0.18), 8)
    legend = ax.legend(
        handles,
        list(map(shorten, names)),
        title=title,
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
        fontsize="small",
        handlelength=1,
        handletextpad=0.5,
        columnspacing=1,
        labelspacing=0.3,
        ncols=-(-len(names) // n_rows),
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    return legend
