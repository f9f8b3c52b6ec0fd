"""Whether the degrees alone could account for a community.

The model cannot tell. Effects of b and -b in two communities are the same as
popularities that differ by b, and a community of hubs makes up for a link function that
is not the probit. This check is free of both the popularity levels and the link.
"""

import numpy as np

from ..._network import DynamicNetwork, stack_of

# A community must lie this many standard deviations from what the degrees give.
_MIN_DEVIATIONS = 3


def compare_with_degrees(
    net: DynamicNetwork, communities: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each community's assortativity, and whether the degrees explain it.

    Both come from the number of edges that leave it. Given the degrees of a snapshot,
    few are expected if the nodes' activities multiply, and more if they add; the probit
    and the logit lie between the two. Both are NaN and False for a single community.
    """
    n_nodes, n_clusters = len(communities), communities.max() + 1
    if n_clusters == 1:
        return np.array([np.nan]), np.array([False])
    stack, own = stack_of(net), np.maximum(communities, 0)
    degrees = np.diff(stack.indptr).reshape(-1, n_nodes).astype(np.float64)
    multiplied, added, variance = np.zeros((3, n_clusters))
    for degree, present in zip(degrees, stack.present(), strict=True):
        if not (total := degree.sum()):
            continue
        ends, size = (np.bincount(own, x, n_clusters) for x in (degree, present))
        n, share = size.sum(), ends / total
        multiplied += ends * (total - ends) * total / (total**2 - degree @ degree)
        base = total / (2 * (n - 1))
        inside, outside = ends - size * base, total - ends - (n - size) * base
        added += ((n - size) * inside + size * outside) / max(n - 2, 1)
        variance += 2 * total * (share * (1 - share)) ** 2

    _, i, j, _ = stack.edges()
    across = own[i] != own[j]
    leaving = np.bincount(own[np.append(i[across], j[across])], minlength=n_clusters)
    # The edges of one pair are not independent, so pairs are the units of chance.
    repeats = np.unique(i.astype(np.int64) * n_nodes + j, return_counts=True)[1]
    margin = _MIN_DEVIATIONS * np.sqrt(variance * (repeats @ repeats) / max(len(i), 1))
    low, high = np.sort([multiplied, added], axis=0)
    explained = (low - margin <= leaving) & (leaving <= high + margin)
    expected = np.where(multiplied > 0, multiplied, np.nan)
    return 1 - leaving / expected, explained
