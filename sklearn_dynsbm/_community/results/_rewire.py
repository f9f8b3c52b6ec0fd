"""Draw partners anew, and keep all else that the model takes as given.

The model does not explain how busy a node is in a snapshot, or when a pair meets again.
It says that, given those and the clusters, a partner is any member of its cluster. So
two *ties*, pairs with all their edges, can swap partners if they are seen at the same
times and join the same clusters then.
"""

from collections.abc import Iterator

import numpy as np

from ..._estimator._blocks import contains
from ..._network import DynamicNetwork, from_stacked, stack_of
from ..._network._storage import stack_entries

# Each tie is offered this many swaps between two draws, as dense clusters refuse most.
_ROUNDS = 10
# Two busy nodes meet more often than the product of their odds says. So a partner
# stands in only for one that has as many edges, within this factor.
_AS_BUSY = 1.4


def rewirings(
    net: DynamicNetwork, labels: np.ndarray, rng: np.random.Generator
) -> Iterator[DynamicNetwork]:
    """Yield, without end, networks that differ from ``net`` by swaps of partners."""
    t, i, j, value = stack_of(net).edges()
    n_nodes, sides = net.shape[1], 0 if net.sides is None else net.sides
    keys, tie = np.unique(i.astype(np.int64) * n_nodes + j, return_inverse=True)
    ends = np.array(np.divmod(keys, n_nodes))
    # An end's kind is a hash of its clusters at the tie's times: a sum of random codes.
    states = (2 * (labels + 1) + sides)[t, [i, j]] * len(net) + t
    states = np.unique(states, return_inverse=True)[1].reshape(2, -1)
    codes = rng.integers(2**64, size=states.max(initial=0) + 1, dtype=np.uint64)
    hashes = np.zeros(ends.shape, dtype=np.uint64)
    for sums, own in zip(hashes, states, strict=True):
        np.add.at(sums, tie, codes[own])
    # Both ends count, in order, so that each node keeps its ties to each cluster.
    kinds = np.unique(3 * hashes + hashes[::-1], return_inverse=True)[1].reshape(2, -1)
    degrees = np.bincount(np.append(i, j))[ends]
    bands = (np.log(degrees) / np.log(_AS_BUSY)).astype(np.intp)
    kinds = kinds * (bands.max(initial=0) + 1) + bands
    while True:
        for _ in range(_ROUNDS):
            _swap(ends, kinds, n_nodes, net.directed, rng)
        i, j = ends[:, tie]
        stacked = stack_entries(t, i, j, value, net.times, net.nodes, not net.directed)
        yield from_stacked(stacked, net.times, net.nodes, net.directed, net.active, net)


def _swap(
    ends: np.ndarray,
    kinds: np.ndarray,
    n_nodes: int,
    directed: bool,
    rng: np.random.Generator,
) -> None:
    """Offer one end of each tie to a tie of its kind, and take what makes new pairs."""

    def key(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return (
            a * n_nodes + b
            if directed
            else np.minimum(a, b) * n_nodes + np.maximum(a, b)
        )

    n_ties = ends.shape[1]
    # Where edges have a direction, a target can only take a target's place.
    side = np.maximum(rng.integers(2, size=n_ties), directed)
    kind = kinds[side, np.arange(n_ties)]
    order = np.argsort(kind + rng.random(n_ties))[rng.integers(2) :]
    couples = order[: len(order) // 2 * 2].reshape(-1, 2).T
    couples = couples[:, kind[couples[0]] == kind[couples[1]]]
    stays, comes = ends[1 - side[couples], couples], ends[side[couples], couples][::-1]
    new = key(stays, comes)
    _, which, count = np.unique(new, return_inverse=True, return_counts=True)
    free = (count[which].reshape(new.shape) == 1) & (stays != comes)
    taken = (free & ~contains(np.sort(key(*ends)), new)).all(axis=0)
    ends[side[couples[:, taken]], couples[:, taken]] = comes[:, taken]
