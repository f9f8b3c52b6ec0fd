"""Snapshots have their true width, and long stretches without edges are folded."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import date2num
from numpy.testing import assert_allclose

from sklearn_dynsbm import DynamicNetwork
from sklearn_dynsbm.plotting import cluster_colors
from sklearn_dynsbm.plotting._time import Timeline

from ._drawing import cliques, colors_at, labelled, plotted, ticks

EARLY, LATE = [0, 0, 0, 0, 1, 1], [0, 0, 0, 1, 1, 1]
DAYS = np.array([EARLY] * 4 + [LATE] * 4)
# The same two days, with the night left out and with the night as empty snapshots.
GAP = labelled(cliques(DAYS, times=[0, 1, 2, 3, 24, 25, 26, 27]), DAYS)
NIGHT = labelled(
    cliques([EARLY] * 4 + [[-1] * 6] * 20 + [LATE] * 4), [EARLY] * 24 + [LATE] * 4
)
STRETCHES = [(1, 22), (3, 9), (5, 22), (7, 9), (9, 22)]
BLUE, ORANGE = cluster_colors(2)


def share(ax, start, end):
    left, right = ax.transData.transform([(start, 0), (end, 0)])[:, 0]
    return (right - left) / ax.bbox.width


@pytest.mark.parametrize("fold", [True, False])
def test_a_snapshot_is_not_stretched_over_a_gap(fold):
    ax = plotted("memberships", GAP, fold=fold)
    row = ticks(ax.yaxis).index("3") + 0.5
    colors = colors_at(ax, [(3.5, row), (14, row), (24.5, row)])
    assert_allclose(colors, [BLUE, [1, 1, 1], ORANGE], atol=0.01)
    ax = plotted("cluster_sizes", GAP, fold=fold)
    colors = colors_at(ax, [(3.5, 3.5), (14, 3.5), (24.5, 3.5)])
    assert_allclose(colors, [BLUE, [1, 1, 1], ORANGE], atol=0.01)


@pytest.mark.parametrize("model", [GAP, NIGHT], ids=["gap", "empty"])
@pytest.mark.parametrize("name", ["memberships", "activity", "clusters_in_use"])
def test_a_night_is_folded_and_marked(model, name):
    ax = plotted(name, model)
    assert share(ax, 4, 24) < 0.02
    assert share(ax, 0, 1) == pytest.approx(share(ax, 27, 28))
    assert [text.get_text() for text in ax.texts] == ["//"]
    assert not any(4 <= tick < 24 for tick in ax.get_xticks())
    assert share(plotted(name, model, fold=False), 4, 24) == pytest.approx(20 / 28)


def test_the_alluvial_plot_spends_no_column_on_a_night():
    ax = plotted("alluvial", NIGHT, max_steps=4)
    assert ticks(ax.xaxis) == ["0 to 1", "2 to 3", "24 to 25", "26 to 27"]
    assert [text.get_position()[0] for text in ax.texts] == [1.5]
    ax = plotted("alluvial", NIGHT, max_steps=4, fold=False)
    assert ticks(ax.xaxis) == ["0 to 6", "7 to 13", "14 to 20", "21 to 27"]


def test_every_stretch_of_a_folded_axis_has_a_date():
    months = [pd.date_range(f"2024-{m:02}-02", periods=n) for m, n in STRETCHES]
    times = months[0].append(months[1:])
    labels = [EARLY] * len(times)
    ax = plotted("memberships", labelled(cliques(labels, times=times), labels))
    for days in months:
        start, end = date2num(days[[0, -1]])
        assert any(start <= tick <= end for tick in ax.get_xticks()), days[0]


def test_widths_follow_the_bins_and_the_calendar():
    days = pd.to_datetime(["2024-01-05", "2024-02-05", "2024-03-05", "2024-04-05"])
    events = pd.DataFrame({"time": days, "source": 0, "target": 1})
    months = Timeline(DynamicNetwork.from_events(events, bin_width="1 month"))
    assert_allclose(months.ends[:3] - months.starts[:3], [31, 29, 31])
    daily = DynamicNetwork.from_events(events, bin_width="1D")
    timeline = Timeline(daily[np.flatnonzero(daily.times.isin(days))])
    assert_allclose(timeline.ends, date2num(days) + 1, rtol=0, atol=1e-6)
    assert len(timeline.folds) == 3


def test_a_short_lull_and_a_network_without_edges_are_not_folded():
    assert not len(Timeline(cliques([EARLY, [-1] * 6, [-1] * 6, LATE])).folds)
    assert not len(Timeline(cliques([[-1] * 6] * 9)).folds)


def test_dates_are_ticked_and_read_in_their_own_zone():
    times = pd.Timestamp("2024-05-01 09:00", tz="Asia/Tokyo") + pd.to_timedelta(
        GAP.times_, "h"
    )
    model = labelled(cliques(DAYS, times=times), DAYS)
    names = ticks(plotted("memberships", model).xaxis)
    assert {"09:00\n2024-05-01", "09:00\n2024-05-02"} <= set(names)
    assert share(plotted("activity", model), *date2num(times[3:5])) < 0.15
    timeline = Timeline(model._network)
    assert timeline.locate("2024-05-02 10:30") == slice(5, 6)
    assert timeline.locate(("2024-05-01", "2024-05-02")) == slice(0, 4)
    assert timeline.describe(0, 3) == "2024-05-01 09:00 to 13:00"
    with pytest.raises(ValueError, match="No snapshot is at"):
        timeline.locate("2024-05-01 23:00")
