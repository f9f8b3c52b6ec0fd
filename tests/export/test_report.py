"""A report says what the model found, and what it leaves out."""

import html
import json
import pickle
import re
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline

from sklearn_dynsbm import (
    DynamicNetwork,
    MarkovSBM,
    TemporalSBM,
    TransitionSBM,
    write_report,
)
from sklearn_dynsbm._export.report import _page
from sklearn_dynsbm._export.report._content import Limits
from sklearn_dynsbm.preprocessing import EdgeThreshold

from ..estimators import each_estimator, quick, short_runs
from ..plotting._drawing import cliques
from .test_ways_out import IDS, NAMES, NET, X, fitted

pytestmark = short_runs


@pytest.fixture
def report(tmp_path):
    def read(model, **options):
        write_report(model, tmp_path / "a.html", **options)
        page = (tmp_path / "a.html").read_text("utf-8")
        text = page[page.index("<header>") : page.index("</header>")]
        data = re.search(r'application/json">([^<]*)</script>', page)[1]
        return html.unescape(text), json.loads(data)

    return read


@each_estimator
def test_the_page_holds_the_labels_and_the_tables(cls, report):
    model = fitted(cls)
    text, data = report(model)
    assert f"20 nodes and {NET.n_edges} ties in 5 snapshots, from 2001 to 2005" in text
    assert f"{cls.__name__} found {model.n_clusters_} group" in text
    assert "leaves out" not in text
    order = [IDS.index(node) for node in data["ids"]]
    assert_array_equal(data["labels"], model.labels_.T[order])
    for time, node, _, proba in model.memberships(long=True).itertuples(index=False):
        said = data["percent"][data["ids"].index(node)][time - 2001]
        assert_allclose(said, 100 * proba, atol=0.51)
    tables = {table["name"]: table["rows"] for table in data["tables"]}
    assert len(tables["groups"]) == model.n_clusters_
    assert sorted(row[1] for row in tables["moves"]) == sorted(model.moves()["node"])


def test_ties_partners_and_flows_are_the_network_s(report):
    model = fitted(MarkovSBM)
    data = report(model)[1]
    order = np.array([IDS.index(node) for node in data["ids"]])
    for t, ends in enumerate(data["edges"]):
        pairs = np.sort(order[ends].reshape(-1, 2))
        assert sorted(pairs.tolist()) == np.argwhere(np.triu(X[t])).tolist()
        for i, partners in zip(order, data["partners"], strict=True):
            listed = [order[j] for j in partners[t] if j >= 0]
            assert len(listed) == min(3, X[t, i].sum())
            assert X[t, i, listed].all()
    bars, labels = data["flows"]["bars"], model.labels_
    for band in data["flows"]["bands"]:
        a, b = bars[band["from"]], bars[band["to"]]
        both = (labels[a["step"]] == a["group"]) & (labels[b["step"]] == b["group"])
        assert band["size"] == both.sum()
    steps = (labels[1:] >= 0) & (labels[:-1] >= 0)
    assert sum(band["size"] for band in data["flows"]["bands"]) == steps.sum()


def test_a_pipeline_with_names_and_a_title(report):
    model = make_pipeline(EdgeThreshold(), quick(MarkovSBM, n_clusters=2)).fit(NET)
    text, data = report(model, title="<Birds>", cluster_names=NAMES)
    assert "<h1><Birds></h1>" in text
    assert data["groups"] == [row[0] for row in data["tables"][0]["rows"]]
    assert data["groups"] == ["R&D", "Sales"]
    assert f"found {len(model[-1].moves())} moves" in text
    assert "each node keeps its group" in report(fitted(TemporalSBM))[0]


def test_the_warnings_of_the_fit_outlive_a_pickle_but_not_a_refit(report):
    net = DynamicNetwork.from_snapshots(np.concatenate([X, 0 * X[:3], X]))
    with pytest.warns(UserWarning, match="end of all ties") as caught:
        model = quick(TransitionSBM, inactive="absent").fit(net)
    assert str(caught[0].message) in report(pickle.loads(pickle.dumps(model)))[0]
    assert "Warnings" not in report(model.set_params(n_clusters=2).fit(NET))[0]
    del model._warnings
    assert "saved without its warnings" in report(model)[0]


def test_a_page_says_what_it_leaves_out(report, monkeypatch):
    monkeypatch.setattr(_page, "Limits", lambda: Limits(3, 8, 12, 9, 2))
    model = fitted(MarkovSBM)
    text, data = report(model)
    for note in (
        "drawn as 3 periods",
        "8 of the 20 nodes",
        "search finds 12 nodes",
        "3 heaviest ties",
        f"surest 2 of {len(model.moves())} rows",
    ):
        assert note in text
    assert np.shape(data["labels"]) == (12, 3)
    assert len(data["places"]) == 8


def test_long_names_shrink_the_page(report, tmp_path):
    ids = [f"{k}{'x' * 100_000}" for k in range(40)]
    labels = np.tile(np.arange(40) % 2, (2, 1))
    model = quick(MarkovSBM, n_clusters=2).fit(cliques(labels, nodes=ids))
    assert "leaves out" in report(model)[0]
    assert (tmp_path / "a.html").stat().st_size < 8e6


@pytest.mark.parametrize("labels", [[[0, 0]], [[0, 0, -1], [-1] * 3, [0, 0, 0]]])
def test_tiny_networks(labels, report):
    text, data = report(quick(MarkovSBM).fit(cliques(labels)))
    assert "found 1 group, so the nodes are not divided" in text
    assert len(data["places"]) == len(labels[0])


def test_without_plotly_the_old_file_stays(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly.offline", None)
    (path := tmp_path / "a.html").write_text("old")
    with pytest.raises(ImportError, match=r"\[report\]"):
        write_report(fitted(MarkovSBM), path)
    assert path.read_text() == "old"
