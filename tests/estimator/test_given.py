"""Labels as users write them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from sklearn_dynsbm import DynamicNetwork
from sklearn_dynsbm._estimator._given import read_known, read_labels, read_start

from ..estimators import each_estimator, quick, short_runs
from ..networks import two_groups

DAYS = pd.date_range("2025-03-01", periods=3, tz="Europe/Rome")
NET = DynamicNetwork.from_snapshots(np.zeros((3, 3, 3)), nodes=list("xyz"), times=DAYS)


def table(*rows, columns="time node group"):
    return pd.DataFrame(rows, columns=columns.split())


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (["b", "a", "b"], [1, 0, 1]),
        (["g10", -1, "g2"], [1, -1, 0]),
        (["b", np.nan, None], [0, -1, -1]),
        ([4.0, np.nan, 2.0], [4, -1, 2]),
        (pd.Categorical(["b", "a", "b"]), [1, 0, 1]),
        (pd.Series([5, 6, 7]), [5, 6, 7]),
        (pd.Series([5, 6, 7], list("zyx")), [7, 6, 5]),
        (pd.Series([5, None], list("zx"), dtype="Int64"), [-1, -1, 5]),
        ({"z": "a", "y": "b", "other": "a"}, [-1, 1, 0]),
        (pd.DataFrame({"y": ["a"], "x": ["b"], "z": [None]}), [[1, 0, -1]]),
    ],
)
def test_labels(labels, expected):
    assert_array_equal(read_labels(labels, NET), expected)


@pytest.mark.parametrize("labels", [[0.5, 1, 1], [-2, 0, 0], {"q": 1}, [[1], 2, {}]])
def test_what_cannot_be_labels(labels):
    with pytest.raises(ValueError, match=r"labels must|inhomogeneous"):
        read_labels(labels, NET)


def test_a_start_takes_the_last_row_that_is_not_later():
    times = [DAYS[0] - pd.Timedelta(days=9), DAYS[2].tz_convert("UTC")]
    init = pd.DataFrame({"y": [3, 7], "x": [7, -1], "gone": [1, 1]}, times)
    labels, names = read_start(init.set_axis(pd.to_datetime(times, utc=True)), NET)
    assert_array_equal(np.append(names, -1)[labels], [[7, 3, -1]] * 2 + [[7, 7, -1]])


@pytest.mark.parametrize(
    ("known", "path"),
    [
        ({"y": "a", "x": None}, [0, 0, 0, 0]),
        (table(("y", "a"), columns="node group"), [0, 0, 0, 0]),
        (table(("2025-03-02 13:00", "y", "a")), [-1, 0, -1, -1]),
        (table(("2025-03-01 23:30Z", "y", "a")), [-1, 0, -1, -1]),
        (table((DAYS[0], "y", "b"), (DAYS[2], "y", "a")), [1, -1, 0, -1]),
        (
            table((DAYS[1], "y", "a")).set_index(["time", "node"])["group"],
            [-1, 0, -1, -1],
        ),
        (
            pd.DataFrame({"y": ["a", None, "b"]}, DAYS).rename_axis(columns="node"),
            [0, -1, 1, -1],
        ),
        (
            table(("2020-01-01", DAYS[2], "y", "a"), columns="start end node group"),
            [0, 0, -1, -1],
        ),
        (
            table((DAYS[1], None, "y", "a"), columns="time end node group"),
            [-1, 0, 0, 0],
        ),
    ],
)
def test_known(known, path):
    labels = read_known(known, NET).labels
    assert labels[:, 1].tolist() == path
    assert labels[:, [0, 2]].max() == -1


def test_known_by_the_names_of_snapshots():
    net = DynamicNetwork.from_events(
        {"time": ["W1", "W2"], "source": [1, 1], "target": [2, 2]}
    )
    assert read_known(table(("W2", 1, "a")), net).labels[:, 0].tolist() == [-1, 0, -1]


@pytest.mark.parametrize(
    ("known", "message"),
    [
        ({"x": "a", 1: "b"}, "names 1, which is not a node.*such as 'x'"),
        (["a", "b", "a"], "dict or Series"),
        (table(("x", "a"), columns="id team"), "columns"),
        (table((3, "x", "a")), "times like 3"),
        (table(("soon", "x", "a")), "times like 'soon'"),
        (table((None, "x", "a")), "without a time"),
        (table(("2025-03-04", "x", "a")), "1 of the 1 rows of known are outside"),
        (table((DAYS[1], "x", "a"), (DAYS[1], "x", "b")), "'x' in both"),
        (
            table((DAYS[1], DAYS[0], "x", "a"), columns="time end node group"),
            "not after",
        ),
    ],
)
def test_what_cannot_be_known(known, message):
    with pytest.raises(ValueError, match=message):
        read_known(known, NET)


def test_rows_at_other_times_are_left_out_with_a_warning():
    with pytest.warns(UserWarning, match="1 of the 2 rows"):
        known = read_known(
            table(("2025-02-01", "x", "a"), ("2025-03-01", "x", "b")), NET
        )
    assert known.names.tolist() == ["b"]


@short_runs
@each_estimator
def test_every_model_takes_names(cls):
    X, truth = two_groups()
    truth = np.broadcast_to(truth, X.shape[:2])[0]
    net = DynamicNetwork.from_snapshots(X, nodes=[f"n{k}" for k in range(len(truth))])
    names = pd.Series(np.array(["blue", "red"])[truth], net.nodes).sample(
        frac=1, random_state=0
    )
    model = quick(cls, n_clusters=2, init=names.to_dict()).fit(net)
    assert model.icl(net, labels=names) == model.icl(net, labels=truth)
    if "init" in model.get_params():
        assert_array_equal(
            model.labels_, quick(cls, n_clusters=2, init=truth).fit(net).labels_
        )
