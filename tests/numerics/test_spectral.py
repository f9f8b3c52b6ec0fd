"""The embeddings and the k-means behind the starts."""

import numpy as np
import pytest
from scipy import sparse

from sklearn_dynsbm._network import _storage
from sklearn_dynsbm._numerics import _spectral
from sklearn_dynsbm._numerics._kmeans import kmeans_labels
from sklearn_dynsbm._utils._parallel import Monitor
from sklearn_dynsbm.metrics import adjusted_rand_score


@pytest.mark.parametrize("width", [1, 8, 13, 21, 32, 45])
@pytest.mark.parametrize("density", [0, 0.2])
@pytest.mark.parametrize("span_entries", [7, 10**6])
def test_products_match_dense_ones(width, density, span_entries, monkeypatch):
    monkeypatch.setattr(_storage, "_SPAN_ENTRIES", span_entries)
    rng = np.random.default_rng(0)
    matrix = rng.random((30, 50)) * (rng.random((30, 50)) < density)
    operator = _spectral.SparseOperator(sparse.csr_array(matrix), Monitor())
    right, left = rng.random((50, width)), rng.random((30, width))
    np.testing.assert_allclose(operator @ right, matrix @ right, rtol=1e-5)
    np.testing.assert_allclose(operator.T @ left, matrix.T @ left, rtol=1e-5)
    gram = matrix.T @ matrix @ right
    np.testing.assert_allclose(operator.gram_product(right), gram, rtol=1e-5)


@pytest.mark.parametrize("n_rows", [50, 400])
@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_array, sparse.csc_array])
def test_embedding_matches_the_singular_vectors(n_rows, kind):
    rng = np.random.default_rng(0)
    alike = np.arange(n_rows)[:, None] % 3 == np.arange(90) % 3
    matrix = (rng.random(alike.shape) < np.where(alike, 0.7, 0.05)).astype(float)
    points = _spectral.spectral_embedding(kind(matrix), 3, rng, Monitor())
    u, s, _ = np.linalg.svd(matrix)
    expected = (u[:, :3] * s[:3] ** 2) @ u[:, :3].T
    np.testing.assert_allclose(points @ points.T, expected, atol=1e-4)


def test_kmeans():
    rng = np.random.default_rng(0)
    truth = rng.integers(4, size=3000)
    points = 20 * np.eye(4)[truth] + rng.normal(size=(3000, 4))
    assert adjusted_rand_score(truth, kmeans_labels(points, 4, rng)) == 1
    assert kmeans_labels(np.ones((5, 2)), 3, rng).tolist() == [0] * 5
