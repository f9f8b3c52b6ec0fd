"""The simulators draw at the rates that they are given."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit

from sklearn_dynsbm.datasets import make_ergm_mixture, make_tie_durations


def block(net, labels, g, h):
    """Return the (T, dyads) edges between two clusters."""
    inside = np.outer(labels[0] == g, labels[0] == h) & ~np.eye(
        net.shape[1], dtype=bool
    )
    return net.toarray()[:, inside] > 0


@pytest.mark.parametrize("model", [1, 2, 3, 4])
def test_mixture_rates(model):
    net, labels, truth = make_ergm_mixture(
        240, model=model, return_params=True, random_state=0
    )
    for g, h in zip(*np.triu_indices(len(truth.coef)), strict=True):
        edges, logits = block(net, labels, g, h), truth.coef[g] + truth.coef[h]
        formed, lasted = edges[1:][~edges[:-1]].mean(), edges[1:][edges[:-1]].mean()
        expected = [
            truth.initial_coef[g] + truth.initial_coef[h],
            *([-logits[0], logits[0]] if model < 3 else logits),
        ]
        assert_allclose([edges[0].mean(), formed, lasted], expit(expected), atol=0.03)


@pytest.mark.parametrize("model", [5, 6])
def test_durations_densities_and_edges_between(model):
    net, labels, truth = make_tie_durations(
        240, 20, model=model, return_params=True, random_state=0
    )
    for g, duration in enumerate(truth.durations):
        edges = block(net, labels, g, g)
        assert edges.mean() == pytest.approx(truth.densities[g], rel=0.1)
        assert 1 / np.mean(~edges[1:][edges[:-1]]) == pytest.approx(duration, rel=0.1)
    between = np.not_equal.outer(labels[0], labels[0])
    assert_array_equal(net.toarray()[:, between].sum(axis=1), 2 * 10)


def test_edges_between_fill_the_room_there_is():
    net, labels = make_tie_durations(9, 1, model=6, n_between=99, random_state=0)
    assert net.toarray()[0, np.not_equal.outer(labels[0], labels[0])].all()
    assert make_tie_durations(9, weights=[1, 0], densities=0)[0].n_edges == 0


@pytest.mark.parametrize("simulator", [make_ergm_mixture, make_tie_durations])
def test_seed_and_weights(simulator):
    (a, labels), (b, _) = (
        simulator(400, 2, weights=[3, 1], random_state=1) for _ in range(2)
    )
    assert_array_equal(a.toarray(), b.toarray())
    assert labels.mean() == pytest.approx(0.25, abs=0.06)


@pytest.mark.parametrize(
    ("simulator", "params"),
    [
        (make_ergm_mixture, {"model": 5}),
        (make_ergm_mixture, {"terms": "formation_persistence"}),
        (make_ergm_mixture, {"coef": [np.nan]}),
        (make_ergm_mixture, {"coef": []}),
        (make_ergm_mixture, {"weights": [1, 2, 3]}),
        (make_ergm_mixture, {"weights": [-1, 2]}),
        (make_ergm_mixture, {"n_nodes": 0}),
        (make_tie_durations, {"n_snapshots": 0}),
        (make_tie_durations, {"durations": [0.5, 2]}),
        (make_tie_durations, {"densities": 0.9}),
        (make_tie_durations, {"n_between": -1}),
    ],
)
def test_bad_arguments_are_named(simulator, params):
    with pytest.raises(ValueError, match=next(iter(params))):
        simulator(**params)
