"""Say in one line what a network holds."""

import numpy as np
import pandas as pd

from ._base import BaseNetwork


def describe(net: BaseNetwork) -> str:
    """Return the network's repr, from which a reader can check what was read."""
    n_snapshots, n_nodes, _ = net.shape
    parts = [
        _count(n_snapshots, "snapshot"),
        _count(n_nodes, "node"),
        _count(net.n_edges, "edge"),
        "directed" if net.directed else "undirected",
    ]
    if net.sides is not None:
        parts.append("bipartite {:,} + {:,}".format(*np.bincount(net.sides, None, 2)))
    if net.signed:
        parts.append("signed")
    parts.append(_span(net.times))
    if names := net.snapshot_names:
        parts.append("named " + " to ".join(dict.fromkeys((names[0], names[-1]))))
    if net.bin_width is not None:
        parts.append(f"bin_width={net.bin_width!r}")
    if n_empty := int(np.sum(net._stack().sizes() == 0)):
        parts.append(_count(n_empty, "empty snapshot"))
    return f"DynamicNetwork({', '.join(parts)})"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _span(times: pd.Index) -> str:
    ends = times[[0, -1]]
    if isinstance(times, pd.DatetimeIndex):
        ends = ends.tz_localize(None)
    first, last = ends.astype(str)
    zone = f" {times.tz}" if getattr(times, "tz", None) else ""
    return (
        f"time {first}{zone}" if len(times) == 1 else f"times {first} to {last}{zone}"
    )
