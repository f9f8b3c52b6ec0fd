"""Edge covariates: values of dyads, which may change in time. Only non-zeros are held.

Dyads are keys, i·N + j, sorted, with i < j if undirected.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._estimator._blocks import contains
from .._network import DynamicNetwork, stack_of
from ._covariates import MAX_KINDS, Covariate, DyadKinds, Listed, distinct_rows
from ._edge_input import as_covariate_network, check_names, check_room
from ._edge_times import match_times

# Values that differ by less than this share differ only by rounding.
_ALIKE = 1e-9
# The grid has ``levels`` cells over this span of arcsinh(z), which holds z from -3.6 to
# 3.6 units: nearly all of a normal variable.
_GRID_SPAN = 4.0
# Several real covariates multiply the kinds, so their grids are then made coarser, down
# to a sixteenth of the levels or to 12. Those lose under 1% of a normal's variance.
_MOST_COARSENING, _FEWEST_LEVELS = 16, 12


class EdgeCovariate(NamedTuple):
    """A covariate with its usual value, and the usual distance from that as its unit.

    As with a node's numbers, the values are divided by the unit.
    """

    title: str
    values: DynamicNetwork
    centre: float = 0.0
    unit: float = 1.0

    @property
    def changes(self) -> bool:
        """Whether it is matched by time."""
        return len(self.values) > 1


class Values(NamedTuple):
    """Some dyads, with a row of ``table`` for each."""

    keys: np.ndarray
    table: np.ndarray

    def at(self, keys: np.ndarray) -> np.ndarray:
        """Return the rows of any dyads: zero for those that are not here."""
        table, found = np.zeros((len(keys), *self.table.shape[1:])), self.has(keys)
        table[found] = self.table[self.keys.searchsorted(keys[found])]
        return table

    def has(self, keys: np.ndarray) -> np.ndarray:
        """Tell which dyads are here."""
        return contains(self.keys, keys)


class Matched:
    """A covariate on the nodes of a network, at some times.

    ``needed`` is the (n_times, N) mask of the nodes whose dyads must have a value. For
    ``hold``, see ``match_times``.
    """

    def __init__(
        self,
        covariate: EdgeCovariate,
        net: DynamicNetwork,
        times: pd.Index,
        needed: np.ndarray,
        hold: bool = False,
    ) -> None:
        name, values = covariate.title, covariate.values
        self.covariate, self.n_nodes = covariate, net.shape[1]
        self.directed = net.directed
        rows = values.nodes.get_indexer(net.nodes)
        if len(lacking := net.nodes[rows < 0]):
            raise ValueError(
                f"The edge covariate {name!r} lacks {len(lacking):,} of the nodes of "
                f"X, such as {lacking[:1].tolist()[0]!r}; its own ids are like "
                f"{values.nodes[:1].tolist()[0]!r}. Give a DataFrame with all the ids, "
                "or a network built with nodes=, which keeps those without values."
            )
        self.nodes = np.full(values.shape[1], -1, dtype=np.int64)
        self.nodes[rows] = np.arange(self.n_nodes)
        needed = needed & (needed.sum(axis=1, keepdims=True) > 1)
        self.snapshots = match_times(
            name, values.times, times, needed.any(axis=1), hold
        )
        if values.active is not None:
            unknown = np.argwhere(needed & ~values.active[:, rows][self.snapshots])
            if len(unknown):
                t, i = unknown[0]
                raise ValueError(
                    f"The edge covariate {name!r} marks node "
                    f"{net.nodes[[i]].tolist()[0]!r} absent at time {times[t]}, when X "
                    "needs its values. To read them as zero, use with_active(None)."
                )
        self._last: tuple[int, Values] | None = None

    def at(self, t: int) -> Values:
        """Return the values other than zero at the t-th time, divided by the unit."""
        snapshot = self.snapshots[t]
        if self._last is None or self._last[0] != snapshot:
            entries = self.covariate.values[snapshot].tocoo()
            i, j = self.nodes[entries.row], self.nodes[entries.col]
            keep = (i >= 0) & (j >= 0 if self.directed else j > i)
            keys = i[keep] * self.n_nodes + j[keep]
            order = np.argsort(keys, kind="stable")
            scaled = entries.data[keep][order] / self.covariate.unit
            self._last = snapshot, Values(keys[order], scaled)
        return self._last[1]

    def count_values(self) -> float:
        """Return about how many values there are, over the times if they change."""
        values = self.covariate.values
        used = self.snapshots if self.covariate.changes else 0
        share = (self.n_nodes / values.shape[1]) ** 2 / (2 - self.directed)
        return float(np.sum(stack_of(values).sizes()[used]) * share)


def joined(columns: Sequence[Values], among: Sequence[Values] | None = None) -> Values:
    """Return the covariates side by side, for the dyads that any of ``among`` has."""
    lists = [each.keys for each in (columns if among is None else among)]
    keys = np.concatenate([np.empty(0, dtype=np.int64), *lists])
    if len(lists) > 1:
        keys.sort(kind="stable")
        keys = keys[np.diff(keys, prepend=-1) > 0]
    return Values(keys, np.column_stack([each.at(keys) for each in columns]))


def count_draws(keys: np.ndarray, modelled: np.ndarray) -> np.ndarray:
    """Return in how many rows of a (T, N) mask both nodes of each dyad are marked."""
    full = modelled.all(axis=1)
    draws = np.full(len(keys), np.count_nonzero(full), dtype=np.int32)
    if not full.all():
        i, j = np.divmod(keys, modelled.shape[1])
        for marked in modelled[~full]:
            draws += marked[i] & marked[j]
    return draws


def define_edge_covariates(
    given: dict[str, Any],
    of_nodes: Sequence[Covariate],
    net: DynamicNetwork,
    modelled: np.ndarray,
) -> tuple[EdgeCovariate, ...]:
    """Read the covariates, and find their units among the dyads that are modelled."""
    check_names(list(given), of_nodes)
    covariates = []
    for name, value in given.items():
        covariate = EdgeCovariate(name, as_covariate_network(name, value, net))
        matched = Matched(covariate, net, net.times, modelled)
        check_room(matched.count_values(), f"The edge covariate {name!r}")
        centre, unit = _centre_and_unit(matched, modelled)
        _check_not_the_outcome(matched, net, modelled)
        covariates.append(covariate._replace(centre=centre, unit=unit))
    return tuple(covariates)


def _centre_and_unit(matched: Matched, modelled: np.ndarray) -> tuple[float, float]:
    """Return medians, which an outlier cannot move: 0 and 1 for a sparse indicator."""
    masks = modelled[:, None] if matched.covariate.changes else modelled[None]
    parts, n_draws = [], 0
    for t, mask in enumerate(masks):
        keys, column = matched.at(t)
        draws = count_draws(keys, mask)
        parts.append(column[draws > 0])
        n_draws += int(draws.sum())
    values, sizes = np.concatenate(parts), modelled.sum(axis=1)
    n_zeros = sizes @ (sizes - 1) // (2 - matched.directed) - n_draws
    centre = float(np.median(values)) if n_draws > n_zeros else 0.0
    gaps = abs(np.append(values, [0.0] if n_zeros else []) - centre)
    if not len(gaps := gaps[gaps > _ALIKE * abs(centre)]):
        raise ValueError(
            f"The edge covariate {matched.covariate.title!r} is {centre:g} for all the "
            "dyads that are modelled in X, so it tells none apart. Leave it out."
        )
    return centre, float(np.median(gaps))


def _check_not_the_outcome(
    matched: Matched, net: DynamicNetwork, modelled: np.ndarray
) -> None:
    snapshots = np.flatnonzero(modelled.sum(axis=1) > 1).tolist()
    if all(
        np.array_equal(matched.at(t).keys, stack_of(net).keys(t)) for t in snapshots
    ):
        raise ValueError(
            f"The edge covariate {matched.covariate.title!r} has values exactly where "
            "X has edges, so it gives away what it should explain. Use values that "
            "were known before each snapshot."
        )


def with_edge_covariates(
    kinds: DyadKinds, matched: Sequence[Matched], levels: int
) -> DyadKinds:
    """Add kinds for the dyads that have values, rounded to about ``levels`` each."""
    check_room(sum(each.count_values() for each in matched), "edge_covariates")
    layers = _layers(matched)
    keys, table = map(np.concatenate, zip(*layers, strict=True))
    centres = np.array([m.covariate.centre / m.covariate.unit for m in matched])
    bases = kinds.of_keys(keys)
    most_kinds = min(MAX_KINDS, levels**2)
    fewest = max(_FEWEST_LEVELS, levels // _MOST_COARSENING)
    while True:
        cells = [_cells(column, levels) for column in (table - centres).T]
        distinct, numbers = distinct_rows(np.column_stack([bases, *cells]))
        if len(distinct) <= most_kinds or levels <= fewest:
            break
        levels = max(fewest, levels // 2)
    # Each kind has the mean of its dyads, so the errors of rounding cancel.
    sums = np.column_stack([np.bincount(numbers, column) for column in table.T])
    n_bases = len(kinds.features)
    own = np.vstack(
        [np.zeros((n_bases, len(matched))), sums / np.bincount(numbers)[:, None]]
    )
    bases = np.append(kinds.bases, distinct[:, 0]).astype(np.int32)
    ends = np.cumsum([len(layer.keys) for layer in layers])
    lasting, *passing = (
        Listed(layer.keys, part)
        for layer, part in zip(layers, np.split(numbers + n_bases, ends), strict=False)
    )
    return kinds._replace(
        features=np.hstack([kinds.features[bases], own]),
        bases=bases,
        lasting=lasting,
        passing=tuple(passing),
        typical=int(abs(own - centres).sum(axis=1).argmin()),
    )


def _layers(matched: Sequence[Matched]) -> list[Values]:
    """Return the values for all time, and then what replaces them in each snapshot."""
    changes = np.array([each.covariate.changes for each in matched])

    def layer(t: int, chosen: np.ndarray) -> Values:
        columns = [each.at(t) for each in matched]
        return joined(columns, [columns[q] for q in np.flatnonzero(chosen)])

    lasting = layer(0, ~changes)
    lasting.table[:, changes] = 0
    n_snapshots = len(matched[0].snapshots) if changes.any() else 0
    return [lasting, *(layer(t, changes) for t in range(n_snapshots))]


def _cells(column: np.ndarray, levels: int) -> np.ndarray:
    """Number the values, on a grid that widens away from zero if they are many."""
    # The first few values mostly tell, and spare a hash table of millions.
    if all(len(pd.unique(part)) <= levels for part in (column[: 2 * levels], column)):
        return pd.factorize(column)[0]
    return np.rint(np.arcsinh(column) * levels / _GRID_SPAN).astype(np.int64)
