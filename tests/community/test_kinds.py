"""The default answer on kinds of network whose edges are not independent contacts."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.model_selection import GridSearchCV

from sklearn_dynsbm import CommunitySBM, DynamicNetwork
from sklearn_dynsbm.datasets import make_community_sbm
from sklearn_dynsbm.model_selection import InSample, icl_scorer

from .cases import agreement, assert_whole_api, community, planted

STEPS = 8


def groups(n_nodes, n_groups):
    """Return (T, N) groups, of which node 0 changes halfway."""
    truth = np.tile(np.arange(n_nodes) % n_groups, (STEPS, 1))
    truth[STEPS // 2 :, 0] = n_groups - 1
    return truth


def symmetric(X):
    return np.triu(X, 1) + np.triu(X, 1).swapaxes(1, 2)


def blocks(rng, truth, inside, outside):
    same = truth[:, :, None] == truth[:, None]
    return symmetric(1.0 * (rng.random(same.shape) < np.where(same, inside, outside)))


def votes(rng, truth):
    """Return (T, N, votes) who said yes; members mostly follow their party."""
    line = rng.random((STEPS, truth.max() + 1, 100)) < 0.5
    own = np.take_along_axis(line, truth[..., None], axis=1)
    return 1.0 * (own ^ (rng.random(own.shape) < 0.2))


def agreements(rng, truth):
    yes = votes(rng, truth)
    return symmetric(yes @ yes.swapaxes(1, 2) + (1 - yes) @ (1 - yes).swapaxes(1, 2))


def ballots(rng, truth):
    yes = votes(rng, truth)
    X = np.zeros((*truth.shape, STEPS, 200))
    X[range(STEPS), :, range(STEPS)] = np.dstack([yes, 1 - yes])
    return DynamicNetwork.from_snapshots(X.reshape(*truth.shape, -1), bipartite=True)


def payments(rng, truth):
    X = blocks(rng, truth, 0.25, 0.03)
    return symmetric(X * rng.lognormal(0, 1.5, X.shape))


def papers(rng, truth):
    X = np.zeros((*truth.shape, truth.shape[1]))
    for t, fields in enumerate(truth):
        for field in rng.choice(fields, 30):
            odds = np.where(fields == field, 1.0, 0.04)
            authors = rng.choice(
                len(odds), rng.integers(2, 9), False, odds / odds.sum()
            )
            X[t][np.ix_(authors, authors)] += 1
    return symmetric(X)


def friendships(rng, truth):
    same, luck = truth[:, :, None] == truth[:, None], rng.random((truth.shape[1],) * 2)
    return symmetric(1.0 * (luck < np.where(same, 0.4, 0.03)))


KINDS = agreements, ballots, payments, papers, friendships


@pytest.mark.parametrize("kind", KINDS)
def test_groups_and_the_one_mover_are_found(kind):
    truth = groups(60, 3)
    model = community().fit(kind(np.random.default_rng(0), truth))
    assert agreement(truth, model.labels_[:, :60]) > 0.93
    assert model.moves(min_proba=0.9)["node"].isin([0]).all()


@pytest.mark.parametrize("kind", KINDS)
def test_no_groups_are_made_up(kind):
    X = kind(np.random.default_rng(0), groups(60, 1))
    assert CommunitySBM(random_state=0).fit(X).n_clusters_ == 1


def test_small_groups_that_trade_half_their_members():
    rng, truth = np.random.default_rng(0), np.tile(np.arange(96) // 8, (STEPS, 1))
    for t in range(1, STEPS):
        leavers = rng.permutation(96)[:48]
        truth[t] = truth[t - 1]
        truth[t, leavers] = np.roll(truth[t, leavers], 1)
    labels = community().fit(blocks(rng, truth, 0.75, 0.015)).labels_
    assert np.mean([*map(agreement, truth, labels)]) > 0.9


def test_dense_groups_that_form_anew_in_each_snapshot():
    rng = np.random.default_rng(0)
    truth = rng.permuted(np.tile(np.arange(120) % 5, (STEPS, 1)), axis=1)
    labels = community().fit(blocks(rng, truth, 0.5, 0.02)).labels_
    assert np.mean([*map(agreement, truth, labels)]) > 0.95


def test_small_groups_with_lasting_ties_that_merge_one_by_one():
    rng, truth = np.random.default_rng(0), np.tile(np.arange(80) // 10, (24, 1))
    for k in range(4):
        truth[3 * k + 3 :, truth[0] == k] = k + 4
    same = truth[:, :, None] == truth[:, None]
    # A tie's luck lasts, but for a few that flicker.
    luck = rng.random(same.shape)
    luck = np.where(rng.random(same.shape) < 0.1, luck, rng.random(same.shape[1:]))
    X = symmetric(1 * (luck < np.where(same, 0.75, 0.04)))
    model = CommunitySBM(random_state=0).fit(X)
    assert np.mean([*map(agreement, truth, model.labels_)]) > 0.97
    # The refits, whose weights are random, still know that a pair has one edge.
    fits = model._answer.ensemble.fits
    assert all(each.evidence.data.edge_size is not None for each, _ in fits)


def test_divisions_of_a_league_in_which_all_teams_meet():
    truth = np.tile(np.arange(30) // 5, (STEPS, 1))
    a, b = truth[:, :, None], truth[:, None]
    games = np.select([a == b, a // 3 == b // 3], [19, 6], 1)
    games += np.random.default_rng(0).random(games.shape) < 0.4
    assert agreement(truth, community().fit(symmetric(games)).labels_) == 1


@cache
def restless():
    rng, truth = np.random.default_rng(0), np.zeros((12, 200), dtype=int)
    truth[0] = rng.integers(2, size=200)
    for t in range(1, 12):
        truth[t] = truth[t - 1] ^ (rng.random(200) < 0.2)
    return blocks(rng, truth, 0.09, 0.03), truth


def test_groups_that_no_sum_over_time_shows():
    X, truth = restless()
    model = community().fit(X)
    assert model.n_clusters_ == 2
    assert np.mean([*map(agreement, truth, model.labels_)]) > 0.7
    assert model.icl_ > model.icl(X, labels=0 * truth) + 50


@pytest.mark.parametrize("unit", [100, 0.01, 1e-200, 1e200])
def test_the_unit_of_the_weights_changes_nothing(unit):
    X = payments(np.random.default_rng(0), groups(60, 3))
    model, scaled = community().fit(X), community().fit(unit * X)
    assert_array_equal(scaled.labels_, model.labels_)
    assert scaled.weighting_ == model.weighting_
    assert scaled.icl_ == pytest.approx(model.icl_)
    assert_whole_api(scaled, DynamicNetwork.from_snapshots(unit * X))


def test_sizes_that_are_noise_count_for_little_and_votes_in_full():
    rng, truth = np.random.default_rng(0), groups(60, 3)
    assert community().fit(payments(rng, truth)).weighting_["power"] == 0
    assert community().fit(agreements(rng, truth)).weighting_["power"] > 0


def test_icl_compares_numbers_of_clusters_and_labels():
    net, truth = make_community_sbm(90, 8, 3, random_state=0)
    grid = {"n_clusters": [1, 2, 3, 4, 6]}
    search = GridSearchCV(community(), grid, scoring=icl_scorer, cv=InSample()).fit(net)
    model = search.best_estimator_
    assert model.n_clusters_ == 3
    wrong = truth.copy()
    wrong[:, :9] = (wrong[:, :9] + 1) % 3
    shuffled = truth[:, np.random.default_rng(0).permutation(90)]
    values = [model.icl(net, each) for each in (truth, wrong, 0 * truth, shuffled)]
    assert model.icl_ > values[0] > values[1] > values[2] > values[3]
    assert community().icl(net, wrong) == pytest.approx(values[1])


def test_a_model_without_measures_finds_them_from_its_labels():
    net = planted(groups(60, 3))
    model = community().fit(net)
    labels, which, value = model.labels_, model.which_dispersion_, model.icl_
    del model._measured
    assert model.which_dispersion_ == pytest.approx(which, rel=0.2)
    assert model.icl_ == pytest.approx(value)
    assert_array_equal(model.labels_, labels)
    assert_whole_api(model, net)


def test_mingling_at_breaks_makes_waves_dear():
    rng, truth = np.random.default_rng(0), np.tile(np.arange(90) % 3, (24, 1))
    steady = blocks(rng, truth, 0.3, 0.02)
    breaks = np.where(
        np.arange(24)[:, None, None] % 4, steady, blocks(rng, truth, 0.1, 0.1)
    )
    calm, lively = (community().fit(X)._measures().herding for X in (steady, breaks))
    assert calm < 3 < 30 < lively


def test_the_unit_of_time_changes_nothing():
    net = planted(groups(60, 3))
    rows = net.to_frame()
    spread = rows.assign(time=500 * rows["time"])
    slow = community().fit(DynamicNetwork.from_events(spread, bin_width=1))
    fast = community().fit(net)
    assert agreement(fast.labels_, slow.labels_[::500]) == pytest.approx(1)
