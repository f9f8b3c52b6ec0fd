"""What follows a fit, against formulas on dense arrays; and the simulator."""

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.special import log_ndtr, ndtr

from sklearn_dynsbm._mcmc.dirichlet._criteria import Regression
from sklearn_dynsbm._mcmc.dirichlet._data import DYNAMICS, Priors, State, as_dyads
from sklearn_dynsbm._mcmc.dirichlet._placement import _Scorer
from sklearn_dynsbm._mcmc.dirichlet._run import conditional_effects
from sklearn_dynsbm._mcmc.dirichlet._summaries import (
    membership_shares,
    summarise_partitions,
)
from sklearn_dynsbm._utils._parallel import Monitor
from sklearn_dynsbm.datasets import make_dirichlet_process_sbm
from sklearn_dynsbm.metrics import align_labels

from .absences import random_presence, with_absences
from .dirichlet_oracle import dense_log_likelihood, dense_means, seen_dyads

PRIORS = Priors((2.0, 2.5), (3.0, 2.0), 1.7, 0.5, 0.8)
each_model = pytest.mark.parametrize("dynamics", DYNAMICS)
with_and_without_absences = pytest.mark.parametrize("absent", [False, True])


def planted(dynamics, n_nodes=18, n_snapshots=4, absent=False):
    net, labels, params = make_dirichlet_process_sbm(
        n_nodes,
        n_snapshots,
        dynamics=dynamics,
        community_effects=[1.5, 0.7, -0.4],
        popularity=[-0.7, 0.0],
        return_params=True,
        random_state=0,
    )
    levels = params.popularity_labels[: None if dynamics == "popularity" else 1].ravel()
    effects = params.community_effects, params.popularity, params.persistence
    if absent:
        net = with_absences(net, random_presence(net.shape))
    return net, State(labels[0], levels, *effects)


@each_model
@with_and_without_absences
def test_placement_scores_are_differences_of_the_likelihood(dynamics, absent):
    net, state = planted(dynamics, n_nodes=9, n_snapshots=3, absent=absent)
    X, scorer = net.toarray(), _Scorer(as_dyads(net, dynamics), state)
    for field, scores in [
        ("communities", scorer.score_communities(*state[:2])),
        ("levels", scorer.score_levels(*state[:2])),
    ]:
        expected = np.empty(scores.shape)
        for item, label in np.ndindex(scores.shape):
            labels = getattr(state, field).copy()
            labels[item] = label
            moved = state._replace(**{field: labels})
            expected[item, label] = dense_log_likelihood(X, moved, net.active)
        np.testing.assert_allclose(np.diff(scores), np.diff(expected), atol=1e-9)


@each_model
@with_and_without_absences
def test_criteria_match_a_regression_on_every_dyad(dynamics, absent):
    net, state = planted(dynamics, absent=absent)
    X, z = net.toarray(), state.communities
    levels = np.broadcast_to(state.levels.reshape(-1, 18), (4, 18))
    i, j = np.triu_indices(18, 1)
    lagged = np.concatenate([0 * X[:1], X[:-1]])[:, i, j, None]
    shared = np.broadcast_to(np.eye(3)[z[i]] * np.eye(3)[z[j]], (4, len(i), 3))
    ends = np.eye(2)[levels[:, i]] + np.eye(2)[levels[:, j]]
    n_effects = 6 if dynamics == "persistence" else 5
    design = np.concatenate([ends, shared, lagged], axis=2)[..., :n_effects]
    design *= 2 * X[:, i, j, None] - 1
    seen = seen_dyads(X, net.active)[:, i, j]
    variances = np.array([0.5, 0.5, 1.7, 1.7, 1.7, 0.8])[:n_effects]

    def by_snapshot(x):
        return (seen * log_ndtr(design @ x)).sum(axis=1)

    def cost(x):
        return np.sum(x**2 / variances) / 2 - by_snapshot(x).sum()

    mode = optimize.minimize(cost, np.zeros(n_effects), tol=1e-9).x
    log_likelihood, log_dyads = by_snapshot(mode).sum(), np.log(seen.sum())
    icl = log_likelihood - n_effects / 2 * log_dyads
    present = net.active if absent else np.ones((4, 18), dtype=bool)
    z = np.where(ever := present.any(axis=0), z, -1)
    units = levels[present] if dynamics == "popularity" else levels[0, ever]
    for labels, n_free in [(z[ever], 2), (units, 1)]:
        icl += np.log(np.bincount(labels)[labels] / len(labels)).sum()
        icl -= n_free / 2 * np.log(len(labels))

    def scores(x):
        return optimize.approx_fprime(x, by_snapshot, 1e-6)

    information = -optimize.approx_fprime(mode, lambda x: scores(x).sum(axis=0), 1e-3)
    centred = scores(mode) - scores(mode).mean(axis=0)
    complexity = np.trace(np.linalg.solve(information, centred.T @ centred))

    fit = Regression(net, z, levels, dynamics, PRIORS)
    assert fit.icl() == pytest.approx(icl, abs=1e-3)
    cl_bic = complexity * log_dyads - 2 * log_likelihood
    assert fit.cl_bic() == pytest.approx(cl_bic, abs=0.1)


def test_conditional_effects_match_a_grid():
    net, _ = planted(None, n_nodes=8, n_snapshots=2)
    X, z, levels = net.toarray(), np.array([0] * 6 + [1, 2]), np.zeros(8, int)
    beta, theta = np.meshgrid(np.linspace(-2, 3, 41), np.linspace(-1.5, 1, 41))
    states = (
        State(z, levels, np.array([b, 0, 0]), np.array([t]), 0)
        for b, t in zip(beta.flat, theta.flat, strict=True)
    )
    weights = np.exp([dense_log_likelihood(X, state) for state in states])
    weights *= np.exp(-(beta**2) / 3.4 - theta**2).ravel()

    rng = np.random.default_rng(0)
    found = conditional_effects(as_dyads(net, None), PRIORS, z, levels, rng, Monitor())
    for (mean, sd), grid in zip(found, (beta.ravel(), theta.ravel()), strict=True):
        expected_sd = np.cov(grid, aweights=weights, ddof=0) ** 0.5
        assert abs(mean[0] - np.average(grid, weights=weights)) < 0.2 * expected_sd
        assert sd[0] == pytest.approx(expected_sd, rel=0.15)
    np.testing.assert_allclose(found[0][:, 1:], [[0, 0], [1.7**0.5] * 2])


def test_draws_are_aligned_and_keep_their_partitions():
    rng = np.random.default_rng(0)
    truth = np.repeat([0, 1, 2], [9, 6, 4])
    noisy = np.where(rng.random((50, 19)) < 0.15, rng.integers(6, size=(50, 19)), truth)
    drawn = np.array([rng.permutation(6)[row] for row in noisy], dtype=np.int16)
    aligned = drawn.copy()
    assert np.array_equal(summarise_partitions(aligned, np.ones(19)), truth)
    for before, after in zip(drawn, aligned, strict=True):
        assert np.array_equal(align_labels(before, after), before)
        assert np.sum(after == truth) == np.sum(align_labels(truth, before) == truth)
    counts = (aligned[..., None] == np.arange(3)).sum(axis=0)
    expected = counts / counts.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(membership_shares(aligned, truth), expected)


@each_model
def test_simulated_edges_have_the_model_s_probabilities(dynamics):
    net, state = planted(dynamics, n_nodes=90)
    X = net.toarray()
    i, j = np.triu_indices(90, 1)
    proba, edges = ndtr(dense_means(X, state))[:, i, j].ravel(), X[:, i, j].ravel()
    values, cell = np.unique(proba.round(9), return_inverse=True)
    trials = np.bincount(cell)
    z = (np.bincount(cell, edges) - trials * values) / np.sqrt(
        trials * values * (1 - values)
    )
    assert stats.chi2.sf(z @ z, len(z)) > 0.001
    assert (state.persistence != 0) == (dynamics == "persistence")


@each_model
def test_simulated_mean_degree(dynamics):
    net, _ = make_dirichlet_process_sbm(
        1000, dynamics=dynamics, persistence=2.5, mean_degree=12, random_state=0
    )
    assert 2 * net.n_edges / 5000 == pytest.approx(12, rel=0.03)


@pytest.mark.parametrize(
    "params",
    [
        {"n_nodes": 1},
        {"n_clusters": 101},
        {"dynamics": "static"},
        {"community_effects": [1, 2]},
        {"popularity": []},
        {"popularity": [np.nan]},
        {"persistence": "high"},
        {"mean_degree": 99},
    ],
    ids=str,
)
def test_simulator_refuses(params):
    with pytest.raises(ValueError, match=next(iter(params))):
        make_dirichlet_process_sbm(**params)
