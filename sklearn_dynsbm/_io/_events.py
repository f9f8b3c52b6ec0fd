"""Turn rows of who met whom, or of who was where, into a network's parts."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._network import DynamicNetwork, from_stacked
from .._network._nodes import tag_sides
from .._network._storage import stack_entries
from .._utils._limits import check_dense_size, check_network_size
from .._utils._validation import check_option, warn
from ._auto import is_connected, suggest_width
from ._columns import Column, find_roles
from ._presence import presence_mask, read_presence
from ._table import Table
from ._timeline import Snapshots, Timeline
from ._times import TimeOptions
from ._values import read_ids, read_numbers, unite_ids

# In this order, so that pairs are looked for before sightings.
_ROLES = (
    "time",
    "time_end",
    "source",
    "target",
    "weight",
    "individual",
    "group",
    "place",
)


@dataclass(kw_only=True)
class EventReader:
    """Reads tables, given the keywords of ``DynamicNetwork.from_events``."""

    time: Column = None
    source: Column = None
    target: Column = None
    weight: Column = None
    time_end: Column = None
    individual: Column = None
    group: Column = None
    place: Column = None
    bin_width: Any = None
    start: Any = None
    end: Any = None
    nodes: Iterable[Any] | None = None
    directed: bool = False
    presence: Any = None
    time_format: str | None = None
    time_unit: str | None = None
    dayfirst: bool | None = None
    tz: Any = None
    signed: bool = False
    bipartite: bool = False
    node_attributes: Any = None

    @property
    def given(self) -> dict[str, Column]:
        """What the caller said of each role's column."""
        return {role: getattr(self, role) for role in _ROLES}

    def find_roles(
        self, names: Any, sample: list[list[Any]], konect: bool
    ) -> dict[str, int]:
        """Return the position of each role's column."""
        return find_roles(names, sample, self.given, konect)

    def read(self, table: Table, origin: Any = None) -> DynamicNetwork:
        """Read a table; bins lie on a grid through ``origin``, if that is given."""
        check_option("directed", self.directed, (True, False))
        check_option("dayfirst", self.dayfirst, (None, True, False))
        if self.bipartite and (self.directed or "source" not in table.columns):
            raise ValueError("A bipartite network needs undirected pairs.")
        if not len(next(iter(table.columns.values()))):
            raise ValueError("The file has no rows. Check that it is the right one.")
        options = TimeOptions(self.time_format, self.time_unit, self.dayfirst, self.tz)
        timeline = Timeline(table, options, self.bin_width, self.start, self.end)
        inside = timeline.rows_inside()
        roles = ["source", "target"] if "source" in table.columns else ["individual"]
        id_columns = [(table, role, inside) for role in roles]
        if self.presence is not None:
            id_columns.append((read_presence(self.presence), "individual", None))
        nodes, ends = self._read_nodes(id_columns, table.from_text)
        pairs = [
            each if inside is None else each[inside] for each in ends[: len(roles)]
        ]
        timeline.settle_width(
            inside, lambda rows: is_connected(pairs[0][rows], pairs[-1][rows])
        )
        cut = timeline.cut(inside, len(nodes), origin)
        times = cut.times.rename("time")
        if self.bin_width is None:
            _check_raw_times(times, len(nodes), len(cut.snapshot))

        def spread(values: np.ndarray) -> np.ndarray:
            values = values if inside is None else values[inside]
            return values if cut.rows is None else values[cut.rows]

        if len(roles) == 2:
            weights = spread(_read_weights(table, len(ends[0]), self.signed))
            entries = cut.snapshot, spread(ends[0]), spread(ends[1]), weights
        else:
            if self.directed or self.weight not in (None, False):
                raise ValueError(
                    "Sightings have no direction or weight: leave both out."
                )
            site = spread(_read_sites(table, timeline))
            entries = _pair_up(cut, site, spread(ends[0]), len(nodes))
        stacked = stack_entries(*entries, times, nodes, not self.directed, self.signed)
        active = None
        if self.presence is not None:
            active = presence_mask(
                id_columns[-1][0], ends[-1], len(nodes), timeline, cut
            )
        sides = None
        if self.bipartite:
            sides = np.zeros(len(nodes), dtype=np.int8)
            sides[entries[2]] = 1
        extras = {
            "signed": self.signed,
            "sides": sides,
            "bin_width": timeline.width and timeline.width.spelling,
        }
        net = from_stacked(stacked, times, nodes, self.directed, **extras)
        return net.with_active(active).with_node_attributes(self.node_attributes)

    def _read_nodes(
        self, columns: list[tuple[Table, str, np.ndarray | None]], from_text: bool
    ) -> tuple[pd.Index, list[np.ndarray]]:
        """Return the nodes in the window, and each row's position among them."""
        read = [read_ids(table, role) for table, role, _ in columns]
        used = [
            np.arange(len(ids)) if inside is None else pd.unique(codes[inside])
            for (codes, ids), (_, _, inside) in zip(read, columns, strict=True)
        ]
        lists = [
            [ids[k] for k in each] for (_, ids), each in zip(read, used, strict=True)
        ]
        if self.bipartite:
            lists[:2] = tag_sides(*lists[:2])
        nodes, found = unite_ids(lists, from_text, self.nodes)
        ends = []
        for k, (table, role, _) in enumerate(columns):
            codes, ids = read[k]
            position = np.zeros(len(ids), dtype=np.int32)
            position[used[k]] = found[k]
            if (position < 0).any():
                problem = "is not in nodes=. List every node, or remove the row."
                table.fail(role, position[codes] < 0, problem)
            ends.append(position[codes])
        return nodes, ends


def _read_weights(table: Table, n_rows: int, signed: bool) -> np.ndarray:
    weights = read_numbers(table, "weight") if "weight" in table.columns else None
    if weights is None:
        return np.broadcast_to(1.0, n_rows)
    if weights.min() < 0 and not signed:
        problem = "is negative. Pass signed=True, or weight=False to count rows."
        table.fail("weight", weights < 0, problem)
    return weights


def _read_sites(table: Table, timeline: Timeline) -> np.ndarray:
    """Return a number for each row's place, or for its group at its own time."""
    role = "group" if "group" in table.columns else "place"
    codes, ids = read_ids(table, role)
    site = pd.factorize(pd.Index(ids, tupleize_cols=False))[0][codes]
    if role == "group":
        site = pd.factorize(site + len(ids) * pd.factorize(timeline.times)[0])[0]
    return site


def _pair_up(
    cut: Snapshots, site: np.ndarray, node: np.ndarray, n_nodes: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return an edge for every two individuals that share a site in a snapshot."""
    gathering = pd.factorize(site * len(cut.times) + cut.snapshot)[0]
    gathering, node, row = _distinct_members(gathering, node, n_nodes)
    # Each member is paired with those after it in its gathering.
    n_later = np.searchsorted(gathering, gathering, "right") - np.arange(len(node)) - 1
    remedy = "Use finer places or a narrower bin_width."
    check_dense_size((int(n_later.sum()), 12), "The pairs seen together", remedy)
    first = np.repeat(np.arange(len(node)), n_later)
    second = first + 1 + np.arange(len(first)) - (n_later.cumsum() - n_later)[first]
    return cut.snapshot[row[first]], node[first], node[second], np.ones(len(first))


def _distinct_members(
    gathering: np.ndarray, node: np.ndarray, n_nodes: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    keys, row = np.unique(
        gathering.astype(np.int64) * n_nodes + node, return_index=True
    )
    return *np.divmod(keys, n_nodes), row


def _check_raw_times(times: pd.Index, n_nodes: int, n_rows: int) -> None:
    """Refuse, or warn of, timestamps that were meant to be binned."""
    if len(times) < 1000:
        return
    advice = f"Pass a width, such as bin_width={suggest_width(times)}."
    try:
        check_network_size(len(times), n_nodes)
    except ValueError as error:
        raise ValueError(
            f"Each distinct time is a snapshot: {error} {advice}"
        ) from None
    numbered = times.dtype.kind in "iu" and times[-1] - times[0] == len(times) - 1
    if n_rows / len(times) < (2 if numbered else max(n_nodes / 4, 2)):
        warn(
            f"Each distinct time is a snapshot, which gives {len(times):,} nearly "
            f"empty ones, of {n_rows / len(times):.1f} rows on average. {advice}"
        )
