"""CommunitySBM as a user meets it."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics import adjusted_rand_score

from sklearn_dynsbm import DynamicNetwork
from sklearn_dynsbm._community.data import _team
from sklearn_dynsbm.datasets import make_community_sbm

from .cases import agreement, assert_whole_api, community, count_moves, planted, small


@cache
def fitted(directed=False):
    net, truth = make_community_sbm(120, 16, 4, directed=directed, random_state=0)
    return community().fit(net), net, truth


@pytest.mark.parametrize("directed", [False, True])
def test_groups_and_moves_are_found(directed):
    model, net, truth = fitted(directed)
    assert model.n_clusters_ == 4
    assert agreement(truth, model.labels_) > 0.9
    moves = model.moves(min_proba=0.8)
    assert len(moves) > 0.6 * np.count_nonzero(truth[0] != truth[-1])
    when = (truth != truth[0]).argmax(axis=0)[moves["node"]]
    assert np.mean((moves["earliest"] <= when) & (when <= moves["latest"])) >= 0.85
    assert model.repeat_share_ == pytest.approx(0.5, abs=0.1)
    assert model.mixing_.mean() == pytest.approx(0.25, abs=0.07)
    degrees = net.toarray().sum(axis=(0, 1)) + net.toarray().sum(axis=(0, 2))
    assert np.corrcoef(model.activity_, degrees)[0, 1] > 0.9
    assert_whole_api(model, net)


def test_only_the_unseen_and_the_absent_have_no_cluster():
    model, net, _ = fitted()
    seen = net.toarray().any(axis=2)
    alive = (seen.cumsum(axis=0) > 0) & (seen[::-1].cumsum(axis=0)[::-1] > 0)
    assert (alive & ~seen).any() and not alive.all()
    assert_array_equal(model.labels_ >= 0, alive)
    net = small("absent")[0]
    assert_array_equal(community().fit(net).labels_ >= 0, net.active)


@pytest.mark.parametrize("seed", range(3))
def test_busy_nodes_and_favourite_partners_make_no_groups(seed):
    net, _ = make_community_sbm(100, 10, 1, activity_spread=1.2, random_state=seed)
    assert community().fit(net).n_clusters_ == 1


def test_nobody_moves():
    net, _ = make_community_sbm(200, 16, 5, mover_share=0, random_state=0)
    model = community().fit(net)
    assert model.n_clusters_ == 5
    assert count_moves(model) <= 2
    assert model.cluster_events().empty


@pytest.mark.parametrize("event", ["birth", "death", "merge", "split"])
def test_events(event):
    truth = np.tile(np.arange(240) // 60, (16, 1))
    half = slice(8) if event in ("birth", "split") else slice(8, None)
    truth[half, 180:] = -1 if event in ("birth", "death") else 2
    model = community().fit(planted(truth))
    assert np.mean([*map(agreement, truth, model.labels_)]) > 0.95
    events = model.cluster_events()
    assert events["event"].tolist() == [event]
    assert abs(events["time"][0] - 8) <= 1


@pytest.mark.parametrize("n_clusters", [1, 2, 5, 10, 11])
def test_a_given_number_of_clusters(n_clusters):
    model = community(n_clusters=n_clusters).fit(small("undirected", 12)[0])
    assert set(model.labels_.ravel()) - {-1} == set(range(n_clusters))
    assert model.n_clusters_ == n_clusters


def test_limits_on_the_number_of_clusters():
    model, net, _ = fitted()
    with pytest.warns(UserWarning, match="max_clusters=2"):
        capped = community(max_clusters=2).fit(net)
    assert capped.n_clusters_ == 2
    assert capped.icl_ < model.icl_
    with pytest.raises(ValueError, match="n_clusters=121"):
        community(n_clusters=121).fit(net)


@pytest.mark.parametrize(("values", "message"), [(0, "no edges"), (-1, "negative")])
def test_values_that_are_no_contacts(values, message):
    with pytest.raises(ValueError, match=message):
        community().fit(values * (1 - np.eye(4))[None])


def test_a_single_snapshot():
    truth = np.arange(90)[None] // 30
    net = planted(truth, contacts_per_node=8, idle_proba=0, activity_spread=0.3)
    model = community().fit(net)
    assert agreement(truth, model.labels_) > 0.95
    assert model.moves().empty
    assert_whole_api(model, net)


def test_raw_rows_give_the_groups_of_binned_ones():
    model, net, truth = fitted()
    counts = np.triu(net.toarray()).astype(int)
    t, i, j = np.repeat(np.nonzero(counts), counts[counts > 0], axis=1)
    seconds = 3600 * t + 20 * np.random.default_rng(0).integers(180, size=len(t))
    rows = pd.DataFrame({"time": seconds, "source": i, "target": j})
    raw = community().fit(DynamicNetwork.from_events(rows, bin_width=20))
    assert raw.n_clusters_ == 4
    assert agreement(truth[np.asarray(raw.times_, int) // 3600], raw.labels_) > 0.9
    assert count_moves(raw) < 1.3 * count_moves(model)


def test_bipartite():
    truth = np.tile(np.arange(150) % 3, (10, 1))
    X = planted(truth, contacts_per_node=6, activity_spread=0.3).toarray()[:, :60, 60:]
    net = DynamicNetwork.from_snapshots(X, bipartite=True)
    model = community().fit(net)
    assert agreement(truth, model.labels_) > 0.95
    assert_array_equal(model.predict(X), model.labels_)
    same_side = net.sides[:, None] == net.sides
    assert not model.forecast()[same_side].any()
    drawn, _ = model.sample(random_state=0)
    assert_array_equal(drawn.sides, net.sides)
    assert drawn.toarray().sum() == pytest.approx(2 * X.sum(), rel=0.15)
    assert_whole_api(model, net)


@pytest.mark.parametrize("directed", [False, True])
def test_block_means(directed):
    model, net, _ = fitted(directed)
    members = 1.0 * (model.labels_[..., None] == np.arange(4))
    totals, pairs = (
        (members.swapaxes(1, 2) @ values @ members).sum(axis=0)
        for values in (net.toarray(), 1 - np.eye(120))
    )
    assert_allclose(model.block_means_, totals / pairs)
    inner = 2 * totals.diagonal() / (totals + totals.T).sum(axis=0)
    assert_allclose(model.summary()["inner_share"], inner)


def test_threads_within_a_restart_change_nothing(monkeypatch):
    monkeypatch.setattr(_team, "TASK", 250)
    _, net, truth = fitted()
    one, two = (community(n_jobs=n_jobs).fit(net) for n_jobs in (1, 2))
    assert agreement(truth, one.labels_) > 0.9
    assert_array_equal(one.labels_, two.labels_)
    assert_array_equal(one.activity_, two.activity_)
    assert_array_equal(one.mixing_, two.mixing_)


@cache
def fitted_to_the_middle():
    _, net, truth = fitted()
    model = community().fit(net[4:12])
    names = pd.crosstab(truth[8], model.labels_[4]).idxmax(axis=1).to_numpy()
    return model, net, names[truth]


@pytest.mark.parametrize("steps", [(0, 4), (2, 7), (6, 9), (10, 16), (12, 16), (0, 16)])
def test_predict_keeps_the_numbers_at_any_time(steps):
    model, net, truth = fitted_to_the_middle()
    before, steps = model.labels_.copy(), slice(*steps)
    labels, proba = model.predict(net[steps]), model.predict_proba(net[steps])
    assert (labels[net[steps].toarray().any(axis=2)] >= 0).all()
    assert np.mean((labels == truth[steps])[labels >= 0]) > 0.9
    assert np.mean((labels == proba.argmax(axis=2))[labels >= 0]) > 0.98
    assert_allclose(proba.sum(axis=2), labels >= 0)
    assert_array_equal(model.labels_, before)


@pytest.mark.parametrize("directed", [False, True])
def test_a_sample_resembles_the_data(directed):
    model, net, _ = fitted(directed)
    drawn, labels = model.sample(random_state=0)
    assert (drawn.shape, drawn.directed) == (net.shape, directed)
    assert drawn.toarray().sum() == pytest.approx(net.toarray().sum(), rel=0.15)
    again = community().fit(drawn)
    assert agreement(labels, again.labels_) > 0.85
    assert again.repeat_share_ == pytest.approx(model.repeat_share_, abs=0.1)
    assert again.mixing_.mean() == pytest.approx(model.mixing_.mean(), abs=0.07)
    assert np.mean(labels[1:] != labels[:-1]) == pytest.approx(model.move_rate_, 0.5)
    assert adjusted_rand_score(labels[0], model.node_labels_) > 0.5
    assert len(model.sample(40, random_state=0)[0]) == 40


def test_one_contact_or_none_gives_no_certainty():
    X = fitted()[1].toarray()
    X[:, :2] = X[:, :, :2] = 0
    X[5, 0, 50] = X[5, 50, 0] = 1
    net = DynamicNetwork.from_snapshots(X).with_active(np.ones(X.shape[:2], bool))
    certainty = community().fit(net).node_summary()["certainty"]
    assert certainty[1] < 0.5 < certainty[0] < 0.95
