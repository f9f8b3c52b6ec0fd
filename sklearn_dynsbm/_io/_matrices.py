"""Read adjacency matrices, one for each snapshot, with codes for special ties."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._network import DynamicNetwork
from .._network._keywords import suggests_keywords
from .._utils._validation import check_option
from .build._matrices import from_matrices
from .formats._memory import grid_of
from .formats._raw import Grid, Style
from .formats._registry import read_grids
from .formats.delimited._layout import check_sep
from .schema._margins import split_grid
from .schema._table import as_na_values
from .source._paths import is_file, naming, open_files
from .time._file_names import snapshot_names, titled
from .values._attributes import read_attributes
from .values._matrix import Codes, read_matrix, warn_of_codes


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
        Delimited text, UCINET's DL text in its full-matrix format, NumPy, Matrix
        Market, or a workbook with a matrix on each sheet. The first row and column may
        hold ids. A file may hold several matrices of one size, one below the other.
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
    style = Style(sep=check_sep(sep), encoding=encoding, sheet=sheet)
    matrices, names = _load(path, bipartite, labels, style)
    n_rows, n_columns = matrices[0].cells.shape
    if not bipartite and len(matrices) == n_rows != n_columns:
        raise ValueError(
            f"There are {n_rows} matrices of {n_rows} by {n_columns}. If time is the "
            "last axis "
            "of an array X, pass numpy.moveaxis(X, -1, 0); if rows and columns are two "
            "sets of nodes, bipartite=True."
        )
    is_named = matrices[0].rows is not None or matrices[0].columns is not None
    frames = []
    for k, matrix in enumerate(matrices, 1):
        with naming(f"Matrix {k}" if len(matrices) > 1 else ""):
            if is_named != (matrix.rows is not None or matrix.columns is not None):
                raise ValueError(
                    "Only some matrices have ids. Give them to all or none."
                )
            frames.append(read_matrix(matrix, codes, bipartite, decimal))
    if na_values is None:
        warn_of_codes(frames)
    given: dict[str, Any] = {"nodes": nodes, "signed": signed, "times": times}
    if names is not None:
        given["snapshot_names"] = tuple(names)
        given["times"] = names.index if times is None else times
    net = from_matrices(
        frames, is_named, directed=directed, bipartite=bipartite, **given
    )
    return net.with_node_attributes(read_attributes(node_attributes, net.nodes))


def _load(
    path: Any, bipartite: bool, labels: bool | None, style: Style
) -> tuple[list[Grid], pd.Series | None]:
    """Return the matrices in order, and their names by time if they have any."""
    if getattr(path, "ndim", None) == 2:
        path = [path]
    if (
        isinstance(path, np.ndarray | list | tuple)
        and len(path)
        and not is_file(path[0])
    ):
        return list(map(grid_of, path)), None
    files = open_files(path)
    if files.nodes is not None:
        raise ValueError(
            "A table of nodes lies among the matrices. Name the files of the matrices, "
            "and pass that one as node_attributes=."
        )
    titles: list[str] = []
    groups: list[list[Grid]] = []
    for name, data in files.members:
        with naming(name if files.is_series else ""):
            for k, grid in enumerate(read_grids(data, style)):
                if k == 0 or grid.title is not None:
                    titles.append(name if files.is_series else grid.title or name)
                    groups.append([])
                groups[-1] += (
                    split_grid(grid.cells, bipartite, labels)
                    if grid.has_margins
                    else [grid]
                )
    if len(groups) == 1:
        return groups[0], None
    names = (
        snapshot_names(titles, files.is_ordered) if files.is_series else titled(titles)
    )
    matrices = [matrix for k in names.index.argsort() for matrix in groups[k]]
    return matrices, names.sort_index() if len(matrices) == len(names) else None
