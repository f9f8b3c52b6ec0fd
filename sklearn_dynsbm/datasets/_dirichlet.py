"""Simulate the degree-corrected probit blockmodels of Tan and De Iorio."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from sklearn.utils import Bunch

from .._estimator._simulate import draw_steps, network_from_keys
from .._mcmc.dirichlet._data import DYNAMICS, State
from .._mcmc.dirichlet._probabilities import block_forecast
from .._utils._limits import check_network_size
from .._utils._validation import (
    RandomStateLike,
    as_generator,
    check_integer,
    check_option,
    check_positive,
)


def make_dirichlet_process_sbm(
    n_nodes: int = 100,
    n_snapshots: int = 5,
    n_clusters: int = 3,
    *,
    dynamics: str | None = "persistence",
    community_effects: ArrayLike = 1.0,
    popularity: ArrayLike = (-1.2, -0.9, -0.5),
    persistence: float = 0.6,
    mean_degree: float | None = None,
    return_params: bool = False,
    random_state: RandomStateLike = None,
) -> tuple[Any, ...]:
    """Draw a network with communities and popularity levels.

    The probit of an edge is the sum of its ends' popularities, plus the community's
    effect if they share one, plus ``persistence`` if the edge was there before.
    Communities and levels are independent, and each are of equal size.

    Parameters
    ----------
    n_nodes, n_snapshots, n_clusters : int, default=100, 5, 3
        The numbers of nodes, snapshots and communities.
    dynamics : {"persistence", "popularity", None}, default="persistence"
        As in :class:`~sklearn_dynsbm.DirichletProcessSBM`. With "popularity", the
        levels are dealt afresh in each snapshot.
    community_effects : float or array-like of shape (n_clusters,), default=1.0
        The effect of each community.
    popularity : array-like of shape (n_levels,), default=(-1.2, -0.9, -0.5)
        The popularity of each level.
    persistence : float, default=0.6
        The effect of an edge on the next snapshot, if ``dynamics="persistence"``.
    mean_degree : float, optional
        Shift all popularities alike, to give this expected degree in a snapshot.
        Use it to keep large networks sparse.
    return_params : bool, default=False
        Whether to return the parameters too.
    random_state : int, RandomState or Generator, optional
        The seed.

    Returns
    -------
    network : DynamicNetwork
        Undirected.
    labels : ndarray of shape (n_snapshots, n_nodes)
        The communities.
    params : Bunch
        Only if ``return_params``: ``popularity_labels`` of shape (n_snapshots,
        n_nodes), ``popularity`` after any shift, ``community_effects`` and
        ``persistence``.

    Examples
    --------
    >>> from sklearn_dynsbm.datasets import make_dirichlet_process_sbm
    >>> net, labels = make_dirichlet_process_sbm(500, mean_degree=8, random_state=0)
    >>> net.shape, round(2 * net.n_edges / (5 * 500))
    ((5, 500, 500), 8)
    """
    check_integer("n_nodes", n_nodes, minimum=2)
    check_integer("n_snapshots", n_snapshots)
    check_integer("n_clusters", n_clusters)
    check_option("dynamics", dynamics, DYNAMICS)
    check_network_size(n_snapshots, n_nodes)
    if n_clusters > n_nodes:
        raise ValueError(f"n_clusters={n_clusters} is more than n_nodes={n_nodes}.")
    effects = _as_effects("community_effects", community_effects, n_clusters)
    values = _as_effects("popularity", popularity, max(np.size(popularity), 1))
    lag = _as_effects("persistence", persistence, 1).item()
    lag = lag if dynamics == "persistence" else 0.0

    rng = as_generator(random_state)
    communities = rng.permutation(np.arange(n_nodes) % n_clusters)
    n_layers = n_snapshots if dynamics == "popularity" else 1
    levels = rng.permuted(
        np.tile(np.arange(n_nodes) % len(values), (n_layers, 1)), axis=1
    )
    state = State(communities, levels[0], effects, values, lag)
    if mean_degree is not None:
        state = _shift_to_degree(state, n_snapshots, mean_degree)

    shape = (n_snapshots, n_nodes)
    levels = np.broadcast_to(levels, shape).copy()
    keys = draw_steps(
        rng,
        (block_forecast(state._replace(levels=row)) for row in levels),
        directed=False,
    )
    net = network_from_keys(keys, n_nodes, directed=False)
    labels = np.broadcast_to(communities, shape).copy()
    if not return_params:
        return net, labels
    params = Bunch(
        popularity_labels=levels,
        popularity=state.popularity,
        community_effects=effects,
        persistence=lag,
    )
    return net, labels, params


def _as_effects(name: str, value: ArrayLike, length: int) -> np.ndarray:
    array = np.asarray(value)
    is_numeric = array.dtype.kind in "iuf" and np.isfinite(array).all()
    if not is_numeric or array.shape not in ((), (length,)):
        several = f" or {length} of them" if length > 1 else ""
        raise ValueError(f"{name} must be a finite number{several}; got {value!r}.")
    return np.broadcast_to(array, length).astype(np.float64)


def _shift_to_degree(state: State, n_snapshots: int, mean_degree: float) -> State:
    check_positive("mean_degree", mean_degree)
    n_nodes = len(state.communities)
    if mean_degree >= n_nodes - 1:
        raise ValueError(
            f"mean_degree must be below n_nodes - 1 = {n_nodes - 1}; got {mean_degree}."
        )

    def excess(shift: float) -> float:
        shifted = state._replace(popularity=state.popularity + shift)
        classes, (formed, kept) = block_forecast(shifted)
        proba, total = formed, formed
        for _ in range(n_snapshots - 1):
            proba = formed + proba * (kept - formed)
            total = total + proba
        sizes = np.bincount(classes)
        ends = sizes @ total @ sizes - sizes @ total.diagonal()
        return ends / (n_nodes * n_snapshots) - mean_degree

    reach = 20 + sum(np.abs(effects).max() for effects in state[2:])
    return state._replace(popularity=state.popularity + brentq(excess, -reach, reach))
