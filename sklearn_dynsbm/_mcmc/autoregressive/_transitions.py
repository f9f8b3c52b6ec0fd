"""The network as the sampler reads it: each node's transitions, in order of time."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from ..._network import DynamicNetwork, stack_of

# A node at a snapshot: absent, present but absent from the one before, or neither.
AWAY, ARRIVED, STAYED = range(3)


class Rows(NamedTuple):
    """Row ``i·T + s`` lists dyads of node i in interval s, each as ``4·j + kind``."""

    indptr: np.ndarray
    entries: np.ndarray

    def interval(self, s: int, n_snapshots: int) -> sparse.csr_array:
        """Return the (N, 4·N) indicator of the entries of one interval."""
        starts = self.indptr[s:-1:n_snapshots]
        lengths = self.indptr[s + 1 :: n_snapshots] - starts
        indptr = np.concatenate([[0], lengths.cumsum()])
        where = np.arange(indptr[-1]) + np.repeat(starts - indptr[:-1], lengths)
        arrays = np.ones(len(where)), self.entries[where], indptr
        return sparse.csr_array(arrays, shape=(len(starts), 4 * len(starts)))


@dataclass(frozen=True)
class Transitions:
    """The dyads with an edge at either end of each interval.

    Interval s ends at ``times[s]`` and is ``gaps[gap_index[s]]`` long; the first is
    infinitely long. ``transitions`` holds the dyads of two nodes that stayed, with
    ``kind = 2·before + after``, and ``arrivals`` the edges of those that arrived, as
    kind 1. ``totals`` (2, T, 4) counts all dyads of the one sort and of the other.
    """

    net: DynamicNetwork
    times: np.ndarray
    gaps: np.ndarray
    gap_index: np.ndarray
    status: np.ndarray
    transitions: Rows
    arrivals: Rows
    totals: np.ndarray

    @property
    def n_nodes(self) -> int:
        return self.net.shape[1]

    @property
    def has_absences(self) -> bool:
        return bool((self.status != STAYED).any())

    @classmethod
    def of(cls, net: DynamicNetwork, times: np.ndarray) -> Self:
        """Index a network whose snapshots are at ``times``, in steps from 0."""
        n_nodes, present = net.shape[1], stack_of(net).present()
        status = present.astype(np.uint8) + (present & np.roll(present, 1, axis=0))
        status[0] = STAYED * present[0]
        stacked = stack_of(net).matrix()
        ones = np.ones(stacked.nnz, dtype=np.int8)
        after = sparse.csr_array((ones, stacked.indices, stacked.indptr), stacked.shape)
        indptr = np.pad(stacked.indptr[:-n_nodes], (n_nodes, 0))
        kept = slice(indptr[-1])
        before = sparse.csr_array(
            (2 * ones[kept], stacked.indices[kept], indptr), stacked.shape
        )
        kinds = after + before
        arrivals = sparse.csr_array(kinds.shape, dtype=np.int8)
        if not present.all():
            t, i = np.divmod(kinds.tocoo().row, n_nodes)
            stayed = np.minimum(status[t, i], status[t, kinds.indices]) == STAYED
            arrivals = kinds.copy()
            arrivals.data *= ~stayed & (kinds.data == 1)
            kinds.data *= stayed
            arrivals.eliminate_zeros()
            kinds.eliminate_zeros()
        totals = np.array([_count_kinds(each) for each in (kinds, arrivals)])
        totals[..., 0] = count_pairs(status, 0 * status, 1)[0] - totals.sum(axis=2)
        rows = _by_node(kinds), _by_node(arrivals)
        return cls(net, times, *index_gaps(times), status, *rows, totals)


def count_pairs(status: np.ndarray, labels: np.ndarray, n_clusters: int) -> np.ndarray:
    """Count the dyads within each cluster, transitions and arrivals: (K, 2, T)."""
    n_snapshots = len(status)
    cells = 3 * np.maximum(labels, 0).astype(np.intp) + status
    cells = cells * n_snapshots + np.arange(n_snapshots)[:, None]
    sizes = np.bincount(cells.ravel(), minlength=3 * n_clusters * n_snapshots)
    _, arrived, stayed = sizes.reshape(n_clusters, 3, -1).swapaxes(0, 1)
    twice = [stayed * (stayed - 1), arrived * (arrived - 1 + 2 * stayed)]
    return np.stack(twice, axis=1) // 2


def _count_kinds(kinds: sparse.csr_array) -> list[np.ndarray]:
    parts = np.split(kinds.data, kinds.indptr[:: kinds.shape[1]][1:-1])
    return [np.bincount(part, minlength=4) // 2 for part in parts]


def _by_node(kinds: sparse.csr_array) -> Rows:
    kinds = kinds[np.arange(kinds.shape[0]).reshape(-1, kinds.shape[1]).T.ravel()]
    entries = 4 * kinds.indices.astype(np.int32, copy=False) + kinds.data
    return Rows(kinds.indptr.astype(np.int64), entries)


def index_gaps(times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct lengths of interval, infinity first, and each one's index."""
    gaps, index = np.unique(np.round(np.diff(times), 9), return_inverse=True)
    if not (np.isfinite(gaps).all() and (gaps > 0).all()):
        raise ValueError(
            "Some snapshots are less than a billionth of the usual step apart. Merge "
            "them, for example by binning the events with bin_width."
        )
    return np.append(np.inf, gaps), np.append(0, index + 1).astype(np.int32)
