"""What a fit leaves uncertain: standard errors, and forecasts that allow for it."""

import numpy as np

from ._em import Mixture
from ._mstep import COEF_LIMIT
from ._partition import block_likelihood
from ._terms import Terms


def standard_errors(fitted: Mixture) -> np.ndarray:
    """Return (K, n_terms) standard errors, given the responsibilities.

    A parameter that the data do not determine gets about the half-width of its box.
    """
    information = fitted.blocks.derivatives()[1]
    values, vectors = np.linalg.eigh(information)
    variances = vectors**2 @ (1 / np.maximum(values, COEF_LIMIT**-2))
    return np.sqrt(variances).reshape(fitted.coef.shape)


def smoothed_edge_proba(fitted: Mixture, terms: Terms) -> np.ndarray:
    """Return (2, K, K) probabilities of an edge under a weak prior.

    The prior adds half an edge and half a non-edge within each cluster, for each
    state of the dyad before. For one cluster and one state this is the posterior mean
    under Jeffreys' prior. It keeps a cluster without events from ruling them out.
    """
    n_states = 2 if terms.has_lag else 1
    totals = fitted.totals + terms.design[:n_states].sum(axis=(0, 1))
    trials, coef = fitted.trials.copy(), fitted.coef.copy()
    trials[:n_states] += 2 * np.eye(len(coef))
    block_likelihood(terms, totals, trials, coef).maximize()
    return terms.edge_proba(coef)
