"""Figures for judging fits: criteria and the comparison of models."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._utils._validation import check_option
from ..model_selection import icl_scorer, neg_cl_bic_scorer
from ..model_selection._baselines import BASELINES
from ..model_selection._table import OTHER_DATA
from . import _style
from ._ticks import name_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CRITERIA = {
    "icl": "ICL (higher is better)",
    "modified_icl": "Modified ICL (higher is better)",
    "cl_bic": "CL-BIC (lower is better)",
    "score": "Score (higher is better)",
}
_HELD_OUT = {
    "score": "Held-out log-probability per dyad",
    "cluster_gain": "Held-out gain from the clusters, per dyad",
}
_SCORERS = (
    (icl_scorer, _CRITERIA["icl"]),
    (neg_cl_bic_scorer, "Minus CL-BIC (higher is better)"),
)


def plot_criterion(
    model: Any, criterion: str | None = None, *, ax: "Axes | None" = None
) -> "Axes":
    """Plot a criterion against the number of clusters, and ring the best.

    Parameters
    ----------
    model : fitted estimator, fitted search, or dict
        An estimator with ``criteria_``; a ``GridSearchCV`` over ``n_clusters``, of any
        model; or a dict from numbers of clusters to values.
    criterion : str, optional
        A column of ``criteria_``, by default the one that chose; or a scorer's name.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    if hasattr(model, "cv_results_"):
        values, title = _search_scores(model, criterion)
    else:
        if isinstance(model, Mapping | pd.Series):
            values, criterion = pd.Series(model), criterion or "icl"
        else:
            kind = "a model that tried several, or a GridSearchCV over n_clusters"
            model = _style.fitted_model(model, "criteria_", kind)
            criterion = criterion or getattr(model, "criterion", "icl")
            check_option("criterion", criterion, model.criteria_.columns)
            values = model.criteria_[criterion]
        title = _CRITERIA.get(criterion, criterion)
    if values.isna().all():
        raise ValueError("No number of clusters has a value, so there is none to plot.")
    ax = _style.get_axes(ax, 5, 3.5)
    if pd.api.types.is_numeric_dtype(values.index):
        values = values.sort_index()
        ax.xaxis.set_major_locator(_style.module("ticker").MaxNLocator(integer=True))
    else:
        name_ticks(ax.xaxis, range(len(values)), values.index)
        values = values.reset_index(drop=True)
    best = values.idxmin() if title == _CRITERIA["cl_bic"] else values.idxmax()
    ax.plot(values.index, values.to_numpy(), "o-", color=_style.INK, markersize=4)
    ax.plot(best, values[best], "o", color="black", fillstyle="none", markersize=12)
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.set_xlabel("Number of clusters")
    ax.set_ylabel(title, parse_math=False)
    return ax


def _search_scores(search: Any, name: str | None) -> tuple[pd.Series, str]:
    """Return a search's best score for each number of clusters, and its title."""
    results = pd.DataFrame(search.cv_results_)
    column = results.filter(regex="^param_(.*__)?n_clusters$")
    if column.shape[1] != 1:
        raise ValueError("The search is not over n_clusters. Put that in its grid.")
    names = [
        key.removeprefix("mean_test_") for key in results.filter(regex="^mean_test_")
    ]
    name = name or names[0]
    check_option("criterion", name, names)
    numbers = pd.to_numeric(column.iloc[:, 0], errors="coerce")
    scorer = search.scoring
    scorer = scorer[name] if isinstance(scorer, Mapping) else scorer
    other = _CRITERIA["score"] if name == "score" else f"{name} (higher is better)"
    title = next((title for known, title in _SCORERS if known is scorer), other)
    return results[f"mean_test_{name}"].groupby(numbers).max(), title


def plot_comparison(
    table: pd.DataFrame, criterion: str = "score", *, ax: "Axes | None" = None
) -> "Axes":
    """Plot the table of :func:`~sklearn_dynsbm.model_selection.compare_models`.

    For ``score``, a bar is one standard error of the difference from the best model, so
    a bar that stays well clear of the dotted line marks a worse model. Baselines are
    hollow. For ``cluster_gain``, a bar is one standard error, and the line is no gain.
    A cross marks a row with a note.

    Parameters
    ----------
    table : DataFrame
        What ``compare_models`` returned.
    criterion : {"score", "cluster_gain"}, default="score"
        Whether to rank the forecasters, or the clusterings.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    check_option("criterion", criterion, _HELD_OUT)
    if not {criterion, f"{criterion}_se", "note"} <= set(getattr(table, "columns", ())):
        raise ValueError("Pass the table that compare_models returns.")
    errors = f"{criterion}_diff_se"
    errors = errors if errors in table else f"{criterion}_se"
    if criterion == "score":
        if "cluster_gain" in table:
            # A labelling has only a gain.
            table = table[table["score"].notna() | table["cluster_gain"].isna()]
        line = table["score"][~table["note"].str.startswith(OTHER_DATA)].max()
    else:
        table = table.drop(list(BASELINES), errors="ignore")
        table, line = table.sort_values(criterion, ascending=False, kind="stable"), 0
    ax = _style.get_axes(ax, 7, 1.2 + 0.35 * len(table))
    if not np.isnan(line):
        ax.axvline(line, color="0.6", linestyle=":", linewidth=1)
    for row, (name, result) in enumerate(table.iterrows()):
        if np.isnan(result[criterion]):
            ax.text(
                0.01,
                row,
                "failed",
                color="0.45",
                va="center",
                transform=ax.get_yaxis_transform(),
            )
            continue
        ax.errorbar(
            result[criterion],
            row,
            xerr=np.nan_to_num(result[errors]),
            fmt="x" if result["note"] else "o",
            color=_style.INK,
            markerfacecolor="white" if name in BASELINES else _style.INK,
        )
    names = [
        f"{name} (see note)" if note else name for name, note in table["note"].items()
    ]
    name_ticks(ax.yaxis, range(len(table)), names)
    room = max(int(_style.inches(ax)[0] / 1.1), 2)
    ax.xaxis.set_major_locator(_style.module("ticker").MaxNLocator(room))
    ax.grid(axis="y", color="0.92")
    ax.set(
        ylim=(len(table) - 0.5, -0.5),
        xlabel=f"{_HELD_OUT[criterion]}\n(higher is better)",
    )
    return ax
