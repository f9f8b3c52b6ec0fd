"""Split clusters, by fitting the model to the contacts within each."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ..._estimator._labels import renumber
from ..._network import DynamicNetwork, from_stacked, stack_of
from ..data._contacts import read_contacts
from ..data._team import Team
from ..search._pilot import run_short_pilot
from ..search._settings import settings_for

# Fewer nodes than these hold no two groups that could be told from chance.
_FEWEST_NODES = 6
# Every cluster is tried, and one of many would split by chance for a gain of a few.
_LEAST_GAIN = 10.0


def finer_level(
    net: DynamicNetwork, labels: np.ndarray, team: Team
) -> tuple[np.ndarray, np.ndarray] | None:
    """Return finer (T, N) labels and their clusters' parents, if any cluster splits."""
    parts, n_clusters = np.zeros_like(labels), labels.max() + 1
    for nodes, inside in _insides(net, labels):
        present = stack_of(inside).present()
        contacts = read_contacts(inside, present, team)
        pilot = run_short_pilot(contacts, settings_for(contacts), team)
        # A node that stands apart from the rest is no group.
        n_groups = np.count_nonzero(pilot.fit.state.blocks.size.max(axis=0) > 1.5)
        if n_groups > 1 and pilot.fit.value > _LEAST_GAIN:
            parts[:, nodes] += present * contacts.by_snapshot(pilot.clusters)
    finer, order = renumber(np.where(labels < 0, -1, parts * n_clusters + labels))
    return (finer, order % n_clusters) if len(order) > n_clusters else None


def _insides(
    net: DynamicNetwork, labels: np.ndarray
) -> Iterator[tuple[np.ndarray, DynamicNetwork]]:
    """Yield each cluster's nodes, and their network while they are in it."""
    n_snapshots, n_nodes = labels.shape
    entries = stack_of(net).matrix().tocoo()
    t, i = np.divmod(entries.row, n_nodes)
    own = labels[t, i]
    inner = np.flatnonzero(own == labels[t, entries.col])
    inner = inner[np.argsort(own[inner], kind="stable")]
    keys = np.unique((labels * n_nodes + np.arange(n_nodes))[labels >= 0])
    bounds = np.arange(1, labels.max() + 1)
    members = np.split(keys % n_nodes, keys.searchsorted(bounds * n_nodes))
    for cluster, at in enumerate(np.split(inner, own[inner].searchsorted(bounds))):
        nodes = members[cluster]
        if len(nodes) < _FEWEST_NODES or not len(at):
            continue
        rows = t[at] * len(nodes) + nodes.searchsorted(i[at])
        stacked = sparse.csr_array(
            (entries.data[at], (rows, nodes.searchsorted(entries.col[at]))),
            (n_snapshots * len(nodes), len(nodes)),
        )
        active = np.ascontiguousarray(labels[:, nodes] == cluster)
        sides = None if net.sides is None else net.sides[nodes]
        yield (
            nodes,
            from_stacked(
                stacked, net.times, net.nodes[nodes], net.directed, active, sides=sides
            ),
        )
