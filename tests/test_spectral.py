"""The embeddings and the k-means behind the starts."""

import numpy as np
import pytest
from scipy import sparse

from sklearn_dynsbm import _spectral
from sklearn_dynsbm._parallel import Monitor
from sklearn_dynsbm.metrics import adjusted_rand_score


@pytest.mark.parametrize("n_rows", [50, 400])
@pytest.mark.parametrize("band_entries", [300, 10**6])
def test_embedding_matches_the_singular_vectors(n_rows, band_entries, monkeypatch):
    monkeypatch.setattr(_spectral, "_BAND_ENTRIES", band_entries)
    rng = np.random.default_rng(0)
    alike = np.arange(n_rows)[:, None] % 3 == np.arange(90) % 3
    matrix = (rng.random(alike.shape) < np.where(alike, 0.7, 0.05)).astype(float)
    points = _spectral.spectral_embedding(
        sparse.csr_array(matrix), 3, rng, 8, Monitor()
    )
    u, s, _ = np.linalg.svd(matrix)
    expected = (u[:, :3] * s[:3] ** 2) @ u[:, :3].T
    np.testing.assert_allclose(points @ points.T, expected, atol=1e-4)


def test_kmeans():
    rng = np.random.default_rng(0)
    truth = rng.integers(4, size=3000)
    points = 20 * np.eye(4)[truth] + rng.normal(size=(3000, 4))
    assert adjusted_rand_score(truth, _spectral.kmeans_labels(points, 4, rng)) == 1
    assert _spectral.kmeans_labels(np.ones((5, 2)), 3, rng).tolist() == [0] * 5
