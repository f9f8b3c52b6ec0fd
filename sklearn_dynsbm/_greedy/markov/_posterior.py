"""A short Gibbs run from the fitted labels, which tells how sure they are.

It alternates between the parameters and each node's whole path, so the labels follow
their posterior with the parameters integrated out. The number of clusters and the
shares of the first snapshot stay as fitted.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._numerics._matching import best_match, count_overlap
from ._cells import Cells
from ._chain import Chain
from ._priors import Priors
from ._regimes import Regimes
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


class Labelled(NamedTuple):
    """The training cells with their (T, N) labels, and the model of their edges."""

    cells: Cells
    labels: np.ndarray
    priors: Priors
    regimes: Regimes

    def estimate(
        self, blocks: np.ndarray, steps: np.ndarray
    ) -> tuple[Chain, list[np.ndarray]]:
        """Return the posterior means of the parameters, given the counts."""
        chain = Chain.of(self.labels, self.cells.node_sides)
        n = chain.n_clusters
        regimes = zip(self.priors.by_block(n), self.regimes.split(blocks), strict=True)
        parameters = [emission.estimate(*regime) for emission, regime in regimes]
        for each in parameters:
            each[0] *= chain.meetings()
        steps = steps + self.priors.pseudo_steps(n, self.cells)[0]
        return chain.with_steps(steps), parameters

    def posterior(
        self, chain: Chain, nodes: ArrayLike = (), n_draws: int = 100
    ) -> Posterior:
        """Run the Gibbs sampler, and keep the draws of some ``nodes``."""
        cells, priors, meetings = self.cells, self.priors, chain.meetings()
        emissions = priors.by_block(chain.n_clusters)
        upper = np.triu(np.ones_like(meetings)) | cells.directed

        def draw_weights(counts: np.ndarray, rng: np.random.Generator) -> np.ndarray:
            regimes = zip(emissions, self.regimes.split(counts), strict=True)
            drawn = [law.draw_parameters(rng, *regime) for law, regime in regimes]
            weights = self.regimes.weights(priors.emissions, drawn, meetings)
            return np.where(upper, weights, weights.swapaxes(1, 2))

        return run_gibbs(
            cells,
            labels=cells.gather(self.labels).astype(np.int16),
            priors=priors,
            chain=chain,
            draw_weights=draw_weights,
            chosen=np.flatnonzero(np.isin(cells.nodes, nodes)),
            n_draws=n_draws,
        )

    def paths(self, chain: Chain, nodes: np.ndarray) -> np.ndarray:
        """Return (draws, T, n) labels of some nodes."""
        unique, position = np.unique(nodes, return_inverse=True)
        draws = self.posterior(chain, unique).draws
        paths = np.full((len(draws), len(unique), len(self.labels)), -1, dtype=np.int16)
        paths[:, self.labels[:, unique].T >= 0] = draws
        return paths[:, position].swapaxes(1, 2)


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
