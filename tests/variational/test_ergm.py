"""TemporalERGMMixture as a user meets it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.special import expit
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import adjusted_rand_score

from sklearn_dynsbm import DynamicNetwork, TemporalERGMMixture
from sklearn_dynsbm._variational import _describe, _search
from sklearn_dynsbm.datasets import make_ergm_mixture

from . import oracle

STERGM = "formation_persistence"


def fit(X, **params):
    return TemporalERGMMixture(random_state=0, **params).fit(X)


@pytest.mark.parametrize("model", [1, 2, 3, 4])
@pytest.mark.parametrize("params", [{}, {"tempered": True, "criterion": "cl_bic"}])
def test_recovers_the_models_of_the_paper(model, params):
    net, labels, truth = make_ergm_mixture(
        model=model, return_params=True, random_state=model
    )
    fitted = fit(net, terms=truth.terms, **params)
    assert adjusted_rand_score(labels[0], fitted.node_labels_) == 1
    assert_allclose(fitted.coef_[fitted.node_labels_], truth.coef[labels[0]], atol=0.1)
    assert_allclose(fitted.weights_, fitted.summary()["size"] / 100, atol=0.01)
    assert list(fitted.criteria_.index) == list(range(1, len(truth.coef) + 4))


def test_density_fits_one_snapshot_and_the_other_terms_refuse():
    net, labels = make_ergm_mixture(150, 1, terms="density", random_state=0)
    assert adjusted_rand_score(labels[0], fit(net, terms="density").node_labels_) > 0.9
    with pytest.raises(ValueError, match='terms="density"'):
        fit(net)


def test_finds_weak_clusters_and_no_clusters():
    net, labels = make_ergm_mixture(100, 21, coef=[-0.1, 0.1], random_state=0)
    assert adjusted_rand_score(labels[0], fit(net).node_labels_) > 0.8
    assert fit(make_ergm_mixture(coef=[0.5], random_state=0)[0]).n_clusters_ == 1


def test_trade_network(data_dir):
    edges = pd.read_csv(data_dir / "trade" / "edges.csv")
    array = np.zeros((20, 58, 58))
    array[edges["time"] - 1981, edges["source"], edges["target"]] = 1
    array += array.swapaxes(1, 2)
    assert fit(array, n_clusters=3).lower_bound_ >= -5108
    chosen = set()
    for criterion, sign in [("icl", 1), ("cl_bic", -1), ("modified_icl", 1)]:
        model = fit(array, criterion=criterion)
        assert model.n_clusters_ == (sign * model.criteria_[criterion]).idxmax()
        chosen.add(model.n_clusters_)
    assert len(chosen) > 1


def test_splitting_and_merging_escapes_a_bad_start(monkeypatch):
    net, labels = make_ergm_mixture(
        150, coef=[-1, 0, 1, 2], weights=[12, 1, 1, 1], random_state=0
    )
    found = fit(net, n_clusters=4, n_init=1)
    assert adjusted_rand_score(labels[0], found.node_labels_) == 1
    monkeypatch.setattr(_search, "_WORTHWHILE_GAIN", np.inf)
    assert fit(net, n_clusters=4, n_init=1).lower_bound_ < found.lower_bound_ - 10


@pytest.mark.parametrize("tempered", [False, True])
@pytest.mark.parametrize("n_clusters", [3, 12])
def test_an_integer_gives_exactly_that_many_clusters(tempered, n_clusters):
    net = make_ergm_mixture(12, coef=[0.5], random_state=0)[0]
    model = fit(net, n_clusters=n_clusters, tempered=tempered)
    assert model.n_clusters_ == len(model.coef_) == n_clusters
    resp = model._resp
    assert_array_equal(resp.argmax(axis=1), model.node_labels_)
    assert np.diff(model.lower_bounds_).min() > -1e-9
    assert model.lower_bound_ == pytest.approx(
        oracle.bound(
            net, "stability", resp, model.coef_, model.weights_, 9 if tempered else 1
        )
    )


@pytest.mark.parametrize("terms", oracle.ALL_TERMS)
@pytest.mark.parametrize("case", ["empty", "complete", "isolated", "blinking", "pair"])
@pytest.mark.filterwarnings("ignore:.* the end of all ties")
def test_everything_stays_finite_without_events(terms, case):
    busy = oracle.random_network(0, n_nodes=12).toarray()
    complete = np.ones_like(busy) - np.eye(12)
    array = {
        "empty": 0 * busy,
        "complete": complete,
        "isolated": busy * np.outer(np.arange(12) < 7, np.arange(12) < 7),
        "blinking": complete * np.array([1, 0, 1, 0])[:, None, None],
        "pair": complete[:, :2, :2],
    }[case]
    for n_clusters in ("auto", 2):
        model = fit(array, terms=terms, n_clusters=n_clusters)
        assert abs(model.coef_).max() <= 15
        table = model.summary()
        if len(model.coef_.T) == 2 and case in (
            "empty",
            "complete",
            "isolated",
            "pair",
        ):
            table = table.drop(columns=table.filter(regex="^(form|pers|mean_dur)"))
        assert np.isfinite(table.to_numpy()).all()
        assert np.isfinite(model.criteria_.to_numpy()).all()
        assert np.diff(model.lower_bounds_).min() > -1e-9
        n_nodes = array.shape[1]
        assert model.score(busy[:, :n_nodes, :n_nodes]) > -7


def test_predict_reads_the_edges_with_parameters_fixed():
    model = fit(make_ergm_mixture(model=4, random_state=0)[0], terms=STERGM)
    coef = model.coef_.copy()
    net, labels = make_ergm_mixture(120, 5, model=4, random_state=1)
    rank = np.argsort(np.argsort(coef[:, 0]))
    assert_array_equal(rank[model.predict(net)], labels)
    assert_array_equal(model.predict_proba(net).argmax(axis=2), model.predict(net))
    assert_array_equal(model.coef_, coef)
    alone = model.predict_proba(net[:1])[0]
    assert_array_equal(alone[:100].argmax(axis=1), model.node_labels_)
    assert_allclose(alone[100:], np.tile(model.weights_, (20, 1)))


def test_predict_does_not_stick_to_the_memberships_of_the_fit():
    net = make_ergm_mixture(60, 24, coef=[0, 0.3, 0.6], random_state=0)[0]
    model, later = fit(net[:16], n_clusters=3), net[16:].toarray()
    reversed_ = model.predict_proba(later[:, ::-1, ::-1])[:, ::-1]
    assert_allclose(reversed_, model.predict_proba(later), atol=1e-3)


def test_forecast_follows_the_fitted_model():
    net = make_ergm_mixture(model=3, random_state=0)[0]
    model = fit(net, terms=STERGM, n_clusters=2)
    formation, persistence = model.coef_[model.node_labels_].T
    logits = np.where(
        net[-1].toarray(),
        np.add.outer(persistence, persistence),
        np.add.outer(formation, formation),
    )
    assert_allclose(model.forecast(), expit(logits) * (1 - np.eye(100)), atol=2e-3)


def test_forecast_of_one_cluster_is_the_posterior_mean():
    model = fit(np.zeros((3, 5, 5)), terms="density", n_clusters=1)
    assert model.forecast()[0, 1] == pytest.approx(0.5 / 31, rel=1e-4)


def test_new_nodes_are_forecast_from_earlier_snapshots_only():
    net, labels = make_ergm_mixture(60, 6, model=2, random_state=0)
    array = net.toarray()
    model = fit(array[:, :50, :50], n_clusters=3)
    forecasts = list(model._forecasts(net))
    assert (forecasts[0].classes[50:] == 3).all()
    assert adjusted_rand_score(labels[0], forecasts[-1].classes) == 1
    array[3:] = 0
    changed = model._forecasts(DynamicNetwork.from_snapshots(array))
    for a, b in zip(forecasts[:3], changed, strict=False):
        assert_array_equal(a.classes, b.classes)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(
    ("model", "terms"), [(1, "stability"), (3, STERGM), (1, "density")]
)
def test_a_sample_gives_back_the_parameters(model, terms, directed):
    net = make_ergm_mixture(
        60, model=model, terms=terms, directed=directed, random_state=0
    )[0]
    first = fit(net, terms=terms, n_clusters=2)
    drawn, labels = first.sample(20, random_state=0)
    second = fit(drawn, terms=terms, n_clusters=2)
    assert drawn.directed == directed
    assert_array_equal(second.labels_, labels)
    assert_allclose(second.coef_, first.coef_, atol=0.1)


def test_workers_do_not_change_the_result():
    net = oracle.random_network(0, n_nodes=30)
    one, two = (fit(net, n_clusters=4, terms=STERGM, n_jobs=n) for n in (1, 2))
    assert_array_equal(one.coef_, two.coef_)


@pytest.mark.parametrize("max_iter", [1, 2, 3, 4, 5, 6])
def test_running_out_of_iterations_warns(max_iter):
    net = make_ergm_mixture(coef=[-0.1, 0.1], random_state=0)[0]
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        model = fit(net, n_clusters=2, max_iter=max_iter)
    assert not model.converged_
    assert model.n_iter_ == max_iter


def test_reaching_max_clusters_warns():
    with pytest.warns(UserWarning, match="max_clusters=2"):
        fit(make_ergm_mixture(model=2, random_state=0)[0], max_clusters=2)


def test_too_many_clusters_are_refused_and_a_high_cap_is_not():
    with pytest.raises(ValueError, match="n_clusters=5,000 exceeds"):
        fit(
            [sparse.eye_array(6000, k=1) + sparse.eye_array(6000, k=-1)] * 2,
            n_clusters=5000,
        )
    assert fit(oracle.random_network(0), max_clusters=5000).n_clusters_ < 4


def test_one_bar_shows_the_criterion_and_the_clusters(capsys):
    model = fit(make_ergm_mixture(40, random_state=0)[0], verbose=1)
    shown = capsys.readouterr().err
    assert shown.count("\n") == 1
    assert f"ICL={model.icl_:,.0f}, K=2" in shown.split("\r")[-1]


@pytest.mark.parametrize("dense", [0, 1])
def test_summary_has_the_statistics_of_tables_9_and_11(dense, monkeypatch):
    monkeypatch.setattr(_describe, "_DENSE", dense)
    net = oracle.varied_network(0, directed=True, n_nodes=20)
    model = fit(net, n_clusters=2, terms="density")
    tied = (net.toarray() + net.toarray().swapaxes(1, 2) > 0) * 1
    triangles = np.einsum("tij,tjk,tki->ti", tied, tied, tied) / 2
    proba = model.predict_proba(net).max(axis=0)
    for k, row in model.summary().iterrows():
        members = model.node_labels_ == k
        assert row["n_nodes"] == members.sum()
        assert_allclose(row["mean_degree"], tied.sum(axis=2)[model.labels_ == k].mean())
        assert_allclose(row["mean_triangles"], triangles[model.labels_ == k].mean())
        assert_allclose(row.filter(like="membership_"), proba[members].mean(axis=0))
    assert_allclose(model.block_means_[0, 1], expit(model.coef_.sum()))


def test_summary_shows_no_parameter_without_data():
    row = fit(np.zeros((3, 5, 5)), terms=STERGM).summary().iloc[0]
    assert row["formation"] < -5
    assert row[["persistence", "persistence_se", "mean_duration"]].isna().all()


def test_absent_nodes_are_not_read_as_losing_their_ties():
    net, labels, truth = make_ergm_mixture(
        80, model=3, return_params=True, random_state=0
    )
    active = np.random.default_rng(0).random(labels.shape) < 0.75
    active[:, 0] = False
    array = net.toarray() * active[:, :, None] * active[:, None, :]
    net = DynamicNetwork.from_snapshots(array, active=active)
    model = fit(net, terms=STERGM)
    assert_array_equal(model.labels_ >= 0, active)
    assert_allclose(
        model.coef_[model.labels_[active]], truth.coef[labels[active]], atol=0.2
    )
    assert model.icl_ == pytest.approx(model.criteria_["icl"].max())

    # A node that was away has no state before, so its dyads get their density.
    away = np.flatnonzero(~active[-1])[1]
    alike = np.flatnonzero(model.node_labels_ == model.node_labels_[away])
    density = array[:, alike][:, :, alike].sum() / (
        active[:, alike].sum(axis=1) @ (active[:, alike].sum(axis=1) - 1)
    )
    assert_allclose(model.forecast()[away, alike[alike != away]], density, atol=0.05)
    drawn, drawn_labels = model.sample(3, random_state=0)
    assert_array_equal(drawn.active, drawn_labels >= 0)
    assert_array_equal(
        drawn.toarray()[0][active[0]][:, active[0]], array[0][active[0]][:, active[0]]
    )


def test_a_fit_keeps_its_terms_until_the_next_fit():
    net = oracle.random_network(0)
    model = fit(net, n_clusters=2)
    before = model.cl_bic(net)
    assert model.set_params(terms=STERGM).cl_bic(net) == before
    assert model.fit(net).coef_.shape == (2, 2)


@pytest.mark.parametrize(
    "params",
    [
        {"terms": "triangles"},
        {"terms": ["stability"]},
        {"covariates": "sex"},
        {"covariates": ["sex", "sex"]},
        {"covariates": ["sex"]},
        {"criterion": "bic"},
        {"tempered": "yes"},
        {"n_clusters": 0},
        {"n_clusters": 10},
        {"max_clusters": 0},
        {"n_init": 0},
        {"max_iter": 1.5},
        {"tol": -1},
    ],
)
def test_bad_parameters_are_named(params):
    with pytest.raises(ValueError, match=next(iter(params))):
        fit(oracle.random_network(0), **params)


def test_labels_that_change_over_time_are_refused():
    with pytest.raises(ValueError, match="one label per node"):
        TemporalERGMMixture().icl(oracle.random_network(0), np.eye(4, 9, dtype=int))
