"""Labels that a user gives: as numbers or as names, in order or by node id."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._network import DynamicNetwork
from .._network._axes import natural_order, usual_step
from .._utils._validation import is_integer, warn
from ._labels import as_labels, carry_both_ways

# Beside names in an array of text, NumPy spells the label of an inactive node too.
_NO_GROUP = [-1, "-1", ""]


class Named(NamedTuple):
    """Labels as positions in ``names``, with -1 where there is none."""

    labels: np.ndarray
    names: pd.Index


def read_labels(labels: Any, net: DynamicNetwork, name: str = "labels") -> np.ndarray:
    """Return integer labels in a network's order; names are numbered as they sort."""
    if isinstance(labels, np.ndarray) and labels.dtype.kind in "biu":
        return as_labels(labels, name)
    codes, names = _in_order(labels, net, name)
    if not all(map(is_integer, names)):
        if names.dtype.kind == "f":
            raise ValueError(f"{name} must be integers or names; got {names[0]}.")
        return codes
    return as_labels(np.append(names.to_numpy(np.int64), -1)[codes], name)


def read_start(init: Any, net: DynamicNetwork) -> Named:
    """Return (T, N) labels to start from, which may be of other nodes and times.

    A snapshot takes the last row that is not after it, or else the first.
    """
    values, names = _in_order(init, net, "init")
    if isinstance(init, pd.DataFrame) and len(init):
        values = carry_both_ways(values)
        if not isinstance(init.index, pd.RangeIndex) or len(init) != len(net):
            values = values[_rows_before(init.index, net)]
    if values.shape not in (net.shape[:2], net.shape[1:2]):
        raise ValueError(
            f"init must have shape {net.shape[1:2]} or {net.shape[:2]}, or be a table "
            f"by node id, as from memberships(); got {values.shape}."
        )
    if values.max() < 0:
        raise ValueError("init gives no node a cluster. Leave it out instead.")
    return Named(np.broadcast_to(values, net.shape[:2]), names)


def read_known(known: Any, net: DynamicNetwork) -> Named:
    """Return (T + 1, N) what is known; the last row is what holds for all time."""
    rows = _as_rows(known)
    rows = rows[encode(rows["group"].to_numpy(), "known").labels >= 0]
    node = net.nodes.get_indexer(pd.Index(rows["node"], tupleize_cols=False))
    if (node < 0).any():
        raise ValueError(
            f"known names {rows['node'][node < 0].tolist()[0]!r}, which is not a node. "
            f"Use the network's ids, such as {net.nodes[:1].tolist()[0]!r}, and leave "
            "out the nodes that it does not have."
        )
    first, stop = _stretches(rows, net)
    inside = first < stop
    if not inside.all():
        message = (
            f"{np.count_nonzero(~inside)} of the {len(rows)} rows of known are outside "
            f"the snapshots, which start from {net.times[0]} to {net.times[-1]}"
        )
        if not inside.any():
            raise ValueError(f"{message}. Give times in the network's own unit.")
        warn(f"{message}. They are left out.")
    group, names = encode(rows["group"].to_numpy()[inside], "known")
    lengths = (stop - first)[inside]
    row = np.repeat(np.arange(len(lengths)), lengths)
    t = np.arange(len(row)) + (stop[inside] - lengths.cumsum())[row]
    labels, i = np.full((len(net) + 1, net.shape[1]), -1, np.int32), node[inside][row]
    labels[t, i] = group[row]
    if len(clash := np.flatnonzero(labels[t, i] != group[row])):
        k = clash[0]
        both = names[[group[row[k]], labels[t[k], i[k]]]].tolist()
        raise ValueError(
            f"known puts {net.nodes[i[k : k + 1]].tolist()[0]!r} in both {both[0]!r} "
            f"and {both[1]!r} at {net.times[min(t[k], len(net) - 1)]}. Give a node one "
            "group in each snapshot."
        )
    return Named(labels, names)


def encode(values: np.ndarray, name: str) -> Named:
    """Number names in their natural order. Whole numbers are names too."""
    try:
        codes, found = pd.factorize(values.ravel())
    except TypeError as error:
        raise ValueError(f"{name} must hold one name or number for a node.") from error
    found = [
        int(x) if isinstance(x, float | bool) and x % 1 == 0 else x
        for x in found.tolist()
    ]
    names = pd.Index(found, tupleize_cols=False)
    order = natural_order(names)
    order = order[~names[order].isin(_NO_GROUP)]
    number = np.full(len(names) + 1, -1, dtype=np.intp)
    number[order] = np.arange(len(order))
    return Named(number[codes].reshape(values.shape), names[order].infer_objects())


def _in_order(labels: Any, net: DynamicNetwork, name: str) -> Named:
    """Number labels. Those by node id are put in order, with -1 for the other nodes."""
    if isinstance(labels, Mapping):
        labels = _as_series(labels)
    array = np.asarray(labels)
    named = encode(
        np.asarray(labels, object) if array.dtype.kind == "U" else array, name
    )
    if not isinstance(labels, pd.Series | pd.DataFrame):
        return named
    ids = labels.axes[-1]
    position = ids.get_indexer(net.nodes) if ids.is_unique else np.full(1, -1)
    # Such a table was made without a thought of the ids, or with those of another kind.
    unnamed = isinstance(ids, pd.RangeIndex) or (position < 0).all()
    if unnamed and ids.name != "node" and len(ids) == net.shape[1]:
        return named
    if (position < 0).all():
        raise ValueError(
            f"{name} must have each node's id once, such as "
            f"{net.nodes[:1].tolist()[0]!r}; got ids like {ids[:1].tolist()}."
        )
    return named._replace(
        labels=np.where(position < 0, -1, named.labels[..., position])
    )


def _as_series(values: Mapping[Any, Any]) -> pd.Series:
    ids = pd.Index(list(values), tupleize_cols=False)
    return pd.Series(list(values.values()), ids, dtype=object)


def _as_rows(known: Any) -> pd.DataFrame:
    """Return what is known as a table of ``node``, ``group`` and any times."""
    if isinstance(known, Mapping):
        known = _as_series(known)
    if isinstance(known, pd.Series):
        keys = ["time", "node"] if known.index.nlevels == 2 else ["node"]
        return known.rename_axis(keys).rename("group").reset_index()
    if not isinstance(known, pd.DataFrame):
        raise ValueError(
            "known must be a dict or Series from node id to group, or a DataFrame of "
            f"time, node and group; got a {type(known).__name__}."
        )
    if known.columns.name == "node":
        return _as_rows(known.stack())
    rows = known.rename(columns={"start": "time", "cluster": "group"})
    if not {"node", "group"} <= set(rows) <= {"node", "group", "time", "end"} or (
        not rows.columns.is_unique or ("end" in rows and "time" not in rows)
    ):
        raise ValueError(
            'known must have just the columns "time", "node" and "group", and "end" if '
            f"a row is a stretch of time; got {known.columns.tolist()}. Rename them."
        )
    return rows


def _stretches(rows: pd.DataFrame, net: DynamicNetwork) -> tuple[np.ndarray, ...]:
    """Return each row's first snapshot, and the one after its last.

    A stretch without an end goes one past the snapshots, to stand for later ones.
    """
    size = len(net)
    if "time" not in rows:
        return np.zeros(len(rows), dtype=np.intp), np.full(len(rows), size + 1)
    bounds = net.times.append(net.times[-1:] + usual_step(net.times))
    times = _like_times(rows["time"], net, "known")
    if times.hasnans and "end" not in rows:
        raise ValueError("known has a row without a time. Give each row one.")
    first = np.where(times.isna(), 0, bounds.searchsorted(times, "right") - 1)
    if "end" not in rows:
        return first.clip(0), np.minimum(first + 1, size)
    ends = _like_times(rows["end"], net, "known")
    if (ends <= times).any():
        raise ValueError("known has a row whose end is not after its time. Swap them.")
    return first.clip(0), np.where(ends.isna(), size + 1, net.times.searchsorted(ends))


def _rows_before(times: pd.Index, net: DynamicNetwork) -> np.ndarray:
    """Return for each snapshot the last of some times that is not after it."""
    try:
        times = _like_times(times, net, "init")
    except ValueError:
        # Times of another kind are those of an earlier network.
        return np.full(len(net), -1)
    order = times.argsort()
    return order[(times[order].searchsorted(net.times, "right") - 1).clip(0)]


def _like_times(values: Any, net: DynamicNetwork, name: str) -> pd.Index:
    """Return times, or names of snapshots, as times of the network's own kind."""
    times = pd.Index(values).infer_objects()
    if net.snapshot_names is not None:
        position = pd.Index(net.snapshot_names).get_indexer(times)
        if (position >= 0)[times.notna()].all():
            return net.times[position].where(position >= 0)
    dated, numeric = net.times.dtype.kind == "M", times.dtype.kind in "iuf"
    try:
        if times.isna().all():
            return net.times[:1].repeat(len(times)).where(times.notna())
        if not dated and times.dtype.kind != "M":
            return pd.Index(pd.to_numeric(times))
        if dated and not numeric:
            times = pd.DatetimeIndex(pd.to_datetime(times, format="ISO8601"))
            zone = net.times.tz
            times = times.tz_localize(zone) if times.tz is None else times
            if (times.tz is None) == (zone is None):
                return times.tz_convert(zone) if zone else times
    except (TypeError, ValueError):
        pass
    raise ValueError(
        f"{name} has times like {times[:1].tolist()[0]!r}, and the network has "
        f"{net.times[:1].tolist()[0]!r}. Give times of the same kind."
    )
