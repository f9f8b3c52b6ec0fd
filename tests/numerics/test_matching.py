"""The pairing of clusters, against all permutations."""

from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sklearn_dynsbm._numerics._matching import best_match, count_overlap


def test_overlap_counts_each_pair_of_labels():
    rows, columns = np.array([0, 0, 2, 2, 2], np.int8), np.array([1, 1, 0, 99, 99])
    overlap = count_overlap(rows, columns, (3, 100))
    assert (overlap[0, 1], overlap[2, 0], overlap[2, 99], overlap.sum()) == (2, 1, 2, 5)


@pytest.mark.parametrize("kinds", [None, np.array([0, 1, 0, 1, 1])])
def test_the_match_is_the_best_permutation(kinds):
    overlap = np.random.default_rng(0).random((5, 5))
    allowed = [
        list(p)
        for p in permutations(range(5))
        if kinds is None or (kinds[list(p)] == kinds).all()
    ]
    best = max(allowed, key=lambda p: overlap[range(5), p].sum())
    assert_array_equal(best_match(overlap, kinds), best)


def test_rows_beyond_the_columns_are_left_over():
    assert_array_equal(best_match(np.array([[1, 0], [5, 1], [0, 3]])), [-1, 0, 1])
