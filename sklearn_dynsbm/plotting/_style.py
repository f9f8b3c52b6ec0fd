"""What all figures share: colours, axes of time and of nodes, and legends."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._estimator._base import BaseDynamicSBM
from .._estimator._inputs import unwrap
from .._network._axes import usual_step
from .._utils._validation import check_integer, import_optional

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, then four of Paul Tol's: all made for colour-blind readers.
_PALETTE = (
    "0072B2 E69F00 009E73 CC79A7 56B4E9 D55E00 F0E442 332288 882255 999933 114411"
)
INACTIVE = (0.9, 0.9, 0.9)
INK = "0.25"
MOST_NAMES = 60


def cluster_colors(n_clusters: int) -> np.ndarray:
    """Return the colour that each cluster has in every plot.

    Parameters
    ----------
    n_clusters : int
        How many colours. The first eleven suit colour-blind readers; later ones are
        their lighter and darker shades.

    Returns
    -------
    ndarray of shape (n_clusters, 3)
        Red, green and blue, from 0 to 1.
    """
    check_integer("n_clusters", n_clusters, minimum=0)
    base = np.array([list(bytes.fromhex(code)) for code in _PALETTE.split()]) / 255
    shades = np.vstack([base, 0.5 + 0.5 * base, 0.55 * base])
    return shades[np.arange(n_clusters) % len(shades)]


def state_colors(n_clusters: int) -> np.ndarray:
    """Return the clusters' colours and then grey, so that the label -1 indexes it."""
    return np.vstack([cluster_colors(n_clusters), INACTIVE])


def module(name: str) -> Any:
    """Import a module of matplotlib."""
    return import_optional(f"matplotlib.{name}", "plot")


def fitted_model(model: Any, needs: str = "labels_", kind: str = "") -> Any:
    """Return the fitted estimator, which must have the attribute ``needs``."""
    model = unwrap(model)[0]
    if not isinstance(model, BaseDynamicSBM):
        raise ValueError(f"Pass a fitted model; got a {type(model).__name__}.")
    check_is_fitted(model)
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


def height_for(n_rows: int) -> float:
    """Return a figure height, in inches, that leaves room for each row's name."""
    return max(3.0, 1 + 0.13 * n_rows) if n_rows <= MOST_NAMES else 5.5


def as_coordinates(times: Any) -> np.ndarray:
    """Return times as positions on an axis."""
    index = pd.Index(times)
    if not isinstance(index, pd.DatetimeIndex):
        return index.to_numpy(dtype=float)
    return module("dates").date2num(index.to_numpy(dtype="datetime64[us]"))


def time_edges(times: pd.Index) -> np.ndarray:
    """Return where each snapshot starts on the axis, and where the last one ends."""
    return np.append(
        as_coordinates(times), as_coordinates(times[-1:] + usual_step(times))
    )


def format_time_axis(ax: "Axes", times: pd.Index) -> None:
    """Label the x axis with dates, or with numbers."""
    ax.set_xlabel("Time")
    if isinstance(times, pd.DatetimeIndex):
        dates = module("dates")
        locator = dates.AutoDateLocator(tz=times.tz, minticks=3, maxticks=9)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=times.tz))
    else:
        whole = times.dtype.kind in "iu"
        ax.xaxis.set_major_locator(module("ticker").MaxNLocator(8, integer=whole))
        ax.ticklabel_format(axis="x", useOffset=False, scilimits=(-4, 7))


def time_names(times: pd.Index) -> list[str]:
    """Return times as short text."""
    if not isinstance(times, pd.DatetimeIndex):
        return [f"{time:.10g}" for time in times]
    daily = (times.hour == 0).all() and (times.minute == 0).all()
    return list(times.strftime("%Y-%m-%d" if daily else "%Y-%m-%d\n%H:%M"))


def name_ticks(axis: Any, positions: Any, names: Sequence[Any], **text: Any) -> None:
    """Put names on an axis as they were typed: a $ starts no formula."""
    axis.set_ticks(positions, list(map(str, names)), parse_math=False, **text)


def name_nodes(axis: Any, nodes: pd.Index, **text: Any) -> None:
    """Name the rows 0.5, 1.5, ... of an axis: all of them, or a legible sample."""
    ax = axis.axes
    extent = ax.get_position().size * ax.figure.bbox.size / ax.figure.dpi
    room = int(extent[int(axis is ax.yaxis)] / 0.105)
    step = 1 if len(nodes) <= room else -(-len(nodes) // max(room // 2, 1))
    rows = np.arange(0, len(nodes), step)
    name_ticks(axis, rows + 0.5, nodes[rows].tolist(), fontsize=7, **text)
    axis.set_tick_params(length=0 if step == 1 else 2)
    axis.set_label_text("" if step == 1 else f"{len(nodes):,} nodes, 1 in {step} named")


def add_legend(ax: "Axes", labels: np.ndarray, title: str = "Cluster") -> None:
    """Put a key of the clusters beside the axes, with grey if anyone is inactive."""
    n_clusters = labels.max() + 1
    names = [*map(str, range(n_clusters)), *["inactive"] * bool(labels.min() < 0)]
    patches = [module("patches").Patch(color=c) for c in state_colors(n_clusters)]
    ax.legend(
        patches[: len(names)],
        names,
        title=title,
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
        fontsize="small",
        handlelength=1,
        columnspacing=1,
        ncols=1 + (len(names) - 1) // 14,
    )
