"""The contacts, the episodes and the criterion, against naive formulas."""

from copy import copy

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn_dynsbm._community._bursts import count_episodes
from sklearn_dynsbm._community._contacts import lifetimes, read_contacts
from sklearn_dynsbm._community._partition import MIXING_WEIGHT
from sklearn_dynsbm._community._stays import Stays
from sklearn_dynsbm._community._team import Team
from sklearn_dynsbm._community._waves import LEADERS

from sklearn_dynsbm import CommunitySBM

from . import oracle
from .cases import KINDS, search_at, shaken, small

each_kind = pytest.mark.parametrize("kind", KINDS)


def naive_terms(partition):
    """Return the criterion, its naive likelihood and prior, and the fresh parts."""
    contacts, labels = partition.contacts, partition.labels.T
    before = copy(partition)
    chance = oracle.fresh_means(partition)[0]
    fresh = oracle.dense(contacts, partition.weight)
    value = partition.reweigh() + partition.constant()

    shape = contacts.count.sum() / 2 / np.expm1(partition.repeat)
    likelihood, next_fresh = oracle.urns(before, shape)
    likelihood += oracle.neighbour_gain(labels, fresh, chance)
    likelihood -= oracle.mixing_penalty(before.mixing, before.overall, MIXING_WEIGHT)
    prior = oracle.log_prior(labels, contacts, partition.prior)
    rate, lasting = partition.move_rate(), partition.prior.lasting
    prior += oracle.wave_gain(labels, contacts, rate, lasting, LEADERS)
    return value, likelihood, prior, next_fresh


def converged(net, labels):
    partition = search_at(net, labels).partition
    partition.converge(partition.labels, 1e-9)
    return partition


@each_kind
def test_frames_hold_both_ends_of_every_contact(kind):
    net, counts, _ = small(kind)
    contacts = read_contacts(net, lifetimes(net), Team())
    both = counts + counts.swapaxes(1, 2) if kind == "directed" else counts
    frames = range(contacts.shape[1])
    pooled = np.array([both[contacts.frame_of == f].sum(axis=0) for f in frames])
    assert_array_equal(oracle.dense(contacts, contacts.count), pooled)
    assert pooled.any(axis=(1, 2)).all()
    assert_allclose(contacts.profile * contacts.present.sum(0), pooled.sum((1, 2)))
    assert (len(frames) < 9) == (kind == "sparse")


@pytest.mark.parametrize("kind", KINDS[:4])
def test_episodes(kind):
    net = small(kind)[0]
    contacts = read_contacts(net, lifetimes(net), Team())
    expected, total = oracle.episodes(contacts), contacts.count.sum()
    thinned = count_episodes(contacts, Team())
    assert_array_equal(oracle.dense(thinned, thinned.count), expected)
    assert_allclose(thinned.profile * thinned.present.sum(0), expected.sum((1, 2)))
    assert expected.sum() < 0.8 * total


@each_kind
@pytest.mark.parametrize("anchored", [False, True])
def test_criterion_and_fresh_parts(kind, anchored):
    net, _, labels = small(kind)
    partition = search_at(net, shaken(labels, 0), anchored).partition
    value, likelihood, prior, fresh = naive_terms(partition)
    assert value == pytest.approx(likelihood + prior, abs=0.02)
    assert_allclose(oracle.dense(partition.contacts, partition.weight), fresh, 1e-4)


def test_criterion_with_a_wave():
    net, _, labels = small("undirected", 42)
    labels = labels.copy()
    labels[6:][labels[6:] == 2] = 0
    partition = search_at(net, labels).partition
    assert partition.waves(Stays.of(partition.labels)).gain > 1
    value, likelihood, prior, _ = naive_terms(partition)
    assert value == pytest.approx(likelihood + prior, abs=0.05)


@each_kind
def test_em_ends_at_the_best_rates(kind):
    net, _, labels = small(kind)
    partition = converged(net, labels)
    contacts = partition.contacts
    fresh = oracle.dense(contacts, partition.weight)
    assert_allclose(partition.activity.sum(axis=0), fresh.sum(axis=(1, 2)), 1e-4)
    degrees, theta = fresh.sum(axis=(0, 2)), partition.theta
    assert_allclose(partition.activity.sum(1), degrees + (1 - theta) / 2, 0.1, 0.01)

    def of_mixing(mixing):
        means = sum(oracle.fresh_means(partition, mixing))
        penalty = oracle.mixing_penalty(mixing, partition.overall, MIXING_WEIGHT)
        return fresh[fresh > 0] @ np.log(means[fresh > 0]) / 2 - penalty

    shape = contacts.count.sum() / 2 / np.expm1(partition.repeat)
    for factor in (0.97, 1.03):
        assert of_mixing(factor * partition.mixing) < of_mixing(partition.mixing)
        other = oracle.urns(partition, factor * shape)[0]
        assert other < oracle.urns(partition, shape)[0]


@each_kind
def test_icl_and_cl_bic(kind):
    net, counts, _ = small(kind)
    model = CommunitySBM(n_init=1, random_state=0).fit(net)
    labels = model.memberships().replace(-1, np.nan).ffill().fillna(-1).to_numpy(int)
    partition = converged(net, labels)
    _, likelihood, prior, fresh = naive_terms(partition)
    assert model.icl_ == pytest.approx(likelihood + prior, abs=0.05)

    n_parameters = 2 * len(fresh)
    for degree, activity in zip(fresh.sum(2).T, partition.activity, strict=True):
        if np.count_nonzero(activity) > 1 and degree.any():
            residuals = degree - activity * degree.sum() / activity.sum()
            n_parameters += residuals @ residuals / degree.sum()
        else:
            n_parameters += activity.any()
    present = np.ones(counts.shape[:2]) if net.active is None else 1.0 * net.active
    possible = oracle.possible_pairs(partition.contacts)
    n_dyads = np.sum(present @ possible * present) / (1 if net.directed else 2)
    expected = -2 * likelihood + n_parameters * np.log(n_dyads)
    assert model.cl_bic_ == pytest.approx(expected, abs=0.2)


@pytest.mark.parametrize("kind", KINDS[:4])
def test_icl_prefers_the_truth_and_ignores_names(kind):
    net, _, labels = small(kind)

    def icl(labels):
        return CommunitySBM().icl(net, np.where(lifetimes(net), labels, -1))

    best = icl(labels)
    assert icl(7 - labels) == pytest.approx(best)
    assert max(icl(shaken(labels, 1)), icl(0 * labels)) < best
