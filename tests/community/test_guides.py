"""What a user knows, and an earlier fit to start from."""

import pickle
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from sklearn_dynsbm import DynamicNetwork, plotting
from sklearn_dynsbm._community.results._guides import carry_names
from sklearn_dynsbm.preprocessing import NodeFilter

from .cases import KINDS, agreement, assert_whole_api, community, planted, small

TRUTH = np.tile(np.repeat([0, 1, 2, 3], [28, 22, 18, 12]), (12, 1))
IDS = [f"p{k}" for k in range(80)]
DAYS = pd.date_range("2025-01-01", periods=12)
NET = DynamicNetwork.from_snapshots(
    planted(TRUTH, contacts_per_node=5, activity_spread=0.3, idle_proba=0),
    nodes=IDS,
    times=DAYS,
)
# The last is against the evidence: p1 meets the north.
KNOWN = {"p0": "north", "p2": "north", "p30": "south", "p31": "south", "p1": "south"}


@cache
def guided():
    return community().fit(NET[:8], known=KNOWN)


def assert_held(names):
    for node, group in KNOWN.items():
        assert set(names[node].dropna()) == {group}


def test_known_nodes_stay_others_join_them_or_form_new_clusters():
    model = guided()
    assert model.cluster_names_.tolist() == ["north", "south", "cluster 2", "cluster 3"]
    assert_held(model.memberships())
    assert agreement(TRUTH[:8, 2:], model.labels_[:, 2:]) > 0.97
    nodes = model.node_summary()
    assert nodes.loc["p1", ["cluster", "certainty"]].tolist() == ["south", 1]
    assert nodes.loc["p5", "cluster"] == "north"
    assert model.predict_proba(NET[:8])[3, 1].tolist() == [0, 1, 0, 0]
    for table in (
        model.summary(),
        model.crosstab(dict(zip(IDS, TRUTH[0], strict=True))),
    ):
        assert table.index.equals(model.cluster_names_)
    assert model.icl(NET[:8], labels=model.memberships()) == model.icl_
    assert_whole_api(model, NET[:8])


def test_plots_use_the_names():
    for names, first in ((None, "north"), ({"north": "N"}, "N"), ({0: "M"}, "M")):
        ax = plotting.plot_memberships(guided(), cluster_names=names)
        shown = {text.get_text() for text in ax.get_legend().get_texts()}
        plt.close(ax.figure)
        assert shown >= {first, "south", "cluster 2"}


def test_what_is_known_holds_in_later_snapshots():
    model = pickle.loads(pickle.dumps(guided()))
    names = model.cluster_names_.to_numpy()
    assert_held(pd.DataFrame(names[model.predict(NET[8:])], columns=IDS))
    assert model.predict_proba(NET[8:])[0, 1, 1] == 1
    assert_held(model.partial_fit(NET[8:]).memberships())
    assert model.cluster_names_.tolist() == names.tolist()
    assert model.fit(NET[:3]).cluster_names_.tolist() == [0, 1, 2, 3]


def test_known_nodes_draw_their_partners_along_in_later_snapshots():
    # The newcomer meets only p1, which would be in the north if it were free.
    X = np.pad(NET[8:].toarray(), ((0, 0), (0, 1), (0, 1)))
    X[:, 1, 80] = X[:, 80, 1] = 1
    later = DynamicNetwork.from_snapshots(X, nodes=[*IDS, "new"], times=DAYS[8:])
    model = pickle.loads(pickle.dumps(guided()))
    assert model.cluster_names_[model.predict(later)[-1, 80]] == "south"
    assert model.partial_fit(later).memberships()["new"].iloc[-1] == "south"


def test_stretches_of_time():
    rows = pd.DataFrame(
        [
            (None, None, "p0", "north"),
            (None, None, "p30", "south"),
            ("2025-01-04", "2025-01-07", "p5", "south"),
            ("2025-01-07", "2025-01-08", "p5", "north"),
        ],
        columns=["time", "end", "node", "group"],
    )
    model = community().fit(NET, known=rows)
    assert (
        model.memberships()["p5"].tolist()
        == ["north"] * 3 + ["south"] * 3 + ["north"] * 6
    )
    moves = model.moves().query("node == 'p5'")
    assert moves[["time", "from", "to", "proba"]].iloc[1].tolist() == [
        DAYS[6],
        "south",
        "north",
        1,
    ]
    plt.close(plotting.plot_change_points(model).figure)


def test_a_known_move_within_a_frame():
    net = small("sparse")[0]
    known = pd.DataFrame({"time": net.times, "node": 5, "group": list("ababababab")})
    model = community().fit(net.with_active(np.ones(net.shape[:2], bool)), known=known)
    assert "".join(model.memberships()[5]) == "ababababab"
    assert model.moves().query("node == 5")["proba"].tolist() == [1] * 9


@pytest.mark.parametrize("kind", KINDS[:4])
@pytest.mark.parametrize("n_clusters", ["auto", 2, 5])
def test_numbers_as_groups_with_any_number_of_clusters(kind, n_clusters):
    net = small(kind)[0]
    model = community(n_clusters=n_clusters).set_params(n_init=2)
    model.fit(net, known=pd.Series([1, 0, np.nan], net.nodes[[3, 9, 7]]))
    assert set(model.labels_[:, 3]) - {-1} == {1}
    assert set(model.labels_[:, 9]) - {-1} == {0}
    assert n_clusters in ("auto", model.n_clusters_)
    assert_array_equal(model.memberships(), model.labels_)


def test_known_passes_through_a_pipeline():
    pipeline = make_pipeline(NodeFilter(), community())
    assert_held(pipeline.fit(NET[:4], communitysbm__known=KNOWN)[-1].memberships())


@pytest.mark.parametrize("name", ["n_clusters", "max_clusters"])
def test_more_groups_than_clusters_and_a_failed_fit_loses_nothing(name):
    model = pickle.loads(pickle.dumps(guided())).set_params(**{name: 1})
    with pytest.raises(ValueError, match=f"2 groups, which is more than {name}=1"):
        model.fit(NET, known=KNOWN)
    assert_held(model.memberships())


def test_a_group_that_is_never_seen():
    with pytest.warns(UserWarning, match=r"\['lost'\] get no cluster"):
        model = community().fit(small("undirected")[0], known={2: "lost", 3: "here"})
    assert "here" in model.cluster_names_
    assert "lost" not in model.cluster_names_


def next_month(groups):
    """Other nodes in another order; the groups have other sizes, and 4 is new."""
    truth = np.append(TRUTH[0, 16:], [3] * 20 + [4] * 15)[::-1]
    ids = np.array([f"p{k}" for k in range(16, 115)])[::-1]
    ids, truth = (x[np.isin(truth, groups)] for x in (ids, truth))
    net = planted(np.tile(truth, (6, 1)), contacts_per_node=5, activity_spread=0.3)
    times = DAYS[:6] + pd.Timedelta(days=30)
    return DynamicNetwork.from_snapshots(net, nodes=ids, times=times), truth


def test_clusters_keep_the_numbers_of_init():
    net, truth = next_month(range(5))
    assert np.mean(community().fit(net).node_labels_ == truth) < 0.6
    model = clone(community(init=community().fit(NET).memberships())).fit(net)
    assert np.mean(model.node_labels_ == truth) > 0.97
    assert_array_equal(model.memberships(), model.labels_)


def test_the_number_of_a_cluster_that_is_gone_is_not_used_again():
    net, truth = next_month([0, 2, 3, 4])
    model = community(init=pd.Series(TRUTH[0], IDS)).fit(net)
    assert model.cluster_names_.tolist() == [0, 4, 2, 3]
    assert np.mean(model.memberships().iloc[2] == truth) > 0.9


def test_clusters_keep_the_names_of_init():
    net, truth = next_month(range(5))
    model = community(init=guided().memberships()).fit(net)
    names = model.cluster_names_[
        [np.bincount(model.node_labels_[truth == k]).argmax() for k in range(5)]
    ]
    assert names.tolist() == ["north", "south", "cluster 2", "cluster 3", "cluster 4"]


def test_a_bad_init_does_no_harm():
    model = community(init=np.arange(80) % 7).fit(NET[:6])
    assert agreement(TRUTH[:6], model.labels_) > 0.97
    with pytest.raises(ValueError, match="init, unless"):
        community(init="spectral").fit(NET)


def test_names_follow_their_clusters_to_new_numbers():
    assert carry_names(["a", "b", "c"], np.array([0, -1, 2, 1, -1])) == [
        "a",
        "cluster 1",
        "c",
    ]
