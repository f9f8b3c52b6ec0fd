"""Embeddings and k-means, from which the models make their starts."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator
from scipy.spatial.distance import cdist

from ._parallel import Monitor

# Below this many rows the exact decomposition is the quicker.
_EXACT_ROWS = 200
# Centres are fitted on at most this many points, then all points are assigned.
_KMEANS_SAMPLE = 1000
_BAND_ENTRIES = 1_000_000


class Bands(LinearOperator):
    """A sparse matrix in bands of rows, so that Ctrl-C need not wait for a product."""

    def __init__(self, matrix: sparse.csr_array, monitor: Monitor) -> None:
        super().__init__(matrix.dtype, matrix.shape)
        marks = np.arange(_BAND_ENTRIES, matrix.nnz, _BAND_ENTRIES)
        bounds = [0, *np.searchsorted(matrix.indptr, marks), matrix.shape[0]]
        self._bands = [
            (slice(*ends), matrix[slice(*ends)]) for ends in pairwise(bounds)
        ]
        self._monitor = monitor

    def __iter__(self) -> Iterator[tuple[slice, sparse.csr_array]]:
        for rows, band in self._bands:
            self._monitor.update()
            yield rows, band

    def _matmat(self, basis: np.ndarray) -> np.ndarray:
        return np.vstack([band @ basis for _, band in self])

    def _rmatmat(self, basis: np.ndarray) -> np.ndarray:
        product = np.zeros((self.shape[1], basis.shape[1]), dtype=basis.dtype)
        for rows, band in self:
            product += band.T @ basis[rows]
        return product


def spectral_embedding(
    matrix: Any,
    n_components: int,
    rng: np.random.Generator,
    n_iter: int = 8,
    monitor: Any = None,
) -> np.ndarray:
    """Return the leading left singular vectors, each scaled by its singular value.

    ``matrix`` is dense or sparse, with a row for each thing to embed. Subspace
    iteration is run here, not in ``randomized_svd``, so that ``monitor`` can stop it
    between two products.
    """
    n_components = min(n_components, *matrix.shape)
    if matrix.shape[0] <= _EXACT_ROWS:
        if sparse.issparse(matrix) and matrix.shape[1] <= 2 * _EXACT_ROWS:
            matrix = matrix.toarray()
        gram = matrix @ matrix.T
        values, vectors = linalg.eigh(gram.toarray() if sparse.issparse(gram) else gram)
    else:
        is_large = sparse.issparse(matrix) and matrix.nnz > _BAND_ENTRIES
        if is_large and monitor is not None:
            matrix = Bands(sparse.csr_array(matrix), monitor)
        width = min(n_components + 5, matrix.shape[0])
        basis = rng.standard_normal((matrix.shape[0], width)).astype(matrix.dtype)
        for _ in range(n_iter):
            if monitor is not None:
                monitor.update()
            basis = _orthonormal(matrix @ (matrix.T @ basis))
        projected = matrix.T @ basis
        values, rotation = linalg.eigh(projected.T @ projected)
        vectors = basis @ rotation
    leading = np.arange(len(values))[::-1][:n_components]
    return vectors[:, leading] * np.sqrt(np.maximum(values[leading], 0))


def _orthonormal(basis: np.ndarray) -> np.ndarray:
    """Orthonormalise through the Gram matrix: on tall matrices, quicker than QR."""
    wide = basis.astype(np.float64, copy=False)
    values, rotation = linalg.eigh(wide.T @ wide)
    floor = max(values[-1] * 1e-12, np.finfo(np.float32).tiny)
    return basis @ (rotation / np.sqrt(np.maximum(values, floor))).astype(basis.dtype)


def normalize_degrees(matrix: sparse.csr_array) -> sparse.csr_array:
    """Scale rows and columns by their regularised degree, so hubs do not dominate."""
    matrix = sparse.csr_array(matrix)
    rows, columns = (
        1 / np.sqrt(total + max(total.mean(), 1e-12))
        for total in (matrix.sum(axis=1), matrix.sum(axis=0))
    )
    scale = np.repeat(rows, np.diff(matrix.indptr)) * columns[matrix.indices]
    data = (matrix.data * scale).astype(np.float32)
    return sparse.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


def unit_rows(points: np.ndarray) -> np.ndarray:
    """Scale each row to length one; a zero row stays zero."""
    return points / np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1e-12)


def kmeans_labels(
    points: np.ndarray, n_clusters: int, rng: np.random.Generator, n_iter: int = 15
) -> np.ndarray:
    """Return rough k-means labels; there may be fewer clusters than were asked for.

    A start needs no more than a few Lloyd steps from k-means++ seeds. On small
    networks ``KMeans`` would spend longer on checking its input than a whole search.
    """
    points = np.asarray(points, dtype=np.float64)
    sample = points
    if len(points) > (size := max(_KMEANS_SAMPLE, 100 * n_clusters)):
        sample = points[rng.choice(len(points), size, replace=False)]
    centres = _seed_centres(sample, n_clusters, rng)
    labels = _nearest(sample, centres)
    for _ in range(n_iter):
        members = labels == np.arange(len(centres))[:, None]
        sizes = members.sum(axis=1)
        centres[sizes > 0] = (members @ sample)[sizes > 0] / sizes[sizes > 0, None]
        labels, before = _nearest(sample, centres), labels
        if np.array_equal(labels, before):
            break
    chunks = np.array_split(points, 1 + len(points) // 50_000)
    return np.concatenate([_nearest(chunk, centres) for chunk in chunks])


def _seed_centres(
    points: np.ndarray, n_clusters: int, rng: np.random.Generator
) -> np.ndarray:
    """Choose centres by k-means++, keeping the best of three candidates each time."""
    chosen = [int(rng.integers(len(points)))]
    distance = cdist(points[chosen], points, "sqeuclidean")[0]
    while len(chosen) < n_clusters and distance.max() > 1e-20:
        cumulative = distance.cumsum()
        candidates = np.searchsorted(cumulative, rng.random(3) * cumulative[-1])
        trials = np.minimum(distance, cdist(points[candidates], points, "sqeuclidean"))
        best = trials.sum(axis=1).argmin()
        chosen.append(candidates[best])
        distance = trials[best]
    return points[chosen]


def _nearest(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    return np.argmax(points @ centres.T - 0.5 * (centres**2).sum(axis=1), axis=1)
