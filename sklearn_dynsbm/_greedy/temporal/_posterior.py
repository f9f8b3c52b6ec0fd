"""How sure the nodes' clusters are: a collapsed Gibbs run from the fitted labels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from ..._network import DynamicNetwork, from_stacked, stack_of
from ..._network._storage import stack_entries
from ..._numerics._matching import best_match, count_overlap
from .._emissions import Activity
from ._counts import Data
from ._predict import Parameters

# Under a flatter prior on the clusters' shares, a run on weak clusters puts nearly all
# nodes in one, and calls them sure: it has left the K clusters that it was asked about.
_LEAST_CONCENTRATION = 10.0
_FEWEST_SWEEPS, _MOST_SWEEPS = 30, 500
# Entries read and blocks valued in a run, within those numbers of sweeps.
_WORK = 100_000_000


class Labelled(NamedTuple):
    """A network, its two labelings, and any activities of its nodes."""

    net: DynamicNetwork
    labels: np.ndarray
    time_labels: np.ndarray
    activity: Activity | None


def node_probabilities(fit: Parameters, *parts: Labelled) -> np.ndarray:
    """Return the (N, K) posterior probabilities of the last part's nodes.

    The parts share their blocks' parameters and nothing else. The first is the
    training network, and the numbers of clusters stay as they are in it.
    """
    net, labels, time_labels, activity = parts[0] if len(parts) == 1 else _joined(parts)
    priors = max(fit.priors[0], _LEAST_CONCENTRATION), fit.priors[1]
    data = Data(net, fit.emission, priors, activity)
    proba = _run(data, labels, time_labels, len(parts[0].labels))
    return proba[-len(parts[-1].labels) :]


def _joined(parts: Sequence[Labelled]) -> Labelled:
    """Return one network in which each part has snapshots and nodes of its own."""
    stacks = [stack_of(part.net) for part in parts]
    starts = np.cumsum([(0, 0), *(part.net.shape[:2] for part in parts)], axis=0)
    edges = []
    for stack, (first, offset) in zip(stacks, starts, strict=False):
        t, i, j, values = stack.edges()
        edges.append((t + first, i + offset, j + offset, values))
    t, i, j, values = map(np.concatenate, zip(*edges, strict=True))
    times, nodes = map(pd.RangeIndex, starts[-1])
    directed, sides, activity = parts[0].net.directed, None, None
    if parts[0].net.bipartite:
        sides = np.hstack([stack.sides for stack in stacks if stack.sides is not None])
    if parts[0].activity:
        activity = Activity(*np.hstack([p.activity[:2] for p in parts if p.activity]))
    stacked = stack_entries(t, i, j, values, times, nodes, not directed, signed=True)
    present = block_diag(*(stack.present() for stack in stacks))
    return Labelled(
        from_stacked(stacked, times, nodes, directed, present, sides=sides),
        np.concatenate([part.labels for part in parts]),
        np.concatenate([part.time_labels for part in parts]),
        activity,
    )


def _run(
    data: Data, labels: np.ndarray, time_labels: np.ndarray, n_fitted: int
) -> np.ndarray:
    """Average the probabilities from which a Gibbs run draws each node's cluster."""
    state = data.count(labels, time_labels)
    n_clusters, n_regimes = labels.max() + 1, time_labels.max() + 1
    if n_clusters == 1:
        return np.ones((len(labels), 1))
    work = (data.n_nodes + data.n_intervals) * n_clusters**2 * n_regimes
    work += len(data.stacks[0].indices)
    n_sweeps = int(np.clip(_WORK // work, _FEWEST_SWEEPS, _MOST_SWEEPS))
    # Counts that vary so many times more than Poisson's hold that much less evidence.
    temperature = data.dispersion(state)[1]
    sides = np.zeros(n_clusters)
    sides[labels] = data.dyads.sides
    total = np.zeros((len(labels), n_clusters))
    for sweep in range(-(n_sweeps // 10), n_sweeps):
        state.intervals.anneal(temperature)
        proba = state.nodes.draw(temperature)
        if sweep >= 0:
            # Clusters may trade their numbers during the run.
            ends = labels[:n_fitted], state.nodes.labels()[:n_fitted]
            shared = count_overlap(*ends, (n_clusters, n_clusters))
            total += proba[:, best_match(shared, sides)]
    return total / n_sweeps
