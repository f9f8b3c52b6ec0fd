"""How sure the nodes' clusters are: a collapsed Gibbs run from the fitted labels."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from ._counts import Data

# Under a flatter prior on the clusters' shares, a run on weak clusters puts nearly all
# nodes in one, and calls them sure: it has left the K clusters that it was asked about.
LEAST_CONCENTRATION = 10.0
_FEWEST_SWEEPS, _MOST_SWEEPS = 30, 500
# Entries read and blocks valued in a run, within those numbers of sweeps.
_WORK = 100_000_000


def node_probabilities(
    data: Data, labels: np.ndarray, time_labels: np.ndarray
) -> np.ndarray:
    """Return (N, K) posterior probabilities, given the two numbers of clusters."""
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
    barred = np.where(sides[:, None] == sides, 0, -np.inf)
    total = np.zeros((len(labels), n_clusters))
    for sweep in range(-(n_sweeps // 10), n_sweeps):
        state.intervals.anneal(temperature)
        proba = state.nodes.draw(temperature)
        if sweep >= 0:
            # Clusters may trade their numbers during the run.
            pairs = labels * n_clusters + state.nodes.labels()
            shared = np.bincount(pairs, minlength=barred.size).reshape(barred.shape)
            total += proba[:, linear_sum_assignment(shared + barred, maximize=True)[1]]
    return total / n_sweeps
