"""The pair-history regression, learnt again with the effects of some clusters.

Clusters have two uses: to tell who meets whom, and to tell how active nodes are. Each
gets a regression of its own. With both in one, any groups would be beaten by the same
groups cut up by activity.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy import sparse
from scipy.special import expit

from .._estimator._history import Cases, Cells, History, regress
from .._network import DynamicNetwork

# Clusters past this many share their effects with others of about their size, since a
# regression costs the cube of the number of blocks.
_MOST_CLASSES = 30
# A pair's own features, of which the first is its last edge.
_N_OWN = len(History().sums)


class Blocks:
    """Sorts dyads into cells: by their ends' classes, and whether they share a cluster.

    A class is a cluster, or its nodes on one side of a bipartite network, and class 0
    is no cluster. A block is a cell or, if edges have no direction, it and its mirror.
    """

    def __init__(self, labels: np.ndarray, net: DynamicNetwork) -> None:
        sizes = np.bincount(labels[labels >= 0])
        own = np.arange(len(sizes))[:_MOST_CLASSES]
        octaves = np.unique(np.log2(sizes[len(own) :]) // 1, return_inverse=True)[1]
        self._class_of = np.r_[1 + own, 1 + len(own) + octaves, 0]
        self._n_classes = n = 1 + self._class_of.max() * (1 + net.bipartite)
        self._directed, self.n_cells = net.directed, 2 * n * n
        self.same, *self._ends = np.indices((2, n, n)).reshape(3, -1)
        low, high = self._ends if net.directed else np.sort(self._ends, axis=0)
        self.block = (self.same * n + low) * n + high

    def cells(self, groups: np.ndarray, net: DynamicNetwork) -> Cells:
        """Return the cells of some nodes' clusters; a cell's feature is its number."""
        classes, n = self._class_of[groups], self._n_classes
        if net.sides is not None:
            classes = classes + self._class_of.max() * (net.sides * (groups >= 0))
        numbers = np.arange(self.n_cells).reshape(2, n, n, 1)
        return Cells(groups, classes, classes, numbers)

    def select(self, strangers: Cases, acquainted: Cases) -> list[Cases]:
        """Keep the dyads of nodes with clusters, as rows of own features and cell."""
        cell, known = cell_of(strangers), np.all(self._ends, axis=0)
        edges, others = (
            np.bincount(cell, each, self.n_cells) for each in strangers[1:]
        )
        used = np.flatnonzero(known & (edges + others > 0))
        rows = np.column_stack([np.zeros((len(used), _N_OWN)), used])
        keep = known[cell_of(acquainted)]
        return [
            Cases(rows, edges[used], others[used]),
            Cases(*(column[keep] for column in acquainted)),
        ]

    def end_marks(self) -> sparse.csr_array:
        """Return for each cell a mark in the column of each end's class."""
        marks = sparse.eye_array(self._n_classes, format="csr")
        source, target = (marks[end] for end in self._ends)
        return sparse.hstack([source, target]) if self._directed else source + target


def cell_of(cases: Cases) -> np.ndarray:
    """Return the cell of each row."""
    return cases.rows[:, -1].astype(np.intp)


class Uses(NamedTuple):
    """Three regressions: without clusters, on who meets whom, and on activity.

    ``slopes`` (3, P) weigh a pair's own features, and ``offsets`` (3, 2, cells) are by
    its last edge and its cell.
    """

    slopes: np.ndarray
    offsets: np.ndarray

    @classmethod
    def learn(cls, cases: Cases, blocks: Blocks) -> Self:
        """Fit the three to the rows that ``Blocks.select`` gives."""
        own = cases._replace(rows=cases.rows[:, :-1])
        state = (own.rows[:, 0] > 0) * blocks.n_cells + cell_of(cases)

        def fit(*parts: sparse.csr_array) -> tuple[np.ndarray, list[np.ndarray], float]:
            """Return the slopes, each part's effects by state, and the intercept."""
            seen = np.unique(state)
            parts = tuple(part[:, np.unique(part[seen].indices)] for part in parts)
            coef = regress(own, sparse.hstack(parts, format="csr")[state])
            ends = np.cumsum([_N_OWN, *(part.shape[1] for part in parts)])
            slopes, *weights, (intercept,) = np.split(coef, ends)
            return (
                slopes,
                [a @ b for a, b in zip(parts, weights, strict=True)],
                intercept,
            )

        base = regress(own)
        proba = expit(own.rows @ base[:-1] + base[-1])
        block = np.append(blocks.block, blocks.n_cells + blocks.block)
        marks = sparse.eye_array(len(block), format="csr")[block]
        marks *= _spread(own, proba, block[state])
        ends, same = (
            _by_last_edge(blocks.end_marks()),
            _by_last_edge(blocks.same[:, None]),
        )
        # The ends' effects keep activity out of the blocks', and are then left behind.
        partners = np.sum(fit(ends, same, marks)[1][1:], axis=0)
        fits = [fit(part) for part in (sparse.csr_array(partners[:, None]), ends)]
        slopes = [base[:-1], *(each for each, _, _ in fits)]
        offsets = [np.full(len(block), base[-1]), *(a[0] + b for _, a, b in fits)]
        return cls(np.array(slopes), np.reshape(offsets, (3, 2, -1)))

    def predict(self, cases: Cases) -> np.ndarray:
        """Return the (3, n) probabilities of an edge."""
        own = cases.rows[:, :-1]
        offsets = self.offsets[:, 1 * (own[:, 0] > 0), cell_of(cases)]
        return expit(self.slopes @ own.T + offsets)

    def for_any_pair(self) -> Self:
        """Return what was learnt of strangers, for pairs that have met too."""
        return self._replace(offsets=self.offsets[:, [0, 0]])


def _by_last_edge(columns: np.ndarray | sparse.csr_array) -> sparse.csr_array:
    """Give the cells' columns once for each state of a pair's last edge."""
    return sparse.block_diag([sparse.csr_array(columns)] * 2, format="csr")


def _spread(cases: Cases, proba: np.ndarray, block: np.ndarray) -> float:
    """Estimate the standard deviation of the blocks' effects, by moments.

    It scales their ridge, so that clusters which say nothing get no effects.
    """
    n_dyads = cases.edges * 1.0 + cases.others
    residuals = np.bincount(block, cases.edges - n_dyads * proba)
    variances = np.bincount(block, n_dyads * proba * (1 - proba))
    excess = residuals @ residuals - variances.sum()
    return float(np.sqrt(excess / (variances @ variances))) if excess > 0 else 0.0
