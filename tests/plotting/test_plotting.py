"""The plots show the model's numbers, in the same colours, under the user's names."""

from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import date2num
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV

from sklearn_dynsbm import (
    AutoregressiveSBM,
    CommunitySBM,
    DirichletProcessSBM,
    DynamicNetwork,
    TemporalERGMMixture,
    TemporalSBM,
    TransitionSBM,
    plotting,
)
from sklearn_dynsbm.datasets import make_transition_sbm
from sklearn_dynsbm.model_selection import (
    InSample,
    compare_models,
    icl_scorer,
    neg_cl_bic_scorer,
)

from ..estimators import each_estimator, quick, short_runs
from ._drawing import drawn, plotted, ticks

pytestmark = short_runs
X = make_transition_sbm(
    20, 6, 2, initial_proba=(0.8, 0.05), creation_proba=(0.7, 0.02), random_state=1
)[0].toarray()
X[2, 0] = X[2, :, 0] = 0
NAMES = [f"${k}_^$" for k in range(20)]
TIMES = pd.date_range("2024-05-01", periods=6, tz="Asia/Tokyo")
NET = DynamicNetwork.from_snapshots(X, nodes=NAMES, times=TIMES)
FOR_ANY_MODEL = """memberships cluster_sizes alluvial block_parameters adjacency
coclustering activity change_points paths transitions clusters_in_use"""


@cache
def fitted(cls):
    return quick(cls).fit(NET)


@each_estimator
def test_every_plot_draws_for_every_model(cls):
    for name in FOR_ANY_MODEL.split():
        # Rendering is the slow part, and does not depend on the model.
        ax = (drawn if cls is TransitionSBM else plotted)(name, fitted(cls))
        if name in ("change_points", "paths") and fitted(cls).moves().empty:
            assert [text.get_text() for text in ax.texts] == ["No node changes cluster"]
        else:
            assert ax.has_data(), name


def test_memberships():
    model = fitted(TransitionSBM)
    ax = drawn("memberships", model)
    rows = model.memberships()[ticks(ax.yaxis)].to_numpy().T
    assert rows.shape == (20, 6)
    assert rows.min() == -1
    colors = np.vstack([plotting.cluster_colors(2), [0.9] * 3])
    assert_allclose(ax.images[0].get_array()[..., :3], colors[rows], atol=1e-6)
    assert ax.get_xlim()[0] == pytest.approx(date2num(TIMES[0]))
    assert "May" in ticks(ax.xaxis)


def test_a_cluster_has_one_colour_in_every_plot():
    model, colors = fitted(TransitionSBM), plotting.cluster_colors(2)
    for name in (
        "memberships",
        "cluster_sizes",
        "alluvial",
        "adjacency",
        "change_points",
    ):
        patches = plotted(name, model).get_legend().get_patches()
        assert_allclose([patch.get_facecolor()[:3] for patch in patches[:2]], colors)
    bars = drawn("alluvial", model).patches[:2]
    assert_allclose([bar.get_facecolor()[:3] for bar in bars], colors)
    assert [bar.get_height() for bar in bars] == np.bincount(model.labels_[0]).tolist()
    assert len(np.unique(plotting.cluster_colors(100), axis=0)) == 100


def test_matrices():
    model = fitted(TransitionSBM)
    ax = drawn("block_parameters", model, "deletion")
    assert [text.get_text() for text in ax.texts] == [
        f"{p:.2f}" for p in model.deletion_proba_.flat
    ]
    ax = drawn("adjacency", model, 2)
    order = NET.nodes.get_indexer(ticks(ax.yaxis))
    assert np.all(np.diff(model.labels_[2, order]) >= 0)
    assert_allclose(ax.images[0].get_array(), X[2][order][:, order])
    sampler = fitted(DirichletProcessSBM)
    ax = drawn("coclustering", sampler)
    order = NET.nodes.get_indexer(ticks(ax.yaxis))
    assert_allclose(
        ax.images[0].get_array(),
        sampler.posterior_similarity()[order][:, order],
        atol=1e-6,
    )


def test_activity_and_changes():
    heights = [
        patch.get_data().values
        for patch in drawn("activity", fitted(TemporalSBM)).patches
    ]
    assert_allclose(np.max(heights, axis=0), X.sum(axis=(1, 2)) / 2)
    model = fitted(TransitionSBM)
    assert set(ticks(drawn("change_points", model).yaxis)) == set(model.moves()["node"])


def test_traces_criteria_and_comparison():
    model = fitted(AutoregressiveSBM)
    assert_allclose(
        drawn("trace", model, "switch_rate").lines[1].get_ydata(),
        model.posterior_["switch_rate"][1],
    )
    assert len(drawn("trace", model, "edge_rate").lines) == 2 * (model.n_clusters_ + 1)
    model = fitted(TemporalERGMMixture)
    assert (
        drawn("criterion", model, "cl_bic").lines[1].get_xdata()
        == model.criteria_["cl_bic"].idxmin()
    )
    search = GridSearchCV(
        quick(TransitionSBM),
        {"n_clusters": [1, 2, 3]},
        scoring=icl_scorer,
        cv=InSample(),
    )
    ax = drawn("criterion", search.fit(NET))
    assert ax.lines[1].get_xdata() == 2
    assert ax.get_ylabel().startswith("ICL")
    assert drawn("memberships", search).images
    table = compare_models(
        {"$a_^$": quick(TransitionSBM), "bad": TransitionSBM(n_init=0)}, NET, cv=2
    )
    ax = drawn("comparison", table)
    assert ticks(ax.yaxis)[:3] == table.index[:3].tolist()
    bar = ax.collections[1].get_segments()[0][:, 0]
    assert np.ptp(bar) == pytest.approx(2 * table["score_diff_se"].iloc[1])
    table = compare_models(
        {"none": np.zeros(NET.shape[1], int), "model": quick(TransitionSBM)}, NET, cv=2
    )
    assert "none" not in ticks(drawn("comparison", table).yaxis)
    ax = drawn("comparison", table, "cluster_gain")
    assert ticks(ax.yaxis) == ["model", "none"]
    assert ax.lines[1].get_xdata() == table.loc["model", "cluster_gain"]


def test_a_criterion_may_have_any_name():
    ax = drawn("criterion", {"$x^$": 1.0, "auto": 2.0}, "$y^$")
    assert (ticks(ax.xaxis), ax.get_ylabel()) == (["$x^$", "auto"], "$y^$")
    scoring = {"cl_bic": neg_cl_bic_scorer}
    search = GridSearchCV(
        quick(TransitionSBM),
        {"n_clusters": [1, 2]},
        scoring=scoring,
        cv=InSample(),
        refit=False,
    )
    curve, ring = plotted("criterion", search.fit(NET)).lines
    assert ring.get_ydata() == curve.get_ydata().max()


def test_posteriors_and_popularity():
    model = fitted(DirichletProcessSBM)
    ax = drawn("posterior", model)
    for bars, name in zip(
        ax.containers, ("n_clusters", "n_popularity_clusters"), strict=True
    ):
        expected = [
            np.mean(model.posterior_[name] == round(b.get_center()[0])) for b in bars
        ]
        assert_allclose([bar.get_height() for bar in bars], expected)
    assert (
        len({line.get_color() for line in plotted("trace", model).lines})
        == model.n_chains
    )
    points = drawn("popularity", model).collections[0].get_offsets()
    assert_allclose(points.T, [X.sum(axis=2).mean(axis=0), model.node_popularity_[0]])
    model = fitted(CommunitySBM)
    assert_allclose(
        plotted("popularity", model).collections[0].get_offsets()[:, 1], model.activity_
    )
    with pytest.raises(ValueError, match="DirichletProcessSBM and CommunitySBM"):
        plotted("popularity", fitted(TransitionSBM))


def test_paths_show_the_movers_alone():
    model = fitted(TransitionSBM)
    moves = model.moves()
    ax = plotted("paths", model)
    assert ticks(ax.yaxis) == moves["node"].unique().tolist()
    rows = model.memberships()[ticks(ax.yaxis)].to_numpy().T
    colors = np.vstack([plotting.cluster_colors(2), [0.9] * 3])
    assert_allclose(ax.images[0].get_array(), colors[rows], atol=1e-6)
    assert ticks(plotted("paths", model, NAMES[:2][::-1]).yaxis) == NAMES[:2][::-1]
    ax = plotted("paths", model, max_nodes=1)
    assert (
        moves["proba"][moves["node"] == ticks(ax.yaxis)[0]].max()
        == moves["proba"].max()
    )
    with pytest.raises(ValueError, match="'nobody' is not in"):
        plotted("paths", model, ["nobody"])


def test_moves_are_added_up_by_route():
    model = fitted(TransitionSBM)
    ax = drawn("change_points", model, rows="routes")
    totals = model.moves().groupby(["from", "to"])["proba"].sum()
    assert ticks(ax.yaxis) == [f"{g} → {h}" for g, h in totals.index]
    discs = ax.collections[0]
    areas = np.bincount(discs.get_offsets()[:, 1].astype(int), discs.get_sizes())
    assert_allclose(areas / areas.sum(), totals / totals.sum())


def test_a_figure_is_made_if_none_is_given():
    ax = plotting.plot_memberships(fitted(TransitionSBM))
    assert plt.fignum_exists(ax.figure.number)
    plt.close(ax.figure)


def test_refusals():
    with pytest.raises(NotFittedError):
        drawn("memberships", TransitionSBM())
    with pytest.raises(ValueError, match="samplers"):
        drawn("trace", fitted(TransitionSBM))
    with pytest.raises(ValueError, match="Creation probability"):
        drawn("block_parameters", fitted(TransitionSBM), "nonsense")
