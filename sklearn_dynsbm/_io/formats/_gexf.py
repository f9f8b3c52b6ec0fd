"""GEXF, with the spells in which its nodes and edges exist."""

import re
from collections.abc import Iterator
from contextlib import suppress
from math import inf, nextafter
from typing import Any
from xml.etree.ElementTree import Element, fromstring

import pandas as pd

from ._raw import Format, Graph, Style, parsing

# Both ends belong to a spell. Dates are held as seconds since 1970.
Spell = tuple[float, float]
_ALWAYS = [(-inf, inf)]


@parsing("GEXF")
def _read(text: bytes, _: Style) -> Graph:
    graph = fromstring(text.decode()).find("{*}graph")
    if graph is None:
        raise ValueError("it has no graph")
    clock = _Clock(graph.get("timeformat", "double").lower())
    declared = {
        (group.get("class"), each.get("id")): each
        for group in graph.findall("{*}attributes")
        for each in group
    }
    nodes = {node.attrib["id"]: node for node in graph.iterfind(".//{*}node")}
    stays = {name: clock.spells(node) for name, node in nodes.items()}
    rows, kinds = [], set()
    for edge in graph.iterfind(".//{*}edge"):
        ends = {end: edge.attrib[end] for end in ("source", "target")}
        kinds.add(edge.get("type", graph.get("defaultedgetype", "undirected")))
        values = list(_values(edge, "edge", declared))
        weights = [
            (v, clock.spells(e)) for name, v, e in values if name.lower() == "weight"
        ]
        others = {name: v for name, v, _ in values if name.lower() != "weight"}
        # An edge exists only while its nodes do.
        spells = clock.spells(edge)
        for node in ends.values():
            spells = _overlap(spells, stays[node])
        for weight, during in weights or [(edge.get("weight"), _ALWAYS)]:
            known = (
                others | ends | ({} if weight is None else {"weight": float(weight)})
            )
            rows += [
                known | {"time": a, "time_end": b} for a, b in _overlap(spells, during)
            ]
    if len(kinds) > 1 and "directed" in kinds:
        raise ValueError("it mixes directed and undirected edges")
    edges = pd.DataFrame(rows)
    attributes = pd.DataFrame(
        [_attributes(n, declared) for n in nodes.values()], list(nodes)
    )
    if not clock.seen or not rows:
        edges = edges.drop(columns=["time", "time_end"], errors="ignore")
        return Graph(edges, attributes, "directed" in kinds)
    present = pd.DataFrame(
        [(name, *spell) for name, spells in stays.items() for spell in spells],
        columns=["individual", "entry", "exit"],
    )
    for table, names in ((edges, ("time", "time_end")), (present, ("entry", "exit"))):
        for name in names:
            table[name] = clock.times(table[name])
    return Graph(edges, attributes, "directed" in kinds, present)


class _Clock:
    """Reads the times of one file, and remembers them."""

    def __init__(self, kind: str) -> None:
        self.kind = kind
        self.seen: set[float] = set()
        self._is_zoned = False

    def spells(self, element: Element) -> list[Spell]:
        """Return when an element exists, in any of the ways that versions write it."""
        listed = [*element.iterfind("{*}spells/*"), *element.iterfind("{*}slices/*")]
        spells = [self._spell(each.attrib) for each in listed]
        for time in re.findall(r"[^][<>,;\s]+", element.get("timestamps", "")):
            spells.append(self._spell({"timestamp": time}))
        for start, end in re.findall(
            r"\[([^],]+),([^]]+)\]", element.get("intervals", "")
        ):
            spells.append(self._spell({"start": start, "end": end}))
        return spells or [self._spell(element.attrib)]

    def times(self, values: pd.Series) -> pd.Series:
        """Return numbers or dates, with the file's first and last for open ends."""
        values = values.clip(min(self.seen), max(self.seen))
        if "date" not in self.kind:
            return values
        return pd.to_datetime((values * 1000).round(), unit="ms", utc=self._is_zoned)

    def _spell(self, bounds: dict[str, str]) -> Spell:
        found = []
        for name, inwards in (("start", inf), ("end", -inf)):
            text = bounds.get(name, bounds.get("timestamp", bounds.get(f"{name}open")))
            time = self._read(text.strip()) if text else -inwards
            if f"{name}open" in bounds and name not in bounds:
                step = {"integer": 1, "date": 86400, "datetime": 1e-3}.get(self.kind)
                time = (
                    time + step * (1 if inwards > 0 else -1)
                    if step
                    else nextafter(time, inwards)
                )
            self.seen |= {time} - {inf, -inf}
            found.append(time)
        return found[0], found[1]

    def _read(self, text: str) -> float:
        if "date" not in self.kind or "inf" in text.lower():
            return float(text)
        date = pd.to_datetime(text, format="ISO8601")
        self._is_zoned |= date.tz is not None
        return date.timestamp()


def _overlap(first: list[Spell], second: list[Spell]) -> list[Spell]:
    shared = ((max(a, c), min(b, d)) for a, b in first for c, d in second)
    return [(start, end) for start, end in shared if start <= end]


def _values(
    element: Element, kind: str, declared: dict[Any, Element]
) -> Iterator[tuple[str, Any, Element]]:
    """Yield the title and the typed value of each attribute, and its element."""
    for each in element.iterfind("{*}attvalues/*"):
        key = each.get("for", each.get("id", ""))
        about = declared.get((kind, key), each)
        yield about.get("title", key), _typed(each.get("value", ""), about), each


def _typed(text: str, about: Element) -> Any:
    kind = about.get("type", "string")
    with suppress(ValueError):
        if kind in ("integer", "long", "float", "double"):
            return int(text) if kind in ("integer", "long") else float(text)
    return text.lower() in ("true", "1") if kind == "boolean" else text


def _attributes(node: Element, declared: dict[Any, Element]) -> dict[str, Any]:
    """Return a node's attributes; one that changes has its first value."""
    found = {
        about.get("title", key): _typed(default.text or "", about)
        for (kind, key), about in declared.items()
        if kind == "node" and (default := about.find("{*}default")) is not None
    }
    if node.get("label", node.get("id")) != node.get("id"):
        found["label"] = node.get("label")
    return found | {n: v for n, v, _ in list(_values(node, "node", declared))[::-1]}


FORMAT = Format("GEXF", re.compile(rb"\s*(<[?!][^<]*)*+<gexf\b").match, _read)
