"""Memberships and forecasts for new snapshots, with the parameters held fixed."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.special import softmax

from ..._estimator._forecast import BlockForecast
from ..._numerics._matching import best_match
from ..._utils._parallel import Monitor
from . import _starts
from ._chain import Chain, Problem, Start
from ._criteria import count_by_block, pool_by_gap
from ._draws import Paths
from ._dynamics import (
    Parameters,
    block_matrix,
    edge_forecast,
    log_gains,
    log_transitions,
    propagate,
)
from ._transitions import ARRIVED, AWAY, STAYED, Transitions

_N_WARMUP, _N_DRAWS = 50, 250
# A forecast groups nodes by their likeliest cluster, and by its probability.
_CONFIDENCE = (0.5, 0.7, 0.9, 0.98)


def filter_memberships(
    data: Transitions,
    parameters: Parameters,
    prior: np.ndarray,
    learnt: np.ndarray,
    known: np.ndarray,
) -> Iterator[np.ndarray]:
    """Yield (N, K) probabilities for each snapshot, given none of the later ones.

    This is a mean-field filter. ``prior`` holds before the first snapshot is seen.
    ``learnt`` (S, N, K) replaces the result for the ``known`` nodes in the first S.
    """
    gains = log_gains(parameters, data.gaps).transpose(0, 2, 1)
    # An edge that the absent cluster forbids must not swamp an average over clusters.
    gains = np.maximum(gains, -30.0)
    belief = prior
    for s, g in enumerate(data.gap_index):
        if s < len(learnt) and known.all():
            yield (belief := learnt[s])
            continue
        if s > 0:
            belief = prior = propagate(belief, parameters, data.gaps[g])
        log_prior = np.log(np.maximum(prior, 1e-300))
        stayed, arrived = (data.status[s, :, None] == x for x in (STAYED, ARRIVED))
        transitions = data.transitions.interval(s, len(data.times))
        arrivals = data.arrivals.interval(s, len(data.times))
        # At first, nodes about which nothing is known say nothing about the others.
        belief = belief * known[:, None] if s == 0 and known.any() else belief
        for _ in range(2):
            weight = _edge_gains(transitions, belief, gains[g])
            weight += _sum_of_others(belief, stayed) * gains[g, 0]
            if arrived.any():
                partners = _sum_of_others(belief, stayed | arrived)
                weight += (partners - _sum_of_others(belief, stayed)) * gains[0, 0]
                weight += _edge_gains(arrivals, belief, gains[0])
            belief = softmax(log_prior + weight, axis=1)
            if s < len(learnt):
                belief[known] = learnt[s, known]
        yield belief


def _edge_gains(
    entries: sparse.csr_array, belief: np.ndarray, gains: np.ndarray
) -> np.ndarray:
    """Return what each node's edges add in each cluster, given (4, K) gains."""
    return entries @ (belief[:, None] * (gains - gains[0])).reshape(-1, gains.shape[1])


def _sum_of_others(belief: np.ndarray, among: np.ndarray) -> np.ndarray:
    return ((belief * among).sum(axis=0) - belief) * among


def forecasts(
    beliefs: Iterator[np.ndarray], parameters: Parameters, data: Transitions
) -> Iterator[BlockForecast]:
    """Yield the forecast from each snapshot to the next; the last is one step long."""
    tables: dict[float, np.ndarray] = {}
    gaps = np.round(np.diff(data.times, append=data.times[-1] + 1), 9)
    for belief, gap, status in zip(beliefs, gaps, data.status, strict=True):
        if gap not in tables:
            tables[gap] = edge_forecast(parameters, gap)
        level = np.digitize(belief.max(axis=1), _CONFIDENCE)
        kind = 2 * (level * parameters.n_clusters + belief.argmax(axis=1))
        kinds, classes, sizes = np.unique(
            kind + (status == AWAY), return_inverse=True, return_counts=True
        )
        means = np.zeros((len(sizes), parameters.n_clusters))
        np.add.at(means, classes, belief / sizes[classes, None])
        proba = means @ tables[gap] @ means.T
        if (away := kinds % 2 == 1).any():
            later = propagate(means, parameters, gap)
            fresh = later @ block_matrix(parameters.edge_proba) @ later.T
            proba = np.where(away[:, None] | away, fresh, proba)
        yield BlockForecast(classes, proba)


def smooth_memberships(
    data: Transitions,
    parameters: Parameters,
    prior: np.ndarray,
    labels: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Return (T, N, K) probabilities given all snapshots; start from ``labels``."""
    n_clusters = parameters.n_clusters
    problem = Problem(data, np.ones((3, 2)), n_clusters)
    log_prior = np.ascontiguousarray(np.log(np.maximum(prior, 1e-300)))
    chain = Chain(problem, rng, Monitor().update, log_prior, _N_DRAWS)
    chain.load(Start(Paths.through(labels, data.times, rng), parameters))
    tally = np.zeros((*labels.shape, n_clusters), dtype=np.int32)
    names = np.arange(n_clusters, dtype=np.int32)
    for sweep in range(_N_WARMUP + _N_DRAWS):
        chain.paths.sweep(adapt=sweep < _N_WARMUP)
        if sweep >= _N_WARMUP:
            chain.state.add_to(tally, names)
    return tally / _N_DRAWS


def place_strangers(
    data: Transitions,
    parameters: Parameters,
    rng: np.random.Generator,
) -> np.ndarray:
    """Guess (T, N) labels when no node is known: cluster, then match the parameters."""
    n_clusters = parameters.n_clusters
    sizes, monitor = np.ones(n_clusters), Monitor()
    matrix = _starts.evidence(data, parameters, sizes, slice(None), monitor)
    guess = _starts.spectral_start(matrix, n_clusters, rng, monitor)
    labels = np.broadcast_to(guess, data.net.shape[:2])
    counts = pool_by_gap(data, count_by_block(data, labels, n_clusters))[:-1]
    table = log_transitions(*parameters[:2], data.gaps)[:, :-1]
    fit = np.einsum("gte,tke->gk", counts, table)
    return best_match(fit)[labels]
