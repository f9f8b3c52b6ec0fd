"""The pipeline steps."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import Pipeline

from sklearn_dynsbm import DynamicNetwork, MarkovSBM
from sklearn_dynsbm.datasets import make_markov_sbm
from sklearn_dynsbm.preprocessing import (
    EdgeThreshold,
    EventBinner,
    NodeFilter,
    SnapshotAggregator,
)

from .networks import assert_same_network

NET = make_markov_sbm(
    20, 7, 2, block_means=(2, 0.2), emission="poisson", random_state=0
)[0]
X = NET.toarray()


@pytest.mark.parametrize(
    ("times", "width"),
    [
        (np.array([3, 14, 45, 58]), 10),
        (pd.Timestamp("2024-01-01") + pd.to_timedelta([0, 8, 30, 37], "D"), "7D"),
    ],
)
def test_binner_keeps_nodes_and_grid_across_tables(times, width):
    table = pd.DataFrame({"time": times, "i": list("bcaa"), "j": list("cdcd")})
    whole = DynamicNetwork.from_events(table, bin_width=width)
    assert_same_network(EventBinner(width).fit_transform(table), whole)
    later = EventBinner(width).fit(table[:2]).transform(table[2:])
    assert later.nodes.tolist() == ["b", "c", "d", "a"]
    assert later.times.tolist() == whole.times[4:].tolist()
    assert later[1][2, 3] == 1
    binner = EventBinner(width, origin=times[0]).fit(table[2:])
    assert binner.transform(table[:2]).times.tolist() == whole.times[:2].tolist()


def test_aggregator():
    net = SnapshotAggregator(3).fit_transform(NET)
    assert_array_equal(net.toarray(), [X[:3].sum(0), X[3:6].sum(0), X[6]])
    assert net.times.tolist() == [0, 3, 6]
    assert len(SnapshotAggregator(3, remainder="drop").fit_transform(X)) == 2
    assert_array_equal(SnapshotAggregator("all").fit_transform(X).toarray(), [X.sum(0)])
    masked = DynamicNetwork.from_snapshots(
        np.zeros((2, 3, 3)), active=[[1, 0, 0], [0, 1, 0]]
    )
    assert SnapshotAggregator().fit_transform(masked).active.tolist() == [[1, 1, 0]]


def test_threshold():
    assert_array_equal(EdgeThreshold(2).fit_transform(NET).toarray(), X * (X >= 2))
    cuts = [np.quantile(x[np.triu(x) > 0], 0.8) for x in X]
    net = EdgeThreshold(quantile=0.8, binary=True).fit_transform(NET)
    assert_array_equal(
        net.toarray(), [x >= cut for x, cut in zip(X, cuts, strict=True)]
    )
    assert_array_equal(NET.toarray(), X)


def test_filter_keeps_the_nodes_of_fit():
    degree = (X[:3] > 0).sum(axis=(0, 1))
    keep = np.flatnonzero(degree >= np.median(degree))
    net = NodeFilter(int(np.ceil(np.median(degree)))).fit(NET[:3]).transform(NET[3:])
    assert 0 < len(keep) < 20
    assert net.nodes.tolist() == keep.tolist()
    assert_array_equal(net.toarray(), X[3:, keep][:, :, keep])
    assert NodeFilter(nodes=[5, 2]).fit(NET).nodes_.tolist() == [2, 5]


@pytest.mark.parametrize(
    "step",
    [
        SnapshotAggregator(0),
        EdgeThreshold(-1),
        EdgeThreshold(quantile=2),
        NodeFilter(min_snapshots=8),
    ],
    ids=repr,
)
def test_bad_parameters(step):
    with pytest.raises(ValueError, match=r"window|threshold|quantile|No node"):
        step.fit(NET)


def test_all_steps_under_grid_search():
    steps = [
        ("bin", EventBinner(1)),
        ("sum", SnapshotAggregator(1)),
        ("cut", EdgeThreshold(1)),
        ("filter", NodeFilter()),
        ("model", MarkovSBM(random_state=0)),
    ]
    events = make_markov_sbm(40, 12, 2, block_means=(0.6, 0.05), random_state=0)[
        0
    ].to_frame()
    search = GridSearchCV(
        Pipeline(steps), {"model__n_clusters": [1, 2]}, cv=TimeSeriesSplit(2)
    )
    assert search.fit(events).best_params_ == {"model__n_clusters": 2}
    assert search.predict(events).shape == (12, 40)
