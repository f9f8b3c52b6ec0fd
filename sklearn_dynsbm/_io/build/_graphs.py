"""Make a network of graph files, which declare their nodes and their direction."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..._network._axes import as_nodes, natural_order
from ..._network._nodes import as_sides
from ..formats._raw import Graph
from ..schema._named import named_roles
from ..schema._table import Given, Table
from ..source._paths import Files
from ..time._file_names import snapshot_names, with_snapshots
from ..values._identities import identify, unite_attributes
from ..values._ids import typed_ids
from ..values._ties import TieOptions
from ._events import Parts, make_parts
from ._request import Request


def graph_parts(
    graphs: list[Graph], names: list[str], files: Files, request: Request
) -> Parts:
    """Return the makings of one file, or of a series."""
    asked = request.ties
    shown = names if files.is_series else [""]
    graphs = identify(graphs, shown, request.node_id)
    attributes = unite_attributes(graphs, may_warn=request.node_attributes is None)
    attributes = attributes.set_axis(as_nodes(typed_ids(list(attributes.index))))
    attributes = attributes.iloc[natural_order(attributes.index)]
    table = _edge_table(graphs, shown, request.columns)
    if "time" not in table.columns and (files.is_series or graphs[0].time is not None):
        snapshots = _snapshots(graphs, names, files.is_ordered or not files.is_series)
        table = with_snapshots(table, snapshots, [len(graph.edges) for graph in graphs])
        stays = [
            (node, t, t)
            for graph, t in zip(graphs, snapshots.index, strict=True)
            for node in graph.nodes
        ]
    else:
        stays = [stay for graph in graphs for stay in graph.stays or ()]
    ties = asked._replace(
        nodes=attributes.index if asked.nodes is None else asked.nodes,
        directed=_is_directed(graphs, asked),
        bipartite=False,
    )
    request = request._replace(ties=ties)
    if request.presence is None and stays:
        frame = pd.DataFrame(stays, columns=["individual", "entry", "exit"])
        presence = Table(
            dict(frame.items()), lambda _: "In the nodes", closed_ends=True
        )
        request = request._replace(presence=presence)
    if request.node_attributes is None and attributes.shape[1]:
        request = request._replace(node_attributes=attributes)
    parts = make_parts(table, request)
    if parts.active is not None and parts.active.all():
        parts = parts._replace(active=None)
    if asked.bipartite:
        parts.extras["sides"] = _read_sides(parts, attributes)
    return parts


def _is_directed(graphs: list[Graph], asked: TieOptions) -> bool:
    declared = {graph.directed for graph in graphs} - {None}
    if len(declared) > 1:
        raise ValueError("The files mix directed and undirected graphs. Use one kind.")
    if asked.directed and False in declared:
        raise ValueError(
            "The file says that its graph is undirected. Leave directed out."
        )
    return asked.directed or (True in declared and not asked.bipartite)


def _snapshots(graphs: list[Graph], files: list[str], is_ordered: bool) -> pd.Series:
    """Return the files' names under the times that they declare, or else are named."""
    times = pd.Index([graph.time for graph in graphs])
    if (
        times.dtype.kind not in "iufM"
        or times.hasnans
        or times.nunique() == 1 < len(times)
    ):
        return snapshot_names(files, is_ordered)
    if times.dtype.kind == "f" and (times % 1 == 0).all() and abs(times).max() < 2**53:
        times = times.astype(np.int64)
    return snapshot_names(files, is_ordered=True).set_axis(times)


def _edge_table(graphs: list[Graph], files: list[str], given: Given) -> Table:
    """Return the edges of all files, of which one without a weight has weight 1."""
    edges = pd.DataFrame([edge for graph in graphs for edge in graph.edges])
    if not len(edges):
        raise ValueError("The graph has no edges. Check that it is the right file.")
    starts = np.cumsum([0, *(len(graph.edges) for graph in graphs)])
    names, sample = list(edges), edges.head(50).astype(object).to_numpy().tolist()
    roles = named_roles(
        names, sample, {**given, "source": "source", "target": "target"}
    )

    def locate(row: int) -> str:
        k = int(np.searchsorted(starts, row, "right")) - 1
        return f"{files[k]}: " * bool(files[k]) + f"Edge {row - starts[k] + 1}"

    table = Table.of(edges, names, roles, locate)
    spans = pd.Index([time for graph in graphs for time in graph.span or ()])
    if len(spans) and table.names.get("time") == "time":
        table = replace(table, closed_ends=True, span=(spans.min(), spans.max()))
    if "weight" in roles:
        weights = table.columns["weight"].astype(object)
        return table.with_column("weight", weights.where(weights.notna(), 1))
    return table


def _read_sides(parts: Parts, attributes: pd.DataFrame) -> np.ndarray:
    # networkx calls the side "bipartite", and igraph "type".
    name = next((name for name in ("bipartite", "type") if name in attributes), None)
    if name is None:
        raise ValueError(
            'For bipartite=True, each node needs the attribute "bipartite" or "type", '
            "with the value 0 or 1."
        )
    sides = as_sides(attributes[name].reindex(parts.nodes), len(parts.nodes))
    if (sides[parts.entries[1]] == sides[parts.entries[2]]).any():
        raise ValueError(
            f"An edge joins two nodes with the same {name!r}, so the graph is not "
            "bipartite. Correct it, or leave bipartite out."
        )
    return sides
