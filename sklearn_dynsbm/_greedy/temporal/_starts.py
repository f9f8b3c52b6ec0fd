"""First guesses at the labels of either axis, and at how to split a cluster."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.sparse.linalg import LinearOperator
from scipy.spatial.distance import cdist, pdist

from ..._network._storage import csr_from_parts, row_spans
from ..._numerics._kmeans import kmeans_labels
from ..._numerics._spectral import (
    SparseOperator,
    normalize_degrees,
    spectral_embedding,
    unit_rows,
)
from ..._utils._parallel import Monitor
from .._emissions import Entries
from ._counts import Data, State
from ._intervals import IntervalMover
from ._nodes import NodeMover

INITS = ("auto", "hierarchical", "spectral", "random")
# Ward's tree is grown on at most this many points; the rest join the nearest centre.
_WARD_SAMPLE = 1000
# A matrix this full, or this small, is multiplied faster as a dense one.
_DENSE_SHARE, _DENSE_SIZE = 0.1, 100_000
# Up to this many nodes, their common neighbours are counted outright.
_FEW_NODES = 300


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

    def propose_split(
        self, mover: NodeMover | IntervalMover, members: np.ndarray
    ) -> np.ndarray:
        """Split items in two by their leading components."""
        n_components = int(self._rng.integers(2, 5))
        points = self._embed(self._rows(mover, members), n_components, n_iter=4)
        if isinstance(mover, NodeMover):
            points = self._without_activity(points)
        return kmeans_labels(points, 2, self._rng, 5) == 0

    def _spectral(self, state: State) -> None:
        """Cluster the sum of all snapshots: finds lasting groups, however sparse."""
        state.intervals.assign(np.zeros(self._data.n_intervals, dtype=np.int32))
        rows = sparse.csr_array(self._rows(state.nodes))
        signs, rows.data = np.sign(rows.data), np.abs(rows.data)
        matrix = normalize_degrees(rows)
        matrix.data *= signs
        points = unit_rows(self._embed(matrix, self._n_clusters, n_iter=6))
        cluster = partial(kmeans_labels, rng=self._rng, n_iter=8)
        self._begin(state, self._by_side(cluster, points))

    def _hierarchical(self, state: State) -> None:
        """Cluster each node's rows, set side by side: finds groups that a sum hides."""
        points = np.hstack([self._embed_snapshots(each) for each in self._data.stacks])
        self._begin(state, self._by_side(self._ward, self._without_activity(points)))

    def _random(self, state: State) -> None:
        data, draw = self._data, self._rng.integers
        nodes = np.arange(data.n_nodes)
        state.nodes.assign(self._by_side(lambda x, n: draw(n, size=len(x)), nodes))
        state.intervals.assign(draw(self._n_regimes, size=data.n_intervals))

    def _by_side(
        self, cluster: Callable[[np.ndarray, int], np.ndarray], points: np.ndarray
    ) -> np.ndarray:
        """Cluster the nodes of each side apart, with an equal share of the labels."""
        sides, labels = self._data.dyads.sides, np.empty(len(points), dtype=np.intp)
        share = self._n_clusters // len(used := np.unique(sides))
        for index, side in enumerate(used):
            labels[sides == side] = index * share + cluster(
                points[sides == side], share
            )
        return labels

    def _without_activity(self, points: np.ndarray) -> np.ndarray:
        return points if self._data.activity is None else unit_rows(points)

    def _begin(self, state: State, labels: np.ndarray) -> None:
        """Take the nodes' labels, and cluster the intervals by their block totals."""
        state.nodes.assign(labels)
        points = self._embed(self._rows(state.intervals), self._n_regimes, n_iter=4)
        state.intervals.assign(self._ward(points, self._n_regimes))

    def _rows(
        self, mover: NodeMover | IntervalMover, members: np.ndarray | None = None
    ) -> Any:
        """Return some or all rows, by square roots: alike in noise at every level."""
        values, columns, offsets = mover.rows()
        self._monitor.update()
        if members is None:
            members = np.arange(len(offsets) - 1)
        else:
            starts, lengths = offsets[members], np.diff(offsets)[members]
            offsets = np.append(0, lengths.cumsum())
            chosen = np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], lengths)
            values, columns = values[chosen], columns[chosen]
        period = self._data.n_nodes if isinstance(mover, NodeMover) else 1
        width = (int(columns.max(initial=0)) // period + 1) * period
        dense = _is_dense(len(members) * width, len(values))
        if not dense and width > len(columns) > 0:
            used, columns = np.unique(columns, return_inverse=True)
            width = len(used)
        matrix = csr_from_parts(_roots(values), columns, offsets, width)
        if not dense:
            return matrix
        if period == 1:
            return matrix.toarray()
        return self._fill_loops(matrix.toarray(), members)

    def _embed_snapshots(self, entries: Entries) -> np.ndarray:
        """Embed the columns of stacked snapshots, with a row for each statistic."""
        offsets, indices, kinds, amounts = entries
        n_nodes, n_stats = self._data.n_nodes, self._data.emission.n_stats
        n_rows = (len(offsets) - 1) * n_stats
        weights = _roots(amounts) if len(amounts) else np.ones(len(indices), np.float32)
        dense = _is_dense(n_rows * n_nodes, len(indices))
        if n_stats > 1:
            rows = np.arange(0, n_rows, n_stats).repeat(np.diff(offsets)) + kinds
            order = np.argsort(rows, kind="stable")
            listed = np.arange(n_rows) if dense else np.unique(rows)
            offsets = np.append(np.searchsorted(rows[order], listed), len(rows))
            weights, indices = weights[order], indices[order]
        elif not dense:
            offsets = np.append(0, offsets[1:][np.diff(offsets) > 0])
        stack = csr_from_parts(weights, indices, offsets, n_nodes)
        if dense:
            # A node's layers go by snapshot and statistic.
            layers = stack.toarray().reshape(-1, n_nodes, n_stats, n_nodes)
            rows = layers.swapaxes(1, 2).reshape(n_rows, n_nodes).T
            rows = self._fill_loops(rows, np.arange(n_nodes))
            return self._embed(rows, self._n_clusters, n_iter=3)
        # Nodes are compared by their common neighbours. In sparse snapshots a node's
        # own degree would drown those, so it is taken off the diagonal.
        degrees = np.zeros(n_nodes, dtype=np.float32)
        common = np.zeros((n_nodes, n_nodes)) if n_nodes <= _FEW_NODES else None
        for start, stop in row_spans(offsets):
            band = stack[start:stop]
            degrees += np.bincount(band.indices, band.data**2, n_nodes)
            if common is not None:
                common += (band.T @ band).toarray()
            self._monitor.update()
        if common is not None:
            return self._embed(common - np.diag(degrees), self._n_clusters, n_iter=3)
        gram_product = SparseOperator(stack, self._monitor).gram_product

        def multiply(basis: np.ndarray) -> np.ndarray:
            return gram_product(basis) - degrees[:, None] * basis

        operator = LinearOperator(
            (n_nodes, n_nodes), None, None, multiply, np.float32, multiply
        )
        return self._embed(operator, self._n_clusters, n_iter=2)

    def _fill_loops(self, rows: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        """Give each node its mean value with itself, in rows of adjacency matrices.

        In a dense network the zeros there stand out more than weak clusters do.
        """
        if self._data.dyads.sides.any():
            return rows
        layers = rows.reshape(len(nodes), -1, n_nodes := self._data.n_nodes)
        layers[np.arange(len(nodes)), :, nodes] = layers.sum(axis=2) / (n_nodes - 1)
        return layers.reshape(rows.shape)

    def _embed(self, matrix: Any, n_components: int, n_iter: int) -> np.ndarray:
        points = spectral_embedding(
            matrix, n_components, self._rng, self._monitor, n_iter
        )
        self._monitor.update()
        return points

    def _ward(self, points: np.ndarray, n_clusters: int) -> np.ndarray:
        if len(points) <= n_clusters:
            return np.arange(len(points))
        sample = points
        if len(points) > (size := max(_WARD_SAMPLE, 2 * n_clusters)):
            sample = points[self._rng.choice(len(points), size, replace=False)]
        tree = linkage(pdist(sample), "ward")
        labels = fcluster(tree, n_clusters, "maxclust") - 1
        if sample is points:
            return labels
        centres = [sample[labels == g].mean(axis=0) for g in range(labels.max() + 1)]
        chunks = np.array_split(points, 1 + len(points) // 50_000)
        return np.concatenate([cdist(part, centres).argmin(axis=1) for part in chunks])


def _is_dense(size: int, n_entries: int) -> bool:
    return size <= max(n_entries / _DENSE_SHARE, _DENSE_SIZE)


def _roots(values: np.ndarray) -> np.ndarray:
    roots = values.astype(np.float32)
    return np.copysign(np.sqrt(np.abs(roots)), roots, out=roots)
