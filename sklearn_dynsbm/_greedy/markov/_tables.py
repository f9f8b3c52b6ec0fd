"""A fit's estimates, as tables and plots show them."""

import numpy as np

from ._chain import Chain

# (K, K) estimates by name, each with the amount of data behind it.
Blocks = dict[str, tuple[np.ndarray, np.ndarray]]

# Exposures are sums of real numbers, so an empty block's may not be exactly zero.
_NO_DATA = 1e-9


def titled_blocks(blocks: Blocks) -> dict[str, np.ndarray]:
    """Return the estimates by title, with NaN where no data are behind them."""
    return {
        name.replace("proba", "probability").replace("_", " ").capitalize(): (
            np.where(data > _NO_DATA, values, np.nan)
        )
        for name, (values, data) in blocks.items()
    }


def describe_clusters(
    labels: np.ndarray, chain: Chain, blocks: Blocks
) -> dict[str, np.ndarray]:
    """Return the columns of a table with a row for each cluster."""
    n, bipartite = chain.n_clusters, chain.sides.any()
    columns = {"side": chain.sides[:n]} if bipartite else {}
    going_on = np.bincount(labels[:-1][(labels[:-1] >= 0) & (labels[1:] >= 0)], None, n)
    stay = np.diag(chain.if_active()[0])
    columns["stay_proba"] = np.where(going_on > 0, stay, np.nan)
    # The block within the cluster or, if there is none, those with the other side.
    for name, (values, data) in blocks.items():
        data = data if bipartite else data * np.eye(n)
        total = data.sum(axis=1, keepdims=True)
        shares = data / np.where(total > _NO_DATA, total, np.nan)
        columns[name] = (values * shares).sum(axis=1)
    return columns
