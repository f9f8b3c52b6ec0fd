"""Where a search begins. It begins fine, as merges are easier to find than splits."""

from enum import Enum

import numpy as np

from ..data._team import Team
from ..data._weights import Weighted
from ..model._labels import modes
from ..model._meetings import with_mixing
from ..model._shapes import MOST_SHAPE
from ._inference import Fit, Inference
from ._links import relink
from ._pieces import cut

# More windows than this would each hold clusters of their own for too short a time.
_MOST_WINDOWS = 100
# Pieces that keep less of the weight inside are too small to be worth a sweep.
_COHESION = 0.4
# The mixing and the draws in a frame under which groups grow from noise, and for how
# many rounds of how many sweeps.
_NOISE_MIXING, _NOISE_RATE = 0.65, 0.25
_NOISE_ROUNDS, _NOISE_SWEEPS = 3, 6


class Start(Enum):
    """A kind of start, by how long its groups hold together."""

    # Each cut is a window's length, in a node's fresh partners, and a resolution. The
    # sum over time hides groups that trade members, so restarts use windows too.
    LASTING = (np.inf, 2.0), (6, 3.0), (12, 3.0), (3, 4.0), (12, 3.0), (6, 3.0)
    FLEETING = (6, 2.0), (6, 3.0)
    RESTLESS = ()

    @property
    def cuts(self) -> tuple[tuple[float, float], ...]:
        """The pilot's cut, and then those of the restarts."""
        return self.value


def cut_windows(
    data: Weighted,
    partners: float,
    resolution: float,
    rng: np.random.Generator,
    team: Team,
) -> np.ndarray:
    """Cut windows in which a node meets so many partners, and link their pieces."""
    contacts, n_frames = data.contacts, len(data.total)
    least = -(-n_frames // _MOST_WINDOWS)
    width = int(np.clip(partners / contacts.partners, least, n_frames))
    phase = rng.integers(width) if width < n_frames else 0
    windows = ((contacts.frame + phase) // width).astype(np.int32)
    pieces = cut(data, windows, rng, team, resolution=resolution, cohesion=_COHESION)
    return pieces if width == n_frames else relink(contacts, pieces)


def grow_from_noise(
    inference: Inference, n_clusters: int, rng: np.random.Generator
) -> Fit:
    """Let groups emerge from random labels, where nodes move too often for any window.

    The rates are held at those of weak groups of equal size, and of frequent moves.
    Sweeps then act as a power iteration, which finds the groups even where no one
    frame shows them.
    """
    contacts = inference.evidence.data.contacts
    clusters = rng.integers(n_clusters, size=len(contacts.life), dtype=np.int32)
    state = inference.state_at(clusters[contacts.node])
    rate = _NOISE_RATE / contacts.gap.mean()
    prior = state.prior._replace(rate=rate, shape=MOST_SHAPE, weight=MOST_SHAPE)
    for _ in range(_NOISE_ROUNDS):
        for _ in range(_NOISE_SWEEPS):
            even = np.ones_like(state.blocks.size)
            held = state._replace(
                blocks=state.blocks._replace(size=even),
                flows=state.flows._replace(entered=even),
                meetings=with_mixing(state.meetings, _NOISE_MIXING),
                prior=prior,
            )
            state = inference.sweep(held, 0.0)
        # Groups emerge at several times at once, under different names.
        state = inference.state_at(relink(contacts, modes(state.labels)), state)
    return inference.relax(inference.valued(state))
