"""A network as one graph of cells. A cell is a node in one frame of its life."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ..._estimator._labels import carry_both_ways
from ..._network import DynamicNetwork, stack_of
from ..._network._storage import transpose_snapshots
from ._frames import clock, pool_snapshots
from ._passes import copy_rows
from ._team import Team, cut_tasks


@dataclass(frozen=True)
class Contacts:
    """Both ends of every edge, in CSR form with a row and a column for each cell."""

    # Node i has the cells from offsets[i] to offsets[i + 1], in the order of time.
    offsets: np.ndarray
    # By cell. A node that is absent for a while has cells there too.
    node: np.ndarray
    frame: np.ndarray
    present: np.ndarray
    # The entries; a value is a share of the largest one, which is ``unit``.
    indptr: np.ndarray
    other: np.ndarray
    value: np.ndarray
    unit: float
    # The frame of each snapshot, and by frame the time since the one before.
    frame_of: np.ndarray
    gap: np.ndarray
    # As in Frames.
    partners: float
    persistence: float
    # By node: ±1 for its side, in a bipartite network.
    sign: np.ndarray | None

    @cached_property
    def life(self) -> np.ndarray:
        """Each node's number of cells."""
        return np.diff(self.offsets)

    @cached_property
    def follows(self) -> np.ndarray:
        """Which cells have one of the same node before them."""
        return np.diff(self.node, prepend=-1) == 0

    @cached_property
    def at_risk(self) -> np.ndarray:
        """By frame, the nodes that also have a cell in the one before."""
        return np.bincount(self.frame, self.follows, len(self.gap))

    @cached_property
    def n_edges(self) -> np.ndarray:
        """By frame, the number of edges."""
        return np.bincount(self.frame, np.diff(self.indptr), len(self.gap)) / 2

    @cached_property
    def valued(self) -> bool:
        """Whether the edges' values differ."""
        return bool(np.ptp(self.value))

    @cached_property
    def items(self) -> np.ndarray:
        """Which nodes are of a bipartite network's side that lives less long.

        If the sides live equally long, that is the one with more nodes.
        """
        if self.sign is None:
            return np.zeros(len(self.life), dtype=bool)
        lives = {
            side: self.life[(self.sign == side) & (self.life > 0)] for side in (1, -1)
        }
        return self.sign == min(lives, key=lambda s: (lives[s].mean(), -len(lives[s])))

    @cached_property
    def seats(self) -> np.ndarray:
        """Each cell's share of its node's life; none for an item of one frame.

        Such an item, like a vote or a meeting, is only evidence about the other side.
        """
        lasting = ~self.items | (self.life > 1)
        return (lasting / np.maximum(self.life, 1))[self.node]

    @cached_property
    def tasks(self) -> list[tuple[int, int]]:
        """Ranges of nodes that can be read side by side."""
        return cut_tasks(self.indptr[self.offsets])

    @cached_property
    def density(self) -> float:
        """The share of the pairs of present cells that have an edge."""
        there = self.table(self.present.astype(float))
        sizes = np.ones(len(self.life)) @ there
        if self.sign is None:
            return float(len(self.value) / (sizes @ sizes))
        return float(2 * len(self.value) / np.sum(sizes**2 - (self.sign @ there) ** 2))

    def table(self, values: np.ndarray) -> sparse.csr_array:
        """Return the cells' values as an (N, F) matrix."""
        shape = len(self.life), len(self.gap)
        return sparse.csr_array(
            (values, self.frame, self.offsets.astype(np.int32)), shape
        )

    def by_cell(self, labels: np.ndarray) -> np.ndarray:
        """Return a label for each cell: the first of (T, N) ones in its frame."""
        known = carry_both_ways(labels[::-1])[::-1]
        starts = self.frame_of.searchsorted(np.arange(len(self.gap)))
        return known[starts[self.frame], self.node].astype(np.int32)

    def by_frame(self, values: np.ndarray) -> np.ndarray:
        """Return (F, N, ...) values for those of the cells; zero outside a life."""
        shape = len(self.gap), len(self.life), *values.shape[1:]
        table = np.zeros(shape, dtype=values.dtype)
        table[self.frame, self.node] = values
        return table

    def by_snapshot(self, values: np.ndarray) -> np.ndarray:
        """Return (T, N, ...) values for those of the cells; zero outside a life."""
        return self.by_frame(values)[self.frame_of]

    def within_frames(self, labels: np.ndarray) -> np.ndarray:
        """Return for each cell the highest of (T, N) labels in its frame, or -1."""
        table = np.full((len(self.gap), len(self.life)), -1, dtype=np.int32)
        frames, starts = np.unique(self.frame_of, return_index=True)
        table[frames] = np.maximum.reduceat(labels, starts)
        return table[self.frame, self.node]

    def restricted(self, cells: np.ndarray) -> "Contacts":
        """Return the contacts among a mask of cells that leaves no gap in a life."""
        size = len(cells)
        matrix = sparse.csr_array((self.value, self.other, self.indptr), (size, size))
        matrix, node = matrix[cells][:, cells], self.node[cells]
        return replace(
            self,
            offsets=node.searchsorted(np.arange(len(self.offsets))).astype(np.int64),
            node=node,
            frame=self.frame[cells],
            present=self.present[cells],
            indptr=matrix.indptr.astype(np.int64),
            other=matrix.indices.astype(np.int32),
            value=matrix.data,
        )


def read_contacts(
    net: DynamicNetwork,
    present: np.ndarray,
    team: Team,
    earlier: np.ndarray | None = None,
) -> Contacts:
    """Read a network, given (T, N) who has a cluster.

    Nodes that were seen ``earlier`` get a cell in one more frame, before all snapshots.
    """
    if not net.n_edges:
        raise ValueError(
            "The network has no edges, so there are no groups to find. Check the "
            "window and the filters that made it."
        )
    n_snapshots, n_nodes = present.shape
    matrix = stack_of(net).matrix()
    if net.directed:
        matrix = matrix + transpose_snapshots(matrix)
    sizes = np.diff(matrix.indptr[::n_nodes])
    frame_of, partners, persistence = pool_snapshots(matrix, present)
    n_frames = frame_of[-1] + 1
    if n_frames != n_snapshots:
        t, i = np.divmod(matrix.tocoo().row, n_nodes)
        entries = matrix.data, (frame_of[t] * n_nodes + i, matrix.indices)
        matrix = sparse.csr_array(entries, (n_frames * n_nodes, n_nodes))

    starts = frame_of.searchsorted(np.arange(n_frames))
    there = np.logical_or.reduceat(present, starts)
    lead = int(earlier is not None)
    if earlier is not None:
        there = np.vstack([earlier, there])
    alive = (
        np.logical_or.accumulate(there) & np.logical_or.accumulate(there[::-1])[::-1]
    )
    node, frame = (index.astype(np.int32) for index in np.nonzero(alive.T))
    offsets = np.append(0, alive.sum(axis=0).cumsum())
    rows = (frame.astype(np.int64) - lead) * n_nodes + node
    begins, ends = (matrix.indptr[(rows + k).clip(0)].astype(np.int64) for k in (0, 1))
    indptr = np.append(0, (ends - begins).cumsum())
    middle = np.bincount(frame_of, clock(net) * sizes) / np.bincount(frame_of, sizes)
    contacts = Contacts(
        offsets=offsets,
        node=node,
        frame=frame,
        present=there[frame, node],
        indptr=indptr,
        other=np.empty(indptr[-1], dtype=np.int32),
        value=np.empty(indptr[-1], dtype=np.float32),
        unit=float(matrix.data.max()),
        frame_of=frame_of + lead,
        partners=partners,
        persistence=persistence,
        gap=np.append(np.ones(1 + lead), np.diff(middle)),
        sign=None if net.sides is None else 1.0 - 2.0 * net.sides,
    )
    origin = (offsets[:-1] - alive.argmax(axis=0)).astype(np.int32)
    columns = matrix.indices.astype(np.int32, copy=False)
    team.total(
        copy_rows, contacts.tasks, contacts, begins, columns, matrix.data, origin
    )
    return contacts


def spans(bounds: np.ndarray, items: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions in some items' ranges, and the item that each is of."""
    sizes = bounds[items + 1] - bounds[items]
    item = np.repeat(np.arange(len(items)), sizes)
    return np.arange(len(item)) + (bounds[items] - sizes.cumsum() + sizes)[item], item
