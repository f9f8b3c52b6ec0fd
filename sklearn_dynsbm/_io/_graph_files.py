"""Read GraphML, GML and GEXF files as tables of edges and of nodes."""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._network._axes import as_nodes, natural_order
from .._network._nodes import as_sides
from .._utils._validation import import_optional, warn
from ._columns import named_roles
from ._events import EventReader, Parts
from ._gexf import read_gexf
from ._ids import typed_ids
from ._series import join_tables, naming, snapshot_names
from ._table import Table, as_text

_FORMATS = {
    "GraphML": re.compile(rb"\s*(<[?!][^<]*)*+<graphml\b"),
    "GEXF": re.compile(rb"\s*(<[?!][^<]*)*+<gexf\b"),
    "GML": re.compile(rb"(\s*+(#.*|(?i:creator|version|comment)\s.*))*+\s*graph\s*\["),
}


class Graph(NamedTuple):
    """What a file holds: edges, attributes by node id, and any stays of the nodes."""

    edges: pd.DataFrame
    nodes: pd.DataFrame
    directed: bool
    stays: pd.DataFrame | None = None


def graph_format(text: Any) -> str | None:
    """Return the name of the format, if this is the text of a graph."""
    head = text[:10_000] if isinstance(text, bytes) else b""
    return next((name for name, start in _FORMATS.items() if start.match(head)), None)


def read_graphs(
    texts: list[bytes], files: list[str], is_ordered: bool | None, reader: EventReader
) -> Parts:
    """Return the makings of one file, or of a series if ``is_ordered`` is a bool."""
    graphs = []
    for text, file in zip(texts, files, strict=True):
        with naming(file if is_ordered is not None else ""):
            graphs.append(_parse(text))
    if len({graph.directed for graph in graphs}) > 1:
        raise ValueError("The files mix directed and undirected graphs. Use one kind.")
    attributes = _unite_nodes(graphs, may_warn=reader.node_attributes is None)
    ids = dict(zip(attributes.index, typed_ids(list(attributes.index)), strict=True))
    attributes = attributes.set_axis(as_nodes(ids.values()))
    attributes = attributes.iloc[natural_order(attributes.index)]
    nodes = attributes.index if reader.nodes is None else as_nodes(reader.nodes)
    has_spells = any(graph.stays is not None for graph in graphs)
    reader = replace(
        reader,
        nodes=nodes,
        directed=reader.directed or (graphs[0].directed and not reader.bipartite),
        bin_width="auto"
        if has_spells and reader.bin_width is None
        else reader.bin_width,
    )
    if reader.directed and not graphs[0].directed:
        raise ValueError(
            "The file says that its graph is undirected. Leave directed out."
        )
    if any("weight" in graph.edges for graph in graphs):
        for graph in (graph for graph in graphs if "weight" not in graph.edges):
            graph.edges["weight"] = 1.0
    tables = [_edge_table(graph, reader) for graph in graphs]
    stays = [graph.stays for graph in graphs if graph.stays is not None]
    table = tables[0]
    if is_ordered is not None or table is None:
        table = join_tables(
            tables, files, lambda: snapshot_names(files, bool(is_ordered))
        )
    if table.snapshots is not None:
        stays = [
            pd.DataFrame({"individual": graph.nodes.index, "entry": t, "exit": t})
            for graph, t in zip(graphs, table.snapshots.index, strict=True)
        ]
    if reader.presence is None and stays and len(joined := pd.concat(stays)):
        columns = {role: joined[role] for role in joined}
        reader.presence = Table(columns, lambda _: "In the nodes", closed_ends=True)
    if reader.node_attributes is None and attributes.shape[1]:
        reader.node_attributes = attributes
    bipartite, reader.bipartite = reader.bipartite, False
    parts = reader.read(table)
    if parts.active is not None and parts.active.all():
        parts = parts._replace(active=None)
    if bipartite:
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


def _parse(text: bytes) -> Graph:
    kind = graph_format(text)
    if kind is None:
        raise ValueError("This is no graph file, though others are. Use one kind.")
    if kind != "GEXF":
        import_optional("networkx", "networkx")
    try:
        if kind == "GEXF":
            return Graph(*read_gexf(text.decode()))
        return _through_networkx(text.decode(), kind)
    except MemoryError:
        raise
    except Exception as error:  # The parsers raise all kinds on a damaged file.
        raise ValueError(
            f"Cannot read the {kind} file: {str(error)[:200]}. Export it again."
        ) from error


def _through_networkx(text: str, kind: str) -> Graph:
    import networkx

    if kind == "GraphML":
        if len(re.findall(r"<graph[\s>]", text)) > 1:
            raise ValueError("it holds several graphs, and may hold only one")
        graph = networkx.parse_graphml(text)
    else:
        # Repeated edges, which add up, need the file to be called a multigraph.
        text = re.sub(r"\bmultigraph\s+[01]\b", "", text, count=1)
        text = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", text, count=1)
        graph = networkx.parse_gml(
            text.encode("ascii", "xmlcharrefreplace").decode(), None
        )

    def scalars(data: dict[str, Any], kind: str) -> dict[str, Any]:
        data = graph.graph.get(f"{kind}_default", {}) | data
        return {k: v for k, v in data.items() if pd.api.types.is_scalar(v)}

    nodes = pd.DataFrame(
        [scalars(d, "node") for d in graph.nodes.values()], list(graph)
    )
    ids = list(map(str, graph))
    # Ids that only number the nodes of one file say nothing of who is who in the next.
    if kind == "GML" or ids == [f"n{k}" for k in range(len(ids))]:
        for name in (name for name in ("name", "label", "id") if name in nodes):
            if nodes[name].notna().all() and nodes[name].is_unique:
                ids = list(map(as_text, nodes.pop(name)))
                break
    named = dict(zip(graph, ids, strict=True))
    edges = [
        scalars(data, "edge") | {"source": named[a], "target": named[b]}
        for a, b, data in graph.edges(data=True)
    ]
    return Graph(pd.DataFrame(edges), nodes.set_axis(ids), graph.is_directed())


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


def _edge_table(graph: Graph, reader: EventReader) -> Table | None:
    if not len(edges := graph.edges):
        return None
    names, sample = list(edges), edges.head(50).astype(object).to_numpy().tolist()
    roles = named_roles(
        names, sample, reader.given | {"source": "source", "target": "target"}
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
