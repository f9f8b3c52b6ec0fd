"""Small networks of each kind, and what several tests of the model share."""

from functools import cache

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics import adjusted_rand_score

from sklearn_dynsbm import CommunitySBM, DynamicNetwork
from sklearn_dynsbm._estimator._moves import find_moves
from sklearn_dynsbm.datasets import make_community_sbm

KINDS = "undirected", "directed", "bipartite", "absent", "sparse"


@cache
def small(kind, n_nodes=26):
    """Return a network, its (T, N, N) counts, and the (T, N) groups behind it.

    It has uneven times, an empty snapshot, favourite partners, bursts, late and early
    nodes, and a node that is never seen.
    """
    rng = np.random.default_rng(KINDS.index(kind))
    times = np.array([0, 1, 2, 3, 6, 7, 8, 9, 10, 12])
    labels = np.tile(np.arange(n_nodes) % 3, (len(times), 1))
    labels[5:, 4:7] = (labels[5:, 4:7] + 1) % 3
    present = np.ones(labels.shape, dtype=bool)
    present[:3, 0] = present[6:, 1] = present[:, 2] = False
    if kind == "absent":
        present &= rng.random(labels.shape) > 0.2
    means = np.where(labels[:, :, None] == labels[:, None], 0.7, 0.02)
    means += 0.1 * (labels[:, :, None] + labels[:, None] == 1)
    means *= rng.gamma(2, 0.5, means.shape[1:]) * (0.05 if kind == "sparse" else 1)
    counts = rng.poisson(means) * rng.geometric(0.4, means.shape)
    counts *= present[:, :, None] & present[:, None] & ~np.eye(n_nodes, dtype=bool)
    counts[2] = 0
    if kind == "bipartite":
        counts[:, 11:] = counts[:, :, :11] = 0
    given = counts[:, :11, 11:]
    if kind != "directed":
        counts = np.triu(counts) + np.triu(counts).swapaxes(1, 2)
    net = DynamicNetwork.from_snapshots(
        given if kind == "bipartite" else counts,
        times=times,
        bipartite=kind == "bipartite",
    )
    return net.with_active(present) if kind == "absent" else net, counts, labels


def shaken(labels, seed, n_clusters=5):
    """Return labels in which half of the nodes spend some time in a random cluster."""
    rng, labels = np.random.default_rng(seed), labels.copy()
    for path in labels.T[::2]:
        start, stop = np.sort(rng.integers(len(path) + 1, size=2))
        path[start:stop] = rng.integers(n_clusters)
    return labels


def community(**params):
    return CommunitySBM(n_init=1, random_state=0, **params)


def planted(labels, **options):
    return make_community_sbm(labels=labels, random_state=0, **options)[0]


def agreement(truth, labels):
    """Return the ARI over all the node-snapshots that have a cluster."""
    return adjusted_rand_score(truth[labels >= 0], labels[labels >= 0])


def count_moves(model):
    """Count the moves, without the refits that weigh them."""
    return len(find_moves(model.labels_)[0])


def assert_whole_api(model, net):
    """Check that a model answers for ``net`` as its training data."""
    labels, n_clusters = model.labels_, model.n_clusters_
    assert_array_equal(model.predict(net), labels)
    assert_allclose(model.predict_proba(net).sum(axis=2), labels >= 0)
    assert model.mixing_.shape + model.activity_.shape == labels.shape
    figures = model.icl_, model.cl_bic_, model.score(net[-2:]), model.move_rate_
    assert np.isfinite([*figures, *model.mixing_, *model.activity_]).all()
    assert ((model.forecast() >= 0) & (model.forecast() < 1)).all()
    assert len(model.summary()) == len(model.block_means_) == n_clusters
    assert model.node_summary()["n_moves"].sum() == len(model.moves())
    assert model.cluster_events()["time"].isin(net.times).all()
    assert model.sample(random_state=0)[0].shape == net.shape
