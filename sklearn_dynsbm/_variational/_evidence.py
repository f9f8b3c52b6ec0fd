"""What the mixture's likelihood needs of a network: sums over time, by node or dyad."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._network import DynamicNetwork, stack_of
from .._numerics._sums import ENDED, KEPT, sum_over_time
from ._terms import Terms


class Evidence(NamedTuple):
    """The sufficient statistics of a network under a set of terms.

    Attributes
    ----------
    terms : Terms
    n_draws : int
        How often each pair of nodes is drawn: once per modelled snapshot, or twice
        if the network is directed.
    transitions : ndarray of shape (N, 2, 2)
        The draws of each node's dyads, by edge before and edge now. Without a lag,
        no draw has an edge before it.
    statistics : ndarray of shape (N, n_terms)
        Each term's statistic, summed over the node's dyads.
    starts, partners, counts : ndarray
        Symmetric CSR matrix of the draws of each pair that followed an edge. It is
        empty unless the terms need it.
    """

    terms: Terms
    n_draws: int
    transitions: np.ndarray
    statistics: np.ndarray
    starts: np.ndarray
    partners: np.ndarray
    counts: np.ndarray


def gather_evidence(net: DynamicNetwork, terms: Terms) -> Evidence:
    """Reduce a network to its sufficient statistics, in time linear in its edges."""
    n_snapshots, n_nodes = net.shape[:2]
    n_draws = (n_snapshots - terms.has_lag) * (2 if net.directed else 1)
    transitions = np.zeros((n_nodes, 2, 2))
    if terms.has_lag:
        lasted = sum_over_time(net, KEPT, dtype=np.int32)
        kept = lasted.sum(axis=1) + (lasted.sum(axis=0) if net.directed else 0)
        del lasted
        transitions[:, 1, 1] = kept
        transitions[:, 1, 0] = _degrees(net, 0, n_snapshots - 1) - kept
        transitions[:, 0, 1] = _degrees(net, 1, n_snapshots) - kept
    else:
        transitions[:, 0, 1] = _degrees(net, 0, n_snapshots)
    transitions[:, 0, 0] = n_draws * (n_nodes - 1) - transitions.sum(axis=(1, 2))

    exposure = sparse.csr_array((n_nodes, n_nodes), dtype=np.int32)
    if terms.needs_exposure:
        exposure = sum_over_time(net, ENDED + KEPT, dtype=np.int32)
        if net.directed:
            exposure = (exposure + exposure.T).tocsr()
    starts = exposure.indptr.astype(np.int64)
    partners, counts = exposure.indices.astype(np.int32, copy=False), exposure.data
    statistics = transitions.reshape(n_nodes, 4) @ terms.design.reshape(4, -1)
    return Evidence(terms, n_draws, transitions, statistics, starts, partners, counts)


def _degrees(net: DynamicNetwork, start: int, stop: int) -> np.ndarray:
    """Return each node's edges, in and out, in snapshots start to stop - 1."""
    n_nodes = net.shape[1]
    indptr = stack_of(net).indptr[start * n_nodes : stop * n_nodes + 1]
    degrees = np.diff(indptr).reshape(-1, n_nodes).sum(axis=0)
    if net.directed:
        degrees += np.bincount(
            stack_of(net).indices[indptr[0] : indptr[-1]], minlength=n_nodes
        )
    return degrees
