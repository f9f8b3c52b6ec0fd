"""Empty snapshots cost no work of their own, and skipping them changes no result."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_dynsbm import CommunitySBM, DynamicNetwork
from sklearn_dynsbm._community.results import _forecasts
from sklearn_dynsbm._estimator import _history, _tables
from sklearn_dynsbm._estimator._criteria import count_dyads
from sklearn_dynsbm._estimator._forecast import dense_probabilities, tally_forecasts
from sklearn_dynsbm._estimator._moves import weigh_moves
from sklearn_dynsbm._estimator._placement import place
from sklearn_dynsbm._network import stack_of
from sklearn_dynsbm._network._stack import Stack
from sklearn_dynsbm.datasets import make_community_sbm
from sklearn_dynsbm.model_selection._trials import Fold

N_SNAPSHOTS, N_NODES, N_TRAIN = 1200, 40, 900


@cache
def fitted(absent=False):
    """Return a model of the first snapshots of a network in which few have edges."""
    net, _ = make_community_sbm(
        N_NODES, 12, 2, mixing=0.05, mover_share=0.4, directed=absent, random_state=0
    )
    t, i, j, _ = stack_of(net).edges()
    rng = np.random.default_rng(0)
    X = np.zeros((N_SNAPSHOTS, N_NODES, N_NODES), dtype=bool)
    X[100 * t + rng.choice([3, 4, 9, 40], len(t)), i, j] = True
    net = DynamicNetwork.from_snapshots(
        X if absent else X | X.swapaxes(1, 2), times=1 + np.arange(N_SNAPSHOTS)
    )
    if absent:
        there = rng.random((N_SNAPSHOTS, N_NODES)) < 0.8
        there[np.arange(N_SNAPSHOTS) % 100 > 90] = False
        net = net.with_active(there | stack_of(net).connected())
    return CommunitySBM(n_init=1, random_state=0).fit(net[:N_TRAIN]), net


def count_calls(monkeypatch, owner, name):
    calls, function = [], getattr(owner, name)

    def counted(*args):
        calls.append(args)
        return function(*args)

    monkeypatch.setattr(owner, name, counted)
    return calls


def test_sizes():
    net = fitted()[1]
    expected = np.count_nonzero(net.toarray(), axis=(1, 2))
    assert_array_equal(stack_of(net).sizes(), expected)
    assert_array_equal(stack_of(net).sizes(4, 41), expected[4:41])


def test_draws_by_frame_weigh_as_they_would_by_snapshot():
    rng = np.random.default_rng(0)
    starts = np.array([0, 1, 6, 8, 15, 16, 24])
    frame_of = starts.searchsorted(np.arange(30), "right") - 1
    draws = (rng.random((50, len(starts), 20)) < 0.3).cumsum(axis=1) % 3
    there, busy = rng.random((30, 20)) < 0.5, rng.random(30) < 0.7
    spread = np.where(there, draws[:, frame_of], -1)
    assert_array_equal(
        weigh_moves(spread[0], iter(draws), starts, busy),
        weigh_moves(spread[0], spread, np.arange(30), busy),
    )


def test_moves_are_drawn_by_frame_from_one_state(monkeypatch):
    model, net = fitted()
    monkeypatch.setattr(_tables, "_CHUNK", 1)
    prepared = count_calls(monkeypatch, CommunitySBM, "_path_sampler")
    weighed = count_calls(monkeypatch, _tables, "weigh_moves")
    assert model.moves()["proba"].median() > 0.5
    assert len(prepared) == 1 < len(weighed)
    assert len(weighed[0][2]) <= np.count_nonzero(stack_of(net).sizes())


def test_a_history_passes_over_empty_snapshots():
    stack = stack_of(fitted()[1])
    found = _history.History().over(stack, 0, 107).over(stack, 107, 245)
    expected = _history.History().after([stack.keys(t) for t in range(245)])
    assert found.n_steps == 245
    assert_array_equal(found.keys, expected.keys)
    assert_allclose(found.sums, expected.sums)


@pytest.mark.parametrize("absent", [False, True])
def test_score_pools_empty_snapshots(absent, monkeypatch):
    model, net = fitted(absent)
    net = net[500:]
    exact = tally_forecasts(model._forecasts(net), net)
    assert model.score(net) == pytest.approx(exact.mean_log_proba(), rel=1e-9)
    monkeypatch.setattr(_history, "_MOST_IDLE", 100)
    described = count_calls(monkeypatch, _forecasts, "_describe")
    pooled = Fold.of(model._tally(net))
    assert len(described) < len(net) / 2
    assert pooled.score == pytest.approx(exact.mean_log_proba(), rel=2e-3)
    assert pooled.auc == pytest.approx(exact.auc(), abs=5e-3)
    assert pooled.outcomes == Fold.of(exact).outcomes
    assert sum(pooled.outcomes) == count_dyads(net)[1:].sum()
    each = model.score_samples(net).fillna(0)
    assert np.average(each[1:], weights=count_dyads(net)[1:]) == pytest.approx(
        pooled.score
    )


def test_a_forecast_reads_only_snapshots_with_edges(monkeypatch):
    model, net = fitted()
    net = net[800:1110]
    *_, last = model._forecasts(net)
    read = count_calls(monkeypatch, Stack, "keys")
    described = count_calls(monkeypatch, _forecasts, "_describe")
    found = model.forecast(net)
    assert len(described) == 1
    assert len(read) < 100
    assert_allclose(found, dense_probabilities(last, net))


def test_sparse_tables_count_as_dense_ones(monkeypatch):
    model, net = fitted(True)
    expected = model.score(net[900:912])
    monkeypatch.setattr(_history, "_SMALL_TABLE", 0)
    assert model.score(net[900:912]) == pytest.approx(expected, rel=1e-12)


def test_a_bare_array_is_found_without_reading_empty_snapshots(monkeypatch):
    X = fitted()[1][:405].toarray()
    train, net = (DynamicNetwork.from_snapshots(x) for x in (X, X[150:350]))
    read = count_calls(monkeypatch, Stack, "keys")
    assert place(net, train).n_earlier == 150
    assert len(read) < 30
