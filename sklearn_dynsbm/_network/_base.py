"""What a network holds, apart from the ways in and out."""

from collections.abc import Iterator
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from .._utils._validation import is_integer
from . import _storage
from ._nodes import align_attributes
from ._stack import Stack


class BaseNetwork:
    """The state of a :class:`DynamicNetwork`, and the ways to look at it."""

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
    _snapshot_names: tuple[str, ...] | None = None

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        raise TypeError(
            "Build a network with DynamicNetwork.from_snapshots, "
            "DynamicNetwork.from_events or read_edgelist."
        )

    @classmethod
    def _from_stacked(
        cls,
        stacked: sparse.csr_array,
        times: pd.Index,
        nodes: pd.Index,
        directed: bool,
        active: np.ndarray | None = None,
        like: "BaseNetwork | None" = None,
        **extras: Any,
    ) -> Self:
        """Take ownership of a stack that is known to be valid.

        ``signed``, ``sides``, ``node_attributes`` and ``bin_width`` come from the
        keywords, or else from ``like``, a network over the same nodes. So do
        ``snapshot_names``, if ``like`` has the same times.
        """
        if like is not None and like._snapshot_names and not like._times.equals(times):
            extras = {"snapshot_names": None} | extras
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

    def _replace(self, **state: Any) -> Self:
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
    def snapshot_names(self) -> list[str] | None:
        """The label or the file of each snapshot, or None if they have only times."""
        return None if self._snapshot_names is None else list(self._snapshot_names)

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
        names = self._snapshot_names
        return self._from_stacked(
            self._stack().matrix()[rows],
            self._times[chosen],
            self._nodes,
            self.directed,
            active,
            like=self,
            snapshot_names=names and tuple(names[t] for t in chosen),
        )

    def with_node_attributes(self, node_attributes: Any) -> Self:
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

    def with_active(self, active: ArrayLike | None) -> Self:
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

    def to_undirected(self) -> Self:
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


Network = TypeVar("Network", bound=BaseNetwork)
