"""One step of a fitted mixture: the probabilities of its edges, and draws of them."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from .._estimator._blocks import contains
from .._estimator._forecast import Tally
from .._estimator._simulate import draw_edges
from .._network._stack import Stack
from ._census import Census
from ._covariates import DyadKinds, distinct_rows


def edge_table(
    proba: np.ndarray, beta: np.ndarray, weights: np.ndarray, kinds: DyadKinds
) -> np.ndarray:
    """Return (2, n_kinds, K + 1, K + 1) probabilities of an edge.

    ``proba`` (2, K, K) holds them where every covariate is zero. Cluster K stands for
    "not known", and is a mixture of the others.
    """
    table = proba[:, None]
    if len(beta):
        table = expit(logit(table) + (kinds.features @ beta)[:, None, None])
    shares = np.vstack([np.eye(len(weights)), weights])
    return np.minimum(shares @ table @ shares.T, 1)


def with_arrivals(table: np.ndarray, densities: np.ndarray) -> np.ndarray:
    """Double the classes: those of the second half have no state before."""
    n_classes = table.shape[-1]
    doubled = np.tile(densities, (2, 2))
    doubled[..., :n_classes, :n_classes] = table
    return doubled


class Step(NamedTuple):
    """P(edge i→j) is ``proba[edge before, kind, classes[i], classes[j]]``."""

    census: Census
    classes: np.ndarray
    proba: np.ndarray

    def at(self, i: np.ndarray, j: np.ndarray, before: np.ndarray) -> np.ndarray:
        """Return the probabilities of some dyads."""
        had = contains(before, i.astype(np.int64) * len(self.classes) + j)
        kinds = self.census.kinds.of_nodes(i, j)
        return self.proba[had.astype(np.intp), kinds, self.classes[i], self.classes[j]]

    def tally(
        self, stack: Stack, present: np.ndarray, before: np.ndarray, after: np.ndarray
    ) -> Tally:
        """Compare with the keys that came, block by block."""
        classes = np.where(present, self.classes, -1)
        counts = self.census.transitions(classes, before, after) / 2
        seen = counts.any(axis=1)
        return Tally(self.proba[seen], counts[:, 1][seen], counts[:, 0][seen])

    def draw(self, rng: np.random.Generator, before: np.ndarray) -> np.ndarray:
        """Draw the keys of the snapshot after ``before``; class -1 gets no edges."""
        kinds = self.census.kinds
        if len(kinds.features) == 1:
            directed = self.census.directed
            formed = draw_edges(rng, self.classes, self.proba[0, 0], directed)
        else:
            patterns = range(2 ** kinds.categories.shape[1])
            formed = np.concatenate([self._draw_formed(rng, bits) for bits in patterns])
        i, j = np.divmod(before, len(self.classes))
        kept = rng.random(len(before)) < self.at(i, j, before)
        return np.sort(np.append(formed[~contains(before, formed)], before[kept]))

    def _draw_formed(self, rng: np.random.Generator, bits: int) -> np.ndarray:
        """Draw new edges among the dyads that differ in the categories of ``bits``.

        They are drawn within the groups that share the other categories, at the
        highest probability of any distance, and then thinned.
        """
        kinds, n_nodes = self.census.kinds, len(self.classes)
        n_categories = kinds.categories.shape[1]
        shared = bits >> np.arange(n_categories) & 1 == 0
        groups = distinct_rows(kinds.categories[:, shared])[1][kinds.cells]
        highest = self.proba[0, bits :: 2**n_categories].max(axis=0)
        order, dyads = np.argsort(groups, kind="stable"), []
        for nodes in np.split(order, np.bincount(groups).cumsum()[:-1]):
            keys = draw_edges(rng, self.classes[nodes], highest, self.census.directed)
            dyads.append(nodes[np.array(np.divmod(keys, len(nodes)))])
        i, j = np.hstack(dyads)
        kind, g, h = kinds.of_nodes(i, j), self.classes[i], self.classes[j]
        keep = rng.random(len(i)) * highest[g, h] < self.proba[0, kind, g, h]
        keep &= kind % 2**n_categories == bits
        return i[keep].astype(np.int64) * n_nodes + j[keep]
