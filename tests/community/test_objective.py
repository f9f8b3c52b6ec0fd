"""The counts, the objective and its parameters, against naive formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from sklearn_dynsbm import CommunitySBM, DynamicNetwork
from sklearn_dynsbm._community.data._frames import lifetimes
from sklearn_dynsbm._community.model import _counts, _meetings, _prior
from sklearn_dynsbm._community.model._meetings import community_gain, with_mixing
from sklearn_dynsbm._community.model._objective import objective
from sklearn_dynsbm._community.model._prior import Prior, fit_prior, log_prior
from sklearn_dynsbm._community.model._shapes import _LEAST_SHAPE, MOST_SHAPE
from sklearn_dynsbm._community.results._posterior import Posterior
from sklearn_dynsbm._community.results._rates import fresh_rates

from . import oracle
from .cases import KINDS, shaken, small
from .states import blurred, contacts_of, each_kind, inference_on, labels_of, start

SHAPES = 2.0 ** np.arange(np.log2(_LEAST_SHAPE), np.log2(MOST_SHAPE) + 1)


@each_kind
@pytest.mark.parametrize("n_near", [3, 5])
def test_blocks_are_the_expected_sums(kind, n_near, monkeypatch):
    monkeypatch.setattr(_counts, "MOST_NEIGHBOURS", n_near)
    inference, clusters = start(kind, 5)
    state = blurred(inference, inference.state_at(clusters))
    model, blocks = oracle.Dense(inference.evidence.data), state.blocks
    proba = oracle.probabilities(model.contacts, state.labels, len(blocks.n_modes))
    sums = np.stack([blocks.mass, blocks.spread, blocks.inner], axis=2)
    assert_allclose(sums, model.sums(proba), atol=1e-9)
    assert_allclose(blocks.size, proba.sum(axis=1))
    assert_allclose(blocks.seats, np.einsum("ti,tik->tk", model.seats, proba))
    between = np.einsum("tik,tij,tjh->kh", proba, model.weight, proba)
    assert_allclose(blocks.between, between[:n_near, :n_near])
    assert_array_equal(blocks.n_modes, np.bincount(proba.argmax(2)[proba.any(2)]))


@each_kind
@pytest.mark.parametrize(
    "prior", [Prior(0.05, 4.0, 16.0), Prior(2.0, MOST_SHAPE, MOST_SHAPE)]
)
@pytest.mark.parametrize("power", [0.0, 0.5])
def test_terms_of_sure_labels(kind, prior, power):
    inference, clusters = start(kind, 5, power=power)
    data, which, when, _ = inference.evidence
    state = inference.state_at(clusters)
    meetings = state.meetings._replace(shape=32.0)
    terms = objective(
        inference.evidence, state._replace(prior=prior, meetings=meetings)
    )
    labels = labels_of(inference, state)
    expected, value = oracle.Dense(data).terms(labels, meetings, prior, which, when)
    assert_allclose(terms[:3], expected, atol=1e-6)
    assert terms.value == pytest.approx(value, abs=1e-6)


@each_kind
def test_community_gain_of_soft_labels(kind):
    inference, clusters = start(kind)
    data, _, when, _ = inference.evidence
    state, model = blurred(inference, inference.state_at(clusters)), oracle.Dense(data)
    meetings, proba = (
        state.meetings,
        oracle.probabilities(data.contacts, state.labels, 3),
    )
    gain = model.soft_gain(proba, meetings.odds).sum()
    gain += model.weight.sum(axis=(1, 2)) @ np.log(meetings.mixing) / 2
    gain = gain / when - oracle.shrinkage(meetings.mixing, meetings.overall)
    found = community_gain(data, state.blocks, meetings, when).sum()
    assert found == pytest.approx(gain)


def test_labels_that_are_all_doubt_gain_nothing():
    contacts = contacts_of(DynamicNetwork.from_snapshots(1 - np.eye(12)[None]))
    inference = inference_on(contacts, 1e-4, 1e-4)
    state = inference.state_at(contacts.node % 4)
    labels = state.labels.copy()
    labels["cluster"], labels["proba"] = np.arange(4), 1 / 4
    state = inference.recounted(state._replace(labels=labels)).state
    data, _, when, _ = inference.evidence
    assert abs(community_gain(data, state.blocks, state.meetings, when)[0]) < 5


@each_kind
def test_one_cluster_gains_nothing(kind):
    inference, clusters = start(kind)
    assert_allclose(inference.fitted(0 * clusters).terms[:2], 0, atol=1e-5)


@each_kind
def test_rates_are_those_of_the_mixture(kind):
    inference, clusters = start(kind, 5)
    data, state = inference.evidence.data, inference.state_at(clusters)
    model, labels = oracle.Dense(data), labels_of(inference, state)
    same = (labels[:, :, None] == labels[:, None]) & (labels >= 0)[:, None]
    for meetings in (state.meetings, with_mixing(state.meetings, 0.3)):
        lifts = _meetings.lift(data, state.blocks, meetings.odds)
        lifts = np.where(same, np.take_along_axis(lifts, labels, 1)[:, None], 1)
        means = meetings.base[:, None, None] * model.products * lifts
        assert_allclose(means, model.means(labels, meetings.mixing))


@each_kind
def test_the_mixing_is_the_best(kind):
    inference, clusters = start(kind, 5)
    data, _, when, _ = inference.evidence
    state, model = inference.state_at(clusters), oracle.Dense(data)
    labels = labels_of(inference, state)
    mixing, overall = state.meetings.mixing, state.meetings.overall

    def by_frame(mixing):
        gain = model.log_ratio(labels, mixing) / when
        return gain - oracle.shrinkage(mixing, overall)

    def pooled(share):
        gain = model.log_ratio(labels, np.full_like(mixing, share)) / when
        return gain + np.log(share * (1 - share))

    for step in (-1e-3, 1e-3):
        assert pooled(overall + step) < pooled(overall)
        rivals = mixing + step * np.eye(len(mixing))
        assert max(map(by_frame, rivals)) < by_frame(mixing)


@pytest.mark.parametrize("kind", KINDS[:4])
def test_the_neighbours_shape_is_the_best(kind):
    inference, clusters = start(kind)
    data, which, _, _ = inference.evidence
    state, model = inference.state_at(clusters), oracle.Dense(data)
    labels, (mixing, *_, near, shape) = labels_of(inference, state), state.meetings
    gains = [model.neighbour_gain(labels, mixing, each, which) for each in SHAPES]
    assert shape == SHAPES[np.argmax(gains)] < MOST_SHAPE
    assert inference.valued(state).terms.neighbours == pytest.approx(max(gains))
    for k, h, found, expected in model.neighbours(labels, mixing):
        rate = (found / which + shape + 0.5) / (expected / which + shape + 0.5)
        assert near[k, h] == pytest.approx(rate) == near[h, k]
    assert_array_equal([np.diag(near), near[-1], near[:, -1]], 1)


@pytest.mark.parametrize("wave", [False, True])
def test_the_prior_is_the_best(wave):
    net, _, labels = small("undirected", 90)
    labels = shaken(labels, 0, 3)
    if wave:
        labels[6:][labels[6:] == 2] = 4
    inference = inference_on(contacts := contacts_of(net))
    state = inference.state_at(contacts.by_cell(labels))
    labels, prior = labels_of(inference, state), Prior()
    for _ in range(20):
        prior = fit_prior(contacts, state.blocks, state.flows, prior)

    # The rate expects as many moves as there are, the prior's included.
    goes_on = (labels[1:] >= 0) & (labels[:-1] >= 0)
    expected = goes_on.sum(axis=1) @ stats.expon.cdf(prior.rate * contacts.gap[1:])
    found = np.sum(goes_on & (labels[1:] != labels[:-1])) + prior.draws
    assert expected + prior.rate * prior.exposure == pytest.approx(found)
    for name in "shape", "weight":
        rivals = [prior._replace(**{name: x}) for x in SHAPES]
        best = max(rivals, key=lambda p: oracle.log_prior(labels, contacts.gap, p))
        assert prior == best
    assert (prior.weight < MOST_SHAPE) == wave


@each_kind
def test_transitions_predict_one_more_node(kind):
    inference, clusters = start(kind, 5)
    contacts, prior = inference.evidence.data.contacts, Prior(0.05, 4.0, 16.0)
    state = inference.state_at(clusters)
    labels, blocks, flows = labels_of(inference, state), state.blocks, state.flows
    leave, draw = _prior.transitions(contacts, blocks, flows, prior)
    value = log_prior(contacts, blocks, flows, prior)
    for t, k in np.ndindex(draw.shape):
        entered = flows.entered.copy()
        entered[t, k] += 1
        more = log_prior(contacts, blocks, flows._replace(entered=entered), prior)
        assert np.log(draw[t, k]) == pytest.approx(more - value)
    for t in range(1, len(labels)):
        moved = (labels[t] != labels[t - 1])[(labels[t - 1 : t + 1] >= 0).all(axis=0)]
        mean = 1 - np.exp(-prior.rate * contacts.gap[t])
        shapes = prior.shape * np.array([1, 1 / mean - 1]) + (sum(moved), sum(~moved))
        assert leave[t] == pytest.approx(stats.beta.mean(*shapes))


def test_the_chances_of_a_draw_add_up_to_no_more_than_one():
    inference = inference_on(contacts := contacts_of(small("undirected")[0]))
    _, blocks, flows, *_ = inference.state_at(contacts.node // 2)
    draw = _prior.transitions(contacts, blocks, flows, Prior(weight=8.0))[1]
    assert np.sum(draw[1:] * (blocks.size[:-1] > 0), axis=1).max() <= 1 + 1e-9


@each_kind
def test_icl_and_cl_bic(kind, monkeypatch):
    net, counts, truth = small(kind)
    model = CommunitySBM(n_init=1, random_state=0).fit(net)
    contacts, given = contacts_of(net), np.where(lifetimes(net), shaken(truth, 1), -1)
    inference, clusters = model._judge(net, given)
    data, which, when, _ = inference.evidence
    state = inference.fitted(clusters).state
    labels = labels_of(inference, state)
    terms, value = oracle.Dense(data).terms(
        labels, state.meetings, state.prior, which, when
    )
    assert model.icl(net, given) >= value - 1e-5

    present = np.ones(counts.shape[:2]) if net.active is None else 1.0 * net.active
    n_dyads = np.sum(present @ oracle.possible_pairs(contacts) * present)
    n_dyads /= 1 if net.directed else 2
    size = (
        (labels >= 0).any(axis=0).sum() + 2 * len(labels) + sum(range(labels.max() + 1))
    )
    expected = -2 * (value - terms[2]) + size * np.log(n_dyads)
    assert model._cl_bic(net, given) == pytest.approx(expected, abs=1e-4)

    # Labels that are the modes of no soft ones are valued as sure.
    monkeypatch.setattr(Posterior, "compare", lambda _, k: (0 * k, 1 + 0 * k))
    assert model.icl(net, given) == pytest.approx(value, abs=1e-5)


@pytest.mark.parametrize("kind", KINDS[:4])
def test_icl_prefers_the_truth_and_ignores_names(kind):
    net, _, labels = small(kind, 40)

    def icl(labels):
        return CommunitySBM().icl(net, np.where(lifetimes(net), labels, -1))

    best = icl(labels)
    assert icl(7 - labels) == pytest.approx(best)
    assert max(icl(shaken(labels, 1)), icl(0 * labels)) < best


@pytest.mark.parametrize("again", [0.0, 0.5, 0.9])
def test_repeat_share(again):
    rng, groups = np.random.default_rng(0), np.arange(150) % 3
    fresh = np.triu(rng.poisson(np.where(groups[:, None] == groups, 0.8, 0.05)), 1)
    counts = np.zeros((6, *fresh.shape))
    for i, j in zip(*np.nonzero(fresh), strict=True):
        total = rng.logseries(again, fresh[i, j]).sum()
        counts[:, i, j] = counts[:, j, i] = rng.multinomial(total, [1 / 6] * 6)
    inference = inference_on(
        contacts := contacts_of(DynamicNetwork.from_snapshots(counts))
    )
    state = inference.state_at(groups[contacts.node])
    found = fresh_rates(inference.evidence, state)[0]
    assert found == pytest.approx(1 - 2 * fresh.sum() / counts.sum(), abs=0.03)
