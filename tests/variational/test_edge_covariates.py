"""Edge covariates against dense formulas, and on data drawn dyad by dyad."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.special import expit, log_expit, softmax, xlogy
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import adjusted_rand_score

from sklearn_dynsbm import DynamicNetwork, TemporalERGMMixture
from sklearn_dynsbm._variational._em import Mixture

from . import oracle

every_model = pytest.mark.parametrize(
    ("terms", "directed"), list(product(oracle.ALL_TERMS, [False, True]))
)
OF_NODES = ["sex", "age"]
STERGM = "formation_persistence"


def fit(X, **params):
    return TemporalERGMMixture(random_state=0, n_init=1, **params).fit(X)


def draw_values(shape, directed, seed=0):
    """Return (T, N, N) values: dense and fixed, sparse and fixed, and changing."""
    rng = np.random.default_rng(seed)
    arrays = {
        "distance": rng.normal(1, 1, shape[1:]),
        "border": rng.random(shape[1:]) < 0.3,
        "alliance": rng.choice([-1.5, 0, 0, 0, 1], shape),
    }
    for name, array in arrays.items():
        array = np.broadcast_to(array * (1 - np.eye(shape[1])), shape)
        upper = np.triu(array)
        arrays[name] = array if directed else upper + upper.swapaxes(1, 2)
    return arrays


def as_parameter(arrays):
    forms = {
        "distance": lambda array: array[0],
        "border": lambda array: sparse.csr_array(array[0]),
        "alliance": lambda array: DynamicNetwork.from_snapshots(array, signed=True),
    }
    return {name: forms[name](array) for name, array in arrays.items()}


def regression(net, terms, labels, arrays, of_nodes=(), judged=False):
    t, i, j, _, _ = oracle.dyads(net, terms, judged)
    _, edge, design = oracle.regression(
        net, terms, labels, labels.max() + 1, of_nodes, judged
    )
    return t, edge, np.column_stack([design, *(a[t, i, j] for a in arrays.values())])


def simulate(arrays, beta, directed, seed):
    """Draw formation and persistence in two clusters."""
    rng, shape = np.random.default_rng(seed), arrays["alliance"].shape
    labels = np.arange(shape[1]) % 2
    coef = np.array([[-1.2, 1.0], [0.2, -0.6]])[labels]
    edges = np.zeros(shape, dtype=bool)
    for t in range(shape[0]):
        formed, kept = (np.add.outer(column, column) for column in coef.T)
        logit = np.where(edges[t - 1], kept, formed)
        logit += sum(b * a[t] for b, a in zip(beta, arrays.values(), strict=True))
        drawn = (rng.random(shape[1:]) < expit(logit)) & ~np.eye(shape[1], dtype=bool)
        edges[t] = drawn if directed else np.triu(drawn) | np.triu(drawn).T
    return DynamicNetwork.from_snapshots(edges), labels


@every_model
@pytest.mark.parametrize(
    "names", [["border"], ["alliance"], ["distance", "alliance", "border"]]
)
def test_steps_equal_the_dense_formulas(terms, directed, names):
    net, rng = oracle.varied_network(0, directed), np.random.default_rng(0)
    arrays = {name: draw_values(net.shape, directed)[name] for name in names}
    model = TemporalERGMMixture(
        terms=terms, covariates=OF_NODES, edge_covariates=as_parameter(arrays)
    )
    mixture = Mixture(model._evidence(net), rng.dirichlet([1, 1, 1], 12), 1.0)
    mixture.params[:], weights = rng.normal(0, 0.5, len(mixture.params)), np.ones(3) / 3
    mixture.set_weights(weights)
    units = [c.unit or 1 for c in model._covariates(net) + model._edge_covariates(net)]
    _, i, j, edge, x = oracle.dyads(net, terms)
    design = regression(net, terms, np.zeros(12, dtype=int), arrays, OF_NODES)[2]
    effect, offset = (
        x @ mixture.coef.T,
        design[:, x.shape[1] :] @ (mixture.beta / units),
    )
    logit = effect[:, :, None] + effect[:, None, :] + offset[:, None, None]
    log_proba = log_expit((2 * edge - 1)[:, None, None] * logit)

    def dense(resp):
        edges = np.einsum("dk,dl,dkl->", resp[i], resp[j], log_proba)
        return edges + np.sum(xlogy(resp, weights) - xlogy(resp, resp))

    for step in (mixture.field.minorize_maximize, mixture.field.sweep):
        before = mixture.bound()
        step()
        assert before < mixture.bound() == pytest.approx(dense(mixture.resp), rel=1e-11)
    resp, corners = mixture.resp.copy(), []
    for resp[-1] in np.eye(3):
        corners.append(dense(resp))
    assert_allclose(mixture.resp[-1], softmax(corners), atol=1e-11)


@every_model
def test_criteria_equal_the_dense_formulas(terms, directed):
    net = oracle.varied_network(1, directed, n_nodes=16)
    arrays = draw_values(net.shape, directed)
    given = {"covariates": ["sex"], "edge_covariates": as_parameter(arrays)}
    labels = np.arange(16) % 2
    data = regression(net, terms, labels, arrays, ["sex"], judged=True)
    value, _, information, n = oracle.conditional(*data)
    icl = value - 16 * np.log(2) - (len(information) * np.log(n) + np.log(16)) / 2
    unfitted = TemporalERGMMixture(terms=terms, **given)
    assert unfitted.icl(net, labels) == pytest.approx(icl)

    model = fit(net, terms=terms, n_clusters=1, **given)
    data = regression(net, terms, 0 * labels, arrays, ["sex"], judged=True)
    value, scores, information, n = oracle.conditional(*data)
    complexity = np.trace(np.linalg.solve(information, scores.T @ scores))
    assert model.cl_bic(net) == pytest.approx(complexity * np.log(n) - 2 * value)


@pytest.mark.parametrize(
    ("n_nodes", "outlier", "tolerance"), [(20, 0, 1e-5), (50, 0, 1e-3), (50, 1e7, 1e-3)]
)
def test_one_cluster_is_a_logistic_regression(n_nodes, outlier, tolerance):
    # Fifty nodes have so many distinct distances that they are rounded.
    arrays = draw_values((4, n_nodes, n_nodes), True)
    net = simulate(arrays, [-0.5, 1, 0.7], True, 0)[0]
    never = np.argwhere(~net.toarray().any(axis=0) & (arrays["distance"][0] != 0))[0]
    arrays["distance"] = arrays["distance"].copy()
    arrays["distance"][:, *never] += outlier
    model = fit(net, terms=STERGM, n_clusters=1, edge_covariates=as_parameter(arrays))
    t, edge, design = regression(net, STERGM, np.zeros(n_nodes, dtype=int), arrays)
    # A dyad so far apart that it never has an edge adds nothing to the likelihood.
    t, edge, design = (each[design[:, 2] < 1e6] for each in (t, edge, design))
    plain = LogisticRegression(
        C=np.inf, fit_intercept=False, solver="newton-cholesky", tol=1e-10
    )
    params = plain.fit(design, edge).coef_[0]
    assert_allclose(model.covariate_coef_, params[2:], tolerance)
    information = oracle.conditional(t, edge, design, params)[2]
    errors = np.sqrt(np.linalg.inv(information).diagonal())
    assert_allclose(model.covariate_coef_se_, errors[2:], 1e-3)
    row = model.summary().iloc[0]
    assert_array_equal(row[list(arrays)], model.covariate_coef_)
    assert row["alliance_se"] == model.covariate_coef_se_[2]


@pytest.mark.parametrize("directed", [False, True])
def test_a_fit_and_its_sample_recover_the_coefficients(directed):
    arrays, beta = draw_values((9, 40, 40), directed), [-0.5, 1, 0.7]
    net, labels = simulate(arrays, beta, directed, 0)
    given = as_parameter(arrays)
    given["alliance"] = given["alliance"][:7]
    model = fit(net[:6], terms=STERGM, edge_covariates=given, n_clusters=2)
    assert adjusted_rand_score(labels, model.node_labels_) > 0.89
    assert (abs(model.covariate_coef_ - beta) < 3 * model.covariate_coef_se_).all()

    drawn, labels = model.sample(9, random_state=0)
    arrays["alliance"] = arrays["alliance"][np.minimum(np.arange(9), 6)]
    data = regression(drawn, STERGM, labels[0], arrays)
    params = np.append(model.coef_, model.covariate_coef_)
    _, scores, information, _ = oracle.conditional(*data, params)
    assert (abs(scores.sum(axis=0)) < 3.5 * np.sqrt(information.diagonal())).all()


def test_errors_cover_the_coefficients():
    z = []
    for seed in range(20):
        arrays, beta = draw_values((8, 24, 24), False, seed), [1, 0.7]
        del arrays["distance"]
        net = simulate(arrays, beta, False, seed + 100)[0]
        given = as_parameter(arrays)
        model = fit(net, terms=STERGM, edge_covariates=given, n_clusters=2)
        z.extend((model.covariate_coef_ - beta) / model.covariate_coef_se_)
    # The root mean square of 40 standard normals lies here 99.9% of the time.
    assert 0.65 < np.sqrt(np.mean(np.square(z))) < 1.38


@every_model
def test_forecast_and_score_use_the_values_at_the_time_forecast(terms, directed):
    net = oracle.varied_network(2, directed, n_nodes=24)
    arrays = draw_values(net.shape, directed)
    model = fit(
        net[:4],
        terms=terms,
        covariates=["sex"],
        edge_covariates=as_parameter(arrays),
        n_clusters=2,
    )
    t, i, j, edge, _ = oracle.dyads(net, "density")
    scores = model.score_samples(net)
    for step in range(1, 5):
        proba = model.forecast(net[:step])[i, j][t == step]
        expected = np.log(np.where(edge[t == step], proba, 1 - proba)).mean()
        assert scores[step] == pytest.approx(expected)
    steps, _, design = regression(net, terms, model.node_labels_, arrays, ["sex"])
    logit = design[steps == 4] @ np.append(model.coef_, model.covariate_coef_)
    assert np.mean(abs(proba - expit(logit))) < 0.02
    assert model.score(net[4:]) == pytest.approx(scores[4])


def test_a_sparse_covariate_costs_no_pairs():
    n_nodes = 40_000
    i = np.arange(0, n_nodes, 2)

    def matrix(i, j):
        arcs = sparse.csr_array((np.ones(len(i)), (i, j)), (n_nodes, n_nodes))
        return arcs + arcs.T

    edges = matrix(i[::4], i[::4] + 1) + matrix(i[1:], i[:-1])
    net = DynamicNetwork.from_snapshots([edges] * 2)
    given = {"couple": matrix(i, i + 1)}
    model = fit(net, terms="density", edge_covariates=given, n_clusters=1)
    assert model.forecast(pairs=[(2, 3)]) == pytest.approx(1 / 4, rel=1e-3)
    assert model.score(net) > -1e-3
    assert model.sample(1, 0)[0].n_edges == pytest.approx(net.n_edges / 2, rel=0.05)
