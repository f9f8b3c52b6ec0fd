"""One partition that stands for many: the minimiser of Binder's loss."""

import numpy as np
from numpy.typing import ArrayLike

from .._estimator._labels import as_labels, renumber
from .._utils._limits import check_dense_size
from .._utils._validation import check_integer
from ._binder_kernel import cross_tabulate, fill_similarity, reassign

_DEFAULT_MAX_CLUSTERS = 100
# Bounds on the draws that are valued, and on the best of them that are improved.
_CANDIDATES = (8, 64)
_STARTS = (2, 8)
# Operations between two returns to Python, where Ctrl-C is seen.
_WORK = 50_000_000


def binder_partition(
    draws: ArrayLike, *, max_clusters: int | None = None
) -> np.ndarray:
    """Return the partition that disagrees least with a sample of partitions.

    Binder's (1978) loss counts the pairs of items that one partition joins and the
    other separates. Its mean over the draws is lowered by moving items and merging
    clusters, from several of the best draws. The search is deterministic, and ends at
    a local minimum. It works on contingency tables: time and memory grow as draws
    times items, and no matrix of items by items is made.

    Parameters
    ----------
    draws : array-like of shape (n_draws, n_items) or (n_chains, n_draws, n_items)
        Integer labels from 0. They need not be aligned between draws.
    max_clusters : int, optional
        The most clusters allowed. By default 100, or the most in any draw if that is
        more. The loss leaves an item alone unless it is with the members of some
        cluster over half of the time, so a vague sample gives many singletons.

    Returns
    -------
    ndarray of shape (n_items,)
        Clusters numbered from 0 by falling size.

    Examples
    --------
    >>> from sklearn_dynsbm.metrics import binder_partition
    >>> binder_partition([[0, 0, 0, 1, 1], [1, 1, 0, 0, 0], [2, 2, 2, 0, 0]])
    array([0, 0, 0, 1, 1])
    """
    if max_clusters is not None:
        check_integer("max_clusters", max_clusters)
    rows, counts = _name_clusters(draws)
    n_items, n_draws = rows.shape
    if max_clusters is None:
        max_clusters = max(_DEFAULT_MAX_CLUSTERS, counts.max())
    cap = min(max_clusters, n_items)
    check_dense_size(
        (int(counts.sum()), int(cap)),
        "The contingency table",
        "Pass fewer draws, or lower max_clusters.",
    )

    def start_at(draw: int) -> _Search:
        labels = np.minimum(renumber(rows[:, draw] - rows[:, draw].min())[0], cap - 1)
        return _Search(rows, counts.sum(), labels, cap)

    n_candidates = min(np.clip(_WORK // rows.size, *_CANDIDATES), n_draws)
    candidates = np.linspace(0, n_draws - 1, n_candidates).astype(int)
    # Draws of equal loss are nearly always the same partition: keep one of each.
    by_loss = {start_at(draw).loss(): draw for draw in candidates}
    n_starts = np.clip(_WORK // (20 * rows.size), *_STARTS)
    searches = (start_at(by_loss[x]).descend() for x in sorted(by_loss)[:n_starts])
    return renumber(min(searches, key=_Search.loss).labels)[0]


def co_clustering(draws: np.ndarray) -> np.ndarray:
    """Return how often each two items share a label, in (draws, items) int16 ones."""
    labels = np.ascontiguousarray(draws.T)
    n_items = len(labels)
    result = np.empty((n_items, n_items))
    step = int(np.clip(20 * _WORK // labels.size, 1, 32))
    for start in range(0, n_items, step):
        fill_similarity(labels, start, min(start + step, n_items), result)
    return result


def _name_clusters(draws: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Return (items, draws) names that no two draws share, and each one's count."""
    array = np.asarray(draws)
    if array.ndim not in (2, 3) or not array.size:
        raise ValueError(
            "draws must have shape (n_draws, n_items) or (n_chains, n_draws, n_items), "
            f"and not be empty; got {array.shape}."
        )
    if array.dtype.kind not in "iu":
        array = as_labels(array, "draws")
    if array.min() < 0:
        raise ValueError(
            "draws must put every item in a cluster, numbered from 0; got the label "
            f"{array.min()}. Leave out the items that are inactive."
        )
    array = array.reshape(-1, array.shape[-1])
    if array.max() >= array.shape[1]:
        array = np.array([np.unique(row, return_inverse=True)[1] for row in array])
    rows = np.empty(array.shape[::-1], dtype=np.int32)
    counts = np.empty(len(array), dtype=np.int64)
    step, n_names = max(_WORK // (50 * array.shape[1]), 1), 0
    for start in range(0, len(array), step):
        chunk = array[start : start + step].astype(np.int64)
        width = chunk.max() + 1
        chunk += width * np.arange(len(chunk))[:, None]
        is_used = np.bincount(chunk.ravel(), minlength=width * len(chunk)) > 0
        rows[:, start : start + step] = (n_names + is_used.cumsum() - 1)[chunk].T
        counts[start : start + step] = is_used.reshape(-1, width).sum(axis=1)
        n_names += is_used.sum()
    return rows, counts


class _Search:
    """A candidate partition, cross-tabulated with the clusters of every draw."""

    def __init__(
        self, rows: np.ndarray, n_names: int, labels: np.ndarray, cap: int
    ) -> None:
        self.rows, self.labels, self.cap = rows, labels.astype(np.int64), cap
        self.sizes = np.bincount(labels).astype(np.int64)
        self.table = np.zeros((n_names, len(self.sizes)), dtype=np.int32)
        for part in self._parts(4):
            cross_tabulate(rows[part], self.labels[part], self.table)

    def loss(self) -> float:
        """Return the loss up to a positive factor and a constant."""
        agreement = np.einsum("ij,ij->", self.table, self.table, dtype=np.float64)
        return float(self.rows.shape[1] * self.sizes @ self.sizes - 2 * agreement)

    def descend(self) -> "_Search":
        """Move items and merge clusters until neither helps."""
        while self._move_items() or self._merge_clusters():
            pass
        return self

    def _parts(self, cost: int) -> list[slice]:
        step = max(_WORK // (self.rows.shape[1] * cost), 1)
        return [slice(i, i + step) for i in range(0, len(self.rows), step)]

    def _move_items(self) -> int:
        if self.sizes.all():
            extra = min(len(self.sizes) + 1, self.cap - len(self.sizes))
            self.sizes = np.pad(self.sizes, (0, extra))
            self.table = np.pad(self.table, ((0, 0), (0, extra)))
        return sum(
            reassign(self.rows[part], self.labels[part], self.table, self.sizes)
            for part in self._parts(len(self.sizes) + 4)
        )

    def _merge_clusters(self) -> bool:
        table = self.table.astype(np.float64)
        pairs = np.outer(self.sizes, self.sizes)
        gains = np.triu(2 * (table.T @ table) - self.rows.shape[1] * pairs, 1)
        a, b = np.unravel_index(gains.argmax(), gains.shape)
        if gains[a, b] <= 0:
            return False
        self.labels[self.labels == b] = a
        self.table[:, a] += self.table[:, b]
        self.sizes[a] += self.sizes[b]
        self.table[:, b] = self.sizes[b] = 0
        return True
