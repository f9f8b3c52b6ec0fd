"""make_community_sbm does what its parameters say."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sklearn_dynsbm.datasets import make_community_sbm


def draw(**options):
    net, labels = make_community_sbm(300, 6, 5, random_state=0, **options)
    return net.toarray(), labels


@pytest.mark.parametrize("directed", [False, True])
def test_contacts_and_mixing(directed):
    X, labels = draw(directed=directed, repeat_proba=0, mixing=0.4, activity_spread=0)
    assert (X.swapaxes(1, 2) == X).all() != directed
    assert X.sum() / (2 - directed) == pytest.approx(3 * labels.size, rel=0.03)
    same = labels[:, :, None] == labels[:, None]
    assert X[~same].sum() / X.sum() == pytest.approx(0.4 * (~same).mean(), abs=0.02)


def test_movers_and_idle_nodes():
    X, labels = draw(mover_share=0.4, idle_proba=0.3, contacts_per_node=30)
    n_moves = np.count_nonzero(np.diff(labels, axis=0), axis=0)
    assert n_moves.max() == 1
    assert n_moves.mean() == pytest.approx(0.4, abs=0.08)
    assert 1 - X.any(axis=2).mean() == pytest.approx(0.3, abs=0.04)


def test_repeats_end_with_a_move():
    X, labels = draw(repeat_proba=1, idle_proba=0)
    assert not X[:, X[0] == 0].any()
    assert not X[labels != labels[0]].any()
    assert (X[1:].sum(axis=(1, 2)) == 2 * 3 * 300).all()


def test_given_labels_and_the_seed():
    given = np.tile(np.arange(20) % 2, (4, 1))
    given[1], given[:, 0] = -1, -1
    X, labels = draw(labels=given, mixing=0)
    assert_array_equal(labels, given)
    assert not X[given < 0].any()
    assert not X[given[:, :, None] != given[:, None]].any()
    assert_array_equal(X, draw(labels=given, mixing=0)[0])


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("n_nodes", 1),
        ("n_snapshots", 0),
        ("n_clusters", 2.5),
        ("contacts_per_node", 0),
        ("mixing", 1.5),
        ("repeat_proba", -0.1),
        ("mover_share", np.nan),
        ("idle_proba", 2),
        ("activity_spread", -1),
        ("labels", [0, 1]),
        ("labels", [["a", "b"]]),
    ],
)
def test_bad_parameters(name, value):
    with pytest.raises(ValueError, match=name):
        make_community_sbm(**{name: value})
