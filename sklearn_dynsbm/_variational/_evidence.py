"""What the mixture's likelihood needs of a network: sums over time, by node or dyad."""

from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from .._network import DynamicNetwork, from_stacked, stack_of
from .._numerics._sums import EDGE, KEPT, sum_over_time
from ._covariates import DyadKinds
from ._edge_covariates import count_draws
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
        The draws of each pair, in both directions, that ``pairs`` takes for what they
        are not: those that followed an edge, if the normalising constant depends on
        that, and those with edge covariates. Its kinds are 2·kind + edge before.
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


def modelled_nodes(net: DynamicNetwork, terms: Terms) -> np.ndarray:
    """Return the (T, N) mask of the nodes whose dyads a fit explains."""
    if not terms.has_lag:
        return stack_of(net).present()
    return np.vstack([np.zeros(net.shape[1], dtype=bool), lasting_nodes(net)])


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
        if (terms.needs_exposure or n_covariates) and not kinds.has_listed:
            exposure = before.summed()
    pairs = Pairs.of(Pools.of(kinds), kinds.cells, modelled, net.directed)
    others = np.bincount(pairs.types) @ (pairs.draws > 0) - 1
    draws = (pairs.draws @ others)[pairs.types]
    transitions[:, 0, 0] = draws - transitions.sum(axis=(1, 2))
    statistics = transitions.reshape(n_nodes, 4) @ terms.design.reshape(4, -1)

    totals, runs = np.zeros(n_covariates), Runs.of_one_kind(exposure, 1)
    if kinds.has_listed:
        totals, runs = _gather_listed(net, terms.has_lag, kinds, modelled)
    elif n_covariates and len(modelled):
        edges, entries = now.summed().tocoo(), exposure.tocoo()
        by_kind = np.bincount(
            kinds.of_nodes(*edges.coords), edges.data, len(kinds.features)
        )
        totals = by_kind @ kinds.features / 2
        i, j = entries.coords
        runs = Runs.of_entries(
            n_nodes, i, 2 * kinds.of_nodes(i, j) + 1, j, entries.data
        )
    return Evidence(
        terms, kinds, modelled, pairs, transitions, statistics, totals, runs
    )


def _gather_listed(
    net: DynamicNetwork, has_lag: bool, kinds: DyadKinds, modelled: np.ndarray
) -> tuple[np.ndarray, Runs]:
    """Return the covariates' totals and the exposure, given edge covariates."""
    lasting, first = kinds.lasting, len(net) - len(modelled)
    parts = [(lasting.keys, 2 * lasting.kinds, count_draws(lasting.keys, modelled))]

    def move(keys: np.ndarray, old: np.ndarray, new: np.ndarray) -> None:
        # The kernel itself takes each draw from its base kind.
        listed, ones = old != kinds.bases[old], np.ones(len(keys), dtype=np.int32)
        parts.append((keys[listed], 2 * old[listed], -ones[listed]))
        parts.append((keys, new, ones))

    def drawn(keys: np.ndarray, t: int) -> np.ndarray:
        return keys[count_draws(keys, modelled[t - first, None]) > 0]

    totals = np.zeros(kinds.features.shape[1])
    for t, (before, after) in islice(enumerate(stack_of(net).steps()), first, None):
        passing = kinds.passing_in(t)
        keys = drawn(passing.keys, t)
        move(keys, kinds.of_keys(keys, lasting), 2 * kinds.of_keys(keys, passing))
        if has_lag:
            keys = drawn(before, t)
            exposed = kinds.of_keys(keys, lasting, passing)
            move(keys, exposed, 2 * exposed + 1)
        edges = kinds.of_keys(drawn(after, t), lasting, passing)
        totals += kinds.features[edges].sum(axis=0)
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    parts.clear()
    return totals, _added_up(net.shape[1], *columns)


def _added_up(
    n_nodes: int, keys: np.ndarray, kinds: np.ndarray, counts: np.ndarray
) -> Runs:
    """Return one entry, from each end, for each dyad and kind whose counts are left."""
    dyads, keys = pd.factorize(keys)
    shape = len(keys), kinds.max(initial=0) + 1
    sums = sparse.csr_array((counts, (dyads, kinds)), shape)
    sums.eliminate_zeros()
    ends = np.array(np.divmod(keys, n_nodes), dtype=np.int32)
    ends = ends.repeat(np.diff(sums.indptr), axis=1)
    kinds, counts = np.tile(sums.indices, 2), np.tile(sums.data, 2)
    return Runs.of_entries(n_nodes, ends.ravel(), kinds, ends[::-1].ravel(), counts)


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
