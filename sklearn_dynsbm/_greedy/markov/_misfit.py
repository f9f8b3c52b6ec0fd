"""Why a fit has run out of clusters: too few are allowed, or the model is wrong."""

from collections.abc import Callable

import numpy as np

from ..._estimator._blocks import contains
from ..._estimator._forecast import Forecast
from ..._network import DynamicNetwork, stack_of
from ._isolation import count_partners

# At most this many snapshots are examined, spread over the whole.
_MOST_SNAPSHOTS = 200


def advice_at_cap(
    net: DynamicNetwork,
    labels: np.ndarray,
    given_clusters: Callable[[np.ndarray, np.ndarray], Forecast],
    lagged: bool,
    degree_corrected: bool,
) -> str:
    """Say what to do. ``given_clusters`` takes labels, and who has just come."""

    def fitted(t: int) -> Forecast:
        return given_clusters(labels[t], (labels[t] >= 0) & (labels[t - 1] < 0))

    if _pairs_repeat(net, labels, 1 + lagged, fitted):
        other = "" if lagged else ", or TransitionSBM if ties last"
        return (
            "The same pairs meet again more often than this model allows, so it "
            "would only cut groups into more pieces if you raised that. Give "
            f"n_clusters, or use CommunitySBM{other}."
        )
    if not (degree_corrected or net.bipartite) and _degrees_differ(net, labels):
        return (
            "The clusters differ widely in degree. Raise it to find such roles; "
            "for groups that mix busy and quiet nodes, use CommunitySBM, or "
            'MarkovSBM(emission="poisson", degree_corrected=True).'
        )
    return "Raise it to allow more: there is no sign that the model is at fault."


def _pairs_repeat(
    net: DynamicNetwork, labels: np.ndarray, lag: int, fitted: Callable[[int], Forecast]
) -> bool:
    """Tell whether pairs that met ``lag`` snapshots ago meet far more than is fitted.

    With a lag of two, only those that parted in between count.
    """
    stack, observed, expected = stack_of(net), 0, 0.0
    for t in range(lag, len(net), 1 + len(net) // _MOST_SNAPSHOTS):
        keys, before = stack.keys(t - lag), stack.keys(t - 1)
        i, j = np.divmod(keys, net.shape[1])
        chosen = (labels[t, i] >= 0) & (labels[t, j] >= 0)
        if lag > 1:
            chosen &= ~contains(before, keys)
        observed += int(contains(stack.keys(t), keys[chosen]).sum())
        expected += fitted(t).at(i[chosen], j[chosen], before).sum()
    return observed > 1.2 * expected + 4 * np.sqrt(expected + 1)


def _degrees_differ(net: DynamicNetwork, labels: np.ndarray) -> bool:
    """Tell whether busy clusters have several times the degree of quiet ones."""
    active = labels >= 0
    degrees = count_partners(net)[active]
    means = np.bincount(labels[active], degrees) / np.bincount(labels[active])
    quiet, busy = np.quantile(means, [0.1, 0.9])
    return bool(busy > 4 * quiet)
