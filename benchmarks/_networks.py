"""The simulated networks that several benchmarks share."""

import numpy as np

from sklearn_dynsbm import DynamicNetwork
from sklearn_dynsbm.datasets import make_transition_sbm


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


def rastelli_study_2(seed: int) -> tuple[DynamicNetwork, np.ndarray]:
    """Draw three groups whose ties last, flicker and fade (Rastelli, eq. 19)."""
    creation, deletion = np.full((2, 3, 3), 0.1)
    creation[0, 0] = creation[1, 1] = deletion[1, 1] = deletion[2, 2] = 0.9
    return make_transition_sbm(
        50,
        20,
        3,
        initial_proba=(0.9, 0.1),
        creation_proba=creation,
        deletion_proba=deletion,
        transition_proba=0.8,
        random_state=seed,
    )
