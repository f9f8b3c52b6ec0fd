"""Forecasts from each pair's own history, by logistic regression.

Pairs that have met are listed. The others are counted by cell: whether they share a
group, and the classes of their two nodes. So nothing grows as N × N.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

from .._network import DynamicNetwork, reindex, stack_of
from .._network._stack import Stack
from .._utils._recording import recorded_warnings
from ._blocks import contains
from ._criteria import count_dyads
from ._forecast import Tally

# Training looks at this many steps at most, and keeps about this many non-edges.
_MOST_STEPS, _MOST_ROWS = 300, 200_000
# These give the last snapshot, a count, and a count that fades.
_DECAYS = np.array([0.0, 1.0, 0.8])
# A table of up to this many cells is filled sooner than a sparse one is set up.
_SMALL_TABLE = 20_000
# This many empty snapshots are each scored; of more, about this many stand for all.
_MOST_IDLE = 1_000
# Empty snapshots are alike if their figures agree within this factor: a step's fading.
_ALIKE = 1 / _DECAYS[2]
# A faded count below this no longer shows in a forecast.
_FORGOTTEN = 1e-5


class History(NamedTuple):
    """The sorted keys of the pairs that have met, and their edges summed over time.

    The rows of ``sums`` decay by ``_DECAYS`` at each step.
    """

    keys: np.ndarray = np.empty(0, dtype=np.int64)
    sums: np.ndarray = np.empty((len(_DECAYS), 0))
    n_steps: int = 0

    def after(
        self, snapshots: Sequence[np.ndarray], passed: np.ndarray | None = None
    ) -> "History":
        """Return the history once these snapshots, given by their keys, have passed.

        ``passed`` marks where they lie among steps of which the others are empty.
        """
        if passed is None:
            passed = np.ones(len(snapshots), dtype=bool)
        n_steps = len(passed)
        seen, pair = np.unique(
            np.concatenate([self.keys[:0], *snapshots]), return_inverse=True
        )
        new = seen[~contains(self.keys, seen)]
        places = self.keys.searchsorted(new)
        keys = np.insert(self.keys, places, new)
        sums = np.insert(self.sums * _DECAYS[:, None] ** n_steps, places, 0.0, axis=1)
        ages, sizes = n_steps - 1 - np.flatnonzero(passed), list(map(len, snapshots))
        at = keys.searchsorted(seen)
        for row, decay in zip(sums, _DECAYS, strict=True):
            row[at] += np.bincount(pair, np.repeat(decay**ages, sizes), len(seen))
        return History(keys, sums, self.n_steps + n_steps)

    def over(self, stack: Stack, start: int, stop: int) -> "History":
        """Return the history after a stretch of snapshots; empty ones are not read."""
        busy = stack.sizes(start, stop) > 0
        steps = (start + np.flatnonzero(busy)).tolist()
        return self.after([stack.keys(t) for t in steps], busy)

    def features(self, pairs: np.ndarray) -> np.ndarray:
        """Return some pairs' last edge, and logs of their frequency and faded count."""
        last, count, faded = self.sums[:, pairs]
        frequency = count / max(self.n_steps, 1)
        return np.column_stack([last, np.log(frequency), np.log(faded + 1e-3)])


class Cells(NamedTuple):
    """Each node's group and its classes as source and target, with the cells' features.

    ``features`` is (2, sources, targets, P), first for pairs that share no group.
    """

    groups: np.ndarray
    source: np.ndarray
    target: np.ndarray
    features: np.ndarray

    @classmethod
    def one(cls, n_nodes: int) -> "Cells":
        """Return the cells of a forecast that knows nothing of the nodes."""
        zeros = np.zeros(n_nodes, dtype=np.intp)
        return cls(zeros - 1, zeros, zeros, np.zeros((2, 1, 1, 1)))

    def locate(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """Return the flat index of each pair's cell."""
        same = (self.groups[i] == self.groups[j]) & (self.groups[i] >= 0)
        _, n_sources, n_targets, _ = self.features.shape
        return (same * n_sources + self.source[i]) * n_targets + self.target[j]

    def table(self) -> np.ndarray:
        """Return the features by flat index."""
        return self.features.reshape(-1, self.features.shape[-1])

    def count_dyads(
        self, stack: Stack, present: np.ndarray, keys: np.ndarray | None
    ) -> np.ndarray:
        """Count by cell some dyads, or all those of present nodes.

        An undirected dyad counts half in each of its two cells.
        """
        size, share = len(self.table()), 1.0 if stack.directed else 0.5
        if keys is not None:
            i, j = np.divmod(keys, stack.n_nodes)
            if not stack.directed:
                i, j = np.append(i, j), np.append(j, i)
            return share * np.bincount(self.locate(i, j), minlength=size)
        nodes = np.flatnonzero(present)
        if stack.sides is None:
            own = np.bincount(self.locate(nodes, nodes), minlength=size)
            return share * (self._count_between(nodes, nodes) - own)
        a, b = (nodes[stack.sides[nodes] == side] for side in (0, 1))
        return share * (self._count_between(a, b) + self._count_between(b, a))

    def _count_between(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        _, n_sources, n_targets, _ = self.features.shape
        rows, n_rows = self.groups + 1, self.groups.max() + 2
        dense = n_rows * max(n_sources, n_targets) <= _SMALL_TABLE
        a = _tabulate(rows[sources], self.source[sources], (n_rows, n_sources), dense)
        b = _tabulate(rows[targets], self.target[targets], (n_rows, n_targets), dense)
        within = a[1:].T @ b[1:] if dense else (a[1:].T @ b[1:]).toarray()
        return np.append(np.outer(a.sum(axis=0), b.sum(axis=0)) - within, within)


class Cases(NamedTuple):
    """Rows of features, and how many edges and non-edges came with each."""

    rows: np.ndarray
    edges: np.ndarray
    others: np.ndarray


class Weights(NamedTuple):
    """Coefficients, the intercept last, for pairs that have not met and that have."""

    strangers: np.ndarray
    acquainted: np.ndarray


class PairForecast(NamedTuple):
    """The forecast of one step."""

    history: History
    cells: Cells
    weights: Weights

    def at(self, i: np.ndarray, j: np.ndarray, before: np.ndarray) -> np.ndarray:
        """Return the probabilities of some dyads."""
        keys = i.astype(np.int64) * len(self.cells.groups) + j
        proba = _predict(self.cells.table(), self.weights.strangers)[
            self.cells.locate(i, j)
        ]
        met = contains(self.history.keys, keys)
        rows = _pair_rows(
            self.history, self.cells, self.history.keys.searchsorted(keys[met])
        )
        proba[met] = _predict(rows, self.weights.acquainted)
        return proba

    def tally(
        self, stack: Stack, present: np.ndarray, before: np.ndarray, after: np.ndarray
    ) -> Tally:
        """Compare with the keys that came."""
        both = observe(self.history, self.cells, stack, present, after)
        rows, edges, others = zip(*both, strict=True)
        proba = list(map(_predict, rows, self.weights))
        return Tally(*map(np.concatenate, (proba, edges, others)))


def learn(net: DynamicNetwork, describe: Callable[[int, History], Cells]) -> Weights:
    """Fit the forecasts of a network; ``describe`` gives the cells after a step."""
    strangers, acquainted = training_cases(net, describe)
    first = regress(strangers)
    if not len(acquainted.rows):
        return Weights(first, np.append(np.zeros(len(_DECAYS)), first))
    return Weights(first, regress(acquainted))


def training_cases(
    net: DynamicNetwork, describe: Callable[[int, History], Cells]
) -> tuple[Cases, Cases]:
    """Return a weighted sample of the pairs that had not met, and of those that had."""
    stack, rng = stack_of(net), np.random.default_rng(0)
    present, history = stack.present(), History()
    steps, shares = _choose_steps(stack)
    strangers, acquainted = [], []
    for t, share in zip(steps, shares, strict=True):
        history = history.over(stack, history.n_steps, t)
        cells = describe(t - 1, history)
        (rows, edges, others), pairs, came = _outcomes(
            history, cells, stack, present[t], stack.keys(t)
        )
        strangers.append(Cases(rows, share * edges, share * others))
        room = _MOST_ROWS / len(steps)
        kept = np.minimum(room / np.maximum(np.bincount(came, minlength=2), 1), 1)[
            came * 1
        ]
        keep = rng.random(len(pairs)) < kept
        weight, came = share / kept[keep], came[keep]
        rows = _pair_rows(history, cells, pairs[keep])
        acquainted.append(Cases(rows, weight * came, weight * ~came))
    if not len(steps):
        # One snapshot shows no change, so every pair is forecast as a stranger in it.
        return observe(history, describe(0, history), stack, present[0], stack.keys(0))
    return _joined(strangers), _joined(acquainted)


def observe(
    history: History, cells: Cells, stack: Stack, present: np.ndarray, after: np.ndarray
) -> tuple[Cases, Cases]:
    """Return one step's pairs that had not met, by cell, and each of those that had.

    A row of the latter has the pair's own features, and then those of its cell.
    """
    strangers, pairs, came = _outcomes(history, cells, stack, present, after)
    return strangers, Cases(_pair_rows(history, cells, pairs), came, ~came)


def histories(history: History, net: DynamicNetwork) -> Iterator[History]:
    """Yield the history after each snapshot of a network."""
    stack = stack_of(net)
    for t in range(len(net)):
        history = history.after([stack.keys(t)])
        yield history


def history_before(train: DynamicNetwork, n_steps: int, net: DynamicNetwork) -> History:
    """Return the history of the first steps of ``train``, over the nodes of ``net``."""
    if not n_steps:
        return History()
    stack = stack_of(reindex(train[:n_steps], net.nodes, like=net))
    return History().over(stack, 0, n_steps)


def scored_steps(net: DynamicNetwork) -> dict[int, np.ndarray]:
    """Return the snapshots to score forecasts on, each with those that it stands for.

    Each one with edges stands for itself. Where very many are empty, those that are
    close in time, follow as many recent edges and have as many dyads form a pool, and
    its middle one stands for all its dyads.
    """
    sizes, dyads = stack_of(net).sizes(), count_dyads(net)
    steps = 1 + np.flatnonzero(dyads[1:])
    idle, groups = steps[sizes[steps] == 0], list(steps[:, None])
    if len(idle) > _MOST_IDLE:
        faded = _faded(sizes)[idle - 1] + _FORGOTTEN
        figures = np.array([faded, sizes[idle - 1] + 1, dyads[idle]])
        kinds = np.rint(np.log(figures) / np.log(_ALIKE))
        order = np.lexsort(kinds)
        # Pools are smaller where edges were recent, as more is forecast there.
        stakes = (1 + faded / faded.mean())[order].cumsum()
        pools = np.vstack([kinds[:, order], stakes // (stakes[-1] / _MOST_IDLE)])
        first = np.flatnonzero(np.diff(pools, prepend=np.inf).any(axis=0))
        groups = [*steps[sizes[steps] > 0, None], *np.split(idle[order], first[1:])]
    middles = {int(group[(len(group) - 1) // 2]): group for group in groups}
    return dict(sorted(middles.items()))


def _faded(sizes: np.ndarray) -> np.ndarray:
    """Return the faded count after each step, summed as logarithms, which fit."""
    fading = np.arange(len(sizes)) * np.log(_DECAYS[2])
    with np.errstate(divide="ignore", under="ignore"):
        return np.exp(np.logaddexp.accumulate(np.log(sizes) - fading) + fading)


def _choose_steps(stack: Stack) -> tuple[np.ndarray, np.ndarray]:
    """Return the steps to learn from, and how many steps each stands for."""
    busy = stack.sizes() > 0
    most = int(np.clip(2e7 // max(len(stack.indices), 1), 6, _MOST_STEPS))
    shares = np.zeros(len(busy))
    for kind in (busy, ~busy):
        if len(steps := np.flatnonzero(kind[1:]) + 1):
            chosen = np.linspace(len(steps) - 1, 0, min(most, len(steps))).round()
            shares[steps[chosen.astype(int)]] = len(steps) / len(chosen)
    return np.flatnonzero(shares), shares[shares > 0]


def _tabulate(
    rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int], dense: bool
) -> Any:
    """Count the items in each row and column, in an array or a sparse one."""
    ones = np.ones(len(rows))
    if not dense:
        return sparse.csr_array((ones, (rows, columns)), shape)
    cells = rows * shape[1] + columns
    return np.bincount(cells, ones, shape[0] * shape[1]).reshape(shape)


def _outcomes(
    history: History, cells: Cells, stack: Stack, present: np.ndarray, after: np.ndarray
) -> tuple[Cases, np.ndarray, np.ndarray]:
    """Return strangers' rows, edges and non-edges; the met pairs; and their edges."""
    i, j = np.divmod(history.keys, stack.n_nodes)
    pairs = np.flatnonzero(present[i] & present[j])
    keys = history.keys[pairs]
    dyads = cells.count_dyads(stack, present, None) - cells.count_dyads(
        stack, present, keys
    )
    edges = cells.count_dyads(stack, present, after[~contains(keys, after)])
    used = dyads > 0
    strangers = Cases(cells.table()[used], edges[used], (dyads - edges)[used])
    return strangers, pairs, contains(after, keys)


def _pair_rows(history: History, cells: Cells, pairs: np.ndarray) -> np.ndarray:
    where = cells.locate(*np.divmod(history.keys[pairs], len(cells.groups)))
    return np.hstack([history.features(pairs), cells.table()[where]])


def _predict(rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return expit(rows @ weights[:-1] + weights[-1])


def _joined(parts: list[Cases]) -> Cases:
    return Cases(*map(np.concatenate, zip(*parts, strict=True)))


def regress(cases: Cases, effects: sparse.csr_array | None = None) -> np.ndarray:
    """Fit a logistic regression with a unit ridge.

    The coefficients are those of the rows, of any further columns ``effects``, and
    last the intercept.
    """
    rows, edges, others = cases
    # Half an edge and half a non-edge keep the intercept finite.
    centre = rows.mean(axis=0) if len(rows) else np.zeros(rows.shape[1])
    design: Any = np.vstack([rows, centre]) - centre
    if effects is not None:
        effects = sparse.vstack([effects, sparse.csr_array((1, effects.shape[1]))])
        design = sparse.hstack([sparse.coo_array(design), effects], format="csr")
    weight = np.array([np.append(others, 0.5), np.append(edges, 0.5)])
    came, row = np.nonzero(weight > 0)
    model = LogisticRegression(solver="newton-cholesky", tol=1e-3 / weight.sum())
    # The solver says so when it goes on by another method.
    with recorded_warnings():
        coef = model.fit(design[row], came, weight[came, row]).coef_[0]
    return np.append(coef, model.intercept_[0] - centre @ coef[: len(centre)])
