"""GEXF, with the spells in which its nodes and edges exist.

networkx reads neither the timestamps nor the intervals of version 1.3.
"""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from math import inf, nextafter
from typing import Any
from xml.etree.ElementTree import Element, fromstring

import numpy as np
import pandas as pd

from ._cells import is_date
from ._raw import Format, Graph, Style, parsing
from ._spells import ALWAYS, Edge, Spell, make_graph, overlap

# The declaration of each attribute, by the class of its owner and its key.
Declared = dict[tuple[Any, Any], Element]
# How far inside a spell an open end lies, by the type of the times.
_STEPS = {"integer": 1, "long": 1, "date": 86400, "datetime": 1e-3}


@parsing("GEXF")
def _read(text: bytes, _: Style) -> Graph:
    graph = fromstring(text.decode()).find("{*}graph")
    if graph is None:
        raise ValueError("it has no graph")
    clock = _Clock(graph.get("timeformat", "").lower(), graph.get("timezone"))
    declared = {
        (group.get("class"), each.get("id")): each
        for group in graph.findall("{*}attributes")
        for each in group
    }
    nodes = {node.attrib["id"]: node for node in graph.iterfind(".//{*}node")}
    attributes = {name: _attributes(node, declared) for name, node in nodes.items()}
    stays = {name: clock.spells(node) for name, node in nodes.items()}
    kind = graph.get("defaultedgetype", "undirected")
    edges = [
        part
        for edge in graph.iterfind(".//{*}edge")
        for part in _edges(edge, edge.get("type", kind).lower(), declared, clock)
    ]
    is_timed = bool(clock.n_read)
    start, end = span = clock.spells(graph)[0]
    is_slice = not is_timed and (start == end or graph.get("mode") == "static")
    result = make_graph(
        edges, attributes, stays, ALWAYS[0] if is_slice else span, clock.times
    )
    if not edges:
        result = result._replace(directed=kind != "undirected")
    if is_slice and start == end:
        return result._replace(time=clock.times(np.array([start]))[0])
    return result


def _edges(
    edge: Element, kind: str, declared: Declared, clock: "_Clock"
) -> Iterator[Edge]:
    """Yield an edge once for each weight that it has in its life."""
    values = list(_values(edge, "edge", declared))
    record = _defaults("edge", declared) | {name: value for name, value, _ in values}
    usual = [record.pop(name) for name in list(record) if name.lower() == "weight"]
    weights = [
        (v, clock.spells(e)) for name, v, e in values if name.lower() == "weight"
    ]
    a, b, spells = edge.attrib["source"], edge.attrib["target"], clock.spells(edge)
    for weight, during in weights or [
        (edge.get("weight", next(iter(usual), None)), ALWAYS)
    ]:
        known = record | ({} if weight is None else {"weight": float(weight)})
        for source, target in [(a, b), (b, a)] if kind == "mutual" else [(a, b)]:
            ends = {"source": source, "target": target}
            yield Edge(known | ends, overlap(spells, during), kind != "undirected")


class _Clock:
    """Reads the times of one file. Dates are held as seconds since 1970."""

    def __init__(self, kind: str, zone: str | None) -> None:
        self.kind, self.n_read = kind, 0
        self._zone = zone and pd.Timestamp(0, tz=zone).tz
        self._is_zoned = bool(zone)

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

    def times(self, values: np.ndarray) -> list[Any]:
        """Return the numbers or the dates that these values stand for."""
        if "date" not in self.kind:
            return values.tolist()
        dates = pd.to_datetime((values * 1000).round(), unit="ms", utc=self._is_zoned)
        return list(dates.tz_convert(self._zone) if self._zone else dates)

    def _spell(self, bounds: dict[str, str]) -> Spell:
        found = []
        for name, inwards in (("start", inf), ("end", -inf)):
            text = bounds.get(name, bounds.get("timestamp", bounds.get(f"{name}open")))
            time = self._read(text.strip()) if text else -inwards
            if f"{name}open" in bounds and name not in bounds:
                step = _STEPS.get(self.kind)
                time = (
                    time + math.copysign(step, inwards)
                    if step
                    else nextafter(time, inwards)
                )
            found.append(time)
        return found[0], found[1]

    def _read(self, text: str) -> float:
        if "inf" in text.lower():
            return float(text)
        if not self.kind and not self.n_read and is_date(text):
            self.kind = "datetime"
        self.n_read += 1
        if "date" not in self.kind:
            if math.isnan(time := float(text)):
                raise ValueError(f"{text!r} is no time")
            return time
        date = pd.to_datetime(text, format="ISO8601")
        if date.tz is None and self._zone:
            date = date.tz_localize(
                self._zone, ambiguous=True, nonexistent="shift_forward"
            )
        self._is_zoned |= date.tz is not None
        return date.timestamp()


def _values(
    element: Element, kind: str, declared: Declared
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


def _defaults(kind: str, declared: Declared) -> dict[str, Any]:
    return {
        str(about.get("title", key)): _typed(default.text or "", about)
        for (owner, key), about in declared.items()
        if owner == kind and (default := about.find("{*}default")) is not None
    }


def _attributes(node: Element, declared: Declared) -> dict[str, Any]:
    """Return a node's attributes; one that changes has its first value."""
    found = _defaults("node", declared)
    if node.get("label", node.get("id")) != node.get("id"):
        found["label"] = node.get("label")
    return found | {n: v for n, v, _ in list(_values(node, "node", declared))[::-1]}


FORMAT = Format("GEXF", re.compile(rb"\s*(<[?!][^<]*)*+<gexf\b").match, _read)
