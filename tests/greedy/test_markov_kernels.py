"""Every incremental change of the Markov-membership kernels, against recomputation."""

from collections import Counter
from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest
from scipy.special import softmax

from sklearn_dynsbm import DynamicNetwork
from sklearn_dynsbm._greedy._emissions import Activity, Bernoulli
from sklearn_dynsbm._greedy.markov._cells import make_cells
from sklearn_dynsbm._greedy.markov._merges import merge_gains
from sklearn_dynsbm._greedy.markov._priors import Priors
from sklearn_dynsbm._greedy.markov._swaps import SwapFinder
from sklearn_dynsbm._greedy.markov._sweeps import Sweeper
from sklearn_dynsbm.datasets import make_markov_sbm

from ..networks import noise
from . import markov_oracle as oracle
from .emission_oracle import EMISSIONS, PAIR, random_values

# Some differ within and between clusters.
PRIORS = {
    "initial": (0.4, 1.3),
    "creation": ((0.7, 3), 2.0),
    "deletion": (1.5, (0.6, 2)),
}
DELTA = (1.7, 0.8)


class Case:
    """A random network and labels. In a bipartite one, odd labels are of side 1."""

    def __init__(self, kind, form, absences, n_clusters=4, shape=(5, 9)):
        self.rng = rng = np.random.default_rng(1)
        self.directed, self.lagged = form == "directed", kind == "transition"
        self.sides = np.arange(shape[1]) % 2 if form == "bipartite" else None
        name = {"transition": "bernoulli", "degree": "poisson"}.get(kind, kind)
        active = rng.random(shape) > (0.25 if absences else 0)
        X = random_values(name, rng, (*shape, shape[1])) * (1 - np.eye(shape[1]))
        if not self.directed:
            X = np.triu(X) + np.triu(X).swapaxes(1, 2)
        if self.sides is not None:
            X *= self.sides[:, None] != self.sides
        X *= active[:, None] * active[:, :, None]
        self.X = 1 * (X > 0) if name == "bernoulli" else X
        net = DynamicNetwork.from_snapshots(
            X, directed=self.directed, signed=True, sides=self.sides
        )
        self.priors, self.emissions = name, [EMISSIONS[name]]
        if self.lagged:
            self.priors, self.emissions = (
                PRIORS,
                [Bernoulli(*p) for p in PRIORS.values()],
            )
        self.constant, self.activity = self.emissions[0].log_constant(net), None
        if kind == "degree":
            sends, receives = rng.gamma(2, 0.5, (2, shape[1]))
            self.activity = Activity(sends, receives if self.directed else sends)
            exposures = np.outer(*self.activity[:2])
            self.constant += np.sum(X * np.log(exposures)) / (2 - self.directed)
        self.cells = make_cells(
            net, active, self.emissions[0], self.activity, lagged=self.lagged
        )
        priors = Priors(self.emissions, DELTA)
        self.state = Sweeper(self.cells, priors, n_clusters + 2, lambda: None, 1, rng)
        self.state.assign(self.on_side(rng.integers(n_clusters, size=active.sum())))

    def on_side(self, labels):
        return labels if self.sides is None else labels // 2 * 2 + self.cells.sides

    def pairs(self, clusters):
        pairs = combinations(clusters, 2)
        return np.array(
            [(g, h) for g, h in pairs if self.sides is None or (g - h) % 2 == 0]
        )

    def blocks(self, labels):
        return oracle.dyads_by_block(
            self.X, labels, self.directed, self.lagged, self.sides, self.activity
        )

    def icl(self, labels=None):
        labels = self.cells.scatter(self.state.labels() if labels is None else labels)
        network = self.directed, self.sides, self.activity
        return oracle.icl(self.X, labels, self.priors, DELTA, *network) - self.constant


def plain_state(net, labels, capacity, prior=(1, 1)):
    cells = make_cells(net, labels >= 0, Bernoulli(*prior), lagged=False)
    priors, rng = Priors([Bernoulli(*prior)], DELTA), np.random.default_rng(0)
    state = Sweeper(cells, priors, capacity, lambda: None, 1, rng)
    state.assign(cells.gather(labels))
    return cells, state


FORMS = ["undirected", "directed", "bipartite"]
CASES = [
    *product(["transition", "degree"], FORMS, [False, True]),
    *product(["bernoulli", "poisson"], FORMS[:2], [True]),
    *product(["gaussian", "categorical"], FORMS, [True]),
]


@pytest.fixture(params=CASES, ids=str)
def case(request):
    return Case(*request.param)


def test_single_moves(case):
    for _ in range(12):
        labels = case.state.labels()
        labels[case.rng.integers(len(labels), size=3)] = case.rng.integers(6)
        case.state.assign(case.on_side(labels))
        assert case.state.icl() == pytest.approx(case.icl(), abs=1e-9)


def test_annealing_keeps_the_counts(case):
    for temperature, among in [(1, None), (3, (0, 1)), (2, None), (0, None)]:
        before = case.state.labels()
        n_moved = case.state.anneal(temperature, among)
        moved = before != case.state.labels()
        assert n_moved == moved.sum()
        assert among is None or np.isin(before[moved], among).all()
        assert case.state.icl() == pytest.approx(case.icl(), abs=1e-9)
        assert (case.on_side(case.state.labels()) == case.state.labels()).all()


def test_sweeps_report_their_gain_and_end_at_a_local_optimum(case):
    gain = 1
    while gain > 1e-9:
        before = case.icl()
        gain = case.state.sweep(1e20)
        assert gain == pytest.approx(case.icl() - before, abs=1e-9)
        assert gain >= -1e-9
    best = case.state.labels()
    for cell, cluster in product(range(0, len(best), 4), np.unique(best)):
        labels = best.copy()
        labels[cell] = cluster
        if (case.on_side(labels) == labels).all():
            assert case.icl(labels) <= before + 1e-6


def test_merge_gains(case):
    labels = case.state.labels()
    labels[labels == 1] = 5  # An empty label among the used ones.
    case.state.assign(labels)
    pairs = case.pairs([0, 2, 3, 5])
    expected = [
        case.icl(np.where(labels == h, g, labels)) - case.icl() for g, h in pairs
    ]
    np.testing.assert_allclose(merge_gains(case.state, pairs), expected, atol=1e-9)


def plug_in(case):
    """Return the log-likelihood of any labels, at the state's own estimates."""
    own = case.cells.scatter(case.state.labels())
    fit, weights = case.blocks(own), {}
    regimes = dict(zip(PRIORS, case.emissions, strict=False))

    def sums(emission, dyads):
        _, x, exposure = np.reshape(dyads, (-1, 3)).T
        stats = emission.sum_by(np.zeros(np.count_nonzero(x), int), x[x != 0], 1)
        return stats[:, 0], exposure.sum()

    def value(labels):
        labels, total = case.cells.scatter(labels), 0
        for (regime, g, h), dyads in case.blocks(labels).items():
            law = regimes[regime]
            if (regime, g, h) not in weights:
                law = replace(law, a=oracle.at(law.a, g, h), b=oracle.at(law.b, g, h))
                estimates = law.estimate(*sums(law, fit[regime, g, h]))
                weights[regime, g, h] = law.weights(estimates)
            total += weights[regime, g, h] @ np.append(*sums(law, dyads))
        for side in range(case.cells.n_sides):
            old, new = (z[:, case.cells.node_sides == side] for z in (own, labels))
            steps = np.where(np.eye(own.max() + 2), *DELTA)
            np.add.at(steps, (old[:-1], old[1:]), 1)
            steps /= steps[:, np.unique(old)].sum(axis=1, keepdims=True)
            total += np.log(steps[new[:-1], new[1:]]).sum()
            total += sum(np.log(np.mean(old == state)) for state in new[0])
        return total

    return value


def test_swap_finder_finds_the_best_of_all_spans(case):
    pairs, labels, value = case.pairs(range(4)), case.state.labels(), plug_in(case)
    finder = SwapFinder(case.state, pairs)
    g, h = pairs[pair := finder.gains().argmax()]

    def swapped(span):
        chosen = np.isin(labels, (g, h)) & np.array(span)[case.cells.times]
        return value(np.where(chosen, g + h - labels, labels))

    best = max(map(swapped, product([False, True], repeat=5)))
    assert finder.gains()[pair] == pytest.approx(best - value(labels), abs=1e-9)
    assert swapped(finder.swapped(pair)) == pytest.approx(best, abs=1e-9)


@pytest.mark.parametrize("kind", ["transition", "degree", "gaussian"])
@pytest.mark.parametrize("form", FORMS)
def test_paths_are_drawn_from_their_posterior(kind, form):
    case = Case(kind, form, absences=True)
    value, labels, cells = plug_in(case), case.state.labels(), case.cells
    # The shortest run past a single cell, which has an inactive end.
    lengths = np.diff(cells.runs)
    run = np.argmin(np.where(lengths > 1, lengths, 99))
    span = slice(*cells.runs[run : run + 2])
    exact = {}
    for path in product(np.unique(labels), repeat=span.stop - span.start):
        labels[span] = path
        if (case.on_side(labels) == labels).all():
            exact[path] = value(labels)
    proba = softmax(list(exact.values()))
    weights, log_steps = case.state.parameters()
    steps, runs = np.exp(log_steps), np.array([run], dtype=np.int32)
    seen, total = Counter(), np.zeros((len(labels), weights.shape[1]), dtype=np.float32)
    for _ in range(1500):
        case.state.draw(weights, steps, runs, total, 1 / 1500)
        seen[tuple(case.state.labels()[span])] += 1 / 1500
    assert seen.keys() <= exact.keys()
    np.testing.assert_allclose([seen[path] for path in exact], proba, atol=0.04)
    for cell, column in zip(total[span], np.transpose(list(exact)), strict=True):
        np.testing.assert_allclose(
            cell, np.bincount(column, proba, len(cell)), atol=0.04
        )


def test_swap_finder_repairs_a_span_longer_than_its_window():
    net, truth = make_markov_sbm(120, 80, 30, random_state=0)
    span = (np.arange(80) >= 7) & (np.arange(80) < 73)
    _, state = plain_state(
        net, np.where(span[:, None] & (truth < 2), 1 - truth, truth), 30
    )
    finder = SwapFinder(state, np.array(list(combinations(range(30), 2))), steady=True)
    assert finder.gains().argmax() == 0
    assert (finder.swapped(0) == span).all() or (finder.swapped(0) != span).all()


def test_a_sweep_in_batches_reaches_every_run():
    n_nodes = 2503
    within = 40 / n_nodes
    net, truth = make_markov_sbm(
        n_nodes, 1, 2, block_means=(2 * within, within / 50), random_state=0
    )
    _, state = plain_state(net, truth, 2)
    for first in range(10):
        wrong = np.arange(n_nodes) % 10 == first
        state.assign(truth[0] ^ wrong)
        assert state.anneal(0) == wrong.sum()


@pytest.mark.parametrize("kind", ["transition", "degree"])
@pytest.mark.parametrize("form", FORMS[:2])
@pytest.mark.parametrize("n_clusters", [3, 19])
def test_a_node_is_given_its_best_path(kind, form, n_clusters):
    case = Case(
        kind,
        form,
        absences=False,
        n_clusters=n_clusters - 1,
        shape=(2, 40 if n_clusters > 3 else 9),
    )
    # Only node 0 is in the last cluster, so only it is visited.
    labels, last = case.state.labels(), n_clusters - 1
    labels[:2] = last
    case.state.assign(labels)
    used, of_labels = np.unique(labels), plug_in(case)

    def value(path):
        return of_labels(np.concatenate([path, labels[2:]]))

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
    case, net = Case("bernoulli", "undirected", False), DynamicNetwork.from_snapshots(X)
    case.X = X
    case.cells, case.state = plain_state(net, np.tile(group, (2, 1)), 2, PAIR)
    labels, value = case.state.labels(), plug_in(case)
    best = max(
        product(range(2), repeat=2),
        key=lambda path: value(np.append(path, labels[2:])),
    )
    case.state.anneal(0)
    assert tuple(case.state.labels()[:2]) == best
