"""The features of a network that a check of fit compares, at a cost near its edges."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

# Snapshots are multiplied about this many edges at a time, which bounds the memory.
_BATCH = 200_000


class Edges(NamedTuple):
    """Each edge's snapshot and ends, in the order of time, and who was present."""

    t: np.ndarray
    i: np.ndarray
    j: np.ndarray
    present: np.ndarray

    def undirected(self) -> "Edges":
        """Return each linked pair once in a snapshot, its lower end first."""
        n_nodes = self.present.shape[1]
        low, high = np.minimum(self.i, self.j), np.maximum(self.i, self.j)
        rest, j = np.divmod(
            _distinct((self.t * n_nodes + low) * n_nodes + high), n_nodes
        )
        return Edges(*np.divmod(rest, n_nodes), j, self.present)

    def cells(self) -> np.ndarray:
        """Return the (2, n) numbers t·N + i of the edges' ends."""
        return self.t * self.present.shape[1] + np.array([self.i, self.j])


def _distinct(keys: np.ndarray) -> np.ndarray:
    # Keys are nearly in order already, so that this beats the hashing of np.unique.
    keys = np.sort(keys)
    return keys[np.diff(keys, prepend=-1) > 0]


def edges_by_snapshot(edges: Edges) -> np.ndarray:
    """Return the number of edges in each snapshot."""
    return np.bincount(edges.t, minlength=len(edges.present))


def degrees(edges: Edges) -> np.ndarray:
    """Return the edges, in and out, of each present node in each snapshot."""
    counts = np.bincount(edges.cells().ravel(), minlength=edges.present.size)
    return counts[edges.present.ravel()]


def triangles_by_snapshot(edges: Edges) -> np.ndarray:
    """Return the number of triangles in each snapshot, whatever the direction."""
    edges = edges.undirected()
    a, b = ends = edges.cells()
    degree = np.bincount(ends.ravel())
    # With each edge pointing to its busier end, a hub starts no paths.
    ends = np.where(degree[a] <= degree[b], ends, ends[::-1])
    counts = np.zeros(len(edges.present))
    cuts = np.unique(edges.t.searchsorted(edges.t[::_BATCH]))[1:]
    for part in np.split(ends, cuts, axis=1) if len(a) else ():
        first = part.min()
        shape = (part.max() - first + 1,) * 2
        links = sparse.csr_array((np.ones(part.shape[1]), part - first), shape)
        closed = ((links @ links) * links).tocoo()
        t = (first + closed.row) // edges.present.shape[1]
        counts += np.bincount(t, closed.data, len(counts))
    return counts


def durations(edges: Edges) -> np.ndarray:
    """Return the length of each run of snapshots in which a dyad has an edge."""
    n_snapshots, n_nodes = edges.present.shape
    keys = np.sort((edges.i * n_nodes + edges.j) * (n_snapshots + 1) + edges.t)
    starts = np.flatnonzero(np.diff(keys, prepend=-2) > 1)
    return np.diff(starts, append=len(keys))


def partners(edges: Edges) -> np.ndarray:
    """Return how many different nodes each node ever has an edge with."""
    ever = np.atleast_2d(edges.present.any(axis=0))
    return degrees(Edges(0 * edges.t, edges.i, edges.j, ever).undirected())


class Statistic(NamedTuple):
    """Some values of a network, and the one figure of them that is tested."""

    values: Callable[[Edges], np.ndarray]
    summary: Callable[[np.ndarray], float]
    by_snapshot: bool = False


STATISTICS = {
    "edges": Statistic(edges_by_snapshot, np.mean, by_snapshot=True),
    "degree_spread": Statistic(degrees, np.std),
    "triangles": Statistic(triangles_by_snapshot, np.mean, by_snapshot=True),
    "tie_duration": Statistic(durations, np.mean),
    "distinct_partners": Statistic(partners, np.mean),
}
