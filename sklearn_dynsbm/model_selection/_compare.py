"""Models side by side: forecasts on the same splits, and agreement of labels."""

import warnings
from collections.abc import Callable, Mapping
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import pandas as pd
from joblib.parallel import get_active_backend
from sklearn.model_selection import TimeSeriesSplit
from sklearn.pipeline import Pipeline
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import check_is_fitted
from tqdm import tqdm

from .._estimator._inputs import as_network, reads_table, unwrap
from .._utils._validation import check_option, is_integer
from ..metrics import adjusted_rand_score
from ._baselines import BASELINES
from ._labellings import read_labelling
from ._table import tabulate
from ._trials import Reference, Split, Trial, attempt, fit_whole, score_model


def compare_models(
    estimators: Mapping[str, Any],
    X: Any,
    *,
    cv: Any = None,
    n_jobs: int | None = None,
    return_estimators: bool = False,
    refit: bool = True,
    verbose: int = 0,
) -> Any:
    """Score models and labellings on the same forward splits, beside three baselines.

    ``score`` ranks forecasters, and ``cluster_gain`` ranks clusterings. Read more in
    :doc:`/choosing`.

    Parameters
    ----------
    estimators : dict of name to estimator, pipeline or labelling
        Estimators are cloned, and stay as they were. A labelling is any of these:

        - the name of a node attribute, or a Series or dict by node id;
        - a list of sets of node ids, as networkx returns communities;
        - an array of shape (N,) or (T, N), or a DataFrame like ``memberships()``, of
          which each split reads only its training snapshots;
        - a function that takes the training network and returns one of those. Use this
          for clusters that are found from the edges, so that they see nothing held out.

        Labels may be names. A missing one, or -1, is no cluster.
    X : DynamicNetwork, snapshots, or a table of events
        A table, which may be a dict of columns, needs pipelines that start with an
        ``EventBinner``, and rows in time order.
    cv : int, splitter or list of (train, test) indices, optional
        A number of ``TimeSeriesSplit`` splits; by default 3, or fewer if time is short.
    n_jobs : int, optional
        Workers. The result does not depend on it.
    return_estimators : bool, default=False
        Also return the models fitted on all of ``X``, for :func:`label_agreement`.
    refit : bool, default=True
        False skips the fit on all of ``X``, and leaves its columns empty.
    verbose : int, default=0
        Show a progress bar if positive.

    Returns
    -------
    table : DataFrame
        A row per name and per baseline, best ``score`` first, with these columns:

        - ``score`` is the mean over the splits, ``score_std`` its standard deviation
          and ``score_se`` its standard error. ``auc`` measures how well edges are
          ranked above non-edges. A labelling has none of these.
        - ``score_diff`` is the score less the best one, and ``score_diff_se`` is the
          standard error of that difference, paired by split. Use this error to tell
          whether two models differ: ``score_se`` mostly shows that some periods are
          harder than others. It is rough with few splits, and NaN with one.
        - ``n_clusters``, ``icl``, ``cl_bic`` and ``fit_time``, in seconds, are of a fit
          on all of ``X``. Each model's ICL and CL-BIC have a scale of their own, and
          ``icl_and_cl_bic`` marks them as not comparable between rows.
        - ``cluster_gain`` is the log-probability per dyad that the row's clusters, as
          learnt from the training snapshots, add to the pair-history baseline on the
          held-out ones. It is 0 for one cluster. ``cluster_gain_se`` is its standard
          error over the splits.
        - ``split0_score``, ``split0_cluster_gain`` and so on are those of each split.
        - ``note`` has every error and warning, with its splits; they are not shown
          otherwise. It also tells if a row was scored on other data than the
          baselines. Such a row, like one that failed, has no ``score_diff``.
    fitted : dict of name to estimator
        Only if ``return_estimators``; without labellings, and models that failed.

    Examples
    --------
    >>> from sklearn_dynsbm import MarkovSBM, TransitionSBM
    >>> from sklearn_dynsbm.datasets import make_transition_sbm
    >>> from sklearn_dynsbm.model_selection import compare_models
    >>> net, truth = make_transition_sbm(60, 12, random_state=0)
    >>> models = {"memory": TransitionSBM(n_init=1), "none": MarkovSBM(n_init=1)}
    >>> table = compare_models(models | {"truth": truth}, net)
    >>> table.index[0]
    'memory'
    >>> bool(table.loc["truth", "cluster_gain"] > 0)
    True
    """
    if not isinstance(estimators, Mapping) or not estimators:
        raise ValueError('estimators must be a dict such as {"name": TransitionSBM()}.')
    if reserved := set(estimators) & set(BASELINES):
        raise ValueError(
            f"The name {reserved.pop()!r} is a baseline's. Choose another."
        )
    check_option("refit", refit, (True, False))
    if return_estimators and not refit:
        raise ValueError(
            "return_estimators=True returns the fits on all of X, which refit=False "
            "skips. Leave out one of the two."
        )
    models = {name: each for name, each in estimators.items() if _is_model(each)}
    reference = _make_reference(list(models.values()), X)
    X = reference.X
    splits = _make_splits(cv, X)

    # A task's key is its row and its split, which is None for all of the data.
    tasks: dict[tuple[Any, int | None], tuple[Any, ...]] = {}
    for k, split in enumerate(splits):
        tasks[BASELINES, k] = reference.score_baselines, split
    for name, row in estimators.items():
        score: tuple[Any, ...] = score_model, row, X
        whole: tuple[Any, ...] = fit_whole, row, X
        if name not in models:
            row = _read_row(name, row, reference)
            score = reference.score_labelling, row
            whole = reference.count_clusters, row
        tasks |= {(name, k): (*score, split) for k, split in enumerate(splits)}
        if refit:
            tasks[name, None] = whole
    trials: dict[Any, dict[int | None, Trial]] = {}
    for (name, part), trial in zip(tasks, _run(tasks, n_jobs, verbose), strict=True):
        trials.setdefault(name, {})[part] = trial

    baselines = trials.pop(BASELINES)
    table = tabulate(trials, baselines)
    if not return_estimators:
        return table
    wholes = {name: trials[name][None].result for name in models}
    return table, {name: whole[0] for name, whole in wholes.items() if whole}


def label_agreement(
    estimators: Mapping[str, Any], metric: Callable[..., Any] = adjusted_rand_score
) -> pd.DataFrame:
    """Return how far each two fitted models agree on their labels.

    Parameters
    ----------
    estimators : dict of name to fitted estimator or pipeline
        They are compared on the times and nodes that they share.
    metric : callable, default=adjusted_rand_score
        Takes two (T, N) labelings.

    Returns
    -------
    DataFrame
        Names by names; NaN where two models share nothing.
    """
    labels = {name: _numbered(unwrap(each)[0]) for name, each in estimators.items()}
    names = list(labels)
    table = np.full((len(names),) * 2, np.nan)
    for a, b in combinations_with_replacement(range(len(names)), 2):
        first, second = labels[names[a]].align(labels[names[b]], join="inner")
        if first.size:
            table[a, b] = table[b, a] = metric(first.to_numpy(), second.to_numpy())
    return pd.DataFrame(table, names, names)


def _numbered(model: Any) -> pd.DataFrame:
    """Return ``memberships()`` with numbers, whatever the clusters are called."""
    check_is_fitted(model)
    return pd.DataFrame(model.labels_, model.times_, model.nodes_)


def _make_splits(cv: Any, X: Any) -> list[Split]:
    n_samples = len(X)
    if cv is None:
        if n_samples < 2:
            raise ValueError(
                "Comparing forecasts needs at least two snapshots. Use a narrower "
                "bin_width."
            )
        if n_samples < 4:
            return [(np.arange(n_samples - 1), np.array([n_samples - 1]))]
        cv = 3
    if is_integer(cv):
        cv = TimeSeriesSplit(cv)
    if not (splits := list(cv.split(X) if hasattr(cv, "split") else cv)):
        raise ValueError("cv has no splits. Pass a number of them, such as cv=3.")
    return splits


def _is_model(row: Any) -> bool:
    # A Series would answer to the attribute "fit" if a node had that name.
    return callable(getattr(row, "fit", None))


def _make_reference(models: list[Any], X: Any) -> Reference:
    """Return what the baselines see: ``X``, unless every model changes it first."""
    piped = [isinstance(each, Pipeline) and len(each) > 1 for each in models]
    if piped and piped[0] and reads_table(models[0]):
        return Reference(
            pd.DataFrame(X) if isinstance(X, Mapping) else X, models[0][:-1]
        )
    return Reference(as_network(X), models[0][:-1] if piped and all(piped) else None)


def _read_row(name: Any, labelling: Any, reference: Reference) -> Any:
    """Check a labelling before any fit. An array follows the nodes of ``X``."""
    if callable(labelling):
        return labelling
    is_network = hasattr(reference.X, "n_edges")
    try:
        return read_labelling(
            labelling, reference.X if is_network else reference.whole()
        )
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"The row {name!r} is no estimator, and was read as a labelling: {error}"
        ) from None


def _run(tasks: Mapping[Any, Any], n_jobs: int | None, verbose: int) -> list[Trial]:
    streams = verbose and get_active_backend()[0].supports_return_generator
    parallel = Parallel(n_jobs=n_jobs, return_as="generator" if streams else "list")
    # Threads that record warnings at once may restore each other's filters.
    with warnings.catch_warnings():
        trials = parallel(delayed(attempt)(*task) for task in tasks.values())
        return list(tqdm(trials, "compare_models", len(tasks), disable=not verbose))
