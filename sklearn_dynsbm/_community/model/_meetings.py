"""Who meets whom: a mixing for each frame, and a rate for each pair of clusters.

Two cells meet at a rate that is the product of their activities, times ``base`` and the
``near`` of their clusters. Within a cluster it is ``base`` times the ``lift``.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaln, rel_entr

from ..data._weights import Weighted
from ._counts import Blocks
from ._shapes import MOST_SHAPE, best_shape

# A frame's mixing is shrunk to the overall one, which weighs as this many contacts.
MIXING_WEIGHT = 20.0


class Meetings(NamedTuple):
    """The parameters of the edges."""

    # By frame: the share of the weight that ignores the clusters; that weight by unit
    # of two cells' mass; and the odds that make a cluster's lift of its closeness.
    mixing: np.ndarray
    base: np.ndarray
    odds: np.ndarray
    overall: float
    # With a last row and column of ones, for the clusters that have none of their own.
    near: np.ndarray
    shape: float


def closeness(mass: np.ndarray, spread: np.ndarray, bipartite: bool) -> np.ndarray:
    """Return a set's mass over that of its ordered pairs, or 0 if it has no pairs."""
    pairs = (mass**2 - spread**2) / 2 if bipartite else mass**2 - spread
    some = pairs > 1e-4 * mass**2 + 1e-18
    return np.divide(mass, pairs, out=np.zeros_like(mass), where=some)


def lift(data: Weighted, blocks: Blocks, odds: np.ndarray) -> np.ndarray:
    """Return (F, K) how many times as often members meet as they would by chance."""
    return 1 + odds[:, None] * closeness(
        blocks.mass, blocks.spread, data.graph.bipartite
    )


def fit_meetings(
    data: Weighted,
    blocks: Blocks,
    which: float,
    when: float,
    start: Meetings | None = None,
) -> Meetings:
    """Return the parameters that suit some sums, by a few steps from ``start``."""
    bipartite = data.graph.bipartite
    mass, spread, inner = blocks.mass, blocks.spread, blocks.inner / when
    chance = closeness(mass.sum(axis=1), data.spread, bipartite)
    chance[chance == 0] = 1
    ratio = closeness(mass, spread, bipartite) / chance[:, None]
    total = data.total / when
    outer = np.maximum(total - inner.sum(axis=1), 0)
    if start is None or np.count_nonzero(blocks.n_modes) < 2:
        mixing, overall, n_steps = np.full(len(total), 0.5), 0.5, 10
    else:
        mixing, overall, n_steps = start.mixing, start.overall, 2
    for _ in range(n_steps):
        before = mixing
        overall = _newton(overall, inner.ravel(), ratio.ravel(), outer.sum() + 1, 1)
        extra = MIXING_WEIGHT * overall, MIXING_WEIGHT * (1 - overall)
        mixing = _newton(mixing, inner, ratio, outer + extra[0], extra[1])
        # Newton's method squares the error, so after so small a step none is left.
        if np.all(np.abs(mixing - before) < 1e-4 * mixing * (1 - mixing)):
            break
    base = mixing * chance * 2 * data.total / np.maximum(mass.sum(axis=1), 1e-300)

    found, expected = (
        blocks.between / which,
        expected_between(data, blocks, base) / which,
    )
    pairs = np.triu(expected > 0, 1)
    shape = MOST_SHAPE
    near = np.ones((len(found) + 1,) * 2)
    # The rate between just two clusters is the mixing.
    if pairs.sum() > 1:
        parts = found[pairs], expected[pairs]
        shape = start.shape if start else _guess_shape(*parts)
        shape = best_shape(lambda s: near_gain(*parts, s), shape)
    if shape < MOST_SHAPE:
        near[:-1, :-1] = (found + shape + 0.5) / (expected + shape + 0.5)
        np.fill_diagonal(near, 1)
    return Meetings(mixing, base, (1 / mixing - 1) / chance, overall, near, shape)


def _newton(
    mixing: Any, inner: np.ndarray, ratio: np.ndarray, mixed: Any, unmixed: float
) -> Any:
    """Take a step towards the mixing m that makes the most of the log-likelihood.

    That is the sum of ``inner`` × log(m + (1 - m) ``ratio``) over the last axis, plus
    ``mixed`` × log m and ``unmixed`` × log(1 - m).
    """
    slopes = (1 - ratio) / (ratio + np.expand_dims(mixing, -1) * (1 - ratio))
    pulls, rest = inner * slopes, 1 - mixing
    slope = pulls.sum(axis=-1) + mixed / mixing - unmixed / rest
    bend = (pulls * slopes).sum(axis=-1) + mixed / mixing**2 + unmixed / rest**2
    # The likelihood is steep at both ends, and no step may reach one.
    return np.clip(mixing + slope / bend, mixing / 4, 1 - rest / 4)


def with_mixing(meetings: Meetings, mixing: float | np.ndarray) -> Meetings:
    """Return parameters with another mixing, for each frame or for all."""
    old = meetings.mixing
    return meetings._replace(
        mixing=np.full_like(old, mixing),
        base=meetings.base * mixing / old,
        odds=meetings.odds * (1 / mixing - 1) / (1 / old - 1),
    )


def community_gain(
    data: Weighted, blocks: Blocks, meetings: Meetings, when: float
) -> np.ndarray:
    """Return by frame the log-likelihood over one cluster's, in units of ``when``."""
    mixing, overall = meetings.mixing, meetings.overall
    gain = np.vecdot(blocks.inner, np.log(lift(data, blocks, meetings.odds)))
    shrinkage = rel_entr(overall, mixing) + rel_entr(1 - overall, 1 - mixing)
    return (gain + data.total * np.log(mixing)) / when - MIXING_WEIGHT * shrinkage


def saturated(gain: float, data: Weighted, blocks: Blocks) -> float:
    """Turn a Poisson gain, in weight, into a binomial one if edges have no size.

    A pair then has one edge at most. So a cluster that is nearly a clique is less
    likely to be chance than counts would say.
    """
    if data.edge_size is None:
        return gain

    def excess(weight: np.ndarray, room: np.ndarray) -> float:
        missing = (room - weight.clip(0)).clip(0)
        return float(np.sum(rel_entr(missing, room + 1e-300) + room - missing))

    # The weight that there is room for: within each cluster, and in all.
    size, inner, half = blocks.size, blocks.inner, data.edge_size / 2
    within = (size * (size - 1)).clip(0) * half[:, None]
    room = size.sum(axis=1) * (size.sum(axis=1) - 1) * half
    outer, between = data.total - inner.sum(axis=1), (room - within.sum(axis=1)).clip(0)
    gain += excess(inner, within) + excess(outer, between) - excess(data.total, room)
    # The dispersions have already allowed for the density between clusters.
    return gain * max(1 - outer.sum() / (between.sum() + data.entry_size), 0.01)


def neighbour_gain(
    data: Weighted, blocks: Blocks, meetings: Meetings, which: float
) -> float:
    """Return what a rate for each pair of clusters adds, in units of ``which``."""
    if meetings.shape == MOST_SHAPE:
        return 0.0
    expected = expected_between(data, blocks, meetings.base) / which
    pairs = np.triu(expected > 0, 1)
    found = blocks.between[pairs] / which
    return max(near_gain(found, expected[pairs], meetings.shape), 0.0)


def expected_between(
    data: Weighted, blocks: Blocks, base: np.ndarray, n: int = 0
) -> np.ndarray:
    """Return the weight between each two of the first n clusters, if all met alike."""
    mass, spread = (
        x[:, : n or len(blocks.between)] for x in (blocks.mass, blocks.spread)
    )
    expected = (mass.T * base) @ mass
    if data.graph.bipartite:
        expected = np.maximum(expected - (spread.T * base) @ spread, 0) / 2
    return expected


def _guess_shape(found: np.ndarray, expected: np.ndarray) -> float:
    """Return the power of two nearest to the shape that the variance points to."""
    excess = (np.sum((found - expected) ** 2) - found.sum()) / (
        expected @ expected + 1e-300
    )
    return 2 ** np.round(-np.log2(np.clip(excess, 1 / MOST_SHAPE, 1)))


def near_gain(found: np.ndarray, expected: np.ndarray, shape: float) -> float:
    """Return the gain of Poisson rates with a Gamma law of mean one over equal ones."""
    seen = found[found > 0]
    gain = gammaln(shape + seen).sum() - len(seen) * gammaln(shape)
    gain += expected.sum() - seen.sum() * np.log(shape)
    return float(gain - (shape + found) @ np.log1p(expected / shape))
