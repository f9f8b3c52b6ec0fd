"""The parameter ``edge_covariates``, checked and turned into networks."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._network import DynamicNetwork, from_stacked, stack_of
from .._network._storage import transpose_snapshots
from .._utils._limits import check_memory
from ._covariates import Covariate
from ._terms import STATISTICS

# Peak bytes of a fit for each dyad with a value, as in benchmarks.ergm_speed.
_DYAD_BYTES = 300
# The two directions of a pair may differ by the rounding of single precision.
_SYMMETRY = 1e-6
_SUMMARY_COLUMNS = (
    *("size", "weight", "n_nodes", "mean_duration", "mean_degree", "mean_triangles"),
    *STATISTICS,
)
_AS_NETWORK = (
    "Give values that change in time as DynamicNetwork.from_snapshots(values, "
    "times=X.times, nodes=X.nodes, signed=True), and rows of pairs through "
    "DynamicNetwork.from_events."
)


def check_edge_covariates(given: Any) -> dict[str, Any]:
    """Return the parameter ``edge_covariates`` as a dict."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise ValueError(
            "edge_covariates must be None or a dict from names to matrices or "
            f'networks, such as {{"distance": table}}; got a {type(given).__name__}.'
        )
    for name in given:
        if not isinstance(name, str) or not name:
            raise ValueError(f"Name each of edge_covariates by a string; got {name!r}.")
    return dict(given)


def check_names(names: Sequence[str], of_nodes: Sequence[Covariate]) -> None:
    """Refuse a name that a node covariate, or another column of the summary, has."""
    taken = {*_SUMMARY_COLUMNS, *(each.title for each in of_nodes)}
    taken |= {f"{name}_se" for name in (*taken, *names)}
    taken |= {each.name for each in of_nodes}
    for name in names:
        if name in taken or re.fullmatch(r"membership_\d+", name):
            raise ValueError(
                f"The edge covariate {name!r} has the name of a node covariate or of "
                "another column of summary(). Rename it."
            )


def check_room(n_dyads: float, what: str) -> None:
    """Refuse more values than a fit can hold."""
    check_memory(
        n_dyads * _DYAD_BYTES,
        f"{what}, with {int(n_dyads):,} values other than zero,",
        "Make the usual value zero, as with 1 for near pairs in place of a distance, "
        "or use fewer nodes or snapshots.",
    )


def as_covariate_network(name: str, given: Any, net: DynamicNetwork) -> DynamicNetwork:
    """Return a covariate of ``net`` as a network, which later changes cannot reach."""
    what = f"The edge covariate {name!r}"
    if not isinstance(given, DynamicNetwork):
        given = _read_matrix(what, given, net)
    if given.directed and not net.directed:
        _check_symmetric(what, given)
    return given


def _read_matrix(what: str, given: Any, net: DynamicNetwork) -> DynamicNetwork:
    nodes = net.nodes
    if isinstance(given, pd.DataFrame):
        nodes, given = given.index, _in_order_of_rows(what, given)
    matrix: Any = given if sparse.issparse(given) else _as_numbers(what, given)
    if matrix.dtype.kind not in "biuf" or matrix.ndim != 2:
        raise ValueError(
            f"{what} must be a matrix of real numbers or a DynamicNetwork; got "
            f"{matrix.dtype} of shape {matrix.shape}. {_AS_NETWORK}"
        )
    if matrix.shape != (len(nodes), len(nodes)):
        raise ValueError(
            f"{what} has shape {matrix.shape}, but X has {len(nodes):,} nodes. Give a "
            "row and a column for each, or a DataFrame, which is matched by id."
        )
    size = matrix.nnz if sparse.issparse(matrix) else np.count_nonzero(matrix)
    check_room(size / (2 - net.directed), what)
    entries = sparse.coo_array(matrix, dtype=np.float64)
    keep = entries.row != entries.col
    i, j, values = entries.row[keep], entries.col[keep], entries.data[keep]
    if len(bad := np.flatnonzero(~np.isfinite(values))):
        source, target = nodes[[i[bad[0]], j[bad[0]]]].tolist()
        raise ValueError(
            f"{what} is missing or infinite in {len(bad):,} cells, such as that of "
            f"{source!r} and {target!r}. Fill them in, with 0 for no effect."
        )
    stacked = sparse.csr_array((values, (i, j)), matrix.shape)
    stacked.eliminate_zeros()
    return from_stacked(stacked, pd.RangeIndex(1), nodes, True, signed=True)


def _in_order_of_rows(what: str, table: pd.DataFrame) -> pd.DataFrame:
    rows, columns = table.index, table.columns
    for ids in (rows, columns):
        if not ids.is_unique:
            raise ValueError(
                f"{what} lists {ids[ids.duplicated()].tolist()[0]!r} twice. Give each "
                "id one row and one column."
            )
    order = columns.get_indexer(rows)
    if len(rows) != len(columns) or (order < 0).any():
        odd = rows[order < 0].tolist() or columns[~columns.isin(rows)].tolist()
        raise ValueError(
            f"{what} needs the same node ids, of the same type, as its index and as "
            f"its columns, but only one of them has {odd[0]!r}. {_AS_NETWORK}"
        )
    return table.iloc[:, order]


def _as_numbers(what: str, given: Any) -> np.ndarray:
    try:
        if isinstance(given, pd.DataFrame):
            if any(dtype.kind in "cmM" for dtype in given.dtypes):
                raise TypeError("It holds times or complex numbers")
            return given.astype(np.float64).to_numpy()
        if np.ma.isMaskedArray(given):
            return np.ma.filled(given.astype(np.float64), np.nan)
        array = np.asarray(given)
        return array.astype(np.float64) if array.dtype.kind in "Of" else array
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{what} must be a matrix of real numbers or a DynamicNetwork, and this "
            f"{type(given).__name__} is neither. {_AS_NETWORK}"
        ) from error


def _check_symmetric(what: str, values: DynamicNetwork) -> None:
    there = stack_of(values).matrix()
    back = transpose_snapshots(there)
    rows, columns = (abs(there - back) > _SYMMETRY * abs(there + back)).nonzero()
    if len(rows):
        row, j = rows[0], columns[0]
        t, i = divmod(row, values.shape[1])
        source, target = values.nodes[[i, j]].tolist()
        when = f" at time {values.times[t]}" if len(values) > 1 else ""
        raise ValueError(
            f"{what} is not symmetric, but X is undirected: it is {there[row, j]} from "
            f"{source!r} to {target!r}{when}, and {back[row, j]} the other way. Add "
            "its transpose, or for a network use to_undirected()."
        )
