"""The two dispersions and the gatherings: their formulas, and what they tell."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_dynsbm import CommunitySBM, DynamicNetwork
from sklearn_dynsbm._community.data._gatherings import measure_closure
from sklearn_dynsbm._community.data._team import Team
from sklearn_dynsbm._community.data._weights import Weighting, weigh
from sklearn_dynsbm._community.model import _dispersions as module
from sklearn_dynsbm._community.model._gauge import Gauge
from sklearn_dynsbm._community.model._objective import Evidence

from . import oracle
from .cases import count_moves
from .states import contacts_of, each_kind, labels_of, start


class Residuals:
    """The residuals of a small network's nodes, or of those that are no items."""

    def __init__(self, kind, weighting, n_clusters=5):
        inference, clusters = start(kind, n_clusters)
        contacts = inference.evidence.data.contacts
        self.data = data = weigh(contacts, weighting, Team())
        evidence = Evidence(data, data.entry_size, data.entry_size)
        state = replace(inference, evidence=evidence).state_at(clusters)
        self.model = model = oracle.Dense(data)
        self.labels = labels = labels_of(inference, state)
        self.nodes = np.flatnonzero(model.weight.any(axis=(0, 2)) & ~contacts.items)
        self.meetings = meetings = state.meetings
        clusters = labels[contacts.frame, contacts.node]
        sample = module.draw_sample(contacts)
        self.arguments = data, sample, clusters, state.blocks, meetings
        self.same = labels[:, :, None] == labels[:, None]
        self.near = meetings.near[labels[:, :, None], labels[:, None]]

    def shares(self, t, i):
        """Return how a node's degree is expected to fall on the other clusters."""
        model, hot, own = self.model, oracle.one_hot(self.labels)[t], self.labels[t, i]
        rates = self.meetings.base[t] * model.mass[t] * model.possible[i]
        rates, members = (rates * self.near[t, i]) @ hot, hot[:, own]
        inner = members @ model.weight[t] @ members
        rates[own] = inner / (members @ model.mass[t]) if inner else 0
        return (np.arange(len(rates)) != own) * rates / (rates.sum() or 1)

    def by_window(self, widths, n_bins):
        model, hot = self.model, oracle.one_hot(self.labels)
        bins = oracle.one_hot(np.arange(hot.shape[2]) % n_bins)
        sums = np.zeros((4, len(widths)))
        for i in self.nodes:
            frames = np.flatnonzero(self.labels[:, i] >= 0)
            shares = np.array([self.shares(t, i) for t in frames]) @ bins
            weight, mass = model.weight[frames, i], model.mass[frames, i]
            found = np.einsum("tj,tjk->tk", weight * ~self.same[frames, i], hot[frames])
            expected = weight.sum(axis=1, keepdims=True) * shares
            residuals, variance = found @ bins - expected, expected * (1 - shares)
            for level, width in enumerate(widths):
                for window in frames // width == np.unique(frames // width)[:, None]:
                    part = mass[window].sum() / mass.sum()
                    own, noise = residuals[window].sum(axis=0), variance[window].sum()
                    centred = own - part * residuals.sum(axis=0)
                    sums[:, level] += (
                        own @ own,
                        noise,
                        centred @ centred,
                        noise * (1 - part),
                    )
        return sums

    def by_pair(self):
        model, mixing, edge = self.model, self.meetings.mixing, self.data.entry_size
        sizes = self.same.sum(axis=2, keepdims=True)
        chance = mixing[:, None, None] * model.chance()
        lifted = self.same & (sizes > module._FEW_MEMBERS)
        means = np.where(lifted, model.means(self.labels, mixing), chance * self.near)
        weight, apart = model.weight[:, self.nodes], ~self.same[:, self.nodes]
        edges = weight - means[:, self.nodes]
        pairs, total = edges.sum(axis=0), weight.sum() + edge
        between = edges * apart
        products = sum(2 * np.sum(a * b) for a, b in combinations(between, 2))
        return (
            np.sum(edges**2) / total,
            np.sum(edges[weight > 0] ** 3) / np.sum(edges**2),
            np.sum(pairs**2) / total,
            np.sum(pairs**3) / np.sum(pairs**2),
            max(products, 0) / (np.sum(weight * apart) + edge),
        )

    def dispersions(self, reach, wary):
        data, n_frames = self.data, len(self.labels)
        edge, pair = data.entry_size, data.pair_size
        widths = [w for w in (1, 2, 4, 8) if w == 1 or w <= reach * n_frames]
        edges, edge_skew, pairs, pair_skew, covariance = self.by_pair()

        def ratio(squares, poisson, guess):
            trust = poisson / (poisson + module._PRIOR_EDGES * edge)
            found = (squares + guess * edge) / (poisson + edge)
            return found**trust * guess ** (1 - trust)

        def tail(skew, typical):
            return skew if wary or skew > 2 * typical else 2 * (skew - typical)

        least = max(edges * data.gathering_size / edge, tail(edge_skew, edge))
        whiches, whens = [least, pairs, tail(pair_skew, pair)], [least]
        sums = self.by_window(widths, module._BINS).T
        for width, (squares, poisson, *centred) in zip(widths, sums, strict=True):
            unseen = 1 if width == 1 else 1 - width / n_frames
            if width == 1 or 4 * width <= n_frames:
                squares += unseen * covariance * poisson
                whiches.append(ratio(squares, poisson, pair))
            whens.append(ratio(*centred, edge))
        which = max(whiches)
        return np.array(
            [
                which,
                np.clip(
                    max(whens), module._WANDERING * np.sqrt(max(whens) * which), which
                ),
            ]
        )


@each_kind
@pytest.mark.parametrize("n_bins", [2, module._BINS])
def test_residuals_over_windows(kind, n_bins, monkeypatch):
    monkeypatch.setattr(module, "_BINS", n_bins)
    naive = Residuals(kind, Weighting(0.5, 0.0))
    found = module._by_window(*naive.arguments, 4)
    assert_allclose(found, naive.by_window([1, 2, 4, 8], n_bins), atol=1e-9)


@each_kind
def test_residuals_of_edges_and_pairs(kind):
    naive = Residuals(kind, Weighting(0.5, 0.0))
    assert_allclose(module._by_pair(*naive.arguments), naive.by_pair(), 1e-5)


@each_kind
@pytest.mark.parametrize(
    ("weighting", "n_clusters", "reach", "wary"),
    [
        (Weighting(0.0, 0.0), 5, 1 / 2, False),
        (Weighting(0.0, 1.0), 0, 1 / 8, False),
        (Weighting(1.0, 0.0), 0, 1 / 2, False),
        (Weighting(0.5, 0.5, 0.9), 0, 1 / 2, True),
        (Weighting(0.0, 1.0, 3.0), 0, 1 / 2, False),
    ],
)
def test_dispersions(kind, weighting, n_clusters, reach, wary):
    naive = Residuals(kind, weighting, n_clusters)
    found = module.dispersions(*naive.arguments, reach, wary)
    assert_allclose(found, naive.dispersions(reach, wary), 1e-5)


def network(upper):
    upper = np.triu(upper, 1)
    return DynamicNetwork.from_snapshots(upper + upper.swapaxes(1, 2))


def means_of(n_nodes, inside):
    groups = np.arange(n_nodes) % 3
    return groups, inside * np.where(groups[:, None] == groups, 1, 0.2)


def poisson(inside, n_nodes=90):
    groups, means = means_of(n_nodes, inside)
    return groups, network(np.random.default_rng(0).poisson(means, (12, *means.shape)))


@pytest.mark.parametrize("inside", [0.1, 20.0])
def test_independent_counts_have_dispersions_of_one(inside):
    groups, net = poisson(inside)
    contacts = contacts_of(net)
    _, *found, _ = Gauge(contacts, Team()).measure(
        groups[contacts.node], Weighting(1, 0)
    )
    assert_allclose(np.multiply(found, contacts.unit), 1, atol=0.15)


@pytest.mark.parametrize("inside", [0.1, 20.0])
def test_a_fit_reports_dispersions_of_one_for_independent_counts(inside):
    model = CommunitySBM(n_init=1, random_state=0).fit(poisson(inside)[1])
    assert model.n_clusters_ == 3
    assert_allclose([model.which_dispersion_, model.when_dispersion_], 1, atol=0.15)


def test_ties_that_last_for_ever_tell_which_only_once(monkeypatch):
    monkeypatch.setattr(module, "_WANDERING", 0)
    groups, means = means_of(90, 0.3)
    ties = np.random.default_rng(0).random(means.shape) < means
    contacts = contacts_of(network(np.tile(1 * ties, (16, 1, 1))))
    _, which, when, _ = Gauge(contacts, Team()).measure(
        groups[contacts.node], Weighting(1, 0)
    )
    assert 0.75 * 16 < which < 1.25 * 16
    assert when < which / 10


def test_the_floor_of_when_holds_nodes_whose_ties_only_flicker(monkeypatch):
    rng, groups = np.random.default_rng(0), np.arange(200) % 8
    chance = np.where(groups[:, None] == groups, 0.2, 0.01)
    ties = rng.random((3, 1, *chance.shape)) < chance
    nets = [network(1 * x) for x in ties & (rng.random((3, 40, *chance.shape)) < 0.3)]

    def false_moves():
        return sum(count_moves(CommunitySBM(random_state=0).fit(net)) for net in nets)

    held = false_moves()
    monkeypatch.setattr(module, "_WANDERING", 0)
    assert held < false_moves() / 3


def gathering_share(counts, labels, fitted=True):
    contacts = contacts_of(network(counts))
    return measure_closure(contacts).gathering(contacts.by_cell(labels), fitted)


def test_cliques_with_guests_are_gatherings():
    rng, (groups, means) = np.random.default_rng(0), means_of(300, 1.0)
    counts = np.zeros((8, *means.shape), dtype=int)
    for frame in counts:
        for pull in means[rng.integers(len(means), size=30)]:
            members = rng.choice(len(means), 6, replace=False, p=pull / pull.sum())
            frame[np.ix_(members, members)] += 1
    for fitted in (True, False):
        assert gathering_share(counts, np.tile(groups, (8, 1)), fitted) > 0.7


@pytest.mark.parametrize("lasting", [True, False])
def test_close_groups_are_no_gatherings(lasting):
    rng, labels = np.random.default_rng(0), np.tile(np.arange(120) % 15, (8, 1))
    labels = labels if lasting else rng.permuted(labels, axis=1)
    chances = np.where(labels[:, :, None] == labels[:, None], 0.9, 0.01)
    counts = rng.binomial(1, chances)
    assert (measure_closure(contacts_of(network(counts))).fleeting < 0.1) == lasting
    assert gathering_share(counts, labels) == 0


def test_rough_labels_do_not_make_gatherings_of_dense_groups():
    rng, labels = np.random.default_rng(0), np.tile(np.arange(120) % 6, (8, 1))
    labels = rng.permuted(labels, axis=1)
    chances = np.where(labels[:, :, None] == labels[:, None], 0.6, 0.02)
    contacts = contacts_of(network(rng.binomial(1, chances)))
    closure, rough = measure_closure(contacts), contacts.node % 8
    assert closure.gathering(rough) > 0.5
    assert closure.gathering(rough, fitted=False) == 0
