"""One node's posterior, against the enumeration of its paths."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.special import entr

from sklearn_dynsbm._community.data import _team
from sklearn_dynsbm._community.model._labels import N_SLOTS, modes
from sklearn_dynsbm._community.model._prior import Prior
from sklearn_dynsbm._community.search._sweep import Sweeper

from . import oracle
from .cases import small
from .states import blurred, contacts_of, each_kind, inference_on, start

# The sweep gives any smaller probability to the mode.
LEAST_PROBA = 1e-3


class Short:
    """Four frames of a small network, with soft labels and much doubt."""

    def __init__(self, kind, share=0.0, fixing=False):
        net, _, labels = small(kind)
        contacts = contacts_of(net)
        # Lives start and end at different times.
        since, until = contacts.node % 5 == 1, 4 - (contacts.node % 4 == 3)
        contacts = contacts.restricted(
            (contacts.frame >= since) & (contacts.frame < until)
        )
        self.contacts = contacts = replace(contacts, gap=contacts.gap[:4])
        self.fixed = (contacts.frame == 1) if fixing else None
        inference = replace(inference_on(contacts, 8.0, 8.0), fixed=self.fixed)
        state = inference.state_at(contacts.by_cell(labels))
        near = np.ones((4, 4))
        near[:3, :3] = [[1, 2.5, 0.3], [2.5, 1, 0.7], [0.3, 0.7, 1]]
        self.state = blurred(inference, state)._replace(
            meetings=state.meetings._replace(near=near), prior=Prior(0.3, 8.0, 32.0)
        )
        self.inference, self.share = inference, share
        self.tables = inference.tables(self.state, share)
        self.model = oracle.Dense(inference.evidence.data)
        self.nodes = np.flatnonzero(contacts.life)

    def sweeper(self, labels):
        graph = self.inference.evidence.data.graph
        return Sweeper(graph, labels, self.tables, 8, np.inf, self.fixed)

    def cells(self, node):
        return slice(*self.contacts.offsets[node : node + 2])

    def gains(self, node, labels):
        proba = oracle.probabilities(self.contacts, labels, 3)
        rates = self.state.meetings, self.inference.evidence.when, self.share
        gains = oracle.emissions(self.model, node, proba, *rates)
        return gains[self.contacts.frame[self.cells(node)]]

    def paths(self, node, labels):
        cells, gains = self.cells(node), self.gains(node, labels)
        if self.fixed is not None:
            away = modes(labels)[cells, None] != np.arange(3)
            gains[self.fixed[cells, None] & away] = -np.inf
        frames = self.contacts.frame[cells]
        leave, draw = self.tables.leave[frames], self.tables.draw[frames]
        return frames, *oracle.enumerate_paths(gains, leave, draw)


def by_cell(sweeper, node):
    ((cell, cluster, proba),) = sweeper.marginals(node, node + 1)
    return sparse.coo_array((proba, (cell - cell[0], cluster))).toarray()


def marginals(paths, chances):
    return np.tensordot(chances, oracle.one_hot(paths), 1)


@each_kind
@pytest.mark.parametrize("share", [0.0, 0.6])
def test_emission_is_the_change_of_the_likelihood(kind, share):
    short = Short(kind, share)
    # A node that always draws, evenly, has its likelihoods for a posterior.
    short.tables.leave[:], short.tables.draw[:] = 1, 1 / 3
    sweeper = short.sweeper(short.state.labels)
    for node in short.nodes:
        found = np.log(by_cell(sweeper, node))
        expected = short.gains(node, short.state.labels)
        assert_allclose(np.diff(found), np.diff(expected), atol=1e-5)


@each_kind
@pytest.mark.parametrize("fixing", [False, True])
def test_marginals_are_those_of_all_paths(kind, fixing):
    short = Short(kind, fixing=fixing)
    labels = short.state.labels
    sweeper, given = short.sweeper(labels), (modes(labels) + 1) % 3
    for node in short.nodes[::3]:
        _, paths, _, chances = short.paths(node, labels)
        exact = marginals(paths, chances)
        assert_allclose(by_cell(sweeper, node), exact, atol=1e-6)
        asked = exact[np.arange(len(exact)), given[short.cells(node)]]
        found = sweeper.compare(given, node, node + 1)
        assert_allclose(found, [asked, exact.max(axis=1)], atol=1e-6)


@each_kind
@pytest.mark.parametrize("fixing", [False, True])
def test_a_sweep_updates_one_node_after_another(kind, fixing):
    short = Short(kind, fixing=fixing)
    labels, state = short.state.labels.copy(), short.inference.sweep(short.state, 0.0)
    proba = oracle.probabilities(short.contacts, state.labels, 3)
    left, entered, entropy = np.zeros(4), np.zeros((4, 3)), 0.0
    for node in short.nodes:
        frames, paths, drew, chances = short.paths(node, labels)
        exact = marginals(paths, chances)
        kept = exact * (exact >= LEAST_PROBA)
        kept[np.arange(len(kept)), exact.argmax(axis=1)] += 1 - kept.sum(axis=1)
        assert_allclose(proba[frames, node], kept, atol=1e-5)
        left[frames[1:]] += chances @ drew[:, 1:]
        entered[frames] += np.tensordot(
            chances, oracle.one_hot(paths) * drew[..., None], 1
        )
        # What the rounding gains in likelihood is taken off, so the bound is the same.
        rounding = np.sum((kept - exact) * short.gains(node, labels))
        entropy += entr(chances).sum() - rounding
        labels[short.cells(node)] = state.labels[short.cells(node)]
    assert (np.diff(labels["proba"]) <= 0).all()
    assert_allclose(state.flows.left, left, atol=1e-4)
    assert_allclose(state.flows.entered, entered, atol=1e-4)
    assert state.flows.entropy == pytest.approx(entropy, abs=1e-4)


@each_kind
def test_blocks_keep_in_step_with_the_labels(kind):
    inference, clusters = start(kind, 4)
    data, _, when, _ = inference.evidence
    state = blurred(inference, inference.state_at(clusters))
    labels, tables = state.labels.copy(), inference.tables(state, 0.5)
    sweeper = Sweeper(data.graph, labels, tables, 8, np.inf)
    sweeper.update(labels, 0, len(data.contacts.life))
    proba = oracle.probabilities(data.contacts, labels, len(state.blocks.n_modes))
    expected = oracle.Dense(data).sums(proba) / (1, 1, when)
    assert_allclose(sweeper.current_blocks(), expected, atol=1e-5)
    assert (modes(labels) != modes(state.labels)).any()


@each_kind
def test_tasks_in_turn_are_one_sweep(kind, monkeypatch):
    def swept():
        inference, clusters = start(kind, 4)
        contacts = inference.evidence.data.contacts
        state = inference.sweep(inference.state_at(clusters), 0.5)
        proba = oracle.probabilities(contacts, state.labels, 4)
        return len(contacts.tasks), len(contacts.value), [proba, *state.flows]

    _, size, whole = swept()
    monkeypatch.setattr(_team, "TASK", size // 4)
    n_tasks, _, parts = swept()
    assert n_tasks == 4
    for found, expected in zip(parts, whole, strict=True):
        assert_allclose(found, expected, atol=1e-6)


@each_kind
@pytest.mark.parametrize("fixing", [False, True])
def test_paths_follow_the_exact_posterior(kind, fixing):
    short, n_draws = Short(kind, fixing=fixing), 20_000
    nodes, labels = short.nodes[:4], short.state.labels
    uniform = np.random.default_rng(0).random((len(nodes), n_draws, 4))
    draws = short.sweeper(labels).paths(nodes, uniform)
    for node, drawn in zip(nodes, draws, strict=True):
        frames, paths, _, chances = short.paths(node, labels)
        assert_array_equal(np.delete(drawn, frames, axis=1), -1)
        digits = 3 ** np.arange(len(frames))
        expected = n_draws * np.bincount(paths @ digits, chances)
        counts = np.bincount(drawn[:, frames] @ digits, minlength=len(expected))
        assert (abs(counts - expected) <= 4.5 * np.sqrt(expected) + 1).all()


def test_probabilities_add_up_to_one_where_the_slots_are_too_few():
    inference = inference_on(contacts := contacts_of(small("sparse")[0]))
    state = inference.sweep(inference.state_at(contacts.node % (2 * N_SLOTS)), 0.0)
    assert state.labels["proba"][:, -1].any()
    assert_allclose(state.labels["proba"].sum(axis=1), 1, 1e-6)
