"""How much each edge counts, and how active each cell is."""

from typing import NamedTuple

import numpy as np

from ._contacts import Contacts
from ._gatherings import common_partners
from ._passes import weigh_rows
from ._team import Team

# Nodes' and frames' factors settle in a few rounds, as few nodes live only briefly.
_ROUNDS = 2


class Weighting(NamedTuple):
    """An edge of value x counts as x**power, over its pair's sum to ``damping``.

    So far as ties last, the news is that one began. So that sum is only of the edges up
    to it and, once a tie has carried on, of those that it is expected to have yet. An
    edge is also divided by 1 + ``gathering`` × (common partners), so that a clique is
    one piece of evidence about each member.
    """

    power: float
    damping: float
    gathering: float = 0.0


class Graph(NamedTuple):
    """Weighted cells as the kernels read them: those of nodes, or of sets of nodes."""

    offsets: np.ndarray
    frame: np.ndarray
    indptr: np.ndarray
    other: np.ndarray
    weight: np.ndarray
    # By cell: the sum of the members' activity, and that of its square or, in a
    # bipartite network, of it signed by side.
    mass: np.ndarray
    spread: np.ndarray
    # By cell: how many nodes' choices of a cluster it stands for.
    seats: np.ndarray
    bipartite: bool


class Weighted(NamedTuple):
    """Contacts under one weighting."""

    contacts: Contacts
    weighting: Weighting
    graph: Graph
    degree: np.ndarray
    # By frame: the weight of all edges, and the spread of all cells.
    total: np.ndarray
    spread: np.ndarray
    # By frame, the mean weight of an edge, if any two nodes can have just one.
    edge_size: np.ndarray | None
    # The weight of a typical entry, of one with its share of its gathering, and of a
    # typical pair; each is drawn by its weight.
    entry_size: float
    gathering_size: float
    pair_size: float


def weigh(contacts: Contacts, weighting: Weighting, team: Team) -> Weighted:
    """Weigh the contacts, and fit the cells' activity."""
    sized = weighting.power and contacts.valued
    return _weigh(contacts, weighting, contacts.sign is None and not sized, team)


def reweigh(like: Weighted, contacts: Contacts, team: Team) -> Weighted:
    """Take contacts whose values are already weights, made from those of ``like``."""
    return _weigh(contacts, Weighting(1.0, 0.0), like.edge_size is not None, team)


def _weigh(
    contacts: Contacts, weighting: Weighting, binary: bool, team: Team
) -> Weighted:
    power, damping, gathering = weighting
    discount = None
    if gathering:
        discount = 1 / (1 + gathering * common_partners(contacts, team))
    weight, degree = np.empty_like(contacts.value), np.empty(len(contacts.node))
    squares = team.total(
        weigh_rows, contacts.tasks, contacts, power, damping, discount, weight, degree
    )
    entry_size, gathering_size, pair_size = np.divide(squares, degree.sum())
    mass = _activity(contacts, degree, entry_size)
    graph = Graph(
        offsets=contacts.offsets,
        frame=contacts.frame,
        indptr=contacts.indptr,
        other=contacts.other,
        weight=weight,
        mass=mass,
        spread=mass * (mass if contacts.sign is None else contacts.sign[contacts.node]),
        seats=contacts.seats,
        bipartite=contacts.sign is not None,
    )
    total = np.bincount(contacts.frame, degree, len(contacts.gap)) / 2
    return Weighted(
        contacts=contacts,
        weighting=weighting,
        graph=graph,
        degree=degree,
        total=total,
        spread=np.bincount(contacts.frame, graph.spread, len(contacts.gap)),
        edge_size=total / contacts.n_edges.clip(1) if binary else None,
        entry_size=entry_size,
        gathering_size=gathering_size,
        pair_size=pair_size,
    )


def usual_degrees(
    contacts: Contacts, degree: np.ndarray, prior: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return a factor for each node, and each cell's degree as that times a pace.

    A node's factor is drawn towards the mean as if by a degree of ``prior``.
    """
    there, degrees = (
        contacts.table(contacts.present.astype(float)),
        contacts.table(degree),
    )
    by_node, by_frame = (
        degrees @ np.ones(there.shape[1]),
        np.ones(there.shape[0]) @ degrees,
    )
    factor = np.ones(len(by_node))
    for _ in range(_ROUNDS):
        pace = by_frame / np.maximum(factor @ there, 1e-300)
        factor = (by_node + prior) / (there @ pace + prior)
    pace = by_frame / np.maximum(factor @ there, 1e-300)
    return factor, np.repeat(factor, contacts.life) * pace[
        contacts.frame
    ] * contacts.present


def _activity(contacts: Contacts, degree: np.ndarray, entry_size: float) -> np.ndarray:
    """Shrink each degree to the usual one, by how far degrees vary beyond noise."""
    usual = usual_degrees(contacts, degree, entry_size / 2)[1]
    # Where nearly all pairs have an edge, chance hardly changes a degree.
    noise = entry_size * max(1 - contacts.density, 0.01)
    excess = (np.sum((degree - usual) ** 2) - noise * degree.sum()) / (usual @ usual)
    prior = noise / max(excess, 1e-9)
    # The unit is the mean, which keeps the kernels' thresholds free of the data's.
    return usual * (degree + prior) / (usual + prior) / degree.mean()
