"""Clusters within clusters."""

from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import logsumexp

from sklearn_dynsbm import DynamicNetwork, MarkovSBM, plotting
from sklearn_dynsbm._community.results._coarser import (
    _RANGE,
    log_evidence,
    log_grouping,
)
from sklearn_dynsbm._community.results._finer import _insides
from sklearn_dynsbm._estimator._levels import Levels
from sklearn_dynsbm.datasets import make_community_sbm

from .cases import KINDS, agreement, community, small

# Three departments of three teams. Node 0 changes team, and node 1 department.
TEAMS = np.tile(np.arange(108) // 12, (8, 1))
TEAMS[4:, :2] = 1, 4


@cache
def nested():
    same = [x[:, :, None] == x[:, None] for x in (TEAMS, TEAMS // 3)]
    means = 0.005 + 0.5 * same[0] + 0.06 * same[1]
    counts = np.triu(np.random.default_rng(0).poisson(means), 1)
    return DynamicNetwork.from_snapshots(counts + counts.swapaxes(1, 2))


@cache
def fitted(n_clusters="auto"):
    return community(n_clusters=n_clusters).fit(nested())


@pytest.mark.parametrize(("n_clusters", "best"), [("auto", 0), (3, 1)])
def test_teams_and_departments_are_each_a_level(n_clusters, best):
    model = fitted(n_clusters)
    assert (model.n_levels_, model.best_level_) == (2, best)
    teams, departments = (model.memberships(level=k).to_numpy() for k in (0, 1))
    assert agreement(TEAMS, teams) > 0.97
    assert agreement(TEAMS // 3, departments) > 0.97
    assert_array_equal(model.memberships(level=best), model.labels_)
    assert np.all(np.diff(np.bincount(departments.ravel())) <= 0)
    table = model.hierarchy().set_index("level")
    assert_array_equal(table.loc[0, "parent"].to_numpy()[teams], departments)
    assert table.loc[1, "parent"].tolist() == [-1] * 3
    assert_allclose(table.groupby("level")["size"].sum(), 108)
    assert model.moves(0.9, level=0)["node"].tolist() == [0, 1]
    assert model.moves(0.9, level=1)["node"].tolist() == [1]


def test_every_table_takes_a_level():
    model = fitted()
    assert model.summary(level=1)["size"].round().tolist() == [36] * 3
    assert model.summary(level=1)["stability"].min() > 0.95
    assert (
        model.summary(level=1)["inner_share"].min()
        > model.summary()["inner_share"].max()
    )
    nodes = model.node_summary(level=1)
    assert (nodes["cluster"].max(), nodes["n_moves"].sum()) == (2, 1)
    assert nodes["certainty"].min() > 0.9
    assert model.crosstab(pd.Series(TEAMS[0] // 3), level=1).attrs["ari"] > 0.97
    assert model.cluster_events(level=1).columns[-1] == "proba"
    assert model.n_clusters_ == 9


@pytest.mark.parametrize(
    "name",
    [
        "memberships",
        "paths",
        "alluvial",
        "change_points",
        "network",
        "adjacency",
        "cluster_sizes",
    ],
)
def test_plots_take_a_level(name):
    plot, names = getattr(plotting, f"plot_{name}"), ["north", "south", "west"]
    options = {}
    if name == "network":
        options = {"positions": dict(enumerate(np.eye(108)[:, :2]))}
    ax = plot(fitted(), level=1, cluster_names=names, **options)
    shown = {text.get_text() for text in ax.get_legend().get_texts()}
    plt.close(ax.figure)
    assert len(shown) >= 2
    assert shown <= set(names)


def test_flat_groups_and_other_models_have_one_level():
    net, _ = make_community_sbm(150, 10, 5, random_state=0)
    for model in (community().fit(net), MarkovSBM(n_clusters=2, n_init=1).fit(net[:2])):
        assert model.n_levels_ == 1
        assert model.hierarchy()["parent"].tolist() == [-1] * model.n_clusters_
        assert_array_equal(model.memberships(level=0), model.labels_)
        for level in (1, -1, 0.5):
            with pytest.raises(ValueError, match="level must be"):
                model.memberships(level=level)


def test_showing_a_model_does_not_look_for_levels():
    model = community().fit(small("undirected")[0])
    assert "labels_" in dir(model)
    assert model._repr_html_()
    assert "levels" not in vars(model._answer)
    assert model.n_levels_
    assert "n_levels_" in dir(model)


def test_names_pass_to_parents_and_children():
    levels = Levels(
        np.arange(4)[None], (np.array([0, 1, 0, 2]), np.array([0, 1, 0])), 1
    )
    names = [levels.names(k, pd.Index(list("ABC"))).tolist() for k in range(3)]
    assert names == [["A/1", "B", "A/2", "C"], ["A", "B", "C"], ["A + C", "B"]]


@pytest.mark.parametrize("kind", KINDS)
def test_the_inside_of_a_cluster(kind):
    net, _, truth = small(kind)
    labels = truth if net.active is None else np.where(net.active, truth, -1)
    insides = list(_insides(net, labels))
    assert len(insides) == 3
    for cluster, (nodes, inside) in enumerate(insides):
        there = labels == cluster
        expected = net.toarray() * (there[:, :, None] & there[:, None])
        assert_array_equal(nodes, np.flatnonzero(there.any(axis=0)))
        assert_array_equal(inside.toarray(), expected[:, nodes][:, :, nodes])
        assert_array_equal(inside.active, there[:, nodes])


def test_the_evidence_of_bands_is_that_of_negative_binomial_counts():
    rng, band = np.random.default_rng(0), np.repeat([0, 1], [20, 60])
    expected = rng.uniform(10, 40, 80)
    found = rng.poisson(expected * np.array([3, 0.5])[band] * rng.gamma(8, 1 / 8, 80))
    logs, step = np.linspace(-_RANGE / 2, _RANGE / 2, 2001, retstep=True)

    def naive(band):
        def integral(own, shape):
            means = np.exp(logs)[:, None] * expected[own]
            each = stats.nbinom.logpmf(found[own], shape, shape / (shape + means))
            return logsumexp(each.sum(axis=1)) + np.log(step / _RANGE)

        shapes = 2.0 ** np.arange(-3, 8)
        return max(sum(integral(band == b, s) for b in set(band)) for s in shapes)

    gain = log_evidence(found, expected, band) - log_evidence(found, expected, 0 * band)
    assert gain == pytest.approx(naive(band) - naive(0 * band), abs=0.5)


def test_the_prior_of_all_groupings_adds_up_to_about_one():
    groupings = [[0]]
    for _ in range(6):
        groupings = [[*g, k] for g in groupings for k in range(max(g) + 2)]
    # Seven has 15 lists of sizes, and the formula gives 18.3.
    total = sum(np.exp(log_grouping(np.array(g))) for g in groupings)
    assert total == pytest.approx(15 / 18.27, rel=1e-3)
