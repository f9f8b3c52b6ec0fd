"""Make edges of rows that say who was in which group, or at which place."""

import numpy as np
import pandas as pd

from ..._utils._limits import check_dense_size


def at_own_time(group: np.ndarray, times: pd.Index) -> np.ndarray:
    """Number groups anew, so that one name at two times is two groups; -1 stays."""
    keys = group + (group.max() + 2) * pd.factorize(times)[0]
    return np.where(group < 0, -1, pd.factorize(keys)[0])


def pair_up(
    snapshot: np.ndarray, node: np.ndarray, site: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return an edge for every two individuals that share a site in a snapshot."""
    gathering = pd.factorize(site << 32 | snapshot)[0]
    keys, row = np.unique(gathering.astype(np.int64) << 32 | node, return_index=True)
    gathering, node = keys >> 32, node[row]
    # Each member is paired with those after it in its gathering.
    n_later = np.searchsorted(gathering, gathering, "right") - np.arange(len(node)) - 1
    remedy = "Use finer places or a narrower bin_width."
    check_dense_size((int(n_later.sum()), 12), "The pairs seen together", remedy)
    first = np.repeat(np.arange(len(node)), n_later)
    second = first + 1 + np.arange(len(first)) - (n_later.cumsum() - n_later)[first]
    return snapshot[row[first]], node[first], node[second], np.ones(len(first))
