"""Draw block graphs at a cost that follows their edges.

Edges are keys, i·N + j, sorted, with i < j if undirected. Nodes of class -1 get none.
"""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from .._network import DynamicNetwork, from_stacked, stack_of
from .._network._axes import as_nodes, as_times
from .._network._storage import stack_entries
from ._blocks import contains, count_pairs
from ._forecast import BlockForecast


def draw_edges(
    rng: np.random.Generator, classes: np.ndarray, proba: np.ndarray, directed: bool
) -> np.ndarray:
    """Draw each dyad independently, with probability ``proba[class i, class j]``."""
    n_nodes, n_classes = len(classes), len(proba)
    order = np.argsort(classes, kind="stable").astype(np.int64)
    bounds = np.searchsorted(classes[order], np.arange(n_classes + 1))
    pairs = count_pairs(classes, n_classes, directed)
    n_edges = rng.binomial(pairs, proba)
    keys = [np.empty(0, dtype=np.int64)]
    for g, h in np.argwhere(n_edges):
        rows, columns = (
            order[bounds[g] : bounds[g + 1]],
            order[bounds[h] : bounds[h + 1]],
        )
        chosen = rng.choice(pairs[g, h], n_edges[g, h], replace=False, shuffle=False)
        if g != h:
            a, b = np.divmod(chosen, len(columns))
        else:
            # On a ring, a node and a distance name each ordered pair once, and the
            # first half of that list names each unordered pair once.
            distance, a = np.divmod(chosen, len(rows))
            b = (a + distance + 1) % len(rows)
        i, j = rows[a], columns[b]
        if not directed:
            i, j = np.minimum(i, j), np.maximum(i, j)
        keys.append(i * n_nodes + j)
    return np.sort(np.concatenate(keys))


def draw_counts(
    rng: np.random.Generator, classes: np.ndarray, rates: np.ndarray, directed: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Draw a Poisson count for each dyad; return the non-zero ones' keys and values."""
    keys = draw_edges(rng, classes, -np.expm1(-rates), directed)
    i, j = np.divmod(keys, len(classes))
    rate = rates[classes[i], classes[j]]
    # Given an event in the unit interval, draw when the first came, then the rest.
    remaining = rate + np.log1p(rng.random(len(keys)) * np.expm1(-rate))
    return keys, 1 + rng.poisson(np.maximum(remaining, 0))


def draw_steps(
    rng: np.random.Generator,
    forecasts: Iterable[BlockForecast],
    directed: bool,
    before: np.ndarray | None = None,
) -> list[np.ndarray]:
    """Draw a snapshot from each forecast, starting from ``before`` or from no edges."""
    keys = [np.empty(0, dtype=np.int64) if before is None else before]
    for forecast in forecasts:
        keys.append(_draw_step(rng, forecast, keys[-1], directed))
    return keys[1:]


def _draw_step(
    rng: np.random.Generator,
    forecast: BlockForecast,
    before: np.ndarray,
    directed: bool,
) -> np.ndarray:
    """Draw the snapshot that follows the edges ``before``."""
    classes, proba = forecast
    created = draw_edges(rng, classes, proba[0], directed)
    g, h = classes[np.array(np.divmod(before, len(classes)))]
    kept = (rng.random(len(before)) < proba[1, g, h]) & (g >= 0) & (h >= 0)
    return np.sort(np.concatenate([created[~contains(before, created)], before[kept]]))


def regime_classes(labels: np.ndarray, n_clusters: int) -> np.ndarray:
    """Add K to the label of each node that was not active in the snapshot before."""
    fresh = labels >= 0
    fresh[1:] &= labels[:-1] < 0
    return labels + n_clusters * fresh


def draw_regimes(
    rng: np.random.Generator,
    labels: np.ndarray,
    initial: np.ndarray,
    creation: np.ndarray,
    deletion: np.ndarray,
    directed: bool,
) -> list[np.ndarray]:
    """Draw snapshots whose edges are created and deleted at block rates."""
    n_clusters = len(initial)
    proba = np.tile(initial, (2, 2, 2))
    proba[:, :n_clusters, :n_clusters] = creation, 1 - deletion
    regimes = regime_classes(labels, n_clusters)
    return draw_steps(rng, (BlockForecast(row, proba) for row in regimes), directed)


def draw_categories(rng: np.random.Generator, proba: np.ndarray) -> np.ndarray:
    """Draw one category for each row of probabilities."""
    cumulative = proba.cumsum(axis=1)
    return (rng.random((len(proba), 1)) * cumulative[:, -1:] >= cumulative).sum(axis=1)


def draw_chains(
    rng: np.random.Generator, first: np.ndarray, transition: np.ndarray, n_steps: int
) -> np.ndarray:
    """Draw (T, N) states of independent Markov chains from their first states."""
    states = [first]
    for _ in range(n_steps - 1):
        states.append(draw_categories(rng, transition[states[-1]]))
    return np.array(states, dtype=np.intp)


def among_present(net: DynamicNetwork, present: np.ndarray) -> DynamicNetwork:
    """Return a network without the edges of the nodes that a (T, N) mask leaves out."""
    t, i, j, value = stack_of(net).edges()
    present = present & stack_of(net).present()
    keep = present[t, i] & present[t, j]
    t, i, j, value = t[keep], i[keep], j[keep], value[keep]
    stacked = stack_entries(
        t, i, j, value, net.times, net.nodes, not net.directed, net.signed
    )
    return from_stacked(stacked, net.times, net.nodes, net.directed, present, like=net)


def network_from_keys(
    keys: Sequence[np.ndarray],
    nodes: int | pd.Index,
    *,
    directed: bool,
    times: pd.Index | np.ndarray | None = None,
    values: Sequence[np.ndarray] | None = None,
    active: np.ndarray | None = None,
    like: DynamicNetwork | None = None,
) -> DynamicNetwork:
    """Build a network from each snapshot's keys; ``nodes`` is ids or their number.

    It takes its sides and attributes from ``like``, a network over the same nodes.
    """
    ids = nodes if isinstance(nodes, pd.Index) else as_nodes(range(nodes))
    index = as_times(range(len(keys)) if times is None else times)
    t = np.repeat(np.arange(len(keys), dtype=np.int32), [len(each) for each in keys])
    i, j = np.divmod(np.concatenate(keys), len(ids))
    value = np.ones(len(t)) if values is None else np.concatenate(values)
    signed = like is not None and like.signed
    stacked = stack_entries(t, i, j, value, index, ids, not directed, signed=signed)
    return from_stacked(stacked, index, ids, directed, active, like=like)
