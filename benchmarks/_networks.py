"""The simulated networks that several benchmarks share."""

import numpy as np
from scipy.special import logit

from sklearn_dynsbm import DynamicNetwork
from sklearn_dynsbm._estimator._simulate import (
    draw_categories,
    draw_edges,
    network_from_keys,
)
from sklearn_dynsbm.datasets import (
    make_autoregressive_sbm,
    make_dirichlet_process_sbm,
    make_ergm_mixture,
    make_markov_sbm,
    make_temporal_sbm,
    make_transition_sbm,
)


def planted(
    n_nodes: int,
    n_snapshots: int = 20,
    stay: float = 0.95,
    seed: int = 0,
    deletion: float = 0.5,
    n_clusters: int = 10,
) -> tuple[DynamicNetwork, np.ndarray]:
    """Draw groups of mean degree 10, with 80% of new ties within them.

    With ``deletion=1`` no tie lasts, and snapshots are all but independent.
    """
    size = n_nodes / n_clusters
    density = np.array([8 / size, 2 / (n_nodes - size)])
    return make_transition_sbm(
        n_nodes,
        n_snapshots,
        n_clusters,
        initial_proba=density,
        creation_proba=deletion * density / (1 - density),
        deletion_proba=deletion,
        transition_proba=stay,
        random_state=seed,
    )


def rastelli_study_2(
    seed: int, n_snapshots: int = 20
) -> tuple[DynamicNetwork, np.ndarray]:
    """Draw three groups whose ties last, flicker and fade (Rastelli, eq. 19)."""
    creation, deletion = np.full((2, 3, 3), 0.1)
    creation[0, 0] = creation[1, 1] = deletion[1, 1] = deletion[2, 2] = 0.9
    return make_transition_sbm(
        50,
        n_snapshots,
        3,
        initial_proba=(0.9, 0.1),
        creation_proba=creation,
        deletion_proba=deletion,
        transition_proba=0.8,
        random_state=seed,
    )


def overlapping(
    seed: int, lasting: bool, n_snapshots: int = 12
) -> tuple[DynamicNetwork, np.ndarray]:
    """Draw three groups of 60 nodes that can only just be told apart.

    With ``lasting``, a dyad keeps its state half the time, and is else drawn afresh.
    """
    if not lasting:
        return make_markov_sbm(
            60, n_snapshots, 3, block_means=(0.25, 0.1), random_state=seed
        )
    density = np.array([0.35, 0.1])
    return make_transition_sbm(
        60,
        n_snapshots,
        3,
        initial_proba=density,
        creation_proba=density / 2,
        deletion_proba=(1 - density) / 2,
        random_state=seed,
    )


def hubs(seed: int = 0) -> tuple[DynamicNetwork, np.ndarray]:
    """Draw five fixed groups of 300 nodes, whose members' degrees differ thirtyfold."""
    rng = np.random.default_rng(seed)
    group, level = np.divmod(np.arange(5 * 12), 12)
    weight = np.geomspace(1, 30, 12)[level]
    rate = np.outer(weight, weight) * np.where(group[:, None] == group, 1.2e-3, 1e-4)
    classes = rng.integers(len(group), size=300)
    keys = [draw_edges(rng, classes, -np.expm1(-rate), False) for _ in range(10)]
    return network_from_keys(keys, 300, directed=False), group[classes]


def valued(emission: str, seed: int = 0) -> tuple[DynamicNetwork, np.ndarray]:
    """Draw four groups of 100 nodes, told apart mostly by the values of their edges.

    Edges have probability 0.35 within groups and 0.3 between. "gaussian" values have
    standard deviation 1, and mean 6 within and 5 between. "categorical" ones are 1, 2
    and 3, with chances 0.15, 0.25 and 0.6 within, and the reverse between.
    """
    rng = np.random.default_rng(seed)
    net, truth = make_markov_sbm(100, 10, 4, block_means=(0.35, 0.3), random_state=rng)
    X = np.triu(net.toarray()).astype(float)
    t, i, j = np.nonzero(X)
    within = truth[t, i] == truth[t, j]
    if emission == "gaussian":
        X[t, i, j] = rng.normal(5 + within)
    else:
        chances = np.where(within[:, None], [0.15, 0.25, 0.6], [0.6, 0.25, 0.15])
        X[t, i, j] = 1 + draw_categories(rng, chances)
    return DynamicNetwork.from_snapshots(X + X.swapaxes(1, 2), signed=True), truth


def independent(
    n_nodes: int, n_snapshots: int = 20, n_time_clusters: int = 1
) -> tuple[DynamicNetwork, np.ndarray]:
    """Draw the planted network's ten groups and degree, with fresh ties each time."""
    rates = np.array([8 / (n_nodes / 10), 2 / (n_nodes * 0.9)])
    rates /= np.geomspace(1, 3, n_time_clusters).mean()
    return make_temporal_sbm(
        n_nodes, n_snapshots, 10, n_time_clusters, rates=rates, random_state=0
    )


def turnover(
    n_nodes: int, n_snapshots: int, terms: str = "formation_persistence"
) -> tuple[DynamicNetwork, np.ndarray]:
    """Draw three clusters, with a mean degree of about 10 over the snapshots."""
    offsets = np.array([-1.0, 0.0, 1.0])
    # The mean of exp(offset + offset) over pairs, which multiplies the rate of ties.
    boost = np.exp(offsets).mean() ** 2
    if terms == "stability":
        # Ties then outlast any window, so the degree grows steadily from 0 to 20.
        rate = 20 / (n_snapshots - 1) / n_nodes / boost
        coef, initial = -logit(rate) / 2 + offsets, -20.0
    else:
        # Busier clusters have briefer ties; the degree starts and stays near 10.
        persistence = -offsets / 2
        pairs = np.add.outer(offsets, offsets)
        lasting = np.mean(np.exp(pairs) * (1 + np.exp(-pairs / 2)))
        formation = logit(10 / n_nodes / lasting) / 2 + offsets
        coef = np.column_stack([formation, persistence])
        initial = logit(10 / n_nodes / boost) / 2 + offsets
    return make_ergm_mixture(
        n_nodes,
        n_snapshots,
        terms=terms,
        coef=coef,
        initial_coef=initial,
        random_state=0,
    )


def continuous(
    n_nodes: int, n_snapshots: int = 30, changes: float = 0.3
) -> tuple[DynamicNetwork, np.ndarray]:
    """Draw ten clusters with mean degree 20, four fifths of it within clusters.

    ``changes`` is a node's mean number of changes in 30 snapshots.
    """
    return make_autoregressive_sbm(
        n_nodes,
        n_snapshots,
        10,
        edge_proba=(16 / (0.1 * n_nodes), 4 / (0.9 * n_nodes)),
        switch_rate=changes / 29,
        random_state=0,
    )


def popular(
    n_nodes: int, n_snapshots: int, dynamics: str = "persistence"
) -> tuple[DynamicNetwork, np.ndarray]:
    """Draw ten communities of mean degree 10, whose nodes differ in popularity."""
    return make_dirichlet_process_sbm(
        n_nodes, n_snapshots, 10, dynamics=dynamics, mean_degree=10, random_state=0
    )
