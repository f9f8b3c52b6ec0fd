"""Every estimator of the package, found by looking, and set to run quickly."""

import pytest
from sklearn.base import BaseEstimator

import sklearn_dynsbm

ESTIMATORS = [
    value
    for value in (getattr(sklearn_dynsbm, name) for name in sklearn_dynsbm.__all__)
    if isinstance(value, type) and issubclass(value, BaseEstimator)
]
QUICK = {"random_state": 0, "n_init": 2, "n_chains": 2, "n_draws": 30, "n_warmup": 30}

each_estimator = pytest.mark.parametrize(
    "cls", ESTIMATORS, ids=lambda cls: cls.__name__
)
# Short chains disagree; the samplers' own tests cover that warning.
# Tests of all models take no care to suit each; test_missing_evidence covers the rest.
short_runs = pytest.mark.filterwarnings(
    "ignore::sklearn.exceptions.ConvergenceWarning",
    'ignore:terms="stability" cannot hold',
    "ignore:.* reads each as the end of all ties",
)


def quick(cls, **params):
    """Return a quick estimator, with those of ``params`` that it has."""
    known = cls().get_params()
    return cls(**{k: v for k, v in (QUICK | params).items() if k in known})
