"""First guesses at the labels of cells, and at how to split a cluster."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from ..._network import DynamicNetwork, stack_of
from ..._network._storage import csr_from_parts
from ..._numerics._kmeans import kmeans_labels
from ..._numerics._spectral import normalize_degrees, spectral_embedding, unit_rows
from ..._numerics._sums import EDGE, sum_over_time
from ..._utils._parallel import Monitor
from ._cells import Cells
from ._entries import count_kinds

INITS = ("auto", "spectral", "windows", "activity", "kmeans", "random")
# A window is about long enough for each node to have this many edges in it.
_WINDOW_DEGREE = 40
_MOST_WINDOWS = 16
_FEWEST_COMPONENTS = 6


class Clues(NamedTuple):
    """What starts are made from."""

    net: DynamicNetwork
    cells: Cells


class Starts:
    """Starts with up to ``n_clusters`` clusters. Each kind sees what another misses."""

    def __init__(
        self, clues: Clues, n_clusters: int, rng: np.random.Generator, monitor: Monitor
    ) -> None:
        self.net, self.cells = clues
        self._n_clusters, self._rng, self._monitor = n_clusters, rng, monitor
        self._n_splits = 0
        # Made on first use. Under Python 3.11, cached_property has all threads queue.
        self._made: dict[str, np.ndarray] = {}

    def draw(self, init: str | np.ndarray, restart: int) -> Iterator[np.ndarray]:
        """Yield the labels of cells for each start that ``init`` stands for."""
        if isinstance(init, np.ndarray):
            yield init
        elif init == "windows":
            yield self._windows(_MOST_WINDOWS)
        elif init != "auto":
            yield getattr(self, f"_{init}")()
        else:
            yield self._spectral()
            yield self._activity()
            if len(self.net) > 1:
                # On a small network each window costs as much as many sweeps, so
                # short ones are left to the restarts.
                most = max(2 + 4 * restart, len(self.cells.nodes) // 400)
                yield self._windows(min(most, _MOST_WINDOWS))

    def propose_split(self, members: np.ndarray) -> np.ndarray:
        """Split cells by whom their nodes meet, or by how much happens to them."""
        # Every cluster gets a try at the first kind, before any gets the second.
        self._n_splits += 1
        if self._n_splits > self._n_clusters and self._rng.random() < 0.5:
            points = self._features()[members]
        else:
            points = self._embedding()[self.cells.nodes[members]]
        return kmeans_labels(points, 2, self._rng, 5) == 0

    def _spectral(self) -> np.ndarray:
        """Cluster the sum of all snapshots: finds lasting groups, however sparse."""
        return self._cluster(self._embedding())[self.cells.nodes]

    def _windows(self, most: int) -> np.ndarray:
        """Cluster short sums apart, and chain them: finds groups that churn."""
        n_snapshots, n_nodes, _ = self.net.shape
        ends = stack_of(self.net).indptr[::n_nodes]
        n_windows = np.clip(ends[-1] // (_WINDOW_DEGREE * n_nodes), 2, most)
        inner = np.searchsorted(ends, np.linspace(0, ends[-1], n_windows + 1)[1:-1])
        bounds = np.unique([0, *inner, n_snapshots])
        labels = np.zeros((n_snapshots, n_nodes), dtype=np.int16)
        for first, last in pairwise(bounds):
            own = self._cluster(self._embed(first, last, n_iter=3))
            if first:
                overlap = np.zeros((self._n_clusters,) * 2)
                np.add.at(overlap, (own, labels[first - 1]), 1)
                own = linear_sum_assignment(overlap, maximize=True)[1][own]
            labels[first:last] = own
        return self.cells.gather(labels)

    def _activity(self) -> np.ndarray:
        """Cluster cells by their counts: finds groups that differ only in dynamics."""
        return self._cluster(self._features())

    def _kmeans(self) -> np.ndarray:
        """Cluster each node's rows of all snapshots, set side by side (Rastelli)."""
        net = self.net
        values = (
            stack_of(net).data
            if len(self.cells.values)
            else np.ones(len(stack_of(net).data))
        )
        stacked = csr_from_parts(
            values, stack_of(net).indices, stack_of(net).indptr, net.shape[1]
        )
        rows = stacked.T
        points = spectral_embedding(rows, self._n_clusters, self._rng, self._monitor, 4)
        return self._cluster(points)[self.cells.nodes]

    def _random(self) -> np.ndarray:
        labels = self._rng.integers(self._n_clusters, size=self.cells.n_nodes)
        return labels[self.cells.nodes]

    def _cluster(self, points: np.ndarray) -> np.ndarray:
        self._monitor.update()
        return kmeans_labels(points, self._n_clusters, self._rng, 8)

    def _embedding(self) -> np.ndarray:
        if "embedding" not in self._made:
            self._made["embedding"] = self._embed(0, len(self.net), n_iter=4)
        return self._made["embedding"]

    def _features(self) -> np.ndarray:
        if "features" not in self._made:
            self._made["features"] = self._count_kinds()
        return self._made["features"]

    def _count_kinds(self) -> np.ndarray:
        cells = self.cells
        counts = np.zeros((len(cells.nodes), 8), dtype=np.float32)
        count_kinds(cells.offsets, cells.entries, cells.values, counts)
        # The square root gives counts about the same noise at every level.
        return np.sqrt(counts[:, : 8 if cells.directed else 4])

    def _embed(self, first: int, last: int, n_iter: int) -> np.ndarray:
        span, valued = slice(first, last), len(self.cells.values) > 0
        total = sum_over_time(
            self.net, EDGE, span=span, valued=valued, monitor=self._monitor
        )
        # An edge that lasts says little more than one that does not.
        np.log1p(total.data, out=total.data)
        if self.cells.directed:
            self._monitor.update()
            incoming = total.T.tocsr()
            self._monitor.update()
            total = sparse.hstack([total, incoming], format="csr")
            del incoming
        self._monitor.update()
        matrix = normalize_degrees(total)
        width = max(self._n_clusters, _FEWEST_COMPONENTS)
        return unit_rows(
            spectral_embedding(matrix, width, self._rng, self._monitor, n_iter)
        )
