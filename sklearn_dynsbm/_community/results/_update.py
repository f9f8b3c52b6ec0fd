"""Carry known clusters into further snapshots."""

from dataclasses import replace

import numpy as np

from ..._estimator._labels import carry_forward
from ..._network import DynamicNetwork, stack_of
from ..data._contacts import Contacts, read_contacts
from ..data._frames import lifetimes
from ..data._team import Team
from ..data._weights import reweigh, weigh
from ..model._gauge import Gauge
from ..model._labels import modes
from ..model._objective import Evidence, State
from ..model._prior import Prior
from ..search._inference import Fit, Inference
from ..search._optimiser import Optimiser
from ..search._pieces import cut
from ..search._settings import settings_for
from ._rates import Measures

# Frames are looked at again until the average node has met so many partners since.
_RECENT = 12.0
# The weighting is chosen again each time that the edges have grown by this factor.
_GROWTH = 1.1


def take_in(
    net: DynamicNetwork,
    earlier: np.ndarray,
    known: np.ndarray | None,
    measures: Measures,
    *,
    n_spare: int,
    max_iter: int,
    rng: np.random.Generator,
    team: Team,
) -> tuple[np.ndarray, Evidence, State]:
    """Return (T, N) labels that go on from ``earlier`` ones, and what they measure."""
    (n_old, n_nodes), present = earlier.shape, lifetimes(net)
    labels = np.full(net.shape[:2], -1)
    told = labels.copy() if known is None else known[:-1]
    labels[:n_old, :n_nodes] = earlier
    labels = np.where(told >= 0, told, carry_forward(labels))
    contacts = read_contacts(net, present, team)
    since, held = first_recent(contacts, n_old), contacts.within_frames(told)
    n_known = int(earlier.max()) + 1
    inference, cells = follow_recent(
        contacts, measures, since, held >= 0, n_known, team
    )
    clusters = np.where(held >= 0, held, contacts.by_cell(labels))
    fit = follow(inference, clusters[cells], n_spare, max_iter, rng)
    clusters[cells] = modes(fit.state.labels)
    renewed = ((contacts.frame_of >= since)[:, None] | (labels < 0)) & (told < 0)
    labels = np.where(renewed, contacts.by_snapshot(clusters), labels)
    sizes = stack_of(net).sizes().cumsum()[[n_old - 1, -1]] // (2 - net.directed)
    inference, fit = remeasure(contacts, measures, clusters.clip(0), sizes, team)
    return np.where(present, labels, -1), inference.evidence, fit.state


def extend(known: np.ndarray, net: DynamicNetwork) -> np.ndarray:
    """Return (T + 1, N) known labels over a network with more snapshots and nodes."""
    more_times, more_nodes = np.subtract((len(net) + 1, net.shape[1]), known.shape)
    known = np.pad(known, ((0, more_times), (0, 0)), "edge")
    return np.pad(known, ((0, 0), (0, more_nodes)), constant_values=-1)


def follow(
    inference: Inference,
    clusters: np.ndarray,
    n_spare: int,
    max_iter: int,
    rng: np.random.Generator,
) -> Fit:
    """Search from a guess, which is -1 for new nodes, with ``n_spare`` new clusters."""
    n_known, new = inference.n_known, clusters < 0
    if new.any():
        guess = np.bincount(clusters[~new], minlength=1).argmax()
        if n_spare:
            data = inference.evidence.data
            guess = n_known + cut(data, new.astype(np.int32), rng, inference.team)
        clusters = np.where(new, guess, clusters).astype(np.int32)
    optimiser = Optimiser(inference, rng, (1, n_known + n_spare))
    fit = inference.relax(inference.valued(inference.state_at(clusters)))
    return optimiser.run(optimiser.simplify(fit), max_iter).fit


def known_rate(measures: Measures, exposure: float) -> Prior:
    """Return a prior whose rate of moves was learnt in so much of nodes' time."""
    return Prior(
        measures.rate, draws=measures.rate * (exposure + 1), exposure=exposure + 1
    )


def first_recent(contacts: Contacts, n_old: int) -> int:
    """Return the first frame that is looked at again, after ``n_old`` snapshots."""
    return max(int(contacts.frame_of[n_old] - np.ceil(_RECENT / contacts.partners)), 0)


def follow_recent(
    contacts: Contacts,
    measures: Measures,
    since: int,
    known: np.ndarray,
    n_known: int,
    team: Team,
) -> tuple[Inference, np.ndarray]:
    """Return inference on the frames from ``since`` on, and the mask of its cells.

    The frame before is there too. It is fixed, and so are the ``known`` cells. The
    weights are those of the whole.
    """
    cells = contacts.frame >= since - 1
    whole = weigh(contacts, measures.weighting, team)
    recent = replace(contacts, value=whole.graph.weight).restricted(cells)
    exposure = contacts.at_risk[:since] @ contacts.gap[:since]
    inference = Inference(
        measures.evidence(reweigh(whole, recent, team)),
        settings_for(recent)._replace(patience=2),
        team,
        prior=known_rate(measures, exposure),
        fixed=(recent.frame < since) | known[cells],
        n_known=n_known,
    )
    return inference, cells


def remeasure(
    contacts: Contacts,
    measures: Measures,
    clusters: np.ndarray,
    n_edges: np.ndarray,
    team: Team,
) -> tuple[Inference, Fit]:
    """Measure the whole network under its labels, so that no error is carried on.

    ``n_edges`` are those before the last snapshots came, and now.
    """
    gauge, steps = Gauge(contacts, team), np.floor(np.log(n_edges) / np.log(_GROWTH))
    if steps[0] != steps[1] and np.ptp(clusters):
        evidence = gauge.choose(clusters)
    else:
        evidence = gauge.measure(clusters, measures.weighting)
    inference = Inference(evidence, settings_for(contacts), team, Prior(measures.rate))
    return inference, inference.relax(inference.valued(inference.state_at(clusters)), 1)


def close_gaps(labels: np.ndarray, size: int) -> np.ndarray:
    """Give the numbers of clusters that have no member left to the last ones.

    Returns the new number of each of at least ``size`` labels, and -1 last.
    """
    used = np.bincount(labels[labels >= 0], minlength=size) > 0
    number, n_used = np.where(used, np.arange(len(used)), -1), np.count_nonzero(used)
    number[n_used + np.flatnonzero(used[n_used:])] = np.flatnonzero(~used[:n_used])
    return np.append(number, -1)
