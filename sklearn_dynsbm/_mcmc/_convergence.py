"""What to tell the user of chains that disagree."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
from sklearn.metrics import adjusted_rand_score

from ._diagnostics import MAX_R_HAT, r_hat, sit_apart


def describe_disagreement(
    traces: Mapping[str, np.ndarray], labels: Sequence[np.ndarray]
) -> str:
    """Return how the chains disagree and what helps, or "" if they agree.

    ``traces`` are (chain, draw) arrays, and ``labels`` each chain's own clustering,
    with -1 for no cluster.
    """
    r_hats = {name: r_hat(trace) for name, trace in traces.items()}
    high = [name for name, value in r_hats.items() if value > MAX_R_HAT]
    if not high:
        return ""
    figures = ", ".join(f"{r_hats[name]:.2f} for {name}" for name in high)
    finding = f"The chains disagree: R-hat is {figures}, above {MAX_R_HAT}."
    apart = [name for name in high if sit_apart(traces[name])]
    if not apart:
        return (
            f"{finding} Raise n_warmup, and n_draws or thin; diagnostics() has the "
            "details."
        )
    agreement = [_agreement(*pair) for pair in combinations(labels, 2)]
    least, most = f"{min(agreement):.2f}", f"{max(agreement):.2f}"
    extent = least if least == most else f"{least} to {most}"
    return (
        f"{finding} They sit in different modes, each steady at its own level of "
        f"{', '.join(apart)}, so more draws will not help. Their clusterings agree "
        f"with an adjusted Rand index of {extent}, where 1 means the same clusters. "
        "restarts_ shows how well each chain fits; rely on what they have in common, "
        "and compare fits with several random_state."
    )


def _agreement(first: np.ndarray, second: np.ndarray) -> float:
    both = (first >= 0) & (second >= 0)
    return adjusted_rand_score(first[both], second[both])
