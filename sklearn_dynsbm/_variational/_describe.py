"""The statistics of the paper's Tables 9 and 11, for the summary of the clusters."""

import numpy as np
from scipy import sparse
from scipy.special import expit

from .._network import DynamicNetwork
from ._em import Mixture

# Above this share of pairs with an edge, dense products are the faster.
_DENSE = 0.05


def tie_durations(fitted: Mixture) -> np.ndarray:
    """Return the mean life of a tie within each cluster, over the covariates it has."""
    within = 2 * fitted.coef @ fitted.evidence.terms.change[1]
    offsets = fitted.evidence.kinds.features @ fitted.beta
    # A cluster with no tie among its own members weighs all kinds of dyads alike.
    ties = fitted.trials[:, 1].diagonal(axis1=1, axis2=2) + 1e-12
    return 1 / np.average(expit(-offsets[:, None] - within), axis=0, weights=ties)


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
