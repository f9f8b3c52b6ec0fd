"""Nodes are sorted, named and drawn as the user knows them."""

import pickle

import matplotlib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_dynsbm import DynamicNetwork
from sklearn_dynsbm.plotting import cluster_colors

from ._drawing import cliques, colors_at, drawn, labelled, plotted, ticks

LABELS = np.array([[0, 0, 0, 0, 1, 1, 1], [0, 0, 0, 1, 1, 1, -1]])
IDS = [f"${k}^$" for k in range(7)]
ROOMS = pd.Series(["r10", "r2", None, "r2", "r10", "$^$", "r2"], IDS, name="$room^$")
NET = cliques(LABELS, nodes=IDS).with_node_attributes(ROOMS.to_frame())
MODEL = labelled(NET, LABELS)


@pytest.mark.parametrize("by", [ROOMS.name, ROOMS[::-1], dict(ROOMS), ROOMS.tolist()])
def test_nodes_are_sorted_and_labelled_by_an_attribute(by):
    ax = plotted("memberships", MODEL, by=by)
    rooms = ROOMS[ticks(ax.yaxis)].fillna("missing").tolist()
    assert rooms == ["$^$", "r2", "r2", "r2", "r10", "r10", "missing"]
    assert ticks(ax.yaxis, minor=True) == ["$^$", "r2", "r10", "missing"]
    assert_allclose(ax.get_yticks(minor=True), [0.5, 2.5, 5, 6.5])


@pytest.mark.parametrize("name", ["memberships", "adjacency"])
def test_names_stay_text_when_the_ticks_are_made_again(name):
    ax = plotted(name, MODEL, by=ROOMS.name, cluster_names=["$a^$", "$b^$"])
    # Matplotlib 3.9 cannot draw any image again once it is unpickled.
    if matplotlib.__version_info__ >= (3, 10):
        ax = pickle.loads(pickle.dumps(ax))
    ax.tick_params(which="both", reset=True, labelright=True)
    ax.figure.draw_without_rendering()
    assert set(ticks(ax.yaxis)) == set(IDS)
    assert ax.get_legend().get_texts()[0].get_text() == "$a^$"


def test_many_nodes_are_labelled_by_cluster_without_overlap():
    labels = np.repeat(np.arange(40), np.arange(100, 20, -2))[None]
    events = {"time": [0], "source": [0], "target": [1]}
    net = DynamicNetwork.from_events(events, nodes=range(labels.size))
    ax = plotted("memberships", labelled(net, labels))
    names = np.array(ticks(ax.yaxis), dtype=int)
    assert_array_equal(names, labels[0, ax.get_yticks().astype(int)])
    assert len(names) > 15
    assert np.diff(ax.get_yticks()).min() / labels.size * ax.bbox.height > 0.1 * 50


def test_adjacency_is_summed_over_time():
    ax = plotted("adjacency", MODEL, None)
    order = NET.nodes.get_indexer(ticks(ax.yaxis))
    assert_allclose(ax.images[0].get_array(), NET.toarray().sum(0)[order][:, order])
    assert len(ticks(plotted("adjacency", MODEL, slice(1, None)).yaxis)) == 6


def test_two_sides_and_signs():
    rows = {"source": [*"abab"], "target": [*"xxyz"], "weight": [2, -1, 3, -2]}
    net = DynamicNetwork.from_events(rows, time=False, bipartite=True, signed=True)
    model = labelled(net, [[0, 0, 1, 1, 2]])
    ax = plotted("adjacency", model)
    assert (ticks(ax.yaxis), ticks(ax.xaxis)) == ([*"ab"], [*"xyz"])
    assert_allclose(ax.images[0].get_array(), [[2, 3, 0], [-1, 0, -2]])
    assert ax.images[0].norm(0) == 0.5
    ax = plotted("block_parameters", model)
    assert (ticks(ax.yaxis), ticks(ax.xaxis)) == (["0"], ["1", "2"])
    lines, *dots = plotted("network", model).collections
    assert [len(each.get_offsets()) for each in dots] == [2, 3]
    assert np.count_nonzero(lines.get_colors()[:, 0] > 0.5) == 2


def test_a_block_without_data_does_not_look_like_zero():
    labels = [[0, 0, 0, 1, 1], [0, 0, 0, 2, 2]]
    ax = plotted("block_parameters", labelled(cliques(labels), labels))
    along = np.linspace(0.05, 0.25, 20)
    assert colors_at(ax, [(1 + x, 0.15) for x in along]).min() > 0.99
    assert colors_at(ax, [(1 + x, 2.15) for x in along]).min() < 0.95
    assert len(ax.texts) == 7


def test_transitions_are_counted_from_the_labels():
    ax = plotted("transitions", MODEL)
    expected = [[3 / 4, 1 / 4, 0], [0, 2 / 3, 1 / 3], [np.nan] * 3]
    assert_allclose(ax.images[0].get_array().filled(np.nan), expected)
    assert ticks(ax.yaxis) == ["0", "1", "inactive"]


def test_the_network_keeps_its_layout_and_follows_the_labels():
    ax = drawn("network", MODEL, [0, 1])
    lines, first, _, second = ax.collections
    assert len(lines.get_segments()) == NET[0].nnz / 2
    assert_allclose(
        np.ptp(second.get_offsets() - first.get_offsets()[:6], axis=0), 0, 0, 1e-9
    )
    assert_allclose(second.get_facecolors()[:, :3], cluster_colors(2)[LABELS[1, :6]])
    again = plotted("network", MODEL, 0).collections[1]
    assert_allclose(again.get_offsets(), first.get_offsets())
    places = {node: (k, 0) for k, node in enumerate(IDS)}
    dots = plotted("network", MODEL, 0, positions=places).collections[1]
    assert_allclose(dots.get_offsets()[:, 0], np.arange(7) / 6, atol=1e-9)


@pytest.mark.parametrize("columns", [["lon", "lat"], ["y", "note", "x"]])
def test_positions_in_a_table_are_matched_by_id(columns):
    x = np.arange(7)
    table = pd.DataFrame({"lon": x, "lat": 0, "x": x, "y": 0, "note": "a"}, IDS)
    dots = plotted("network", MODEL, 0, positions=table[columns][::-1]).collections[1]
    assert_allclose(dots.get_offsets()[:, 0], x / 6, atol=1e-9)


def test_forty_nodes_are_named_in_every_panel():
    labels = np.tile(np.arange(40) % 4, (3, 1))
    places = {k: divmod(k, 6) for k in range(40)}
    ax = plotted("network", labelled(cliques(labels), labels), positions=places)
    assert [text.get_text() for text in ax.texts].count("39") == 3


def test_a_long_id_loses_its_middle():
    model = labelled(cliques(LABELS, nodes=["a" * 200 + "z", *IDS[1:]]), LABELS)
    assert "a" * 16 + "…" + "a" * 14 + "z" in ticks(drawn("memberships", model).yaxis)


def test_of_many_clusters_the_largest_are_drawn():
    labels = np.tile(np.repeat(np.arange(130), [2] * 30 + [3] * 100), (2, 1))
    model = labelled(cliques(labels), labels)
    model.labels_, model.n_clusters_ = labels, 130
    flows, steps = plotted("alluvial", model), plotted("transitions", model)
    for ax in (flows, steps):
        assert "The 100 largest of 130 clusters" in ax.get_title()
        assert min(map(int, ticks(ax.yaxis))) >= 30
    assert [bar.get_height() for bar in flows.patches[:101]] == [3] * 100 + [0]
    assert_array_equal(steps.images[0].get_array(), np.eye(100))


def test_the_layout_puts_neighbours_together():
    labels = np.arange(45)[None] % 3
    dots = plotted("network", labelled(cliques(labels), labels)).collections[1]
    points = np.asarray(dots.get_offsets())
    distance = np.linalg.norm(points[:, None] - points, axis=2) + 9 * np.eye(45)
    assert_array_equal(labels[0, distance.argmin(axis=1)], labels[0])
    assert distance.min() > 0.03


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("memberships", {"by": "floor"}, "node_attributes, which are"),
        ("memberships", {"by": [1, 2]}, "each of the 7 nodes"),
        ("memberships", {"by": {0: "a"}}, "by the network's ids"),
        ("memberships", {"cluster_names": ["a"]}, "list of 2 names"),
        ("memberships", {"cluster_names": {"a": 0}}, "cluster numbers"),
        ("adjacency", {"snapshot": slice(5, 9)}, "from 0 to 1"),
        ("network", {"times": [7]}, "No snapshot is at 7"),
        ("network", {"times": ["noon"]}, "not a time"),
        ("network", {"positions": {}}, "every node"),
        ("network", {"positions": pd.DataFrame(0, IDS, [*"abc"])}, "columns x and y"),
        ("network", {"positions": pd.DataFrame(0, IDS * 2, [*"xy"])}, "one row"),
    ],
)
def test_refusals(name, options, message):
    with pytest.raises(ValueError, match=message):
        plotted(name, MODEL, **options)
