"""Sums over time, against the dense snapshots."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_dynsbm import DynamicNetwork
from sklearn_dynsbm._network import _storage
from sklearn_dynsbm._numerics._sums import EDGE, KEPT, sum_over_time

from ..networks import noise

spans = pytest.mark.parametrize("span", [slice(None), slice(2, 5), slice(3, 4)])


@pytest.fixture(params=[5, 10**6], autouse=True)
def span_entries(request, monkeypatch):
    monkeypatch.setattr(_storage, "_SPAN_ENTRIES", request.param)


@spans
@pytest.mark.parametrize("directed", [False, True])
def test_each_step_adds_its_weight(span, directed):
    X = noise(6, 11, 0.4, directed=directed).astype(int)
    net = DynamicNetwork.from_snapshots(3 * X, directed=directed)
    now = X[span]
    kinds = 2 * np.concatenate([0 * now[:1], now[:-1]]) + now
    weights = np.random.default_rng(0).normal(size=(len(now), 4)) * [0, 1, 1, 1]
    expected = sum(row[kind] for row, kind in zip(weights, kinds, strict=True))
    summed = sum_over_time(net, weights, span=span, dtype=float)
    assert_allclose(summed.toarray(), expected, atol=1e-12)


@spans
def test_values_add_up(span):
    X = noise(6, 11, 0.4) * np.arange(1, 7)[:, None, None]
    net = DynamicNetwork.from_snapshots(X)
    summed = sum_over_time(net, EDGE, span=span, valued=True)
    assert_array_equal(summed.toarray(), X[span].sum(axis=0))


@pytest.mark.parametrize("density", [0, 0.3])
def test_each_dyad_that_counts_is_listed_once(density):
    X = noise(4, 11, density)
    summed = sum_over_time(DynamicNetwork.from_snapshots(X), KEPT)
    assert summed.nnz == np.count_nonzero((X[1:] * X[:-1]).sum(axis=0))
