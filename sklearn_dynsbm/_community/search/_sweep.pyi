from collections.abc import Iterator
from typing import Any

import numpy as np

from ._placer import Placer

class Sweeper(Placer):
    def __init__(
        self,
        graph: Any,
        labels: np.ndarray,
        tables: Any,
        width: int,
        slack: float,
        fixed: np.ndarray | None = None,
    ) -> None: ...
    def update(self, labels: np.ndarray, start: int, stop: int) -> tuple[Any, ...]: ...
    def marginals(self, start: int, stop: int) -> Iterator[tuple[np.ndarray, ...]]: ...
    def compare(self, given: np.ndarray, start: int, stop: int) -> np.ndarray: ...
    def paths(self, nodes: np.ndarray, uniform: np.ndarray) -> np.ndarray: ...
