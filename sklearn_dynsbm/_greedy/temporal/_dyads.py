"""Which dyads each snapshot has, and their exposures, without a list of them."""

from typing import NamedTuple

import numpy as np

from ..._network import DynamicNetwork
from .._emissions import Activity


class Dyads(NamedTuple):
    """Two weights for each node, s and r, and who is present when.

    The exposure of the dyad from i to j is s[i]·r[j] while both are present, and an
    undirected dyad adds up its two orders. So an undirected network has r = s / 2, and
    a bipartite one has s = 0 on one side and r = 0 on the other.
    """

    directed: bool
    # Snapshots in which the same nodes are present share a pattern: (T,) and (N, P).
    patterns: np.ndarray
    present: np.ndarray
    # (N, 2), and (N,) that are all 0 unless the network is bipartite.
    weights: np.ndarray
    sides: np.ndarray

    @classmethod
    def of(cls, net: DynamicNetwork, activity: Activity | None) -> "Dyads":
        """Return the dyads of a network."""
        n_snapshots, n_nodes, _ = net.shape
        patterns = np.zeros(n_snapshots, dtype=np.intp)
        present = np.ones((n_nodes, 1), dtype=bool)
        if net.active is not None:
            packed = np.packbits(net.active, axis=1)
            _, first, patterns = np.unique(packed, True, True, axis=0)
            present = np.ascontiguousarray(net.active[first].T)
        weights = np.ones((n_nodes, 2))
        if activity is not None:
            weights = np.column_stack([activity.sends, activity.receives])
        sides = np.zeros(n_nodes, dtype=np.int8) if net.sides is None else net.sides
        if net.bipartite:
            weights *= np.eye(2)[sides]
        elif not net.directed:
            weights[:, 1] /= 2
        patterns = patterns.ravel().astype(np.int32)
        return cls(net.directed, patterns, present, weights, sides)

    def masses(self, members: np.ndarray) -> np.ndarray:
        """Return (P, 3, K) sums of s, r and s·r, given (N, K) memberships."""
        terms = np.column_stack([self.weights, self.weights.prod(axis=1)])
        weighted = (terms[:, :, None] * members[:, None]).reshape(len(terms), -1)
        return (self.present.T @ weighted).reshape(-1, 3, members.shape[1])

    def exposures(self, labels: np.ndarray, n_clusters: int) -> np.ndarray:
        """Return those of the (P, K, K) blocks; if undirected, in the upper triangle.

        Nodes labelled -1 are left out.
        """
        masses = self.masses(labels[:, None] == np.arange(n_clusters))
        sends, receives, both = masses.transpose(1, 0, 2)
        ordered = sends[:, :, None] * receives[:, None]
        if not self.directed:
            ordered = np.triu(ordered) + np.tril(ordered, -1).swapaxes(1, 2)
        inner = sends * receives - both
        # Of a cluster with one member, rounding alone is left.
        inner[inner < 1e-12 * both] = 0
        ordered[:, *np.diag_indices(n_clusters)] = inner
        return ordered
