"""How sure some labels are, by several fits of the same cells."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..._estimator._events import Event, confirmed, find_events
from ..._estimator._labels import fill_gaps
from ..data._contacts import Contacts
from ..model._labels import modes
from ..search._inference import Fit, Inference
from ..search._links import match
from ._posterior import Posterior

_N_DRAWS = 200
# A cell without any activity counts for this much, so that every cluster has some.
_IDLE = 1e-6


@dataclass(frozen=True)
class Ensemble:
    """Each cell's cluster, and the fits that vote on it, with equal weight.

    A fit's clusters are matched one to one with these, over all time. What it gives to
    any other cluster is doubt, which these share by their size at the time.
    """

    contacts: Contacts
    clusters: np.ndarray
    n_clusters: int
    fits: list[tuple[Inference, Fit]]

    def marginals(self) -> np.ndarray:
        """Return the (cells, K) probabilities."""
        proba = np.zeros((len(self.clusters), self.n_clusters + 1))
        for cell, cluster, share in self._votes():
            np.add.at(proba, (cell, cluster), share)
        return proba[:, :-1] + proba[:, -1:] * self._shares()[self.contacts.frame]

    def label_proba(self) -> np.ndarray:
        """Return the probability of each cell's own cluster."""
        own = self._shares()[self.contacts.frame, self.clusters]
        proba = np.zeros(len(own))
        for cell, cluster, share in self._votes():
            counted = np.where(cluster < 0, own[cell], cluster == self.clusters[cell])
            np.add.at(proba, cell, share * counted)
        return proba.clip(max=1)

    def paths(self, nodes: np.ndarray) -> Iterator[np.ndarray]:
        """Yield (F, n) draws of some nodes' labels, in each fit's own numbers."""
        rng = np.random.default_rng(0)
        for fit in self.fits:
            yield from Posterior(*fit).paths(nodes, _N_DRAWS // len(self.fits), rng)

    def stability(self) -> np.ndarray:
        """Return each cluster's mean Jaccard index with the most alike in each fit."""
        total = np.zeros(self.n_clusters)
        for _, fit in self.fits:
            overlap = self._overlap(fit)
            (ours, theirs), both = overlap.coords, overlap.data
            either = overlap.sum(axis=1)[ours] + overlap.sum(axis=0)[theirs] - both
            best = np.zeros(self.n_clusters)
            np.maximum.at(best, ours, both / either)
            total += best
        return total / len(self.fits)

    def event_proba(
        self, events: list[Event], labels: np.ndarray, n_edges: np.ndarray
    ) -> np.ndarray:
        """Return the share of the fits that have each event of (T, N) labels."""
        busy = np.flatnonzero(n_edges)
        events = [
            e._replace(snapshot=int(busy.searchsorted(e.snapshot))) for e in events
        ]
        labels, frames = fill_gaps(labels)[busy], self.contacts.frame_of[busy]
        found = np.zeros(len(events))
        for _, fit in self.fits if events else ():
            other = self.contacts.by_frame(modes(fit.state.labels))[frames]
            other[labels < 0] = -1
            found += confirmed(events, labels, find_events(other, n_edges[busy]), other)
        return found / len(self.fits)

    def _votes(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Yield cells, clusters or -1 for doubt, and the probability that each gets."""
        for inference, fit in self.fits:
            overlap = self._overlap(fit)
            ours, theirs = (ends[match(overlap)] for ends in overlap.coords)
            name = np.full(overlap.shape[1], -1)
            name[theirs] = ours
            for cell, cluster, share in Posterior(inference, fit).marginals():
                yield cell, name[cluster], share / len(self.fits)

    def _overlap(self, fit: Fit) -> sparse.coo_array:
        """Add up the cells' activity by cluster, ours against a fit's."""
        activity = self.fits[0][0].evidence.data.graph.mass + _IDLE
        ends = self.clusters, modes(fit.state.labels)
        shape = self.n_clusters, len(fit.state.blocks.n_modes)
        return sparse.csr_array((activity, ends), shape).tocoo()

    def _shares(self) -> np.ndarray:
        """Return (F, K) each cluster's share of a frame's cells."""
        sizes = np.zeros((len(self.contacts.gap), self.n_clusters))
        np.add.at(sizes, (self.contacts.frame, self.clusters), 1)
        return sizes / sizes.sum(axis=1, keepdims=True).clip(1)
