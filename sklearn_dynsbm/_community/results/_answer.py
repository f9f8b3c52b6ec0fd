"""What follows from a fit's labels, and is dear enough to wait for its first use."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from ..._estimator._labels import carry_both_ways
from ..._estimator._levels import Levels
from ..._estimator._placement import place
from ..._network import DynamicNetwork
from ..._utils._parallel import run_parallel, single_threaded
from ..data._contacts import Contacts, read_contacts
from ..data._frames import lifetimes
from ..data._team import Team
from ..model._labels import modes
from ..search._inference import Fit, Inference
from ..search._known import adopt, pin
from ..search._pilot import Pilot
from ..search._replicates import replicate
from ..search._restarts import Restarts
from ..search._starts import Start
from . import _update
from ._coarser import coarser_levels
from ._ensemble import Ensemble
from ._finer import finer_level
from ._rates import Measures


@dataclass(frozen=True)
class Answer:
    """A network with its (T, N) labels, and the terms on which they were found."""

    net: DynamicNetwork
    labels: np.ndarray
    measures: Measures
    # (T + 1, N) the clusters that a user gave, or -1. The last row is for all time.
    known: np.ndarray | None
    start: Start
    limits: tuple[int, int]
    seed: int
    max_iter: int
    n_jobs: int | None
    verbose: int
    _others: dict[int, "Answer"] = field(default_factory=dict, init=False)

    @property
    def n_clusters(self) -> int:
        """The number of clusters."""
        return int(self.labels.max()) + 1

    @cached_property
    def ensemble(self) -> Ensemble:
        """The labels beside the fit that they lead to, and fits to resampled data."""
        inference, clusters = self._inference()
        contacts, settings = inference.evidence.data.contacts, inference.settings
        known = None if self.known is None else pin(contacts, self.known)[0]
        data = inference.evidence.data
        own = clusters if known is None else adopt(data, clusters, known)
        with single_threaded():
            fit = inference.valued(inference.state_at(own))
            pilot = Pilot(inference.evidence, fit, self.start)
            restarts = Restarts(pilot, settings, self.limits, self.max_iter, known)
            inference = restarts.inference(Team())
            fit = inference.relax(fit)
        fits = run_parallel(
            partial(replicate, restarts._replace(pilot=pilot._replace(fit=fit))),
            settings.n_replicates,
            rng=np.random.default_rng(self.seed),
            n_jobs=self.n_jobs,
            verbose=self.verbose,
            description="CommunitySBM, resampling",
        )
        return Ensemble(contacts, clusters, self.n_clusters, [(inference, fit), *fits])

    @cached_property
    def levels(self) -> Levels:
        """The labels, with any finer and coarser ones that the data support."""
        with single_threaded():
            inference, clusters = self._inference()
            parents = coarser_levels(inference, inference.state_at(clusters))
            finer = finer_level(self.net, self.labels, inference.team)
        if finer is None:
            return Levels(self.labels, tuple(parents))
        return Levels(finer[0], (finer[1], *parents), best=1)

    def at_level(self, level: int) -> "Answer":
        """Return the answer at another level, as if its size had been asked for."""
        if level not in self._others:
            known, size = None, self.levels.labels(level).max() + 1
            if self.known is not None and level > self.levels.best:
                known = self.known
                for parent in self.levels.parents[self.levels.best : level]:
                    known = np.append(parent, -1)[known]
            self._others[level] = replace(
                self, labels=self.levels.labels(level), known=known, limits=(size, size)
            )
        return self._others[level]

    def known_in(self, net: DynamicNetwork) -> np.ndarray:
        """Return (T, N) what is known in any snapshots, over any nodes."""
        if self.known is None:
            return np.full(net.shape[:2], -1)
        position = self.net.nodes.get_indexer(net.nodes)
        t = place(net, self.net).n_earlier + np.arange(len(net))
        known = self.known[np.minimum(t, len(self.net))]
        return np.where(position >= 0, known[:, position], -1)

    def continued(
        self, net: DynamicNetwork, doubting: bool = False
    ) -> tuple[np.ndarray, Ensemble | None]:
        """Follow the clusters into another network; if ``doubting``, all fits do."""
        position = self.net.nodes.get_indexer(net.nodes)
        t, known = place(net, self.net).n_earlier, self.known_in(net)
        rows = np.clip(t - 1 + np.arange(len(net) + 1), 0, len(self.net) - 1)

        def carried(labels: np.ndarray) -> np.ndarray:
            """Return the labels before ``net``, and a guess in each snapshot."""
            labels = carry_both_ways(labels)
            return np.where(position >= 0, labels[rows][:, position], -1)

        # A node that was seen before has its cluster from the first snapshot on.
        seen = (position >= 0) & (self.labels[:t, position] >= 0).any(axis=0)
        present, guess = lifetimes(net, seen), carried(self.labels)
        guess[1:] = np.where(known >= 0, known, guess[1:])
        if not net.n_edges:
            return np.where(present, guess[1:].clip(0), -1), None
        contacts = read_contacts(net, present, Team(), guess[0] >= 0)
        told = contacts.within_frames(known)
        inference = self.measures.inference(
            contacts,
            Team(),
            prior=_update.known_rate(
                self.measures, float(np.sum(self.labels[1:] >= 0))
            ),
            fixed=(contacts.frame == 0) | (told >= 0),
            n_known=self.n_clusters,
        )
        clusters = np.where(told >= 0, told, _by_cell(contacts, guess))
        with single_threaded():
            rng = np.random.default_rng(0)
            fit = _update.follow(inference, clusters, 0, self.max_iter, rng)
            fits = [(inference, fit)]
            for _, other in self.ensemble.fits[1:] if doubting else ():
                labels = self.ensemble.contacts.by_snapshot(modes(other.state.labels))
                guess = carried(np.where(self.labels >= 0, labels, -1))
                fits.append(_follow_roughly(inference, _by_cell(contacts, guess)))
        clusters = modes(fit.state.labels)
        labels = np.where(known >= 0, known, contacts.by_snapshot(clusters))
        ensemble = Ensemble(contacts, clusters, self.n_clusters, fits)
        return np.where(present, labels, -1).astype(np.intp), ensemble

    def _inference(self) -> tuple[Inference, np.ndarray]:
        """Return inference on the network, and the labels by cell."""
        contacts = read_contacts(self.net, lifetimes(self.net), Team())
        inference = self.measures.inference(contacts, Team(), n_known=self.n_clusters)
        return inference, contacts.by_cell(self.labels).clip(0)


def _by_cell(contacts: Contacts, guess: np.ndarray) -> np.ndarray:
    """Return labels by cell for (1 + T, N) ones, whose first row is of frame 0."""
    return np.where(
        contacts.frame == 0, guess[0, contacts.node], contacts.by_cell(guess[1:])
    )


def _follow_roughly(
    inference: Inference, clusters: np.ndarray
) -> tuple[Inference, Fit]:
    """Sweep from a guess, which is -1 for new nodes."""
    inference = replace(inference, n_known=int(clusters.max(initial=0)) + 1)
    state = inference.state_at(clusters.clip(0).astype(np.int32))
    return inference, inference.relax(inference.valued(state))
