"""What a bipartite network asks of the clusters: that none mixes its two sides."""

import numpy as np

from .._network import DynamicNetwork


def with_both_sides(limits: tuple[int, int], net: DynamicNetwork) -> tuple[int, int]:
    """Return the fewest and the most clusters, with at least one for each side."""
    if net.sides is None:
        return limits
    if np.ptp(net.sides) == 0:
        raise ValueError(
            "This bipartite network has nodes on one side only, so it has no dyads. "
            "Check its sides, and who is marked present."
        )
    if limits[1] < 2:
        raise ValueError(
            "A bipartite network needs a cluster for each side, so n_clusters and "
            "max_clusters, which count those of both, must be at least 2."
        )
    return max(limits[0], 2), limits[1]


def check_sides(name: str, labels: np.ndarray, net: DynamicNetwork) -> None:
    """Refuse (N,) or (T, N) labels that put the two sides in one cluster."""
    if net.sides is not None:
        mixed = np.intersect1d(labels[..., net.sides == 0], labels[..., net.sides == 1])
        if (mixed >= 0).any():
            raise ValueError(
                f"{name} puts nodes of both sides of a bipartite network in one "
                "cluster. Give each side labels of its own."
            )
