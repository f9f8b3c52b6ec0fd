"""The figure of a check of fit: the data as a line, over boxes of the model's draws."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from . import _style
from ._ticks import name_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Each statistic's title, and the names of its panel's two axes.
_PANELS = {
    "edges": ("Edges", "Time", "Edges in a snapshot"),
    "degree_spread": ("Spread of degrees", "Degree", "Share of nodes"),
    "triangles": ("Triangles", "Time", "Triangles in a snapshot"),
    "tie_duration": ("How long ties last", "Snapshots in a row", "Share of ties"),
    "distinct_partners": ("Distinct partners", "Partners in all", "Share of nodes"),
}
_N_COLUMNS = 3
# About this many letters of a tick's name fit in an inch.
_LETTERS_PER_INCH = 12
# The vermilion of the palette, which readers with any colour vision tell from grey.
_MISFIT = "#D55E00"


def plot_goodness_of_fit(table: pd.DataFrame, *, ax: Any = None) -> np.ndarray:
    """Plot the table of :func:`~sklearn_dynsbm.model_selection.goodness_of_fit`.

    As in statnet, each statistic has a panel with the distribution behind it. The data
    are the solid line, and the model's draws are the boxes, whose whiskers hold 95% of
    them. The title gives the observed figure and the simulated range, and the line is
    coloured where the figure does not fit.

    Parameters
    ----------
    table : DataFrame
        What ``goodness_of_fit`` returned, or some of its rows.
    ax : Axes or array of Axes, optional
        One for each row.

    Returns
    -------
    ndarray of Axes
        One for each row.
    """
    drawn = getattr(table, "attrs", {}).get("distributions")
    if (
        not drawn
        or np.ndim(table) != 2
        or not len(table)
        or set(table.index) - set(drawn)
    ):
        raise ValueError(
            "Pass the table that goodness_of_fit returns, or some of its rows. Its "
            "attrs hold the draws, which a CSV file does not keep."
        )
    axes = _new_axes(len(table)) if ax is None else np.ravel(ax)
    if len(axes) < len(table):
        raise ValueError(
            f"ax must have {len(table)} Axes, one for each row; got {len(axes)}. For "
            'one panel, pass its row, as table.loc[["triangles"]].'
        )
    for panel, (name, row) in zip(axes, table.iterrows(), strict=False):
        _draw_panel(_style.get_axes(panel), name, row, **drawn[name])
    return axes[: len(table)]


def _new_axes(n_panels: int) -> np.ndarray:
    n_rows, n_columns = -(-n_panels // _N_COLUMNS), min(n_panels, _N_COLUMNS)
    size = 3.7 * n_columns, 3.1 * n_rows
    figure = _style.module("pyplot").figure(figsize=size, layout="constrained")
    return np.array(
        [figure.add_subplot(n_rows, n_columns, k + 1) for k in range(n_panels)]
    )


def _draw_panel(
    ax: "Axes",
    name: str,
    row: pd.Series,
    names: list[str],
    observed: list[float],
    simulated: list[list[float]],
) -> None:
    title, xlabel, ylabel = _PANELS[name]
    places, grey = np.arange(len(names)), {"color": "0.55", "linewidth": 0.8}
    ax.boxplot(
        np.array(simulated),
        positions=places,
        whis=(2.5, 97.5),
        widths=0.6,
        showfliers=False,
        boxprops=grey,
        whiskerprops=grey,
        capprops=grey,
        medianprops=grey,
    )
    color = "black" if row["fits"] else _MISFIT
    ax.plot(places, observed, ".-", color=color, linewidth=1.8, zorder=3)

    names = [name.replace(" ", "\n") for name in names]
    longest = max(map(len, "\n".join(names).splitlines()))
    n_ticks = max(int(_LETTERS_PER_INCH * _style.inches(ax)[0] / (longest + 2)), 1)
    step = -(-len(places) // n_ticks)
    # A distribution's last bin has no end, which its name must be there to say.
    ticks = places[::step] if xlabel == "Time" else places[::-step]
    name_ticks(ax.xaxis, ticks, [names[k] for k in ticks])
    observed_figure, low, high = (
        f"{row[key]:,.{2 * (row['high'] < 100)}f}"
        for key in ("observed", "low", "high")
    )
    verdict = "fits" if row["fits"] else "does not fit"
    heading = f"{title}: {verdict}\nobserved {observed_figure}, drawn {low} to {high}"
    ax.set_title(heading, color=color, fontsize="medium")
    ax.set(xlabel=xlabel, ylabel=ylabel)
