"""Make a network of graph files, which declare their nodes and their direction."""

import numpy as np
import pandas as pd

from ..._network._axes import as_nodes, natural_order
from ..._network._nodes import as_sides
from ..._utils._validation import warn
from ..formats._raw import Graph
from ..schema._named import named_roles
from ..schema._table import Given, Table
from ..values._ids import typed_ids
from ._events import Parts, make_parts
from ._request import Request
from ._series import join_files


def graph_parts(
    graphs: list[Graph], files: list[str], is_ordered: bool | None, request: Request
) -> Parts:
    """Return the makings of one file, or of a series if ``is_ordered`` is a bool."""
    if len({graph.directed for graph in graphs}) > 1:
        raise ValueError("The files mix directed and undirected graphs. Use one kind.")
    attributes = _unite_nodes(graphs, may_warn=request.node_attributes is None)
    attributes = attributes.set_axis(as_nodes(typed_ids(list(attributes.index))))
    attributes = attributes.iloc[natural_order(attributes.index)]
    asked = request.ties
    if asked.directed and not graphs[0].directed:
        raise ValueError(
            "The file says that its graph is undirected. Leave directed out."
        )
    ties = asked._replace(
        nodes=attributes.index if asked.nodes is None else as_nodes(asked.nodes),
        directed=graphs[0].directed and not asked.bipartite,
        bipartite=False,
    )
    request = request._replace(ties=ties)
    stays = [graph.stays for graph in graphs if graph.stays is not None]
    if stays and request.window.bin_width is None:
        request = request._replace(window=request.window._replace(bin_width="auto"))
    if any("weight" in graph.edges for graph in graphs):
        for graph in (graph for graph in graphs if "weight" not in graph.edges):
            graph.edges["weight"] = 1.0
    tables = [_edge_table(graph, request.columns) for graph in graphs]
    table = tables[0]
    if is_ordered is not None or table is None:
        table = join_files(tables, files, bool(is_ordered))
    if table.snapshots is not None:
        stays = [
            pd.DataFrame({"individual": graph.nodes.index, "entry": t, "exit": t})
            for graph, t in zip(graphs, table.snapshots.index, strict=True)
        ]
    if request.presence is None and stays and len(joined := pd.concat(stays)):
        columns = {role: joined[role] for role in joined}
        request = request._replace(
            presence=Table(columns, lambda _: "In the nodes", closed_ends=True)
        )
    if request.node_attributes is None and attributes.shape[1]:
        request = request._replace(node_attributes=attributes)
    parts = make_parts(table, request)
    if parts.active is not None and parts.active.all():
        parts = parts._replace(active=None)
    if asked.bipartite:
        parts.extras["sides"] = _read_sides(parts, attributes)
    return parts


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


def _unite_nodes(graphs: list[Graph], may_warn: bool) -> pd.DataFrame:
    """Return the first value that each node has for each attribute."""
    rows = pd.concat([graph.nodes for graph in graphs])
    by_node = rows.groupby(level=0, sort=False)
    changing = [name for name in rows if by_node[name].nunique().max() > 1]
    if changing and may_warn:
        warn(
            f"The node attributes {changing} change from file to file, and each node's "
            "first value was kept. To choose, pass node_attributes=."
        )
    return by_node.first() if rows.shape[1] else rows[~rows.index.duplicated()]


def _edge_table(graph: Graph, given: Given) -> Table | None:
    if not len(edges := graph.edges):
        return None
    names, sample = list(edges), edges.head(50).astype(object).to_numpy().tolist()
    roles = named_roles(
        names, sample, {**given, "source": "source", "target": "target"}
    )
    table = Table.of(
        edges,
        names,
        roles,
        lambda row: f"Edge {row + 1}",
        closed_ends=graph.stays is not None,
    )
    if "weight" in roles:
        weights = table.columns["weight"].astype(object)
        return table.with_column("weight", weights.where(weights.notna(), 1))
    return table
