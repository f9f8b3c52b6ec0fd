"""What clusters add: to a forecast, and to the description of the edges."""

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit, cross_val_score
from sklearn.pipeline import Pipeline, make_pipeline

from sklearn_dynsbm import DynamicNetwork, MarkovSBM, TemporalSBM
from sklearn_dynsbm.datasets import (
    make_community_sbm,
    make_dirichlet_process_sbm,
    make_ergm_mixture,
    make_markov_sbm,
)
from sklearn_dynsbm.model_selection import (
    InSample,
    _effects,
    cluster_gain_scorer,
    compare_models,
    gain_per_edge_scorer,
)
from sklearn_dynsbm.model_selection._compression import compression
from sklearn_dynsbm.model_selection._gain import measure_gain
from sklearn_dynsbm.preprocessing import EdgeThreshold, EventBinner, NodeFilter

from . import oracle

MODEL = MarkovSBM(n_clusters=3, n_init=1, inactive="absent", random_state=0)


def gain(net, labels, n_train):
    labels = np.broadcast_to(labels, net.shape[:2])[:n_train]
    return measure_gain(net[:n_train], labels, net[n_train:]).per_dyad()


@pytest.mark.parametrize("kind", oracle.KINDS)
def test_cluster_gain_against_a_dense_formula(kind):
    net, groups = oracle.planted(kind)
    labels = np.tile(groups, (len(net), 1))
    labels[:, 0], labels[:2, 1], labels[3:, 2], labels[5:] = -1, -1, 0, 0
    expected = oracle.cluster_gain(net, 5, labels)
    assert expected > 0.002
    assert gain(net, labels, 5) == pytest.approx(expected, rel=1e-4)
    assert gain(net, np.where(groups == 0, -1, 4), 5) == 0


PLANTED = {
    "unequal activity": lambda: make_community_sbm(90, 12, 3, random_state=0),
    "popularity": lambda: make_dirichlet_process_sbm(60, 12, random_state=0),
    "lasting or not": lambda: make_ergm_mixture(40, 12, random_state=0),
    "core": lambda: make_markov_sbm(
        40, 12, 2, block_means=[[0.5, 0.15], [0.15, 0.03]], random_state=0
    ),
    "opposites": lambda: make_markov_sbm(
        40, 12, 2, block_means=(0.05, 0.3), transition_proba=0.98, random_state=0
    ),
}


@pytest.mark.parametrize("name", PLANTED)
def test_true_labels_come_first_and_shuffled_ones_gain_nothing(name):
    net, truth = PLANTED[name]()
    shuffled = np.random.default_rng(0).permutation(truth, axis=1)
    degrees = net[:8].toarray().sum(axis=(0, 1))
    true = gain(net, truth, 8)
    assert abs(gain(net, shuffled, 8)) < 0.1 * true
    # Cut up by activity they tie: on networks this small, the ratio varies by a fifth.
    assert gain(net, 2 * truth + (degrees > np.median(degrees)), 8) < 1.25 * true
    assert gain(net, np.where(np.arange(net.shape[1]) % 3, truth, shuffled), 8) < true


def test_stale_clusters_cost_little_and_small_ones_still_count(monkeypatch):
    net, groups = oracle.planted("undirected", 16, 36)
    true, X = gain(net, groups, 4), net.toarray()
    order = np.random.default_rng(0).permutation(36)
    X[4:] = X[4:, order][:, :, order]
    assert gain(DynamicNetwork.from_snapshots(X), groups, 4) > -0.1 * true
    monkeypatch.setattr(_effects, "_MOST_CLASSES", 1)
    assert gain(net, groups, 4) == pytest.approx(true, rel=0.2)


def test_every_form_of_a_labelling_gives_the_same_row():
    net, groups = oracle.planted("undirected")
    ids = [f"n{k}" for k in range(len(groups))]
    names = pd.Series(np.array(["a", "b", "c"])[groups], ids, name="team")
    net = DynamicNetwork.from_snapshots(net.toarray(), nodes=ids, times=range(5, 14))
    net = net.with_node_attributes(names.to_frame())
    # What a table says of the held-out snapshots must not count.
    table = pd.DataFrame([groups] * 5 + [groups[::-1] // 2] * 4, net.times, ids)
    seen = []
    rows = {
        "array": groups,
        "names": names.tolist(),
        "series": names[::-1],
        "dict": names.to_dict(),
        "attribute": "team",
        "sets": [set(names.index[groups == k]) for k in range(3)],
        "table": table.iloc[:, ::-1],
        "rows": table.to_numpy(),
        "function": lambda train: seen.append(len(train)) or groups,
    }
    result = compare_models(rows, net, cv=[(np.arange(5), np.arange(5, 9))]).loc[
        list(rows)
    ]
    assert result["cluster_gain"].tolist() == pytest.approx([gain(net, groups, 5)] * 9)
    assert (result["n_clusters"] == 3).all()
    assert result["score"].isna().all()
    assert seen == [5, 9]
    for bad in groups[1:], {"x": 1}, "age", [{"n0"}, {"n0"}], 0 * groups - 1, None:
        with pytest.raises(ValueError, match="row 'bad' is no estimator"):
            compare_models({"bad": bad}, net)


def test_the_scorer_gives_the_table_s_gain():
    net, cv = oracle.planted("absent")[0], TimeSeriesSplit(2)
    models = {"three": MODEL, "one": TemporalSBM(n_clusters=1)}
    table = compare_models(models, net, cv=cv, refit=False)
    gains = cross_val_score(MODEL, net, cv=cv, scoring=cluster_gain_scorer)
    row = table.loc["three"]
    assert (
        row[["split0_cluster_gain", "split1_cluster_gain"]].tolist() == gains.tolist()
    )
    assert row["cluster_gain"] == pytest.approx(gains.mean())
    assert row["cluster_gain_se"] == pytest.approx(gains.std(ddof=1) / np.sqrt(2))
    assert table.loc["one", "cluster_gain"] == 0 < row["cluster_gain"]


@pytest.mark.parametrize("kind", oracle.KINDS)
def test_compression_against_a_sequence_of_choices(kind):
    net, groups = oracle.planted(kind, 6)
    net = EdgeThreshold(binary=True).fit_transform(net)
    labels, row_of = np.tile(groups, (3, 1)), np.arange(6) // 2
    labels[1:, 0], labels[2, 12] = 1, 2
    with_them, without = (
        oracle.description(net, z, row_of) for z in (labels, 0 * labels)
    )
    found = compression(net, labels, row_of, 2 * net.n_edges)
    assert found == pytest.approx((with_them - without) / (2 * net.n_edges))


def test_gain_per_edge_finds_the_width_at_which_nodes_move():
    truth = np.random.default_rng(0).integers(3, size=(4, 45)).repeat(8, axis=0)
    net = make_community_sbm(
        labels=truth, contacts_per_node=1, repeat_proba=0, random_state=0
    )[0]
    steps = Pipeline([("bins", EventBinner()), ("model", MODEL)])
    grid = {"bins__bin_width": [2, 8, 12, 32]}
    search = GridSearchCV(steps, grid, scoring=gain_per_edge_scorer, cv=InSample())
    assert search.fit(net.to_frame()).best_params_ == {"bins__bin_width": 8}


def test_gain_per_edge_is_of_the_data_before_any_step():
    net = oracle.planted("undirected", 12)[0]
    plain = gain_per_edge_scorer(make_pipeline(MODEL).fit(net), net)

    def after(step):
        return gain_per_edge_scorer(make_pipeline(step, MODEL).fit(net), net)

    # The same clusters have the same figure, however few edges they were found from.
    assert after(EdgeThreshold(2)) == pytest.approx(plain)
    assert after(NodeFilter(nodes=range(12))) < plain
    assert gain_per_edge_scorer(TemporalSBM(n_clusters=1).fit(net), net) == 0
