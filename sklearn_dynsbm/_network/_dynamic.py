"""The one internal form of a network that changes over time."""

from ._constructors import Constructors
from ._describe import describe
from ._exports import Exports


class DynamicNetwork(Constructors, Exports):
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

    def __repr__(self) -> str:
        return describe(self)
