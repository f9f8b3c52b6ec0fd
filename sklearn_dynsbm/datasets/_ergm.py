"""Simulators for the six models of Lee, Xue and Hunter (2020)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Bunch

from .._estimator._forecast import BlockForecast
from .._estimator._simulate import draw_edges, draw_steps, network_from_keys
from .._network import DynamicNetwork
from .._utils._validation import (
    RandomStateLike,
    as_generator,
    check_integer,
    check_option,
)
from .._variational._terms import Terms

# The paper's Table 1: terms and parameters.
_MIXTURES: dict[int, tuple[str, Any]] = {
    1: ("stability", [-0.5, 0.5]),
    2: ("stability", [-1, 0, 1]),
    3: ("formation_persistence", [[-1.5, -1], [1.5, 1]]),
    4: ("formation_persistence", [[-1.5, -1], [0, 0], [1.5, 1]]),
}

# The paper's Table 5: proportions, mean durations and densities.
_COMMUNITIES = {
    5: ([0.4, 0.6], [5, 2.5], [0.15, 0.1]),
    6: ([0.3, 0.4, 0.3], [7.5, 5, 2.5], [0.1, 0.25, 0.3]),
}


def make_ergm_mixture(
    n_nodes: int = 100,
    n_snapshots: int = 10,
    *,
    model: int = 1,
    terms: str | None = None,
    coef: ArrayLike | None = None,
    initial_coef: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    directed: bool = False,
    return_params: bool = False,
    random_state: RandomStateLike = None,
) -> tuple[DynamicNetwork, np.ndarray] | tuple[DynamicNetwork, np.ndarray, Bunch]:
    """Draw a network from the model of :class:`~sklearn_dynsbm.TemporalERGMMixture`.

    Parameters
    ----------
    n_nodes : int, default=100
        The number of nodes.
    n_snapshots : int, default=10
        The number of snapshots, the first included.
    model : {1, 2, 3, 4}, default=1
        The setting of Lee, Xue and Hunter (2020, Table 1) that supplies ``terms`` and
        ``coef`` where they are not given. Models 1 and 2 have stability parameters,
        3 and 4 formation and persistence; 1 and 3 have two clusters, 2 and 4 three.
        All four are dense: for many nodes, give parameters of your own.
    terms : {"stability", "formation_persistence", "density"}, optional
        As in the estimator.
    coef : array-like of shape (K, n_terms), or (K,) for one term, optional
        The clusters' parameters. A dyad's log-odds are the sum of its two nodes'.
    initial_coef : float or array-like of shape (K,), optional
        The density parameters of the first snapshot. By default they are one apart
        and centred on zero, as in the paper; with ``terms="density"``, ``coef``.
    weights : array-like of shape (K,), optional
        The relative probabilities of the clusters. By default they are equal.
    directed : bool, default=False
        Whether to draw the two directions of a pair separately.
    return_params : bool, default=False
        Whether to return the parameters too.
    random_state : int, RandomState or Generator, optional
        The seed.

    Returns
    -------
    network : DynamicNetwork
    labels : ndarray of shape (n_snapshots, n_nodes)
        Each node's row of ``coef``.
    params : Bunch
        ``terms``, ``coef``, ``initial_coef`` and ``weights``, if asked for.

    Examples
    --------
    >>> from sklearn_dynsbm.datasets import make_ergm_mixture
    >>> net, labels = make_ergm_mixture(model=4, random_state=0)
    >>> net.shape, labels.shape
    ((10, 100, 100), (10, 100))
    """
    check_option("model", model, _MIXTURES)
    check_option("directed", directed, (False, True))
    terms = _MIXTURES[model][0] if terms is None else terms
    table = Terms.named(terms)
    coef = np.array(_MIXTURES[model][1] if coef is None else coef, dtype=float)
    coef = coef[:, None] if coef.ndim == 1 else coef
    if coef.shape[1:] != (len(table.names),) or not coef.size or not _finite(coef):
        raise ValueError(
            f"With terms={terms!r}, coef must hold finite numbers, a row per cluster "
            f"and a column for each of {table.names}; got {coef.tolist()}."
        )
    n_clusters = len(coef)
    if initial_coef is None:
        centred = np.arange(n_clusters) - (n_clusters - 1) / 2
        initial_coef = centred if table.has_lag else coef[:, 0]
    initial = _per_cluster("initial_coef", initial_coef, n_clusters)
    shares = _shares(1 if weights is None else weights, n_clusters)

    rng = as_generator(random_state)
    labels = _draw_labels(rng, n_nodes, shares)
    first = Terms.named("density").edge_proba(initial[:, None])[0]
    keys = _draw_chain(
        rng, labels, first, table.edge_proba(coef), n_snapshots, bool(directed)
    )
    net = network_from_keys(keys, n_nodes, directed=bool(directed))
    result = net, np.tile(labels, (n_snapshots, 1))
    params = Bunch(terms=terms, coef=coef, initial_coef=initial, weights=shares)
    return (*result, params) if return_params else result


def make_tie_durations(
    n_nodes: int = 100,
    n_snapshots: int = 10,
    *,
    model: int = 5,
    durations: ArrayLike | None = None,
    densities: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    n_between: int = 10,
    return_params: bool = False,
    random_state: RandomStateLike = None,
) -> tuple[DynamicNetwork, np.ndarray] | tuple[DynamicNetwork, np.ndarray, Bunch]:
    """Draw communities that differ in density and in how long their ties last.

    Within a community each dyad is a stationary Markov chain. Between communities,
    each snapshot has a few edges, placed afresh. No mixture of temporal ERGMs draws
    such networks, so they test one under a wrong model.

    Parameters
    ----------
    n_nodes : int, default=100
        The number of nodes.
    n_snapshots : int, default=10
        The number of snapshots.
    model : {5, 6}, default=5
        The setting of Lee, Xue and Hunter (2020, Table 5), with two or three
        communities, that supplies the next three where they are not given.
    durations : array-like of shape (K,), optional
        The mean number of snapshots that a tie lasts, at least 1.
    densities : float or array-like of shape (K,), optional
        The share of a community's dyads that have an edge.
    weights : float or array-like of shape (K,), optional
        The relative probabilities of the communities.
    n_between : int, default=10
        The edges between communities in each snapshot, if there is room for them.
    return_params : bool, default=False
        Whether to return the parameters too.
    random_state : int, RandomState or Generator, optional
        The seed.

    Returns
    -------
    network : DynamicNetwork
        Undirected.
    labels : ndarray of shape (n_snapshots, n_nodes)
    params : Bunch
        ``durations``, ``densities`` and ``weights``, if asked for.

    Examples
    --------
    >>> from sklearn_dynsbm.datasets import make_tie_durations
    >>> net, labels = make_tie_durations(model=6, random_state=0)
    >>> int(labels.max()) + 1
    3
    """
    check_option("model", model, _COMMUNITIES)
    check_integer("n_between", n_between, minimum=0)
    preset = _COMMUNITIES[model]
    durations = preset[1] if durations is None else durations
    k = max(1, np.size(durations))
    duration = _per_cluster("durations", durations, k)
    density = _per_cluster(
        "densities", preset[2] if densities is None else densities, k
    )
    shares = _shares(preset[0] if weights is None else weights, k)
    if np.any((duration < 1) | (density < 0) | (density > duration / (1 + duration))):
        raise ValueError(
            "durations must be at least 1, and densities between 0 and duration / "
            "(1 + duration), past which ties cannot form as fast as they end; got "
            f"{duration.tolist()} and {density.tolist()}."
        )
    formation = np.minimum(1, density / (1 - density) / duration)
    proba = np.array([np.diag(formation), np.diag(1 - 1 / duration)])

    rng = as_generator(random_state)
    labels = _draw_labels(rng, n_nodes, shares)
    keys = [
        np.union1d(within, _draw_between(rng, labels, n_between))
        for within in _draw_chain(
            rng, labels, np.diag(density), proba, n_snapshots, False
        )
    ]
    net = network_from_keys(keys, n_nodes, directed=False)
    result = net, np.tile(labels, (n_snapshots, 1))
    params = Bunch(durations=duration, densities=density, weights=shares)
    return (*result, params) if return_params else result


def _finite(array: np.ndarray) -> bool:
    return bool(np.isfinite(array).all())


def _per_cluster(name: str, value: ArrayLike, n_clusters: int) -> np.ndarray:
    array = np.asarray(value, dtype=float)
    if array.shape not in ((), (n_clusters,)) or not _finite(array):
        raise ValueError(
            f"{name} must be a finite number, or one for each of the {n_clusters} "
            f"clusters; got {value!r}."
        )
    return np.full(n_clusters, array)


def _shares(weights: ArrayLike, n_clusters: int) -> np.ndarray:
    array = _per_cluster("weights", weights, n_clusters)
    if array.min() < 0 or not array.any():
        raise ValueError(f"weights must be at least 0, and not all 0; got {weights!r}.")
    return array / array.sum()


def _draw_labels(
    rng: np.random.Generator, n_nodes: int, shares: np.ndarray
) -> np.ndarray:
    check_integer("n_nodes", n_nodes)
    return rng.choice(len(shares), n_nodes, p=shares)


def _draw_chain(
    rng: np.random.Generator,
    labels: np.ndarray,
    first: np.ndarray,
    proba: np.ndarray,
    n_snapshots: int,
    directed: bool,
) -> list[np.ndarray]:
    """Draw the edges of a first snapshot, and of each later one from the last."""
    check_integer("n_snapshots", n_snapshots)
    keys = draw_edges(rng, labels, first, directed)
    steps = [BlockForecast(labels, proba)] * (n_snapshots - 1)
    return [keys, *draw_steps(rng, steps, directed, keys)]


def _draw_between(
    rng: np.random.Generator, labels: np.ndarray, n_edges: int
) -> np.ndarray:
    """Draw distinct dyads, uniformly among those whose nodes have different labels."""
    order = np.argsort(labels, kind="stable").astype(np.int64)
    # In that order, a node is paired with every node after the end of its cluster.
    ends = np.searchsorted(labels[order], labels[order], side="right")
    offsets = np.concatenate([[0], np.cumsum(len(labels) - ends, dtype=np.int64)])
    chosen = rng.choice(offsets[-1], min(n_edges, offsets[-1]), replace=False)
    position = np.searchsorted(offsets, chosen, side="right") - 1
    i, j = order[position], order[ends[position] + chosen - offsets[position]]
    return np.minimum(i, j) * len(labels) + np.maximum(i, j)
