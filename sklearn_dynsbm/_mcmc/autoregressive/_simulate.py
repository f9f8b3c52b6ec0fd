"""Draw from the model exactly, at a cost that follows the edges."""

import numpy as np

from ..._estimator._blocks import contains
from ..._estimator._simulate import draw_edges
from ._draws import Paths
from ._dynamics import Parameters


def draw_paths(
    rng: np.random.Generator, initial: np.ndarray, parameters: Parameters, end: float
) -> Paths:
    """Draw each node's changes between time 0 and ``end``."""
    n_clusters = parameters.n_clusters
    mean = parameters.switch_rate * end if n_clusters > 1 else 0
    counts = rng.poisson(mean, len(initial))
    node = np.repeat(np.arange(len(initial)), counts)
    time = end * (1 - rng.random(len(node)))
    jumps = np.append(0, rng.integers(1, max(n_clusters, 2), len(node)).cumsum())
    own_jumps = jumps[1:] - jumps[counts.cumsum() - counts][node]
    target = (initial[node] + own_jumps) % n_clusters
    return Paths(initial, node, time[np.lexsort((time, node))], target)


def draw_snapshots(
    rng: np.random.Generator, paths: Paths, parameters: Parameters, times: np.ndarray
) -> list[np.ndarray]:
    """Draw the keys of each snapshot's edges, the first at stationarity.

    Dyads of two steady nodes are drawn by block. Those of a node that changes in the
    interval are drawn at an upper bound, and thinned to their own probability.
    """
    proba, rate, _ = parameters
    n_nodes, n_clusters = len(paths.initial), parameters.n_clusters
    labels = paths.labels_at(times)
    block = np.full((n_clusters + 1, n_clusters + 1), n_clusters)
    np.fill_diagonal(block, np.arange(n_clusters + 1))
    snapshots = [draw_edges(rng, labels[0], proba[block], directed=False)]
    for s in range(1, len(times)):
        start, end = times[s - 1 : s + 1]
        inside = (paths.time > start) & (paths.time <= end)
        changes = Paths(labels[s - 1], *(array[inside] for array in paths[1:]))
        classes = labels[s - 1].copy()
        classes[changes.node] = n_clusters
        bound = (-proba * np.expm1(-rate * (end - start)))[block]
        bound[-1] = bound[:, -1] = min(
            proba.max(), -np.expm1(-(proba * rate).max() * (end - start))
        )

        before = snapshots[-1]
        offered = draw_edges(rng, classes, bound, directed=False)
        offered = offered[~contains(before, offered)]
        keys = np.concatenate([before, offered])
        i, j = np.divmod(keys, n_nodes)
        was_on = np.arange(len(keys)) < len(before)
        chance = _edge_proba(i, j, was_on, changes, parameters, start, end)
        ceiling = np.where(was_on, 1.0, bound[classes[i], classes[j]])
        snapshots.append(np.sort(keys[rng.random(len(keys)) * ceiling < chance]))
    return snapshots


def _edge_proba(
    i: np.ndarray,
    j: np.ndarray,
    was_on: np.ndarray,
    changes: Paths,
    parameters: Parameters,
    start: float,
    end: float,
) -> np.ndarray:
    """Return each dyad's probability of an edge at ``end``, piece by piece (eq. 5)."""
    bounds = np.searchsorted(changes.node, np.arange(len(changes.initial) + 1))
    time = np.append(changes.time, end)
    result, live = was_on.astype(float), np.arange(len(i))
    nodes = np.stack([i, j])
    label, cursor, stop = changes.initial[nodes], bounds[nodes], bounds[nodes + 1]
    now = np.full(len(i), start, dtype=float)
    while len(live):
        upcoming = np.where(cursor < stop, time[cursor], np.inf)
        until = np.minimum(upcoming.min(axis=0), end)
        block = np.where(label[0] == label[1], label[0], parameters.n_clusters)
        renewal = -np.expm1(-parameters.edge_rate[block] * (until - now))
        result[live] += (parameters.edge_proba[block] - result[live]) * renewal
        moves = upcoming == until
        label[moves] = changes.target[cursor[moves]]
        more = moves.any(axis=0)
        label, cursor, stop = label[:, more], (cursor + moves)[:, more], stop[:, more]
        live, now = live[more], until[more]
    return result
