"""The simulator, criteria, forecasts and starts against naive formulas."""

import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from scipy.linalg import expm
from scipy.optimize import minimize, minimize_scalar
from scipy.special import expit

from sklearn_dynsbm import AutoregressiveSBM
from sklearn_dynsbm._estimator._criteria import count_dyads
from sklearn_dynsbm._mcmc.autoregressive import _criteria, _draws, _starts
from sklearn_dynsbm._mcmc.autoregressive._chain import Problem, Run, align_runs
from sklearn_dynsbm._mcmc.autoregressive._draws import PathPosterior, Paths
from sklearn_dynsbm._mcmc.autoregressive._dynamics import Parameters, edge_forecast
from sklearn_dynsbm._mcmc.autoregressive._search import Search, stitch
from sklearn_dynsbm._mcmc.autoregressive._simulate import draw_paths, draw_snapshots
from sklearn_dynsbm._mcmc.autoregressive._transitions import Transitions
from sklearn_dynsbm._utils._parallel import Monitor
from sklearn_dynsbm.datasets import make_autoregressive_sbm
from sklearn_dynsbm.metrics import adjusted_rand_score

from .absences import random_presence, with_absences
from .autoregressive_oracle import JointChain

THREE = Parameters(np.array([0.9, 0.6, 0.3, 0.1]), np.array([3, 0.4, 1, 2.0]), 0.45)
TIMES = np.array([0, 0.5, 1.5, 2.5, 6, 7])


def test_simulated_edges_follow_the_matrix_exponential():
    # Each network gives 20 disjoint, and so independent, pairs of nodes.
    rng, times = np.random.default_rng(0), np.array([0, 1.7])
    i, j = np.arange(40).reshape(2, 20)
    counts = np.zeros((2, 3, 3, 2), dtype=int)
    for _ in range(300):
        paths = draw_paths(rng, rng.integers(3, size=40), THREE, times[-1])
        snapshots = draw_snapshots(rng, paths, THREE, times)
        first, second = (np.isin(40 * i + j, keys).astype(int) for keys in snapshots)
        labels = paths.labels_at(times)[1]
        np.add.at(counts, (first, labels[i], labels[j], second), 1)
    exact = JointChain(2, *THREE)
    starts = exact.start * (exact.edges[:, 0] == np.arange(2)[:, None])
    expected = counts.sum() * starts @ expm(1.7 * exact.generator)
    assert stats.chisquare(counts.ravel(), expected.ravel()).pvalue > 0.001


def test_simulated_change_points_replay_the_labels():
    days = pd.Timestamp("2024-03-01") + pd.to_timedelta(TIMES, unit="D")
    net, labels, params = make_autoregressive_sbm(
        300,
        times=days,
        switch_rate=0.2,
        cluster_sizes=[50, 100, 150],
        return_params=True,
        random_state=0,
    )
    changes = params.change_points
    assert params.time_unit == "day"
    assert net.times.equals(days)
    assert len(changes) == pytest.approx(300 * 7 * 0.2, rel=0.15)
    assert_array_equal(np.bincount(labels[0]), [50, 100, 150])
    present = labels[0].copy()
    for node, _, source, target in changes[changes["time"] <= days[4]].to_numpy():
        assert present[node] == source != target
        present[node] = target
    assert_array_equal(present, labels[4])


@pytest.mark.parametrize(
    "bad",
    [
        {"edge_proba": (1.2, 0.1)},
        {"edge_proba": (0.1, 0.1, 0.1)},
        {"edge_rate": (np.inf, 1)},
        {"switch_rate": -1},
        {"cluster_sizes": [1, 2, 3]},
        {"n_snapshots": 3, "times": [0, 1]},
        {"times": []},
    ],
    ids=str,
)
def test_simulator_names_a_bad_argument(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        make_autoregressive_sbm(**bad)


@pytest.mark.parametrize("gap", [0.01, 1.3, 500])
def test_edge_forecast_matches_the_joint_chain(gap):
    exact = JointChain(2, *THREE)
    expected = (expm(gap * exact.generator) @ exact.edges[:, 0]).reshape(3, 3, 2)
    assert_allclose(edge_forecast(THREE, gap), expected.transpose(2, 0, 1), atol=1e-10)


@pytest.fixture(scope="module")
def labelled():
    return make_autoregressive_sbm(
        14, n_clusters=2, times=TIMES, switch_rate=0.08, random_state=2
    )


@pytest.fixture(params=["whole", "absences"])
def observed(labelled, request):
    net, labels = labelled
    if request.param == "whole":
        return net, labels
    present = random_presence(net.shape, 0.85)
    return with_absences(net, present, times=TIMES), np.where(present, labels, -1)


def naive_blocks(net, labels):
    """Yield, for each block, the per-snapshot log-likelihood and its best point."""
    X, gaps = net.toarray(), np.diff(TIMES, prepend=-np.inf)
    for k in (0, 1, -1):
        t, before, after, lasts = np.transpose(
            [
                (t, X[t - 1, i, j], X[t, i, j], labels[t - 1, [i, j]].min() >= 0)
                for t, z in enumerate(labels)
                for i, j in itertools.combinations(range(len(z)), 2)
                if (z[i] if z[i] == z[j] else -1) == k and min(z[i], z[j]) >= 0
            ]
        ).astype(int)

        def on(point, t=t, before=before, lasts=lasts):
            proba = expit(point[0])
            memory = lasts * np.exp(-np.exp(point[1]) * gaps[t])
            return proba + (before - proba) * memory

        def terms(point, t=t, after=after, on=on):
            return np.bincount(t, np.log(np.where(after, on(point), 1 - on(point))))

        def loss(point, terms=terms):
            return -terms(point).sum()

        best = minimize(loss, [0, 0], method="Nelder-Mead", tol=1e-8).x
        yield on, terms, best


def test_icl_matches_a_naive_maximisation(observed):
    net, labels = observed
    edges = sum(terms(best).sum() for _, terms, best in naive_blocks(net, labels))

    steps = [
        (TIMES[b] - TIMES[a], path[a], path[b])
        for path in labels.T
        for a, b in itertools.pairwise(np.flatnonzero(path >= 0))
    ]

    def loss(rate):
        generator = rate * np.array([[-1, 1], [1, -1]])
        return -sum(np.log(expm(generator * gap)[a, b]) for gap, a, b in steps)

    memberships = -minimize_scalar(loss, bounds=(1e-4, 2)).fun
    memberships -= (labels >= 0).any(axis=0).sum() * np.log(2)
    penalty = 3 * np.log(count_dyads(net).sum()) + 0.5 * np.log(len(steps))
    value = AutoregressiveSBM().icl(net, labels)
    assert value == pytest.approx(edges + memberships - penalty, abs=1e-4)


def test_cl_bic_matches_finite_differences(observed):
    net, labels = observed
    expected = 0
    for on, terms, best in naive_blocks(net, labels):
        scores, slopes = (
            np.array([f(best + h) - f(best - h) for h in 1e-5 * np.eye(2)]) / 2e-5
            for f in (terms, on)
        )
        information = slopes / (on(best) * (1 - on(best))) @ slopes.T
        complexity = np.trace(np.linalg.solve(information, scores @ scores.T))
        expected += complexity * np.log(count_dyads(net).sum()) - 2 * terms(best).sum()
    assert _criteria.cl_bic(Transitions.of(net, TIMES), labels) == pytest.approx(
        expected, abs=1e-2
    )


@pytest.mark.parametrize("dense_nodes", [0, 200])
def test_shares_and_separation_ratio(labelled, dense_nodes, monkeypatch):
    monkeypatch.setattr(_starts, "_DENSE_NODES", dense_nodes)
    net, labels = labelled
    X, data = net.toarray(), Transitions.of(net, TIMES)
    monitor = Monitor()
    on, flipped = _starts.share_on(data, monitor), _starts.share_flipped(data, monitor)
    assert sparse.issparse(on) == (dense_nodes == 0)
    assert_allclose(on @ np.eye(14), X.mean(axis=0), rtol=1e-6)
    assert_allclose(flipped @ np.eye(14), (X[1:] != X[:-1]).mean(axis=0), rtol=1e-6)
    rows, z = X.mean(axis=0), labels[0]
    within = sum(rows[z == k].var(axis=0).sum() * (z == k).sum() for k in (0, 1))
    ratio = 1 - within / (14 * rows.var(axis=0).sum())
    assert _starts.separation_ratio(on, z, monitor) == pytest.approx(ratio, rel=1e-5)


@pytest.mark.parametrize(
    ("n_nodes", "proba", "rate"),
    [
        (40, (0.5, 0.1), (1, 1)),
        (40, (0.1, 0.5), (1, 1)),
        (40, (0.5, 0.5), (0.2, 1.2)),
        (210, (0.1, 0.1), (1.2, 0.2)),
    ],
)
def test_the_papers_start_finds_each_kind_of_cluster(n_nodes, proba, rate):
    net, labels = make_autoregressive_sbm(
        n_nodes, 20, 2, edge_proba=proba, edge_rate=rate, switch_rate=0, random_state=0
    )
    data, rng = Transitions.of(net, np.arange(20.0)), np.random.default_rng(0)
    start = _starts.distance_start(data, 2, rng, Monitor())
    assert adjusted_rand_score(labels[0], start) == 1


def test_search_parts_two_clusters_that_share_a_label():
    net, labels = make_autoregressive_sbm(80, 10, 4, random_state=0)
    data = Transitions.of(net, np.arange(10.0))
    problem = Problem(data, np.array([[1.0, 1], [2, 1], [1, 9]]), 4)
    search = Search(problem, np.random.default_rng(0), Monitor())
    search.offer(np.maximum(labels, 1))
    stuck = search.best.score
    search.improve()
    assert search.best.score > stuck + 100
    assert adjusted_rand_score(labels, search.best.paths.labels_at(data.times)) > 0.95


def test_stitch_undoes_a_swap_of_names():
    labels = np.tile([0, 0, 0, 1, 1, 1, 2, 2], (6, 1))
    labels[2:, 0] = 1
    swapped = np.vstack([labels[:4], np.array([1, 2, 0])[labels[4:]]])
    assert_array_equal(stitch(swapped, 3, 3), labels)


def one_node(initial, *changes):
    time, target = np.reshape(changes, (-1, 2)).T
    return Paths(
        np.array([initial]), np.zeros(len(time), int), time, target.astype(int)
    )


def test_runs_are_aligned_with_their_parameters_and_paths():
    tally = np.array([[[5, 0, 0], [0, 4, 1], [1, 0, 4]]])
    traces = {"edge_proba": np.array([[0.1, 0.2, 0.3, 0.9]])}
    run = Run(traces, tally, [one_node(0, (0.5, 2))], {})
    other = run.renamed(np.array([1, 2, 0]))
    assert_array_equal(other.traces["edge_proba"], [[0.3, 0.1, 0.2, 0.9]])
    _, aligned = align_runs([run, other], 3)
    assert_array_equal(aligned.tally, tally)
    assert_array_equal(aligned.traces["edge_proba"], traces["edge_proba"])
    assert_array_equal(aligned.paths[0].labels_at(np.arange(2)), [[0], [2]])


def test_change_points_count_each_draw_once():
    draws = [
        one_node(0, (1.2, 1)),
        one_node(0, (1.3, 2), (1.6, 1)),  # by way of a third cluster
        one_node(0, (0.1, 1), (0.2, 0), (1.9, 1)),  # the nearer one counts
        one_node(2, (1.5, 1)),  # never in the source
    ]
    labels = np.array([[0], [0], [1], [1]])
    found = PathPosterior(draws, 3).change_points(labels, np.arange(4.0), [0, 0.5, 1])
    assert [x.tolist() for x in found] == [[0], [0], [1], [0.75], [[1.2, 1.6, 1.9]]]


def test_labels_of_a_node_are_those_of_its_draws(monkeypatch):
    monkeypatch.setattr(_draws, "_BATCH", 20)
    rng, slow = np.random.default_rng(0), THREE._replace(switch_rate=0.1)
    draws = [draw_paths(rng, rng.integers(3, size=4), slow, 7) for _ in range(30)]
    expected = np.array([draw.labels_at(TIMES) for draw in draws])
    posterior = PathPosterior(draws, 3)
    for node in range(4):
        found = posterior.labels_of(node, TIMES)
        assert sorted(found.tolist()) == sorted(expected[..., node].tolist())


def test_kept_paths_are_bounded_and_evenly_spaced(monkeypatch):
    monkeypatch.setattr(_draws, "_BYTES_PER_CHAIN", 100_000)
    recorder = _draws.PathRecorder()
    for draw in range(5000):
        if recorder.wants(draw):
            recorder.add(one_node(draw))
    assert [paths.initial[0] for paths in recorder.kept] == list(range(0, 5000, 32))
