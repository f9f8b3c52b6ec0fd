"""Settle a network's weights and dispersions, from a pilot fit with a fixed seed.

Labels and dispersions feed each other: coarse labels inflate them, and labels that fit
noise deflate them. So each kind of start is followed under evidence of its own.
"""

from typing import NamedTuple

import numpy as np

from ..data._contacts import Contacts
from ..data._team import Team
from ..data._weights import Weighting, weigh
from ..model._gauge import NEAR, Gauge
from ..model._labels import modes
from ..model._objective import Evidence
from ._inference import Fit, Inference
from ._optimiser import Optimiser
from ._proposals import is_restless
from ._settings import Settings
from ._starts import Start, cut_windows, grow_from_noise

# The first cut knows nothing of the weights, and takes the middle way.
_MIDDLE = Weighting(0.5, 0.5)
# Fleeting groups explain away the noise that would speak against them, as lunch tables
# do in a school. So they replace lasting ones only with several times the evidence,
# for which there is no room if those pay well and have less than this mixing.
_LEAD, _LOOSE = 3.0, 0.5
# Windows whose cuts pay for less than this share of their labels have cut noise.
_PROMISE = 0.8


class Pilot(NamedTuple):
    """A network's evidence, a good fit under it, and the kind of its start."""

    evidence: Evidence
    fit: Fit
    start: Start

    @property
    def clusters(self) -> np.ndarray:
        """Each cell's likeliest cluster."""
        return modes(self.fit.state.labels)

    @property
    def weighting(self) -> Weighting:
        """How much each edge counts."""
        return self.evidence.data.weighting

    @property
    def has_groups(self) -> bool:
        """Whether the fit has several clusters."""
        return self.fit.state.n_clusters > 1

    def pays(self, times: float) -> bool:
        """Tell whether the groups explain over so many times what their labels cost."""
        terms = self.fit.terms
        return self.has_groups and terms.value - terms.labels > -times * terms.labels


def run_pilot(contacts: Contacts, settings: Settings, team: Team) -> Pilot:
    """Try the kinds of start in turn, for as long as much is left to explain."""
    stages = _Stages(Gauge(contacts, team), settings)
    best = stages.lasting()
    loose = best.fit.state.meetings.overall > _LOOSE or not best.pays(_LEAD)
    if len(contacts.gap) > 1 and (loose or is_restless(contacts, best.fit.state)):
        fleeting = stages.fleeting(best)
        promising = fleeting.pays(_PROMISE)
        if promising:
            best = stages.contest(best, stages.simplified(fleeting))
        # Where windows show little, the groups so far must pay well to be believed.
        if not best.pays(1.0 if promising else 2.0):
            best = stages.contest(best, stages.restless())
        if not promising and not best.has_groups:
            best = stages.contest(best, stages.simplified(fleeting))
    return stages.doubted(best)


def run_short_pilot(contacts: Contacts, settings: Settings, team: Team) -> Pilot:
    """Look only for groups that show in the sum over time."""
    stages = _Stages(Gauge(contacts, team), settings)
    pilot = stages.lasting()
    return stages.doubted(pilot) if pilot.has_groups else pilot


class _Stages:
    """The steps of the pilot."""

    def __init__(self, gauge: Gauge, settings: Settings) -> None:
        self.gauge, self.settings, self.team = gauge, settings, gauge.team
        self.rng = np.random.default_rng(0)

    def lasting(self) -> Pilot:
        """Start from the sum over time, and widen the windows as moves are found."""
        data = weigh(self.gauge.contacts, _MIDDLE, self.team)
        clusters = cut_windows(data, *Start.LASTING.cuts[0], self.rng, self.team)
        del data
        evidence = self.gauge.choose(clusters, NEAR, rough=not self.settings.thorough)
        pilot = self.begun(evidence, clusters, Start.LASTING)
        if self.settings.thorough:
            pilot = self.simplified(pilot)
            if pilot.has_groups:
                evidence = self.gauge.measure(pilot.clusters, pilot.weighting, NEAR)
                pilot = self.under(evidence, pilot)
        return self.measured(self.simplified(pilot))

    def fleeting(self, lasting: Pilot) -> Pilot:
        """Start from short windows, each cut by itself."""
        weighting = lasting.weighting if lasting.has_groups else _MIDDLE
        data = weigh(self.gauge.contacts, weighting._replace(gathering=0.0), self.team)
        clusters = cut_windows(data, *Start.FLEETING.cuts[0], self.rng, self.team)
        evidence = self.gauge.measure(clusters, weighting, fitted=False)
        return self.begun(evidence, clusters, Start.FLEETING)

    def restless(self) -> Pilot:
        """Start from noise, with twice as many clusters for as long as that pays."""
        weighting = _MIDDLE._replace(damping=0.0)
        evidence = self.gauge.measure(self.scattered(), weighting, fitted=False)
        pilots: list[Pilot] = []
        for n_clusters in (2, 4, 8, 16):
            fit = grow_from_noise(self.inference(evidence), n_clusters, self.rng)
            if pilots and fit.value < pilots[-1].fit.value / 2:
                break
            pilots.append(self.simplified(Pilot(evidence, fit, Start.RESTLESS)))
            if pilots[-1].fit.state.n_clusters < n_clusters:
                break
        return max(pilots, key=lambda pilot: pilot.fit.value)

    def contest(self, best: Pilot, rival: Pilot) -> Pilot:
        """Prefer a rival that wins under both evidences, or by far under its own."""
        if best.has_groups and rival.has_groups:
            inference, value = self.inference(best.evidence), best.fit.value
            fit = inference.relax(inference.recounted(rival.fit.state), rival=value)
            if fit.value > value + self.settings.tolerance:
                return self.measured(Pilot(best.evidence, fit, rival.start))
        if rival.fit.value > _LEAD * best.fit.value:
            rival = self.measured(rival)
        if not best.has_groups:
            # Only a start that could follow single frames has seen all their noise.
            return rival if rival.fit.value > 0 else self.simplified(rival)
        return rival if rival.fit.value > _LEAD * best.fit.value else best

    def doubted(self, pilot: Pilot) -> Pilot:
        """Return wary evidence if the groups do not pay under it."""
        if pilot.pays(_LEAD):
            return pilot
        evidence = pilot.evidence
        clusters = pilot.clusters if pilot.has_groups else self.scattered()
        wary = self.gauge.measure(clusters, pilot.weighting, wary=True)
        if wary.which < evidence.which or pilot.pays(wary.which / evidence.which):
            return pilot
        wary = wary._replace(when=max(wary.when, evidence.when))
        return self.simplified(self.under(wary, pilot))

    def begun(self, evidence: Evidence, clusters: np.ndarray, start: Start) -> Pilot:
        return Pilot(evidence, self.inference(evidence).begin(clusters), start)

    def simplified(self, pilot: Pilot) -> Pilot:
        optimiser = Optimiser(self.inference(pilot.evidence), self.rng)
        return pilot._replace(fit=optimiser.simplify(pilot.fit))

    def measured(self, pilot: Pilot) -> Pilot:
        """Choose the weights and measure the dispersions again, under the labels."""
        if not pilot.has_groups:
            return pilot
        if self.settings.thorough or pilot.start is not Start.LASTING:
            return self.under(self.gauge.choose(pilot.clusters), pilot)
        return self.under(self.gauge.measure(pilot.clusters, pilot.weighting), pilot)

    def under(self, evidence: Evidence, pilot: Pilot) -> Pilot:
        inference = self.inference(evidence)
        fit = inference.relax(inference.recounted(pilot.fit.state))
        return Pilot(evidence, fit, pilot.start)

    def scattered(self) -> np.ndarray:
        """Return a few clusters at random, between which nearly all edges are."""
        contacts = self.gauge.contacts
        by_node = self.rng.integers(8, size=len(contacts.life), dtype=np.int32)
        return by_node[contacts.node]

    def inference(self, evidence: Evidence) -> Inference:
        return Inference(evidence, self.settings, self.team)
