"""Choose a network's weights and measure its dispersions, given provisional labels."""

from functools import cached_property
from itertools import product

import numpy as np

from ..data._contacts import Contacts
from ..data._gatherings import measure_closure
from ..data._team import Team
from ..data._weights import Weighted, Weighting, weigh
from ._counts import count_blocks
from ._dispersions import Sample, dispersions, draw_sample, herding
from ._labels import by_size, sure
from ._meetings import community_gain, fit_meetings
from ._objective import Evidence

# Weightings are compared on a random part of the nodes, with about this many entries.
_PART = 50_000
_EXPONENTS = (0.0, 0.5, 1.0)
# Damping lets ties that flicker drown those that last, and then no move shows. So no
# weighting is taken under which moves have this many times less evidence than they can.
_MOST_LOSS = 3.0
# The longest window, as a share of the frames. Moves that rough labels have missed
# would pass for noise in a long one, and then never be found.
NEAR, FAR = 1 / 8, 1 / 3


class Gauge:
    """Measures one network's evidence, the same for the same labels."""

    def __init__(self, contacts: Contacts, team: Team) -> None:
        self.contacts, self.team = contacts, team
        self.sample, self._closure = draw_sample(contacts), measure_closure(contacts)
        self._last: Weighted | None = None

    def measure(
        self,
        clusters: np.ndarray,
        weighting: Weighting,
        reach: float = FAR,
        wary: bool = False,
        fitted: bool = True,
    ) -> Evidence:
        """Return the evidence under the exponents of a weighting."""
        gathering = self._closure.gathering(clusters, fitted)
        data = self._weighed(weighting._replace(gathering=gathering))
        return _measure(data, self.sample, clusters, self.team, reach, wary)[0]

    def choose(
        self, clusters: np.ndarray, reach: float = FAR, rough: bool = False
    ) -> Evidence:
        """Return the evidence under the weighting that shows labels most clearly.

        Under that one they gain most over one cluster, in units of "which". If
        ``rough``, a large network's dispersions too are those of a part of it.
        """
        part, cells, sample = self._part
        gathering, labels = self._closure.gathering(clusters), clusters[cells]
        # Equal values have no use for a power, nor has one frame for both exponents.
        powers = _EXPONENTS if self.contacts.valued else (1.0,)
        dampings = _EXPONENTS if len(self.contacts.gap) > 1 else (0.0,)
        weightings = (Weighting(*each, gathering) for each in product(powers, dampings))
        weighted = (weigh(part, weighting, self.team) for weighting in weightings)
        trials = [_measure(data, sample, labels, self.team, reach) for data in weighted]
        which, when = np.transpose([(g / e.which, g / e.when) for e, g in trials])
        blind = _MOST_LOSS * when < when.max()
        best = trials[np.argmax(np.where(blind & (when > 0), -np.inf, which))][0]
        if part is self.contacts:
            return best
        if rough:
            return best._replace(data=self._weighed(best.data.weighting))
        return self.measure(clusters, best.data.weighting, reach)

    def _weighed(self, weighting: Weighting) -> Weighted:
        if self._last is None or self._last.weighting != weighting:
            self._last = weigh(self.contacts, weighting, self.team)
        return self._last

    @cached_property
    def _part(self) -> tuple[Contacts, np.ndarray | slice, Sample]:
        """Some nodes' contacts with each other; which cells those are; and a sample."""
        contacts = self.contacts
        share = np.sqrt(_PART / len(contacts.value))
        if share < 0.5:
            nodes = np.random.default_rng(0).random(len(contacts.life)) < share
            part = contacts.restricted(cells := nodes[contacts.node])
            # A few hubs may hold nearly all edges.
            if len(part.value) > _PART / 10:
                return part, cells, draw_sample(part, 0.4)
        return contacts, slice(None), self.sample


def _measure(
    data: Weighted,
    sample: Sample,
    clusters: np.ndarray,
    team: Team,
    reach: float,
    wary: bool = False,
) -> tuple[Evidence, float]:
    """Return the evidence under some labels, and their gain over one cluster."""
    clusters = by_size(clusters)[clusters]
    blocks = count_blocks(data, sure(clusters), clusters.max() + 1, team)
    which, when = data.pair_size, data.entry_size
    # The dispersions say how far rates are shrunk, so a bad guess is mended once.
    for _ in range(2):
        guess, meetings = which, fit_meetings(data, blocks, which, when)
        gain = community_gain(data, blocks, meetings, when).sum() * when
        which, when = dispersions(data, sample, clusters, blocks, meetings, reach, wary)
        if which > guess / 10:
            break
    return Evidence(data, which, when, herding(data, blocks)), gain
