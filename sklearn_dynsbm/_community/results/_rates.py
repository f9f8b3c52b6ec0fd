"""What a fit keeps, and the rates that it reports."""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import betaln, psi

from ..data._contacts import Contacts
from ..data._team import Team
from ..data._weights import Weighted, Weighting, usual_degrees, weigh
from ..model._dispersions import draw_sample
from ..model._labels import modes
from ..model._meetings import fit_meetings, lift
from ..model._objective import Evidence, State
from ..model._prior import Prior
from ..model._residuals import pair_means
from ..search._inference import Inference
from ..search._settings import settings_for


class Measures(NamedTuple):
    """What was measured of a network. It is stored as a plain dict."""

    power: float
    damping: float
    gathering: float
    # The dispersions in typical edges, which suits other snapshots too; and the weight
    # of such an edge in the unit of the data.
    which: float
    when: float
    edge: float
    herding: float
    # A node's draws in a unit of time.
    rate: float
    # Whether a pilot fit measured them, on the whole network.
    piloted: bool

    @classmethod
    def of(cls, evidence: Evidence, state: State, piloted: bool) -> "Measures":
        """Read the measures of a fit."""
        data, which, when, herding = evidence
        power, damping, gathering = data.weighting
        return cls(
            power=power,
            damping=damping,
            gathering=gathering,
            which=float(which / data.entry_size),
            when=float(when / data.entry_size),
            edge=float(data.entry_size * data.contacts.unit ** (power * (1 - damping))),
            herding=herding,
            rate=float(state.prior.rate),
            piloted=piloted,
        )

    @property
    def weighting(self) -> Weighting:
        """How much each edge counts."""
        return Weighting(self.power, self.damping, self.gathering)

    def evidence(self, data: Weighted) -> Evidence:
        """Return the evidence of contacts that are weighted in this way."""
        edge = data.entry_size
        return Evidence(data, self.which * edge, self.when * edge, self.herding)

    def inference(self, contacts: Contacts, team: Team, **options: Any) -> Inference:
        """Return inference on some contacts under these measures."""
        evidence = self.evidence(weigh(contacts, self.weighting, team))
        options = {"prior": Prior(self.rate)} | options
        return Inference(evidence, settings_for(contacts), team, **options)


def node_activity(data: Weighted) -> np.ndarray:
    """Return each node's weight in a frame, over that of the average node there."""
    factor = usual_degrees(data.contacts, data.degree, data.entry_size / 2)[0]
    living = data.contacts.life > 0
    return living * factor / factor[living].mean()


def fresh_rates(evidence: Evidence, state: State) -> tuple[float, np.ndarray]:
    """Return the share of contacts that are repeats, and the mixing of the others.

    Each fresh contact grows to a log-series number of them, which makes a pair's total
    negative binomial. Where values are no whole numbers, each edge is one contact.
    """
    (data, which, when, _), (labels, blocks, _, meetings, _) = evidence, state
    sample, clusters = draw_sample(data.contacts, 0.5), modes(labels)
    weight = data.graph.weight[sample.entries].astype(float)
    counts = data.contacts.value[sample.entries].astype(float) * data.contacts.unit
    whole = counts.max() < 2**53 and np.allclose(counts, np.rint(counts), 1e-6, 0)
    counts = np.rint(counts) if whole else np.ones_like(counts)
    totals, inside = np.bincount(sample.pair, counts), np.equal(*clusters[sample.ends])
    rates = meetings.base, meetings.near, lift(data, blocks, meetings.odds)
    means = pair_means(data.graph, clusters, *rates, sample.met)[:, 0]

    # The weights damp all repeats, but within a cluster many of those are fresh too.
    boost = 1.0
    for _ in range(2):
        shares = (1, boost) @ means / (weight @ np.where(inside, boost, 1)) + 1e-100
        shape = _fit_urn(totals, shares)
        if whole and 0 < inside.mean() < 1:
            sizes = shape * shares
            fresh = (1 + sizes * (psi(sizes + totals) - psi(sizes + 1))) / totals
            found = np.bincount(inside, fresh[sample.pair] * counts)
            boost = np.divide(*(found / np.bincount(inside, weight))[::-1])
    more = (boost - 1) * blocks.inner
    data = data._replace(total=data.total + more.sum(axis=1))
    mixing = fit_meetings(
        data, blocks._replace(inner=blocks.inner + more), which, when
    ).mixing
    return float(1 - shape * np.log1p(totals.sum() / shape) / totals.sum()), mixing


def _fit_urn(totals: np.ndarray, shares: np.ndarray) -> float:
    """Return the sum of all pairs' shapes, given the totals of those that have met."""
    total = totals.sum()

    def loss(log_shape: float) -> float:
        shape = np.exp(log_shape)
        value = total * np.log1p(shape / total) + shape * np.log1p(total / shape)
        return value + betaln(shape * shares, totals).sum()

    # A thousand times the total is as good as no repeats at all.
    bounds = np.log(len(totals) / 100), np.log(1e3 * total)
    return np.exp(minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-2}).x)
