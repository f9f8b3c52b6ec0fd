"""An axis of nodes: their order, their names, and their groups."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._estimator._tables import node_values
from .._network import DynamicNetwork
from .._network._axes import natural_order
from . import _style
from ._ticks import length_of, name_ticks, spaced

# The inches that a node's name and a group's name take along an axis.
_NAME, _GROUP = 0.1, 0.115


class Groups(NamedTuple):
    """Each node's group, as a position in ``names``; -1 is the last."""

    codes: np.ndarray
    names: np.ndarray
    title: str
    is_attribute: bool = False

    def sort(self, order: np.ndarray) -> np.ndarray:
        """Sort nodes by group, keeping their order within each."""
        return order[np.argsort(self.codes[order] % len(self.names), kind="stable")]


def read_groups(by: Any, net: DynamicNetwork) -> Groups:
    """Return the groups of an attribute, given by its name or by its values."""
    if isinstance(by, Mapping | pd.Series) or np.ndim(by) == 0:
        values = node_values(net, by)
    elif np.shape(by) == (len(net.nodes),):
        values = pd.Series(by)
    else:
        raise ValueError(
            f"by must have a value for each of the {len(net.nodes)} nodes; got shape "
            f"{np.shape(by)}."
        )
    codes, levels = pd.factorize(values)
    order = levels.argsort() if values.dtype == "category" else natural_order(levels)
    names = [f"{x:.6g}" if isinstance(x, float) else str(x) for x in levels[order]]
    codes = np.append(np.argsort(order), -1)[codes]
    title = "" if values.name is None else str(values.name)
    return Groups(codes, np.array([*names, "missing"]), title, True)


def locate_nodes(nodes: Iterable[Any], known: pd.Index) -> np.ndarray:
    """Return the positions of some ids, or of one, among the ``known``."""
    single = isinstance(nodes, str) or not isinstance(nodes, Iterable)
    wanted = pd.Index([nodes] if single else list(nodes), tupleize_cols=False).unique()
    rows = known.get_indexer(wanted)
    if (rows < 0).any():
        unknown = wanted[rows < 0].tolist()[0]
        raise ValueError(f"Node {unknown!r} is not in the network. See model.nodes_.")
    return rows


def name_nodes(
    axis: Any, nodes: pd.Index, rows: np.ndarray, groups: Groups | None = None
) -> None:
    """Name the nodes ``rows`` at 0.5, 1.5, ..., or else their groups or a sample."""
    room = max(int(length_of(axis) / _NAME), 2)
    turn = 90 * (axis.axis_name == "x")
    step = 1 if len(rows) <= room else -(-len(rows) // (room // 2))
    names = [_style.shorten(node) for node in nodes[rows[::step]].tolist()]
    title = "" if step == 1 else f"{len(rows):,} nodes, 1 in {step} named"
    if step == 1 or groups is None:
        at = np.arange(0, len(rows), step) + 0.5
        name_ticks(axis, at, names, labelsize=7, labelrotation=turn, length=0)
    if groups is not None and len(rows) and (step > 1 or groups.is_attribute):
        starts = group_starts(groups.codes[rows])
        sizes = np.diff(starts, append=len(rows))
        at = starts + sizes / 2
        shown = spaced(at, _GROUP * len(rows) / length_of(axis), sizes)
        # Beside the nodes' names, the groups' stand farther out.
        pad = 4 + (step == 1) * (6 + 4.4 * max(map(len, names)))
        axis.remove_overlapping_locs = False
        labels = groups.names[groups.codes[rows[starts[shown]]]]
        turn *= max(map(len, labels)) > 1
        style = {"labelsize": 8, "labelrotation": turn, "length": 0, "pad": pad}
        name_ticks(axis, at[shown], labels, step == 1, **style)
        title = f"{len(rows):,} nodes" + f", by {groups.title}" * bool(groups.title)
    axis.set_label_text(title, parse_math=False)


def group_starts(codes: np.ndarray) -> np.ndarray:
    """Return where each run of equal codes starts."""
    return np.flatnonzero(np.diff(codes, prepend=-2))


def divide(axis: Any, codes: np.ndarray, **style: Any) -> None:
    """Rule lines between the groups along an axis, unless they are too many."""
    starts = group_starts(codes)[1:]
    line = axis.axes.axvline if axis.axis_name == "x" else axis.axes.axhline
    for start in starts if len(starts) < _style.MOST_NAMES else ():
        line(start, **style)
