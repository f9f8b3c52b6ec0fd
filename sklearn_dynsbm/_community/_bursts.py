"""Count a burst of contacts, such as a long conversation, as the few episodes it is.

Time is cut into periods. A pair's n contacts fall into them by a Pólya urn of weight
``steadiness * n``, and the episodes are the draws that did not copy an earlier one.
Where contacts come singly, the fitted steadiness is large and every contact counts.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import gammaln

from ._contacts import Contacts
from ._passes import Thinner
from ._team import Team


def count_episodes(contacts: Contacts, team: Team) -> Contacts:
    """Return the contacts with episodes for counts, which are overwritten."""
    thinner = Thinner(contacts)
    counts, expected, totals = thinner.runs(contacts.sample())
    # Equal runs are valued once.
    totals, n_pairs = np.unique(totals, return_counts=True)
    single = counts == 1
    n_single, counts, expected = single.sum(), counts[~single], expected[~single]
    if contacts.period_of[-1] == 0 or not len(counts):
        return contacts

    def loss(log_steadiness: float) -> float:
        steadiness = np.exp(log_steadiness)
        pairs = n_pairs @ _log_rising(steadiness * totals, totals)
        runs = _log_rising(steadiness * expected, counts).sum()
        return pairs - runs - n_single * log_steadiness

    best = minimize_scalar(loss, bounds=(-25, 5), options={"xatol": 1e-3})
    by_frame = sum(team.each(thinner.thin, contacts.ranges, np.exp(best.x)))
    return replace(contacts, profile=by_frame / np.maximum(contacts.present.sum(0), 1))


def _log_rising(start: np.ndarray, n: np.ndarray) -> np.ndarray:
    return gammaln(start + n) - gammaln(start)
