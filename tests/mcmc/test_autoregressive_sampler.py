"""The kernels against exact computations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import roots_genlaguerre, roots_jacobi

from sklearn_dynsbm._estimator._inputs import as_network
from sklearn_dynsbm._mcmc._diagnostics import ess_bulk
from sklearn_dynsbm._mcmc.autoregressive._chain import Chain, Problem, Start
from sklearn_dynsbm._mcmc.autoregressive._draws import PathPosterior, Paths
from sklearn_dynsbm._mcmc.autoregressive._dynamics import Parameters
from sklearn_dynsbm._mcmc.autoregressive._paths import MOVES, PathSampler
from sklearn_dynsbm._mcmc.autoregressive._simulate import draw_paths
from sklearn_dynsbm._mcmc.autoregressive._transitions import Transitions
from sklearn_dynsbm._network import stack_of
from sklearn_dynsbm.datasets import make_autoregressive_sbm

from .absences import random_presence, with_absences
from .autoregressive_oracle import JointChain, path_log_likelihood

TRIANGLE = np.array(
    [
        [[0, a, b], [a, 0, c], [b, c, 0]]
        for a, b, c in [(1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 1, 1)]
    ]
)
REGULAR = np.arange(4.0)
IRREGULAR = np.array([0, 0.3, 2.8, 3.6])
TWO = Parameters(np.array([0.9, 0.4, 0.15]), np.array([2.5, 0.5, 1.5]), 0.5)
THREE = Parameters(np.array([0.9, 0.6, 0.3, 0.1]), np.array([3, 0.4, 1, 2.0]), 0.45)
ABSENT = Parameters(np.array([0.8, 0.0, 0.2]), np.array([1.0, 2.0, 0.7]), 0.4)
# Edges so fast that the kernel cannot keep exponentials of rate times duration.
FAST = THREE._replace(edge_rate=np.array([900, 0.4, 1, 2.0]))
PRESENT = np.array([[1, 1, 0], [1, 1, 1], [1, 0, 1], [1, 1, 1]], dtype=bool)
PRIORS = np.array([[2.0, 1.5], [2.0, 1.0], [3.0, 6.0]])


def make_chain(snapshots, times, parameters, moves=MOVES, tick=lambda: None):
    data = Transitions.of(as_network(snapshots), times)
    absent = bool(parameters.edge_proba[-2] == 0)
    problem = Problem(data, PRIORS, parameters.n_clusters - absent, absent)
    rng = np.random.default_rng(0)
    chain = Chain(problem, rng, tick)
    flat = np.zeros((data.n_nodes, parameters.n_clusters))
    chain.paths = PathSampler(chain.state, rng, flat, moves)
    labels = np.zeros((len(times), data.n_nodes))
    chain.load(Start(Paths.through(labels, times, rng), parameters))
    return chain


def assert_mean(draws, expected):
    """Compare within 4.5 standard errors, from the means of 40 batches."""
    means = np.reshape(draws, (40, -1, *np.shape(expected))).mean(axis=1)
    error = means.std(axis=0, ddof=1) / np.sqrt(40)
    assert np.all(np.abs(means.mean(axis=0) - expected) <= 4.5 * error + 1e-4)
    assert np.all(error <= 0.012 * np.maximum(np.abs(expected), 1))


@pytest.mark.parametrize(
    ("parameters", "times", "moves", "seen"),
    [
        pytest.param(TWO, REGULAR, MOVES, None, id="two"),
        pytest.param(THREE, IRREGULAR, MOVES, None, id="three"),
        pytest.param(ABSENT, IRREGULAR, MOVES, None, id="absent cluster"),
        pytest.param(FAST, IRREGULAR, MOVES, None, id="fast"),
        pytest.param(THREE, IRREGULAR, ["birth"], None, id="births"),
        pytest.param(
            THREE, IRREGULAR, ["birth", "relabel", "shift_within"], None, id="paper"
        ),
        pytest.param(THREE, IRREGULAR, ["insert", "birth"], None, id="insertions"),
        pytest.param(THREE, IRREGULAR, ["span"], None, id="spans"),
        pytest.param(THREE, IRREGULAR, MOVES, PRESENT, id="absent nodes"),
        pytest.param(THREE, IRREGULAR, ["birth"], PRESENT, id="absent nodes, births"),
    ],
)
def test_labels_and_changes_match_the_matrix_exponential(
    parameters, times, moves, seen
):
    X = TRIANGLE if seen is None else with_absences(TRIANGLE, seen)
    chain = make_chain(X, times, parameters, moves)
    n_draws = 20_000 if "birth" in moves else 40_000
    labels, n_changes = np.empty((n_draws, 4, 3), dtype=int), np.empty(n_draws)
    present = chain.state.labels
    for draw in range(-200, len(labels)):
        chain.paths.sweep(adapt=draw < 0)
        labels[draw], n_changes[draw] = present, chain.state.total_changes
    exact = JointChain(3, *parameters, seen)
    one_hot = np.eye(parameters.n_clusters)[labels]
    assert_mean(one_hot, exact.label_proba(TRIANGLE, times))
    together = labels[..., None] == labels[..., None, :]
    assert_mean(together, exact.together_proba(TRIANGLE, times))
    assert_mean(n_changes, exact.mean_changes(TRIANGLE, times))


def test_what_the_warm_up_learns_leaves_the_posterior_as_it_is():
    chain = make_chain(TRIANGLE, IRREGULAR, THREE, ["span", "bridge"])
    # Teach it that changes come just after a snapshot.
    node, late = np.arange(3, dtype=np.int32), np.full(3, 0.301)
    for _ in range(50):
        chain.load(Start(Paths(0 * node, node, late, 1 + 0 * node), THREE))
        chain.paths.sweep(adapt=True)
    draws = []
    for _ in range(16_000):
        for _ in range(5):
            chain.paths.sweep()
        draws.append(chain.save().paths)
    batches = [PathPosterior(draws[n : n + 400], 3) for n in range(0, 16_000, 400)]
    exact = JointChain(3, *THREE)
    seen = [*TRIANGLE[:2], None, *TRIANGLE[2:]]
    proba = exact.label_proba(seen, np.union1d(IRREGULAR, [0.4]))[2:3]
    assert_mean([batch.tally([0.4]) / 400 for batch in batches], proba)
    n_changes = [len(draw.node) for draw in draws]
    assert_mean(n_changes, exact.mean_changes(TRIANGLE, IRREGULAR))


def test_labels_between_snapshots_match_the_matrix_exponential():
    chain = make_chain(TRIANGLE, IRREGULAR, THREE)
    instants = np.array([0.1, 1.0, 2.6])
    draws = []
    for _ in range(8000):
        for _ in range(3):
            chain.paths.sweep()
        draws.append(chain.save().paths)
    batches = [PathPosterior(draws[n : n + 200], 3) for n in range(0, 8000, 200)]
    seen = [TRIANGLE[0], None, TRIANGLE[1], None, None, *TRIANGLE[2:]]
    exact = JointChain(3, *THREE).label_proba(seen, np.union1d(IRREGULAR, instants))
    assert_mean([batch.tally(instants) / 200 for batch in batches], exact[[1, 3, 4]])


@pytest.mark.parametrize("moves", [MOVES, ["birth", "shift_within"]], ids="+".join)
def test_without_a_likelihood_changes_follow_their_prior(moves):
    # Blocks that are all alike make every path fit equally well.
    alike = Parameters(np.full(4, 0.4), np.ones(4), 0.45)
    chain = make_chain(TRIANGLE, IRREGULAR, alike, moves)
    counts, times = [], []
    for _ in range(100):
        chain.paths.sweep(adapt=True)
    for _ in range(3000):
        for _ in range(4):
            chain.paths.sweep()
        counts.append(chain.state.total_changes)
        times.extend(chain.save().paths.time if counts[-1] == 3 else ())
    observed = np.bincount(np.minimum(counts, 11))
    cumulative = stats.poisson(3 * 0.45 * 3.6).cdf(np.arange(11))
    expected = len(counts) * np.diff(cumulative, prepend=0, append=1)
    assert stats.chisquare(observed, expected).pvalue > 0.001
    assert stats.kstest(times, stats.uniform(0, 3.6).cdf).pvalue > 0.001


def test_insertions_alone_give_the_prior_of_paths_that_return():
    # With two clusters they reach every path that has an even number of changes.
    alike = Parameters(np.full(3, 0.4), np.ones(3), 0.45)
    chain = make_chain(TRIANGLE, IRREGULAR, alike, ["insert"])
    counts, late = [], []
    for sweep in range(-100, 12_000):
        chain.paths.sweep(adapt=sweep < 0)
        counts.append(chain.state.total_changes / 3)
        late.append(chain.state.labels[2].mean())
    before, after = 0.45 * 2.8, 0.45 * 0.8
    assert_mean(counts[100:], (before + after) * np.tanh(before + after))
    assert_mean(late[100:], np.sinh(before) * np.sinh(after) / np.cosh(before + after))


def test_jumps_are_tried_most_where_they_succeed():
    def tries(parameters):
        chain = make_chain(TRIANGLE, IRREGULAR, parameters, ["insert"])
        for sweep in range(-100, 200):
            if sweep == 0:
                chain.paths.counts[:] = 0
            chain.paths.sweep(adapt=sweep < 0)
        return chain.paths.counts[MOVES.index("insert"), 0]

    assert tries(THREE) > 3 * tries(THREE._replace(switch_rate=1e-6)) > 0


def test_without_a_likelihood_the_switch_rate_follows_its_prior():
    chain = make_chain(TRIANGLE, IRREGULAR, Parameters(np.full(3, 0.4), np.ones(3), 1))
    draws = []
    for sweep in range(24_000):
        chain.paths.sweep(adapt=sweep < 200)
        chain.edges.sample_switch_rate()
        rate = chain.state.switch_rate
        draws.append([rate, rate**2, chain.state.total_changes])
    assert_mean(draws[200:], [3 / 6, 3 * 4 / 6**2, 3 * 3.6 * 3 / 6])


def test_all_parameters_match_importance_sampling_from_the_prior():
    pair, times = np.array([1, 1, 0, 0, 1, 1]), np.array([0, 0.4, 1, 2.5, 3, 3.5])
    snapshots = pair[:, None, None] * (1 - np.eye(2))
    rng = np.random.default_rng(1)
    values, weights = [], []
    for _ in range(800):
        proba, rate = rng.beta(2, 1.5, 3), rng.gamma(2, 1, 3)
        switch_rate = rng.gamma(3, 1 / 6)
        values.append([*proba, *rate, switch_rate])
        exact = JointChain(2, proba, rate, switch_rate)
        weights.append(exact.smooth(snapshots, times)[1])
    weights = np.array(weights) / np.sum(weights)
    expected = weights @ values
    error = np.sqrt(weights**2 @ (values - expected) ** 2)

    chain = make_chain(snapshots, times, TWO)
    draws = []
    for sweep in range(15_000):
        chain.sweep(adapt=sweep < 500)
        state = chain.state
        draws.append([*state.edge_proba, *state.edge_rate, state.switch_rate])
    assert np.all(np.abs(np.mean(draws[500:], axis=0) - expected) < 4.5 * error)


def test_edge_parameters_match_quadrature_given_the_paths():
    times = np.array([0, 0.5, 2, 2.4])
    snapshots = make_autoregressive_sbm(4, times=times, random_state=3)[0].toarray()
    chain = make_chain(snapshots, times, TWO)
    # Cluster 1 has one member at most, so only cluster 0 and the rest are informed.
    arrays = [0, 0, 0, 1], [3, 2], [0.7, 2.2], [0, 1]
    paths = Paths(*map(np.array, arrays, (np.int32, np.int32, float, np.int32)))
    chain.load(Start(paths, TWO))
    draws = []
    for sweep in range(20_400):
        chain.edges.sample(sweep < 400)
        draws.append([*chain.state.edge_proba, *chain.state.edge_rate])

    # Gauss quadrature, with the priors as its weight functions.
    (proba, a), (rate, b) = roots_jacobi(9, 0.5, 1), roots_genlaguerre(12, 1)
    proba = (proba + 1) / 2
    points = np.reshape(np.meshgrid(proba, proba, rate, rate), (4, -1)).T
    weights = np.prod(np.meshgrid(a, a, b, b), axis=0).ravel()
    for n, point in enumerate(points):
        chain.state.edge_proba[::2], chain.state.edge_rate[::2] = point[:2], point[2:]
        weights[n] *= np.exp(chain.edges.log_likelihood())
    within, between, fast, slow = weights @ points / weights.sum()
    assert_mean(draws[400:], [within, 2 / 3.5, between, fast, 2, slow])


def test_walks_allow_for_the_movers():
    # Every node moves in every interval, so the steady dyads say next to nothing.
    times, rng = np.arange(6.0), np.random.default_rng(0)
    net, _ = make_autoregressive_sbm(24, 6, 2, random_state=0)
    chain = make_chain(net, times, TWO)
    labels = (np.arange(6)[:, None] + np.arange(24)) % 2
    chain.load(Start(Paths.through(labels, times, rng), TWO))
    draws = []
    for sweep in range(-100, 400):
        chain.edges.sample(sweep < 0)
        draws.append(chain.state.edge_proba.copy())
    assert min(ess_bulk([trace]) for trace in np.transpose(draws[100:])) > 100


def test_proposals_adapt_during_warm_up_only():
    net, _ = make_autoregressive_sbm(30, 6, 2, random_state=0)

    def acceptance(n_adapting):
        chain = make_chain(net, np.arange(6.0), TWO)
        for _ in range(n_adapting):
            chain.sweep(adapt=True)
        chain.edges.counts[:] = 0
        for _ in range(1500):
            chain.sweep()
        return chain.edges.counts[:, 1] / chain.edges.counts[:, 0]

    assert_allclose(acceptance(1000), 0.44, atol=0.06)
    assert np.abs(acceptance(0) - 0.44).max() > 0.08


@pytest.mark.parametrize("share", [1, 0.75])
@pytest.mark.parametrize("parameters", [TWO, THREE, ABSENT, FAST])
def test_running_counts_give_the_naive_likelihood(parameters, share):
    times = np.array([0, 0.2, 1, 4, 5, 6])
    net, _ = make_autoregressive_sbm(
        8 if share == 1 else 12,
        times=times,
        edge_proba=(0.7, 0.2),
        switch_rate=0.3,
        random_state=0,
    )
    if share < 1:
        net = with_absences(net, random_presence(net.shape, share))
    chain, present = make_chain(net, times, parameters), stack_of(net).present()
    for _ in range(3):
        for _ in range(30):
            value = chain.sweep(adapt=True)
        paths, (proba, rate, _), _ = chain.save()
        assert len(paths.node) > 3
        naive = path_log_likelihood(net.toarray(), times, paths, proba, rate, present)
        assert value == pytest.approx(naive, rel=1e-9)
        assert np.array_equal(chain.state.labels, paths.labels_at(times))
        chain.load(chain.save())
        assert chain.edges.log_likelihood() == pytest.approx(naive, rel=1e-9)


@pytest.mark.parametrize("parameters", [THREE, FAST])
def test_paths_with_many_changes_give_the_naive_likelihood(parameters):
    net, _ = make_autoregressive_sbm(6, times=IRREGULAR, random_state=0)
    restless = parameters._replace(switch_rate=2.0)
    rng = np.random.default_rng(0)
    paths = draw_paths(rng, rng.integers(3, size=6), restless, IRREGULAR[-1])
    paths = Paths(*map(np.array, paths, (np.int32, np.int32, float, np.int32)))
    chain = make_chain(net, IRREGULAR, parameters)
    chain.load(Start(paths, parameters))
    naive = path_log_likelihood(
        net.toarray(), IRREGULAR, paths, *parameters[:2], stack_of(net).present()
    )
    assert chain.edges.log_likelihood() == pytest.approx(naive, rel=1e-9)


def test_counts_stay_right_past_two_billion_dyads():
    n_nodes = 70_000
    net, _ = make_autoregressive_sbm(
        n_nodes, 2, 1, edge_proba=(1e-6, 0), edge_rate=(1, 1), random_state=0
    )
    one = Parameters(np.array([1e-6, 0.5]), np.ones(2), 0)
    first, second = (set(stack_of(net).keys(t).tolist()) for t in range(2))
    n_pairs = n_nodes * (n_nodes - 1) // 2
    rise, fall = -np.expm1(-1) * np.array([1e-6, 1 - 1e-6])
    expected = (
        len(first) * np.log(1e-6)
        + (n_pairs - len(first)) * np.log1p(-1e-6)
        + len(second - first) * np.log(rise)
        + (n_pairs - len(first | second)) * np.log1p(-rise)
        + len(first - second) * np.log(fall)
        + len(first & second) * np.log1p(-fall)
    )
    chain = make_chain(net, np.arange(2.0), one)
    assert chain.edges.log_likelihood() == pytest.approx(expected, rel=1e-8)


def test_a_sweep_can_be_interrupted_from_within():
    net, _ = make_autoregressive_sbm(2000, 30, edge_proba=(0.01, 0), random_state=0)
    calls = []

    def tick():
        if calls:
            raise KeyboardInterrupt

    chain = make_chain(net, np.arange(30.0), THREE, tick=tick)
    calls.append(True)
    with pytest.raises(KeyboardInterrupt):
        chain.paths.sweep()
