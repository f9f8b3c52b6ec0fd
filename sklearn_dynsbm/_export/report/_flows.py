"""The bars and bands of a report's figure of flows."""

from typing import Any

import numpy as np
import pandas as pd

from ..._estimator._labels import longest_cluster
from ...plotting._flows import count_flows, order_by_exchange
from ...plotting._style import largest_clusters, renumber
from ._findings import Findings
from ._text import some

# As many columns, and groups in one, as a reader can follow.
_STEPS, _GROUPS = 8, 30
# plotly takes a place of exactly 0 for none.
_EDGE = 0.001


def flows(found: Findings, notes: list[str]) -> dict[str, Any]:
    """Return who goes from each group to each, between a few periods."""
    periods = found.periods(_STEPS)
    labels = np.array([longest_cluster(found.labels[period]) for period in periods])
    n_groups = len(found.names)
    kept = largest_clusters(labels, n_groups, _GROUPS)
    if len(kept) < n_groups:
        notes.append(
            f"The flows show the {len(kept)} largest of the {n_groups:,} groups."
        )
    labels = renumber(labels, kept)
    counts = count_flows(labels, len(kept) + 1)
    order = order_by_exchange(counts.sum(axis=0))[:-1]
    # A bar is as high as the bands that leave it or those that reach it.
    heights = np.zeros((len(periods), len(kept)))
    heights[:-1] = counts[:, :-1, :-1].sum(axis=2)
    heights[1:] = np.maximum(heights[1:], counts[:, :-1, :-1].sum(axis=1))
    bars: list[dict[str, Any]] = []
    number = np.full(heights.shape, -1)
    for step, x in enumerate(np.linspace(_EDGE, 1 - _EDGE, len(periods))):
        groups = order[heights[step, order] > 0]
        for g, y in zip(groups, _middles(heights, step, groups), strict=True):
            named = bool((number[:step, g] < 0).all() or step == len(periods) - 1)
            number[step, g] = len(bars)
            group = int(kept[g])
            bars.append({"step": step, "group": group, "x": x, "y": y, "named": named})
    return {
        "periods": [found.name_period(period) for period in periods],
        "bars": bars,
        "bands": _bands(
            found, np.where(labels < 0, -1, np.take_along_axis(number, labels, 1))
        ),
    }


def _middles(heights: np.ndarray, step: int, groups: np.ndarray) -> np.ndarray:
    """Return the middles of a column's bars, from 0 to 1, with even gaps between."""
    own = heights[step, groups] / max(heights.sum(axis=1).max(), 1)
    lanes = own + (1 - own.sum()) / max(len(own), 1)
    # The tallest column has the gaps that plotly leaves, about a hundredth each.
    lanes = lanes + 0.01
    return (lanes.cumsum() - lanes / 2) / lanes.sum()


def _bands(found: Findings, bars: np.ndarray) -> list[dict[str, Any]]:
    """Return the nodes that go from bar to bar, given the bar of each in each step."""
    busiest = found.busiest
    table = pd.DataFrame(
        {
            "from": bars[:-1, busiest].ravel(),
            "to": bars[1:, busiest].ravel(),
            "node": np.tile(np.array(found.ids, dtype=object)[busiest], len(bars) - 1),
        }
    )
    table = table[(table["from"] >= 0) & (table["to"] >= 0)]
    return [
        {"from": int(a), "to": int(b), "size": len(nodes), "names": some([*nodes])}
        for (a, b), nodes in table.groupby(["from", "to"])["node"]
    ]
