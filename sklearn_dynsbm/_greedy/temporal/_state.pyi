from collections.abc import Callable

import numpy as np

from .._emissions._law import Law
from ._dyads import Dyads

class Clusters:
    def __init__(
        self,
        sides: np.ndarray,
        capacity: int,
        concentration: float,
        fewest: int,
        most: int,
    ) -> None: ...

class Blocks:
    def __init__(
        self,
        nodes: Clusters,
        intervals: Clusters,
        law: Law,
        dyads: Dyads,
        whole: np.ndarray,
        masses: np.ndarray,
        check: Callable[[], None],
    ) -> None: ...
    def icl(self) -> float: ...
    def counts(self) -> tuple[np.ndarray, np.ndarray]: ...

class Mover:
    def labels(self) -> np.ndarray: ...
    def sizes(self) -> np.ndarray: ...
    def assign(self, labels: np.ndarray) -> None: ...
    def sweep(self) -> float: ...
    def anneal(
        self, temperature: float, among: tuple[int, int] | None = None
    ) -> int: ...
    def draw(self, temperature: float) -> np.ndarray: ...
    def merge_gains(self) -> np.ndarray: ...
    def move_gains(self) -> np.ndarray: ...
