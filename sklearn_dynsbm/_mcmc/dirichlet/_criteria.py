"""ICL and CL-BIC: given both partitions, the model is a probit regression on cells.

A cell holds the dyads of one previous state, shared community and pair of levels.
"""

from collections.abc import Iterator

import numpy as np
from scipy import linalg, sparse
from scipy.special import log_ndtr, xlogy

from ..._estimator._blocks import contains
from ..._estimator._criteria import cl_bic_value, count_dyads, sandwich_complexity
from ..._network import DynamicNetwork, stack_of
from ._data import Priors, cluster_sizes

_MAX_NEWTON_STEPS = 100


class Regression:
    """The effects at their posterior mode, for (N,) communities and (T, N) levels.

    The mode stands in for the maximum of the likelihood, which is infinite for a
    community with no edges or with all. The levels of absent nodes are not read.
    """

    def __init__(
        self,
        net: DynamicNetwork,
        communities: np.ndarray,
        levels: np.ndarray,
        dynamics: str | None,
        priors: Priors,
    ) -> None:
        self.net, self.communities = net, communities
        self.levels = levels = np.where(stack_of(net).present(), levels, -1)
        self.has_lag = dynamics == "persistence" and len(net) > 1
        self.units = levels if dynamics == "popularity" else levels.max(axis=0)
        # A community of one has no pairs, and so no effect. Block 0 is "apart".
        has_pairs = cluster_sizes(communities) > 1
        self.blocks = (has_pairs * np.cumsum(has_pairs))[communities]
        n_effects, n_levels = has_pairs.sum(), levels.max() + 1
        self.shape = (1 + self.has_lag, 1 + n_effects, n_levels, n_levels)

        totals = np.zeros((2, np.prod(self.shape)))
        for counts in self._snapshot_counts():
            totals += counts
        self.cells = np.flatnonzero(totals.any(axis=0))
        self.totals = totals[:, self.cells]
        lag, block, a, b = np.unravel_index(self.cells, self.shape)
        ends = np.full(2 * len(a), float(priors.popularity_variance > 0))
        values = np.concatenate([ends, block > 0, lag])
        last = np.full(len(a), n_levels + n_effects)
        columns = np.concatenate([a, b, n_levels - 1 + block, last])
        self.design = sparse.csr_array(
            (values, (np.tile(np.arange(len(a)), 4), columns)),
            shape=(len(a), n_levels + n_effects + 1),
        )
        variances = np.repeat(
            [
                priors.popularity_variance or 1.0,
                priors.community_variance,
                priors.persistence_variance,
            ],
            [n_levels, n_effects, 1],
        )
        self.means = self.design @ self._find_mode(1 / variances)

    def log_likelihood(self) -> float:
        """Return the log-likelihood of the edges."""
        return _log_likelihood(self.means, self.totals)

    def icl(self) -> float:
        """Return the complete-data log-likelihood, less BIC penalties."""
        n_parameters = np.count_nonzero(self.design.sum(axis=0))
        value = self.log_likelihood()
        value -= n_parameters / 2 * np.log(max(count_dyads(self.net).sum(), 1))
        for sizes in map(cluster_sizes, (self.communities, self.units)):
            value += xlogy(sizes, sizes / sizes.sum()).sum()
            value -= (np.count_nonzero(sizes) - 1) / 2 * np.log(sizes.sum())
        return float(value)

    def cl_bic(self) -> float:
        """Return CL-BIC, with the sandwich complexity of the effects."""
        scores, informed = [], []
        for counts in self._snapshot_counts():
            counts = counts[:, self.cells]
            scores.append(_derivatives(self.means, counts)[0] @ self.design)
            informed.append(counts.sum(axis=0) @ self.design > 0)
        complexity = sandwich_complexity(
            np.array(scores) - np.mean(scores, axis=0),
            self._information(_derivatives(self.means, self.totals)[1]),
            np.array(informed),
        )
        n_dyads = count_dyads(self.net).sum()
        return cl_bic_value(self.log_likelihood(), complexity, n_dyads)

    def _find_mode(self, precisions: np.ndarray) -> np.ndarray:
        def objective(x: np.ndarray) -> float:
            return _log_likelihood(self.design @ x, self.totals) - precisions @ x**2 / 2

        effects = np.zeros(len(precisions))
        for _ in range(_MAX_NEWTON_STEPS):
            slopes, curvatures = _derivatives(self.design @ effects, self.totals)
            gradient = slopes @ self.design - precisions * effects
            hessian = self._information(curvatures) + np.diag(precisions)
            step = linalg.lstsq(hessian, gradient)[0]
            if step @ gradient < 1e-12:
                break
            current = objective(effects)
            while objective(effects + step) < current - 1e-9 * abs(current):
                step /= 2
            effects += step
        return effects

    def _information(self, curvatures: np.ndarray) -> np.ndarray:
        return ((self.design.T * curvatures) @ self.design).toarray()

    def _snapshot_counts(self) -> Iterator[np.ndarray]:
        """Yield each snapshot's (2, cells) numbers of non-edges and of edges."""
        for levels, (before, keys) in zip(
            self.levels, stack_of(self.net).steps(), strict=True
        ):
            trials, edges = np.zeros((2, *self.shape))
            trials[0], edges[0] = self._pairs(levels), self._edges(keys, levels)
            if self.has_lag:
                trials[1] = self._edges(before, levels)
                edges[1] = self._edges(keys[contains(before, keys)], levels)
                trials[0] -= trials[1]
                edges[0] -= edges[1]
            yield np.stack([(trials - edges).ravel(), edges.ravel()])

    def _pairs(self, levels: np.ndarray) -> np.ndarray:
        _, n_blocks, n_levels, _ = self.shape
        cells = (self.blocks * n_levels + levels)[levels >= 0]
        members = np.bincount(cells, minlength=n_blocks * n_levels)
        members = members.reshape(n_blocks, n_levels)
        members[0] = members.sum(axis=0)
        same = np.eye(n_levels)
        pairs = np.triu(members[:, :, None] * (members[:, None] - same) / (1 + same))
        pairs[0] -= pairs[1:].sum(axis=0)
        return pairs

    def _edges(self, keys: np.ndarray, levels: np.ndarray) -> np.ndarray:
        pairs = np.array(np.divmod(keys, len(levels)))
        i, j = pairs[:, (levels[pairs] >= 0).all(axis=0)]
        block = np.where(self.blocks[i] == self.blocks[j], self.blocks[i], 0)
        ends = np.minimum(levels[i], levels[j]), np.maximum(levels[i], levels[j])
        cells = np.ravel_multi_index((block, *ends), self.shape[1:])
        counts = np.bincount(cells, minlength=np.prod(self.shape[1:]))
        return counts.reshape(self.shape[1:])


def _log_likelihood(means: np.ndarray, counts: np.ndarray) -> float:
    return float(np.sum(counts * log_ndtr([-means, means])))


def _derivatives(
    means: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each cell's slope, and minus its second derivative, in its mean."""
    signed = np.array([-means, means])
    mills = np.exp(-(signed**2) / 2 - log_ndtr(signed)) / np.sqrt(2 * np.pi)
    weighted = counts * mills
    return weighted[1] - weighted[0], np.sum(weighted * (signed + mills), axis=0)
