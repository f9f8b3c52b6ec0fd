"""The criteria of a hard partition: ICL, CL-BIC and the modified ICL."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy.special import xlogy

from .._estimator._criteria import cl_bic_value, sandwich_complexity
from .._network import DynamicNetwork, stack_of
from ._census import Census
from ._covariates import DyadKinds
from ._em import Mixture
from ._evidence import Evidence, gather_evidence, lasting_nodes
from ._mstep import BlockLikelihood
from ._terms import Terms

# The criteria, each with the sign that makes higher better.
CRITERIA = {"icl": 1, "cl_bic": -1, "modified_icl": 1}


def has_steps(net: DynamicNetwork) -> bool:
    """Tell whether some dyad is observed in two snapshots in a row."""
    return bool((lasting_nodes(net).sum(axis=1) > 1).any())


def judged_evidence(net: DynamicNetwork, terms: Terms, kinds: DyadKinds) -> Evidence:
    """Return the evidence of the criteria: the same dyads, whatever the terms."""
    return gather_evidence(net, terms, kinds, conditional=has_steps(net))


class Partition:
    """A network's statistics by block, given (N,) labels; -1 is never present."""

    def __init__(
        self,
        net: DynamicNetwork,
        evidence: Evidence,
        labels: np.ndarray,
        n_clusters: int,
    ) -> None:
        self.net, self.evidence, self.labels = net, evidence, labels
        members = labels[:, None] == np.arange(n_clusters)
        self.sizes = members.sum(axis=0)
        self.n_dyads = max(1, evidence.n_dyads)
        self.likelihood = Mixture(evidence, members, 1.0)

    def icl(self) -> float:
        """Return the maximised complete-data log-likelihood less a BIC penalty."""
        n_nodes, n_params = self.sizes.sum(), len(self.likelihood.params)
        memberships = xlogy(self.sizes, self.sizes / n_nodes).sum()
        penalty = n_params * np.log(self.n_dyads)
        penalty += (len(self.sizes) - 1) * np.log(n_nodes)
        return float(self._value(None) + memberships - penalty / 2)

    def modified_icl(self, params: np.ndarray | None) -> float:
        """Return eq. 13 of Lee, Xue and Hunter, charging for every parameter."""
        n_params = len(self.likelihood.params)
        return float(self._value(params) - n_params * np.log(self.n_dyads))

    def cl_bic(self, params: np.ndarray) -> float:
        """Return eq. 11 of Lee, Xue and Hunter.

        A parameter of an empty cluster counts as one.
        """
        value = self._value(params)
        scores, informed = [], []
        for snapshot in self._snapshots():
            score, information = snapshot.derivatives()
            scores.append(score)
            informed.append(information.diagonal() > 0)
        complexity = sandwich_complexity(
            np.array(scores),
            self.likelihood.blocks.derivatives()[1],
            np.array(informed),
        )
        complexity += self.likelihood.coef[self.sizes == 0].size
        return cl_bic_value(value, complexity, self.n_dyads)

    def criteria(self, params: np.ndarray) -> dict[str, float]:
        """Return all the criteria, by name."""
        values = self.icl(), self.cl_bic(params), self.modified_icl(params)
        return dict(zip(CRITERIA, values, strict=True))

    def _value(self, params: np.ndarray | None) -> float:
        """Return the log-likelihood at fitted parameters, or else its maximum.

        Terms without a lag are fitted on more snapshots than they are judged on, so
        they are estimated again.
        """
        evidence, blocks = self.evidence, self.likelihood.blocks
        self.likelihood.params[:] = 0 if params is None else params
        as_fitted = evidence.terms.has_lag or len(evidence.modelled) == len(self.net)
        return blocks.value() if as_fitted and params is not None else blocks.maximize()

    def _snapshots(self) -> Iterator[BlockLikelihood]:
        """Yield the likelihood of each modelled snapshot."""
        evidence, params = self.evidence, self.likelihood.params
        design, features = evidence.terms.design, evidence.kinds.features
        first = len(self.net) - len(evidence.modelled)
        steps = islice(enumerate(stack_of(self.net).steps()), first, None)
        census = Census(
            evidence.kinds, evidence.pairs.pools, len(self.sizes), self.net.directed
        )
        for t, (before, after) in steps:
            before = before if evidence.terms.has_lag else before[:0]
            labels = np.where(evidence.modelled[t - first], self.labels, -1)
            passing = evidence.kinds.passing_in(t)
            counts = census.transitions(labels, before, after, passing)
            trials = np.ascontiguousarray(counts.sum(axis=1).swapaxes(0, 1))
            totals = np.append(
                np.einsum("ryk,ryp->kp", counts.sum(axis=(2, 4)), design),
                counts[:, 1].sum(axis=(0, 2, 3)) @ features / 2,
            )
            log_norm = np.empty(trials.shape)
            yield BlockLikelihood(design, features, totals, trials, params, log_norm)
