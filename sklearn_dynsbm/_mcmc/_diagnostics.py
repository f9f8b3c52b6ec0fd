"""Convergence diagnostics of one quantity, from its (chain, draw) trace.

These are the rank-normalised split statistics of Vehtari, Gelman, Simpson, Carpenter
and Bürkner (2021). Each is NaN where it says nothing: for a trace that is constant,
is not finite, or has fewer than four draws per chain.

ArviZ gives the same figures, and the tests hold ours to them. It is not used here
because every fit checks R-hat, and a fit must not need an optional dependency.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft
from scipy.special import ndtri

# Chains disagree when the R-hat of a scalar quantity is above this.
MAX_R_HAT = 1.1

_MIN_DRAWS = 4
# With this many effective draws a chain knows its own mean to a quarter of its spread.
_MIN_EFFECTIVE = 16
# A count may rest for a few dozen draws in a chain that is merely slow.
_MIN_CONSTANT = 100
# The draws at either end that a chain's level leaves out. Two normal chains then have
# levels apart if their means differ by 2.6 standard deviations: seven standard errors.
_STRAY_SHARE = 0.1


def r_hat(trace: ArrayLike) -> float:
    """Return the larger of the split R-hats of location and of scale.

    A single chain is judged by its two halves. Chains that each stay at a value of
    their own give infinity.
    """
    trace = np.asarray(trace, dtype=np.float64)
    if not _is_informative(trace):
        return np.nan
    halves = _split(trace)
    folded = np.abs(halves - np.median(halves))
    return float(
        np.fmax(_r_hat(_normal_scores(halves)), _r_hat(_normal_scores(folded)))
    )


def ess_bulk(trace: ArrayLike) -> float:
    """Return the effective number of draws for the centre of the distribution."""
    trace = np.asarray(trace, dtype=np.float64)
    if not _is_informative(trace):
        return np.nan
    return _ess(_normal_scores(_split(trace)))


def ess_tail(trace: ArrayLike) -> float:
    """Return the smaller effective number of draws of the 5% and 95% quantiles."""
    trace = np.asarray(trace, dtype=np.float64)
    if not _is_informative(trace):
        return np.nan
    low, high = (_split(1.0 * (trace <= q)) for q in np.quantile(trace, [0.05, 0.95]))
    return float(np.fmin(_ess(low), _ess(high)))


def sit_apart(trace: ArrayLike) -> bool:
    """Tell whether two chains have each settled, at levels that do not meet.

    A chain has settled if its own halves agree, in enough effective draws to tell. A
    chain that drifts, or is only slow, has not: a longer run may bring it round.
    """
    trace = np.asarray(trace, dtype=np.float64)
    if not _is_informative(trace):
        return False
    settled = trace[[_is_settled(chain) for chain in trace[:, None]]]
    if len(settled) < 2:
        return False
    low, high = np.quantile(settled, [_STRAY_SHARE, 1 - _STRAY_SHARE], axis=1)
    return bool(low.max() > high.min())


def _is_settled(chain: NDArray) -> bool:
    if not np.ptp(chain):
        return chain.size >= _MIN_CONSTANT
    return r_hat(chain) <= MAX_R_HAT and ess_bulk(chain) >= _MIN_EFFECTIVE


def _is_informative(trace: NDArray) -> bool:
    return bool(
        trace.shape[1] >= _MIN_DRAWS and np.isfinite(trace).all() and np.ptp(trace) > 0
    )


def _split(trace: NDArray) -> NDArray:
    half = trace.shape[1] // 2
    return np.concatenate([trace[:, :half], trace[:, -half:]])


def _normal_scores(trace: NDArray) -> NDArray:
    _, index, ties = np.unique(trace, return_inverse=True, return_counts=True)
    ranks = ties.cumsum() - (ties - 1) / 2
    return ndtri((ranks - 3 / 8) / (trace.size + 1 / 4))[index].reshape(trace.shape)


def _variances(trace: NDArray) -> tuple[float, float]:
    """Return the variance within chains, and that of all chains together."""
    n_draws = trace.shape[1]
    within = trace.var(axis=1, ddof=1).mean()
    return within, within * (n_draws - 1) / n_draws + trace.mean(axis=1).var(ddof=1)


def _r_hat(trace: NDArray) -> float:
    if not np.ptp(trace, axis=1).any():
        return np.inf if np.ptp(trace) else np.nan
    within, pooled = _variances(trace)
    return float(np.sqrt(pooled / within))


def _ess(trace: NDArray) -> float:
    if not np.ptp(trace):
        return np.nan
    n_draws = trace.shape[1]
    length = fft.next_fast_len(2 * n_draws, real=True)
    spectrum = fft.rfft(trace - trace.mean(axis=1, keepdims=True), length)
    covariance = fft.irfft(np.abs(spectrum) ** 2, length)[:, :n_draws] / n_draws
    within, pooled = _variances(trace)
    correlation = 1 - (within - covariance.mean(axis=0)) / pooled
    correlation[0] = 1

    # Geyer's initial monotone sequence: sums of adjacent lags are positive and fall.
    n_pairs = max((n_draws - 1) // 2, 1)
    pairs = correlation[: 2 * n_pairs].reshape(n_pairs, 2).sum(axis=1)
    negative = np.flatnonzero(pairs <= 0)
    stop = negative[0] if negative.size else n_pairs - 1
    time = 2 * np.minimum.accumulate(pairs[:stop]).sum() - 1
    time += max(correlation[2 * stop], 0)
    return float(trace.size / max(time, 1 / np.log10(trace.size)))
