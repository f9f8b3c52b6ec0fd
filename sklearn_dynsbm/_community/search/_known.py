"""Hold the cells whose cluster a user knows."""

import numpy as np
from scipy import sparse

from ..data._contacts import Contacts
from ..data._weights import Weighted
from ._pieces import close_up


def pin(contacts: Contacts, known: np.ndarray) -> tuple[np.ndarray | None, np.ndarray]:
    """Number the groups of (T + 1, N) known labels that hold any cell from zero.

    Returns each cell's group or -1, unless there is none; and each group's label.
    """
    cells = contacts.within_frames(known[:-1])
    groups = np.unique(cells[cells >= 0])
    cells = np.where(cells < 0, -1, groups.searchsorted(cells))
    return cells if len(groups) else None, groups


def adopt(data: Weighted, clusters: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Put cells in their ``known`` groups, or -1, and let each bring its cluster along.

    A cluster joins the group that most of its known members are in, or the one whose
    members are the busier. The other clusters are numbered after the groups.
    """
    cells, n_groups = np.flatnonzero(known >= 0), known.max() + 1
    votes = 1 / data.contacts.life[data.contacts.node[cells]]
    votes *= 1 + data.degree[cells] / data.degree.sum()
    shape = clusters.max() + 1, n_groups
    votes = sparse.csr_array((votes, (clusters[cells], known[cells])), shape)
    free = n_groups + np.arange(shape[0])
    names = np.where(np.diff(votes.indptr) > 0, votes.argmax(axis=1), free)
    return close_up(np.where(known >= 0, known, names[clusters]))
