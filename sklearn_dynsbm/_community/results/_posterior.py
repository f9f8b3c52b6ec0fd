"""How sure each node's path is, with the other nodes and the rates held fixed."""

from collections.abc import Iterator

import numpy as np

from ..search._inference import Fit, Inference
from ..search._sweep import Sweeper

# A node is tried in all clusters but those where its odds are under about e**-20. In a
# large network it is tried in so many, or as many as keep the work within this bound.
_SLACK, _LEAST_WIDTH, _WORK = 20.0, 64, 30_000_000
# Paths are drawn for about this many frames of nodes at a time.
_DRAWN = 4_000_000


class Posterior:
    """The probabilities of clusters, given a fit's labels for all other nodes."""

    def __init__(self, inference: Inference, fit: Fit) -> None:
        self.contacts, self._team = inference.evidence.data.contacts, inference.team
        tables = inference.tables(fit.state, fit.terms.neighbour_share)
        graph, labels = inference.evidence.data.graph, fit.state.labels
        width = max(_WORK // len(labels), _LEAST_WIDTH)
        self._sweeper = Sweeper(graph, labels, tables, width, _SLACK, inference.fixed)

    def marginals(self) -> Iterator[tuple[np.ndarray, ...]]:
        """Yield cells, clusters and their probabilities, in batches."""
        return self._sweeper.marginals(0, len(self.contacts.life))

    def compare(self, clusters: np.ndarray) -> np.ndarray:
        """Return (2, cells) the probabilities of some clusters, and the highest."""
        tasks = self.contacts.tasks
        return np.hstack([*self._team.each(self._sweeper.compare, tasks, clusters)])

    def paths(
        self, nodes: np.ndarray, n_draws: int, rng: np.random.Generator
    ) -> Iterator[np.ndarray]:
        """Yield (F, n) draws of some nodes' labels."""
        n_frames, nodes = len(self.contacts.gap), nodes.astype(np.int64)
        n_batches = min(n_draws * len(nodes) * n_frames // _DRAWN + 1, n_draws)
        for batch in np.array_split(np.arange(n_draws), n_batches):
            uniform = rng.random((len(nodes), len(batch), n_frames))
            yield from self._sweeper.paths(nodes, uniform).transpose(1, 2, 0)
