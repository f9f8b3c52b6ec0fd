"""The one objective: a bound on the evidence for soft labels over one cluster."""

from typing import NamedTuple

import numpy as np

from ..data._weights import Weighted
from ._counts import Blocks, Flows
from ._meetings import Meetings, community_gain, neighbour_gain, saturated
from ._prior import Prior, log_partition, log_prior

# In full, the neighbours' rates would split a group by whom else its members meet. In
# a bipartite network they do count in full, as only they can say who shares an item.
_NEIGHBOURS = 2 / 3
# Among independent edges, to allow waves costs about as much as two moves.
_WAVES = 15.0


class Evidence(NamedTuple):
    """Weighted contacts, and how much weight is worth one independent contact.

    That is ``which`` for the number of clusters and a node's place among them, and
    ``when`` for its moves. Values compare only under the same evidence.
    """

    data: Weighted
    which: float
    when: float
    # How many times as far as by chance the mixing of whole frames varies.
    herding: float = 1.0

    @property
    def wave_price(self) -> float:
        """What it costs to allow waves of moves: more where groups often mingle."""
        return _WAVES * self.herding


class State(NamedTuple):
    """Soft labels, their counts, and the parameters that go with them."""

    labels: np.ndarray
    blocks: Blocks
    flows: Flows
    meetings: Meetings
    prior: Prior

    @property
    def n_clusters(self) -> int:
        """The number of clusters that are some cell's likeliest."""
        return int(np.count_nonzero(self.blocks.n_modes))


class Terms(NamedTuple):
    """The parts of the objective, in units of "which"."""

    communities: float
    neighbours: float
    # The log-prior of the labels, plus their entropy.
    labels: float
    bipartite: bool

    @property
    def neighbour_share(self) -> float:
        """How far neighbours count: they refine communities, and never replace them."""
        own = max(self.communities, 0) + 1e-9
        return own / (own + self.neighbours)

    @property
    def credit(self) -> float:
        """The share of the neighbours' gain that the objective takes."""
        return (1 if self.bipartite else _NEIGHBOURS) * self.neighbour_share

    @property
    def value(self) -> float:
        """The objective; higher is better, and one cluster has about zero."""
        return self.communities + self.credit * self.neighbours + self.labels


def objective(evidence: Evidence, state: State) -> Terms:
    """Value a state."""
    data, which, when, _ = evidence
    _, blocks, flows, meetings, prior = state
    # The bound is in units of "when". In those of "which", its prior has paid for only
    # this share of each node's choice of a cluster.
    paid = when / which
    paths = log_prior(data.contacts, blocks, flows, prior) + flows.entropy
    gain = when * community_gain(data, blocks, meetings, when).sum()
    # Several clusters have an overall mixing to fit, which is priced as in the BIC.
    fitting = (state.n_clusters > 1) * np.log1p(data.total.sum() / which) / 2
    labels = paid * paths + (1 - paid) * log_partition(data.contacts, blocks)
    return Terms(
        communities=saturated(gain, data, blocks) / which,
        neighbours=neighbour_gain(data, blocks, meetings, which),
        labels=labels - fitting,
        bipartite=data.graph.bipartite,
    )
