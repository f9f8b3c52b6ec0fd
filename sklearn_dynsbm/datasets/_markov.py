"""Simulators of the models whose memberships follow a Markov chain."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Bunch

from .._estimator._simulate import (
    draw_chains,
    draw_counts,
    draw_edges,
    draw_regimes,
    network_from_keys,
)
from .._utils._limits import check_network_size
from .._utils._validation import (
    RandomStateLike,
    as_generator,
    check_integer,
    check_option,
    check_probabilities,
)
from ._parameters import block_matrix


def make_transition_sbm(
    n_nodes: int = 100,
    n_snapshots: int = 20,
    n_clusters: int = 3,
    *,
    initial_proba: ArrayLike = (0.5, 0.05),
    creation_proba: ArrayLike = (0.3, 0.03),
    deletion_proba: ArrayLike = (0.3, 0.6),
    transition_proba: ArrayLike = 0.9,
    directed: bool = False,
    return_params: bool = False,
    random_state: RandomStateLike = None,
) -> tuple[Any, ...]:
    """Draw a network from the model of :class:`~sklearn_dynsbm.TransitionSBM`.

    Parameters
    ----------
    n_nodes, n_snapshots, n_clusters : int
        N, T and K.
    initial_proba, creation_proba, deletion_proba : float, pair or (K, K) array
        The edge probabilities. A pair is (within clusters, between clusters).
    transition_proba : float or array of shape (K, K) or (K + 1, K + 1), default=0.9
        A number is the probability of staying; movers choose another cluster evenly.
        A state past the clusters is the inactive one, and gives the network a mask.
        First states are drawn from the chain's long-run shares.
    directed : bool, default=False
        Whether to draw each direction separately.
    return_params : bool, default=False
        Also return the four matrices, in a Bunch.
    random_state : int, RandomState or Generator, optional
        The seed.

    Returns
    -------
    network : DynamicNetwork
    labels : ndarray of shape (T, N)
        The true clusters; -1 is inactive.

    Examples
    --------
    >>> from sklearn_dynsbm.datasets import make_transition_sbm
    >>> net, labels = make_transition_sbm(30, 5, random_state=0)
    >>> net.shape, labels.shape
    ((5, 30, 30), (5, 30))
    """
    rng = as_generator(random_state)
    labels, chain = _draw_labels(
        rng, n_nodes, n_snapshots, n_clusters, transition_proba
    )
    given = {
        "initial_proba": initial_proba,
        "creation_proba": creation_proba,
        "deletion_proba": deletion_proba,
    }
    blocks = {
        name: block_matrix(name, value, n_clusters, directed)
        for name, value in given.items()
    }
    initial, creation, deletion = blocks.values()
    keys = draw_regimes(rng, labels, initial, creation, deletion, directed)
    active = labels >= 0 if len(chain) > n_clusters else None
    net = network_from_keys(keys, n_nodes, directed=directed, active=active)
    params = Bunch(**blocks, transition_proba=chain)
    return (net, labels, params) if return_params else (net, labels)


def make_markov_sbm(
    n_nodes: int = 100,
    n_snapshots: int = 10,
    n_clusters: int = 4,
    *,
    block_means: ArrayLike = (0.3, 0.1),
    transition_proba: ArrayLike = 0.9,
    emission: str = "bernoulli",
    directed: bool = False,
    return_params: bool = False,
    random_state: RandomStateLike = None,
) -> tuple[Any, ...]:
    """Draw a network from the model of :class:`~sklearn_dynsbm.MarkovSBM`.

    Parameters
    ----------
    n_nodes, n_snapshots, n_clusters : int
        N, T and K.
    block_means : float, pair or (K, K) array, default=(0.3, 0.1)
        Edge probabilities or mean counts. A pair is (within, between) clusters.
    transition_proba : float or array of shape (K, K) or (K + 1, K + 1), default=0.9
        As in :func:`make_transition_sbm`.
    emission : {"bernoulli", "poisson"}, default="bernoulli"
        Draw edges, or counts.
    directed : bool, default=False
        Whether to draw each direction separately.
    return_params : bool, default=False
        Also return the two matrices, in a Bunch.
    random_state : int, RandomState or Generator, optional
        The seed.

    Returns
    -------
    network : DynamicNetwork
    labels : ndarray of shape (T, N)
        The true clusters; -1 is inactive.
    """
    check_option("emission", emission, ("bernoulli", "poisson"))
    rng, counts = as_generator(random_state), emission == "poisson"
    labels, chain = _draw_labels(
        rng, n_nodes, n_snapshots, n_clusters, transition_proba
    )
    means = block_matrix("block_means", block_means, n_clusters, directed, counts)
    keys: Any
    if counts:
        drawn = [draw_counts(rng, classes, means, directed) for classes in labels]
        keys, values = zip(*drawn, strict=True)
    else:
        keys, values = [draw_edges(rng, row, means, directed) for row in labels], None
    active = labels >= 0 if len(chain) > n_clusters else None
    net = network_from_keys(
        keys, n_nodes, directed=directed, values=values, active=active
    )
    params = Bunch(block_means=means, transition_proba=chain)
    return (net, labels, params) if return_params else (net, labels)


def _draw_labels(
    rng: np.random.Generator,
    n_nodes: int,
    n_snapshots: int,
    n_clusters: int,
    transition_proba: ArrayLike,
) -> tuple[np.ndarray, np.ndarray]:
    check_integer("n_nodes", n_nodes)
    check_integer("n_snapshots", n_snapshots)
    check_integer("n_clusters", n_clusters)
    check_network_size(n_snapshots, n_nodes)
    n_states = n_clusters + (np.shape(transition_proba)[:1] == (n_clusters + 1,))
    chain = check_probabilities("transition_proba", transition_proba, (n_states,) * 2)
    if np.ndim(transition_proba) == 0:
        stay = chain if n_states > 1 else 1.0
        chain = np.where(np.eye(n_states), stay, (1 - chain) / max(n_states - 1, 1))
    if not np.allclose(chain.sum(axis=1), 1):
        raise ValueError("Each row of transition_proba must add up to 1.")
    # Half a step of staying makes a periodic chain settle too.
    lazy = (chain / chain.sum(axis=1, keepdims=True) + np.eye(n_states)) / 2
    shares = np.linalg.matrix_power(lazy, 2**20).mean(axis=0)
    first = rng.choice(n_states, n_nodes, p=shares / shares.sum())
    states = draw_chains(rng, first, chain, n_snapshots)
    return np.where(states == n_clusters, -1, states), np.array(chain)
