"""compare_models, its baselines, and the agreement of models."""

import warnings

import numpy as np
import pytest
from joblib import parallel_config
from sklearn.base import clone
from sklearn.metrics import average_precision_score, roc_auc_score
from sklearn.model_selection import TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline

from sklearn_dynsbm import (
    CommunitySBM,
    DirichletProcessSBM,
    DynamicNetwork,
    MarkovSBM,
    TransitionSBM,
)
from sklearn_dynsbm.datasets import fetch_workplace, make_transition_sbm
from sklearn_dynsbm.metrics import adjusted_rand_score
from sklearn_dynsbm.model_selection import (
    auc_scorer,
    average_precision_scorer,
    compare_models,
    label_agreement,
    suggest_models,
)
from sklearn_dynsbm.preprocessing import EventBinner, SnapshotAggregator

from ..estimators import QUICK, quick
from ..networks import noise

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


def test_agreement_of_clusters_that_have_names():
    names = np.array(["a", "b"])[clone(MEMORY).fit(NET).node_labels_]
    named, plain = (CommunitySBM(init=init, random_state=0) for init in (names, "auto"))
    agreement = label_agreement({"named": named.fit(NET), "plain": plain.fit(NET)})
    assert agreement.iloc[0, 1] == adjusted_rand_score(named.labels_, plain.labels_)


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


def test_link_prediction_scorers_against_scikit_learn():
    model, off = clone(MEMORY).fit(NET[:8]), ~np.eye(30, dtype=bool)
    proba = np.ravel([model.forecast(NET[8:t])[off] for t in (9, 10, 11)])
    came = NET[9:].toarray()[:, off].ravel() > 0
    assert auc_scorer(model, NET[8:]) == pytest.approx(roc_auc_score(came, proba))
    assert average_precision_scorer(model, NET[8:]) == pytest.approx(
        average_precision_score(came, proba)
    )
    assert np.isnan(average_precision_scorer(model, np.zeros((2, 30, 30))))


class Noisy(TransitionSBM):
    def fit(self, X, y=None):
        if len(X) != 4:
            warnings.warn(f"saw {len(X)}", RuntimeWarning, stacklevel=1)
        return super().fit(X)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_every_warning_is_noted_with_its_split(n_jobs):
    models = {"capped": clone(MEMORY).set_params(max_clusters=2), "quiet": NONE}
    if n_jobs == 1:
        models["noisy"] = Noisy(n_init=1, random_state=0)
    with parallel_config(backend="threading"):
        table = compare_models(models, NET, cv=2, n_jobs=n_jobs)
    assert table.loc["capped", "note"].count("max_clusters=2") == 1
    assert table.loc["capped", "note"].endswith("[split 0, split 1, all data]")
    assert table.loc["quiet", "note"] == ""
    assert table["score_diff"].notna().all()
    if n_jobs == 1:
        expected = "RuntimeWarning: saw 8 [split 1] RuntimeWarning: saw 12 [all data]"
        assert table.loc["noisy", "note"] == expected


def test_the_fit_on_all_data_can_be_skipped_under_a_progress_bar(capsys):
    model = Noisy(n_init=1, random_state=0)
    row = compare_models({"a": model}, NET, cv=2, refit=False, verbose=1).loc["a"]
    assert "4/4" in capsys.readouterr().err
    assert "all data" not in row["note"]
    assert row[["n_clusters", "icl", "fit_time"]].isna().all()
    scores = cross_val_score(MEMORY, NET, cv=TimeSeriesSplit(2))
    assert row[["split0_score", "split1_score"]].tolist() == pytest.approx(scores)
    with pytest.raises(ValueError, match="refit=False"):
        compare_models({"a": model}, NET, refit=False, return_estimators=True)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("kind", "n_models", "emission"),
    [
        ("sparse amounts", 7, "bernoulli"),
        ("dense counts", 7, "poisson"),
        ("dense amounts", 7, "gaussian"),
        ("one snapshot", 7, "bernoulli"),
        ("directed", 5, "bernoulli"),
        ("bipartite", 4, "bernoulli"),
        ("signed", 2, "categorical"),
    ],
)
def test_suggested_models_can_take_the_data(kind, n_models, emission):
    X, build = noise(5, 8), DynamicNetwork.from_snapshots
    dense = 1 + X - np.eye(8)
    net = {
        "sparse amounts": lambda: X * 1.5,
        "dense counts": lambda: dense,
        "dense amounts": lambda: dense * 1.5,
        "one snapshot": lambda: X[:1],
        "directed": lambda: noise(5, 8, directed=True),
        "bipartite": lambda: build(X[:, :3], bipartite=True),
        "signed": lambda: build(2 * X - 1 + np.eye(8), signed=True),
    }[kind]()
    models = suggest_models(net, random_state=np.random.default_rng(0))
    assert (len(models), models["TemporalSBM"].emission) == (n_models, emission)
    for name, model in models.items():
        assert type(model).__name__ == name
        assert np.isfinite(
            quick(type(model), **model.get_params() | QUICK).fit(net).icl_
        )


def test_suggestions_beat_a_constant_density_on_the_workplace(data_dir):
    net = fetch_workplace(bin_width="1D", data_home=data_dir).network
    models = suggest_models(net, random_state=0)
    names = ["TemporalSBM", "TemporalERGMMixture"]
    score = compare_models({name: models[name] for name in names}, net, refit=False)[
        "score"
    ]
    assert (score[names] > score["Constant density"]).all()
