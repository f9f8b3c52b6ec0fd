"""compare_models, its baselines, and the agreement of models."""

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline

from sklearn_dynsbm import DirichletProcessSBM, MarkovSBM, TransitionSBM
from sklearn_dynsbm.datasets import make_transition_sbm
from sklearn_dynsbm.metrics import adjusted_rand_score
from sklearn_dynsbm.model_selection import compare_models, label_agreement
from sklearn_dynsbm.preprocessing import EventBinner, SnapshotAggregator

NET = make_transition_sbm(30, 12, 2, directed=True, random_state=0)[0]
MEMORY = TransitionSBM(n_init=1, random_state=0)
NONE = MarkovSBM(n_init=1, random_state=0)


def test_table():
    models = {
        "none": NONE,
        "undirected only": DirichletProcessSBM(),
        "memory": MEMORY,
        "summed": make_pipeline(SnapshotAggregator(3), NONE),
    }
    table, fitted = compare_models(models, NET, return_estimators=True)
    assert table.index[0] == "memory"
    assert table.index[-1] == "undirected only"
    assert "to_undirected" in table.loc["undirected only", "note"]
    assert "not comparable" in table.loc["summed", "note"]
    assert not hasattr(MEMORY, "labels_")
    scores = cross_val_score(MEMORY, NET, cv=TimeSeriesSplit(3))
    row, model = table.loc["memory"], fitted["memory"]
    assert row["note"] == ""
    assert row["score"] == pytest.approx(scores.mean())
    assert row["score_se"] == pytest.approx(scores.std(ddof=1) / np.sqrt(3))
    assert (row["n_clusters"], row["icl"], row["cl_bic"]) == (
        2,
        model.icl(NET),
        model.cl_bic(NET),
    )
    behind = cross_val_score(NONE, NET, cv=TimeSeriesSplit(3)) - scores
    differences = table[["score_diff", "score_diff_se"]]
    assert differences.loc["memory"].tolist() == [0, 0]
    assert differences.loc["none"].tolist() == pytest.approx(
        [behind.mean(), behind.std(ddof=1) / np.sqrt(3)]
    )
    assert differences.loc[["summed", "undirected only"]].isna().all(axis=None)
    assert row["icl_and_cl_bic"] == "not comparable between rows"
    agreement = label_agreement(fitted)
    assert agreement.index.tolist() == ["none", "memory", "summed"]
    assert agreement.loc["none", "memory"] == adjusted_rand_score(
        model.labels_, fitted["none"].labels_
    )
    assert agreement.loc["summed", "memory"] == adjusted_rand_score(
        model.labels_[::3], fitted["summed"][-1].labels_
    )


def test_auc_and_baselines_against_dense_formulas():
    table = compare_models(
        {"memory": MEMORY}, NET, cv=[(np.arange(8), np.arange(8, 12))]
    )
    off = ~np.eye(30, dtype=bool)
    X = NET.toarray()[:, off] > 0
    model = MEMORY.__sklearn_clone__().fit(NET[:8])
    rates = [
        (X[1:8][X[:7] == was].sum() + 0.5) / ((X[:7] == was).sum() + 1)
        for was in (0, 1)
    ]
    forecasts = {
        "memory": np.array([model.forecast(NET[8:t])[off] for t in (9, 10, 11)]),
        "Constant density": np.full(
            X[9:].shape, (X[:8].sum() + 0.5) / (X[:8].size + 1)
        ),
        "Creation and deletion rates": np.where(X[8:11], rates[1], rates[0]),
    }
    for name, proba in forecasts.items():
        assert table.loc[name, "score"] == pytest.approx(
            np.log(np.where(X[9:], proba, 1 - proba)).mean()
        )
        assert table.loc[name, "auc"] == pytest.approx(
            roc_auc_score(X[9:].ravel(), proba.ravel())
        )


def test_pipelines_from_a_table_of_events():
    pipelines = {
        name: make_pipeline(EventBinner(1, directed=True), model)
        for name, model in {"memory": MEMORY, "none": NONE}.items()
    }
    table = compare_models(pipelines, NET.to_frame(), cv=2)
    assert table["score"].notna().all()
    assert (table["note"] == "").all()
    columns = NET.to_frame().to_dict("list")
    assert compare_models(pipelines, columns, cv=2)["score"].equals(table["score"])


def test_short_networks_and_bad_arguments():
    assert compare_models({"memory": MEMORY}, NET[:2])["score"].notna().all()
    with pytest.raises(ValueError, match="two snapshots"):
        compare_models({"memory": MEMORY}, NET[:1])
    with pytest.raises(ValueError, match="dict"):
        compare_models([MEMORY], NET)
