"""Labels of shape (N, F) as stays: unbroken runs of one node in one cluster."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components


class Stays(NamedTuple):
    """Each stay's node, first frame, end and cluster, by node and then by time."""

    spans: np.ndarray
    cluster: np.ndarray
    shape: tuple[int, int]

    @classmethod
    def of(cls, labels: np.ndarray) -> "Stays":
        """Find the stays of labels."""
        n_nodes, n_frames = labels.shape
        opens = np.ones(labels.shape, dtype=bool)
        np.not_equal(labels[:, 1:], labels[:, :-1], out=opens[:, 1:])
        at = np.flatnonzero(opens)
        cluster = labels.ravel()[at]
        node, start = np.divmod(at, n_frames)
        spans = np.column_stack([node, start, start + np.diff(at, append=labels.size)])
        keep = cluster >= 0
        return cls(spans[keep].astype(np.int32), cluster[keep], (n_nodes, n_frames))

    def paint(self, values: np.ndarray) -> np.ndarray:
        """Return (N, F) labels with a value for each stay, and -1 outside them."""
        n_nodes, n_frames = self.shape
        ends = self.spans[:, :1].astype(np.int64) * n_frames + self.spans[:, 1:]
        runs = np.full(2 * len(values) + 1, -1, dtype=np.int32)
        runs[1::2] = values
        lengths = np.diff(ends.ravel(), prepend=0, append=n_nodes * n_frames)
        return np.repeat(runs, lengths).reshape(self.shape)

    def moved(self) -> np.ndarray:
        """Tell which stays begin with a move."""
        return np.diff(self.spans[:, 0], prepend=-1) == 0


def relink(stays: Stays, share: float = 0.0) -> np.ndarray:
    """Return labels in which each cluster goes on as the one most of its members join.

    Each frame keeps its partition. A cluster ends where no link is left to it that
    holds over a ``share`` of the members at the link's smaller end.
    """
    n_frames, n_clusters = stays.shape[1], int(stays.cluster.max()) + 1
    size = n_clusters * n_frames
    start, stop = stays.cluster.astype(np.int64) * n_frames + stays.spans[:, 1:].T
    ended = np.bincount(stop, minlength=size + 1)
    begun = np.bincount(start, minlength=size + 1)
    members = (begun - ended).cumsum()
    # Links join a cluster in one frame to a cluster in the next.
    kept = np.flatnonzero(members > begun)
    moved = np.flatnonzero(stays.moved())
    flows, counts = np.unique(
        (stop[moved - 1] - 1) * size + start[moved], return_counts=True
    )
    source, target = np.hstack([[kept - 1, kept], np.divmod(flows, size)])
    counts = np.append((members - begun)[kept], counts)
    order = np.argsort(-counts, kind="stable")
    order = order[
        (counts > share * np.minimum(members[source], members[target]))[order]
    ]

    chosen = [order[:0]]
    while len(order):
        a, b = (np.unique(e[order], return_index=True)[1] for e in (source, target))
        chosen.append(order[np.intersect1d(a, b)])
        taken = np.isin(source[order], source[chosen[-1]])
        order = order[~(taken | np.isin(target[order], target[chosen[-1]]))]
    links = np.concatenate(chosen)
    graph = sparse.coo_array(
        (counts[links], (source[links], target[links])), (size, size)
    )
    chains = connected_components(graph, directed=False)[1]
    used = members[:size] > 0
    names = np.full(size + n_frames, -1, dtype=np.int32)
    names[:size][used] = np.unique(chains[used], return_inverse=True)[1]
    return names.reshape(-1, n_frames)[stays.paint(stays.cluster), np.arange(n_frames)]
