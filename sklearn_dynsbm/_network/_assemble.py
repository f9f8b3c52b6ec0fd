"""Make a network of snapshots that are given as arrays or graphs."""

from typing import Any

import numpy as np

from .._utils._limits import check_network_size
from .._utils._validation import check_option, warn
from . import _storage
from ._axes import as_nodes, as_times
from ._base import BaseNetwork, Network
from ._nodes import as_sides
from ._snapshots import Entries, read_biadjacency, read_snapshots
from ._xarray import without_coordinates

_INHERITED = ("times", "signed", "sides", "bin_width", "snapshot_names")
_CODES = (6, 7, 8, 9, 10, 11, 88, 99, 999, 9999)


def assemble(
    cls: type[Network],
    X: Any,
    *,
    nodes: Any = None,
    active: Any = None,
    directed: bool | None = None,
    bipartite: bool = False,
    may_hold_codes: bool = True,
    **given: Any,
) -> Network:
    """Do the work of ``from_snapshots``; ``given`` overrules what ``X`` says."""
    check_option("directed", directed, (None, True, False))
    check_option("signed", given.get("signed", False), (True, False))
    check_option("bipartite", bipartite, (True, False))
    given = {k: v for k, v in given.items() if v is not None and v is not False}
    ids = None if nodes is None else as_nodes(nodes)
    X, facts = without_coordinates(X, ids)
    if isinstance(X, cls):
        ids = X.nodes if ids is None else ids
        active = X.active if active is None else active
        directed = X.directed if directed is None else directed
        facts = {name: getattr(X, name) for name in _INHERITED}
        if X.node_attributes is not None and len(ids) == X.shape[1]:
            facts["node_attributes"] = X.node_attributes.set_axis(ids)
        if bipartite and not (X.bipartite or "sides" in given):
            raise ValueError("The network has no sides. Give them with sides=.")
        X, bipartite, may_hold_codes = list(X), False, False
    if bipartite and "sides" not in given:
        entries, facts["sides"] = read_biadjacency(X, ids)
    else:
        entries = read_snapshots(X, ids)
    check_network_size(entries.n_snapshots, entries.n_nodes)
    facts = (entries.facts or {}) | facts
    if "times" in given:
        facts.pop("bin_width", None)
    facts |= given
    if ids is None:
        ids = entries.nodes
    if ids is None:
        ids = as_nodes(range(entries.n_nodes))
    times = as_times(facts.pop("times", range(entries.n_snapshots)))
    if (len(times), len(ids)) != (entries.n_snapshots, entries.n_nodes):
        raise ValueError(
            f"X has {entries.n_snapshots} snapshots of {entries.n_nodes} nodes, "
            f"but there are {len(times)} times and {len(ids)} node ids. Give one "
            "time per snapshot and one id per node."
        )
    facts["signed"] = signed = bool(facts.get("signed"))
    mirror = entries.directed is False
    stacked = _storage.stack_entries(*entries[:4], times, ids, mirror, signed)
    if may_hold_codes and entries.facts is None:
        _warn_of_codes(entries)
    stacked, directed = _storage.settle_direction(
        stacked, entries.directed if directed is None else directed
    )
    sides, attributes = facts.pop("sides", None), facts.pop("node_attributes", None)
    net = cls._from_stacked(stacked, times, ids, directed, **facts)
    if sides is not None:
        net = net._replace(_sides=as_sides(sides, len(ids)))
        check_sides(net)
    net = net.with_node_attributes(attributes)
    return net.with_active(entries.active if active is None else active)


def check_sides(net: BaseNetwork) -> None:
    """Require a bipartite network to be undirected, with no edge within a side."""
    if net.sides is None:
        return
    if net.directed:
        raise ValueError("A bipartite network has no direction. Pass directed=False.")
    t, i, j, _ = net._stack().edges()
    if (within := net.sides[i] == net.sides[j]).any():
        k = within.argmax()
        where = _storage.describe_dyad(net.times, net.nodes, t[k], i[k], j[k])
        raise ValueError(
            f"In {where} have an edge but are on the same side. Correct the sides, or "
            "remove the edge."
        )


def find_codes(values: np.ndarray) -> list[int]:
    """Return the large values among zeros and ones, if all are usual codes."""
    if not len(values) or values.max() not in _CODES or not (values == 1).any():
        return []
    large = np.unique(values[(values != 0) & (values != 1)])
    return large.astype(int).tolist() if np.isin(large, _CODES).all() else []


def _warn_of_codes(entries: Entries) -> None:
    codes = find_codes(entries.value)
    is_coded = bool({9, 99, 999, 9999} & set(codes)) or codes == [10, 11]
    if codes == [10]:
        # Weights of 1 and 10 may well be meant, unless a node has nothing but 10s.
        t, i = (each[entries.value == 10].astype(np.int64) for each in entries[:2])
        is_coded = 2 < entries.n_nodes <= 1 + np.bincount(t * entries.n_nodes + i).max()
    if is_coded:
        warn(
            f"Besides 0 and 1 the matrices hold only {codes}, which were read as "
            "weights but may be codes for missing or impossible ties. Use "
            "read_matrices(X, na_values=..., impossible=...); na_values=[] keeps them."
        )
