"""Labels with the rates that suit them: the EM steps, and the criterion."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammaln, rel_entr

from ._contacts import Contacts
from ._neighbours import neighbour_gain
from ._passes import Pairs, Weigher, sum_fresh, sum_inner
from ._state import State, sum_blocks
from ._stays import Stays
from ._team import Team
from ._waves import Waves, find_waves

# A frame's mixing is shrunk to the overall one, which weighs as this many contacts.
MIXING_WEIGHT = 20.0
# Odds of about fifty to one.
_MARGIN = 4.0


class Prior(NamedTuple):
    """The prior of the labels.

    The rate of moves has a Gamma law, as if ``moves`` had been seen in ``exposure``.
    Each stay picks its cluster in a Chinese restaurant of some ``concentration``. A
    stay between two moves that lasts a share x of the time has a factor x**lasting.
    """

    moves: float
    exposure: float
    concentration: float
    lasting: float = 2.0

    @classmethod
    def vague(cls, contacts: Contacts) -> "Prior":
        """Return the prior of one move in all, and of about one cluster."""
        n_nodes = np.count_nonzero(contacts.first < contacts.last)
        return cls(1.0, float(np.exp(contacts.log_gap).sum()), 1 / n_nodes)


class Partition:
    """(N, F) labels, the fresh part of each contact, and their sums.

    ``damping`` is the shape of every pair's urn until ``reweigh`` fits one for each.
    """

    def __init__(
        self,
        contacts: Contacts,
        team: Team,
        damping: float = 1.0,
        prior: Prior | None = None,
    ) -> None:
        self.contacts, self.team = contacts, team
        self.prior = prior or Prior.vague(contacts)
        self.weight = np.empty_like(contacts.count)
        self.mixing = np.full(contacts.shape[1], 0.5)
        self.dirty = np.ones(contacts.shape[0], dtype=np.uint8)
        self._present = contacts.present.astype(np.float32)
        self._exposure = contacts.exposure()
        self._total = float(contacts.profile @ contacts.present.sum(axis=0)) / 2
        self._shape = self._total
        zeros = np.zeros(contacts.shape, dtype=np.int32)
        flat = Weigher(
            contacts, zeros, zeros.view(np.float32), np.zeros((1, len(self.mixing)))
        )
        self._weigh(flat, damping / contacts.profile.sum())

    def assign(self, labels: np.ndarray, room: int = 0) -> None:
        """Take over labels, leaving room for new clusters, and fit the mixing."""
        contacts = self.contacts
        self.labels = labels
        inner = np.zeros(contacts.shape)
        self.team.each(sum_inner, contacts.ranges, contacts, self.weight, labels, inner)
        self.blocks, self.seats = sum_blocks(
            labels, self.activity, inner, contacts.sign, labels.max() + 1 + room
        )
        posterior = self.prior._replace(exposure=self.prior.exposure + self._exposure)
        self.state = State(
            *(contacts, self.weight, self.activity, labels),
            *(self.blocks, self.seats, self.dirty, posterior),
        )
        self.fit_mixing()

    def fit_mixing(self) -> None:
        """Fit each frame's share of contacts that ignore the clusters."""
        mass, spread, inner, _ = np.moveaxis(self.blocks[self.seats > 0], 2, 0)
        self.chance = self.closeness(mass.sum(axis=0), spread.sum(axis=0))
        chance = np.where(self.chance > 0, self.chance, 1.0)
        ratio = self.closeness(mass, spread) / chance
        outer = np.maximum(self.fresh - inner.sum(axis=0), 0)
        for _ in range(8):
            mixed = outer + (inner / (1 + ratio * (1 / self.mixing - 1))).sum(axis=0)
            self.overall = (mixed.sum() + 1) / (self.fresh.sum() + 2)
            self.mixing = mixed + MIXING_WEIGHT * self.overall
            self.mixing /= self.fresh + MIXING_WEIGHT
        self.odds = (1 / self.mixing - 1) / chance
        self.state.set_odds(self.odds)

    def lift(self) -> np.ndarray:
        """Return (K, F) the log of how much more often members meet than by chance."""
        closeness = self.closeness(self.blocks[..., 0], self.blocks[..., 1])
        return np.log1p(self.odds * closeness)

    def log_prior(self, stays: Stays) -> float:
        """Return the log-probability of labels, with the rate of moves integrated."""
        moves, exposure, concentration, lasting = self.prior
        seats = np.bincount(stays.cluster)
        value = np.sum(gammaln(seats[seats > 0]) + np.log(concentration))
        value += gammaln(concentration) - gammaln(concentration + seats.sum())
        moved, (_, start, stop) = stays.moved(), stays.spans.T
        n_moves = moved.sum()
        value += self.contacts.log_gap[start[moved]].sum()
        value += gammaln(moves + n_moves) - gammaln(moves) + moves * np.log(exposure)
        value -= (moves + n_moves) * np.log(exposure + self._exposure)
        between, opens = (
            np.flatnonzero(moved[:-1] & moved[1:]),
            self.contacts.openings(),
        )
        lengths = opens[stop[between]] - opens[start[between]]
        return float(value + lasting * np.log(lengths).sum())

    def waves(self, stays: Stays) -> Waves:
        """Return what waves of moves add to ``log_prior``."""
        return find_waves(stays, self.contacts, self.move_rate(), self.prior.lasting)

    def margin(self, labels: np.ndarray) -> float:
        """Return by how much labels must lead others, on account of their moves.

        A search can end with many moves that barely pay, and so lead by a story that
        another sample would not repeat. A wave's followers are excused by its gain.
        """
        stays = Stays.of(labels)
        gain, n_followers = self.waves(stays)
        return float(_MARGIN * stays.moved().sum() - min(_MARGIN * n_followers, gain))

    def reweigh(self) -> float:
        """Return the criterion, less a constant, and then update the fresh parts.

        ``assign`` must follow, as the sums are then out of date.
        """
        contacts = self.contacts
        used = (contacts.profile > 0) & (self.chance > 0)
        base = np.where(used, self.mixing * self.chance, 1.0)
        base[used] /= contacts.profile[used]
        level = np.log(np.maximum(self.activity, np.float32(1e-30)))
        level += np.log(base) / 2
        weigher = Weigher(contacts, self.labels, level, self.lift())
        n_fresh = self.fresh.sum()
        totals, means = weigher.pairs(contacts.sample())
        shape = _fit_shape(totals, means / n_fresh, self._total, self._shape)
        self._shape = shape
        self.repeat = float(np.log1p(self._total / shape))

        value = -MIXING_WEIGHT * np.sum(
            rel_entr(self.overall, self.mixing)
            + rel_entr(1 - self.overall, 1 - self.mixing)
        )
        stays = Stays.of(self.labels)
        value += self.log_prior(stays) + self.waves(stays).gain + neighbour_gain(self)
        value += self._total * np.log(-np.expm1(-self.repeat)) - shape * self.repeat
        return float(value + self._weigh(weigher, shape / n_fresh))

    def converge(self, labels: np.ndarray, tolerance: float) -> float:
        """Run EM with the labels fixed, and return their criterion, less a constant."""
        values = [-np.inf]
        for _ in range(50):
            self.assign(labels)
            values.append(self.reweigh())
            if abs(values[-1] - values[-2]) < tolerance * self._total:
                break
        self.assign(labels)
        return values[-1]

    def constant(self) -> float:
        """Return the part of the criterion that the labels do not change."""
        return sum(self.team.each(Pairs(self.contacts).timing, self.contacts.ranges))

    def evidence(self) -> float:
        """Return, per fresh contact, how far the labels are ahead of chance."""
        value = self.blocks[..., 3].sum() + self.fresh @ np.log(self.mixing)
        return float((value + self.log_prior(Stays.of(self.labels))) / self.fresh.sum())

    def move_rate(self) -> float:
        """Return the posterior mean of a node's moves per step."""
        moves = self.prior.moves + self.state.n_moves
        return moves / (self.prior.exposure + self._exposure)

    def _weigh(self, weigher: Weigher, scale: float) -> float:
        """Find the fresh parts, and fit the nodes' and frames' activity to them."""
        self.degree = np.zeros(self.contacts.shape, dtype=np.float32)
        logs = self.team.each(
            weigher.weigh, self.contacts.ranges, scale, self.weight, self.degree
        )
        by_node, by_frame = (self.degree.sum(axis, dtype=float) for axis in (1, 0))
        self.fresh = by_frame / 2

        def pace_for(theta: np.ndarray) -> np.ndarray:
            mass = np.maximum(theta @ self._present, 1e-30)
            return (by_frame / mass).astype(np.float32)

        theta = np.ones(len(by_node), dtype=np.float32)
        for _ in range(3):
            # Half a contact of prior keeps a node that is never seen above zero.
            theta[:] = (by_node + 0.5) / (self._present @ pace_for(theta) + 0.5)
        pace = pace_for(theta)
        self.theta, self.activity = theta, self._present * np.outer(theta, pace)
        return sum(logs) / 2

    def closeness(self, mass: np.ndarray, spread: np.ndarray) -> np.ndarray:
        """Return a group's mass over that of its pairs: 1 / D, or 0 without pairs."""
        if self.contacts.sign is None:
            pairs = mass**2 - spread
        else:
            pairs = (mass**2 - spread**2) / 2
        some = pairs > np.maximum(1e-9 * mass**2, 1e-20)
        return np.divide(mass, pairs, out=np.zeros_like(mass), where=some)


def _fit_shape(
    totals: np.ndarray, shares: np.ndarray, total: float, guess: float
) -> float:
    """Return the sum of all pairs' shapes that makes a sample's totals most likely."""
    many, scale = totals > 1, total / totals.sum()
    n_single, totals, shares = np.count_nonzero(~many), totals[many], shares[many]

    @cache
    def excess(log_shape: float) -> float:
        shape = np.exp(log_shape)
        found = scale * (n_single + sum_fresh(totals, shares, shape))
        return np.log(found / (shape * np.log1p(total / shape)))

    # A thousand times the total is as good as no repeats at all.
    most = np.log(1e3 * total)
    low = high = min(np.log(guess), most)
    step = 0.1
    while excess(low) < 0:
        low, high, step = low - step, low, 3 * step
    while excess(high) > 0:
        if high == most:
            return float(np.exp(most))
        low, high, step = high, min(high + step, most), 3 * step
    return float(np.exp(brentq(excess, low, high, xtol=1e-6)))
