"""How sure each node's path is, with the other nodes and the rates held fixed."""

from collections.abc import Iterator

import numpy as np

from ..search._inference import Fit, Inference
from ..search._sweep import Sweeper

# A node is tried in so many clusters, unless its odds there are under about e**-20.
_WIDTH, _SLACK = 64, 20.0
_N_DRAWS = 200
# Paths are drawn for about this many frames of nodes at a time.
_DRAWN = 4_000_000


class Posterior:
    """The probabilities of clusters, given a fit's labels for all other nodes."""

    def __init__(self, inference: Inference, fit: Fit) -> None:
        self.contacts, self._team = inference.evidence.data.contacts, inference.team
        tables = inference.tables(fit.state, fit.terms.neighbour_share)
        graph, labels = inference.evidence.data.graph, fit.state.labels
        self._sweeper = Sweeper(graph, labels, tables, _WIDTH, _SLACK, inference.fixed)

    def marginals(self) -> np.ndarray:
        """Return the (cells, K) probabilities."""
        return np.vstack(
            [*self._team.each(self._sweeper.marginals, self.contacts.tasks)]
        )

    def compare(self, clusters: np.ndarray) -> np.ndarray:
        """Return (2, cells) the probabilities of some clusters, and the highest."""
        tasks = self.contacts.tasks
        return np.hstack([*self._team.each(self._sweeper.compare, tasks, clusters)])

    def paths(self, nodes: np.ndarray) -> Iterator[np.ndarray]:
        """Yield (F, n) draws of some nodes' labels."""
        rng, n_frames = np.random.default_rng(0), len(self.contacts.gap)
        n_batches = min(_N_DRAWS * len(nodes) * n_frames // _DRAWN + 1, _N_DRAWS)
        for batch in np.array_split(np.arange(_N_DRAWS), n_batches):
            uniform = rng.random((len(nodes), len(batch), n_frames))
            yield from self._sweeper.paths(nodes.astype(np.int64), uniform).transpose(
                1, 2, 0
            )
