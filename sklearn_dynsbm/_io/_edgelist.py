"""Read a network from a file."""

from collections.abc import Iterable
from typing import Any

from .._network import DynamicNetwork
from .._utils._validation import check_option
from ._columns import Column
from ._events import EventReader
from ._files import load
from ._layout import WHITESPACE
from ._table import table_from_memory
from ._text import table_from_text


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
    sep: str | None = None,
    header: bool | None = None,
    comment: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    **options: Any,
) -> DynamicNetwork:
    """Read a file of who met whom and when.

    The separator, encoding, compression, header and columns are worked out from the
    file. Where it is ambiguous, the error says which argument settles it.

    Parameters
    ----------
    path : path or open file
        Delimited text, plain or in gzip, bz2, xz or zip; Excel; or Parquet.
    time, source, target, weight : str, int or False, optional
        Columns, by name or position, as in :meth:`DynamicNetwork.from_events`.
    bin_width, start, end, nodes, directed : optional
        As in :meth:`DynamicNetwork.from_events`.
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
    **options
        The other keywords of :meth:`DynamicNetwork.from_events`.

    Returns
    -------
    DynamicNetwork
        Ids are kept as typed: integers if all are plain integers, and else text.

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
    check_option("header", header, (None, True, False))
    check_option("decimal", decimal, (None, ".", ","))
    sep = WHITESPACE if sep == r"\s+" else sep
    if not (sep is None or (isinstance(sep, str) and len(sep.encode()) == 1)):
        raise ValueError(f'sep must be one character, or " " for spaces; got {sep!r}.')
    reader = EventReader(
        time=time,
        source=source,
        target=target,
        weight=weight,
        bin_width=bin_width,
        start=start,
        end=end,
        nodes=nodes,
        directed=directed,
        **options,
    )
    content = load(path, encoding, sheet)
    if isinstance(content, bytes):
        table = table_from_text(
            content, reader.given, reader.find_roles, sep, header, comment, decimal
        )
    else:
        table = table_from_memory(content, reader.find_roles)
    return reader.read(table)
