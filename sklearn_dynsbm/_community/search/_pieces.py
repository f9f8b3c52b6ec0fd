"""Cut clusters into pieces that hang together, and collapse a graph to such pieces."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..data._contacts import Contacts
from ..data._team import Team, cut_tasks
from ..data._weights import Graph, Weighted
from ._collapse import collapse_rows, move_by_modularity

# Pieces need only be rough, so their growth is cut short.
_MOST_PASSES, _MOST_LEVELS = 12, 3
# Modularity would join small groups of a large network over a single edge. So a piece
# joins another only for a gain of this share of its degree.
_LEAST_TIE = 0.03
# Where all pairs have a large value, groups show even at so low a contrast.
_FAINTEST = 1.002
# Ctrl-C is heeded after about this many entries.
_STEP = 5_000_000
# In a wave of s nodes, each pays about this times log s less than one alone.
_FOLLOWING = 1.5


class Rows(NamedTuple):
    """The edges between sets of cells, and the weight within each set."""

    indptr: np.ndarray
    other: np.ndarray
    weight: np.ndarray
    loops: np.ndarray


class Pieces(NamedTuple):
    """A graph whose nodes are pieces, and the prices of its members' moves."""

    graph: Graph
    # For each cell of the nodes, the cell of its piece.
    cell_of: np.ndarray
    # By cell: the weight within, and the price of a move.
    loops: np.ndarray
    switching: np.ndarray
    # What two cells in successive frames save by being in one cluster.
    links: sparse.csr_array


def collapse(
    graph: Graph | Rows,
    set_of: np.ndarray,
    team: Team,
    parent: np.ndarray | None = None,
) -> Rows:
    """Sum a graph over sets of cells; with ``parent``, only between siblings."""
    n_cells = len(set_of)
    shape = set_of.max() + 1 if parent is None else len(parent), n_cells
    sets = sparse.csc_array(
        (np.diff(graph.indptr), set_of, np.arange(n_cells + 1)), shape
    )
    sets = sets.tocsr()
    bounds, members = sets.indptr.astype(np.int64), sets.indices.astype(np.int64)
    tasks = cut_tasks(np.append(0, sets.data.cumsum())[bounds])
    parts = team.each(collapse_rows, tasks, graph, set_of, parent, bounds, members)
    lengths, other, weight, loops = map(np.concatenate, zip(*parts, strict=True))
    return Rows(np.append(0, lengths.cumsum()), other, weight, loops)


def number_stays(contacts: Contacts, clusters: np.ndarray) -> np.ndarray:
    """Number each cell's stay: its node's unbroken run of frames in one cluster."""
    opens = ~contacts.follows | (clusters != np.roll(clusters, 1))
    return opens.cumsum(dtype=np.int32) - 1


def cut(
    data: Weighted,
    clusters: np.ndarray,
    rng: np.random.Generator,
    team: Team,
    *,
    window: tuple[int, int] | None = None,
    halves: bool = False,
    resolution: float = 1.0,
    cohesion: float = 0.0,
) -> np.ndarray:
    """Return each cell's piece, by modularity within its cluster over a window.

    A piece is made of whole stays. It grows from single ones, or from random halves;
    and pieces join each other while they hold less than ``cohesion`` of the weight.
    """
    stay = seen = number_stays(data.contacts, clusters)
    # One more stay takes the cells outside the window.
    n_stays = stay[-1] + 1
    parent = np.empty(n_stays + 1, dtype=np.int32)
    parent[stay], parent[-1] = clusters, clusters.max() + 1
    if window:
        frame = data.graph.frame
        seen = np.where((window[0] <= frame) & (frame < window[1]), stay, n_stays)
    rows = collapse(data.graph, seen, team, parent)
    degree = _as_matrix(rows).sum(axis=1).astype(float)
    share = degree / np.maximum(np.bincount(parent, degree), 1e-300)[parent]
    # No stay meets itself. If chance let it, no cluster in which all meet would be cut.
    share /= np.maximum(1 - np.bincount(parent, share**2), 0.5)[parent]
    while True:
        pieces = np.arange(n_stays + 1, dtype=np.int32)
        if halves:
            pieces = 2 * parent + rng.integers(2, size=len(parent), dtype=np.int32)
        pieces = _move_rows(rows, degree, resolution * share, 1e-6, pieces, rng, team)
        if resolution == 1 and not cohesion:
            break
        coarse = collapse(rows, pieces, team)
        chance = np.bincount(pieces, degree) @ np.bincount(pieces, share)
        # A resolution near the contrast of the groups themselves shatters them.
        if 2 * coarse.loops.sum() > resolution**2 * chance or resolution < _FAINTEST:
            break
        resolution = 1 + (resolution - 1) / 4
    for _ in range(_MOST_LEVELS if cohesion else 0):
        if 2 * coarse.loops.sum() >= cohesion * degree.sum():
            break
        sums = np.bincount(pieces, degree), resolution * np.bincount(pieces, share)
        alone = np.arange(len(coarse.loops), dtype=np.int32)
        pieces = _move_rows(coarse, *sums, _LEAST_TIE, alone, rng, team)[pieces]
        coarse = collapse(rows, pieces, team)
    # The stays without any contact are one piece of each cluster.
    return close_up(np.where(degree > 0, pieces, pieces.max() + 1 + parent)[stay])


def close_up(labels: np.ndarray) -> np.ndarray:
    """Number labels from zero without gaps, in their order."""
    return (np.cumsum(np.bincount(labels) > 0, dtype=np.int32) - 1)[labels]


def _as_matrix(rows: Rows) -> sparse.csr_array:
    size = len(rows.loops)
    return sparse.csr_array((rows.weight, rows.other, rows.indptr), (size, size))


def _move_rows(
    rows: Rows,
    degree: np.ndarray,
    price: np.ndarray,
    least: float,
    pieces: np.ndarray,
    rng: np.random.Generator,
    team: Team,
) -> np.ndarray:
    """Move rows among ``pieces`` until few gain modularity."""
    volume, busy = np.bincount(pieces, degree), np.flatnonzero(degree).astype(np.int32)
    for _ in range(_MOST_PASSES):
        n_moved = 0
        for order in np.array_split(
            rng.permutation(busy), len(rows.other) // _STEP + 1
        ):
            team.check()
            n_moved += move_by_modularity(
                rows, degree, price, least, order, pieces, volume
            )
        if n_moved <= len(busy) / 100:
            break
    return close_up(pieces)


def collapse_pieces(
    data: Weighted, piece: np.ndarray, seats: np.ndarray, price: float, team: Team
) -> Pieces:
    """Collapse each piece to a node, given each cell's ``seats`` and a move's price."""
    contacts, graph, n_pieces = data.contacts, data.graph, piece.max() + 1
    since, until = (
        np.full(n_pieces, len(data.total), np.int32),
        np.zeros(n_pieces, np.int32),
    )
    np.minimum.at(since, piece, graph.frame)
    np.maximum.at(until, piece, graph.frame + 1)
    offsets = np.append(0, (until - since).cumsum())
    cell_of = (offsets[:-1] - since).astype(np.int32)[piece] + graph.frame
    n_cells = offsets[-1]
    rows = collapse(graph, cell_of, team)
    frame = np.arange(n_cells) - np.repeat(offsets[:-1] - since, until - since)

    kept = contacts.follows & (piece == np.roll(piece, 1))
    moved = np.flatnonzero(contacts.follows & ~kept)
    ends = cell_of[np.append(moved, moved - 1)], cell_of[np.append(moved - 1, moved)]
    links = sparse.csr_array((np.ones(2 * len(moved)), ends), (n_cells, n_cells))
    links.data = _wave_price(links.data, price)
    return Pieces(
        graph=Graph(
            offsets=offsets,
            frame=frame.astype(np.int32),
            indptr=rows.indptr,
            other=rows.other,
            weight=rows.weight,
            mass=np.bincount(cell_of, graph.mass),
            spread=np.bincount(cell_of, graph.spread),
            seats=np.bincount(cell_of, seats),
            bipartite=graph.bipartite,
        ),
        cell_of=cell_of,
        loops=rows.loops,
        switching=_wave_price(np.bincount(cell_of, kept), price),
        links=links,
    )


def _wave_price(size: np.ndarray, price: float) -> np.ndarray:
    """Return about what so many pay who move together: each makes it likelier."""
    return size * np.maximum(
        price - _FOLLOWING * np.log(np.maximum(size, 1)), np.log(2)
    )
