"""The simulator of the model whose nodes and snapshots both have clusters."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Bunch

from .._estimator._simulate import draw_counts, draw_edges, network_from_keys
from .._utils._limits import check_network_size
from .._utils._validation import (
    RandomStateLike,
    as_generator,
    check_integer,
    check_option,
    check_positive,
)
from ._parameters import block_matrix


def make_temporal_sbm(
    n_nodes: int = 50,
    n_snapshots: int = 50,
    n_clusters: int = 3,
    n_time_clusters: int = 3,
    *,
    rates: ArrayLike = (0.3, 0.05),
    time_contrast: float = 3.0,
    time_labels: ArrayLike | None = None,
    emission: str = "poisson",
    directed: bool = False,
    return_params: bool = False,
    random_state: RandomStateLike = None,
) -> tuple[Any, ...]:
    """Draw a network from the model of :class:`~sklearn_dynsbm.TemporalSBM`.

    Each node and each snapshot is equally likely to be in any cluster. The first
    scenario of Corneli, Latouche and Rossi (2016) is ``rates=(psi, 2),
    time_contrast=gamma, directed=True``.

    Parameters
    ----------
    n_nodes, n_snapshots, n_clusters, n_time_clusters : int
        N, T, K and D.
    rates : float, pair, (K, K) array or (K, K, D) array, default=(0.3, 0.05)
        Mean counts or edge probabilities. A (K, K, D) array gives them all. Anything
        else gives those of time cluster 0; a pair is (within, between) clusters.
    time_contrast : float, default=3.0
        The rates grow by equal factors from one time cluster to the next, to this many
        times those of the first. Not used if ``rates`` gives them all.
    time_labels : array-like of shape (T,), optional
        The snapshots' clusters, if they are not to be drawn.
    emission : {"poisson", "bernoulli"}, default="poisson"
        Draw counts, or edges.
    directed : bool, default=False
        Whether to draw each direction separately.
    return_params : bool, default=False
        Also return a Bunch of ``time_labels`` and the (K, K, D) ``rates``.
    random_state : int, RandomState or Generator, optional
        The seed.

    Returns
    -------
    network : DynamicNetwork
    labels : ndarray of shape (T, N)
        The nodes' true clusters. All rows are equal.

    Examples
    --------
    >>> from sklearn_dynsbm.datasets import make_temporal_sbm
    >>> net, labels, params = make_temporal_sbm(30, 8, return_params=True)
    >>> net.shape, params.time_labels.shape, params.rates.shape
    ((8, 30, 30), (8,), (3, 3, 3))
    """
    check_integer("n_nodes", n_nodes)
    check_integer("n_snapshots", n_snapshots)
    check_integer("n_clusters", n_clusters)
    check_integer("n_time_clusters", n_time_clusters)
    check_positive("time_contrast", time_contrast)
    check_option("emission", emission, ("poisson", "bernoulli"))
    check_network_size(n_snapshots, n_nodes)
    rng, counts = as_generator(random_state), emission == "poisson"
    shape = (n_clusters, n_clusters, n_time_clusters)
    means = _all_rates(rates, shape, time_contrast, directed, counts)
    labels = rng.integers(n_clusters, size=n_nodes)
    if time_labels is None:
        times = rng.integers(n_time_clusters, size=n_snapshots)
    else:
        times = np.asarray(time_labels)
        valid = np.isin(times, np.arange(n_time_clusters)).all()
        if times.shape != (n_snapshots,) or not valid:
            raise ValueError(
                f"time_labels must give each of the {n_snapshots} snapshots a label "
                f"from 0 to {n_time_clusters - 1}. Match n_snapshots and "
                "n_time_clusters to it."
            )
        times = times.astype(np.intp)
    keys: Any
    if counts:
        drawn = [draw_counts(rng, labels, means[:, :, d], directed) for d in times]
        keys, values = zip(*drawn, strict=True)
    else:
        keys = [draw_edges(rng, labels, means[:, :, d], directed) for d in times]
        values = None
    net = network_from_keys(keys, n_nodes, directed=directed, values=values)
    labels = np.tile(labels, (n_snapshots, 1))
    params = Bunch(time_labels=times, rates=means)
    return (net, labels, params) if return_params else (net, labels)


def _all_rates(
    rates: ArrayLike,
    shape: tuple[int, int, int],
    contrast: float,
    directed: bool,
    counts: bool,
) -> np.ndarray:
    array = np.asarray(rates, dtype=float)
    if array.ndim < 3:
        first = block_matrix("rates", rates, shape[0], directed, counts)
        array = first[:, :, None] * np.geomspace(1, contrast, shape[2])
        if not counts and array.max() > 1:
            raise ValueError(
                f"rates times time_contrast reaches {array.max():g}, but a probability "
                "is at most 1. Lower one of them."
            )
    if array.shape != shape:
        raise ValueError(
            f"rates has shape {array.shape}, but n_clusters and n_time_clusters ask "
            f"for {shape}. Match them to it."
        )
    layers = np.moveaxis(array, 2, 0)
    return np.dstack(
        [block_matrix("rates", m, shape[0], directed, counts) for m in layers]
    )
