"""Planted communities, with unequal activity, favourite partners and idle time."""

import numpy as np

from .._community.results._sample import draw_partners
from .._estimator._labels import as_labels
from .._estimator._simulate import network_from_keys
from .._network import DynamicNetwork
from .._utils._limits import check_network_size
from .._utils._validation import (
    RandomStateLike,
    as_generator,
    check_integer,
    check_positive,
    check_probabilities,
)


def make_community_sbm(
    n_nodes: int = 600,
    n_snapshots: int = 24,
    n_clusters: int = 12,
    *,
    contacts_per_node: float = 3.0,
    mixing: float = 0.25,
    repeat_proba: float = 0.5,
    mover_share: float = 0.3,
    idle_proba: float = 0.25,
    activity_spread: float = 0.8,
    labels: np.ndarray | None = None,
    directed: bool = False,
    random_state: RandomStateLike = None,
) -> tuple[DynamicNetwork, np.ndarray]:
    """Draw counts of contacts among groups whose members sometimes move.

    Parameters
    ----------
    n_nodes, n_snapshots, n_clusters : int
        The size of the problem. The groups' shares are drawn from a Dirichlet(4) law.
    contacts_per_node : float, default=3.0
        A snapshot has this many contacts for each node, each of which joins two nodes.
    mixing : float, default=0.25
        The share of fresh contacts in which the partner is chosen regardless of groups.
    repeat_proba : float, default=0.5
        The share of contacts that repeat a random earlier one, from the second snapshot
        on. A node that moves drops its earlier partners.
    mover_share : float, default=0.3
        The probability that a node moves, once, at a random time.
    idle_proba : float, default=0.25
        The probability that a node has no contacts in a snapshot, however active it is.
        It keeps its group, and is not marked absent.
    activity_spread : float, default=0.8
        The standard deviation of the logarithm of the nodes' activity.
    labels : array-like of shape (T, N), optional
        The groups, in place of drawn ones, and so also the size of the problem. This
        plants births, deaths, merges and splits. A node labelled -1 has no contacts.
    directed : bool, default=False
        Whether a contact goes from the node that chose to its partner.
    random_state : int, RandomState or Generator, optional
        The seed.

    Returns
    -------
    network : DynamicNetwork
    labels : ndarray of shape (n_snapshots, n_nodes)

    Examples
    --------
    >>> from sklearn_dynsbm.datasets import make_community_sbm
    >>> net, labels = make_community_sbm(100, 6, 4, random_state=0)
    >>> net.shape, labels.shape
    ((6, 100, 100), (6, 100))
    """
    check_integer("n_nodes", n_nodes, minimum=2)
    check_integer("n_snapshots", n_snapshots)
    check_integer("n_clusters", n_clusters)
    check_positive("contacts_per_node", contacts_per_node)
    if activity_spread != 0:
        check_positive("activity_spread", activity_spread)
    check_probabilities("mixing", mixing, ())
    check_probabilities("repeat_proba", repeat_proba, ())
    check_probabilities("mover_share", mover_share, ())
    check_probabilities("idle_proba", idle_proba, ())
    rng = as_generator(random_state)
    if labels is None:
        check_network_size(n_snapshots, n_nodes)
        labels = _draw_labels(rng, n_nodes, n_snapshots, n_clusters, mover_share)
    elif (labels := as_labels(labels)).ndim != 2:
        raise ValueError(f"labels must have shape (T, N); got {labels.shape}.")
    n_snapshots, n_nodes = labels.shape

    activity = rng.lognormal(0, activity_spread, n_nodes)
    size = round(contacts_per_node * n_nodes)
    earlier = np.empty((2, 0), dtype=np.int32)
    keys, values = [], []
    for t, groups in enumerate(labels):
        awake = (rng.random(n_nodes) >= idle_proba) & (groups >= 0)
        if t:
            stayed = groups == labels[t - 1]
            earlier = earlier[:, stayed[earlier[0]] & stayed[earlier[1]]]
        usable = np.flatnonzero(awake[earlier[0]] & awake[earlier[1]])
        n_repeats = rng.binomial(size, repeat_proba) if len(usable) else 0
        repeats = earlier[:, rng.choice(usable, n_repeats)]
        fresh = draw_partners(rng, groups, activity * awake, size - n_repeats, mixing)
        earlier = np.hstack([earlier, repeats, fresh])
        i, j = np.hstack([repeats, fresh]).astype(np.int64)
        if not directed:
            i, j = np.minimum(i, j), np.maximum(i, j)
        found = np.unique(i * n_nodes + j, return_counts=True)
        keys.append(found[0])
        values.append(found[1])
    return network_from_keys(keys, n_nodes, directed=directed, values=values), labels


def _draw_labels(
    rng: np.random.Generator,
    n_nodes: int,
    n_snapshots: int,
    n_clusters: int,
    mover_share: float,
) -> np.ndarray:
    """Draw groups in which some nodes move once, to any other group."""
    before = rng.choice(n_clusters, n_nodes, p=rng.dirichlet(np.full(n_clusters, 4.0)))
    after = (before + rng.integers(1, max(n_clusters, 2), n_nodes)) % n_clusters
    when = rng.integers(1, max(n_snapshots, 2), n_nodes)
    when[rng.random(n_nodes) >= mover_share] = n_snapshots
    return np.where(np.arange(n_snapshots)[:, None] < when, before, after)
