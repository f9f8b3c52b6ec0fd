"""Simulator of the autoregressive stochastic block model."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import Bunch

from .._estimator._simulate import network_from_keys
from .._mcmc.autoregressive._clock import Clock
from .._mcmc.autoregressive._dynamics import Parameters
from .._mcmc.autoregressive._simulate import draw_paths, draw_snapshots
from .._network._axes import as_times
from .._utils._limits import check_network_size
from .._utils._validation import (
    RandomStateLike,
    as_generator,
    check_integer,
    check_positive,
)


def make_autoregressive_sbm(
    n_nodes: int = 60,
    n_snapshots: int | None = None,
    n_clusters: int = 3,
    *,
    edge_proba: ArrayLike = (0.5, 0.1),
    edge_rate: ArrayLike = (0.6, 1.2),
    switch_rate: float = 0.01,
    times: Any = None,
    cluster_sizes: ArrayLike | None = None,
    return_params: bool = False,
    random_state: RandomStateLike = None,
) -> tuple:
    """Draw a network whose edges and memberships change in continuous time.

    The draw is exact: time is not discretised, and the first snapshot is at the
    stationary edge probabilities.

    Parameters
    ----------
    n_nodes : int, default=60
        The number of nodes.
    n_snapshots : int, optional
        The number of snapshots, one time unit apart. By default 30, or the length
        of ``times``.
    n_clusters : int, default=3
        The number of clusters, K.
    edge_proba : array-like of shape (2,) or (K + 1,), default=(0.5, 0.1)
        The long-run probability of an edge, pi: within clusters (one value for all,
        or one for each), and last between clusters.
    edge_rate : array-like of shape (2,) or (K + 1,), default=(0.6, 1.2)
        The rate rho at which a dyad forgets its state, laid out likewise.
    switch_rate : float, default=0.01
        The rate lambda at which a node leaves for another cluster, chosen uniformly.
    times : array-like, optional
        Increasing numbers or dates. With dates, rates are per day, hour, minute or
        second: the longest that fits in the median step between snapshots.
    cluster_sizes : array-like of shape (K,), optional
        The sizes at the first snapshot. By default each node picks a cluster
        uniformly, as the model assumes.
    return_params : bool, default=False
        Whether to return the parameters and the change points too.
    random_state : int, RandomState or Generator, optional
        The seed.

    Returns
    -------
    network : DynamicNetwork
        Undirected and binary.
    labels : ndarray of shape (T, N)
        The clusters at the snapshots.
    params : Bunch
        Only if ``return_params``: ``edge_proba`` and ``edge_rate`` (K + 1 values
        each), ``switch_rate``, ``time_unit``, and ``change_points``, a DataFrame of
        ``node``, ``time``, ``from`` and ``to``.

    References
    ----------
    Ludkin, Eckley and Neal (2018). Dynamic stochastic block models: parameter
    estimation and detection of changes in community structure. Statistics and
    Computing 28.

    Examples
    --------
    >>> from sklearn_dynsbm.datasets import make_autoregressive_sbm
    >>> net, labels = make_autoregressive_sbm(times=[0, 1, 2, 5.5], random_state=0)
    >>> net.shape, labels.shape
    ((4, 60, 60), (4, 60))
    """
    check_integer("n_nodes", n_nodes)
    check_integer("n_clusters", n_clusters)
    if switch_rate != 0:
        check_positive("switch_rate", switch_rate)
    proba = _by_block("edge_proba", edge_proba, n_clusters, "between 0 and 1", 1)
    rate = _by_block("edge_rate", edge_rate, n_clusters, "finite, not negative", 1e300)
    index = _snapshot_times(n_snapshots, times)
    check_network_size(len(index), n_nodes)
    rng = as_generator(random_state)

    clock = Clock.of(index)
    steps = clock.to_steps(index)
    parameters = Parameters(
        proba, rate * clock.step_length, switch_rate * clock.step_length
    )
    initial = _first_labels(rng, n_nodes, n_clusters, cluster_sizes)
    paths = draw_paths(rng, initial, parameters, steps[-1])
    keys = draw_snapshots(rng, paths, parameters, steps)
    net = network_from_keys(keys, n_nodes, directed=False, times=index)
    if not return_params:
        return net, paths.labels_at(steps)
    changes = {
        "node": paths.node,
        "time": clock.to_times(paths.time),
        "from": paths.sources(),
        "to": paths.target,
    }
    params = Bunch(
        edge_proba=proba,
        edge_rate=rate,
        switch_rate=switch_rate,
        time_unit=clock.unit,
        change_points=pd.DataFrame(changes).sort_values("time", ignore_index=True),
    )
    return net, paths.labels_at(steps), params


def _by_block(
    name: str, value: ArrayLike, n_clusters: int, allowed: str, maximum: float
) -> np.ndarray:
    array = np.array(value, dtype=float)
    if array.shape == (2,):
        array = np.repeat(array, [n_clusters, 1])
    if array.shape != (n_clusters + 1,) or not all((array >= 0) & (array <= maximum)):
        raise ValueError(
            f"{name} must be a pair (within, between) or {n_clusters + 1} values, one "
            f"for each cluster and then between clusters, {allowed}; got {value!r}."
        )
    return array


def _snapshot_times(n_snapshots: int | None, times: Any) -> pd.Index:
    if times is None:
        n_snapshots = 30 if n_snapshots is None else n_snapshots
        check_integer("n_snapshots", n_snapshots)
        return as_times(range(n_snapshots))
    if np.size(times) == 0:
        raise ValueError("times is empty. Give the time of at least one snapshot.")
    index = as_times(times)
    if n_snapshots not in (None, len(index)):
        raise ValueError(
            f"n_snapshots is {n_snapshots} but there are {len(index)} times. Give only "
            "one of the two."
        )
    return index


def _first_labels(
    rng: np.random.Generator, n_nodes: int, n_clusters: int, sizes: ArrayLike | None
) -> np.ndarray:
    if sizes is None:
        return rng.integers(n_clusters, size=n_nodes)
    array = np.asarray(sizes)
    valid = array.dtype.kind in "iu" and array.shape == (n_clusters,)
    if not (valid and array.min() >= 0 and array.sum() == n_nodes):
        raise ValueError(
            f"cluster_sizes must be n_clusters={n_clusters} counts that add up to "
            f"n_nodes={n_nodes}; got {sizes!r}."
        )
    return np.repeat(np.arange(n_clusters), array)
