"""A network in the form that the kernels read, and the state they keep for it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._network import DynamicNetwork, stack_of
from ..._network._storage import transpose_snapshots
from ..._utils._limits import check_dense_size
from .._base import check_label_count
from .._emissions import Emission
from ._intervals import IntervalMover
from ._nodes import NodeMover
from ._state import Blocks, Clusters

# Logarithms and gamma functions of counts below this are looked up.
_TABLE_LENGTH = 2**17


class Limits(NamedTuple):
    """The numbers of clusters that an axis may have, and the labels it holds."""

    fewest: int
    most: int
    capacity: int


class State(NamedTuple):
    """Block counts, and the two axes that change them."""

    blocks: Blocks
    nodes: NodeMover
    intervals: IntervalMover


class Data:
    """A network and its priors. Runs share it, and none changes it."""

    def __init__(
        self, net: DynamicNetwork, emission: Emission, priors: tuple[float, float]
    ) -> None:
        self.emission, self.priors, self.directed = emission, priors, net.directed
        self.n_intervals, self.n_nodes, _ = net.shape
        self.stacks = [stack_of(net)[:3]]
        if net.directed:
            reverse = transpose_snapshots(stack_of(net).matrix())
            indices = reverse.indices.astype(np.int32, copy=False)
            self.stacks.append((reverse.indptr.astype(np.int64), indices, reverse.data))
        copies = 1 if net.directed else 2
        self.total = self.squares = net.n_edges
        if emission.is_poisson:
            self.total = int(stack_of(net).data.sum()) // copies
            self.squares = int(stack_of(net).data @ stack_of(net).data) // copies
        largest = max(self.n_intervals * self.n_nodes**2, self.total)
        counts = np.arange(min(largest + 1, _TABLE_LENGTH))
        logs = np.log(
            np.add.outer([emission.a, emission.b, emission.a + emission.b], counts)
        )
        self._tables = np.zeros((4, len(counts)))
        self._tables[:3, 1:] = logs[:, :-1].cumsum(axis=1)
        self._tables[3] = logs[1]

    def state(
        self,
        nodes: Limits,
        intervals: Limits,
        rng: np.random.Generator,
        check: Callable[[], None] = lambda: None,
        screened: bool = True,
    ) -> State:
        """Return a state with one cluster on each axis."""
        # The totals, and the screen's three tables for each direction.
        check_dense_size(
            (7, nodes.capacity, nodes.capacity, intervals.capacity),
            "The block counts",
            "Ask for fewer clusters of nodes or of time.",
        )
        node_clusters, time_clusters = (
            Clusters(n_items, limits.capacity, prior, limits.fewest, limits.most)
            for n_items, limits, prior in zip(
                (self.n_nodes, self.n_intervals),
                (nodes, intervals),
                self.priors,
                strict=True,
            )
        )
        blocks = Blocks(
            node_clusters,
            time_clusters,
            self.directed,
            self.total,
            self.emission,
            self._tables,
            check,
        )
        return State(
            blocks,
            NodeMover(blocks, self.stacks, rng, screened),
            IntervalMover(blocks, self.stacks[0], rng),
        )

    def count(
        self, labels: np.ndarray, time_labels: np.ndarray, fewest: int = 1
    ) -> State:
        """Return the state of given labels, to keep ``fewest`` node clusters."""
        n_clusters, n_regimes = int(labels.max()) + 1, int(time_labels.max()) + 1
        check_label_count(max(n_clusters, n_regimes))
        state = self.state(
            Limits(fewest, n_clusters, n_clusters),
            Limits(1, n_regimes, n_regimes),
            np.random.default_rng(0),
        )
        state.nodes.assign(labels)
        state.intervals.assign(time_labels)
        return state

    def dispersion(self, blocks: Blocks) -> float:
        """Return the sum of squared values over what the fit expects; at least 1."""
        if not self.emission.is_poisson or not self.total:
            return 1.0
        totals, sizes = blocks.counts()
        expected = (totals * (1 + totals / np.maximum(sizes, 1))).sum(axis=2)
        expected = expected if self.directed else np.triu(expected)
        return max(self.squares / expected.sum(), 1.0)
