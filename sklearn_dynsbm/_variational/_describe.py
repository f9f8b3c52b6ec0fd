"""Plain statistics of the nodes of a network, for the summary of its clusters."""

import numpy as np
from scipy import sparse

from .._network import DynamicNetwork

# Above this share of pairs with an edge, dense products are the faster.
_DENSE = 0.05


def degrees_and_triangles(net: DynamicNetwork) -> np.ndarray:
    """Return (2, N) sums over time of each node's partners and triangles.

    Direction and values are ignored.
    """
    totals = np.zeros((2, net.shape[1]))
    for snapshot in net:
        if snapshot.nnz:
            tied = (snapshot + snapshot.T if net.directed else snapshot) != 0
            degrees = np.diff(tied.indptr)
            totals += degrees, _triangles(tied, degrees)
    return totals


def _triangles(tied: sparse.csr_array, degrees: np.ndarray) -> np.ndarray:
    if tied.nnz > _DENSE * len(degrees) ** 2:
        dense = tied.toarray().astype(np.float32)
        return (dense @ dense * dense).sum(axis=1, dtype=np.float64) / 2
    # With edges pointed at the busier node, a hub adds no paths of two steps.
    rank = np.argsort(np.argsort(degrees))
    i, j = tied.nonzero()
    up = rank[i] < rank[j]
    arcs = sparse.csr_array((np.ones(up.sum()), (i[up], j[up])), tied.shape)
    by_ends, by_upper_two = (arcs @ arcs) * arcs, (arcs.T @ arcs) * arcs
    return by_ends.sum(axis=1) + by_ends.sum(axis=0) + by_upper_two.sum(axis=1)
