"""A network as the kernels read it: a list of cells, the active (node, time) pairs."""

from typing import NamedTuple

import numpy as np

from ..._network import DynamicNetwork, stack_of
from ..._network._storage import transpose_snapshots
from .._emissions import Activity, Emission
from ._entries import Adjacency, EntryWriter

# Entries written between two returns to Python, roughly.
_CHUNK = 1_000_000


class Cells(NamedTuple):
    """Cells in order of node, then time, so that a node's path is contiguous."""

    n_snapshots: int
    n_nodes: int
    directed: bool
    # Whether an edge depends on the snapshot before.
    lagged: bool
    # A block's statistics; see _entries.pxd.
    n_stats: int
    nodes: np.ndarray
    # 2·time, plus 1 if lagged and the node was active in the snapshot before.
    slots: np.ndarray
    # Run r, a node's unbroken stretch of activity, is cells runs[r]:runs[r + 1].
    runs: np.ndarray
    # 1 where a cell continues the run of the cell before; one longer than the cells.
    linked: np.ndarray
    # Snapshot t is cells by_time[frames[t]:frames[t + 1]].
    by_time: np.ndarray
    frames: np.ndarray
    # Cell c has entries offsets[c]:offsets[c + 1]; see _entries.pxd.
    offsets: np.ndarray
    entries: np.ndarray
    # What each entry adds to its statistic; empty if all add one.
    values: np.ndarray
    # The side of each node, and of each cell; all 0 unless the network is bipartite.
    node_sides: np.ndarray
    sides: np.ndarray
    # [cell, way]: its factor in the exposure of its dyads. There are two ways, sending
    # and receiving, only if they differ.
    activity: np.ndarray

    @property
    def n_sides(self) -> int:
        """Two if the network is bipartite, and else one."""
        return int(self.node_sides.max()) + 1

    @property
    def n_kinds(self) -> int:
        """The number of kinds of entry."""
        return self.n_stats * (1 + self.directed)

    @property
    def shift(self) -> int:
        """The number of bits in which an entry holds its kind."""
        return (self.n_kinds - 1).bit_length()

    @property
    def times(self) -> np.ndarray:
        """The snapshot of each cell."""
        return self.slots >> 1

    def at(self, t: int) -> np.ndarray:
        """Return the cells of a snapshot."""
        return self.by_time[self.frames[t] : self.frames[t + 1]]

    def gather(self, labels: np.ndarray) -> np.ndarray:
        """Return the cells' part of a (T, N, ...) array."""
        return labels[self.times, self.nodes]

    def scatter(self, values: np.ndarray, fill: float = -1) -> np.ndarray:
        """Return the cells' values as a (T, N, ...) array."""
        shape = (self.n_snapshots, self.n_nodes, *values.shape[1:])
        result = np.full(shape, fill, dtype=values.dtype)
        result[self.times, self.nodes] = values
        return result


def node_sides(net: DynamicNetwork) -> np.ndarray:
    """Return the side of each node; 0 if the network is not bipartite."""
    return np.zeros(net.shape[1], np.uint8) + (net.bipartite and net.sides == 1)


def make_cells(
    net: DynamicNetwork,
    active: np.ndarray,
    emission: Emission,
    activity: Activity | None = None,
    *,
    lagged: bool,
) -> Cells:
    """Return the cells of a network in which only active nodes have edges."""
    n_snapshots, n_nodes = active.shape
    nodes, times = (index.astype(np.int32) for index in np.nonzero(active.T))
    cell_at = np.full(active.shape, -1, dtype=np.int32)
    cell_at[times, nodes] = np.arange(len(nodes))
    linked = np.zeros(len(nodes) + 1, dtype=np.uint8)
    linked[1:-1] = (np.diff(nodes) == 0) & (np.diff(times) == 1)
    ways = [np.ones(n_nodes)] if activity is None else activity[: 1 + net.directed]
    cells = Cells(
        n_snapshots=n_snapshots,
        n_nodes=n_nodes,
        directed=net.directed,
        lagged=lagged,
        n_stats=4 if lagged else emission.n_stats,
        nodes=nodes,
        slots=2 * times + (linked[:-1] if lagged else 0),
        runs=np.flatnonzero(linked == 0).astype(np.int32),
        linked=linked,
        by_time=cell_at[active],
        frames=np.append(0, active.sum(axis=1).cumsum()).astype(np.int32),
        offsets=np.zeros(len(nodes) + 1, dtype=np.int64),
        entries=np.empty(0),
        values=np.empty(0),
        node_sides=node_sides(net),
        sides=node_sides(net)[nodes],
        activity=np.column_stack(ways)[nodes],
    )
    if len(nodes) > (most := 2 ** (32 - cells.shift)):
        raise ValueError(
            f"This model holds {most:,} active node-snapshots, and the network has "
            f"{len(nodes):,}. Use wider bins, or fewer categories."
        )
    return _with_entries(cells, net, emission, cell_at)


def _with_entries(
    cells: Cells, net: DynamicNetwork, emission: Emission, cell_at: np.ndarray
) -> Cells:
    listed = emission.entries(*stack_of(net)[:3])
    outgoing, incoming = Adjacency(*listed), None
    if net.directed:
        other = transpose_snapshots(stack_of(net).matrix())
        indptr, indices = other.indptr.astype(np.int64), other.indices.astype(np.int32)
        incoming = Adjacency(*emission.entries(indptr, indices, other.data))
    # An edge is listed at both its ends, and may be listed again as deleted.
    room = len(listed.indices) * (1 + net.directed) * (1 + cells.lagged)
    entries = np.empty(room, dtype=np.uint32)
    values = np.empty(room if len(listed.amounts) else 0)
    writer = EntryWriter(
        cell_at.ravel(), cells.n_nodes, cells.n_stats, cells.shift, entries, values
    )
    step = max(1, len(cells.nodes) * _CHUNK // max(room, 1))
    for first in range(0, len(cells.nodes), step):
        span = slice(first, first + step)
        ends = cells.offsets[1:][span]
        writer.write(outgoing, incoming, cells.nodes[span], cells.slots[span], ends)
    return cells._replace(entries=entries[: writer.size], values=values)
