"""Read a table with a row for each group and a column for each individual."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .._network import DynamicNetwork
from .._network._axes import natural_order
from .._network._constructors import Column
from .._network._keywords import suggests_keywords
from .build._events import make_parts
from .build._request import make_request
from .formats._memory import as_frame
from .formats._raw import Style
from .formats._registry import read_sheet
from .formats.delimited._layout import check_sep
from .source._paths import is_file, open_one
from .values._members import name_columns, read_members_of_groups, split_header


@suggests_keywords
def read_group_by_individual(
    path: Any,
    *,
    time: Column = None,
    bin_width: Any = None,
    start: Any = None,
    end: Any = None,
    nodes: Iterable[Any] | None = None,
    presence: Any = None,
    node_attributes: Any = None,
    time_format: str | None = None,
    time_unit: str | None = None,
    time_order: Sequence[Any] | None = None,
    origin: Any = None,
    dayfirst: bool | None = None,
    tz: Any = None,
    sep: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> DynamicNetwork:
    """Read who was seen in which group, from a column for each individual.

    Each row is one group at one time, with 1 under its members and 0, or nothing,
    under the others. The weight of an edge is the number of groups that two shared.

    Parameters
    ----------
    path : path, open file or table
        Delimited text, Excel or Parquet, or a table in memory.
    time : str, int, list or False, optional
        The column of times, by default found by its name or its dates. Without one,
        all groups make one snapshot.
    nodes : list, optional
        The individuals' columns. By default all that hold only 0 and 1, or marks such
        as "x" and "yes". Without a header, individuals are numbered from 0.
    bin_width, start, end, presence, node_attributes : optional
        As in :meth:`DynamicNetwork.from_events`.
    time_format, time_unit, time_order, origin, dayfirst, tz : optional
        As in :meth:`DynamicNetwork.from_events`.
    sep, encoding, sheet : optional
        As in :func:`read_edgelist`.

    Returns
    -------
    DynamicNetwork

    Examples
    --------
    >>> from sklearn_dynsbm import read_group_by_individual
    >>> groups = {"day": [1, 1, 2], "ann": [1, 1, 0], "bo": [1, 1, 1], "cy": [0, 0, 1]}
    >>> read_group_by_individual(groups).to_frame()
       time source target  weight
    0     1    ann     bo     2.0
    1     2     bo     cy     1.0
    """
    request = make_request(**locals(), na_values="")
    if is_file(path):
        style = Style(sep=check_sep(sep), encoding=encoding, sheet=sheet)
        path = read_sheet(open_one(path), style)
        frame, names = (
            split_header(path) if isinstance(path, np.ndarray) else name_columns(path)
        )
    else:
        frame, names = name_columns(as_frame(path))
    table, ids = read_members_of_groups(frame, names, time, request.ties.nodes)
    ties = request.ties._replace(
        nodes=ids[natural_order(ids)] if nodes is None else ids
    )
    return make_parts(table, request._replace(ties=ties)).network()
