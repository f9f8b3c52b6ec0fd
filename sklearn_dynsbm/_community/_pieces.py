"""Cut clusters into pieces that hang together, for the search to try elsewhere."""

import numpy as np

from ._partition import Partition
from ._propagate import StayGraph
from ._stays import Stays

_MOST_PASSES = 15
# From this many stays on, a batch chooses at one time, in two halves side by side.
_BATCHED = 16_000
_N_BATCHES = 16


def cut(
    partition: Partition,
    stays: Stays,
    rng: np.random.Generator,
    frames: tuple[int, int] | None = None,
    resolution: float = 1.0,
    halves: bool = False,
) -> np.ndarray:
    """Return a piece for each stay, by modularity within its cluster over ``frames``.

    Pieces grow from single stays or, with ``halves``, from two random halves.
    """
    contacts, team, parent = partition.contacts, partition.team, stays.cluster
    n_stays = len(parent)
    graph = StayGraph(
        contacts, partition.weight, stays.paint(np.arange(n_stays)), parent
    )
    team.each(graph.fill, contacts.ranges, *(frames or (0, contacts.shape[1])))
    degree = np.asarray(graph.degree)
    pieces = np.arange(n_stays, dtype=np.int32)
    if halves:
        pieces = 2 * parent + rng.integers(2, size=n_stays, dtype=np.int32)
    volume = np.bincount(pieces, degree)
    price = resolution / np.maximum(np.bincount(parent, degree), 1e-300)
    votes = np.zeros((2, len(volume)), dtype=np.float32)

    def choose_batch(batch: np.ndarray) -> int:
        chosen = np.empty_like(batch)
        tasks = zip(
            np.array_split(batch, 2), votes, np.array_split(chosen, 2), strict=True
        )
        counts = team.map(
            lambda task: graph.choose(task[0], pieces, volume, price, *task[1:]), tasks
        )
        graph.commit(batch, chosen, pieces, volume)
        return sum(counts)

    for _ in range(_MOST_PASSES // 3 if halves else _MOST_PASSES):
        team.check()
        order = rng.permutation(n_stays).astype(np.int32)
        if n_stays < _BATCHED:
            n_changed = graph.choose(order, pieces, volume, price, votes[0])
        else:
            # In order, a batch's rows are read faster.
            batches = map(np.sort, np.array_split(order, _N_BATCHES))
            n_changed = sum(map(choose_batch, batches))
        if n_changed <= n_stays / 100:
            break
    return (np.cumsum(np.bincount(pieces) > 0) - 1)[pieces].astype(np.int32)
