"""What a fit keeps of its rates, by node and by snapshot."""

from typing import NamedTuple

import numpy as np

from .._network import DynamicNetwork, stack_of
from ._partition import Partition

# partial_fit looks again at snapshots that hold this many fresh contacts for each node.
_RECENT = 6.0


class Rates(NamedTuple):
    """Each node's activity, and each snapshot's fresh contacts and mixing."""

    activity: np.ndarray
    fresh: np.ndarray
    mixing: np.ndarray

    @classmethod
    def of(cls, partition: Partition, net: DynamicNetwork) -> "Rates":
        """Share each frame's rates among its snapshots."""
        frame_of = partition.contacts.frame_of
        sizes = np.diff(stack_of(net).indptr[:: net.shape[1]])
        share = sizes / np.bincount(frame_of, sizes)[frame_of]
        activity = partition.theta * partition.contacts.present.any(axis=1)
        fresh = partition.fresh[frame_of] * share
        return cls(activity.astype(float), fresh, partition.mixing[frame_of])

    def recent(self) -> int:
        """Return the first of the last snapshots, which together can place a node."""
        enough = _RECENT * np.count_nonzero(self.activity)
        return max(
            len(self.fresh) - 1 - int(self.fresh[::-1].cumsum().searchsorted(enough)), 0
        )

    def extended(
        self, later: "Rates | None", since: int, n_snapshots: int, n_nodes: int
    ) -> "Rates":
        """Add further snapshots, which ``later`` covers from ``since`` on."""
        n_old = len(self.fresh)
        activity = np.pad(self.activity, (0, n_nodes - len(self.activity)))
        if later is None:
            more = (0, n_snapshots - n_old)
            return Rates(
                activity, np.pad(self.fresh, more), np.pad(self.mixing, more, "edge")
            )
        # In a window, pairs that met before it look fresh; the overlap tells how many.
        overlap = later.fresh[: n_old - since].sum()
        fresh = later.fresh[n_old - since :] * self.fresh[since:].sum() / overlap
        both = (activity > 0) & (later.activity > 0)
        newer = later.activity * activity[both].sum() / later.activity[both].sum()
        share = fresh.sum() / (fresh.sum() + self.fresh.sum())
        return Rates(
            np.where(both, activity + share * (newer - activity), activity + newer),
            np.append(self.fresh, fresh),
            np.append(self.mixing[:since], later.mixing),
        )
