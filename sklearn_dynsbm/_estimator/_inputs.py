"""The door of every estimator: turn ``X`` into a network that fits the training one."""

from collections.abc import Iterator, Sized
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from .._io import check_like_bins
from .._network import DynamicNetwork, from_stacked, reindex, replace, stack_of
from .._network._axes import usual_step
from .._network._snapshots import has_node_ids
from .._network._storage import describe_dyad, is_symmetric
from .._utils._validation import warn

# A snapshot this many steps late is nearer the second step than the first.
_LATE = 1.5


def as_network(X: Any) -> DynamicNetwork:
    """Return ``X`` as a network."""
    return X if isinstance(X, DynamicNetwork) else DynamicNetwork.from_snapshots(X)


def unwrap(estimator: Any, X: Any = None) -> tuple[Any, Any]:
    """Return the model inside a search or a pipeline, and its view of ``X``."""
    *steps, model = _steps(estimator)
    for step in steps if X is not None else ():
        X = step.transform(X)
    return model, X


def source_network(estimator: Any, X: Any) -> DynamicNetwork:
    """Return ``X`` as a network, before a fitted pipeline's steps change it."""
    first, *rest = _steps(estimator)
    if not rest:
        return first._check_fitted_input(X)
    return first.transform(X) if reads_table(estimator) else as_network(X)


def reads_table(estimator: Any) -> bool:
    """Tell whether a pipeline starts by binning a table of events."""
    return hasattr(_steps(estimator)[0], "bin_width")


def _steps(estimator: Any) -> list[Any]:
    """Return the steps and then the model, out of any searches and pipelines."""
    if isinstance(estimator, FrozenEstimator):
        return _steps(estimator.estimator)
    if isinstance(estimator, Pipeline):
        steps = (
            step for _, step in estimator.steps if step not in (None, "passthrough")
        )
        return [each for step in steps for each in _steps(step)]
    if hasattr(estimator, "best_estimator_"):
        return _steps(estimator.best_estimator_)
    return [estimator]


def as_network_like(X: Any, train: DynamicNetwork) -> DynamicNetwork:
    """Return ``X`` as a network, with the direction and ids settled in ``fit``."""
    if isinstance(X, Iterator):
        X = list(X)
    if isinstance(X, DynamicNetwork) or has_node_ids(X):
        net = as_network(X)
    else:
        net = _read_bare_array(X, train)
    if net.directed and not train.directed:
        raise ValueError(
            "The model was fitted on an undirected network, but X is directed. Use "
            "to_undirected(), or fit on a network built with directed=True."
        )
    if train.directed and not net.directed:
        raise ValueError(
            "The model was fitted on a directed network, but X is undirected. Build X "
            "with directed=True, or fit on the network's to_undirected()."
        )
    if net.bipartite != train.bipartite:
        raise ValueError(
            f"The model was fitted with bipartite={train.bipartite}. Build X with the "
            "same setting."
        )
    if net.sides is not None and train.sides is not None:
        known = train.nodes.get_indexer(net.nodes)
        if (crossed := (known >= 0) & (train.sides[known] != net.sides)).any():
            raise ValueError(
                f"Node {net.nodes[crossed].tolist()[0]!r} is on the other side than in "
                "fit. Give source and target in the same order as then."
            )
    check_like_bins(net, train)
    if not net.nodes.isin(train.nodes).any():
        warn(
            f"No node of X was seen in fit: X has ids like {net.nodes[:1].tolist()} "
            f"and the model has {train.nodes[:1].tolist()}. All are treated as new."
        )
    return net


def _read_bare_array(X: Any, train: DynamicNetwork) -> DynamicNetwork:
    if train.sides is not None:
        # Whether a matrix has a row for each node, or for each node of one side.
        square = np.shape(X[0] if isinstance(X, list) else X)[-2:] == train.shape[1:]
        if not square:
            net = DynamicNetwork.from_snapshots(X, bipartite=True, signed=train.signed)
            order = np.argsort(train.sides, kind="stable")
            if not np.array_equal(np.asarray(net.sides), train.sides[order]):
                raise ValueError(
                    "X has other numbers of unnamed rows and columns than the model. "
                    "Name them with DynamicNetwork.from_snapshots(X, nodes=...)."
                )
            return replace(net, nodes=train.nodes[order])
    net = DynamicNetwork.from_snapshots(X, directed=True, signed=train.signed)
    if not train.directed and is_symmetric(stack_of(net).matrix()):
        net = replace(net, directed=False)
    if net.shape[1] == train.shape[1]:
        matrix = stack_of(net).matrix()
        net = from_stacked(matrix, net.times, train.nodes, net.directed, like=train)
    elif not train.nodes.equals(pd.RangeIndex(train.shape[1])):
        raise ValueError(
            f"X has {net.shape[1]} unnamed nodes and the model has {train.shape[1]} "
            "named ones. Name them with DynamicNetwork.from_snapshots(X, nodes=...)."
        )
    return net


def is_same_network(net: DynamicNetwork, train: DynamicNetwork) -> bool:
    """Tell whether ``net`` is ``train``, its nodes in any order."""
    if net.shape != train.shape or net.n_edges != train.n_edges:
        return False
    # A bare array has no times but 0, 1, 2, ...
    if not (net.times.equals(train.times) or isinstance(net.times, pd.RangeIndex)):
        return False
    known = bool((train.nodes.get_indexer(net.nodes) >= 0).all())
    return known and same_edges(reindex(net, train.nodes), train)


def find_first_snapshot(net: DynamicNetwork, train: DynamicNetwork) -> int | None:
    """Return the snapshot of ``train`` that ``net`` starts with, if it does."""
    if is_same_network(net, train):
        return 0
    if net.times.dtype.kind == "M" and train.times.dtype.kind != "M":
        return None
    t = int(train.times.get_indexer(net.times[:1])[0])
    if t < 0:
        return None
    original = reindex(train[t : t + 1], net.nodes).with_active(None)
    return t if same_edges(original, net[:1].with_active(None)) else None


def same_edges(a: DynamicNetwork, b: DynamicNetwork) -> bool:
    """Tell whether two networks over the same nodes hold the same snapshots."""
    return a is b or (
        np.array_equal(stack_of(a).indptr, stack_of(b).indptr)
        and np.array_equal(stack_of(a).indices, stack_of(b).indices)
        and np.array_equal(stack_of(a).data, stack_of(b).data)
        and np.array_equal(stack_of(a).present(), stack_of(b).present())
    )


def with_step_before(net: DynamicNetwork, train: DynamicNetwork) -> DynamicNetwork:
    """Return a network to score: a single snapshot is put after the training data."""
    if len(net) > 1:
        return net
    if not _may_come_next(net, train):
        warn(
            f"X is one snapshot, so it is scored as the step after the training data, "
            f"which end at {train.times[-1]}, but its time is {net.times[0]}. For a "
            "score of each snapshot, call score_samples on all of them; for this one, "
            "pass it with the snapshots before it."
        )
    return prepend_last(train, net)


def _may_come_next(net: DynamicNetwork, train: DynamicNetwork) -> bool:
    """Tell whether a snapshot's time allows it to be the one after ``train``."""
    time, times = net.times[0], train.times
    if isinstance(net.times, pd.RangeIndex) and time == 0:
        # A bare array has no time, but may be seen to be the first training snapshot.
        return len(train) == 1 or not net.n_edges or not is_same_network(net, train[:1])
    try:
        step = time - times[-1]
        if time <= times[-1]:
            # Rows that are split between two tables can share a bin.
            return time == times[-1] and find_first_snapshot(net, train) is None
    except TypeError:  # Dates and numbers, or dates with a zone and without.
        return True
    return len(times) == 1 or step / (times[1:] - times[:-1]).max() < _LATE


def prepend_last(train: DynamicNetwork, net: DynamicNetwork) -> DynamicNetwork:
    """Return the last training snapshot and then the one of ``net``, on its nodes."""
    last = reindex(train[-1:], net.nodes, like=net)
    time = net.times[0]
    is_date = isinstance(train.times, pd.DatetimeIndex)
    try:
        follows = is_date == isinstance(time, pd.Timestamp) and time > last.times[0]
    except TypeError:  # Only one of the two has a time zone.
        follows = False
    if not follows:
        time = last.times[0] + usual_step(train.times)
    elif is_date and train.times.tz is not None:
        time = time.tz_convert(train.times.tz)
    active = None
    if last.active is not None or net.active is not None:
        active = np.vstack([stack_of(last).present(), stack_of(net).present()])
    return from_stacked(
        sparse.vstack([stack_of(last).matrix(), stack_of(net).matrix()], format="csr"),
        pd.Index([last.times[0], time], name="time"),
        net.nodes,
        net.directed,
        active,
        like=net,
    )


def check_counts(net: DynamicNetwork, remedy: str = 'use emission="bernoulli"') -> None:
    """Require every edge value to be a whole number that a double holds exactly."""
    data = stack_of(net).data
    parts = np.array_split(data, len(data) // 2**16 + 1)
    if any((part != np.floor(part)).any() for part in parts):
        t, i, j, value = stack_of(net).edges()
        k = int(np.argmax(value != np.floor(value)))
        raise ValueError(
            f"A count model needs whole numbers, but "
            f"{describe_dyad(net.times, net.nodes, t[k], i[k], j[k])} have {value[k]}. "
            f"Round the values, or {remedy}."
        )
    if data.sum() >= 2**53:
        raise ValueError(
            "The counts add up to more than 2**53, past which they are not exact. "
            f"Use a coarser unit, or {remedy}."
        )


def locate_pairs(pairs: Any, nodes: pd.Index) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions of the two ends of each pair of node ids."""
    if isinstance(pairs, pd.DataFrame):
        pairs = pairs.to_numpy()
    if isinstance(pairs, np.ndarray) and pairs.ndim == 2 and pairs.shape[1] == 2:
        ids = pd.Index(pairs.ravel())
    else:
        pairs = list(pairs)
        if any(
            isinstance(p, str) or not isinstance(p, Sized) or len(p) != 2 for p in pairs
        ):
            raise ValueError("pairs must be a list of (source, target) node ids.")
        ids = pd.Index([node for pair in pairs for node in pair], tupleize_cols=False)
    position = nodes.get_indexer(ids)
    if (position < 0).any():
        raise ValueError(
            f"pairs names {ids[position < 0].tolist()[0]!r}, which is not a node. Use "
            f"the network's ids, such as {nodes[:1].tolist()[0]!r}."
        )
    return position[::2], position[1::2]


def count_earlier(net: DynamicNetwork, train: DynamicNetwork) -> int:
    """Return how many snapshots of ``train`` come before ``net``.

    Times tell, if they can. A bare array has none of its own: it follows ``train``,
    unless it starts with the same snapshots as some stretch of it.
    """
    if (t := find_first_snapshot(net[:1], train)) is not None and (
        t or stack_of(net[:1]).indices.size or is_same_network(net, train)
    ):
        return t
    if not (isinstance(net.times, pd.RangeIndex) and net.times[0] == 0):
        try:
            return int(np.count_nonzero(train.times < net.times[0]))
        except TypeError:  # Dates and numbers, or dates with a zone and without.
            pass
    ours, theirs = stack_of(reindex(train, net.nodes, like=net)), stack_of(net)
    sizes, wanted = ours.sizes(), theirs.sizes()
    # Only a stretch that opens with as many empty snapshots can be the same.
    busy, steps = np.flatnonzero(wanted), np.arange(len(train))
    ends = np.append(np.flatnonzero(sizes), len(train))
    overlap = np.minimum(len(train) - steps, len(net))
    idle = np.minimum(ends[ends.searchsorted(steps)] - steps, overlap)
    alike = idle == np.minimum(busy.min(initial=len(net)), overlap)
    for t in np.flatnonzero(alike & (sizes == wanted[0]))[::-1]:
        n = overlap[t]
        if np.array_equal(sizes[t : t + n], wanted[:n]) and all(
            np.array_equal(ours.keys(t + k), theirs.keys(k)) for k in busy[busy < n]
        ):
            return int(t)
    return len(train)


def append(train: DynamicNetwork, net: DynamicNetwork) -> DynamicNetwork:
    """Return the snapshots of ``train`` and then those of ``net``, on all nodes."""
    times = net.times
    again = len(net) > 1 and net.n_edges and is_same_network(net, train)
    if isinstance(times, pd.RangeIndex) and times[0] == 0 and not again:
        steps = pd.Index(np.arange(1, len(net) + 1)) * usual_step(train.times)
        times = train.times[-1] + steps
    try:
        follows = times[0] > train.times[-1]
    except TypeError:
        follows = False
    if not follows:
        raise ValueError(
            f"X must come after the snapshots seen so far, which end at "
            f"{train.times[-1]}, but it starts at {times[0]}. Pass later snapshots, "
            "with times of the same kind, or call fit to start again."
        )
    if getattr(times, "tz", None) is not None:
        times = times.tz_convert(train.times.tz)
    nodes = train.nodes.append(net.nodes[~net.nodes.isin(train.nodes)])
    first = reindex(train, nodes, like=net)
    stacks = stack_of(first), stack_of(reindex(net, nodes, like=train))
    active = None
    if train.active is not None or net.active is not None:
        # A part without a mask has its nodes from their first edge to their last.
        seen = np.vstack([stack.connected() for stack in stacks])
        active = np.logical_or.accumulate(seen)
        active &= np.logical_or.accumulate(seen[::-1])[::-1]
        for rows, stack in zip(np.split(active, [len(train)]), stacks, strict=True):
            if stack.active is not None:
                rows[:] = stack.active
    stacked = sparse.vstack([stack.matrix() for stack in stacks], format="csr")
    times = train.times.append(times).rename("time")
    return from_stacked(stacked, times, nodes, net.directed, active, like=first)
