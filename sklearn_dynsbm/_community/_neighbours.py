"""Groups have neighbours: some pairs of clusters meet more often than by chance."""

from typing import TYPE_CHECKING

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import gammaln

from ._passes import sum_between

if TYPE_CHECKING:
    from ._partition import Partition

# With more clusters than this, only the largest are looked at.
_MOST = 100


def neighbour_gain(partition: "Partition") -> float:
    """Return what the log-likelihood gains by a rate for each pair of clusters.

    The rates multiply the chance meetings, and are integrated over a Gamma law of mean
    one whose spread is fitted.
    """
    contacts, blocks = partition.contacts, partition.blocks
    sizes = blocks[..., 0].sum(axis=1)
    chosen = np.argsort(-sizes, kind="stable")[: min(_MOST, partition.state.n_clusters)]
    rank = np.full(len(sizes), len(chosen), dtype=np.int32)
    rank[chosen] = np.arange(len(chosen))
    parts = partition.team.each(
        sum_between, contacts.ranges, contacts, partition.weight, partition.labels, rank
    )
    mass, spread = blocks[chosen, :, 0], blocks[chosen, :, 1]
    rate = partition.mixing * partition.chance
    expected = (mass * rate) @ mass.T
    if contacts.sign is not None:
        expected = (expected - (spread * rate) @ spread.T) / 2
    keep = np.triu(expected > 1e-12, 1)
    found, expected = (
        np.asarray(sum(parts))[: len(chosen), : len(chosen)][keep],
        expected[keep],
    )
    seen = found[found > 0]

    def loss(log_shape: float) -> float:
        shape = np.exp(log_shape)
        value = np.sum(gammaln(shape + seen) - gammaln(shape) - seen * log_shape)
        return (shape + found) @ np.log1p(expected / shape) - expected.sum() - value

    return max(
        -float(minimize_scalar(loss, bounds=(-3, 10), options={"xatol": 1e-2}).fun), 0.0
    )
