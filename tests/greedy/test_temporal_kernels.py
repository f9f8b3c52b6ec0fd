"""The kernels of TemporalSBM against recomputation from the paper's formulas."""

from itertools import combinations, product

import numpy as np
import pytest
from scipy import sparse
from scipy.special import softmax

from sklearn_dynsbm import DynamicNetwork
from sklearn_dynsbm._greedy._emissions import Activity, _base
from sklearn_dynsbm._greedy.temporal._counts import Data, Limits
from sklearn_dynsbm._network import stack_of
from sklearn_dynsbm.datasets import make_temporal_sbm

from .emission_oracle import CATEGORIES, EMISSIONS, PAIR
from .temporal_oracle import log_block, log_labels, naive_icl, random_network

CONCENTRATIONS = (0.6, 1.7)
# Label 2 is unused on both axes, and label 4 has one item.
LABELS = np.array([0, 1, 0, 3, 1, 0, 4, 3]), np.array([0, 1, 3, 0, 4, 1])
SIDES = np.isin(LABELS[0], (1, 4)).astype(int)
# Two snapshots have the same nodes.
ACTIVE = np.random.default_rng(1).random((5, 8))[[0, 1, 2, 3, 0, 4]] < 0.8
both_laws = pytest.mark.parametrize("name", ["poisson", "bernoulli"])
both_axes = pytest.mark.parametrize("axis", [0, 1], ids=["nodes", "intervals"])
each_name = pytest.mark.parametrize("name", [*EMISSIONS, "degree-corrected"])
each_kind = pytest.mark.parametrize(
    "kind",
    [
        {"directed": False},
        {"directed": True},
        {"directed": True, "active": ACTIVE},
        {"directed": False, "active": ACTIVE, "sides": SIDES},
    ],
    ids=["undirected", "directed", "absent", "bipartite"],
)


class Case:
    """A state, and the naive ICL of any labels on its network."""

    def __init__(self, net, name, labels=LABELS, fewest=1, most=6, **options):
        self.net, self.name, self.activity = net, name, None
        if name == "degree-corrected":
            sends, receives = np.random.default_rng(0).lognormal(size=(2, net.shape[1]))
            receives = receives if net.directed else sends
            _, i, j, x = stack_of(net).edges()
            constant = x @ np.log(sends[i] * receives[j])
            self.name, self.activity = "poisson", Activity(sends, receives, 0, constant)
        limits = Limits(fewest, most, most + 2)
        self.data = Data(net, EMISSIONS[self.name], CONCENTRATIONS, self.activity)
        state = self.data.state(limits, limits, np.random.default_rng(0), **options)
        self.blocks, *self.movers = state
        for mover, each in zip(self.movers, labels, strict=True):
            mover.assign(each)

    def naive(self, axis=0, labels=None):
        both = [mover.labels() for mover in self.movers]
        both[axis] = both[axis] if labels is None else labels
        if self.net.bipartite and set(both[0][SIDES == 0]) & set(both[0][SIDES == 1]):
            return -np.inf
        icl = naive_icl(self.net, *both, self.name, *CONCENTRATIONS, self.activity)
        return icl - self.data.log_constant


@pytest.fixture
def short_tables(monkeypatch):
    """Have some terms looked up, and others computed."""
    monkeypatch.setattr(_base, "_TABLE_LENGTH", 12)


@each_name
@each_kind
@both_axes
def test_gains_of_moves_and_merges(name, kind, axis, short_tables):
    case = Case(random_network(0, name=name, **kind), name)
    mover, labels, before = case.movers[axis], LABELS[axis], case.naive()
    assert case.blocks.icl() == pytest.approx(before, abs=1e-9)
    moves, merges = mover.move_gains(), mover.merge_gains()
    for item, cluster in product(range(len(labels)), np.unique(labels)):
        moved = np.where(np.arange(len(labels)) == item, cluster, labels)
        expected = case.naive(axis, moved) - before
        assert moves[item, cluster] == pytest.approx(expected, abs=1e-9)
    for g, h in combinations(np.unique(labels), 2):
        expected = case.naive(axis, np.where(labels == h, g, labels)) - before
        assert merges[g, h] == pytest.approx(expected, abs=1e-9)
    assert np.isfinite(merges).sum() == (2 if "sides" in kind and not axis else 6)


@each_name
@each_kind
def test_sweeps_report_their_gain_as_the_other_axis_changes(name, kind):
    case = Case(random_network(1, name=name, **kind), name)
    total = 0
    for mover, other in 4 * [case.movers, case.movers[::-1]]:
        other.anneal(3.0)
        mover.anneal(3.0, None if "sides" in kind else (0, 1))
        before, gain = case.naive(), mover.sweep()
        after = case.naive()
        assert gain == pytest.approx(after - before, abs=1e-8)
        assert case.blocks.icl() == pytest.approx(after, abs=1e-8)
        total += gain
    assert total > 1


@both_axes
def test_annealing_at_temperature_one_draws_from_the_posterior(axis):
    net = random_network(2, True, n_snapshots=4, n_nodes=4)
    case = Case(net, "bernoulli", ([0, 0, 1, 1], [0, 1, 0, 1]), most=4)

    def canonical(labels):
        first = {}
        return tuple(first.setdefault(label, len(first)) for label in labels)

    partitions = sorted(set(map(canonical, product(range(4), repeat=4))))
    expected = softmax([case.naive(axis, labels) for labels in partitions])
    seen = np.zeros(len(partitions))
    for _ in range(6000):
        case.movers[axis].anneal(1.0)
        seen[partitions.index(canonical(case.movers[axis].labels()))] += 1
    assert seen / seen.sum() == pytest.approx(expected, abs=0.025)


@both_axes
def test_the_number_of_clusters_stays_within_its_limits(axis):
    labels = np.arange(8) % 3, np.arange(6) % 3
    mover = Case(random_network(3, False), "poisson", labels, 3, 4).movers[axis]
    counts = set()
    for temperature in 30 * [50.0, 0.0]:
        mover.anneal(temperature)
        counts.add(np.count_nonzero(mover.sizes()))
    assert counts == {3, 4}


@each_name
@pytest.mark.parametrize("kind", ["undirected", "directed", "absent"])
def test_the_screen_hides_no_gain(name, kind):
    directed, rng = kind != "undirected", np.random.default_rng(0)
    net, truth, params = make_temporal_sbm(
        300,
        6,
        rates=(0.015, 0.008),
        directed=directed,
        return_params=True,
        random_state=0,
    )
    active = rng.random((6, 300)) < (0.7 if kind == "absent" else 1)
    X = net.toarray() * active[:, None] * active[:, :, None]
    if name in ("gaussian", "categorical"):
        X = (X > 0) * rng.choice(CATEGORIES, X.shape)
        X = X if directed else np.triu(X) + np.triu(X).swapaxes(1, 2)
    net = DynamicNetwork.from_snapshots(
        X, directed=directed, active=active, signed=True
    )
    case = Case(net, name, (truth[0], params.time_labels), most=3)
    nodes, before = case.movers[0], case.blocks.icl()
    assert (nodes.move_gains() > 0).sum() > 3
    gain = sum(nodes.sweep() for _ in range(20))
    assert gain == pytest.approx(case.blocks.icl() - before, abs=1e-7)
    assert nodes.move_gains().max() < 1e-6


@both_laws
def test_counts_past_two_to_the_31_dyads(name):
    n_nodes, half = 140_000, 70_000
    where = [0, 0, 1, 2], [0, 1, half, 5], [1, half, half + 1, 6]
    X = sparse.coo_array(([1, 3, 1, 2], where), shape=(3, n_nodes, n_nodes))
    net = DynamicNetwork.from_snapshots(X, directed=True)
    labels, times = np.arange(n_nodes) // half, np.array([0, 1, 0])
    case = Case(net, name, (labels, times))
    (totals,), sizes = case.blocks.counts()
    assert sizes[0, 1].tolist() == [2 * half**2, half**2]
    assert sizes[1, 1, 1] == half * (half - 1)
    assert totals[0, 1, 0] == (3 if name == "poisson" else 1)
    expected = log_labels(labels, 0.6) + log_labels(times, 1.7)
    for total, size in zip(totals.flat, sizes.flat, strict=True):
        expected += log_block(int(total), int(size), name == "poisson", *PAIR)
    # The naive formula itself cancels terms of 1e11.
    assert case.blocks.icl() == pytest.approx(expected, abs=1e-3)
    for mover in case.movers[::-1]:
        before, gain = case.blocks.icl(), mover.sweep()
        assert gain > 1
        assert gain == pytest.approx(case.blocks.icl() - before, abs=1e-3)


def test_a_long_sweep_can_be_interrupted():
    net, truth = make_temporal_sbm(400, 4, 30, random_state=0)
    armed = []

    def check():
        if armed:
            raise KeyboardInterrupt

    case = Case(net, "poisson", (truth[0], np.arange(4)), most=30, check=check)
    armed.append(True)
    with pytest.raises(KeyboardInterrupt):
        for _ in range(3):
            case.movers[0].sweep()


def test_labels_beyond_the_capacity_are_refused():
    nodes = Case(random_network(0, False), "poisson").movers[0]
    for labels in (np.full(8, 8), np.full(8, -1), np.zeros(7)):
        with pytest.raises(ValueError, match="label from 0 to 7"):
            nodes.assign(labels)
