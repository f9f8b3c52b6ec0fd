"""Covariates: what two nodes' attributes add to the log-odds of their edge."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._network import DynamicNetwork

MAX_CATEGORIES = 6
MAX_DISTINCT_NUMBERS = 2000
MAX_KINDS = 200_000
# A number with more distinct differences than this has them rounded to this many.
FINE = 1024
# The same for comparing starts and for sampling, where a rough offset is enough.
COARSE = 48


class Covariate(NamedTuple):
    """A column of ``node_attributes``; ``unit`` is None for a category.

    Numbers are divided by their unit, so that the box and the damping of the
    M-step do not depend on how they were measured.
    """

    name: Any
    unit: float | None

    @property
    def title(self) -> str:
        """The name of its term."""
        return f"same_{self.name}" if self.unit is None else f"{self.name}_difference"


class Listed(NamedTuple):
    """The sorted keys of the dyads that have edge covariates, and their kinds."""

    keys: np.ndarray
    kinds: np.ndarray


UNLISTED = Listed(np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int32))


class DyadKinds(NamedTuple):
    """The dyads of a network, sorted into kinds that have the same covariates.

    Kind 0 is that of two nodes alike in everything. Bit q of a kind is set if the
    nodes differ in category q, and the higher bits name their distances. After
    these base kinds come those of the dyads with edge covariates, which are listed.

    Attributes
    ----------
    cells : ndarray of shape (N,)
        The nodes of a cell have the same attributes.
    categories : ndarray of shape (n_cells, n_categories)
    points : ndarray of shape (n_cells,)
        Each cell's numbers, as a row of ``distances``.
    distances : ndarray of shape (n_points, n_points)
    features : ndarray of shape (n_kinds, n_covariates)
        The covariates of each kind.
    bases : ndarray of shape (n_kinds,)
        What each kind would be if its edge covariates were zero.
    lasting : Listed
        The dyads with edge covariates that never change.
    passing : tuple of Listed
        For each snapshot, if any covariates change, the dyads that have those. These
        kinds replace the lasting ones.
    typical : int
        A kind whose edge covariates are near their usual values.
    """

    cells: np.ndarray
    categories: np.ndarray
    points: np.ndarray
    distances: np.ndarray
    features: np.ndarray
    bases: np.ndarray
    lasting: Listed = UNLISTED
    passing: tuple[Listed, ...] = ()
    typical: int = 0

    @property
    def has_listed(self) -> bool:
        """Whether any dyad has an edge covariate."""
        return bool(self.bases[-1] < len(self.bases) - 1)

    def passing_in(self, t: int) -> Listed:
        """Return the dyads whose kinds hold for one snapshot only."""
        return self.passing[t] if self.passing else UNLISTED

    def of_cells(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Return the kinds of the dyads between cells."""
        kinds = self.distances[self.points[a], self.points[b]]
        for codes in self.categories.T[::-1]:
            kinds = 2 * kinds + (codes[a] != codes[b])
        return kinds

    def of_nodes(self, i: np.ndarray, j: np.ndarray, *lists: Listed) -> np.ndarray:
        """Return the kinds of dyads: by the last list that has them, or the base."""
        if len(self.points) == 1:
            kinds = np.zeros(len(i), dtype=np.int32)
        else:
            kinds = self.of_cells(self.cells[i], self.cells[j])
        for listed in lists:
            if len(listed.keys):
                keys = i * len(self.cells) + j
                place = np.minimum(listed.keys.searchsorted(keys), len(listed.keys) - 1)
                kinds = np.where(listed.keys[place] == keys, listed.kinds[place], kinds)
        return kinds

    def of_keys(self, keys: np.ndarray, *lists: Listed) -> np.ndarray:
        """Return the same for dyads given as keys."""
        i, j = np.divmod(keys, len(self.cells))
        return self.of_nodes(i, j, *lists)


def check_covariates(names: Any) -> list[Any]:
    """Return the parameter ``covariates`` as a list."""
    if names is None:
        return []
    if not isinstance(names, list | tuple | pd.Index | np.ndarray) or not all(
        isinstance(name, str | int | np.integer) for name in names
    ):
        raise ValueError(
            "covariates must be None or a list of columns of the network's "
            f'node_attributes, such as ["sex"]; got {names!r}.'
        )
    if len(set(names)) < len(names):
        raise ValueError(f"covariates names a column twice: {list(names)}.")
    return list(names)


def read_attributes(
    net: DynamicNetwork, names: Sequence[Any], train: DynamicNetwork | None = None
) -> pd.DataFrame:
    """Return the named attributes by node; what ``net`` lacks comes from ``train``."""
    given = net.node_attributes, None if train is None else train.node_attributes
    tables = [table for table in given if table is not None]
    if names and not tables:
        raise ValueError(
            f"covariates={list(names)} needs node attributes, but X has none. Give "
            "node_attributes= to the reader, or use X.with_node_attributes(table)."
        )
    columns = {}
    for name in names:
        found = [table[name].dropna() for table in tables if name in table]
        if not found:
            raise ValueError(
                f"covariates names {name!r}, which is not among the network's node "
                f"attributes, {tables[0].columns.tolist()}."
            )
        column = pd.concat([each for each in found if len(each)] or found)
        column = column[~column.index.duplicated()].reindex(net.nodes)
        if len(lacking := net.nodes[column.isin([np.inf, -np.inf]) | column.isna()]):
            raise ValueError(
                f"The covariate {name!r} is missing or infinite for {len(lacking)} "
                f"of the nodes, such as {lacking[:1].tolist()[0]!r}. Fill it in, or "
                "leave those nodes out."
            )
        columns[name] = column
    return pd.DataFrame(columns, net.nodes)


def define_covariates(attributes: pd.DataFrame) -> tuple[Covariate, ...]:
    """Tell the categories from the numbers, and refuse what cannot be estimated."""
    covariates = []
    for name, column in attributes.infer_objects().items():
        is_number = column.dtype.kind in "iuf"
        if column.dtype.kind in "Mm":
            raise ValueError(
                f"The covariate {name!r} holds times. Turn them into numbers, such "
                "as years, or into categories."
            )
        if column.nunique() == 1 or (not is_number and column.is_unique):
            raise ValueError(
                f"The covariate {name!r} is the same for all nodes, or a category "
                "that no two share, so it tells no dyads apart. Leave it out."
            )
        values = column.astype(float) if is_number else None
        unit = None if values is None else (values - values.median()).abs().mean()
        covariates.append(Covariate(name, unit))
    if sum(each.unit is None for each in covariates) > MAX_CATEGORIES:
        raise ValueError(
            f"covariates can hold at most {MAX_CATEGORIES} categories, since each "
            "triples the cost. Leave some out."
        )
    return tuple(covariates)


def sort_dyads(
    attributes: pd.DataFrame, covariates: Sequence[Covariate], levels: int = FINE
) -> DyadKinds:
    """Return the kinds of dyads, with at most ``levels`` distances for each number."""
    is_number = np.array([each.unit is not None for each in covariates], dtype=bool)
    table = np.empty((len(attributes), len(covariates)))
    for q, (name, unit) in enumerate(covariates):
        column = attributes[name]
        if unit and column.infer_objects().dtype.kind not in "iuf":
            raise ValueError(
                f"The covariate {name!r} held numbers in fit, and X has other values. "
                "Convert them with pandas.to_numeric."
            )
        table[:, q] = column.astype(float) if unit else pd.factorize(column)[0]
    table, cells = distinct_rows(table)
    numbers, points = distinct_rows(table[:, is_number])
    n_categories = len(covariates) - numbers.shape[1]
    _check_limit(len(numbers), MAX_DISTINCT_NUMBERS, "values")
    gaps = np.empty((len(numbers) ** 2, numbers.shape[1]))
    for q, column in enumerate(numbers.T):
        gaps[:, q] = _round(abs(np.subtract.outer(column, column)).ravel(), levels)
    gaps, distances = distinct_rows(gaps)
    _check_limit(len(gaps) << n_categories, MAX_KINDS, "differences")

    distance, bits = np.divmod(np.arange(len(gaps) << n_categories), 1 << n_categories)
    features = np.empty((len(bits), len(covariates)))
    features[:, is_number] = gaps[distance] / [c.unit for c in covariates if c.unit]
    features[:, ~is_number] = 1 - (bits[:, None] >> np.arange(n_categories) & 1)
    return DyadKinds(
        cells,
        table[:, ~is_number].astype(np.int64),
        points,
        distances.reshape(len(numbers), -1),
        features,
        np.arange(len(features), dtype=np.int32),
    )


def distinct_rows(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a table's distinct rows, first come first, and each row's number."""
    numbers = np.zeros(len(table), dtype=np.int64)
    for column in table.T:
        codes, values = pd.factorize(column)
        numbers = pd.factorize(numbers * len(values) + codes)[0]
    first = np.diff(np.maximum.accumulate(numbers), prepend=-1) > 0
    return table[first], numbers.astype(np.int32)


def _round(gaps: np.ndarray, levels: int) -> np.ndarray:
    """Round to a grid that is finer near zero, where skewed numbers have most gaps."""
    if len(pd.unique(gaps)) <= levels:
        return gaps
    step = gaps.max() / (levels - 1) ** 2
    return np.sqrt(gaps / step).round() ** 2 * step


def _check_limit(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise ValueError(
            f"The numeric covariates take {count:,} distinct {what}, and the limit is "
            f"{limit:,}. Round them, as ages to years, or cut them into categories."
        )
