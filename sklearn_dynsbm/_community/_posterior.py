"""How sure each node's path is, with the other nodes and the rates held fixed."""

import numpy as np

from ._search import Search
from ._smooth import Paths


def paths_of(
    search: Search, nodes: np.ndarray, share: float = 0.0
) -> tuple[np.ndarray, Paths]:
    """Return the (n, C) clusters that some nodes may be in, and their paths."""
    clusters, seats, gains = search.mover(search.nodes).evidence(nodes, share)
    rate = search.partition.move_rate() * np.exp(search.contacts.log_gap)
    return clusters, Paths(gains, np.exp(seats), rate, search.nodes.spans[nodes])


def membership_proba(search: Search, n_clusters: int) -> np.ndarray:
    """Return (F, N, K) probabilities; zero outside a node's life."""
    n_nodes, n_frames = search.contacts.shape
    # The last column takes the candidates that are not in use.
    result = np.zeros((n_frames, n_nodes, n_clusters + 1))
    for nodes in search.tasks(search.nodes, np.flatnonzero(search.living)):
        clusters, paths = paths_of(search, nodes)
        result[:, nodes[:, None], clusters] = paths.marginals().swapaxes(0, 1)
    return result[..., :-1]


def label_proba(search: Search) -> np.ndarray:
    """Return (N, F) the probability of each of the present labels."""
    labels = search.partition.labels
    result = np.zeros(labels.shape)
    for nodes in search.tasks(search.nodes, np.flatnonzero(search.living)):
        clusters, paths = paths_of(search, nodes)
        own = clusters[:, None] == labels[nodes, :, None]
        result[nodes] = (paths.marginals() * own).sum(axis=2)
    return result


def draw_paths(
    search: Search, nodes: np.ndarray, n_draws: int, rng: np.random.Generator
) -> np.ndarray:
    """Return (n_draws, n, F) labels of some nodes, drawn from their posteriors."""
    clusters, paths = paths_of(search, nodes)
    shape = len(nodes), search.contacts.shape[1]
    draws = (paths.draw(rng.random(shape)) for _ in range(n_draws))
    return np.array([np.take_along_axis(clusters, draw, axis=1) for draw in draws])


def centre_moves(search: Search) -> np.ndarray:
    """Return the labels with each node in its most probable cluster in each frame.

    The single best path misses a move that is likely but could be at several times, and
    puts a move at its mode and not its median. The probabilities ignore the price of
    short stays, so only paths of at most one move are replaced.
    """
    labels = search.partition.labels.copy()

    def centre(nodes: np.ndarray) -> None:
        clusters, paths = paths_of(search, nodes, share=0.15)
        best = np.take_along_axis(clusters, paths.marginals().argmax(axis=2), axis=1)
        old, (_, since, until) = labels[nodes], search.nodes.spans[nodes].T
        frames = np.arange(labels.shape[1])
        new = np.where(
            (since[:, None] <= frames) & (frames < until[:, None]), best, old
        )
        simple = (_count_moves(old) <= 1) & (_count_moves(new) <= 1)
        labels[nodes[simple]] = new[simple]

    search.team.map(centre, search.tasks(search.nodes, np.flatnonzero(search.living)))
    return labels


def _count_moves(labels: np.ndarray) -> np.ndarray:
    before, after = labels[:, :-1], labels[:, 1:]
    return np.count_nonzero((before != after) & (before >= 0) & (after >= 0), axis=1)
