"""The priors of the numbers that the samplers draw, as distribution functions."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import psi

# A count's prior is a mixture over so many quantiles of its rate.
_N_QUANTILES = 200
# Past so many items, a new cluster is so rare that their number is Poisson's.
_EXACT_ITEMS = 500

Cdf = Callable[[np.ndarray], np.ndarray]


def prior_cdf(model: Any, name: str) -> Cdf | None:
    """Return the prior of a key of ``posterior_``; None if it has no simple one."""
    priors, present = model._priors(), model.labels_ >= 0
    if name == "switch_rate":
        shape, rate = priors[-1]
        return _gamma(shape, rate * model._clock.step_length).cdf
    if name.endswith("concentration"):
        return _gamma(*getattr(priors, name)).cdf
    if name == "persistence" and model.persistence_std_ > 0:
        return stats.norm(0, np.sqrt(priors.persistence_variance)).cdf
    if name == "n_clusters":
        return _clusters(priors.community_concentration, present.any(axis=0).sum())
    if name == "n_popularity_clusters" and model._degree_corrected:
        units = present if model._dynamics == "popularity" else present.any(axis=0)
        return _clusters(priors.popularity_concentration, units.sum())
    return None


def _gamma(shape: float, rate: float) -> Any:
    return stats.gamma(shape, scale=1 / rate)


def _clusters(concentration: tuple[float, float], n_items: int) -> Cdf:
    """Return the law of a Dirichlet process's number of clusters.

    Item i founds one with the probability c / (c + i), where c has a Gamma prior.
    """
    c = _gamma(*concentration).ppf((np.arange(_N_QUANTILES) + 0.5) / _N_QUANTILES)
    c, n_exact = np.maximum(c, 1e-300)[:, None], min(n_items, _EXACT_ITEMS)
    proba = np.eye(1, n_exact + 1).repeat(len(c), axis=0)
    for i in range(n_exact):
        proba = (i * proba + c * np.roll(proba, 1, axis=1)) / (c + i)
    later = stats.poisson(c * (psi(c + n_items) - psi(c + n_exact)))
    counts = np.flatnonzero(proba.max(axis=0) > 1e-9)

    def cdf(x: np.ndarray) -> np.ndarray:
        below = [np.vdot(proba[:, counts], later.cdf(k - counts)) for k in x]
        return np.array(below) / len(c)

    return cdf
