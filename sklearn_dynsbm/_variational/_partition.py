"""The criteria of a hard partition: ICL, CL-BIC and the modified ICL."""

from itertools import islice

import numpy as np
from scipy.special import xlogy

from .._estimator._blocks import count_transitions
from .._estimator._criteria import cl_bic_value, count_dyads, sandwich_complexity
from .._network import DynamicNetwork, stack_of
from .._utils._limits import check_dense_size
from ._mstep import BlockLikelihood
from ._terms import Terms

# The criteria, each with the sign that makes higher better.
CRITERIA = {"icl": 1, "cl_bic": -1, "modified_icl": 1}


def block_likelihood(
    terms: Terms, totals: np.ndarray, trials: np.ndarray, coef: np.ndarray
) -> BlockLikelihood:
    """Return the likelihood of block sums, at ``coef``, which maximising changes."""
    return BlockLikelihood(terms.design, totals, trials, coef, np.empty(trials.shape))


class Partition:
    """A network's statistics by modelled snapshot and block, given (N,) labels."""

    def __init__(
        self, net: DynamicNetwork, terms: Terms, labels: np.ndarray, n_clusters: int
    ) -> None:
        first = int(terms.has_lag)
        self.terms = terms
        self.sizes = np.bincount(labels, minlength=n_clusters)
        self.n_dyads = max(1, int(count_dyads(net)[first:].sum()))
        shape = (len(net) - first, 2, n_clusters, n_clusters)
        check_dense_size(shape, "the criterion", "Use fewer clusters.")
        self.trials = np.empty(shape)
        self.totals = np.empty((shape[0], n_clusters, len(terms.names)))
        for t, (before, after) in enumerate(islice(stack_of(net).steps(), first, None)):
            if not terms.has_lag:
                before = before[:0]
            counts = count_transitions(labels, n_clusters, before, after, net.directed)
            counts = counts + counts.swapaxes(2, 3)
            self.trials[t] = counts.sum(axis=1)
            self.totals[t] = np.einsum("rykl,ryp->kp", counts, terms.design)

    def best_coef(self) -> np.ndarray:
        """Return the parameters that maximise the conditional likelihood."""
        coef = np.zeros(self.totals.shape[1:])
        self._likelihood(coef).maximize()
        return coef

    def icl(self) -> float:
        """Return the maximised complete-data log-likelihood less a BIC penalty."""
        coef, n_nodes = self.best_coef(), self.sizes.sum()
        memberships = xlogy(self.sizes, self.sizes / n_nodes).sum()
        penalty = coef.size * np.log(self.n_dyads) + (len(coef) - 1) * np.log(n_nodes)
        return float(self._likelihood(coef).value() + memberships - penalty / 2)

    def modified_icl(self, coef: np.ndarray) -> float:
        """Return eq. 13 of Lee, Xue and Hunter, charging for every parameter."""
        return float(self._likelihood(coef).value() - coef.size * np.log(self.n_dyads))

    def cl_bic(self, coef: np.ndarray) -> float:
        """Return eq. 11 of Lee, Xue and Hunter.

        A parameter of an empty cluster counts as one.
        """
        scores = np.empty((len(self.totals), coef.size))
        informed = np.empty(scores.shape, dtype=bool)
        for t, (totals, trials) in enumerate(
            zip(self.totals, self.trials, strict=True)
        ):
            snapshot = block_likelihood(self.terms, totals, trials, coef.copy())
            scores[t], information = snapshot.derivatives()
            informed[t] = information.diagonal() > 0
        likelihood = self._likelihood(coef)
        complexity = sandwich_complexity(scores, likelihood.derivatives()[1], informed)
        complexity += coef[self.sizes == 0].size
        return cl_bic_value(likelihood.value(), complexity, self.n_dyads)

    def criteria(self, coef: np.ndarray) -> dict[str, float]:
        """Return all the criteria, by name."""
        values = self.icl(), self.cl_bic(coef), self.modified_icl(coef)
        return dict(zip(CRITERIA, values, strict=True))

    def _likelihood(self, coef: np.ndarray) -> BlockLikelihood:
        # The kernel wants to write, and an unpickled coef_ may be read-only.
        return block_likelihood(
            self.terms,
            self.totals.sum(axis=0),
            self.trials.sum(axis=0),
            np.require(coef, requirements=["C", "W"]),
        )
