"""Models side by side: forecasts on the same splits, and agreement of labels."""

import time
from collections.abc import Callable, Mapping
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.model_selection import TimeSeriesSplit
from sklearn.pipeline import Pipeline
from sklearn.utils import _safe_indexing
from sklearn.utils.parallel import Parallel, delayed

from .._estimator._forecast import Tally
from .._estimator._inputs import as_network, unwrap
from .._utils._validation import is_integer
from ..metrics import adjusted_rand_score
from ..preprocessing import EventBinner
from ._baselines import BASELINES, tally_baselines

_HELD_OUT = ["score", "score_std", "score_se", "auc"]
_COLUMNS = [*_HELD_OUT, "n_clusters", "icl", "cl_bic", "fit_time", "note"]
_COLUMNS += ["score_diff", "score_diff_se", "icl_and_cl_bic"]
_OWN_SCALE = "not comparable between rows"
_OTHER_DATA = "Scored on other dyads or edges than the baselines: not comparable."


class _Fold(NamedTuple):
    score: float
    auc: float
    # Edges and non-edges that were forecast: equal for all that saw the same data.
    outcomes: tuple[int, int]

    @classmethod
    def of(cls, tally: Tally) -> "_Fold":
        outcomes = round(tally.edges.sum()), round(tally.non_edges.sum())
        return cls(tally.mean_log_proba(), tally.auc(), outcomes)


def compare_models(
    estimators: Mapping[str, Any],
    X: Any,
    *,
    cv: Any = None,
    n_jobs: int | None = None,
    return_estimators: bool = False,
) -> Any:
    """Score models on the same forward splits, beside baselines without clusters.

    Parameters
    ----------
    estimators : dict of name to estimator or pipeline
        They are cloned, and stay as they were.
    X : DynamicNetwork, snapshots, or a table of events
        A table, which may be a dict of columns, needs pipelines that start with an
        ``EventBinner``, and rows in time order.
    cv : int, splitter or list of (train, test) indices, optional
        A number of ``TimeSeriesSplit`` splits; by default 3, or fewer if time is short.
    n_jobs : int, optional
        Workers. The result does not depend on it.
    return_estimators : bool, default=False
        Also return the models fitted on all of ``X``, for :func:`label_agreement`.

    Returns
    -------
    table : DataFrame
        A row per name and per baseline, best ``score`` first, with these columns:

        - ``score`` is the mean over the splits, ``score_std`` its standard deviation
          and ``score_se`` its standard error. ``auc`` measures how well edges are
          ranked above non-edges.
        - ``score_diff`` is the score less the best one, and ``score_diff_se`` is the
          standard error of that difference, paired by split. Use this error to tell
          whether two models differ: ``score_se`` mostly shows that some periods are
          harder than others. It is rough with few splits, and NaN with one.
        - ``n_clusters``, ``icl``, ``cl_bic`` and ``fit_time``, in seconds, are of a fit
          on all of ``X``. Each model's ICL and CL-BIC have a scale of their own, and
          ``icl_and_cl_bic`` marks them as not comparable between rows.
        - ``note`` says why a model failed, or that it was scored on other data than
          the baselines. Such a row has no ``score_diff``.
    fitted : dict of name to estimator
        Only if ``return_estimators``; without those that failed.

    Examples
    --------
    >>> from sklearn_dynsbm import MarkovSBM, TransitionSBM
    >>> from sklearn_dynsbm.datasets import make_transition_sbm
    >>> from sklearn_dynsbm.model_selection import compare_models
    >>> net, _ = make_transition_sbm(60, 12, random_state=0)
    >>> models = {"memory": TransitionSBM(n_init=1), "none": MarkovSBM(n_init=1)}
    >>> compare_models(models, net).index[0]
    'memory'
    """
    if not isinstance(estimators, Mapping) or not estimators:
        raise ValueError('estimators must be a dict such as {"name": TransitionSBM()}.')
    if reserved := set(estimators) & set(BASELINES):
        raise ValueError(
            f"The name {reserved.pop()!r} is a baseline's. Choose another."
        )
    first = next(iter(estimators.values()))
    if not (isinstance(first, Pipeline) and isinstance(first[0], EventBinner)):
        X = as_network(X)
    elif isinstance(X, Mapping):
        X = pd.DataFrame(X)
    splits = _make_splits(cv, X)
    # The baselines see what the models see: X, unless every model changes it first.
    piped = all(
        isinstance(each, Pipeline) and len(each) > 1 for each in estimators.values()
    )
    steps = first[:-1] if piped or not hasattr(X, "n_edges") else None

    tasks = [delayed(_attempt)(_score_baselines, steps, X, *split) for split in splits]
    for estimator in estimators.values():
        tasks.append(delayed(_attempt)(_fit_whole, estimator, X))
        tasks += [delayed(_attempt)(_score, estimator, X, *split) for split in splits]
    results = iter(Parallel(n_jobs=n_jobs)(tasks))

    reference = [next(results) for _ in splits]
    folds, wholes = {}, {}
    for name in estimators:
        wholes[name], folds[name] = next(results), [next(results) for _ in splits]
    for name in BASELINES:
        folds[name] = [
            each if isinstance(each, str) else each[name] for each in reference
        ]
    rows = {name: _summarize(each, reference) for name, each in folds.items()}
    comparable = {name: folds[name] for name, row in rows.items() if not row["note"]}
    for name, difference in _paired_differences(comparable).items():
        rows[name] |= difference
    fitted = {}
    for name, whole in wholes.items():
        if isinstance(whole, str):
            rows[name]["note"] = whole
        else:
            fitted[name] = whole[0]
            rows[name] |= whole[1]
    table = pd.DataFrame(list(rows.values()), pd.Index(rows, name="model"), _COLUMNS)
    table["icl_and_cl_bic"] = np.where(table["icl"].notna(), _OWN_SCALE, "")
    table = table.sort_values("score", ascending=False, kind="stable")
    return (table, fitted) if return_estimators else table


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
    labels = {name: unwrap(each)[0].memberships() for name, each in estimators.items()}
    names = list(labels)
    table = np.full((len(names),) * 2, np.nan)
    for a, b in combinations_with_replacement(range(len(names)), 2):
        first, second = labels[names[a]].align(labels[names[b]], join="inner")
        if first.size:
            table[a, b] = table[b, a] = metric(first.to_numpy(), second.to_numpy())
    return pd.DataFrame(table, names, names)


def _make_splits(cv: Any, X: Any) -> list[tuple[np.ndarray, np.ndarray]]:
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
    return list(cv.split(X) if hasattr(cv, "split") else cv)


def _attempt(task: Callable[..., Any], *args: Any) -> Any:
    """Return a task's result, or the reason why it failed."""
    try:
        return task(*args)
    except Exception as error:
        return f"{type(error).__name__}: {error}"


def _fit_whole(estimator: Any, X: Any) -> tuple[Any, dict[str, Any]]:
    start = time.perf_counter()
    fitted = clone(estimator).fit(X)
    seconds = time.perf_counter() - start
    model, net = unwrap(fitted, X)
    return fitted, {
        "n_clusters": model.n_clusters_,
        "icl": model.icl(net),
        "cl_bic": model.cl_bic(net),
        "fit_time": seconds,
    }


def _score(estimator: Any, X: Any, train: np.ndarray, test: np.ndarray) -> _Fold:
    fitted = clone(estimator).fit(_safe_indexing(X, train))
    model, net = unwrap(fitted, _safe_indexing(X, test))
    return _Fold.of(model._tally(net))


def _score_baselines(
    steps: Pipeline | None, X: Any, train: np.ndarray, test: np.ndarray
) -> dict[str, _Fold]:
    past, future = _safe_indexing(X, train), _safe_indexing(X, test)
    if steps is not None:
        steps = clone(steps)
        past, future = steps.fit_transform(past), steps.transform(future)
    return {
        name: _Fold.of(each) for name, each in tally_baselines(past, future).items()
    }


def _paired_differences(
    folds: dict[str, list[_Fold]],
) -> dict[str, dict[str, float]]:
    """Return each model's mean difference from the best, and its standard error."""
    scores = {
        name: pd.Series([fold.score for fold in each]) for name, each in folds.items()
    }
    best = max(scores.values(), key=pd.Series.mean, default=0)
    return {
        name: {"score_diff": (own - best).mean(), "score_diff_se": (own - best).sem()}
        for name, own in scores.items()
    }


def _summarize(folds: list[Any], reference: list[Any]) -> dict[str, Any]:
    for fold in folds:
        if isinstance(fold, str):
            return {"note": fold}
    table = pd.DataFrame(folds)
    alike = all(
        isinstance(base, str) or fold.outcomes == base[BASELINES[0]].outcomes
        for fold, base in zip(folds, reference, strict=True)
    )
    return {
        "score": table["score"].mean(),
        "score_std": table["score"].std(),
        "score_se": table["score"].sem(),
        "auc": table["auc"].mean(),
        "note": "" if alike else _OTHER_DATA,
    }
