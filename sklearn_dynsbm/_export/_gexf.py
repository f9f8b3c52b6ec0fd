"""A network and its clusters over time, as Gephi reads them."""

import re
from collections.abc import Iterator
from typing import Any
from xml.sax.saxutils import quoteattr

import numpy as np
import pandas as pd

from .._estimator._base import fitted_model
from .._estimator._names import ClusterNames, renamed
from .._io import parse_width
from .._network import DynamicNetwork, stack_of
from .._network._axes import usual_step
from .._network._writing import replacing

# Gephi counts both ends of a spell in, so a spell stops short of the next snapshot:
# by this share of a snapshot, or by the millisecond in which it counts dates.
_SHORT, _MILLISECOND = 1e-3, pd.Timedelta(1, "ms")
# A snapshot lasts until the next unless that is more than this many widths away, which
# leaves room for long months and for the days of a clock change.
_SLACK = 1.1
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_TYPES = {"boolean": "boolean", "integer": "long", "floating": "double"}


def write_gexf(
    model: Any,
    path: Any,
    *,
    level: int | None = None,
    cluster_names: ClusterNames = None,
) -> None:
    """Write the network and its clusters to a GEXF file, for Gephi's timeline.

    Each node has the attribute ``cluster``, which changes when the node moves, and the
    network's ``node_attributes``. A node exists while it has a cluster or an edge, and
    an edge in the snapshots that have it, with its weight in each.

    Parameters
    ----------
    model : fitted estimator, pipeline or search
    path : path
        Where to write. If writing fails, a file that was there stays as it was.
    level : int, optional
        The scale, of which 0 is the finest. By default that of ``labels_``.
    cluster_names : list, dict or Series, optional
        What to call each cluster, in place of its number.
    """
    model = fitted_model(model, level)
    names = renamed(model.cluster_names_, cluster_names)
    with replacing(path) as stream:
        for line in _lines(model._network, model.labels_, names):
            stream.write(f"{line}\n".encode())


def _lines(net: DynamicNetwork, labels: np.ndarray, names: pd.Index) -> Iterator[str]:
    ids, spans, table = _ids(net.nodes), _Spans(net), _attributes(net)
    direction = "directed" if net.directed else "undirected"
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield '<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">'
    yield (
        f'<graph mode="dynamic" defaultedgetype="{direction}" '
        f'timeformat="{spans.format}">'
    )
    yield '<attributes class="node" mode="dynamic">'
    yield f'<attribute id="cluster" title="cluster" type="{_type(names)}"/>'
    yield '</attributes>\n<attributes class="node" mode="static">'
    for k, (title, column) in enumerate(table.items()):
        yield f'<attribute id="a{k}" title={_quote(title)} type="{_type(column)}"/>'
    yield '</attributes>\n<attributes class="edge" mode="dynamic">'
    yield '<attribute id="weight" title="weight" type="double"/>'
    yield "</attributes>\n<nodes>"
    clusters, times = [_quote(name) for name in names], np.arange(len(net))
    exists = (labels >= 0) | stack_of(net).connected()
    for i, (_, *row) in enumerate(table.itertuples(name=None)):
        t = times[labels[:, i] >= 0]
        yield f"<node id={ids[i]} label={ids[i]}><attvalues>"
        for k, span in spans.runs(t, labels[t, i]):
            yield f'<attvalue for="cluster" value={clusters[k]} {span}/>'
        for k, value in enumerate(row):
            if np.ndim(value) or pd.notna(value):
                yield f'<attvalue for="a{k}" value={_quote(value)}/>'
        yield f"</attvalues>{spans.spells(times[exists[:, i]])}</node>"
    yield "</nodes>\n<edges>"
    yield from _edges(net, ids, spans)
    yield "</edges>\n</graph>\n</gexf>"


def _edges(net: DynamicNetwork, ids: list[str], spans: "_Spans") -> Iterator[str]:
    t, i, j, weight = stack_of(net).edges()
    order = np.lexsort((t, j, i))
    cuts = np.flatnonzero(np.diff(i[order]) | np.diff(j[order])) + 1
    for k, own in enumerate(np.split(order, cuts) if len(order) else ()):
        source, target = ids[i[own[0]]], ids[j[own[0]]]
        yield f'<edge id="{k}" source={source} target={target}><attvalues>'
        for value, span in spans.runs(t[own], weight[own]):
            yield f'<attvalue for="weight" value="{float(value)!r}" {span}/>'
        yield f"</attvalues>{spans.spells(t[own])}</edge>"


class _Spans:
    """The times at which each snapshot starts and ends, as text."""

    def __init__(self, net: DynamicNetwork) -> None:
        starts, dated = net.times, isinstance(net.times, pd.DatetimeIndex)
        width = usual_step(starts)
        if net.bin_width is not None:
            width = parse_width(net.bin_width).seconds
            width = pd.Timedelta(seconds=float(width)) if dated else float(width)
        following = starts[1:].append(starts[-1:] + width)
        touching = following - starts <= _SLACK * width
        lengths = (following - starts).where(touching, width)
        self._touching = np.asarray(touching)
        if dated:
            ends = starts + (lengths - _MILLISECOND).where(lengths > _MILLISECOND)
            self.format, limits = "dateTime", (starts, ends.where(ends.notna(), starts))
            texts = [[time.isoformat() for time in side] for side in limits]
        else:
            self.format, limits = "double", (starts, starts + lengths * (1 - _SHORT))
            texts = [[repr(float(time)) for time in side] for side in limits]
        self._starts, self._ends = texts

    def runs(self, t: np.ndarray, values: np.ndarray) -> Iterator[tuple[Any, str]]:
        """Yield each value that holds over some adjoining snapshots, and their span."""
        snapshots, held, first = t.tolist(), values.tolist(), 0
        for k, (now, value) in enumerate(zip(snapshots, held, strict=True), 1):
            goes_on = k < len(held) and (snapshots[k], held[k]) == (now + 1, value)
            if not (goes_on and self._touching[now]):
                start, end = self._starts[snapshots[first]], self._ends[now]
                yield value, f'start="{start}" end="{end}"'
                first = k

    def spells(self, t: np.ndarray) -> str:
        """Return the element that says when a node or an edge exists."""
        spells = "".join(f"<spell {span}/>" for _, span in self.runs(t, 0 * t))
        return spells and f"<spells>{spells}</spells>"


def _attributes(net: DynamicNetwork) -> pd.DataFrame:
    table = net.node_attributes
    table = pd.DataFrame(index=net.nodes) if table is None else table
    if net.sides is not None:
        table = table.assign(bipartite=net.sides)
    return table.rename(columns={"cluster": "cluster_given"})


def _ids(nodes: pd.Index) -> list[str]:
    ids = pd.Index([_quote(node) for node in nodes.tolist()])
    if ids.has_duplicates:
        raise ValueError(
            f"GEXF holds ids as text, in which two nodes would both be "
            f"{ids[ids.duplicated()][0]}. Give the nodes ids that differ as text."
        )
    return ids.tolist()


def _type(values: pd.Index | pd.Series) -> str:
    return _TYPES.get(pd.api.types.infer_dtype(values), "string")


def _quote(value: Any) -> str:
    """Return a value in quotes, with a mark for each character that XML cannot hold."""
    text = str(value).lower() if isinstance(value, bool | np.bool_) else str(value)
    return quoteattr(_NOT_XML.sub("\ufffd", text))
