"""The kernels, against the exact posterior and against dense formulas."""

from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy.special import log_ndtr

from sklearn_dynsbm._mcmc.dirichlet._blocks import Blocks
from sklearn_dynsbm._mcmc.dirichlet._chain import ChainState, vector_exp
from sklearn_dynsbm._mcmc.dirichlet._collapsed import CollapsedChain
from sklearn_dynsbm._mcmc.dirichlet._data import (
    DYNAMICS,
    Priors,
    Schedule,
    State,
    as_dyads,
)
from sklearn_dynsbm._mcmc.dirichlet._latent import LatentChain
from sklearn_dynsbm._mcmc.dirichlet._probit import tabulated_log_cdf
from sklearn_dynsbm._mcmc.dirichlet._run import _schedule
from sklearn_dynsbm._network import stack_of
from sklearn_dynsbm.datasets import make_dirichlet_process_sbm

from .absences import random_presence, with_absences
from .dirichlet_oracle import dense_log_likelihood, exact_posterior

# All different, so that no prior can stand in for another.
PRIORS = Priors((2.0, 2.5), (3.0, 2.0), 1.7, 0.5, 0.8)
EDGES = {
    None: [["01", "02", "12", "34", "03"], ["01", "02", "12", "34", "04"]],
    "persistence": [["01", "02"], ["01", "02", "23"], ["01", "23"], ["01", "23", "03"]],
    "popularity": [["01", "23"], ["01", "02", "03", "23"]],
}
# The snapshots and nodes of the variant "absent".
ABSENT = {
    None: ([0, 1, 1], [4, 2, 3]),
    "persistence": ([0, 2, 3], [3, 1, 2]),
    "popularity": ([0], [3]),
}
LOG2_POINTS = {None: 13, "persistence": 15, "popularity": 11}
SCHEDULES = {
    "latent": None,
    "collapsed": Schedule(1, 2, 0.5, first_power=0.1),
    # Each kind of move would hide most of an error in another.
    "split-merge alone": Schedule(2, 5, 0, single_site=False),
    "mostly joint": Schedule(1, 2, 1, single_site=False),
    "effects alone": Schedule(0, 0, 0, single_site=False),
}


def tiny_network(dynamics, variant="whole"):
    n_nodes = 5 if dynamics is None else 4
    X = np.zeros((len(EDGES[dynamics]), n_nodes, n_nodes))
    for snapshot, edges in zip(X, EDGES[dynamics], strict=True):
        for i, j in edges:
            snapshot[int(i), int(j)] = snapshot[int(j), int(i)] = 1
    present = np.ones(X.shape[:2], dtype=bool)
    present[ABSENT[dynamics]] = variant != "absent"
    return with_absences(X, present)


def priors_of(variant):
    return PRIORS._replace(popularity_variance=0) if variant == "plain" else PRIORS


@cache
def exact(dynamics, variant):
    net = tiny_network(dynamics, variant)
    return exact_posterior(
        net.toarray(),
        dynamics,
        priors_of(variant),
        LOG2_POINTS[dynamics],
        stack_of(net).present(),
    )


def start_chain(kernel, net, dynamics, priors=PRIORS, progress=lambda *_: None):
    data = as_dyads(net, dynamics)
    nodes, units = np.zeros(data.n_nodes, int), np.zeros(len(data.indptr) - 1, int)
    start = State(nodes, units, np.zeros(1), np.zeros(1), 0.0)
    kind, rng = ChainState if kernel == "latent" else Blocks, np.random.default_rng(0)
    state = kind(data=data, priors=priors, start=start, rng=rng, progress=progress)
    if kernel == "latent":
        return LatentChain(state, data)
    return CollapsedChain(state, SCHEDULES[kernel])


def codes(labels):
    """Name each partition by which pairs it joins."""
    i, j = np.triu_indices(labels.shape[1], 1)
    return (labels[:, i] == labels[:, j]) @ 2 ** np.arange(len(i))


def distance(drawn, listed, proba):
    """Return the total variation between drawn values and a distribution."""
    _, index = np.unique(np.concatenate([drawn, listed]), return_inverse=True)
    weights = np.concatenate([np.full(len(drawn), -1 / len(drawn)), proba.ravel()])
    return np.abs(np.bincount(index, weights)).sum() / 2


@pytest.mark.parametrize(
    ("dynamics", "kernel", "variant"),
    [
        *product(DYNAMICS, ["latent", "collapsed"], ["whole", "absent"]),
        *product([None, "popularity"], ["split-merge alone"], ["whole"]),
        *product(["persistence", "popularity"], ["mostly joint"], ["whole"]),
        ("persistence", "split-merge alone", "absent"),
        ("persistence", "mostly joint", "absent"),
    ],
)
def test_matches_the_exact_posterior(dynamics, kernel, variant):
    communities, levels, joint, means = exact(dynamics, variant)
    net = tiny_network(dynamics, variant)
    draws, popularity = start_chain(kernel, net, dynamics).run(200, 40_000, 1)
    z, c = draws["labels"], draws["popularity_labels"]

    assert distance(codes(z), codes(communities), joint.sum(axis=1)) < 0.025
    # Where popularity varies: in each snapshot, and for two nodes across time.
    subsets = [slice(4), slice(4, 8), slice(0, 8, 2)] if c.shape[1] == 8 else [slice(5)]
    for units in subsets:
        drawn, listed = codes(c[:, units]), codes(levels[:, units])
        assert distance(drawn, listed, joint.sum(axis=0)) < 0.025
    counts = np.add.outer(10 * communities.max(axis=1), levels.max(axis=1)) + 11
    drawn = 10 * draws["n_clusters"] + draws["n_popularity_clusters"]
    assert distance(drawn, counts.ravel(), joint) < 0.02

    draws["first_popularity"] = popularity[0]
    for name, mean in means.items():
        assert draws[name].mean() == pytest.approx(mean, abs=0.025), name


@pytest.mark.parametrize("kernel", ["latent", "collapsed"])
def test_without_popularity_matches_the_exact_posterior(kernel):
    communities, _, joint, means = exact("persistence", "plain")
    net = tiny_network("persistence")
    chain = start_chain(kernel, net, "persistence", priors_of("plain"))
    draws, popularity = chain.run(200, 20_000, 1)
    assert distance(codes(draws["labels"]), codes(communities), joint.sum(1)) < 0.025
    assert draws["persistence"].mean() == pytest.approx(means["persistence"], abs=0.025)
    assert not popularity.any()


def test_overrelaxed_effects_match_the_exact_posterior():
    # With one community and one level, the data see 2 theta + beta and the persistence.
    net = tiny_network("persistence")
    X = net.toarray()[:, *np.triu_indices(4, 1)]
    lagged, sign = np.vstack([0 * X[:1], X[:-1]]).ravel(), 2.0 * X.ravel() - 1
    mean, eta = np.meshgrid(*[np.linspace(-5, 5, 101)] * 2)
    fit = log_ndtr(sign * (mean[..., None] + eta[..., None] * lagged)).sum(axis=2)
    variance = 4 * PRIORS.popularity_variance + PRIORS.community_variance
    weights = np.exp(
        fit - (mean**2 / variance + eta**2 / PRIORS.persistence_variance) / 2
    )

    draws, _ = start_chain("effects alone", net, "persistence").run(100, 40_000, 1)
    for name, values in {"persistence": eta, "log_likelihood": fit}.items():
        centre = np.average(values, weights=weights)
        spread = np.average((values - centre) ** 2, weights=weights) ** 0.5
        assert draws[name].mean() == pytest.approx(centre, abs=0.05 * spread)
        assert draws[name].std() == pytest.approx(spread, rel=0.06)


@pytest.mark.parametrize("share", [1, 0.7])
@pytest.mark.parametrize("kernel", [k for k in SCHEDULES if k != "effects alone"])
@pytest.mark.parametrize("dynamics", DYNAMICS)
def test_running_counts_give_the_dense_likelihood(dynamics, kernel, share):
    net, _ = make_dirichlet_process_sbm(25, 3, dynamics=dynamics, random_state=0)
    if share < 1:
        net = with_absences(net, random_presence(net.shape, share))
    # Many clusters, so that the tables grow and their slots are reused.
    priors = PRIORS._replace(
        community_concentration=(100, 5), popularity_concentration=(100, 5)
    )
    chain = start_chain(kernel, net, dynamics, priors)
    most = 0
    for _ in range(10):
        draws, _ = chain.run(9, 1, 1)
        state = chain.state.export()
        expected = dense_log_likelihood(net.toarray(), state, net.active)
        assert draws["log_likelihood"][0] == pytest.approx(expected, abs=1e-7)
        assert np.array_equal(draws["labels"][0], state.communities)
        assert draws["n_clusters"][0] == len(set(state.communities))
        assert draws["n_popularity_clusters"][0] == len(set(state.levels))
        most = max(most, min(draws["n_clusters"], draws["n_popularity_clusters"]))
    assert most > 2


def test_the_joint_step_weighs_hundreds_of_snapshots():
    net, labels = make_dirichlet_process_sbm(
        12, 300, 2, dynamics="popularity", mean_degree=4, random_state=0
    )
    draws, _ = start_chain("mostly joint", net, "popularity").run(10, 1, 1)
    assert codes(draws["labels"]) == codes(labels[:1])


@pytest.mark.parametrize(
    ("n_nodes", "n_snapshots", "annealed"),
    [(40, 2, False), (40, 30, True), (250, 30, False)],
)
def test_small_networks_with_many_edges_are_annealed(n_nodes, n_snapshots, annealed):
    net, _ = make_dirichlet_process_sbm(n_nodes, n_snapshots, random_state=0)
    expected = 50 / (2 * net.n_edges / n_nodes) if annealed else 1
    assert _schedule(as_dyads(net, None)).first_power == pytest.approx(expected)


def test_the_warm_up_starts_at_the_first_power():
    net, _ = make_dirichlet_process_sbm(30, 30, 3, dynamics=None, random_state=0)
    fits = {}

    def stop(*_):
        raise KeyboardInterrupt

    for kernel in ("collapsed", "melted"):
        chain = start_chain("collapsed", net, None, progress=stop)
        if kernel == "melted":
            chain = CollapsedChain(chain.state, Schedule(1, 2, 0.5, first_power=1e-9))
        with pytest.raises(KeyboardInterrupt):
            chain.run(10**9, 1, 1)
        fits[kernel] = dense_log_likelihood(net.toarray(), chain.state.export())
    assert fits["melted"] < 1.2 * fits["collapsed"]


def test_counts_hold_past_two_to_the_31_dyads():
    n_nodes = 70_000
    net, _ = make_dirichlet_process_sbm(
        n_nodes, 2, 1, popularity=0, mean_degree=0.1, dynamics=None, random_state=0
    )
    labels = np.zeros(n_nodes, int)
    start = State(labels, labels, np.zeros(1), np.full(1, -2.3), 0.0)
    data, rng = as_dyads(net, None), np.random.default_rng(0)
    state = Blocks(
        data=data, priors=PRIORS, start=start, rng=rng, progress=lambda *_: None
    )
    chain = CollapsedChain(state, Schedule(0, 0, 0, False))
    draws, _ = chain.run(0, 1, 1)
    _, _, (beta,), (theta,), _ = state.export()
    n_empty = n_nodes * (n_nodes - 1) - net.n_edges
    mean = 2 * theta + beta
    expected = net.n_edges * log_ndtr(mean) + n_empty * log_ndtr(-mean)
    assert draws["log_likelihood"][0] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("kernel", ["latent", "collapsed"])
def test_a_raising_callback_stops_the_chain(kernel):
    def interrupt(*_):
        raise KeyboardInterrupt

    chain = start_chain(kernel, tiny_network(None), None, progress=interrupt)
    with pytest.raises(KeyboardInterrupt):
        chain.run(10**12, 1, 1)


def test_tabulated_log_cdf():
    x = np.concatenate([np.linspace(-60, 20, 20_001), [np.nextafter(9, 0), -1e6]])
    np.testing.assert_allclose(tabulated_log_cdf(x), log_ndtr(x), 1e-11, 1e-12)
    # Billions of empty dyads multiply the right tail, so it needs relative accuracy.
    x = np.linspace(2, 6.5, 2001)
    np.testing.assert_allclose(tabulated_log_cdf(x), log_ndtr(x), 1e-8)


def test_vector_exp():
    x = np.linspace(-300, 0, 10_001)
    np.testing.assert_allclose(vector_exp(x), np.exp(x), 1e-13)
    assert 0 < vector_exp(np.array([-np.inf]))[0] < 1e-130
