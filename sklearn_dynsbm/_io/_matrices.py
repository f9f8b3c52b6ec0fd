"""Read adjacency matrices, one for each snapshot, with codes for special ties."""

import os
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from .._network import DynamicNetwork, stack_of
from .._network._assemble import assemble, find_codes
from .._network._keywords import suggests_keywords
from .._network._nodes import tag_sides
from .._network._snapshots import with_like_axes
from .._utils._validation import check_option, warn
from ._attributes import read_attributes
from ._cells import as_grid, distinct_cells, read_rows
from ._files import decode, read_sheets
from ._layout import check_sep
from ._margins import UNKNOWN, Matrix, split_grid
from ._numbers import read_numbers
from ._series import naming, open_files, snapshot_names
from ._table import Table, as_na_values
from ._ucinet import is_dl, read_dl


class Codes(NamedTuple):
    """The texts of the cells that are no plain values."""

    missing: frozenset[str]
    impossible: frozenset[str]
    certain: frozenset[str]


@suggests_keywords
def read_matrices(
    path: Any,
    *,
    times: Any = None,
    nodes: Iterable[Any] | None = None,
    directed: bool | None = None,
    signed: bool = False,
    bipartite: bool = False,
    na_values: Any = None,
    impossible: Any = None,
    certain: Any = None,
    node_attributes: Any = None,
    labels: bool | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> DynamicNetwork:
    r"""Read an adjacency matrix for each snapshot, as RSiena and UCINET keep them.

    A missing or impossible tie is no edge, and a node all of whose ties in a snapshot
    are such is absent from it. The diagonal is left out.

    Parameters
    ----------
    path : path, open file, list or glob pattern of them, or arrays
        Delimited text, UCINET's DL text in its full-matrix format, or a workbook with
        a matrix on each sheet. The first row and column may hold ids. A file may hold
        several matrices of one size, one below the other.
    times : array-like of shape (T,), optional
        By default the numbers or dates in the files' names, or 0, 1, 2, ...
    nodes, directed, signed, bipartite : optional
        As in :meth:`DynamicNetwork.from_snapshots`.
    na_values : value or list, optional
        The codes for a tie that is unknown, besides NA. ``[]`` says there are none.
    impossible, certain : value or list, optional
        The codes for a tie that cannot exist, and for one that must and so is read as
        1. RSiena writes 10 and 11.
    node_attributes : DataFrame or path, optional
        As in :meth:`DynamicNetwork.from_events`.
    labels : bool, optional
        Whether the first row and the first column hold ids.
    sep, decimal, encoding, sheet : optional
        As in :func:`read_edgelist`, but by default all sheets are read.

    Returns
    -------
    DynamicNetwork

    Examples
    --------
    >>> import io
    >>> from sklearn_dynsbm import read_matrices
    >>> wave = io.StringIO("0 1 10\n1 0 10\n10 10 0")
    >>> read_matrices(wave, impossible=10).active
    array([[ True,  True, False]])
    """
    check_option("labels", labels, (None, True, False))
    check_option("decimal", decimal, (None, ".", ","))
    codes = Codes(*map(as_na_values, (na_values, impossible, certain)))
    matrices, names = _load(path, bipartite, labels, check_sep(sep), encoding, sheet)
    is_named = matrices[0].rows is not None or matrices[0].columns is not None
    frames = []
    for k, matrix in enumerate(matrices, 1):
        with naming(f"Matrix {k}" if len(matrices) > 1 else ""):
            if is_named != (matrix.rows is not None or matrix.columns is not None):
                raise ValueError(
                    "Only some matrices have ids. Give them to all or none."
                )
            frames.append(_read_values(matrix, codes, bipartite, decimal))
    if na_values is None:
        _warn_of_codes(frames)
    if not (bipartite or directed) and all(map(_is_symmetric_where_known, frames)):
        frames = [frame.fillna(frame.T) for frame in frames]
    given: dict[str, Any] = {"nodes": nodes, "signed": signed, "bipartite": bipartite}
    if names is not None:
        given["snapshot_names"] = tuple(names)
        times = names.index if times is None else times
    X = [
        f.fillna(0) if is_named else sparse.coo_array(f.fillna(0).to_numpy())
        for f in frames
    ]
    net = assemble(
        DynamicNetwork, X, times=times, directed=directed, may_hold_codes=False, **given
    )
    net = _mark_absent(net, frames, is_named)
    return net.with_node_attributes(read_attributes(node_attributes, net.nodes))


def _load(
    path: Any,
    bipartite: bool,
    labels: bool | None,
    sep: str | None,
    encoding: str | None,
    sheet: Any,
) -> tuple[list[Matrix], pd.Series | None]:
    """Return the matrices in order, and their names by time if they have any."""
    if getattr(path, "ndim", None) == 2:
        path = [path]
    is_list = isinstance(path, np.ndarray | list | tuple) and len(path)
    if is_list and not (
        isinstance(path[0], str | os.PathLike) or hasattr(path[0], "read")
    ):
        return list(map(_from_memory, path)), None
    members, is_series, is_ordered = open_files(path)
    files, groups = [], []
    for name, data in members:
        with naming(name if is_series else ""):
            sheets = read_sheets(data, sheet) or {name: decode(data, encoding, sheet)}
            for title, text in sheets.items():
                files.append(title if len(sheets) > 1 and not is_series else name)
                if not isinstance(text, bytes):
                    groups.append([_from_memory(text)])
                elif is_dl(text):
                    groups.append(read_dl(text))
                else:
                    grid = as_grid(read_rows(text, sep))
                    groups.append(list(split_grid(grid, bipartite, labels)))
    if len(groups) == 1:
        return groups[0], None
    names = snapshot_names(files, is_ordered or not is_series)
    matrices = [matrix for k in names.index.argsort() for matrix in groups[k]]
    return matrices, names.sort_index() if len(matrices) == len(names) else None


def _from_memory(matrix: Any) -> Matrix:
    if np.ndim(matrix) != 2 or sparse.issparse(matrix):
        raise ValueError("Pass files, or a list of dense matrices or of DataFrames.")
    frame = with_like_axes(pd.DataFrame(matrix))
    ids = (None if isinstance(a, pd.RangeIndex) else list(a) for a in frame.axes)
    return Matrix(frame.to_numpy(), *ids)


def _read_values(
    matrix: Matrix, codes: Codes, bipartite: bool, decimal: str | None
) -> pd.DataFrame:
    """Return a matrix as numbers, with NaN where a tie is not known."""
    grid = pd.DataFrame(*matrix, dtype=object)
    if not bipartite:
        grid = with_like_axes(grid)
        is_square = len(grid) == grid.shape[1] == len(set(grid.index))
        if not is_square or set(grid.index) != set(grid.columns):
            odd = sorted(map(str, set(grid.index) ^ set(grid.columns)))[:4]
            raise ValueError(
                (f"The ids {odd} are not both a row and a column. " if odd else "")
                + "The rows and the columns of a matrix must be the same nodes, each "
                "once. If they are two sets of nodes, pass bipartite=True."
            )
        grid = grid[grid.index].mask(np.eye(len(grid), dtype=bool), "NA")
    cell, texts = distinct_cells(grid.to_numpy())
    # Where no cell holds 0, an empty one does.
    special = dict.fromkeys(codes.certain, "1") | {"": "" if "0" in texts else "0"}
    special |= dict.fromkeys(codes.missing | codes.impossible, "")
    plain = pd.Series([special.get(text, text) for text in texts], dtype=object)
    plain = plain.str.replace("(?i)^true$", "1", regex=True).str.replace(
        "(?i)^false$", "0", regex=True
    )

    def locate(code: int) -> str:
        i, j = np.argwhere(cell == code)[0]
        return f"Row {grid.index.tolist()[i]!r}, column {grid.columns.tolist()[j]!r}"

    numbers, known = np.full(len(texts), np.nan), np.flatnonzero(~plain.isin(UNKNOWN))
    if len(known):
        table = Table({"value": plain}, locate, decimal=decimal).take(known)
        numbers[known] = read_numbers(table, "value")
    return pd.DataFrame(numbers[cell], grid.index, grid.columns)


def _warn_of_codes(frames: list[pd.DataFrame]) -> None:
    values = np.concatenate([pd.unique(frame.to_numpy().ravel()) for frame in frames])
    if found := find_codes(values[~np.isnan(values)]):
        warn(
            f"Besides 0 and 1 the matrices hold only {found}, which were read as "
            "weights. If they are codes, pass na_values=, impossible= or certain=; if "
            "not, na_values=[]."
        )


def _is_symmetric_where_known(frame: pd.DataFrame) -> bool:
    values = frame.to_numpy()
    return not (np.abs(values - values.T) > 0).any()


def _mark_absent(
    net: DynamicNetwork, frames: list[pd.DataFrame], is_named: bool
) -> DynamicNetwork:
    """Mark a node absent from each snapshot in which none of its ties is known."""
    active = stack_of(net).present().copy()
    for t, frame in enumerate(frames):
        ids, unknown = list(frame.index), frame.isna().to_numpy()
        by_row, by_column = np.all(unknown, axis=1), np.all(unknown, axis=0)
        if net.bipartite:
            is_tagged = not net.nodes.isin(ids).any()
            rows, columns = tag_sides(ids, list(frame.columns), is_tagged)
            ids, absent = rows + columns, np.append(by_row, by_column)
        else:
            absent = by_row & by_column
        where = net.nodes.get_indexer(ids) if is_named else np.arange(len(ids))
        active[t, where[absent]] = False
    return net.with_active(None if active.all() else active)
