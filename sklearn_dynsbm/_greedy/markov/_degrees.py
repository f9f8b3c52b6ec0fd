"""Degree correction for MarkovSBM, and what it makes of a node without edges.

If the nodes' activities explain how often they are isolated, that is an observation
like any other. If not, nodes also *rest*: a node that is present and has no edge keeps
its cluster, and its dyads in that snapshot are not modelled. Resting nodes would else
form a cluster.
"""

from itertools import product
from typing import cast

import numpy as np
from scipy.special import betaln, xlogy

from ..._network import DynamicNetwork, stack_of
from .._emissions import (
    Activity,
    ActivityForecast,
    Emission,
    EmissionChoice,
    estimate_activity,
)
from ._base import BaseMarkovMemberships
from ._cells import Cells
from ._isolation import activity_explains_isolation, reach_isolated


class DegreeCorrection(EmissionChoice, BaseMarkovMemberships):
    """The part of MarkovSBM that only ``degree_corrected=True`` brings into play."""

    block_means_: np.ndarray
    # Each node's chance not to rest in a snapshot; None if nodes do not rest.
    _wakefulness: np.ndarray | None = None

    def _isolated_are_inactive(self, net: DynamicNetwork) -> bool:
        isolated = super()._isolated_are_inactive(net)
        if isolated and self.degree_corrected and self.inactive == "auto":
            # The quiet nodes, which are often isolated, would else form a cluster.
            return not activity_explains_isolation(getattr(self, "_network", net))
        return isolated

    def _nodes_rest(self, net: DynamicNetwork) -> bool:
        return (
            self.degree_corrected
            and not self._isolated_are_inactive(net)
            and not activity_explains_isolation(getattr(self, "_network", net))
        )

    def _awake(self, net: DynamicNetwork, active: np.ndarray) -> np.ndarray:
        """Return the (T, N) mask of the nodes whose dyads are modelled."""
        return active & stack_of(net).connected() if self._nodes_rest(net) else active

    def _fit(self, net: DynamicNetwork) -> None:
        if self._nodes_rest(net):
            awake, present = stack_of(net).connected(), stack_of(net).present()
            self._wakefulness = (awake.sum(axis=0) + 0.5) / (present.sum(axis=0) + 1)
        super()._fit(net)

    def _make_activity(
        self, net: DynamicNetwork, active: np.ndarray
    ) -> Activity | None:
        if not self._nodes_rest(net):
            return super()._make_activity(net, active)
        awake = self._awake(net, active)
        activity = estimate_activity(net, awake)
        # Each node has its own chance to rest, with Jeffreys' prior.
        counts = np.array([awake.sum(axis=0), (active & ~awake).sum(axis=0)])
        evidence = np.sum(betaln(*(counts + 0.5)) - betaln(0.5, 0.5))
        best = xlogy(counts, counts / np.maximum(counts.sum(axis=0), 1)).sum()
        return activity._replace(
            log_evidence=activity.log_evidence + evidence,
            log_likelihood=activity.log_likelihood + best,
            n_parameters=activity.n_parameters + int(active.any(axis=0).sum()),
        )

    def _make_cells(
        self,
        emission: Emission,
        activity: Activity | None,
        net: DynamicNetwork,
        active: np.ndarray,
    ) -> Cells:
        cells = super()._make_cells(emission, activity, net, active)
        if self._nodes_rest(net):
            cells.activity[np.diff(cells.offsets) == 0] = 0
        return cells

    def _known_activity(self, net: DynamicNetwork, peek: bool) -> Activity | None:
        if not hasattr(self, "activity_"):
            return None
        position = self._match_nodes(net)
        known = (position >= 0) & (self.node_labels_[position] >= 0)
        ways = self.activity_.reshape(len(self.nodes_), -1).T[[0, -1]]
        activity = np.where(known, ways[:, position], 1)
        if peek and not known.all():
            awake = self._awake(net, self._modelled(net))
            found = np.array(estimate_activity(net, awake)[:2])
            unit = (
                activity[:, known].sum() / found[:, known].sum() if known.any() else 1
            )
            activity = np.where(known, activity, unit * found)
        return Activity(*activity)

    def _corrected_forecast(
        self, net: DynamicNetwork, classes: np.ndarray, steps: np.ndarray
    ) -> ActivityForecast:
        """Put each end in its likeliest cluster, or in the rest at their mean rate."""
        activity = cast(Activity, self._known_activity(net, peek=False))
        if self._wakefulness is not None:
            # A node that rests more than others is forecast as a quieter one.
            usual, position = self._wakefulness.mean(), self._match_nodes(net)
            own = np.where(position < 0, 1, self._wakefulness[position] / usual)
            activity = Activity(activity.sends * own, activity.receives * own)
            steps = steps * usual
        likeliest = steps * np.eye(self.n_clusters_)[steps.argmax(axis=1)]
        cases = list(product([likeliest, steps - likeliest], repeat=2))
        shares = np.array([np.outer(a.sum(axis=1), b.sum(axis=1)) for a, b in cases])
        rates = np.array([a @ self.block_means_ @ b.T for a, b in cases])
        rates /= np.where(shares > 0, shares, 1)
        return ActivityForecast(classes, activity, rates, shares)

    def _draw_corrected(
        self, rng: np.random.Generator, labels: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        directed = self._network.directed
        activity = self._known_activity(self._network, peek=False)
        if self._wakefulness is not None:
            labels = np.where(rng.random(len(labels)) < self._wakefulness, labels, -1)
        rates = self.block_means_[None]
        keys, counts = self._emissions[0].sample(rng, labels, rates, directed, activity)
        if self._wakefulness is not None:
            keys = reach_isolated(rng, keys, labels, directed, keys[:0])[0]
        return keys, counts
