"""Turn rows of who met whom, or of who was where, into a network."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._network import DynamicNetwork, from_stacked
from ..._network._storage import stack_entries
from ..formats._memory import as_frame
from ..formats._raw import RawTable
from ..schema._doubts import check_unused
from ..schema._roles import read_roles
from ..schema._table import Table, as_na_values
from ..time._auto import Contacts
from ..time._doubts import check_raw_times, check_strays
from ..time._presence import presence_mask
from ..time._spells import read_timeline, spells_from_actions
from ..time._time_sets import split_time_sets
from ..time._timeline import Snapshots, Timeline
from ..values._attributes import read_attributes
from ..values._lists import split_lists
from ..values._ties import TieOptions, Ties, number_pairs, read_ties
from ._mirrors import counts_half
from ._nodes import find_sides, place_nodes, read_present
from ._request import Request, make_request
from ._sightings import at_own_time, pair_up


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


def read_memory(table: Any, keywords: dict[str, Any]) -> DynamicNetwork:
    """Return the network of a table in memory, given the keywords of from_events."""
    request, raw = make_request(**keywords), RawTable.of(as_frame(table))
    return make_parts(table_for(raw, request), request).network()


def table_for(raw: RawTable, request: Request, needs_time: bool = True) -> Table:
    """Return a raw table with the roles that the caller asks for."""
    if raw.two_mode and request.ties.bipartite is None:
        raise ValueError(
            f"The file is {raw.two_mode}, whose two sides reuse the same ids. Pass "
            "bipartite=True."
        )
    return read_roles(
        raw,
        request.columns,
        id_sep=request.id_sep,
        bipartite=bool(request.ties.bipartite),
        has_format=request.times.time_format is not None,
        needs_time=needs_time,
    )


def make_parts(table: Table, request: Request) -> Parts:
    """Return the makings of a table's network."""
    table, options = _prepare(table, request), request.ties
    table, timeline = read_timeline(table, request.times, request.window)
    ties = _in_time(read_ties(table, options), table, timeline, options)
    inside, present = timeline.rows_inside(), None
    if request.presence is not None:
        present = read_present(request.presence, ties.ids, options.nodes)
    nodes, ends = place_nodes(ties.ids, inside, present, options.nodes)
    if options.known is None:
        check_unused(
            table, timeline.times, request.columns, ties.is_edge, options.directed
        )
    rows = ties.is_edge if inside is None else ties.is_edge & inside
    if ties.is_pairs and counts_half(timeline.times, ends[0], ends[1], rows, options):
        ties = ties._replace(values=ties.values / 2)
    cut, entries = _cut(ties, ends, timeline, inside, len(nodes), options)
    active = None
    if present is not None:
        active = presence_mask(present.table, ends[-1], len(nodes), timeline, cut)
    extras = {
        "signed": bool(options.signed),
        "sides": find_sides(nodes, ends[1], options.known)
        if options.bipartite
        else None,
        "node_attributes": read_attributes(request.node_attributes, nodes),
        "bin_width": timeline.width and timeline.width.spelling,
        "snapshot_names": cut.names,
    }
    return Parts(
        entries, cut.times.rename("time"), nodes, options.directed, active, extras
    )


def _prepare(table: Table, request: Request) -> Table:
    """Leave out rows without a time, split lists, and check that the roles agree."""
    table = replace(table, na_values=as_na_values(request.ties.na_values))
    if table.na_values and "time" in table.columns:
        table = table.take(np.flatnonzero(~table.missing("time")))
    if not len(table):
        raise ValueError("The file has no rows. Check that it is the right one.")
    table = split_time_sets(split_lists(table, request.id_sep))
    lasting = {"time_end", "duration", "action"} & set(table.columns)
    if lasting and "time" not in table.columns:
        raise ValueError(f"{lasting.pop()} needs the rows' start. Name it with time=.")
    if "source" in table.columns:
        return table
    if request.ties.bipartite:
        ends = {"individual": "source", "group": "target", "place": "target"}
        keys = {key: key.partition("+") for key in table.columns}
        renamed = {key: ends.get(r, r) + s + k for key, (r, s, k) in keys.items()}
        columns = {renamed[key]: column for key, column in table.columns.items()}
        listed = frozenset(ends.get(role, role) for role in table.listed)
        return replace(table, columns=columns, listed=listed)
    if (
        request.ties.directed
        or request.columns["weight"] not in (None, False)
        or "action" in lasting
    ):
        raise ValueError(
            "Sightings have no direction, weight or action: leave them out."
        )
    return table


def _in_time(ties: Ties, table: Table, timeline: Timeline, options: TieOptions) -> Ties:
    """Apply what depends on both ids and times: removals, and groups."""
    if "action" in table.columns:
        pairs = number_pairs(ties, options)
        timeline.spells, is_tie = spells_from_actions(table, timeline, pairs)
        return ties._replace(is_edge=ties.is_edge & is_tie)
    if not ties.is_pairs and "group" in table.columns:
        return ties._replace(values=at_own_time(ties.values, timeline.times))
    return ties


def _cut(
    ties: Ties,
    ends: list[np.ndarray],
    timeline: Timeline,
    inside: np.ndarray | None,
    n_nodes: int,
    options: TieOptions,
) -> tuple[Snapshots, Any]:
    """Return the snapshots, and each edge's snapshot, source, target and weight."""
    columns, is_edge = [*ends[: len(ties.ids)], ties.values], ties.is_edge
    if inside is not None:
        columns, is_edge = [each[inside] for each in columns], is_edge[inside]
    contacts = Contacts(columns[0], columns[1], is_edge, ties.is_pairs)
    if options.known is None and (timeline.width or timeline.is_auto):
        check_strays(timeline, inside, contacts)
    cut = timeline.cut(inside, n_nodes, contacts)
    if timeline.width is None and not timeline.is_auto:
        check_raw_times(cut.times, n_nodes, len(cut.snapshot))
    if cut.rows is not None:
        columns, is_edge = [each[cut.rows] for each in columns], is_edge[cut.rows]
    keep = slice(None) if is_edge.all() else is_edge
    entries = tuple(each[keep] for each in (cut.snapshot, *columns))
    return cut, entries if ties.is_pairs else pair_up(*entries)
