"""edge_instability against its definition, dyad by dyad."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_dynsbm import DynamicNetwork
from sklearn_dynsbm.datasets import make_ergm_mixture
from sklearn_dynsbm.metrics import edge_instability


def naive(net, labels, t, g, h):
    array, counts = net.toarray().astype(int), np.zeros((2, 2))
    for i, j in np.ndindex(array.shape[1:]):
        known = min(labels[t - 1, i], labels[t - 1, j]) >= 0
        if i != j and known and (labels[t, i], labels[t, j]) == (g, h):
            counts[array[t - 1, i, j], array[t, i, j]] += 1
    ratios = [
        (counts[1, 0], counts[1, 1]),
        (counts[0, 1], counts[0, 0]),
        (counts[1, 0] + counts[0, 1], counts[1, 1] + counts[0, 0]),
    ]
    return [a / b if b else np.nan for a, b in ratios]


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("moving", [False, True])
def test_matches_the_definition(directed, moving):
    net = make_ergm_mixture(20, 6, directed=directed, random_state=0)[0]
    labels = np.random.default_rng(0).choice([-1, 2, 2, 7, 7], (6, 20))
    given = labels if moving else labels[0]
    labels = np.broadcast_to(given, (6, 20))
    steps = edge_instability(net, given, per_snapshot=True)
    means = edge_instability(net, given)
    assert list(means.index) == [(2, 2), (2, 7), *[(7, 2)] * directed, (7, 7)]
    for (g, h), row in means.iterrows():
        expected = [naive(net, labels, t, g, h) for t in range(1, 6)]
        assert_allclose(steps.xs((g, h), level=["source", "target"]), expected)
        assert_allclose(row.iloc[:3], np.nanmean(expected, axis=0))
        assert_allclose(row.iloc[3:], np.nanstd(expected, axis=0, ddof=1))


def test_undefined_steps_and_absent_nodes_are_left_out():
    array = np.zeros((3, 4, 4))
    array[1:, 0, 1] = array[1:, 1, 0] = 1
    active = np.tile([True, True, True, False], (3, 1))
    net = DynamicNetwork.from_snapshots(array, active=active)
    row = edge_instability(net, [0, 0, 0, 0]).loc[0, 0]
    assert_allclose(row[["dissolution", "formation", "total"]], [0, 0.25, 0.25])
    assert np.isnan(row["dissolution_std"])


@pytest.mark.parametrize(
    ("n_snapshots", "labels", "message"),
    [
        (1, [0, 0, 1], "at least two"),
        (2, [0, 1], "shape"),
        (2, [-1, -1, -1], "inactive"),
        (2, [0.5, 0, 1], "integers"),
    ],
)
def test_bad_input(n_snapshots, labels, message):
    with pytest.raises(ValueError, match=message):
        edge_instability(np.zeros((n_snapshots, 3, 3)), labels)


def test_a_bipartite_network_counts_only_pairs_across_its_sides():
    array = np.random.default_rng(0).random((2, 4, 7)) < 0.5
    net = DynamicNetwork.from_snapshots(array, bipartite=True)
    formed, empty = (~array[0] & array[1]).sum(), (~array[0] & ~array[1]).sum()
    together = edge_instability(net, np.zeros(11, dtype=int))["formation"]
    apart = edge_instability(net, net.sides)["formation"]
    assert together[0, 0] == apart[0, 1] == pytest.approx(formed / empty)
    assert np.isnan(apart[0, 0])


def test_negative_values_are_refused():
    net = DynamicNetwork.from_snapshots([np.eye(3) - 1] * 2, signed=True)
    with pytest.raises(ValueError, match="negative"):
        edge_instability(net, [0, 0, 1])
