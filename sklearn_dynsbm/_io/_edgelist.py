"""Read a network from a file."""

import re
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

from .._network import DynamicNetwork
from .._network._keywords import suggests_keywords
from .._utils._validation import check_option
from ._arrow import release_memory
from ._columns import Column
from ._events import EventReader, Parts
from ._files import decode
from ._graph_files import graph_format, read_graphs
from ._layout import check_sep
from ._series import join_tables, naming, open_files, snapshot_names
from ._table import Table, table_from_memory
from ._text import table_from_text

_FILE_OPTIONS = ("path", "sep", "header", "comment", "decimal", "encoding", "sheet")


@suggests_keywords
def read_edgelist(
    path: Any,
    *,
    time: Column = None,
    source: Column = None,
    target: Column = None,
    weight: Column = None,
    bin_width: Any = None,
    start: Any = None,
    end: Any = None,
    nodes: Iterable[Any] | None = None,
    directed: bool = False,
    signed: bool = False,
    bipartite: bool | None = None,
    mirrored: bool | None = None,
    time_end: Column = None,
    duration: Column = None,
    action: Column = None,
    individual: Column = None,
    group: Column = None,
    place: Column = None,
    na_values: Any = None,
    presence: Any = None,
    node_attributes: Any = None,
    time_format: str | None = None,
    time_unit: str | None = None,
    time_order: Sequence[Any] | None = None,
    origin: Any = None,
    dayfirst: bool | None = None,
    tz: Any = None,
    sep: str | None = None,
    header: bool | None = None,
    comment: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> DynamicNetwork:
    """Read a file of who met whom and when.

    The separator, encoding, compression, header and columns are worked out from the
    file. Where it can be read in two ways, an error or a warning names the argument
    that settles it.

    Parameters
    ----------
    path : path, open file, or a list or a glob pattern of them
        Delimited text, Excel, Parquet, GraphML, GML or GEXF, plain or in gzip, bz2,
        xz, zip or tar. Of several files without times, each is a snapshot; with
        times, their rows are put together.
    time, source, target, weight : str, int, list or False, optional
        Columns, by name or position, as in :meth:`DynamicNetwork.from_events`.
    time_end, duration, action, individual, group, place : optional
        Further columns, as in :meth:`DynamicNetwork.from_events`.
    bin_width, start, end, nodes, directed, signed, bipartite, mirrored : optional
        As in :meth:`DynamicNetwork.from_events`. A graph file keeps its own direction.
    na_values, presence, node_attributes : optional
        As in :meth:`DynamicNetwork.from_events`.
    time_format, time_unit, time_order, origin, dayfirst, tz : optional
        How times are written, as in :meth:`DynamicNetwork.from_events`.
    sep : str, optional
        The separator, one character; " " is any run of spaces and tabs.
    header : bool, optional
        Whether a row names the columns.
    comment : str, optional
        The characters that start a comment line; by default "#" and "%".
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        By default a byte-order mark decides; else UTF-8, or failing that Windows-1252.
    sheet : str or int, optional
        The sheet of an Excel workbook; by default the first.

    Returns
    -------
    DynamicNetwork
        Ids are kept as typed: integers if all are whole numbers, and else text.

    Examples
    --------
    >>> import io
    >>> from sklearn_dynsbm import read_edgelist
    >>> file = io.StringIO('''From;To;Date
    ... Ann;007;2024-03-01 09:15
    ... Ann;Zoë;2024-03-03 17:40''')
    >>> net = read_edgelist(file, bin_width="1D")
    >>> net
    DynamicNetwork(3 snapshots, 3 nodes, 2 edges, undirected,
    times 2024-03-01 to 2024-03-03, bin_width='1D', 1 empty snapshot)
    >>> list(net.nodes)
    ['007', 'Ann', 'Zoë']
    """
    options = {k: v for k, v in locals().items() if k not in _FILE_OPTIONS}
    check_option("header", header, (None, True, False))
    check_option("decimal", decimal, (None, ".", ","))
    style = {
        "sep": check_sep(sep),
        "header": header,
        "comment": comment,
        "decimal": decimal,
    }
    try:
        parts = _read(path, EventReader(**options), encoding, sheet, style)
        release_memory()
        return parts.network()
    except MemoryError:
        raise ValueError(
            "The file does not fit in the memory that this process may use. Keep fewer "
            "rows or columns in it."
        ) from None


def _read(
    path: Any,
    reader: EventReader,
    encoding: str | None,
    sheet: Any,
    style: dict[str, Any],
) -> Parts:
    members, is_series, is_ordered = open_files(path)
    files, contents = [member.name for member in members], []
    while members:
        with naming(members[0].name if is_series else ""):
            contents.append(decode(members.pop(0).data, encoding, sheet))
    if any(map(graph_format, contents)):
        return read_graphs(contents, files, is_ordered if is_series else None, reader)
    if not is_series:
        return reader.read(_read_table(contents[0], reader, style, needs_time=True))
    tables: list[Table | None] = []
    for content, file in zip(contents, files, strict=True):
        with naming(file):
            try:
                tables.append(_read_table(content, reader, style, needs_time=False))
            except ValueError as error:
                if not re.match(r"The \w+ has (a header but )?no rows", str(error)):
                    raise
                tables.append(None)
    return reader.read(
        join_tables(tables, files, lambda: snapshot_names(files, is_ordered))
    )


def _read_table(
    content: Any, reader: EventReader, style: dict[str, Any], needs_time: bool
) -> Table:
    find = partial(reader.find_roles, needs_time=needs_time)
    if not isinstance(content, bytes):
        return table_from_memory(content, find)
    if reader.bipartite is None and re.match(rb"\s*%\s*bip\b", content):
        raise ValueError(
            "The file is a bipartite KONECT network, whose two sides reuse the same "
            "ids. Pass bipartite=True."
        )
    has_format = reader.time_format is not None
    return table_from_text(content, reader.given, find, **style, has_format=has_format)
