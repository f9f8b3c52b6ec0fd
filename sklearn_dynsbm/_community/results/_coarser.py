"""Group clusters into larger ones, by how much they meet each other.

Each pair of clusters has a rate from a Gamma law, whose mean depends on the level at
which the two first share a parent. A level is kept if it raises the evidence.
"""

from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.cluster import hierarchy
from scipy.special import gammaln

from ..model._labels import modes
from ..model._meetings import expected_between, near_gain
from ..model._objective import State
from ..model._shapes import best_shape
from ..search._inference import Inference
from ..search._pieces import collapse

# The pairs of so many clusters fit in memory. Any further ones have no sibling.
_MOST_CLUSTERS = 2000
# So many cuts of the tree are tried, at the widest gaps between its heights.
_N_CUTS = 16
# The log of a level's mean rate is uniform over a range this wide, a priori.
_RANGE = 6.0
# Siblings meet at least so many times as much as the next kin. Less than that can come
# of the clusters' sizes alone, as a small one soon runs out of fresh partners.
_LEAST_CONTRAST = 1.5


def coarser_levels(inference: Inference, state: State) -> list[np.ndarray]:
    """Return the parents of a state's clusters, then those of the parents, and on."""
    (data, which, _, _), sizes = inference.evidence, state.blocks.size.sum(axis=0)
    n = min(len(sizes), _MOST_CLUSTERS)
    if n < 3:
        return []
    rows = collapse(data.graph, modes(state.labels), inference.team)
    between = sparse.csr_array(
        (rows.weight, rows.other, rows.indptr), (len(sizes),) * 2
    )
    pairs = np.triu_indices(n, 1)
    found = between[:n, :n].toarray()[pairs].astype(float) / which
    expected = (
        expected_between(data, state.blocks, state.meetings.base, n)[pairs] / which
    )
    distance = np.log((expected + 1) / (found + 1))
    tree = hierarchy.linkage(distance - distance.min(), "average")
    heights, met = tree[:, 2], expected > 0
    found, expected, joined = found[met], expected[met], hierarchy.cophenet(tree)[met]
    options = np.argsort(-np.diff(heights), kind="stable")[:_N_CUTS]
    partitions = {h: hierarchy.fcluster(tree, h, "distance") for h in heights[options]}

    def value(cuts: list[float]) -> float:
        chain = [np.arange(n), *(partitions[cut] for cut in cuts)]
        prior = sum(log_grouping(_parents(a, b)) for a, b in pairwise(chain))
        band = np.searchsorted(cuts, joined)
        means = _means(found, expected, band)
        if len(means) <= len(cuts) or np.any(means[:-1] < _LEAST_CONTRAST * means[1:]):
            return -np.inf
        return prior + log_evidence(found, expected, band)

    cuts: list[float] = []
    while met.any():
        more = (sorted([*cuts, h]) for h in partitions if h not in cuts)
        if (best := max([cuts, *more], key=value)) is cuts:
            break
        cuts = best
    chain = [np.arange(len(sizes))]
    for cut in cuts:
        labels = np.append(partitions[cut], n + 1 + np.arange(len(sizes) - n))
        chain.append(
            np.argsort(np.argsort(-np.bincount(labels, sizes), kind="stable"))[labels]
        )
    return [_parents(a, b) for a, b in pairwise(chain)]


def log_evidence(found: np.ndarray, expected: np.ndarray, band: np.ndarray) -> float:
    """Return the log-evidence of pairs' counts, with a mean rate for each ``band``."""
    means = _means(found, expected, band)
    expected = expected * means[band]
    shape = best_shape(lambda shape: near_gain(found, expected, shape), 4.0)
    # Laplace's approximation integrates each mean out.
    information = np.bincount(band, 1 / (1 / expected + 1 / shape))
    occam = np.log1p(_RANGE**2 * information / (2 * np.pi)).sum() / 2
    poisson = found @ np.log(means)[band] - expected.sum()
    return float(poisson + near_gain(found, expected, shape) - occam)


def log_grouping(parent: np.ndarray) -> float:
    """Return the log-prior of a grouping, where all lists of sizes are equally likely.

    The number of such lists is from Hardy and Ramanujan's formula.
    """
    n, sizes = len(parent), np.bincount(parent)
    sizes = sizes[sizes > 0]
    ways = (
        gammaln(n + 1)
        - gammaln(sizes + 1).sum()
        - gammaln(np.bincount(sizes) + 1).sum()
    )
    return float(np.log(4 * np.sqrt(3) * n) - np.pi * np.sqrt(2 * n / 3) - ways)


def _means(found: np.ndarray, expected: np.ndarray, band: np.ndarray) -> np.ndarray:
    return (np.bincount(band, found) + 0.5) / (np.bincount(band, expected) + 0.5)


def _parents(fine: np.ndarray, coarse: np.ndarray) -> np.ndarray:
    """Return the coarse label that goes with each fine one, in their order."""
    return coarse[np.unique(fine, return_index=True)[1]]
