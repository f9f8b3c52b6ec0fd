"""Tell whether edges come in cliques, as of a paper's authors or a herd seen once."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ._contacts import Contacts, spans
from ._passes import Triangles
from ._team import Team, cut_tasks

# How far triangles close is judged from about this many paths of two edges, and from
# no fewer cells than these.
_PATHS, _FEWEST_CELLS = 1_000_000, 100
# A share or a mean discount of less than this is not worth counting all triangles.
_LEAST_DISCOUNT = 0.1
# Even where gatherings overlap much, about this share of the edges lie in just one
# clique. In groups that are merely dense, hardly any do. So many edges tell the share.
_CLIQUES, _EDGES = 0.25, 300


class Closure(NamedTuple):
    """How far triangles close within a frame and not across two; and some entries."""

    fleeting: float
    # How far the triangles are those of cliques, from 0 to 1.
    cliques: float
    # Their (2, n) cells, and the partners that each two have in common.
    ends: np.ndarray
    common: np.ndarray

    def gathering(self, clusters: np.ndarray, fitted: bool = True) -> float:
        """Return the share of an edge's common partners that came to one gathering.

        A gathering's guests close triangles too. A close group that soon breaks up
        closes them only within itself, and is no gathering. Clusters that are not
        ``fitted`` may cut through such groups, and then only cliques are believed.
        """
        if not self.fleeting:
            return 0.0
        apart = np.not_equal(*clusters[self.ends])
        # Where no edge is between clusters, one more like all others decides.
        mean = self.common.mean()
        between = (self.common[apart].sum() + mean) / (apart.sum() + 1)
        share = self.fleeting * np.clip(2 * between / mean - 1, 0, 1)
        share *= 1.0 if fitted else self.cliques
        return float(share) if share * min(mean, 1) > _LEAST_DISCOUNT else 0.0


def measure_closure(contacts: Contacts) -> Closure:
    """Count the triangles of some cells, the same for the same contacts."""
    sizes = np.diff(contacts.indptr)
    cells = np.flatnonzero(sizes)
    n_cells = max(len(cells) * _PATHS // int(sizes @ sizes), _FEWEST_CELLS)
    if len(contacts.gap) == 1 or contacts.sign is not None:
        n_cells = 0
    cells = np.random.default_rng(0).choice(cells, min(n_cells, len(cells)), False)
    triangles = Triangles(contacts).closure(cells)
    closed, possible = triangles.sum(axis=2).T
    within, across = closed / np.maximum(possible, 1)
    entries, row = spans(contacts.indptr, cells)
    ends, common = np.array([cells[row], contacts.other[entries]]), triangles[0, 0]
    fleeting = max(1 - across / within, 0.0) if within else 0.0
    if not fleeting or fleeting * min(common.mean(), 1) <= _LEAST_DISCOUNT:
        return Closure(fleeting, 0.0, ends, common)
    cliques = min(_cliques(contacts, ends[:, common > 2]) / _CLIQUES, 1)
    return Closure(fleeting, cliques, ends, common)


def _cliques(contacts: Contacts, ends: np.ndarray) -> float:
    """Return the share of some edges whose common partners have all met each other."""
    size = len(contacts.node)
    met = contacts.value > 0, contacts.other, contacts.indptr
    met = sparse.csr_array(met, (size, size), dtype=np.float32)
    a, b = ends[:, :: ends.shape[1] // _EDGES + 1]
    shared = met[a] * met[b]
    n, ties = shared.sum(axis=1), ((shared @ met) * shared).sum(axis=1)
    return (np.count_nonzero(ties == n * (n - 1)) + 1) / (len(a) + 1)


def common_partners(contacts: Contacts, team: Team) -> np.ndarray:
    """Return, for each entry, the partners that its two ends share in its frame."""
    common = np.empty_like(contacts.value)
    paths = np.append(0, (np.diff(contacts.indptr) ** 2).cumsum())
    team.total(lambda *span: Triangles(contacts).count(common, *span), cut_tasks(paths))
    return common
