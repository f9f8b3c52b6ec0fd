"""The edge distributions' marginal likelihoods, as products of one-dyad predictives."""

from math import lgamma, log, pi

import numpy as np

from sklearn_dynsbm._greedy._emissions import Bernoulli, Categorical, Gaussian, Poisson

PAIR, VALUE_PRIOR, CATEGORY_PRIOR = (0.7, 1.9), (0.4, 0.6, 1.5, 3.375), 0.8
CATEGORIES = (-2.0, 1.0, 3.5)
# The estimators' parameters, and the distributions that they name.
PRIORS = {
    "edge_prior": PAIR,
    "rate_prior": PAIR,
    "value_prior": VALUE_PRIOR,
    "category_prior": CATEGORY_PRIOR,
}
EMISSIONS = {
    "bernoulli": Bernoulli(*PAIR),
    "poisson": Poisson(*PAIR),
    "gaussian": Gaussian(*PAIR, *VALUE_PRIOR[:3], unit=1.5),
    "categorical": Categorical(*PAIR, CATEGORIES, CATEGORY_PRIOR),
}


def random_values(name, rng, shape):
    """Return values of dyads, most of them zero."""
    values = {
        "gaussian": rng.normal(1, 2, shape),
        "categorical": rng.choice(CATEGORIES, shape),
    }.get(name, rng.geometric(0.3, shape))
    return values * (rng.random(shape) < 0.4)


def naive_marginal(name, values, exposures=None):
    """Return the log-probability of the values of a block's dyads, under PRIORS."""
    (a, b), (mean, weight, shape, rate) = PAIR, VALUE_PRIOR
    seen = dict.fromkeys(CATEGORIES, CATEGORY_PRIOR)
    total = 0
    exposures = np.ones(len(values)) if exposures is None else exposures
    for x, exposure in zip(values, exposures, strict=True):
        if name == "poisson":
            total += lgamma(a + x) - lgamma(a) - lgamma(x + 1)
            total += a * log(b / (b + exposure)) + x * log(exposure / (b + exposure))
            a, b = a + x, b + exposure
            continue
        total += log((a if x else b) / (a + b))
        a, b = a + (x != 0), b + (x == 0)
        if x and name == "categorical":
            total += log(seen[x] / sum(seen.values()))
            seen[x] += 1
        if x and name == "gaussian":
            # Student's t, with 2·shape degrees of freedom.
            spread = 2 * rate * (weight + 1) / weight
            total += lgamma(shape + 0.5) - lgamma(shape) - log(pi * spread) / 2
            total -= (shape + 0.5) * log(1 + (x - mean) ** 2 / spread)
            rate += weight * (x - mean) ** 2 / (2 * (weight + 1))
            mean += (x - mean) / (weight + 1)
            weight, shape = weight + 1, shape + 0.5
    return total
