"""The one loop that accepts or rejects a proposal."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..model._labels import modes
from ..model._meetings import with_mixing
from ._inference import Fit, Inference
from ._pieces import number_stays
from ._proposals import Proposals

NO_LIMIT = 2**31 - 1


class Outcome(NamedTuple):
    """A fit, and how its search ended."""

    fit: Fit
    n_iter: int
    converged: bool


@dataclass(frozen=True)
class Optimiser:
    """Improves fits, and brings the number of their clusters within ``limits``."""

    inference: Inference
    rng: np.random.Generator
    limits: tuple[int, int] = (1, NO_LIMIT)

    def run(self, fit: Fit, max_iter: int, first_turn: int = 0) -> Outcome:
        """Regroup a simplified fit by turns, until several in a row gain nothing."""
        idle, turn = 0, 0
        patience = self.inference.settings.patience
        while (idle < patience and turn < max_iter) or self._excess(fit) < 0:
            proposals = self._proposals(fit).regroupings(first_turn + turn)
            fit, gained = self._try(fit, proposals)
            idle, turn = 0 if gained else idle + 1, turn + 1
            if gained:
                fit = self.simplify(fit)
            elif self._excess(fit) < 0:
                raise ValueError(
                    f"No partition of {self.limits[0]} clusters was found."
                )
        return Outcome(fit, max(turn, 1), idle >= patience)

    def simplify(self, fit: Fit) -> Fit:
        """Merge and relink for as long as that gains; then let the labels settle."""
        changed, gained = False, True
        while gained:
            fit, linked = self._try(fit, self._proposals(fit).renamings())
            fit, gained = self._try(fit, self._proposals(fit).merges())
            if not (gained := gained or linked):
                fit, gained = self._try(fit, self._proposals(fit).borrowings())
            changed |= gained
        return self._relax(fit) if changed else fit

    def allows(self, fit: Fit) -> bool:
        """Tell whether a fit's number of clusters is within the limits."""
        return not self._excess(fit)

    def _try(self, fit: Fit, proposals: Iterable[np.ndarray]) -> tuple[Fit, bool]:
        """Return the first proposal that beats a fit, and whether it does by much."""
        inference, excess = self.inference, abs(self._excess(fit))
        for clusters in proposals:
            if inference.fixed is not None:
                clusters = np.where(inference.fixed, modes(fit.state.labels), clusters)
            state = inference.state_at(clusters, fit.state)
            # Rough labels seem to mix a lot, and then no sweep would sharpen them.
            mixing = np.minimum(state.meetings.mixing, fit.state.meetings.mixing)
            meetings = with_mixing(state.meetings, mixing)
            trial = inference.valued(state._replace(meetings=meetings))
            if abs(self._excess(trial)) > excess:
                continue
            trial = self._relax(trial, None if excess else fit.value)
            closer, gain = excess - abs(self._excess(trial)), trial.value - fit.value
            if (closer, gain) > (0, 0):
                inference.team.show(K=trial.state.n_clusters, ICL=trial.value)
                return trial, closer > 0 or gain > 2 * inference.settings.tolerance
        return fit, False

    def _relax(self, fit: Fit, rival: float | None = None) -> Fit:
        inference = self.inference
        if 1 < fit.state.n_clusters <= self.limits[0]:
            fixed = self._anchors(fit) | (
                False if inference.fixed is None else inference.fixed
            )
            inference = replace(inference, fixed=fixed)
        return inference.relax(fit, rival=rival)

    def _anchors(self, fit: Fit) -> np.ndarray:
        """Mark the cells of each cluster's busiest stay, to keep it from emptying."""
        data, clusters = self.inference.evidence.data, fit.state.labels["cluster"][:, 0]
        stay = number_stays(data.contacts, clusters)
        order = np.argsort(np.bincount(stay, data.degree))
        # The last write wins.
        busiest = np.empty(clusters.max() + 1, dtype=np.intp)
        busiest[clusters[stay.searchsorted(order)]] = order
        return stay == busiest[clusters]

    def _proposals(self, fit: Fit) -> Proposals:
        return Proposals(self.inference, fit, self.rng, self._excess(fit))

    def _excess(self, fit: Fit) -> int:
        """Return how many clusters a fit has over its limits, or under them."""
        n_known = self.inference.n_known
        count = n_known + np.count_nonzero(fit.state.blocks.n_modes[n_known:])
        return int(count - np.clip(count, *self.limits))
