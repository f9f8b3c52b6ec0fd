"""Spectral embeddings, from which the models make their starts."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator

from .._network._storage import row_spans
from .._utils._parallel import Monitor
from ._kmeans import kmeans_labels
from ._products import add_product

# Below this many rows the exact decomposition is the quicker.
_EXACT_ROWS = 200


class SparseOperator(LinearOperator):
    """A sparse matrix whose products with a few columns are quick, and can be stopped.

    SciPy's own take over twice as long, and Ctrl-C would have to wait for them.
    """

    def __init__(self, matrix: Any, monitor: Monitor) -> None:
        super().__init__(np.float32, matrix.shape)
        matrix = sparse.csr_array(matrix)
        self._indptr = matrix.indptr.astype(np.int64)
        self._entries = (
            matrix.indices.astype(np.int32, copy=False),
            matrix.data.astype(np.float32, copy=False),
        )
        self._monitor = monitor

    def gram_product(self, basis: np.ndarray) -> np.ndarray:
        """Return ``A.T @ (A @ basis)``, never holding all of the inner product."""
        other = _widened(basis)
        product = np.zeros_like(other)
        for _, indptr in self._spans():
            inner = np.zeros((len(indptr) - 1, other.shape[1]), dtype=np.float32)
            add_product(indptr, *self._entries, False, inner, other)
            add_product(indptr, *self._entries, True, inner, product)
        return product[:, : basis.shape[1]]

    def _matmat(self, basis: np.ndarray) -> np.ndarray:
        other = _widened(basis)
        own = np.zeros((self.shape[0], other.shape[1]), dtype=np.float32)
        for rows, indptr in self._spans():
            add_product(indptr, *self._entries, False, own[rows], other)
        return own[:, : basis.shape[1]]

    def _rmatmat(self, basis: np.ndarray) -> np.ndarray:
        own = _widened(basis)
        other = np.zeros((self.shape[1], own.shape[1]), dtype=np.float32)
        for rows, indptr in self._spans():
            add_product(indptr, *self._entries, True, own[rows], other)
        return other[:, : basis.shape[1]]

    def _rmatvec(self, vector: np.ndarray) -> np.ndarray:
        # SciPy 1.15 does not fall back on _rmatmat.
        return self._rmatmat(vector.reshape(-1, 1))

    def _spans(self) -> Iterator[tuple[slice, np.ndarray]]:
        for start, stop in row_spans(self._indptr):
            self._monitor.update()
            yield slice(start, stop), self._indptr[start : stop + 1]


def _widened(basis: np.ndarray) -> np.ndarray:
    """Return a copy in single precision, with zeros up to a multiple of 8 columns."""
    wide = np.zeros((len(basis), -(-basis.shape[1] // 8) * 8), dtype=np.float32)
    wide[:, : basis.shape[1]] = basis
    return wide


def spectral_embedding(
    matrix: Any,
    n_components: int,
    rng: np.random.Generator,
    monitor: Monitor,
    n_iter: int = 8,
) -> np.ndarray:
    """Return the leading left singular vectors, each scaled by its singular value.

    ``matrix`` is dense or sparse, with a row for each thing to embed. Subspace
    iteration is run here because scikit-learn's ``randomized_svd`` takes two to three
    times as long on sparse matrices, and ``monitor`` could not stop it.
    """
    n_components = min(n_components, *matrix.shape)
    if matrix.shape[0] <= _EXACT_ROWS:
        if sparse.issparse(matrix) and matrix.shape[1] <= 2 * _EXACT_ROWS:
            matrix = matrix.toarray()
        gram = matrix @ matrix.T
        values, vectors = linalg.eigh(gram.toarray() if sparse.issparse(gram) else gram)
    else:
        if sparse.issparse(matrix) and matrix.format == "csc":
            matrix = SparseOperator(matrix.T, monitor).T
        elif sparse.issparse(matrix):
            matrix = SparseOperator(matrix, monitor)
        width = min(n_components + 5, matrix.shape[0])
        basis = rng.standard_normal((matrix.shape[0], width)).astype(matrix.dtype)
        for _ in range(n_iter):
            monitor.update()
            basis = _orthonormal(matrix @ (matrix.T @ basis))
        projected = matrix.T @ basis
        values, rotation = linalg.eigh(projected.T @ projected)
        vectors = basis @ rotation
    leading = np.arange(len(values))[::-1][:n_components]
    return vectors[:, leading] * np.sqrt(np.maximum(values[leading], 0))


def spectral_labels(
    matrix: Any,
    n_clusters: int,
    rng: np.random.Generator,
    monitor: Monitor,
    centred: bool = False,
) -> np.ndarray:
    """Cluster the rows of a matrix by k-means on their embedding.

    Unless the matrix is ``centred``, its first component is only the rows' size. It
    then takes one more, and the rows are compared by their direction.
    """
    points = spectral_embedding(matrix, max(n_clusters - centred, 1), rng, monitor)
    return kmeans_labels(points if centred else unit_rows(points), n_clusters, rng)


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
