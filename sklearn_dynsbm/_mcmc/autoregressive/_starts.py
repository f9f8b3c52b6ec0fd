"""First guesses at the clusters, each a label for every node."""

import itertools
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from ..._network._storage import row_spans
from ..._numerics._spectral import SparseOperator, spectral_labels
from ..._numerics._sums import EDGE, ENDED, FORMED, sum_over_time
from ..._utils._parallel import Monitor
from ._dynamics import Parameters, log_gains
from ._transitions import Transitions

# Sums over time are dense up to this many nodes, where that makes their use quicker.
_DENSE_NODES = 200
Matrix: TypeAlias = np.ndarray | sparse.csr_array


def share_on(data: Transitions, monitor: Monitor) -> Matrix:
    """Return the share of snapshots in which each dyad has an edge: the paper's d₁."""
    return _summed(data, EDGE / len(data.times), monitor)


def share_flipped(data: Transitions, monitor: Monitor) -> Matrix:
    """Return the share of intervals in which each dyad flips: the paper's d₂."""
    n_intervals = len(data.times) - 1
    weights = np.zeros((1 + n_intervals, 4))
    weights[1:] = (FORMED + ENDED) / max(n_intervals, 1)
    return _summed(data, weights, monitor)


def evidence(
    data: Transitions,
    parameters: Parameters,
    sizes: np.ndarray,
    span: slice,
    monitor: Monitor,
) -> Matrix:
    """Return the log-odds that two nodes share a cluster, up to a constant.

    It is the sum over a span of snapshots, for a cluster with the mean parameters.
    """
    weights = np.append(sizes**2.0 + 1e-9, 0)
    weights /= weights.sum()
    proba, rate, _ = parameters
    typical = parameters._replace(
        edge_proba=np.array([weights @ proba, proba[-1]]),
        edge_rate=np.array([np.exp(weights @ np.log(rate)), rate[-1]]),
    )
    gains = log_gains(typical, data.gaps)[data.gap_index, 0]
    table = np.zeros_like(gains)
    table[span] = (gains - gains[:, :1])[span]
    return _summed(data, table / max(np.abs(table).max(), 1e-12), monitor)


def spectral_start(
    matrix: Matrix,
    n_clusters: int,
    rng: np.random.Generator,
    monitor: Monitor,
) -> np.ndarray:
    """Cluster the rows of a symmetric matrix by their leading principal components."""
    centred = _centred(matrix, monitor)
    return spectral_labels(centred, n_clusters, rng, monitor, centred=True)


def distance_start(
    data: Transitions, n_clusters: int, rng: np.random.Generator, monitor: Monitor
) -> np.ndarray:
    """Return the start of the paper's section 4.

    The rows of each of its four distances are clustered by k-means, for several
    weights, and the clusters with the highest separation ratio win. A distance is
    a constant plus a sparse matrix, and the constant shows only on the diagonal.
    """
    on, flipped = share_on(data, monitor), share_flipped(data, monitor)
    identity = sparse.eye_array(data.n_nodes, dtype=np.float32, format="csr")
    if isinstance(on, np.ndarray):
        identity = identity.toarray()
    mixtures = {
        (gamma * first, (1 - gamma) * second)
        for gamma, first, second in itertools.product(
            (0, 0.25, 0.5, 0.75, 1), (1, -1), (1, -1)
        )
    }
    best, highest = np.zeros(data.n_nodes, dtype=np.intp), 0.0
    for a, b in sorted(mixtures):
        distance = _mix((on, flipped, identity), (a, b, min(a, 0) + min(b, 0)), monitor)
        labels = spectral_start(distance, n_clusters, rng, monitor)
        if (ratio := separation_ratio(distance, labels, monitor)) > highest:
            best, highest = labels, ratio
    return best


def separation_ratio(rows: Matrix, labels: np.ndarray, monitor: Monitor) -> float:
    """Return the sum of squares between clusters over the total sum of squares."""
    members = np.eye(labels.max() + 1)[labels]
    sums = np.asarray(_operator(rows, monitor).T @ members, dtype=float)
    overall = np.sum(sums.sum(axis=1) ** 2) / len(labels)
    between = np.sum(sums**2 / np.maximum(members.sum(axis=0), 1)) - overall
    total = _sum_of_squares(rows) - overall
    return float(between / total) if total > 1e-9 else 0.0


def halve(
    matrix: Matrix, rng: np.random.Generator, monitor: Monitor
) -> tuple[np.ndarray, float]:
    """Split nodes in two; return one side, and how far its contrast is from noise."""
    side = spectral_start(matrix, 2, rng, monitor) == 1
    n_pairs = len(side) * (len(side) - 1) / 2
    n_across = side.sum() * (~side).sum()
    mean = matrix.sum() / 2 / n_pairs
    variance = _sum_of_squares(matrix) / 2 / n_pairs - mean**2
    spread = np.sqrt(max(variance * n_across * (1 - n_across / n_pairs), 1e-12))
    across = (matrix @ side.astype(np.float32))[~side].sum()
    # The best of all splits of noise has a contrast of about the root of their size.
    return side, float((mean * n_across - across) / spread / np.sqrt(len(side)))


def _summed(data: Transitions, weights: np.ndarray, monitor: Monitor) -> Matrix:
    if data.n_nodes <= _DENSE_NODES:
        return sum_over_time(data.net, weights, dtype=float, monitor=monitor).toarray()
    return sum_over_time(data.net, weights, monitor=monitor)


def _mix(
    matrices: tuple[Matrix, ...], weights: tuple[float, ...], monitor: Monitor
) -> Matrix:
    """Return a weighted sum; if sparse, in bands, so that Ctrl-C need not wait."""
    terms = list(zip(weights, matrices, strict=True))
    if isinstance(matrices[0], np.ndarray):
        return sum(weight * matrix for weight, matrix in terms)
    bands = []
    for start, stop in row_spans(matrices[0].indptr):
        bands.append(sum(weight * matrix[start:stop] for weight, matrix in terms))
        monitor.update()
    return sparse.vstack(bands, format="csr")


def _operator(matrix: Matrix, monitor: Monitor) -> Any:
    return matrix if isinstance(matrix, np.ndarray) else SparseOperator(matrix, monitor)


def _sum_of_squares(matrix: Matrix) -> float:
    values = matrix if isinstance(matrix, np.ndarray) else matrix.data
    return float(np.square(values, dtype=float).sum())


def _centred(matrix: Matrix, monitor: Monitor) -> Any:
    """Subtract each column's mean without filling a large matrix in."""
    if matrix.shape[0] <= _DENSE_NODES:
        dense = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
        return dense - dense.mean(axis=0, dtype=float)
    mean = np.asarray(matrix.sum(axis=0) / matrix.shape[0], dtype=matrix.dtype)
    operator = _operator(matrix, monitor)

    def forwards(x: np.ndarray) -> np.ndarray:
        return operator @ x - mean @ x

    def backwards(x: np.ndarray) -> np.ndarray:
        return operator @ (x - x.mean(axis=0))

    return LinearOperator(
        matrix.shape, forwards, backwards, forwards, matrix.dtype, backwards
    )
