"""The one internal form of a network that changes over time."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from .._utils._limits import check_dense_size, check_network_size
from .._utils._validation import check_option, import_optional, is_integer
from . import _storage
from ._axes import as_nodes, as_times
from ._describe import describe
from ._nodes import align_attributes, as_sides
from ._snapshots import read_biadjacency, read_snapshots
from ._stack import Stack

Column = str | int | None


class DynamicNetwork:
    """T snapshots over the same N nodes: immutable and sparse.

    Build one with :meth:`from_snapshots`, :meth:`from_events` or
    :func:`read_edgelist`. ``net[t]`` is a snapshot, as a ``csr_array``;
    ``net[a:b]`` and ``net[indices]`` are networks.

    Examples
    --------
    >>> from sklearn_dynsbm import DynamicNetwork
    >>> pair = [[0, 1, 0], [1, 0, 0], [0, 0, 0]]
    >>> path = [[0, 1, 0], [1, 0, 2], [0, 2, 0]]
    >>> net = DynamicNetwork.from_snapshots([pair, path], nodes=["a", "b", "c"])
    >>> net
    DynamicNetwork(2 snapshots, 3 nodes, 3 edges, undirected, times 0 to 1)
    >>> net[1:].to_frame()
       time source target  weight
    0     1      a      b     1.0
    1     1      b      c     2.0
    """

    # CSR of the stacked snapshots, with both directions of an undirected edge.
    _indptr: np.ndarray
    _indices: np.ndarray
    _data: np.ndarray
    _times: pd.Index
    _nodes: pd.Index
    _directed: bool
    _active: np.ndarray | None
    # The defaults also serve networks that were pickled without these.
    _signed: bool = False
    _sides: np.ndarray | None = None
    _node_attributes: pd.DataFrame | None = None
    _bin_width: Any = None

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        raise TypeError(
            "Build a network with DynamicNetwork.from_snapshots, "
            "DynamicNetwork.from_events or read_edgelist."
        )

    @classmethod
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
    ) -> "DynamicNetwork":
        """Build a network from adjacency matrices or graphs.

        Parameters
        ----------
        X : array, sparse array, graph, or list of them
            A (T, N, N) array or ``coo_array``, a list of dense or sparse matrices
            or of networkx graphs, or one matrix or graph. A node that a graph
            lacks is absent from that snapshot.
        times : array-like of shape (T,), optional
            Increasing numbers or dates. By default 0, 1, 2, ...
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
            What is known of each node, indexed by node id.

        Returns
        -------
        DynamicNetwork
        """
        check_option("directed", directed, (None, True, False))
        check_option("signed", signed, (True, False))
        check_option("bipartite", bipartite, (True, False))
        if isinstance(X, DynamicNetwork):
            times = X.times if times is None else times
            nodes = X.nodes if nodes is None else nodes
            active = X.active if active is None else active
            directed = X.directed if directed is None else directed
            signed = signed or X.signed
            sides = X.sides if sides is None else sides
            if node_attributes is None and X.node_attributes is not None:
                node_attributes = X.node_attributes.set_axis(as_nodes(nodes))
            X = list(X)
        ids = None if nodes is None else as_nodes(nodes)
        if bipartite and sides is None:
            entries, sides = read_biadjacency(X, ids)
        else:
            entries = read_snapshots(X, ids)
        check_network_size(entries.n_snapshots, entries.n_nodes)
        if ids is None:
            ids = entries.nodes
        if ids is None:
            ids = as_nodes(range(entries.n_nodes))
        times = as_times(range(entries.n_snapshots) if times is None else times)
        if (len(times), len(ids)) != (entries.n_snapshots, entries.n_nodes):
            raise ValueError(
                f"X has {entries.n_snapshots} snapshots of {entries.n_nodes} nodes, "
                f"but there are {len(times)} times and {len(ids)} node ids. Give one "
                "time per snapshot and one id per node."
            )
        stacked = _storage.stack_entries(
            *entries[:4], times, ids, mirror=entries.directed is False, signed=signed
        )
        stacked, directed = _storage.settle_direction(
            stacked, entries.directed if directed is None else directed
        )
        net = cls._from_stacked(stacked, times, ids, directed, signed=signed)
        net = net._with_sides(sides).with_node_attributes(node_attributes)
        return net.with_active(entries.active if active is None else active)

    @classmethod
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
        time_end: Column = None,
        individual: Column = None,
        group: Column = None,
        place: Column = None,
        presence: Any = None,
        time_format: str | None = None,
        time_unit: str | None = None,
        dayfirst: bool | None = None,
        tz: Any = None,
        signed: bool = False,
        bipartite: bool = False,
        node_attributes: Any = None,
    ) -> "DynamicNetwork":
        """Build a network from rows of who met whom and when. Repeated rows add up.

        Parameters
        ----------
        table : pandas or polars table, dict of columns, or list of rows
            The events.
        time, source, target, weight : str, int or False, optional
            Columns, by name or position. By default they are found by their usual
            names. ``time=False`` makes one snapshot; ``weight=False`` counts rows.
        bin_width : number or duration, optional
            Such as 900, "15min", "1D" or "1 month". Bins are half-open, and empty ones
            are kept. By default each distinct time is a snapshot.
        start, end : number or date, optional
            The window; ``end`` is exclusive. Bins start at ``start``: by default at
            the first time if ``bin_width`` is a number, and else at a round time.
        nodes : list, optional
            All ids, in order; this keeps nodes without edges. By default those in the
            window, sorted naturally.
        directed : bool, default=False
            Whether ``a, b`` differs from ``b, a``.
        time_end : str, int or False, optional
            A column of exclusive ends. A row counts in every bin that it overlaps.
        individual, group, place : str or int, optional
            Columns of sightings, in place of ``source`` and ``target``. Individuals
            meet if in one ``group`` at one time, or at one ``place`` in one snapshot.
        presence : table or path, optional
            Rows of node, entry and exit, which set ``active``. An empty entry or exit
            is open-ended, and a node without a row is always present.
        time_format : str, optional
            A ``strptime`` format for the dates.
        time_unit : {"s", "ms", "us", "ns", "D"}, optional
            Read numbers as dates, counted in this unit from 1970.
        dayfirst : bool, optional
            Whether 01/02/2024 is in February. It is never guessed.
        tz : str, optional
            The time zone in which dates are read, shown and cut into days.

        Returns
        -------
        DynamicNetwork
        """
        options = {k: v for k, v in locals().items() if k not in ("cls", "table")}
        # The readers build on this class, so they are imported after it.
        from .._io._events import EventReader
        from .._io._table import table_from_memory

        reader = EventReader(**options)
        return reader.read(table_from_memory(table, reader.find_roles))

    @classmethod
    def _from_stacked(
        cls,
        stacked: sparse.csr_array,
        times: pd.Index,
        nodes: pd.Index,
        directed: bool,
        active: np.ndarray | None = None,
        like: "DynamicNetwork | None" = None,
        **extras: Any,
    ) -> "DynamicNetwork":
        """Take ownership of a stack that is known to be valid.

        ``signed``, ``sides``, ``node_attributes`` and ``bin_width`` come from the
        keywords, or else from ``like``, a network over the same nodes.
        """
        stacked.sort_indices()
        net = cls.__new__(cls)
        net.__setstate__(
            ({} if like is None else like.__dict__)
            | {f"_{name}": value for name, value in extras.items()}
            | {
                "_indptr": stacked.indptr.astype(np.int64, copy=False),
                "_indices": stacked.indices.astype(np.int32, copy=False),
                "_data": stacked.data.astype(np.float64, copy=False),
                "_times": times,
                "_nodes": nodes,
                "_directed": bool(directed),
                "_active": active,
            }
        )
        return net

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            if isinstance(value, np.ndarray):
                # An array that came in another process's message may be unaligned.
                value = np.require(value, requirements="A")
                value.flags.writeable = False
            self.__dict__[name] = value

    def _replace(self, **state: Any) -> "DynamicNetwork":
        net = type(self).__new__(type(self))
        net.__setstate__(self.__dict__ | state)
        return net

    @property
    def nodes(self) -> pd.Index:
        """The ids of the nodes."""
        return self._nodes.view()

    @property
    def times(self) -> pd.Index:
        """The time of each snapshot; for bins, their start."""
        return self._times.view()

    @property
    def directed(self) -> bool:
        """Whether edges have a direction."""
        return self._directed

    @property
    def active(self) -> np.ndarray | None:
        """A (T, N) mask of who was present, or None if that was not recorded."""
        return self._active

    @property
    def signed(self) -> bool:
        """Whether edge values may be negative."""
        return self._signed

    @property
    def bipartite(self) -> bool:
        """Whether the nodes form two sides, with edges only between the sides."""
        return self._sides is not None

    @property
    def sides(self) -> np.ndarray | None:
        """The side of each node, 0 or 1, or None if the network is not bipartite."""
        return self._sides

    @property
    def node_attributes(self) -> pd.DataFrame | None:
        """A copy of the table of what is known of each node, or None."""
        table = self._node_attributes
        return None if table is None else table.set_axis(self.nodes).copy()

    @property
    def bin_width(self) -> Any:
        """The width of the bins that rows were put in, or None if there were none."""
        return self._bin_width

    @property
    def shape(self) -> tuple[int, int, int]:
        """(T, N, N)."""
        return len(self._times), len(self._nodes), len(self._nodes)

    @property
    def n_edges(self) -> int:
        """Non-zero dyads over all snapshots, an undirected pair counted once."""
        return len(self._indices) // (1 if self._directed else 2)

    def __len__(self) -> int:
        return len(self._times)

    def __iter__(self) -> Iterator[sparse.csr_array]:
        return (self[t] for t in range(len(self)))

    def __repr__(self) -> str:
        return describe(self)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, tuple):
            # scikit-learn selects samples with (indices, ...).
            if len(key) != 2 or key[1] is not Ellipsis:
                raise IndexError("Index by snapshot alone; for a dyad, net[t][i, j].")
            key = key[0]
        if isinstance(key, slice) or is_integer(key):
            try:
                chosen: Any = range(len(self))[key]
            except IndexError:
                raise IndexError(f"No snapshot {key} among {len(self)}.") from None
        else:
            chosen = np.arange(len(self))[key]
        n_nodes = len(self._nodes)
        if np.ndim(chosen) == 0:
            indptr = self._indptr[chosen * n_nodes : (chosen + 1) * n_nodes + 1]
            span = slice(indptr[0], indptr[-1])
            arrays = self._data[span].copy(), self._indices[span].copy()
            return _storage.csr_from_parts(*arrays, indptr - indptr[0], n_nodes)
        chosen = np.asarray(chosen)
        if chosen.ndim != 1 or not len(chosen):
            raise IndexError("Select at least one snapshot, with a flat list or slice.")
        rows = (chosen[:, None] * n_nodes + np.arange(n_nodes)).ravel()
        active = None if self._active is None else self._active[chosen]
        return self._from_stacked(
            self._stack().matrix()[rows],
            self._times[chosen],
            self._nodes,
            self.directed,
            active,
            like=self,
        )

    def with_node_attributes(self, node_attributes: Any) -> "DynamicNetwork":
        """Return this network with another table of what is known of each node.

        Parameters
        ----------
        node_attributes : DataFrame or None
            Indexed by node id. Rows of other ids are left out. None removes the table.

        Returns
        -------
        DynamicNetwork
        """
        if node_attributes is not None:
            node_attributes = align_attributes(node_attributes, self._nodes)
        return self._replace(_node_attributes=node_attributes)

    def _with_sides(self, sides: ArrayLike | None) -> "DynamicNetwork":
        if sides is None:
            return self
        if self._directed:
            raise ValueError(
                "A bipartite network has no direction. Pass directed=False."
            )
        side = as_sides(sides, len(self._nodes))
        t, i, j, _ = self._stack().edges()
        if (within := side[i] == side[j]).any():
            k = within.argmax()
            where = _storage.describe_dyad(self._times, self._nodes, t[k], i[k], j[k])
            raise ValueError(
                f"In {where} have an edge but are on the same side. Correct the sides, "
                "or remove the edge."
            )
        return self._replace(_sides=side)

    def with_active(self, active: ArrayLike | None) -> "DynamicNetwork":
        """Return this network with another mask of who was present.

        Parameters
        ----------
        active : array-like of bool of shape (T, N), or None
            None removes the mask: every node then counts as present.

        Returns
        -------
        DynamicNetwork
        """
        if active is None:
            return self._replace(_active=None)
        mask = np.asarray(active)
        if mask.shape != self.shape[:2] or not np.isin(mask, (0, 1)).all():
            raise ValueError(
                f"active must be a boolean array of shape {self.shape[:2]}, snapshots "
                f"by nodes; got {mask.dtype} of shape {mask.shape}."
            )
        mask = mask.astype(bool, order="C")
        self._check_no_edges(~mask, "is marked absent from")
        return self._replace(_active=mask)

    def toarray(self) -> np.ndarray:
        """Return the snapshots as a dense (T, N, N) array."""
        check_dense_size(
            self.shape, "toarray()", "Use net[t] for a sparse snapshot, or to_frame()."
        )
        return self._stack().matrix().toarray().reshape(self.shape)

    def to_frame(self) -> pd.DataFrame:
        """Return a row of time, source, target and weight for each edge."""
        t, i, j, value = self._stack().edges()
        return pd.DataFrame(
            {
                "time": self._times[t],
                "source": self._nodes[i],
                "target": self._nodes[j],
                "weight": value,
            }
        )

    def to_networkx(self) -> list[Any]:
        """Return a networkx graph for each snapshot, of the nodes present in it."""
        networkx = import_optional("networkx", "networkx")
        kind = networkx.DiGraph if self._directed else networkx.Graph
        graphs = [kind(time=time) for time in self._times]
        for graph, present in zip(graphs, self._stack().present(), strict=True):
            graph.add_nodes_from(self._nodes[present].tolist())
        ids = self._nodes.tolist()
        for t, i, j, value in zip(
            *(a.tolist() for a in self._stack().edges()), strict=True
        ):
            graphs[t].add_edge(ids[i], ids[j], weight=value)
        return graphs

    def to_undirected(self) -> "DynamicNetwork":
        """Return the network with the two directions of each pair added up."""
        if not self._directed:
            return self
        stacked = self._stack().matrix()
        stacked = stacked + _storage.transpose_snapshots(stacked)
        return self._from_stacked(
            stacked, self._times, self._nodes, False, self._active, like=self
        )

    def _stack(self) -> Stack:
        arrays = self._indptr, self._indices, self._data
        return Stack(
            *arrays, *self.shape[:2], self._directed, self._active, self._sides
        )

    def _check_no_edges(self, absent: np.ndarray, claim: str) -> None:
        clashes = np.argwhere(absent & self._stack().connected())
        if len(clashes):
            t, i = clashes[0]
            raise ValueError(
                f"Node {self._nodes[[i]].tolist()[0]!r} {claim} snapshot {t} (time "
                f"{self._times[t]}) but has an edge in it. Correct that, or remove "
                "the edge."
            )
