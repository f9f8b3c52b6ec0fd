"""Samples, drawn from the true groups of networks of every kind."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sklearn_dynsbm import CommunitySBM, DynamicNetwork
from sklearn_dynsbm._community.results import _sample
from sklearn_dynsbm._network import stack_of

KINDS = "frozen", "money", "votes", "directed", "bipartite", "absent", "brief", "idle"
N_SNAPSHOTS, N_NODES, MIXING = 12, 90, 0.25


@cache
def data(kind):
    """Return a network, its (T, N) labels and its nodes' activity."""
    rng = np.random.default_rng(KINDS.index(kind))
    groups, steps = np.arange(N_NODES) % 3, np.arange(N_SNAPSHOTS)[:, None]
    same = groups[:, None] == groups
    activity = np.where(np.arange(N_NODES) % 2, 1.4, 0.6)
    proba = 0.1 * np.outer(activity, activity) * (MIXING + 3 * (1 - MIXING) * same)
    shape = N_SNAPSHOTS, N_NODES, N_NODES
    X = 1.0 * (rng.random(shape) < proba)
    present = np.ones(shape[:2], dtype=bool)
    if kind in ("frozen", "absent"):
        X = X[0] * (rng.random(shape) < 0.7)
    if kind == "money":
        X *= rng.lognormal(np.where(same, -3, -5), 0.5, shape)
    if kind == "votes":
        X, activity = rng.binomial(200, np.where(same, 0.7, 0.4), shape), activity**0
    if kind == "absent":
        present = rng.random(present.shape) < 0.8
    if kind == "brief":
        present = np.abs(steps - rng.integers(N_SNAPSHOTS, size=N_NODES)) <= 2
    if kind == "idle":
        X[[0, 1, 2, 4, 5, 7, 8, 9, 11]] = 0
    X = X * (present[:, :, None] & present[:, None] & ~np.eye(N_NODES, dtype=bool))
    if kind != "directed":
        X = np.triu(X) + np.triu(X).swapaxes(1, 2)
    net = DynamicNetwork.from_snapshots(
        X[:, :36, 36:] if kind == "bipartite" else X, bipartite=kind == "bipartite"
    )
    if kind == "absent":
        net = net.with_active(present)
    return net, np.where(present, groups, -1), activity


def draw(kind, n_snapshots=N_SNAPSHOTS, move_rate=0.0):
    mixing, rng = np.full(N_SNAPSHOTS, MIXING), np.random.default_rng(0)
    return _sample.draw_sample(*data(kind), mixing, move_rate, n_snapshots, rng)


def shares(net, labels):
    """Return the shares of edges that are kept, new, inner, and from an active node."""
    X = net.toarray() > 0
    inner = X[labels[:, :, None] == labels[:, None]]
    parts = X[1:] & X[:-1], X.any(axis=0), inner, X[:, 1::2]
    return np.array([part.sum() for part in parts]) / X.sum()


@pytest.mark.parametrize("n_snapshots", [1, 12, 29])
@pytest.mark.parametrize("kind", KINDS)
def test_each_snapshot_has_the_edges_and_the_nodes_of_the_data(kind, n_snapshots):
    net, truth, _ = data(kind)
    drawn, labels = draw(kind, n_snapshots, move_rate=0.05)
    cycle = np.arange(n_snapshots) % N_SNAPSHOTS
    edges, expected = (np.count_nonzero(x.toarray(), axis=(1, 2)) for x in (drawn, net))
    assert_array_equal(edges, expected[cycle])
    assert not stack_of(drawn).connected()[truth[cycle] < 0].any()
    assert_array_equal(stack_of(drawn).present(), stack_of(net).present()[cycle])
    assert_array_equal(labels >= 0, stack_of(drawn).present())
    assert (drawn.directed, drawn.bipartite) == (net.directed, net.bipartite)
    assert np.isin(stack_of(drawn).data, stack_of(net).data).all()


@pytest.mark.parametrize("kind", KINDS)
def test_ties_last_and_keep_to_clusters_as_in_the_data(kind):
    net, truth, _ = data(kind)
    found, expected = shares(*draw(kind)), shares(net, truth)
    assert found[:2] == pytest.approx(expected[:2], abs=0.03)
    # These rest on a few hundred ties, and only on the fit's rates.
    assert found[2:] == pytest.approx(expected[2:], abs=0.08)


@pytest.mark.parametrize("kind", ["money", "votes"])
def test_values_show_the_drawn_clusters(kind):
    def means(net, labels):
        t, i, j, value = stack_of(net).edges()
        inner = labels[t, i] == labels[t, j]
        return value[inner].mean(), value[~inner].mean()

    found = means(*draw(kind, move_rate=0.1))
    assert found == pytest.approx(means(*data(kind)[:2]), rel=0.05)


def test_a_mover_takes_up_ties_in_its_new_cluster():
    drawn, labels = draw("frozen", move_rate=0.03)
    t, i = np.nonzero(labels[1:] != labels[:-1])
    assert len(t) == pytest.approx(0.03 * labels[1:].size, rel=0.4)
    partners = drawn.toarray()[t + 1, i] > 0
    own = labels[t + 1] == labels[t + 1, i][:, None]
    assert own[partners].mean() > 0.6
    assert partners.sum(axis=1).mean() > 0.5 * 2 * drawn.n_edges / labels.size


def test_the_draws_follow_the_edges(monkeypatch):
    sizes, draw_partners = [], _sample.draw_partners

    def counted(rng, groups, activity, size, *rest):
        sizes.append(size)
        return draw_partners(rng, groups, activity, size, *rest)

    monkeypatch.setattr(_sample, "draw_partners", counted)
    drawn, _ = draw("idle", 600)
    assert len(sizes) < 2 * np.count_nonzero(stack_of(drawn).sizes())
    assert sum(sizes) < 4 * drawn.n_edges


def test_a_snapshot_is_filled_whatever_the_fit_says():
    net, truth, activity = data("votes")
    labels, rng = truth - 1, np.random.default_rng(0)
    activity = activity * (np.arange(N_NODES) > 5)
    drawn, _ = _sample.draw_sample(net, labels, activity, np.zeros(12), 0.5, 3, rng)
    assert drawn.n_edges == net[:3].n_edges


def test_the_model_keeps_the_edges_of_lasting_ties():
    net = data("frozen")[0]
    drawn, _ = CommunitySBM(n_init=1, random_state=0).fit(net).sample(random_state=0)
    assert drawn.n_edges == net.n_edges
