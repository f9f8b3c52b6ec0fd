"""GraphML and GML, through networkx."""

import re
from typing import Any

import pandas as pd

from ..._utils._validation import import_optional
from ._cells import as_text
from ._raw import Format, Graph, Style, parsing


@parsing("GraphML")
def _read_graphml(data: bytes, _: Style) -> Graph:
    networkx, text = import_optional("networkx", "networkx"), data.decode()
    if len(re.findall(r"<graph[\s>]", text)) > 1:
        raise ValueError("it holds several graphs, and may hold only one")
    return _tables(networkx.parse_graphml(text), is_numbered=False)


@parsing("GML")
def _read_gml(data: bytes, _: Style) -> Graph:
    networkx, text = import_optional("networkx", "networkx"), data.decode()
    # Repeated edges, which add up, need the file to be called a multigraph.
    text = re.sub(r"\bmultigraph\s+[01]\b", "", text, count=1)
    text = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", text, count=1)
    text = text.encode("ascii", "xmlcharrefreplace").decode()
    return _tables(networkx.parse_gml(text, None), is_numbered=True)


def _tables(graph: Any, is_numbered: bool) -> Graph:
    def scalars(data: dict[str, Any], kind: str) -> dict[str, Any]:
        data = graph.graph.get(f"{kind}_default", {}) | data
        return {k: v for k, v in data.items() if pd.api.types.is_scalar(v)}

    nodes = pd.DataFrame(
        [scalars(d, "node") for d in graph.nodes.values()], list(graph)
    )
    ids = list(map(str, graph))
    # Ids that only number the nodes of one file say nothing of who is who in the next.
    if is_numbered or ids == [f"n{k}" for k in range(len(ids))]:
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


_GML = re.compile(rb"(\s*+(#.*|(?i:creator|version|comment)\s.*))*+\s*graph\s*\[")
GRAPHML = Format(
    "GraphML", re.compile(rb"\s*(<[?!][^<]*)*+<graphml\b").match, _read_graphml
)
GML = Format("GML", _GML.match, _read_gml)
