"""Every incremental change of the Markov-membership kernels, against recomputation."""

from itertools import combinations, product

import numpy as np
import pytest

from sklearn_dynsbm import DynamicNetwork
from sklearn_dynsbm._greedy._emissions import Bernoulli, Poisson
from sklearn_dynsbm._greedy.markov._cells import make_cells
from sklearn_dynsbm._greedy.markov._merges import MergeFinder
from sklearn_dynsbm._greedy.markov._swaps import SwapFinder
from sklearn_dynsbm._greedy.markov._sweeps import Sweeper
from sklearn_dynsbm.datasets import make_markov_sbm

from ..networks import noise
from . import markov_oracle as oracle

PRIORS = {"initial": (0.4, 1.3), "creation": (0.7, 2.0), "deletion": (1.5, 0.6)}
DELTA = 0.8


class Case:
    def __init__(self, kind, directed, absences, n_clusters=4, shape=(5, 9)):
        self.rng = rng = np.random.default_rng(1)
        active = rng.random(shape) > (0.25 if absences else 0)
        X = noise(*shape, 0.4, directed=directed) * active[:, None] * active[:, :, None]
        self.poisson, self.directed, self.lagged = (
            kind == "poisson",
            directed,
            kind == "transition",
        )
        if self.poisson:
            X = X * (1 + 3 * noise(*shape, 0.5, seed=2, directed=directed))
        self.X, self.priors = X, PRIORS if self.lagged else {"initial": (0.4, 1.3)}
        net = DynamicNetwork.from_snapshots(X, directed=directed)
        self.cells = make_cells(net, active, lagged=self.lagged, weighted=self.poisson)
        emissions = [
            (Poisson if self.poisson else Bernoulli)(*p) for p in self.priors.values()
        ]
        self.constant = emissions[0].log_constant(net)
        self.state = Sweeper(
            self.cells, emissions, DELTA, n_clusters + 1, lambda: None, 1, rng
        )
        self.state.assign(rng.integers(n_clusters, size=active.sum()))

    def icl(self, labels=None):
        labels = self.cells.scatter(self.state.labels() if labels is None else labels)
        value = oracle.icl(
            self.X, labels, self.priors, DELTA, self.directed, self.poisson
        )
        return value - self.constant


@pytest.fixture(
    params=list(
        product(["transition", "bernoulli", "poisson"], [False, True], [False, True])
    ),
    ids=str,
)
def case(request):
    return Case(*request.param)


def test_single_moves(case):
    for _ in range(25):
        labels = case.state.labels()
        labels[case.rng.integers(len(labels), size=3)] = case.rng.integers(5)
        case.state.assign(labels)
        assert case.state.icl() == pytest.approx(case.icl(), abs=1e-9)


def test_annealing_keeps_the_counts(case):
    for temperature, among in [(1, None), (3, (0, 1)), (2, None), (0, None)]:
        before = case.state.labels()
        n_moved = case.state.anneal(temperature, among)
        moved = before != case.state.labels()
        assert n_moved == moved.sum()
        assert among is None or np.isin(before[moved], among).all()
        assert case.state.icl() == pytest.approx(case.icl(), abs=1e-9)


def test_sweeps_report_their_gain_and_end_at_a_local_optimum(case):
    gain = 1
    while gain > 0:
        before = case.icl()
        gain = case.state.sweep(1e20)
        assert gain == pytest.approx(case.icl() - before, abs=1e-9)
        assert gain >= 0
    best = case.state.labels()
    for cell, cluster in product(range(0, len(best), 2), np.unique(best)):
        labels = best.copy()
        labels[cell] = cluster
        assert case.icl(labels) <= before + 1e-6


def test_merge_gains(case):
    labels = case.state.labels()
    labels[labels == 1] = 4  # An empty label among the used ones.
    case.state.assign(labels)
    gains = MergeFinder(case.state).gains()
    assert np.isfinite(gains).sum() == 6
    for g, h in combinations([0, 2, 3, 4], 2):
        expected = case.icl(np.where(labels == h, g, labels)) - case.icl()
        assert gains[g, h] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("kind", ["transition", "poisson"])
@pytest.mark.parametrize("directed", [False, True])
def test_merge_gains_follow_the_state(kind, directed):
    case = Case(kind, directed, absences=True, n_clusters=40, shape=(5, 60))
    finder = MergeFinder(case.state)
    # Merges, of which some lose the top label; a split; and single moves.
    changes = [(39, 3, 1), (5, 6, 1), (38, 5, 1), (2, 39, 0.5), (7, 8, 0.3), (1, 40, 1)]
    finder.gains()
    for old, new, share in changes:
        labels = case.state.labels()
        labels[(labels == old) & (case.rng.random(len(labels)) < share)] = new
        case.state.assign(labels)
        gains = finder.gains()
        np.testing.assert_allclose(gains, MergeFinder(case.state).gains(), atol=1e-9)
    before = case.state.icl()
    case.state.assign(np.where(labels == 8, 3, labels))
    assert gains[3, 8] == pytest.approx(case.state.icl() - before, abs=1e-9)


def plug_in_log_likelihood(case, labels):
    """Of ``labels``, at the posterior means of the state's own labels."""
    own = case.cells.scatter(case.state.labels())
    labels = case.cells.scatter(labels)
    fit = oracle.dyads_by_block(case.X, own, case.directed, case.lagged)
    total = 0
    for key, dyads in oracle.dyads_by_block(
        case.X, labels, case.directed, case.lagged
    ).items():
        (a, b), seen = case.priors[key[0]], [x for _, x in fit[key]]
        mean = (a + sum(seen)) / (b + len(seen) + (0 if case.poisson else a))
        for _, x in dyads:
            total += (
                x * np.log(mean) - mean
                if case.poisson
                else np.log(mean if x else 1 - mean)
            )
    steps = np.zeros((own.max() + 2,) * 2)
    np.add.at(steps, (own[:-1], own[1:]), 1)
    steps = (steps + DELTA) / (
        steps.sum(axis=1, keepdims=True) + DELTA * len(np.unique(own))
    )
    total += np.log(steps[labels[:-1], labels[1:]]).sum()
    return total + sum(np.log(np.mean(own == state)) for state in labels[0])


def test_swap_finder_finds_the_best_of_all_spans(case):
    finder, labels = SwapFinder(case.state), case.state.labels()
    base = plug_in_log_likelihood(case, labels)

    def gain(g, h, span):
        chosen = np.isin(labels, (g, h)) & np.array(span)[case.cells.times]
        return (
            plug_in_log_likelihood(case, np.where(chosen, g + h - labels, labels))
            - base
        )

    g, h = np.unravel_index(
        np.argmax(finder.gains() + np.triu(np.ones((4, 4)), 1)), (4, 4)
    )
    best = max(gain(g, h, span) for span in product([False, True], repeat=5))
    assert finder.gains()[g, h] == pytest.approx(best, abs=1e-9)
    assert gain(g, h, finder.swapped(g, h)) == pytest.approx(best, abs=1e-9)


def test_swap_finder_repairs_a_span_longer_than_its_window():
    net, truth = make_markov_sbm(120, 40, 30, random_state=0)
    cells = make_cells(net, truth >= 0, lagged=False, weighted=False)
    rng = np.random.default_rng(0)
    state = Sweeper(cells, [Bernoulli(1, 1)], DELTA, 30, lambda: None, 1, rng)
    span = (np.arange(40) >= 7) & (np.arange(40) < 33)
    state.assign(cells.gather(np.where(span[:, None] & (truth < 2), 1 - truth, truth)))
    finder = SwapFinder(state, steady=True)
    assert finder.gains().argmax() == 1
    assert (finder.swapped(0, 1) == span).all() or (finder.swapped(0, 1) != span).all()


def test_a_sweep_in_batches_reaches_every_run():
    n_nodes = 2503
    within = 40 / n_nodes
    net, truth = make_markov_sbm(
        n_nodes, 1, 2, block_means=(2 * within, within / 50), random_state=0
    )
    cells = make_cells(net, truth >= 0, lagged=False, weighted=False)
    rng = np.random.default_rng(0)
    state = Sweeper(cells, [Bernoulli(1, 1)], DELTA, 2, lambda: None, 1, rng)
    for first in range(10):
        wrong = np.arange(n_nodes) % 10 == first
        state.assign(truth[0] ^ wrong)
        assert state.anneal(0) == wrong.sum()


@pytest.mark.parametrize("kind", ["transition", "poisson"])
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("n_clusters", [3, 19])
def test_a_node_is_given_its_best_path(kind, directed, n_clusters):
    case = Case(
        kind,
        directed,
        absences=False,
        n_clusters=n_clusters - 1,
        shape=(2, 60 if n_clusters > 3 else 9),
    )
    # Only node 0 is in the last cluster, so only it is visited.
    labels, last = case.state.labels(), n_clusters - 1
    labels[:2] = last
    case.state.assign(labels)
    used = np.unique(labels)

    def value(path):
        return plug_in_log_likelihood(case, np.concatenate([path, labels[2:]]))

    paths = list(product(used, repeat=2)) if n_clusters == 3 else [(g, g) for g in used]
    values = {path: value(np.array(path)) for path in paths}
    case.state.anneal(0, (last, last))
    chosen = case.state.labels()[:2]
    case.state.assign(labels)
    assert value(chosen) >= max(values.values()) - 1e-3


@pytest.mark.parametrize("n_own", range(8, 12))
@pytest.mark.parametrize("n_other", range(8, 13))
def test_a_label_that_trails_by_less_than_a_step_is_not_pruned(n_own, n_other):
    group = np.arange(41) // 21
    X = noise(2, 41, np.where(group[:, None] == group, 0.7, 0.3))
    # Node 0 meets about as many of each group, so neither snapshot pays for a step.
    X[:, 0] = 0
    X[0, 0, 1 : 1 + n_own] = X[0, 0, 21:30] = 1
    X[1, 0, 1:10] = X[1, 0, 21 : 21 + n_other] = 1
    X[:, :, 0] = X[:, 0]
    case = Case("bernoulli", directed=False, absences=False)
    net, active = DynamicNetwork.from_snapshots(X), np.ones((2, 41), dtype=bool)
    case.X, case.cells = X, make_cells(net, active, lagged=False, weighted=False)
    law = Bernoulli(*PRIORS["initial"])
    case.state = Sweeper(case.cells, [law], DELTA, 2, lambda: None, 2, case.rng)
    labels = group.repeat(2)
    case.state.assign(labels)
    best = max(
        product(range(2), repeat=2),
        key=lambda path: plug_in_log_likelihood(case, np.append(path, labels[2:])),
    )
    case.state.anneal(0)
    assert tuple(case.state.labels()[:2]) == best
