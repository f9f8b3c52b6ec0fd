"""Agreement between two labelings of the same nodes over time."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from sklearn import metrics

from .._estimator._labels import as_labels
from .._numerics._matching import best_match, count_overlap
from .._utils._docstrings import ending_with

_PARAMETERS = """
    Parameters
    ----------
    labels_true, labels_pred : array-like of shape (T, N) or (N,)
        Integer labels; (N,) ones hold at every time. A cell that is -1 in either is
        skipped.
    per_snapshot : bool, default=False
        By default all cells are pooled, so a cluster must keep its number over time.

    Returns
    -------
    float, or ndarray of shape (T,) if ``per_snapshot``
        A snapshot in which no node is active in both gets NaN.
    """


@ending_with(_PARAMETERS)
def adjusted_rand_score(
    labels_true: ArrayLike, labels_pred: ArrayLike, *, per_snapshot: bool = False
) -> float | np.ndarray:
    """Return the adjusted Rand index: 1 if equal, about 0 if unrelated."""
    return _agree(metrics.adjusted_rand_score, labels_true, labels_pred, per_snapshot)


@ending_with(_PARAMETERS)
def rand_score(
    labels_true: ArrayLike, labels_pred: ArrayLike, *, per_snapshot: bool = False
) -> float | np.ndarray:
    """Return the share of pairs that both labelings join, or both separate."""
    return _agree(metrics.rand_score, labels_true, labels_pred, per_snapshot)


@ending_with(_PARAMETERS)
def normalized_mutual_info_score(
    labels_true: ArrayLike, labels_pred: ArrayLike, *, per_snapshot: bool = False
) -> float | np.ndarray:
    """Return the mutual information over the mean of the two entropies."""
    return _agree(
        metrics.normalized_mutual_info_score, labels_true, labels_pred, per_snapshot
    )


@ending_with(_PARAMETERS)
def v_measure_score(
    labels_true: ArrayLike, labels_pred: ArrayLike, *, per_snapshot: bool = False
) -> float | np.ndarray:
    """Return the harmonic mean of homogeneity and completeness."""
    return _agree(metrics.v_measure_score, labels_true, labels_pred, per_snapshot)


def align_labels(reference: ArrayLike, labels: ArrayLike) -> np.ndarray:
    """Renumber clusters to agree with a reference as often as possible.

    Parameters
    ----------
    reference, labels : array-like of shape (T, N) or (N,)
        Integer labels, with -1 for inactive.

    Returns
    -------
    ndarray of the shape of ``labels``
        The same partition. Clusters left without a match get numbers that the
        reference does not use.

    Examples
    --------
    >>> from sklearn_dynsbm.metrics import align_labels
    >>> align_labels([0, 0, 1, 1, 1], [1, 1, 0, 0, -1])
    array([ 0,  0,  1,  1, -1])
    """
    labels = as_labels(labels)
    target, source = _broadcast(reference, labels)
    names, targets = np.unique(labels[labels >= 0]), np.unique(target[target >= 0])
    both = (source >= 0) & (target >= 0)
    ends = names.searchsorted(source[both]), targets.searchsorted(target[both])
    match = best_match(count_overlap(*ends, (len(names), len(targets))))
    new = targets.max(initial=-1) + np.cumsum(match < 0)
    new[match >= 0] = targets[match[match >= 0]]
    labels[labels >= 0] = new[np.searchsorted(names, labels[labels >= 0])]
    return labels


def _broadcast(first: ArrayLike, second: ArrayLike) -> tuple[np.ndarray, ...]:
    a, b = as_labels(first), as_labels(second)
    alike = a.shape == b.shape or (a.ndim != b.ndim and a.shape[-1:] == b.shape[-1:])
    if not (alike and {a.ndim, b.ndim} <= {1, 2}):
        raise ValueError(
            "The labelings must have shape (T, N) or (N,), with the same T and N; got "
            f"{a.shape} and {b.shape}."
        )
    return tuple(np.broadcast_arrays(np.atleast_2d(a), np.atleast_2d(b)))


def _agree(
    measure: Callable[..., float], first: ArrayLike, second: ArrayLike, split: bool
) -> float | np.ndarray:
    def on_active(a: np.ndarray, b: np.ndarray) -> float:
        both = (a >= 0) & (b >= 0)
        return float(measure(a[both], b[both])) if both.any() else np.nan

    a, b = _broadcast(first, second)
    return np.array(list(map(on_active, a, b))) if split else on_active(a, b)
