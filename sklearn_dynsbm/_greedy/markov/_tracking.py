"""Follow the nodes through other snapshots than those of the fit.

The hard part is the first snapshot, as it has none before it. It may be one of the
training data, follow their last, lie further on in the same process, or begin another.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ..._estimator._labels import carry_forward
from ..._estimator._placement import is_timed, place
from ..._network import DynamicNetwork, from_stacked, reindex, stack_of
from ..._network._axes import usual_step
from ._beliefs import Beliefs
from ._cells import Cells, node_sides
from ._chain import Chain

_MOST_PASSES = 30
_RESTARTS = 2
# A run whose cells together are less doubtful than this is not sampled. The others get
# as many sweeps as this work allows, in cells times clusters.
_SURE, _WORK = 1e-3, 1_000_000
# The log-odds that snapshots of unknown time follow the training data.
_SEQUEL_ODDS = 3
# Far below any likelihood, which `Beliefs` keeps above 1e-100.
_RULED_OUT = 1e-150
# Forecasts pool the nodes that agree in their likeliest cluster, and in which of these
# levels its probability exceeds.
_CERTAINTIES = (0.65, 0.85, 0.97)


class Opening(NamedTuple):
    """A hypothesis on the first snapshot."""

    # The training snapshot whose labels tell most of it.
    source: int
    # "same" if it is that snapshot, "next" if it comes right after, "later" if some
    # time after, and "new" if it begins a process; "first" if it begins the fitted one.
    kind: str

    @property
    def n_unsettled(self) -> int:
        """The number of snapshots whose groups may have taken each other's names.

        With no fitted labels just before, only their dynamics may tell them apart.
        """
        return 0 if self.kind in ("same", "next", "first") else 3


class Tracker(NamedTuple):
    """What a fit has learnt, and a network to apply that to."""

    train: DynamicNetwork
    labels: np.ndarray
    chain: Chain
    # The (C, K, K) log-likelihood of each count; and that for a snapshot in mid-process
    # whose predecessor is not seen.
    weights: np.ndarray
    marginal_weights: np.ndarray
    net: DynamicNetwork
    active: np.ndarray
    make_cells: Callable[[DynamicNetwork, np.ndarray], Cells]

    def smooth(self) -> np.ndarray:
        """Return (T, N, K) probabilities, each from all snapshots."""
        anchor, n_shared, _ = place(self.net, self.train)
        if not n_shared:
            opening = self._choose_opening()
        else:
            opening = Opening(anchor - 1, "next") if anchor else Opening(0, "first")
        cells, beliefs, proba = self._prepare(opening)
        lead = cells.n_snapshots - len(self.net)
        position = self.train.nodes.get_indexer(self.net.nodes)
        for t in range(cells.n_snapshots):
            self._filter(opening, cells, beliefs, proba, t)
            if 0 <= t - lead < n_shared:
                # A training snapshot starts from its labels, so no cluster is renamed.
                guess, nodes = proba[cells.at(t)], position[cells.nodes[cells.at(t)]]
                own = np.where(nodes >= 0, self.labels[anchor + t - lead, nodes], -1)
                guess[own >= 0] = np.eye(self.chain.n_clusters)[own[own >= 0]]
                beliefs.restart(t, guess, False)
        # Later snapshots hand back the names that they found for the clusters.
        for t in reversed(range(min(opening.n_unsettled, cells.n_snapshots - 1))):
            now = cells.at(t)
            beliefs.restart(t, proba[now + cells.linked[now + 1]], True)
        n_runs = len(cells.runs) - 1
        step = max(1, 100_000 // cells.n_snapshots)
        for _ in range(_MOST_PASSES):
            change = sum(
                beliefs.smooth(first, min(first + step, n_runs))
                for first in range(0, n_runs, step)
            )
            if change <= len(proba):
                break
        _sample_doubtful(cells, beliefs, proba)
        return cells.scatter(proba, fill=0)[-len(self.net) :]

    def filter(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield, from the snapshots up to each, a class for each node.

        With it come the probabilities of the chain's states in each class.
        """
        anchor, n_shared, _ = place(self.net, self.train)
        opening = Opening(anchor, "same") if n_shared else self._choose_opening()
        cells, beliefs, proba = self._prepare(opening)
        n, n_states = self.chain.n_clusters, len(self.chain.sides)
        n_levels = len(_CERTAINTIES) + 1
        for t in range(cells.n_snapshots):
            self._filter(opening, cells, beliefs, proba, t)
            if t < cells.n_snapshots - len(self.net):
                continue
            now = cells.at(t)
            level = np.searchsorted(_CERTAINTIES, proba[now].max(axis=1))
            codes = proba[now].argmax(axis=1) * n_levels + level
            used, own = np.unique(codes, return_inverse=True)
            classes = len(used) + cells.node_sides.astype(np.intp)
            classes[cells.nodes[now]] = own
            states = np.zeros((len(used), n_states))
            np.add.at(states[:, :n], own, proba[now])
            states /= states.sum(axis=1, keepdims=True)
            yield classes, np.vstack([states, np.eye(n_states)[n:]])

    def _filter(
        self,
        opening: Opening,
        cells: Cells,
        beliefs: Beliefs,
        proba: np.ndarray,
        t: int,
    ) -> None:
        """Filter a snapshot; if it is unsettled, also from blank guesses."""
        bound, now = beliefs.filter(t), cells.at(t)
        if t >= opening.n_unsettled:
            return
        rng, best = np.random.default_rng(t), proba[now]
        anywhere = self.chain.if_active()[1][cells.sides[now]]
        for _ in range(_RESTARTS):
            guess = anywhere * rng.uniform(0.9, 1, anywhere.shape)
            guess /= guess.sum(axis=1, keepdims=True)
            if (other := beliefs.restart(t, guess, True)) > bound + 1:
                bound, best = other, proba[now]
        beliefs.restart(t, best, False)

    def _choose_opening(self) -> Opening:
        """Go by the times where they tell, and else by the first snapshot's edges."""
        last = len(self.train) - 1
        if _follows(self.net, self.train):
            return Opening(last, "next")
        first = self._replace(net=self.net[:1], active=self.active[:1])

        def log_evidence(opening: Opening) -> float:
            cells, beliefs, _ = first._prepare(opening, given_active=True)
            bounds = [beliefs.filter(t) for t in range(cells.n_snapshots)]
            return bounds[-1] + _SEQUEL_ODDS * (opening.kind == "next")

        return max(
            (Opening(last, k) for k in ("next", "later", "new")), key=log_evidence
        )

    def _prepare(
        self, opening: Opening, given_active: bool = False
    ) -> tuple[Cells, Beliefs, np.ndarray]:
        """Return the cells and first guesses; "next" puts the source snapshot first."""
        chain, n = self.chain, self.chain.n_clusters
        known, was_active = self._known_labels(opening.source)
        net, active = self.net, self.active
        if opening.kind == "next":
            net = _prepended(self.train[opening.source : opening.source + 1], net)
            active = np.vstack([was_active | stack_of(net[:1]).connected()[0], active])
        cells = self.make_cells(net, active)

        # A row for each known cluster, then one for a new node of each side.
        steps, starts = chain.if_active()
        anywhere = starts[chain.sides]
        pinned = np.vstack([np.eye(n) + _RULED_OUT * anywhere[:n], starts])
        onwards = np.vstack([steps[:n], starts])
        by_time = {
            "same": [pinned],
            "next": [pinned, onwards],
            "later": [(onwards + anywhere) / 2],
            "new": [anywhere],
            "first": [anywhere],
        }[opening.kind]
        first = cells.runs[:-1]
        entry = steps[n + cells.sides[first].astype(np.intp)]
        for t, table in enumerate(by_time):
            opens = cells.times[first] == t
            entry[opens] = table[known[cells.nodes[first[opens]]]]

        # Slightly uneven guesses for new nodes let alike clusters draw apart.
        guess = (0.9 * pinned + 0.1 * anywhere)[known]
        guess *= np.random.default_rng(0).uniform(0.99, 1, guess.shape)
        proba = (guess / guess.sum(axis=1, keepdims=True))[cells.nodes]
        begins = opening.kind in ("new", "first") or opening == (0, "same")
        weights = [self.weights if begins else self.marginal_weights, self.weights]
        moves = (steps if given_active else chain.steps)[:n, :n].copy()
        leave = chain.steps[:n, n:].sum(axis=1)
        leave[leave == 0] = 1
        beliefs = Beliefs(
            cells,
            weights=np.array(weights),
            steps=moves,
            leave=leave,
            entry=entry,
            proba=proba,
        )
        return cells, beliefs, proba

    def _known_labels(self, t: int) -> tuple[np.ndarray, np.ndarray]:
        """Return each node's cluster at about time t, and whether it was active then.

        A node that never had a cluster gets K, plus its side.
        """
        position = self.train.nodes.get_indexer(self.net.nodes)
        earlier = carry_forward(self.labels[: t + 1])[-1]
        later = carry_forward(self.labels[t:][::-1])[-1]
        known = np.where(earlier >= 0, earlier, later)[position]
        sides = node_sides(self.net).astype(np.intp)
        valid = (position >= 0) & (known >= 0) & (self.chain.sides[known] == sides)
        was_active = valid & (self.labels[t, position] >= 0)
        return np.where(valid, known, self.chain.n_clusters + sides), was_active


def _sample_doubtful(cells: Cells, beliefs: Beliefs, proba: np.ndarray) -> None:
    """Give doubtful runs the probabilities of a Gibbs run; mean field is too sure."""
    lengths, rng = np.diff(cells.runs), np.random.default_rng(0)
    doubtful = np.add.reduceat(1 - proba.max(axis=1), cells.runs[:-1]) > _SURE
    runs, chosen = np.flatnonzero(doubtful).astype(np.int32), doubtful.repeat(lengths)
    size, total = np.count_nonzero(chosen), np.zeros_like(proba)
    n_sweeps = int(np.clip(_WORK // max(size * proba.shape[1], 1), 20, 300))
    for sweep in range(-n_sweeps // 10, n_sweeps if size else 0):
        if sweep == 0:
            total[:] = 0
        beliefs.draw(runs, rng.random(size, np.float32), total)
    proba[chosen] = total[chosen] / n_sweeps


def _follows(net: DynamicNetwork, train: DynamicNetwork) -> bool:
    """Tell whether a network's times begin one step after the training data."""
    return is_timed(net, train) and bool(
        0.5 < (net.times[0] - train.times[-1]) / usual_step(train.times) < 1.5
    )


def _prepended(snapshot: DynamicNetwork, net: DynamicNetwork) -> DynamicNetwork:
    """Return the edges of a snapshot and then those of ``net``, on its nodes."""
    parts = [stack_of(reindex(snapshot, net.nodes, like=net)), stack_of(net)]
    stacked = sparse.vstack([part.matrix() for part in parts], format="csr")
    times = pd.RangeIndex(len(net) + 1)
    return from_stacked(stacked, times, net.nodes, net.directed, like=net)
