"""The ways out of a network."""

from typing import Any

import numpy as np
import pandas as pd

from .._utils._limits import check_dense_size
from . import _saved
from ._base import BaseNetwork
from ._graphs import make_graphs


class Exports(BaseNetwork):
    """The methods that turn a :class:`DynamicNetwork` into something else."""

    def toarray(self) -> np.ndarray:
        """Return the snapshots as a dense (T, N, N) array."""
        check_dense_size(
            self.shape, "toarray()", "Use net[t] for a sparse snapshot, or to_frame()."
        )
        return self._stack().matrix().toarray().reshape(self.shape)

    def to_frame(self) -> pd.DataFrame:
        """Return a row of time, source, target and weight for each edge.

        In a bipartite network, the source is the node on side 0.
        """
        t, i, j, value = self._stack().edges()
        if self.sides is not None:
            i, j = np.where(self.sides[i], (j, i), (i, j))
        return pd.DataFrame(
            {
                "time": self.times[t],
                "source": self.nodes[i],
                "target": self.nodes[j],
                "weight": value,
            }
        )

    def to_networkx(self) -> list[Any]:
        """Return a networkx graph for each snapshot, of the nodes present in it.

        The graphs hold the times and the node attributes, so that
        :meth:`from_snapshots` gives the network back. Dates among them are ISO text,
        which networkx can write to a file.
        """
        return make_graphs(self)

    def save(self, path: Any) -> None:
        """Write the whole network to one file, which :meth:`load` reads.

        The file is a versioned NumPy archive (``.npz``) that holds no pickle. If
        writing fails, a file that was there stays as it was. A file that is replaced
        keeps its permissions, and a read-only one is refused.

        Parameters
        ----------
        path : path or open binary file
            Where to write, under exactly this name.
        """
        _saved.save(self, path)
