"""Build the stacked sparse matrix that holds a network: row t·N + i, column j."""

from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import sparse

from .._utils._limits import check_network_size
from .._utils._validation import warn

# Long passes return to Python, and so to Ctrl-C, after about this many entries.
_SPAN_ENTRIES = 1_000_000


def describe_dyad(times: pd.Index, nodes: pd.Index, t: int, i: int, j: int) -> str:
    """Name a dyad of a snapshot for an error message."""
    source, target = nodes[[i, j]].tolist()
    return f"snapshot {t} (time {times[t]}), nodes {source!r} and {target!r}"


def stack_entries(
    snapshot: np.ndarray,
    source: np.ndarray,
    target: np.ndarray,
    value: np.ndarray,
    times: pd.Index,
    nodes: pd.Index,
    mirror: bool,
    signed: bool = False,
) -> sparse.csr_array:
    """Check entries and add them up, also in the other direction if ``mirror``."""
    n_snapshots, n_nodes = len(times), len(nodes)
    if not n_snapshots or not n_nodes:
        raise ValueError(
            f"A network needs a snapshot and a node; got {n_snapshots} snapshots of "
            f"{n_nodes} nodes. Check that the data is not empty."
        )
    check_network_size(n_snapshots, n_nodes)
    value = value.astype(np.float64, copy=False)
    least = -np.finfo(float).max if signed else 0
    if len(value) and not least <= value.min() <= value.max() < np.inf:
        k = int(np.argmax(~np.isfinite(value) | (value < least)))
        where = describe_dyad(times, nodes, snapshot[k], source[k], target[k])
        raise ValueError(
            f"Edge values must be finite{'' if signed else ' and not negative'}, but "
            f"{where} have {value[k]}. Use 0 for no edge, active= for absent nodes, "
            "and signed=True to admit negative values."
        )
    is_loop = source == target
    if is_loop.any():
        if n_loops := np.count_nonzero(value[is_loop]):
            warn(f"Dropped {n_loops:,} self-loops: the models have none.")
        keep = ~is_loop
        snapshot, source, target = snapshot[keep], source[keep], target[keep]
        value = value[keep]
    # The size limit keeps row numbers within 32 bits.
    first_row = snapshot.astype(np.int32) * np.int32(n_nodes)
    source = source.astype(np.int32, copy=False)
    target = target.astype(np.int32, copy=False)
    shape = n_snapshots * n_nodes, n_nodes
    if len(value) and value.min() == value.max() == 1:
        ends = [(source, target), (target, source)] if mirror else [(source, target)]
        return _count_entries(first_row, ends, shape)
    if mirror:
        source, target = np.minimum(source, target), np.maximum(source, target)
    stacked = sparse.csr_array((value, (first_row + source, target)), shape=shape)
    del first_row, source, target
    stacked.eliminate_zeros()
    if not np.isfinite(stacked.data).all():
        raise ValueError("Repeated edges add up to infinity. Rescale the values.")
    return stacked + transpose_snapshots(stacked) if mirror else stacked


def _count_entries(
    first_row: np.ndarray,
    ends: list[tuple[np.ndarray, np.ndarray]],
    shape: tuple[int, int],
) -> sparse.csr_array:
    """Stack entries of value one. With no values to carry, one plain sort does it."""
    keys: np.ndarray = np.empty((len(ends), len(first_row)), dtype=np.int64)
    for part, (row, column) in zip(keys, ends, strict=True):
        np.add(first_row, row, out=part)
        part <<= 32
        part |= column
    keys = keys.ravel()
    keys.sort()
    is_last = np.ones(len(keys), dtype=bool)
    np.not_equal(keys[1:], keys[:-1], out=is_last[:-1])
    repeats = np.flatnonzero(~is_last)
    indptr = np.searchsorted(keys, np.arange(shape[0] + 1, dtype=np.int64) << 32)
    indptr -= np.searchsorted(repeats, indptr)
    indices = keys.view(np.int32)[int(not np.little_endian) :: 2][is_last]
    if len(indices) < 2**31:
        indptr = indptr.astype(np.int32)
    # Fresh memory is slow to touch, so the keys' is reused unless most would be idle.
    reuse = len(repeats) < len(indices) / 4
    counts = keys.view(np.float64)[: len(indices)] if reuse else np.empty(len(indices))
    counts[:] = 1
    np.add.at(counts, repeats - np.arange(len(repeats)), 1.0)
    stacked = sparse.csr_array((counts, indices, indptr), shape=shape)
    stacked.has_canonical_format = True
    return stacked


def csr_from_parts(
    data: np.ndarray, indices: np.ndarray, indptr: np.ndarray, n_columns: int
) -> sparse.csr_array:
    """Wrap CSR arrays, with 32-bit offsets where they fit so SciPy widens nothing."""
    dtype = np.int32 if max(len(indices), n_columns) < 2**31 else np.int64
    arrays = data, indices.astype(dtype, copy=False), indptr.astype(dtype, copy=False)
    return sparse.csr_array(arrays, shape=(len(indptr) - 1, n_columns))


def row_spans(indptr: np.ndarray) -> list[tuple[int, int]]:
    """Cut the rows of a CSR matrix into spans that are each quick to read."""
    marks = np.arange(_SPAN_ENTRIES, indptr[-1], _SPAN_ENTRIES)
    bounds = {0, *np.searchsorted(indptr, marks).tolist(), len(indptr) - 1}
    return list(pairwise(sorted(bounds)))


def transpose_snapshots(stacked: sparse.csr_array) -> sparse.csr_array:
    """Transpose each snapshot of a stack, in time linear in its size."""
    n_nodes, ends = stacked.shape[1], stacked.indptr[:: stacked.shape[1]]
    data, indices = np.empty_like(stacked.data), np.empty_like(stacked.indices)
    indptr = stacked.indptr.copy()
    # A few snapshots at a time, set along a diagonal, are transposed as one matrix.
    for first, last in row_spans(ends):
        rows = slice(first * n_nodes, last * n_nodes + 1)
        span, size = slice(ends[first], ends[last]), (last - first) * n_nodes
        corners = np.arange(0, size, n_nodes, dtype=indices.dtype)
        offsets = np.repeat(corners, np.diff(ends[first : last + 1]))
        diagonal = csr_from_parts(
            stacked.data[span],
            stacked.indices[span] + offsets,
            stacked.indptr[rows] - span.start,
            size,
        ).tocsc()
        # Each snapshot keeps its stretch of the entries, so the offsets still line up.
        data[span], indices[span] = diagonal.data, diagonal.indices - offsets
        indptr[rows] = diagonal.indptr.astype(indptr.dtype) + span.start
    return sparse.csr_array((data, indices, indptr), shape=stacked.shape)


def settle_direction(
    stacked: sparse.csr_array, directed: bool | None
) -> tuple[sparse.csr_array, bool]:
    """Return the stack and whether it is directed; None asks the entries."""
    if directed:
        return stacked, True
    if is_symmetric(stacked):
        return stacked, False
    triangular = _is_triangular(stacked)
    if directed is None:
        if triangular:
            warn(
                "The snapshots are strictly triangular and were read as directed. If "
                "they hold one half of an undirected network, use "
                "DynamicNetwork.from_snapshots(X, directed=False)."
            )
        return stacked, True
    if not triangular:
        raise ValueError(
            "directed=False needs symmetric or triangular snapshots. To add up the two "
            "directions, use DynamicNetwork.from_snapshots(X).to_undirected()."
        )
    return stacked + transpose_snapshots(stacked), False


def is_symmetric(stacked: sparse.csr_array) -> bool:
    """Tell whether every snapshot equals its transpose, up to rounding."""
    other = transpose_snapshots(stacked)
    return (
        np.array_equal(stacked.indptr, other.indptr)
        and np.array_equal(stacked.indices, other.indices)
        and np.allclose(stacked.data, other.data, rtol=1e-12, atol=0)
    )


def _is_triangular(stacked: sparse.csr_array) -> bool:
    """Tell whether all entries lie on one side of the diagonal."""
    coo = stacked.tocoo()
    above = coo.row % stacked.shape[1] < coo.col
    return bool(above.all() or not above.any())
