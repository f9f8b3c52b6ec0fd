"""The tables in which a fitted estimator reports what it found."""

from abc import ABC, abstractmethod

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ._labels import carry_forward


class ResultTables(ABC):
    """The part of every estimator that turns ``labels_`` into tables."""

    labels_: np.ndarray
    n_clusters_: int
    nodes_: pd.Index
    times_: pd.Index

    @abstractmethod
    def _describe_clusters(self) -> dict[str, np.ndarray]:
        """Return the columns of ``summary`` that hold parameters."""

    @abstractmethod
    def _block_parameters(self) -> dict[str, np.ndarray]:
        """Return (K, K) matrices of parameters, by title."""

    def memberships(self) -> pd.DataFrame:
        """Return ``labels_`` as a table of times by nodes; -1 is inactive."""
        check_is_fitted(self)
        return pd.DataFrame(self.labels_, self.times_, self.nodes_, copy=True)

    def moves(self) -> pd.DataFrame:
        """Return who changed cluster, and when.

        Returns
        -------
        DataFrame
            A row of ``time``, ``node``, ``from`` and ``to`` for each snapshot in which
            a node's cluster differs from the last one it was active in.
        """
        check_is_fitted(self)
        known = carry_forward(self.labels_)
        t, i = np.nonzero((known[1:] != known[:-1]) & (known[:-1] >= 0))
        return pd.DataFrame(
            {
                "time": self.times_[t + 1],
                "node": self.nodes_[i],
                "from": known[t, i],
                "to": known[t + 1, i],
            }
        )

    def summary(self) -> pd.DataFrame:
        """Return a row per cluster, with its size and parameters.

        Returns
        -------
        DataFrame
            ``size`` is the mean number of members in a snapshot. The other columns
            are the model's own.
        """
        check_is_fitted(self)
        sizes = np.bincount(self.labels_[self.labels_ >= 0]) / len(self.times_)
        index = pd.RangeIndex(self.n_clusters_, name="cluster")
        return pd.DataFrame({"size": sizes} | self._describe_clusters(), index)
