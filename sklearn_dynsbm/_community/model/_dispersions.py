"""Measure how much weight is worth one independent contact.

The residuals of each node's weight to each other cluster are compared with those of
Poisson counts. This is the sandwich correction of a composite likelihood.
"""

from typing import NamedTuple

import numpy as np

from ..data._contacts import Contacts, spans
from ..data._weights import Weighted
from ._counts import Blocks
from ._meetings import Meetings, lift
from ._residuals import pair_means, window_squares

# The sample has about this many entries and cells, but no fewer than these nodes.
_SAMPLE, _FEWEST_NODES = 60_000, 30
# Pairs that never meet are many and alike, so fewer of them serve.
_STRANGERS = 4000
# With more clusters than this, their residuals are added up in so many bins.
_BINS = 12
# A cluster of no more members than this would explain away a single huge tie.
_FEW_MEMBERS = 3
# Before any residual is seen, edges are taken for independent as if by so many.
_PRIOR_EDGES = 5.0
# A node that is torn between two clusters has no lasting pull to either, and over its
# life its evidence wanders by the root of "when" times "which". Under a "when" of less
# than this share of that, the wandering would pay for a move.
_WANDERING = 0.5


class Sample(NamedTuple):
    """Some nodes, with their entries and pairs."""

    nodes: np.ndarray
    # By entry: its position, its (2, n) cells, and its pair.
    entries: np.ndarray
    ends: np.ndarray
    pair: np.ndarray
    # (2, n) pairs that have met; some that have not; and how many each stands for.
    met: np.ndarray
    strangers: np.ndarray
    stands_for: float


class _Pairs(NamedTuple):
    """Moments of residuals, by unit of weight. Poisson counts have 1, 1, 1 and 0."""

    edge_variance: float
    edge_skew: float
    # Of the pairs' totals. The third moment over the second tells of a few huge ones.
    variance: float
    skew: float
    # Between the frames of a pair, while it is in two clusters.
    covariance: float


def draw_sample(contacts: Contacts, share: float = 1.0) -> Sample:
    """Choose nodes, the same for the same contacts; a ``share`` of the usual work."""
    rng, n_nodes = np.random.default_rng(0), len(contacts.life)
    work = np.diff(contacts.indptr[contacts.offsets])
    nodes, partners = np.flatnonzero(work), np.flatnonzero(contacts.life)
    if contacts.sign is not None:
        nodes, partners = (
            nodes[~contacts.items[nodes]],
            partners[contacts.items[partners]],
        )
    size = int(len(nodes) * share * _SAMPLE / (work + contacts.life)[nodes].sum())
    nodes = np.sort(rng.permutation(nodes)[: max(size, _FEWEST_NODES)])
    cells, owner = spans(contacts.offsets, nodes)
    entries, row = spans(contacts.indptr, cells)
    keys = nodes[owner[row]] * n_nodes + contacts.node[contacts.other[entries]]
    keys, pair = np.unique(keys, return_inverse=True)

    n_pairs = len(nodes) * len(partners)
    drawn = rng.choice(n_pairs, min(n_pairs, _STRANGERS), replace=False)
    i, j = nodes[drawn // len(partners)], partners[drawn % len(partners)]
    new = (i != j) & ~np.isin(i * n_nodes + j, keys, assume_unique=True)
    return Sample(
        nodes=nodes,
        entries=entries,
        ends=np.array([cells[row], contacts.other[entries]], dtype=np.intp),
        pair=pair,
        met=np.array(np.divmod(keys, n_nodes)),
        strangers=np.array([i[new], j[new]]),
        stands_for=n_pairs / len(drawn),
    )


def dispersions(
    data: Weighted,
    sample: Sample,
    clusters: np.ndarray,
    blocks: Blocks,
    meetings: Meetings,
    reach: float,
    wary: bool = False,
) -> tuple[float, float]:
    """Return "which" and "when", given each cell's cluster and the fit to those.

    No window is longer than a share ``reach`` of the frames. If ``wary``, the largest
    residuals count even where they are no larger than a typical weight.
    """
    n_frames = len(data.total)
    widths = 2 ** np.arange(max(int(reach * n_frames).bit_length(), 1))
    squares, poisson, centred, rest = _by_window(
        data, sample, clusters, blocks, meetings, len(widths)
    )
    pairs = _by_pair(data, sample, clusters, blocks, meetings)
    # A window of several frames holds its share of a pair's covariance already.
    squares += pairs.covariance * poisson * (1 - (widths > 1) * widths / n_frames)
    # A longer window would take a node's own leaning to a cluster for noise.
    short = (widths == 1) | (widths <= n_frames / 4)
    which = _ratio(squares, poisson, data.pair_size, data.entry_size)[short].max()
    when = _ratio(centred, rest, data.entry_size, data.entry_size).max()
    # Labels that fit noise leave small residuals between clusters, but they hardly
    # change those of single edges and pairs. So these set the least values.
    least = max(pairs.edge_variance, 1e-6 * data.entry_size)
    least *= data.gathering_size / data.entry_size
    least = max(least, _tail(pairs.edge_skew, data.entry_size * (not wary)))
    which = max(
        which, least, pairs.variance, _tail(pairs.skew, data.pair_size * (not wary))
    )
    when = max(when, least)
    when = max(when, _WANDERING * np.sqrt(when * which)) if n_frames > 1 else least
    return float(which), float(min(when, which))


def herding(data: Weighted, blocks: Blocks) -> float:
    """Return how far the share of weight within clusters jumps about, over chance.

    That is the largest ratio of variances between successive windows, of up to an
    eighth of the frames. The largest jump is left out, as it may be a lasting change.
    """
    sums, ratios = np.array([blocks.inner.sum(axis=1), data.total]), [1.0]
    sums = sums[:, data.total > 0]
    inside = (sums[0].sum() + data.entry_size) / (sums[1].sum() + 2 * data.entry_size)
    while sums.shape[1] >= 8:
        chance = inside * (1 - inside) * data.entry_size / sums[1]
        jumps = np.diff(sums[0] / sums[1]) ** 2 / (chance[1:] + chance[:-1])
        ratios.append(np.sort(jumps)[:-1].mean())
        sums = np.add.reduceat(sums, np.arange(0, sums.shape[1], 2), axis=1)
    return float(max(ratios))


def _tail(skew: float, typical: float) -> float:
    """Return the size of a few huge residuals, as far as it is over a typical weight.

    Under a smaller dispersion, one such tie would pass for a group of two.
    """
    return min(skew, 2 * (skew - typical))


def _ratio(
    squares: np.ndarray, poisson: np.ndarray, guess: float, edge: float
) -> np.ndarray:
    """Return variances over Poisson's, drawn towards a guess if few edges tell them."""
    n_edges = np.maximum(poisson, 0) / edge
    found = (squares / edge + guess) / (n_edges + 1)
    return found * (guess / found) ** (_PRIOR_EDGES / (_PRIOR_EDGES + n_edges))


def _by_window(
    data: Weighted,
    sample: Sample,
    clusters: np.ndarray,
    blocks: Blocks,
    meetings: Meetings,
    n_levels: int,
) -> np.ndarray:
    """Return the sums of ``window_squares``."""
    mass, n_clusters = blocks.mass, len(blocks.n_modes)
    if data.contacts.sign is not None:
        mass = (mass - data.contacts.sign[sample.nodes[0]] * blocks.spread) / 2
    mass, n_bins = mass * meetings.base[:, None], min(n_clusters, _BINS)
    near = meetings.near[:, np.minimum(np.arange(n_clusters), len(meetings.near) - 1)]
    reach = np.empty((len(mass), len(near), n_bins))
    for b in range(n_bins):
        reach[..., b] = mass[:, b::n_bins] @ near[:, b::n_bins].T
    home = 2 * blocks.inner / np.maximum(blocks.mass, 1e-300)
    return window_squares(
        data, clusters, sample.nodes, reach, mass, home, n_levels=n_levels
    )


def _by_pair(
    data: Weighted,
    sample: Sample,
    clusters: np.ndarray,
    blocks: Blocks,
    meetings: Meetings,
) -> _Pairs:
    """Return the moments of the residuals of single edges and pairs."""
    graph, last = data.graph, len(meetings.near) - 1
    u, v = sample.ends
    k, h, t = clusters[u], clusters[v], graph.frame[u]
    weight, apart = graph.weight[sample.entries].astype(float), k != h
    near = meetings.near[np.minimum(k, last), np.minimum(h, last)]
    lifts = np.where(blocks.size > _FEW_MEMBERS, lift(data, blocks, meetings.odds), 1.0)
    mean = graph.mass[u] * graph.mass[v] * meetings.base[t]
    mean *= np.where(apart, near, lifts[t, k])
    met, strangers = (
        pair_means(graph, clusters, meetings.base, meetings.near, lifts, pairs)
        for pairs in (sample.met, sample.strangers)
    )

    def moments(weight: np.ndarray, met: np.ndarray, unmet: np.ndarray) -> np.ndarray:
        """Return the squared residuals of edges, and those of pairs and their cubes."""
        whole, none = np.bincount(sample.pair, weight) - met[0], -unmet[0]
        edges = weight @ (weight - 2 * mean) + met[1].sum()
        rest = np.array([unmet[1].sum(), none @ none, none**2 @ none])
        sums = sample.stands_for * rest + (edges, whole @ whole, whole**2 @ whole)
        return sums / (weight.sum() + data.entry_size)

    edges, pairs, cubes = moments(weight, met.sum(axis=0), strangers.sum(axis=0))
    between = moments(weight * apart, met[0], strangers[0])
    return _Pairs(
        edge_variance=edges,
        edge_skew=np.sum((weight - mean) ** 3)
        / (weight.sum() + data.entry_size)
        / (abs(edges) + 1e-6 * data.entry_size),
        variance=pairs,
        skew=cubes / (pairs + 1e-6 * data.entry_size),
        covariance=max(between[1] - between[0], 0.0),
    )
