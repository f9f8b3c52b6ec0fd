"""Start and run one chain, and estimate the effects of a given pair of partitions."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from ..._network import DynamicNetwork
from ..._numerics._spectral import (
    normalize_degrees,
    spectral_labels,
)
from ..._numerics._sums import EDGE, sum_over_time
from ..._utils._parallel import Monitor
from ._blocks import Blocks
from ._chain import Chain, ChainState
from ._collapsed import CollapsedChain
from ._data import Dyads, Priors, Schedule, State, cluster_sizes
from ._effects import EffectMoves
from ._latent import LatentChain

_MAX_START_COMMUNITIES = 32
# Slice steps that bring the effects from a guess into their conditional posterior.
_SETTLING_STEPS = 40
_REPAIR_SWEEPS = 30
_CONDITIONAL_DRAWS = 1000
# Up to this many nodes, a split or merge costs little beside the rest of a sweep.
_SMALL = 200
# With this many edges per node over all snapshots, groups show but labels still move.
_FLUID_EDGES = 50


class Sketch(NamedTuple):
    """What starts are cut from: the summed snapshots, and each unit's degree."""

    affinity: sparse.csr_array
    degrees: np.ndarray


class ChainResult(NamedTuple):
    """A chain's draws, each unit's mean popularity, and the counts of its moves."""

    draws: dict[str, np.ndarray]
    popularity: np.ndarray
    moves: dict[str, tuple[int, int]]


def run_chain(
    index: int,
    rng: np.random.Generator,
    monitor: Monitor,
    *,
    data: Dyads,
    sketch: Sketch,
    priors: Priors,
    sampler: str,
    length: tuple[int, int, int],
) -> ChainResult:
    """Run a chain of ``length``: the warm-up, the number of draws, the thinning."""
    chain = make_chain(data, sketch, priors, sampler, rng, monitor)
    return ChainResult(*chain.run(*length), chain.moves())


def make_chain(
    data: Dyads,
    sketch: Sketch,
    priors: Priors,
    sampler: str,
    rng: np.random.Generator,
    monitor: Monitor,
) -> Chain:
    """Return a chain at a start of its own."""
    communities = _start_communities(sketch.affinity, rng, monitor)
    n_levels = int(rng.integers(2, 6)) if priors.popularity_variance else 1
    levels = degree_bands(sketch.degrees, n_levels)

    def report(fraction: float, n_communities: int) -> None:
        monitor.show(K=n_communities)
        monitor.update(fraction)

    start = _settle(
        data, priors, communities=communities, levels=levels, rng=rng, monitor=monitor
    ).export()
    blocks = partial(Blocks, data=data, priors=priors, start=start, rng=rng)
    schedule = _schedule(data)
    if sampler == "collapsed":
        return CollapsedChain(blocks(progress=report), schedule)
    # Latent values hold the labels in place, the more so the larger the network: from
    # a rough start the paper's steps would return that start.
    repair = CollapsedChain(
        blocks(progress=lambda *_: monitor.update()), schedule._replace(first_power=1)
    )
    repair.run(_REPAIR_SWEEPS, 1, 1)
    state = ChainState(
        data=data, priors=priors, start=repair.state.export(), rng=rng, progress=report
    )
    return LatentChain(state, data)


def conditional_effects(
    data: Dyads,
    priors: Priors,
    communities: np.ndarray,
    levels: np.ndarray,
    rng: np.random.Generator,
    monitor: Monitor,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the (mean, sd) of community effects and of popularities, labels fixed.

    Those that are never present, labelled -1, bear on no cluster's effect.
    """
    state = _settle(
        data,
        priors,
        communities=np.maximum(communities, 0),
        levels=np.maximum(levels, 0),
        rng=rng,
        monitor=monitor,
    )
    effects, popularity = (
        np.array([draws.mean(axis=0), draws.std(axis=0)])
        for draws in EffectMoves(state).run(_CONDITIONAL_DRAWS)[:2]
    )
    # No dyad bears on a community of one, so its posterior is known: the prior.
    alone = cluster_sizes(communities) == 1
    effects[0, alone], effects[1, alone] = 0, np.sqrt(priors.community_variance)
    return effects, popularity


def _settle(
    data: Dyads,
    priors: Priors,
    *,
    communities: np.ndarray,
    levels: np.ndarray,
    rng: np.random.Generator,
    monitor: Monitor,
) -> Blocks:
    """Return a state at these partitions, with its effects past their warm-up."""
    sizes = data.attends.sum(axis=0, dtype=np.float64)
    n_cells = data.repeats @ (sizes * (sizes - 1))
    density = (data.dyads[:, 1].sum() + data.dyads[:, 2].sum() + 1) / (n_cells + 2)
    popularity = ndtri(density) / 2 if priors.popularity_variance else 0.0
    guess = State(
        communities=communities,
        levels=levels,
        community_effects=np.zeros(communities.max() + 1),
        popularity=np.full(levels.max() + 1, popularity),
        persistence=0.0,
    )
    state = Blocks(
        data=data,
        priors=priors,
        start=guess,
        rng=rng,
        progress=lambda *_: monitor.update(),
    )
    EffectMoves(state).run(_SETTLING_STEPS)
    return state


def degree_bands(degrees: np.ndarray, n_levels: int) -> np.ndarray:
    """Group units by degree, into at most ``n_levels`` of about equal size."""
    cuts = np.quantile(degrees, np.arange(1, n_levels) / n_levels)
    return np.unique(np.searchsorted(cuts, degrees), return_inverse=True)[1]


def make_sketch(net: DynamicNetwork, data: Dyads) -> Sketch:
    """Return the sketch that all chains share."""
    return Sketch(normalize_degrees(sum_over_time(net, EDGE)), data.degrees())


def _schedule(data: Dyads) -> Schedule:
    """Choose the moves of a sweep.

    Rival partitions of like probability, which only splits and merges connect, are a
    trait of small networks. One that is seen often has deep local modes too, so its
    warm-up starts as if it had fewer edges. A large one would lose its spectral start.
    """
    n_nodes = data.n_nodes
    is_small = n_nodes <= _SMALL
    edges_per_node = data.degrees() @ data.attendance() / n_nodes
    return Schedule(
        n_community_moves=max(min(n_nodes // 5, 10, 10 * _SMALL // n_nodes), 1),
        n_level_moves=5 if data.n_layers * n_nodes <= _SMALL else 2,
        joint_share=np.clip(100 / n_nodes, 0.05, 1),
        first_power=_FLUID_EDGES / max(edges_per_node, _FLUID_EDGES) if is_small else 1,
    )


def _start_communities(
    affinity: sparse.csr_array, rng: np.random.Generator, monitor: Monitor
) -> np.ndarray:
    """Cut the summed snapshots finely: communities merge more readily than split."""
    n_nodes = affinity.shape[0]
    most = min(_MAX_START_COMMUNITIES, int(np.sqrt(n_nodes)))
    n_clusters = int(rng.integers((most + 1) // 2, most + 1))
    labels = spectral_labels(affinity, n_clusters, rng, monitor)
    return np.unique(labels, return_inverse=True)[1]
