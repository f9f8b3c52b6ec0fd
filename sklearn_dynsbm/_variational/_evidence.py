"""What the mixture's likelihood needs of a network: sums over time, by node or dyad."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._network import DynamicNetwork, from_stacked, stack_of
from .._numerics._sums import EDGE, KEPT, sum_over_time
from ._covariates import DyadKinds
from ._pairs import Pairs, Pools, Runs
from ._terms import Terms


class Evidence(NamedTuple):
    """The sufficient statistics of a network under a set of terms.

    A pair is drawn once in each snapshot that models both of its nodes, or twice if
    the network is directed.

    Attributes
    ----------
    terms : Terms
    kinds : DyadKinds
    modelled : ndarray of shape (n_modelled, N)
        The nodes that are modelled in each of the last snapshots.
    pairs : Pairs
    transitions : ndarray of shape (N, 2, 2)
        The draws of each node's dyads, by edge before and edge now. Without a lag,
        no draw has an edge before it.
    statistics : ndarray of shape (N, n_terms)
        Each term's statistic, summed over the node's dyads.
    covariate_totals : ndarray of shape (n_covariates,)
        Each covariate, summed over the edges.
    exposure : Runs
        The draws of each pair that followed an edge, in both directions. It is empty
        unless the normalising constant depends on the edge before.
    """

    terms: Terms
    kinds: DyadKinds
    modelled: np.ndarray
    pairs: Pairs
    transitions: np.ndarray
    statistics: np.ndarray
    covariate_totals: np.ndarray
    exposure: Runs

    @property
    def n_dyads(self) -> int:
        """The number of draws of all pairs."""
        return int(self.transitions.sum()) // 2


def lasting_nodes(net: DynamicNetwork) -> np.ndarray:
    """Return the (T - 1, N) mask of who is present in a snapshot and the one before."""
    present = stack_of(net).present()
    return present[1:] & present[:-1]


def gather_evidence(
    net: DynamicNetwork, terms: Terms, kinds: DyadKinds, conditional: bool = False
) -> Evidence:
    """Reduce a network to its sufficient statistics, in time linear in its edges.

    Terms with a lag model the dyads that were also observed in the snapshot before.
    With ``conditional``, terms without a lag keep to the same dyads.
    """
    n_nodes, n_covariates = net.shape[1], kinds.features.shape[1]
    first = int(terms.has_lag or conditional)
    modelled = lasting_nodes(net) if first else stack_of(net).present()
    now = _Edges.among(net, first, modelled)

    transitions = np.zeros((n_nodes, 2, 2))
    transitions[:, 0, 1] = now.degrees()
    exposure = sparse.csr_array((n_nodes, n_nodes), dtype=np.int32)
    if terms.has_lag and len(modelled):
        before = _Edges.among(net, 0, modelled)
        lasted = sum_over_time(net, KEPT, dtype=np.int32)
        kept = lasted.sum(axis=1) + (lasted.sum(axis=0) if net.directed else 0)
        del lasted
        transitions[:, 1, 1] = kept
        transitions[:, 1, 0] = before.degrees() - kept
        transitions[:, 0, 1] -= kept
        if terms.needs_exposure or n_covariates:
            exposure = before.summed()
    pairs = Pairs.of(Pools.of(kinds), kinds.cells, modelled, net.directed)
    others = np.bincount(pairs.types) @ (pairs.draws > 0) - 1
    draws = (pairs.draws @ others)[pairs.types]
    transitions[:, 0, 0] = draws - transitions.sum(axis=(1, 2))
    statistics = transitions.reshape(n_nodes, 4) @ terms.design.reshape(4, -1)

    totals, runs = np.zeros(n_covariates), Runs.of_one_kind(exposure)
    if n_covariates and len(modelled):
        edges, entries = now.summed().tocoo(), exposure.tocoo()
        by_kind = np.bincount(
            kinds.of_nodes(*edges.coords), edges.data, len(kinds.features)
        )
        totals = by_kind @ kinds.features / 2
        i, j = entries.coords
        runs = Runs.of_entries(n_nodes, i, kinds.of_nodes(i, j), j, entries.data)
    return Evidence(
        terms, kinds, modelled, pairs, transitions, statistics, totals, runs
    )


class _Edges(NamedTuple):
    """The edges in a span of a network's snapshots."""

    net: DynamicNetwork
    span: slice

    @classmethod
    def among(cls, net: DynamicNetwork, start: int, mask: np.ndarray) -> "_Edges":
        """Return the edges between marked nodes; the mask begins at ``start``."""
        span = slice(start, start + len(mask))
        if np.array_equal(mask, stack_of(net).present()[span]):
            return cls(net, span)
        part = net[span]
        entries = stack_of(part).matrix().tocoo()
        rows, j = entries.coords
        t, i = np.divmod(rows, net.shape[1])
        keep = mask[t, i] & mask[t, j]
        kept = sparse.csr_array(
            (entries.data[keep], (rows[keep], j[keep])), entries.shape
        )
        masked = from_stacked(kept, part.times, net.nodes, net.directed)
        return cls(masked, slice(0, len(mask)))

    def degrees(self) -> np.ndarray:
        """Return each node's edges, in and out."""
        stack, n_nodes = stack_of(self.net), self.net.shape[1]
        indptr = stack.indptr[self.span.start * n_nodes : self.span.stop * n_nodes + 1]
        degrees = np.diff(indptr).reshape(-1, n_nodes).sum(axis=0)
        if stack.directed:
            targets = stack.indices[indptr[0] : indptr[-1]]
            degrees += np.bincount(targets, minlength=n_nodes)
        return degrees

    def summed(self) -> sparse.csr_array:
        """Return the symmetric (N, N) numbers of edges of each pair."""
        total = sum_over_time(self.net, EDGE, span=self.span, dtype=np.int32)
        return (total + total.T).tocsr() if self.net.directed else total
