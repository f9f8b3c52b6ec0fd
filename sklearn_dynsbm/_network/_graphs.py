"""What networkx graphs hold besides their edges, on the way out and on the way in."""

import json
from contextlib import suppress
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from .._utils._validation import import_optional, warn
from ._axes import as_times
from ._base import BaseNetwork
from ._columns import decode_zone, encode_zone


def is_graph(X: Any) -> bool:
    """Tell whether something is a networkx graph, without importing networkx."""
    return hasattr(X, "is_directed") and hasattr(X, "adj")


def make_graphs(net: BaseNetwork) -> list[Any]:
    """Return a graph for each snapshot."""
    networkx = import_optional("networkx", "networkx")
    kind = networkx.DiGraph if net.directed else networkx.Graph
    facts = {
        "signed": net.signed,
        "two_mode": net.bipartite,
        "bin_width": net.bin_width,
    }
    table = net.node_attributes
    table = pd.DataFrame(index=net.nodes) if table is None else table
    # The formats that networkx writes have no dates, so facts mark their texts.
    zones = {
        str(name): _zone(c)
        for name, c in table.items()
        if isinstance(c.array, pd.arrays.DatetimeArray)
    }
    facts |= {
        "time_zone": _zone(net.times),
        "date_attributes": zones and json.dumps(zones),
    }
    facts = {name: value for name, value in facts.items() if value}
    graphs = [kind(time=_plain(time), **facts) for time in net.times]
    for graph, name in zip(graphs, net.snapshot_names or (), strict=False):
        graph.graph["snapshot_name"] = name
    if net.bipartite:
        table["bipartite"] = net.sides
    ids = net.nodes.tolist()
    known: list[dict[Any, Any]] = [{} for _ in ids]
    for name, column in table.reset_index(drop=True).items():
        for k, value in column.dropna().items():
            known[k][name] = _plain(value)
    for graph, present in zip(graphs, net._stack().present(), strict=True):
        graph.add_nodes_from((ids[k], known[k]) for k in present.nonzero()[0])
    edges = (array.tolist() for array in net._stack().edges())
    for t, i, j, value in zip(*edges, strict=True):
        graphs[t].add_edge(ids[i], ids[j], weight=value)
    return graphs


def _plain(value: Any) -> Any:
    """Return a value in a type that networkx can write."""
    if isinstance(value, date):
        return value.isoformat()
    return value.item() if isinstance(value, np.number | np.bool_) else value


def _zone(dates: Any) -> str | None:
    zone = getattr(dates.dtype, "tz", None)
    return None if zone is None else str(encode_zone(zone))


def _dates(texts: Any, zone: str | None) -> pd.DatetimeIndex:
    dates = pd.DatetimeIndex(pd.to_datetime(texts, format="ISO8601", utc=bool(zone)))
    if not zone:
        return dates
    return dates.tz_convert(decode_zone(zone if zone[0].isalpha() else float(zone)))


def graph_times(attributes: list[dict[str, Any]]) -> pd.Index | None:
    """Return the time that each graph's own attributes give it, if all have one."""
    if all("time" in each for each in attributes):
        times, zone = (
            [each["time"] for each in attributes],
            attributes[0].get("time_zone"),
        )
        with suppress(
            ValueError, LookupError, TypeError
        ):  # They may mean something else.
            return as_times(_dates(times, zone) if zone else times)
    return None


def graph_facts(graphs: list[Any], nodes: pd.Index) -> dict[str, Any]:
    """Return what the graphs say of the network, under the names of its properties."""
    for graph in graphs:
        is_dynamic = graph.graph.get("mode") == "dynamic"
        if any(
            "spells" in data or (is_dynamic and ("start" in data or "end" in data))
            for *_, data in graph.edges(data=True)
        ):
            warn(
                "The graph's edges have spells, which from_snapshots leaves out: each "
                "graph is one snapshot. To put the edges in their spells, read the "
                "GEXF file with read_edgelist(path, bin_width=...)."
            )
            break
    first = graphs[0].graph
    facts = {name: first[name] for name in ("signed", "bin_width") if name in first}
    if (times := graph_times([graph.graph for graph in graphs])) is not None:
        facts["times"] = times
    if all("snapshot_name" in graph.graph for graph in graphs):
        facts["snapshot_names"] = tuple(g.graph["snapshot_name"] for g in graphs)
    table = node_table(graphs, nodes)
    zones = json.loads(first.get("date_attributes", "{}"))
    for name in (name for name in table if str(name) in zones):
        table[name] = _dates(table[name], zones[str(name)])
    if first.get("two_mode") is True and "bipartite" in table:
        facts["sides"] = table.pop("bipartite").to_numpy()
    return facts | {"node_attributes": table if table.shape[1] else None}


def node_table(graphs: list[Any], nodes: pd.Index) -> pd.DataFrame:
    """Return the first value that each node has for each attribute that is a scalar."""
    rows: dict[Any, dict[Any, Any]] = {node: {} for node in nodes.tolist()}
    for graph in graphs:
        for node, data in graph.nodes(data=True):
            for name, value in data.items():
                if pd.api.types.is_scalar(value):
                    rows[node].setdefault(name, value)
    return pd.DataFrame(list(rows.values()), index=nodes)
