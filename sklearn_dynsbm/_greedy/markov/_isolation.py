"""What follows from reading a node without edges as inactive."""

import numpy as np

from ..._estimator._blocks import contains
from ..._network import DynamicNetwork, stack_of
from ..._utils._validation import warn

# Less isolation than this, in node-snapshots and as their share, biases little.
_FEWEST_ISOLATED, _LEAST_SHARE = 50, 0.03


def count_partners(net: DynamicNetwork) -> np.ndarray:
    """Return the (T, N) numbers of edges, in either direction."""
    degrees = np.diff(stack_of(net).indptr).reshape(net.shape[:2])
    if net.directed:
        t, _, j, _ = stack_of(net).edges()
        np.add.at(degrees, (t, j), 1)
    return degrees


def activity_explains_isolation(net: DynamicNetwork) -> bool:
    """Tell whether nodes are isolated no more often than their mean degrees imply."""
    degrees, present = count_partners(net), stack_of(net).present()
    stays, size = present.sum(axis=0), present.sum()
    isolated = size - np.count_nonzero(degrees)
    expected = stays @ np.exp(-degrees.sum(axis=0) / np.maximum(stays, 1))
    return bool(isolated - expected <= 0.1 * min(isolated, size - isolated))


def warn_of_chance_isolation(net: DynamicNetwork, groups: np.ndarray) -> None:
    """Warn if nodes are isolated about as often as the degrees of the others imply.

    Were nobody inactive, degrees in each of the nodes' ``groups`` would be near
    Poisson, and its positive degrees would tell how many zeros there are.
    """
    degrees = count_partners(net)
    n_isolated = np.count_nonzero(degrees == 0)
    if n_isolated < max(_FEWEST_ISOLATED, _LEAST_SHARE * degrees.size):
        return
    seen = groups >= 0
    sizes = np.bincount(groups[seen], np.count_nonzero(degrees, axis=0)[seen])
    totals = np.bincount(groups[seen], degrees.sum(axis=0)[seen])[sizes > 0]
    sizes = sizes[sizes > 0]
    rates = totals / sizes
    for _ in range(100):
        rates = totals / sizes * -np.expm1(-rates)
    expected = np.sum(sizes * np.exp(-rates) / -np.expm1(-rates))
    if 2 / 3 < expected / n_isolated < 3 / 2:
        warn(
            f"Nodes have no edge in {n_isolated / degrees.size:.0%} of the snapshots, "
            "about as often as chance gives in a network this sparse. They were taken "
            "to be inactive there, which makes edges look likelier and clusters less "
            'lasting than they are. Set inactive="absent" if they were present, or '
            'inactive="isolated" to keep this reading.'
        )


def reach_isolated(
    rng: np.random.Generator,
    keys: np.ndarray,
    classes: np.ndarray,
    directed: bool,
    before: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Hand each isolated node of a class an edge that another member can spare.

    Each block keeps its number of edges, and no edge that is in ``before`` moves.
    Returns the keys, no longer sorted, and the mask of the nodes that now have an edge.
    """
    n_nodes = len(classes)
    ends = np.concatenate(np.divmod(keys, n_nodes))
    is_new = np.tile(~contains(before, keys), 2)
    # Each node keeps the first of its ends in this order.
    order = np.argsort(is_new + rng.random(len(ends)))
    connected, first = np.unique(ends[order], return_index=True)
    spare = np.delete(order, first)
    spare = rng.permutation(spare[is_new[spare]])
    isolated = rng.permutation(np.setdiff1d(np.flatnonzero(classes >= 0), connected))
    donors = classes[ends[spare]]
    for own in np.unique(classes[isolated]):
        takers, given = isolated[classes[isolated] == own], spare[donors == own]
        ends[given[: len(takers)]] = takers[: len(given)]
    pairs = ends.reshape(2, -1)
    i, j = pairs if directed else np.sort(pairs, axis=0)
    return i * n_nodes + j, np.bincount(ends, minlength=n_nodes) > 0
