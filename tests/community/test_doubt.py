"""How sure CommunitySBM says it is."""

import pickle
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from sklearn_dynsbm import DynamicNetwork
from sklearn_dynsbm._community.data._team import Team
from sklearn_dynsbm._community.data._weights import Weighting, weigh
from sklearn_dynsbm._community.model._labels import modes
from sklearn_dynsbm._community.model._objective import Evidence
from sklearn_dynsbm._community.results._ensemble import Ensemble
from sklearn_dynsbm._community.results._posterior import Posterior
from sklearn_dynsbm._community.search._replicates import _NOISE, resample
from sklearn_dynsbm._estimator._events import confirmed, find_events
from sklearn_dynsbm.datasets import make_community_sbm

from . import oracle
from .cases import community, planted, small
from .states import contacts_of


def poisson_network(means, n_snapshots, seed=0):
    counts = np.triu(
        np.random.default_rng(seed).poisson(means, (n_snapshots, *means.shape)), 1
    )
    return DynamicNetwork.from_snapshots(counts + counts.swapaxes(1, 2))


@cache
def votes():
    """Labels, and three fits: with the same clusters, a merge, and a split."""
    truth = np.tile(np.repeat([0, 1, 2], [24, 16, 12]), (6, 1))
    net = planted(truth, contacts_per_node=2, idle_proba=0, activity_spread=0.1)
    inference, _ = community().fit(net)._answer._inference()
    contacts = inference.evidence.data.contacts
    split = np.where(np.arange(52) < 6, 3, truth)
    fits = [
        (inference, inference.fitted(contacts.by_cell(labels)))
        for labels in ((truth + 1) % 3, truth.clip(max=1), split)
    ]
    return Ensemble(contacts, contacts.by_cell(truth), 3, fits)


def test_marginals_are_the_mean_of_the_fits_under_our_numbers():
    ensemble = votes()
    frame, own = ensemble.contacts.frame, ensemble.clusters
    shares = np.array(
        [np.bincount(own[frame == t]) / np.sum(frame == t) for t in frame]
    )
    expected = np.zeros_like(shares)
    names = [[2, 0, 1], [0, 1, None], [0, 1, 2, None]]
    for fit, name in zip(ensemble.fits, names, strict=True):
        for batch in Posterior(*fit).marginals():
            for cell, cluster, proba in zip(*batch, strict=True):
                k = name[cluster]
                expected[cell] += (
                    proba / 3 * (shares[cell] if k is None else np.eye(3)[k])
                )
    assert_allclose(ensemble.marginals(), expected)
    assert_allclose(ensemble.label_proba(), expected[np.arange(len(own)), own])
    assert expected[own == 2, 2].max() < 0.67 < expected[own == 1, 1].mean()


def test_stability_is_the_mean_of_the_best_jaccard_index():
    ensemble = votes()
    activity = ensemble.fits[0][0].evidence.data.graph.mass

    def best(ours, fit):
        theirs = modes(fit.state.labels)[:, None] == np.arange(4)
        return np.max(activity @ (ours & theirs) / (activity @ (ours | theirs)))

    expected = [
        np.mean(
            [best(ensemble.clusters[:, None] == k, fit) for _, fit in ensemble.fits]
        )
        for k in range(3)
    ]
    assert_allclose(ensemble.stability(), expected, 1e-4)


@pytest.mark.parametrize(("which", "when"), [(2.0, 1.0), (0.1, 0.1), (3.0, 2.0)])
def test_resampling_adds_noise_as_the_dispersions_say(which, when):
    contacts = contacts_of(
        DynamicNetwork.from_snapshots(np.ones((2, 1, 1)) - np.eye(200))
    )
    data = weigh(contacts, Weighting(0.0, 0.0), Team())
    drawn = resample(Evidence(data, which, when), np.random.default_rng(0), Team())
    weight = oracle.dense(contacts, drawn.data.graph.weight)
    assert_allclose(weight, weight.swapaxes(1, 2), 1e-6)
    first, second = (
        weight[:, ~np.eye(200, dtype=bool)] / weight.sum(axis=(1, 2))[:, None]
    )
    first, second = first / first.mean(), second / second.mean()
    pairs, cells = _NOISE * min(which / 2, 1), max(1 - 1 / when, 0)
    assert first.var() == pytest.approx((1 + pairs) * (1 + cells) ** 2 - 1, rel=0.25)
    assert np.mean(first * second) - 1 == pytest.approx(
        pairs, rel=0.05, abs=0.3 * cells
    )


def test_an_event_is_confirmed_by_the_same_nodes_about_then():
    def merged(at, a, b):
        labels = np.tile(np.arange(40) // 10, (20, 1))
        labels[at:, 10 * a : 10 * a + 10] = b
        return find_events(labels, np.ones(20)), labels

    ours = merged(10, 0, 1)
    others = merged(11, 1, 0), merged(15, 0, 1), merged(10, 2, 3), merged(20, 0, 1)
    assert [confirmed(*ours, *other)[0] for other in others] == [1, 0, 0, 0]


def test_a_toss_up_shows_in_its_own_groups_and_in_no_others():
    # Five close groups must share three clusters, and two more are clear.
    groups = np.arange(84) // 12
    rates = np.eye(7) * 0.4 + 0.002
    rates[2:, 2:] += 0.05
    nets = (poisson_network(rates[groups][:, groups], n, seed=n) for n in (4, 1))
    model = community(n_clusters=5).fit(next(nets))
    for figure in (
        model.summary()["stability"].to_numpy()[model.node_labels_],
        model.node_summary()["certainty"].to_numpy(),
        model.predict_proba(next(nets))[0].max(axis=1),
    ):
        assert figure[:24].mean() > 0.97
        assert figure[24:].mean() < 0.9


@cache
def moving():
    net, truth = make_community_sbm(150, 12, 4, mover_share=0.6, random_state=1)
    return community().fit(net), net, truth


def test_moves_are_true_as_often_as_they_say():
    model, _, truth = moving()
    moves = model.moves()
    when = (truth != truth[0]).argmax(axis=0)[moves["node"]]
    true = (when > 0) & (abs(moves["time"] - when) <= 2)
    sure = moves["proba"] > 0.9
    assert true[sure].mean() > 0.9
    assert sure.mean() > 0.5
    assert moves["proba"].mean() == pytest.approx(true.mean(), abs=0.07)


def test_certainty_is_the_mean_of_predict_proba():
    model, net, _ = moving()
    home = model.labels_ == model.node_labels_
    proba = model.predict_proba(net)[:, np.arange(150), model.node_labels_]
    assert_allclose(model.node_summary()["certainty"], proba.mean(axis=0, where=home))


def test_the_refits_wait_for_first_use_and_are_the_same_after_pickling():
    model = community(n_jobs=2).fit(small("absent")[0])
    stored = pickle.dumps(model)
    assert not model._cache
    table = model.node_summary()
    assert len(pickle.dumps(model)) < 1.05 * len(stored)
    assert_frame_equal(pickle.loads(stored).set_params(n_jobs=1).node_summary(), table)


def test_doubt_is_spread_over_all_clusters():
    X = np.kron(np.eye(70), 4 * (1 - np.eye(4)))[None].repeat(2, axis=0)
    X[:, 0] = X[:, :, 0] = 0
    net = DynamicNetwork.from_snapshots(X).with_active(np.ones(X.shape[:2], bool))
    model = community().fit(net)
    proba = model.predict_proba(net)
    assert model.n_clusters_ == 70
    assert 0.005 < proba[:, 0].min() < proba[:, 0].max() < 0.03
    assert_array_equal(proba[:, 1:].argmax(axis=2), model.labels_[:, 1:])
