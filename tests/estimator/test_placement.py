"""Where other snapshots lie against the training data."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from sklearn_dynsbm import DynamicNetwork, MarkovSBM
from sklearn_dynsbm._estimator._placement import is_same_network, place
from sklearn_dynsbm.datasets import make_markov_sbm

from ..estimators import each_estimator, quick, short_runs

X = make_markov_sbm(45, 11, 3, block_means=(0.5, 0.04), random_state=1)[0].toarray()
DAYS = pd.date_range("2025-03-25", periods=len(X), freq="24h", tz="Europe/Rome")
TRAIN = DynamicNetwork.from_snapshots(X[:8], times=DAYS[:8])
CLOCKS = {
    "same": DAYS,
    "zone": DAYS.tz_convert("Asia/Tokyo"),
    "unit": DAYS.as_unit("s"),
    "naive": DAYS.tz_localize(None),
    "bare": None,
}


def stretch(start, stop, clock, counts=X):
    times = None if CLOCKS[clock] is None else CLOCKS[clock][start:stop]
    return DynamicNetwork.from_snapshots(counts[start:stop], times=times)


@pytest.mark.parametrize("clock", CLOCKS)
def test_every_stretch_is_placed(clock):
    assert is_same_network(stretch(0, 8, clock), TRAIN)
    for start, stop in zip(*np.triu_indices(len(X) + 1, 1), strict=True):
        found = place(stretch(start, stop, clock), TRAIN)
        assert found[:2] == (min(start, 8), max(min(stop, 8) - start, 0))


@pytest.mark.parametrize("change", ["value", "edge", "partner"])
def test_sharing_ends_at_the_first_difference(change):
    counts, (i, j), (_, k) = X.copy(), np.argwhere(X[5])[-1], np.argwhere(1 - X[5])[-2]
    counts[5, [i, j], [j, i]] = 2 * (change == "value")
    counts[5, [i, k], [k, i]] += change == "partner"
    assert place(stretch(2, 10, "zone", counts), TRAIN) == (2, 3, True)
    assert not is_same_network(stretch(0, 8, "zone", counts), TRAIN)


def test_empty_snapshots_alone_place_nothing():
    padded = np.concatenate([X[:2], 0 * X[:2], X[2:3]])
    train, net = (DynamicNetwork.from_snapshots(x) for x in (padded[:4], padded[3:]))
    assert place(net, train) == (4, 0, False)


@cache
def fitted(cls):
    return quick(cls, n_clusters=3).fit(TRAIN)


@short_runs
@each_estimator
def test_predict_keeps_the_numbers_on_any_stretch_in_any_zone(cls):
    model, rng = fitted(cls), np.random.default_rng(0)
    for clock in CLOCKS:
        assert_array_equal(model.predict(stretch(0, 8, clock)), model.labels_)
        start = int(rng.integers(5)) * (clock != "zone")
        stop = rng.integers(start + 4, len(X) + 1)
        labels, own = (
            model.predict(stretch(start, stop, clock)),
            model.labels_[start:stop],
        )
        assert_array_equal(labels, model.predict(stretch(start, stop, "same")))
        # Where labels are fixed, those of a stretch may be others, but not renamed.
        overlap = np.zeros((model.n_clusters_ + 1,) * 2)
        np.add.at(overlap, (own, labels[: len(own)]), 1)
        assert np.all(
            overlap.diagonal()[:, None] + overlap.diagonal() >= overlap + overlap.T
        )


def test_weak_groups_are_not_renamed_in_the_first_snapshots():
    net, _ = make_markov_sbm(60, 8, 3, random_state=1)
    model = MarkovSBM(random_state=0).fit(net)
    for stop in (1, 2, 7):
        assert np.mean(model.predict(net[:stop]) == model.labels_[:stop]) > 0.85
