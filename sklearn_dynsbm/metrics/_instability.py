"""How readily ties end and form, within and between clusters."""

from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._estimator._blocks import count_transitions
from .._estimator._inputs import as_network
from .._estimator._labels import as_labels
from .._network import DynamicNetwork, stack_of
from .._utils._limits import check_dense_size

_STATISTICS = ["dissolution", "formation", "total"]


def edge_instability(
    X: Any, labels: ArrayLike, *, per_snapshot: bool = False
) -> pd.DataFrame:
    """Measure how readily ties change, within and between clusters.

    These are the three statistics of Lee, Xue and Hunter (2020, section 6). Each
    compares a snapshot with the one before, over the dyads of a pair of clusters:

    - ``dissolution``, their "1→0": ties that ended, per tie that lasted;
    - ``formation``, their "0→1": ties that formed, per dyad that stayed empty;
    - ``total``: dyads that changed, per dyad that did not.

    They are odds, so they can exceed 1. Where the denominator is zero the statistic
    is undefined, and that step is left out of its mean.

    Parameters
    ----------
    X : DynamicNetwork or snapshots
        At least two snapshots. Any positive value is an edge, and negative ones are
        refused. In a bipartite network only the pairs across the sides count.
    labels : array-like of shape (N,) or (T, N)
        Any labelling, in the node order of ``X``. A step counts under the labels of
        its later snapshot, and only for nodes that are present and not labelled -1
        in both.
    per_snapshot : bool, default=False
        Whether to return each step's values instead of their means.

    Returns
    -------
    DataFrame
        A row for each pair of clusters, indexed by ``source`` and ``target``, with
        ``source <= target`` if ``X`` is undirected. The columns are the three means
        over time and their sample standard deviations (``total_std``, ...); NaN where
        too few steps define them. With ``per_snapshot``, the index starts with the
        later snapshot's ``time`` and there are no standard deviations.

    Examples
    --------
    >>> from sklearn_dynsbm.datasets import make_ergm_mixture
    >>> from sklearn_dynsbm.metrics import edge_instability
    >>> net, labels = make_ergm_mixture(coef=[0, 1], random_state=0)
    >>> edge_instability(net, labels)["total"].round(1).to_dict()
    {(0, 0): 1.0, (0, 1): 0.4, (1, 1): 0.1}
    """
    net = as_network(X)
    array = _check_labels(net, labels)
    names = np.unique(array[array >= 0])
    k = len(names)
    classes = np.where(
        (array >= 0) & stack_of(net).present(), names.searchsorted(array), -1
    )
    check_dense_size((len(net), k, k, 3), "edge_instability", "Use fewer clusters.")
    g, h = np.indices((k, k)).reshape(2, -1) if net.directed else np.triu_indices(k)

    odds = np.full((len(net) - 1, 3, len(g)), np.nan)
    for t, step in islice(enumerate(stack_of(net).steps()), 1, None):
        in_both = np.where(classes[t - 1] >= 0, classes[t], -1)
        counts = count_transitions(in_both, k, *step, net.directed, net.sides)
        (empty, formed), (ended, lasted) = counts[:, :, g, h]
        changed = np.array([ended, formed, ended + formed])
        unchanged = np.array([lasted, empty, lasted + empty])
        np.divide(changed, unchanged, out=odds[t - 1], where=unchanged > 0)

    n_steps = len(odds)
    index = pd.MultiIndex.from_arrays(
        [
            net.times[1:].repeat(len(g)),
            np.tile(names[g], n_steps),
            np.tile(names[h], n_steps),
        ],
        names=["time", "source", "target"],
    )
    steps = pd.DataFrame(odds.swapaxes(1, 2).reshape(-1, 3), index, _STATISTICS)
    if per_snapshot:
        return steps
    blocks = steps.groupby(level=["source", "target"])
    return blocks.mean().join(blocks.std().add_suffix("_std"))


def _check_labels(net: DynamicNetwork, labels: ArrayLike) -> np.ndarray:
    if len(net) < 2:
        raise ValueError(
            "edge_instability compares each snapshot with the one before, so it needs "
            "at least two; X has one."
        )
    if stack_of(net).data.min(initial=0) < 0:
        raise ValueError(
            "edge_instability cannot use the negative values of this signed network. "
            "Keep the positive edges with EdgeThreshold."
        )
    array = as_labels(labels)
    if array.shape not in (net.shape[:2], net.shape[1:2]):
        raise ValueError(
            f"labels must have shape {net.shape[:2]}, snapshots by nodes, or "
            f"{net.shape[1:2]}; got {array.shape}."
        )
    if array.max() < 0:
        raise ValueError("Every label is -1, inactive. Give some node a cluster.")
    return np.broadcast_to(array, net.shape[:2])
