"""A network summed over time, dyad by dyad, in time linear in its edges."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy import sparse

from .._network import DynamicNetwork, stack_of
from .._network._storage import csr_from_parts, row_spans
from .._utils._parallel import Monitor
from ._summer import Summer

# Weights of a dyad's step into a snapshot, by 2·(edge before) + (edge now). There is no
# edge before the first snapshot.
FORMED, ENDED, KEPT = np.eye(4)[1:]
EDGE = FORMED + KEPT


class Sums(NamedTuple):
    """CSR rows of nodes, with one column of ``values`` for each sum."""

    indptr: np.ndarray
    partners: np.ndarray
    values: np.ndarray


def sum_over_time(
    net: DynamicNetwork,
    weights: ArrayLike,
    *,
    span: slice = slice(None),
    valued: bool = False,
    dtype: DTypeLike = np.float32,
    monitor: Monitor | None = None,
) -> sparse.csr_array:
    """Return the (N, N) sums of the weights of each dyad's steps; indices are unsorted.

    ``weights`` has shape (4,), or a row for each snapshot in ``span``; the weight of
    staying empty is taken as zero. The snapshots in ``span`` count as the only ones.
    With ``valued``, the weights must be ``EDGE``, and the edges' values are added up.
    """
    parts = []
    for part in sums_by_nodes(net, [weights], span, valued):
        parts.append(part._replace(values=part.values[:, 0].astype(dtype)))
        if monitor is not None:
            monitor.update()
    indptr, partners, values = join(parts)
    return csr_from_parts(values, partners, indptr, net.shape[1])


def sums_by_nodes(
    net: DynamicNetwork,
    weights: list[ArrayLike],
    span: slice = slice(None),
    valued: bool = False,
) -> Iterator[Sums]:
    """Yield several such sums, a few nodes at a time, so that Ctrl-C need not wait."""
    n_nodes, (first, last, _) = net.shape[1], span.indices(len(net))
    steps = np.stack([np.broadcast_to(w, (last - first, 4)) for w in weights], axis=2)
    _, formed, ended, kept = steps.astype(np.float64).swapaxes(0, 1)
    # Each edge is charged for ending in the next snapshot, and refunded if it lasts.
    table = np.ascontiguousarray(np.stack([formed, kept - ended], axis=1))
    table[:-1] += ended[1:, None]
    indptr = stack_of(net).indptr[first * n_nodes : last * n_nodes + 1]
    summer = Summer(
        indptr,
        stack_of(net).indices,
        stack_of(net).data if valued else np.empty(0),
        table,
    )
    offsets = np.append(0, np.diff(indptr).reshape(-1, n_nodes).sum(axis=0).cumsum())
    for start, stop in row_spans(offsets):
        yield Sums(*summer.add_nodes(start, stop, offsets[stop] - offsets[start]))


def join(parts: list[Sums]) -> Sums:
    """Return the rows of all parts, in order."""
    lengths = np.concatenate([np.diff(part.indptr) for part in parts])
    return Sums(
        np.append(0, lengths.cumsum()),
        np.concatenate([part.partners for part in parts]),
        np.concatenate([part.values for part in parts]),
    )
