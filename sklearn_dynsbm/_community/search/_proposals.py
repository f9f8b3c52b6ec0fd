"""Changes that pay only if many nodes make them at once, as a cluster for each cell."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..data._contacts import Contacts
from ..model._labels import modes, sure
from ..model._meetings import community_gain
from ..model._objective import State
from ..model._prior import novelty
from ..model._sums import sum_cells
from ._inference import Fit, Inference
from ._links import relink
from ._pieces import Pieces, close_up, collapse_pieces, cut, number_stays
from ._router import Router

# Where over this share of the nodes draw again in a frame, time holds little together.
_RESTLESS = 0.05
# A frame that gains so many times what its neighbour does is not just luckier.
_BETTER = 1.15
# The price of a cluster while their number is out of bounds: above any other gain.
_FORCE = 1e12
# Regroupings take turns: halves or smaller parts, in windows of four lengths.
N_CUTS = 8


def is_restless(contacts: Contacts, state: State) -> bool:
    """Tell whether nodes move often."""
    return state.flows.left.sum() > _RESTLESS * contacts.at_risk.sum()


@dataclass(frozen=True)
class Proposals:
    """Proposals from one fit, which has ``excess`` clusters too many, or too few."""

    inference: Inference
    fit: Fit
    rng: np.random.Generator
    excess: int = 0

    def merges(self) -> Iterator[np.ndarray]:
        """Yield labels in which clusters join others, for some or all of the time."""
        state = self.fit.state
        if state.n_clusters > 1 and self.excess >= 0:
            # Merged all at once, clusters could pass by the best number of them.
            most = state.n_clusters - state.n_clusters**0.75
            yield from self._reroutings(modes(state.labels), int(most))
            if self.fit.value < 0 and not self.inference.n_known:
                yield np.zeros(len(state.labels), dtype=np.int32)

    def renamings(self) -> Iterator[np.ndarray]:
        """Yield the labels with the clusters linked afresh, if that changes them."""
        contacts, state = self.inference.evidence.data.contacts, self.fit.state
        if state.n_clusters > 1 and state.flows.left.sum() > 1:
            clusters = modes(state.labels)
            linked = relink(contacts, clusters, self.inference.n_known)
            if not np.array_equal(linked, clusters):
                yield linked

    def borrowings(self) -> Iterator[np.ndarray]:
        """Yield each frame with the labels of the one beside it, if that gains more.

        Where nodes move often, a frame can be stuck with two groups in one cluster.
        """
        (data, _, when, _), state = self.inference.evidence, self.fit.state
        contacts = data.contacts
        if state.n_clusters > 1 and is_restless(contacts, state):
            gain = community_gain(data, state.blocks, state.meetings, when)
            gain = np.pad(gain / np.maximum(data.total, 1e-300), 1, "edge")
            best = np.argmax([_BETTER * gain[1:-1], gain[:-2], gain[2:]], axis=0)
            step = ((best == 2)[contacts.frame] & np.roll(contacts.follows, -1)) * 1
            step -= (best == 1)[contacts.frame] & contacts.follows
            if step.any():
                yield modes(state.labels)[np.arange(len(step)) + step]

    def regroupings(self, turn: int) -> Iterator[np.ndarray]:
        """Yield labels in which parts of clusters leave, cut over a window of time.

        By turns the parts are halves or smaller, and the window is all of the time, a
        half, a quarter or an eighth.
        """
        data, clusters = self.inference.evidence.data, modes(self.fit.state.labels)
        n_frames, window = len(data.total), None
        if (width := max(n_frames >> (turn % N_CUTS // 2), 1)) < n_frames:
            since = int(self.rng.integers(-(width // 2), n_frames - width // 2))
            window = since, since + width
        team, halves = self.inference.team, turn % 2 == 0
        pieces = cut(data, clusters, self.rng, team, window=window, halves=halves)
        yield from self._reroutings(pieces, len(pieces))
        if self.excess < 0:
            yield from self._reroutings(number_stays(data.contacts, clusters), 1)

    def _reroutings(self, piece: np.ndarray, most: int) -> Iterator[np.ndarray]:
        """Yield up to ``most`` paying moves of pieces at once, fewer, and then one."""
        fixed = self.inference.fixed
        piece = close_up(piece if fixed is None else 2 * piece + fixed)
        routes = _Routes(self, piece)
        # Small pieces go first, to join large ones.
        sizes = np.bincount(piece)
        order = np.argsort(sizes + self.rng.random(len(sizes)))
        if fixed is not None:
            order = order[np.bincount(piece, fixed)[order] == 0]
        gains, wanted = routes.best(order)
        ranked = order[np.argsort(-gains)[: np.isfinite(gains).sum()]]
        settings, (_, which, when, _) = self.inference.settings, self.inference.evidence
        worth = gains[gains > 0].sum() * when / which > settings.tolerance
        n_paying = np.count_nonzero(gains > 0) if worth else 0
        size = min(n_paying, (abs(self.excess) + 1) // 2 or most)
        while size > 1:
            yield routes.after(order[np.isin(order, ranked[:size])])
            size //= 4
        for shot in ranked[: settings.n_long_shots + (n_paying > 0)]:
            moved = np.where(routes.owner == shot, wanted, routes.home)
            yield moved[routes.pieces.cell_of]


class _Routes:
    """The pieces of a fit's clusters, and the paths that they could take."""

    pieces: Pieces

    def __init__(self, proposals: Proposals, piece: np.ndarray) -> None:
        inference, (state, terms) = proposals.inference, proposals.fit
        data, which, when, _ = inference.evidence
        contacts, n_pieces = data.contacts, piece.max() + 1
        # Prices are in units of "when", as in a sweep.
        rate = min(state.prior.rate * contacts.gap.mean(), 1.0)
        draws = 1 / contacts.life.clip(1) + rate
        seats = (which / when - 1) * contacts.seats + draws[contacts.node]
        price = np.log(max(state.n_clusters, 2) / rate)
        pieces = collapse_pieces(data, piece, seats, price, inference.team)
        self.pieces = pieces._replace(loops=pieces.loops / when)
        self.owner = np.repeat(np.arange(n_pieces), np.diff(pieces.graph.offsets))
        home = np.empty(n_pieces, dtype=np.int32)
        home[piece] = modes(state.labels)
        self.home = home[self.owner]

        vacant = len(state.blocks.n_modes)
        room = vacant + min(n_pieces - state.n_clusters, 8 + vacant)
        sizes = len(data.total), room, 0, 0, n_pieces
        sums = sum_cells(pieces.graph, sure(self.home), *sizes)[0]
        blocks = sums[..., :3] / (1, 1, when)
        np.add.at(blocks[..., 2], (pieces.graph.frame, self.home), self.pieces.loops)
        self._tables = inference.tables(state, terms.credit)._replace(blocks=blocks)
        founding = -np.log(novelty(contacts, state.blocks)) * which / when
        self._settings = {
            "width": inference.settings.width,
            "vacant": vacant,
            "founding": np.sign(proposals.excess) * _FORCE or founding,
            "neighbours": terms.credit,
        }

    def best(self, order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return what some pieces each gain by their best other path, and those."""
        router = Router(self.pieces, sure(self.home), self._tables, **self._settings)
        wanted = self.home.copy()
        return router.route(order, wanted, False), wanted

    def after(self, order: np.ndarray) -> np.ndarray:
        """Return the nodes' cells' clusters once some pieces have moved, in turn."""
        labels = sure(self.home)
        router = Router(self.pieces, labels, self._tables, **self._settings)
        # A piece may have joined one that then left.
        for _ in range(1 if abs(self._settings["founding"]) == _FORCE else 2):
            router.route(order, self.home.copy(), True)
        return modes(labels)[self.pieces.cell_of]
