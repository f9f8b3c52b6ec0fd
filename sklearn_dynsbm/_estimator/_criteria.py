"""The pieces of CL-BIC (Lee, Xue and Hunter, eqs. 11 and 12) that all models share."""

import numpy as np

from .._network import DynamicNetwork, stack_of


def count_dyads(net: DynamicNetwork) -> np.ndarray:
    """Return the number of dyads whose nodes are present, for each snapshot."""
    present = stack_of(net).present()
    sizes = present.sum(axis=1, dtype=np.int64)
    if net.sides is not None:
        second = present[:, net.sides == 1].sum(axis=1, dtype=np.int64)
        return (sizes - second) * second
    return sizes * (sizes - 1) // (1 if net.directed else 2)


def cl_bic_value(log_likelihood: float, complexity: float, n_dyads: float) -> float:
    """Return CL-BIC, for ``n_dyads`` dyads summed over the modelled snapshots."""
    return float(-2 * log_likelihood + complexity * np.log(max(n_dyads, 1)))


def sandwich_complexity(
    scores: np.ndarray, information: np.ndarray, informed: np.ndarray
) -> float:
    """Return tr(H⁻¹V), the effective number of parameters.

    ``scores`` (T, P) are the gradients of each snapshot's log-likelihood and
    ``information`` (P, P) is minus the Hessian of their sum. ``informed`` (T, P) tells
    which snapshots bear on which parameter. Scores add to zero at the estimate, so a
    parameter that one snapshot informs would be free of charge: it counts as one.
    """
    n_informing = np.count_nonzero(informed, axis=0)
    shared = n_informing > 1
    inverse = np.linalg.pinv(information[np.ix_(shared, shared)], hermitian=True)
    trace = np.sum(scores[:, shared] @ inverse * scores[:, shared])
    return float(trace + np.count_nonzero(n_informing == 1))


def block_complexity(
    totals: np.ndarray, sizes: np.ndarray, variance: np.ndarray
) -> float:
    """Return tr(H⁻¹V) for blocks that each have a mean of their own.

    ``totals`` and ``sizes`` (T, P) are the sum and the number of the dyads' values,
    and ``variance`` (P,) is that of one value at the block's mean. A block that one
    snapshot informs counts as one, and so does one without variance, whose mean is
    on the boundary.
    """
    n_informing = np.count_nonzero(sizes, axis=0)
    regular = (n_informing > 1) & (variance > 0)
    totals, sizes = totals[:, regular], sizes[:, regular]
    size = sizes.sum(axis=0)
    residuals = totals - sizes * (totals.sum(axis=0) / size)
    trace = np.sum((residuals**2).sum(axis=0) / (size * variance[regular]))
    return float(trace + np.count_nonzero(n_informing) - np.count_nonzero(regular))
