"""The E-steps and the M-step against dense formulas and general optimisers."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import approx_fprime, minimize
from scipy.special import logsumexp, softmax

from sklearn_dynsbm import TemporalERGMMixture
from sklearn_dynsbm._network import _storage
from sklearn_dynsbm._utils._parallel import Monitor
from sklearn_dynsbm._variational._covariates import define_covariates, read_attributes
from sklearn_dynsbm._variational._em import Mixture, ascend
from sklearn_dynsbm.datasets import make_ergm_mixture

from . import oracle

every_model = pytest.mark.parametrize(
    ("terms", "directed"), list(product(oracle.ALL_TERMS, [False, True]))
)


def evidence_of(net, terms, covariates=None):
    return TemporalERGMMixture(terms=terms, covariates=covariates)._evidence(net)


def random_state(net, terms, n_clusters=3, temperature=1, seed=0, covariates=None):
    rng = np.random.default_rng(seed)
    resp = rng.dirichlet(np.ones(n_clusters), net.shape[1])
    mixture = Mixture(evidence_of(net, terms, covariates), resp, temperature)
    mixture.params[:] = rng.normal(0, 0.5, len(mixture.params))
    weights = rng.dirichlet(np.full(n_clusters, 5))
    mixture.set_weights(weights)
    mixture.bound()
    return mixture, weights


@every_model
@pytest.mark.parametrize("n_clusters", [1, 2, 3, 7, 17])
def test_running_bound_equals_the_dense_formula(terms, directed, n_clusters):
    net = oracle.random_network(0, directed)
    mixture, weights = random_state(net, terms, n_clusters, temperature=3)
    field = mixture.field
    for step in (field.measure, field.minorize_maximize, field.sweep, field.sweep):
        step()
        expected = oracle.bound(net, terms, mixture.resp, mixture.coef, weights, 3)
        assert mixture.bound() == pytest.approx(expected, rel=1e-12)


@every_model
@pytest.mark.parametrize("names", [[], ["team"], ["income", "sex", "age", "team"]])
def test_steps_with_absent_nodes_and_covariates(terms, directed, names):
    net = oracle.varied_network(0, directed)
    mixture, weights = random_state(net, terms, covariates=names)
    units = [c.unit or 1 for c in define_covariates(read_attributes(net, names))]

    def dense(resp):
        beta = dict(zip(names, mixture.beta / units, strict=True))
        return oracle.bound(net, terms, resp, mixture.coef, weights, 1, beta)

    for step in (mixture.field.minorize_maximize, mixture.field.sweep):
        before = mixture.bound()
        step()
        assert before < mixture.bound() == pytest.approx(dense(mixture.resp), rel=1e-12)
    resp, corners = mixture.resp.copy(), []
    for resp[-1] in np.eye(3):
        corners.append(dense(resp))
    assert_allclose(mixture.resp[-1], softmax(corners), atol=1e-12)

    def at(params, result):
        mixture.params[:] = params
        return result()

    start, blocks = mixture.params.copy(), mixture.blocks
    gradient, information = blocks.derivatives()
    slopes = approx_fprime(start, at, 1e-7, lambda: blocks.derivatives()[0])
    assert_allclose(gradient, approx_fprime(start, at, 1e-7, blocks.value), atol=1e-3)
    assert_allclose(information, -slopes, atol=1e-3)


def test_evidence_is_the_same_in_chunks(monkeypatch):
    net = oracle.random_network(1)
    whole = evidence_of(net, "formation_persistence")
    monkeypatch.setattr(_storage, "_SPAN_ENTRIES", 30)
    parts = evidence_of(net, "formation_persistence")
    assert_array_equal(whole.transitions, parts.transitions)
    for a, b in zip(whole.exposure, parts.exposure, strict=True):
        assert_array_equal(a, b)


@every_model
def test_sweep_maximises_over_each_node_in_turn(terms, directed):
    net = oracle.random_network(2, directed, n_nodes=6)
    mixture, weights = random_state(net, terms, temperature=2)
    resp = mixture.resp.copy()
    for i in range(len(resp)):
        corners = []
        for resp[i] in np.eye(3):
            corners.append(oracle.bound(net, terms, resp, mixture.coef, weights, 2))
        resp[i] = softmax(np.array(corners) / 2)
    mixture.field.sweep()
    assert_allclose(mixture.resp, resp, atol=1e-12)


def test_minorize_maximize_solves_its_quadratic_programme():
    net = oracle.random_network(3, n_nodes=6, n_snapshots=8)
    mixture, weights = random_state(net, "density", n_clusters=4)
    mixture.coef[:, 0] = [-3, -2, -1, 0.5]
    mixture.bound()
    old, coef = mixture.resp.copy(), mixture.coef[:, 0]
    log_norm = np.logaddexp(0, np.add.outer(coef, coef))
    cost = len(net) * (old.sum(axis=0) - old) @ (log_norm - log_norm.min())
    gain = np.outer(net.toarray().sum(axis=(0, 2)), coef) + np.log(weights / old)
    mixture.field.minorize_maximize()
    assert (mixture.resp == 0).any()
    for i, found in enumerate(mixture.resp):
        best = minimize(
            lambda x, i=i: x**2 @ ((cost[i] / 2 + 1) / old[i]) - x @ gain[i],
            old[i],
            bounds=[(0, 1)] * 4,
            constraints={"type": "eq", "fun": lambda x: x.sum() - 1},
            tol=1e-12,
        )
        assert_allclose(found, best.x, atol=1e-5)


@every_model
@pytest.mark.parametrize("temperature", [1, 3])
def test_no_step_lowers_the_bound(terms, directed, temperature):
    for seed in range(5):
        net = oracle.random_network(seed, directed, n_nodes=15)
        mixture = random_state(net, terms, 4, temperature, seed)[0]
        bounds = [mixture.bound()]
        for _ in range(30):
            mixture.field.minorize_maximize()
            bounds += [mixture.bound(), mixture.m_step()]
        mixture = random_state(net, terms, 4, temperature, seed)[0]
        run = ascend(mixture, 1e-10, 2000, Monitor())
        assert run.converged
        assert np.diff(bounds).min() > -1e-9
        assert np.diff(run.bounds).min() > -1e-9
        weights = run.resp.mean(axis=0)
        expected = oracle.bound(
            net, terms, run.resp, mixture.coef, weights, temperature
        )
        assert run.bounds[-1] == pytest.approx(expected, rel=1e-11)


def test_acceleration_reaches_the_fixed_point_of_the_plain_algorithm():
    net = make_ergm_mixture(40, 6, coef=[-0.3, 0.3], random_state=0)[0]
    plain, fast = (random_state(net, "stability", 2)[0] for _ in range(2))
    plain.m_step()
    for _ in range(3000):
        plain.field.minorize_maximize()
        bound = plain.m_step()
    run = ascend(fast, 1e-10, 1000, Monitor())
    assert run.bounds[-1] == pytest.approx(bound, abs=1e-2)
    assert len(run.bounds) < 40


@every_model
def test_m_step_finds_the_maximum_from_far_away(terms, directed):
    net = oracle.random_network(4, directed)
    mixture, weights = random_state(net, terms, 2)
    mixture.field.sweep()
    i, j = mixture.coef.shape

    def objective(flat):
        return -oracle.bound(net, terms, mixture.resp, flat.reshape(i, j), weights)

    def gradient_at(flat):
        mixture.coef[:] = flat.reshape(i, j)
        return mixture.blocks.derivatives()[0]

    start = mixture.coef.ravel().copy()
    gradient, information = mixture.blocks.derivatives()
    assert_allclose(gradient, -approx_fprime(start, objective, 1e-7), atol=1e-4)
    assert_allclose(information, -approx_fprime(start, gradient_at, 1e-7), atol=1e-4)
    mixture.coef[:] = [[14], [-9]]
    mixture.m_step()
    assert_allclose(mixture.coef.ravel(), minimize(objective, start).x, atol=1e-4)


@pytest.mark.parametrize("terms", oracle.ALL_TERMS)
def test_bound_is_just_below_the_exact_likelihood(terms):
    net = oracle.random_network(5, n_nodes=7, n_snapshots=12)
    run = ascend(random_state(net, terms, 2)[0], 1e-10, 1000, Monitor())
    i, j, log_proba = oracle.log_probabilities(net, terms, run.params.reshape(2, -1))
    log_weights = np.log(run.resp.mean(axis=0))
    exact = logsumexp(
        [
            log_proba[np.arange(len(i)), z[i], z[j]].sum() + log_weights[z].sum()
            for z in np.array(list(product([0, 1], repeat=7)))
        ]
    )
    assert exact - 1 < run.bounds[-1] <= exact + 1e-9


def test_density_and_stability_span_the_models_of_formation_and_persistence():
    net = oracle.random_network(6)
    both, stergm = (
        random_state(net, t)[0] for t in ("density_stability", "formation_persistence")
    )
    for mixture in (both, stergm):
        mixture.m_step()
    assert both.iterate() == pytest.approx(stergm.iterate(), abs=1e-4)
