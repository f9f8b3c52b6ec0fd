"""Long tables, networkx graphs and GEXF files hold what the model found."""

from functools import cache
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline

from sklearn_dynsbm import DynamicNetwork, MarkovSBM, read_edgelist, write_gexf
from sklearn_dynsbm.datasets import make_markov_sbm
from sklearn_dynsbm.preprocessing import EdgeThreshold

from ..estimators import each_estimator, quick, short_runs
from ..plotting._drawing import cliques, labelled

pytestmark = short_runs
X = make_markov_sbm(20, 5, 2, block_means=(0.8, 0.05), random_state=0)[0].toarray()
X[2, 0] = X[2, :, 0] = 0
IDS = ['<a href="x">&', "tab\there", *(f"n{k}" for k in range(18))]
GIVEN = pd.DataFrame({"cluster": "mine", "age": [None, *range(19)], "ok": True}, IDS)
NET = DynamicNetwork.from_snapshots(X, nodes=IDS, times=range(2001, 2006))
NET = NET.with_node_attributes(GIVEN)
NAMES = {0: "R&D", 1: "Sales"}


@cache
def fitted(cls):
    return quick(cls, n_clusters=2).fit(NET)


def clusters_in(path, times, read=float):
    """Return what a timeline shows at some times, as times by nodes."""
    shown = {}
    for node in ElementTree.parse(path).iterfind(".//{*}node"):
        stays = [e.attrib for e in node.iterfind(".//*[@for='cluster']")]
        shown[node.get("id")] = [
            "+".join(
                s["value"] for s in stays if read(s["start"]) <= t <= read(s["end"])
            )
            for t in times
        ]
    return pd.DataFrame(shown)


@each_estimator
def test_all_ways_out_agree_with_the_labels(cls, tmp_path):
    model = fitted(cls)
    t, i = np.nonzero(model.labels_ >= 0)
    long = model.memberships(long=True)
    assert long.columns.tolist() == ["time", "node", "cluster", "proba"]
    assert_array_equal(long["time"], 2001 + t)
    assert long["node"].tolist() == [IDS[k] for k in i]
    assert_array_equal(long["cluster"], model.labels_[t, i])
    proba = model.predict_proba(NET)[t, i, model.labels_[t, i]]
    assert_allclose(long["proba"], proba, atol=1e-6)

    graphs = model.to_networkx()
    for time, node, cluster, proba in long.itertuples(index=False):
        data = graphs[time - 2001].nodes[node]
        assert (data["cluster"], data["proba"]) == (cluster, proba)
        assert data["cluster_given"] == "mine"
    assert sum(len(nx.get_node_attributes(g, "cluster")) for g in graphs) == len(long)

    write_gexf(model, tmp_path / "a.gexf")
    expected = np.where(model.labels_ < 0, "", model.labels_.astype(str))
    for offset in (0, 0.9):
        shown = clusters_in(tmp_path / "a.gexf", NET.times + offset)
        assert_array_equal(shown[IDS], expected)


def test_every_table_takes_names():
    model = fitted(MarkovSBM)
    for table, columns in [
        ("moves", ["from", "to"]),
        ("node_summary", ["cluster"]),
        ("memberships", IDS[1:]),
    ]:
        plain, named = (getattr(model, table)(cluster_names=n) for n in (None, NAMES))
        assert len(plain)
        assert_array_equal(named[columns], plain[columns].map(NAMES.get))
    assert model.memberships(cluster_names=NAMES).iloc[2, 0] is None
    assert model.summary(cluster_names=["a", "b"]).index.tolist() == ["a", "b"]
    assert model.crosstab("ok", cluster_names={1: "b"}).index.tolist() == [0, "b"]
    assert model.cluster_names_.tolist() == [0, 1]
    labels = [[0, 0, 0, 1, 1, 1]] * 3 + [[0] * 6] * 3
    merging = quick(MarkovSBM).fit(cliques(labels))
    merging.labels_ = np.array(labels)
    merging.n_clusters_ = 2
    assert merging.cluster_events(cluster_names=NAMES)["to"].tolist() == [("R&D",)]
    with pytest.raises(ValueError, match="list of 2 names"):
        model.summary(cluster_names=["a"])


def test_networkx_reads_the_file_of_a_pipeline(tmp_path):
    model = make_pipeline(EdgeThreshold(), quick(MarkovSBM, n_clusters=2)).fit(NET)
    write_gexf(model, tmp_path / "a.gexf", cluster_names=NAMES)
    graph = nx.read_gexf(tmp_path / "a.gexf")
    assert list(graph) == IDS
    assert graph.number_of_edges() == X.any(axis=0).sum() / 2
    data = graph.nodes["n1"]
    assert (data["cluster_given"], data["age"], data["ok"]) == ("mine", 2, True)
    assert {stay[0] for stay in data["cluster"]} <= set(NAMES.values())
    assert "age" not in graph.nodes[IDS[0]]


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
def test_dated_and_weighted_edges_are_read_back(directed, zone, tmp_path):
    times = pd.date_range("2024-03-29", periods=5, tz=zone)
    weights = X * np.array([1, 1, 2.5, 2.5, 1])[:, None, None]
    net = DynamicNetwork.from_snapshots(
        np.triu(weights) if directed else weights, times=times, directed=directed
    )
    labels = np.arange(100).reshape(5, 20) // 30
    write_gexf(model := labelled(net, labels), tmp_path / "a.gexf")
    back = read_edgelist(tmp_path / "a.gexf", bin_width="1D")
    assert back.directed == directed
    shown = clusters_in(tmp_path / "a.gexf", times + pd.Timedelta("20h"), pd.Timestamp)
    assert_array_equal(shown.astype(int), model.labels_)
    if zone is None:
        assert back.times.tolist() == times.tolist()
        assert_allclose(back.toarray(), net.toarray())


def test_a_spell_does_not_cover_a_gap(tmp_path):
    labels = [[0, 0, 1, 1]] * 4
    model = labelled(cliques(labels, times=[0, 1, 2, 30]), labels)
    write_gexf(model, tmp_path / "a.gexf")
    shown = clusters_in(tmp_path / "a.gexf", [2.5, 10, 30.5])
    assert shown["0"].tolist() == ["0", "", "0"]


def test_a_refusal_keeps_the_old_file(tmp_path):
    (path := tmp_path / "a.gexf").write_text("old")
    labels = [[0, 0, 0]]
    model = labelled(cliques(labels, nodes=["a\x01", "a\x02", "b"]), labels)
    with pytest.raises(ValueError, match="differ as text"):
        write_gexf(model, path)
    with pytest.raises(NotFittedError):
        write_gexf(MarkovSBM(), path)
    with pytest.raises(ValueError, match="fitted model; got a DynamicNetwork"):
        write_gexf(NET, path)
    assert [p.read_text() for p in tmp_path.iterdir()] == ["old"]
