"""The tables of results, on hand-made labels and on every estimator."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from sklearn_dynsbm import DynamicNetwork
from sklearn_dynsbm._estimator import _tables
from sklearn_dynsbm._estimator._labels import longest_cluster

from ..estimators import each_estimator, quick, short_runs
from ..networks import noise


class Given(_tables.ResultTables, BaseEstimator):
    """Given labels and draws, on a network in which all who have a cluster meet."""

    def fit(self, labels, draws=None, active=None):
        self.labels_ = labels = np.array(labels)
        self.node_labels_, self.n_clusters_ = longest_cluster(labels), labels.max() + 1
        self.draws = labels[None] if draws is None else np.array(draws)
        n_snapshots, n_nodes = labels.shape
        X = (labels[:, :, None] >= 0) & (labels[:, None] >= 0) & (np.eye(n_nodes) == 0)
        self._network = net = DynamicNetwork.from_snapshots(
            X,
            nodes=[f"n{i}" for i in range(n_nodes)],
            times=2000 + np.arange(n_snapshots),
        ).with_active(active)
        self.nodes_, self.times_ = net.nodes, net.times
        return self

    def predict_proba(self, X):
        return (self.draws[..., None] == np.arange(self.n_clusters_)).mean(axis=0)

    def _draw_paths(self, nodes):
        return self.draws[:, :, nodes]

    def _describe_clusters(self):
        return {}

    def _block_parameters(self):
        return {}


def paths(*rows):
    """Return (T, N) labels from a string for each node, in which a dot is -1."""
    return np.array([[-1 if c == "." else int(c) for c in row] for row in rows]).T


def rows(table):
    return list(table.itertuples(index=False, name=None))


@pytest.mark.parametrize("chunk", [1, 1000])
def test_moves(chunk, monkeypatch):
    monkeypatch.setattr(_tables, "_CHUNK", chunk)
    still = "0" * 12, "..11..1111.."
    labels = paths("000000001111", "001111111222", "1111...00000", *still)
    others = [
        paths("000000011111", "000000000222", "1111...11111", *still),
        paths("000111111111", "001111111111", "1111...11000", *still),
        paths("000000000000", "001111111222", "1111...00000", *still),
    ]
    model = Given().fit(labels, [labels, *others])
    table = model.moves()
    assert list(table) == ["time", "node", "from", "to", "proba", "earliest", "latest"]
    assert rows(table) == [
        (2002, "n1", 0, 1, 0.75, 2002, 2002),
        (2007, "n2", 1, 0, 0.75, 2004, 2009),
        (2008, "n0", 0, 1, 0.5, 2003, 2008),
        (2009, "n1", 1, 2, 0.75, 2009, 2009),
    ]
    assert model.moves(min_proba=0.75)["node"].tolist() == ["n1", "n2", "n1"]
    assert list(model.moves(min_proba=1)) == list(table)
    with pytest.raises(ValueError, match="min_proba"):
        model.moves(min_proba=90)


def test_the_window_of_a_move_holds_nine_draws_in_ten():
    when = np.repeat([2, 8, 10, 11, 18], [4, 6, 80, 6, 4])
    draws = np.zeros((100, 20, 2), dtype=int)
    draws[..., 0] = np.arange(20) >= when[:, None]
    table = Given().fit(draws[50], draws).moves()
    assert rows(table) == [(2010, "n0", 0, 1, 0.92, 2008, 2011)]


@pytest.mark.parametrize(
    ("groups", "events"),
    [
        (["11111111", "22222222"], []),
        (["11111111", "22221111"], [(2004, "merge", (1, 2), (1,))]),
        (["11113333", "22223333"], [(2004, "merge", (1, 2), (3,))]),
        (["11111111", "22221111", "33331111"], [(2004, "merge", (1, 2, 3), (1,))]),
        (["11111111", "11122222"], [(2003, "split", (1,), (1, 2))]),
        (["11133333", "11122222"], [(2003, "split", (1,), (2, 3))]),
        (["...11111"], [(2003, "birth", (), (1,))]),
        (["11111..."], [(2005, "death", (1,), ())]),
        (["11..1111"], []),
        (["11112222"], []),
        (["11112222", "22221111"], []),
        (["11111111", "22222222", "33330000", "33331111", "33332222"],
         [(2004, "death", (3,), ())]),
        (["11111111", "22111122"],
         [(2002, "merge", (1, 2), (1,)), (2006, "split", (1,), (1, 2))]),
    ],
)  # fmt: skip
def test_cluster_events(groups, events):
    table = Given().fit(paths(*8 * ["00000000", *groups])).cluster_events()
    assert list(table) == ["time", "event", "from", "to"]
    assert rows(table) == events


def test_stragglers_and_nights_are_no_events():
    groups = 5 * ["000..00000", "111..10000", "111..10000"] + ["111..11000"]
    table = Given().fit(paths(*groups, "111..11111")).cluster_events()
    assert rows(table) == [(2006, "merge", (0, 1), (0,))]


def test_a_lone_node_makes_no_event():
    assert Given().fit(paths(*8 * ["00000000"], "00011100")).cluster_events().empty


def test_size_counts_idle_nodes_but_not_absent_ones():
    labels = paths("00.00", "00.00", "0...0", "...11", "...11")
    assert Given().fit(labels).summary()["size"].tolist() == [3, 2]
    model = Given().fit(labels, active=labels >= 0)
    assert model.summary()["size"].tolist() == [2.5, 2]


def test_node_summary():
    labels = paths("0001", "1111", ".10.", "....")
    model = Given().fit(labels, [labels, paths("0111", "1111", ".10.", "....")])
    given = pd.DataFrame({"cluster": list("wxyz")}, ["n3", "n2", "n1", "n0"])
    model._network = model._network.with_node_attributes(given)
    expected = {
        "cluster": [0, 1, 0, -1],
        "certainty": [2 / 3, 1, 1, np.nan],
        "n_moves": [1, 0, 1, 0],
        "first_seen": [2000, 2000, 2001, np.nan],
        "last_seen": [2003, 2003, 2002, np.nan],
        "cluster_given": list("zyxw"),
    }
    pd.testing.assert_frame_equal(
        model.node_summary(), pd.DataFrame(expected, model.nodes_), check_dtype=False
    )


def test_crosstab():
    model = Given().fit(paths("00", "00", "11", "11", "11", ".."))
    known = {"n3": "b", "n2": "b", "n1": "a", "n0": "a", "n5": "a", "other": "c"}
    model._network = model._network.with_node_attributes(
        pd.DataFrame({"class": known}).reindex(model.nodes_)
    )
    for attribute in known, pd.Series(known, dtype="category"), "class":
        table = model.crosstab(attribute)
        assert table.to_dict("list") == {"a": [2, 0], "b": [0, 2]}
        assert table.attrs["ari"] == 1
        assert "ARI 1.00" in table.columns.name
    assert model.crosstab(known | {"n0": "b", "n2": "a"}).attrs["ari"] == -0.5
    for bad in "age", ["a"] * 6, {0: "a"}:
        with pytest.raises(ValueError, match="attribute"):
            model.crosstab(bad)


@short_runs
@each_estimator
def test_tables_of_every_estimator(cls):
    model = quick(cls, n_clusters=2)
    for table in model.moves, model.cluster_events, model.node_summary, model.summary:
        with pytest.raises(NotFittedError):
            table()
    labels = np.tile(np.arange(30) // 18, (8, 1))
    labels[4:, 0] = 1
    X = noise(8, 30, 0.6) * (labels[:, :, None] == labels[:, None])
    net = DynamicNetwork.from_snapshots(
        X,
        nodes=[f"n{i:02}" for i in range(30)],
        times=pd.date_range("2024-03-01", periods=8, tz="UTC"),
    )
    model.fit(net)

    moves, nodes = model.moves(), model.node_summary()
    t, i = np.nonzero(model.labels_[1:] != model.labels_[:-1])
    assert rows(moves[["time", "node"]]) == [
        *zip(net.times[t + 1], net.nodes[i], strict=True)
    ]
    assert moves["time"].between(moves["earliest"], moves["latest"]).all()
    assert moves["proba"].between(0, 1).all()
    if len(moves):
        sure = model.moves(min_proba=0.9)
        assert rows(sure[["time", "node"]]) == [(net.times[4], "n00")]
    assert moves.equals(model.moves())
    assert_array_equal(nodes["n_moves"], np.bincount(i, minlength=30))
    assert nodes["certainty"].between(0, 1 + 1e-9).all()
    assert (nodes["first_seen"] == net.times[0]).all()
    assert model.cluster_events().empty
    assert_allclose(model.summary()["size"], np.bincount(model.labels_.ravel()) / 8)
    assert model.crosstab(pd.Series(labels[0], net.nodes)[1:]).attrs["ari"] == 1
