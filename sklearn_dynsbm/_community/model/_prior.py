"""Who moves where: the prior of the labels.

From one frame to the next a node leaves its cluster with some probability, and draws a
cluster again, as a new node does. Each frame has that probability from a Beta law, so
moves may come in waves. A draw follows the clusters' sizes a frame before and the other
draws of the frame, in a Chinese restaurant; so movers go where their fellows went, and
now and then found a cluster.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, xlogy

from ..data._contacts import Contacts
from ._counts import Blocks, Flows
from ._shapes import MOST_SHAPE, best_shape

# Where the climb to the best shape of either law begins.
_FIRST_SHAPE = 16.0
# Nobody leaves for certain, however long a gap between frames is.
_MOST_LEAVING = 0.95
# A start without moves must allow some, or sweeps would find none: so many a frame.
_FIRST_RATE = 0.02


class Prior(NamedTuple):
    """The parameters of the labels."""

    # Draws by node and unit of time; the first shape of the Beta law; and the number
    # of draws that the sizes a frame before weigh as.
    rate: float = _FIRST_RATE
    shape: float = _FIRST_SHAPE
    weight: float = 256.0
    # What is known of the rate from elsewhere: so many draws in so much time.
    draws: float = 0.5
    exposure: float = 1.0
    # What it costs to allow waves at all, in either of the two laws.
    wave_price: float = 0.0


def first_prior(contacts: Contacts) -> Prior:
    """Return where a fit begins: with rare draws, and at most one in a whole life."""
    return Prior(min(_FIRST_RATE * len(contacts.gap), 1) / contacts.gap.sum())


def novelty(contacts: Contacts, blocks: Blocks) -> float:
    """Return a new cluster's weight in a draw: the share of nodes that founded one."""
    return max(int(np.count_nonzero(blocks.n_modes)) - 1, 1) / np.count_nonzero(
        contacts.life
    )


def fit_prior(contacts: Contacts, blocks: Blocks, flows: Flows, start: Prior) -> Prior:
    """Return the parameters that suit some flows, a step of EM from ``start``."""
    # A node that leaves is at risk for only a part of the gap.
    exposure = contacts.at_risk @ _mean_leaving(contacts, start.rate) / start.rate
    rate = (flows.left.sum() + start.draws) / (exposure + start.exposure)
    rate = min(rate, -np.log1p(-_MOST_LEAVING) / contacts.gap.min())
    leaving = _leaving(contacts, flows, rate)
    drawing = _drawing(contacts, blocks, flows)
    return start._replace(
        rate=rate,
        shape=_wave_shape(leaving, start.shape, start.wave_price),
        weight=_wave_shape(drawing, start.weight, start.wave_price),
    )


def log_prior(contacts: Contacts, blocks: Blocks, flows: Flows, prior: Prior) -> float:
    """Return the log-probability of flows, with their rates integrated out."""
    leaving = _leaving(contacts, flows, prior.rate)(prior.shape)
    waves = prior.wave_price * (
        (prior.shape < MOST_SHAPE) + (prior.weight < MOST_SHAPE)
    )
    return leaving + _drawing(contacts, blocks, flows)(prior.weight) - waves


def log_partition(contacts: Contacts, blocks: Blocks) -> float:
    """Return the log-probability of one cluster for each node, averaged over time."""
    founding = (np.count_nonzero(blocks.n_modes) - 1) * np.log(
        novelty(contacts, blocks)
    )
    return float(xlogy(blocks.seats, _shares(blocks.size)).sum() + founding)


def transitions(
    contacts: Contacts, blocks: Blocks, flows: Flows, prior: Prior
) -> tuple[np.ndarray, np.ndarray]:
    """Return the posterior probabilities of leaving, (F,), and of a draw, (F, K)."""
    strength = prior.shape / _mean_leaving(contacts, prior.rate)
    leave = (prior.shape + flows.left) / (strength + contacts.at_risk)
    draws, new = (
        prior.weight * _shares_before(blocks) + flows.entered,
        novelty(contacts, blocks),
    )
    whole = draws.sum(axis=1) + new * _n_options(blocks)
    return leave, (draws + new) / whole[:, None]


def _wave_shape(value: Callable[[float], float], start: float, price: float) -> float:
    """Return the best shape if waves are worth their price, and else the largest."""
    shape = best_shape(value, start if start < MOST_SHAPE else _FIRST_SHAPE)
    return shape if value(shape) - price > value(MOST_SHAPE) else MOST_SHAPE


def _mean_leaving(contacts: Contacts, rate: float) -> np.ndarray:
    return np.minimum(-np.expm1(-rate * contacts.gap), _MOST_LEAVING)


def _shares(size: np.ndarray) -> np.ndarray:
    return size / np.maximum(size.sum(axis=1, keepdims=True), 1e-300)


def _shares_before(blocks: Blocks) -> np.ndarray:
    shares = np.zeros_like(blocks.size)
    shares[1:] = _shares(blocks.size[:-1])
    return shares


def _n_options(blocks: Blocks) -> np.ndarray:
    """Return by frame the number of clusters a frame before, and one for a new one."""
    return 1 + np.append(0, np.minimum(blocks.size[:-1], 1).sum(axis=1))


def _leaving(contacts: Contacts, flows: Flows, rate: float) -> Callable[[float], float]:
    """Return the log-probability of who left, as a function of the shape."""
    mean, at_risk = _mean_leaving(contacts, rate), contacts.at_risk
    counts = np.array([flows.left, np.maximum(at_risk - flows.left, 0), at_risk])
    starts = np.array([mean, 1 - mean, np.ones_like(mean)]) / mean
    return lambda shape: float(_rising(shape * starts, counts).sum(axis=1) @ (1, 1, -1))


def _drawing(
    contacts: Contacts, blocks: Blocks, flows: Flows
) -> Callable[[float], float]:
    """Return the log-probability of the draws, as a function of the weight."""
    shares, new, drawn = (
        _shares_before(blocks),
        novelty(contacts, blocks),
        flows.entered > 1e-9,
    )
    counts = np.append(flows.entered[drawn], flows.entered.sum(axis=1))
    signs = np.repeat([1, -1], [int(drawn.sum()), len(shares)])
    shares = np.append(shares[drawn], shares.sum(axis=1))
    extra = new * np.append(np.ones(drawn.sum()), _n_options(blocks))
    return lambda weight: float(_rising(weight * shares + extra, counts) @ signs)


def _rising(start: np.ndarray, n: np.ndarray) -> np.ndarray:
    """Return the log of start (start + 1) ... (start + n - 1)."""
    return gammaln(start + n) - gammaln(start)
