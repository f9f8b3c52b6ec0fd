"""What CommunitySBM adds to a pair's history: the clusters, and the nodes' activity."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from ..._estimator._criteria import count_dyads
from ..._estimator._forecast import Scored
from ..._estimator._history import (
    Cells,
    History,
    PairForecast,
    Weights,
    history_before,
    learn,
    scored_steps,
)
from ..._estimator._labels import carry_forward
from ..._estimator._placement import place
from ..._network import DynamicNetwork, stack_of
from ..model._meetings import MIXING_WEIGHT

# A feature of a whole snapshot is learnt from one value a step, so it needs many.
_ENOUGH_STEPS = 40


class Forecaster:
    """Forecasts from a fit. Its weights are learnt when they are first needed."""

    def __init__(
        self, train: DynamicNetwork, labels: np.ndarray, mixing: float, move_rate: float
    ) -> None:
        self._train, self._labels = train, labels
        self._mixing, self._move_rate = mixing, move_rate

    @cached_property
    def _weights(self) -> Weights:
        known = carry_forward(self._labels)
        return learn(
            self._train,
            lambda t, history: self._describe(known[t], history),
        )

    def steps(
        self, net: DynamicNetwork, after: np.ndarray | None = None
    ) -> Iterator[PairForecast]:
        """Yield the forecast of the step after each snapshot, or after those given."""
        train, stack = self._train, stack_of(net)
        n_earlier = place(net, train).n_earlier
        position = train.nodes.get_indexer(net.nodes)
        known = np.where(position >= 0, carry_forward(self._labels)[:, position], -1)
        history = history_before(train, n_earlier, net)
        n_known = len(train) - n_earlier
        wanted = np.zeros(len(net), dtype=bool)
        wanted[slice(None) if after is None else after] = True
        # Past the training data, every snapshot with edges can move nodes.
        telling = (stack.sizes() > 0) & (np.arange(len(net)) >= n_known)
        groups = known[-1]
        leads = sparse.csr_array((len(groups), self._labels.max() + 1))
        for t in np.flatnonzero(wanted | telling).tolist():
            history = history.over(stack, history.n_steps - n_earlier, t + 1)
            if telling[t]:
                keys = stack.keys(t)
                counts = history.sums[1, history.keys.searchsorted(keys)]
                groups, leads = self._filter(groups, leads, keys, 1 / counts)
            if wanted[t]:
                now = known[n_earlier + t] if t < n_known else groups
                yield PairForecast(history, self._describe(now, history), self._weights)

    def last(self, net: DynamicNetwork) -> PairForecast:
        """Return the forecast of the step after a network."""
        if net is not self._train:
            return next(self.steps(net, np.array([len(net) - 1])))
        history = history_before(net, len(net), net)
        cells = self._describe(carry_forward(self._labels)[-1], history)
        return PairForecast(history, cells, self._weights)

    def tally(self, net: DynamicNetwork) -> Iterator[Scored]:
        """Compare each snapshot after the first with its forecast."""
        stack, pools, dyads = stack_of(net), scored_steps(net), count_dyads(net)
        present, forecasts = (
            stack.present(),
            self.steps(net, np.fromiter(pools, int) - 1),
        )
        for (t, pool), each in zip(pools.items(), forecasts, strict=False):
            tally = each.tally(stack, present[t], stack.keys(t - 1), stack.keys(t))
            yield Scored(tally.repeated(dyads[pool].sum() / dyads[t]), pool)

    def _describe(self, groups: np.ndarray, history: History) -> Cells:
        paced = len(self._train) >= _ENOUGH_STEPS
        return _describe(groups, history, self._train.directed, paced)

    def _filter(
        self,
        groups: np.ndarray,
        leads: sparse.csr_array,
        keys: np.ndarray,
        weights: np.ndarray,
    ) -> tuple[np.ndarray, sparse.csr_array]:
        """Update each cluster's lead over a node's own; move where one pays."""
        n_nodes, n_clusters = leads.shape
        shares = np.bincount(groups + 1, minlength=n_clusters + 1)[1:] + 1.0
        shares /= shares.sum()
        i, j = np.divmod(keys, n_nodes)
        i, other = np.append(i, j), groups[np.append(j, i)]
        own, weights = other == groups[i], np.tile(weights, 2) * (other >= 0)
        # A snapshot in which everyone mingles says little of any one node.
        placed = weights * (groups[i] >= 0)
        mixing = (placed @ ~own + 2 * MIXING_WEIGHT * self._mixing) / (
            placed.sum() * (1 - shares @ shares) + 2 * MIXING_WEIGHT
        )
        votes = weights * np.log1p((1 / min(mixing, 0.999) - 1) / shares)[other]
        leads = leads + sparse.csr_array(
            (votes * ~own, (i, other.clip(0))), leads.shape
        )
        rows = np.repeat(np.arange(n_nodes), np.diff(leads.indptr))
        leads.data = (leads.data - np.bincount(i, votes * own, n_nodes)[rows]).clip(0)
        price = -np.log(min(self._move_rate, 0.5) * shares[leads.indices])
        gains = leads.data - price * (groups[rows] >= 0)
        winners = np.flatnonzero(gains > 0)
        winners = winners[np.argsort(gains[winners], kind="stable")]
        groups = groups.copy()
        groups[rows[winners]] = leads.indices[winners]
        leads.data[np.isin(rows, rows[winners])] = 0
        leads.eliminate_zeros()
        return groups, leads


def _describe(
    groups: np.ndarray, history: History, directed: bool, paced: bool
) -> Cells:
    """Class the nodes by their cluster's size and their recent and last edges."""
    n_nodes = len(groups)
    ends = np.divmod(history.keys, n_nodes)
    recent = 0.2 * history.sums[2] + 0.3 * history.sums[1] / max(history.n_steps, 1)
    degrees = np.array(
        [
            [np.bincount(end, sums, n_nodes) for sums in (recent, history.sums[0])]
            for end in ends
        ]
    )
    if not directed:
        degrees[:] = degrees.sum(axis=0)
    sizes = np.bincount(groups + 1)
    rarity = np.rint(np.log2(n_nodes / sizes[groups + 1])) * (groups >= 0)
    levels = (
        np.rint(
            1.5 * np.log2(degrees[:, 0] / max(degrees[:, 0].mean(), 1e-9) + 0.01)
        ).astype(int)
        + 10
    )
    codes = 2 * levels + (degrees[:, 1] > 0)
    (a, source), (b, target) = (
        np.unique(code, return_inverse=True)
        for code in (64 * codes[0] + rarity.astype(int), codes[1])
    )
    same, a, b = np.ix_(np.arange(2), a, b)
    a, rare = np.divmod(a, 64)
    nodes = [a // 2, b // 2] if directed else [a // 2 + b // 2]
    nodes += [a % 2 + b % 2, a % 2 * (b % 2)]
    # How busy the whole network was in the last step, and has been of late.
    pace = np.log(np.array([history.sums[0].sum(), recent.sum()]) / n_nodes + 1e-3)
    columns = [same, same * rare, *nodes, *(paced * pace)]
    return Cells(
        groups, source, target, np.stack(np.broadcast_arrays(*columns), axis=-1)
    )
