"""Draw contacts among communities."""

import numpy as np

from ..._estimator._labels import carry_forward
from ..._network import DynamicNetwork, from_stacked, stack_of
from ..._network._axes import as_times
from ..._network._storage import stack_entries

# Stand-ins drawn for each tie that comes back: enough to find most of its snapshot's.
_TRIES = 10
# Where this many rounds of draws do not fill a snapshot, such pairs have run out.
_ROUNDS = 6
# Draws added to a round, so that a tiny snapshot does not run out by chance.
_SPARE = 32
# Pairs that have met are hashed to this many marks an edge, so that few share one.
_MARKS = 32


def draw_sample(
    like: DynamicNetwork,
    labels: np.ndarray,
    activity: np.ndarray,
    mixing: np.ndarray,
    move_rate: float,
    n_snapshots: int,
    rng: np.random.Generator,
) -> tuple[DynamicNetwork, np.ndarray]:
    """Draw a network and its labels, from a network and the fit to it.

    Snapshot t has the nodes and the number of edges of snapshot t mod T. Ties begin
    afresh every T snapshots. A label is -1 only where ``like`` marks a node absent.
    """
    n_steps, n_nodes = labels.shape
    # A node with an edge must take part, or its snapshot might never be filled.
    labels = np.where(stack_of(like).connected(), labels.clip(0), labels)
    cycle = np.arange(n_snapshots) % n_steps
    groups = _draw_groups(rng, labels, cycle, move_rate)
    living = np.where(labels[cycle] >= 0, groups, -1)

    t, i, j, value = stack_of(like).edges()
    inner = labels[t, i] == labels[t, j]
    order = np.lexsort((activity[i] * activity[j], inner, t))
    last = _last_meetings((i.astype(np.int64) * n_nodes + j)[order])
    keys, values = [], []
    for part in np.split(living, range(n_steps, n_snapshots, n_steps)):
        u = t[t < len(part)]
        keys.append(_draw_ties(rng, like, part, activity, mixing, u, last))
        within = part[u, keys[-1] // n_nodes] == part[u, keys[-1] % n_nodes]
        values.append(
            value[_match(rng, t + n_steps * inner, u + n_steps * within, n_steps)]
        )

    t = np.repeat(np.arange(n_snapshots), np.bincount(t, minlength=n_steps)[cycle])
    edges = t, *np.divmod(np.concatenate(keys), n_nodes), np.concatenate(values)
    times = as_times(range(n_snapshots))
    stacked = stack_entries(*edges, times, like.nodes, mirror=not like.directed)
    active = None if like.active is None else like.active[cycle]
    network = from_stacked(stacked, times, like.nodes, like.directed, active, like=like)
    return network, groups if active is None else np.where(active, groups, -1)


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


def _draw_groups(
    rng: np.random.Generator, fitted: np.ndarray, cycle: np.ndarray, rate: float
) -> np.ndarray:
    """Draw labels that start as fitted; movers pick among the clusters of the time."""
    groups = np.full((len(cycle), fitted.shape[1]), -1)
    groups[0] = now = carry_forward(fitted[::-1])[-1].clip(0)
    living = (fitted >= 0)[cycle]
    moving = (rng.random(groups.shape) < rate) & living
    moving[1:] &= np.logical_or.accumulate(living)[:-1]
    for t in np.flatnonzero(moving[1:].any(axis=1)) + 1:
        sizes = np.bincount(fitted[cycle[t], living[t]], minlength=now.max() + 1)
        ends = sizes.cumsum()
        movers = np.flatnonzero(moving[t] & (sizes[now] < ends[-1]))
        old = now[movers]
        point = rng.integers(ends[-1] - sizes[old])
        point += sizes[old] * (point >= ends[old] - sizes[old])
        groups[t, movers] = now[movers] = ends.searchsorted(point, "right")
    return carry_forward(groups)


def _last_meetings(keys: np.ndarray) -> np.ndarray:
    """Return for each edge the one before it of the same pair, or -1."""
    order, last = np.argsort(keys, kind="stable"), np.full(len(keys), -1)
    last[order[1:]] = np.where(np.diff(keys[order]) == 0, order[:-1], -1)
    return last


def _draw_ties(
    rng: np.random.Generator,
    like: DynamicNetwork,
    groups: np.ndarray,
    activity: np.ndarray,
    mixing: np.ndarray,
    t: np.ndarray,
    last: np.ndarray,
) -> np.ndarray:
    """Draw a key for each of the data's edges, which are in snapshots ``t``.

    Where the data's edge repeats the edge ``last``, so does the drawn one, unless a
    node has moved since or is away. Pairs within a cluster, and of active nodes, are
    repeated more; so each snapshot's edges come in that order, and so do the new keys.
    """
    n_nodes, bounds = groups.shape[1], t.searchsorted(np.arange(len(groups) + 1))
    keys = np.full(len(t), -1, dtype=np.int64)
    met = np.zeros(min(n_nodes**2, _MARKS * len(t) + 1), dtype=bool)
    known, since = np.full(n_nodes, -1), np.zeros(n_nodes, dtype=np.intp)
    for step in np.unique(t):
        now, span = groups[step], slice(*bounds[step : step + 2])
        arrived = (now >= 0) & (now != known)
        known[arrived], since[arrived] = now[arrived], step

        slots, repeats = keys[span], np.flatnonzero(last[span] >= 0)
        old = last[span][repeats]
        # The snapshot before is offered whole; older ones are sampled.
        before = np.arange(bounds[max(step - 1, 0)], span.start)
        older = np.tile(t[old][t[old] < step - 1], _TRIES)
        others = rng.permutation(before), rng.integers(bounds[older], bounds[older + 1])
        tried = np.concatenate([old, *others])
        ends = np.array(np.divmod(keys[tried], n_nodes))
        usable = np.flatnonzero(((now[ends] >= 0) & (since[ends] <= t[tried])).all(0))
        usable = usable[_firsts(keys[tried[usable]])]
        # As many as in the data go on from the snapshot before, if there is a choice.
        kept = np.isin(keys[tried[usable]], keys[before])
        n_kept = np.count_nonzero(t[old] == step - 1)
        rank = np.where(kept, kept.cumsum(), (~kept).cumsum())
        excess = rank - np.where(kept, n_kept, len(old) - n_kept)
        chosen = np.sort(usable[np.argsort(excess, kind="stable")[: len(old)]])
        ties, own = keys[tried[chosen]], chosen[chosen < len(old)]

        # A newcomer to a cluster has all its ties to make, the others only some.
        boost = np.where(arrived, len(slots) / max(len(slots) - len(ties), 1), 1)
        ties = _fill(
            rng, like, now, activity * boost, mixing[step], met, ties, len(slots)
        )
        slots[repeats[own]], rest = np.split(ties, [len(own)])
        i, j = np.divmod(rest, n_nodes)
        slots[slots < 0] = rest[
            np.lexsort((activity[i] * activity[j], now[i] == now[j]))
        ]
        met[ties % len(met)] = True
    return keys


def _fill(
    rng: np.random.Generator,
    like: DynamicNetwork,
    groups: np.ndarray,
    activity: np.ndarray,
    mixing: float,
    met: np.ndarray,
    ties: np.ndarray,
    size: int,
) -> np.ndarray:
    """Add pairs to ``ties`` until there are ``size``.

    First come pairs that have not met, then any that the clusters and the activity
    favour, and last any at all, of which the data's snapshot shows there are enough.
    """
    n_nodes, n_draws, turn = len(groups), 2 * size + _SPARE, 0
    while len(ties) < size:
        if turn == 2 * _ROUNDS:
            activity, mixing = np.ones(n_nodes), 1.0
        weights = activity * (groups >= 0)
        pairs = draw_partners(rng, groups.clip(0), weights, n_draws, mixing, like.sides)
        pairs = pairs[:, rng.permutation(pairs.shape[1])].astype(np.int64)
        i, j = pairs if like.directed else np.sort(pairs, axis=0)
        new = i * n_nodes + j
        ties = np.append(ties, new[~met[new % len(met)] | (turn >= _ROUNDS)])
        ties, turn = ties[_firsts(ties)[:size]], turn + 1
    return ties


def _firsts(keys: np.ndarray) -> np.ndarray:
    """Return where each key first occurs, in rising order."""
    return np.sort(np.unique(keys, return_index=True)[1])


def _match(
    rng: np.random.Generator, given: np.ndarray, wanted: np.ndarray, n_steps: int
) -> np.ndarray:
    """Pick an item of each wanted cell, kind·T + t; or else of its kind, or any."""
    order = np.argsort(given, kind="stable")
    bounds = given[order].searchsorted(np.arange(2 * n_steps + 1))
    low, high = bounds[wanted], bounds[wanted + 1]
    for width in n_steps, 2 * n_steps:
        first = wanted[lacking := low == high] // width * width
        low[lacking], high[lacking] = bounds[first], bounds[first + width]
    return order[rng.integers(low, high)]
