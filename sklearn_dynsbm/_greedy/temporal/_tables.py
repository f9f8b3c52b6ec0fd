"""What TemporalSBM shows of its blocks, in ``summary`` and in plots."""

import numpy as np

from ..._network import DynamicNetwork
from ._dyads import Dyads
from ._predict import Parameters

_TITLES = {
    "edge_proba_": "Edge probability",
    "value_means_": "Mean value of an edge",
    "value_std_": "Standard deviation of an edge's value",
}


def describe_clusters(
    fit: Parameters, net: DynamicNetwork, labels: np.ndarray, time_labels: np.ndarray
) -> dict[str, np.ndarray]:
    """Return the parameters within each cluster, or NaN where it had no dyads.

    A cluster of a bipartite network has none within, so it shows the mean value of its
    dyads with the other side.
    """
    dyads = Dyads.of(net, fit.activity)
    by_pattern = dyads.exposures(labels, len(fit.shares))
    counts = np.zeros((len(by_pattern), len(fit.time_shares)))
    np.add.at(counts, (dyads.patterns, time_labels), 1)
    exposures = np.tensordot(by_pattern, counts, (0, 0))
    more = fit.emission.describe(fit.estimates)
    means = fit.emission.attributes(fit.estimates)["block_means_"]
    shown = {"block_mean" if more else "rate": means}
    columns = {}
    if fit.sides is None:
        exposures *= np.eye(len(exposures))[:, :, None]
        shown |= more
    else:
        exposures = exposures + exposures.swapaxes(0, 1)
        columns["side"] = fit.sides
    totals = exposures.sum(axis=1, keepdims=True)
    weights = exposures / np.where(totals > 0, totals, np.nan)
    for name, values in shown.items():
        for d, column in enumerate(np.sum(weights * values, axis=1).T):
            columns[f"{name}_in_time_{d}"] = column
    return columns


def describe_blocks(fit: Parameters) -> dict[str, np.ndarray]:
    """Return the (K, K) matrices of each time cluster, by title."""
    shown = fit.emission.attributes(fit.across_sides())
    titles = {"block_means_": fit.emission.title} | _TITLES
    return {
        f"{title}, time cluster {d}": shown[name][:, :, d]
        for name, title in titles.items()
        if name in shown
        for d in range(len(fit.time_shares))
    }
