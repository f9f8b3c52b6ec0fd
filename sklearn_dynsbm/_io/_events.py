"""Turn rows of who met whom, or of who was where, into a network."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._network import DynamicNetwork, from_stacked
from .._network._nodes import SIDE_PREFIXES
from .._network._storage import stack_entries
from .._utils._validation import check_option, warn
from . import _doubts, _sightings, _spells
from ._attributes import read_attributes
from ._auto import is_connected
from ._columns import Column, find_roles
from ._ids import read_ids, separate_sides, unite_ids, without_decimals
from ._numbers import read_weights
from ._presence import presence_mask, read_presence
from ._table import Table, as_na_values, table_from_memory
from ._time_parts import join_time
from ._timeline import Timeline
from ._times import TimeOptions, read_times

# In this order, so that pairs are looked for before sightings.
_ROLES = (
    *("time", "time_end", "duration", "action", "source", "target", "weight"),
    *("individual", "group", "place"),
)


class Parts(NamedTuple):
    """The makings of a network, which no longer need the table's memory."""

    entries: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]
    times: pd.Index
    nodes: pd.Index
    directed: bool
    active: np.ndarray | None
    extras: dict[str, Any]

    def network(self) -> DynamicNetwork:
        """Return the network that these parts make."""
        axes, signed = (self.times, self.nodes), self.extras["signed"]
        stacked = stack_entries(*self.entries, *axes, not self.directed, signed)
        net = from_stacked(stacked, *axes, self.directed, **self.extras)
        return net.with_active(self.active)


class Ids(NamedTuple):
    """A role's ids, as each row's code into a list of them; a missing one is -1."""

    table: Table
    role: str
    codes: np.ndarray
    values: list[Any]


@dataclass(kw_only=True)
class EventReader:
    """Reads tables, given the keywords of ``DynamicNetwork.from_events``."""

    time: Column = None
    source: Column = None
    target: Column = None
    weight: Column = None
    time_end: Column = None
    duration: Column = None
    action: Column = None
    individual: Column = None
    group: Column = None
    place: Column = None
    bin_width: Any = None
    start: Any = None
    end: Any = None
    nodes: Iterable[Any] | None = None
    directed: bool = False
    signed: bool = False
    bipartite: bool | None = None
    mirrored: bool | None = None
    na_values: Any = None
    presence: Any = None
    node_attributes: Any = None
    time_format: str | None = None
    time_unit: str | None = None
    time_order: Sequence[Any] | None = None
    origin: Any = None
    dayfirst: bool | None = None
    tz: Any = None
    # For pipelines: a time at which a bin starts, and the nodes that were seen in fit.
    grid: Any = None
    known: DynamicNetwork | None = None

    def __post_init__(self) -> None:
        for name in ("directed", "signed"):
            check_option(name, getattr(self, name), (True, False))
        for name in ("bipartite", "mirrored", "dayfirst"):
            check_option(name, getattr(self, name), (None, True, False))
        if self.directed and (self.bipartite or self.mirrored):
            kind = "bipartite" if self.bipartite else "mirrored"
            raise ValueError(
                f"{kind}=True is for undirected edges. Leave directed out."
            )
        lasting = [getattr(self, role) for role in ("time_end", "duration", "action")]
        if sum(column is not None and column is not False for column in lasting) > 1:
            raise ValueError("Give only one of time_end, duration and action.")

    @property
    def given(self) -> dict[str, Column]:
        """What the caller said of each role's column."""
        return {role: getattr(self, role) for role in _ROLES}

    def find_roles(
        self, names: Any, sample: list[list[Any]], konect: bool, needs_time: bool = True
    ) -> dict[str, int]:
        """Return the position of each role's column."""
        return find_roles(names, sample, self.given, konect, needs_time)

    def read_memory(self, table: Any) -> DynamicNetwork:
        """Return the network of a table in memory."""
        return self.read(table_from_memory(table, self.find_roles)).network()

    def read(self, table: Table) -> Parts:
        """Return the makings of a table's network."""
        table, timeline = self._read_times(self._prepare(table))
        is_pairs = "source" in table.columns
        ids = self._read_ids(
            table, ["source", "target"] if is_pairs else ["individual"]
        )
        # What each row adds to its individual or its pair: a site, or a weight.
        if is_pairs:
            values, is_edge = read_weights(table, self.signed)
        else:
            values = _sightings.read_sites(table, timeline.times)
            is_edge = values >= 0
        for each in ids if table.na_values else ():
            is_edge &= each.codes >= 0
        if "action" in table.columns:
            pair = self._number_pairs(ids)
            timeline.spells, is_tie = _spells.spells_from_actions(table, timeline, pair)
            is_edge &= is_tie
        inside = timeline.rows_inside()
        presence = None if self.presence is None else self._read_presence(ids)
        nodes, ends = self._place_nodes(ids, inside, presence)
        columns = [*ends[: len(ids)], values]
        if self.known is None:
            _doubts.check_unused(table, timeline.times, self.given, is_edge)
        rows = is_edge if inside is None else is_edge & inside
        if is_pairs and self._is_mirrored(timeline.times, ends[0], ends[1], rows):
            columns[2] = values / 2
        sides = self._find_sides(nodes, ends[1]) if self.bipartite else None
        if inside is not None:
            columns, is_edge = [each[inside] for each in columns], is_edge[inside]
        judge = is_connected if is_pairs else _sightings.are_connected
        cut = timeline.cut(
            inside,
            len(nodes),
            self.grid,
            lambda rows: judge(*(each[rows & is_edge] for each in columns[:2])),
        )
        if timeline.width is None and not timeline.is_auto:
            _doubts.check_raw_times(cut.times, len(nodes), len(cut.snapshot))
        if cut.rows is not None:
            columns, is_edge = [each[cut.rows] for each in columns], is_edge[cut.rows]
        keep = slice(None) if is_edge.all() else is_edge
        entries: Any = tuple(each[keep] for each in (cut.snapshot, *columns))
        active = None
        if presence is not None:
            active = presence_mask(presence.table, ends[-1], len(nodes), timeline, cut)
        extras = {
            "signed": bool(self.signed),
            "sides": sides,
            "node_attributes": read_attributes(self.node_attributes, nodes),
            "bin_width": timeline.width and timeline.width.spelling,
            "snapshot_names": cut.names,
        }
        entries = entries if is_pairs else _sightings.pair_up(*entries)
        times = cut.times.rename("time")
        return Parts(entries, times, nodes, self.directed, active, extras)

    def _prepare(self, table: Table) -> Table:
        """Check the roles against each other, and leave out rows without a time."""
        table = replace(table, na_values=as_na_values(self.na_values))
        if table.na_values and "time" in table.columns:
            table = table.take(np.flatnonzero(~table.missing("time")))
        if not len(table):
            raise ValueError("The file has no rows. Check that it is the right one.")
        lasting = {"time_end", "duration", "action"} & set(table.columns)
        if lasting and "time" not in table.columns:
            raise ValueError(
                f"{lasting.pop()} needs the rows' start. Name it with time=."
            )
        if "source" in table.columns:
            return table
        if self.bipartite:
            ends = {"individual": "source", "group": "target", "place": "target"}
            keys = {key: key.partition("+") for key in table.columns}
            renamed = {key: ends.get(r, r) + s + k for key, (r, s, k) in keys.items()}
            columns = {renamed[key]: column for key, column in table.columns.items()}
            return replace(table, columns=columns)
        if self.directed or self.weight not in (None, False) or "action" in lasting:
            raise ValueError(
                "Sightings have no direction, weight or action: leave them out."
            )
        return table

    def _read_times(self, table: Table) -> tuple[Table, Timeline]:
        options = TimeOptions(self.time_format, self.time_unit, self.dayfirst, self.tz)
        options = options._replace(
            origin=self._read_origin(), time_order=self.time_order
        )
        table = join_time(join_time(table, "time", options), "time_end", options)
        lasting = next(
            (r for r in ("time_end", "duration") if r in table.columns), None
        )
        if lasting and self.bin_width is None:
            raise ValueError(
                "Rows that last need a bin_width. To use their start alone, pass "
                f"{lasting}=False."
            )
        if lasting == "time_end":
            table, early = _spells.with_first_start(table)
        timeline = Timeline(table, options, self.bin_width, self.start, self.end)
        if lasting == "time_end":
            timeline.spells = _spells.spells_from_ends(table, timeline, early)
        elif lasting:
            timeline.spells = _spells.spells_from_durations(table, timeline)
        return table, timeline

    def _read_origin(self) -> pd.Timestamp | None:
        if self.origin is None:
            return None
        table = Table(
            {"origin": pd.Series([self.origin])}, lambda _: "In the arguments"
        )
        options = TimeOptions(dayfirst=self.dayfirst, tz=self.tz)
        origin = read_times(table, "origin", options).values[0]
        if not isinstance(origin, pd.Timestamp):
            raise ValueError(
                "origin must be the date from which the times are counted; got "
                f"{self.origin!r}. To say where bins begin, pass start=."
            )
        return origin

    def _read_ids(self, table: Table, roles: list[str]) -> list[Ids]:
        codes, values = zip(*(read_ids(table, role) for role in roles), strict=True)
        lists = without_decimals(list(values)) if table.from_text else list(values)
        if self.known is None and self.na_values is None and self.nodes is None:
            sites = [role for role in ("group", "place") if role in table.columns]
            listed = dict(zip(roles, lists, strict=True))
            listed |= {role: read_ids(table, role)[1] for role in sites}
            _doubts.check_missing_ids(table, listed)
        if self.bipartite:
            lists = separate_sides(lists[0], lists[1], self.known)
        elif self.bipartite is None and self.known is None and len(roles) == 2:
            _doubts.check_two_modes(table, *lists)
        return [Ids(table, *each) for each in zip(roles, codes, lists, strict=True)]

    def _read_presence(self, ids: list[Ids]) -> Ids:
        table = read_presence(self.presence)
        codes, values = read_ids(table, "individual")
        values = without_decimals([values])[0]
        seen = {str(node) for each in ids for node in each.values}
        if self.nodes is None and seen.isdisjoint(map(str, values)):
            warn(
                f"No node of presence, such as {values[0]!r} in its column "
                f"{table.names['individual']!r}, has an edge. Check that its columns "
                "are named node, entry and exit, or list all ids in nodes=."
            )
        return Ids(table, "individual", codes, values)

    def _number_pairs(self, ids: list[Ids]) -> np.ndarray:
        """Return a number for each row that is the same for rows of the same pair."""
        found = unite_ids([each.values for each in ids], ids[0].table.from_text, None)[
            1
        ]
        a, b = (
            np.append(position, -1)[each.codes].astype(np.int64) + 1
            for position, each in zip(found, ids, strict=True)
        )
        if not (self.directed or self.mirrored):
            a, b = np.minimum(a, b), np.maximum(a, b)
        return a << 32 | b

    def _place_nodes(
        self, ids: list[Ids], inside: np.ndarray | None, presence: Ids | None
    ) -> tuple[pd.Index, list[np.ndarray]]:
        """Return the nodes in the window, and each row's position among them or -1."""
        used = [
            np.arange(len(each.values))
            if inside is None
            else np.setdiff1d(pd.unique(each.codes[inside]), [-1])
            for each in ids
        ]
        if presence is not None:
            ids, used = [*ids, presence], [*used, np.arange(len(presence.values))]
        lists = [
            [each.values[k] for k in kept.tolist()]
            for each, kept in zip(ids, used, strict=True)
        ]
        nodes, found = unite_ids(lists, ids[0].table.from_text, self.nodes)
        ends = []
        for each, kept, position in zip(ids, used, found, strict=True):
            if (position < 0).any():
                problem = "is not in nodes=. List every node, or remove the row."
                each.table.fail(
                    each.role, np.isin(each.codes, kept[position < 0]), problem
                )
            lookup = np.full(len(each.values) + 1, -1, dtype=np.int32)
            lookup[kept] = position
            is_same = np.array_equal(lookup[:-1], np.arange(len(each.values)))
            ends.append(each.codes if is_same else lookup[each.codes])
        return nodes, ends

    def _is_mirrored(
        self,
        times: pd.Index,
        source: np.ndarray,
        target: np.ndarray,
        rows: np.ndarray,
    ) -> bool:
        """Tell whether to halve the weights, and warn if that may have been meant."""
        if self.directed or self.bipartite or self.mirrored is False:
            return False
        if self.known is not None:
            return bool(self.mirrored)
        keep = slice(None) if rows.all() else rows
        found = _doubts.is_mirrored(times[keep], source[keep], target[keep])
        if self.mirrored and not found:
            raise ValueError(
                "mirrored=True, but some row a, b has no row b, a at the same time. "
                "Leave it out to add the rows up, or pass directed=True."
            )
        if found and self.mirrored is None:
            warn(
                "Every row a, b has a row b, a at the same time, and the two were "
                "added up, which doubles the weights. Pass mirrored=True if they are "
                "one edge, directed=True if they are two, or mirrored=False."
            )
        return bool(self.mirrored)

    def _find_sides(self, nodes: pd.Index, targets: np.ndarray) -> np.ndarray:
        sides = np.zeros(len(nodes), dtype=np.int8)
        sides[targets[targets >= 0]] = 1
        if nodes.dtype.kind not in "iuf":
            sides[[str(node).startswith(SIDE_PREFIXES[1]) for node in nodes]] = 1
        if self.known is not None and self.known.sides is not None:
            sides[nodes.isin(self.known.nodes[self.known.sides == 1])] = 1
        return sides
