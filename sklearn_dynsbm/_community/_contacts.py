"""A network as the search reads it: each node's contacts, by partner and frame.

A frame is a run of snapshots that together hold enough contacts to say something. So
idle time costs nothing, and narrower bins than the data can fill change nothing.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .._estimator._labels import carry_forward
from .._network import DynamicNetwork, stack_of
from .._network._axes import usual_step
from .._network._storage import transpose_snapshots
from ._passes import sort_rows
from ._team import Team, node_ranges

# A frame ends once the average node has met about half a partner afresh.
_FRESH_PER_NODE = 0.25
# A period holds enough to place the average node: it meets about six partners.
_FRESH_PER_PERIOD = 3.0
# Parameters that all nodes share are fitted on about this many entries.
_SAMPLE = 60_000


@dataclass(frozen=True)
class Contacts:
    """Both ends of every contact, in a CSR matrix with a row for each node."""

    indptr: np.ndarray
    partner: np.ndarray
    frame: np.ndarray
    count: np.ndarray
    # (N, F) who can have contacts; and each node's first frame and its last plus one.
    present: np.ndarray
    first: np.ndarray
    last: np.ndarray
    # By frame: contacts per present node, and the log of the time since the one before.
    profile: np.ndarray
    log_gap: np.ndarray
    # The frame of each snapshot, and the period of each frame.
    frame_of: np.ndarray
    period_of: np.ndarray
    # ±1 by side, in a bipartite network.
    sign: np.ndarray | None
    ranges: list[tuple[int, int]]

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of nodes and of frames."""
        return len(self.first), len(self.profile)

    def alive(self) -> np.ndarray:
        """Return the (N, F) mask of the frames from each node's first to its last."""
        frames = np.arange(self.shape[1])
        return (self.first[:, None] <= frames) & (frames < self.last[:, None])

    def sample(self) -> np.ndarray:
        """Return evenly spaced nodes that have contacts: all, in a small network."""
        nodes = np.flatnonzero(np.diff(self.indptr))
        return nodes[
            :: min(max(len(self.count) // _SAMPLE, 1), max(len(nodes) // 500, 1))
        ].copy()

    def openings(self) -> np.ndarray:
        """Return when each frame opens, midway from the last, as a share of time."""
        gaps = np.exp(self.log_gap)
        return (gaps.cumsum() - gaps / 2) / gaps.sum()

    def by_frame(self, labels: np.ndarray) -> np.ndarray:
        """Return (N, F) labels for (T, N) ones: the first a node has in a frame."""
        known = carry_forward(carry_forward(labels[::-1])[::-1])
        starts = self.frame_of.searchsorted(np.arange(self.shape[1]))
        return np.where(self.alive(), known[starts].T, -1).astype(np.int32, order="C")

    def by_snapshot(self, labels: np.ndarray, present: np.ndarray) -> np.ndarray:
        """Return (T, N) labels for (N, F) ones; -1 where a node is not present."""
        return np.where(present, labels.T[self.frame_of], -1)

    def exposure(self) -> float:
        """Return the time in which nodes could move, summed over them."""
        elapsed = np.exp(self.log_gap).cumsum()
        lived = self.first < self.last
        return float(np.sum(elapsed[self.last[lived] - 1] - elapsed[self.first[lived]]))


def lifetimes(net: DynamicNetwork, earlier: np.ndarray | bool = False) -> np.ndarray:
    """Return (T, N) who has a cluster: the present, or those seen before and after.

    ``earlier`` marks the nodes that were seen before the first snapshot.
    """
    if net.active is not None:
        return net.active
    seen = stack_of(net).connected()
    since = np.logical_or.accumulate(seen) | earlier
    return since & np.logical_or.accumulate(seen[::-1])[::-1]


def clock(net: DynamicNetwork) -> np.ndarray:
    """Return the time of each snapshot, in usual steps since the first."""
    return np.asarray((net.times - net.times[0]) / usual_step(net.times), dtype=float)


def read_contacts(
    net: DynamicNetwork,
    present: np.ndarray,
    team: Team,
    known: np.ndarray | None = None,
) -> Contacts:
    """Read a network that has edges, given (T, N) who has a cluster.

    With a mask of ``known`` nodes, a first frame of no snapshots stands for their past.
    """
    n_snapshots, n_nodes = present.shape
    lead = int(known is not None)
    matrix = stack_of(net).matrix()
    if net.directed:
        matrix = matrix + transpose_snapshots(matrix)
    ends = matrix.indptr[::n_nodes]
    sizes = np.diff(ends)
    fresh = _fresh_per_node(matrix, sizes, present.sum(axis=1))
    frame_of = _pool(fresh / _FRESH_PER_NODE) + lead
    n_frames = frame_of[-1] + 1
    if lead or n_frames != n_snapshots:
        rows = (frame_of[:, None] * n_nodes + np.arange(n_nodes)).ravel()
        rows = np.repeat(rows, np.diff(matrix.indptr))
        shape = n_frames * n_nodes, n_nodes
        matrix = sparse.csr_array((matrix.data, (rows, matrix.indices)), shape)

    starts = np.searchsorted(frame_of, np.arange(lead, n_frames))
    there = np.zeros((n_nodes, n_frames), dtype=bool)
    there[:, lead:] = np.logical_or.reduceat(present, starts).T
    ever = there.any(axis=1)
    first = np.where(ever, there.argmax(axis=1), 0).astype(np.int32)
    last = np.where(ever, n_frames - there[:, ::-1].argmax(axis=1), 0).astype(np.int32)
    if known is not None:
        first[known] = 0

    rows = matrix.indptr.astype(np.int64)
    indptr = np.append(0, np.diff(rows).reshape(-1, n_nodes).sum(axis=0).cumsum())
    partner, frame = np.empty((2, indptr[-1]), dtype=np.int32)
    count = np.empty(indptr[-1], dtype=np.float32)
    ranges = node_ranges(indptr)
    indices = matrix.indices.astype(np.int32, copy=False)
    team.each(
        sort_rows, ranges, rows, indices, matrix.data, indptr, partner, frame, count
    )

    totals = np.zeros(n_frames)
    totals[lead:] = np.add.reduceat(matrix.data, rows[lead * n_nodes : -1 : n_nodes])
    middle = np.add.reduceat(clock(net) * sizes, starts) / np.add.reduceat(
        sizes, starts
    )
    gaps = np.append(np.ones(lead + 1), np.diff(middle))
    return Contacts(
        *(indptr, partner, frame, count, there, first, last),
        totals / np.maximum(there.sum(axis=0), 1),
        np.log(gaps),
        frame_of,
        _pool(np.bincount(frame_of, fresh) / _FRESH_PER_PERIOD),
        None if net.sides is None else 1.0 - 2.0 * net.sides,
        ranges,
    )


def _fresh_per_node(
    matrix: sparse.csr_array, sizes: np.ndarray, n_present: np.ndarray
) -> np.ndarray:
    """Return, roughly and by snapshot, the edges per node that are not mere repeats."""
    n_snapshots, n_nodes = len(sizes), matrix.shape[1]
    # Of a pair's n edges about 1 + log n are fresh. A large network's is sampled.
    nodes = np.arange(0, n_nodes, max(matrix.nnz // (5 * _SAMPLE), 1))
    part = matrix[(np.arange(n_snapshots)[:, None] * n_nodes + nodes).ravel()].tocoo()
    t, i = np.divmod(part.row.astype(np.int64), len(nodes))
    keys = i * n_nodes + part.col
    _, pair, n = np.unique(keys, return_inverse=True, return_counts=True)
    fresh = np.bincount(t, ((1 + np.log(n)) / n)[pair], n_snapshots)
    seen = np.bincount(t, minlength=n_snapshots)
    share = np.where(seen > 0, fresh / np.maximum(seen, 1), 1.0)
    return share * sizes / np.maximum(2 * n_present, 1)


def _pool(shares: np.ndarray) -> np.ndarray:
    """Number runs of items that each fill one unit. An empty item opens none."""
    opens, filled = np.zeros(len(shares), dtype=np.int32), 0.0
    for t in np.flatnonzero(shares):
        if filled >= 1:
            opens[t], filled = 1, 0.0
        filled += shares[t]
    runs = opens.cumsum()
    # A last run that is less than half full joins the one before.
    return np.minimum(runs, max(runs[-1] - (filled < 0.5), 0))
