"""The in-sample criteria, in the form that ``GridSearchCV`` takes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.model_selection import BaseCrossValidator

from .._estimator._inputs import unwrap


def icl_scorer(estimator: Any, X: Any, y: None = None) -> float:
    """Return the ICL of a fitted model or pipeline on ``X``; higher is better.

    The ICL is a log-probability of the data, so it compares only settings of one model
    that explain the same observations, such as ``n_clusters``, priors, and the
    ``terms`` and ``covariates`` of the ERGM mixture. It cannot compare:

    - different models;
    - values of ``emission``, which read counts, presence or values as the data;
    - values of ``inactive``, which decide what dyads are explained;
    - the settings of pipeline steps, which change the network.

    Choose the first three by held-out ``score``, and the last from your question.

    Examples
    --------
    >>> from sklearn.model_selection import GridSearchCV
    >>> from sklearn_dynsbm import MarkovSBM
    >>> from sklearn_dynsbm.datasets import make_markov_sbm
    >>> from sklearn_dynsbm.model_selection import InSample, icl_scorer
    >>> net, _ = make_markov_sbm(60, 5, 2, random_state=0)
    >>> model, grid = MarkovSBM(random_state=0), {"n_clusters": [1, 2, 3]}
    >>> search = GridSearchCV(model, grid, scoring=icl_scorer, cv=InSample())
    >>> search.fit(net).best_params_
    {'n_clusters': 2}
    """
    model, X = unwrap(estimator, X)
    return model.icl(X)


def neg_cl_bic_scorer(estimator: Any, X: Any, y: None = None) -> float:
    """Return minus the CL-BIC of a fitted model or pipeline; higher is better.

    Like :func:`icl_scorer`, it cannot compare models, values of ``emission`` or
    ``inactive``, or the settings of pipeline steps: a setting that leaves out dyads
    would win for having less to explain. It also charges nothing for memberships, so it
    favours too many clusters where they overlap or change in time.
    """
    model, X = unwrap(estimator, X)
    return -model.cl_bic(X)


class InSample(BaseCrossValidator):
    """One split whose training and test sets are both all of ``X``.

    Use it with :func:`icl_scorer` or :func:`neg_cl_bic_scorer`, which charge for
    complexity themselves. With ``score`` it would reward overfitting.
    """

    def split(
        self, X: Any, y: None = None, groups: None = None
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield the indices of all samples, twice."""
        everything = np.arange(X.shape[0] if hasattr(X, "shape") else len(X))
        yield everything, everything

    def get_n_splits(self, X: Any = None, y: None = None, groups: None = None) -> int:
        """Return 1."""
        return 1
