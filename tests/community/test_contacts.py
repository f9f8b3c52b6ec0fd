"""Cells, frames, weights and activity, against naive formulas."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_dynsbm._community.data import _team
from sklearn_dynsbm._community.data._contacts import read_contacts
from sklearn_dynsbm._community.data._frames import lifetimes
from sklearn_dynsbm._community.data._gatherings import common_partners, measure_closure
from sklearn_dynsbm._community.data._team import Team
from sklearn_dynsbm._community.data._weights import _ROUNDS, Weighting, weigh

from . import oracle
from .cases import small
from .states import contacts_of, each_kind


@pytest.fixture(autouse=True)
def several_tasks(monkeypatch):
    monkeypatch.setattr(_team, "TASK", 40)


def values_of(contacts):
    return oracle.dense(contacts, contacts.value)


def alive(contacts):
    return oracle.table(contacts, np.ones(len(contacts.node), dtype=bool))


def by_frame(contacts, values):
    frames = np.unique(contacts.frame_of)
    return np.array([values[contacts.frame_of == t].sum(axis=0) for t in frames])


def between_ends(there):
    return (there.cumsum(axis=0) > 0) & (there[::-1].cumsum(axis=0)[::-1] > 0)


@each_kind
def test_frames_hold_both_ends_of_every_contact(kind):
    net, counts, _ = small(kind)
    contacts = contacts_of(net)
    both = counts + counts.swapaxes(1, 2) if kind == "directed" else counts
    pooled, sizes = by_frame(contacts, both), np.count_nonzero(both, axis=(1, 2))
    assert_allclose(values_of(contacts), pooled / pooled.max(), 1e-6)
    assert contacts.unit == pooled.max()
    assert pooled.any(axis=(1, 2)).all()
    assert set(np.diff(contacts.frame_of)) == {0, 1}
    assert (len(pooled) < 9) == (kind == "sparse")
    middle = by_frame(contacts, sizes * np.array(net.times)) / by_frame(contacts, sizes)
    assert_allclose(contacts.gap[1:], np.diff(middle))


@each_kind
def test_a_node_has_a_cell_in_each_frame_of_its_life(kind):
    net, counts, labels = small(kind)
    contacts = contacts_of(net)
    seen = between_ends(counts.any(axis=1) | counts.any(axis=2))
    there = by_frame(contacts, net.active if kind == "absent" else seen) > 0
    living = between_ends(there)
    assert_array_equal([contacts.node, contacts.frame], np.nonzero(living.T))
    assert_array_equal(oracle.table(contacts, contacts.present), there)
    assert_array_equal(contacts.life, living.sum(axis=0))
    assert_array_equal(contacts.at_risk, [0, *(living[1:] & living[:-1]).sum(axis=1)])
    n_pairs = np.sum(1.0 * there @ oracle.possible_pairs(contacts) * there)
    n_pairs += there.sum() * (kind != "bipartite")
    assert contacts.density == pytest.approx(len(contacts.value) / n_pairs)
    first = [list(contacts.frame_of).index(t) for t in contacts.frame_of]
    found = contacts.by_snapshot(contacts.by_cell(labels))
    assert_array_equal(found, labels[first] * living[contacts.frame_of])


@each_kind
def test_nodes_seen_earlier_get_an_empty_first_frame(kind):
    net = small(kind)[0]
    earlier = np.arange(net.shape[1]) % 2 == 0
    plain, led = contacts_of(net), read_contacts(net, lifetimes(net), Team(), earlier)
    assert_array_equal(alive(led), between_ends(np.vstack([earlier, alive(plain)])))
    assert_array_equal(values_of(led)[1:], values_of(plain))
    assert not values_of(led)[0].any()
    assert_array_equal(led.frame_of, plain.frame_of + 1)
    assert_array_equal(led.gap, [1, *plain.gap])


@each_kind
def test_restricted_contacts_are_those_among_the_cells(kind):
    contacts = contacts_of(small(kind)[0])
    cells = (contacts.node % 4 != 1) & (contacts.frame >= 1)
    kept, part = oracle.table(contacts, cells), contacts.restricted(cells)
    expected = values_of(contacts) * kept[:, :, None] * kept[:, None]
    assert_array_equal(values_of(part), expected)
    assert_array_equal(alive(part), kept)
    assert_array_equal(part.life, kept.sum(axis=0))
    assert_array_equal(part.present, contacts.present[cells])


@each_kind
def test_triangles(kind):
    contacts = contacts_of(small(kind)[0])
    edges = 1.0 * (values_of(contacts) > 0)
    common = oracle.dense(contacts, common_partners(contacts, Team()))
    assert_array_equal(common, edges @ edges * edges)

    # Paths i - j - k, with the second edge in the same frame or in the next.
    def closed(first, second):
        paths = first @ second * ~np.eye(first.shape[1], dtype=bool)
        return np.sum(paths * first) / paths.sum()

    within, across = closed(edges, edges), closed(edges[:-1], edges[1:])
    expected = max(1 - across / within, 0) if within else 0
    assert measure_closure(contacts).fleeting == pytest.approx(expected)


@each_kind
@pytest.mark.parametrize(("running", "gathering"), [(0.0, 0.0), (0.4, 0.7), (1.0, 0.0)])
def test_weights(kind, running, gathering):
    contacts = replace(contacts_of(small(kind)[0]), persistence=running)
    values = values_of(contacts)
    edges = 1.0 * (values > 0)
    for power, damping in product([0.0, 0.5, 1.0], repeat=2):
        raised = edges * values**power
        sums = running * raised.cumsum(axis=0) + (1 - running) * raised.sum(axis=0)
        ahead = running / max(1 - running, 1 / len(values))
        sums[1:] += ahead * edges[:-1] * raised[1:]
        whole = raised / np.where(edges, sums, 1) ** damping
        weight = whole / (1 + gathering * edges @ edges)
        data = weigh(contacts, Weighting(power, damping, gathering), Team())
        assert_allclose(oracle.dense(contacts, data.graph.weight), weight, 1e-5)
        assert_allclose(oracle.table(contacts, data.degree), weight.sum(axis=2), 1e-5)
        assert_allclose(data.total, weight.sum(axis=(1, 2)) / 2, 1e-5)
        sizes = data.entry_size, data.gathering_size, data.pair_size
        drawn = [np.sum(weight * x) for x in (weight, whole, weight.sum(axis=0))]
        assert_allclose(sizes, drawn / weight.sum(), 1e-5)


@each_kind
@pytest.mark.parametrize("power", [0.0, 1.0])
def test_activity_is_the_degree_shrunk_to_the_usual_one(kind, power):
    contacts = contacts_of(small(kind)[0])
    data = weigh(contacts, Weighting(power, 0.0), Team())
    degree, there = (oracle.table(contacts, x) for x in (data.degree, contacts.present))

    def pace(factor):
        return there * (degree.sum(axis=1) / (there @ factor))[:, None]

    factor, prior = np.ones(degree.shape[1]), data.entry_size / 2
    for _ in range(_ROUNDS):
        factor = (degree.sum(axis=0) + prior) / (pace(factor).sum(axis=0) + prior)
    usual, noise = factor * pace(factor), data.entry_size * (1 - contacts.density)
    excess = np.sum((degree - usual) ** 2 - noise * degree) / np.sum(usual**2)
    trust = max(excess, 0) * usual / (max(excess, 0) * usual + noise)
    mass = (trust * degree + (1 - trust) * usual) / data.degree.mean()
    assert_allclose(oracle.table(contacts, data.graph.mass), mass, 1e-6)
    assert_allclose(
        oracle.table(contacts, data.graph.spread), oracle.Dense(data).spread
    )
