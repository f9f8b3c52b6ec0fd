"""Covariates as a user meets them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.special import expit
from sklearn.metrics import adjusted_rand_score

from sklearn_dynsbm import DynamicNetwork, TemporalERGMMixture

from . import oracle

NAMES = ["team", "income", "sex"]
BETA = [1.0, -2e-4, 0.5]


def fit(X, **params):
    return TemporalERGMMixture(random_state=0, **params).fit(X)


def simulate(n_nodes, directed=False):
    """Draw densities of -1 and -0.3, dyad by dyad."""
    rng = np.random.default_rng(0)
    net = oracle.varied_network(0, n_nodes=n_nodes)
    labels, (i, j) = np.arange(n_nodes) % 2, np.indices((n_nodes,) * 2).reshape(2, -1)
    logit = 0.7 * (labels[i] + labels[j]) - 2 + oracle.features(net, NAMES, i, j) @ BETA
    array = (rng.random((8, len(i))) < expit(logit) * (i != j)).reshape(8, n_nodes, -1)
    if not directed:
        array = np.triu(array) | np.triu(array).swapaxes(1, 2)
    attributes = net.node_attributes
    return DynamicNetwork.from_snapshots(array, node_attributes=attributes), labels


@pytest.mark.parametrize("directed", [False, True])
def test_a_fit_and_a_fit_of_its_sample_recover_the_coefficients(directed):
    net, labels = simulate(100, directed)
    first = fit(net, terms="density", covariates=NAMES, n_clusters=2, n_init=1)
    assert adjusted_rand_score(labels, first.node_labels_) > 0.9
    assert (abs(first.covariate_coef_ - BETA) < 3 * first.covariate_coef_se_).all()
    drawn, labels = first.sample(random_state=0)
    data = oracle.regression(drawn, "density", labels[0], 2, NAMES, judged=False)
    params = np.append(first.coef_, first.covariate_coef_)
    _, scores, information, _ = oracle.conditional(*data, params)
    assert (abs(scores.sum(axis=0)) < 3 * np.sqrt(information.diagonal())).all()


def test_one_cluster_is_a_logistic_regression():
    net, terms = oracle.varied_network(1, n_nodes=20), "density_stability"
    model = fit(net, terms=terms, covariates=NAMES, n_clusters=1)
    data = oracle.regression(net, terms, np.zeros(20, dtype=int), 1, NAMES)
    params = np.append(model.coef_, model.covariate_coef_)
    value, _, information, _ = oracle.conditional(*data, params)
    assert value == pytest.approx(oracle.conditional(*data)[0])
    errors = np.sqrt(np.linalg.inv(information).diagonal())
    assert_allclose(np.append(model.coef_se_, model.covariate_coef_se_), errors, 1e-2)
    row = model.summary().iloc[0]
    assert_array_equal(row[["same_team", "income_difference", "same_sex"]], params[2:])
    _, edge, design = data
    lasted = edge[design[:, 1] > 0].mean()
    assert row["mean_duration"] == pytest.approx(1 / (1 - lasted), rel=1e-5)


@pytest.mark.parametrize("directed", [False, True])
def test_forecast_and_score_use_the_covariates(directed):
    net = oracle.varied_network(2, directed, n_nodes=30)
    model = fit(net, terms="formation_persistence", covariates=NAMES, n_clusters=2)
    _, i, j, edge, _ = oracle.dyads(net[-2:], "stability")
    design = oracle.regression(net[-2:], model.terms, model.node_labels_, 2, NAMES)[2]
    proba = model.forecast(net[:-1])[i, j]
    expected = expit(design @ np.append(model.coef_, model.covariate_coef_))
    assert_allclose(proba, expected, atol=0.02)
    score = np.log(np.where(edge, proba, 1 - proba)).mean()
    assert model.score(net[-2:]) == pytest.approx(score)
    assert model.score(net[-2:].with_node_attributes(None)) == pytest.approx(score)


def test_many_categories_cost_no_pairs():
    n_nodes = 40_000
    i = np.arange(0, n_nodes, 4)
    arcs = sparse.csr_array((np.ones(len(i)), (i, i + 1)), (n_nodes, n_nodes))
    arcs += sparse.csr_array((np.ones(len(i) - 1), (i[1:], i[:-1])), arcs.shape)
    homes = pd.DataFrame({"home": pd.Categorical(np.arange(n_nodes) // 4)})
    net = DynamicNetwork.from_snapshots([arcs + arcs.T] * 2, node_attributes=homes)
    model = fit(net, terms="density", covariates=["home"], n_clusters=1)
    assert expit(2 * model.coef_[0, 0] + model.covariate_coef_[0]) == pytest.approx(
        1 / 6
    )
    assert model.score(net) > -1e-3


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ({"other": range(9)}, r"not among .*\['other'\]"),
        ({"x": [1, 2, None] * 3}, "missing or infinite for 3 of the nodes, such as 2"),
        ({"x": [1, 2, np.inf] * 3}, "missing or infinite"),
        ({"x": [1] * 9}, "same for all"),
        ({"x": list("abcdefghi")}, "no two share"),
        ({"x": pd.date_range("2020", periods=9)}, "holds times"),
    ],
)
def test_unusable_covariates_are_named(column, message):
    net = oracle.random_network(0).with_node_attributes(pd.DataFrame(column))
    with pytest.raises(ValueError, match=message):
        fit(net, covariates=["x"])


def test_too_many_distinct_numbers_are_refused():
    ages = pd.DataFrame({"age": np.arange(2001.0)})
    net = DynamicNetwork.from_snapshots([sparse.csr_array((2001, 2001))] * 2)
    with pytest.raises(ValueError, match="limit is 2,000"):
        fit(net.with_node_attributes(ages), covariates=["age"])
