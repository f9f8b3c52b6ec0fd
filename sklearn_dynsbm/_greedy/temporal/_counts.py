"""A network in the form that the kernels read, and the state they keep for it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._network import DynamicNetwork, stack_of
from ..._network._storage import transpose_snapshots
from ..._utils._limits import check_dense_size
from .._base import check_label_count
from .._emissions import Activity, Emission
from ._dyads import Dyads
from ._intervals import IntervalMover
from ._nodes import NodeMover
from ._state import Blocks, Clusters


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
        self,
        net: DynamicNetwork,
        emission: Emission,
        priors: tuple[float, float],
        activity: Activity | None = None,
    ) -> None:
        self.emission, self.priors, self.activity = emission, priors, activity
        self.n_intervals, self.n_nodes, _ = net.shape
        self.dyads, self._stack = Dyads.of(net, activity), stack_of(net)
        self.stacks = [emission.entries(*self._stack[:3])]
        if net.directed:
            reverse = transpose_snapshots(self._stack.matrix())
            indptr = reverse.indptr.astype(np.int64)
            indices = reverse.indices.astype(np.int32, copy=False)
            self.stacks.append(emission.entries(indptr, indices, reverse.data))
        stats = self.stacks[0].totals(emission.n_stats) / (1 if net.directed else 2)
        exposures = self.dyads.exposures(np.zeros(self.n_nodes), 1)
        self._whole = np.append(exposures[self.dyads.patterns].sum(), stats)
        self._masses = self.dyads.masses(np.ones((self.n_nodes, 1)))
        # What the ICL has besides the kernels' part.
        self.log_constant = emission.log_constant(net)
        self.log_constant += 0 if activity is None else activity.log_evidence
        self._law = emission.law(self._whole[:2].max(), whole=activity is None)

    def state(
        self,
        nodes: Limits,
        intervals: Limits,
        rng: np.random.Generator,
        check: Callable[[], None] = lambda: None,
        screened: bool = True,
    ) -> State:
        """Return a state with one cluster on each axis."""
        # The records, and the screen's three tables.
        per_block = 4 * len(self.stacks) * len(self._whole)
        check_dense_size(
            (per_block, nodes.capacity, nodes.capacity, intervals.capacity),
            "The block counts",
            "Ask for fewer clusters of nodes or of time.",
        )
        node_clusters, time_clusters = (
            Clusters(sides, limits.capacity, prior, limits.fewest, limits.most)
            for sides, limits, prior in zip(
                (self.dyads.sides, np.zeros(self.n_intervals)),
                (nodes, intervals),
                self.priors,
                strict=True,
            )
        )
        blocks = Blocks(
            nodes=node_clusters,
            intervals=time_clusters,
            law=self._law,
            dyads=self.dyads,
            whole=self._whole,
            masses=self._masses,
            check=check,
        )
        return State(
            blocks,
            NodeMover(blocks, self.stacks, rng, screened),
            IntervalMover(blocks, self.stacks[0], rng),
        )

    def count(self, labels: np.ndarray, time_labels: np.ndarray) -> State:
        """Return the state of given labels, which keeps its numbers of clusters."""
        n_clusters, n_regimes = int(labels.max()) + 1, int(time_labels.max()) + 1
        check_label_count(max(n_clusters, n_regimes))
        state = self.state(
            Limits(n_clusters, n_clusters, n_clusters),
            Limits(n_regimes, n_regimes, n_regimes),
            np.random.default_rng(0),
        )
        state.nodes.assign(labels)
        state.intervals.assign(time_labels)
        return state

    def dispersion(self, state: State) -> tuple[float, float]:
        """Return the values' squares, and their variance, over what the fit expects.

        Neither is less than one.
        """
        if not self.emission.may_overdisperse or not self._whole[1]:
            return 1.0, 1.0
        stats, exposures = state.blocks.counts()
        means = stats[0] / np.where(exposures > 0, exposures, 1)
        # Sums over the edges of their values, times themselves and times their means.
        values, total, directed = self._stack.data, self._whole[1], self.dyads.directed
        squares = values @ values / (1 if directed else 2)
        if self.activity is None:
            by_pair = (stats[0] * means).sum(axis=2)
            fitted = (by_pair if directed else np.triu(by_pair)).sum()
        else:
            t, i, j, values = self._stack.edges()
            labels, times = state.nodes.labels(), state.intervals.labels()
            values = values * self.activity.sends[i] * self.activity.receives[j]
            fitted = values @ means[labels[i], labels[j], times[t]]
        return max(squares / (total + fitted), 1.0), max(
            (squares - fitted) / total, 1.0
        )
