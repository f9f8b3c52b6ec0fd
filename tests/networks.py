"""Small networks that several test modules use."""

import numpy as np


def noise(n_snapshots, n_nodes, density=0.3, seed=0, directed=False):
    """Return a dense array of independent edges."""
    rng = np.random.default_rng(seed)
    X = rng.random((n_snapshots, n_nodes, n_nodes)) < density
    X = X & ~np.eye(n_nodes, dtype=bool)
    if not directed:
        X = np.triu(X)
        X = X | X.swapaxes(1, 2)
    return X.astype(int)


def two_groups(n_snapshots=6, n_nodes=24, seed=0):
    """Return an array in which the first third of the nodes is a dense group."""
    first = np.arange(n_nodes) < n_nodes // 3
    density = np.where(first[:, None] == first, np.where(first, 0.9, 0.45), 0.04)
    return noise(n_snapshots, n_nodes, density, seed), first.astype(int)


def _awkward():
    hole, lonely = noise(5, 8, 0.5), noise(4, 9, 0.5)
    hole[2] = 0
    lonely[:, :3] = lonely[:, :, :3] = 0
    frozen = noise(3, 8)
    frozen.flags.writeable = False
    single, star = np.zeros((2, 3, 6, 6))
    single[1, 0, 1] = single[1, 1, 0] = 1
    star[:, 0, 1:] = star[:, 1:, 0] = 1
    return {
        "no edges": np.zeros((3, 6, 6)),
        "complete": noise(3, 6, 1.1),
        "one snapshot": noise(1, 10, 0.4),
        "two nodes": np.array([[[0, x], [x, 0]] for x in (1, 0, 1, 1)]),
        "empty snapshot in the middle": hole,
        "isolated nodes": lonely,
        "N equal to T": noise(7, 7),
        "read-only": frozen,
        "one edge": single,
        "star": star,
        "never changes": np.repeat(noise(1, 8, 0.4), 4, axis=0),
        "huge counts": noise(3, 8) * 10**9,
    }


AWKWARD = _awkward()


def assert_same_network(a, b):
    assert a.nodes.tolist() == b.nodes.tolist()
    assert a.times.tolist() == b.times.tolist()
    assert a.directed == b.directed
    np.testing.assert_array_equal(a.toarray(), b.toarray())
