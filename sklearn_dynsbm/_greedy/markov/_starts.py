"""First guesses at the labels of cells, and at how to split a cluster."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._network import DynamicNetwork, stack_of
from ..._network._storage import csr_from_parts
from ..._numerics._kmeans import kmeans_labels
from ..._numerics._matching import best_match, count_overlap
from ..._numerics._spectral import normalize_degrees, spectral_embedding, unit_rows
from ..._numerics._sums import EDGE, sum_over_time
from ..._utils._parallel import Monitor
from .._emissions import Emission
from .._search import MANY_CLUSTERS
from ._cells import Cells
from ._entries import count_kinds

INITS = ("auto", "spectral", "windows", "activity", "kmeans", "random")
# A window is about long enough for each node to have this many edges in it.
_WINDOW_DEGREE = 40
_MOST_WINDOWS = 16
# Where nodes move at most steps, only windows that just show the groups will do.
_BRIEF_DEGREE, _MOST_BRIEF_WINDOWS = 5, 100
# An embedding has a component for each cluster up to this many. A share of them keeps
# more clusters apart as well as all would.
_FEWEST_COMPONENTS, _MANY_COMPONENTS = 6, 64
_MOST_VALUE_SUMS = 3


class Clues(NamedTuple):
    """What starts are made from."""

    net: DynamicNetwork
    cells: Cells
    emission: Emission


class Starts:
    """Starts with up to ``n_clusters`` clusters. Each kind sees what another misses."""

    def __init__(
        self, clues: Clues, n_clusters: int, rng: np.random.Generator, monitor: Monitor
    ) -> None:
        self._clues = clues
        self.net, self.cells, self._emission = clues
        self._n_clusters, self._rng, self._monitor = n_clusters, rng, monitor
        self._n_splits = 0
        # Made on first use. Under Python 3.11, cached_property has all threads queue.
        self._made: dict[str, np.ndarray] = {}

    def kinds(self) -> list[str]:
        """Return the starts that "auto" stands for."""
        kinds = ["spectral", "activity"][: 1 + (self._n_clusters <= MANY_CLUSTERS)]
        return kinds + ["windows"] * (len(self.net) > 1)

    def draw(self, kind: str, n_windows: int = _MOST_WINDOWS) -> np.ndarray:
        """Return the cells' labels in a start."""
        if kind == "windows":
            return self._windows(_WINDOW_DEGREE, min(n_windows, _MOST_WINDOWS))
        if kind == "brief":
            return self._windows(_BRIEF_DEGREE, _MOST_BRIEF_WINDOWS)
        return getattr(self, f"_{kind}")()

    def afresh(self, n_clusters: int, attempt: int) -> np.ndarray:
        """Return a start with another number of clusters; attempts vary its kind.

        Attempt -1 is for groups that hardly last from one snapshot to the next.
        """
        other = Starts(self._clues, n_clusters, self._rng, self._monitor)
        other._made = self._made
        kind = "spectral" if attempt % 2 or len(self.net) == 1 else "windows"
        if attempt < 0:
            return other.draw("brief")
        return other.draw(kind, max(3 + attempt, len(self.cells.nodes) // 400))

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

    def _windows(self, degree: int, most: int) -> np.ndarray:
        """Cluster short sums apart, and chain them: finds groups that churn."""
        n_snapshots, n_nodes, _ = self.net.shape
        ends = stack_of(self.net).indptr[::n_nodes]
        n_windows = np.clip(ends[-1] // (degree * n_nodes), 2, most)
        inner = np.searchsorted(ends, np.linspace(0, ends[-1], n_windows + 1)[1:-1])
        bounds = np.unique([0, *inner, n_snapshots])
        labels = np.zeros((n_snapshots, n_nodes), dtype=np.int16)
        for first, last in pairwise(bounds):
            own = self._cluster(self._embed(first, last, n_iter=3))
            if first:
                sides = np.arange(self._n_clusters) >= self._per_side()[0]
                overlap = count_overlap(own, labels[first - 1], (len(sides),) * 2)
                own = best_match(overlap, sides)[own]
            labels[first:last] = own
        return self.cells.gather(labels)

    def _activity(self) -> np.ndarray:
        """Cluster cells by their counts: finds groups that differ only in dynamics."""
        return self._cluster(self._features(), self.cells.sides)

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
        sizes, sides = np.array(self._per_side()), self.cells.node_sides
        return (self._rng.integers(sizes[sides]) + sizes[0] * sides)[self.cells.nodes]

    def _per_side(self) -> list[int]:
        """Return the number of clusters on each side."""
        second = self._n_clusters // 2 * (self.cells.n_sides - 1)
        return [self._n_clusters - second, second][: self.cells.n_sides]

    def _cluster(
        self, points: np.ndarray, sides: np.ndarray | None = None
    ) -> np.ndarray:
        """Cluster the nodes, or the points of these ``sides``, each side on its own."""
        sides = self.cells.node_sides if sides is None else sides
        labels, sizes = np.zeros(len(points), dtype=np.intp), self._per_side()
        for side, size in enumerate(sizes):
            self._monitor.update()
            own = kmeans_labels(points[sides == side], size, self._rng, 8)
            labels[sides == side] = own + side * sizes[0]
        return labels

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
        counts = np.zeros((len(cells.nodes), 1 << cells.shift), dtype=np.float32)
        count_kinds(cells.offsets, cells.entries, cells.values, counts)
        counts = counts[:, : cells.n_kinds]
        # The square root gives counts about the same noise at every level.
        return np.copysign(np.sqrt(np.abs(counts)), counts)

    def _embed(self, first: int, last: int, n_iter: int) -> np.ndarray:
        span, has_values = slice(first, last), self._emission.n_stats > 1
        valued = len(self.cells.values) > 0 and not has_values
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
        if has_values and total.nnz:
            values = self._sum_values(first, last)
            values.data *= np.mean(matrix.data / total.data)
            matrix = sparse.hstack([matrix, values], format="csr", dtype=np.float32)
        n = self._n_clusters
        width = max(_FEWEST_COMPONENTS, min(n, _MANY_COMPONENTS), n // 4)
        return unit_rows(
            spectral_embedding(matrix, width, self._rng, self._monitor, n_iter)
        )

    def _sum_values(self, first: int, last: int) -> sparse.csr_array:
        """Return (N, N) sums, side by side, of how edges differ from the average edge.

        Groups may differ in the values of their edges alone.
        """
        stack, n_nodes = stack_of(self.net), self.cells.n_nodes
        indptr = stack.indptr[first * n_nodes : last * n_nodes + 1]
        i = np.repeat(np.arange(len(indptr) - 1) % n_nodes, np.diff(indptr))
        j, values = (array[indptr[0] : indptr[-1]] for array in stack[1:3])
        kinds, amounts = self._emission.statistics(values)
        mixtures = np.eye(self._emission.n_stats)[1:]
        if len(mixtures) > _MOST_VALUE_SUMS:
            mixtures = (
                self._rng.normal(size=(_MOST_VALUE_SUMS, len(mixtures))) @ mixtures
            )
        parts = mixtures[:, kinds]
        scores = (parts if amounts is None else parts * amounts).sum(axis=2)
        scores -= scores.mean(axis=1, keepdims=True)
        scores /= np.maximum(scores.std(axis=1, keepdims=True), 1e-9)
        if stack.directed:
            i, j, scores = (
                np.append(i, j),
                np.append(j, i + n_nodes),
                np.tile(scores, 2),
            )
        width = n_nodes * (1 + stack.directed)
        where = (
            np.tile(i, len(scores)),
            np.ravel(j + width * np.arange(len(scores))[:, None]),
        )
        shape = n_nodes, width * len(scores)
        total = sparse.csr_array((scores.clip(-3, 3).ravel(), where), shape=shape)
        # A sum of many is to have no more noise than a single edge.
        total.data *= np.sqrt(total.nnz / scores.size)
        return total
