"""ICL, CL-BIC, the modified ICL and standard errors against a dense regression."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.special import log_expit, logit
from sklearn.model_selection import GridSearchCV

from sklearn_dynsbm import TemporalERGMMixture
from sklearn_dynsbm.datasets import make_ergm_mixture
from sklearn_dynsbm.model_selection import InSample, icl_scorer, neg_cl_bic_scorer

from . import oracle


@pytest.mark.parametrize("terms", oracle.ALL_TERMS)
@pytest.mark.parametrize(("directed", "tempered"), [(False, True), (True, False)])
@pytest.mark.parametrize("covariates", [[], ["sex", "age", "team", "income"]])
def test_criteria_match_the_paper(terms, directed, tempered, covariates):
    make = oracle.varied_network if covariates else oracle.random_network
    net = make(0, directed, n_nodes=16, n_snapshots=6)
    model = TemporalERGMMixture(
        n_clusters=2,
        terms=terms,
        covariates=covariates,
        tempered=tempered,
        random_state=0,
    ).fit(net)
    data = oracle.regression(net, terms, model.node_labels_, 2, covariates)
    params = np.append(model.coef_, model.covariate_coef_)
    value, scores, information, n = oracle.conditional(
        *data, None if terms == "density" else params
    )
    complexity = np.trace(np.linalg.solve(information, scores.T @ scores))
    assert model.cl_bic(net) == pytest.approx(-2 * value + complexity * np.log(n))
    assert model.modified_icl(net) == pytest.approx(value - params.size * np.log(n))
    for name, stored in model.criteria_.loc[2].items():
        assert getattr(model, name)(net) == pytest.approx(stored, rel=1e-10)

    temperature = len(net) - (terms != "density") if tempered else 1
    beta = dict(zip(covariates, model.covariate_coef_, strict=True))
    bound = oracle.bound(
        net, terms, model._resp, model.coef_, model.weights_, temperature, beta
    )
    assert model.lower_bound_ == pytest.approx(bound, rel=1e-11)


@pytest.mark.parametrize("scorer", [icl_scorer, neg_cl_bic_scorer])
@pytest.mark.parametrize(
    ("terms", "coef"),
    [
        ("density", [-1, 0]),
        ("stability", [0, 1]),
        ("density_stability", [[-1, 0], [0, 1]]),
    ],
)
def test_a_grid_over_terms_finds_the_true_ones(scorer, terms, coef):
    net = make_ergm_mixture(40, 8, terms=terms, coef=coef, random_state=0)[0]
    grid = {"terms": ["density_stability", "stability", "density"]}
    model = TemporalERGMMixture(n_clusters=2, random_state=0)
    search = GridSearchCV(model, grid, scoring=scorer, cv=InSample(), refit=False)
    assert search.fit(net).best_params_ == {"terms": terms}


@pytest.mark.parametrize("terms", oracle.ALL_TERMS)
def test_criteria_of_given_labels_use_their_own_estimates(terms):
    net, labels = oracle.random_network(1), np.array([0, 0, 0, 0, 1, 1, 1, 2, 2])
    _, edge, design = oracle.regression(net, terms, labels, 3)
    n, size = design.shape
    value = -minimize(
        lambda coef: -log_expit((2 * edge - 1) * (design @ coef)).sum(), np.zeros(size)
    ).fun
    memberships = np.log(np.bincount(labels) / 9)[labels].sum()
    model = TemporalERGMMixture(terms=terms)
    assert model.icl(net, 5 * labels) == pytest.approx(
        value + memberships - size / 2 * np.log(n) - np.log(9)
    )
    assert model.modified_icl(net, labels) == pytest.approx(value - size * np.log(n))


@pytest.mark.parametrize(("terms", "n_snapshots"), [("density", 1), ("stability", 2)])
def test_one_snapshot_counts_each_parameter_as_one(terms, n_snapshots):
    net = make_ergm_mixture(30, n_snapshots, terms=terms, random_state=0)[0]
    model = TemporalERGMMixture(n_clusters=2, terms=terms, random_state=0).fit(net)
    data = oracle.regression(net, terms, model.node_labels_, 2)
    value, _, _, n = oracle.conditional(*data, model.coef_.ravel())
    assert model.cl_bic(net) == pytest.approx(-2 * value + 2 * np.log(n))


def test_summary_has_standard_errors_and_durations():
    terms = "formation_persistence"
    net = make_ergm_mixture(30, 8, model=3, random_state=0)[0]
    model = TemporalERGMMixture(n_clusters=2, terms=terms, random_state=0).fit(net)
    data = oracle.regression(net, terms, model.node_labels_, 2)
    information = oracle.conditional(*data)[2]
    table = model.summary()
    assert_allclose(
        table[["formation_se", "persistence_se"]].to_numpy().ravel(),
        np.sqrt(np.linalg.inv(information).diagonal()),
        rtol=1e-5,
    )
    lasting = model._block_parameters()["Persistence probability"].diagonal()
    assert_allclose(table["mean_duration"], 1 / (1 - lasting))


@pytest.mark.parametrize("terms", oracle.ALL_TERMS[:3])
def test_counts_are_right_past_two_to_the_31_dyads(terms):
    n_nodes = 70_000
    net = make_ergm_mixture(
        n_nodes, 2, model=3, coef=[[-6, 0]], initial_coef=-6, random_state=0
    )[0]
    model = TemporalERGMMixture(n_clusters=1, terms=terms).fit(net)
    pairs = n_nodes * (n_nodes - 1) // 2
    before, after = net[0].nnz // 2, net[1].nnz // 2
    kept = net[0].multiply(net[1]).nnz // 2
    events, trials = np.array(
        {
            "stability": [[pairs - before - after + 2 * kept], [pairs]],
            "formation_persistence": [[after - kept, kept], [pairs - before, before]],
            "density": [[before + after], [2 * pairs]],
        }[terms]
    )
    rate = events / trials
    value = events @ np.log(rate) + (trials - events) @ np.log1p(-rate)
    assert pairs > 2**31
    assert_allclose(2 * model.coef_[0], logit(rate), atol=1e-5)
    assert model.lower_bound_ == pytest.approx(value, rel=1e-9)
    if terms == "density":
        trials = np.array([pairs])
        value = after * np.log(after / pairs) + (pairs - after) * np.log1p(
            -after / pairs
        )
    assert model.icl(net) == pytest.approx(
        value - len(rate) / 2 * np.log(trials.sum()), rel=1e-9
    )
