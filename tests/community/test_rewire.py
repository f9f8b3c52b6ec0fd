"""The draws of a check of fit: partners change, and nothing else."""

from itertools import islice

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sklearn_dynsbm import CommunitySBM, DynamicNetwork
from sklearn_dynsbm._community.results._rewire import rewirings
from sklearn_dynsbm.datasets import make_community_sbm
from sklearn_dynsbm.model_selection import goodness_of_fit

from ..model_selection import oracle


@pytest.mark.parametrize("kind", oracle.KINDS)
def test_each_node_keeps_its_edges_to_each_cluster_in_each_snapshot(kind):
    net, groups = oracle.planted(kind, 3, 45)
    labels = np.array([groups, groups, np.where(np.arange(45) % 7, groups, 0)])
    *_, drawn = islice(rewirings(net, labels, np.random.default_rng(0)), 5)
    X, Y, members = net.toarray() > 0, drawn.toarray() > 0, np.eye(3)[labels]
    assert_array_equal(Y @ members, X @ members)
    assert_array_equal(Y.swapaxes(1, 2) @ members, X.swapaxes(1, 2) @ members)
    assert oracle.statistics(drawn)[3] == oracle.statistics(net)[3]
    assert np.count_nonzero(X & ~Y) > 20
    assert not net.bipartite or not Y[:, net.sides[:, None] == net.sides].any()


def test_every_matching_is_as_likely():
    X = np.eye(6)[[1, 0, 3, 2, 5, 4]]
    net, rng = DynamicNetwork.from_snapshots(X), np.random.default_rng(0)
    draws = islice(rewirings(net, np.zeros((1, 6), int), rng), 300)
    counts = np.unique([x.toarray() for x in draws], axis=0, return_counts=True)[1]
    # Chi-squared on 14 degrees of freedom is below 36 in 999 of 1000 runs.
    assert len(counts) == 15
    assert np.sum((counts - 20) ** 2 / 20) < 36


def test_too_few_clusters_fail_on_triangles():
    net = make_community_sbm(80, 6, 4, random_state=0)[0]
    model = CommunitySBM(n_clusters=1, n_init=1, random_state=0).fit(net)
    table = goodness_of_fit(model, n_simulations=20, random_state=0)
    assert table.index[~table["fits"]].tolist() == ["triangles"]
