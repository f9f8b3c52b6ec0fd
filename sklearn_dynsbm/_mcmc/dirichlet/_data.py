"""What the kernels are given: the dyads that ever hold an edge, priors and a state."""

from typing import Any, NamedTuple

import numpy as np

from ..._network import DynamicNetwork, stack_of
from ..._numerics._sums import EDGE, ENDED, FORMED, KEPT, Sums, join, sums_by_nodes
from ..._utils._validation import check_pair, check_positive

DYNAMICS = ("persistence", "popularity", None)
# Priors beyond this, or its inverse, would overflow or stall the slice steps.
_PRIOR_RANGE = 1e12


class Dyads(NamedTuple):
    """A network as layers of snapshots that share their popularities.

    ``dyads[indptr[u] : indptr[u + 1]]`` are the records of unit ``u``, which is
    ``layer * n_nodes + node``. A record is the neighbour, then in how many of the
    layer's ``n_replicates`` snapshots the edge was formed, kept and dissolved. Without
    a lag, and in the first snapshot, every edge counts as formed.
    """

    indptr: np.ndarray
    dyads: np.ndarray
    n_nodes: int
    n_layers: int
    n_replicates: int
    has_lag: bool

    def units(self) -> np.ndarray:
        """Return the unit of each record."""
        return np.repeat(np.arange(len(self.indptr) - 1), np.diff(self.indptr))

    def degrees(self) -> np.ndarray:
        """Return each unit's edges, added up over its snapshots."""
        if self.n_replicates == 1:
            return np.diff(self.indptr)
        totals = np.append(0, (self.dyads[:, 1] + self.dyads[:, 2]).cumsum())
        return np.diff(totals[self.indptr])


class Priors(NamedTuple):
    """The (shape, rate) of each concentration, and the variance of each effect."""

    community_concentration: tuple[float, float]
    popularity_concentration: tuple[float, float]
    community_variance: float
    popularity_variance: float
    persistence_variance: float


class State(NamedTuple):
    """Labels of nodes and of units, numbered from 0 without gaps, and the effects."""

    communities: np.ndarray
    levels: np.ndarray
    community_effects: np.ndarray
    popularity: np.ndarray
    persistence: float


class Schedule(NamedTuple):
    """What a collapsed sweep does besides drawing the effects.

    The numbers of split-merge proposals, the share of nodes whose community and levels
    are drawn together, and whether each label is also drawn on its own.
    """

    n_community_moves: int
    n_level_moves: int
    joint_share: float
    single_site: bool = True


def as_priors(concentration_prior: Any, **variances: float) -> Priors:
    """Check the estimator's prior parameters, and gather them."""
    pairs = concentration_prior
    is_sequence = isinstance(pairs, tuple | list) or np.ndim(pairs) == 2
    if not (is_sequence and len(pairs) == 2 and np.iterable(pairs[0])):
        pairs = (pairs, pairs)
    for pair in pairs:
        check_pair("concentration_prior, or each of its two parts,", pair)
    for name, value in variances.items():
        check_positive(name, value)
    for name, values in {"concentration_prior": pairs, **variances}.items():
        if np.min(values) < 1 / _PRIOR_RANGE or np.max(values) > _PRIOR_RANGE:
            raise ValueError(
                f"{name} must lie between {1 / _PRIOR_RANGE:g} and {_PRIOR_RANGE:g}; "
                f"got {values!r}."
            )
    return Priors(tuple(pairs[0]), tuple(pairs[1]), **variances)


def as_dyads(net: DynamicNetwork, dynamics: str | None) -> Dyads:
    """Return the records of an undirected network under one of the three models."""
    n_snapshots, n_nodes, _ = net.shape
    if dynamics == "popularity" or n_snapshots == 1:
        dyads = np.zeros((len(stack_of(net).indices), 4), dtype=np.int32)
        dyads[:, 0], dyads[:, 1] = stack_of(net).indices, 1
        return Dyads(stack_of(net).indptr, dyads, n_nodes, n_snapshots, 1, False)

    has_lag = dynamics == "persistence"
    never = np.zeros(4)
    weights = [FORMED, KEPT, ENDED] if has_lag else [EDGE, never, never]
    indptr, _, dyads = join([_records(part) for part in sums_by_nodes(net, weights)])
    return Dyads(indptr, dyads, n_nodes, 1, n_snapshots, has_lag)


def _records(sums: Sums) -> Sums:
    """Return the sums as records, each node's in the order of its neighbours."""
    nodes = np.repeat(np.arange(len(sums.indptr) - 1), np.diff(sums.indptr))
    order = np.argsort(nodes << 32 | sums.partners)
    records = np.empty((len(order), 4), dtype=np.int32)
    records[:, 0], records[:, 1:] = sums.partners, sums.values
    return sums._replace(values=records.take(order, axis=0))
