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
from ._placement import is_same_network, is_timed, place

# A snapshot this many steps late is nearer the second step than the first.
_LATE = 1.5
# Where a usual snapshot has this many edges, chance all but never leaves one empty.
_NEVER_EMPTY = 10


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
    n_earlier, n_shared, timed = place(net, train)
    if not timed:
        # A bare array has no time, but may be seen to be the first training snapshot.
        return len(train) == 1 or n_earlier > 0
    if time <= times[-1]:
        # Rows that are split between two tables can share a bin.
        return time == times[-1] and not n_shared
    step = time - times[-1]
    return len(times) == 1 or step / (times[1:] - times[:-1]).max() < _LATE


def prepend_last(train: DynamicNetwork, net: DynamicNetwork) -> DynamicNetwork:
    """Return the last training snapshot and then the one of ``net``, on its nodes."""
    last = reindex(train[-1:], net.nodes, like=net)
    time = net.times[0]
    if not (is_timed(net, train) and time > last.times[0]):
        time = last.times[0] + usual_step(train.times)
    elif getattr(time, "tz", None) is not None:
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


def check_empty_snapshots(net: DynamicNetwork, model: str) -> None:
    """Warn of snapshots in which nodes are present and yet all ties are gone."""
    stack = stack_of(net)
    sizes = stack.sizes() // (1 if net.directed else 2)
    empty = np.flatnonzero(sizes == 0)
    if net.active is not None:
        empty = empty[net.active[empty].sum(axis=1) > 1]
    if not len(empty) or not sizes.any() or np.median(sizes[sizes > 0]) < _NEVER_EMPTY:
        return
    mask = "np.tile(busy, X.shape[1])" if net.active is None else "X.active & busy"
    warn(
        f"{len(empty):,} of the {len(net):,} snapshots have no edges, the first at "
        f"{net.times[empty[0]]}, and {model} reads each as the end of all ties. If "
        "nobody looked then, mark everyone absent: busy = np.array([[s.nnz > 0] for s "
        f"in X]); X = X.with_active({mask})"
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
