"""A network as the kernels read it: a list of cells, the active (node, time) pairs."""

from typing import NamedTuple

import numpy as np

from ..._network import DynamicNetwork, stack_of
from ..._network._storage import transpose_snapshots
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
    # The entries' counts; empty if edges are binary.
    values: np.ndarray

    @property
    def times(self) -> np.ndarray:
        """The snapshot of each cell."""
        return self.slots >> 1

    def gather(self, labels: np.ndarray) -> np.ndarray:
        """Return the cells' part of a (T, N, ...) array."""
        return labels[self.times, self.nodes]

    def scatter(self, values: np.ndarray, fill: float = -1) -> np.ndarray:
        """Return the cells' values as a (T, N, ...) array."""
        shape = (self.n_snapshots, self.n_nodes, *values.shape[1:])
        result = np.full(shape, fill, dtype=values.dtype)
        result[self.times, self.nodes] = values
        return result


def make_cells(
    net: DynamicNetwork, active: np.ndarray, *, lagged: bool, weighted: bool
) -> Cells:
    """Return the cells of a network in which only active nodes have edges."""
    n_snapshots, n_nodes = active.shape
    nodes, times = (index.astype(np.int32) for index in np.nonzero(active.T))
    n_cells = len(nodes)
    cell_at = np.full(active.shape, -1, dtype=np.int32)
    cell_at[times, nodes] = np.arange(n_cells)
    linked = np.zeros(n_cells + 1, dtype=np.uint8)
    linked[1:-1] = (np.diff(nodes) == 0) & (np.diff(times) == 1)
    slots = 2 * times + (linked[:-1] if lagged else 0)

    outgoing, incoming = (
        Adjacency(*stack_of(net)[:3]),
        None,
    )
    if net.directed:
        other = transpose_snapshots(stack_of(net).matrix())
        indptr, indices = other.indptr.astype(np.int64), other.indices.astype(np.int32)
        incoming = Adjacency(indptr, indices, other.data)
    # Each edge has two ends, and may be listed again as deleted.
    room = 2 * net.n_edges * (2 if lagged else 1)
    entries = np.empty(room, dtype=np.uint32)
    values = np.empty(room if weighted else 0)
    offsets = np.zeros(n_cells + 1, dtype=np.int64)
    writer = EntryWriter(cell_at.ravel(), n_nodes, entries, values)
    step = max(1, n_cells * _CHUNK // max(room, 1))
    for first in range(0, n_cells, step):
        span = slice(first, first + step)
        writer.write(outgoing, incoming, nodes[span], slots[span], offsets[1:][span])
    return Cells(
        n_snapshots,
        n_nodes,
        net.directed,
        lagged,
        nodes,
        slots,
        np.flatnonzero(linked == 0).astype(np.int32),
        linked,
        cell_at[active],
        np.append(0, active.sum(axis=1).cumsum()).astype(np.int32),
        offsets,
        entries[: writer.size],
        values,
    )
