"""Agreement of labelings over time."""

import numpy as np
import pytest
from sklearn import metrics as plain

from sklearn_dynsbm import metrics


@pytest.mark.parametrize(
    "name",
    [
        "adjusted_rand_score",
        "rand_score",
        "normalized_mutual_info_score",
        "v_measure_score",
    ],
)
def test_inactive_cells_are_skipped(name):
    a, b = np.random.default_rng(0).integers(-1, 3, size=(2, 3, 30))
    a[1] = -1
    both = (a >= 0) & (b >= 0)
    ours, theirs = getattr(metrics, name), getattr(plain, name)
    assert ours(a, b) == theirs(a[both], b[both])
    each = ours(a, b, per_snapshot=True)
    assert np.isnan(each[1])
    assert each[2] == theirs(a[2, both[2]], b[2, both[2]])
    assert ours(a[0], b) == ours([a[0]] * 3, b)


def test_pooling_notices_labels_that_swap_over_time():
    truth, swapped = [[0, 0, 1, 1]] * 2, [[0, 0, 1, 1], [1, 1, 0, 0]]
    assert metrics.adjusted_rand_score(truth, swapped) < 0
    assert metrics.adjusted_rand_score(truth, swapped, per_snapshot=True).tolist() == [
        1,
        1,
    ]


def test_align_labels():
    labels = np.array([[7, 7, 2, 2, 2, 0, -1]])
    aligned = metrics.align_labels([0, 0, 1, 1, 1, 1, 0], labels)
    assert aligned.tolist() == [[0, 0, 1, 1, 1, 2, -1]]
    assert labels[0, 0] == 7
    with pytest.raises(ValueError, match="shape"):
        metrics.align_labels([0, 1], [0, 1, 2])
    with pytest.raises(ValueError, match="factorize"):
        metrics.align_labels(["a", "b"], [0, 1])
