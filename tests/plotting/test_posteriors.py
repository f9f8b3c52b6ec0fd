"""Clusters of popularity, priors, and one node's probabilities."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sklearn_dynsbm import AutoregressiveSBM, DirichletProcessSBM, MarkovSBM, plotting
from sklearn_dynsbm.datasets import make_dirichlet_process_sbm
from sklearn_dynsbm.plotting import _priors

from ..estimators import each_estimator, quick, short_runs
from ._drawing import colors_at, drawn, plotted, ticks
from .test_plotting import NAMES, NET, fitted

pytestmark = short_runs


@cache
def popular(dynamics):
    net, _ = make_dirichlet_process_sbm(30, 4, random_state=0)
    model = quick(DirichletProcessSBM, dynamics=dynamics, concentration_prior=(4, 2))
    return model.fit(net)


def tops(ax):
    """Return the (n, T) upper edges of stacked bands, at the snapshots' middles."""
    x = np.unique(ax.collections[0].get_paths()[0].vertices[:, 0])
    grid = np.linspace(*ax.get_ylim(), 2002)[1:-1]
    points = np.stack(np.meshgrid((x[:-1] + x[1:]) / 2, grid), 2).reshape(-1, 2)
    inside = [band.get_paths()[0].contains_points(points) for band in ax.collections]
    shares = np.reshape(inside, (len(inside), len(grid), -1)).mean(axis=1)
    return shares.cumsum(axis=0) * ax.get_ylim()[1]


@pytest.mark.parametrize("dynamics", ["persistence", "popularity"])
def test_clusters_of_popularity(dynamics):
    model = popular(dynamics)
    labels, n = model.popularity_labels_, model.n_popularity_clusters_
    assert n > 1
    ax = drawn("cluster_sizes", model, kind="popularity")
    sizes = np.array([np.bincount(row, minlength=n) for row in labels])
    assert_allclose(tops(ax)[:n], sizes.cumsum(axis=1).T, atol=0.1)
    assert f"{model.popularity_[1]:+.2f}" in ax.get_legend().get_texts()[1].get_text()

    places = dict(enumerate(np.indices((6, 5)).reshape(2, -1).T))
    ax = drawn("network", model, [2], positions=places, kind="popularity")
    dots = ax.collections[-1]
    expected = plotting.cluster_colors(n)[labels[2]]
    assert_allclose(colors_at(ax, dots.get_offsets()), expected, atol=0.01)

    ax = drawn("coclustering", model, kind="popularity")
    order = list(map(int, ticks(ax.yaxis)))
    alike = model.posterior_similarity("popularity")
    alike = alike.reshape(-1, 30, len(alike) // 30, 30).diagonal(0, 0, 2).mean(axis=2)
    assert_allclose(ax.images[0].get_array(), alike[order][:, order], atol=1e-6)


@pytest.mark.parametrize("name", ["network", "coclustering", "cluster_sizes"])
def test_other_models_have_no_clusters_of_popularity(name):
    with pytest.raises(ValueError, match="for DirichletProcessSBM"):
        plotted(name, fitted(MarkovSBM), kind="popularity")
    with pytest.raises(ValueError, match="kind"):
        plotted(name, popular("persistence"), kind="degree")


def test_priors_of_real_numbers():
    model = popular("persistence")
    day = quick(AutoregressiveSBM, n_clusters=2, switch_rate_prior=(2, 30)).fit(
        NET[::2]
    )
    for sampler, name, law in [
        (model, "community_concentration", stats.gamma(4, scale=1 / 2)),
        (model, "persistence", stats.norm()),
        (day, "switch_rate", stats.gamma(2, scale=1 / 60)),
    ]:
        x, y = drawn("posterior", sampler, name).lines[0].get_data()
        assert_allclose(y, law.pdf(x) * (x[1] - x[0]), 0.05)
    assert not plotted("posterior", model, prior=False).lines
    assert not plotted("posterior", model, "log_likelihood").lines


@pytest.mark.parametrize(("dynamics", "n"), [("persistence", 30), ("popularity", 120)])
def test_priors_of_the_numbers_of_clusters(dynamics, n, monkeypatch):
    monkeypatch.setattr(_priors, "_EXACT_ITEMS", 60)
    rng, lines = np.random.default_rng(0), drawn("posterior", popular(dynamics)).lines
    concentration = rng.gamma(4, 1 / 2, (20_000, 1))
    for line, n_items in zip(lines, (30, n), strict=True):
        founds = concentration / (concentration + np.arange(n_items))
        counts = (rng.random(founds.shape) < founds).sum(axis=1)
        x, y = line.get_data()
        assert_allclose(y, np.mean(counts[:, None] == x.round(), axis=0), atol=0.01)


@each_estimator
def test_one_nodes_probabilities(cls):
    model = fitted(cls)
    proba = model.predict_proba(NET)
    node = int(np.ptp(proba, axis=0).sum(axis=1).argmax())
    ax = plotted("node_proba", model, NAMES[node])
    assert_allclose(tops(ax)[:-1], proba[:, node].cumsum(axis=1).T, atol=0.01)
    assert NAMES[node] in ax.get_title()


@pytest.mark.parametrize(("node", "message"), [("x", "not in the"), (NAMES, "one id")])
def test_a_node_must_be_one_known_id(node, message):
    with pytest.raises(ValueError, match=message):
        plotted("node_proba", fitted(MarkovSBM), node)
