"""CommunitySBM.partial_fit."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_dynsbm import DynamicNetwork
from sklearn_dynsbm._community.results._update import close_gaps
from sklearn_dynsbm.datasets import make_community_sbm

from .cases import KINDS, agreement, assert_whole_api, community, planted, small

TRUTH = np.tile(np.arange(90) // 30, (14, 1))
TRUTH[9:, :3] = 1
NET = planted(TRUTH, activity_spread=0.3)
X = NET.toarray()


def test_one_snapshot_at_a_time():
    model = community().partial_fit(NET[:5])
    assert_array_equal(model.labels_, community().fit(NET[:5]).labels_)
    names = model.node_labels_[[15, 45, 75]]
    for t in range(5, 14):
        assert model.partial_fit(NET[t : t + 1]) is model
    assert model.n_clusters_ == 3
    assert np.mean((model.labels_ == names[TRUTH])[model.labels_ >= 0]) > 0.97
    assert {0, 1, 2} <= set(model.moves()["node"])
    whole = community().fit(NET)
    assert_array_equal(model.labels_ >= 0, whole.labels_ >= 0)
    assert model.repeat_share_ == pytest.approx(whole.repeat_share_, abs=0.1)
    assert np.corrcoef(model.activity_, whole.activity_)[0, 1] > 0.9
    assert_whole_api(model, NET)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_network(kind):
    net = small(kind)[0]
    model = community().fit(net[:6]).partial_fit(net[6:])
    assert_array_equal(model.labels_ >= 0, community().fit(net).labels_ >= 0)
    assert_whole_api(model, net)


@pytest.mark.parametrize(
    ("params", "n_clusters"),
    [({}, 4), ({"max_clusters": 4}, 4), ({"n_clusters": 3}, 3)],
)
def test_new_nodes_and_a_new_cluster(params, n_clusters):
    truth = np.tile(np.append(np.arange(130) // 30 % 4, 1), (14, 1))
    truth[:7, 90:] = -1
    counts, ids = planted(truth).toarray(), np.array([f"n{i}" for i in range(131)])
    model = community(**params)
    model.fit(DynamicNetwork.from_snapshots(counts[:7, :90, :90], nodes=ids[:90]))
    old = model.node_labels_
    later = counts[7:, ::-1, ::-1]
    model.partial_fit(DynamicNetwork.from_snapshots(later, nodes=ids[::-1]))
    assert model.nodes_[:90].tolist() == ids[:90].tolist()
    assert model.n_clusters_ == n_clusters
    assert np.mean(model.node_labels_[:90] == old) > 0.95
    if n_clusters == 4:
        assert agreement(truth, model.memberships()[ids].to_numpy()) > 0.93
        assert model.cluster_events().to_numpy().tolist() == [[7, "birth", (), (3,), 1]]


@pytest.mark.parametrize("event", ["split", "merge"])
def test_clusters_split_and_merge(event):
    truth = np.tile(np.arange(240) // 60, (16, 1))
    truth[slice(8) if event == "split" else slice(8, None), 180:] = 2
    net = planted(truth)
    model = community().fit(net[:8]).partial_fit(net[8:])
    assert model.n_clusters_ == 4
    assert model.cluster_events()["event"].tolist() == [event]


@pytest.mark.parametrize("method", ["partial_fit", "score"])
def test_bins_of_another_width_are_told(method):
    rows = DynamicNetwork.from_snapshots(X).to_frame()
    model = community().fit(DynamicNetwork.from_events(rows, bin_width=2, end=6))
    with pytest.warns(UserWarning, match="bins of 1"):
        getattr(model, method)(DynamicNetwork.from_events(rows, bin_width=1, start=6))


def test_empty_snapshots():
    model = community().fit(X[:7])
    before = model.labels_
    model.partial_fit(0 * X[:3])
    assert agreement(before, model.labels_[:7]) > 0.97
    assert (model.labels_[7:] == -1).all()
    model.partial_fit(X[7:])
    assert np.mean(model.labels_[7:10] >= 0) > 0.97
    whole = np.concatenate([X[:7], 0 * X[:3], X[7:]])
    assert_whole_api(model, DynamicNetwork.from_snapshots(whole))


@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
def test_dates_and_bare_arrays(zone):
    times = pd.date_range("2024-01-01", periods=14, tz=zone)
    net = DynamicNetwork.from_snapshots(X, times=times)
    model = community().fit(net[:6]).partial_fit(net[6:9]).partial_fit(X[9:])
    assert model.times_.tolist() == times.tolist()
    assert agreement(TRUTH, model.labels_) > 0.93


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (NET[6:9], "must come after"),
        (NET[2:4], "must come after"),
        (NET[:7], "must come after"),
        (-X[7:], "negative"),
        (np.triu(X[7:]), "directed"),
        (
            DynamicNetwork.from_snapshots(
                X[:2], times=pd.date_range("2024", periods=2)
            ),
            "same kind",
        ),
    ],
)
def test_bad_input_loses_nothing(bad, message):
    model = community().fit(NET[:7])
    before = pickle.dumps(model)
    with pytest.raises(ValueError, match=message):
        model.partial_fit(bad)
    expected = pickle.loads(before).partial_fit(NET[7:])
    assert_array_equal(model.partial_fit(NET[7:]).labels_, expected.labels_)


def test_a_later_mask_gives_no_cluster_to_those_not_yet_seen():
    early = X[:7].copy()
    early[:, 10] = early[:, :, 10] = 0
    later = NET[7:].with_active(np.ones((7, 90), dtype=bool))
    model = community().fit(early).partial_fit(later)
    assert (model.labels_[:7, 10] == -1).all()
    assert (model.labels_[7:] >= 0).all()


def test_a_long_stream_ends_where_a_refit_does():
    net, truth = make_community_sbm(60, 60, 3, random_state=0)
    model = community()
    for t in range(len(net)):
        model.partial_fit(net[t : t + 1])
    whole = community().fit(net)
    for name in "repeat_share_", "move_rate_", "mixing_", "activity_":
        assert_allclose(getattr(model, name), getattr(whole, name), atol=0.05)
    assert (model.summary()["size"] > 0).all()
    assert agreement(truth, model.labels_) > 0.9


def test_a_cluster_that_is_withdrawn_leaves_no_gap():
    labels = np.array([[0, 2, -1, 4], [0, 5, 2, 4]])
    assert_array_equal(close_gaps(labels, 3)[labels], [[0, 2, -1, 1], [0, 3, 2, 1]])
