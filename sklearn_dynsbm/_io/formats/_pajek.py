"""Pajek's networks with their times, and Infomap's with their layers.

networkx reads neither of the two.
"""

import re
from collections.abc import Iterator
from math import inf
from typing import Any

from ..._utils._limits import check_memory
from ._cells import NUMBER
from ._raw import Format, Graph, Style, parsing
from ._spells import ALWAYS, Edge, Spell, make_graph

_START = re.compile(
    rb"(?i)(\s*+[%#].*)*+\s*\*(network|vertices|edges|arcs|links|intra|multilayer)\b"
)
_TOKEN = re.compile(r'"([^"]*)"|(\[[^]]*\]|\S+)')
# Whether the lines of each section are directed; Infomap leaves that to its user.
_DIRECTED: dict[str, bool | None] = {
    **dict.fromkeys(("edges", "edgeslist"), False),
    **dict.fromkeys(("arcs", "arcslist", "matrix"), True),
    **dict.fromkeys(("links", "intra", "multilayer", "multiplex")),
}

_NODE_BYTES = 1000
_FEWEST_FIELDS = {
    "edges": 2,
    "arcs": 2,
    "links": 2,
    "intra": 3,
    "multilayer": 4,
    "multiplex": 4,
}


@parsing("Pajek")
def _read(text: bytes, _: Style) -> Graph:
    labels, stays, edges, sizes = {}, {}, [], [0]
    for section, row, fields, spells in _lines(text.decode()):
        if row == 0:
            # The number of vertices, and in two-mode data that of the first side.
            if section == "vertices" and len(fields) > 1:
                sizes = list(map(int, fields[1:3]))
        elif section == "vertices":
            labels[fields[0]] = dict(zip(["label"], fields[1:], strict=False))
            stays[fields[0]] = spells
        elif section != "inter":  # Those links join a node to itself in another layer.
            records = _records(section, row, fields)
            edges += [Edge(record, spells, _DIRECTED[section]) for record in records]
    check_memory(_NODE_BYTES * sizes[0], f"{sizes[0]:,} vertices", "Check that number.")
    ids = list(labels)
    if not ids or len(ids) < sizes[0]:  # Vertices without a label need no line.
        used = (edge.record[end] for edge in edges for end in ("source", "target"))
        ids = [*map(str, range(1, sizes[0] + 1)), *ids] if sizes[0] else list(used)
    nodes: dict[str, dict[str, Any]] = {node: labels.get(node, {}) for node in ids}
    for node in nodes if len(sizes) == 2 else ():
        nodes[node]["bipartite"] = int(int(node) > sizes[1])
    return make_graph(edges, nodes, stays)._replace(is_numbered=True)


def _lines(text: str) -> Iterator[tuple[str, int, list[str], list[Spell]]]:
    """Yield each line's section, its rank below the heading, its fields and spells."""
    section, row = "", 0
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if not line or line[0] in "%#":
            continue
        tokens = _TOKEN.findall(line)
        fields = [quoted or bare for quoted, bare in tokens if not bare.startswith("[")]
        row += 1
        if line[0] == "*":
            heading = fields[0][1:].lower()
            # A file holds one network, whose name and vertices come first.
            allowed = {"": ("network", "vertices"), "network": ("vertices",)}
            if heading not in (*_DIRECTED, "inter", *allowed.get(section, ())):
                raise ValueError(f"line {number}, {line}, is no part of one network")
            section, row = heading, 0
        elif section == "network" or len(fields) < _FEWEST_FIELDS.get(section, 1):
            raise ValueError(f"line {number} is not a whole vertex or edge")
        times = [bare for _, bare in tokens if bare.startswith("[") and row]
        yield section, row, fields, _spells(times[0]) if times else ALWAYS


def _records(section: str, row: int, fields: list[str]) -> list[dict[str, Any]]:
    if section.endswith("list"):
        return [{"source": fields[0], "target": other} for other in fields[1:]]
    if section == "matrix":
        weights = enumerate(map(float, fields), 1)
        return [
            {"source": str(row), "target": str(k), "weight": w} for k, w in weights if w
        ]
    record: dict[str, Any] = {}
    if section == "intra":
        record["time"], *fields = fields
    elif section.startswith("multi"):
        if fields[0] != fields[2]:
            if fields[1] != fields[3]:
                raise ValueError(f"the link {' '.join(fields)} lies in no one layer")
            return []
        record["time"], fields = fields[0], [fields[1], *fields[3:]]
    if len(fields) > 2 and NUMBER.fullmatch(fields[2]):
        record["weight"] = float(fields[2].replace(",", "."))
    return [record | {"source": fields[0], "target": fields[1]}]


def _spells(text: str) -> list[Spell]:
    """Read a set of times such as [1-3,7,9-*]."""
    spells = []
    for part in text.strip("[]").replace(" ", "").split(","):
        start, _, end = part.partition("-")
        spells.append(
            (float(int(start)), inf if end == "*" else float(int(end or start)))
        )
    return spells


FORMAT = Format("Pajek", _START.match, _read)
