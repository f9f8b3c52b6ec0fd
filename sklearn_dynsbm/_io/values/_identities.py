"""Tell who is who in graph files, each of which may number its nodes afresh."""

from typing import Any

import pandas as pd

from ..._utils._validation import warn
from ..formats._cells import as_text, simplify
from ..formats._raw import Graph
from ..source._paths import naming
from ._ids import respell

# The attributes that may say who a node is, the likeliest first.
_NAMES = ("name", "label", "id", "username", "screenname", "title")


def identify(
    graphs: list[Graph], files: list[str], node_id: str | bool | None
) -> list[Graph]:
    """Return the graphs under ids that mean the same in all of them."""
    graphs = _choose_ids(graphs, files, node_id)
    spellings = respell([list(graph.nodes) for graph in graphs])
    return [
        graph if ids == list(graph.nodes) else _with_ids(graph, ids)
        for graph, ids in zip(graphs, spellings, strict=True)
    ]


def _choose_ids(
    graphs: list[Graph], files: list[str], node_id: str | bool | None
) -> list[Graph]:
    for graph, file in zip(graphs, files, strict=True):
        with naming(file):
            _check_declared(graph)
            if isinstance(node_id, str) and not _identifies(graph, node_id):
                raise ValueError(
                    f"node_id={node_id!r}, but the nodes do not each have their "
                    "own value of that attribute. Name another, or leave node_id out."
                )
    if node_id is not None:
        return (
            [_renamed(g, node_id) for g in graphs]
            if isinstance(node_id, str)
            else graphs
        )
    graphs = [
        _renamed(g, next((n for n in _candidates([g]) if _identifies(g, n)), None))
        if g.is_numbered
        else g
        for g in graphs
    ]
    for name in _candidates(graphs) if len(graphs) > 1 else ():
        pairs = {
            (node, data[name])
            for g in graphs
            for node, data in g.nodes.items()
            if name in data
        }
        n_ids, n_names = (len(set(each)) for each in zip(*pairs, strict=True))
        is_usable = all(_identifies(g, name) for g in graphs)
        is_counted = all(map(_is_counted, graphs))
        if is_usable and is_counted and n_names < len(pairs):
            return [_renamed(g, name) for g in graphs]
        # Two people may share a name, but hardly half of them.
        if n_ids < len(pairs) or (is_usable and 3 * n_names <= 2 * len(pairs)):
            warn(
                f"The nodes' ids and their attribute {name!r} do not go together "
                f"from file to file. Pass node_id={name!r} if that says who is who, or "
                "node_id=False if the ids do."
            )
            break
    return graphs


def _check_declared(graph: Graph) -> None:
    for edge in graph.edges:
        for node in (edge["source"], edge["target"]):
            if node not in graph.nodes:
                raise ValueError(
                    f"The edge from {edge['source']!r} to {edge['target']!r} names "
                    f"the node {node!r}, which the file does not declare. Add the "
                    "node, or remove the edge."
                )


def _candidates(graphs: list[Graph]) -> list[str]:
    found = dict.fromkeys(
        name for g in graphs for data in g.nodes.values() for name in data
    )
    return sorted(
        filter(_is_name, found), key=lambda name: _NAMES.index(simplify(name))
    )


def _is_name(attribute: str) -> bool:
    return simplify(attribute) in _NAMES


def _identifies(graph: Graph, name: str) -> bool:
    values = [data.get(name) for data in graph.nodes.values()]
    return None not in values and len(set(map(as_text, values))) == len(values)


def _is_counted(graph: Graph) -> bool:
    """Tell whether the ids are 0, 1, 2, ... or 1, 2, 3, ..., perhaps after a letter."""
    numbers = {node.lstrip("nv") for node in graph.nodes}
    return any(numbers == set(map(str, range(k, k + len(numbers)))) for k in (0, 1))


def _renamed(graph: Graph, name: str | None) -> Graph:
    if name is None:
        return graph
    nodes = {node: dict(data) for node, data in graph.nodes.items()}
    return _with_ids(
        graph._replace(nodes=nodes),
        [as_text(data.pop(name)) for data in nodes.values()],
    )


def _with_ids(graph: Graph, new: list[str]) -> Graph:
    ids = dict(zip(graph.nodes, new, strict=True))
    return graph._replace(
        edges=[
            e | {"source": ids[e["source"]], "target": ids[e["target"]]}
            for e in graph.edges
        ],
        nodes={ids[node]: data for node, data in graph.nodes.items()},
        stays=graph.stays and [(ids[node], a, b) for node, a, b in graph.stays],
    )


def unite_attributes(graphs: list[Graph], may_warn: bool) -> pd.DataFrame:
    """Return the first value that each node has for each attribute."""
    rows: dict[str, dict[str, Any]] = {}
    changing: dict[str, None] = {}
    for graph in graphs:
        for node, data in graph.nodes.items():
            row = rows.setdefault(node, {})
            for name, value in data.items():
                if not pd.isna(value) and row.setdefault(name, value) != value:
                    changing[name] = None
    # Names that change were told of as a doubt about the ids.
    if may_warn and (names := [name for name in changing if not _is_name(name)]):
        warn(
            f"The node attributes {names} change from file to file, and each node's "
            "first value was kept. To choose, pass node_attributes=; if one of them "
            "says who is who, name it in node_id=."
        )
    return pd.DataFrame(list(rows.values()), list(rows))
