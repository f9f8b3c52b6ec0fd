"""GraphML, GML and edges with a dict of attributes, through networkx."""

import re
from typing import Any
from xml.etree.ElementTree import Element, fromstring, tostring

from ..._network._graphs import graph_times
from ..._utils._validation import import_optional
from ._raw import Format, Graph, Style, parsing


@parsing("GraphML")
def _read_graphml(data: bytes, _: Style) -> Graph:
    networkx, text = import_optional("networkx", "networkx"), data.decode()
    if len(re.findall(r"<graph[\s>]", text)) > 1:
        raise ValueError("it holds several graphs, and may hold only one")
    graph = networkx.parse_graphml(_with_shared_defaults(text))
    # igraph numbers the nodes of each file in this way.
    return _tables(graph, list(graph) == [f"n{k}" for k in range(len(graph))])


def _with_shared_defaults(text: str) -> str:
    """Declare a default for nodes and for edges where networkx would miss it."""
    if "default>" not in text:
        return text
    root = fromstring(text)
    for key in root.findall("{*}key"):
        if key.get("for", "all") == "all":
            for owner in ("node", "edge"):
                twin = Element(
                    key.tag,
                    key.attrib | {"id": f"{key.get('id')} {owner}", "for": owner},
                )
                twin.extend(key)
                root.insert(0, twin)
    return tostring(root, encoding="unicode")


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
        return {k: v for k, v in data.items() if isinstance(v, str | int | float)}

    edges = [
        scalars(data, "edge") | {"source": str(a), "target": str(b)}
        for a, b, data in graph.edges(data=True)
    ]
    nodes = {str(node): scalars(data, "node") for node, data in graph.nodes.items()}
    times = graph_times([graph.graph])
    time = None if times is None else times[0]
    return Graph(edges, nodes, graph.is_directed(), time=time, is_numbered=is_numbered)


@parsing("networkx")
def _read_edges(data: bytes, _: Style) -> Graph:
    networkx = import_optional("networkx", "networkx")
    start = _EDGES.match(data)
    assert start is not None
    sep = start["sep"].decode()
    text = _WRAPPED.sub(r"\1", data.decode())
    lines = [
        line for line in text.split("\n") if line.strip() and not line.startswith("# ")
    ]
    graph = networkx.parse_edgelist(
        lines, None, None if sep == " " else sep, networkx.MultiDiGraph, data=True
    )
    if graph.number_of_edges() < len(lines):
        raise ValueError("some line has no two nodes")
    return _tables(graph, is_numbered=False)._replace(directed=None)


_GML = re.compile(rb"(\s*+(#.*|(?i:creator|version|comment)\s.*))*+\s*graph\s*\[")
GRAPHML = Format(
    "GraphML", re.compile(rb"\s*(<[?!][^<]*)*+<graphml\b").match, _read_graphml
)
GML = Format("GML", _GML.match, _read_gml)


_EDGES = re.compile(
    rb"(?:\s*+# .*\n)*+\s*+[^\n{]{1,500}(?P<sep>[ \t,;|])\{(\}|'[^'\n]*': .*\}) *(\n|$)"
)
# networkx writes values as Python shows them, and cannot read these back.
_WRAPPED = re.compile(r"(?:np\.\w+|Timestamp)\(('[^']*'|[^(),]*)(?:, tz=[^()]*)?\)")
EDGES = Format("networkx", _EDGES.match, _read_edges)
