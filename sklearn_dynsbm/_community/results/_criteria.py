"""The objective of labels that are given, and not found by the search."""

from dataclasses import replace

import numpy as np

from ..._estimator._criteria import cl_bic_value
from ..search._inference import Inference
from ._posterior import Posterior

# Criteria are compared closely, so their sweeps go on for longer than the search's.
_CLOSER = 4


def value_labels(inference: Inference, clusters: np.ndarray) -> float:
    """Return the objective of one cluster for each cell.

    Taken as sure, even the true labels lose to one cluster where moves are frequent. So
    they may also be read as the modes of the soft labels that they lead to. A cell for
    which that is untrue pays the log of the odds against it.
    """
    inference = replace(inference, n_known=int(clusters.max()) + 1)
    settings, (_, which, when, _) = inference.settings, inference.evidence
    sure = inference.fitted(clusters)
    closer = settings._replace(tolerance=settings.tolerance / _CLOSER)
    soft = replace(inference, settings=closer).relax(
        inference.valued(inference.state_at(clusters)), _CLOSER * settings.n_sweeps
    )
    given, highest = Posterior(inference, soft).compare(clusters)
    odds = np.log(np.maximum(given / highest, 1e-300)).sum()
    return max(sure.value, soft.value + when / which * odds)


def cl_bic(inference: Inference, clusters: np.ndarray, n_dyads: float) -> float:
    """Return CL-BIC, in which "which" is the sandwich correction."""
    state, terms = inference.fitted(clusters)
    contacts, n_near = inference.evidence.data.contacts, len(state.blocks.between)
    # Each node's activity, each frame's pace and mixing, and the neighbours' rates.
    size = int(np.count_nonzero(contacts.life)) + 2 * len(contacts.gap)
    size += n_near * (n_near - 1) // 2
    return cl_bic_value(terms.value - terms.labels, size, n_dyads)
