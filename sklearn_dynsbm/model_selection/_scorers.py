"""Criteria in the form that ``GridSearchCV`` takes."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import BaseCrossValidator

from .._estimator._inputs import reads_table, source_network, unwrap
from ._compression import compression
from ._gain import gain_of_model


def icl_scorer(estimator: Any, X: Any, y: None = None) -> float:
    """Return the ICL of a fitted model or pipeline on ``X``; higher is better.

    The ICL is a log-probability of the data, so it compares only settings of one model
    that explain the same observations, such as ``n_clusters``, priors, and the
    ``terms`` and ``covariates`` of the ERGM mixture. It cannot compare:

    - different models;
    - values of ``emission``, which read counts, presence or values as the data;
    - values of ``inactive``, which decide what dyads are explained;
    - the settings of pipeline steps, which change the network.

    Choose the first three by held-out ``score``, and the last by
    :func:`gain_per_edge_scorer`.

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


def auc_scorer(estimator: Any, X: Any, y: None = None) -> float:
    """Return the area under the ROC curve of a model's one-step-ahead forecasts.

    It is the chance that an edge was ranked above a non-edge, over the dyads of
    ``score``. It is NaN if ``X`` has only edges or only non-edges to forecast.

    Examples
    --------
    >>> from sklearn.model_selection import TimeSeriesSplit, cross_val_score
    >>> from sklearn_dynsbm import TransitionSBM
    >>> from sklearn_dynsbm.datasets import make_transition_sbm
    >>> from sklearn_dynsbm.model_selection import auc_scorer
    >>> net, _ = make_transition_sbm(60, 9, random_state=0)
    >>> model, cv = TransitionSBM(n_init=1, random_state=0), TimeSeriesSplit(2)
    >>> cross_val_score(model, net, scoring=auc_scorer, cv=cv).round(1)
    array([0.8, 0.8])
    """
    model, X = unwrap(estimator, X)
    return model._tally(X).auc()


def average_precision_scorer(estimator: Any, X: Any, y: None = None) -> float:
    """Return the average precision of a model's one-step-ahead forecasts.

    It is that of scikit-learn, over the dyads of ``score``, and NaN if there is no edge
    to forecast. Guessing scores the density, so in a sparse network it tells models
    apart better than :func:`auc_scorer`.
    """
    model, X = unwrap(estimator, X)
    return model._tally(X).average_precision()


def cluster_gain_scorer(estimator: Any, X: Any, y: None = None) -> float:
    """Return what a model's clusters add to the pair-history baseline, per dyad.

    This is the ``cluster_gain`` of :func:`compare_models`, for snapshots ``X`` that
    follow the training data. It is 0 for one cluster, and higher is better.
    """
    return gain_of_model(*unwrap(estimator, X)).per_dyad()


def gain_per_edge_scorer(estimator: Any, X: Any, y: None = None) -> float:
    """Return how well a pipeline's clusters explain who met whom, for each edge.

    Unlike the other criteria, this compares values of ``bin_width`` and the settings of
    other pipeline steps, because all are judged on ``X`` as it entered the pipeline.
    It is the log-probability that ``predict(X)`` adds to each edge's choice of partner,
    beyond the nodes' activity, less the cost of stating those labels. Wide bins lose by
    blurring the moves, and narrow ones by dating them more finely than the data allow.

    Higher is better, and one cluster gains 0. As the labels are paid for, use it with
    :class:`InSample`. Clusters that only sort nodes by activity gain nothing.

    Examples
    --------
    The nodes here move only every fourth snapshot.

    >>> import numpy as np
    >>> from sklearn.model_selection import GridSearchCV
    >>> from sklearn.pipeline import Pipeline
    >>> from sklearn_dynsbm import MarkovSBM
    >>> from sklearn_dynsbm.datasets import make_community_sbm
    >>> from sklearn_dynsbm.model_selection import InSample, gain_per_edge_scorer
    >>> from sklearn_dynsbm.preprocessing import SnapshotAggregator
    >>> truth = np.random.default_rng(0).integers(2, size=(3, 40)).repeat(4, axis=0)
    >>> net, _ = make_community_sbm(labels=truth, repeat_proba=0, random_state=0)
    >>> model = MarkovSBM(n_clusters=2, n_init=1, random_state=0)
    >>> steps = Pipeline([("bins", SnapshotAggregator()), ("model", model)])
    >>> grid = {"bins__window": [2, 4, 12]}
    >>> search = GridSearchCV(steps, grid, scoring=gain_per_edge_scorer, cv=InSample())
    >>> search.fit(net).best_params_
    {'bins__window': 4}
    """
    model, seen = unwrap(estimator, X)
    net = model._check_fitted_input(seen)
    raw = source_network(estimator, X)
    n_observed = raw.n_edges
    if reads_table(estimator):
        # Wider bins have fewer edges, but their values add up to the same rows.
        n_observed = len(pd.DataFrame(X) if isinstance(X, Mapping) else X)
    position = net.nodes.get_indexer(raw.nodes)
    labels = np.where(position >= 0, model._labels_for(net)[:, position], -1)
    row_of = np.maximum(net.times.searchsorted(raw.times, "right") - 1, 0)
    return compression(raw, labels, row_of, n_observed)


class InSample(BaseCrossValidator):
    """One split whose training and test sets are both all of ``X``.

    Use it with :func:`icl_scorer`, :func:`neg_cl_bic_scorer` or
    :func:`gain_per_edge_scorer`, which charge for complexity themselves. With ``score``
    it would reward overfitting.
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
