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
from ._edge_covariates import Values


def edge_table(
    proba: np.ndarray, beta: np.ndarray, weights: np.ndarray, kinds: DyadKinds
) -> np.ndarray:
    """Return (2, n_kinds, K + 1, K + 1) probabilities of an edge.

    ``proba`` (2, K, K) holds them where every covariate is zero, and ``beta`` is for
    the node covariates. Cluster K stands for "not known": a mixture of the others.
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


class ShiftedStep(NamedTuple):
    """A step in which edge covariates add ``shifts`` to the log-odds of some dyads."""

    base: Step
    shifts: Values

    def at(self, i: np.ndarray, j: np.ndarray, before: np.ndarray) -> np.ndarray:
        """Return the probabilities of some dyads."""
        shifts = self.shifts.at(i.astype(np.int64) * len(self.base.classes) + j)
        return expit(logit(self.base.at(i, j, before)) + shifts)

    def tally(
        self, stack: Stack, present: np.ndarray, before: np.ndarray, after: np.ndarray
    ) -> Tally:
        """Compare the shifted dyads one by one, and the others block by block."""
        census, classes = self.base.census, np.where(present, self.base.classes, -1)
        keys, proba = self._shifted(classes, before)
        came = contains(after, keys)
        # Without their edges, the shifted dyads are all among those that stay empty.
        others = (each[~self.shifts.has(each)] for each in (before, after))
        counts = census.transitions(classes, *others) / 2
        counts[0, 0] -= census.count(classes, keys) / 2
        seen = counts.any(axis=1)
        return Tally(
            np.append(self.base.proba[seen], proba),
            np.append(counts[:, 1][seen], came),
            np.append(counts[:, 0][seen], ~came),
        )

    def draw(self, rng: np.random.Generator, before: np.ndarray) -> np.ndarray:
        """Draw the keys of the snapshot after ``before``; class -1 gets no edges."""
        others = self.base.draw(rng, before)
        keys, proba = self._shifted(self.base.classes, before)
        drawn = keys[rng.random(len(keys)) < proba]
        return np.sort(np.append(others[~self.shifts.has(others)], drawn))

    def _shifted(
        self, classes: np.ndarray, before: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the shifted dyads of nodes with a class, and their probabilities."""
        keys, shifts = self.shifts
        i, j = np.divmod(keys, len(classes))
        keep = (classes[i] >= 0) & (classes[j] >= 0)
        log_odds = logit(self.base.at(i[keep], j[keep], before)) + shifts[keep]
        return keys[keep], expit(log_odds)
