"""AutoregressiveSBM as a user meets it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import ConvergenceWarning

from sklearn_dynsbm import AutoregressiveSBM, DynamicNetwork
from sklearn_dynsbm.datasets import make_autoregressive_sbm
from sklearn_dynsbm.metrics import adjusted_rand_score, align_labels

from .absences import random_presence, with_absences

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")

HOURS = np.concatenate([day * 24 + np.arange(9, 17) for day in range(3)])
DATES = pd.Timestamp("2024-03-04", tz="Europe/Paris") + pd.to_timedelta(HOURS, unit="h")
PROBA, RATE = np.array([0.7, 0.5, 0.35, 0.05]), np.array([0.4, 0.8, 1.5, 1.0])


def quick(**params):
    short = {"n_chains": 2, "n_draws": 40, "n_warmup": 20, "random_state": 0}
    return AutoregressiveSBM(**short | params)


def retimed(net, times):
    return DynamicNetwork.from_snapshots(net, times=times)


@pytest.fixture(scope="module")
def office():
    """Three working days, with nights as gaps, and a fit of them."""
    net, labels, truth = make_autoregressive_sbm(
        60,
        times=DATES,
        edge_proba=PROBA,
        edge_rate=RATE,
        switch_rate=0.01,
        cluster_sizes=[30, 18, 12],
        return_params=True,
        random_state=1,
    )
    return net, labels, truth, quick(n_clusters=3, n_draws=300, n_warmup=60).fit(net)


def test_recovers_clusters_and_parameters_across_gaps(office):
    _, labels, _, model = office
    assert model.converged_
    assert model.time_unit_ == "hour"
    assert adjusted_rand_score(labels, model.labels_) > 0.97
    order = np.argsort(-model.edge_proba_)
    for name, truth in (("edge_proba", PROBA), ("edge_rate", RATE)):
        draws = model.posterior_[name]
        assert draws.shape == (2, 300, 4)
        assert_allclose(getattr(model, f"{name}_"), draws.mean(axis=(0, 1)))
        error = np.abs(draws.mean(axis=(0, 1))[order] - truth)
        assert np.all(error < 3.5 * draws.std(axis=(0, 1))[order])
        assert np.all(error < 0.25 * truth)
    assert model.switch_rate_ == pytest.approx(0.01, rel=0.4)


def test_change_points_are_the_moves_and_cover_the_true_times(office):
    *_, truth, model = office
    found = model.change_points_
    key = ["node", "from", "to"]
    assert sorted(found[key].to_numpy().tolist()) == sorted(
        model.moves()[key].to_numpy().tolist()
    )
    assert found["time"].is_monotonic_increasing
    assert found["time"].between(found["lower"], found["upper"]).all()
    assert found["probability"].between(0.3, 1).all()
    true = truth.change_points
    covered = [
        any(time in row.interval for time in true["time"][true["node"] == row.node])
        for row in found.itertuples()
    ]
    assert len(covered) > 0.7 * len(true)
    assert np.mean(covered) > 0.85


def test_membership_proba_at_any_instant(office):
    net, *_, model = office
    assert_allclose(model.membership_proba(DATES), model.predict_proba(net))
    assert_allclose(model.membership_proba(DATES[[5, 2, 5]])[1], model._proba[2])
    change = model.change_points_.query("probability > 0.99").iloc[0]
    before, at, after = model.membership_proba(change[["lower", "time", "upper"]])[
        :, change["node"], change["to"]
    ]
    assert_allclose([before, at, after], [0.025, 0.5, 0.975], atol=0.06)
    assert_allclose(model.membership_proba("2031-01-01T00:00+01:00"), 1 / 3)
    for bad in (3.5, "noon", "2024-03-04", [pd.NaT]):
        with pytest.raises(ValueError, match="times must be dates like"):
            model.membership_proba(bad)


def test_drawn_paths_are_numbered_as_the_labels(office):
    net, *_, model = office
    nodes = np.array([7, 3, 40])
    draws = model._draw_paths(nodes)
    assert len(draws) >= 100
    assert_array_equal(draws[..., 1:], model._draw_paths(nodes[1:]))
    shares = np.eye(3)[draws].mean(axis=0)
    assert_allclose(shares, model.predict_proba(net)[:, nodes], atol=0.06)
    assert_allclose(model.block_means_[0, :2], model.edge_proba_[[0, -1]])


def test_absent_nodes_are_unobserved():
    whole, labels = make_autoregressive_sbm(
        60, 16, edge_proba=PROBA, edge_rate=RATE, switch_rate=0.02, random_state=0
    )
    present = random_presence(whole.shape)
    net = with_absences(whole, present)
    model = quick(n_draws=100).fit(net[:12])
    assert model.n_clusters_ == 3
    assert_array_equal(model.labels_ >= 0, present[:12])
    assert_allclose(np.sort(model.edge_proba_), np.sort(PROBA), atol=0.05)
    assert model.edge_rate_[-1] == pytest.approx(RATE[-1], rel=0.2)
    both = np.vstack([model.labels_, model.predict(net[12:])])
    assert_array_equal(both >= 0, present)
    assert adjusted_rand_score(labels, both) > 0.92
    assert_array_equal(model._draw_paths(np.arange(60))[0] >= 0, present[:12])
    assert_allclose(model.membership_proba(3)[1], 1 / 3, atol=0.25)
    key = ["node", "from", "to"]
    tables = model.change_points_[key], model.moves()[key]
    assert_array_equal(*(sorted(table.to_numpy().tolist()) for table in tables))

    # A dyad that was not observed starts afresh, at about its long-run probability.
    away = np.flatnonzero(~present[11] & present[10])
    forecast = model.forecast()[away][:, present[11]]
    assert forecast.mean() == pytest.approx(whole.toarray()[12].mean(), rel=0.2)
    with pytest.raises(ValueError, match="no inactive state"):
        model.icl(net.with_active(None), both)


def test_clusters_are_found_across_shifts_that_seldom_meet():
    whole, labels = make_autoregressive_sbm(72, 12, switch_rate=0.01, random_state=0)
    shift = np.arange(72) % 4
    present = (shift - np.arange(12)[:, None] // 3) % 4 < 2
    model = quick().fit(with_absences(whole, present))
    assert adjusted_rand_score(labels, model.labels_) > 0.9


def test_one_bar_shows_the_criterion_and_the_clusters(office, capsys):
    model = quick(verbose=1).fit(office[0][:6])
    shown = capsys.readouterr().err
    assert shown.count("\n") == 1
    assert shown.endswith(f"ICL={model.icl_:,.0f}, K={model.n_clusters_}\n")


def test_refuses_thousands_of_clusters_at_once():
    net = make_autoregressive_sbm(6000, 2, edge_proba=(1e-4, 0), random_state=0)[0]
    with pytest.raises(ValueError, match="n_clusters=5,000 exceeds the limit of 500"):
        AutoregressiveSBM(n_clusters=5000).fit(net)


def test_every_result_states_the_time_unit(office):
    model = office[-1]
    summary, diagnostics = model.summary(), model.diagnostics()
    for name in ("edge_proba", "edge_rate", "between_edge_rate", "switch_rate"):
        assert (summary[f"{name}_lower"] < summary[name]).all()
        assert (summary[name] < summary[f"{name}_upper"]).all()
    assert_allclose(summary["edge_rate"], model.edge_rate_[:-1])
    assert set(summary["time_unit"]) == {"hour"}
    assert diagnostics.attrs == model.change_points_.attrs == {"time_unit": "hour"}
    assert diagnostics.loc["edge_rate[between]", "r_hat"] < 1.1
    assert diagnostics["acceptance_rate"].dropna().between(0, 1, "neither").all()
    pytest.importorskip("xarray")
    rate = model.to_xarray()["edge_rate"]
    assert rate.attrs["units"] == "per hour"
    assert rate.sel(block="between").mean() == pytest.approx(model.edge_rate_[-1])


def test_summary_does_not_report_priors_as_results(office):
    def reported(model):
        return set(
            model.summary().filter(regex="(proba|rate)$").iloc[-1].dropna().index
        )

    net = office[0]
    assert reported(quick(n_clusters=3).fit(net[:1])) == {
        "edge_proba",
        "between_edge_proba",
    }
    assert reported(quick(n_clusters=1).fit(net[:3])) == {
        "edge_proba",
        "edge_rate",
        "switch_rate",
    }
    X = np.ones((3, 8, 8)) - np.eye(8)
    X[:, 0] = X[:, :, 0] = 0
    assert "edge_proba" not in reported(quick(n_clusters=2).fit(X))


def test_the_unit_of_time_changes_only_the_rates(office):
    net = office[0][:12]
    hours, seconds, days = (
        quick(n_clusters=3).fit(retimed(net, times))
        for times in (DATES[:12], HOURS[:12] * 3600 + 1_700_000_000, HOURS[:12] / 24)
    )
    for model, per_hour in ((seconds, 3600), (days, 1 / 24)):
        assert_array_equal(model.labels_, hours.labels_)
        assert_allclose(model.edge_rate_ * per_hour, hours.edge_rate_)
        assert model.switch_rate_ * per_hour == pytest.approx(hours.switch_rate_)
    assert_allclose(
        days.change_points_["time"] * 86400 + 1_700_000_000,
        seconds.change_points_["time"],
        rtol=1e-12,
    )


def test_predicts_and_forecasts_later_snapshots(office):
    net, labels, *_ = office
    model = quick(n_clusters=3).fit(net[:12])
    both = np.vstack([model.labels_, model.predict(net[12:])])
    assert (align_labels(labels, both) == labels).mean() > 0.97
    # Across a night the last snapshot says next to nothing; an hour later it does.
    night = retimed(net[[11, 12]], DATES[[11, 16]])
    assert model.score(net[11:13]) > model.score(night) + 0.02
    assert model.score(net[11:]) > quick(n_clusters=1).fit(net[:12]).score(net[11:])

    strangers = DynamicNetwork.from_snapshots(net[:12], nodes=range(100, 160))
    with pytest.warns(UserWarning, match="No node of X was seen"):
        assert (model.predict(strangers) == model.labels_).mean() > 0.95


def test_forecasts_follow_nodes_that_move_after_training():
    net, labels = make_autoregressive_sbm(60, 24, switch_rate=0.04, random_state=0)
    model = quick(n_clusters=3).fit(net[:6])
    forecast = model.forecast(net[5:])
    pairs = np.triu(net[-1].toarray() == 0, 1)
    together = labels[-1][:, None] == labels[-1]
    assert np.mean((forecast > 0.13)[pairs] == together[pairs]) > 0.9


def test_sample_goes_on_past_the_training_times(office):
    model = office[-1]
    net, labels = model.sample(26, random_state=0)
    assert net.times[:24].equals(DATES)
    assert net.times[-1] == DATES[-1] + pd.Timedelta(hours=2)
    apart = labels[:, :, None] != labels[:, None, :]
    long_apart = net.toarray()[1:][apart[1:] & apart[:-1]]
    assert long_apart.mean() == pytest.approx(model.edge_proba_[-1], rel=0.1)


@pytest.mark.parametrize("rate", [(0.2, 1.2), (1.2, 0.2)])
def test_chooses_clusters_that_differ_only_in_turnover(rate):
    net, labels = make_autoregressive_sbm(
        45, 16, edge_proba=(0.4, 0.4), edge_rate=rate, random_state=0
    )
    model = quick().fit(net)
    assert model.n_clusters_ == model.criteria_["icl"].idxmax() == 3
    assert model.criteria_.loc[3, "icl"] == pytest.approx(model.icl(net))
    assert adjusted_rand_score(labels, model.labels_) > 0.9


def test_warns_at_max_clusters():
    net, _ = make_autoregressive_sbm(45, 6, random_state=0)
    with pytest.warns(UserWarning, match="max_clusters=2"):
        quick(max_clusters=2).fit(net)


@pytest.mark.parametrize("n_clusters", [2, "auto"])
def test_absent_cluster_takes_the_nodes_that_are_away(n_clusters):
    net, labels = make_autoregressive_sbm(
        45, 12, edge_proba=(0.6, 0.5, 0, 0.01), edge_rate=(2, 2), random_state=0
    )
    model = quick(n_clusters=n_clusters, absent_cluster=True).fit(net)
    assert model.n_clusters_ == 3
    assert not model.posterior_["edge_proba"][..., model.absent_cluster_].any()
    assert np.mean((model.labels_ == model.absent_cluster_) == (labels == 2)) > 0.98
    assert np.isfinite([model.score(net[4:]), model.icl(net), model.cl_bic(net)]).all()


def test_an_unused_absent_cluster_is_left_out_but_a_requested_one_is_not():
    net, _ = make_autoregressive_sbm(30, 6, 2, edge_proba=(0.9, 0.05), random_state=0)
    model = quick(n_clusters=2, absent_cluster=True).fit(net)
    assert (model.absent_cluster_, model.n_clusters_) == (None, 2)
    model = quick(n_clusters=4).fit(net)
    assert model.n_clusters_ == len(np.unique(model.labels_)) == 4


def test_draws_are_aligned_where_labels_switch():
    # Two snapshots of six nodes: each chain swaps the names of the clusters often.
    X = np.zeros((2, 6, 6))
    X[:, :4, :4] = 1 - np.eye(4)
    model = quick(n_clusters=2, n_chains=3, n_draws=1000).fit(X)
    assert_array_equal(model.node_labels_, [0, 0, 0, 0, 1, 1])
    assert model.predict_proba(X)[:, :4, 0].min() > 0.9
    assert model.posterior_["edge_proba"][..., 0].mean(axis=1).min() > 0.8


def test_priors_are_used(office):
    priors = {
        "edge_proba_prior": (3e7, 7e7),
        "edge_rate_prior": (2e7, 1e7),
        "switch_rate_prior": (1e6, 1e8),
    }
    model = quick(n_clusters=2, **priors).fit(retimed(office[0][:4], [0, 10, 20, 30]))
    assert_allclose(model.edge_proba_, 0.3, rtol=0.02)
    assert_allclose([*model.edge_rate_, model.switch_rate_], [0.2] * 3 + [1e-3], 0.02)


def test_short_chains_warn(office):
    with pytest.warns(ConvergenceWarning, match="R-hat"):
        quick(n_clusters=3, n_draws=6).fit(office[0][:6])


@pytest.mark.parametrize(
    "bad",
    [
        {"n_clusters": 61},
        {"n_clusters": "many"},
        {"absent_cluster": "yes"},
        {"edge_proba_prior": (0, 1)},
        {"edge_rate_prior": 2},
        {"switch_rate_prior": "paper"},
    ],
    ids=str,
)
def test_names_a_bad_parameter(office, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        quick(**bad).fit(office[0])


def test_refuses_snapshots_too_close_to_tell_apart(office):
    with pytest.raises(ValueError, match="billionth"):
        quick().fit(retimed(office[0][:4], [0, 1e-12, 1, 2]))
