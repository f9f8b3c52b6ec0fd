"""The expected counts that the objective reads of soft labels."""

from typing import NamedTuple

import numpy as np

from ..data._contacts import Contacts
from ..data._team import Team
from ..data._weights import Weighted
from ._sums import sum_cells

# Only so many clusters, the first, have a rate of their own with each other.
MOST_NEIGHBOURS = 256


class Blocks(NamedTuple):
    """Sums by frame and cluster. Edges count by their weight."""

    mass: np.ndarray
    spread: np.ndarray
    inner: np.ndarray
    size: np.ndarray
    # The members, each as the share of its life that one frame is.
    seats: np.ndarray
    # The weight between each two clusters, and the cells that each is the mode of.
    between: np.ndarray
    n_modes: np.ndarray


class Flows(NamedTuple):
    """By frame, the nodes that left their cluster; by frame and cluster, the draws."""

    left: np.ndarray
    entered: np.ndarray
    # Of the nodes' paths.
    entropy: float = 0.0


def count_blocks(
    data: Weighted, labels: np.ndarray, n_clusters: int, team: Team
) -> Blocks:
    """Sum soft labels."""
    n_near = min(n_clusters, MOST_NEIGHBOURS)
    sizes = len(data.total), n_clusters, n_near
    sums, between, n_modes = team.total(
        sum_cells, data.contacts.tasks, data.graph, labels, *sizes
    )
    between = (between + between.T)[:n_near, :n_near]
    return Blocks._make([*np.moveaxis(sums, 2, 0).copy(), between, n_modes])


def count_flows(contacts: Contacts, clusters: np.ndarray, n_clusters: int) -> Flows:
    """Count the flows of one cluster for each cell."""
    n_frames, moved = len(contacts.gap), clusters != np.roll(clusters, 1)
    drew = np.flatnonzero(moved | ~contacts.follows)
    frame = contacts.frame[drew].astype(np.int64)
    entered = np.bincount(
        frame * n_clusters + clusters[drew], None, n_frames * n_clusters
    )
    return Flows(
        left=np.bincount(frame, contacts.follows[drew], n_frames),
        entered=entered.reshape(n_frames, -1).astype(float),
    )
