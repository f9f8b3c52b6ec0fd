"""The sparse drawing of block graphs, against the distributions it stands for."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sklearn_dynsbm._estimator._simulate import draw_counts, draw_edges


@pytest.mark.parametrize("directed", [False, True])
def test_each_dyad_has_its_probability(directed):
    rng = np.random.default_rng(0)
    classes = np.array([0, 1, 0, -1, 1, 0, 0, 1])
    proba = np.array([[0.7, 0.2], [0.9 if directed else 0.2, 0.4]])
    keys = [draw_edges(rng, classes, proba, directed) for _ in range(1500)]
    assert all((np.diff(each) > 0).all() for each in keys)
    found = np.bincount(np.concatenate(keys), minlength=64).reshape(8, 8) / 1500
    expected = proba[classes][:, classes] * np.outer(classes >= 0, classes >= 0)
    np.fill_diagonal(expected, 0)
    assert_allclose(found, expected if directed else np.triu(expected), atol=0.05)


def test_counts_are_poisson():
    _, values = draw_counts(
        np.random.default_rng(0), np.zeros(300, int), np.array([[1.3]]), True
    )
    shares = np.bincount(values)[1:6] / (300 * 299)
    assert_allclose(shares, stats.poisson.pmf(range(1, 6), 1.3), atol=0.005)
