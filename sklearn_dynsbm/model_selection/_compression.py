"""How much shorter labels make the description of who met whom, their own included.

An edge is described by naming the partner of one end. Without clusters, a partner is
as likely as it is active. With them, its cluster is named first. No probability depends
on how the edges are binned, so labels of any bin width can be compared.
"""

import numpy as np
from scipy.special import gammaln

from .._estimator._labels import carry_both_ways, renumber
from .._network import DynamicNetwork, stack_of


def compression(
    net: DynamicNetwork, labels: np.ndarray, row_of: np.ndarray, n_observed: int
) -> float:
    """Return the log-probability that (F, N) labels gain, for each observation.

    Snapshot t has the labels ``row_of[t]``. The edges' values are scaled to add up to
    ``n_observed``, so that their unit does not count.
    """
    t, i, j, value = stack_of(net).edges()
    if not len(t):
        return np.nan
    # Each edge is read from both ends, at half its weight.
    weight = np.tile(abs(value), 2) * n_observed / (2 * abs(value).sum())
    seen, ends = np.unique(np.append(i, j), return_inverse=True)
    t, i, j = np.tile(row_of[t], 2), ends, np.roll(ends, len(t))
    # Being idle is no cluster. The nodes that never have one form a cluster together.
    labels = carry_both_ways(labels[:, seen])
    sides = np.zeros(len(seen), np.intp) if net.sides is None else net.sides[seen]
    backward = np.repeat([0, net.directed], len(value))

    def log_proba(labels: np.ndarray) -> float:
        labels = renumber(2 * (labels + 1) + sides)[0]
        n_clusters = int(labels.max()) + 1
        on_side = np.bincount(
            sides[np.unique(labels, return_index=True)[1] % len(seen)]
        )
        own, other = on_side[sides], on_side[sides[j]]
        activity = np.bincount(i, weight)
        cells = labels + n_clusters * np.arange(len(labels))[:, None]
        totals = np.bincount(cells.ravel(), np.tile(activity, len(labels)))
        g, h = labels[t, i], labels[t, j]
        rivals = np.maximum(totals[cells[t, j]] - (g == h) * activity[i], activity[j])
        return (
            weight @ np.log(activity[j] / rivals)
            + _log_choices(2 * g + backward, h, other, weight)
            + _log_choices(sides, labels[0], own, 1.0)
            + _log_choices(labels[:-1], labels[1:], own, 1.0)
        )

    return (
        log_proba(labels) - log_proba(0 * labels[:1].repeat(len(labels), 0))
    ) / n_observed


def _log_choices(
    given: np.ndarray,
    chosen: np.ndarray,
    n_options: np.ndarray,
    weight: np.ndarray | float,
) -> float:
    """Return the log-probability of choices whose shares, given each case, are unknown.

    The Dirichlet prior of the shares is worth one choice in all.
    """
    given, chosen, n_options, weight = (
        each.ravel() for each in np.broadcast_arrays(given, chosen, n_options, weight)
    )
    keys = given * (chosen.max(initial=0) + 1) + chosen
    _, first, cell = np.unique(keys, return_index=True, return_inverse=True)
    prior = 1 / n_options[first]
    counts = gammaln(np.bincount(cell, weight) + prior) - gammaln(prior)
    return float(counts.sum() - gammaln(np.bincount(given, weight) + 1).sum())
