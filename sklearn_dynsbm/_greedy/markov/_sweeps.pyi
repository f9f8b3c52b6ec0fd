from collections.abc import Callable

import numpy as np

from ._cells import Cells
from ._counts import Counts
from ._priors import Priors

class Sweeper(Counts):
    fewest: int
    def __init__(
        self,
        cells: Cells,
        priors: Priors,
        capacity: int,
        check: Callable[[], None],
        fewest: int,
        rng: np.random.Generator,
    ) -> None: ...
    def anneal(
        self, temperature: float, among: tuple[int, int] | None = None
    ) -> int: ...
    def sweep(self, margin: float) -> float: ...
    def snapshot_fits(self, weights: np.ndarray) -> np.ndarray: ...
    def draw(
        self,
        weights: np.ndarray,
        steps: np.ndarray,
        runs: np.ndarray,
        total: np.ndarray | None = None,
        share: float = 1,
    ) -> None: ...
