"""Nodes as the samples of a scikit-learn pipeline."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.compose import make_column_transformer
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from sklearn_dynsbm import DynamicNetwork, MarkovSBM
from sklearn_dynsbm.datasets import make_markov_sbm
from sklearn_dynsbm.preprocessing import EventBinner, NodeFeatures, NodeFilter

from ..estimators import each_estimator, quick, short_runs

RAW, TRUTH = make_markov_sbm(30, 6, 2, block_means=(0.6, 0.05), random_state=0)
IDS = [f"n{k}" for k in range(30)]
ARRAY = RAW.toarray()
ARRAY[:2, 1] = ARRAY[:2, :, 1] = 0
NET = DynamicNetwork.from_snapshots(ARRAY, nodes=IDS)
MODEL = quick(MarkovSBM, n_clusters=2)


@short_runs
@each_estimator
def test_columns_describe_the_nodes_asked_for(cls):
    features = NodeFeatures(quick(cls, n_clusters=2), NET).set_output(
        transform="pandas"
    )
    asked = pd.DataFrame({"id": IDS[::-1]}, index=range(100, 130))
    table, model = features.fit(asked[:3]).transform(asked), features.estimator_
    assert table.index.equals(asked.index)
    assert not hasattr(features.estimator, "labels_")
    for node, (_, row) in zip(asked["id"], table.iterrows(), strict=True):
        path = model.memberships()[node].loc[lambda z: z >= 0].to_numpy()
        for k in range(model.n_clusters_):
            assert row[f"share_{k}"] == pytest.approx(np.mean(path == k))
        assert row["n_moves"] == np.count_nonzero(np.diff(path))
    assert_allclose(table["certainty"], model.node_summary()["certainty"][::-1])


def test_cross_validation_beside_the_user_s_columns():
    people = pd.DataFrame({"id": IDS, "age": np.arange(30) / 30})
    y = (TRUTH.mean(axis=0) > 0.5).astype(int)
    frozen = FrozenEstimator(quick(MarkovSBM, n_clusters=2).fit(NET))
    for model, column in (MODEL, "id"), (frozen, ["id"]):
        columns = make_column_transformer(
            (NodeFeatures(model, NET), column), remainder="passthrough"
        )
        pipeline = make_pipeline(columns, LogisticRegression())
        assert cross_val_score(pipeline, people, y, cv=2).mean() > 0.85
        names = columns.set_output(transform="pandas").fit_transform(people).columns
        assert names[[0, -1]].tolist() == ["nodefeatures__share_0", "remainder__age"]


def test_a_node_that_a_step_leaves_out_has_zeros():
    steps = make_pipeline(EventBinner(1), NodeFilter(nodes=IDS[1:]), MODEL)
    rows = NodeFeatures(steps, NET.to_frame()).fit_transform(IDS[:2])
    assert not rows[0].any()
    assert rows[1, :2].sum() == pytest.approx(1)


def test_bad_input():
    features = NodeFeatures(MODEL, NET).fit(IDS)
    before = features.transform(IDS)
    for X, message in ([0], "not a node"), (NET, "one column"), ([IDS], "one column"):
        for call in features.fit, features.transform:
            with pytest.raises(ValueError, match=message):
                call(X)
    assert_allclose(features.transform(IDS), before)
    with pytest.raises(ValueError, match="then a network"):
        NodeFeatures(NET, MODEL).fit(IDS)
    with pytest.raises(ValueError, match="fitted on network"):
        NodeFeatures(FrozenEstimator(features.estimator_), NET[:3]).fit(IDS)
