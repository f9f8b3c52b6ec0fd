"""The warning tells chains in different modes from chains that are only slow."""

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning

from sklearn_dynsbm import AutoregressiveSBM, DirichletProcessSBM
from sklearn_dynsbm._mcmc._convergence import describe_disagreement
from sklearn_dynsbm._mcmc._diagnostics import r_hat, sit_apart

from .test_diagnostics import autoregression

ONE_ASTRAY = autoregression(0.5, (4, 500)) + np.array([[0], [0], [0], [5]])
HALVES, STRIPES = np.repeat([0, 1], 4), np.tile([0, 1], 4)


@pytest.mark.parametrize("trace", [ONE_ASTRAY, np.repeat([[3], [4]], 200, axis=1)])
def test_steady_chains_at_different_levels_sit_apart(trace):
    assert sit_apart(trace)


@pytest.mark.parametrize(
    "trace",
    [
        pytest.param(ONE_ASTRAY[:, :8], id="too short to tell"),
        pytest.param(np.repeat([[3], [4]], 10, axis=1), id="briefly constant"),
        pytest.param(ONE_ASTRAY * np.linspace(3, 1, 500), id="on its way"),
        pytest.param(ONE_ASTRAY[:3] + np.array([[0], [0], [1.5]]), id="overlapping"),
        pytest.param(ONE_ASTRAY[2:].reshape(1, -1), id="one chain"),
    ],
)
def test_other_chains_that_disagree_do_not(trace):
    assert r_hat(trace) > 1.1
    assert not sit_apart(trace)


@pytest.mark.parametrize("correlation", [0.95, 0.99, 0.999])
def test_slow_chains_in_one_mode_do_not_sit_apart(correlation):
    traces = (autoregression(correlation, (4, 2500), seed) for seed in range(20))
    assert not any(sit_apart(trace[:, -500:]) for trace in traces)


def test_the_message_gives_the_agreement_of_the_clusterings():
    # Of 28 pairs, each has 12 together and both have 4: (4 - 36/7) / (12 - 36/7).
    labels = [np.append(x, -1) for x in (HALVES, HALVES, 1 - HALVES)]
    labels.append(np.append(STRIPES, 0))
    traces = {"calm": autoregression(0), "level": ONE_ASTRAY}
    message = describe_disagreement(traces, labels)
    assert "different modes, each steady at its own level of level, so" in message
    assert "index of -0.17 to 1.00," in message
    assert "Raise" not in message
    assert "index of 1.00," in describe_disagreement(traces, [HALVES] * 4)


def test_slow_chains_are_told_to_run_longer_and_good_ones_nothing():
    message = describe_disagreement({"level": autoregression(0.999)}, [HALVES] * 4)
    assert "Raise n_warmup" in message
    assert "modes" not in message
    assert not describe_disagreement({"level": autoregression(0)}, [HALVES] * 4)


@pytest.mark.parametrize("sampler", [AutoregressiveSBM, DirichletProcessSBM])
def test_both_samplers_report_different_modes(sampler, monkeypatch):
    monkeypatch.setattr(sampler, "_scalar_traces", lambda _: {"level": ONE_ASTRAY[2:]})
    cliques = np.equal.outer(HALVES, HALVES) & ~np.eye(8, dtype=bool)
    model = sampler(n_chains=2, n_warmup=20, n_draws=20, random_state=0)
    with pytest.warns(ConvergenceWarning, match="different modes.*index of 1.00,"):
        model.fit(np.array([cliques] * 6))
    assert not model.converged_
