"""Pipeline steps that make and reshape networks, and that describe their nodes."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any, Literal, Self

import numpy as np
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from ._compat import Compatible
from ._estimator._inputs import as_network
from ._estimator._node_features import NodeFeatures
from ._io.build._events import read_memory
from ._io.time._doubts import check_grid
from ._network import DynamicNetwork, from_stacked, reindex, stack_of
from ._network._axes import as_nodes
from ._network._constructors import Column
from ._network._interface import nodes_of
from ._network._snapshots import has_node_ids
from ._network._storage import stack_entries
from ._utils._validation import check_integer, check_option

__all__ = [
    "EdgeThreshold",
    "EventBinner",
    "NodeFeatures",
    "NodeFilter",
    "SnapshotAggregator",
]


class EventBinner(TransformerMixin, Compatible):
    """Turn a table of events into a network.

    ``fit`` learns the nodes and where the bins lie, so that every later table, such as
    a held-out fold, gets the same nodes first and bins on the same grid. Rows must be
    in time order for ``TimeSeriesSplit`` to split in time.

    Parameters
    ----------
    bin_width : number, duration or "auto", optional
        As in :meth:`~sklearn_dynsbm.DynamicNetwork.from_events`.
    origin : number or date, optional
        A time at which some bin starts. By default as in ``from_events``. For the date
        from which times are counted, see ``time_origin``.
    time, source, target, weight, time_end, individual, group, place : optional
        Columns, as in ``from_events``.
    nodes, directed, time_format, time_unit, dayfirst, tz : optional
        As in ``from_events``.
    signed, bipartite, mirrored, duration, action : optional
        As in ``from_events``.
    na_values, node_attributes, time_order, id_sep : optional
        As in ``from_events``.
    time_origin : date, optional
        The instant from which numbers in the time column are counted, which
        ``from_events`` calls ``origin``.

    Attributes
    ----------
    nodes_ : Index
        The nodes seen in ``fit``.

    Examples
    --------
    >>> from sklearn_dynsbm.preprocessing import EventBinner
    >>> events = {"time": [0, 5, 25], "from": ["a", "b", "a"], "to": ["b", "c", "c"]}
    >>> EventBinner(bin_width=10).fit_transform(events)
    DynamicNetwork(3 snapshots, 3 nodes, 3 edges, undirected, times 0 to 20,
    bin_width=10, 1 empty snapshot)
    """

    def __init__(
        self,
        bin_width: Any = None,
        *,
        origin: Any = None,
        time: Column = None,
        source: Column = None,
        target: Column = None,
        weight: Column = None,
        time_end: Column = None,
        individual: Column = None,
        group: Column = None,
        place: Column = None,
        nodes: Iterable[Any] | None = None,
        directed: bool = False,
        time_format: str | None = None,
        time_unit: str | None = None,
        dayfirst: bool | None = None,
        tz: Any = None,
        signed: bool = False,
        bipartite: bool | None = None,
        mirrored: bool | None = None,
        duration: Column = None,
        action: Column = None,
        na_values: Any = None,
        node_attributes: Any = None,
        time_order: Sequence[Any] | None = None,
        time_origin: Any = None,
        id_sep: str | bool | None = None,
    ) -> None:
        self.bin_width = bin_width
        self.origin = origin
        self.time = time
        self.source = source
        self.target = target
        self.weight = weight
        self.time_end = time_end
        self.individual = individual
        self.group = group
        self.place = place
        self.nodes = nodes
        self.directed = directed
        self.time_format = time_format
        self.time_unit = time_unit
        self.dayfirst = dayfirst
        self.tz = tz
        self.signed = signed
        self.bipartite = bipartite
        self.mirrored = mirrored
        self.duration = duration
        self.action = action
        self.na_values = na_values
        self.node_attributes = node_attributes
        self.time_order = time_order
        self.time_origin = time_origin
        self.id_sep = id_sep

    def fit(self, X: Any, y: None = None) -> Self:
        """Learn the nodes and the grid of bins from a table."""
        self.fit_transform(X)
        return self

    def fit_transform(self, X: Any, y: None = None) -> DynamicNetwork:
        """Fit, and return the table's network."""
        net = self._read(X, grid=self.origin)
        if self.time_unit is not None and self.time_origin is None:
            check_grid(self.origin, net.times)
        self._width = net.bin_width
        self.nodes_, self._known = net.nodes, nodes_of(net)
        self._origin = net.times[0] if self.origin is None else self.origin
        return net

    @property
    def bin_width_(self) -> Any:
        """The width in use, which "auto" chooses once, in ``fit``."""
        check_is_fitted(self)
        return getattr(self, "_width", self.bin_width)

    def transform(self, X: Any) -> DynamicNetwork:
        """Return a table's network, over ``nodes_`` and then any new nodes."""
        check_is_fitted(self)
        known = getattr(self, "_known", None)
        net = self._read(X, grid=self._origin, bin_width=self.bin_width_, known=known)
        new = net.nodes[~net.nodes.isin(self.nodes_)]
        nodes = self.nodes_.append(new) if len(new) else self.nodes_
        return reindex(net, nodes, known)

    def _read(self, X: Any, **learnt: Any) -> DynamicNetwork:
        options = self.get_params(deep=False)
        options["origin"] = options.pop("time_origin")
        return read_memory(X, options | learnt)


class _NetworkStep(TransformerMixin, Compatible, ABC):
    """A step from network to network. A bare array keeps the direction seen in fit."""

    def fit(self, X: Any, y: None = None) -> Self:
        """Check the parameters, and learn what later snapshots need."""
        net = as_network(X)
        self._learn(net)
        self.directed_ = net.directed
        return self

    def transform(self, X: Any) -> DynamicNetwork:
        """Return the changed network."""
        check_is_fitted(self)
        if not (isinstance(X, DynamicNetwork) or has_node_ids(X)):
            X = DynamicNetwork.from_snapshots(X, directed=self.directed_ or None)
        return self._change(as_network(X))

    @abstractmethod
    def _learn(self, net: DynamicNetwork) -> None: ...

    @abstractmethod
    def _change(self, net: DynamicNetwork) -> DynamicNetwork: ...


class SnapshotAggregator(_NetworkStep):
    """Add up consecutive snapshots. A node is present if it is in any of them.

    Parameters
    ----------
    window : int or "all", default=2
        The number of snapshots in each sum, which takes the first one's time.
    remainder : {"keep", "drop"}, default="keep"
        What to do with a last, shorter window.

    Attributes
    ----------
    directed_ : bool
        Whether the network seen in ``fit`` was directed.
    """

    def __init__(
        self, window: int | Literal["all"] = 2, *, remainder: str = "keep"
    ) -> None:
        self.window = window
        self.remainder = remainder

    def _learn(self, net: DynamicNetwork) -> None:
        if self.window != "all":
            check_integer('window, unless "all",', self.window)
        check_option("remainder", self.remainder, ("keep", "drop"))

    def _change(self, net: DynamicNetwork) -> DynamicNetwork:
        window = len(net) if self.window == "all" else self.window
        if self.remainder == "drop":
            if len(net) < window:
                raise ValueError(
                    f"{len(net)} snapshots do not fill a window of {window}. Use a "
                    'shorter one, or remainder="keep".'
                )
            net = net[: len(net) // window * window]
        t, i, j, value = stack_of(net).edges()
        times, active = net.times[::window], net.active
        if active is not None:
            active = np.logical_or.reduceat(active, np.arange(0, len(net), window))
        stacked = stack_entries(
            t // window, i, j, value, times, net.nodes, not net.directed, net.signed
        )
        return from_stacked(
            stacked, times, net.nodes, net.directed, active, like=net, bin_width=None
        )


class EdgeThreshold(_NetworkStep):
    """Keep the edges whose value reaches a threshold.

    In a signed network the absolute value counts, and an edge keeps its sign.

    Parameters
    ----------
    threshold : float, default=0
        The least value kept.
    quantile : float, optional
        Also require this quantile of the snapshot's own non-zero values: 0.5 keeps its
        heavier half, and ties with the median.
    binary : bool, default=False
        Give the edges that are kept the value 1.

    Attributes
    ----------
    directed_ : bool
        Whether the network seen in ``fit`` was directed.
    """

    def __init__(
        self,
        threshold: float = 0,
        *,
        quantile: float | None = None,
        binary: bool = False,
    ) -> None:
        self.threshold = threshold
        self.quantile = quantile
        self.binary = binary

    def _learn(self, net: DynamicNetwork) -> None:
        if not (isinstance(self.threshold, Real) and 0 <= self.threshold < np.inf):
            raise ValueError(
                f"threshold must be a number from 0; got {self.threshold!r}."
            )
        share = 0 if self.quantile is None else self.quantile
        if not (isinstance(share, Real) and 0 <= share <= 1):
            raise ValueError(f"quantile must be None or from 0 to 1; got {share!r}.")
        check_option("binary", self.binary, (True, False))

    def _change(self, net: DynamicNetwork) -> DynamicNetwork:
        least = np.full(len(net), float(self.threshold))
        if self.quantile is not None:
            for t in range(len(net)):
                if len(values := stack_of(net).values(t)):
                    least[t] = max(least[t], np.quantile(abs(values), self.quantile))
        stacked = stack_of(net).matrix().copy()
        keep = abs(stacked.data) >= np.repeat(least, stack_of(net).sizes())
        kept = np.sign(stacked.data) if self.binary else stacked.data
        stacked.data = np.where(keep, kept, 0.0)
        stacked.eliminate_zeros()
        return from_stacked(
            stacked, net.times, net.nodes, net.directed, net.active, like=net
        )


class NodeFilter(_NetworkStep):
    """Keep the nodes that are busy enough in ``fit``, and the same ones afterwards.

    Parameters
    ----------
    min_edges : int, default=1
        The fewest edges, in and out, over all snapshots.
    min_snapshots : int, default=0
        The fewest snapshots in which the node has an edge.
    nodes : list, optional
        Choose among these ids only.

    Attributes
    ----------
    nodes_ : Index
        The nodes that are kept.
    directed_ : bool
        Whether the network seen in ``fit`` was directed.
    """

    def __init__(
        self,
        min_edges: int = 1,
        *,
        min_snapshots: int = 0,
        nodes: Iterable[Any] | None = None,
    ) -> None:
        self.min_edges = min_edges
        self.min_snapshots = min_snapshots
        self.nodes = nodes

    def _learn(self, net: DynamicNetwork) -> None:
        check_integer("min_edges", self.min_edges, minimum=0)
        check_integer("min_snapshots", self.min_snapshots, minimum=0)
        _, i, j, _ = stack_of(net).edges()
        keep = np.bincount(np.append(i, j), minlength=net.shape[1]) >= self.min_edges
        keep &= stack_of(net).connected().sum(axis=0) >= self.min_snapshots
        if self.nodes is not None:
            keep &= net.nodes.isin(as_nodes(self.nodes))
        if not keep.any():
            raise ValueError(
                "No node passes the filter. Lower min_edges or min_snapshots, and "
                f"check that nodes= holds ids like {net.nodes[:1].tolist()[0]!r}."
            )
        self.nodes_, self._known = net.nodes[keep], nodes_of(net)

    def _change(self, net: DynamicNetwork) -> DynamicNetwork:
        return reindex(net, self.nodes_, getattr(self, "_known", None))
