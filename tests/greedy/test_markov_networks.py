"""The Markov models on valued, degree-corrected and bipartite networks."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from sklearn_dynsbm import DynamicNetwork, MarkovSBM, TransitionSBM
from sklearn_dynsbm._estimator._simulate import draw_chains
from sklearn_dynsbm._greedy._emissions import estimate_activity
from sklearn_dynsbm.datasets import make_community_sbm
from sklearn_dynsbm.metrics import adjusted_rand_score

from . import markov_oracle as oracle
from .emission_oracle import PRIORS, naive_marginal
from .test_markov_kernels import FORMS, Case

STICKY = [[0.93, 0.07], [0.07, 0.93]]


def planted(draw, directed=False, n_nodes=50, n_snapshots=9):
    """``draw(rng, same)`` gives the values of all dyads, for two groups."""
    rng = np.random.default_rng(0)
    truth = draw_chains(rng, np.arange(n_nodes) % 2, np.array(STICKY), n_snapshots)
    X = draw(rng, truth[:, None] == truth[:, :, None]) * (1 - np.eye(n_nodes))
    X = X if directed else np.triu(X) + np.triu(X).swapaxes(1, 2)
    return DynamicNetwork.from_snapshots(X, directed=directed, signed=True), truth


def two_sided(n_snapshots=9):
    """Draw two groups on one side and three on the other, the sides interleaved."""
    rng = np.random.default_rng(0)
    sides = (np.arange(90) % 3 > 0).astype(int)
    steps = np.zeros((5, 5))
    steps[:2, :2], steps[2:, 2:] = STICKY, 0.02 + 0.94 * np.eye(3)
    first = np.where(sides, 2 + rng.integers(3, size=90), rng.integers(2, size=90))
    truth = draw_chains(rng, first, steps, n_snapshots)
    proba = np.zeros((5, 5))
    proba[:2, 2:] = [[0.8, 0.1, 0.7], [0.1, 0.8, 0.7]]
    X = rng.random((n_snapshots, 90, 90)) < proba[truth[:, :, None], truth[:, None]]
    active = rng.random(truth.shape) > np.where(sides, 0.02, 0.15)
    X = (X | X.swapaxes(1, 2)) * active[:, None] * active[:, :, None]
    return DynamicNetwork.from_snapshots(X, sides=sides), np.where(active, truth, -1)


@pytest.mark.parametrize("kind", ["transition", "degree", "gaussian", "categorical"])
@pytest.mark.parametrize("form", FORMS)
def test_icl_against_the_naive_formula(kind, form):
    case = Case(kind, form, absences=True, shape=(4, 12))
    labels = case.cells.scatter(case.state.labels())
    net = DynamicNetwork.from_snapshots(
        case.X,
        directed=case.directed,
        sides=case.sides,
        active=labels >= 0,
        signed=True,
    )
    model, priors = TransitionSBM(), dict.fromkeys(case.priors, (0.5, 0.5))
    activity, constant = None, 0
    if not case.lagged:
        priors, corrected = case.priors, kind == "degree"
        model = MarkovSBM(emission=priors, degree_corrected=corrected, **PRIORS)
    if kind == "degree":
        activity = estimate_activity(net, labels >= 0)
        constant = activity.log_evidence - activity.log_likelihood
    expected = oracle.icl(
        case.X, labels, priors, 0.5, case.directed, case.sides, activity
    )
    assert model.icl(net, labels) == pytest.approx(expected + constant)


VALUES = {
    "gaussian": lambda rng, same: rng.normal(np.where(same, 0.8, -0.4)),
    "categorical": lambda rng, same: np.where(
        rng.random(same.shape) < 0.2 + 0.6 * same, 1, -1
    ),
}


@pytest.mark.parametrize("emission", VALUES)
@pytest.mark.parametrize("directed", [False, True])
def test_groups_that_differ_only_in_the_sign_of_their_values(emission, directed):
    def draw(rng, same):
        return VALUES[emission](rng, same) * (rng.random(same.shape) < 0.6)

    net, truth = planted(draw, directed)
    model = MarkovSBM(emission=emission, n_init=1, random_state=0).fit(net[:6])
    labels = np.vstack([model.labels_, model.predict(net[6:])])
    assert adjusted_rand_score(truth, labels) > 0.95
    means = (0.8, -0.4) if emission == "gaussian" else (0.6, -0.6)
    again = clone(model).fit(model.sample(random_state=0)[0])
    for fit in (model, again):
        assert_allclose(fit.block_means_, 0.6 * np.where(np.eye(2), *means), atol=0.07)
        assert_allclose(fit.summary()["edge_proba"], 0.6, atol=0.04)
    assert model.score(net[6:]) == pytest.approx(-0.673, abs=0.02)
    assert model.cl_bic_ < clone(model).set_params(n_clusters=1).fit(net[:6]).cl_bic_
    assert model.predict_proba(net[:6]).max(axis=2).mean() > 0.95
    with pytest.raises(ValueError, match="negative values"):
        MarkovSBM().fit(net)


def test_positive_gaussian_values_may_be_drawn_negative():
    net, _ = planted(lambda rng, same: rng.exponential(size=same.shape), n_snapshots=1)
    model = MarkovSBM(emission="gaussian", n_clusters=1).fit(net.toarray())
    assert model.sample(random_state=0)[0].toarray().min() < 0


@pytest.mark.parametrize("directed", [False, True])
def test_degree_correction_keeps_hubs_with_their_groups(directed):
    weight = np.geomspace(0.3, 3, 50)
    exposure = np.outer(weight, weight[::-1] if directed else weight)
    net, truth = planted(
        lambda rng, same: rng.poisson(exposure * (0.1 + same)), directed
    )
    plain = MarkovSBM(emission="poisson", n_init=1, random_state=0).fit(net[:6])
    model = clone(plain).set_params(degree_corrected=True).fit(net[:6])
    assert plain.n_clusters_ > 2 == model.n_clusters_
    assert model.score(net[6:]) > plain.score(net[6:])
    # Some of the nodes are new to the model.
    names = np.where(np.arange(50) % 10, np.arange(50), 100 + np.arange(50))
    later = DynamicNetwork.from_snapshots(net[6:], nodes=names)
    labels = np.vstack([model.labels_, model.predict(later)])
    assert adjusted_rand_score(truth, labels) > 0.95
    sends, receives = model.activity_.reshape(50, -1).T[[0, -1]]
    drawn, z = model.sample(40, random_state=0)
    rates = model.block_means_[z[:, :, None], z[:, None]] * np.outer(sends, receives)
    totals = (rates * (1 - np.eye(50))).sum(axis=(0, 2))
    assert (abs(drawn.toarray().sum(axis=(0, 2)) - totals) < 4 * np.sqrt(totals)).all()
    steps, expected = model._chain.steps[model.labels_[-1]], 0
    for g, h in product(range(2), repeat=2):
        rates = np.outer(sends, receives) * model.block_means_[g, h]
        expected += np.outer(steps[:, g], steps[:, h]) * -np.expm1(-rates)
    assert_allclose(model.forecast(), expected * (1 - np.eye(50)))


@pytest.mark.parametrize("cls", [MarkovSBM, TransitionSBM])
def test_bipartite(cls):
    net, truth = two_sided()
    model = cls(n_init=1, random_state=0).fit(net[:6])
    labels = np.vstack([model.labels_, model.predict(net[6:])])
    assert model.n_clusters_ == 5
    assert adjusted_rand_score(truth, labels) > 0.95
    side, across = model.summary()["side"].to_numpy(), net.sides[:, None] != net.sides
    drawn, drawn_labels = model.sample(20, random_state=0)
    for each in (labels, drawn_labels, *model._draw_paths(np.arange(90))[::20]):
        assert (side[each] == net.sides)[each >= 0].all()
    assert not (model.predict_proba(net[6:]) * (net.sides[:, None] != side)).any()
    assert drawn.bipartite
    for own, idle in [(0, 0.15), (1, 0.02)]:
        assert np.mean(drawn_labels[:, net.sides == own] < 0) == pytest.approx(
            idle, abs=0.05
        )
    assert model.summary().notna().all(axis=None)
    assert_allclose(model.transition_proba_.sum(axis=1), np.ones(6))
    assert_array_equal(model.forecast() > 0, across)
    proba, X = model.forecast(), net.toarray()
    expected = np.log(np.where(X[6], proba, 1 - proba))[across].mean()
    assert model.score(net[6:7]) == pytest.approx(expected)
    fit = X[:6].astype(int), model.labels_, False, cls is TransitionSBM
    expected = oracle.cl_bic(*fit, 6 * 30 * 60, sides=net.sides)
    assert model.cl_bic_ == pytest.approx(expected)


@pytest.mark.parametrize("init", ["auto", "windows", "activity", "kmeans", "random"])
@pytest.mark.parametrize("n_clusters", [2, 3, 9])
def test_no_start_mixes_the_sides(init, n_clusters):
    net, _ = two_sided(3)
    model = MarkovSBM(n_clusters=n_clusters, init=init, n_init=1, random_state=0).fit(
        net
    )
    assert model.n_clusters_ == n_clusters
    shared = np.intersect1d(*(model.labels_[:, net.sides == side] for side in (0, 1)))
    assert shared.max() < 0


def test_what_a_bipartite_network_refuses():
    net, _ = two_sided(2)
    for params, message in [
        ({"n_clusters": 1}, "each side"),
        ({"init": np.zeros(90)}, "both sides"),
        ({"n_clusters": 2, "transition_prior": np.ones((3, 3))}, "no matrix"),
    ]:
        with pytest.raises(ValueError, match=message):
            TransitionSBM(**params).fit(net)
    with pytest.raises(ValueError, match="both sides"):
        TransitionSBM().icl(net, np.zeros(90))


def test_resting_nodes_keep_their_cluster():
    net, truth = make_community_sbm(150, 14, 3, repeat_proba=0, random_state=0)
    params = {"emission": "poisson", "degree_corrected": True, "inactive": "absent"}
    model = MarkovSBM(n_init=1, random_state=0, **params, **PRIORS).fit(net[:10])
    labels = np.vstack([model.labels_, model.predict(net[10:])])
    assert adjusted_rand_score(truth, labels) > 0.9
    X = net.toarray()
    awake = X[:10].any(axis=2)
    activity = estimate_activity(net[:10], awake)
    blocks = oracle.dyads_by_block(
        X, np.where(awake, model.labels_, -1), False, False, None, activity
    )
    expected = sum(
        naive_marginal("poisson", *np.array(d).T[1:]) for d in blocks.values()
    )
    expected += sum(oracle.beta_bernoulli(column, 0.5, 0.5) for column in awake.T)
    expected += activity.log_evidence - activity.log_likelihood
    assert model.icl_ == pytest.approx(
        expected + oracle.chain_log_proba(model.labels_, 0.5)
    )
    drawn = model.sample(random_state=0)[0].toarray()
    assert drawn.any(axis=2).mean() == pytest.approx(awake.mean(), abs=0.04)
    assert drawn.mean() == pytest.approx(X.mean(), rel=0.15)
    assert model.forecast().mean() == pytest.approx(np.mean(X > 0), rel=0.1)


def test_quiet_nodes_are_not_inactive_under_degree_correction():
    weight = np.geomspace(0.1, 3, 50)
    net, _ = planted(
        lambda rng, same: rng.poisson(np.outer(weight, weight) * 0.3 * same)
    )
    assert not net.toarray().any(axis=2).all()
    model = MarkovSBM(emission="poisson", degree_corrected=True, random_state=0).fit(
        net
    )
    assert model.labels_.min() == 0
    assert model.n_clusters_ == 2
