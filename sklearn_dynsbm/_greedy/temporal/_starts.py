"""First guesses at the labels of either axis, and at how to split a cluster."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import cdist

from ..._parallel import Monitor
from ..._spectral import kmeans_labels, normalize_degrees, spectral_embedding, unit_rows
from ._counts import Data, State

INITS = ("auto", "hierarchical", "spectral", "random")
# Ward's tree is grown on at most this many points; the rest join the nearest centre.
_WARD_SAMPLE = 1000
# A matrix this full, or this small, is multiplied faster as a dense one.
_DENSE_SHARE, _DENSE_SIZE = 0.1, 100_000

Rows = tuple[np.ndarray, np.ndarray, np.ndarray]


class Starts:
    """Starts with up to ``n_clusters`` node and ``n_regimes`` time clusters."""

    def __init__(
        self,
        data: Data,
        n_clusters: int,
        n_regimes: int,
        rng: np.random.Generator,
        monitor: Monitor,
    ) -> None:
        self._data, self._rng, self._monitor = data, rng, monitor
        self._n_clusters, self._n_regimes = n_clusters, n_regimes

    def draw(self, state: State, init: str | np.ndarray) -> Iterator[None]:
        """Put ``state`` in each start that ``init`` stands for, yielding in between."""
        if isinstance(init, np.ndarray):
            self._begin(state, init)
            yield
            return
        for name in ("spectral", "hierarchical") if init == "auto" else (init,):
            getattr(self, f"_{name}")(state)
            yield

    def propose_split(self, rows: Rows, members: np.ndarray) -> np.ndarray:
        """Split items in two by their leading components."""
        matrix = _as_matrix(rows, members)
        points = self._embed(matrix, int(self._rng.integers(2, 5)), n_iter=4)
        return kmeans_labels(points, 2, self._rng, 5) == 0

    def _spectral(self, state: State) -> None:
        """Cluster the sum of all snapshots: finds lasting groups, however sparse."""
        state.intervals.assign(np.zeros(self._data.n_intervals, dtype=np.int32))
        matrix = normalize_degrees(_as_matrix(state.nodes.rows()))
        points = unit_rows(self._embed(matrix, self._n_clusters, n_iter=6))
        self._begin(state, kmeans_labels(points, self._n_clusters, self._rng, 8))

    def _hierarchical(self, state: State) -> None:
        """Cluster each node's rows, set side by side: finds groups that a sum hides."""
        parts = []
        for indptr, indices, values in self._data.stacks:
            self._monitor.update()
            # The columns of the stacked snapshots are the rows wanted.
            offsets = np.unique(indptr).astype(np.int32 if indptr[-1] < 2**31 else int)
            weights = np.ones(len(values), dtype=np.float32)
            if self._data.emission.is_poisson:
                np.sqrt(values, out=weights, casting="same_kind")
            shape = len(offsets) - 1, self._data.n_nodes
            parts.append(sparse.csr_array((weights, indices, offsets), shape=shape))
        matrix = sparse.vstack(parts, format="csr").T
        points = self._embed(matrix, self._n_clusters, n_iter=3)
        self._begin(state, self._ward(points, self._n_clusters))

    def _random(self, state: State) -> None:
        data, draw = self._data, self._rng.integers
        state.nodes.assign(draw(self._n_clusters, size=data.n_nodes))
        state.intervals.assign(draw(self._n_regimes, size=data.n_intervals))

    def _begin(self, state: State, labels: np.ndarray) -> None:
        """Take the nodes' labels, and cluster the intervals by their block totals."""
        state.nodes.assign(labels)
        matrix = _as_matrix(state.intervals.rows())
        points = self._embed(matrix, self._n_regimes, n_iter=4)
        state.intervals.assign(self._ward(points, self._n_regimes))

    def _embed(self, matrix: Any, n_components: int, n_iter: int) -> np.ndarray:
        n_rows, n_columns = matrix.shape
        if not matrix.nnz:
            return np.zeros((n_rows, 1))
        if n_rows * n_columns <= max(matrix.nnz / _DENSE_SHARE, _DENSE_SIZE):
            matrix = matrix.toarray()
        points = spectral_embedding(
            matrix, n_components, self._rng, n_iter, self._monitor
        )
        self._monitor.update()
        return points

    def _ward(self, points: np.ndarray, n_clusters: int) -> np.ndarray:
        if len(points) <= n_clusters:
            return np.arange(len(points))
        sample = points
        if len(points) > (size := max(_WARD_SAMPLE, 2 * n_clusters)):
            sample = points[self._rng.choice(len(points), size, replace=False)]
        labels = fcluster(linkage(sample, "ward"), n_clusters, "maxclust") - 1
        if sample is points:
            return labels
        centres = [sample[labels == g].mean(axis=0) for g in range(labels.max() + 1)]
        chunks = np.array_split(points, 1 + len(points) // 50_000)
        return np.concatenate([cdist(part, centres).argmin(axis=1) for part in chunks])


def _as_matrix(rows: Rows, members: np.ndarray | None = None) -> sparse.csr_array:
    """Return some or all rows, by square roots: alike in noise at every level."""
    values, columns, offsets = rows
    if members is not None:
        starts, lengths = offsets[members], offsets[members + 1] - offsets[members]
        offsets = np.append(0, lengths.cumsum())
        chosen = np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], lengths)
        values, columns = values[chosen], columns[chosen]
    if columns.max(initial=0) > len(columns):
        columns = np.unique(columns, return_inverse=True)[1]
    index = np.int32 if len(columns) < 2**31 else np.int64
    return sparse.csr_array(
        (
            np.sqrt(values, dtype=np.float32),
            columns.astype(index),
            offsets.astype(index),
        ),
        shape=(len(offsets) - 1, int(columns.max(initial=0)) + 1),
    )
