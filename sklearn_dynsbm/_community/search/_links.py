"""Name the clusters of each frame after those of the frame before."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..data._contacts import Contacts


def match(overlap: sparse.coo_array, bonus: np.ndarray | float = 0.0) -> np.ndarray:
    """Return the entries that pair rows with columns one to one, the largest first."""
    source, target = overlap.coords
    order = np.argsort(-overlap.data - bonus, kind="stable")
    chosen = [order[:0]]
    while len(order):
        a, b = (np.unique(e[order], return_index=True)[1] for e in (source, target))
        chosen.append(order[np.intersect1d(a, b)])
        taken = np.isin(source[order], source[chosen[-1]])
        order = order[~(taken | np.isin(target[order], target[chosen[-1]]))]
    return np.concatenate(chosen)


def relink(contacts: Contacts, clusters: np.ndarray, n_known: int = 0) -> np.ndarray:
    """Return labels in which a cluster goes on as the one most of its members join.

    Each frame keeps its partition. A cluster ends where no link is left to it, and new
    ones are numbered from ``n_known`` on at the least.
    """
    n_frames = len(contacts.gap)
    keys = clusters.astype(np.int64) * n_frames + contacts.frame
    used = np.bincount(keys) > 0
    block, size = (used.cumsum() - 1)[keys], np.count_nonzero(used)
    later = np.flatnonzero(contacts.follows)
    ends = block[later - 1], block[later]
    flows = sparse.csr_array((np.ones(len(later)), ends), (size, size)).tocoo()
    source, target = flows.coords
    name = np.flatnonzero(used) // n_frames
    links = match(flows, 0.5 * (name[source] == name[target]))
    graph = sparse.coo_array(
        (flows.data[links], (source[links], target[links])), flows.shape
    )
    n_chains, chain = connected_components(graph, directed=False)
    # A name goes to the chain that holds its first frame, unless that has one already.
    heads = np.lexsort((np.arange(size), np.flatnonzero(used) % n_frames))
    heads = heads[np.sort(np.unique(chain[heads], return_index=True)[1])]
    heads = heads[np.unique(name[heads], return_index=True)[1]]
    names = np.full(n_chains, -1, dtype=np.int32)
    names[chain[heads]] = name[heads]
    names[names < 0] = max(name.max() + 1, n_known) + np.arange(n_chains - len(heads))
    return names[chain][block]
