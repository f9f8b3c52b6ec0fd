"""Forecasts from each pair's history, against dense arrays."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

from sklearn_dynsbm import CommunitySBM, DynamicNetwork
from sklearn_dynsbm._estimator._forecast import dense_probabilities
from sklearn_dynsbm._estimator._history import History
from sklearn_dynsbm._network import stack_of
from sklearn_dynsbm.datasets import make_community_sbm
from sklearn_dynsbm.model_selection._baselines import tally_baselines

from ..community.cases import KINDS, small


def dyads(net, t):
    """Return the (N, N) mask of the dyads that snapshot t is scored on."""
    present = stack_of(net).present()[t]
    mask = np.outer(present, present) & ~np.eye(len(present), dtype=bool)
    if net.bipartite:
        mask &= net.sides[:, None] != net.sides
    return mask if net.directed else np.triu(mask)


def features(edges):
    """Return (N, N, 3) the last edge, the count and the faded count of each pair."""
    fading = 0.8 ** np.arange(len(edges))[::-1, None, None]
    return np.stack([edges[-1], edges.sum(axis=0), (fading * edges).sum(axis=0)], -1)


def log_proba(proba, came):
    return np.log(np.where(came, proba, 1 - proba)).mean()


@pytest.mark.parametrize("cuts", [[], [1], [2, 2, 3], range(1, 10)])
def test_history_in_any_steps(cuts):
    net, counts, _ = small("directed")
    history = History()
    for steps in np.split(np.arange(len(net)), cuts):
        history = history.after([stack_of(net).keys(t) for t in steps])
    assert history.n_steps == len(net)
    assert_array_equal(history.keys, np.flatnonzero(counts.any(axis=0)))
    assert_allclose(history.sums.T, features(counts > 0).reshape(-1, 3)[history.keys])


@pytest.mark.parametrize("kind", KINDS)
def test_tally_counts_what_dense_probabilities_would(kind):
    net, counts, _ = small(kind)
    model = CommunitySBM(n_init=1, random_state=0).fit(net[:6])
    proba, came = [], []
    for t, forecast in zip(range(5, 10), model._forecasts(net[4:]), strict=False):
        proba.extend(dense_probabilities(forecast, net)[dyads(net, t)])
        came.extend(counts[t][dyads(net, t)] > 0)
    tally = model._tally(net[4:])
    assert (tally.edges.sum(), tally.non_edges.sum()) == (sum(came), came.count(False))
    assert model.score(net[4:]) == pytest.approx(log_proba(np.array(proba), came))
    assert tally.auc() == pytest.approx(roc_auc_score(came, proba), abs=1e-4)


@pytest.mark.parametrize("kind", KINDS[:4])
def test_the_baseline_is_a_logistic_regression(kind):
    net, counts, _ = small(kind)

    def table(steps):
        rows = []
        for t in steps:
            last, count, faded = features(counts[:t] > 0)[dyads(net, t)].T
            logs = np.log(count.clip(1) / t), np.log(faded + 1e-3)
            rows.append([last, *logs, count > 0, counts[t][dyads(net, t)] > 0])
        *columns, met, came = np.hstack(rows)
        return np.transpose(columns), met > 0, came > 0

    rows, met, came = table(range(1, 7))
    regression = LogisticRegression(tol=1e-8).fit(rows[met], came[met])
    of_strangers = (came[~met].sum() + 0.5) / (np.sum(~met) + 1)
    rows, met, came = table(range(7, 10))
    proba = np.where(met, regression.predict_proba(rows)[:, 1], of_strangers)
    found = tally_baselines(net[:7], net[6:])["Pair history"].mean_log_proba()
    assert found == pytest.approx(log_proba(proba, came), rel=1e-3)


@cache
def fitted(dated):
    X = make_community_sbm(50, 12, 3, random_state=0)[0].toarray()
    times = pd.date_range("2024-03-01", periods=12) if dated else None
    net = DynamicNetwork.from_snapshots(X, times=times)
    return CommunitySBM(n_init=1, random_state=0).fit(net[:8]), net, X


@pytest.mark.parametrize("bare", [False, True])
@pytest.mark.parametrize("dated", [False, True])
@pytest.mark.parametrize("start", [0, 3, 7, 8])
def test_a_forecast_knows_the_past_and_no_more(start, dated, bare):
    model, net, X = fitted(dated)
    forecasts = model._forecasts(
        model._check_fitted_input((X if bare else net)[start:])
    )
    for t, forecast in enumerate(forecasts, start + 1):
        met = np.triu(X[:t].any(axis=0))
        assert_array_equal(forecast.history.keys, np.flatnonzero(met))
        assert_allclose(forecast.history.sums.T, features(X[:t] > 0)[met])


@pytest.mark.parametrize("dated", [False, True])
def test_overlap_with_the_training_data_gives_no_advantage(dated):
    model, net, X = fitted(dated)
    for start, stop in (0, 4), (2, 6), (5, 10), (7, 12):
        expected = model.forecast(net[:stop])
        assert_allclose(model.forecast(net[start:stop]), expected)
        assert_allclose(model.forecast(X[start:stop]), expected)
        assert model.score(X[start:stop]) == model.score(net[start:stop])
    assert_allclose(model.forecast(), model.forecast(X[:8]))
    assert model.score(net[8:9]) == pytest.approx(model.score(net[7:9]))
    assert model.score(X[8:9]) == pytest.approx(model.score(net[7:9]))


def test_forecasts_follow_ids():
    model, net, X = fitted(True)
    order = np.random.default_rng(0).permutation(50)
    shuffled = X[8:, order][:, :, order]
    other = DynamicNetwork.from_snapshots(shuffled, nodes=order, times=net.times[8:])
    assert_allclose(model.forecast(other), model.forecast(net[8:])[order][:, order])


def test_clusters_improve_on_the_baseline():
    model, net, _ = fitted(False)
    baseline = tally_baselines(net[:8], net[7:])["Pair history"]
    assert model.score(net[7:]) > baseline.mean_log_proba()
