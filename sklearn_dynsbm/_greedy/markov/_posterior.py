"""A short Gibbs run from the fitted labels, which tells how sure they are.

It alternates between the parameters and each node's whole path, so the labels follow
their posterior with the parameters integrated out. The number of clusters and the
shares of the first snapshot stay as fitted.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._numerics._matching import best_match, count_overlap
from ._cells import Cells
from ._chain import Chain
from ._priors import Priors
from ._sweeps import Sweeper

# Sweeps between two draws: as many as this work allows, in cells times clusters.
_MOST_THINNING, _WORK = 5, 40_000
# With one sweep for each draw, a run whose cells together are less doubtful than this
# is only redrawn in every tenth.
_SURE, _REST = 0.02, 10
# So is, among more cells than this, a run without any of those whose draws are wanted.
_MANY_CELLS = 100_000


class Posterior(NamedTuple):
    """What a run has found."""

    # Each cell's probabilities, and (n_draws, n) draws of the chosen cells.
    proba: np.ndarray
    draws: np.ndarray
    # The mean counts of the blocks and of the steps.
    block_counts: np.ndarray
    step_counts: np.ndarray


def run_gibbs(
    cells: Cells,
    labels: np.ndarray,
    priors: Priors,
    chain: Chain,
    draw_weights: Callable[[np.ndarray, np.random.Generator], np.ndarray],
    chosen: np.ndarray,
    n_draws: int,
) -> Posterior:
    """Sample from the cells' ``labels``; the result is the same at each call.

    ``draw_weights`` turns the blocks' counts into a draw of their log-likelihoods.
    """
    n, rng = chain.n_clusters, np.random.default_rng(0)
    state = Sweeper(cells, priors, n, lambda: None, 1, rng)
    state.assign(labels)
    if n == cells.n_sides:
        counts = state.block_counts(), state.transition_counts()
        return Posterior(
            np.eye(n)[labels], np.tile(labels[chosen], (n_draws, 1)), *counts
        )
    delta, starts = priors.pseudo_steps(n, cells)[0], chain.starts()
    thinning = int(np.clip(_WORK // (len(labels) * n), 1, _MOST_THINNING))
    total = np.zeros((len(labels), n), dtype=np.float32)
    runs = np.arange(len(cells.runs) - 1, dtype=np.int32)

    def advance(*groups: tuple[np.ndarray, int]) -> None:
        for _ in range(thinning):
            steps = rng.gamma(state.transition_counts(n) + delta) + 1e-100
            steps = np.vstack([chain.with_steps(steps).steps, starts])
            weights = draw_weights(state.block_counts(n), rng)
            for group, share in groups:
                state.draw(weights, steps, group, total, share)
        if priors.exchangeable:
            state.assign(_aligned(state.labels(), labels, chain.sides[:n]))

    for _ in range(3 + n_draws // 20):
        advance((runs, 1))
    doubt = 1 - total.max(axis=1) / total.sum(axis=1)
    sure = (np.add.reduceat(doubt, cells.runs[:-1]) < _SURE) & (thinning == 1)
    if len(chosen) and len(labels) > _MANY_CELLS:
        sure |= ~np.isin(cells.runs[:-1], chosen)
    total[:] = 0
    groups = (runs[~sure], 1), (runs[sure], _REST)
    draws, blocks, steps = [], np.zeros(()), np.zeros(())
    for k in range(n_draws):
        advance(*groups[: 1 if k % _REST else 2])
        draws.append(state.labels()[chosen])
        blocks = blocks + state.block_counts(n) / n_draws
        steps = steps + state.transition_counts(n) / n_draws
    proba = total / total.sum(axis=1, keepdims=True, dtype=float)
    return Posterior(proba, np.array(draws), blocks, steps)


def _aligned(labels: np.ndarray, target: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """Renumber labels, each within its side, to agree with the target most often."""
    n = len(sides)
    overlap = count_overlap(labels, target, (n, n)) + np.eye(n) / 2
    return best_match(overlap, sides)[labels]
