"""The numbers behind a report's figures and tables, cut to fit a page."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ..._estimator._labels import longest_cluster
from ...plotting import _style
from ...plotting._graph import layout
from ...plotting._pairs import summed
from ._findings import Findings
from ._flows import flows
from ._text import count, some

# A node's main partners are the first few in each of a few periods.
_PARTNER_PERIODS, _PARTNERS = 6, 3
# Of a large network the figures take so many of each group, from the largest on.
_FROM_EACH_GROUP = 40
_ABOUT = {
    "groups": "The size is the mean number of members. Click a heading to sort by it.",
    "moves": "The probability is that the node really changed group about then. If it "
    "did, it most likely did so between the earliest and the latest time.",
    "events": "These are the times when whole groups were born, died, merged or split.",
    "levels": "Level 0 has the finest groups. Each lies within its parent, which is a "
    "group of the next level.",
}


class Limits(NamedTuple):
    """The most that a page holds, so that it is small and opens at once."""

    periods: int = 100
    drawn: int = 400
    searched: int = 2000
    edges: int = 80_000
    rows: int = 2000

    def halved(self) -> "Limits":
        """Return the limits of a page half as large."""
        return Limits(*(max(limit // 2, 2) for limit in self))


def content(found: Findings, limits: Limits) -> dict[str, Any]:
    """Return the page's data. Nodes are places in ``ids``, the drawn ones first."""
    periods, notes = found.periods(limits.periods), []
    drawn, searched = _choose_nodes(found, limits)
    labels = np.array([longest_cluster(found.labels[p][:, searched]) for p in periods])
    percent = [
        _percent(found, p, searched, own)
        for p, own in zip(periods, labels, strict=True)
    ]
    partners = _partners(found, searched)
    others = np.setdiff1d(partners[partners >= 0], searched)
    listed = np.append(searched, others)
    place = np.full(len(found.ids) + 1, -1)
    place[listed] = np.arange(len(listed))
    if len(periods) < found.busy.sum():
        notes.append(
            f"The {found.busy.sum():,} snapshots with ties are drawn as {len(periods)} "
            "periods, in each of which a node has the group that it is in longest."
        )
    if len(drawn) < len(found.ids):
        notes.append(
            f"The memberships and the network show {len(drawn):,} of the "
            f"{len(found.ids):,} nodes: the busiest members of the largest groups."
        )
    if len(searched) < len(found.ids):
        notes.append(
            f"The search finds {len(searched):,} nodes: those, the surest movers, and "
            "the busiest."
        )
    colors = (255 * _style.state_colors(len(found.names))).round().astype(int)
    return {
        "ids": [found.ids[i] for i in listed],
        "groups": found.names,
        "colors": ["#{:02x}{:02x}{:02x}".format(*color) for color in colors],
        "periods": [found.name_period(period) for period in periods],
        "labels": labels.T.tolist(),
        "percent": np.transpose(percent).tolist(),
        "facts": _facts(found, searched),
        "partnerPeriods": [
            found.name_period(period) for period in found.periods(_PARTNER_PERIODS)
        ],
        "partners": place[partners].tolist(),
        "places": _places(found, drawn),
        "edges": _edges(found, periods, drawn, limits.edges // len(periods), notes),
        "flows": flows(found, notes),
        "tables": _tables(found, limits.rows, notes),
        "notes": notes,
    }


def _choose_nodes(found: Findings, limits: Limits) -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes to draw, by group, and after them others that can be sought."""
    busiest = found.busiest
    group = found.model.node_labels_ % (len(found.names) + 1)
    rank = pd.Series(group[busiest]).groupby(group[busiest]).cumcount().to_numpy()
    drawn = busiest[np.lexsort((group[busiest], rank // _FROM_EACH_GROUP))]
    drawn = drawn[: limits.drawn]
    mean = np.where(found.labels[:, drawn] < 0, group[drawn], found.labels[:, drawn])
    drawn = drawn[np.lexsort((mean.mean(axis=0), group[drawn]))]
    surest = found.moves.sort_values("proba", ascending=False, kind="stable")["node"]
    movers = found.net.nodes.get_indexer(surest)
    return drawn, pd.unique(np.concatenate([drawn, movers, busiest]))[: limits.searched]


def _percent(
    found: Findings, period: np.ndarray, nodes: np.ndarray, labels: np.ndarray
) -> np.ndarray:
    """Return the mean probability of each node's label, while it has that label."""
    holds = (found.labels[period][:, nodes] == labels) & (labels >= 0)
    total = np.where(holds, found.proba[period][:, nodes], 0).sum(axis=0)
    return (100 * total / np.maximum(holds.sum(axis=0), 1)).round().astype(int)


def _facts(found: Findings, nodes: np.ndarray) -> list[str]:
    """Return the attributes of each node as one text."""
    if (table := found.net.node_attributes) is None:
        return []
    rows = table.iloc[nodes].astype(object).iterrows()
    return ["; ".join(f"{k}: {v}" for k, v in row.dropna().items()) for _, row in rows]


def _ties(found: Findings, period: np.ndarray) -> sparse.csr_array:
    """Return the total weight between each two nodes in a period, either way."""
    ties = summed(found.net[period[0] : period[-1] + 1])
    return ties + ties.T if found.net.directed else ties


def _partners(found: Findings, nodes: np.ndarray) -> np.ndarray:
    """Return the (nodes, periods, ranks) partners of most weight; -1 for none."""
    periods = found.periods(_PARTNER_PERIODS)
    partners = np.full((len(nodes), len(periods), _PARTNERS), -1)
    for k, period in enumerate(periods):
        ties = _ties(found, period)[nodes].tocoo()
        order = np.lexsort((-found.degrees[ties.col], -ties.data, ties.row))
        order = order[ties.data[order] > 0]
        row, partner = ties.row[order], ties.col[order]
        rank = np.arange(len(row)) - row.searchsorted(row)
        top = rank < _PARTNERS
        partners[row[top], k, rank[top]] = partner[top]
    return partners


def _places(found: Findings, nodes: np.ndarray) -> list[list[float]]:
    """Return where to draw each node in a unit square."""
    points = layout(found.net, nodes)[1]
    points = (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-9)
    return points.round(3).tolist()


def _edges(
    found: Findings,
    periods: list[np.ndarray],
    nodes: np.ndarray,
    most: int,
    notes: list[str],
) -> list[list[int]]:
    """Return the two ends of each of the heaviest ties, in one list for each period."""
    frames, is_cut = [], False
    for period in periods:
        ties = sparse.triu(_ties(found, period)[nodes][:, nodes], 1, format="coo")
        # Ties of equal weight are taken in no order, or the first nodes would have all.
        shuffled = np.random.default_rng(0).permutation(ties.nnz)
        kept = shuffled[np.argsort(-np.abs(ties.data[shuffled]), kind="stable")[:most]]
        frames.append(np.column_stack([ties.row, ties.col])[kept].ravel().tolist())
        is_cut |= ties.nnz > most
    if is_cut:
        notes.append(f"The network shows the {count(most, 'heaviest tie')} at a time.")
    return frames


def _tables(found: Findings, most: int, notes: list[str]) -> list[dict[str, Any]]:
    busiest = found.busiest
    ids = pd.Series(found.ids).iloc[busiest]
    members = ids.groupby(found.model.node_labels_[busiest]).agg(lambda x: some([*x]))
    members = members.reindex(range(len(found.names))).to_numpy()
    moves = found.moves.sort_values("proba", ascending=False, kind="stable")
    tables = {
        "groups": found.groups.reset_index().assign(members=members),
        "moves": moves.assign(node=moves["node"].map(str)),
        "events": found.events.assign(
            **{side: found.events[side].map(", ".join) for side in ("from", "to")}
        ),
    }
    if found.n_levels > 1:
        tables["levels"] = found.levels
    result = []
    for name, table in tables.items():
        if len(table) > most:
            order = "surest" if name == "moves" else "first"
            notes.append(
                f"The table of {name} has the {order} {most:,} of {len(table):,} rows."
            )
        result.append(
            {"name": name, "about": _ABOUT[name]} | _cells(found, table.iloc[:most])
        )
    return result


def _cells(found: Findings, table: pd.DataFrame) -> dict[str, Any]:
    """Return a table's headings and rows. A time is its text and then its rank."""
    columns: list[list[Any]] = []
    for name, values in table.items():
        if name in ("time", "earliest", "latest"):
            ranks = found.net.times.get_indexer(values).tolist()
            columns.append([[found.times[t], t] for t in ranks])
        else:
            columns.append([_cell(value) for value in values.tolist()])
    headings = {"proba": "probability", "cluster": "group"}
    return {
        "columns": [headings.get(name, name).replace("_", " ") for name in table],
        "rows": list(zip(*columns, strict=True)),
    }


def _cell(value: Any) -> Any:
    if pd.isna(value):
        return ""
    if not isinstance(value, float):
        return value
    if not np.isfinite(value):
        return str(value)
    return round(value) if abs(value) >= 100 else float(f"{value:.3g}")
