"""Place the nodes of any network in fitted communities and levels, effects fixed."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.special import log_ndtr, softmax

from ._data import Dyads, State, cluster_sizes

_MAX_ROUNDS = 12


def place(
    data: Dyads, fitted: State, communities: np.ndarray, levels: np.ndarray, keep: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return communities, levels, and each node's probabilities given the others.

    ``communities`` (nodes) and ``levels`` (units) are where to start, with -1 for
    unknown; with ``keep`` only the unknown ones move. In each round all nodes take
    their most probable labels, with the fitted sizes as the prior.
    """
    scorer = _Scorer(data, fitted)
    community_prior = np.log(cluster_sizes(fitted.communities))
    level_prior = np.log(cluster_sizes(fitted.levels))
    fixed_nodes, fixed_units = keep & (communities >= 0), keep & (levels >= 0)
    communities = np.where(communities < 0, scorer.apart, communities)
    levels = np.maximum(levels, 0)
    for _ in range(_MAX_ROUNDS):
        before = communities, levels
        scores = level_prior + scorer.score_levels(communities, levels)
        levels = np.where(fixed_units, levels, scores.argmax(axis=1))
        scores = community_prior + scorer.score_communities(communities, levels)
        communities = np.where(fixed_nodes, communities, scores.argmax(axis=1))
        if all(map(np.array_equal, before, (communities, levels))):
            break
    return communities, levels, softmax(scores, axis=1)


class _Scorer:
    """The log-likelihood of each label for each node, given the others' labels.

    ``logs[k, a, b]`` holds that of a pair without an edge, then what a formed,
    kept and dissolved edge add. Block ``apart`` is for pairs that share no community.
    """

    def __init__(self, data: Dyads, fitted: State) -> None:
        self.data, self.apart = data, len(fitted.community_effects)
        effects = np.append(fitted.community_effects, 0)[:, None, None]
        means = effects + np.add.outer(fitted.popularity, fitted.popularity)
        lagged = means + fitted.persistence
        self.logs = log_ndtr(np.stack([-means, means, lagged, -lagged], axis=-1))
        self.logs[..., 1:] -= self.logs[..., :1]
        self.gains = self.logs - self.logs[-1]

        self.node = np.arange(len(data.indptr) - 1) % data.n_nodes
        self.units, self.neighbours = data.units(), data.dyads[:, 0]
        self.sources = self.node[self.units]
        self.partners = self.units - self.sources + self.neighbours

    def score_communities(
        self, communities: np.ndarray, levels: np.ndarray
    ) -> np.ndarray:
        """Return each node's gain in each community over being in none."""
        n_nodes, width = self.data.n_nodes, self.apart + 1
        k = communities[self.neighbours]
        gains = self.gains[k, levels[self.units], levels[self.partners], 1:]
        weights = np.einsum("ec,ec->e", gains, self.data.dyads[:, 1:])
        totals = np.bincount(self.sources * width + k, weights, n_nodes * width)
        # Without edges bincount returns integers.
        scores = totals.astype(np.float64).reshape(n_nodes, width)
        for _, row, times in self._rosters(levels):
            gain = self._field(communities, row, times)[:, row].T
            gain[np.arange(n_nodes), communities] -= self.gains[
                communities, row, row, 0
            ]
            scores += times[:, None] * gain
        return scores[:, : self.apart]

    def score_levels(self, communities: np.ndarray, levels: np.ndarray) -> np.ndarray:
        """Return the log-likelihood of each unit's dyads in each level."""
        n_levels = self.logs.shape[1]
        k = communities[self.neighbours]
        k = np.where(k == communities[self.sources], k, self.apart)
        columns = k * n_levels + levels[self.partners]
        shape = (len(levels), (self.apart + 1) * n_levels)
        scores = -self.logs[communities[self.node], levels, :, 0]
        scores *= self.data.attendance()[:, None]
        for column in range(1, 4 if self.data.has_lag else 2):
            counts = self.data.dyads[:, column].astype(np.float64)
            profiles = sparse.csr_array((counts, columns, self.data.indptr), shape)
            scores += profiles @ self.logs[..., column].reshape(-1, n_levels)
        by_layer = scores.reshape(-1, self.data.n_nodes, n_levels)
        for layer, row, times in self._rosters(levels):
            everyone = self.logs[-1, ..., 0] @ np.bincount(row, times > 0, n_levels)
            inside = self._field(communities, row, times)[communities]
            by_layer[layer] += times[:, None] * (everyone + inside)
        return scores

    def _rosters(
        self, levels: np.ndarray
    ) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Yield each roster's layer, its levels, and how often each node is in it."""
        by_layer = levels.reshape(-1, self.data.n_nodes)
        for roster, repeats in enumerate(self.data.repeats):
            layer = min(roster, len(by_layer) - 1)
            yield layer, by_layer[layer], repeats * self.data.attends[:, roster]

    def _field(
        self, communities: np.ndarray, levels: np.ndarray, times: np.ndarray
    ) -> np.ndarray:
        """Return a snapshot's gain of a unit with no edges, by community and level."""
        shape = self.logs.shape[:2]
        cells = communities * shape[1] + levels
        members = np.bincount(cells, times > 0, shape[0] * shape[1]).reshape(shape)
        return np.einsum("kab,kb->ka", self.gains[..., 0], members)
