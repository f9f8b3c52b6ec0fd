"""Take arrays, sparse matrices and graphs apart into a list of entries."""

import os
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ._axes import as_nodes, natural_order
from ._graphs import graph_facts, is_graph
from ._nodes import tag_sides
from ._xarray import names_nodes

_FORMS = (
    "Pass a (T, N, N) array, a list of N×N matrices or of networkx graphs, or one "
    "matrix or graph. For rows of who met whom and when, use read_edgelist, "
    "DynamicNetwork.from_events or an EventBinner step."
)


class Entries(NamedTuple):
    """The non-zero cells of a (T, N, N) array, and what its form says besides."""

    snapshot: np.ndarray
    source: np.ndarray
    target: np.ndarray
    value: np.ndarray
    n_snapshots: int
    n_nodes: int
    nodes: pd.Index | None = None
    active: np.ndarray | None = None
    directed: bool | None = None
    facts: dict[str, Any] | None = None


def read_snapshots(X: Any, nodes: pd.Index | None) -> Entries:
    """Return the entries of any form that ``from_snapshots`` takes."""
    if is_graph(X):
        return _read_graphs([X], nodes)
    if isinstance(X, pd.DataFrame):
        return _read_frames([X], nodes)
    if sparse.issparse(X) or (hasattr(X, "__array__") and not _holds_objects(X)):
        return _read_array(X)
    if isinstance(X, str | bytes | os.PathLike | dict) or not isinstance(X, Iterable):
        raise ValueError(f"Cannot read snapshots from a {type(X).__name__}. {_FORMS}")
    items = list(X)
    if not items:
        raise ValueError(f"There are no snapshots. {_FORMS}")
    if all(map(is_graph, items)):
        return _read_graphs(items, nodes)
    if any(map(is_graph, items)):
        raise ValueError("The list mixes graphs and matrices. Use one kind.")
    if all(isinstance(item, pd.DataFrame) for item in items):
        return _read_frames(items, nodes)
    if not sparse.issparse(items[0]) and np.ndim(items[0]) < 2:
        return _read_array(items)
    return _stack([_read_array(item) for item in items])


def read_biadjacency(X: Any, nodes: pd.Index | None) -> tuple[Entries, np.ndarray]:
    """Return the entries and the sides of a network whose nodes form two sets."""
    if isinstance(X, str | bytes | os.PathLike | dict) or not isinstance(X, Iterable):
        raise ValueError(f"Cannot read snapshots from a {type(X).__name__}. {_FORMS}")
    single = is_graph(X) or len(getattr(X, "shape", ())) == 2
    items: Any = [X] if single else X if hasattr(X, "shape") else list(X)
    first = next(iter(items), None) if isinstance(items, list) else None
    if is_graph(first):
        entries = read_snapshots(items, nodes)
        side = {n: s for graph in items for n, s in graph.nodes(data="bipartite")}
        sides = [side.get(node) for node in entries.nodes]  # type: ignore[union-attr]
        if not set(sides) <= {0, 1}:
            raise ValueError(
                'Give every node the attribute "bipartite", 0 or 1, or pass sides=.'
            )
        return entries, np.array(sides)
    if isinstance(first, pd.DataFrame):
        return _read_two_mode_frames(items, nodes)
    if first is not None and (sparse.issparse(first) or np.ndim(first) == 2):
        parts = [_read_array(item, square=False) for item in items]
        if len(shapes := {np.shape(item) for item in items}) > 1:
            raise ValueError(f"The matrices have the shapes {shapes}. Give them one.")
        entries, n_rows = _stack(parts), np.shape(first)[0]
    else:
        entries, n_rows = _read_array(items, square=False), np.shape(items)[-2]
    return entries._replace(directed=False), np.arange(entries.n_nodes) >= n_rows


def _read_two_mode_frames(
    frames: list[pd.DataFrame], nodes: pd.Index | None
) -> tuple[Entries, np.ndarray]:
    axes = [list(dict.fromkeys(n for f in frames for n in f.axes[k])) for k in (0, 1)]
    rows, columns = (
        dict(zip(ids, tagged, strict=True))
        for ids, tagged in zip(axes, tag_sides(axes[0], axes[1]), strict=True)
    )
    ids = [
        as_nodes([*map(rows.get, frame.index), *map(columns.get, frame.columns)])
        for frame in frames
    ]
    parts = [_read_array(frame.to_numpy(), square=False) for frame in frames]
    entries = _unite(parts, ids, nodes)
    sides = entries.nodes.isin(list(columns.values()))  # type: ignore[union-attr]
    return entries._replace(directed=False), sides


def has_node_ids(X: Any) -> bool:
    """Tell whether snapshots in this form name their nodes."""
    if isinstance(X, Sequence) and len(X):
        X = X[0]
    return is_graph(X) or isinstance(X, pd.DataFrame) or names_nodes(X)


def _holds_objects(X: Any) -> bool:
    return getattr(X, "dtype", None) == np.dtype(object) and np.ndim(X) == 1


def _as_real(values: Any) -> np.ndarray:
    if np.ma.is_masked(values):
        raise ValueError(
            "Masked arrays are not supported. Fill the array, and mark absent nodes "
            "with DynamicNetwork.from_snapshots(X, active=mask)."
        )
    try:
        array = np.asarray(values)
        if array.dtype.kind == "O":
            array = array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"Snapshots must be arrays of numbers. {_FORMS}") from error
    if array.dtype.kind not in "biuf":
        raise ValueError(
            f"Edge values must be real numbers, not {array.dtype}. {_FORMS}"
        )
    return array


def _read_array(X: Any, square: bool = True) -> Entries:
    """Return an array's entries; unless ``square``, its columns are further nodes."""
    array = X if sparse.issparse(X) else _as_real(X)
    shape = array.shape
    if len(shape) not in (2, 3) or (square and shape[-1] != shape[-2]):
        hint = (
            f"If rows and columns are two sets of nodes, pass bipartite=True. {_FORMS}"
        )
        if len(shape) == 3 and shape[0] == shape[1]:
            hint = "If time is the last axis, pass numpy.moveaxis(X, -1, 0)."
        raise ValueError(f"Snapshots must be square; got shape {shape}. {hint}")
    if sparse.issparse(array):
        coo = _checked_coo(array)
        # Other repeated entries are added up later, to the same effect.
        if coo.dtype == bool or (_as_real(coo.data) < 0).any():
            coo = coo.copy()
            coo.sum_duplicates()
        coords, values = coo.coords, _as_real(coo.data)
    else:
        coords = np.nonzero(array)
        values = array[coords]
    snapshot = coords[0] if len(shape) == 3 else np.zeros(len(values), dtype=np.int32)
    n_snapshots = shape[0] if len(shape) == 3 else 1
    shift = 0 if square else shape[-2]
    target = coords[-1] + shift if shift else coords[-1]
    return Entries(snapshot, coords[-2], target, values, n_snapshots, shape[-1] + shift)


def _checked_coo(matrix: Any) -> Any:
    # SciPy trusts index arrays that were set by hand, and would read out of bounds.
    try:
        if hasattr(matrix, "check_format"):
            matrix = matrix.copy()
            matrix.check_format(full_check=True)
            if np.any(np.diff(matrix.indptr) < 0):
                raise ValueError("indptr must not decrease")
        coo = matrix.tocoo()
        for index, length in zip(coo.coords, coo.shape, strict=True):
            if len(index) and not 0 <= index.min() <= index.max() < length:
                raise ValueError("an index is out of range")
    except ValueError as error:
        raise ValueError(f"Malformed sparse matrix: {error}. Rebuild it.") from error
    return coo


def _stack(parts: list[Entries]) -> Entries:
    n_nodes = parts[0].n_nodes
    for t, part in enumerate(parts):
        if part.n_snapshots != 1:
            raise ValueError(f"Item {t} of the list is not one matrix. {_FORMS}")
        if part.n_nodes != n_nodes:
            raise ValueError(
                f"Snapshot {t} has {part.n_nodes} nodes and snapshot 0 has {n_nodes}. "
                "Give matrices one size and mark absences with active=, or pass "
                "networkx graphs, whose nodes may differ."
            )
    return Entries(
        np.repeat(np.arange(len(parts)), [len(part.value) for part in parts]),
        np.concatenate([part.source for part in parts]),
        np.concatenate([part.target for part in parts]),
        np.concatenate([part.value for part in parts]),
        len(parts),
        n_nodes,
    )


def _read_frames(frames: list[pd.DataFrame], nodes: pd.Index | None) -> Entries:
    parts = []
    frames = list(map(with_like_axes, frames))
    for frame in frames:
        if len(frame) != frame.shape[1] or set(frame.index) != set(frame.columns):
            raise ValueError(
                "A DataFrame is a snapshot only if its rows and columns are the same "
                f"nodes; if they are two sets of nodes, pass bipartite=True. {_FORMS}"
            )
        parts.append(_read_array(frame[frame.index].to_numpy()))
    return _unite(parts, [as_nodes(frame.index) for frame in frames], nodes)


def with_like_axes(frame: pd.DataFrame) -> pd.DataFrame:
    """Undo what a trip through a file does to the ids of a square table."""
    if len(frame) != frame.shape[1] or set(frame.index) == set(frame.columns):
        return frame
    # A header is text even where the row labels are numbers, and R puts X before those.
    ids = {f"{mark}{node}": node for node in frame.index for mark in ("X", "")}
    columns = [ids.get(str(name).strip()) for name in frame.columns]
    if None not in columns:
        return frame.set_axis(columns, axis=1)
    is_unlabelled = frame.index.equals(pd.RangeIndex(len(frame)))
    if is_unlabelled and (np.diagonal(frame.to_numpy()) == 0).all():
        return frame.set_axis(frame.columns)
    return frame


def _read_graphs(graphs: list[Any], nodes: pd.Index | None) -> Entries:
    directed = graphs[0].is_directed()
    if any(graph.is_directed() != directed for graph in graphs):
        raise ValueError("The list mixes directed and undirected graphs. Use one kind.")
    parts = []
    for graph in graphs:
        position = {node: k for k, node in enumerate(graph)}
        edges = list(graph.edges(data="weight", default=1))
        source = np.array([position[edge[0]] for edge in edges], dtype=np.intp)
        target = np.array([position[edge[1]] for edge in edges], dtype=np.intp)
        value = _as_real([edge[2] for edge in edges])
        parts.append(Entries(source[:0], source, target, value, 1, len(graph)))
    entries = _unite(parts, [as_nodes(list(graph)) for graph in graphs], nodes)
    return entries._replace(directed=directed, facts=graph_facts(graphs, entries.nodes))


def _unite(
    parts: list[Entries], ids: list[pd.Index], nodes: pd.Index | None
) -> Entries:
    """Stack snapshots that name their nodes; one that lacks a node marks it absent."""
    if nodes is None:
        nodes = ids[0]
        if not all(nodes.equals(other) for other in ids):
            nodes = as_nodes(dict.fromkeys(node for each in ids for node in each))
            nodes = nodes[natural_order(nodes)]
    active = np.zeros((len(parts), len(nodes)), dtype=bool)
    for t, (part, own) in enumerate(zip(parts, ids, strict=True)):
        position = nodes.get_indexer(own)
        if (position < 0).any():
            raise ValueError(
                f"Snapshot {t} has node {own[position < 0].tolist()[0]!r}, which is "
                "not in nodes=. List every node, or leave nodes= out."
            )
        active[t, position] = True
        parts[t] = part._replace(
            source=position[part.source],
            target=position[part.target],
            n_nodes=len(nodes),
        )
    return _stack(parts)._replace(nodes=nodes, active=None if active.all() else active)
