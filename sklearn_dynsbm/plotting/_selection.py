"""Figures for judging fits: traces, criteria, and the comparison of models."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._utils._validation import check_option
from ..model_selection._baselines import BASELINES
from . import _style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CRITERIA = {
    "icl": "ICL (higher is better)",
    "modified_icl": "Modified ICL (higher is better)",
    "cl_bic": "CL-BIC (lower is better)",
    "score": "Score (higher is better)",
}


def plot_trace(
    model: Any, name: str = "log_likelihood", *, ax: "Axes | None" = None
) -> "Axes":
    """Plot a sampler's draws of one quantity, a line for each chain.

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
        # Greys, as colours stand for clusters.
        for chain, shade in enumerate(np.linspace(0.1, 0.7, len(draws))):
            ax.plot(draws[chain], color=str(shade), linewidth=0.6, label=str(chain))
    else:
        colors = [*_style.cluster_colors(model.n_clusters_), _style.INK]
        labels = [*map(str, range(model.n_clusters_)), "between"]
        for values, color, label in zip(draws.T, colors, labels, strict=False):
            ax.plot(values, color=color, linewidth=0.6, alpha=0.7)[0].set_label(label)
    title = "Chain" if draws.ndim == 2 else "Cluster"
    legend = ax.legend(
        title=title, loc="upper left", bbox_to_anchor=(1, 1), frameon=False
    )
    for line in legend.get_lines():
        line.set(linewidth=2, alpha=1)
    ax.set(xlabel="Draw", ylabel=name.replace("_", " ").capitalize())
    ax.margins(x=0)
    return ax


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
    if isinstance(model, Mapping | pd.Series):
        values, criterion = pd.Series(model), criterion or "icl"
    elif hasattr(model, "cv_results_"):
        values, criterion = _search_scores(model, criterion)
    else:
        kind = "a model that tried several, or a GridSearchCV over n_clusters"
        model = _style.fitted_model(model, "criteria_", kind)
        criterion = criterion or getattr(model, "criterion", "icl")
        check_option("criterion", criterion, model.criteria_.columns)
        values = model.criteria_[criterion]
    values, ax = values.sort_index(), _style.get_axes(ax, 5, 3.5)
    best = values.idxmin() if criterion == "cl_bic" else values.idxmax()
    ax.plot(values.index, values.to_numpy(), "o-", color=_style.INK, markersize=4)
    ax.plot(best, values[best], "o", color="black", fillstyle="none", markersize=12)
    ax.xaxis.set_major_locator(_style.module("ticker").MaxNLocator(integer=True))
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.set(xlabel="Number of clusters", ylabel=_CRITERIA.get(criterion, criterion))
    return ax


def _search_scores(search: Any, name: str | None) -> tuple[pd.Series, str]:
    """Return a search's best score for each number of clusters."""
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
    return results[f"mean_test_{name}"].groupby(numbers).max(), name


def plot_comparison(table: pd.DataFrame, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the scores of :func:`~sklearn_dynsbm.model_selection.compare_models`.

    Bars are one standard error; baselines are hollow.

    Parameters
    ----------
    table : DataFrame
        What ``compare_models`` returned.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    if not {"score", "score_se", "note"} <= set(getattr(table, "columns", ())):
        raise ValueError("Pass the table that compare_models returns.")
    ax = _style.get_axes(ax, 7, 1.2 + 0.35 * len(table))
    for row, (name, result) in enumerate(table.iterrows()):
        if np.isnan(result["score"]):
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
            result["score"],
            row,
            xerr=np.nan_to_num(result["score_se"]),
            fmt="x" if result["note"] else "o",
            color=_style.INK,
            markerfacecolor="white" if name in BASELINES else _style.INK,
        )
    names = [
        f"{name} (see note)" if note else name for name, note in table["note"].items()
    ]
    _style.name_ticks(ax.yaxis, range(len(table)), names)
    ax.grid(axis="y", color="0.92")
    ax.set(
        ylim=(len(table) - 0.5, -0.5),
        xlabel="Held-out log-probability per dyad (higher is better)",
    )
    return ax
