"""What the models share in which a node keeps one cluster for all time."""

from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._network import DynamicNetwork
from ._base import BaseDynamicSBM


class FixedMemberships(BaseDynamicSBM):
    """Hooks are given (T, N) labels that differ over time only by absences."""

    @abstractmethod
    def _node_proba(self, net: DynamicNetwork) -> np.ndarray:
        """Return (N, K) probabilities."""

    def _predict_proba(self, net: DynamicNetwork) -> np.ndarray:
        return self._node_proba(net) * self._modelled(net)[:, :, None]

    def _predict(self, net: DynamicNetwork) -> np.ndarray:
        return np.where(self._modelled(net), self._node_proba(net).argmax(axis=1), -1)

    def _check_partition(
        self, X: Any, labels: ArrayLike | None
    ) -> tuple[DynamicNetwork, np.ndarray]:
        net, checked = super()._check_partition(X, labels)
        if labels is not None and (checked[self._modelled(net)] < 0).any():
            raise ValueError(
                f"{type(self).__name__} has no inactive state: use the label -1 only "
                "for a node that is marked absent."
            )
        self._check_lasting("labels", checked)
        return net, checked

    def _check_lasting(self, name: str, labels: np.ndarray) -> None:
        if ((labels != labels.max(axis=0)) & (labels >= 0)).any():
            raise ValueError(
                f"{type(self).__name__} keeps each node in one cluster, but {name} "
                "changes over time. Give one label per node."
            )
