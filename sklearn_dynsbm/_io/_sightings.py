"""Make edges of rows that say who was in which group, or at which place."""

import math

import numpy as np
import pandas as pd

from .._utils._limits import check_dense_size
from ._ids import read_ids, without_decimals
from ._table import Table


def read_sites(table: Table, times: pd.Index) -> np.ndarray:
    """Return a number for each row's place, or for its group at its own time, or -1."""
    role = "group" if "group" in table.columns else "place"
    codes, ids = read_ids(table, role)
    if table.from_text:
        ids = without_decimals([ids])[0]
    site = np.append(pd.factorize(pd.Index(ids, tupleize_cols=False))[0], -1)[codes]
    if role == "group":
        site = pd.factorize(site + (len(ids) + 1) * pd.factorize(times)[0])[0]
    return np.where(codes < 0, -1, site)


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


def are_connected(node: np.ndarray, site: np.ndarray) -> bool:
    """Tell whether n individuals met ln(n) others on average, counting repeats."""
    sizes = np.unique(pd.unique(site << 32 | node) >> 32, return_counts=True)[1]
    n_nodes = len(pd.unique(node))
    return n_nodes > 0 and int(sizes @ (sizes - 1)) >= n_nodes * math.log(n_nodes)
