"""Seeded properties that hold for every estimator on any small network."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal

from sklearn_dynsbm import DynamicNetwork

from ..estimators import each_estimator, quick, short_runs
from ..networks import noise
from .test_contract import check_results

pytestmark = short_runs


def seeded(n_examples):
    return settings(
        max_examples=n_examples, derandomize=True, deadline=None, database=None
    )


@st.composite
def networks(draw):
    n_snapshots, n_nodes = draw(st.integers(2, 5)), draw(st.integers(2, 8))
    shape = (n_snapshots, n_nodes, n_nodes)
    X = np.triu(draw(arrays(np.int64, shape, elements=st.integers(0, 3))), 1)
    X[draw(st.integers(0, n_snapshots - 1)), 0, 1] = 1
    return X + X.swapaxes(1, 2)


@each_estimator
@seeded(15)
@given(X=networks(), seed=st.integers(0, 99))
def test_any_network_gives_valid_results_and_is_not_modified(cls, X, seed):
    original = X.copy()
    check_results(quick(cls, random_state=seed).fit(X), X)
    assert_array_equal(X, original)


@each_estimator
@seeded(5)
@given(X=networks(), seed=st.integers(0, 99))
def test_renaming_nodes_and_shuffling_rows_change_nothing(cls, X, seed):
    rng = np.random.default_rng(seed)
    net = DynamicNetwork.from_snapshots(X)
    names = np.array([f"node {k}" for k in rng.permutation(X.shape[1])])
    rows = net.to_frame().sample(frac=1, random_state=seed)
    rows = rows.assign(source=names[rows["target"]], target=names[rows["source"]])
    renamed = DynamicNetwork.from_events(
        rows, nodes=names, bin_width=1, start=0, end=len(X)
    )
    a, b = quick(cls).fit(net), quick(cls).fit(renamed)
    assert_array_equal(a.labels_, b.labels_)
    assert a.score(net) == b.score(renamed)


@each_estimator
@seeded(5)
@given(X=networks(), seed=st.integers(0, 99))
def test_icl_does_not_depend_on_the_order_of_nodes_or_clusters(cls, X, seed):
    rng = np.random.default_rng(seed)
    model = quick(cls).fit(X)
    labels, order = rng.integers(3, size=X.shape[1]), rng.permutation(X.shape[1])
    moved = DynamicNetwork.from_snapshots(X[:, order][:, :, order], nodes=order)
    expected = model.icl(X, labels=labels)
    assert model.icl(moved, labels=7 - labels[order]) == pytest.approx(expected, 1e-4)


@each_estimator
@seeded(4)
@given(X=networks())
def test_a_refit_forgets_the_earlier_fit(cls, X):
    params = quick(cls, n_clusters=1).get_params()
    refitted = quick(cls).fit(noise(3, 9)).set_params(**params).fit(X)
    fresh = cls(**params).fit(X)
    assert vars(refitted).keys() == vars(fresh).keys()
    assert_array_equal(refitted.labels_, fresh.labels_)
    assert refitted.score(X) == fresh.score(X)
