"""The forms in which the simulators take block parameters."""

import numpy as np
from numpy.typing import ArrayLike


def block_matrix(
    name: str, value: ArrayLike, n_clusters: int, directed: bool, counts: bool = False
) -> np.ndarray:
    """Return a (K, K) matrix from itself, a number, or a pair (within, between)."""
    array = np.asarray(value, dtype=float)
    shape = (n_clusters, n_clusters)
    valid = np.isfinite(array) & (array >= 0) & (counts | (array <= 1))
    if array.shape not in ((), (2,), shape) or not valid.all():
        bounds = "not negative" if counts else "between 0 and 1"
        raise ValueError(
            f"{name} must be a number, a pair (within, between) or an array of shape "
            f"{shape}, {bounds}; got {value!r}."
        )
    if array.shape == (2,):
        return np.where(np.eye(n_clusters), array[0], array[1])
    if not (directed or np.allclose(array, array.T)):
        raise ValueError(f"{name} must be symmetric, unless directed=True.")
    return np.broadcast_to(array, shape).copy()
