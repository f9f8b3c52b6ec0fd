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
    layer's snapshots the edge was formed, kept and dissolved. Without a lag, and in the
    first snapshot, every edge counts as formed.

    A *roster* stands for the ``repeats`` snapshots of a layer in which the same nodes
    are present, those that ``attends`` (nodes, rosters) marks. Where there are several
    layers, each has one roster.
    """

    indptr: np.ndarray
    dyads: np.ndarray
    attends: np.ndarray
    repeats: np.ndarray
    n_layers: int
    has_lag: bool

    @property
    def n_nodes(self) -> int:
        return len(self.attends)

    def attendance(self) -> np.ndarray:
        """Return the number of snapshots in which each unit is present."""
        if self.n_layers > 1:
            return self.attends.T.ravel().astype(np.float64)
        return self.attends @ self.repeats

    def units(self) -> np.ndarray:
        """Return the unit of each record."""
        return np.repeat(np.arange(len(self.indptr) - 1), np.diff(self.indptr))

    def degrees(self) -> np.ndarray:
        """Return each unit's mean degree over the snapshots in which it is present."""
        totals = np.append(0, (self.dyads[:, 1] + self.dyads[:, 2]).cumsum())
        return np.diff(totals[self.indptr]) / np.maximum(self.attendance(), 1)


class Priors(NamedTuple):
    """The (shape, rate) of each concentration, and the variance of each effect.

    A ``popularity_variance`` of zero leaves popularity out of the model.
    """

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
    are drawn together, and whether each label is also drawn on its own. The warm-up
    starts with the likelihood raised to ``first_power``.
    """

    n_community_moves: int
    n_level_moves: int
    joint_share: float
    single_site: bool = True
    first_power: float = 1.0


def cluster_sizes(labels: np.ndarray) -> np.ndarray:
    """Return the size of each cluster, leaving out the label -1."""
    return np.bincount(labels[labels >= 0])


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
    stack = stack_of(net)
    if dynamics == "popularity" or len(net) == 1:
        dyads = np.zeros((len(stack.indices), 4), dtype=np.int32)
        dyads[:, 0], dyads[:, 1] = stack.indices, 1
        attends = np.ascontiguousarray(stack.present().T, dtype=np.uint8)
        return Dyads(stack.indptr, dyads, attends, np.ones(len(net)), len(net), False)

    has_lag = dynamics == "persistence"
    never = np.zeros(4)
    weights = [FORMED, KEPT, ENDED] if has_lag else [EDGE, never, never]
    indptr, _, dyads = join([_records(part) for part in sums_by_nodes(net, weights)])
    packed = np.packbits(stack.present(), axis=1)
    _, first, repeats = np.unique(
        [row.tobytes() for row in packed], return_index=True, return_counts=True
    )
    attends = np.ascontiguousarray(stack.present()[first].T, dtype=np.uint8)
    data = Dyads(indptr, dyads, attends, repeats.astype(np.float64), 1, has_lag)
    if has_lag and len(repeats) > 1:
        _discount_departures(data, net)
    return data


def _discount_departures(data: Dyads, net: DynamicNetwork) -> None:
    """Take back the dissolution of each edge that ends because a node leaves."""
    t, i, j, _ = stack_of(net).edges()
    stays = np.vstack([stack_of(net).present()[1:], np.ones(data.n_nodes, dtype=bool)])
    ends = np.array([i, j], dtype=np.int64)[:, ~(stays[t, i] & stays[t, j])]
    keys = data.units() * data.n_nodes + data.dyads[:, 0]
    records = np.searchsorted(keys, (ends * data.n_nodes + ends[::-1]).ravel())
    data.dyads[:, 3] -= np.bincount(records, minlength=len(keys))


def _records(sums: Sums) -> Sums:
    """Return the sums as records, each node's in the order of its neighbours."""
    nodes = np.repeat(np.arange(len(sums.indptr) - 1), np.diff(sums.indptr))
    order = np.argsort(nodes << 32 | sums.partners)
    records = np.empty((len(order), 4), dtype=np.int32)
    records[:, 0], records[:, 1:] = sums.partners, sums.values
    return sums._replace(values=records.take(order, axis=0))
