"""What the graph formats share: edges that exist for a while, one way or both."""

from collections.abc import Callable
from itertools import chain
from math import inf
from typing import Any, NamedTuple

import numpy as np

from ._raw import Graph

# Both ends belong to a spell.
Spell = tuple[float, float]
ALWAYS = [(-inf, inf)]


class Edge(NamedTuple):
    """An edge's source, target and attributes, when it exists, and its direction."""

    record: dict[str, Any]
    spells: list[Spell]
    directed: bool | None


def overlap(first: list[Spell], second: list[Spell]) -> list[Spell]:
    """Return the spells in which both hold."""
    shared = ((max(a, c), min(b, d)) for a, b in first for c, d in second)
    return [(start, end) for start, end in shared if start <= end]


def make_graph(
    edges: list[Edge],
    nodes: dict[str, dict[str, Any]],
    stays: dict[str, list[Spell]],
    span: Spell = ALWAYS[0],
    as_times: Callable[[np.ndarray], list[Any]] = np.ndarray.tolist,
) -> Graph:
    """Return a graph with a row for each spell; open ones end with the file."""
    directions = {edge.directed for edge in edges}
    directed = True in directions or (False if False in directions else None)
    if directed:  # Among directed edges, an undirected one goes both ways.
        edges = edges + [_reversed(edge) for edge in edges if not edge.directed]
    every = chain([span], *(edge.spells for edge in edges), *stays.values())
    seen = {time for spell in every for time in spell} - {inf, -inf}
    if not seen:
        return Graph([edge.record for edge in edges], nodes, directed)
    # A time in the file counts even if it lies outside the span that the file declares.
    whole = [(min(seen), max(seen))]
    distinct = np.array(sorted(seen), dtype=float)
    times = dict(zip(distinct.tolist(), as_times(distinct), strict=True))
    rows = []
    for record, spells, _ in edges:
        # An edge exists only while its nodes do.
        for end in ("source", "target"):
            spells = overlap(spells, stays.get(record[end], ALWAYS))
        record = {
            f"{k} attribute" if k in ("time", "time_end") else k: v
            for k, v in record.items()
        }
        rows += [
            record | {"time": times[a], "time_end": times[b]}
            for a, b in overlap(spells, whole)
        ]
    present = [
        (node, times[a], times[b])
        for node, spells in stays.items()
        for a, b in overlap(spells, whole)
    ]
    return Graph(
        rows, nodes, directed, present, (times[whole[0][0]], times[whole[0][1]])
    )


def _reversed(edge: Edge) -> Edge:
    ends = {"source": edge.record["target"], "target": edge.record["source"]}
    return edge._replace(record=edge.record | ends)
