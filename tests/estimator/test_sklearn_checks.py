"""scikit-learn's own checks. Most need 2-D data, so they go through an adapter."""

import numpy as np
import pytest
from sklearn.base import BaseEstimator, clone
from sklearn.utils import estimator_checks
from sklearn.utils.validation import check_is_fitted, validate_data

from sklearn_dynsbm import preprocessing

from ..estimators import ESTIMATORS, each_estimator, quick, short_runs

DATA_FREE = [
    "check_estimator_cloneable",
    "check_estimator_repr",
    "check_no_attributes_set_in_init",
    "check_parameters_default_constructible",
    "check_get_params_invariance",
    "check_set_params",
    "check_do_not_raise_errors_in_init_or_set_params",
    "check_mixin_order",
    "check_valid_tag_types",
]
EXPECTED_FAILURES = {
    "check_methods_sample_order_invariance": "snapshots are ordered in time",
    "check_methods_subset_invariance": "a snapshot's labels depend on its neighbours",
}
STEPS = [getattr(preprocessing, name) for name in preprocessing.__all__]


class RowsAsSnapshots(BaseEstimator):
    """Reads a row as a ring of six nodes with chords, whose edges the row switches."""

    def __init__(self, model=None):
        self.model = model

    def _snapshots(self, X, reset):
        X = validate_data(self, X, reset=reset, ensure_min_samples=2 if reset else 1)
        i, j = np.triu_indices(6, 1)
        snapshots = np.zeros((len(X), 6, 6))
        snapshots[:, i, j] = (j == i + 1) | (X[:, np.arange(15) % X.shape[1]] % 1 > 0.5)
        return snapshots + snapshots.swapaxes(1, 2)

    def fit(self, X, y=None):
        self.model_ = clone(self.model).fit(self._snapshots(X, reset=True))
        return self

    def predict(self, X):
        check_is_fitted(self)
        return self.model_.predict(self._snapshots(X, reset=False))

    def score(self, X, y=None):
        check_is_fitted(self)
        return self.model_.score(self._snapshots(X, reset=False))


@pytest.mark.parametrize("cls", ESTIMATORS + STEPS, ids=lambda cls: cls.__name__)
def test_data_free_checks(cls):
    for name in DATA_FREE:
        getattr(estimator_checks, name)(cls.__name__, cls())


@short_runs
@each_estimator
def test_checks_through_the_adapter(cls):
    model = quick(cls, n_clusters=2, n_init=1, n_chains=1, n_draws=8, n_warmup=8)
    results = estimator_checks.check_estimator(
        RowsAsSnapshots(model), expected_failed_checks=EXPECTED_FAILURES, on_skip=None
    )
    assert sum(result["status"] == "passed" for result in results) >= 30
