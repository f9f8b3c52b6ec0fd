"""What a fit leaves uncertain, found by sampling labels and parameters together.

The responsibilities of EM take the parameters as known, and the information takes the
memberships as known. Where clusters overlap, both are far too sure.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from .._numerics._matching import best_match
from .._utils._parallel import single_threaded
from ._em import Mixture
from ._mstep import COEF_LIMIT, BlockLikelihood

# The Dirichlet prior of the weights. Above 1, it says that each cluster has members.
CONCENTRATION = 2.0
# The chain has as many sweeps as this many operations allow, within the bounds.
_WORK = 5e7
_SWEEPS = (300, 1000)
_KEPT_DRAWS = 30
# The chain stops after this many sweeps if no label had a chance to change in them.
_TRIAL_SWEEPS = 40
_NEGLIGIBLE = 1e-3


class Posterior(NamedTuple):
    """The results of a chain, with clusters numbered as in the fit.

    Attributes
    ----------
    proba : ndarray of shape (N, K)
    drift : ndarray of shape (n_params,)
        The mean square distance from the estimate to the one under drawn labels.
    params, weights : ndarray
        A few draws, one in each row.
    """

    proba: np.ndarray
    drift: np.ndarray
    params: np.ndarray
    weights: np.ndarray


class Smoothed:
    """A mixture's likelihood times a weak prior, which shares its parameters.

    The prior adds half an edge and half a non-edge within each cluster, for each
    state of the dyad before. For one cluster and one state the mode is the posterior
    mean under Jeffreys' prior. It keeps a cluster without events from ruling them out.
    """

    def __init__(self, mixture: Mixture) -> None:
        terms, features = mixture.evidence.terms, mixture.evidence.kinds.features
        typical = mixture.evidence.kinds.typical
        n_states, n_clusters = 1 + terms.has_lag, len(mixture.coef)
        self.mixture = mixture
        self._prior_totals = np.append(
            np.tile(terms.design[:n_states].sum(axis=(0, 1)), n_clusters),
            features[typical] * n_states * n_clusters / 2,
        )
        self._prior_trials = np.zeros(mixture.trials.shape)
        self._prior_trials[typical, :n_states] = 2 * np.eye(n_clusters)
        self._totals, self._trials = mixture.totals.copy(), mixture.trials.copy()
        self.blocks = BlockLikelihood(
            terms.design,
            features,
            self._totals,
            self._trials,
            mixture.params,
            mixture.log_norm,
        )

    def mode(self) -> np.ndarray:
        """Move the parameters to their mode, and return a copy."""
        np.add(self.mixture.totals, self._prior_totals, out=self._totals)
        np.add(self.mixture.trials, self._prior_trials, out=self._trials)
        self.blocks.maximize()
        return self.mixture.params.copy()

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """Update the parameters given the labels, and return their mode.

        It is an elliptical slice step around the Laplace approximation (Nishihara,
        Murray and Adams 2014), which is exact however poor that approximation is.
        """
        params = self.mixture.params
        current = params.copy()
        mode = self.mode()
        values, vectors = _spectrum(self.blocks.derivatives()[1])
        to_params = vectors / np.sqrt(values)

        def excess(point: np.ndarray) -> float:
            params[:] = mode + to_params @ point
            if abs(params).max() > COEF_LIMIT + 1e-9:
                return -np.inf
            return self.blocks.value() + point @ point / 2

        here = (current - mode) @ vectors * np.sqrt(values)
        there = rng.standard_normal(len(mode))
        level = excess(here) - rng.exponential()
        angle = rng.uniform(0, 2 * np.pi)
        low, high = angle - 2 * np.pi, angle
        while excess(here * np.cos(angle) + there * np.sin(angle)) < level:
            low, high = (angle, high) if angle < 0 else (low, angle)
            angle = rng.uniform(low, high)
        return mode


def conditional_variances(fitted: Mixture) -> np.ndarray:
    """Return the variances of the estimates if the responsibilities were known.

    A parameter that the data do not determine gets about that of its box.
    """
    values, vectors = _spectrum(fitted.blocks.derivatives()[1])
    return vectors**2 @ (1 / values)


def gibbs(
    chain: Mixture, rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Draw weights, parameters and labels in turn, among partitions into K clusters.

    Each sweep yields the probabilities that the labels were drawn from, and the mode of
    the parameters given the labels before.
    """
    smoothed, proba = Smoothed(chain), np.empty(chain.resp.shape)
    smoothed.mode()
    while True:
        chain.set_weights(rng.dirichlet(chain.mass + CONCENTRATION))
        mode = smoothed.draw(rng)
        chain.field.draw(rng.random(len(proba)), proba)
        yield proba, mode


def sample_posterior(fitted: Mixture) -> Posterior:
    """Run a chain from a fit. The seed is fixed, so the result follows from the fit."""
    evidence, (n_nodes, n_clusters) = fitted.evidence, fitted.resp.shape
    start = np.eye(n_clusters)[fitted.resp.argmax(axis=1)]
    chain = Mixture(evidence, start, 1.0, fitted.params)
    estimate = Smoothed(Mixture(evidence, fitted.resp, 1.0, fitted.params)).mode()
    work = (n_nodes * n_clusters + len(evidence.exposure.partners)) * n_clusters
    work += 30 * chain.trials.size + 4 * len(chain.params) ** 3
    n_sweeps = int(np.clip(_WORK / work, *_SWEEPS))

    total, drift = np.zeros(start.shape), np.zeros(len(estimate))
    params, weights, doubt = [], [], 0.0
    order = np.arange(n_clusters)
    sweeps = islice(gibbs(chain, np.random.default_rng(0)), n_sweeps)
    with single_threaded():
        for n_done, (proba, mode) in enumerate(sweeps, 1):
            drift += (chain.reordered(mode, order) - estimate) ** 2
            # Clusters can trade numbers, so each sweep is matched with those before.
            overlap = (fitted.resp + total).T @ proba
            order = best_match(overlap)
            total += proba[:, order]
            params.append(chain.reordered(chain.params, order))
            weights.append(np.exp(chain.log_weights[order]))
            if n_done <= _TRIAL_SWEEPS:
                doubt += n_nodes - np.vdot(proba, start)
            if n_done == _TRIAL_SWEEPS and doubt < _NEGLIGIBLE * _TRIAL_SWEEPS:
                break
    kept = np.linspace(n_done // 10, n_done - 1, _KEPT_DRAWS).astype(int)
    return Posterior(
        total / n_done, drift / n_done, np.array(params)[kept], np.array(weights)[kept]
    )


def _spectrum(information: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    values, vectors = np.linalg.eigh(information)
    return np.maximum(values, COEF_LIMIT**-2), vectors
