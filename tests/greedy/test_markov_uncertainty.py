"""How sure TransitionSBM and MarkovSBM are, on the training data and after it."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import softmax

from sklearn_dynsbm import MarkovSBM, TransitionSBM
from sklearn_dynsbm._greedy.markov._beliefs import Beliefs
from sklearn_dynsbm.datasets import make_transition_sbm
from sklearn_dynsbm.metrics import adjusted_rand_score, align_labels

from ..networks import noise
from . import markov_oracle as oracle
from .test_markov_kernels import FORMS, Case, plug_in


@pytest.mark.parametrize("directed", [False, True])
def test_predict_proba_is_the_collapsed_posterior_of_one_doubtful_node(directed):
    # Two mirrored groups fix the others' labels, and the last node meets both.
    inner, outer = noise(3, 12, 0.85, 0, directed), noise(3, 12, 0.2, 1, directed)
    X = np.zeros((3, 25, 25), dtype=int)
    X[:, :24, :24] = np.block([[inner, outer], [outer, inner]])
    X[:, 24, 6:18] = X[:, 6:18, 24] = X[1, 24, 0] = 1
    X[1, 0, 24] = not directed
    model = MarkovSBM(n_clusters=2, transition_prior=2, random_state=0).fit(X)
    labels, paths = model.labels_.copy(), np.array(list(product(range(2), repeat=3)))
    values = []
    for labels[:, 24] in paths:
        values.append(oracle.icl(X, labels, {"initial": (0.5, 0.5)}, 2, directed))
    expected = softmax(values) @ paths
    assert 0.05 < expected[0] < 0.95
    assert_allclose(model.predict_proba(X)[:, 24, 1], expected, atol=0.03)


@pytest.mark.parametrize("kind", ["transition", "degree", "categorical"])
@pytest.mark.parametrize("form", FORMS)
def test_beliefs_are_exact_for_one_node_among_known_ones(kind, form):
    case = Case(kind, form, absences=False, shape=(3, 12))
    labels, value = case.state.labels(), plug_in(case)
    weights, steps = case.state.parameters()
    steps, n_sides = np.exp(steps[:, :4]), case.cells.n_sides
    proba = np.eye(4)[labels]
    # A chain that allows no move keeps each node in its first cluster.
    moves, entry = np.eye(4), proba[::3].copy()
    beliefs = Beliefs(
        case.cells, np.array([weights] * 2), moves, np.ones(4), entry, proba
    )
    for t in range(3):
        beliefs.filter(t)
    labels = proba.argmax(axis=1)
    moves[:], entry[0] = steps[:4], steps[4 + n_sides]
    beliefs.smooth(0, 1)
    paths = np.array(list(product(range(0, 4, n_sides), repeat=3)))
    exact = softmax([value(np.append(path, labels[3:])) for path in paths])
    expected = [np.bincount(column, exact, 4) for column in paths.T]
    assert_allclose(proba[:3], expected, atol=1e-9)
    total, run = np.zeros_like(proba), np.zeros(1, dtype=np.int32)
    for uniform in case.rng.random((2000, 3), np.float32):
        beliefs.draw(run, uniform, total)
    assert_allclose(total[:3] / 2000, expected, atol=0.04)


@pytest.mark.parametrize("cls", [MarkovSBM, TransitionSBM])
def test_probabilities_and_paths_are_calibrated(cls):
    said, right, moved = [], [], []
    for seed in range(3):
        net, truth = oracle.overlapping(cls, seed)
        model = cls(n_clusters=3, n_init=1, random_state=0).fit(net)
        proba, truth = model.predict_proba(net), align_labels(model.labels_, truth)
        doubtful = proba.max(axis=2) < 0.97
        said.extend(proba.max(axis=2)[doubtful])
        right.extend((proba.argmax(axis=2) == truth)[doubtful])
        paths = model._draw_paths(np.arange(60))
        moved.append(np.mean(np.diff(paths, axis=1) != 0))
    assert np.mean(said) == pytest.approx(np.mean(right), abs=0.05)
    assert np.mean(moved) == pytest.approx(0.1, abs=0.015)
    assert_array_equal(model._draw_paths(np.array([7, 2, 7])), paths[:, :, [7, 2, 7]])


@pytest.mark.parametrize("seed", [2, 4])
def test_later_snapshots_are_followed_from_their_first(seed):
    creation, deletion = np.full((2, 3, 3), 0.1)
    creation[0, 0] = creation[1, 1] = deletion[1, 1] = deletion[2, 2] = 0.9
    params = {"creation_proba": creation, "deletion_proba": deletion}
    net, truth = make_transition_sbm(
        50,
        30,
        initial_proba=(0.9, 0.1),
        transition_proba=0.8,
        random_state=seed,
        **params,
    )
    model = TransitionSBM(random_state=0).fit(net[:20])
    afresh, other = model.sample(5, random_state=0)
    for X, expected, least in [
        (net[20:], truth[20:], 0.99),
        (net[20:].toarray(), truth[20:], 0.99),
        (net[10:25], truth[10:25], 0.99),
        (afresh, other, 0.99),
        # Its first snapshot has to do without the one before.
        (net[23:], truth[23:], 0.93),
    ]:
        assert adjusted_rand_score(expected, model.predict(X)) > least
    X, (i, j) = net.toarray()[20:], np.triu_indices(50, 1)
    steps = (0.1 + 0.7 * np.eye(3))[truth[20:-1]]
    born, kept = (steps @ p @ steps.swapaxes(1, 2) for p in (creation, 1 - deletion))
    proba = np.where(X[:-1], kept, born)
    ideal = np.log(np.where(X[1:], proba, 1 - proba))[:, i, j].mean()
    assert model.score(net[20:]) == pytest.approx(ideal, abs=0.003)
