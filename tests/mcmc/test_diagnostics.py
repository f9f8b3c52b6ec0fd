import numpy as np
import pytest
from scipy.signal import lfilter

from sklearn_dynsbm._mcmc._diagnostics import ess_bulk, ess_tail, r_hat

STATISTICS = [r_hat, ess_bulk, ess_tail]


def autoregression(correlation, shape=(4, 1000), seed=0):
    noise = np.random.default_rng(seed).standard_normal(shape)
    return lfilter([1], [1, -correlation], noise)


TRACES = {
    "independent": autoregression(0),
    "sticky": autoregression(0.95),
    "antithetic": autoregression(-0.6),
    "odd length": autoregression(0.5, (3, 101)),
    "short": autoregression(0.5, (2, 12)),
    "ties": autoregression(0.7).round(),
    "heavy tails": autoregression(0.5) / autoregression(0.5, seed=1),
    "shifted": autoregression(0.5) + np.arange(4)[:, None],
    "scaled": autoregression(0.5) * np.array([[1], [1], [1], [4]]),
}


@pytest.mark.parametrize("trace", TRACES.values(), ids=TRACES)
def test_matches_arviz(trace):
    stats = pytest.importorskip("arviz_stats.base").array_stats
    assert r_hat(trace) == pytest.approx(stats.rhat(trace))
    assert ess_bulk(trace) == pytest.approx(stats.ess(trace, method="bulk"))
    tail = stats.ess(trace, method="tail", prob=(0.05, 0.95))
    assert ess_tail(trace) == pytest.approx(tail)


def test_ess_of_an_autoregression_is_the_textbook_one():
    trace = autoregression(0.8, (4, 20_000))
    assert ess_bulk(trace) == pytest.approx(trace.size * 0.2 / 1.8, rel=0.1)


@pytest.mark.parametrize("name", ["shifted", "scaled"])
def test_r_hat_sees_chains_that_differ(name):
    assert r_hat(TRACES[name]) > 1.1 > 1.01 > r_hat(TRACES["independent"])


def test_r_hat_sees_a_single_chain_drift():
    assert r_hat(autoregression(0, (1, 500)) + np.linspace(0, 4, 500)) > 1.1


def test_chains_stuck_at_different_values_have_infinite_r_hat():
    assert r_hat(np.repeat([[3], [4]], 50, axis=1)) == np.inf


@pytest.mark.parametrize("statistic", STATISTICS)
@pytest.mark.parametrize(
    "trace", [np.ones((4, 50)), np.eye(3), np.where(np.eye(8), np.nan, 1.0)]
)
def test_uninformative_traces_give_nan(statistic, trace):
    assert np.isnan(statistic(trace))
