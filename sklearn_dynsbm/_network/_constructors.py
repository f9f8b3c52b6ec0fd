"""The ways into a network."""

from collections.abc import Iterable, Sequence
from typing import Any, Self, TypeAlias, cast

from numpy.typing import ArrayLike

from . import _saved
from ._assemble import assemble
from ._base import BaseNetwork
from ._keywords import suggests_keywords

# A name, a position, a list of them, None to look for it, or False to do without.
Column: TypeAlias = str | int | Sequence[str | int] | None


class Constructors(BaseNetwork):
    """The class methods that build a :class:`DynamicNetwork`."""

    @classmethod
    @suggests_keywords
    def from_snapshots(
        cls,
        X: Any,
        *,
        times: Any = None,
        nodes: Iterable[Any] | None = None,
        active: ArrayLike | None = None,
        directed: bool | None = None,
        signed: bool = False,
        bipartite: bool = False,
        sides: ArrayLike | None = None,
        node_attributes: Any = None,
    ) -> Self:
        """Build a network from adjacency matrices or graphs.

        Parameters
        ----------
        X : array, sparse array, graph, or list of them
            A (T, N, N) array or ``coo_array``, a list of dense or sparse matrices
            or of networkx graphs, or one matrix or graph. A node that a graph
            lacks is absent from that snapshot. The coordinates of an xarray
            ``DataArray`` are the times and the ids.
        times : array-like of shape (T,), optional
            Increasing numbers or dates. By default the graphs' attribute ``time``,
            or else 0, 1, 2, ...
        nodes : list of length N, optional
            The ids of a matrix's rows, or the order of the graphs' nodes. Graphs
            otherwise keep the order they share, or are sorted if they share none.
        active : array-like of bool of shape (T, N), optional
            Who was present.
        directed : bool, optional
            By default, graphs say so themselves, and matrices are undirected if
            all are symmetric. ``False`` also mirrors triangular matrices.
        signed : bool, default=False
            Whether values may be negative, as ratings and correlations are.
        bipartite : bool, default=False
            Whether the rows and the columns of the matrices are two sets of nodes.
            Graphs give each node's side in the node attribute ``bipartite``.
        sides : array-like of shape (N,), optional
            The side, 0 or 1, of each node of square matrices or of graphs. It makes
            the network bipartite.
        node_attributes : DataFrame, optional
            What is known of each node, indexed by node id. By default the graphs'
            node attributes, each with the first value that a node has.

        Returns
        -------
        DynamicNetwork
        """
        return assemble(**locals())

    @classmethod
    @suggests_keywords
    def from_events(
        cls,
        table: Any,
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
        time_format: str | None = None,
        time_unit: str | None = None,
        time_order: Sequence[Any] | None = None,
        origin: Any = None,
        dayfirst: bool | None = None,
        tz: Any = None,
    ) -> Self:
        """Build a network from rows of who met whom and when. Repeated rows add up.

        Parameters
        ----------
        table : pandas or polars table, dict of columns, or list of rows
            The events.
        time, source, target, weight : str, int, list or False, optional
            Columns, by name or position. By default they are found by their usual
            names. ``time=False`` makes one snapshot; ``weight=False`` counts rows.
            A list makes one time of several columns, such as a date and an hour, or
            one id, whose parts are joined by "_".
        bin_width : number, duration or "auto", optional
            Such as 900, "15min", "1D", "1 month" or "1 year from July". Bins are
            half-open, and empty ones are kept. "auto" takes the narrowest round width
            that gives at most 120 well-connected snapshots. By default each distinct
            time is a snapshot.
        start, end : number or date, optional
            The window; ``end`` is exclusive. Bins start at ``start``: by default at
            the first time if ``bin_width`` is a number, and else at a round time.
        nodes : list, optional
            All ids, in order; this keeps nodes without edges. By default those in the
            window, sorted naturally.
        directed : bool, default=False
            Whether ``a, b`` differs from ``b, a``.
        signed : bool, default=False
            Whether weights may be negative, as ratings and correlations are.
        bipartite : bool, optional
            Whether sources and targets are two sets of nodes. If an id is in both,
            all ids get the prefix "source:" or "target:". By default they are one
            set, with a warning if they look like two.
        mirrored : bool, optional
            Whether each undirected edge is listed twice, as ``a, b`` and ``b, a``; it
            then gets the mean of the two. By default they add up, with a warning if
            every row has its mirror.
        time_end, duration : str, int or False, optional
            A column of exclusive ends, or of lengths of time. A row counts in every
            bin that it overlaps. An empty end lasts to the last snapshot.
        action : str, int or False, optional
            A column that says whether a row adds a tie or removes it, such as + and -.
        individual, group, place : str, int or list, optional
            Columns of sightings, in place of ``source`` and ``target``. Individuals
            meet if in one ``group`` at one time, or at one ``place`` in one snapshot.
        id_sep : str or False, optional
            What sets apart the ids in a cell that lists several, such as ";". A list
            of targets makes an edge from the source to each, and a list of individuals
            without a group is a group. Several columns for one role are then pooled, as
            cc and bcc are by default. ``False`` says that each cell is one id.
        na_values : value or list, optional
            What stands for a missing value, besides an empty cell. A row with one
            makes no edge, but keeps the node that it names. ``[]`` says that nothing
            is missing, so that an id such as NA is real.
        presence : table or path, optional
            Rows of node, entry and exit, which set ``active``. An empty entry or exit
            is open-ended, and a node without a row is always present.
        node_attributes : DataFrame or path, optional
            What is known of each node: a table indexed by node id, or a file with a
            column of ids.
        time_format : str, optional
            A ``strptime`` format for the dates.
        time_unit : {"s", "ms", "us", "ns", "min", "h", "D", "W"}, optional
            Read numbers as dates, counted in this unit from ``origin`` or from 1970.
        time_order : list, optional
            The labels in the time column, such as "before" and "after", in order.
        origin : date, optional
            The instant from which numbers in the time column are counted.
        dayfirst : bool, optional
            Whether 01/02/2024 is in February. It is never guessed.
        tz : str, optional
            The time zone in which dates are read, shown and cut into days.

        Returns
        -------
        DynamicNetwork
        """
        options = {k: v for k, v in locals().items() if k not in ("cls", "table")}
        # The readers build on the network, so they are imported after it.
        from .._io.build._events import read_memory

        return cast(Self, read_memory(table, options))

    @classmethod
    def load(cls, path: Any) -> Self:
        """Read a network that :meth:`save` wrote. No code in the file is run.

        Parameters
        ----------
        path : path or open binary file

        Returns
        -------
        DynamicNetwork
        """
        return _saved.load(cls, path)
