"""Read a network from a file."""

from collections.abc import Iterable, Sequence
from typing import Any

from .._network import DynamicNetwork
from .._network._constructors import Column
from .._network._keywords import suggests_keywords
from .._utils._validation import check_option
from .build._events import Parts, make_parts, table_for
from .build._graphs import graph_parts
from .build._request import Request, make_request
from .formats._memory import release_memory
from .formats._raw import Graph, Style
from .formats._registry import read_as_parts, read_table
from .formats.delimited._layout import check_sep
from .schema._named import header_words
from .schema._series import join_tables
from .schema._table import Table
from .source._paths import Files, naming, open_files
from .time._file_names import snapshot_names, with_snapshots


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
    id_sep: str | bool | None = None,
    na_values: Any = None,
    presence: Any = None,
    node_attributes: Any = None,
    node_id: str | bool | None = None,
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
    path : path, open file, folder, or a list or a glob pattern of files
        Delimited text, Excel, Parquet, Feather, JSON, Stata, NumPy, Matrix Market,
        GraphML, GML, GEXF or Pajek, plain or in gzip, bz2, xz, zip or tar. Of several
        files without times, each is a snapshot; with times, their rows are put
        together.
    time, source, target, weight : str, int, list or False, optional
        Columns, by name or position, as in :meth:`DynamicNetwork.from_events`.
    time_end, duration, action, individual, group, place : optional
        Further columns, as in :meth:`DynamicNetwork.from_events`.
    bin_width, start, end, nodes, directed, signed, bipartite, mirrored : optional
        As in :meth:`DynamicNetwork.from_events`. A graph file keeps its own direction.
    id_sep, na_values, presence, node_attributes : optional
        As in :meth:`DynamicNetwork.from_events`.
    node_id : str or False, optional
        For graph files, the node attribute that says who is who, such as "label".
        ``False`` keeps the files' own ids. By default a name or label is taken where
        the ids only number the nodes of one file.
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
    request = make_request(**locals())
    check_option("header", header, (None, True, False))
    check_option("decimal", decimal, (None, ".", ","))
    words = header_words(request.columns)
    style = Style(
        check_sep(sep), header, comment, decimal, encoding, sheet, words, request.id_sep
    )
    try:
        parts = _read(open_files(path), style, request)
        release_memory()
        return parts.network()
    except MemoryError:
        raise ValueError(
            "The file does not fit in the memory that this process may use. Keep fewer "
            "rows or columns in it."
        ) from None


def _read(files: Files, style: Style, request: Request) -> Parts:
    if request.node_attributes is None:
        request = request._replace(node_attributes=files.nodes)
    if (parts := read_as_parts(files)) is not None:
        return make_parts(table_for(parts, request), request)
    names, graphs = [member.name for member in files.members], []
    tables: list[Table | None] = []
    for name in names:
        with naming(name if files.is_series else ""):
            # Each file's bytes are let go once it is parsed.
            raw = read_table(files.members.pop(0).data, style)
            if isinstance(raw, Graph):
                graphs.append(raw)
            elif raw.sample or not files.is_series:
                tables.append(table_for(raw, request, needs_time=not files.is_series))
            else:  # An empty file is a snapshot of either kind.
                tables.append(None)
                graphs.append(Graph([], {}, None))
    if any(graph.nodes for graph in graphs) or not tables:
        if any(table is not None for table in tables):
            raise ValueError("Only some of the files are graph files. Use one kind.")
        return graph_parts(graphs, names, files, request)
    table = (
        join_tables(tables, names)
        if files.is_series or tables[0] is None
        else tables[0]
    )
    if files.is_series and "time" not in table.columns:
        lengths = [0 if each is None else len(each) for each in tables]
        table = with_snapshots(table, snapshot_names(names, files.is_ordered), lengths)
    return make_parts(table, request)
