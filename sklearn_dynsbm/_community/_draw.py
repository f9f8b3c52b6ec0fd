"""Draw contacts among communities."""

import numpy as np
from scipy.optimize import brentq

from .._estimator._labels import carry_forward
from .._estimator._simulate import network_from_keys
from .._network import DynamicNetwork, stack_of


def draw_partners(
    rng: np.random.Generator,
    groups: np.ndarray,
    activity: np.ndarray,
    size: int,
    mixing: float,
    sides: np.ndarray | None = None,
) -> np.ndarray:
    """Draw (2, n) fresh contacts: a node by activity, and then its partner likewise.

    The partner is of the node's group, but for a share ``mixing``. Of ``size`` draws,
    those are lost in which a node picks itself, or finds nobody on the other side.
    """
    nodes = np.flatnonzero(activity > 0)
    if not len(nodes):
        return np.empty((2, 0), dtype=np.int32)
    n_groups = groups.max() + 1
    side = np.zeros(len(groups), dtype=np.intp) if sides is None else sides.astype(int)
    classes = side * n_groups + groups
    nodes = nodes[np.argsort(classes[nodes], kind="stable")]
    mass = np.append(0, activity[nodes].cumsum())
    bounds = np.searchsorted(classes[nodes], np.arange(2 * n_groups + 1))

    def pick(low: np.ndarray, high: np.ndarray) -> np.ndarray:
        point = mass[low] + rng.random(len(low)) * (mass[high] - mass[low])
        return nodes[np.clip(mass.searchsorted(point, "right") - 1, 0, high - 1)]

    i = np.repeat(nodes, rng.multinomial(size, activity[nodes] / mass[-1]))
    base = 0 if sides is None else (1 - side[i]) * n_groups
    mixed = rng.random(size) < mixing
    low = bounds[base + np.where(mixed, 0, groups[i])]
    high = bounds[base + np.where(mixed, n_groups, groups[i] + 1)]
    j = pick(low, high)
    return np.array([i, j], dtype=np.int32)[:, (i != j) & (low < high)]


def draw_labels(
    rng: np.random.Generator, fitted: np.ndarray, rate: float, n_snapshots: int
) -> np.ndarray:
    """Draw (T, N) labels that start as fitted; movers pick other clusters by size."""
    sizes = np.bincount(fitted[fitted >= 0])
    ends = sizes.cumsum()
    labels = np.tile(carry_forward(fitted[::-1])[-1].clip(0), (n_snapshots, 1))
    for t in range(1, n_snapshots if np.count_nonzero(sizes) > 1 else 0):
        labels[t] = labels[t - 1]
        movers = np.flatnonzero(rng.random(labels.shape[1]) < rate)
        old = labels[t, movers]
        point = rng.integers(ends[-1] - sizes[old])
        point += sizes[old] * (point >= ends[old] - sizes[old])
        labels[t, movers] = ends.searchsorted(point, "right")
    return labels


def draw_network(
    rng: np.random.Generator,
    labels: np.ndarray,
    activity: np.ndarray,
    n_fresh: np.ndarray,
    mixing: np.ndarray,
    repeat_share: float,
    like: DynamicNetwork,
) -> DynamicNetwork:
    """Draw contacts for (T, N) labels, given each snapshot's fresh mean and mixing.

    A fresh contact grows to a log-series number of them, to give ``repeat_share``.
    They fall, as the fresh ones do, over the time in which neither node has moved.
    """
    n_snapshots, n_nodes = labels.shape
    # Where counts are huge, one draw stands for several contacts.
    unit = np.ceil(n_fresh.max() / max(100 * like.n_edges / len(like), 1e5))
    fresh = [
        draw_partners(rng, groups, activity, rng.poisson(mean), share, like.sides)
        for groups, mean, share in zip(labels, n_fresh / unit, mixing, strict=True)
    ]
    born = np.repeat(np.arange(n_snapshots), [each.shape[1] for each in fresh])
    ends = np.hstack(fresh).astype(np.int64)
    if not like.directed:
        ends.sort(axis=0)
    stay = np.vstack([np.zeros(n_nodes, bool), labels[1:] != labels[:-1]]).cumsum(
        axis=0
    )
    # Stays are numbered along each node's time, so that they can be searched.
    flat = (stay + n_snapshots * np.arange(n_nodes)).T.ravel()
    own = flat[ends * n_snapshots + born]
    since = (flat.searchsorted(own) - ends * n_snapshots).max(axis=0)
    until = (flat.searchsorted(own, "right") - ends * n_snapshots).min(axis=0)

    mean = 1 / max(1 - repeat_share, 1e-13) + 1e-9
    repeat = brentq(lambda c: np.expm1(c) / c - mean, 1e-12, 40)
    left = rng.logseries(min(-np.expm1(-repeat), 1 - 1e-15), len(born)) - 1
    elapsed, pairs = np.append(0, n_fresh.cumsum()), ends[0] * n_nodes + ends[1]
    keys, values = [], []
    for t in range(n_snapshots):
        counts = (born == t).astype(np.int64)
        if n_fresh[t] > 0:
            live = np.flatnonzero((left > 0) & (since <= t))
            share = (elapsed[t + 1] - elapsed[t]) / (elapsed[until[live]] - elapsed[t])
            drawn = rng.binomial(left[live], share)
            left[live] -= drawn
            counts[live] += drawn
        found, which = np.unique(pairs[counts > 0], return_inverse=True)
        keys.append(found)
        values.append(unit * np.bincount(which, counts[counts > 0], len(found)))
    binary = stack_of(like).data.max() == 1
    return network_from_keys(
        keys,
        like.nodes,
        directed=like.directed,
        values=None if binary else values,
        like=like,
    )
