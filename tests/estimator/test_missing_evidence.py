"""Snapshots that are empty, and fits that saw no change."""

import numpy as np
import pytest

from sklearn_dynsbm import (
    AutoregressiveSBM,
    DirichletProcessSBM,
    DynamicNetwork,
    TemporalERGMMixture,
    TransitionSBM,
)
from sklearn_dynsbm._utils import _limits

from ..estimators import each_estimator, quick
from ..networks import noise, two_groups

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
PADDED = DynamicNetwork.from_snapshots(
    np.pad(two_groups()[0], ((3, 3), (0, 0), (0, 0)))
)


@pytest.mark.parametrize("masked", [False, True])
@pytest.mark.parametrize(
    "model",
    [
        quick(AutoregressiveSBM, n_clusters=2),
        quick(TransitionSBM, n_clusters=2, inactive="absent"),
        quick(TemporalERGMMixture, n_clusters=2, terms="auto"),
        quick(DirichletProcessSBM, dynamics="persistence"),
    ],
    ids=lambda model: type(model).__name__,
)
def test_empty_snapshots_are_told_and_the_advice_mends_them(model, masked):
    X = PADDED.with_active(np.ones(PADDED.shape[:2]) if masked else None)
    with pytest.warns(UserWarning, match="6 of the 12 snapshots have no edges") as told:
        model.fit(X)
    message = next(
        str(each.message) for each in told if "no edges" in str(each.message)
    )
    scope = {"X": X, "np": np}
    exec(message.partition("absent: ")[2], scope)
    labels = model.fit(scope["X"]).labels_
    assert labels[3:9].min() >= 0 > labels[[0, 1, 2, 9, 10, 11]].max()


def test_nodes_that_are_inactive_when_isolated_lose_no_ties():
    assert quick(TransitionSBM).fit(PADDED).labels_[0].max() == -1


@each_estimator
def test_one_sparse_snapshot_forecasts_its_density_or_is_refused(cls):
    X = noise(1, 60, 0.06)
    try:
        model = quick(cls, terms="density").fit(X)
    except ValueError as error:
        assert "snapshot" in str(error)
    else:
        assert model.forecast().mean() == pytest.approx(X.mean(), rel=0.4)
        assert model.sample(3, 0)[0].toarray().mean() == pytest.approx(
            X.mean(), rel=0.5
        )


def test_a_prior_of_the_user_is_kept_for_what_was_never_seen():
    X = noise(1, 60, 0.1)
    model = quick(TransitionSBM, n_clusters=1, inactive="absent", deletion_prior=(1, 9))
    assert model.fit(X).forecast()[X[0] > 0] == pytest.approx(0.9)


def test_stability_cannot_hold_a_sparse_network_and_auto_can():
    X = noise(6, 150, 0.02)
    with pytest.warns(UserWarning, match='cannot hold .* terms="auto"'):
        model = quick(TemporalERGMMixture, n_clusters=2).fit(X)
    drawn = model.sample(12, 0)[0].toarray().mean(axis=(1, 2))
    assert drawn == pytest.approx(model._expected_density(12), rel=0.15)
    assert drawn[-1] > 10 * X.mean()
    model.set_params(terms="auto")
    for snapshots, n_terms in ((X, 2), (X[:1], 1)):
        assert model.fit(snapshots).coef_.shape[1] == n_terms
        assert model.sample(12, 0)[0].toarray().mean() == pytest.approx(0.02, rel=0.2)


def test_the_limit_on_a_sample_allows_for_its_drift(monkeypatch):
    with pytest.warns(UserWarning, match="cannot hold"):
        model = quick(TemporalERGMMixture, n_clusters=1).fit(noise(6, 150, 0.02))
    monkeypatch.setattr(_limits, "_memory", lambda: 2 * _limits.EDGE_BYTES * 50_000)
    with pytest.raises(ValueError, match="A sample of"):
        model.sample(50)
