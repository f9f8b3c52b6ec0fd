from collections.abc import Callable, Sequence

import numpy as np

from .._emissions import Emission
from ._cells import Cells
from ._counts import Counts

class Sweeper(Counts):
    def __init__(
        self,
        cells: Cells,
        emissions: Sequence[Emission],
        delta: float,
        capacity: int,
        check: Callable[[], None],
        fewest: int,
        rng: np.random.Generator,
    ) -> None: ...
    def anneal(
        self, temperature: float, among: tuple[int, int] | None = None
    ) -> int: ...
    def sweep(self, margin: float) -> float: ...
