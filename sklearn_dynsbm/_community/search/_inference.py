"""Variational EM: sweeps over the nodes, and the parameters that suit the result."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..data._team import Team
from ..model._counts import Flows, count_blocks, count_flows
from ..model._labels import by_size, modes, sure
from ..model._meetings import fit_meetings, lift
from ..model._objective import Evidence, State, Terms, objective
from ..model._prior import Prior, first_prior, fit_prior, transitions
from ._settings import Settings
from ._sweep import Sweeper

# Tasks that run side by side do not see each other's moves, so they are a small share.
_ROUNDS = 8


class Fit(NamedTuple):
    """A state and its objective."""

    state: State
    terms: Terms

    @property
    def value(self) -> float:
        """The objective."""
        return self.terms.value


class Tables(NamedTuple):
    """Parameters as the kernels read them. Weights count times ``scale``."""

    scale: float
    blocks: np.ndarray
    base: np.ndarray
    odds: np.ndarray
    # By two clusters: the log of their rate, and its excess over one.
    log_near: np.ndarray
    excess: np.ndarray
    # What a cluster's neighbours cost a member, by unit of its mass and of its spread.
    crowding: np.ndarray
    lift: np.ndarray
    leave: np.ndarray
    draw: np.ndarray
    # By cluster: the log of its best chance in a draw, or -inf if it is no cell's mode.
    popularity: np.ndarray


@dataclass(frozen=True)
class Inference:
    """Fits soft labels under one evidence. No method changes what it is given.

    The ``prior`` is where its parameters start. Cells that are ``fixed`` keep their
    cluster, and the first ``n_known`` clusters keep their numbers.
    """

    evidence: Evidence
    settings: Settings
    team: Team
    prior: Prior | None = None
    fixed: np.ndarray | None = None
    n_known: int = 0

    def state_at(self, clusters: np.ndarray, like: State | None = None) -> State:
        """Return a state with these modes, and with the doubt of ``like`` elsewhere."""
        data, which, when, _ = self.evidence
        names = by_size(clusters, self.n_known, len(like.blocks.n_modes) if like else 0)
        if like is None:
            labels = sure(names[clusters])
        else:
            labels = _renamed(like.labels, clusters, names)
        n_clusters = int(names.max()) + 1
        blocks = count_blocks(data, labels, n_clusters, self.team)
        flows = count_flows(data.contacts, names[clusters], n_clusters)
        meetings = fit_meetings(data, blocks, which, when, like and like.meetings)
        start = like.prior if like else self.prior or first_prior(data.contacts)
        start = start._replace(wave_price=self.evidence.wave_price)
        prior = fit_prior(data.contacts, blocks, flows, start)
        # Modes hide the moves that are in doubt, and a start may have none.
        rate = max(prior.rate, start.rate)
        return State(labels, blocks, flows, meetings, prior._replace(rate=rate))

    def begin(self, clusters: np.ndarray) -> Fit:
        """Return a rough fit from a start."""
        return self.relax(
            self.valued(self.state_at(clusters)), 1 + self.settings.thorough
        )

    def fitted(self, clusters: np.ndarray) -> Fit:
        """Value labels that leave no doubt, under the parameters that suit them."""
        state, contacts = self.state_at(clusters), self.evidence.data.contacts
        prior = fit_prior(contacts, state.blocks, state.flows, state.prior)
        return self.valued(state._replace(prior=prior))

    def recounted(self, state: State) -> Fit:
        """Value a state that was fitted under other evidence."""
        data, which, when, _ = self.evidence
        blocks = count_blocks(data, state.labels, len(state.blocks.n_modes), self.team)
        meetings = fit_meetings(data, blocks, which, when)
        prior = state.prior._replace(wave_price=self.evidence.wave_price)
        return self.valued(State(state.labels, blocks, state.flows, meetings, prior))

    def tables(self, state: State, neighbours: float) -> Tables:
        """Return the kernels' tables, with a share of the neighbours' rates."""
        data, _, when, _ = self.evidence
        _, blocks, flows, meetings, prior = state
        excess, base = neighbours * (meetings.near - 1), meetings.base / when
        n = len(excess) - 1
        mass, spread = (x[:, :n] @ excess[:n] for x in (blocks.mass, blocks.spread))
        parts = (mass / 2, -spread / 2) if data.graph.bipartite else (mass, 0 * spread)
        leave, draw = transitions(data.contacts, blocks, flows, prior)
        return Tables(
            scale=1 / when,
            blocks=np.stack([blocks.mass, blocks.spread, blocks.inner / when], axis=2),
            base=base,
            odds=meetings.odds,
            log_near=neighbours * np.log(meetings.near),
            excess=excess,
            crowding=base[:, None, None] * np.stack(parts, axis=2),
            lift=np.log(lift(data, blocks, meetings.odds)),
            leave=leave,
            draw=draw,
            popularity=np.where(blocks.n_modes, np.log(draw.max(axis=0)), -np.inf),
        )

    def valued(self, state: State) -> Fit:
        """Return a state with its objective."""
        return Fit(state, objective(self.evidence, state))

    def sweep(self, state: State, neighbours: float) -> State:
        """Update every node's path, and then the parameters."""
        data, which, when, _ = self.evidence
        contacts, settings = data.contacts, self.settings
        tables = self.tables(state, neighbours)
        # NumPy copies whole numbers far faster than records.
        labels = state.labels.view(np.int64).copy().view(state.labels.dtype)
        size = max(len(contacts.tasks) // _ROUNDS, 1)

        def update(start: int, stop: int) -> tuple[Any, ...]:
            sweeper = Sweeper(
                data.graph, labels, tables, settings.width, settings.slack, self.fixed
            )
            cells = slice(contacts.offsets[start], contacts.offsets[stop])
            own = labels[cells] if size == 1 else np.empty_like(labels[cells])
            found = sweeper.update(own, start, stop)
            return cells, own, sweeper.current_blocks() - tables.blocks, *found

        sums: list[Any] = [0.0, 0.0, 0.0]
        for first in range(0, len(contacts.tasks), size):
            tasks = contacts.tasks[first : first + size]
            for cells, own, change, *more in list(self.team.each(update, tasks)):
                labels.view(np.int64)[cells] = own.view(np.int64)
                tables.blocks[:] += change
                sums = [a + b for a, b in zip(sums, more, strict=True)]

        left, entered, bound = sums
        expected = left @ np.log(tables.leave) + np.vdot(entered, np.log(tables.draw))
        expected += (contacts.at_risk - left) @ np.log1p(-tables.leave)
        flows = Flows(left=left, entered=entered, entropy=bound - expected)
        blocks = count_blocks(data, labels, entered.shape[1], self.team)
        return State(
            labels=labels,
            blocks=blocks,
            flows=flows,
            meetings=fit_meetings(data, blocks, which, when, state.meetings),
            prior=fit_prior(contacts, blocks, flows, state.prior),
        )

    def relax(self, fit: Fit, n_sweeps: int = 0, rival: float | None = None) -> Fit:
        """Sweep until that gains little, or it is clear how a ``rival`` compares."""
        before = -np.inf
        for _ in range(n_sweeps or self.settings.n_sweeps):
            state = fit.state
            if 2 * max(state.n_clusters, self.n_known) < len(state.blocks.n_modes):
                state = self.state_at(modes(state.labels), state)
            fit = self.valued(self.sweep(state, fit.terms.neighbour_share))
            gain, before = abs(fit.value - before), fit.value
            lead = 0 if rival is None else fit.value - rival
            # Gains fall by a quarter or more a sweep, so thrice the last remain.
            if gain < max(self.settings.tolerance, abs(lead) / 3):
                break
        return fit


def _renamed(labels: np.ndarray, clusters: np.ndarray, names: np.ndarray) -> np.ndarray:
    """Return soft labels under new names; those whose mode changes become sure."""
    result = sure(names[clusters])
    cells = np.flatnonzero(labels["proba"][:, 1])
    cells = cells[labels["cluster"][cells, 0] == clusters[cells]]
    soft = labels[cells]
    soft["cluster"] = names[soft["cluster"]]
    # The probability of a cluster that is gone goes to the mode, and the rest close up.
    for slot in range(soft.shape[1] - 1, 0, -1):
        gone = np.flatnonzero(soft["cluster"][:, slot] < 0)
        soft["proba"][gone, 0] += soft["proba"][gone, slot]
        soft[gone, slot:-1] = soft[gone, slot + 1 :]
        soft[gone, -1] = 0, 0
    result[cells] = soft
    return result
